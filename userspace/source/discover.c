// SPDX-License-Identifier: BSD-2-Clause
/*
 * --discover: the graph of the network namespaces that veth pairs join to this one.
 *
 * A dump of another namespace names each veth's far namespace by an ID that is valid here, so
 * the whole search runs on one socket, without setns(). It goes on through routers and bridges,
 * and stops at end hosts. An interface's alias may hold "metric N", and the loopback's
 * "priority N", "plain" or "overload".
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/net_namespace.h>
#include <unistd.h>

#include "internal.h"

#define MAX_NAMESPACES 4096
#define NAMED_NAMESPACES "/run/netns"

struct place {
	int id;
	struct interfaces all;
	uint32_t router_id; /* 0 if it is no router */
	uint32_t node;
	char name[MAX_NAME + 1];
};

/* A router's interface, and the wire or bridge that it is plugged into. */
struct plug {
	uint64_t segment;
	uint32_t router_id;
	const struct place *place;
	const struct interface *link;
};

struct search {
	struct netlink *nl;
	int own_id;
	VEC(struct place) places;
	VEC(struct plug) plugs;
	struct topology *topo;
	struct error *err;
};

static int on_namespace_id(const struct nlmsghdr *message, void *id)
{
	struct nlattr *attrs[NETNSA_MAX + 1];

	if (netlink_parse(message, sizeof(struct rtgenmsg), attrs, NETNSA_MAX) &&
	    attrs[NETNSA_NSID])
		*(int *)id = nla_get_s32(attrs[NETNSA_NSID]);
	return 0;
}

static int namespace_id(struct netlink *nl, int directory, const char *name)
{
	int fd = openat(directory, name, O_RDONLY | O_CLOEXEC), id = -1;
	struct nl_msg *message;

	if (fd < 0)
		return id;
	message = netlink_message(RTM_GETNSID, 0, &(struct rtgenmsg){}, sizeof(struct rtgenmsg));
	if (message)
		nla_put_u32(message, NETNSA_FD, fd);
	netlink_ask(nl, message, on_namespace_id, &id);
	close(fd);
	return id;
}

static struct place *find_place(const struct search *search, int id)
{
	vec_each(place, &search->places)
		if (place->id == (id == search->own_id ? OWN_NAMESPACE : id))
			return place;
	return NULL;
}

static bool is_on_loopback(const struct place *place, const struct address *address)
{
	const struct interface *link = interface_by_index(&place->all, address->ifindex);

	return link && link->loopback;
}

/* The first in the kernel's order, so that adding an address does not change the ID. */
static uint32_t router_id_of(const struct place *place)
{
	vec_each(address, &place->all.addresses)
		if (is_on_loopback(place, address) && address->local.version == 4 &&
		    addr_is_routable(&address->local))
			return addr_to_id(&address->local);
	return 0;
}

static int visit(struct search *search, int id)
{
	struct place place = { .id = id };

	if (search->places.count == MAX_NAMESPACES)
		return fail(search->err, "over the limit of %u namespaces", MAX_NAMESPACES);
	if (interfaces_read(&place.all, search->nl, id, search->err))
		return -1;
	place.router_id = router_id_of(&place);
	if (vec_add(&search->places, place))
		return 0;
	interfaces_free(&place.all);
	return fail_memory(search->err);
}

static int visit_all(struct search *search)
{
	if (visit(search, OWN_NAMESPACE))
		return -1;
	if (!search->places.at[0].router_id)
		return fail(
			search->err,
			"this namespace is no router: its loopback has no IPv4 address outside 127/8");
	for (uint32_t i = 0; i < search->places.count; i++) {
		struct place place = search->places.at[i]; /* visit() moves the array */

		vec_each(link, &place.all.links) {
			if (!interface_is(link, "veth") || link->lower_namespace == OWN_NAMESPACE ||
			    (!place.router_id && !link->master))
				continue;
			/* Our own ID is made when a dump first mentions us. */
			if (i && search->own_id < 0)
				search->own_id =
					namespace_id(search->nl, AT_FDCWD, "/proc/self/ns/net");
			if (!find_place(search, link->lower_namespace) &&
			    visit(search, link->lower_namespace))
				return -1;
		}
	}
	return 0;
}

static void name_places(struct search *search)
{
	DIR *directory = opendir(NAMED_NAMESPACES);

	for (struct dirent *entry; directory && (entry = readdir(directory));) {
		int id = *entry->d_name == '.' ?
				 -1 :
				 namespace_id(search->nl, dirfd(directory), entry->d_name);
		struct place *place = id < 0 ? NULL : find_place(search, id);

		if (place && !strpbrk(entry->d_name, " #") && text_is_printable(entry->d_name))
			FORMAT(place->name, "%s", entry->d_name);
	}
	if (directory)
		closedir(directory);
}

static uint32_t alias_number(const struct interface *link, const char *key, uint32_t min,
			     uint32_t max, uint32_t fallback)
{
	const char *found = strstr(link->alias, key);
	char digits[16];

	if (found && sscanf(found + strlen(key), " %15[0-9]", digits) == 1)
		parse_number(digits, min, max, &fallback);
	return fallback;
}

static uint64_t segment_of(const struct search *search, const struct place *place, uint32_t ifindex)
{
	return (uint64_t)(place - search->places.at) << 32 | ifindex;
}

static int add_router(struct search *search, struct place *place)
{
	const struct interface *loopback = &place->all.links.at[0];
	struct node node = { place->router_id,
			     alias_number(loopback, "priority", 0, 255, DEFAULT_PRIORITY), false,
			     strstr(loopback->alias, "plain"),
			     strstr(loopback->alias, "overload") };
	int index =
		topology_add_node(search->topo, *place->name ? place->name : id_text(node.id).text,
				  node, search->err);

	if (index < 0)
		return -1;
	place->node = index;
	vec_each(link, &place->all.links) {
		bool away = interface_is(link, "veth") && link->lower_namespace != OWN_NAMESPACE &&
			    !link->master;
		const struct place *far = away ? find_place(search, link->lower_namespace) : NULL;
		const struct interface *peer =
			far ? interface_by_index(&far->all, link->lower) : NULL;
		struct plug plug = { 0, place->router_id, place, link };

		if (!peer)
			continue;
		plug.segment = peer->master ? segment_of(search, far, peer->master) :
					      MIN(segment_of(search, far, peer->index),
						  segment_of(search, place, link->index));
		if (!vec_add(&search->plugs, plug))
			return fail_memory(search->err);
	}
	return 0;
}

static int plug_compare(const void *left, const void *right)
{
	const struct plug *a = left, *b = right;

	return a->segment != b->segment ? COMPARE(a->segment, b->segment) :
					  COMPARE(a->router_id, b->router_id);
}

static void set_end(struct link *link, unsigned int side, const struct plug *plug)
{
	link->end[side] = plug->place->node;
	link->metric[side] = alias_number(plug->link, "metric", 1, MAX_METRIC, DEFAULT_METRIC);
	link->ineligible |= strstr(plug->link->alias, "ineligible") != NULL;
	FORMAT(link->device[side], "%s", plug->link->name);
	vec_each(address, &plug->place->all.addresses) {
		struct addr *addr = &link->addr[side][addr_family(&address->local)];

		if (address->ifindex == plug->link->index &&
		    (!addr->version || addr_is_link_local(addr)))
			*addr = address->local;
	}
}

static int add_segment(struct search *search, const struct plug *plugs, uint32_t count)
{
	struct node node = { .lan = true };
	struct link link = {};
	char name[32];
	int lan;

	if (count == 2) {
		set_end(&link, 0, &plugs[0]);
		set_end(&link, 1, &plugs[1]);
		return plugs[0].link->carrier && plugs[1].link->carrier ?
			       topology_add_link(search->topo, link, search->err) :
			       0;
	}
	node.id = topology_lan_id(search->topo, hash_bytes(plugs[0].link->mac, ETH_ALEN));
	FORMAT(name, "lan-%s", id_text(node.id).text);
	lan = topology_add_node(search->topo, name, node, search->err);
	for (uint32_t i = 0; lan >= 0 && i < count; i++) {
		link = (struct link){ .end[1] = lan };
		set_end(&link, 0, &plugs[i]);
		if (plugs[i].link->carrier && topology_add_link(search->topo, link, search->err))
			return -1;
	}
	return MIN(lan, 0);
}

/* Leaves in search->plugs only those that lead to another router. */
static int add_links(struct search *search)
{
	struct plug *plugs = search->plugs.at;
	uint32_t kept = 0;

	vec_sort(&search->plugs, plug_compare);
	for (uint32_t i = 0, count; i < search->plugs.count; i += count) {
		for (count = 1; i + count < search->plugs.count &&
				plugs[i + count].segment == plugs[i].segment;)
			count++;
		if (count == 1)
			continue;
		if (add_segment(search, plugs + i, count))
			return -1;
		memmove(plugs + kept, plugs + i, count * sizeof(*plugs));
		kept += count;
	}
	search->plugs.count = kept;
	return 0;
}

static int add_prefixes(struct search *search, const struct place *place)
{
	vec_each(address, &place->all.addresses) {
		const struct interface *link = interface_by_index(&place->all, address->ifindex);
		struct addr id = addr_from_id(place->router_id);
		bool skip = !link || !link->up || !addr_is_routable(&address->local) ||
			    (addr_equal(&address->local, &id) && address->network.length == 32);

		vec_each(plug, &search->plugs)
			skip |= plug->link == link;
		if (!skip &&
		    topology_add_advert(search->topo,
					(struct advert){ address->network, place->node, 0 },
					search->err))
			return -1;
	}
	return 0;
}

static int build(struct search *search)
{
	name_places(search);
	vec_each(place, &search->places)
		if (place->router_id && add_router(search, place))
			return -1;
	if (add_links(search))
		return -1;
	vec_each(place, &search->places)
		if (place->router_id && add_prefixes(search, place))
			return -1;
	return topology_finish(search->topo, search->err);
}

int read_discovered(struct area *area, struct netlink *nl, struct error *err)
{
	struct search search = { .nl = nl, .own_id = -1, .topo = &area->topo, .err = err };
	int result = visit_all(&search) || build(&search) ? fail_within(err, "discovery") : 0;

	area->self = 0;
	vec_each(place, &search.places)
		interfaces_free(&place->all);
	vec_free(&search.places);
	vec_free(&search.plugs);
	return result;
}

int discover_listen(struct netlink *events, struct error *err)
{
	static const int groups[] = { RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR, 0 };
	int on = 1;

	if (netlink_listen(events, groups, err))
		return -1;
	if (setsockopt(netlink_fd(events), SOL_NETLINK, NETLINK_LISTEN_ALL_NSID, &on, sizeof(on)))
		warn("changes in other namespaces are seen late: %s (it takes CAP_NET_BROADCAST)",
		     strerror(errno));
	return 0;
}
