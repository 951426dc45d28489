/* SPDX-License-Identifier: BSD-2-Clause */
/* The writers of the routing daemons' configurations, which routing.c puts together. */
#pragma once

#include "internal.h"

/* Sessions come up at once, and their hold time outlasts a host that is busy with full tables. */
#define FRR_PEER_TIMERS " neighbor %1$s timers 60 900\n neighbor %1$s timers connect 1\n"
#define BIRD_PEER_TIMERS \
	"\thold time 900; connect delay time 1; connect retry time 1; error wait time 1, 1;\n"

struct router {
	const struct lab *lab;
	const struct topology *topo;
	const struct lab_options *options;
	uint32_t node;
	const char *name;
	char directory[128];
	FILE *out;
};

static inline void write_frr_bgp_router(const struct router *r, uint32_t as_number)
{
	fprintf(r->out,
		"router bgp %u\n bgp router-id %s\n no bgp default ipv4-unicast\n coalesce-time 0\n",
		as_number, id_text(r->topo->nodes.at[r->node].id).text);
}

static inline void write_frr_peer_group(const struct router *r, const char *name, const char *as)
{
	fprintf(r->out,
		" neighbor %1$s peer-group\n neighbor %1$s remote-as %2$s\n" FRR_PEER_TIMERS, name,
		as);
}

/* One for a daemon that serves both families ignores @family. */
typedef void config_fn(const struct router *r, enum family family);

/* igp.c */
config_fn write_frr_ospf, write_frr_isis, write_bird_ospf;
/* ibgp.c */
config_fn write_frr_ibgp, write_bird_ibgp;
/* ebgp.c */
config_fn write_frr_ebgp, write_bird_ebgp;
