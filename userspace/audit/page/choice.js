// The source, the destination and the failure that are picked. The three menus hold them.

// What the user has picked on purpose. The others may be changed, so that the packet meets the failure.
const pinned = new Set();

const picked = () => ({ source: +$("source").value, destination: +$("destination").value, failure: failureOf($("failure").value) });

function fillMenus() {
  const option = (menu, text, value) => add($(menu), "option", text, { value });
  destinations.forEach(({ name }, index) => option("destination", name, index));
  for (const node of routers) option("source", nameOf(node), node);
  option("failure", "none", "none");
  links.forEach(({ a, b }, link) => a !== b && option("failure", `link ${link}: ${endsOf(link)}`, "link:" + link));
  for (const node of routers) option("failure", "router " + nameOf(node), "node:" + node);
  data.srlgs.forEach(({ name }, group) => option("failure", "group " + name, "srlg:" + group));
}

function choose(values, only) {
  for (const menu in values) $(menu).value = values[menu];
  document.querySelector("[aria-current]")?.removeAttribute("aria-current");
  const { source, destination, failure } = picked();
  showTrace(source, destinations[destination], failure, only);
}

// The routers that can have a next hop in the failure: those beside it, or across a LAN from it.
function routersBeside(failure) {
  const neighbours = node => arcs[node].map(arc => arc.to);
  const beside = failure.node === NONE ? endsOfLinks(failure.links) : neighbours(failure.node);
  return [...new Set(beside.flatMap(node => nodes[node].lan ? neighbours(node) : node))].filter(node => node !== failure.node);
}

// A source and a destination whose packets meet the failure, with as little change as the pins allow; or nothing.
function trafficThatMeets({ source, destination, failure }) {
  const meets = (from, to) => from !== failure.node && follow(from, destinations[to], NO_FAILURE).fate === ARRIVES &&
    meetsFailure(follow(from, destinations[to], failure));
  const beside = routersBeside(failure), sources = pinned.has("source") ? [source] : [source, ...beside];
  const others = [...beside, failure.node].filter(node => node !== NONE).map(destinationOfRouter);
  // A packet for the failed router itself cannot be repaired, so it is the last resort.
  const targets = pinned.has("destination") ? [destination] :
    [destination, ...others].sort((a, b) => (destinations[a].target === failure.node) - (destinations[b].target === failure.node));
  for (const to of targets) {
    const from = sources.find(each => meets(each, to));
    if (from !== undefined) return { source: from, destination: to };
  }
  return {};
}

// The user picks the "source", the "destination" or the "failure".
function pick(menu, value) {
  $(menu).value = value;
  pinned.add(menu);
  choose(menu === "source" || $("failure").value === "none" ? {} : trafficThatMeets(picked()));
}

const pickRouter = (menu, node) => pick(menu, { source: node, destination: destinationOfRouter(node), failure: "node:" + node }[menu]);

const nodesInScene = () => new Set([scene.source, ...scene.owners, ...failedNodes(scene.failure), ...nodesOnPaths()]);

function followAffected() {
  pinned.clear();
  const traffic = trafficThatMeets(picked());
  choose(traffic);
  if ("source" in traffic) return frameNodes(nodesInScene());
  $("remark").textContent = "No shortest path between the routers beside this failure uses it.";
  $("affected").hidden = true;
}

// A case as the audit's report gives it.
function chooseCase(c) {
  const source = nodeNamed.get(c.router), via = nodeNamed.get(c.via);
  const only = tables[source].hops.find(hop => hop.link === c.link && hop.via === via);
  pinned.clear();
  choose({
    source, destination: destinationsNamed(c.destination).find(index => tables[source].routeTo(destinations[index].target).primaries.includes(only)),
    failure: c.failure + ":" + { link: c.link, node: via, srlg: srlgNamed.get(c.srlg) }[c.failure],
  }, only);
}

// Fails a bridge or a cut router, for a packet that it then cuts off.
function chooseSplit(value) {
  const failure = failureOf(value), [source, ...others] = routersBeside(failure);
  const cutOff = others.map(destinationOfRouter).find(to => !bestPath(source, destinations[to], failure));
  pinned.clear();
  choose({ failure: value, ...cutOff === undefined ? trafficThatMeets({ ...picked(), failure }) : { source, destination: cutOff } });
}
