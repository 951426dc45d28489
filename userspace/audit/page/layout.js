// Gives each node a position, in units of about one link: draws each part of the network, and packs the parts together.
const MAP_SHAPE = 1.3; // the width over the height, of a usual window's map
const PART_GAP = 1.5, MOST_DRAFTS = 12;

// Lists of nodes that links connect, largest first.
function connectedParts() {
  const seen = new Set(), parts = [];
  for (const first of nodes.keys()) {
    if (seen.has(first)) continue;
    const part = new Set([first]);
    for (const node of part) {
      seen.add(node);
      for (const { to } of arcs[node]) part.add(to);
    }
    parts.push([...part]);
  }
  return parts.sort((a, b) => b.length - a.length);
}

// A small part is drawn several times, and the draft with the fewest crossings is kept.
function drawPart(part) {
  const local = new Map(part.map((node, index) => [node, index]));
  const graph = part.map(node => [...new Set(arcs[node].map(arc => local.get(arc.to)))]);
  const ideal = idealDistances(graph), edges = edgesOf(graph), random = randomNumbers(1);
  const drafts = clamp(Math.floor(1000 / Math.max(nodes.length, edges.length)), 1, MOST_DRAFTS);
  let best, fewest = Infinity;
  for (let draft = 0; draft < drafts && fewest > 0; draft++) {
    const drawing = stressDrawing(ideal, random);
    untangle(drawing, graph, edges, ideal, random, UNTANGLE_WORK * part.length / nodes.length / drafts);
    const crossings = drafts > 1 ? countCrossings(drawing, edges) : 0;
    if (crossings < fewest) [best, fewest] = [drawing, crossings];
  }
  return part.map((_, index) => ({ x: best.x[index], y: best.y[index] }));
}

function boundsOf(points) {
  const xs = points.map(point => point.x), ys = points.map(point => point.y);
  const left = Math.min(...xs), top = Math.min(...ys);
  return { left, top, width: Math.max(...xs) - left, height: Math.max(...ys) - top };
}

const roomNeeded = ({ width, height }) => Math.max(width, height * MAP_SHAPE);

// Turns a drawing so that it fills a window best, and mirrors it so that its first node is towards the top left.
function orient(points) {
  let best, least = Infinity;
  for (let degrees = 0; degrees < 180; degrees += 3) {
    const cos = Math.cos(degrees * Math.PI / 180), sin = Math.sin(degrees * Math.PI / 180);
    const turned = points.map(({ x, y }) => ({ x: x * cos - y * sin, y: x * sin + y * cos })), bounds = boundsOf(turned);
    const room = roomNeeded(bounds) + bounds.height; // the height, so that a long network lies level
    if (room < least) [best, least] = [turned, room];
  }
  const { left, top, width, height } = boundsOf(best);
  const mirrorX = best[0].x - left > width / 2, mirrorY = best[0].y - top > height / 2;
  return {
    width, height,
    points: best.map(({ x, y }) => ({ x: mirrorX ? left + width - x : x - left, y: mirrorY ? top + height - y : y - top })),
  };
}

// Puts each box at the highest free corner that keeps it within `limit`, so that small parts fill the room beside large ones.
function packWithin(boxes, limit) {
  const placed = [], packing = { placed, width: 0, height: 0 };
  let corners = [{ x: 0, y: 0 }];
  for (const box of boxes) {
    const width = box.width + PART_GAP, height = box.height + PART_GAP;
    const isFree = ({ x, y }) => x + width <= limit &&
      placed.every(other => x >= other.right || x + width <= other.x || y >= other.bottom || y + height <= other.y);
    const { x, y } = corners.find(isFree) ?? { x: 0, y: packing.height }, right = x + width, bottom = y + height;
    placed.push({ x, y, right, bottom });
    corners = [...corners, { x: right, y }, { x, y: bottom }]
      .filter(corner => corner.x < x || corner.x >= right || corner.y < y || corner.y >= bottom)
      .sort((a, b) => a.y - b.y || a.x - b.x);
    packing.width = Math.max(packing.width, right);
    packing.height = Math.max(packing.height, bottom);
  }
  return packing;
}

function pack(boxes) {
  const area = boxes.reduce((sum, box) => sum + (box.width + PART_GAP) * (box.height + PART_GAP), 0);
  const least = Math.max(Math.sqrt(area * MAP_SHAPE), ...boxes.map(box => box.width + PART_GAP));
  return [1, 1.1, 1.25, 1.5, 2].map(slack => packWithin(boxes, least * slack))
    .reduce((best, packing) => roomNeeded(packing) < roomNeeded(best) ? packing : best).placed;
}

function layOut() {
  const parts = connectedParts(), boxes = parts.map(part => orient(drawPart(part))), positions = [];
  pack(boxes).forEach((corner, part) =>
    boxes[part].points.forEach(({ x, y }, index) => positions[parts[part][index]] = { x: corner.x + x, y: corner.y + y }));
  return nodes.map((_, node) => positions[node]);
}

const positions = layOut();
