// Shows the names that there is room for. In order of importance, each takes the best free side of its node, or gives way.
const CELL = 2; // pixels; room is kept track of on a grid
const LINE = 1, PATH = 2, MARK = 4, LABEL = 8; // what a cell holds
// Directions from the node, the most wanted first.
const SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -0.4], [-1, -0.4], [1, 0.4], [-1, 0.4]];
const KEY_GAPS = [1, 8, 20, 36]; // a key name moves this far out to find room, with a line back to its node
const LEAST_SCALE_FOR_ALL = 45; // below this, lesser names keep their distance, so that the network shows between them

const labels = nodes.map(node => ({ element: add($("labels"), "text", node.name, { display: "none" }), box: null }));
const byConnections = [...nodes.keys()].sort((a, b) => nodes[a].lan - nodes[b].lan || arcs[b].length - arcs[a].length);

// Each name's size, plain and in bold.
const labelSizes = ["normal", "bold"].map(weight => {
  const pen = document.createElement("canvas").getContext("2d"), { fontSize, fontFamily } = getComputedStyle($("labels"));
  pen.font = `${weight} ${fontSize} ${fontFamily}`;
  return nodes.map(node => {
    const { width, fontBoundingBoxAscent: ascent = 12, fontBoundingBoxDescent: descent = 3 } = pen.measureText(node.name);
    return { width: width + 4, height: ascent + descent + 1 };
  });
});

function makeGrid() {
  const columns = Math.ceil(view.width / CELL), rows = Math.ceil(view.height / CELL), cells = new Uint8Array(columns * rows);
  const span = (from, size, count) => [Math.max(Math.floor(from / CELL), 0), Math.min(Math.ceil((from + size) / CELL), count)];
  return {
    fill({ left, top, width, height }, what) {
      const [x0, x1] = span(left, width, columns), [y0, y1] = span(top, height, rows);
      for (let y = y0; y < y1; y++) for (let x = x0; x < x1; x++) cells[y * columns + x] |= what;
    },
    trace(from, to, what) {
      const steps = Math.ceil(Math.hypot(to.x - from.x, to.y - from.y) / CELL);
      for (let step = 0; step < steps; step++) {
        const x = Math.floor((from.x + (to.x - from.x) * step / steps) / CELL), y = Math.floor((from.y + (to.y - from.y) * step / steps) / CELL);
        if (x >= 0 && x < columns && y >= 0 && y < rows) cells[y * columns + x] |= what;
      }
    },
    // How much the box would hide: Infinity if it meets anything that is `barred`.
    hidden({ left, top, width, height }, barred) {
      const [x0, x1] = span(left, width, columns), [y0, y1] = span(top, height, rows);
      let sum = 0;
      for (let y = y0; y < y1; y++)
        for (let x = x0; x < x1; x++) {
          const cell = cells[y * columns + x];
          if (cell & barred) return Infinity;
          sum += cell & MARK ? 10 : cell & PATH ? 4 : cell & LINE;
        }
      return sum;
    },
  };
}

const grown = ({ left, top, width, height }, by) => ({ left: left - by, top: top - by, width: width + 2 * by, height: height + 2 * by });
const isInView = box => box.left >= 0 && box.top >= 0 && box.left + box.width <= view.width && box.top + box.height <= view.height;

const holds = (box, { x, y }) => x >= box.left && x <= box.left + box.width && y >= box.top && y <= box.top + box.height;
const nearestIn = (box, { x, y }) => ({ x: clamp(x, box.left, box.left + box.width), y: clamp(y, box.top, box.top + box.height) });

function gapTo(box, spot) {
  const { x, y } = nearestIn(box, spot);
  return Math.hypot(x - spot.x, y - spot.y);
}

function boxesAround({ x, y }, distance, { width, height }) {
  return SIDES.map(([dx, dy]) => ({
    left: x + dx * distance + (Math.sign(dx) - 1) * width / 2, top: y + dy * distance + (Math.sign(dy) - 1) * height / 2, width, height,
  }));
}

function leastHiding(boxes, hides, limit = Infinity) {
  let best = null;
  for (const box of boxes) {
    const hidden = hides(box);
    if (hidden < limit) [best, limit] = [box, hidden];
    if (!limit) break;
  }
  return best;
}

// `spots` has each node's place and radius on the screen, and `marks` are other such things to keep clear of. Lines are
// pairs of points. The `key` nodes are named even if that hides something, and those `onPaths` come next.
function placeLabels({ spots, marks, lines, pathLines, key, onPaths }) {
  const grid = makeGrid(), apart = clamp((LEAST_SCALE_FOR_ALL - view.scale) / 2, 0, 14);
  const pointBox = ({ x, y }) => ({ left: x, top: y, width: 0, height: 0 });
  for (const spot of [...spots, ...marks]) grid.fill(grown(pointBox(spot), spot.radius), MARK);
  for (const [from, to] of lines) grid.trace(from, to, LINE);
  for (const [from, to] of pathLines) grid.trace(from, to, PATH);

  // A name that is nearer to another router could be taken for that one's.
  function misleads(box, spot) {
    const gap = gapTo(box, spot), near = grown(box, gap);
    return spots.some(other => other !== spot && holds(near, other) && gapTo(box, other) < gap);
  }

  function boxFor(node) {
    const spot = spots[node], size = labelSizes[+key.has(node)][node];
    if (!isInView(pointBox(spot))) return null;
    const around = gap => boxesAround(spot, spot.radius + CELL + gap, size);
    const clear = box => isInView(box) ? grid.hidden(box, MARK | LABEL) : Infinity;
    if (key.has(node)) {
      const anyhow = box => grid.hidden(box, LABEL) + (isInView(box) ? 0 : 1e6);
      return KEY_GAPS.reduce((box, gap) => box ?? leastHiding(around(gap), clear), null) ?? leastHiding(KEY_GAPS.flatMap(around), anyhow);
    }
    const margin = onPaths.has(node) ? apart / 3 : apart;
    return leastHiding(around(1), box => {
      const hidden = clear(box);
      return hidden === Infinity || grid.hidden(grown(box, margin), LABEL) === Infinity || misleads(box, spot) ? Infinity : hidden;
    });
  }

  $("leaders").replaceChildren();
  for (const node of new Set([...key, ...byConnections.filter(each => onPaths.has(each)), ...byConnections])) {
    const label = labels[node], wasShown = label.box, box = label.box = boxFor(node), spot = spots[node];
    if (!box) {
      if (wasShown) label.element.setAttribute("display", "none");
      continue;
    }
    grid.fill(box, LABEL);
    setAttributes(label.element, {
      x: box.left + box.width / 2, y: box.top + box.height / 2, class: key.has(node) ? "strong" : "", display: "inline",
    });
    if (key.has(node) && gapTo(box, spot) > spot.radius + KEY_GAPS[1]) {
      const { x, y } = nearestIn(box, spot);
      grid.trace(spot, { x, y }, MARK);
      add($("leaders"), "line", "", { x1: spot.x, y1: spot.y, x2: x, y2: y });
    }
  }
}

const labelAt = point => labels.findIndex(({ box }) => box && holds(box, point));
