// Draws the network and the scene on it, and tells what is at a point. All is drawn in pixels, afresh for each view,
// so that nothing grows with the zoom.
const CROWDING = nodes.length * (innerWidth < 600 ? 4 : 1); // routers are smaller where there are many, or the screen is small
const RADIUS = CROWDING > 1600 ? 2 : CROWDING > 400 ? 3 : CROWDING > 100 ? 4 : 5.5;
const PIN = Math.max(RADIUS, 3) + 3.5, HALO = PIN + 6, CROSS = 6;
// How far to the side of its link each path runs, in the order of drawing.
const PATH_SHIFTS = { repair: 0, blue: 4, red: -4, primary: 0, best: 0 };

// What is shown on the network. Each of `paths` is a set of links, by the path's name; `drawn` says which of them show.
const scene = { source: NONE, owners: [], failure: NO_FAILURE, paths: {}, drawn: new Set(), found: [] };

// Each symbol draws itself about the origin of a group.
const SYMBOLS = {
  diamond: (group, size = RADIUS * 1.45 + 2) => add(group, "path", "", { class: "diamond", d: `M0 ${-size} ${size} 0 0 ${size} ${-size} 0z` }),
  tick: group => add(group, "path", "", { class: "tick", d: `M0 ${-RADIUS - 0.5}V${RADIUS + 0.5}` }),
  source: group => add(group, "ellipse", "", { class: "source-pin", rx: PIN, ry: PIN }),
  owner(group) {
    add(group, "ellipse", "", { class: "owner-pin", rx: PIN - 1, ry: PIN - 1 });
    add(group, "ellipse", "", { class: "source-pin", rx: PIN - 4, ry: PIN - 4 });
  },
  cross(group) {
    const d = `M${-CROSS} ${-CROSS} ${CROSS} ${CROSS}M${-CROSS} ${CROSS} ${CROSS} ${-CROSS}`;
    for (const part of ["cross-edge", "cross"]) add(group, "path", "", { class: part, d });
  },
  halo: group => add(group, "ellipse", "", { class: "halo", rx: HALO, ry: HALO }),
};

// Parallel links bow out to alternate sides: 0 for a single link, ±0.5 for a pair, and so on.
const bows = (() => {
  const twins = new Map(), result = [];
  links.forEach(({ a, b }, link) => {
    const ends = Math.min(a, b) + "-" + Math.max(a, b);
    if (!twins.has(ends)) twins.set(ends, []);
    twins.get(ends).push(link);
  });
  for (const group of twins.values())
    group.forEach((link, nth) => result[link] = (nth - (group.length - 1) / 2) / Math.max(1, group.length / 4));
  return result;
})();

let spots = []; // each node's place on the screen

// A link on the screen: the start, the control point and the end of a quadratic curve.
function curveOf(link, shift = 0) {
  const { a, b } = links[link], from = spots[Math.min(a, b)], to = spots[Math.max(a, b)];
  const dx = to.x - from.x, dy = to.y - from.y, length = Math.hypot(dx, dy) || 1;
  const aside = (x, y, by) => ({ x: x - dy / length * by, y: y + dx / length * by });
  const bow = bows[link] * Math.min(length / 2, 48);
  return [aside(from.x, from.y, shift), aside(from.x + dx / 2, from.y + dy / 2, shift + bow), aside(to.x, to.y, shift)];
}

function along([from, control, to], t) {
  const mix = axis => (1 - t) ** 2 * from[axis] + 2 * t * (1 - t) * control[axis] + t * t * to[axis];
  return { x: mix("x"), y: mix("y") };
}

// Straight pieces that are near enough to the link.
function piecesOf(link) {
  const curve = curveOf(link), count = bows[link] ? 6 : 1;
  return Array.from({ length: count }, (_, i) => [along(curve, i / count), along(curve, (i + 1) / count)]);
}

function mayShow(link) {
  const a = spots[links[link].a], b = spots[links[link].b], slack = 50;
  return a !== b && Math.max(a.x, b.x) > -slack && Math.min(a.x, b.x) < view.width + slack &&
    Math.max(a.y, b.y) > -slack && Math.min(a.y, b.y) < view.height + slack;
}

const coordinates = ({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`;

// A shape is an element, and a function that moves it to where it belongs in the present view.
function linkShape(layer, link, className, shift) {
  const element = add($(layer), "path", "", { class: className, "data-link": link });
  return { element, move() {
    const [from, control, to] = curveOf(link, shift).map(coordinates);
    element.setAttribute("d", bows[link] ? `M${from}Q${control} ${to}` : `M${from}L${to}`);
  } };
}

function nodeShape(node) {
  const { lan, plain, overload } = nodes[node], kind = ["node", plain ? "plain" : "", overload ? "overload" : ""].join(" ").trim();
  const element = lan ? add($("nodes"), "rect", "", { width: 3 * RADIUS, height: 1.4 * RADIUS }) : add($("nodes"), "circle", "", { r: RADIUS });
  setAttributes(element, { class: kind, "data-node": node });
  return { element, move() {
    const { x, y } = spots[node];
    setAttributes(element, lan ? { x: x - 1.5 * RADIUS, y: y - 0.7 * RADIUS } : { cx: x, cy: y });
  } };
}

function symbolShape(layer, symbol, transform) {
  const element = add($(layer), "g");
  SYMBOLS[symbol](element);
  return { element, move: () => element.setAttribute("transform", transform()) };
}

const middleOf = link => along(curveOf(link), 0.5);
const atNode = node => () => `translate(${coordinates(spots[node])})`;
const atLink = link => () => `translate(${coordinates(middleOf(link))})`;
const acrossLink = link => () => {
  const [from, , to] = curveOf(link);
  return `${atLink(link)()} rotate(${Math.atan2(to.y - from.y, to.x - from.x) * 180 / Math.PI})`;
};

const linkShapes = links.map((_, link) => linkShape("links", link, bridges.has(link) ? "link bridge" : "link"));
const networkShapes = [
  ...linkShapes, ...nodes.map((_, node) => nodeShape(node)),
  ...[...bridges].map(link => symbolShape("marks", "tick", acrossLink(link))),
  ...[...cutRouters].map(node => symbolShape("marks", "diamond", atNode(node))),
];
let sceneShapes = [];

const endsOfLinks = list => [...list].flatMap(link => [links[link].a, links[link].b]);
const failedNodes = ({ node, links: failed }) => node === NONE ? endsOfLinks(failed) : [node];
const linksOnPaths = () => [...scene.drawn].flatMap(path => [...scene.paths[path]]);
const nodesOnPaths = () => endsOfLinks(linksOnPaths());

function radiusOf(node) {
  if (scene.found.includes(node)) return HALO;
  if (node === scene.source || node === scene.failure.node || scene.owners.includes(node)) return PIN + 1;
  return nodes[node].lan || cutRouters.has(node) ? RADIUS * 1.45 + 1 : RADIUS + 0.5;
}

function drawView() {
  spots = positions.map((position, node) => ({ ...onScreen(position), radius: radiusOf(node) }));
  for (const shape of [...networkShapes, ...sceneShapes]) shape.move();
  placeLabels({
    spots, marks: [...scene.failure.links].map(link => ({ ...middleOf(link), radius: CROSS + 1 })),
    lines: [...links.keys()].filter(mayShow).flatMap(piecesOf), pathLines: linksOnPaths().filter(mayShow).flatMap(piecesOf),
    key: new Set([...scene.found, scene.source, ...scene.owners, ...failedNodes(scene.failure)].filter(node => node !== NONE)),
    onPaths: new Set(nodesOnPaths()),
  });
}

function drawScene(changes) {
  const { source, owners, failure, paths, drawn, found } = Object.assign(scene, changes);
  for (const { element } of sceneShapes) element.remove();
  sceneShapes = [
    ...Object.entries(PATH_SHIFTS).flatMap(([path, shift]) => [...paths[path] ?? []].map(link =>
      linkShape(path === "repair" ? "bands" : "drawn", link, drawn.has(path) ? path : path + " undrawn", shift))),
    ...found.map(node => symbolShape("pins", "halo", atNode(node))),
    ...owners.map(node => symbolShape("pins", "owner", atNode(node))),
    ...source === NONE ? [] : [symbolShape("pins", "source", atNode(source))],
    ...failure.node === NONE ? [] : [symbolShape("pins", "cross", atNode(failure.node))],
    ...[...failure.links].map(link => symbolShape("pins", "cross", atLink(link))),
  ];
  linkShapes.forEach(({ element }, link) => element.classList.toggle("dead", failure.links.has(link)));
  drawView();
}

// The { node } or { link } that a pointer means, or null. It is the nearest, since on a crowded map several are within reach.
function thingAt(at, reach = 8) {
  function nearest(items, distance) {
    let best = { distance: Infinity };
    for (const item of items) if (distance(item) < best.distance) best = { item, distance: distance(item) };
    return best;
  }
  const node = nearest(nodes.keys(), each => Math.hypot(spots[each].x - at.x, spots[each].y - at.y));
  const link = nearest([...links.keys()].filter(mayShow), each =>
    Math.sqrt(Math.min(...piecesOf(each).map(([from, to]) => squareToSegment(at.x, at.y, from.x, from.y, to.x, to.y)))));
  // Close up a router is a generous target; from afar it leaves the middle of its links to them.
  if (node.distance <= clamp(view.scale / 4, RADIUS + 1, RADIUS + reach)) return { node: node.item };
  if (link.distance > 3 && labelAt(at) !== NONE) return { node: labelAt(at) };
  if (link.distance <= reach && link.distance < node.distance - 1) return { link: link.item };
  return node.distance <= RADIUS + reach ? { node: node.item } : null;
}

function describe({ node, link }) {
  if (node === undefined) {
    const { metric, reverse } = links[link], groups = data.srlgs.filter(group => group.links.includes(link));
    return [
      `link ${link}: ${endsOf(link)}`, `metric ${metric}${reverse === metric ? "" : `, and ${reverse} back`}`,
      bridges.has(link) && "a bridge", groups.length && "shared risk: " + groups.map(group => group.name).join(", "),
    ];
  }
  const { name, lan, plain, overload } = nodes[node];
  return [name, lan && "a LAN", cutRouters.has(node) && "a cut router", plain && "does not run swerve", overload && "overloaded: carries no transit"];
}

// Says what a click at this point would pick. With null, says nothing.
function pointAt(at) {
  const thing = at && thingAt(at), tip = $("tip");
  $("pointed").replaceChildren();
  $("map").classList.toggle("pointing", !!thing);
  tip.hidden = !thing;
  if (!thing) return;
  if ("link" in thing) linkShape("pointed", thing.link, "pointed").move();
  tip.textContent = describe(thing).filter(Boolean).join("\n");
  tip.style.left = clamp(at.x + 14, 0, view.width - tip.offsetWidth) + "px";
  tip.style.top = (at.y + 18 + tip.offsetHeight > view.height ? at.y - 10 - tip.offsetHeight : at.y + 18) + "px";
}
