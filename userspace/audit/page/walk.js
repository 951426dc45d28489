// Follows a packet through the routers' own tables. The rules are those of walk.c.
const BLUE = 0, RED = 1, NO_COLOUR = 2, COLOUR_NAMES = ["blue", "red"], USUAL_TTL = 64;
const ARRIVES = 0, LOST = 1, LOOPS = 2;

// A place is a router, and the marks that the packet has there.
const unmarked = (node, tunnel = NONE, finalTunnel = false) =>
  ({ node, tunnel, finalTunnel, colour: NO_COLOUR, segments: [], final: false, owner: NONE });
const isLabelled = place => place.segments.length > 0 || place.owner !== NONE;
const segmentName = ({ router, link }) => nameOf(router) + (link === NONE ? "" : "#" + link);
const placeKey = ({ segments, ...marks }) =>
  [marks.node, marks.colour, marks.tunnel, marks.finalTunnel, marks.final, marks.owner, ...segments.flatMap(Object.values)].join();

const hasCarrier = (hop, failure) => !failure.links.has(hop.link) && (hop.lan !== NONE || hop.via !== failure.node);
const isAlive = (hop, failure) => hasCarrier(hop, failure) && !failure.links.has(hop.farLink) && hop.via !== failure.node;

// Each send function gives the moves that it makes, or null if all its hops are dead. `how` names a repair.
function send(hops, place, failure, how) {
  const moves = hops.filter(hop => isAlive(hop, failure)).map(hop => {
    const marks = isLabelled(place) && !hop.takesLabels ? unmarked(place.node, place.tunnel, place.finalTunnel) : place;
    return { hop, how, to: { ...marks, node: hop.via } };
  });
  return moves.length ? moves : null;
}

function sendColoured(route, colour, place, failure, how = COLOUR_NAMES[colour]) {
  if (colour === NO_COLOUR) return null;
  return send(route.colours[colour], { ...place, colour: route.exits[colour] ? NO_COLOUR : colour }, failure, how);
}

function sendAsPlanned(route, { kind, hops, tunnel, segments, final, owner }, place, failure) {
  const ending = final ? ", final" : "";
  if (COLOUR_NAMES.includes(kind)) return sendColoured(route, COLOUR_NAMES.indexOf(kind), place, failure);
  if (tunnel !== NONE)
    return place.tunnel === NONE && send(hops, unmarked(place.node, tunnel, final), failure, `${kind} to ${nameOf(tunnel)}${ending}`);
  if (segments.length)
    return send(hops, { ...place, segments, final }, failure, `${kind} to ${segments.map(segmentName).join(", ")}${ending}`);
  return send(hops, { ...place, owner }, failure, kind + ending);
}

function sendRepaired(route, repair, place, failure) {
  const { second, shorterTunnel, aroundNeighbour } = repair;
  if (repair.kind === "none" && aroundNeighbour === NO_COLOUR && !second) return null;
  return send(repair.parallels, place, failure, "parallel link") ||
    (second && hasCarrier(second.witness, failure) && sendAsPlanned(route, second.repair, place, failure)) ||
    (hasCarrier(repair.primary, failure) && sendColoured(route, aroundNeighbour, place, failure)) ||
    (shorterTunnel && sendAsPlanned(route, shorterTunnel, place, failure)) ||
    sendAsPlanned(route, repair, place, failure) ||
    send(route.primaries, place, failure, "ecmp") ||
    sendColoured(route, repair.spare, place, failure);
}

function sendLabelled(place, failure) {
  const table = tables[place.node], { router, from, link } = place.segments[0] ?? { router: place.owner, link: NONE };
  if (link !== NONE && from === place.node) {
    // Parallel links of one metric are one segment.
    const named = table.hops.find(hop => hop.link === link && hop.via === router);
    const isTwin = hop => hop.via === router && hop.lan === named.lan && hop.metric === named.metric;
    return send(table.hops.filter(hop => isTwin(hop) && hop.takesLinkSegment), place, failure);
  }
  const hops = table.routeTo(link === NONE ? router : from).primaries, labelled = hops.filter(hop => hop.takesLabels);
  return send(labelled.length ? labelled : hops, place, failure);
}

// Takes off the marks that end at this router.
function arrive(arrived, destination) {
  const { node } = arrived, table = tables[node], tunnelEnds = arrived.tunnel === node;
  const place = tunnelEnds ? unmarked(node) : { ...arrived };
  const route = table.routeTo(place.tunnel === NONE ? destination.target : place.tunnel);
  if (tunnelEnds && arrived.finalTunnel) place.owner = route.nearestOwner;
  if (place.segments[0]?.router === node) {
    place.segments = place.segments.slice(1);
    if (!place.segments.length && place.final) place.owner = route.nearestOwner;
  }
  if (!place.segments.length) place.final = false;
  if (place.owner === node) place.owner = NONE;
  return { place, route };
}

// The moves that one router makes, with null for each branch that it drops. There are none if it delivers the packet.
function forward(arrived, destination, failure, only) {
  const { place, route } = arrive(arrived, destination);
  if (isLabelled(place)) return sendLabelled(place, failure) || [null];
  if (place.tunnel === NONE && destination.owners.has(place.node)) return [];
  if (place.colour !== NO_COLOUR) return sendColoured(route, place.colour, place, failure, "") || [null];
  if (!route.repairs.length) return [null];
  return route.repairs.filter(repair => !only || repair.primary === only).flatMap(repair =>
    send([repair.primary], place, failure) || sendRepaired(route, repair, place, failure) || [null]);
}

// Which branch is put in words: the one with the worst fate, then the dearest, then one that is repaired, then the longest.
const isWorse = (a, b) => (a.fate - b.fate || a.cost - b.cost || a.repaired - b.repaired || a.hops - b.hops) > 0;

function inWords(branch) {
  let text = "";
  for (; branch.rest; branch = branch.rest) text += `${nameOf(branch.node)}${branch.how ? ` [${branch.how}]` : ""} → `;
  return text + nameOf(branch.node) + ["", " (no path)", " (loop)"][branch.fate];
}

// Follows every equal-cost branch, or those that leave the source by the hop `only`. The links are those of all
// branches, and the rest is of the worst.
function follow(source, destination, failure, { colour = NO_COLOUR, only } = {}) {
  const used = new Set(), methods = new Set(), known = new Map();
  const ending = (node, fate, cost = 0) => ({ node, fate, cost, hops: 0, repaired: false });
  let branches = false;

  function visit(place, firstHop) {
    const { node } = place, key = placeKey(place), inTunnel = place.tunnel !== NONE && place.tunnel !== node;
    if (known.has(key)) return known.get(key);
    known.set(key, { worst: ending(node, LOOPS), mostHops: 0, ttl: 0 }); // for a packet that comes back here
    const moves = forward(place, destination, failure, firstHop), outcome = { worst: null, mostHops: 0, ttl: 0 };
    branches ||= moves.length > 1;
    for (const move of moves) {
      let branch = ending(node, LOST);
      if (move) {
        const { hop, how } = move, { worst: rest, mostHops, ttl } = visit(move.to);
        used.add(hop.link).add(hop.farLink);
        if (how) methods.add(how);
        outcome.mostHops = Math.max(outcome.mostHops, mostHops + 1);
        outcome.ttl = Math.max(outcome.ttl, ttl + !inTunnel);
        branch = { node, how, rest, fate: rest.fate, cost: rest.cost + hop.metric, hops: rest.hops + 1, repaired: rest.repaired || !!how };
      }
      if (!outcome.worst || isWorse(branch, outcome.worst)) outcome.worst = branch;
    }
    outcome.worst ??= ending(node, ARRIVES, destination.owners.get(node) + destination.metric);
    known.set(key, outcome);
    return outcome;
  }

  const { worst, mostHops, ttl } = visit({ ...unmarked(source), colour }, only), { fate, cost, hops } = worst;
  return { links: used, methods, branches, fate, cost, hops, mostHops, expires: fate === ARRIVES && ttl > USUAL_TTL, text: inWords(worst) };
}
