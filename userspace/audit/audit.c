// SPDX-License-Identifier: BSD-2-Clause
/* Enumerates the cases, one router at a time, and walks each once for its target. */
#include "internal.h"

struct run {
	struct audit *audit;
	const struct network *network;
	struct trails *trails;
};

/* A primary hop of the route to @target. */
struct usage {
	const struct repair *repair;
	uint32_t target;
};

/* One router's share of a run. */
struct survey {
	struct audit *audit;
	const struct table *table;
	struct findings *findings;
	bool listing; /* the routers before it may leave room in the list */
	struct walker *walker;
	struct spt spt;
	struct usage *usages; /* by hop */
	uint32_t *first_usage;
};

static bool list_usages(struct survey *survey, struct arena *arena)
{
	const struct table *table = survey->table;
	uint32_t *first = ARENA_NEW(arena, survey->first_usage, table->hops.count + 1);

	ARENA_SCRATCH(arena, survey->usages, table->repairs.count);
	if (arena->failed)
		return false;
	vec_each(repair, &table->repairs)
		first[repair->primary]++;
	for (uint32_t hop = 0; hop < table->hops.count; hop++)
		first[hop + 1] += first[hop];
	/* Each hop's entry counts down from its end to its start. */
	for (uint32_t target = survey->audit->topo->target_count; target--;)
		repair_each(repair, table, &table->routes[target])
			survey->usages[--first[repair->primary]] = (struct usage){ repair, target };
	return true;
}

static bool walk_usage(struct survey *survey, const struct usage *usage, bool full_size,
		       struct outcome *outcome)
{
	walker_set_full_size(survey->walker, full_size);
	return walk(survey->walker, survey->table->router, usage->target, usage->repair,
		    survey->spt.failure, outcome);
}

static struct audit_case case_of(const struct survey *survey, const struct usage *usage,
				 const struct verdict *verdict)
{
	const struct hop *hop = &survey->table->hops.at[usage->repair->primary];
	const struct outcome *outcome = &verdict->outcome;

	return (struct audit_case){
		.router = survey->table->router,
		.destination = survey->audit->members[usage->target].first.destination,
		.link = hop->link,
		.via = hop->via,
		.srlg = survey->spt.failure.index,
		.hops = outcome->hops,
		.primary = usage->repair->primary,
		.failure = survey->spt.failure.kind,
		.kind = shortest_of(survey->table, usage->repair)->kind,
		.loops = outcome->loops,
		.expires = !outcome->lost && !outcome->loops && !outcome_arrives(outcome),
		.cost = outcome->cost,
		.optimum = verdict->surviving.distance,
	};
}

static bool try_case(struct survey *survey, const struct usage *usage)
{
	const struct topology *topo = survey->audit->topo;
	struct verdict verdict;

	if (!walk_usage(survey, usage, false, &verdict.outcome))
		return false;
	verdict.intact = reach_target(topo, survey->spt.intact, usage->target);
	verdict.surviving = reach_target(topo, survey->spt.surviving, usage->target);
	verdict.c = case_of(survey, usage, &verdict);
	/* A full-size packet goes another way only where a smaller one takes a tunnel. */
	verdict.full_size = verdict.outcome;
	if (verdict.outcome.tunnelled && verdict_is_measured(&verdict) &&
	    !walk_usage(survey, usage, true, &verdict.full_size))
		return false;
	tally_count(&survey->findings->tally, &verdict, &survey->audit->members[usage->target]);
	return !survey->listing || !verdict_is_listed(&verdict) ||
	       vec_add(&survey->findings->unprotected, verdict.c);
}

/*
 * Tries the cases of the hops from @first up to @end. A failure that has none is not even searched
 * for cuts: whatever it cuts off, some router reaches by a primary hop that it fails.
 */
static bool try_failure(struct survey *survey, uint32_t first, uint32_t end, struct failure failure)
{
	const struct hop *hops = survey->table->hops.at;
	struct spt *spt = &survey->spt;

	if (survey->first_usage[first] == survey->first_usage[end])
		return true;
	spt_fail(spt, failure);
	survey->findings->tally.rerouted += spt->orphan_count;
	if (failure.kind == FAILED_NODE && spt_is_split(spt))
		survey->audit->cut_nodes[failure.index] = true;
	for (uint32_t hop = first; failure.kind == FAILED_LINK && hop < end; hop++)
		if (spt->surviving[hops[hop].via].distance == UNREACHABLE)
			survey->audit->cut_links[failure.index] = true;
	for (uint32_t i = survey->first_usage[first]; i < survey->first_usage[end]; i++)
		if (!try_case(survey, &survey->usages[i]))
			return false;
	return true;
}

/* The hops from @first up to @end are all those of one link: across a LAN, many. */
static bool try_link(struct survey *survey, uint32_t first, uint32_t end)
{
	const struct hop *hops = survey->table->hops.at;
	bool ok =
		try_failure(survey, first, end, (struct failure){ FAILED_LINK, hops[first].link });

	for (uint32_t hop = first; ok && hop < end; hop++)
		ok = try_failure(survey, hop, hop + 1,
				 (struct failure){ FAILED_NODE, hops[hop].via });
	link_srlg_each(member, survey->audit->topo, hops[first].link)
		ok = ok && try_failure(survey, first, end,
				       (struct failure){ FAILED_SRLG, member->group });
	return ok;
}

static bool try_links(struct survey *survey)
{
	const struct hop_list *hops = &survey->table->hops;

	for (uint32_t first = 0, end = 0; first < hops->count; first = end) {
		while (end < hops->count && hops->at[end].link == hops->at[first].link)
			end++;
		if (!try_link(survey, first, end))
			return false;
	}
	return true;
}

/* Routers that are not done count for nothing, so too many cases may be kept, but never too few. */
static bool list_has_room(const struct audit *audit, uint32_t router)
{
	uint64_t listed = 0;

	for (uint32_t before = 0; before < router; before++)
		listed += audit->findings[before].listed;
	return listed < MAX_LISTED_CASES;
}

static bool survey_router(void *context, uint32_t router)
{
	struct run *run = context;
	struct survey survey = { .audit = run->audit,
				 .table = &run->network->tables[router],
				 .findings = &run->audit->findings[router],
				 .listing = list_has_room(run->audit, router) };
	struct arena arena = {};
	bool ok;

	if (!survey.table->hops.count)
		return true;
	survey.walker = walker_new(run->network);
	if (!survey.walker)
		return false;
	walker_use_trails(survey.walker, run->trails);
	ok = spt_make(&survey.spt, &arena, run->audit->topo, router) &&
	     list_usages(&survey, &arena) && try_links(&survey);
	vec_sort(&survey.findings->unprotected, case_compare);
	survey.findings->listed = survey.findings->tally.unprotected;
	survey.findings->tally.steps = walker_steps(survey.walker);
	walker_free(survey.walker);
	arena_free(&arena);
	return ok;
}

/* RFC 7811, 9.1: in the largest island, the router with the least distance to all others. */
static uint32_t find_central_router(const struct network *network)
{
	const struct plan *plan = network->plan;
	const struct island *largest = NULL;
	uint64_t least = UINT64_MAX;
	uint32_t best = NONE;

	vec_each(island, &plan->islands)
		if (!largest || island->count > largest->count)
			largest = island;
	for (uint32_t i = 0; largest && i < largest->count; i++) {
		const uint32_t *members = plan->members + largest->first;
		const struct table *table = &network->tables[members[i]];
		uint64_t sum = 0;

		for (uint32_t j = 0; table->routes && j < largest->count; j++)
			if (!plan->topo->nodes.at[members[j]].lan)
				sum += table->routes[members[j]].distance;
		if (table->routes && (sum < least || (sum == least && members[i] < best))) {
			least = sum;
			best = members[i];
		}
	}
	return best;
}

/* Pairs that links join but no path does, since an overloaded router passes nothing on. */
static uint64_t count_pairs_behind_overload(const struct network *network)
{
	const struct topology *topo = network->plan->topo;
	uint64_t pairs = 0;

	vec_each(part, &topo->parts)
		pairs += (uint64_t)part->routers * (part->routers - 1) / 2;
	for (uint32_t from = 0; from < topo->nodes.count; from++)
		for (uint32_t to = 0; network->tables[from].routes && to < from; to++)
			pairs -= !topo->nodes.at[to].lan &&
				 network->tables[from].routes[to].distance != UNREACHABLE;
	return pairs;
}

int audit_run(struct audit *audit, const struct network *network, progress_fn *progress,
	      struct error *err)
{
	const struct topology *topo = network->plan->topo;
	struct run run = { .audit = audit, .network = network };
	bool ok;

	*audit = (struct audit){ .topo = topo,
				 .central_router = find_central_router(network),
				 .better_root = NONE,
				 .pairs_behind_overload = count_pairs_behind_overload(network) };
	ARENA_NEW(&audit->arena, audit->cut_links, topo->links.count);
	ARENA_NEW(&audit->arena, audit->cut_nodes, topo->nodes.count);
	ARENA_NEW(&audit->arena, audit->findings, topo->nodes.count);
	audit->members = members_make(&audit->arena, topo);
	audit->listing = listing_new(&audit->arena, topo);
	run.trails = trails_new(&audit->arena, network);
	ok = !audit->arena.failed &&
	     run_parallel(topo->nodes.count, survey_router, &run, "walking", progress);
	trails_forget(run.trails);
	if (!ok) {
		audit_free(audit);
		return fail_memory(err);
	}
	/* In the routers' order, so that the result does not depend on the threads. */
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		tally_add(&audit->total, &audit->findings[node].tally);
	return 0;
}

void audit_free(struct audit *audit)
{
	for (uint32_t node = 0; audit->findings && node < audit->topo->nodes.count; node++)
		vec_free(&audit->findings[node].unprotected);
	arena_free(&audit->arena);
	audit->findings = NULL;
}
