swerve(8)

# NAME

swerve - IP fast reroute for Linux

# SYNOPSIS

*swerve* _COMMAND_ [_OPTION_]...

*swerve* *--version*

# DESCRIPTION

swerve keeps a _repair_, a loop-free detour, for every destination. Its _data path_,
a set of BPF programs and maps in the kernel, switches to the repair as soon as a
link or a neighbour fails, without waiting for the routing daemon. A repair is one of:

- the path that the IGP will choose once it has converged (TI-LFA, RFC 9855);
- one of two _trees_ of backup paths, blue and red, that avoid each other (maximally
  redundant trees, MRT, RFC 7811);
- another neighbour whose own path avoids the failure (a loop-free alternate, LFA,
  RFC 5286), or a tunnel to such a router further away (remote LFA, RFC 7490).

A packet on one of the first two carries a _mark_, by which the next routers keep it
on its path. _glossary.md_, among swerve's documents, has the other terms.

Data goes to standard output and messages to standard error. *plan* and *audit*
need no privilege; the other commands need root.

# COMMON OPTIONS

*--help*
	Print the command's options, with examples.

*--json*
	Print JSON, from any command that prints data.

*--instance* _NAME_
	Which daemon on this host; there is one for each network namespace. The
	default is *default*.

# THE DAEMON

*run* [*--config* _FILE_] [*--check*] [*--*_SETTING_ _VALUE_]...
	Run the daemon in the foreground. Every setting of *swerve.conf*(5) is also a
	flag, and the flag wins. *--check* checks the settings and the topology file,
	and exits.

*show* [*routes* [_ADDRESS_] | *links* | *coverage* | *topology* | *counters*]
	Ask the daemon. With no subject, it sums up which routes are protected, which are
	on their repair now, and what on this host keeps packets off XDP.

	*routes* lists each route's hops and repairs. If there are over 1,000 routes that
	the topology does not have, such as BGP's, it sums those up by their next hops;
	*routes* *--all* *--json* lists each. *routes* _ADDRESS_ explains one destination,
	and lists the kernel's routes for it if those are not protected.

	*links* gives each neighbour's state, whether it can forward marked packets, its
	BFD sessions, and whether XDP or tc sends to it.

	*coverage* lists the routes that have no repair, and why. It also lists those whose
	hops in the kernel are not on the topology's shortest paths.

	*topology* prints a digest that is equal on routers with the same topology, the
	trees that repairs use, and the nearest router that differs. With *--export*, it
	prints the network, or the *--area* _NAME_ of it, as a *swerve.topo*(5) file.

	*counters* counts packets by what became of them. That includes those which XDP
	forwards, and which *tcpdump*(8) therefore does not see. To capture those, set
	*xdp off* and reload.

*monitor*
	Print link, repair and recomputation events, at most 100 a second.

*reload*
	Read the settings and the topology again. Repairs keep to the old trees until all
	routers have the new ones. After an error, nothing has changed.

*doctor* [*--*_SETTING_ _VALUE_]...
	Check the host, before or after attaching, and say how to mend each finding.
	Exit 1 if something would fail.

	It tries what the kernel can do, rather than go by its version. It loads the BPF
	programs, and quotes any refusal with the program and the clang that built it. The
	other features are tried in a spare network namespace, which takes
	CAP_SYS_ADMIN. Nothing is attached to the host's interfaces.

	For each physical port of a link, also beneath a bond, a Linux bridge, a VLAN or a
	macvlan, it says how soon the driver reports a failure, whether BFD is advised,
	and whether attaching XDP resets the port. It also names any strict
	reverse-path check in nftables or iptables that would drop repairs.

*trace* _ADDRESS_ [*--colour* *repair*|*blue*|*red*|*primary*] [*--via* _NEIGHBOUR_]
	Send probes along the repair, a tree or the primary path, which is the one in use
	while nothing has failed, and print the routers that answer. For a route with
	several hops, *--via* names the one whose repair is followed.

*detach* [*--unless-keep*]
	Remove what a dead or *--keep* daemon left in the kernel, or what an earlier
	attempt could not. The neighbours get two seconds' notice, so that their repairs
	stop leading through this router. XDP comes off one
	port at a time, and a port that resets is waited for, up to 30 seconds.
	With *--unless-keep*, do nothing if the settings file says *keep*.

# OFFLINE

Both commands work on a _FILE_, or on standard input for *-*. Both take *--repair*,
*--gadag* and *--root*, as in *swerve.conf*(5), and warn if the network is in parts
that no link joins. _planning.md_ explains their output.

*plan* _FILE_ [*--router* _NAME_] [*--dot* [*--to* _DESTINATION_]]
	Print the next hops and repairs of one router, or of all. *--dot* draws the two
	trees towards a destination for Graphviz, with the directed graph from which
	they are derived (the GADAG of RFC 7811).

*audit* _FILE_ [*--compare*] [*--html* _FILE_] [*--min-coverage* _PERCENT_]
	Fail every link, router and shared-risk group (links that may fail together) in
	turn, and follow each repair through the routers' tables. Report how many arrive within a TTL of 64, how
	long their paths are, and the _bridges_ and _cut routers_, whose failure splits
	the network. *--json* lists the first 1,000,000 cases that are not protected.

	*--compare* reports each repair method beside the best surviving paths.
	*--html* also writes a page with a map, on which you can pick a failure and see
	its repair; it never overwrites the input. *--min-coverage* exits with status 1
	if less than that share of the failures that leave a path is repaired, if any
	repair loops, or if the network is in several parts, not counting routers that
	have no link.

# READING A FILE

*plan*, *audit*, *lab up* and *demo* read the formats that *swerve.topo*(5) lists.
They say on standard error which choices they made. These options make them instead.
A column of a CSV file is given by its name, or by its number from 1.

*--ends* _NAME_,_NAME_
	The two columns of a CSV file that hold the routers.

*--header* *yes*|*no*
	Whether a CSV file begins with a header.

*--metric* _NAME_, *--reverse* _NAME_
	The column or attribute that holds the metric, and the metric of the way back.
	*none* ignores those that the file has.

*--decimal* *point*|*comma*
	Which of the two marks the decimals, in a metric such as 1,200.

*--repeats* *keep*|*pair*|*merge*
	What several rows or edges between the same two routers are. With *keep* they
	are parallel links. With *pair*, two in opposite directions are one link. With
	*merge*, all of them are.

*--area* _NAME_
	Which area or level of a link-state database that was saved from FRR or BIRD.
	The default is the first. _databases.md_ has the commands that save one.

*--members* _LIST_|*all*
	Which routers of a saved database run swerve, by their IDs. The default is
	those that advertise swerve's marker address, or all if none does.

# LABS

A lab is a topology built from network namespaces. *--name* _NAME_ tells several
apart.

*lab up* _FILE_ [*--hosts* _LIST_] [*--no-daemons*] [-- _DAEMON-FLAG_...]
	Build it. Each router of _LIST_ gets an end host, _ROUTER_-host. *--igp*
	_DAEMON_ runs FRR or BIRD on every router, and *--discover* has the daemons
	find the topology themselves. With either, the file's shared-risk groups become
	the daemons' *srlg* settings. *--family* *4*|*6* and *--mtu* _BYTES_ apply to
	every link. *--switched* puts a Linux bridge in the middle of each.

*lab up* _FILE_ *--bgp* _ROUTES_ [*--exits* _LIST_]
	Also run iBGP between the loopbacks, over *--igp* (default *frr-ospf*). Each
	exit, or border router, of _LIST_ (default: the last router) announces the same
	prefixes, and each router
	chooses its nearest exit. There are _ROUTES_ in IPv4, up to 1,000,000, from
	11.0.0.0/24 on, and a fifth as many in IPv6, from 3fff::/48 on. With
	*--family 6* all _ROUTES_ are IPv6. Each exit has a link to a namespace called
	*outside*, which accepts all those addresses. An exit announces a prefix for
	as long as its kernel has the static route over that link, so
	*lab exec r5 ip route del 11.0.7.0/24* withdraws one. The command returns
	when every router's kernel sends every prefix towards its nearest exit.

*lab up* _FILE_ *--kernel* *static*|*frr*|*bird* [*--server* _ROUTER_]
	Build a server (default: the first router) and its switches. Only the server
	runs swerve, as *swerve run --kernel*. It has a default route over all its
	links and the shortest routes to the others' prefixes, hashes flows by their
	ports, and is never transit. The routes are static, or come from eBGP:
	unnumbered with FRR, and numbered with BIRD. Metrics are ignored, and the
	file may have no LAN and no default route.

*lab cut* _A_ [_B_] [*--link* _NUMBER_] [*--silent*]
	Cut the link between two routers, or all links of one. *--silent* keeps the
	carrier up, in a switched lab.

*lab mend* [_A_ [_B_]]
	Undo a cut, or all cuts. With *--kernel static*, it also puts back the routes
	that the kernel deleted.

*lab exec* _PLACE_ _COMMAND_...
	Run a command in the namespace of _PLACE_: a router, an end host or *outside*.

*lab stream* _FROM_ _TO_
	Send numbered UDP packets, and count the lost and the duplicated. It takes
	*--rate* _N_, *--seconds* _N_, *--size* _BYTES_, *--flows* _N_, *--address*
	_ADDRESS_ and *--may-fragment*. On *SIGUSR1* it prints its progress. It
	pauses while *lab cut* takes a link down, since a veth refuses packets a moment
	before it loses its carrier. A lab's streams share one core,
	unless *taskset*(1) gives them different ones. A stream to *outside* goes to
	its first prefix, or with *--spread* _N_ to that many prefixes, up to 64,
	evenly spaced from the first to the last.

*lab down*
	Stop the processes that *lab up* started, and remove the lab.

*demo* [_FILE_]
	Build a lab, send traffic, cut a link, kill a router, print the loss, and
	clean up. With *--igp*, the same cut is shown without swerve too. In the paths,
	*->* is an ordinary hop, *=repair=>* is where the repair begins, and *=>* is a hop
	that the packet takes by its mark.

*demo* [_FILE_] *--bgp* _ROUTES_
	The same, with traffic to prefixes across a BGP table. Each failure is
	measured until every router has rewritten its table.

*demo* [_FILE_] *--kernel* *static*|*frr*|*bird*
	Cut one of a server's uplinks, with swerve and then without. The cut comes
	just after another link event, when the kernel reports it up to a second late. In
	the JSON, *before* and *after* list the switches that carry the flows.

# SIGNALS

*SIGINT*, *SIGTERM*
	Remove everything that the daemon added, and exit. It first takes XDP off one
	port at a time, and waits for up to 40 seconds until no other router's repairs
	lead through this one. A second signal skips both.

*SIGUSR1*
	For a host that shuts down: wait for the other routers in the same way, but
	leave the data path, and so reset no port.

*SIGUSR2*
	Exit, and leave the data path running for the next daemon.

*SIGHUP*
	Reload.

# ENVIRONMENT

*SWERVE_INSTANCE*
	The instance to ask. *lab exec* sets it.

*SWERVE_DEBUG*
	If set, print libbpf's messages and the verifier's log.

# FILES

_/etc/swerve/swerve.conf_
	The settings.

_/sys/fs/bpf/swerve/NAME/_
	The pinned maps.

_/run/swerve/NAME.sock_, _/run/swerve/NAME.changes_
	The control socket, and the journal of changes to the host, from which they
	are undone.

# EXIT STATUS

0 on success, 1 on failure, 2 on wrong usage.

# SEE ALSO

*swerve.conf*(5), *swerve.topo*(5), *bpftool*(8)
