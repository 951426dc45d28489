// SPDX-License-Identifier: BSD-2-Clause
/* Plans for every router of the island, to learn which chains they use. See segments.h. */
#include "tilfa.h"

/* Chains that carry BGP's packets grow with the square of the number of routers. */
#define CARRY_UP_TO 256

enum need {
	NOT_NEEDED,
	NEEDED_TO_CARRY,
	NEEDED_TO_REPAIR,
};

struct survey {
	struct tilfa tilfa;
	struct chains *chains;
	struct hop_list hops;
	struct target_list primaries, seconds;
	VEC(uint8_t) needs; /* by list */
};

/* Lists that may be from different tables. */
struct listed {
	const struct topology *topo;
	const struct intern *lists;
	seglist list;
};

static int list_compare(struct listed a, struct listed b)
{
	const struct segment *left = intern_key(a.lists, a.list),
			     *right = intern_key(b.lists, b.list);
	uint32_t count = segment_count(a.lists, a.list);
	int order = COMPARE(count, segment_count(b.lists, b.list));

	for (uint32_t i = 0; !order && i < count; i++) {
		struct segment_name names[] = { segment_name(a.topo, left[i]),
						segment_name(b.topo, right[i]) };

		order = segment_name_compare(&names[0], &names[1]);
	}
	return order;
}

static int chain_compare(const void *a, const void *b, void *context)
{
	struct listed left = *(const struct listed *)context, right = left;

	left.list = ((const struct numbered_chain *)a)->list;
	right.list = ((const struct numbered_chain *)b)->list;
	return list_compare(left, right);
}

uint32_t chain_number(const struct chains *chains, const struct topology *topo,
		      const struct intern *lists, seglist list)
{
	for (uint32_t low = 0, high = chains->sorted.count; low < high;) {
		uint32_t middle = low + (high - low) / 2;
		int order = list_compare(
			(struct listed){ topo, lists, list },
			(struct listed){ topo, &chains->lists, chains->sorted.at[middle].list });

		if (!order)
			return middle;
		if (order > 0)
			low = middle + 1;
		else
			high = middle;
	}
	return NONE;
}

static void note_list(struct survey *survey, seglist list, enum need need)
{
	if (!list || single_segment(survey->tilfa.distances.plan, &survey->chains->lists, list))
		return;
	while (survey->needs.count <= list && !*tilfa_failed(&survey->tilfa))
		*tilfa_failed(&survey->tilfa) |= !vec_add(&survey->needs, NOT_NEEDED);
	if (list < survey->needs.count)
		survey->needs.at[list] = MAX(survey->needs.at[list], need);
}

static void note_way(struct tilfa *tilfa, const struct tilfa_way *way)
{
	struct survey *survey = CONTAINER_OF(tilfa, struct survey, tilfa);

	note_list(survey, way->segments, NEEDED_TO_REPAIR);
	note_list(survey, way->carrying, NEEDED_TO_CARRY);
}

static void list_primaries(struct survey *survey, const struct hop *hop)
{
	struct tilfa *tilfa = &survey->tilfa;
	const struct topology *topo = tilfa->distances.plan->topo;
	const struct row *own = distances_from(&tilfa->distances, tilfa->self),
			 *beyond = distances_from(&tilfa->distances, hop->via);

	survey->primaries.targets.count = 0;
	for (uint32_t target = 0; target < topo->target_count; target++)
		if ((target >= topo->nodes.count || !topo->nodes.at[target].lan) &&
		    hop->metric + distance_to_target(topo, beyond, target) ==
			    distance_to_target(topo, own, target) &&
		    owner_metric(topo, target, tilfa->self) == NONE)
			*tilfa_failed(tilfa) |= !vec_add(&survey->primaries.targets, target);
}

static void survey_router(struct survey *survey, uint32_t router)
{
	struct tilfa *tilfa = &survey->tilfa;

	tilfa->self = router;
	*tilfa_failed(tilfa) |= !list_hops(tilfa->distances.plan->topo, router, &survey->hops);
	vec_each(hop, &survey->hops) {
		list_primaries(survey, hop);
		tilfa_repair(tilfa, hop, &survey->primaries, &survey->seconds);
		tilfa_repair_second(tilfa, hop, &survey->seconds);
	}
}

/* Returns false if they are too many. */
static bool sort_chains(struct survey *survey, enum need least)
{
	struct chains *chains = survey->chains;
	struct listed context = { survey->tilfa.distances.plan->topo, &chains->lists, 0 };
	uint32_t kept = 0;

	chains->sorted.count = 0;
	for (seglist list = 0; list < survey->needs.count; list++)
		if (survey->needs.at[list] >= least)
			*tilfa_failed(&survey->tilfa) |=
				!vec_add(&chains->sorted, (struct numbered_chain){ .list = list });
	vec_sort_with(&chains->sorted, chain_compare, &context);
	vec_each(chain, &chains->sorted)
		if (!kept || chain_compare(chain, &chains->sorted.at[kept - 1], &context))
			chains->sorted.at[kept++] = *chain;
	chains->sorted.count = kept <= MAX_CHAINS ? kept : 0;
	return kept <= MAX_CHAINS;
}

/* The last segment that @self is on. Any router that is on no other is on the first. */
static struct segment step_of(struct distances *distances, const struct intern *lists, seglist list,
			      uint32_t self)
{
	const struct segment *first = intern_key(lists, list);
	const struct segment *segment = first + segment_count(lists, list) - 1;

	for (; segment > first; segment--) {
		uint32_t start = segment[-1].router, end = segment->router;

		if (self == start || self == end ||
		    (segment->link == NONE &&
		     distances_towards(distances, self)->distance[start] +
				     distances_from(distances, self)->distance[end] ==
			     distances_from(distances, start)->distance[end]))
			break;
	}
	return *segment;
}

static void finish_chains(struct survey *survey, uint32_t self)
{
	struct chains *chains = survey->chains;
	struct distances *distances = &survey->tilfa.distances;

	chains->overflowed =
		!sort_chains(survey, NEEDED_TO_CARRY) && !sort_chains(survey, NEEDED_TO_REPAIR);
	vec_each(chain, &chains->sorted) {
		chain->step = step_of(distances, &chains->lists, chain->list, self);
		chains->digest =
			mix_digest(chains->digest, segment_count(&chains->lists, chain->list));
		segment_each(segment, &chains->lists, chain->list) {
			struct segment_name name = segment_name(distances->plan->topo, *segment);

			chains->digest =
				mix_digest(chains->digest, (uint64_t)name.router << 32 | name.from);
			chains->digest =
				mix_digest(chains->digest, (uint64_t)name.lan << 32 | name.metric);
		}
	}
}

int chains_make(struct chains *chains, const struct plan *plan, uint32_t self, struct error *err)
{
	struct survey survey = { .chains = chains };
	const struct island *island;
	bool failed;

	*chains = (struct chains){};
	if (plan->labels != LABELS_FOR_CHAINS || plan->nodes[self].island == NONE)
		return 0;
	island = &plan->islands.at[plan->nodes[self].island];
	survey.tilfa = (struct tilfa){ .hops = &survey.hops,
				       .mode = REROUTE_BY_CHAINS,
				       .tunnels = false,
				       .carrying = plan->topo->router_count <= CARRY_UP_TO,
				       .found = note_way };
	tilfa_init(&survey.tilfa, plan, &chains->lists, true);
	for (uint32_t i = 0; i < island->count && !*tilfa_failed(&survey.tilfa); i++)
		if (!plan->topo->nodes.at[plan->members[island->first + i]].lan)
			survey_router(&survey, plan->members[island->first + i]);
	if (!*tilfa_failed(&survey.tilfa))
		finish_chains(&survey, self);
	failed = *tilfa_failed(&survey.tilfa);
	tilfa_free(&survey.tilfa);
	vec_free(&survey.hops);
	vec_free(&survey.primaries.targets);
	vec_free(&survey.seconds.targets);
	vec_free(&survey.needs);
	return failed ? fail_memory(err) : 0;
}

void chains_free(struct chains *chains)
{
	intern_free(&chains->lists);
	vec_free(&chains->sorted);
}
