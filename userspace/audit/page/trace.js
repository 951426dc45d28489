// The paths of one packet under one failure, on the map and in words.
const PATH_TITLES = { primary: "Primary", repair: "Repair", best: "Best surviving", blue: "Blue", red: "Red" };
// What the words in a repair's brackets mean.
const METHODS = [
  [/^ecmp/, "ecmp: over another equal-cost next hop."],
  [/^parallel/, "parallel link: over another link to the same neighbour."],
  [/^lfa/, "lfa: to a neighbour whose own path avoids the failure."],
  [/^rlfa/, "rlfa: in a tunnel to a router whose own path avoids the failure."],
  [/^tilfa/, "tilfa: a label steers it around the failure, through any routers named."],
  [/^tilfa to .*#\d/, "x#3 is “to x, over link 3”."],
  [/^blue/, "blue: along the blue backup path."],
  [/^red/, "red: along the red backup path."],
  [/, final$/, "final: it is not repaired again."],
];

const noPath = text => ({ links: new Set(), text });
const meetsFailure = path => path.methods.size > 0 || path.fate !== ARRIVES;
const lengthOf = path => `cost ${figure(path.cost)}, ${counted(path.hops, "hop")}`;

function failureName({ kind, index }) {
  if (kind === "link") return `link ${endsOf(index)}`;
  return kind === "node" ? `router ${nameOf(index)}` : `group ${data.srlgs[index].name}`;
}

function verdictOn(primary, repair, best) {
  if (primary.fate !== ARRIVES) return "there is no path, even with nothing failed.";
  if (!best) return `no path survives, so no repair can help${repair.fate === LOOPS ? ", and the packet loops" : ""}.`;
  const optimum = `best surviving path has ${lengthOf(best)}`;
  if (repair.fate === LOOPS) return `not protected: the packet loops. The ${optimum}.`;
  if (repair.fate === LOST) return `not protected: the packet is lost. The ${optimum}.`;
  if (repair.expires) return `not protected: the repair takes ${repair.mostHops} hops, and a TTL of ${USUAL_TTL} runs out. The ${optimum}.`;
  return `protected. The repair has ${lengthOf(repair)}; the ${optimum}. Stretch ${(repair.cost / best.cost).toFixed(2)}.`;
}

// The repair and the best path, a verdict on them, and whether the packet fails to arrive or misses the failure.
function outcomeOf(primary, source, destination, failure, only) {
  const without = (repair, best, verdict, more) => ({ repair: noPath(repair), best: noPath(best), verdict, ...more });
  if (failure.kind === "none") return without("pick a failure", "pick a failure", "click a link to fail it, and see the repair.");
  if (failure.node === source) return without("the source has failed", "none: the source has failed", "the source has failed.", { missed: true });
  const repair = follow(source, destination, failure, { only });
  if (!meetsFailure(repair))
    return without("not needed: the failure is off the path", "the primary path survives", "the failure is off the path.", { missed: true });
  const best = bestPath(source, destination, failure, repair.links);
  return {
    repair, best: best ?? noPath("none: no path survives"), verdict: verdictOn(primary, repair, best),
    lost: repair.fate !== ARRIVES || repair.expires, stretch: best && repair.fate === ARRIVES && repair.cost / best.cost,
  };
}

// A repair is often longer than it need be for a failed link, because it goes around the router beyond it too.
function routerSpared({ repair, best, stretch }, destination, failure) {
  if (failure.kind !== "link" || !(stretch > 1)) return undefined;
  const [onRepair, onBest] = [repair, best].map(path => endsOfLinks(path.links));
  return endsOfLinks(failure.links).find(node =>
    !nodes[node].lan && !destination.owners.has(node) && onBest.includes(node) && !onRepair.includes(node));
}

function explain(repair, spared) {
  const used = [...repair.methods ?? []], words = METHODS.filter(([pattern]) => used.some(how => pattern.test(how))).map(method => method[1]);
  if (spared !== undefined) words.push(`It avoids ${nameOf(spared)} too, since a failed router looks like a failed link.`);
  if (repair.branches)
    words.push("All its equal-cost branches are drawn; the worst is written" +
      (repair.fate === ARRIVES && repair.mostHops > repair.hops ? `, and the longest has ${repair.mostHops} hops.` : "."));
  return words.join(" ");
}

// A small picture for a legend. `draw` fills a group whose origin is its middle.
const addSample = (parent, draw) => draw(add(parent, "svg", "", { class: "sample", viewBox: "-14 -10 28 20", "aria-hidden": true }));
const strokeSample = className => group => add(group, "line", "", { class: className, x1: className === "repair" ? -7 : -11.5, x2: className === "repair" ? 7 : 11.5 });

// Blue and red are drawn only while nothing has failed, unless the user has said otherwise.
const drawnByUser = new Map();

function drawTicked() {
  const drawn = new Set(Object.keys(PATH_TITLES).filter(path => $("draw-" + path).checked));
  for (const path in PATH_TITLES) $("legend-" + path).hidden = !drawn.has(path);
  drawScene({ drawn });
}

for (const [path, title] of Object.entries(PATH_TITLES)) {
  const term = add($("paths"), "dt"), label = add(term, "label", "", { title: "Draw it on the map" });
  add(label, "input", "", { type: "checkbox", id: "draw-" + path }).onchange = event => {
    drawnByUser.set(path, event.target.checked);
    drawTicked();
  };
  addSample(label, strokeSample(path));
  label.append(title);
  add(term, "span", "", { id: "length-" + path });
  add($("paths"), "dd", "", { id: "path-" + path });
  if (path === "repair") add($("paths"), "dd", "", { id: "methods", class: "hint" });
}

// With `only`, a hop of the source, just the traffic that leaves by it is repaired: that is one case of the audit.
function showTrace(source, destination, failure, only) {
  const primary = follow(source, destination, NO_FAILURE), outcome = outcomeOf(primary, source, destination, failure, only);
  const [blue, red] = [BLUE, RED].map(colour => follow(source, destination, NO_FAILURE, { colour }));
  const paths = { primary, repair: outcome.repair, best: outcome.best, blue, red };
  for (const [name, path] of Object.entries(paths)) {
    $("path-" + name).textContent = path.text;
    $("length-" + name).textContent = path.fate === ARRIVES ? lengthOf(path) : "";
    $("draw-" + name).checked = drawnByUser.get(name) ?? (failure.kind === "none" || !COLOUR_NAMES.includes(name));
  }
  if (outcome.stretch) $("length-repair").append(`, stretch ${outcome.stretch.toFixed(2)}`);
  $("methods").textContent = explain(outcome.repair, routerSpared(outcome, destination, failure));
  $("affected").hidden = !outcome.missed;

  const choices = tables[source].routeTo(destination.target).primaries.length;
  $("remark").textContent = only && choices > 1 ?
    `${nameOf(source)} has ${choices} equal-cost next hops. This case is of the packets that it sends to ${nameOf(only.via)} over link ${only.link}.` : "";
  $("verdict").replaceChildren();
  add($("verdict"), "strong", `${nameOf(source)} to ${destination.name}${failure.kind === "none" ? "" : " without " + failureName(failure)}: `);
  add($("verdict"), "span", outcome.verdict, { class: outcome.lost ? "bad" : "" });

  Object.assign(scene, {
    source, failure, owners: [...destination.owners.keys()],
    paths: Object.fromEntries(Object.entries(paths).map(([name, path]) => [name, path.links])),
  });
  drawTicked();
}
