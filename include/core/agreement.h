/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Which trees this router's repairs use. Routers get a new topology at different times: seconds
 * apart from an IGP, and as far apart as the operator likes from a file. Each goes on marking with
 * the trees that all have, until all have the new ones.
 *
 *   hellos --> peers --+--> rumours ------> exclusions, for the next plan
 *                      +--> generations --> the trees of each area, for the groups
 */
#pragma once

#include "core/generations.h"
#include "core/rumours.h"

/* Of one area of the model in use. They may be an older model's. */
struct trees {
	const struct model *model;
	const struct planned_area *planned;
	uint64_t chains_digest, chains_lapse_ns; /* the second is NEVER unless they are disputed */
	uint8_t generation; /* NO_GENERATION for bare colours */
	uint8_t own_generation, own_chains; /* those of the model in use */
	uint8_t chains; /* the generation of its chains, once all routers have that */
	bool disputed; /* some router's newest topology is another */
};

static inline bool trees_lack_chains(const struct trees *trees)
{
	return trees->planned->chains.sorted.count && trees->generation != NO_GENERATION &&
	       trees->chains == NO_GENERATION;
}

/* Ready when zeroed and given @peers.neighbours and @risks. */
struct agreement {
	struct peers peers;
	struct generations generations;
	struct rumours rumours;
	const struct model *model, *pending;
	struct trees trees[MAX_AREAS];
	uint64_t trees_revision;

	const struct interface_risks *risks; /* from the settings */
	uint32_t instance;
	enum service service;
	bool bare_colours; /* an old router is about, which knows no labels */
	bool waits_for_ever; /* the topology is a file */
	uint64_t disputed_ns; /* since when some trees have been, or 0 */
	uint64_t patience_ends_ns;
	uint64_t quiet_ns; /* until then, or 0, a dispute may only be news on its way */
	uint64_t seen_revision, told_generations, deadline_ns;
};

void agreement_free(struct agreement *a);
/* After each change of the models or their slots. The last @model must still be there. */
void agreement_follow(struct agreement *a, const struct model *model, const struct model *pending,
		      uint64_t now);
void agreement_set_service(struct agreement *a, enum service service);
/* @kinds is for rumours.own. */
void agreement_spread(struct agreement *a, uint32_t kinds);
/* Our own programs are in place, and the last daemon's mark no more. */
void agreement_take_over(struct agreement *a);

/* A frame's payload from the programs. */
void agreement_hear(struct agreement *a, const struct map_heard *heard, uint64_t now);
/* What a neighbour's greetings call for. False if that is only pings. */
bool agreement_hello(const struct agreement *a, const struct neighbour *n, struct hello *hello);
/* Runs the timers, and returns when to call it next. */
uint64_t agreement_advance(struct agreement *a, uint64_t now);

/* Whether some area's trees are those of @model. */
bool agreement_uses(const struct agreement *a, const struct model *model);
/* Whether the trees or the chains are disputed, and there has just been news of that. */
bool agreement_is_on_its_way(const struct agreement *a);
/* Whether that is over, the trees in use are the model's own, and all neighbours are tested. */
bool agreement_is_reached(const struct agreement *a);
/* Whether the trees' labels are in the map. */
bool agreement_is_installed(const struct agreement *a);
/* Whether each neighbour that has a daemon has told us what it knows. */
bool agreement_is_informed(const struct agreement *a);
/* While we are leaving: whether a router that can hear us may still send us packets to pass on. */
bool agreement_is_counted_on(const struct agreement *a);
/* Whether one that sends us transit hears no hello, and learns of us only by its pings. */
bool agreement_has_pinging_neighbour(const struct agreement *a);
