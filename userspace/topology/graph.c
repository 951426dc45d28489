// SPDX-License-Identifier: BSD-2-Clause
/* Nodes, links and the sorted arcs that every walk of the graph follows. */
#include "internal.h"

static bool index_folded_name(struct topology *topo, const char *name)
{
	char folded[FOLDED_SIZE];
	uint32_t index;

	fold_name(name, false, folded);
	index = intern_add(&topo->folded_names, folded, strlen(folded));
	if (index >= topo->namesakes.count)
		return index != NONE &&
		       vec_add(&topo->namesakes, (struct namesakes){ topo->nodes.count, NONE });
	topo->namesakes.at[index].other = topo->nodes.count;
	return true;
}

int topology_add_node(struct topology *topo, const char *name, struct node node, struct error *err)
{
	uint32_t other = topology_find_id(topo, node.id);

	if (topo->nodes.count == MAX_NODES)
		return fail(err, "over the limit of %u routers and LANs", MAX_NODES);
	if (check_name_text(name, err))
		return -1;
	if (topology_find(topo, name) != NONE)
		return fail(err, "the name '%s' is used twice; each must be unique", name);
	if (other != NONE)
		return fail(err, "the id %s already belongs to '%s'; each must be unique",
			    id_text(node.id).text, node_name(topo, other));
	if (intern_add(&topo->names, name, strlen(name) + 1) == NONE ||
	    intern_add(&topo->ids, &node.id, sizeof(node.id)) == NONE ||
	    !index_folded_name(topo, name) || !vec_add(&topo->nodes, node))
		return fail_memory(err);
	topo->router_count += !node.lan;
	return (int)topo->nodes.count - 1;
}

int topology_add_link(struct topology *topo, struct link link, struct error *err)
{
	if (topo->links.count == MAX_TOPOLOGY_LINKS)
		return fail(err, "over the limit of %u links", MAX_TOPOLOGY_LINKS);
	if (topo->nodes.at[link.end[0]].lan && topo->nodes.at[link.end[1]].lan)
		return fail(err, "'%s' and '%s' are both LANs; a link needs a router at one end",
			    node_name(topo, link.end[0]), node_name(topo, link.end[1]));
	for (unsigned int side = 0; side < 2; side++)
		if (topo->nodes.at[link.end[side]].lan)
			link.metric[side] = 0;
	return vec_add(&topo->links, link) ? 0 : fail_memory(err);
}

uint32_t topology_find(const struct topology *topo, const char *name)
{
	return intern_find(&topo->names, name, strlen(name) + 1);
}

uint32_t topology_find_id(const struct topology *topo, uint32_t id)
{
	return intern_find(&topo->ids, &id, sizeof(id));
}

uint32_t topology_lan_id(const struct topology *topo, uint32_t seed)
{
	while (topology_find_id(topo, seed | SPARE_IDS) != NONE)
		seed++;
	return seed | SPARE_IDS;
}

int topology_lookup(const struct topology *topo, const char *name, struct error *err)
{
	uint32_t found = topology_find(topo, name);
	char folded[FOLDED_SIZE];

	if (found != NONE)
		return (int)found;
	fold_name(name, false, folded);
	found = intern_find(&topo->folded_names, folded, strlen(folded));
	if (found != NONE) {
		const struct namesakes *alike = &topo->namesakes.at[found];

		return alike->other == NONE ?
			       (int)alike->first :
			       fail(err, "'%s' could be '%s' or '%s'; match the letter case", name,
				    node_name(topo, alike->first), node_name(topo, alike->other));
	}
	if (!topo->nodes.count)
		return fail(err, "unknown router '%s'; no 'router' statement declares one", name);
	return fail(err, "unknown router '%s'; use a name that the topology declares, such as '%s'",
		    name, node_name(topo, 0));
}

int topology_lookup_router(const struct topology *topo, const char *name, struct error *err)
{
	int node = topology_lookup(topo, name, err);

	if (node >= 0 && topo->nodes.at[node].lan)
		return fail(err, "'%s' is a LAN; a router is needed here", name);
	return node;
}

/* RFC 7811, figure 14. */
static int interface_compare(const void *left, const void *right, void *context)
{
	const struct node *nodes = context;
	const struct arc *a = left, *b = right;

	if (a->metric != b->metric)
		return COMPARE(a->metric, b->metric);
	if (a->to != b->to)
		return COMPARE(nodes[a->to].id, nodes[b->to].id);
	return COMPARE(a->link, b->link);
}

static void place_arcs(struct topology *topo)
{
	uint32_t *first = topo->first_arc;

	vec_each(link, &topo->links)
		for (unsigned int side = 0; side < 2; side++)
			first[link->end[side]] += link->end[0] != link->end[1];
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		first[node + 1] += first[node];
	topo->arc_count = first[topo->nodes.count];
	/* Each node's entry counts down from its end to its start. */
	vec_each(link, &topo->links)
		for (unsigned int side = 0; side < 2 && link->end[0] != link->end[1]; side++)
			topo->arcs[--first[link->end[side]]] = (struct arc){
				.to = link->end[!side],
				.metric = link->metric[side],
				.back_metric = link->metric[!side],
				.link = (uint32_t)(link - topo->links.at),
				.ineligible = link->ineligible || link_at_max_metric(link),
			};
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		qsort_r(topo->arcs + first[node], first[node + 1] - first[node], sizeof(struct arc),
			interface_compare, topo->nodes.at);
}

static int pair_arcs(struct topology *topo, struct error *err)
{
	uint32_t *seen = calloc(topo->links.count + 1, sizeof(*seen));

	if (!seen)
		return fail_memory(err);
	for (uint32_t i = 0; i < topo->arc_count; i++) {
		uint32_t *other = &seen[topo->arcs[i].link];

		if (*other) {
			topo->arcs[i].back = *other - 1;
			topo->arcs[*other - 1].back = i;
		}
		*other = i + 1;
	}
	free(seen);
	return 0;
}

static int check_degrees(const struct topology *topo, struct error *err)
{
	for (uint32_t node = 0; node < topo->nodes.count; node++) {
		uint64_t count = 0;

		arc_each(arc, topo, node) {
			uint32_t beyond = node_degree(topo, arc->to);

			count += topo->nodes.at[arc->to].lan ? MAX(beyond - 1, 1) : 1;
		}
		if (count > MAX_NEIGHBOURS)
			return fail(err, "'%s' is over the limit of %u neighbours",
				    node_name(topo, node), MAX_NEIGHBOURS);
	}
	return 0;
}

int topology_finish(struct topology *topo, struct error *err)
{
	if (!topo->router_count)
		return fail(err, "there is no router; a topology needs at least one");
	ARENA_NEW(&topo->arena, topo->first_arc, topo->nodes.count + 1);
	ARENA_NEW(&topo->arena, topo->arcs, (size_t)topo->links.count * 2);
	if (topo->arena.failed)
		return fail_memory(err);
	place_arcs(topo);
	if (pair_arcs(topo, err) || check_degrees(topo, err) || topology_index_srlgs(topo, err))
		return -1;
	return list_destinations(topo) && list_parts(topo) ? 0 : fail_memory(err);
}

int topology_copy(struct topology *copy, const struct topology *topo, struct error *err)
{
	*copy = (struct topology){};
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		if (topology_add_node(copy, node_name(topo, node), topo->nodes.at[node], err) < 0)
			return -1;
	vec_each(original, &topo->links) {
		struct link link = *original;

		link.ineligible &= !link.excluded;
		link.excluded = false;
		if (topology_add_link(copy, link, err))
			return -1;
	}
	vec_each(advert, &topo->adverts)
		if (topology_add_advert(copy, *advert, err))
			return -1;
	return topology_copy_srlgs(copy, topo, err) ? -1 : topology_finish(copy, err);
}

void topology_free(struct topology *topo)
{
	vec_free(&topo->nodes);
	vec_free(&topo->links);
	vec_free(&topo->adverts);
	vec_free(&topo->first_owner);
	vec_free(&topo->owners);
	vec_free(&topo->destinations);
	vec_free(&topo->parts);
	intern_free(&topo->names);
	intern_free(&topo->ids);
	intern_free(&topo->folded_names);
	vec_free(&topo->namesakes);
	intern_free(&topo->notes);
	srlgs_free(&topo->srlgs);
	arena_free(&topo->arena);
	*topo = (struct topology){};
}
