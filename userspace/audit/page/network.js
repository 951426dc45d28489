"use strict";
// The data that html.c writes, and the names of its fields. A node is a router or a LAN.
const data = "@DATA@";
const NONE = -1, THE_TARGET = -2;
const audit = data.audit, nodes = data.nodes;
const links = data.links.map(([a, b, metric, reverse]) => ({ a, b, metric, reverse }));
const destinations = data.destinations.map(destination =>
  ({ ...destination, owners: new Map(destination.owners) })); // from each owner to its metric

const nameOf = node => nodes[node].name;
const endsOf = link => `${nameOf(links[link].a)} – ${nameOf(links[link].b)}`;
const numbersByName = list => new Map(list.map((item, index) => [item.name, index]));
const nodeNamed = numbersByName(nodes), srlgNamed = numbersByName(data.srlgs);
const routers = [...nodes.keys()].filter(node => !nodes[node].lan);
const bridges = new Set(audit.cut_links.map(bridge => bridge.link));
const cutRouters = new Set(audit.cut_routers.map(name => nodeNamed.get(name)));

// The routers come first among the destinations, and a router's target is its own number.
const destinationOfRouter = node => routers.indexOf(node);
// A router may be named like a prefix, so a name may be that of two destinations.
const destinationsNamed = name => [...destinations.keys()].filter(index => destinations[index].name === name);

// The ways out of each node.
const arcs = nodes.map(() => []);
links.forEach(({ a, b, metric, reverse }, link) => {
  if (a === b) return;
  arcs[a].push({ link, to: b, metric });
  arcs[b].push({ link, to: a, metric: reverse });
});

// What is lost in a failure: "none", "link:3", "node:0" or "srlg:1".
function failureOf(value) {
  const [kind, number] = value.split(":"), index = +number;
  return {
    kind, index,
    node: kind === "node" ? index : NONE,
    links: new Set(kind === "link" ? [index] : kind === "srlg" ? data.srlgs[index].links : []),
  };
}
const NO_FAILURE = failureOf("none");

// Each router's table, as html_tables.c packs it. Its routes are unpacked only when a packet needs them.
const KINDS = ["none", "ecmp", "lfa", "rlfa", "blue", "red", "tilfa"];
const ROUTE_FIELDS = 5, REPAIR_FIELDS = 12;

const tables = data.tables.map(table => {
  const hops = table.hops.map(([link, via, lan, farLink, metric, takesLabels, takesLinkSegment]) =>
    ({ link, via, lan, farLink, metric, takesLabels, takesLinkSegment }));
  const hopsIn = set => (table.sets[set] ?? []).map(hop => hops[hop]);
  const absolute = (node, target) => node === THE_TARGET ? target : node;

  function repairOf([primary, kind, set, tunnel, spare, aroundNeighbour, list, final, owner, parallels, second, shorter], target) {
    return {
      primary: hops[primary], kind: KINDS[kind], hops: hopsIn(set), tunnel, spare, aroundNeighbour,
      segments: list ? table.lists[list].map(([router, from, link]) => ({ router, from, link })) : [],
      final: !!final, owner: absolute(owner, target), parallels: hopsIn(parallels),
      second: second && { repair: repairOf(table.seconds[second - 1][0]), witness: hops[table.seconds[second - 1][1]] },
      shorterTunnel: shorter && repairOf(table.tunnels[shorter - 1]),
    };
  }

  function routeTo(target) {
    const [distinct, byTarget] = table.routes, fields = distinct[byTarget[target]] ?? [];
    const [blue, red, blueExits, redExits, nearestOwner = NONE] = fields, repairs = [];
    for (let first = ROUTE_FIELDS; first < fields.length; first += REPAIR_FIELDS)
      repairs.push(repairOf(fields.slice(first, first + REPAIR_FIELDS), target));
    return {
      repairs, primaries: repairs.map(repair => repair.primary), nearestOwner: absolute(nearestOwner, target),
      colours: [blue, red].map(hopsIn), exits: [blueExits, redExits],
    };
  }
  return { hops, routeTo };
});
