// SPDX-License-Identifier: BSD-2-Clause
/* The choice of source, and the simplest one: a file. */
#include <unistd.h>

#include "internal.h"

const char *const source_names[SOURCE_KINDS] = { "none",     "file",	 "discover", "kernel",
						 "frr-ospf", "frr-isis", "bird" };

static int find_self(const struct topology *topo, const struct interfaces *host, struct error *err)
{
	uint32_t self = NONE;

	vec_each(address, &host->addresses) {
		uint32_t node = address->local.version == 4 ?
					topology_find_id(topo, addr_to_id(&address->local)) :
					NONE;

		if (node == NONE || node == self || topo->nodes.at[node].lan)
			continue;
		if (self != NONE)
			return fail(
				err,
				"this host has the IDs of both '%s' and '%s'; choose with --router",
				node_name(topo, self), node_name(topo, node));
		self = node;
	}
	if (self == NONE)
		return fail(
			err,
			"no router's id is an address of this host; put the id on the loopback, or name the router with --router");
	return (int)self;
}

static bool has_address(const struct link *link, unsigned int side)
{
	return link->addr[side][IPV4].version || link->addr[side][IPV6].version;
}

static int check_links(const struct topology *topo, uint32_t self, struct error *err)
{
	arc_each(arc, topo, self) {
		const struct link *link = &topo->links.at[arc->link];

		if (!has_address(link, link_side(link, self)))
			return fail(
				err,
				"link %u, from '%s' to '%s', has no 'addr'; the daemon needs it to find the interface",
				arc->link, node_name(topo, self), node_name(topo, arc->to));
		if (!topo->nodes.at[arc->to].lan)
			continue;
		arc_each(across, topo, arc->to) {
			link = &topo->links.at[across->link];
			if (!has_address(link, link_side(link, across->to)))
				return fail(
					err,
					"link %u, from '%s' to '%s', has no 'addr'; the daemon needs it to find the neighbour",
					across->link, node_name(topo, across->to),
					node_name(topo, arc->to));
		}
	}
	return 0;
}

static int read_file(const struct source *source, const struct interfaces *host, struct area *area,
		     struct error *err)
{
	struct text text;
	int self, result;

	if (text_read_in_time(&text, source->path, MAX_TOPOLOGY_FILE, err))
		return -1;
	result = topology_parse(&area->topo, &text, NULL, err);
	text_free(&text);
	if (result)
		return -1;
	topology_say_notes(&area->topo, source->path);
	self = *source->router ? topology_lookup_router(&area->topo, source->router, err) :
				 find_self(&area->topo, host, err);
	if (self >= 0 && area->topo.nodes.at[self].plain)
		self = fail(err, "'%s' is plain, so it must not run swerve; remove 'plain'",
			    node_name(&area->topo, self));
	if (self < 0 || check_links(&area->topo, self, err))
		return fail_within(err, "%s", source->path);
	area->self = self;
	return 0;
}

/* The daemon finds the neighbours in the kernel's routes. The topology is this host and no more. */
static int make_lone_host(struct area *area, struct error *err)
{
	char name[HOST_NAME_MAX + 1] = "";
	struct error ignored;

	gethostname(name, sizeof(name) - 1);
	if (topology_add_node(&area->topo, name, (struct node){}, &ignored) < 0 &&
	    topology_add_node(&area->topo, "localhost", (struct node){}, err) < 0)
		return -1;
	return topology_finish(&area->topo, err);
}

static int read_areas(const struct source *source, struct netlink *nl, struct source_memory *memory,
		      struct areas *areas, struct error *err)
{
	struct interfaces host = {};
	int result;

	if (source_is_igp(source->kind))
		return read_igp(source, nl, memory, areas, err);
	areas->count = 1;
	FORMAT(areas->at[0].name, "%s", source_names[source->kind]);
	if (source->kind == SOURCE_KERNEL)
		return make_lone_host(&areas->at[0], err);
	if (source->kind == SOURCE_DISCOVER)
		return read_discovered(&areas->at[0], nl, err);
	result = interfaces_read(&host, nl, OWN_NAMESPACE, err) ?
			 -1 :
			 read_file(source, &host, &areas->at[0], err);
	interfaces_free(&host);
	return result;
}

int source_read(const struct source *source, struct source_memory *memory, struct areas *areas,
		struct error *err)
{
	struct netlink nl;
	int result;

	*areas = (struct areas){};
	if (netlink_open(&nl, NETLINK_ROUTE, err))
		return -1;
	result = read_areas(source, &nl, memory, areas, err);
	netlink_close(&nl);
	if (result)
		areas_free(areas);
	return result;
}
