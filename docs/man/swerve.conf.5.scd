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

# SOURCE

Give one of *topology*, *discover*, *igp* and *kernel*.

*topology* _FILE_
	A *swerve.topo*(5) file, the same on every router.

*router* _NAME_
	Which router of that file this is. By default, the one whose ID is an address
	of this host.

*discover* yes|no
	Learn the topology from this host's veth-connected network namespaces. A
	router is one with a loopback address outside 127/8. An interface's alias may
	hold *metric* _N_ or *ineligible*, and the loopback's *priority* _N_, *plain*
	or *overload*.

*igp* frr-ospf|frr-isis|bird
	Read that daemon's link-state database: every area, level and instance outside
	VRFs. BGP and static routes over its links are protected too.

*igp-socket* _PATH_
	FRR's run directory (_/var/run/frr_) or BIRD's socket (_/run/bird/bird.ctl_).

*exits* yes|no
	Ask that daemon for the next hops of its BGP and recursive routes, so that
	they survive the next router's death and not only the link's: yes.

*kernel* yes|no
	Protect the kernel's routes that have several gateways, with no topology and
	no swerve elsewhere. The gateways are the neighbours.

*backup* local|all|no
	With *kernel*: which packets may take a route of higher metric as a repair.
	With local, the default, those that have not come in by a gateway's link. all
	can loop on a router that forwards between those links. Counters and JSON call
	this repair lfa.

# THE SAME ON EVERY ROUTER

*gadag* lowpoint|spf|hybrid
	How the trees are built. The default is lowpoint.

*root* _NAME_
	Use this router as the root of the trees, instead of the elected one.

*ethertypes* _BLUE_,_RED_
	The marks of the two colours: 0x88b5,0x88b6.

*mpls-labels* _BLUE_,_RED_
	The other marks: 1048001,1048002.

*marker* _LIST_
	The /24 and the /120 from which a router takes the loopback addresses that
	announce it through the IGP: 192.88.99.0/24,fd73:7765:7276::/120. An address that
	could become a router ID or a source is not added, and *swerve show* says why. An
	area border router that runs only ospf6d adds one outside the /120, with its
	router ID in the four bytes before the last.

*members* _LIST_
	The IDs of up to 1024 routers that run swerve. No marker is then used.

*hold* _MS_
	How long a repair outlasts the IGP's new route: 1500. It must exceed the time
	in which the other routers converge.

*settle* _MS_
	How long the old trees outlast a failure, at least: 4000. No less than *hold*.

# THIS ROUTER

*repair* _LIST_
	Of lfa, rlfa, mrt and tilfa, or none. The default is all four. tilfa takes the
	path that the IGP will converge on, and brings mrt with it. Without either, any
	loop-free alternate is used, and packets may loop when a router dies. Even
	with none, packets move to their route's other equal-cost hops.

*srlg* _NAME_,_INTERFACE_...
	A shared-risk group: the links on these interfaces may fail together, so with
	tilfa the repair for one avoids them all. The other routers are told, and links
	to which they give the same _NAME_ are in the same group. May be repeated, for
	up to 64 interfaces in all. A name has up to 32 bytes, and ignores case.

*priority* _0-255_
	Announced through the IGP. The lowest becomes the root. The default is 128.
	An area border router with ospfd announces the next one that is free in its
	other areas.

*mode* auto|forward|repair-only
	Who forwards healthy packets. With auto, the default, XDP does where the
	result is the kernel's, and the kernel does where netfilter, IPsec, policy
	rules, tc or a sysctl may apply. With repair-only the kernel always does. With
	forward XDP bypasses all of those, and warns of each. Failures are repaired in
	every mode.

*access* _LIST_
	Up to 256 more interfaces whose packets XDP forwards. Marks are never honoured
	there.

*xdp* auto|generic|off
	auto is native mode. Where a port cannot have that, tc does the same work.
	With off, the kernel forwards and tc repairs.

*tc* auto|clsact
	How the tc programs are attached. auto is tcx where the kernel has it.

*port-pause* _MS_
	XDP changes on one port at a time, as that may reset it. This is how long a
	port is watched for a lost carrier before the next has its turn. The default
	is 500. With 0, ports whose driver is known to keep running change together.

*spread* auto|on|off
	Whether XDP hands repaired packets that go on through the kernel to the CPUs
	of their flows. auto does so on hardware with several receive queues, from
	100,000 such packets a second.

*carrier* device|netlink
	Where the data path learns of lost carrier. netlink can be a second late.

*mark* ethertype|mpls
	The mark that this router sets. Every router accepts both, but
	links are tested for the right one only if all routers set the same.

*hold-down* _MS_
	The wait before a link that came back is used: 250. It doubles, up to 30
	seconds, each time that the link fails again within 10 seconds.

*protocol* _200-255_
	The protocol number of swerve's kernel routes: 211. Nothing else may use it.

*instance* _NAME_
	Names the control socket and the pins: default.

*keep* yes|no
	Leave the data path running on exit, and so after *systemctl stop*. Removing
	the package still removes it.

*metrics* [_ADDRESS_:]_PORT_|off
	Serve Prometheus metrics, on 127.0.0.1 unless an address is given. Off by
	default.

# BFD

*bfd* _MS_|off
	Run BFD with every neighbour at this interval, from 1 to 60000. Off by default.

*bfd-multiplier* _1-255_
	Packets missed before a failure: 3.

*bfd-interface* _NAME_,_MS_|off[,_MULTIPLIER_]
	Other timing on one interface. May be repeated.

*bfd-clock* kernel|daemon
	What paces the packets. With daemon, a daemon that is starved or stopped looks
	like a dead link to its neighbours.

# EXAMPLE

```
igp frr-ospf
bfd 10
bfd-interface eth3,50,5
```

# SEE ALSO

*swerve*(8), *swerve.topo*(5)
