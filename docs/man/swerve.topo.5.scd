swerve.topo(5)

# NAME

swerve.topo - topology files of swerve

# SYNOPSIS

```
router NAME id A.B.C.D [priority 0-255] [plain] [overload]
lan    NAME id A.B.C.D
link   NAME NAME [metric N] [reverse N] [addr ADDR ADDR]...
       [dev INTERFACE INTERFACE] [ineligible] [srlg NAME]...
prefix CIDR NAME [metric N]
```

# DESCRIPTION

A topology file describes a network: its routers, its links and their metrics.
*swerve plan* and *swerve audit* check it offline, and *swerve run --topology* routes
by it. It has one statement on each line, in any order. *#* starts a comment.

*router*
	*id* is its loopback address, and is routed as a /32. A *plain* router does
	not run swerve. An *overload* router carries no transit traffic. *priority*
	(default 128) elects the _root_, the router from which the two backup trees
	(maximally redundant trees, MRT, RFC 7811) are built: the lowest priority
	wins, and then the highest ID.

*lan*
	A broadcast network, like the one that an OSPF network LSA describes. Give each
	router on it a *link* to it, with only the router's own address. The way from
	the LAN to a router costs nothing.

*link*
	*metric* (1 to 16777215, default 10) is the cost from the first router to the
	second. *reverse* is the cost of the way back, and is the same by default.
	Links are numbered from 0, in the order of the file.

	*addr* gives the two ends' addresses, once for IPv4 and once for IPv6. The
	daemon finds its interface and its neighbour from them; *plan* and *audit* do
	not need them. *dev* names the two interfaces, in case several have the same
	address.

	The backup trees do not use a link that is *ineligible* or has the largest
	metric.

	Links with the same *srlg* are a _shared-risk group_: they may fail together,
	so the backup path for one avoids them all. A link may be in 16 groups, which
	may have 256 links in all. A group's name ignores letter case.

*prefix*
	An IPv4 or IPv6 network behind that router, at *metric* (default 0) from it.
	Several routers may list the same prefix. Each of them delivers its packets
	itself, and so has no route for it.

A name may be written in another letter case or Unicode form where it is used, if
that fits only one router. A link from a router to itself is ignored.

The file may be UTF-8, UTF-16 or Windows-1252, with any line ending.

# OTHER FORMATS

*swerve plan*, *audit*, *lab* and *demo* also read the formats below. They say on
standard error which choices they made, and refuse what is ambiguous. *swerve*(8)
has the options that settle it, and _files.md_, among swerve's documents, has the
rules.

CSV
	One link in each row, as _a_,_b_,_metric_[,_reverse_] or under a header such as
	"Device A, Port A, Device B, Port B, OSPF cost". Commas, semicolons, tabs or
	bars separate the cells.

GraphML and GML
	As yEd, Gephi, NetworkX and the Internet Topology Zoo write them.

containerlab
	Its nodes are routers, and its Linux and OVS bridges are LANs.

A saved link-state database
	The output of FRR or BIRD. _databases.md_ has the commands that save it.

In the first three, the metric is the column or attribute that *--metric* names, or
else one called metric, cost or weight. Shared-risk groups come from one called srlg.

# EXAMPLE

```
router a id 192.0.2.1
router b id 192.0.2.2
router c id 192.0.2.3
link a b addr 10.0.1.1 10.0.1.2 addr fd00:1::1 fd00:1::2
link b c addr 10.0.2.1 10.0.2.2 metric 20
link c a addr 10.0.3.1 10.0.3.2
prefix 198.51.100.0/24 c
```

# SEE ALSO

*swerve*(8), *swerve.conf*(5)
