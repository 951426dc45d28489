// SPDX-License-Identifier: BSD-2-Clause
/*
 * Lists the unprotected cases by destination. An audit keeps them by target, since a few thousand
 * of those may stand for millions.
 */
#include "internal.h"

#define WORD_BITS 64

/* What one failure of one hop leaves unprotected. */
struct listing {
	uint64_t *destinations; /* a bitmap, which puts them in order; empty between failures */
	const struct audit_case **cases; /* by target */
};

struct listener {
	take_case_fn *take;
	void *context;
	uint32_t wanted;
};

static uint32_t word_count(const struct topology *topo)
{
	return topo->destinations.count / WORD_BITS + 1;
}

struct listing *listing_new(struct arena *arena, const struct topology *topo)
{
	struct listing *listing;

	if (!ARENA_NEW(arena, listing, 1))
		return NULL;
	ARENA_NEW(arena, listing->destinations, word_count(topo));
	listing->cases = arena_scratch(arena, topo->target_count, sizeof(void *));
	return arena->failed ? NULL : listing;
}

static void mark_members(const struct audit *audit, const struct audit_case *c)
{
	uint32_t target = audit->topo->destinations.at[c->destination].target;
	const struct members *members = &audit->members[target];

	audit->listing->cases[target] = c;
	for (uint32_t i = 0; i < members->count; i++) {
		uint32_t index = members->at[i].destination;

		audit->listing->destinations[index / WORD_BITS] |= 1ULL << index % WORD_BITS;
	}
}

static void list_marked(const struct audit *audit, struct listener *listener)
{
	struct listing *listing = audit->listing;

	for (uint32_t word = 0; word < word_count(audit->topo); word++) {
		for (uint64_t bits = listing->destinations[word]; bits && listener->wanted;
		     bits &= bits - 1) {
			uint32_t index = word * WORD_BITS + __builtin_ctzll(bits);
			const struct destination *destination =
				&audit->topo->destinations.at[index];
			struct audit_case c =
				case_of_member(listing->cases[destination->target],
					       (struct member){ index, destination->metric });

			listener->wanted =
				listener->take(listener->context, &c) ? listener->wanted - 1 : 0;
		}
		listing->destinations[word] = 0;
	}
}

void audit_list_unprotected(const struct audit *audit, take_case_fn *take, void *context)
{
	struct listener listener = { take, context, MAX_LISTED_CASES };

	for (uint32_t router = 0; router < audit->topo->nodes.count; router++) {
		const struct audit_case *cases = audit->findings[router].unprotected.at;
		uint32_t count = audit->findings[router].unprotected.count;

		for (uint32_t i = 0; i < count && listener.wanted; i++) {
			mark_members(audit, &cases[i]);
			if (i + 1 == count || !cases_share_failure(&cases[i], &cases[i + 1]))
				list_marked(audit, &listener);
		}
	}
}
