// SPDX-License-Identifier: BSD-2-Clause
/* Enumerates the cases, one router at a time, and adds up their outcomes. */
#include "audit.h"
#include "spf.h"

static bool make_table(void *context, uint32_t node)
{
	struct network *network = context;
	struct error err;

	return network->plan->topo->nodes.at[node].lan ||
	       !table_make(&network->tables[node], network->plan, node, &err);
}

int network_make(struct network *network, const struct plan *plan, progress_fn *progress,
		 struct error *err)
{
	const struct topology *topo = plan->topo;

	*network = (struct network){ .plan = plan };
	if ((uint64_t)topo->nodes.count * topo->target_count > MAX_AUDIT_ROUTES)
		return fail(
			err,
			"%u routers with %u routes each are over an audit's limit of %u routes in all",
			topo->router_count, topo->target_count, MAX_AUDIT_ROUTES);
	network->tables = calloc(topo->nodes.count, sizeof(*network->tables));
	if (network->tables &&
	    run_parallel(topo->nodes.count, make_table, network, "planning", progress))
		return 0;
	network_free(network);
	return fail_memory(err);
}

void network_free(struct network *network)
{
	for (uint32_t node = 0; network->tables && node < network->plan->topo->nodes.count; node++)
		table_free(&network->tables[node]);
	free(network->tables);
	network->tables = NULL;
}

struct run {
	const struct network *network;
	struct tally *tallies; /* by router */
	atomic_bool *cut_links, *cut_nodes;
	atomic_uint listed;
};

/* One router's share of a run. */
struct survey {
	struct run *run;
	const struct topology *topo;
	const struct table *table;
	struct tally *tally;
	struct walker *walker;
	struct heap heap;
	uint64_t *intact, *surviving; /* distances */
	uint32_t *intact_hops, *surviving_hops;
	struct failure failure;
	bool *failed_links; /* of a shared-risk group */
};

static double stretch_of(const struct audit_case *c)
{
	return (double)c->cost / (double)c->optimum;
}

static void rank_case(struct tally *tally, const struct audit_case *c)
{
	uint32_t i = tally->worst_count;

	if (c->cost <= c->optimum)
		return;
	tally->worst_count += i < WORST_CASES;
	for (; i && stretch_of(&tally->worst[i - 1]) < stretch_of(c); i--)
		if (i < WORST_CASES)
			tally->worst[i] = tally->worst[i - 1];
	if (i < WORST_CASES)
		tally->worst[i] = *c;
}

/* The fewest hops of any shortest path to each target. */
static void count_hops(const struct survey *survey, const uint64_t *distance, uint32_t *hops)
{
	const struct topology *topo = survey->topo;
	struct heap heap = survey->heap;
	uint32_t self = survey->table->router;

	for (uint32_t node = 0; node < topo->nodes.count; node++) {
		hops[node] = node == self ? 0 : NONE;
		if (node != self && distance[node] != UNREACHABLE)
			heap_push(&heap, distance[node], topo->nodes.at[node].lan, node);
	}
	while (heap.count) {
		uint64_t reached;
		uint32_t node = heap_pop(&heap, &reached);

		arc_each(arc, topo, node)
			if (distance[arc->to] + arc->back_metric == reached &&
			    (distance == survey->intact || survey->failure.kind != FAILED_LINK ||
			     arc->link != survey->failure.index) &&
			    hops[arc->to] != NONE &&
			    (arc->to == self || !topo->nodes.at[arc->to].overload))
				hops[node] =
					MIN(hops[node], hops[arc->to] + !topo->nodes.at[node].lan);
	}
	for (uint32_t target = topo->nodes.count; target < topo->target_count; target++)
		owner_each(owner, topo, target)
			if (distance[owner->node] + owner->metric == distance[target])
				hops[target] = hops[owner->node];
}

static unsigned int hop_bucket(uint32_t hops, uint32_t primary_hops)
{
	return hops < primary_hops ? 0 : MIN((hops - primary_hops) / 2, HOP_BUCKETS - 1);
}

static bool arrives(const struct outcome *outcome)
{
	return !outcome->lost && !outcome->loops && outcome->ttl <= USUAL_TTL;
}

static void note_length(struct tally *tally, const struct audit_case *c)
{
	if (c->hops > tally->longest.hops)
		tally->longest = *c;
}

/* A packet that fits no tunnel takes another path only where a smaller one takes a tunnel. */
static bool record_full_size(struct survey *survey, struct audit_case c,
			     const struct repair *repair, struct outcome outcome)
{
	const struct destination *destination = &survey->topo->destinations.at[c.destination];
	struct tally *tally = survey->tally;
	bool ok = true;

	if (outcome.tunnelled) {
		walker_set_full_size(survey->walker, true);
		ok = walk(survey->walker, c.router, destination->target, repair, survey->failure,
			  &outcome);
		walker_set_full_size(survey->walker, false);
	}
	c.cost = outcome.cost + destination->metric;
	tally->full_size.protectable++;
	if (arrives(&outcome)) {
		tally->full_size.protected ++;
		tally->full_size_stretch_sum += stretch_of(&c);
		tally->worst_full_size_stretch =
			MAX(tally->worst_full_size_stretch, stretch_of(&c));
	}
	return ok;
}

static void record_length(struct survey *survey, const struct audit_case *c,
			  const struct outcome *outcome)
{
	uint32_t target = survey->topo->destinations.at[c->destination].target;
	uint32_t primary_hops = survey->intact_hops[target];
	struct tally *tally = survey->tally;

	if (c->failure == FAILED_NODE) {
		tally->extra_hops[hop_bucket(arrives(outcome) ? outcome->hops : NONE,
					     primary_hops)]++;
		tally->optimal_extra_hops[hop_bucket(survey->surviving_hops[target],
						     primary_hops)]++;
	}
	tally->optimal_longest = MAX(tally->optimal_longest, survey->surviving_hops[target]);
	if (!outcome->lost && !outcome->loops)
		note_length(tally, c);
	if (arrives(outcome)) {
		tally->stretch_sum += stretch_of(c);
		rank_case(tally, c);
	}
}

static bool try_case(struct survey *survey, struct audit_case c, const struct repair *repair)
{
	const struct destination *destination = &survey->topo->destinations.at[c.destination];
	bool protectable = survey->surviving[destination->target] != UNREACHABLE;
	struct tally *tally = survey->tally;
	struct outcome outcome;

	if (!walk(survey->walker, c.router, destination->target, repair, survey->failure, &outcome))
		return false;
	c.loops = outcome.loops;
	c.expires = !outcome.lost && !outcome.loops && !arrives(&outcome);
	c.hops = outcome.hops;
	c.cost = outcome.cost + destination->metric;
	c.optimum = survey->surviving[destination->target] + destination->metric;
	tally->loops += c.loops;
	tally->coverage[c.failure].protectable += protectable;
	tally->coverage[c.failure].protected += arrives(&outcome);
	if (protectable && c.failure != FAILED_SRLG) {
		record_length(survey, &c, &outcome);
		if (!record_full_size(survey, c, repair, outcome))
			return false;
	}
	if (arrives(&outcome) || (!protectable && !c.loops) ||
	    survey->run->listed >= MAX_LISTED_CASES)
		return true;
	survey->run->listed++;
	return vec_add(&tally->failed, c);
}

static void note_cuts(struct survey *survey, const struct hop *hop)
{
	const struct topology *topo = survey->topo;

	if (survey->failure.kind == FAILED_LINK && survey->surviving[hop->via] == UNREACHABLE)
		survey->run->cut_links[hop->link] = true;
	for (uint32_t node = 0; survey->failure.kind == FAILED_NODE && node < topo->nodes.count;
	     node++)
		if (node != hop->via && !topo->nodes.at[node].lan &&
		    survey->intact[node] != UNREACHABLE && survey->surviving[node] == UNREACHABLE)
			survey->run->cut_nodes[hop->via] = true;
}

static void find_surviving_paths(struct survey *survey)
{
	struct spf_query query = SPF_FROM(survey->table->router);
	const struct topology *topo = survey->topo;
	struct failure failure = survey->failure;

	if (failure.kind == FAILED_SRLG) {
		memset(survey->failed_links, false, topo->links.count);
		srlg_link_each(member, topo, failure.index)
			survey->failed_links[member->link] = true;
		query.without_links = survey->failed_links;
	} else {
		*(failure.kind == FAILED_LINK ? &query.without_link : &query.without_node) =
			failure.index;
	}
	spf(topo, &survey->heap, query, survey->surviving);
	spf_reach_targets(topo, survey->surviving);
	if (failure.kind != FAILED_SRLG)
		count_hops(survey, survey->surviving, survey->surviving_hops);
}

static bool try_failure(struct survey *survey, uint32_t index, struct failure failure)
{
	const struct table *table = survey->table;
	const struct topology *topo = survey->topo;
	const struct hop *hop = &table->hops.at[index];

	survey->failure = failure;
	find_surviving_paths(survey);
	note_cuts(survey, hop);
	vec_each(destination, &topo->destinations)
		repair_each(repair, table, &table->routes[destination->target]) {
			struct audit_case c = { .router = table->router,
						.destination = destination - topo->destinations.at,
						.link = hop->link,
						.via = hop->via,
						.srlg = failure.index,
						.failure = failure.kind,
						.kind = shortest_of(table, repair)->kind };

			if (repair->primary != index)
				continue;
			survey->tally->by_kind[c.kind] += failure.kind == FAILED_LINK;
			if (!try_case(survey, c, repair))
				return false;
		}
	return true;
}

static bool try_hop(struct survey *survey, uint32_t index)
{
	const struct hop *hop = &survey->table->hops.at[index];
	bool ok = try_failure(survey, index, (struct failure){ FAILED_LINK, hop->link }) &&
		  try_failure(survey, index, (struct failure){ FAILED_NODE, hop->via });

	link_srlg_each(member, survey->topo, hop->link)
		ok = ok &&
		     try_failure(survey, index, (struct failure){ FAILED_SRLG, member->group });
	return ok;
}

static bool survey_router(void *context, uint32_t router)
{
	struct run *run = context;
	const struct topology *topo = run->network->plan->topo;
	struct survey survey = { .run = run,
				 .topo = topo,
				 .table = &run->network->tables[router],
				 .tally = &run->tallies[router] };
	struct arena arena = {};
	bool ok;

	if (!survey.table->hops.count)
		return true;
	survey.walker = walker_new(run->network);
	heap_init(&survey.heap, &arena, topo);
	ARENA_NEW(&arena, survey.intact, topo->target_count);
	ARENA_NEW(&arena, survey.surviving, topo->target_count);
	ARENA_NEW(&arena, survey.intact_hops, topo->target_count);
	ARENA_NEW(&arena, survey.surviving_hops, topo->target_count);
	ARENA_SCRATCH(&arena, survey.failed_links, topo->links.count);
	ok = survey.walker && !arena.failed;
	if (ok) {
		spf(topo, &survey.heap, SPF_FROM(router), survey.intact);
		spf_reach_targets(topo, survey.intact);
		count_hops(&survey, survey.intact, survey.intact_hops);
	}
	for (uint32_t hop = 0; ok && hop < survey.table->hops.count; hop++)
		ok = try_hop(&survey, hop);
	walker_free(survey.walker);
	arena_free(&arena);
	return ok;
}

static bool add_tally(struct tally *total, struct tally *part)
{
	bool ok = true;

	for (enum failure_kind kind = FAILED_LINK; kind < FAILURE_KINDS; kind++) {
		total->coverage[kind].protectable += part->coverage[kind].protectable;
		total->coverage[kind].protected += part->coverage[kind].protected;
	}
	total->loops += part->loops;
	total->stretch_sum += part->stretch_sum;
	total->full_size_stretch_sum += part->full_size_stretch_sum;
	total->worst_full_size_stretch =
		MAX(total->worst_full_size_stretch, part->worst_full_size_stretch);
	total->full_size.protectable += part->full_size.protectable;
	total->full_size.protected += part->full_size.protected;
	note_length(total, &part->longest);
	total->optimal_longest = MAX(total->optimal_longest, part->optimal_longest);
	for (enum repair_kind kind = KIND_NONE; kind < KINDS; kind++)
		total->by_kind[kind] += part->by_kind[kind];
	for (unsigned int i = 0; i < HOP_BUCKETS; i++) {
		total->extra_hops[i] += part->extra_hops[i];
		total->optimal_extra_hops[i] += part->optimal_extra_hops[i];
	}
	for (uint32_t i = 0; i < part->worst_count; i++)
		rank_case(total, &part->worst[i]);
	vec_each(c, &part->failed)
		ok = ok && vec_add(&total->failed, *c);
	vec_free(&part->failed);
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

int audit_run(struct audit *audit, const struct network *network, progress_fn *progress,
	      struct error *err)
{
	const struct topology *topo = network->plan->topo;
	struct run run = { .network = network };
	bool ok;

	*audit = (struct audit){ .central_router = find_central_router(network) };
	run.cut_links = ARENA_NEW(&audit->arena, audit->cut_links, topo->links.count);
	run.cut_nodes = ARENA_NEW(&audit->arena, audit->cut_nodes, topo->nodes.count);
	ARENA_NEW(&audit->arena, run.tallies, topo->nodes.count);
	ok = !audit->arena.failed &&
	     run_parallel(topo->nodes.count, survey_router, &run, "walking", progress);
	/* In the routers' order, so that the result does not depend on the threads. */
	for (uint32_t node = 0; run.tallies && node < topo->nodes.count; node++)
		ok &= add_tally(&audit->total, &run.tallies[node]);
	if (ok)
		return 0;
	audit_free(audit);
	return fail_memory(err);
}

void audit_free(struct audit *audit)
{
	vec_free(&audit->total.failed);
	arena_free(&audit->arena);
}

double audit_stretch(const struct tally *tally)
{
	uint64_t cases =
		tally->coverage[FAILED_LINK].protected + tally->coverage[FAILED_NODE].protected;

	return cases ? tally->stretch_sum / (double)cases : 1;
}

double audit_full_size_stretch(const struct tally *tally)
{
	return tally->full_size.protected ?
		       tally->full_size_stretch_sum / (double)tally->full_size.protected :
		       1;
}

double audit_worst_stretch(const struct tally *tally)
{
	return tally->worst_count ? stretch_of(&tally->worst[0]) : 1;
}

double coverage_percent(const struct coverage *coverage)
{
	/* Rounded down, so that 100.00 means all. */
	uint64_t hundredths =
		coverage->protectable ? coverage->protected * 10000 / coverage->protectable : 10000;

	return (double)hundredths / 100;
}
