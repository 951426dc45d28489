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

One statement a line, in any order. *#* starts a comment.

*router*
	*id* is its loopback address, and is routed as a /32. The root of the trees
	has the lowest *priority* (default 128), then the highest ID. A *plain*
	router does not run swerve. An *overload* router carries no transit traffic.

*lan*
	A broadcast network. A link to it has one address for each family, and costs
	nothing on the way back.

*link*
	*metric* (1 to 16777215, default 10) is from the first router to the second,
	and *reverse* defaults to it. *addr* gives the two ends' addresses, once for
	each family; the daemon finds its interface and its neighbour from them.
	*dev* names the interfaces, for addresses that several share. No tree uses a
	link that is *ineligible* or has the largest metric. Links with the same
	*srlg* are a shared-risk group, and may fail together. A link may be in 16
	groups, with 256 links in all. Links are numbered from 0.

*prefix*
	An IPv4 or IPv6 network, which several routers may list. A router that lists
	it delivers it itself.

# OTHER FORMATS

*swerve plan*, *audit*, *lab* and *demo* also read these. The metric is the
attribute or column that *--metric* names, or else one called metric, cost or
weight. Self-loops are ignored, with a note.

Shared-risk groups come from each attribute or column whose name has srlg,
shared risk or risk group in it, unless it is their count, type or description.
Commas, semicolons or bars separate several in one cell. Spaces may be either
separators or part of a name, and a note says how they were taken. These mean no
group: -, ?, none, null, nan, n/a, #n/a, tbd and unknown. In every format a group's
name ignores case, and a note tells of groups that have only one link.

GraphML
	As the Topology Zoo, yEd and NetworkX write it. Duplicate labels get the node's
	id appended. Entity declarations are refused.

CSV
	One link a row, as _a_,_b_,_metric_[,_reverse_], with or without a header.
	Commas, semicolons, tabs or bars separate the cells. A title may stand above
	the header.

Every file may be UTF-8 or UTF-16, with a byte-order mark and any line ending.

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
