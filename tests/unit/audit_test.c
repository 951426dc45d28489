// SPDX-License-Identifier: BSD-2-Clause
/*
 * The audit shares its work: between prefixes, between failures and between coloured packets.
 * Here it is held to one that shares none, and searches and walks afresh for every case.
 */
#include <math.h>

#include "support.h"

#define EVERYTHING (WITH_LANS | WITH_MANY_OWNERS | WITH_SRLGS)

struct reference {
	const struct planned *net;
	struct walker *walker;
	struct arena arena;
	struct heap heap;
	uint64_t *distance;
	uint32_t *hops, *intact_hops;
	bool *failed_links, *cut_links, *cut_nodes;
	struct tally tally;
	struct case_list failed, detours;
};

/* Bellman and Ford's way, over the arcs that lie on a shortest path. */
static void count_hops(struct reference *ref, uint32_t root, uint32_t *hops)
{
	const struct topology *topo = &ref->net->topo;

	memset(hops, 0xff, topo->target_count * sizeof(*hops));
	hops[root] = 0;
	for (bool changed = true; changed;) {
		changed = false;
		for (uint32_t node = 0; node < topo->nodes.count; node++) {
			if (hops[node] == NONE || (node != root && topo->nodes.at[node].overload))
				continue;
			arc_each(arc, topo, node) {
				uint32_t beyond = hops[node] + !topo->nodes.at[arc->to].lan;

				if (ref->failed_links[arc->link] || beyond >= hops[arc->to] ||
				    ref->distance[node] + arc->metric != ref->distance[arc->to])
					continue;
				hops[arc->to] = beyond;
				changed = true;
			}
		}
	}
	for (uint32_t target = topo->nodes.count; target < topo->target_count; target++)
		owner_each(owner, topo, target)
			if (ref->distance[owner->node] + owner->metric == ref->distance[target])
				hops[target] = hops[owner->node];
}

static void search(struct reference *ref, uint32_t root, struct failure failure, uint32_t *hops)
{
	const struct topology *topo = &ref->net->topo;
	struct spf_query query = SPF_FROM(root);

	for (uint32_t link = 0; link < topo->links.count; link++)
		ref->failed_links[link] =
			failure.kind == FAILED_SRLG ?
				link_is_in_srlg(topo, link, failure.index) :
				failure.kind == FAILED_LINK && link == failure.index;
	query.without_links = ref->failed_links;
	query.without_node = failure.kind == FAILED_NODE ? failure.index : NONE;
	spf(topo, &ref->heap, query, ref->distance);
	spf_reach_targets(topo, ref->distance);
	count_hops(ref, root, hops);
}

static bool arrives(const struct outcome *outcome)
{
	return !outcome->lost && !outcome->loops && outcome->ttl <= USUAL_TTL;
}

static double stretch_of(const struct audit_case *c)
{
	return (double)c->cost / (double)c->optimum;
}

static unsigned int bucket_of(uint32_t hops, uint32_t primary_hops)
{
	return hops < primary_hops ? 0 : MIN((hops - primary_hops) / 2, HOP_BUCKETS - 1);
}

static void measure(struct reference *ref, struct audit_case c, const struct outcome *small,
		    const struct outcome *large)
{
	const struct destination *destination = &ref->net->topo.destinations.at[c.destination];
	uint32_t optimal = ref->hops[destination->target],
		 primary = ref->intact_hops[destination->target];
	struct tally *tally = &ref->tally;

	if (c.failure == FAILED_NODE) {
		tally->extra_hops[bucket_of(arrives(small) ? c.hops : NONE, primary)]++;
		tally->optimal_extra_hops[bucket_of(optimal, primary)]++;
	}
	tally->optimal_longest = MAX(tally->optimal_longest, optimal);
	if (!small->lost && !small->loops && c.hops > tally->longest.hops)
		tally->longest = c;
	if (arrives(small)) {
		tally->stretch_sum += stretch_of(&c);
		assert_true(c.cost <= c.optimum || vec_add(&ref->detours, c));
	}
	tally->full_size.protectable++;
	if (!arrives(large))
		return;
	c.cost = large->cost + destination->metric;
	tally->full_size.protected ++;
	tally->full_size_stretch_sum += stretch_of(&c);
	tally->worst_full_size_stretch = MAX(tally->worst_full_size_stretch, stretch_of(&c));
}

static void try_case(struct reference *ref, struct audit_case c, const struct repair *repair)
{
	const struct destination *destination = &ref->net->topo.destinations.at[c.destination];
	bool protectable = ref->distance[destination->target] != UNREACHABLE;
	struct outcome by_size[2];

	for (int full_size = false; full_size <= true; full_size++) {
		walker_set_full_size(ref->walker, full_size);
		assert_true(walk(ref->walker, c.router, destination->target, repair,
				 (struct failure){ c.failure, c.srlg }, &by_size[full_size]));
	}
	c.kind = shortest_of(&ref->net->network.tables[c.router], repair)->kind;
	c.loops = by_size->loops;
	c.expires = !by_size->lost && !c.loops && !arrives(by_size);
	c.hops = by_size->hops;
	c.cost = by_size->cost + destination->metric;
	c.optimum = ref->distance[destination->target] + destination->metric;
	ref->tally.by_kind[c.kind] += c.failure == FAILED_LINK;
	ref->tally.loops += c.loops;
	ref->tally.coverage[c.failure].protectable += protectable;
	ref->tally.coverage[c.failure].protected += arrives(by_size);
	if (protectable && c.failure != FAILED_SRLG)
		measure(ref, c, &by_size[false], &by_size[true]);
	if (c.loops || (protectable && !arrives(by_size)))
		assert_true(vec_add(&ref->failed, c));
}

static void try_failure(struct reference *ref, const struct table *table, uint16_t primary,
			struct failure failure)
{
	const struct topology *topo = &ref->net->topo;
	const struct hop *hop = &table->hops.at[primary];
	struct audit_case c = { .router = table->router,
				.link = hop->link,
				.via = hop->via,
				.srlg = failure.index,
				.primary = primary,
				.failure = failure.kind };

	search(ref, table->router, failure, ref->hops);
	if (failure.kind == FAILED_LINK)
		ref->cut_links[hop->link] |= ref->distance[hop->via] == UNREACHABLE;
	for (uint32_t node = 0; failure.kind == FAILED_NODE && node < topo->nodes.count; node++)
		ref->cut_nodes[hop->via] |= node != hop->via && !topo->nodes.at[node].lan &&
					    ref->intact_hops[node] != NONE &&
					    ref->hops[node] == NONE;
	for (; c.destination < topo->destinations.count; c.destination++)
		repair_each(repair, table,
			    &table->routes[topo->destinations.at[c.destination].target])
			if (repair->primary == primary)
				try_case(ref, c, repair);
}

static void audit_afresh(struct reference *ref, const struct planned *net)
{
	const struct topology *topo = &net->topo;

	*ref = (struct reference){ .net = net, .walker = walker_new(&net->network) };
	heap_init(&ref->heap, &ref->arena, topo);
	ARENA_NEW(&ref->arena, ref->distance, topo->target_count);
	ARENA_NEW(&ref->arena, ref->hops, topo->target_count);
	ARENA_NEW(&ref->arena, ref->intact_hops, topo->target_count);
	ARENA_NEW(&ref->arena, ref->failed_links, topo->links.count);
	ARENA_NEW(&ref->arena, ref->cut_links, topo->links.count);
	ARENA_NEW(&ref->arena, ref->cut_nodes, topo->nodes.count);
	assert_true(ref->walker && !ref->arena.failed);
	for (uint32_t router = 0; router < topo->nodes.count; router++) {
		const struct table *table = &net->network.tables[router];

		search(ref, router, (struct failure){ FAILED_NODE, NONE }, ref->intact_hops);
		vec_each(hop, &table->hops) {
			uint16_t index = hop - table->hops.at;

			try_failure(ref, table, index, (struct failure){ FAILED_LINK, hop->link });
			try_failure(ref, table, index, (struct failure){ FAILED_NODE, hop->via });
			link_srlg_each(member, topo, hop->link)
				try_failure(ref, table, index,
					    (struct failure){ FAILED_SRLG, member->group });
		}
	}
}

/* The report has the lengths only of a packet that would arrive. */
static void assert_same_case(const struct audit_case *a, const struct audit_case *b, bool arrive)
{
	assert_true(a->router == b->router && a->destination == b->destination &&
		    a->link == b->link && a->via == b->via && a->failure == b->failure &&
		    a->srlg == b->srlg && a->kind == b->kind && a->loops == b->loops &&
		    a->expires == b->expires && a->optimum == b->optimum);
	if (arrive || a->expires)
		assert_true(a->hops == b->hops && a->cost == b->cost);
}

/* Of equals, the one that was met first comes first. */
static void assert_worst(const struct tally *tally, struct case_list *detours)
{
	assert_int_equal(tally->worst_count, MIN(detours->count, WORST_CASES));
	for (uint32_t i = 0; detours->at && i < tally->worst_count; i++) {
		struct audit_case *worst = detours->at;

		vec_each(c, detours)
			if (stretch_of(c) > stretch_of(worst))
				worst = c;
		assert_same_case(&tally->worst[i], worst, true);
		worst->cost = 0;
	}
}

static void assert_same_tally(const struct tally *got, const struct tally *wanted)
{
	assert_memory_equal(got->coverage, wanted->coverage, sizeof(got->coverage));
	assert_memory_equal(&got->full_size, &wanted->full_size, sizeof(got->full_size));
	assert_memory_equal(got->by_kind, wanted->by_kind, sizeof(got->by_kind));
	assert_memory_equal(got->extra_hops, wanted->extra_hops, sizeof(got->extra_hops));
	assert_memory_equal(got->optimal_extra_hops, wanted->optimal_extra_hops,
			    sizeof(got->extra_hops));
	assert_int_equal(got->loops, wanted->loops);
	assert_int_equal(got->optimal_longest, wanted->optimal_longest);
	assert_true(fabs(audit_stretch(got) - audit_stretch(wanted)) < 1e-11);
	assert_true(fabs(audit_full_size_stretch(got) - audit_full_size_stretch(wanted)) < 1e-11);
	assert_true(got->worst_full_size_stretch == wanted->worst_full_size_stretch);
	assert_same_case(&got->longest, &wanted->longest, true);
}

static struct tally check_audit(const char *text, unsigned int methods, enum gadag_method gadag)
{
	struct case_list failed;
	struct reference ref;
	struct planned net;
	struct audit audit;
	struct error err;

	parse_topology(&net.topo, text);
	plan_all(&net, methods, gadag);
	assert_ok(audit_run(&audit, &net.network, NULL, &err), err);
	audit_afresh(&ref, &net);
	assert_same_tally(&audit.total, &ref.tally);
	assert_worst(&audit.total, &ref.detours);
	list_unprotected(&audit, &failed);
	assert_int_equal(failed.count, ref.failed.count);
	assert_int_equal(audit.total.unprotected, ref.failed.count);
	for (uint32_t i = 0; i < MIN(failed.count, ref.failed.count); i++)
		assert_same_case(&failed.at[i], &ref.failed.at[i], false);
	for (uint32_t link = 0; link < net.topo.links.count; link++)
		assert_int_equal(audit.cut_links[link], ref.cut_links[link]);
	for (uint32_t node = 0; node < net.topo.nodes.count; node++)
		assert_int_equal(audit.cut_nodes[node], ref.cut_nodes[node]);
	vec_free(&failed);
	vec_free(&ref.failed);
	vec_free(&ref.detours);
	walker_free(ref.walker);
	arena_free(&ref.arena);
	audit_free(&audit);
	planned_free(&net);
	return audit.total;
}

static void prefixes_count_as_if_each_were_walked(void **state)
{
	static const unsigned int methods[] = { METHOD_ALL, METHOD_LFA, METHOD_LFA | METHOD_RLFA,
						METHOD_MRT, METHOD_CLASSIC };
	uint64_t cases = 0, walked = 0, unprotected = 0, loops = 0;

	for (uint32_t seed = 0; seed < seeds(300); seed++) {
		char *text = with_alike_prefixes(
			random_topology_text(seed, 14,
					     EVERYTHING | (seed % 2 * WITH_PARTIAL_ISLANDS)),
			seed, 40);
		struct tally tally = check_audit(text, methods[seed % ARRAY_SIZE(methods)],
						 seed % GADAG_METHODS);

		cases += tally.full_size.protectable;
		walked += tally.walked;
		unprotected += tally.unprotected;
		loops += tally.loops;
		free(text);
	}
	assert_true(cases > walked && unprotected > 1000 && loops > 100);
}

/* A ring of at least 40, with a few of all that a colour may meet on its way round. */
static char *long_ring_text(uint64_t seed)
{
	uint32_t count = 40 + (draw(&seed, 2), draw(&seed, 40)), lan = draw(&seed, 3);
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	fputs("lan l id 10.1.0.0\n", out);
	for (uint32_t i = 0; i < count; i++) {
		fprintf(out, "router r%u id 10.0.0.%u%s\n", i, i, draw(&seed, 150) ? "" : " plain");
		fprintf(out, "link r%u r%u metric %u", i, (i + 1) % count, 1 + draw(&seed, 2));
		fprintf(out, draw(&seed, 6) ? "\n" : " srlg g%u\n", i % 3);
		if (!draw(&seed, 6))
			fprintf(out, "link r%u r%u metric 3\n", i, (i + 2) % count);
		if (draw(&seed, 2) < lan)
			fprintf(out, "link r%u l metric %u\n", i, 1 + draw(&seed, 4));
		if (!draw(&seed, 8))
			fprintf(out, "prefix 192.0.%u.0/24 r%u metric %u\n", i % 3, i, i % 5);
	}
	fclose(out);
	return text;
}

static void long_colours_end_as_if_they_were_followed(void **state)
{
	uint32_t longest = 0;

	for (uint32_t seed = 0; seed < seeds(12); seed++) {
		char *text = long_ring_text(seed);
		struct tally tally = check_audit(text, seed % 2 ? METHOD_MRT : METHOD_CLASSIC,
						 seed % GADAG_METHODS);

		longest = MAX(longest, tally.longest.hops);
		free(text);
	}
	assert_true(longest > USUAL_TTL);
}

/* Takes @text over. */
static struct tally work_for(char *text, unsigned int methods)
{
	struct planned net;
	struct audit audit;
	struct error err;

	parse_topology(&net.topo, text);
	plan_all(&net, methods, GADAG_LOWPOINT);
	assert_ok(audit_run(&audit, &net.network, NULL, &err), err);
	audit_free(&audit);
	planned_free(&net);
	free(text);
	return audit.total;
}

static void more_prefixes_take_no_more_walks(void **state)
{
	struct tally few = work_for(with_alike_prefixes(lan_text(10, 1, true), 1, 500), METHOD_ALL),
		     many = work_for(with_alike_prefixes(lan_text(10, 1, true), 1, 5000),
				     METHOD_ALL);

	assert_true(many.full_size.protectable > 9 * few.full_size.protectable);
	assert_int_equal(many.walked, few.walked);
	assert_int_equal(many.rerouted, few.rerouted);
}

/* Twice the routers have four times the cases. Cubic work would grow eightfold. */
static void the_work_for_a_lan_grows_with_its_square(void **state)
{
	for (unsigned int shape = 0; shape < 3; shape++) {
		struct tally half = work_for(lan_text(60, 1 + shape / 2, shape % 2), METHOD_MRT),
			     whole = work_for(lan_text(120, 1 + shape / 2, shape % 2), METHOD_MRT);

		assert_in_range(whole.walked, 3 * half.walked, 5 * half.walked);
		assert_in_range(whole.steps, whole.walked, 5 * half.steps);
		assert_in_range(whole.rerouted, 1, 5 * half.rerouted);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(prefixes_count_as_if_each_were_walked),
		cmocka_unit_test(long_colours_end_as_if_they_were_followed),
		cmocka_unit_test(more_prefixes_take_no_more_walks),
		cmocka_unit_test(the_work_for_a_lan_grows_with_its_square),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
