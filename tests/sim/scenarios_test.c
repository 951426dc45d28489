// SPDX-License-Identifier: BSD-2-Clause
/* Chosen situations in the simulator, and proof that it sees a loss and a loop. */
#include <linux/rtnetlink.h>

#include "ring.h"
#include "sim.h"

static struct topology topo;
static struct sim sim;

static void start(const char *text, struct sim_options options)
{
	parse_topology(&topo, text);
	sim_start(&sim, &topo, options, 1);
	sim_run_until_calm(&sim);
}

static int tear_down(void **state)
{
	if (sim.routers)
		sim_free(&sim);
	sim.routers = NULL;
	topology_free(&topo);
	return 0;
}

static struct prefix loopback(uint32_t node)
{
	return (struct prefix){ addr_from_id(topo.nodes.at[node].id), 32 };
}

static struct journey follow(uint32_t from, uint32_t to, bool own)
{
	struct prefix prefix = loopback(to);
	struct frame frame = sim_frame(&prefix, 100);

	return sim_follow(&sim, from, &frame, own);
}

static void expect_path(uint32_t from, uint32_t to, const char *path)
{
	for (int own = false; own <= true; own++) {
		struct journey journey = follow(from, to, own);

		assert_string_equal(journey.path, path);
		assert_int_equal(journey.fate, ARRIVED);
	}
}

static void steer(uint32_t router, uint32_t to, uint32_t link, struct addr gateway)
{
	kernel_set_route(
		&sim.routers[router].kernel,
		(struct sim_route){ loopback(to), RTPROT_STATIC, .metric = 1, .hop_count = 1,
				    .hops = { { LINK_IFINDEX(link), gateway, .weight = 1 } } });
}

static const struct nexthop *nexthop_at(uint32_t router, uint32_t to)
{
	const struct binding *binding = &sim.routers[router].daemon->core.binding;
	struct prefix prefix = loopback(to);

	return binding_nexthop(binding, binding_match(binding, &prefix.addr)->nexthop);
}

static void learn(uint32_t router)
{
	sim_schedule(&sim, 0, IGP_LEARNS, router, 0);
	sim_run(&sim, 200 * NS_PER_MS);
}

/* The test then tells each router's IGP by itself. */
static void cut_in_silence(uint32_t link, uint32_t node)
{
	sim_set_link(&sim, link, node, false);
	sim.agenda.count = 0;
}

static void it_sees_the_loss_without_repairs(void **state)
{
	start(RING, (struct sim_options){ ROLE_STATIC, 0 });
	sim_set_link(&sim, 0, R2, false);
	assert_int_equal(follow(R1, R2, false).fate, DROPPED);
}

static void it_sees_a_coloured_loop(void **state)
{
	const struct label_array *labels;

	start(RING, (struct sim_options){ ROLE_STATIC, METHOD_MRT });
	sim_set_link(&sim, 0, R2, false);
	assert_int_equal(follow(R1, R2, false).fate, ARRIVED);
	labels = &sim.routers[R4].machine.labels[0];
	for (uint32_t i = 0; i + RED < labels->count; i += COLOURS) {
		struct map_label blue = labels->at[i + BLUE];

		labels->at[i + BLUE] = labels->at[i + RED];
		labels->at[i + RED] = blue;
	}
	assert_int_equal(follow(R1, R2, false).fate, LOOPED_MARKED);
}

/* No packet has seen the cut, and netlink has not told of it, when the new route comes. */
static void the_repair_is_held_until_the_neighbour_has_its_route(void **state)
{
	start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_MRT, true, true });
	cut_in_silence(0, R2);
	learn(R1);
	assert_true(convergence_is_holding(&sim.routers[R1].daemon->core.convergence));
	assert_true(follow(R1, R2, true).fate == ARRIVED && follow(R1, R2, false).repaired);
	for (uint32_t router = R2; router <= R5; router++)
		learn(router);
	sim_run(&sim, NS_PER_S);
	expect_path(R1, R2, " r1 r5 r4 r3 r2");
}

/* The far end's news is in the database long before the IGP acts. r1 has two hops to r3. */
static void an_equal_cost_route_that_loses_a_hop_does_not_begin_the_hold(void **state)
{
	start("router r1 id 1.0.0.1\nrouter r2 id 1.0.0.2\nrouter r3 id 1.0.0.3\n"
	      "router r4 id 1.0.0.4\nlink r1 r2\nlink r2 r3\nlink r3 r4\nlink r4 r1\n",
	      (struct sim_options){ ROLE_BESIDE_IGP, METHOD_MRT });
	cut_in_silence(0, R2);
	assert_true(follow(R1, R2, false).repaired);
	sim.routers[R1].database = sim.world;
	sim_schedule(&sim, 0, DAEMON_READS, R1, 0);
	sim_run(&sim, 2 * NS_PER_S);
	assert_non_null(sim.routers[R1].daemon->core.pending);
	learn(R1);
	assert_true(convergence_is_holding(&sim.routers[R1].daemon->core.convergence));
	assert_true(follow(R1, R2, true).fate == ARRIVED && follow(R1, R2, false).repaired);
}

static void a_steered_hop_is_held_too_and_its_repair_is_not_sent_back(void **state)
{
	start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL });
	steer(R1, R2, 4, sim_address(&sim, 4, R5, IPV4));
	steer(R5, R2, 3, sim_address(&sim, 3, R4, IPV4));
	sim_run_until_calm(&sim);
	expect_path(R1, R2, " r1 r5 r4 r3 r2");
	cut_in_silence(3, R5);
	sim_run(&sim, NS_PER_S);
	assert_true(follow(R1, R2, false).fate == ARRIVED && follow(R5, R2, true).fate == ARRIVED);
}

static void the_planned_hops_failure_does_not_move_a_steered_prefix(void **state)
{
	start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL, .lag_ns = NS_PER_S });
	steer(R1, R3, 4, sim_address(&sim, 4, R5, IPV4));
	sim_run_until_calm(&sim);
	sim_set_link(&sim, 0, R2, false);
	for (uint32_t step = 0; step < 60; step++) {
		expect_path(R1, R3, " r1 r5 r4 r3");
		assert_false(follow(R1, R3, false).repaired);
		sim_run(&sim, 100 * NS_PER_MS);
	}
}

static void a_gateway_is_a_neighbour_while_it_answers_with_its_mac_address(void **state)
{
	struct addr other = { 4, { 100, 64, 4, 99 } };
	uint8_t mac[ETH_ALEN];
	struct core *core;

	start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL });
	core = &sim.routers[R1].daemon->core;
	steer(R1, R3, 4, other);
	sim_run_until_calm(&sim);
	assert_true(nexthop_at(R1, R3)->group.action == SW_KERNEL_ROUTE &&
		    core->aliases.count == 1);
	sim_mac(4, R5, mac);
	for (int stranger = false; stranger <= true; stranger++) {
		mac[1] = stranger;
		core_hear(core, LINK_IFINDEX(4), &other, mac, true, sim.now);
		sim_run_until_calm(&sim);
		assert_int_equal(nexthop_at(R1, R3)->group.action,
				 stranger ? SW_KERNEL_ROUTE : SW_FORWARD);
	}
	kernel_delete_route(&sim.routers[R1].kernel,
			    &(struct sim_route){ { loopback(R3).addr, 32 }, .metric = 1 });
	sim_run_until_calm(&sim);
	assert_int_equal(core->aliases.count, 0);
}

static void a_fixed_mac_address_is_forgotten_with_its_entry(void **state)
{
	static const uint8_t wrong[ETH_ALEN] = { 6, [5] = 0x99 };
	const struct neighbour *n;
	struct core *core;

	start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL });
	core = &sim.routers[R1].daemon->core;
	n = &core->neighbours.at[nexthop_at(R1, R2)->group.primary.neighbour[0]];
	for (int fixed = true; fixed >= false; fixed--) {
		core_kernel_entry(core, n->ifindex, &n->adjacency.peer[IPV4],
				  fixed ? ENTRY_PERMANENT : ENTRY_UNRESOLVED, wrong, sim.now);
		daemon_run_turns(&sim, &sim.routers[R1]);
		assert_int_equal(!memcmp(n->mac, wrong, ETH_ALEN), fixed);
	}
}

static void two_failures_at_one_router_need_no_daemon(void **state)
{
	start("router s id 1.0.0.1\nrouter d id 1.0.0.2 priority 1\nrouter a id 1.0.0.3\n"
	      "router b id 1.0.0.4\nrouter c id 1.0.0.5\nlink s a\nlink s b\nlink s c\n"
	      "link a d\nlink b d metric 11\nlink c d metric 100\n",
	      (struct sim_options){ ROLE_STATIC, METHOD_MRT });
	sim_set_link(&sim, 0, 2, false);
	sim_set_link(&sim, 1, 3, false);
	assert_true(follow(0, 1, false).fate == ARRIVED && follow(0, 1, true).fate == ARRIVED);
}

static void a_route_that_a_flap_has_taken_is_kept_until_the_igp_has_had_its_time(void **state)
{
	start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_MRT });
	cut_in_silence(0, R1);
	sim_run(&sim, 100 * NS_PER_MS);
	sim_set_link(&sim, 0, R1, true);
	sim.agenda.count = 0;
	sim_run(&sim, 5 * NS_PER_S);
	expect_path(R1, R2, " r1 r2");
	sim_run(&sim, 6 * NS_PER_S);
	assert_null(kernel_lookup(&sim.routers[R1].kernel, &(struct addr){ 4, { 1, 0, 0, 2 } }));
	assert_true(follow(R1, R2, false).fate == DROPPED && follow(R1, R2, true).fate == DROPPED);
}

static void withdraw(uint32_t router, uint32_t to)
{
	kernel_delete_route(&sim.routers[router].kernel,
			    &(struct sim_route){ loopback(to), .metric = IGP_METRIC });
}

static void
a_prefix_that_the_kernel_does_not_route_is_not_routed_after_a_failure_either(void **state)
{
	start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL });
	withdraw(R1, R3);
	for (int cut = false; cut <= true; cut++) {
		if (cut)
			cut_in_silence(0, R1);
		daemon_run_turns(&sim, &sim.routers[R1]);
		for (int own = false; own <= true; own++)
			assert_string_equal(follow(R1, R3, own).path, " r1");
	}
	assert_int_equal(follow(R1, R2, true).fate, ARRIVED);
}

static void a_withdrawal_needs_no_daemon(void **state)
{
	start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL });
	sim.routers[R1].stopped = true;
	sim_run(&sim, NS_PER_S);
	withdraw(R1, R3);
	for (int own = false; own <= true; own++)
		assert_string_equal(follow(R1, R3, own).path, " r1");
}

static void nor_does_a_later_failure_bring_the_prefix_back(void **state)
{
	for (int seen = false; seen <= true; seen++) {
		start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL });
		sim.routers[R1].stopped = true;
		withdraw(R1, R3);
		sim_run(&sim, (seen ? 1 : 16) * NS_PER_S);
		if (seen)
			assert_string_equal(follow(R1, R3, false).path, " r1");
		cut_in_silence(0, R1);
		for (int own = false; own <= true; own++)
			assert_string_equal(follow(R1, R3, own).path, " r1");
		tear_down(state);
	}
}

/* The kernel has not heard of the failure, and so still has its route. */
static void a_route_of_the_kernels_is_repaired_however_long_the_daemon_is_gone(void **state)
{
	start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL });
	sim.routers[R1].stopped = true;
	sim_run(&sim, 16 * NS_PER_S);
	cut_in_silence(0, R2);
	for (int own = false; own <= true; own++)
		assert_true(follow(R1, R3, own).fate == ARRIVED && follow(R1, R3, own).repaired);
}

/* All of the routers' addresses lie in a route that discards, as an aggregate for BGP does. */
static void a_wider_blackhole_does_not_get_the_packets_of_a_failed_link(void **state)
{
	for (int igp = false; igp <= true; igp++) {
		start(RING,
		      (struct sim_options){ igp ? ROLE_BESIDE_IGP : ROLE_STATIC, METHOD_MRT });
		kernel_set_route(
			&sim.routers[R1].kernel,
			(struct sim_route){ { { 4, { 1 } }, 8 }, RTPROT_STATIC, .discards = true });
		sim_run_until_calm(&sim);
		sim.routers[R1].stopped = true;
		cut_in_silence(0, R1);
		assert_true(follow(R1, R2, true).fate == ARRIVED &&
			    follow(R1, R2, false).fate == ARRIVED);
		tear_down(state);
	}
}

static void the_hold_ends_when_the_prefix_has_gone_with_the_neighbour(void **state)
{
	start(RING, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_MRT });
	sim_set_router(&sim, R2, false);
	sim.agenda.count = 0;
	sim_schedule(&sim, 0, NETLINK_TELLS, R1, 0);
	sim_run(&sim, NS_PER_MS);
	assert_true(follow(R1, R2, true).repaired);
	learn(R1);
	assert_string_equal(follow(R1, R2, true).path, " r1");
	assert_null(kernel_lookup(&sim.routers[R1].kernel, &(struct addr){ 4, { 1, 0, 0, 2 } }));
	assert_true(follow(R1, R3, true).repaired);
}

static bool is_reachable(uint32_t from, uint32_t to, uint32_t without_link, uint32_t without_node)
{
	uint64_t distance[MAX_SIM_NODES];
	struct arena arena = {};
	struct heap heap;

	heap_init(&heap, &arena, &topo);
	spf(&topo, &heap, (struct spf_query){ from, false, without_link, without_node }, distance);
	arena_free(&arena);
	return distance[to] != UNREACHABLE;
}

static void check_steered(uint32_t router, uint32_t to, const struct hop *hop, uint32_t *cases)
{
	struct prefix prefix = loopback(to);
	enum protection claimed;

	steer(router, to, hop->link, sim_address(&sim, hop->far_link, hop->via, IPV4));
	daemon_run_turns(&sim, &sim.routers[router]);
	claimed = nexthop_at(router, to)->notes[0].protects;
	assert_int_equal(claimed != PROTECTS_NONE, is_reachable(router, to, hop->link, NONE));
	if (hop->lan == NONE && hop->via != to)
		assert_int_equal(claimed == PROTECTS_NODE,
				 is_reachable(router, to, NONE, hop->via));
	for (enum protection failure = PROTECTS_LINK; failure <= claimed; failure++) {
		uint32_t node = failure == PROTECTS_NODE && hop->lan == NONE ? hop->via : NONE;

		sim_set_carriers(&sim, hop->link, node, false);
		assert_true(follow(router, to, false).fate == ARRIVED &&
			    follow(router, to, true).fate == ARRIVED);
		sim_set_carriers(&sim, hop->link, node, true);
		cases[failure] += !nexthop_at(router, to)->notes[0].planned;
	}
	kernel_delete_route(&sim.routers[router].kernel,
			    &(struct sim_route){ prefix, .metric = 1 });
}

/* Every router is steered to every other over every hop, and then the hop fails. */
static void any_hop_that_the_kernel_takes_has_the_repair_that_the_graph_allows(void **state)
{
	uint32_t cases[PROTECTIONS] = {};

	for (uint32_t seed = 1; seed <= 150; seed++) {
		random_topology(&topo, seed, 9, seed % 2 ? WITH_LANS : 0);
		sim_start(&sim, &topo,
			  (struct sim_options){ seed % 3 ? ROLE_BESIDE_IGP : ROLE_STATIC,
						METHOD_ALL, .idle = true },
			  seed);
		sim_run_until_calm(&sim);
		router_each(router, &sim) {
			const struct table *table = &router->daemon->core.model->planned[0].table;

			router_each(to, &sim)
				vec_each(hop, &table->hops)
					if (table->routes[to->node].primary)
						check_steered(router->node, to->node, hop, cases);
			daemon_run_turns(&sim, router);
		}
		tear_down(state);
	}
	assert_true(cases[PROTECTS_LINK] > 5000 && cases[PROTECTS_NODE] > 2000);
}

#define TEST(name) cmocka_unit_test_teardown(name, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(it_sees_the_loss_without_repairs),
		TEST(it_sees_a_coloured_loop),
		TEST(the_repair_is_held_until_the_neighbour_has_its_route),
		TEST(an_equal_cost_route_that_loses_a_hop_does_not_begin_the_hold),
		TEST(a_steered_hop_is_held_too_and_its_repair_is_not_sent_back),
		TEST(the_planned_hops_failure_does_not_move_a_steered_prefix),
		TEST(a_gateway_is_a_neighbour_while_it_answers_with_its_mac_address),
		TEST(a_fixed_mac_address_is_forgotten_with_its_entry),
		TEST(two_failures_at_one_router_need_no_daemon),
		TEST(a_route_that_a_flap_has_taken_is_kept_until_the_igp_has_had_its_time),
		TEST(a_prefix_that_the_kernel_does_not_route_is_not_routed_after_a_failure_either),
		TEST(a_withdrawal_needs_no_daemon),
		TEST(nor_does_a_later_failure_bring_the_prefix_back),
		TEST(a_route_of_the_kernels_is_repaired_however_long_the_daemon_is_gone),
		TEST(a_wider_blackhole_does_not_get_the_packets_of_a_failed_link),
		TEST(the_hold_ends_when_the_prefix_has_gone_with_the_neighbour),
		TEST(any_hop_that_the_kernel_takes_has_the_repair_that_the_graph_allows),
	};

	return cmocka_run_group_tests_name("scenarios", tests, NULL, NULL);
}
