"""Follows `swerve plan --json` as its description says, with none of swerve's own code."""
import collections
import heapq

from harness import swerve_json


class Plan:
    """Of a .topo file with point-to-point links. Destinations are routers."""

    def __init__(self, path, *flags):
        self.routes = {(route["router"], route["destination"]): route
                       for route in swerve_json("plan", path, *flags)["routes"]}
        self.metrics, self.ends = {}, []
        for words in (line.split() for line in path.read_text().splitlines()):
            if words[:1] == ["link"]:
                options = dict(zip(words[3:], words[4:]))
                metric = int(options.get("metric", 10))
                self.metrics[words[1], len(self.ends)] = metric
                self.metrics[words[2], len(self.ends)] = int(options.get("reverse", metric))
                self.ends.append(tuple(words[1:3]))

    def links_of(self, router):
        return {link for link, ends in enumerate(self.ends) if router in ends}

    def cost(self, path):
        return sum(self.metrics[step] for step in path)

    def best_cost(self, source, sink, dead):
        queue, done = [(0, source)], set()
        while queue:
            cost, node = heapq.heappop(queue)
            if node == sink:
                return cost
            if node not in done:
                done.add(node)
                for link in self.links_of(node) - dead:
                    far, = set(self.ends[link]) - {node}
                    heapq.heappush(queue, (cost + self.metrics[node, link], far))

    def paths(self, node, sink, dead, segments=(), colour=None, final=False):
        """Every equal-cost path, as (router, link) steps, while the links `dead` are down."""
        def over(hops, *marks):
            live = [hop for hop in hops if hop["link"] not in dead]
            assert live, f"{node} has no live hop to {sink}"
            return {((node, hop["link"]), *rest) for hop in live
                    for rest in self.paths(hop["via"], sink, dead, *marks)}

        while segments and segments[0].get("router") == node:
            segments = segments[1:]
        if segments and "link" in segments[0]:
            return over(segments[:1], segments[1:], None, final)
        if segments:
            return over(self.routes[node, segments[0]["router"]]["primary"], segments, None, final)
        if node == sink:
            return {()}
        route = self.routes[node, sink]
        if colour or final:
            return over(route[colour or "primary"], (), colour, final)
        found = set()
        for hop in route["primary"]:
            repair = hop["repair"]
            if hop["link"] not in dead:
                found |= over([hop])
            elif {twin["link"] for twin in repair.get("parallel", [])} - dead:
                found |= over(repair["parallel"])
            elif repair["kind"] in ("blue", "red"):
                found |= over(repair["hops"], (), repair["kind"])
            elif "tunnel" in repair:
                found |= over(repair["hops"], [{"router": repair["tunnel"]}])
            else:
                found |= over(repair["hops"], repair.get("segments", ()), None, repair.get("final"))
        return found


def fewest_hops(ends, source, sink, without):
    """In a network of those links, without one router."""
    beside = collections.defaultdict(set)
    for a, b in ends:
        beside[a].add(b)
        beside[b].add(a)
    seen, rim, hops = {source, without}, {source}, 0
    while rim and sink not in rim:
        rim = {far for node in rim for far in beside[node]} - seen
        seen |= rim
        hops += 1
    return hops if rim else None
