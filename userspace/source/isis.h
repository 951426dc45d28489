/* SPDX-License-Identifier: BSD-2-Clause */
/* One level of one IS-IS instance, as its LSPs give it. */
#pragma once

#include "lsdb.h"

/* The TLVs that list neighbours. */
enum isis_tlv {
	TLV_NARROW,
	TLV_WIDE,
	TLV_IPV6_TOPOLOGY,
	NEIGHBOUR_TLVS
};

/* A router or a pseudonode whose fragment 0 is there. The key's last byte is the pseudonode's. */
struct isis_system {
	uint64_t key;
	uint32_t id;
	bool overload, attached;
	bool speaks[FAMILIES];
	bool has_links[NEIGHBOUR_TLVS];
	struct {
		bool member, overload, attached;
	} ipv6_topology;
};

struct isis_link {
	uint64_t from, to;
	uint32_t metric;
	enum isis_tlv tlv;
};

struct isis_prefix {
	uint64_t owner;
	struct prefix prefix;
	uint32_t metric;
	bool down, multi_topology;
};

struct isis_level {
	char name[8];
	char tag[18]; /* of the instance; empty for the first */
	VEC(struct isis_system) systems;
	VEC(struct isis_link) links;
	VEC(struct isis_prefix) prefixes;
};

/* "0000.0000.0001", and perhaps ".02" for a pseudonode. 0 if it is neither. */
uint64_t isis_parse_key(const char *text);
struct addr_text isis_system_text(uint64_t key);
void isis_add_level(struct lsdb *db, const struct isis_level *level, uint64_t self);
