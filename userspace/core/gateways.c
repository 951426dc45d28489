// SPDX-License-Identifier: BSD-2-Clause
/* The rules are those of fib_sync_down_dev(), fib_sync_down_addr() and fib6_ifdown() in Linux. */
#include "core/gateways.h"

/* It follows the set's last hop. */
struct set_state {
	uint32_t holds, first_route;
	uint32_t dead;
	/* By hop: its interface has lost its last IPv4 address. */
	uint32_t unaddressed[MAX_ROUTE_HOPS / 32];
};

static size_t key_size(const struct gateway_set *set)
{
	return offsetof(struct gateway_set, hops) + next_hops_size(&set->hops);
}

static struct set_state *state_of(const struct gateway_set *set)
{
	return (struct set_state *)((char *)set + key_size(set));
}

void gateways_forget_links(struct gateways *gateways)
{
	registry_free(&gateways->links_down);
	registry_free(&gateways->addresses);
}

void gateways_free(struct gateways *gateways)
{
	gateways_forget_links(gateways);
	registry_free(&gateways->sets);
	nexthop_objects_free(&gateways->objects);
	vec_free(&gateways->died);
}

void gateway_set_of(const struct gateways *gateways, const struct kernel_route *route,
		    struct gateway_set *set)
{
	set->object = route->object;
	set->attributes = route->attributes;
	set->mtu = route->mtu;
	set->family = addr_family(&route->prefix.addr);
	set->type = route->type;
	set->advertised = route->advertised;
	set->expires = route->expires;
	set->keeps_source =
		set->family == IPV4 && route->hops.source.version && route->table != ROUTES_MAIN;
	memcpy(&set->hops, &route->hops, next_hops_size(&route->hops));
	/* The kernel calls a route a blackhole while its object is one, which may change. */
	if (route->type == ROUTE_BLACKHOLE &&
	    nexthop_object_is_blackhole(&gateways->objects, route->object))
		set->type = ROUTE_UNICAST;
}

const struct gateway_set *gateways_at(const struct gateways *gateways, uint32_t number)
{
	return registry_get(&gateways->sets, number);
}

uint32_t gateways_find(const struct gateways *gateways, const struct gateway_set *set)
{
	return registry_find(&gateways->sets, set, key_size(set));
}

uint32_t gateways_take(struct gateways *gateways, const struct gateway_set *set)
{
	uint32_t number = gateways_find(gateways, set);

	if (!number)
		number = registry_add(&gateways->sets, set, key_size(set),
				      key_size(set) + sizeof(struct set_state));
	if (number)
		gateways_hold(gateways, number);
	return number;
}

void gateways_hold(struct gateways *gateways, uint32_t number)
{
	state_of(gateways_at(gateways, number))->holds++;
}

void gateways_release(struct gateways *gateways, uint32_t number)
{
	if (!--state_of(gateways_at(gateways, number))->holds)
		registry_remove(&gateways->sets, number);
}

bool gateways_are_dead(const struct gateways *gateways, uint32_t number)
{
	return state_of(gateways_at(gateways, number))->dead;
}

uint32_t *gateways_first_route(const struct gateways *gateways, uint32_t number)
{
	return &state_of(gateways_at(gateways, number))->first_route;
}

static bool is_unaddressed(const struct gateway_set *set, uint32_t hop)
{
	return state_of(set)->unaddressed[hop / 32] >> hop % 32 & 1;
}

enum route_reach gateways_resolve(const struct gateways *gateways, uint32_t number,
				  struct next_hops *hops)
{
	const struct gateway_set *set = gateways_at(gateways, number);
	bool any_gateway = false;

	memcpy(hops, &set->hops, offsetof(struct next_hops, at));
	hops->count = 0;
	if (state_of(set)->dead)
		return REACH_NOTHING;
	for (uint32_t i = 0; i < set->hops.count; i++)
		if (!is_unaddressed(set, i))
			hops->at[hops->count++] = set->hops.at[i];
	if (set->object)
		nexthop_object_hops(&gateways->objects, set->object, hops);
	for (uint32_t i = 0; i < hops->count; i++)
		any_gateway |= hops->at[i].gateway.version;
	return set->type == ROUTE_UNICAST && any_gateway ? REACH_GATEWAYS : REACH_HERE;
}

static bool kill_set(struct gateways *gateways, uint32_t number)
{
	struct set_state *state = state_of(gateways_at(gateways, number));

	if (state->dead)
		return true;
	state->dead = true;
	registry_unlist(&gateways->sets, number);
	gateways->edits++;
	if (!vec_add(&gateways->died, number))
		return false;
	state->holds++;
	return true;
}

static bool kill_sets_without_object(struct gateways *gateways)
{
	bool ok = true;

	registry_each(number, &gateways->sets) {
		uint32_t id = gateways_at(gateways, number)->object;

		if (id && !nexthop_object_exists(&gateways->objects, id))
			ok &= kill_set(gateways, number);
	}
	return ok;
}

bool gateways_object_event(struct gateways *gateways, const struct nexthop_object *object)
{
	return nexthop_objects_update(&gateways->objects, object) &&
	       (!object->deleted || kill_sets_without_object(gateways));
}

static bool uses_link(const struct gateway_set *set, uint32_t ifindex)
{
	for (uint32_t i = 0; i < set->hops.count; i++)
		if (set->hops.at[i].ifindex == ifindex)
			return true;
	return false;
}

/* A multipath route outlives a dead hop, which comes back with its link. */
static bool has_live_hop(const struct gateways *gateways, const struct gateway_set *set)
{
	for (uint32_t i = 0; i < set->hops.count; i++)
		if (!is_unaddressed(set, i) &&
		    !registry_find(&gateways->links_down, &set->hops.at[i].ifindex,
				   sizeof(set->hops.at[i].ifindex)))
			return true;
	return set->hops.truncated;
}

/* Returns whether that has changed anything. */
static bool set_unaddressed(const struct gateway_set *set, uint32_t ifindex, bool unaddressed)
{
	bool changed = false;

	for (uint32_t i = 0; set->family == IPV4 && i < set->hops.count; i++)
		if (set->hops.at[i].ifindex == ifindex && is_unaddressed(set, i) != unaddressed) {
			state_of(set)->unaddressed[i / 32] ^= 1U << i % 32;
			changed = true;
		}
	return changed;
}

static void revive_hops(struct gateways *gateways, uint32_t ifindex)
{
	registry_each(number, &gateways->sets)
		gateways->edits += set_unaddressed(gateways_at(gateways, number), ifindex, false);
}

/* The hops of an IPv6 multipath route are routes of their own, and go one by one. */
static void remove_hops(struct gateways *gateways, uint32_t number, uint32_t ifindex)
{
	struct gateway_set *set = registry_get(&gateways->sets, number);
	struct set_state state = *state_of(set);
	uint16_t kept = 0;

	registry_unlist(&gateways->sets, number);
	for (uint32_t i = 0; i < set->hops.count; i++)
		if (set->hops.at[i].ifindex != ifindex)
			set->hops.at[kept++] = set->hops.at[i];
	set->hops.count = kept;
	*state_of(set) = state;
	gateways->edits++;
}

static bool take_link_down(struct gateways *gateways, uint32_t ifindex, bool gone)
{
	bool ok = true;

	registry_each(number, &gateways->sets) {
		const struct gateway_set *set = gateways_at(gateways, number);
		bool ipv4 = set->family == IPV4;

		if (!uses_link(set, ifindex) || (ipv4 && set->type == ROUTE_LOCAL && !gone))
			continue;
		if ((ipv4 && gone) || !has_live_hop(gateways, set))
			ok &= kill_set(gateways, number);
		else if (gone)
			remove_hops(gateways, number, ifindex);
	}
	return ok;
}

bool gateways_link_event(struct gateways *gateways, const struct link_event *event)
{
	uint32_t ifindex = event->ifindex;
	uint32_t down = registry_find(&gateways->links_down, &ifindex, sizeof(ifindex));
	bool gone = event->state > LINK_DOWN, ok = true;

	if (event->state != LINK_RUNNING) {
		nexthop_objects_flush_link(&gateways->objects, ifindex);
		ok = kill_sets_without_object(gateways);
	}
	if (event->state >= LINK_DOWN) {
		if (!down)
			down = registry_add(&gateways->links_down, &ifindex, sizeof(ifindex),
					    sizeof(ifindex));
		ok &= down && take_link_down(gateways, ifindex, gone);
	} else if (down) {
		revive_hops(gateways, ifindex);
	}
	if (down && event->state != LINK_DOWN)
		registry_remove(&gateways->links_down, down);
	return ok;
}

/* IPv4 routes of the main table go with their source address; IPv6 routes only lose it. */
static bool lose_source(struct gateways *gateways, const struct addr *source)
{
	bool ok = true;

	registry_each(number, &gateways->sets) {
		struct gateway_set *set = registry_get(&gateways->sets, number);

		if (set->keeps_source || !addr_equal(&set->hops.source, source))
			continue;
		if (set->family == IPV4) {
			ok &= kill_set(gateways, number);
			continue;
		}
		registry_unlist(&gateways->sets, number);
		set->hops.source = (struct addr){};
		gateways->sources_cleared = true;
		gateways->edits++;
	}
	return ok;
}

static bool lose_last_address(struct gateways *gateways, uint32_t ifindex)
{
	bool ok = true;

	registry_each(number, &gateways->sets) {
		const struct gateway_set *set = gateways_at(gateways, number);

		if (!set_unaddressed(set, ifindex, true))
			continue;
		gateways->edits++;
		if (!has_live_hop(gateways, set))
			ok &= kill_set(gateways, number);
	}
	return ok;
}

bool gateways_address_event(struct gateways *gateways, const struct address_event *event,
			    bool stays_local)
{
	size_t size = offsetof(struct address_event, deleted);
	uint32_t known = registry_find(&gateways->addresses, event, size);
	bool ipv4 = event->local.version == 4, last = ipv4, ok = true;

	if (!event->deleted) {
		if (!known && ipv4)
			revive_hops(gateways, event->ifindex);
		return known || registry_add(&gateways->addresses, event, size, sizeof(*event));
	}
	if (known)
		registry_remove(&gateways->addresses, known);
	registry_each(number, &gateways->addresses) {
		const struct address_event *other = registry_get(&gateways->addresses, number);

		stays_local |= addr_equal(&other->local, &event->local);
		last &= other->ifindex != event->ifindex || other->local.version != 4;
	}
	if (!stays_local)
		ok = lose_source(gateways, &event->local);
	return (!last || lose_last_address(gateways, event->ifindex)) && ok;
}
