// Which part of the layout is on the screen, and the gestures and keys that change that.
const ZOOM_STEP = 1.6, PAN_STEP = 80, DRAG_SLOP = 5;
// Scales, in pixels to a link: enough to read every name, the most that framing gives, and the most of all.
const READABLE_SCALE = 70, FRAMING_SCALE = 200, MAX_SCALE = 1000;

const view = { scale: 1, x: 0, y: 0, width: 0, height: 0, framed: positions, onChange() {} };
const world = boundsOf(positions);
const onScreen = ({ x, y }) => ({ x: x * view.scale + view.x, y: y * view.scale + view.y });

function scaleToFit({ width, height }) {
  const margin = Math.min(50, view.width / 12, view.height / 8);
  return Math.min((view.width - 3 * margin) / width, (view.height - 2 * margin) / height, FRAMING_SCALE);
}

// `framed` are points that stay in view if the map is resized. Some of the network always stays in sight.
function setView(scale, x, y, framed = null) {
  const inSight = (offset, size, room) => clamp(offset, PAN_STEP / 2 - size * scale, room - PAN_STEP / 2);
  Object.assign(view, { scale, framed, x: inSight(x, world.width, view.width), y: inSight(y, world.height, view.height) });
  view.onChange();
}

const panBy = (dx, dy) => setView(view.scale, view.x + dx, view.y + dy);

function zoomBy(factor, about = { x: view.width / 2, y: view.height / 2 }) {
  const scale = clamp(view.scale * factor, scaleToFit(world) / ZOOM_STEP, MAX_SCALE), by = scale / view.scale;
  setView(scale, about.x - (about.x - view.x) * by, about.y - (about.y - view.y) * by);
}

// Centres the points, as large as they fit. A few neighbours are not blown up so far that nothing around them shows.
function frame(points) {
  measureMap();
  const bounds = boundsOf(points), closest = Math.max(READABLE_SCALE, scaleToFit(world) * 1.5);
  const scale = Math.min(scaleToFit(bounds), closest);
  setView(scale, view.width / 2 - (bounds.left + bounds.width / 2) * scale, view.height / 2 - (bounds.top + bounds.height / 2) * scale, points);
}

function frameNodes(list) {
  frame([...list].map(node => positions[node]));
  $("stage").scrollIntoView({ block: "nearest" }); // on a phone, the lists are below the map
}

function measureMap() {
  const { width, height } = $("stage").getBoundingClientRect();
  Object.assign(view, { width: Math.max(width, 100), height: Math.max(height, 100) });
}

function pointOf(event) {
  const { left, top } = $("map").getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

// One pointer pans and two pinch. `onClick` hears only of a press that has done neither.
function watchPointers(onClick, onHover) {
  const map = $("map"), pressed = new Map();
  const middle = () => ({ x: mean([...pressed.values()].map(at => at.x)), y: mean([...pressed.values()].map(at => at.y)) });
  const spread = about => mean([...pressed.values()].map(at => Math.hypot(at.x - about.x, at.y - about.y)));
  let dragged = false;

  map.onpointerdown = event => {
    if (event.button) return;
    pressed.set(event.pointerId, pointOf(event));
    dragged = pressed.size > 1;
    map.setPointerCapture(event.pointerId);
  };
  map.onpointermove = event => {
    const at = pointOf(event), last = pressed.get(event.pointerId);
    if (!last) return onHover(at);
    dragged ||= Math.hypot(at.x - last.x, at.y - last.y) > DRAG_SLOP;
    if (!dragged) return;
    const from = middle(), before = spread(from);
    pressed.set(event.pointerId, at);
    const to = middle();
    map.classList.add("dragging");
    if (before) zoomBy(spread(to) / before, from);
    panBy(to.x - from.x, to.y - from.y);
  };
  map.onpointerup = map.onpointercancel = event => {
    map.classList.remove("dragging");
    if (pressed.delete(event.pointerId) && !dragged && event.type === "pointerup") onClick(pointOf(event), event);
  };
  map.onpointerleave = () => onHover(null);
}

function watchWheel() {
  $("map").addEventListener("wheel", event => {
    // A pinch on a touchpad comes as small turns of the wheel with Ctrl held.
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    event.preventDefault();
    zoomBy(2 ** (-clamp(pixels, -300, 300) / 300), pointOf(event));
  }, { passive: false });
}

function watchButtonsAndKeys() {
  const zoomIn = $("zoom-in").onclick = () => zoomBy(ZOOM_STEP), zoomOut = $("zoom-out").onclick = () => zoomBy(1 / ZOOM_STEP);
  const fit = $("zoom-fit").onclick = () => frame(positions);
  const anywhere = { "+": zoomIn, "=": zoomIn, "-": zoomOut, "0": fit, "/": () => $("search").focus() };
  const onMap = {
    ArrowLeft: () => panBy(PAN_STEP, 0), ArrowRight: () => panBy(-PAN_STEP, 0),
    ArrowUp: () => panBy(0, PAN_STEP), ArrowDown: () => panBy(0, -PAN_STEP),
  };
  document.onkeydown = event => {
    const action = anywhere[event.key] ?? (event.target === $("map") && onMap[event.key]);
    if (!action || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("#search, select")) return;
    event.preventDefault();
    action();
  };
}

function watchSize() {
  new ResizeObserver(() => {
    const { width, height } = view;
    measureMap();
    if (width === view.width && height === view.height) return;
    if (view.framed) frame(view.framed);
    else panBy((view.width - width) / 2, 0);
  }).observe($("stage"));
}
