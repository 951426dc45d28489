// SPDX-License-Identifier: BSD-2-Clause
/*
 * Attaches a proxy-node to an island for every prefix with several owners, and for everything
 * outside: RFC 7811, 5.9.1 and 5.9.2.
 */
#include "internal.h"

struct marking {
	struct plan *plan;
	const struct topology *topo;
	uint32_t island;
	struct arena arena;
	struct heap heap;
	uint64_t *distance;
	bool *hits_island;
	uint32_t *reached, reached_count;
	uint32_t *searched_for; /* by neighbour: the last island, plus one */
	uint64_t widest_metric; /* between the owners of one prefix */
};

static bool is_inside(const struct marking *marking, uint32_t node)
{
	return marking->plan->nodes[node].island == marking->island &&
	       !marking->topo->nodes.at[node].lan;
}

static bool is_cheaper(const struct topology *topo, const struct attachment *a,
		       const struct attachment *b)
{
	const struct node *nodes = topo->nodes.at;

	if (b->router == NONE || a->cost != b->cost)
		return b->router == NONE || a->cost < b->cost;
	if (a->router != b->router)
		return nodes[a->router].id < nodes[b->router].id;
	return b->exit != NONE && (a->exit == NONE || nodes[a->exit].id < nodes[b->exit].id);
}

/* Keeps the two cheapest routers, the cheaper first. */
static void offer(const struct marking *marking, uint32_t target, struct attachment candidate)
{
	struct attachment *at = marking->plan->islands.at[marking->island].proxies[target].at;

	if (is_cheaper(marking->topo, &candidate, &at[0])) {
		if (candidate.router != at[0].router)
			at[1] = at[0];
		at[0] = candidate;
	} else if (candidate.router != at[0].router &&
		   is_cheaper(marking->topo, &candidate, &at[1])) {
		at[1] = candidate;
	}
}

static void mark(struct marking *marking, uint32_t node, uint64_t distance, bool hits_island)
{
	if (marking->distance[node] == UNREACHABLE)
		marking->reached[marking->reached_count++] = node;
	if (distance < marking->distance[node]) {
		marking->distance[node] = distance;
		marking->hits_island[node] = is_inside(marking, node);
		heap_push(&marking->heap, distance, marking->topo->nodes.at[node].lan, node);
	}
	/* Figure 27 assigns here, which lets one equal-cost path hide another's hit. */
	if (distance == marking->distance[node])
		marking->hits_island[node] |= hits_island;
}

/* Figure 27. It stops once nothing further can be reached cleanly, or compete with what was. */
static void island_marking_spf(struct marking *marking, uint32_t root)
{
	const struct topology *topo = marking->topo;
	uint64_t farthest_clean = 0;

	while (marking->reached_count)
		marking->distance[marking->reached[--marking->reached_count]] = UNREACHABLE;
	mark(marking, root, 0, false);
	while (marking->heap.count) {
		uint64_t reached;
		uint32_t node = heap_pop(&marking->heap, &reached);

		if (reached > farthest_clean + marking->widest_metric)
			break;
		/* The packet is handed to the root, so even the root must be willing to forward. */
		if (reached != marking->distance[node] || topo->nodes.at[node].overload)
			continue;
		arc_each(arc, topo, node) {
			mark(marking, arc->to, reached + arc->metric, marking->hits_island[node]);
			if (!marking->hits_island[arc->to])
				farthest_clean = MAX(farthest_clean, marking->distance[arc->to]);
		}
	}
	marking->heap.count = 0;
}

static void offer_border(const struct marking *marking, uint32_t target, const struct arc *inward,
			 uint32_t neighbour, uint64_t beyond)
{
	if (is_inside(marking, inward->to) &&
	    !link_at_max_metric(&marking->topo->links.at[inward->link]))
		offer(marking, target,
		      (struct attachment){ inward->to, neighbour, inward->back_metric + beyond,
					   beyond });
}

/* If @neighbour is loop-free for @target, each border router next to it is a candidate. */
static void offer_exit(const struct marking *marking, uint32_t target, uint32_t neighbour)
{
	const struct topology *topo = marking->topo;
	uint64_t best = UNREACHABLE;
	bool hits_island = true;

	owner_each(owner, topo, target) {
		uint64_t distance = marking->distance[owner->node] + owner->metric;

		if (distance < best)
			hits_island = false;
		best = MIN(best, distance);
		if (distance == best)
			hits_island |= marking->hits_island[owner->node];
	}
	if (hits_island || best == UNREACHABLE)
		return;
	arc_each(arc, topo, neighbour) {
		offer_border(marking, target, arc, neighbour, best);
		if (topo->nodes.at[arc->to].lan && !link_at_max_metric(&topo->links.at[arc->link]))
			arc_each(across, topo, arc->to)
				offer_border(marking, target, across, neighbour, best);
	}
}

static bool need_proxies(struct marking *marking)
{
	struct island *island = &marking->plan->islands.at[marking->island];

	if (island->proxies)
		return true;
	if (!ARENA_NEW(&marking->plan->arena, island->proxies, marking->topo->target_count))
		return false;
	for (uint32_t target = 0; target < marking->topo->target_count; target++)
		island->proxies[target].at[0].router = island->proxies[target].at[1].router = NONE;
	return true;
}

static void try_neighbour(struct marking *marking, uint32_t node)
{
	const struct topology *topo = marking->topo;

	if (is_inside(marking, node) || topo->nodes.at[node].lan ||
	    marking->searched_for[node] == marking->island + 1 || !need_proxies(marking))
		return;
	marking->searched_for[node] = marking->island + 1;
	island_marking_spf(marking, node);
	for (uint32_t i = 0; i < marking->reached_count; i++)
		offer_exit(marking, marking->reached[i], node);
	for (uint32_t target = topo->nodes.count; target < topo->target_count; target++)
		offer_exit(marking, target, node);
}

static void attach_to_island(struct marking *marking, const struct island *island)
{
	const struct topology *topo = marking->topo;

	for (uint32_t i = 0; i < island->count; i++) {
		uint32_t member = marking->plan->members[island->first + i];

		arc_each(arc, topo, member) {
			try_neighbour(marking, arc->to);
			if (topo->nodes.at[arc->to].lan &&
			    marking->plan->nodes[arc->to].island != marking->island)
				arc_each(across, topo, arc->to)
					try_neighbour(marking, across->to);
		}
	}
	for (uint32_t target = topo->nodes.count; target < topo->target_count; target++)
		owner_each(owner, topo, target)
			if (is_inside(marking, owner->node) && need_proxies(marking))
				offer(marking, target,
				      (struct attachment){ owner->node, NONE, owner->metric, 0 });
}

bool attach_proxies(struct plan *plan)
{
	const struct topology *topo = plan->topo;
	struct marking marking = { .plan = plan, .topo = topo };
	bool ok;

	if (plan->islands.count == 1 && plan->islands.at[0].count == topo->target_count)
		return true; /* one island is all there is, and no prefix has two owners */
	heap_init(&marking.heap, &marking.arena, topo);
	ARENA_NEW(&marking.arena, marking.distance, topo->nodes.count);
	ARENA_NEW(&marking.arena, marking.hits_island, topo->nodes.count);
	ARENA_NEW(&marking.arena, marking.reached, topo->nodes.count);
	ARENA_NEW(&marking.arena, marking.searched_for, topo->nodes.count);
	ok = !marking.arena.failed;
	for (uint32_t node = 0; ok && node < topo->nodes.count; node++)
		marking.distance[node] = UNREACHABLE;
	vec_each(owner, &topo->owners)
		marking.widest_metric = MAX(marking.widest_metric, owner->metric);
	for (; ok && marking.island < plan->islands.count; marking.island++) {
		if (plan->options.only == NONE ||
		    plan->nodes[plan->options.only].island == marking.island)
			attach_to_island(&marking, &plan->islands.at[marking.island]);
		ok = !plan->arena.failed;
	}
	arena_free(&marking.arena);
	return ok;
}

/* A router of the island is its own only attachment. */
struct proxy target_proxy(const struct plan *plan, uint32_t island, uint32_t target)
{
	const struct proxy *proxies = plan->islands.at[island].proxies;
	const struct node *nodes = plan->topo->nodes.at;
	struct proxy proxy = { { { NONE, NONE, 0, 0 }, { NONE, NONE, 0, 0 } } };

	if (target < plan->topo->nodes.count && plan->nodes[target].island == island)
		proxy.at[BLUE].router = target;
	else if (proxies)
		proxy = proxies[target];
	if (proxy.at[RED].router != NONE &&
	    nodes[proxy.at[RED].router].id < nodes[proxy.at[BLUE].router].id)
		return (struct proxy){ { proxy.at[RED], proxy.at[BLUE] } };
	return proxy;
}
