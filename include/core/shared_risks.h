/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Shared-risk groups that come from the settings. An IGP does not carry them, so each router names
 * its own interfaces, and rumours tell the others: the far end of a link must avoid its group too.
 * Links of different routers are in one group if they give it the same name.
 */
#pragma once

#include "core/peers.h"

#define MAX_OWN_RISKS 64
#define MAX_SRLG_SETTING 32 /* bytes of a name */

struct interface_risks {
	uint32_t count;
	struct interface_risk {
		char name[MAX_SRLG_SETTING + 1], interface[IF_NAMESIZE];
	} at[MAX_OWN_RISKS];
};

/* The same, for the links of the topology that are on those interfaces. It has no padding. */
struct own_risks {
	uint32_t count;
	struct own_risk {
		struct rumour_subject subject;
		char name[MAX_SRLG_SETTING + 4];
	} at[MAX_OWN_RISKS];
};

/* How a rumour of that @kind names a link. @srlg is a group's tag, or 0. */
struct rumour_subject link_subject(enum rumour_kind kind, const struct topology *topo,
				   const struct link *link, uint32_t srlg);

/* Adds those of @model's links that it does not have yet. */
void own_risks_find(struct own_risks *own, const struct interface_risks *settings,
		    const struct neighbours *neighbours, const struct model *model);

static inline bool own_risks_are_same(const struct own_risks *a, const struct own_risks *b)
{
	return a->count == b->count && !memcmp(a->at, b->at, a->count * sizeof(a->at[0]));
}

/* Puts the links of @subject in its group. Call topology_index_srlgs() afterwards. */
int shared_risk_apply(struct topology *topo, const struct rumour_subject *subject,
		      const struct own_risks *own, enum membership_origin origin,
		      struct error *err);
