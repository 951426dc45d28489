/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The layout of the BPF maps, for the programs and the daemon alike. bpftool prints these names.
 * Any change here needs a new LAYOUT_VERSION: a daemon adopts only the layouts that it knows.
 *
 *   address --trie--> next hop --nexthops--> group --groups--> slots of neighbours
 *   label --generations--> its generation's table --labels--> slots of neighbours
 */
#pragma once

#include <stdbool.h>
#include <linux/types.h>

#include "hellos.h"
#include "obstacles.h"
#include "trie_layout.h"

#define LAYOUT_VERSION 8
/* It differs only in what every daemon writes afresh, and in having fewer counters and maps. */
#define OLDEST_ADOPTED_LAYOUT 1

#define MAX_ECMP 8
#define NEIGHBOUR_SLOTS 256
#define MAX_PORTS 512
#define MAX_PUNTED 9216
#define TABLE_BANKS 2
#define TUNNEL_SIZE 20

/* One byte wide, and printed by name. */
#define NAMED enum __attribute__((packed))

NAMED map_colour{ SW_UNCOLOURED, SW_BLUE, SW_RED };
NAMED map_mark{ SW_MARK_ETHERTYPE, SW_MARK_MPLS };

/* The daemon changes these while the programs run. Each field stands by itself. */
struct map_settings {
	__u32 layout_version; /* first in every version */
	__u32 mpls_label[2]; /* blue, red */
	__u16 ethertype[2];
	__u8 router_id[4];
	__u32 stack_ifindex; /* swerve0, which the kernel's packets enter */
	__u32 repair_ifindex; /* swerve1, its peer, where they come out segmented */
	enum map_mark mark;
	bool repair_only;
	bool disregard_host; /* forward mode */
	bool beside_igp; /* or any other daemon that writes the kernel's routes */
	bool read_carrier;
	bool bfd;
	__u8 service; /* enum service */
	bool alone; /* there is no topology, so nothing is marked or held */
	bool transit_backups; /* SW_BACKUP is also for packets that came from a neighbour */
	/* Unless 0: after this time the kernel's routes may be newer than the table. */
	__u64 expires_ns;
	__u64 last_turn_ns; /* of the daemon's loop, or 0 */
	__u32 generation[2]; /* of the kernel's routes, when the table was last up to date */
	/* Set by the programs: an IPv6 packet whose hop is healthy has taken its last resort. */
	bool strayed;
	/* Set by the programs: a route has gone from the kernel although nothing had failed. */
	bool missed_withdrawal;
	/* Whose tables are in use. A daemon that keeps the programs builds its own in the other. */
	__u8 bank;
	/* These two are for the next daemon. */
	bool ports_reset; /* a port has lost its carrier when its XDP program changed */
	__u64 programs; /* a digest of them */
};

/* A group in use is never changed, so one store here moves all the next hop's prefixes. */
struct map_nexthop {
	__u32 group;
	/* For the short path: all its packets go to this one neighbour, while that is healthy. */
	bool simple;
	__u8 neighbour;
	__u8 unused[2];
} __attribute__((aligned(8)));

struct map_hops {
	__u8 count;
	__u8 neighbour[MAX_ECMP];
};

/* SW_BACKUP is a route of higher metric, for when no primary hop is left. */
NAMED map_repair_kind{ SW_NO_REPAIR, SW_ECMP, SW_LFA, SW_REMOTE_LFA, SW_MRT, SW_BACKUP, SW_TILFA };

struct map_repair {
	enum map_repair_kind kind;
	enum map_colour colour; /* of SW_MRT; and of SW_TILFA, if that has a label */
	enum map_colour spare;
	enum map_colour around_neighbour;
	struct map_hops hops;
	__u8 tunnel[4]; /* its end, or zero */
	bool final_tunnel; /* at its end the packet takes the direct label */
	__u8 generation;
	__u8 unused; /* groups are compared as bytes */
	__u32 label; /* of SW_TILFA */
};

/* What is tried before a hop's repair, in this order. Each is of no kind if there is none. */
struct map_shortcut {
	struct map_repair parallel; /* other links to the neighbour: while one lives, so does it */
	struct map_repair second; /* while the link to @witness has carrier */
	struct map_repair tunnel; /* across plain routers, where the links have room for it */
	__u8 witness;
	__u8 unused[3];
};

/* The shortest way to the nearest of a destination's routers. A final repair ends with it. */
struct map_direct {
	bool exists;
	__u8 generation;
	__u8 chains; /* the generation of those that go with it */
	__u8 unused;
	__u32 label;
};

NAMED map_action{
	SW_NO_ROUTE, SW_FORWARD,
	SW_DELIVER, /* ends here: the kernel gets the packet, without its colour */
	SW_KERNEL_ROUTE, /* the kernel forwards it, unless it has a colour */
};

struct map_group {
	enum map_action action;
	bool is_router; /* the address of a router, and so a tunnel's end */
	bool multipath;
	bool covered; /* without its own route, the kernel would use a wider one */
	bool under_local_route; /* a wider route of the local table may win */
	__u8 area; /* whose trees @blue and @red are */
	bool blue_exits, red_exits;
	struct map_hops primary, blue, red;
	/* After several failures: any neighbour, and a colour on which it avoids this router. */
	enum map_colour escape_colour;
	__u8 escape_neighbour;
	__u16 mtu; /* of the kernel's route, unless 0 */
	struct map_repair repair[MAX_ECMP]; /* beside @primary */
	bool owned; /* the topology has the prefix at this router */
	__u8 last_hops; /* a bit for each of @primary that has the prefix itself */
	/* With @labelled, a colour is sent with one of these labels, and by that label's hops. */
	bool labelled;
	__u8 generation;
	__u32 label[2]; /* blue, red; counted from the generation's base */
	__u32 label_around_neighbour[2], escape_label;
	bool unplanned; /* the topology does not have its prefixes, so its labels are @carrying */
	/* While routers rewrite such routes: */
	bool carried; /* all packets take the first repair */
	bool held; /* packets keep to @primary, although the kernel has moved them */
	bool by_kernel; /* only the kernel can choose among @primary, or knows they count */
	/* Of the trees in use, and of this router's newest, which others may have begun to use. */
	struct map_direct direct[2];
	struct map_shortcut shortcut[MAX_ECMP]; /* beside @primary */
} __attribute__((aligned(8)));

#define MAX_GENERATIONS 64
#define NO_AREA 255

/*
 * The trees of one area, as they are for one topology. A label is a router's base for the
 * generation, plus a number that all routers derive alike. So one that has other trees cannot
 * mistake a packet for its own.
 */
struct map_generation {
	__u32 base, count; /* of our labels; with a count of 0 the entry is unused */
	__u64 digest;
	bool marking; /* this router's repairs use it */
	__u8 area; /* as in a group, or NO_AREA */
	__u64 island[NEIGHBOUR_SLOTS / 64]; /* a bit for each neighbour that is on its trees */
	__u64 named[NEIGHBOUR_SLOTS / 64]; /* and for each that a label may lead to */
	__u32 base_at[NEIGHBOUR_SLOTS]; /* each neighbour's, or NO_BASE */
};

NAMED map_label_action{
	SW_LABEL_UNUSED,
	SW_LABEL_SWAP,
	SW_LABEL_EXIT, /* the packet crosses one more link, without its label */
	SW_LABEL_END,
};

struct map_label {
	enum map_label_action action;
	struct map_hops hops;
	bool carrying; /* the packet is for the label's router, whatever its address */
	/* TI-LFA's. At its end a blue packet is released, and a red one takes the direct label. */
	bool segment;
} __attribute__((aligned(8)));

/* The trie's content for people to read; the programs do not use it. */
struct map_route_key {
	char prefix[44];
};

struct map_route {
	__u32 group; /* the next hop's */
	__u32 nexthop;
};

NAMED map_state{
	SW_UNUSED,  SW_UNRESOLVED, /* its MAC address is not known yet */
	SW_UP,	    SW_HELD_DOWN, /* it failed, and is used only if nothing else is left */
	SW_SILENT, /* it does not answer */
	SW_DOWN, /* no interface; or no carrier, where the programs cannot read that */
	SW_AVOIDED, /* it is up, but its link is about to be reset */
};

/* How the programs judge a neighbour: in rising order, under HEALTH_LEVEL. */
enum health_level {
	HEALTH_NO_CARRIER,
	HEALTH_UNRESPONSIVE, /* the link is up, and the neighbour is not */
	HEALTH_UNRESOLVED,
	HEALTH_RESERVE, /* back from a failure, and not trusted yet */
	HEALTH_LIVE,
};

#define HEALTH_LEVEL 7
#define HEALTH_TAKES_XDP 8
#define HEALTH_NO_TRANSIT 16 /* for IPv4; the next bit is for IPv6 */

/* What a neighbour has shown of itself. core/handling.h tells how. */
NAMED map_handling{
	SW_ASSUMED, /* nothing; it may be release 0.1.0, and no probe can tell */
	SW_PLAIN, /* it is not meant to run swerve */
	SW_TESTING,	   SW_TAKES_LABELS,
	SW_WITHDRAWING, /* it takes labels, but asks not to be counted on */
	SW_TAKES_COLOURS, /* release 0.1.0 */
	SW_TAKES_NO_MARKS, /* but its swerve runs */
	SW_ABSENT, /* it neither routes nor takes marks */
	SW_LEFT, /* the same, after it has withdrawn */
};

NAMED map_path{
	SW_PATH_TC, SW_PATH_XDP, SW_PATH_XDP_IF_PEER, /* a veth's peer has XDP or GRO */
	SW_PATH_XDP_IF_QUEUE, /* the device has a queue of this CPU's number */
};

struct map_neighbour {
	__u8 mac[6], own_mac[6];
	__u32 ifindex;
	__u32 mtu;
	enum map_state state;
	enum map_path path;
	bool has_lower; /* the carrier of a device beneath counts too */
	bool lost; /* set by the programs on a failure, cleared by the daemon */
	bool bfd_failed[2];
	char name[40], interface[16];
	char ipv4[16], ipv6[41];
	/* Zero in the first layouts, where the longest address ended before them. */
	__u8 member_count; /* in the map `members` */
	enum map_handling handling;
	bool refuses_marks;
	__u8 no_transit; /* a bit for each family */
	__u8 stranded; /* likewise: on a server, a packet for it has found no repair */
} __attribute__((aligned(8)));

_Static_assert(sizeof(struct map_neighbour) == 144, "every layout's neighbours are adopted");

/* devices[slot] is a neighbour's interface, and devices[LOWER_DEVICES + slot] the one beneath. */
#define LOWER_DEVICES NEIGHBOUR_SLOTS
/* From members[slot * MAX_BOND_MEMBERS]: the ports by which a bond or a bridge now sends to it. */
#define MAX_BOND_MEMBERS 8

#define MAX_AREAS 32

/* What the programs have last found on the host, for one family. */
struct map_findings {
	__u32 obstacles; /* a set of enum obstacle */
	__u32 tick;
} __attribute__((aligned(8)));

/* Beside each neighbour: its interface, as a way out. */
struct map_exit {
	struct map_findings found[2];
};

#define SEALED_WORDS 4

/* The interfaces that IPsec policies name, as bits by the low end of their index. */
struct map_sealed {
	__u64 by_index[SEALED_WORDS];
};

struct map_host {
	struct map_findings found[2];
	__u32 generation[2], policy_stamp;
	struct map_sealed sealed;
};

/* What the daemon is told when it has an interface inspected. */
struct map_inspection {
	__u32 obstacles[2];
	__u32 generation[2];
};

/* A Bloom filter of the host's IPv4 addresses, which the kernel refuses as sources. */
#define LOCAL_SOURCE_WORDS 512
#define LOCAL_SOURCE_BIT(address) ((__u32)(address)*0x9e3779b1U >> 17)

#define PARKING_PLACES 1024

/* The marks of a packet that is crossing the kernel. */
struct map_parked {
	__u64 destination[2];
	__u32 tunnel_source, tunnel_end; /* as on the wire, or 0 */
	__u32 label;
	enum map_colour colour;
	bool mpls, labelled, final_tunnel;
};

/* Which program is the first to judge the packets of a port. */
NAMED map_receiver{
	SW_BY_XDP, SW_BY_TC, /* in place of XDP, which is not there or must let all pass */
	SW_BY_KERNEL, /* and tc takes only marks and tunnels */
};

/* When XDP hands the marked frames that it passes up to other CPUs. */
NAMED map_spreading{ SW_NEVER, SW_WHEN_BUSY, SW_ALWAYS };

struct map_link {
	__u32 areas; /* a bit for each that the link is in */
	bool topology; /* marks and tunnels are honoured */
	bool pending_checksums; /* a sender on this host may leave its checksum to the device */
	bool generic; /* XDP runs on an skb, which any device can send */
	bool veth;
	bool coalesced; /* GRO may run before XDP */
	enum map_receiver receiver;
	bool tcx; /* and not clsact */
	enum map_spreading spreads;
};

#define WINDOW_SHIFT 24 /* about 17 ms, and so more than any tick of the coarse clock */
#define BUSY_FRAMES 1678 /* in a window: 100,000 a second */
#define BUSY_WINDOWS 60 /* a second, so that flows do not change their CPU all the time */

/*
 * A hash map takes three calls. So a port is also in the array `front_ports`, at its ifindex modulo
 * this, unless another is there. The programs then use that entry alone.
 */
#define FRONT_PORTS 256

struct map_port {
	struct map_findings found[2]; /* the programs' */
	__u64 now_ns; /* the coarse clock, in the tick of the newer of those */
	__u32 ifindex; /* 0 in a front entry that is free */
	struct map_link link;
	__u8 mac[6];
	__u8 neighbour; /* any one, on a link of the topology */
	char interface[16];
	/* The programs': such frames in one window, and the window in which the rush ends. */
	__u32 window, passed_up, busy_until;
};

#define MAX_SPREAD_CPUS 64

struct map_spread {
	__u32 count;
	__u32 cpu[MAX_SPREAD_CPUS];
};

/* What became of a packet. The second column is for people. A new counter goes at the end. */
#define COUNTERS(X)                                                                                \
	X(forwarded_primary, "forwarded on a primary hop")                                         \
	X(forwarded_blue, "arrived blue and forwarded blue")                                       \
	X(forwarded_red, "arrived red and forwarded red")                                          \
	X(repaired_ecmp, "repaired onto another primary hop")                                      \
	X(repaired_lfa, "repaired onto a loop-free alternate")                                     \
	X(repaired_rlfa, "repaired into a tunnel")                                                 \
	X(repaired_blue, "repaired onto the blue tree")                                            \
	X(repaired_red, "repaired onto the red tree")                                              \
	X(island_exits, "left the island of swerve routers, and lost its colour")                  \
	X(unmarked, "arrived coloured and went to the kernel")                                     \
	X(unwrapped, "came out of a tunnel")                                                       \
	X(host_diverted, "taken from the kernel's egress to be repaired")                          \
	X(slow_path, "sent by tc, not XDP")                                                        \
	X(kernel_not_routed, "to the kernel: local, or not a route of the topology")               \
	X(kernel_not_unicast, "to the kernel: not IP unicast to our MAC address")                  \
	X(kernel_malformed, "to the kernel: truncated, or a bad header")                           \
	X(kernel_options, "to the kernel: IP options")                                             \
	X(kernel_ttl, "to the kernel: TTL expiring")                                               \
	X(kernel_too_big, "to the kernel: too big for the route or its primary hop")               \
	X(kernel_offload, "to the kernel: a checksum or segmentation may be pending")              \
	X(kernel_unresolved, "to the kernel: the neighbour's MAC address is not known")            \
	X(kernel_slow_device, "to the kernel: the outgoing device cannot send this XDP frame")     \
	X(kernel_by_mode, "to the kernel: repair-only mode, or swerve's table may be out of date") \
	X(too_big, "to the daemon, for ICMP or fragmentation")                                     \
	X(drop_no_repair, "dropped: no live primary hop or repair")                                \
	X(drop_colour_dead, "dropped: marked, and no live hop of its colour or segment")           \
	X(drop_no_route, "dropped: coloured or diverted, with no route")                           \
	X(drop_malformed, "dropped: a mark or tunnel around something that is not IP unicast")     \
	X(drop_too_big, "dropped: too big, and the daemon's queue is full")                        \
	X(drop_rewrite, "dropped: the kernel refused to resize or redirect it")                    \
	X(bfd_received, "BFD packets accepted")                                                    \
	X(bfd_sent, "BFD packets sent")                                                            \
	X(bfd_malformed, "BFD packets ignored: malformed or authenticated")                        \
	X(bfd_bad_ttl, "BFD packets ignored: TTL not 255")                                         \
	X(bfd_bad_discriminator, "BFD packets ignored: another session's discriminator")           \
	X(kernel_by_host, "to the kernel or tc: the host's configuration may apply to it")         \
	X(kernel_multipath, "to the kernel: only it knows which of several hops to take")          \
	X(kernel_no_repair, "to the kernel: no live hop or repair, but it may have another route") \
	X(detoured, "on a repair, and taken through the kernel for its policies")                  \
	X(drop_unknown_label, "dropped: a label of trees that this router does not have")          \
	X(drop_wrong_owner,                                                                        \
	  "dropped: its label ends here, but its route leads back into the area")                  \
	X(marked_expired, "arrived coloured, with its TTL at an end")                              \
	X(spread, "arrived on a repair, and was passed up on the CPU of its flow")                 \
	X(repaired_tilfa, "repaired onto the post-convergence path")                               \
	X(forwarded_tilfa, "arrived with a segment's label, and forwarded by it")                  \
	X(released, "came to the end of its segments, and was routed on like any other")

#define COUNTER_FIELD(name, meaning) __u64 name;
struct map_counters {
	COUNTERS(COUNTER_FIELD)
};

/* Packets sent to one neighbour. */
struct map_sent {
	__u64 primary, repaired, coloured;
	__u64 by_kernel; /* routed by the kernel, and found healthy */
};

enum map_event_kind {
	SW_EVENT_CARRIER_LOST,
	SW_EVENT_BFD
};

struct map_event {
	__u64 time_ns;
	__u32 kind;
	__u32 index; /* of the neighbour, or of the BFD session */
	__u32 state; /* of the session */
};

/* `trace` sends a packet into swerve0 with this address, plus the index of a hop to repair. */
#define REHEARSAL_MAC                     \
	{                                 \
		0x03, 0x53, 0x57, 0, 0, 0 \
	}

/* A packet that fits no live hop. It begins at its IP header, and may be cut short. */
struct map_punt {
	__u32 mtu;
	__u32 length;
	__u32 label;
	enum map_colour colour;
	bool labelled, tunnelled;
	__u8 packet[] __attribute__((aligned(4)));
};

/* A hello, or with @is_ping a struct ping, that has come in. */
struct map_heard {
	__u64 time_ns;
	__u32 ifindex, length;
	__u8 mac[6];
	bool is_ping;
	__u8 bytes[] __attribute__((aligned(4)));
};

#define BFD_PORT 3784
#define BFD_SESSIONS (NEIGHBOUR_SLOTS * 2) /* the neighbour's slot * 2, plus 1 for IPv6 */
#define BFD_TICK_SIZE 86 /* a frame with room for any control packet */
/* Our discriminators begin with these 16 bits, and their last 14 give the source port. */
#define BFD_SIGNATURE 0x5357U
#define BFD_SOURCE_PORT(discriminator) (0xc000U | ((discriminator)&0x3fffU))
/* Stands in for a "your discriminator" of 0, where that would upset another daemon's session. */
#define BFD_HELLO 0x53570000U

NAMED map_bfd_state{ BFD_ADMIN_DOWN, BFD_DOWN, BFD_INIT, BFD_UP };

struct map_bfd_key {
	__u32 ifindex;
	__u8 address[16]; /* IPv4 in the first four */
};

/* Each part has one writer, so that no lock is needed. */
struct map_bfd {
	struct {
		__u32 discriminator; /* 0 for no session */
		__u32 interval_us;
		struct map_bfd_key peer;
		__u8 own[16];
		__u8 multiplier;
		bool admin_down;
		bool listen_first; /* another BFD daemon runs on this host */
	} config; /* the daemon's */
	struct {
		__u32 packets, polls, finals;
		__u32 discriminator, desired_tx_us, required_rx_us;
		__u8 multiplier;
		enum map_bfd_state state;
		bool demand, from_swerve;
	} received; /* the receiving program's */
	__u32 rival_packets; /* the egress program's: another daemon's, to this peer */
	struct {
		__u64 next_tx_ns, rival_until_ns;
		__u32 discriminator, remote_discriminator;
		__u32 packets, polls, finals, rival_packets; /* as last seen */
		__u32 desired_tx_us, required_rx_us; /* as advertised */
		__u32 tx_us, rx_us; /* in force */
		__u32 silence_us, failures;
		enum map_bfd_state state;
		__u8 diagnostic;
		bool polling, yielding;
	} session; /* the clock's */
};

struct map_bfd_clock {
	__u64 last_tick_ns;
	__u32 token; /* a tick that carries any other number is dropped */
	__u32 period_us;
	__u32 sessions; /* no session has a higher index */
	bool in_kernel; /* a tick goes round again by itself */
};
