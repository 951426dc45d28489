// SPDX-License-Identifier: BSD-2-Clause
/* TI-LFA on seeded random networks, against brute force. SEEDS=N tries more. */
#include "brute_force.h"

#define MAX_ROUTERS 16

static struct planned net;
static struct walker *walker;
static struct all_pairs intact;
static uint32_t seed;
static struct {
	uint32_t exact, counted, chains, finals, parallels, seconds, around_srlgs, by_swerve_alone,
		tunnels, final_tunnels, by_turns;
} seen;

/* One primary hop of one route. */
struct subject {
	uint32_t router, target;
	const struct table *table;
	const struct repair *repair;
	const struct hop *hop;
};

static void expect(const struct subject *s, bool truth, const char *what)
{
	if (truth)
		return;
	topology_write(&net.topo, stderr);
	fail_msg("seed %u: from %s to target %u, over link %u to %s: %s\n", seed,
		 node_name(&net.topo, s->router), s->target, s->hop->link,
		 node_name(&net.topo, s->hop->via), what);
}

static struct outcome follow(const struct subject *s, enum failure_kind kind, uint32_t index)
{
	struct outcome outcome;

	assert_true(walk(walker, s->router, s->target, s->repair, (struct failure){ kind, index },
			 &outcome));
	expect(s, !outcome.loops, "it loops");
	return outcome;
}

static uint64_t best_cost(const struct subject *s, const struct damage *damage,
			  struct all_pairs *all)
{
	floyd_warshall(all, &net.topo, damage);
	return cost_to_target(all, &net.topo, s->router, s->target);
}

/* All of the hop's groups, and its link. */
static struct damage shared_risks_of(const struct subject *s)
{
	struct damage damage = {};

	damage.links[s->hop->link] = true;
	vec_each(member, &net.topo.srlgs.by_link)
		if (member->link == s->hop->link || member->link == s->hop->far_link)
			damage_add_srlg(&damage, &net.topo, member->group);
	return damage;
}

/* The most that some path avoids beside the groups: the LAN if it can, and the neighbour. */
static bool most_avoidable(const struct subject *s, struct damage *damage, struct all_pairs *all)
{
	for (int lan = true; lan >= false; lan--)
		for (int neighbour = true; neighbour >= false; neighbour--) {
			*damage = shared_risks_of(s);
			damage->nodes[s->hop->via] = neighbour;
			if (s->hop->lan != NONE)
				damage->nodes[s->hop->lan] = lan;
			if (best_cost(s, damage, all) < UNREACHABLE)
				return true;
		}
	return false;
}

/* An owner delivers whatever comes by, even if a path to another would be cheaper. */
static bool may_be_intercepted(const struct subject *s, const struct all_pairs *all)
{
	owner_each(owner, &net.topo, s->target)
		if (cost_to_target(all, &net.topo, owner->node, s->target) < owner->metric)
			return true;
	return false;
}

static uint64_t direct_cost(const struct damage *damage, uint32_t from, uint32_t to)
{
	struct hop_list const *hops = &net.network.tables[from].hops;
	uint64_t least = UNREACHABLE;

	vec_each(hop, hops)
		if (hop->via == to && !damage->links[hop->link] && !damage->links[hop->far_link] &&
		    !damage->nodes[to] && (hop->lan == NONE || !damage->nodes[hop->lan]))
			least = MIN(least, hop->metric);
	return least;
}

/* Breadth first over every list of segments that keeps to a best path. */
static uint32_t fewest_segments(const struct subject *s, const struct damage *damage,
				const struct all_pairs *all)
{
	const uint64_t *cost = all->cost[s->router];
	uint64_t best = cost_to_target(all, &net.topo, s->router, s->target);
	uint32_t count = net.topo.nodes.count, needs[MAX_BRUTE_NODES];

	for (uint32_t node = 0; node < count; node++)
		needs[node] = cost[node] < UNREACHABLE &&
					      direct_cost(damage, s->router, node) == cost[node] ?
				      0 :
				      NONE;
	for (uint32_t round = 0; round < count; round++)
		for (uint32_t a = 0; a < count; a++) {
			if (needs[a] != round)
				continue;
			if (cost[a] + owner_metric(&net.topo, s->target, a) == best ||
			    (cost[a] + cost_to_target(&intact, &net.topo, a, s->target) == best &&
			     all_paths_survive(&intact, &net.topo, damage, a, s->target)))
				return round;
			for (uint32_t b = 0; b < count; b++)
				if (needs[b] == NONE && !net.topo.nodes.at[b].lan &&
				    cost[b] < UNREACHABLE &&
				    (cost[a] + direct_cost(damage, a, b) == cost[b] ||
				     (cost[a] + intact.cost[a][b] == cost[b] &&
				      all_paths_survive(&intact, &net.topo, damage, a, b))))
					needs[b] = round + 1;
		}
	return NONE;
}

/* Some best path must come to the last segment's end from a router whose own paths are not clear.
 */
static void check_release(const struct subject *s, const struct damage *damage,
			  const struct all_pairs *all)
{
	const uint64_t *cost = all->cost[s->router];
	uint32_t end = NONE;
	bool needed = false;

	segment_each(segment, &s->table->lists, s->repair->segments)
		end = segment->router;
	for (uint32_t node = 0; end != NONE && node < net.topo.nodes.count; node++)
		needed |= cost[node] + direct_cost(damage, node, end) == cost[end] &&
			  !all_paths_survive(&intact, &net.topo, damage, node, s->target);
	expect(s, end == NONE || needed, "it could have been released sooner");
}

static void check_segments(const struct subject *s, const struct damage *damage,
			   const struct all_pairs *all)
{
	expect(s, !s->repair->final, "it is final, and avoids all that may fail");
	check_release(s, damage, all);
	/* The search ranks ties by one hazard, so with several it may miss the very fewest. */
	if (s->hop->lan != NONE || hop_has_srlg(&net.topo, s->hop))
		return;
	expect(s,
	       segment_count(&s->table->lists, s->repair->segments) ==
		       fewest_segments(s, damage, all),
	       "fewer segments would do");
	seen.counted += s->repair->segments != 0;
}

static void check_cost(const struct subject *s, const struct all_pairs *all, struct outcome outcome,
		       bool may_be_cheaper)
{
	uint64_t best = cost_to_target(all, &net.topo, s->router, s->target);

	expect(s, !outcome.lost && !outcome.tunnelled, "it does not arrive at full size");
	if (may_be_intercepted(s, all) || may_be_intercepted(s, &intact))
		return;
	expect(s, outcome.cost == best || (may_be_cheaper && outcome.cost < best),
	       "its cost is not the post-convergence path's");
	seen.exact++;
}

/* Whatever else it must avoid, a neighbour on a LAN or with a witness is avoided if it can be. */
static void check_second(const struct subject *s, struct outcome without_neighbour)
{
	struct damage damage = {};
	struct all_pairs all;

	damage.nodes[s->hop->via] = true;
	if (best_cost(s, &damage, &all) == UNREACHABLE ||
	    (!s->repair->second && s->hop->lan == NONE))
		return;
	check_cost(s, &all, without_neighbour, false);
	seen.seconds++;
}

static void check_full_deployment(const struct subject *s)
{
	struct outcome without_link = follow(s, FAILED_LINK, s->hop->link);
	struct outcome without_neighbour = follow(s, FAILED_NODE, s->hop->via);
	struct damage damage = {};
	struct all_pairs all;
	bool around_srlgs;

	if (s->hop->lan != NONE)
		follow(s, FAILED_NODE, s->hop->lan);
	damage.links[s->hop->link] = true;
	expect(s, without_link.lost == (best_cost(s, &damage, &all) == UNREACHABLE),
	       "the link is not protected");
	around_srlgs = most_avoidable(s, &damage, &all);
	link_srlg_each(member, &net.topo, s->hop->link) {
		struct outcome outcome = follow(s, FAILED_SRLG, member->group);

		if (around_srlgs)
			check_cost(s, &all, outcome, s->repair->parallel_first);
		expect(s, !outcome.lost || !s->repair->avoids_srlgs, "it claims to avoid a group");
		seen.around_srlgs += around_srlgs;
		seen.by_turns += !around_srlgs && s->repair->avoids_srlgs;
	}
	if (!around_srlgs) {
		if (!hop_has_srlg(&net.topo, s->hop))
			check_second(s, without_neighbour);
		return;
	}
	expect(s,
	       s->repair->protects == (damage.nodes[s->hop->via] ? PROTECTS_NODE : PROTECTS_LINK),
	       "it protects less than it could");
	if (!s->repair->second)
		check_cost(s, &all, without_link, s->repair->parallel_first);
	if (damage.nodes[s->hop->via])
		check_cost(s, &all, without_neighbour, false);
	else
		check_second(s, without_neighbour);
	if (damage.nodes[s->hop->via] && (s->hop->lan == NONE || damage.nodes[s->hop->lan]) &&
	    !may_be_intercepted(s, &intact))
		check_segments(s, &damage, &all);
}

/* Takes out all but the routers that run swerve, their links that take marks, and the owners. */
static void leave_only_swerve(const struct subject *s, struct damage *damage)
{
	const struct topology *topo = &net.topo;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		damage->nodes[node] |=
			topo->nodes.at[node].plain && owner_metric(topo, s->target, node) == NONE;
	vec_each(link, &topo->links) {
		damage->links[link - topo->links.at] |=
			link->ineligible || link_at_max_metric(link);
		for (unsigned int side = 0; side < 2; side++)
			damage->nodes[link->end[side]] |=
				link->ineligible && topo->nodes.at[link->end[side]].lan;
	}
}

/* It is there only to be shorter, and a packet that it has no room for must still arrive. */
static void check_shorter_tunnel(const struct subject *s)
{
	bool node = s->repair->protects == PROTECTS_NODE;
	struct outcome outcomes[2];

	for (int full_size = true; full_size >= false; full_size--) {
		walker_set_full_size(walker, full_size);
		outcomes[full_size] = follow(s, node ? FAILED_NODE : FAILED_LINK,
					     node ? s->hop->via : s->hop->link);
		expect(s, !outcomes[full_size].lost, "it has a shorter tunnel, and is lost");
	}
	if (s->target >= net.topo.nodes.count || s->repair->parallel_first || s->repair->second)
		return;
	expect(s, outcomes[false].tunnelled && outcomes[false].cost <= outcomes[true].cost,
	       "its tunnel is no shorter");
	seen.tunnels += outcomes[false].cost < outcomes[true].cost;
}

static void check_partial_deployment(const struct subject *s)
{
	const struct node *self = &net.topo.nodes.at[s->router];
	struct all_pairs all;

	if (s->repair->shorter_tunnel)
		check_shorter_tunnel(s);
	link_srlg_each(member, &net.topo, s->hop->link)
		follow(s, FAILED_SRLG, member->group);
	if (s->hop->lan != NONE)
		follow(s, FAILED_NODE, s->hop->lan);
	for (enum failure_kind kind = FAILED_LINK; kind <= FAILED_NODE; kind++) {
		struct outcome outcome =
			follow(s, kind, kind == FAILED_LINK ? s->hop->link : s->hop->via);
		struct damage damage = shared_risks_of(s);

		damage.nodes[s->hop->via] = kind == FAILED_NODE;
		if (s->hop->lan != NONE && kind == FAILED_NODE)
			damage.nodes[s->hop->lan] = true;
		leave_only_swerve(s, &damage);
		if (self->plain || self->overload || best_cost(s, &damage, &all) == UNREACHABLE)
			continue;
		expect(s, !outcome.lost, "the routers that run swerve have a path, and it is lost");
		seen.by_swerve_alone++;
	}
}

static void check_router(uint32_t router, void (*check)(const struct subject *s))
{
	const struct table *table = &net.network.tables[router];

	for (uint32_t target = 0; table->routes && target < net.topo.target_count; target++)
		repair_each(repair, table, &table->routes[target]) {
			check(&(struct subject){ router, target, table, repair,
						 &table->hops.at[repair->primary] });
			seen.chains += repair->segments &&
				       !single_segment(&net.plan, &table->lists, repair->segments);
			seen.finals += repair->final;
			seen.final_tunnels += repair->final && repair->tunnel != NONE;
			seen.parallels += repair->parallel_first;
		}
}

static void check_networks(uint32_t count, unsigned int features)
{
	memset(&seen, 0, sizeof(seen));
	for (seed = 0; seed < seeds(count); seed++) {
		random_topology(&net.topo, seed, MAX_ROUTERS, features);
		plan_all(&net, seed % 4 ? METHOD_ALL : METHOD_TILFA, GADAG_LOWPOINT);
		walker = walker_new(&net.network);
		floyd_warshall(&intact, &net.topo, NULL);
		for (uint32_t router = 0; router < net.topo.nodes.count; router++)
			check_router(router, features & WITH_PARTIAL_ISLANDS ?
						     check_partial_deployment :
						     check_full_deployment);
		walker_free(walker);
		planned_free(&net);
	}
	print_message(
		"%u costs and %u lists were exact; %u chains, %u final, %u parallel, %u second repairs\n",
		seen.exact, seen.counted, seen.chains, seen.finals, seen.parallels, seen.seconds);
	assert_true(seen.chains > 20 && seen.finals > 100 && seen.parallels > 100);
}

static void repairs_take_the_post_convergence_path(void **state)
{
	check_networks(120, WITH_MANY_OWNERS);
	assert_true(seen.exact > 10000 && seen.counted > 1000);
}

static void and_do_so_across_lans(void **state)
{
	check_networks(200, WITH_LANS | WITH_MANY_OWNERS);
	assert_true(seen.exact > 10000 && seen.seconds > 100);
}

static void and_around_shared_risk_groups(void **state)
{
	check_networks(120, WITH_LANS | WITH_MANY_OWNERS | WITH_SRLGS);
	assert_true(seen.around_srlgs > 1000 && seen.by_turns > 0);
}

static void the_routers_that_run_swerve_suffice(void **state)
{
	check_networks(150, WITH_LANS | WITH_MANY_OWNERS | WITH_PARTIAL_ISLANDS);
	check_networks(150, WITH_LANS | WITH_MANY_OWNERS | WITH_PARTIAL_ISLANDS | WITH_SRLGS);
	assert_true(seen.by_swerve_alone > 1000 && seen.tunnels > 20 && seen.final_tunnels > 20);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(repairs_take_the_post_convergence_path),
		cmocka_unit_test(and_do_so_across_lans),
		cmocka_unit_test(and_around_shared_risk_groups),
		cmocka_unit_test(the_routers_that_run_swerve_suffice),
	};

	return cmocka_run_group_tests_name("tilfa", tests, NULL, NULL) != 0;
}
