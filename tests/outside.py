"""Labs whose routers reach the outside by iBGP, and failures of them under traffic."""
import contextlib
import itertools
import re

from control import ask
from harness import RING, dropped, eventually, repaired, wait_for
from routing import Igp


class BgpLab:
    def __init__(self, lab, source, routes, *flags, topology=RING, exits="r3", hosts="r1",
                 family=None):
        self.net = lab(topology, *flags, source=source, hosts=hosts, start=False,
                       options=("--bgp", routes, "--exits", exits,
                                *(("--family", family) if family else ())))
        self.routes, self.exits = routes + (0 if family else routes // 5), exits.split(",")
        self.patience = 90 + routes // 500
        self.igp = Igp(self.net)
        self.net.start(*self.net.members)
        self.wait_whole()

    def summary(self, router):
        return ask(self.net, router, "show")

    def wait_whole(self):
        """Until every route is back on the plan's way to its exit, and nothing is held."""
        def check():
            for router in self.net.daemons:
                summary = self.summary(router)
                others = summary["coverage"]["others"]
                assert not summary["rewriting"] and summary["exits"]["state"] != "reading", router
                assert self.routes <= others[
                    "elsewhere" if router in self.exits else
                    "to_exit" if summary["exits"]["state"] == "known" else "routes"], router

        self.igp.wait_converged(len(self.net.links), seconds=self.patience)
        eventually(check, self.patience)
        self.net.wait_agreed()

    def wait_rewritten(self, routers):
        """After a failure. Returns when they all follow their kernels again."""
        wait_for(lambda: any(self.summary(router)["rewriting"] for router in routers), "the hold")
        wait_for(lambda: not any(self.summary(router)["rewriting"] for router in routers),
                 "the routers to rewrite their tables", self.patience, 0.3)

    def stream(self, source, *flags):
        return self.net.stream(source, "outside", "--spread", 64, "--rate", 500, *flags, pause=0.13)

    @contextlib.contextmanager
    def all_kinds_of_streams(self):
        """r1's own and in transit, of both families, small and full-size."""
        with contextlib.ExitStack() as stack:
            yield {kind: stack.enter_context(self.stream(kind[0], "--family", kind[1],
                                                         "--size", kind[2]))
                   for kind in itertools.product(("r1", "r1-host"), (4, 6), (100, 1500))}

    def segments_sent(self, router, peer):
        """By the BGP sessions between them."""
        shown = "".join(self.net.sh(router, f"ss -Htin dst [{self.net.address(peer, family)}]")
                        for family in (4, 6))
        return sum(map(int, re.findall(r"\bsegs_out:(\d+)", shown)))

    def check_failure_on_the_ring(self, *failure):
        """r1's packets go by r2 to the exit r3, and afterwards by r5 and r4."""
        net, expiries = self.net, self.net.ttl_expiries()
        segments = self.segments_sent("r3", "r2")
        with net.counting() as counted, self.all_kinds_of_streams() as streams:
            net.cut(*failure)
            self.wait_rewritten(["r1", "r4", "r5"])
            with net.counting() as afterwards:
                streams["r1-host", 4, 100].wait_sent(100)
        assert not any(stream.lost for stream in streams.values()), streams
        drops = dropped({router: counted[router] for router in counted if (router,) != failure})
        if failure == ("r2",):  # a keepalive for it goes round the ring, and must end at r1
            assert drops.pop(("r1", "drop_colour_dead"), 0) <= \
                self.segments_sent("r3", "r2") - segments
        assert net.ttl_expiries() == expiries and not drops
        assert counted["r3"]["unmarked"] >= repaired(counted["r1"]) * 0.9 > 1000
        assert not repaired(afterwards["r1"]) and net.healthy(afterwards["r4"]) >= 100
