// Places the nodes of a connected graph so that the distance between any two is near the length of the path between them.
// A graph is a list of each node's neighbours, and a drawing is { x, y }, an array of each coordinate.
const PIVOTS = 30, STRESS_ROUNDS = 30, TICKS = 8;

// The same numbers in every browser, from 0 up to 1, so that a network always has the same picture.
function randomNumbers(seed) {
  return () => (seed = Math.imul(seed, 1664525) + 1013904223 >>> 0) / 2 ** 32;
}

// How far apart each pair should be. A plain link is 1 long, and the more neighbours its ends have, the more room it gets.
// Lengths are whole numbers of TICKS, so Dijkstra's queue is just a list for each distance.
function idealDistances(graph) {
  const room = graph.map(others => Math.round(TICKS / 2 * Math.sqrt(Math.max(others.length / 2, 1))));
  return graph.map((_, from) => {
    const row = new Float64Array(graph.length).fill(Infinity), queue = [[from]];
    row[from] = 0;
    for (let distance = 0; distance < queue.length; distance++)
      for (const node of queue[distance] ?? []) {
        if (row[node] < distance) continue;
        for (const other of graph[node]) {
          const offer = distance + room[node] + room[other];
          if (offer < row[other]) (queue[row[other] = offer] ??= []).push(other);
        }
      }
    return row.map(ticks => ticks / TICKS);
  });
}

const mean = values => values.reduce((sum, value) => sum + value, 0) / values.length;
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

// The overall shape, by pivot MDS (Brandes and Pich, 2006): the two main axes of the distances to a few far-apart nodes.
function roughDrawing(ideal, random) {
  const nearest = Array.from(ideal, () => Infinity), columns = [];
  for (let pivot = 0; columns.length < Math.min(PIVOTS, ideal.length); pivot = nearest.indexOf(Math.max(...nearest))) {
    const squares = Array.from(ideal[pivot], distance => distance * distance), middle = mean(squares);
    ideal[pivot].forEach((distance, node) => nearest[node] = Math.min(nearest[node], distance));
    columns.push(squares.map(square => square - middle));
  }
  const rows = ideal.map((_, node) => {
    const row = columns.map(column => column[node]), middle = mean(row);
    return row.map(value => value - middle);
  });
  const centred = columns.map((_, pivot) => rows.map(row => row[pivot]));
  const products = centred.map(a => centred.map(b => dot(a, b)));

  function mainAxis(before) {
    let axis = columns.map(random);
    for (let round = 0; round < 50; round++) {
      axis = products.map(row => dot(row, axis));
      const overlap = before ? dot(axis, before) : 0;
      if (before) axis = axis.map((value, i) => value - overlap * before[i]);
      const length = Math.sqrt(dot(axis, axis)) || 1;
      axis = axis.map(value => value / length);
    }
    return axis;
  }
  const first = mainAxis(), [x, y] = [first, mainAxis(first)].map(axis => rows.map(row => dot(row, axis)));
  const scale = Math.max(...ideal[0]) / (Math.max(...x) - Math.min(...x) || 1);
  // The jitter parts nodes that are equally far from every pivot.
  const scaled = values => Float64Array.from(values, value => value * scale + random() / 10);
  return { x: scaled(x), y: scaled(y) };
}

// Every pair of nodes, as [a, b, distance], in a random order.
function shuffledPairs(ideal, random) {
  const pairs = new Float32Array(ideal.length * (ideal.length - 1) / 2 * 3);
  for (let a = 0, count = 0; a < ideal.length; a++)
    for (let b = 0; b < a; b++, count++) {
      const slot = Math.floor(random() * (count + 1)) * 3;
      for (let field = 0; field < 3; field++) pairs[count * 3 + field] = pairs[slot + field];
      pairs[slot] = a;
      pairs[slot + 1] = b;
      pairs[slot + 2] = ideal[a][b];
    }
  return pairs;
}

// Stochastic gradient descent (Zheng, Pawar and Goodman, 2018): each pair in turn moves towards its distance. At first all
// move the whole way; then the step shrinks, sooner for distant pairs, and the near ones settle the detail.
function stressDrawing(ideal, random) {
  const { x, y } = roughDrawing(ideal, random), pairs = shuffledPairs(ideal, random);
  const longest = Math.max(...ideal[0]), firstStep = longest * longest, lastStep = 0.05;
  for (let round = 0; round < STRESS_ROUNDS; round++) {
    const step = firstStep * (lastStep / firstStep) ** (round / (STRESS_ROUNDS - 1));
    for (let pair = 0; pair < pairs.length; pair += 3) {
      const a = pairs[pair] | 0, b = pairs[pair + 1] | 0, wanted = pairs[pair + 2];
      const dx = x[a] - x[b], dy = y[a] - y[b], length = Math.sqrt(dx * dx + dy * dy) || 1e-9;
      const pull = Math.min(step / (wanted * wanted), 1) * (length - wanted) / (2 * length);
      x[a] -= pull * dx;
      y[a] -= pull * dy;
      x[b] += pull * dx;
      y[b] += pull * dy;
    }
  }
  return { x, y };
}
