// SPDX-License-Identifier: BSD-2-Clause
/* Chosen situations for the hellos. */
#include "ring.h"
#include "sim.h"

#define CHORDED RING "link r1 r4 metric 25\nlink r3 r5 metric 25\n"

static struct topology topo;
static struct sim sim;

static void start(const char *text, enum router_role role)
{
	parse_topology(&topo, text);
	sim_start(&sim, &topo, (struct sim_options){ role, METHOD_MRT }, 1);
	sim_run_until_calm(&sim);
}

static int tear_down(void **state)
{
	sim_free(&sim);
	topology_free(&topo);
	return 0;
}

static struct agreement *agreement_at(uint32_t router)
{
	return &sim.routers[router].daemon->core.agreement;
}

static uint64_t trees_at(uint32_t router)
{
	return agreement_at(router)->trees[0].planned->numbering.digest;
}

/* But for the chains of its newest topology, which some have and some do not. */
static uint32_t generations_at(uint32_t router)
{
	const struct agreement *agreement = agreement_at(router);
	uint32_t chains =
		generation_of_chains(&agreement->generations, &agreement->model->planned[0]);
	uint32_t count = 0;

	for (uint32_t i = 0; i < MAX_GENERATIONS; i++)
		count += i != chains && sim.routers[router].machine.generations[i].count > 0;
	return count;
}

static void learn(uint32_t router)
{
	sim_schedule(&sim, 0, IGP_LEARNS, router, 0);
	sim_run(&sim, 10 * NS_PER_MS);
}

static struct journey follow(uint32_t from, uint32_t to)
{
	struct frame frame =
		sim_frame(&(struct prefix){ addr_from_id(topo.nodes.at[to].id), 32 }, 1500);

	return sim_follow(&sim, from, &frame, false);
}

static void old_trees_stay_for_as_long_as_one_router_has_no_others(void **state)
{
	uint64_t old;

	start(RING, ROLE_STATIC);
	old = trees_at(R1);
	sim_set_link(&sim, 0, R2, false);
	/* More files than there is room for generations. */
	for (uint32_t metric = 11; metric < 11 + 2 * MAX_GENERATIONS; metric++) {
		sim.world.metric[4][0] = metric;
		for (uint32_t router = R1; router < R5; router++)
			learn(router);
		assert_true(follow(R1, R2).fate == ARRIVED && follow(R2, R1).fate == ARRIVED);
	}
	sim_run(&sim, 3600 * NS_PER_S);
	assert_true(trees_at(R2) == old && generations_at(R2) == 2);
	learn(R5);
	sim_run(&sim, 4 * NS_PER_S);
	router_each(router, &sim)
		assert_true(trees_at(router->node) != old && generations_at(router->node) == 1 &&
			    !router->daemon->core.older.count);
	assert_int_equal(follow(R1, R2).fate, ARRIVED);
}

static void a_link_that_has_left_the_file_carries_the_old_trees(void **state)
{
	start(RING, ROLE_STATIC);
	sim_set_link(&sim, 0, R2, false);
	sim.world.unlisted[3] = true;
	learn(R4);
	sim_run(&sim, 60 * NS_PER_S);
	assert_true(follow(R1, R2).fate == ARRIVED && follow(R2, R1).fate == ARRIVED);
}

static void beside_an_igp_one_router_that_differs_holds_the_others_up_only_for_a_while(void **state)
{
	uint64_t old;

	start(RING, ROLE_BESIDE_IGP);
	old = trees_at(R1);
	sim.world.metric[4][0] = 11;
	for (uint32_t router = R1; router < R5; router++)
		learn(router);
	sim_run(&sim, 25 * NS_PER_S);
	assert_true(trees_at(R1) == old);
	sim_run(&sim, 10 * NS_PER_S);
	assert_true(trees_at(R1) != old && agreement_at(R1)->trees[0].disputed);
}

static void each_link_that_drops_marks_is_planned_around_and_taken_back(void **state)
{
	uint64_t whole;

	start(CHORDED, ROLE_STATIC);
	whole = trees_at(R1);
	for (uint32_t link = 2; link < topo.links.count; link++) {
		sim.world.drops_marks[link] = true;
		sim_run_until_calm(&sim);
		sim_set_link(&sim, 0, R2, false);
		assert_true(trees_at(R1) != whole && follow(R1, R2).fate == ARRIVED &&
			    follow(R2, R1).fate == ARRIVED);
		sim_set_link(&sim, 0, R2, true);
		sim.world.drops_marks[link] = false;
		sim_run_until_calm(&sim);
		assert_true(trees_at(R1) == whole && !agreement_at(R2)->rumours.count);
	}
}

static void a_router_leaves_only_when_no_tree_in_use_has_it(void **state)
{
	start(CHORDED, ROLE_BESIDE_IGP);
	daemon_leave(&sim, &sim.routers[R5]);
	sim.agenda.count = 0; /* the IGP never tells */
	for (uint32_t steps = 0; !sim.routers[R5].removed; steps++) {
		assert_true(steps < 200);
		sim_run(&sim, 10 * NS_PER_MS);
	}
	for (uint32_t router = R1; router < R5; router++)
		assert_true(agreement_at(router)->trees[0].planned->area->topo.nodes.at[R5].plain);
	sim_set_carriers(&sim, 0, NONE, false);
	assert_true(follow(R1, R2).fate == ARRIVED && follow(R2, R1).fate == ARRIVED);
}

/* Its topology has never had the leaving router as a member. */
static void a_neighbour_that_boots_meanwhile_does_not_hold_up_the_leaving(void **state)
{
	start(CHORDED, ROLE_BESIDE_IGP);
	sim_set_router(&sim, R1, false);
	daemon_remove(&sim, &sim.routers[R1]);
	sim_run(&sim, 500 * NS_PER_MS);
	daemon_leave(&sim, &sim.routers[R5]);
	sim_set_router(&sim, R1, true);
	sim_run(&sim, 2 * NS_PER_S);
	assert_false(sim.routers[R5].removed);
	daemon_start(&sim, &sim.routers[R1]);
	sim_run(&sim, 10 * NS_PER_S);
	assert_true(sim.routers[R5].removed);
}

static bool loops_while_reloading(const uint32_t order[5])
{
	bool loops = false;

	start(RING, ROLE_STATIC);
	sim_set_link(&sim, 0, R2, false);
	sim.world.unlisted[0] = true;
	for (uint32_t i = 0; i < 5; i++) {
		learn(order[i]);
		for (uint32_t pair = 0; pair < 25; pair++)
			loops |= pair / 5 != pair % 5 && follow(pair / 5, pair % 5).fate != ARRIVED;
	}
	return loops;
}

/* The order that docs/operating.md gives. */
static void a_link_leaves_the_file_without_a_loop_if_the_furthest_reload_first(void **state)
{
	assert_true(loops_while_reloading((uint32_t[]){ R1, R2, R3, R5, R4 }));
	tear_down(state);
	assert_false(loops_while_reloading((uint32_t[]){ R4, R3, R5, R1, R2 }));
}

static void hear_mutant(uint64_t *seed)
{
	struct agreement *agreement = agreement_at(R1);
	struct neighbour sender = agreement_at(R2)->peers.neighbours->at[draw(seed, 2)];
	union heard heard = { .record = { sim.now, LINK_IFINDEX(0), .is_ping = !draw(seed, 20) } };
	struct hello hello;

	sender.greetings = GREET_HELLO;
	agreement_hello(agreement_at(R2), &sender, &hello);
	hello_write(&hello, heard.record.bytes);
	for (uint32_t i = HELLO_SIZE(hello.offer_count, 0); i < MAX_HELLO; i++)
		heard.record.bytes[i] = i % 4 ? draw(seed, 6) : draw(seed, 3);
	for (uint32_t flips = 1 + draw(seed, 3); flips; flips--)
		heard.record.bytes[draw(seed, 32)] ^= 1 << draw(seed, 8);
	heard.record.length = draw(seed, 4) ? MAX_HELLO : draw(seed, MAX_HELLO);
	sim_mac(0, R2, heard.record.mac);
	agreement_hear(agreement, &heard.record, sim.now);
}

static void damaged_hellos_leave_no_lasting_trace(void **state)
{
	uint64_t seed = 1, trees;

	start(RING, ROLE_BESIDE_IGP);
	trees = trees_at(R1);
	for (uint32_t i = 0; i < 3000; i++) {
		hear_mutant(&seed);
		daemon_run_turns(&sim, &sim.routers[R1]);
		sim_run(&sim, NS_PER_MS);
	}
	sim_run(&sim, 5 * NS_PER_S);
	sim_run_until_calm(&sim);
	sim_set_link(&sim, 4, R5, false);
	assert_true(trees_at(R1) == trees && !agreement_at(R4)->rumours.count &&
		    follow(R1, R5).fate == ARRIVED);
}

#define TEST(name) cmocka_unit_test_teardown(name, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(old_trees_stay_for_as_long_as_one_router_has_no_others),
		TEST(a_link_that_has_left_the_file_carries_the_old_trees),
		TEST(beside_an_igp_one_router_that_differs_holds_the_others_up_only_for_a_while),
		TEST(each_link_that_drops_marks_is_planned_around_and_taken_back),
		TEST(a_router_leaves_only_when_no_tree_in_use_has_it),
		TEST(a_neighbour_that_boots_meanwhile_does_not_hold_up_the_leaving),
		TEST(a_link_leaves_the_file_without_a_loop_if_the_furthest_reload_first),
		TEST(damaged_hellos_leave_no_lasting_trace),
	};

	return cmocka_run_group_tests_name("agreement", tests, NULL, NULL);
}
