/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Strict reverse-path checks in the firewall. A repair comes in by a link that does not lead back
 * to its source, so such a check drops it. The operator is told; the check is never bypassed.
 */
#pragma once

#include "interfaces.h"

#define RPF_MAX_LINKS 256
#define RPF_MAX_RULES 250000
#define RPF_MAX_CHECKS 16
#define RPF_NAME_SIZE 64
/* How the description of a check begins. */
#define RPF_LEAD "a strict reverse-path check in "

/* The links by which repairs come in. It has no padding. */
struct rpf_links {
	uint32_t count;
	struct rpf_link {
		uint32_t ifindex;
		uint32_t families; /* a bit for each that is in use */
		char name[IF_NAMESIZE];
	} at[RPF_MAX_LINKS];
};

enum rpf_tool {
	RPF_NFTABLES,
	RPF_IPTABLES_NFT,
	RPF_IPTABLES_LEGACY,
};

/* A chain with a check that drops what comes in by some of the links. It has no padding. */
struct rpf_check {
	enum rpf_tool tool;
	char family[8], table[RPF_NAME_SIZE], chain[RPF_NAME_SIZE]; /* the family as nft calls it */
	uint32_t families;
	char link[IF_NAMESIZE]; /* the first */
};

/* What one firewall has. Ready when zeroed. */
struct rpf_checks {
	uint32_t count;
	struct rpf_check at[RPF_MAX_CHECKS];
	struct error error; /* why there may be more, or empty */
};

/* Adds to the families of a link that is there already. */
void rpf_links_add(struct rpf_links *links, uint32_t ifindex, const char *name, uint32_t families);

struct rpf_text {
	char finding[400], fix[300];
};

struct rpf_text rpf_describe(const struct rpf_check *check);

enum firewall {
	FIREWALL_NFTABLES, /* with iptables-nft */
	FIREWALL_LEGACY,
	FIREWALLS
};

/* None of these loads a module or creates a table. They need CAP_NET_ADMIN, and may wait. */

/* Cheap. It changes when the rules may have, and is 0 if the firewall is not in use. */
uint64_t firewall_version(enum firewall firewall);
/* False if the rules changed meanwhile. Then only the error is of use, after so many attempts. */
#define RPF_ATTEMPTS 3
bool firewall_read(enum firewall firewall, const struct rpf_links *links,
		   struct rpf_checks *checks);
