// The best path that survives a failure, by Dijkstra's algorithm. The rules are those of spt.c.

// Of the cheapest paths it takes one with the fewest hops, and then the one that strays least from the links `beside`,
// so that it differs from a repair only where it has to. Null if no path survives.
function bestPath(source, destination, failure, beside = new Set()) {
  const isBetter = (a, b) => !b || (a.cost - b.cost || a.hops - b.hops || a.strays - b.strays) < 0;
  const reach = new Map([[source, { node: source, cost: 0, hops: 0, strays: 0 }]]), open = new Set([source]);
  let best = null;

  while (open.size) {
    let here = null;
    for (const node of open) if (isBetter(reach.get(node), here)) here = reach.get(node);
    open.delete(here.node);
    if (destination.owners.has(here.node)) {
      const delivered = { ...here, cost: here.cost + destination.owners.get(here.node) + destination.metric };
      if (isBetter(delivered, best)) best = delivered;
    }
    if (nodes[here.node].overload && here.node !== source) continue;
    for (const { link, to, metric } of arcs[here.node]) {
      const offer = {
        node: to, link, before: here,
        cost: here.cost + metric, hops: here.hops + !nodes[to].lan, strays: here.strays + !beside.has(link),
      };
      if (failure.links.has(link) || to === failure.node || !isBetter(offer, reach.get(to))) continue;
      reach.set(to, offer);
      open.add(to);
    }
  }
  if (!best) return null;

  const steps = [];
  for (let step = best; step; step = step.before) steps.unshift(step);
  return {
    links: new Set(steps.slice(1).map(step => step.link)), fate: ARRIVES, cost: best.cost, hops: best.hops,
    text: steps.filter(step => !nodes[step.node].lan).map(step => nameOf(step.node)).join(" → "),
  };
}
