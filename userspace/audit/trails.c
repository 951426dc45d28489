// SPDX-License-Identifier: BSD-2-Clause
/*
 * Where a coloured packet goes while nothing has failed. It is never repaired, so under a failure
 * that lies off its path it goes the same way, and a walk need not follow it.
 *
 * That matters beside a large LAN: a colour may go all around a ring, and each pair of routers has
 * a case that takes it. Like the walk, this knows only the tables and nothing of how they are made.
 */
#include "internal.h"

/* The values of trail.hops, beside a number. A router is also unfit while it is being followed. */
#define UNSEEN NONE
#define UNFIT (NONE - 1) /* some branch is lost, loops or loses its colour */

/* Over all equal-cost branches from one router. */
struct trail {
	uint64_t cost;
	uint32_t hops;
	uint32_t end; /* the owner that all come to, or NONE */
};

struct trails {
	const struct network *network;
	_Atomic(struct trail *) *known; /* by target, then colour; each is by node, or NULL */
};

/* A router on the way down, whose hops from @hop on are still to be followed. */
struct frame {
	uint32_t node, hop;
	struct trail sum;
};

struct tracing {
	const struct network *network;
	uint32_t target;
	enum colour colour;
	struct trail *all;
	struct frame *stack;
	uint32_t depth;
};

struct trails *trails_new(struct arena *arena, const struct network *network)
{
	struct trails *trails;

	if (!ARENA_NEW(arena, trails, 1))
		return NULL;
	trails->network = network;
	ARENA_NEW(arena, trails->known, (size_t)network->plan->topo->target_count * COLOURS);
	return trails->known ? trails : NULL;
}

void trails_forget(struct trails *trails)
{
	size_t count = trails ? (size_t)trails->network->plan->topo->target_count * COLOURS : 0;

	for (size_t i = 0; i < count; i++)
		free(atomic_exchange(&trails->known[i], NULL));
}

static uint32_t next_hop(const struct tracing *tracing, uint32_t node, uint32_t from)
{
	const struct table *table = &tracing->network->tables[node];

	return hopset_next(&table->sets, table->routes[tracing->target].colour[tracing->colour],
			   from);
}

static void descend(struct tracing *tracing, uint32_t node)
{
	const struct route *routes = tracing->network->tables[node].routes;
	uint32_t metric = owner_metric(tracing->network->plan->topo, tracing->target, node);

	tracing->all[node] = (struct trail){ 0, UNFIT, NONE };
	if (routes && metric != NONE)
		tracing->all[node] = (struct trail){ metric, 0, node };
	else if (routes && routes[tracing->target].colour[tracing->colour] &&
		 !routes[tracing->target].exit[tracing->colour])
		tracing->stack[tracing->depth++] =
			(struct frame){ .node = node, .hop = next_hop(tracing, node, 0) };
}

static void add_branch(struct trail *sum, const struct trail *beyond, uint32_t metric)
{
	sum->end = !sum->hops || sum->end == beyond->end ? beyond->end : NONE;
	sum->hops = MAX(sum->hops, beyond->hops + 1);
	sum->cost = MAX(sum->cost, beyond->cost + metric);
}

/* Takes one step of a depth-first search. */
static void follow(struct tracing *tracing)
{
	struct frame *top = &tracing->stack[tracing->depth - 1];
	const struct hop *hop = &tracing->network->tables[top->node].hops.at[top->hop];
	const struct trail *beyond = &tracing->all[hop->via];

	if (beyond->hops == UNSEEN) {
		descend(tracing, hop->via);
		return;
	}
	if (beyond->hops == UNFIT) {
		tracing->depth--;
		return;
	}
	add_branch(&top->sum, beyond, hop->metric);
	top->hop = next_hop(tracing, top->node, top->hop + 1);
	if (top->hop == NONE) {
		tracing->all[top->node] = top->sum;
		tracing->depth--;
	}
}

bool trails_trace(struct trails *trails, uint32_t target, enum colour colour)
{
	_Atomic(struct trail *) *known = &trails->known[(size_t)target * COLOURS + colour];
	struct tracing tracing = { .network = trails->network, .target = target, .colour = colour };
	uint32_t count = trails->network->plan->topo->nodes.count;
	struct trail *none = NULL;
	bool ok;

	if (*known)
		return true;
	tracing.all = calloc(count, sizeof(*tracing.all));
	tracing.stack = calloc(count, sizeof(*tracing.stack));
	ok = tracing.all && tracing.stack;
	for (uint32_t node = 0; ok && node < count; node++)
		tracing.all[node].hops = UNSEEN;
	for (uint32_t node = 0; ok && node < count; node++) {
		if (tracing.all[node].hops == UNSEEN)
			descend(&tracing, node);
		while (tracing.depth)
			follow(&tracing);
	}
	free(tracing.stack);
	/* Another thread may have found the same meanwhile. */
	if (!ok || !atomic_compare_exchange_strong(known, &none, tracing.all))
		free(tracing.all);
	return ok;
}

/* Any later router on a trail has fewer hops to go, and no other end. A LAN has no trail. */
static bool misses_node(const struct topology *topo, const struct trail *all, uint32_t from,
			uint32_t node)
{
	return node != from && !topo->nodes.at[node].lan &&
	       (all[node].hops >= all[from].hops ||
		(all[from].end != NONE && all[node].end != all[from].end));
}

static bool misses_link(const struct topology *topo, const struct trail *all, uint32_t from,
			uint32_t link)
{
	const uint32_t *ends = topo->links.at[link].end;

	return misses_node(topo, all, from, ends[0]) || misses_node(topo, all, from, ends[1]);
}

static bool misses(const struct topology *topo, const struct trail *all, uint32_t from,
		   struct failure failure)
{
	if (failure.kind == FAILED_NODE)
		return misses_node(topo, all, from, failure.index);
	if (failure.kind == FAILED_LINK)
		return misses_link(topo, all, from, failure.index);
	srlg_link_each(member, topo, failure.index)
		if (!misses_link(topo, all, from, member->link))
			return false;
	return true;
}

bool trails_settle(const struct trails *trails, uint32_t target, enum colour colour, uint32_t node,
		   struct failure failure, struct outcome *outcome)
{
	const struct trail *all = trails->known[(size_t)target * COLOURS + colour];

	if (!all || all[node].hops == UNFIT)
		return false;
	if (failure.kind == FAILED_NODE && failure.index == all[node].end) {
		outcome->lost = true;
		return true;
	}
	if (!misses(trails->network->plan->topo, all, node, failure))
		return false;
	outcome->hops = outcome->ttl = all[node].hops;
	outcome->cost = all[node].cost;
	return true;
}
