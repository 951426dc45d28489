// SPDX-License-Identifier: BSD-2-Clause
/* The links of a shared-risk group fail together, from a file and from settings beside an IGP. */
#include "history.h"

#define HISTORIES 60

static void make_network(struct history *h)
{
	for (uint64_t shape = h->number * 0x9e3779b97f4a7c15ULL; h->topo.links.count < 6; shape++) {
		topology_free(&h->topo);
		random_topology(&h->topo, shape, 8, WITH_MANY_OWNERS);
	}
}

/*
 * Each link is in one group at most, so that a path around its group is all that a repair needs.
 * Rumours cannot tell parallel links of one metric apart, so a group takes all or none of those.
 */
static void make_groups(struct history *h, uint64_t *seed)
{
	uint64_t salt = draw(seed, NONE);
	struct error err;

	vec_each(link, &h->topo.links) {
		uint64_t group = mix_digest(mix_digest(salt, link_ids(&h->topo, link)),
					    link->metric[0] + link->metric[1]) %
				 5;

		if (group < 2 || link == h->topo.links.at)
			assert_ok(topology_join_srlg(
					  &h->topo, link - h->topo.links.at,
					  (const char *[]){ "a", "b", "c", "d", "e" }[group],
					  MEMBER_BY_FILE, &err),
				  err);
	}
	assert_ok(topology_index_srlgs(&h->topo, &err), err);
}

static void run_history(struct history *h)
{
	uint64_t seed = h->number;
	struct sim_options options = { h->number % 2 ? ROLE_STATIC : ROLE_BESIDE_IGP, METHOD_ALL,
				       draw(&seed, 2), !draw(&seed, 3), NS_PER_S };

	make_network(h);
	make_groups(h, &seed);
	history_begin(h, options, seed);
	for (uint32_t group = 0; group < srlg_count(&h->topo); group++) {
		h->single_failure = true;
		h->came_back = false;
		sim_set_srlg(&h->sim, group, false);
		history_pass_time(h);
		history_pass_time(h);
		h->single_failure = false;
		sim_set_srlg(&h->sim, group, true);
		history_come_to_rest(h);
	}
	history_end(h);
}

static void a_group_costs_no_packet_that_has_a_path(void **state)
{
	struct totals totals;
	bool few = histories_run(run_history, &totals, HISTORIES);

	assert_int_equal(totals.faulty, 0);
	assert_true(few || (totals.held && totals.repaired > totals.promised / 100));
}

enum {
	S,
	A,
	B,
	C,
	D
};

/* The links from s to a and b share a duct with the one from c to a. */
static void start(struct sim *sim, struct topology *topo, const char *option)
{
	char text[512];

	FORMAT(text,
	       "router s id 1.0.0.1\nrouter a id 1.0.0.2\nrouter b id 1.0.0.3\nrouter c id 1.0.0.4\n"
	       "router d id 1.0.0.5\nlink s a %s\nlink s b %s\nlink c a %s\nlink s c metric 30\n"
	       "link a d\nlink b d metric 11\nlink c d metric 30\n",
	       option, option, option);
	parse_topology(topo, text);
	sim_start(sim, topo, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL }, 1);
	sim_run_until_calm(sim);
	for (uint32_t link = 0; link < 3; link++)
		sim_set_link(sim, link, NONE, false);
	sim_run(sim, 1200 * NS_PER_MS);
}

static void a_group_is_one_failure_to_every_router(void **state)
{
	for (int grouped = false; grouped <= true; grouped++) {
		struct topology topo;
		struct sim sim;

		start(&sim, &topo, grouped ? "srlg duct" : "");
		assert_int_equal(neighbours_count_failures(&sim.routers[S].daemon->core.neighbours),
				 grouped ? 1 : 2);
		assert_int_equal(convergence_is_holding(&sim.routers[S].daemon->core.convergence),
				 grouped);
		router_each(router, &sim)
			assert_int_equal(router->daemon->core.pending_failures, grouped ? 1 : 2);
		sim_free(&sim);
		topology_free(&topo);
	}
}

/* There are more memberships than rumours, and the last are known only to their own routers. */
static void a_router_heeds_its_own_groups_even_if_no_rumour_has_room(void **state)
{
	char text[4096] =
		"router s id 1.0.0.9\nrouter a id 1.0.0.8\nrouter b id 1.0.0.7\nrouter c id 1.0.0.1\n"
		"router d id 1.0.0.2\nlink s a srlg duct\nlink s b srlg duct\nlink a b\n"
		"link s c metric 30\nlink c d\nlink d a\n";
	struct frame frame = sim_frame(&(struct prefix){ addr_from_id(0x01000008), 32 }, 1500);
	struct topology topo;
	struct sim sim;

	for (uint32_t i = 0; i < MAX_RUMOURS; i++)
		format_text(text + strlen(text), sizeof(text) - strlen(text),
			    "link c d metric %u srlg g%u\n", 100 + i, i);
	parse_topology(&topo, text);
	sim_start(&sim, &topo, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL, .idle = true },
		  1);
	sim_run_until_calm(&sim);
	router_each(router, &sim) {
		const struct agreement *agreement = &router->daemon->core.agreement;

		assert_true(!agreement->rumours.overflowed &&
			    (router->node != S || agreement->rumours.lacks_risks));
		assert_false(trees_lack_chains(&agreement->trees[0]));
	}
	sim_set_carriers(&sim, 0, NONE, false);
	sim_set_carriers(&sim, 1, NONE, false);
	assert_int_equal(sim_follow(&sim, S, &frame, false).cost, 50);
	sim_free(&sim);
	topology_free(&topo);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_group_costs_no_packet_that_has_a_path),
		cmocka_unit_test(a_group_is_one_failure_to_every_router),
		cmocka_unit_test(a_router_heeds_its_own_groups_even_if_no_rumour_has_room),
	};

	return cmocka_run_group_tests_name("shared risks", tests, NULL, NULL) != 0;
}
