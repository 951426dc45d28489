// SPDX-License-Identifier: BSD-2-Clause
/*
 * Joins the plan to the kernel's routes, in one pass over both sorted lists. Out come the table
 * for the maps and the routes that we want in the kernel.
 *
 * The kernel has the last word. Where it has a route for a prefix of the topology, its hops are
 * the primary hops; where it has a more specific one, the packet is its own. The one exception is
 * the hold of RFC 8333, in which a repair stays in use although a new route has come.
 */
#include "internal.h"

#define MAX_NESTING 130 /* prefixes inside one another */

/* The last prefix that had this target. The next is likely to come out the same. */
struct memo {
	bool valid, is_router;
	uint32_t kernel_hops;
	uint32_t group, own_hops[FAMILIES];
};

struct binding {
	struct daemon *d;
	struct fib *fib;
	struct route_list *wanted;
	struct arena arena;
	struct memo *memos[MAX_AREAS];
	uint8_t *escapes[MAX_AREAS];
	uint32_t fallback[FAMILIES];
	struct fib_entry covering[MAX_NESTING];
	uint32_t depth;
	bool owns_routes;
};

static uint32_t intern_group(struct binding *b, const struct map_group *group)
{
	uint32_t id = intern_add(&b->fib->groups, group, sizeof(*group));

	b->arena.failed |= id == NONE;
	return id;
}

static uint32_t intern_hops(struct binding *b, struct next_hops *hops, enum family family)
{
	uint32_t id;

	hops->source = b->d->source_address[family];
	id = next_hops_intern(&b->d->routes, hops);
	b->arena.failed |= id == NONE;
	return id;
}

static bool has_slot(const struct map_hops *hops, uint32_t slot)
{
	return memchr(hops->neighbour, (int)slot, hops->count);
}

/* The route's hops that have carrier, those of @planned first. False if any leads to a stranger. */
static bool kernel_hops(const struct daemon *d, const struct kernel_route *route,
			const struct map_hops *planned, struct map_hops *hops)
{
	const struct next_hops *all = intern_key(&d->routes.hop_sets, route->hops);

	*hops = (struct map_hops){};
	for (int others = false; others <= true; others++)
		for (uint32_t i = 0; i < all->count; i++) {
			uint16_t slot = neighbour_by_next_hop(d, &all->at[i]);

			if (slot == NO_SLOT)
				return false;
			if (has_slot(planned, slot) != others && d->neighbours[slot].carrier &&
			    hops->count < MAX_ECMP && !has_slot(hops, slot))
				hops->neighbour[hops->count++] = slot;
		}
	return true;
}

static uint32_t count_common(const struct map_hops *a, const struct map_hops *b)
{
	uint32_t count = 0;

	for (uint32_t i = 0; i < a->count; i++)
		count += has_slot(b, a->neighbour[i]);
	return count;
}

static bool is_repairing(const struct daemon *d, const struct map_group *group)
{
	for (uint32_t i = 0; i < group->primary.count; i++)
		if (!neighbour_is_usable(d, group->primary.neighbour[i]) && group->repair[i].kind)
			return true;
	return false;
}

static void follow(struct daemon *d, struct map_group *group, const struct map_hops *hops)
{
	if (!hops->count || (hops->count == group->primary.count &&
			     count_common(hops, &group->primary) == hops->count))
		return;
	if (is_repairing(d, group) && !d->convergence.hold_over)
		converge_new_route(d);
	else
		group_follow(group, hops);
}

/* With --discover the newest topology plays the part of the IGP. */
static void follow_pending(struct daemon *d, struct map_group *group, const struct prefix *prefix)
{
	const struct model *pending = d->convergence.pending;
	const struct reach *reach = model_find(pending, prefix);
	struct map_hops hops;

	if (!reach)
		return;
	hops_to_slots(&pending->planned[reach->area], route_of(pending, reach)->primary, 0, &hops);
	follow(d, group, &hops);
}

static void obey_kernel(const struct binding *b, struct map_group *group,
			const struct kernel_route *route)
{
	struct map_hops hops;
	bool known = !route->terminal && kernel_hops(b->d, route, &group->primary, &hops);

	if (route->terminal) {
		bool is_router = group->is_router;

		memset(group, 0, sizeof(*group));
		group->action = SW_DELIVER;
		group->is_router = is_router;
	} else if (!known ||
		   (b->owns_routes && count_common(&hops, &group->primary) < hops.count)) {
		group->action = SW_KERNEL_ROUTE;
	} else if (b->owns_routes && hops.count && !is_repairing(b->d, group)) {
		group_follow(group, &hops);
	} else if (!b->owns_routes) {
		follow(b->d, group, &hops);
	}
}

static bool is_connected(const struct daemon *d, uint32_t ifindex, const struct addr *gateway)
{
	struct prefix host = prefix_of_host(gateway);

	vec_each(address, &d->host.addresses)
		if (address->ifindex == ifindex && prefix_covers(&address->network, &host))
			return true;
	return gateway->version == 6 && addr_is_link_local(gateway);
}

/* The group's usable primary hops as a kernel route's, or NONE. IPv4 may go by an IPv6 gateway. */
static uint32_t own_hops(struct binding *b, const struct map_group *group, enum family family)
{
	struct next_hops hops = {};

	for (uint32_t i = 0;
	     b->owns_routes && group->action == SW_FORWARD && i < group->primary.count; i++) {
		uint32_t slot = group->primary.neighbour[i],
			 ifindex = entry_of(b->d, slot)->ifindex;
		const struct addr *peer = b->d->neighbours[slot].adjacency.peer;
		const struct addr *gateway = peer[family].version ? &peer[family] : &peer[IPV6];

		if (gateway->version && neighbour_is_usable(b->d, slot))
			hops.at[hops.count++] = (struct next_hop){
				ifindex, *gateway, !is_connected(b->d, ifindex, gateway), {}
			};
	}
	return hops.count ? intern_hops(b, &hops, family) : NONE;
}

/* A border router may know a prefix from two areas. The kernel's route tells which one counts. */
static const struct reach *choose_reach(const struct binding *b, const struct reach *first,
					const struct reach *end, const struct kernel_route *route)
{
	const struct model *model = b->d->model;
	const struct reach *best = first;
	int best_score = -1;

	for (const struct reach *reach = first; end - first > 1 && reach < end; reach++) {
		struct map_hops planned, hops = {};
		int score;

		if (reach > first && reach->area == reach[-1].area)
			continue; /* a router's address, listed again as a prefix */
		hops_to_slots(&model->planned[reach->area], route_of(model, reach)->primary, 0,
			      &planned);
		if (route)
			kernel_hops(b->d, route, &planned, &hops);
		score = (planned.count > 0) + 2 * (count_common(&hops, &planned) > 0);
		if (score > best_score) {
			best = reach;
			best_score = score;
		}
	}
	return best;
}

static const struct memo *bind_reach(struct binding *b, const struct reach *reach,
				     const struct kernel_route *route)
{
	const struct model *model = b->d->model;
	struct memo *memo = &b->memos[reach->area][route_of(model, reach) -
						   model->planned[reach->area].table.routes];
	uint32_t kernel = !route ? NONE : route->terminal ? NONE - 1 : route->hops;
	bool by_prefix = b->owns_routes && b->d->convergence.pending;
	struct map_group group;

	if (memo->valid && memo->kernel_hops == kernel && memo->is_router == reach->is_router &&
	    !by_prefix)
		return memo;
	group = group_of(b->d, reach, b->escapes[reach->area]);
	if (by_prefix && group.action == SW_FORWARD)
		follow_pending(b->d, &group, &reach->prefix);
	if (route && group.action == SW_FORWARD)
		obey_kernel(b, &group, route);
	*memo = (struct memo){ true,
			       reach->is_router,
			       kernel,
			       intern_group(b, &group),
			       { own_hops(b, &group, IPV4), own_hops(b, &group, IPV6) } };
	return memo;
}

static void want_route(struct binding *b, const struct prefix *prefix, uint32_t metric,
		       uint32_t hops)
{
	if (hops != NONE)
		b->arena.failed |= !vec_add(
			&b->wanted->routes,
			(struct kernel_route){ .prefix = *prefix, .metric = metric, .hops = hops });
}

static const struct map_group *group_at(const struct binding *b, uint32_t id)
{
	return intern_key(&b->fib->groups, id);
}

static void add_entry(struct binding *b, const struct prefix *prefix, uint32_t group)
{
	b->arena.failed |= !vec_add(&b->fib->entries, (struct fib_entry){ *prefix, group });
	b->covering[b->depth++] = (struct fib_entry){ *prefix, group };
}

static void bind_topology_prefix(struct binding *b, const struct reach *first,
				 const struct reach *end, const struct kernel_route *route)
{
	enum family family = addr_family(&first->prefix.addr);
	const struct memo *memo;

	if (route && b->owns_routes && route->metric > PRIMARY_METRIC)
		route = NULL;
	memo = bind_reach(b, choose_reach(b, first, end, route), route);
	if (b->arena.failed)
		return;
	add_entry(b, &first->prefix, memo->group);
	if (group_at(b, memo->group)->action == SW_DELIVER)
		return;
	if (!route || route->metric != PRIMARY_METRIC)
		want_route(b, &first->prefix, PRIMARY_METRIC, memo->own_hops[family]);
	want_route(b, &first->prefix, FALLBACK_METRIC, b->fallback[family]);
}

/* A coloured packet ends at a local or blackhole route, but otherwise must stay on its tree. */
static void bind_more_specific(struct binding *b, const struct kernel_route *route)
{
	struct map_group group = *group_at(b, b->covering[b->depth - 1].group);

	if (group.action == SW_DELIVER)
		return;
	if (route->terminal)
		memset(&group, 0, sizeof(group));
	group.action = route->terminal ? SW_DELIVER : SW_KERNEL_ROUTE;
	add_entry(b, &route->prefix, intern_group(b, &group));
}

static void bind_all(struct binding *b)
{
	const struct model *model = b->d->model;
	const struct route_list *foreign = &b->d->routes.foreign;
	uint32_t i = 0, j = 0;

	while (!b->arena.failed && (i < model->reaches.count || j < foreign->routes.count)) {
		const struct reach *first = i < model->reaches.count ? &model->reaches.at[i] : NULL;
		const struct kernel_route *route =
			j < foreign->routes.count ? &foreign->routes.at[j] : NULL;
		int order = !first ? 1 : !route ? -1 : prefix_compare(first, route);
		const struct prefix *prefix = order <= 0 ? &first->prefix : &route->prefix;

		while (i < model->reaches.count && !prefix_compare(&model->reaches.at[i], prefix))
			i++;
		while (j < foreign->routes.count && !prefix_compare(&foreign->routes.at[j], prefix))
			j++;
		while (b->depth && !prefix_covers(&b->covering[b->depth - 1].prefix, prefix))
			b->depth--;
		if (order <= 0)
			bind_topology_prefix(b, first, model->reaches.at + i, order ? NULL : route);
		else if (b->depth)
			bind_more_specific(b, route);
	}
}

/* swerve0 does no ARP, so any gateway will do; having one keeps the neighbour table small. */
static uint32_t fallback_hops(struct binding *b, enum family family)
{
	struct next_hops hops = {
		.count = 1, .at[0] = { .ifindex = b->d->pair.stack, .onlink = family == IPV4 }
	};

	if (family == IPV6 && sysctl_read(IPV6, STACK_DEVICE, "disable_ipv6"))
		return NONE;
	addr_parse(family == IPV4 ? "169.254.83.87" : "fe80::5357", &hops.at[0].gateway);
	return intern_hops(b, &hops, family);
}

int bind_tables(struct daemon *d, struct fib *fib, struct route_list *wanted, struct error *err)
{
	struct binding b = { .d = d,
			     .fib = fib,
			     .wanted = wanted,
			     .owns_routes = !source_is_igp(d->settings.source.kind) };
	bool failed;

	for (uint32_t i = 0; i < d->model->areas.count; i++) {
		ARENA_NEW(&b.arena, b.memos[i], d->model->areas.at[i].topo.target_count);
		b.escapes[i] = find_escapes(d, &d->model->planned[i]);
	}
	for (enum family family = IPV4; family < FAMILIES; family++)
		b.fallback[family] = fallback_hops(&b, family);
	bind_all(&b);
	failed = b.arena.failed;
	for (uint32_t i = 0; i < d->model->areas.count; i++)
		free(b.escapes[i]);
	arena_free(&b.arena);
	return failed ? fail_memory(err) : 0;
}
