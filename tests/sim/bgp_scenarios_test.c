// SPDX-License-Identifier: BSD-2-Clause
/* Routers keep to old hops while BGP converges. These are the neighbours that let them down. */
#include "ring.h"
#include "sim.h"

/* r5 reaches the exit r3 by r1 and r2, and without link 1 by r4. */
#define LOPSIDED                                                                                   \
	"router r1 id 1.0.0.1\nrouter r2 id 1.0.0.2\nrouter r3 id 1.0.0.3\nrouter r4 id 1.0.0.4\n" \
	"router r5 id 1.0.0.5\nlink r1 r2\nlink r2 r3\nlink r3 r4 metric 50\nlink r4 r5\nlink r5 r1\n"
#define WITH_DEFAULT LOPSIDED "prefix 0.0.0.0/0 r3\n"
#define HELD_PATH " r5 r1 r2 "

static struct topology topo;
static struct sim sim;

static void start(const char *text)
{
	parse_topology(&topo, text);
	sim_start(&sim, &topo, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL }, 1);
	sim.bgp.protocol = PROTOCOL_BIRD;
	for (uint32_t number = 0; number < MAX_SIM_BGP; number++) {
		sim.bgp.exits[number] = 1U << R3;
		router_each(router, &sim)
			bgp_write(&sim, router, number);
	}
	sim_run_until_calm(&sim);
	sim_run(&sim, 2 * NS_PER_S);
}

static int tear_down(void **state)
{
	sim_free(&sim);
	topology_free(&topo);
	return 0;
}

static struct journey follow(uint32_t from)
{
	struct prefix prefix = bgp_prefix(0);
	struct frame frame = sim_frame(&prefix, 100);
	struct journey journey = sim_follow(&sim, from, &frame, false);

	assert_int_equal(journey.fate, ARRIVED);
	return journey;
}

/* BGP follows the IGP after a moment. */
static void cut(void)
{
	uint32_t without = sim.bgp.without;

	sim.bgp.without = UINT32_MAX;
	sim_set_link(&sim, 1, R2, false);
	sim_run(&sim, NS_PER_S / 4);
	sim.bgp.without = without;
	router_each(router, &sim)
		bgp_schedule(&sim, router->node);
	sim_run(&sim, NS_PER_S / 4);
}

static void cut_and_hold(void)
{
	start(LOPSIDED);
	cut();
	assert_memory_equal(follow(R5).path, HELD_PATH, strlen(HELD_PATH));
}

static void delete_bgp_routes(uint32_t node)
{
	for (uint32_t number = 0; number < MAX_SIM_BGP; number++)
		kernel_delete_route(
			&sim.routers[node].kernel,
			&(struct sim_route){ bgp_prefix(number), .metric = IGP_METRIC });
}

static void a_packet_that_a_partial_table_sends_back_takes_the_new_route(void **state)
{
	start(WITH_DEFAULT);
	cut();
	kernel_delete_route(&sim.routers[R1].kernel,
			    &(struct sim_route){ bgp_prefix(0), .metric = IGP_METRIC });
	sim_run(&sim, NS_PER_S / 5);
	assert_string_equal(follow(R5).path, " r5 r1 r5 r4 r3");
}

static void all_let_go_when_a_daemon_restarts(void **state)
{
	cut_and_hold();
	daemon_start(&sim, &sim.routers[R1]);
	sim_run(&sim, NS_PER_S / 5);
	assert_string_equal(follow(R5).path, " r5 r4 r3");
}

static void or_when_one_stops_running(void **state)
{
	cut_and_hold();
	sim.routers[R1].stopped = true;
	sim_run(&sim, 2 * NS_PER_S);
	assert_string_equal(follow(R5).path, " r5 r4 r3");
}

static void or_when_a_router_loses_its_bgp_sessions(void **state)
{
	cut_and_hold();
	delete_bgp_routes(R1);
	sim_run(&sim, NS_PER_S / 5);
	assert_string_equal(follow(R5).path, " r5 r4 r3");
}

static void or_when_one_has_only_a_default_route_and_that_moves(void **state)
{
	start(WITH_DEFAULT);
	sim.bgp.without = 1U << R1;
	delete_bgp_routes(R1);
	sim_run_until_calm(&sim);
	cut();
	assert_string_equal(follow(R5).path, " r5 r4 r3");
}

/* Those trees still have the link, and a packet that was carried on them would be lost there. */
static void a_topology_without_the_failure_brings_no_new_trees(void **state)
{
	struct world stale;

	start(LOPSIDED);
	stale = sim.world;
	stale.extra_prefixes = 1;
	sim_set_link(&sim, 1, R2, false);
	sim.agenda.count = 0;
	sim_run(&sim, NS_PER_S / 10);
	router_each(router, &sim) {
		router->database = stale;
		router->unread_database = true;
	}
	sim_run(&sim, 5 * NS_PER_S);
	sim_announce(&sim);
	for (unsigned int i = 0; i < 300; i++) {
		sim_run(&sim, NS_PER_MS);
		follow(R5);
	}
	assert_memory_equal(follow(R5).path, HELD_PATH, strlen(HELD_PATH));
}

/* As two border routers do, of which r5 has chosen an exit behind r1. */
static void of_two_routers_that_lead_to_the_exit_the_nearer_gets_the_repair(void **state)
{
	struct sim_route route = { bgp_prefix(0), PROTOCOL_BIRD, .metric = IGP_METRIC,
				   .hop_count = 1, .exit = { 4, { 192, 0, 2, 1 } } };
	const struct binding *binding;

	start(LOPSIDED "prefix 192.0.2.1/32 r2 metric 1\nprefix 192.0.2.1/32 r5 metric 90\n");
	route.hops[0] =
		(struct next_hop){ LINK_IFINDEX(0), sim_address(&sim, 0, R2, IPV4), .weight = 1 };
	kernel_want_route(&sim, &sim.routers[R1].kernel, route);
	sim_run_until_calm(&sim);
	binding = &sim.routers[R1].daemon->core.binding;
	assert_int_equal(
		binding_nexthop(binding, binding_match(binding, &route.prefix.addr)->nexthop)
			->carried_to,
		topo.nodes.at[R2].id);
}

#define TEST(name) cmocka_unit_test_teardown(name, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_packet_that_a_partial_table_sends_back_takes_the_new_route),
		TEST(all_let_go_when_a_daemon_restarts),
		TEST(or_when_one_stops_running),
		TEST(or_when_a_router_loses_its_bgp_sessions),
		TEST(or_when_one_has_only_a_default_route_and_that_moves),
		TEST(a_topology_without_the_failure_brings_no_new_trees),
		TEST(of_two_routers_that_lead_to_the_exit_the_nearer_gets_the_repair),
	};

	return cmocka_run_group_tests_name("BGP scenarios", tests, NULL, NULL);
}
