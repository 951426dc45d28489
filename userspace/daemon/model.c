// SPDX-License-Identifier: BSD-2-Clause
/* Reads the source and plans this router's tables. Nothing here touches the daemon's state. */
#include "internal.h"

struct adjacency adjacency_of(const struct area *area, const struct hop *hop)
{
	const struct link *near = &area->topo.links.at[hop->link],
			  *far = &area->topo.links.at[hop->far_link];
	struct adjacency adjacency = { .router_id = area->topo.nodes.at[hop->via].id,
				       .on_lan = hop->lan != NONE };

	memcpy(adjacency.own, near->addr[link_side(near, area->self)], sizeof(adjacency.own));
	memcpy(adjacency.peer, far->addr[link_side(far, hop->via)], sizeof(adjacency.peer));
	FORMAT(adjacency.device, "%s", near->device[link_side(near, area->self)]);
	return adjacency;
}

/* An unnumbered link's address is on several interfaces; the one that leads to the peer wins. */
const struct interface *adjacency_interface(const struct adjacency *adjacency,
					    const struct interfaces *host)
{
	const struct interface *found = NULL;
	uint32_t candidates = 0;

	if (*adjacency->device)
		return interface_by_name(host, adjacency->device);
	for (enum family family = IPV4; family < FAMILIES && candidates != 1; family++) {
		struct prefix peer = prefix_of_host(&adjacency->peer[family]);
		const struct interface *direct = NULL;
		uint32_t directs = 0;

		candidates = 0;
		vec_each(address, &host->addresses) {
			const struct interface *link = interface_by_index(host, address->ifindex);

			if (!link || link->loopback ||
			    !addr_equal(&address->local, &adjacency->own[family]))
				continue;
			found = link;
			candidates++;
			if (prefix_covers(&address->network, &peer) && !directs++)
				direct = link;
		}
		if (directs == 1)
			return direct;
	}
	return candidates == 1 ? found : NULL;
}

/* In an IGP a router's ID is only a name, unless the router advertises it as an address. */
static bool advertises_id(const struct topology *topo, uint32_t node)
{
	struct addr id = addr_from_id(topo->nodes.at[node].id);
	struct prefix prefix = prefix_of_host(&id);
	const struct destination *found = bsearch(
		&prefix, topo->destinations.at + topo->router_count,
		topo->destinations.count - topo->router_count, sizeof(*found), prefix_compare);

	return found && found->target == node;
}

static int reach_compare(const void *left, const void *right)
{
	const struct reach *a = left, *b = right;
	int order = prefix_compare(a, b);

	if (order)
		return order;
	return a->area != b->area ? COMPARE(a->area, b->area) :
				    COMPARE(a->destination, b->destination);
}

static bool list_reaches(struct model *model, uint32_t index, bool igp)
{
	const struct planned_area *planned = &model->planned[index];
	const struct topology *topo = &planned->area->topo;

	vec_each(destination, &topo->destinations) {
		struct reach reach = { destination->prefix, index, destination->is_router,
				       destination - topo->destinations.at };
		bool reachable = planned->table.routes[destination->target].distance != UNREACHABLE;

		if (!reachable ||
		    (destination->is_router && igp && !advertises_id(topo, destination->target)))
			continue;
		if (!vec_add(&model->reaches, reach))
			return false;
	}
	return true;
}

static int plan_area(struct model *model, uint32_t index, const struct settings *settings,
		     struct error *err)
{
	const struct area *area = &model->areas.at[index];
	struct plan_options options = { settings->methods, settings->gadag, NONE, area->self };
	struct planned_area *planned = &model->planned[index];
	bool igp = source_is_igp(settings->source.kind);
	struct error ignored;

	planned->area = area;
	/* In a live topology the root may be down, or in another area. Then there is an election.
	 */
	if (*settings->root &&
	    parse_root(&area->topo, settings->root, &options.root,
		       settings->source.kind == SOURCE_FILE ? err : &ignored) &&
	    settings->source.kind == SOURCE_FILE)
		return -1;
	if (igp && !advertises_id(&area->topo, area->self))
		options.methods &= ~METHOD_RLFA;
	if (plan_make(&planned->plan, &area->topo, options, err) ||
	    table_make(&planned->table, &planned->plan, area->self, err))
		return -1;
	planned->slots = calloc(planned->table.hops.count + 1, sizeof(*planned->slots));
	return planned->slots && list_reaches(model, index, igp) ? 0 : fail_memory(err);
}

static uint64_t digest_of_addresses(const struct topology *topo, uint32_t node)
{
	uint64_t sum = 0;

	arc_each(arc, topo, node) {
		const struct link *link = &topo->links.at[arc->link];

		sum += hash_bytes(link->addr, sizeof(link->addr)) +
		       hash_bytes(link->device, sizeof(link->device));
	}
	return sum;
}

static void take_digests(struct model *model)
{
	for (uint32_t i = 0; i < model->areas.count; i++) {
		const struct area *area = &model->areas.at[i];

		model->graph_digest += topology_graph_digest(&area->topo);
		model->digest += topology_digest(&area->topo);
		model->local_digest += digest_of_addresses(&area->topo, area->self);
		arc_each(arc, &area->topo, area->self)
			if (area->topo.nodes.at[arc->to].lan)
				model->local_digest += digest_of_addresses(&area->topo, arc->to);
	}
	model->local_digest += model->digest;
}

int model_read(struct model **result, const struct settings *settings, struct source_memory *memory,
	       uint64_t known_digest, struct error *err)
{
	struct model *model = calloc(1, sizeof(*model));
	int status = model ? source_read(&settings->source, memory, &model->areas, err) :
			     fail_memory(err);
	uint64_t start = now_ns();

	*result = NULL;
	if (!status) {

		take_digests(model);
		if (known_digest && model->local_digest == known_digest)
			status = SOURCE_UNCHANGED;
	}
	for (uint32_t i = 0; !status && i < model->areas.count; i++)
		status = plan_area(model, i, settings, err);
	if (status) {
		model_free(model);
		return status;
	}
	vec_sort(&model->reaches, reach_compare);
	model->compute_ns = now_ns() - start;
	*result = model;
	return 0;
}

void model_free(struct model *model)
{
	if (!model)
		return;
	for (uint32_t i = 0; i < model->areas.count; i++) {
		free(model->planned[i].slots);
		table_free(&model->planned[i].table);
		plan_free(&model->planned[i].plan);
	}
	areas_free(&model->areas);
	vec_free(&model->reaches);
	free(model);
}

/* The first of the prefix's reaches, or NULL. */
const struct reach *model_find(const struct model *model, const struct prefix *prefix)
{
	const struct reach *reach =
		model ? vec_search(&model->reaches, prefix, prefix_compare) : NULL;

	while (reach && reach > model->reaches.at && !prefix_compare(reach - 1, prefix))
		reach--;
	return reach;
}

bool model_covers(const struct model *model, const struct prefix *prefix)
{
	for (int length = prefix->length; model && length >= 0; length--) {
		struct prefix wider = prefix_of(&prefix->addr, length);

		if (model_find(model, &wider))
			return true;
	}
	return false;
}
