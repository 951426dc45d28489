// SPDX-License-Identifier: BSD-2-Clause
/*
 * A prefix may have several routes with the same metric, and the two families treat those
 * differently. IPv4 keeps a list, to which a route is prepended or appended. IPv6 appends, and
 * joins those that have a gateway into one multipath route, whose hops then come and go one by
 * one. The models are fib_table_insert() and fib6_add_rt2node() in Linux.
 */
#include "core/rib.h"

/* One notification, while it is applied. */
struct edit {
	struct rib *rib;
	const struct kernel_route *news;
	struct gateway_set set;
	uint32_t node;
	uint32_t *rank; /* the link to the first route that is not preferred to the new one */
};

static struct rib_route *route_at(const struct rib *rib, uint32_t handle)
{
	return pool_at(&rib->routes, handle);
}

void rib_init(struct rib *rib, struct prefix_tree *tree)
{
	*rib = (struct rib){ .tree = tree, .routes.size = sizeof(struct rib_route) };
}

void rib_free(struct rib *rib)
{
	pool_free(&rib->routes);
	gateways_free(&rib->gateways);
}

const struct rib_route *rib_live_route(const struct rib *rib, uint32_t handle)
{
	while (handle && gateways_are_dead(&rib->gateways, route_at(rib, handle)->gateways))
		handle = route_at(rib, handle)->next;
	return handle ? route_at(rib, handle) : NULL;
}

static void touch(struct rib *rib, uint32_t node)
{
	rib->incomplete |= !prefix_enqueue(rib->tree, node);
}

static void remove_route(struct rib *rib, uint32_t *link)
{
	uint32_t handle = *link;
	const struct rib_route *route = route_at(rib, handle);

	*link = route->next;
	if (route->next_user)
		route_at(rib, route->next_user)->previous_user = route->previous_user;
	if (route->previous_user)
		route_at(rib, route->previous_user)->next_user = route->next_user;
	else
		*gateways_first_route(&rib->gateways, route->gateways) = route->next_user;
	gateways_release(&rib->gateways, route->gateways);
	touch(rib, route->node);
	pool_give_back(&rib->routes, handle);
}

/* Puts the new route at @link. With @replace, the route that was there goes. */
static void put_route(struct edit *edit, uint32_t *link, bool replace)
{
	struct rib *rib = edit->rib;
	uint32_t gateways = gateways_take(&rib->gateways, &edit->set);
	uint32_t handle = gateways ? pool_take(&rib->routes) : 0, *first;

	if (!handle) {
		if (gateways)
			gateways_release(&rib->gateways, gateways);
		rib->incomplete = true;
		return;
	}
	if (replace)
		remove_route(rib, link);
	first = gateways_first_route(&rib->gateways, gateways);
	*route_at(rib, handle) = (struct rib_route){ .next = *link,
						     .node = edit->node,
						     .gateways = gateways,
						     .next_user = *first,
						     .metric = edit->news->metric,
						     .selector = edit->news->selector,
						     .protocol = edit->news->protocol,
						     .table = edit->news->table,
						     .dump = rib->dump };
	if (*first)
		route_at(rib, *first)->previous_user = handle;
	*first = *link = handle;
}

/* Negative if the kernel prefers @route. */
static int compare_rank(const struct rib_route *route, const struct kernel_route *news)
{
	static const uint8_t ranks[] = { [ROUTES_LOCAL] = 0, [ROUTES_MAIN] = 1, [ROUTES_LAST] = 2 };

	if (route->table != news->table)
		return COMPARE(ranks[route->table], ranks[news->table]);
	if (route->selector != news->selector)
		return COMPARE(news->selector, route->selector);
	return COMPARE(route->metric, news->metric);
}

/* Removes the prefix's dead routes, and in a dump those that it is about to tell again. */
static void find_rank(struct edit *edit)
{
	struct rib *rib = edit->rib;
	uint32_t *link = &prefix_node(rib->tree, edit->node)->routes;

	edit->rank = link;
	while (*link) {
		struct rib_route *route = route_at(rib, *link);

		if (gateways_are_dead(&rib->gateways, route->gateways) ||
		    (rib->phase == RIB_DUMPING && route->dump != rib->dump &&
		     route->table == edit->news->table)) {
			remove_route(rib, link);
			continue;
		}
		link = &route->next;
		if (compare_rank(route, edit->news) < 0)
			edit->rank = link;
	}
}

typedef bool match_fn(const struct edit *edit, const struct rib_route *route);

/* The link to the first route of the same rank that matches; else the link after the last. */
static uint32_t *find_route(const struct edit *edit, match_fn *matches, bool *found)
{
	uint32_t *link = edit->rank;

	for (*found = false; *link; link = &route_at(edit->rib, *link)->next) {
		const struct rib_route *route = route_at(edit->rib, *link);

		if (compare_rank(route, edit->news))
			break;
		*found = !matches || matches(edit, route);
		if (*found)
			break;
	}
	return link;
}

static const struct gateway_set *set_of(const struct edit *edit, const struct rib_route *route)
{
	return gateways_at(&edit->rib->gateways, route->gateways);
}

static uint32_t hop_index(const struct next_hops *hops, const struct next_hop *hop)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (hops->at[i].ifindex == hop->ifindex &&
		    addr_equal(&hops->at[i].gateway, &hop->gateway))
			return i;
	return NONE;
}

static bool is_same_route(const struct edit *edit, const struct rib_route *route)
{
	const struct gateway_set *known = set_of(edit, route), *set = &edit->set;

	if (set->object)
		return known->object == set->object &&
		       (set->family == IPV6 ||
			(route->protocol == edit->news->protocol &&
			 known->attributes == set->attributes &&
			 addr_equal(&known->hops.source, &set->hops.source)));
	if (set->family == IPV6)
		return set->hops.count && hop_index(&known->hops, &set->hops.at[0]) != NONE;
	return route->protocol == edit->news->protocol &&
	       route->gateways == gateways_find(&edit->rib->gateways, set);
}

static bool is_joinable(const struct gateway_set *set)
{
	return set->family == IPV6 && !set->advertised && set->hops.count &&
	       set->hops.at[0].gateway.version;
}

static bool is_same_kind(const struct edit *edit, const struct rib_route *route)
{
	return is_joinable(set_of(edit, route)) == is_joinable(&edit->set);
}

/* Makes the new route the known multipath route at @link, with the new hops added or taken out. */
static void change_hops(struct edit *edit, uint32_t *link, bool add)
{
	const struct rib_route *route = route_at(edit->rib, *link);
	const struct gateway_set *known = set_of(edit, route);
	const struct next_hops *told = &edit->news->hops;
	struct next_hops *hops = &edit->set.hops;
	uint8_t protocol = route->protocol;

	memcpy(&edit->set, known, offsetof(struct gateway_set, hops.at));
	hops->count = 0;
	for (uint32_t i = 0; i < known->hops.count; i++)
		if (hop_index(told, &known->hops.at[i]) == NONE)
			hops->at[hops->count++] = known->hops.at[i];
	for (uint32_t i = 0; add && i < told->count; i++)
		if (hops->count < MAX_ROUTE_HOPS)
			hops->at[hops->count++] = told->at[i];
		else
			hops->truncated = true;
	hops->truncated |= told->truncated && add;
	edit->set.expires |= edit->news->expires && add;
	if (!hops->count) {
		remove_route(edit->rib, link);
		return;
	}
	put_route(edit, link, true);
	route_at(edit->rib, *link)->protocol = protocol;
}

static void delete_route(struct edit *edit)
{
	bool found;
	uint32_t *link = find_route(edit, is_same_route, &found);

	if (found && is_joinable(&edit->set))
		change_hops(edit, link, false);
	else if (found)
		remove_route(edit->rib, link);
}

static void replace_route(struct edit *edit)
{
	bool found = false;
	uint32_t *link = NULL;

	/* A changed next-hop object is told as a replacement of each route that uses it. */
	if (edit->set.object || edit->set.family == IPV4)
		link = find_route(edit, is_same_route, &found);
	if (!found)
		link = find_route(edit, is_same_kind, &found);
	if (!found)
		link = find_route(edit, NULL, &found);
	put_route(edit, link, found);
}

static void add_route(struct edit *edit)
{
	bool found, joins = is_joinable(&edit->set);
	uint32_t *link = find_route(edit, joins ? is_same_kind : is_same_route, &found);

	if (found && joins)
		change_hops(edit, link, true);
	else if (!found && edit->set.family == IPV4 && edit->news->change == ROUTE_PREPEND &&
		 edit->rib->phase != RIB_DUMPING)
		put_route(edit, edit->rank, false);
	else
		put_route(edit, link, found);
}

/* Any that we have at its rank are from a dump that has overtaken it, and will be told again. */
static void add_alone(struct edit *edit)
{
	while (*edit->rank && !compare_rank(route_at(edit->rib, *edit->rank), edit->news))
		remove_route(edit->rib, edit->rank);
	put_route(edit, edit->rank, false);
}

void rib_route(struct rib *rib, const struct kernel_route *route)
{
	bool deletion = route->change == ROUTE_DELETE;
	struct edit edit;

	edit.rib = rib;
	edit.news = route;
	edit.node = deletion ? prefix_find(rib->tree, &route->prefix) :
			       prefix_insert(rib->tree, &route->prefix);
	rib->changes += rib->phase == RIB_LIVE;
	if (!edit.node) {
		rib->incomplete |= !deletion;
		return;
	}
	touch(rib, edit.node);
	gateway_set_of(&rib->gateways, route, &edit.set);
	find_rank(&edit);
	if (deletion)
		delete_route(&edit);
	else if (route->change == ROUTE_REPLACE)
		replace_route(&edit);
	else if (route->change == ROUTE_ALONE)
		add_alone(&edit);
	else
		add_route(&edit);
}

void rib_object(struct rib *rib, const struct nexthop_object *object)
{
	rib->incomplete |= !gateways_object_event(&rib->gateways, object);
}

void rib_link(struct rib *rib, const struct link_event *event)
{
	rib->incomplete |= !gateways_link_event(&rib->gateways, event);
}

/* Whether a local route that is not the address's own covers it. */
static bool stays_local(const struct rib *rib, const struct addr *addr)
{
	struct prefix host = prefix_of_host(addr);
	uint32_t path[MAX_PREFIX_NESTING];

	for (uint32_t i = prefix_path(rib->tree, &host, path); addr->version == 4 && i--;) {
		const struct prefix_node *node = prefix_node(rib->tree, path[i]);

		route_each(route, rib, node) {
			const struct gateway_set *set =
				gateways_at(&rib->gateways, route->gateways);

			if (route->table == ROUTES_LOCAL && set->type == ROUTE_LOCAL &&
			    node->prefix.length < host.length &&
			    !addr_equal(&set->hops.source, addr))
				return true;
		}
	}
	return false;
}

void rib_address(struct rib *rib, const struct address_event *event)
{
	rib->incomplete |= !gateways_address_event(
		&rib->gateways, event, event->deleted && stays_local(rib, &event->local));
}

void rib_dump_begin(struct rib *rib)
{
	rib->phase = RIB_DUMPING;
	rib->first_dump = rib->gateways.objects.dump = ++rib->dump;
	rib->sweep_needed = rib->routes.count;
	rib->incomplete = false;
	gateways_forget_links(&rib->gateways);
}

void rib_dump_again(struct rib *rib)
{
	rib->dump++;
}

void rib_dump_end(struct rib *rib)
{
	nexthop_objects_sweep(&rib->gateways.objects);
	rib->phase = rib->sweep_needed ? RIB_SWEEPING : RIB_LIVE;
	rib->sweep_from = (struct prefix){ .addr.version = 4 };
}

static bool was_dumped(const struct rib *rib, const struct rib_route *route)
{
	return (uint16_t)(route->dump - rib->first_dump) <= (uint16_t)(rib->dump - rib->first_dump);
}

static void sweep(struct rib *rib, uint32_t budget)
{
	struct prefix family = { .addr.version = rib->sweep_from.addr.version };
	struct prefix_walk walk;

	prefix_walk_start(&walk, rib->tree, &family, &rib->sweep_from);
	for (uint32_t handle; (handle = prefix_walk_next(&walk, NONE));) {
		struct prefix_node *node = prefix_node(rib->tree, handle);

		rib->sweep_from = node->prefix;
		if (!budget--)
			return;
		for (uint32_t *link = &node->routes; *link;)
			if (was_dumped(rib, route_at(rib, *link)))
				link = &route_at(rib, *link)->next;
			else
				remove_route(rib, link);
	}
	rib->sweep_from = (struct prefix){ .addr.version = 6 };
	if (family.addr.version == 6)
		rib->phase = RIB_LIVE;
}

void rib_reap(struct rib *rib, uint32_t budget)
{
	struct gateways *gateways = &rib->gateways;

	for (; budget && gateways->died.count; budget--) {
		uint32_t dead = gateways->died.at[gateways->died.count - 1];
		uint32_t handle = *gateways_first_route(gateways, dead), *link;

		if (!handle) {
			gateways->died.count--;
			gateways_release(gateways, dead);
			continue;
		}
		link = &prefix_node(rib->tree, route_at(rib, handle)->node)->routes;
		while (*link != handle)
			link = &route_at(rib, *link)->next;
		remove_route(rib, link);
	}
	vec_trim(&gateways->died);
	if (budget && rib->phase == RIB_SWEEPING)
		sweep(rib, budget);
}
