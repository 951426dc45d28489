// SPDX-License-Identifier: BSD-2-Clause
/*
 * One packet's fate under one failure. The forwarding rules are those of bpf/decide.h. The search
 * is depth first over (router, colour, tunnel), so a state met again on the way down is a loop.
 */
#include "audit.h"

struct place {
	uint32_t node, tunnel;
	uint8_t colour;
};

struct move {
	struct place to;
	uint32_t metric;
};

struct state {
	struct place place;
	uint32_t same_node; /* another state at this node, or NONE */
	uint32_t parent, parent_metric;
	uint32_t first_move; /* those from here up are yet to be followed */
	bool open;
	struct outcome outcome;
};

struct walker {
	const struct network *network;
	uint32_t *at_node;
	VEC(struct state) states;
	VEC(struct move) moves;
	uint32_t target;
	struct failure failure;
	bool failed;
};

struct walker *walker_new(const struct network *network)
{
	size_t size = network->plan->topo->nodes.count * sizeof(uint32_t);
	struct walker *walker = calloc(1, sizeof(*walker));

	if (walker)
		walker->at_node = malloc(size);
	if (!walker || !walker->at_node) {
		free(walker);
		return NULL;
	}
	walker->network = network;
	memset(walker->at_node, 0xff, size);
	return walker;
}

void walker_free(struct walker *walker)
{
	if (!walker)
		return;
	vec_free(&walker->states);
	vec_free(&walker->moves);
	free(walker->at_node);
	free(walker);
}

static bool is_alive(const struct walker *walker, const struct hop *hop)
{
	const struct failure *failure = &walker->failure;

	return hop->link != failure->link && hop->far_link != failure->link &&
	       hop->via != failure->node && (hop->lan == NONE || hop->lan != failure->node);
}

static bool send_over(struct walker *walker, const struct hop *hop, struct place as)
{
	if (!is_alive(walker, hop))
		return false;
	as.node = hop->via;
	walker->failed |= !vec_add(&walker->moves, (struct move){ as, hop->metric });
	return true;
}

static bool send_over_set(struct walker *walker, hopset set, struct place as)
{
	const struct table *table = &walker->network->tables[as.node];
	bool sent = false;

	hop_each(hop, table, set)
		sent |= send_over(walker, &table->hops.at[hop], as);
	return sent;
}

static bool send_coloured(struct walker *walker, const struct route *route, enum colour colour,
			  struct place as)
{
	if (colour == NO_COLOUR)
		return false;
	as.colour = route->exit[colour] ? NO_COLOUR : colour;
	return send_over_set(walker, route->colour[colour], as);
}

static bool send_repaired(struct walker *walker, const struct route *route,
			  const struct repair *repair, struct place as)
{
	const struct hop *primary = &walker->network->tables[as.node].hops.at[repair->primary];
	struct place tunnelled = { as.node, repair->tunnel, NO_COLOUR };
	bool lan_is_up =
		primary->link != walker->failure.link && primary->lan != walker->failure.node;
	bool sent;

	if (repair->kind == KIND_NONE && repair->around_neighbour == NO_COLOUR)
		return false;
	if (lan_is_up && send_coloured(walker, route, repair->around_neighbour, as))
		return true;
	if (kind_is_colour(repair->kind))
		sent = send_coloured(walker, route, repair->kind - KIND_BLUE, as);
	else if (repair->kind == KIND_RLFA)
		sent = as.tunnel == NONE && send_over_set(walker, repair->hops, tunnelled);
	else
		sent = send_over_set(walker, repair->hops, as);
	return sent || send_over_set(walker, route->primary, as) ||
	       send_coloured(walker, route, repair->spare, as);
}

/* Pushes the moves that the router makes, or settles the packet's fate here. */
static struct outcome forward(struct walker *walker, struct place at, const struct repair *only)
{
	const struct table *table = &walker->network->tables[at.node];
	struct outcome outcome = {};
	const struct route *route;

	if (at.tunnel == at.node)
		at = (struct place){ at.node, NONE, NO_COLOUR };
	if (at.tunnel == NONE) {
		uint32_t metric =
			owner_metric(walker->network->plan->topo, walker->target, at.node);

		if (metric != NONE)
			return (struct outcome){ .cost = metric };
	}
	route = &table->routes[at.tunnel == NONE ? walker->target : at.tunnel];
	if (at.colour != NO_COLOUR)
		return (struct outcome){ .lost = !send_coloured(walker, route, at.colour, at) };
	outcome.lost = !route->primary;
	repair_each(repair, table, route)
		if ((!only || repair == only) &&
		    !send_over(walker, &table->hops.at[repair->primary], at))
			outcome.lost |= !send_repaired(walker, route, repair, at);
	return outcome;
}

static uint32_t find_state(const struct walker *walker, struct place place)
{
	uint32_t index = walker->at_node[place.node];

	while (index != NONE && (walker->states.at[index].place.tunnel != place.tunnel ||
				 walker->states.at[index].place.colour != place.colour))
		index = walker->states.at[index].same_node;
	return index;
}

static uint32_t enter(struct walker *walker, struct move move, uint32_t parent,
		      const struct repair *only)
{
	struct state state = { move.to,	    walker->at_node[move.to.node], parent,
			       move.metric, walker->moves.count,	   true,
			       {} };

	state.outcome = forward(walker, move.to, only);
	if (!vec_add(&walker->states, state)) {
		walker->failed = true;
		return NONE;
	}
	return walker->at_node[move.to.node] = walker->states.count - 1;
}

static void merge(struct outcome *into, const struct state *beyond, uint32_t metric)
{
	into->lost |= beyond->outcome.lost;
	into->loops |= beyond->outcome.loops || beyond->open;
	into->hops = MAX(into->hops, beyond->outcome.hops + 1);
	into->cost = MAX(into->cost, beyond->outcome.cost + metric);
}

bool walk(struct walker *walker, uint32_t router, uint32_t target, const struct repair *only,
	  struct failure failure, struct outcome *outcome)
{
	uint32_t index;

	walker->target = target;
	walker->failure = failure;
	index = enter(walker, (struct move){ { router, NONE, NO_COLOUR }, 0 }, NONE, only);
	while (index != NONE) {
		struct state *state = &walker->states.at[index];

		if (walker->moves.count > state->first_move) {
			struct move move = walker->moves.at[--walker->moves.count];
			uint32_t known = find_state(walker, move.to);

			if (known == NONE)
				index = enter(walker, move, index, NULL);
			else
				merge(&state->outcome, &walker->states.at[known], move.metric);
			continue;
		}
		state->open = false;
		index = state->parent;
		if (index != NONE)
			merge(&walker->states.at[index].outcome, state, state->parent_metric);
		else
			*outcome = state->outcome;
	}
	while (walker->states.count)
		walker->at_node[walker->states.at[--walker->states.count].place.node] = NONE;
	return !walker->failed;
}
