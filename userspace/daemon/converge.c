// SPDX-License-Identifier: BSD-2-Clause
/*
 * From one topology to the next, without loss.
 *
 *   failure         new route                 hold ends            settle ends
 *   ---|--- repair ----|---- repair, held --------|-- new primary ------|-- new trees
 *
 * The router that repairs takes its new route last (RFC 8333), so that its neighbours no longer
 * send the packets back. All routers keep their old blue and red hops until no repair can be using
 * them (RFC 7812, 12.2). Both rest on there being one failure, so a second ends the hold.
 */
#include "internal.h"

#define COALESCE_NS (200 * NS_PER_MS)
#define FLOODING_PATIENCE_NS (10 * NS_PER_S)
#define MAX_FREEZE_FACTOR 5 /* a network that never rests still gets new trees */

void converge_reset(struct daemon *d)
{
	struct convergence *c = &d->convergence;

	ev_timer_stop(d->loop, &c->hold);
	ev_timer_stop(d->loop, &c->settle);
	model_free(c->pending);
	*c = (struct convergence){};
}

static void use_model(struct daemon *d, struct model *model)
{
	if (d->convergence.pending == model)
		d->convergence.pending = NULL;
	converge_reset(d);
	model_free(d->model);
	d->model = model;
	d->recomputations++;
	tell(d, "table", "new trees for topology %016lx, computed in %.1f ms", model->digest,
	     (double)model->compute_ns / NS_PER_MS);
	/* At once, since nothing may look at a model whose hops have no slots. */
	reconcile_now(d, DIRTY_ALL);
}

static void end_hold(struct daemon *d, const char *why)
{
	struct convergence *c = &d->convergence;

	ev_timer_stop(d->loop, &c->hold);
	if (c->new_route_seen && !c->hold_over)
		tell(d, "repair", "the hold is over%s; following the new routes", why);
	c->hold_over = true;
}

static void on_hold(struct ev_loop *loop, ev_timer *timer, int events)
{
	end_hold(timer->data, "");
	mark_dirty(timer->data, DIRTY_TABLE);
}

static void on_settle(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct daemon *d = timer->data;

	use_model(d, d->convergence.pending);
}

/*
 * A routing daemon may move its own routes seconds before it may flood the news (OSPF's
 * MinLSInterval). The hold counts from when the database, and so the other routers, know too.
 */
static void start_hold(struct daemon *d)
{
	struct convergence *c = &d->convergence;

	if (!c->new_route_seen || c->counting || c->hold_over || !c->pending)
		return;
	for (uint32_t i = 0; i < c->pending->areas.count; i++)
		for (uint32_t hop = 0; hop < c->pending->planned[i].table.hops.count; hop++)
			if (!neighbour_is_usable(d, c->pending->planned[i].slots[hop]))
				return;
	c->counting = true;
	set_timer(d, &c->hold, d->settings.hold_ms * NS_PER_MS, on_hold);
}

void converge_new_route(struct daemon *d)
{
	struct convergence *c = &d->convergence;

	if (c->new_route_seen)
		return;
	c->new_route_seen = true;
	tell(d, "repair", "a new route has come; holding the repair until the others have theirs");
	set_timer(d, &c->hold, d->settings.hold_ms * NS_PER_MS + FLOODING_PATIENCE_NS, on_hold);
	start_hold(d);
}

/* One failure is one interface, or one router however many links lead to it. */
void converge_check_failures(struct daemon *d)
{
	uint32_t first = NONE;

	slot_each(slot, d) {
		if (neighbour_is_usable(d, slot))
			continue;
		if (first == NONE)
			first = slot;
		else if (entry_of(d, slot)->ifindex != entry_of(d, first)->ifindex &&
			 d->neighbours[slot].adjacency.router_id !=
				 d->neighbours[first].adjacency.router_id)
			end_hold(d, ", after a second failure");
	}
	if (first == NONE && !d->convergence.pending)
		converge_reset(d);
	start_hold(d);
}

static uint32_t count_arcs(const struct topology *topo, uint32_t from_id, uint32_t to_id)
{
	uint32_t from = topo ? topology_find_id(topo, from_id) : NONE, count = 0;

	if (from != NONE)
		arc_each(arc, topo, from)
			count += topo->nodes.at[arc->to].id == to_id;
	return count;
}

/* 0, 1, or 2 for more. Links that all end at one other node may be that node's death. */
static unsigned int count_failures(const struct area *old, const struct topology *new)
{
	const struct topology *topo = &old->topo;
	uint32_t suspects[2] = { NONE, NONE };
	unsigned int lost = 0;

	vec_each(link, &topo->links) {
		uint32_t a = topo->nodes.at[link->end[0]].id, b = topo->nodes.at[link->end[1]].id;

		if (count_arcs(new, a, b) >= count_arcs(topo, a, b))
			continue;
		for (unsigned int i = 0; i < 2; i++)
			if (!lost)
				suspects[i] = link->end[i] == old->self ? NONE : link->end[i];
			else if (suspects[i] != link->end[0] && suspects[i] != link->end[1])
				suspects[i] = NONE;
		lost++;
	}
	return !lost ? 0 : suspects[0] == NONE && suspects[1] == NONE ? 2 : 1;
}

static unsigned int failures_between(const struct model *old, const struct model *new)
{
	unsigned int most = 0;

	for (uint32_t i = 0; i < old->areas.count; i++) {
		const struct topology *same = NULL;
		unsigned int count;

		for (uint32_t j = 0; j < new->areas.count; j++)
			if (!strcmp(old->areas.at[i].name, new->areas.at[j].name))
				same = &new->areas.at[j].topo;
		count = count_failures(&old->areas.at[i], same);
		most = MAX(most, count);
	}
	return most;
}

void converge_offer(struct daemon *d, struct model *model)
{
	struct convergence *c = &d->convergence;
	uint64_t now = now_ns(), settle = d->settings.settle_ms * NS_PER_MS, delay;
	bool graph_changed = d->model && model->graph_digest !=
						 (c->pending ? c->pending : d->model)->graph_digest;
	unsigned int failures;

	/* New prefixes alone do not move the trees. */
	if (!d->model || (!c->pending && !graph_changed && !neighbours_failed(d))) {
		use_model(d, model);
		return;
	}
	failures = failures_between(d->model, model);
	if (!c->pending)
		c->first_change_ns = now;
	if (failures > 1)
		end_hold(d, ", after a second failure");
	c->after_failure |= failures || neighbours_failed(d);
	delay = c->after_failure ? settle : COALESCE_NS;
	if (graph_changed || !c->pending) {
		set_timer(d, &c->settle,
			  now + delay < c->first_change_ns + settle * MAX_FREEZE_FACTOR ? delay : 0,
			  on_settle);
		tell(d, "topology", "the topology has changed; the trees stay for %lu ms",
		     (unsigned long)(delay / NS_PER_MS));
	}
	model_free(c->pending);
	c->pending = model;
	reconcile_now(d, DIRTY_LINKS | DIRTY_TABLE);
}
