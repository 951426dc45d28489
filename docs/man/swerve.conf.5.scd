swerve.conf(5)

# NAME

swerve.conf - settings of the swerve daemon

# DESCRIPTION

_/etc/swerve/swerve.conf_ has one setting a line: its name, then its value. *#*
starts a comment. Lists are separated by commas or spaces, and switches are *yes*
or *no*. Each setting is also a flag of *swerve run*, which wins over the file.
Times are in milliseconds, up to 600000.

*swerve run --check* checks the file, and *swerve reload* applies it. The kind of
source, *instance*, *protocol* and *metrics* change only with a restart.

A _repair_ is the detour that packets take when their next hop has failed. Repairs
fall back on two _trees_ of backup paths to each destination, blue and red,
which every router computes alike (RFC 7811). A packet on a repair may carry a
_mark_: an EtherType or MPLS label for its colour, by which the next routers keep
it on its path. _glossary.md_, among swerve's documents, has the other terms.

# SOURCE

The source is where swerve learns the network from. Give one of *topology*,
*discover*, *igp* and *kernel*.

*topology* _FILE_
	A *swerve.topo*(5) file, the same on every router. swerve then also installs
	the kernel's routes.

*router* _NAME_
	Which router of that file this is. By default, the one whose ID is an address
	of this host.

*discover* yes|no
	Learn the topology from this host's veth-connected network namespaces. A
	router is one with a loopback address outside 127/8. An interface's alias may
	hold *metric* _N_ or *ineligible*, and the loopback's alias *priority* _N_,
	*plain* or *overload*, as in *swerve.topo*(5).

*igp* frr-ospf|frr-isis|bird
	Read that daemon's link-state database: every area, level and instance outside
	VRFs. BGP and static routes over its links are protected too.

*igp-socket* _PATH_
	Where to reach that daemon. The default is FRR's run directory
	(_/var/run/frr_) or BIRD's socket (_/run/bird/bird.ctl_).

*exits* yes|no
	Ask that daemon for the _exit_ of each BGP or recursive route: its next hop
	before the IGP resolves it. The route then survives the next router's death,
	and not only the loss of the link. The default is yes.

*kernel* yes|no
	Protect the kernel's routes that have several gateways, with no topology and
	no swerve elsewhere. The gateways are the neighbours.

*backup* local|all|no
	With *kernel*: which packets may take a route of higher metric as a repair.
	With local, the default, all may but those that came in by a gateway's link.
	With all, those may too, and can loop if the backup gateway routes through this
	host. Counters and JSON call this repair lfa.

# THE SAME ON EVERY ROUTER

*gadag* lowpoint|spf|hybrid
	How the trees are built. Both come from one graph that gives each link a
	direction, which RFC 7811 calls the GADAG. The default is lowpoint.

*root* _NAME_
	Build the trees starting from this router, instead of the one with the lowest
	*priority*.

*ethertypes* _BLUE_,_RED_
	The EtherTypes that mark the two colours. The default is 0x88b5,0x88b6.

*mpls-labels* _BLUE_,_RED_
	The labels that mark them with *mark mpls*. The default is 1048001,1048002.

*marker* _LIST_
	Beside an IGP, a router tells the others that it runs swerve by a _marker_: an
	address on its loopback, which the IGP advertises. These are the /24 and the
	/120 that markers come from. The default is
	192.88.99.0/24,fd73:7765:7276::/120. A marker that could become the router ID or
	a source address is not added, and *swerve show* says why. An area border router
	that runs only ospf6d adds a second one outside the /120, with its router ID in
	the four bytes before the last.

*members* _LIST_
	The IDs of up to 1024 routers that run swerve. No marker is then used.

*hold* _MS_
	How long a router keeps using a repair after the IGP has given it a new route,
	so that routers which still have the old route do not send packets back. It must
	exceed the time in which the other routers converge. The default is 1500.

*settle* _MS_
	The least time for which a router keeps its old trees after a failure, since
	others may still repair along them. The default is 4000, and it may not be less
	than *hold*.

# THIS ROUTER

*repair* _LIST_
	The repair methods: any of lfa, rlfa, mrt and tilfa, or none. The default is all
	four. lfa sends to a neighbour whose own path avoids the failure, a loop-free
	alternate. rlfa tunnels to such a router further away. mrt follows one of the
	trees. tilfa takes the path that the IGP will converge on, and turns mrt on too.

	Without mrt or tilfa, any loop-free alternate is used, and packets may loop when
	a router dies. Even with none, packets move to their route's other equal-cost
	hops.

*srlg* _NAME_,_INTERFACE_...
	A shared-risk group: the links on these interfaces may fail together, so with
	tilfa the repair for one avoids them all. The other routers are told, and links
	to which they give the same _NAME_ are in the same group. May be repeated, for
	up to 64 interfaces in all. A name has up to 32 bytes, and ignores case.

*priority* _0-255_
	The router with the lowest becomes the root of the trees. It is announced through
	the IGP, as the marker's last byte. The default is 128. An area border router with
	ospfd announces the next priority that is free in its other areas.

*mode* auto|forward|repair-only
	Who forwards packets whose next hop has not failed. With auto, the default, XDP
	does where the kernel would do the same, and the kernel does where netfilter,
	IPsec, policy rules, tc or a sysctl may apply. With repair-only the kernel always
	does. With forward XDP bypasses all of those, and swerve warns of each. Failures
	are repaired in every mode. *tcpdump*(8) does not see what XDP forwards.

*access* _LIST_
	XDP forwards what comes in from other routers. These are up to 256 more
	interfaces whose packets it forwards, such as those towards servers. Marks are
	never honoured there.

*xdp* auto|generic|off
	With auto, the default, XDP runs in the driver, and where an interface cannot have
	that, tc does the same work. generic is the kernel's emulation for any driver.
	With off, the kernel forwards and tc repairs.

*tc* auto|clsact
	How the tc programs are attached. auto, the default, uses tcx where the kernel
	has it, and otherwise filters of a clsact qdisc.

*port-pause* _MS_
	Changing an interface's XDP program may reset it, so swerve changes one at a time.
	This is how long it watches each for a lost carrier before it goes on to the next.
	The default is 500. With 0, interfaces whose driver is known not to reset change
	together.

*spread* auto|on|off
	A NIC puts all marked packets from one neighbour on one queue. This says whether
	XDP spreads those that go on through the kernel over the CPUs, by flow. auto, the
	default, does so on hardware with several receive queues, from 100,000 such
	packets a second.

*carrier* device|netlink
	Where the BPF programs learn of a lost carrier. With device, the default, they read
	it from the device for each packet. With netlink they wait for the kernel's event,
	which can be a second late.

*mark* ethertype|mpls
	The kind of mark that this router sets: ethertype, the default, adds no byte, and
	mpls adds four. Every router accepts both. Set the same on all routers, because a
	link is tested only with the marks of the routers at its ends.

*hold-down* _MS_
	How long to wait before using a link that came back. The default is 250. It
	doubles, up to 30 seconds, each time that the link fails again within 10 seconds.

*protocol* _200-255_
	The protocol number of swerve's kernel routes, which nothing else may use. The
	default is 211.

*instance* _NAME_
	Names the control socket and the directory of pinned BPF maps, so that each
	network namespace can have a daemon. The default is *default*.

*keep* yes|no
	Leave the BPF programs forwarding and repairing when the daemon exits, even after
	*systemctl stop*. Removing the package still removes them.

*metrics* [_ADDRESS_:]_PORT_|off
	Serve Prometheus metrics, on 127.0.0.1 unless an address is given. Off by
	default.

# BFD

*bfd* _MS_|off
	Run BFD with every neighbour at this interval, from 1 to 60000. Off by default.

*bfd-multiplier* _1-255_
	How many packets may be missed before the link counts as failed. The default is 3.

*bfd-interface* _NAME_,_MS_|off[,_MULTIPLIER_]
	Another interval and multiplier, or no BFD, on one interface. May be repeated.

*bfd-clock* kernel|daemon
	What paces the BFD packets. The default is kernel. With daemon, a daemon that is
	starved of CPU or stopped looks like a dead link to its neighbours.

# EXAMPLE

```
igp frr-ospf
bfd 10
bfd-interface eth3,50,5
```

# SEE ALSO

*swerve*(8), *swerve.topo*(5)
