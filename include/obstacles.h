/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * What on a host makes the kernel treat a packet otherwise than XDP would. bpf/inspect.bpf.c finds
 * these, a bit for each, and docs/host.md says what becomes of the packets.
 */
#pragma once

/* The second column is for programs, and never changes. The third is for people. */
#define OBSTACLES(X)                                                                        \
	X(UNSEEN, "unseen", "this host's settings, which the kernel does not let BPF read") \
	X(NETFILTER, "netfilter", "this host's firewall, NAT or conntrack (netfilter)")     \
	X(IPSEC, "ipsec", "this host's IPsec policies")                                     \
	X(RULES, "rules", "this host's policy routing rules")                               \
	X(PROXY_NDP, "proxy-ndp", "the sysctl proxy_ndp")                                   \
	X(PATH_MTU, "path-mtu", "the path MTUs that the kernel has learned")                \
	X(HASH_POLICY, "hash-policy", "fib_multipath_hash_policy, for multipath routes")    \
	X(NOT_FORWARDING, "forwarding", "forwarding being off")                             \
	X(STACKED, "stacked", "a master or an upper device")                                \
	X(HIDDEN_TAGS, "vlan-tags", "VLAN tags that XDP cannot see")                        \
	X(TC_INGRESS, "tc-ingress", "other tc filters at ingress")                          \
	X(NETFILTER_INGRESS, "netfilter-ingress", "a netfilter hook at ingress")            \
	X(QDISC, "qdisc", "the tc qdisc")                                                   \
	X(TC_EGRESS, "tc-egress", "other tc filters at egress")                             \
	X(NETFILTER_EGRESS, "netfilter-egress", "a netfilter hook at egress")               \
	X(REDIRECTS, "redirects", "the sysctl accept_redirects")                            \
	X(IPV6_MTU, "ipv6-mtu", "an IPv6 MTU below the link's")                             \
	X(SOURCE_CHECK, "source-check", "the check of source addresses (rp_filter)")

#define OBSTACLE_INDEX(id, name, meaning) OBSTACLE_INDEX_##id,
#define OBSTACLE_BIT(id, name, meaning) HAS_##id = 1 << OBSTACLE_INDEX_##id,

enum {
	OBSTACLES(OBSTACLE_INDEX) OBSTACLE_COUNT
};

enum obstacle {
	OBSTACLES(OBSTACLE_BIT)

	/* These only tell the programs how to do as the kernel does. */
	HAS_STRICT_SOURCES = (1 << OBSTACLE_COUNT), /* a source's route must lead back */
	HAS_HASHED_PORTS = HAS_STRICT_SOURCES << 1,
	HAS_VISIBLE_SKB = HAS_HASHED_PORTS << 1, /* a veth, whose XDP buffer names its skb */
};

/* Of the whole namespace. The others belong to an interface. */
#define HOST_OBSTACLES (HAS_NOT_FORWARDING - 1)
/* Of the interface by which a packet leaves. */
#define EXIT_OBSTACLES \
	(HAS_QDISC | HAS_TC_EGRESS | HAS_NETFILTER_EGRESS | HAS_REDIRECTS | HAS_IPV6_MTU)
#define ALL_OBSTACLES (HAS_STRICT_SOURCES - 1)

/* Ahead of the filters that tc numbers by itself, from 49152 down, and behind hand-placed ones. */
#define FILTER_PRIORITY 21335
/* IPv6 consults no table after main, so its routes of last resort have one of their own. */
#define LAST_RESORT_TABLE6 21335
