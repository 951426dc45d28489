// SPDX-License-Identifier: BSD-2-Clause
/* The routes of last resort for BGP's prefixes, against a plain reading of the kernel's routes. */
#include "ring.h"
#include "sim.h"

#define BITS 6 /* that vary, after 11.0/16 */
#define ROUNDS 300

static struct prefix any_prefix(uint64_t *seed)
{
	struct addr addr = { 4, { 11, 0, draw(seed, 1 << BITS) << (8 - BITS) } };

	return prefix_of(&addr, 16 + BITS - draw(seed, 1 + draw(seed, BITS + 1)));
}

static void change_a_route(struct sim *sim, struct sim_kernel *kernel, bool swelling)
{
	struct sim_route route = { any_prefix(&sim->seed), PROTOCOL_BIRD, .metric = IGP_METRIC };

	if (draw(&sim->seed, 10) < (swelling ? 3U : 9U)) {
		kernel_delete_route(kernel, &route);
		return;
	}
	route.discards = !draw(&sim->seed, 12);
	if (!route.discards)
		route.hops[route.hop_count++] =
			(struct next_hop){ LINK_IFINDEX(0), sim_address(sim, 0, R2, IPV4),
					   .weight = 1 };
	kernel_set_route(kernel, route);
}

static bool is_last_resort(const struct sim_route *route)
{
	return route->table == ROUTES_LAST && route->prefix.addr.bytes[0] == 11;
}

/* With the link gone, an address reaches swerve0 if the kernel forwarded it, and no other does. */
static void check_exact(const struct sim_kernel *kernel)
{
	struct sim_kernel cut = *kernel;

	cut.known_down[0] = true;
	for (uint32_t i = 0; i < 1 << BITS; i++) {
		struct addr addr = { 4, { 11, 0, i << (8 - BITS) } };
		const struct sim_route *before = kernel_lookup(kernel, &addr),
				       *after = kernel_lookup(&cut, &addr);

		assert_true(!before || before->protocol == PROTOCOL_BIRD);
		assert_int_equal(after && is_last_resort(after), before && !before->discards);
	}
}

/* Without routes that discard, none lies inside another, and no two could be one. */
static void check_fewest(const struct sim_kernel *kernel)
{
	vec_each(route, &kernel->routes)
		if (route->discards)
			return;
	vec_each(one, &kernel->routes)
		vec_each(other, &kernel->routes) {
			struct prefix wider;

			if (one == other || !is_last_resort(one) || !is_last_resort(other))
				continue;
			wider = prefix_of(&one->prefix.addr, one->prefix.length - 1);
			assert_false(prefix_covers(&one->prefix, &other->prefix));
			assert_false(one->prefix.length == other->prefix.length &&
				     prefix_covers(&wider, &other->prefix));
		}
}

static void they_are_the_fewest_that_cover_the_same_addresses(void **state)
{
	struct topology topo;
	struct sim sim;

	parse_topology(&topo, RING);
	sim_start(&sim, &topo, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_ALL }, 1);
	for (uint32_t round = 0; round < ROUNDS; round++) {
		struct sim_kernel *kernel = &sim.routers[R1].kernel;

		for (uint32_t changes = 1 + draw(&sim.seed, 20); changes; changes--)
			change_a_route(&sim, kernel, round / 30 % 2 == 0);
		if (!draw(&sim.seed, 20))
			daemon_start(&sim, &sim.routers[R1]);
		sim_run_until_calm(&sim);
		check_exact(kernel);
		check_fewest(kernel);
	}
	sim_free(&sim);
	topology_free(&topo);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(they_are_the_fewest_that_cover_the_same_addresses),
	};

	return cmocka_run_group_tests_name("aggregates", tests, NULL, NULL);
}
