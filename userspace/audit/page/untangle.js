// Tidies a drawing in which the shortest links are about 1 long. Each node in turn tries some spots nearby, and takes the one where
// its links cross the fewest others and it keeps clear of other nodes and links.
const UNTANGLE_ROUNDS = 12, SPOTS = 10, NODE_ROOM = 0.9, LINK_ROOM = 0.55;
const UNTANGLE_WORK = 4e7; // comparisons; it is a count and not a time, so that the result is always the same

function squareToSegment(px, py, ax, ay, bx, by) {
  const dx = bx - ax, dy = by - ay;
  const along = Math.max(0, Math.min(1, ((px - ax) * dx + (py - ay) * dy) / (dx * dx + dy * dy || 1)));
  return (ax + along * dx - px) ** 2 + (ay + along * dy - py) ** 2;
}

function edgesCross({ x, y }, a, b, c, d) {
  if (a === c || a === d || b === c || b === d) return false;
  const ux = x[b] - x[a], uy = y[b] - y[a], vx = x[d] - x[c], vy = y[d] - y[c];
  return (ux * (y[c] - y[a]) - uy * (x[c] - x[a])) * (ux * (y[d] - y[a]) - uy * (x[d] - x[a])) < 0 &&
    (vx * (y[a] - y[c]) - vy * (x[a] - x[c])) * (vx * (y[b] - y[c]) - vy * (x[b] - x[c])) < 0;
}

const edgesOf = graph => graph.flatMap((others, a) => others.filter(b => b < a).map(b => ({ a, b })));

function countCrossings(drawing, edges) {
  let count = 0;
  edges.forEach(({ a, b }, i) => {
    for (let j = 0; j < i; j++) count += edgesCross(drawing, a, b, edges[j].a, edges[j].b);
  });
  return count;
}

// From 0, at the distance `room` or more, to 1 at no distance.
const crowding = (square, room) => square < room * room ? (1 - Math.sqrt(square) / room) ** 2 : 0;

// How bad the node's spot is, counted in crossings.
function untidiness(drawing, node, neighbours, lengths, near) {
  const { x, y } = drawing, px = x[node], py = y[node];
  let sum = 0;
  for (const other of near.nodes) sum += 6 * crowding((x[other] - px) ** 2 + (y[other] - py) ** 2, NODE_ROOM);
  for (const { a, b } of near.edges) sum += 4 * crowding(squareToSegment(px, py, x[a], y[a], x[b], y[b]), LINK_ROOM);
  for (const end of neighbours) {
    sum += (Math.sqrt((x[end] - px) ** 2 + (y[end] - py) ** 2) / lengths[end] - 1) ** 2;
    for (const { a, b } of near.edges) sum += edgesCross(drawing, node, end, a, b);
    for (const other of near.nodes)
      if (other !== end) sum += 4 * crowding(squareToSegment(x[other], y[other], px, py, x[end], y[end]), LINK_ROOM);
  }
  return sum;
}

// The nodes and edges that the node or its links can touch, if it moves no farther than `reach`.
function surroundings({ x, y }, graph, edges, node, reach) {
  const margin = reach + NODE_ROOM, ends = graph[node], near = { nodes: [], edges: [] };
  const low = at => Math.min(at[node] - margin, ...ends.map(end => at[end] - LINK_ROOM));
  const high = at => Math.max(at[node] + margin, ...ends.map(end => at[end] + LINK_ROOM));
  const left = low(x), right = high(x), top = low(y), bottom = high(y);
  for (let other = 0; other < graph.length; other++)
    if (x[other] > left && x[other] < right && y[other] > top && y[other] < bottom && other !== node) near.nodes.push(other);
  for (const edge of edges) {
    const { a, b } = edge;
    if ((x[a] > left || x[b] > left) && (x[a] < right || x[b] < right) && (y[a] > top || y[b] > top) &&
        (y[a] < bottom || y[b] < bottom) && a !== node && b !== node) near.edges.push(edge);
  }
  return near;
}

function untangle(drawing, graph, edges, ideal, random, budget) {
  const { x, y } = drawing, home = { x: x.slice(), y: y.slice() };
  for (let round = 0; round < UNTANGLE_ROUNDS; round++) {
    const reach = 1.5 * 0.75 ** round;
    for (let node = 0; node < graph.length && budget > 0; node++) {
      const near = surroundings(drawing, graph, edges, node, reach), fromX = x[node], fromY = y[node];
      // A slight pull towards where it began keeps a node still unless moving does some good.
      const badness = () => untidiness(drawing, node, graph[node], ideal[node], near) +
        0.3 * ((x[node] - home.x[node]) ** 2 + (y[node] - home.y[node]) ** 2);
      let least = badness(), bestX = fromX, bestY = fromY;
      for (let spot = 0; spot < SPOTS && least > 0.05; spot++) {
        x[node] = fromX + reach * (2 * random() - 1);
        y[node] = fromY + reach * (2 * random() - 1);
        const here = badness();
        if (here < least) [least, bestX, bestY] = [here, x[node], y[node]];
        budget -= (near.nodes.length + near.edges.length) * (graph[node].length + 1);
      }
      x[node] = bestX;
      y[node] = bestY;
    }
  }
}
