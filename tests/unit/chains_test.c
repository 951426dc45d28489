// SPDX-License-Identifier: BSD-2-Clause
/* Every router must find the same chains, in whatever order it has the routers and links. */
#include "support.h"

static char *shuffled(const char *text, uint64_t seed)
{
	char *copy = strdup(text), *lines[256], *rest, *result;
	uint32_t count = 0;
	size_t size;
	FILE *out = open_memstream(&result, &size);

	for (char *line = strtok_r(copy, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
		lines[count++] = line;
	while (count) {
		uint32_t taken = draw(&seed, count);

		fprintf(out, "%s\n", lines[taken]);
		lines[taken] = lines[--count];
	}
	fclose(out);
	free(copy);
	return result;
}

/* Returns how many chains the router's table has. */
static uint32_t check_table(const struct planned *net, const struct chains *chains, uint32_t router)
{
	struct table table;
	struct error err;
	uint32_t found = 0;

	assert_ok(table_make_live(&table, &net->plan, router, &err), err);
	vec_each(repair, &table.repairs) {
		const struct second_repair *second = second_of(&table, repair);
		const struct repair *all[] = {
			repair, second ? &second->repair : repair,
			&table.substitutes[repair - table.repairs.at].carrying
		};

		for (size_t i = 0; i < ARRAY_SIZE(all); i++) {
			if (!all[i]->segments ||
			    single_segment(&net->plan, &table.lists, all[i]->segments))
				continue;
			assert_int_not_equal(
				chain_number(chains, &net->topo, &table.lists, all[i]->segments),
				NONE);
			found++;
		}
	}
	table_free(&table);
	return found;
}

static uint32_t check_network(uint32_t seed, unsigned int features)
{
	char *text = random_topology_text(seed, 20, features), *other = shuffled(text, seed);
	struct planned nets[2];
	struct chains chains[2];
	uint32_t found = 0, self;
	struct error err;

	for (unsigned int i = 0; i < 2; i++) {
		parse_topology(&nets[i].topo, i ? other : text);
		plan_all(&nets[i], i ? METHOD_ALL : METHOD_MRT, GADAG_LOWPOINT);
		self = topology_find(&nets[i].topo, "r0");
		assert_ok(chains_make(&chains[i], &nets[i].plan, self, &err), err);
	}
	if (chains[0].digest != chains[1].digest)
		fail_msg("%sseed %u: the order of the lines changes the chains\n", text, seed);
	for (uint32_t router = 0; router < nets[1].topo.nodes.count; router++)
		if (!nets[1].topo.nodes.at[router].lan && nets[1].plan.nodes[self].island != NONE &&
		    nets[1].plan.nodes[router].island == nets[1].plan.nodes[self].island)
			found += check_table(&nets[1], &chains[1], router);
	for (unsigned int i = 0; i < 2; i++) {
		chains_free(&chains[i]);
		planned_free(&nets[i]);
	}
	free(text);
	free(other);
	return found;
}

static void all_routers_number_every_chain_alike(void **state)
{
	uint32_t found = 0;

	for (uint32_t seed = 0; seed < seeds(200); seed++)
		found += check_network(seed, WITH_MANY_OWNERS | (seed % 2 ? WITH_LANS : 0) |
						     (seed % 3 ? 0 : WITH_SRLGS) |
						     (seed % 5 ? 0 : WITH_PARTIAL_ISLANDS));
	assert_true(found > 1000);
}

/* Too large for chains. Whatever is left must still arrive, and never loop. */
static void one_label_or_a_tree_covers_everything(void **state)
{
	uint64_t segments = 0, trees = 0;

	for (uint32_t seed = 0; seed < seeds(150); seed++) {
		struct planned net;
		struct audit audit;
		struct error err;

		random_topology(&net.topo, seed, 18, WITH_LANS | WITH_TWO_OWNERS);
		assert_ok(plan_make(&net.plan, &net.topo, PLAN_DEFAULTS, &err), err);
		net.plan.labels = seed % LABELS_FOR_CHAINS;
		assert_ok(network_make(&net.network, &net.plan, NULL, &err), err);
		assert_ok(audit_run(&audit, &net.network, NULL, &err), err);
		if (audit.total.unprotected)
			fail_msg("seed %u: %lu cases fail\n", seed, audit.total.unprotected);
		for (const struct table *table = net.network.tables;
		     table < net.network.tables + net.topo.nodes.count; table++)
			vec_each(repair, &table->repairs)
				assert_true(!repair_takes_segment_label(repair) ||
					    (net.plan.labels &&
					     (!repair->segments ||
					      single_segment(&net.plan, &table->lists,
							     repair->segments))));
		segments += audit.total.by_kind[KIND_TILFA];
		trees += audit.total.by_kind[KIND_BLUE] + audit.total.by_kind[KIND_RED];
		audit_free(&audit);
		planned_free(&net);
	}
	assert_true(segments > 1000 && trees > 1000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(all_routers_number_every_chain_alike),
		cmocka_unit_test(one_label_or_a_tree_covers_everything),
	};

	return cmocka_run_group_tests_name("chains", tests, NULL, NULL) != 0;
}
