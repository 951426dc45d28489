/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * What one router has found out and all must know, since all must plan alike. Each passes a rumour
 * on with its distance from where it began, as RIP does a route. When nobody stands behind it any
 * more, that distance climbs to the horizon, and it is gone. So nothing is acknowledged or aged.
 */
#pragma once

#include "core/shared_risks.h"

/* Ready when zeroed. */
struct rumours {
	uint32_t count;
	struct rumour at[MAX_RUMOURS]; /* sorted */
	bool overflowed; /* all routers have then kept the same ones */
	bool lacks_risks; /* there was no room for some that come last: shared risks */
	struct own_risks own_risks;
	uint32_t own; /* a bit for each kind of core/rewriting.h that this router stands behind */
};

/* What to take out of a topology before it is planned, and the risks that its links share. */
struct exclusions {
	uint32_t count;
	struct rumour_subject at[MAX_RUMOURS];
	struct own_risks own_risks; /* they count here even if no rumour has room for them */
};

/* From what we see and hear now. Returns whether they have changed. */
bool rumours_update(struct rumours *rumours, const struct peers *peers, const struct model *newest,
		    hop_count horizon);

bool is_rumoured(const struct rumours *rumours, enum rumour_kind kind);

/* The ID of a router that runs release 0.1.0, or 0. */
static inline uint32_t rumoured_old_router(const struct rumours *rumours)
{
	return rumours->count && rumours->at[0].subject.kind == RUMOUR_OLD_RELEASE ?
		       rumours->at[0].subject.ids[0] :
		       0;
}

/* Only shared risks while there is an old router, which would otherwise have other trees. */
struct exclusions exclusions_of(const struct rumours *rumours);
bool exclusions_are_current(const struct exclusions *exclusions, const struct rumours *rumours);
int exclusions_apply(const struct exclusions *exclusions, struct areas *areas, struct error *err);

/* Whether the topology, before any exclusion, has it run swerve. */
bool is_meant_to_run_swerve(const struct area *area, uint32_t node);
