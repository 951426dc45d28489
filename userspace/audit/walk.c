// SPDX-License-Identifier: BSD-2-Clause
/*
 * One packet's fate under one failure. The forwarding rules are those of bpf/decide.h. The search
 * is depth first over a router and its packet's marks, so a state met again on the way down is a
 * loop.
 */
#include "internal.h"
#include "segments.h"

#define LONG_WALK 16 /* states; a colour that is taken for longer is worth tracing */

struct place {
	const struct segment *segment; /* the one that it is on, or NULL */
	uint32_t segments_left;
	uint32_t node, tunnel;
	uint32_t owner; /* where a final repair leads once its segments are done, or NONE */
	uint8_t colour;
	bool final, final_tunnel;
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
	struct trails *trails; /* or NULL */
	uint64_t steps;
	uint32_t *at_node;
	VEC(struct state) states;
	VEC(struct move) moves;
	uint32_t target;
	struct failure failure;
	bool full_size, failed;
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

void walker_set_full_size(struct walker *walker, bool full_size)
{
	walker->full_size = full_size;
}

void walker_use_trails(struct walker *walker, struct trails *trails)
{
	walker->trails = trails;
}

uint64_t walker_steps(const struct walker *walker)
{
	return walker->steps;
}

static const struct topology *topo_of(const struct walker *walker)
{
	return walker->network->plan->topo;
}

static bool node_has_failed(const struct walker *walker, uint32_t node)
{
	return walker->failure.kind == FAILED_NODE && walker->failure.index == node;
}

static bool link_has_failed(const struct walker *walker, uint32_t link)
{
	if (walker->failure.kind == FAILED_SRLG)
		return link_is_in_srlg(topo_of(walker), link, walker->failure.index);
	return walker->failure.kind == FAILED_LINK && walker->failure.index == link;
}

static bool has_carrier(const struct walker *walker, const struct hop *hop)
{
	return !link_has_failed(walker, hop->link) &&
	       !node_has_failed(walker, hop->lan == NONE ? hop->via : hop->lan);
}

static bool is_alive(const struct walker *walker, const struct hop *hop)
{
	return has_carrier(walker, hop) && !link_has_failed(walker, hop->far_link) &&
	       !node_has_failed(walker, hop->via);
}

static struct place in_tunnel(uint32_t node, uint32_t end, bool final)
{
	return (struct place){ .node = node,
			       .tunnel = end,
			       .owner = NONE,
			       .colour = NO_COLOUR,
			       .final_tunnel = final };
}

static struct place unmarked(uint32_t node)
{
	return in_tunnel(node, NONE, false);
}

static bool is_labelled(const struct place *place)
{
	return place->segments_left || place->owner != NONE;
}

static bool send_over(struct walker *walker, const struct hop *hop, struct place as)
{
	if (!is_alive(walker, hop))
		return false;
	if (is_labelled(&as) && !hop_takes_labels(walker->network->plan, as.node, hop))
		as = in_tunnel(as.node, as.tunnel, as.final_tunnel);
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

/* Over the hops of @repair, with the marks that it calls for. */
static bool send_as_planned(struct walker *walker, const struct route *route,
			    const struct repair *repair, struct place as)
{
	const struct intern *lists = &walker->network->tables[as.node].lists;

	if (kind_is_colour(repair->kind))
		return send_coloured(walker, route, repair->kind - KIND_BLUE, as);
	if (repair->tunnel != NONE)
		return as.tunnel == NONE && !walker->full_size &&
		       send_over_set(walker, repair->hops,
				     in_tunnel(as.node, repair->tunnel, repair->final));
	if (repair->segments) {
		as.segment = intern_key(lists, repair->segments);
		as.segments_left = segment_count(lists, repair->segments);
		as.final = repair->final;
	} else if (repair->final) {
		as.owner = repair->owner;
	}
	return send_over_set(walker, repair->hops, as);
}

static bool send_repaired(struct walker *walker, const struct route *route,
			  const struct repair *repair, struct place as)
{
	const struct table *table = &walker->network->tables[as.node];
	const struct second_repair *second = second_of(table, repair);

	if (repair->kind == KIND_NONE && repair->around_neighbour == NO_COLOUR && !second)
		return false;
	return (repair->parallel_first &&
		send_over_set(walker, table->parallels[repair->primary], as)) ||
	       (second && has_carrier(walker, &table->hops.at[second->witness]) &&
		send_as_planned(walker, route, &second->repair, as)) ||
	       (has_carrier(walker, &table->hops.at[repair->primary]) &&
		send_coloured(walker, route, repair->around_neighbour, as)) ||
	       (repair->shorter_tunnel &&
		send_as_planned(walker, route, shorter_tunnel_of(table, repair), as)) ||
	       send_as_planned(walker, route, repair, as) ||
	       send_over_set(walker, route->primary, as) ||
	       send_coloured(walker, route, repair->spare, as);
}

/* Ends the segments that lead to where the packet is. */
static void advance(const struct walker *walker, struct place *at, uint32_t target)
{
	if (at->segments_left && at->segment->router == at->node) {
		at->segment++;
		if (!--at->segments_left && at->final)
			at->owner = nearest_owner(topo_of(walker),
						  &walker->network->tables[at->node], target);
	}
	if (!at->segments_left) {
		at->segment = NULL;
		at->final = false;
	}
	if (at->owner == at->node)
		at->owner = NONE;
}

static bool send_labelled(struct walker *walker, struct place at)
{
	struct segment segment =
		at.segments_left ? *at.segment : (struct segment){ at.owner, NONE, NONE };
	const struct table *table = &walker->network->tables[at.node];
	bool sent = false;

	step_each(hop, walker->network->plan, table, segment)
		sent |= send_over(walker, &table->hops.at[hop], at);
	return sent;
}

static bool settle_by_trail(struct walker *walker, struct place at, struct outcome *outcome)
{
	if (!walker->trails || at.tunnel != NONE)
		return false;
	if (walker->states.count >= LONG_WALK)
		walker->failed |= !trails_trace(walker->trails, walker->target, at.colour);
	return trails_settle(walker->trails, walker->target, at.colour, at.node, walker->failure,
			     outcome);
}

/* Pushes the moves that the router makes, or settles the packet's fate here. */
static struct outcome forward(struct walker *walker, struct place at, const struct repair *only)
{
	const struct table *table = &walker->network->tables[at.node];
	struct outcome outcome = { .tunnelled = at.tunnel != NONE };
	const struct route *route;
	uint32_t target, metric;

	if (at.tunnel == at.node) {
		bool final = at.final_tunnel;

		at = unmarked(at.node);
		if (final)
			at.owner = nearest_owner(topo_of(walker), table, walker->target);
	}
	target = at.tunnel == NONE ? walker->target : at.tunnel;
	advance(walker, &at, target);
	route = &table->routes[target];
	metric = owner_metric(topo_of(walker), target, at.node);
	if (is_labelled(&at)) {
		outcome.lost = !send_labelled(walker, at);
	} else if (metric != NONE) {
		outcome.cost = metric;
	} else if (at.colour != NO_COLOUR) {
		if (!settle_by_trail(walker, at, &outcome))
			outcome.lost = !send_coloured(walker, route, at.colour, at);
	} else {
		outcome.lost = !route->primary;
		repair_each(repair, table, route)
			if ((!only || repair == only) &&
			    !send_over(walker, &table->hops.at[repair->primary], at))
				outcome.lost |= !send_repaired(walker, route, repair, at);
	}
	return outcome;
}

static bool have_same_marks(const struct place *a, const struct place *b)
{
	return a->tunnel == b->tunnel && a->colour == b->colour && a->segment == b->segment &&
	       a->final == b->final && a->final_tunnel == b->final_tunnel && a->owner == b->owner;
}

static uint32_t find_state(const struct walker *walker, struct place place)
{
	uint32_t index = walker->at_node[place.node];

	while (index != NONE && !have_same_marks(&walker->states.at[index].place, &place))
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

static void merge(struct state *state, const struct state *beyond, uint32_t metric)
{
	bool wrapped = state->place.tunnel != NONE && state->place.tunnel != state->place.node;
	struct outcome *into = &state->outcome;

	into->tunnelled |= beyond->outcome.tunnelled;
	into->ttl = MAX(into->ttl, beyond->outcome.ttl + !wrapped);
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
	index = enter(walker, (struct move){ unmarked(router), 0 }, NONE, only);
	while (index != NONE) {
		struct state *state = &walker->states.at[index];

		if (walker->moves.count > state->first_move) {
			struct move move = walker->moves.at[--walker->moves.count];
			uint32_t known = find_state(walker, move.to);

			if (known == NONE)
				index = enter(walker, move, index, NULL);
			else
				merge(state, &walker->states.at[known], move.metric);
			continue;
		}
		state->open = false;
		index = state->parent;
		if (index != NONE)
			merge(&walker->states.at[index], state, state->parent_metric);
		else
			*outcome = state->outcome;
	}
	walker->steps += walker->states.count;
	while (walker->states.count)
		walker->at_node[walker->states.at[--walker->states.count].place.node] = NONE;
	return !walker->failed;
}
