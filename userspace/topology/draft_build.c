// SPDX-License-Identifier: BSD-2-Clause
/* Makes a draft's vertices routers, and its edges links. */
#include "draft.h"

static int add_router(struct draft *draft, uint32_t index, uint32_t *renamed)
{
	struct topology *topo = draft->topo;
	struct vertex *vertex = &draft->vertices.at[index];
	const char *id = intern_key(&draft->ids, index);
	struct node node = { .id = vertex->id ? vertex->id : MADE_UP_IDS + topo->nodes.count + 1,
			     .priority = DEFAULT_PRIORITY,
			     .lan = vertex->lan };
	char name[MAX_NAME * 2];

	FORMAT(name, "%s", vertex->label == NONE ? id : draft_text(draft, vertex->label));
	*renamed += topology_find(topo, name) != NONE;
	while (topology_find(topo, name) != NONE)
		format_text(name + strlen(name), sizeof(name) - strlen(name), "-%s", id);
	vertex->node = topo->nodes.count;
	return topology_add_node(topo, name, node, draft->err) < 0 ? fail_at(draft, vertex->line) :
								     0;
}

static int add_routers(struct draft *draft)
{
	uint32_t renamed = 0;

	vec_each(index, &draft->declared)
		if (!draft->vertices.at[*index].is_group && add_router(draft, *index, &renamed))
			return -1;
	if (renamed)
		topology_note(draft->topo, "%u duplicate label%s made unique with the node's id",
			      renamed, renamed == 1 ? " was" : "s were");
	return 0;
}

/* Each direction of a link has the lowest metric that any of its edges gives it. */
static void merge_edge(struct link *link, const struct edge *edge, unsigned int leaves)
{
	for (unsigned int side = 0; side < 2; side++) {
		uint32_t *metric = &link->metric[side ^ leaves];

		if (edge->metric[side] && (!*metric || edge->metric[side] < *metric))
			*metric = edge->metric[side];
	}
}

static int add_edge(struct draft *draft, struct edge *edge)
{
	struct topology *topo = draft->topo;
	struct link link = {}, *merged;

	for (unsigned int side = 0; side < 2; side++) {
		const struct vertex *vertex = &draft->vertices.at[edge->end[side]];

		if (!vertex->declared || vertex->is_group)
			return fail(draft->err, "the %s ends at '%.60s', which %s",
				    draft->edge_word,
				    (const char *)intern_key(&draft->ids, edge->end[side]),
				    vertex->is_group ? "is a group; join it to a node inside" :
						       "is none of the file's nodes");
		link.end[side] = vertex->node;
	}
	edge->link = edge->twin == NONE ? topo->links.count : draft->edges.at[edge->twin].link;
	if (edge->twin == NONE && topology_add_link(topo, link, draft->err))
		return -1;
	merged = &topo->links.at[edge->link];
	merge_edge(merged, edge, link_side(merged, link.end[0]));
	return 0;
}

static int add_links(struct draft *draft)
{
	const struct edge *loop = NULL;
	uint32_t loops = 0;

	vec_each(edge, &draft->edges) {
		if (add_edge(draft, edge))
			return fail_at(draft, edge->line);
		if (edge->end[0] == edge->end[1] && !loops++)
			loop = edge;
	}
	vec_each(link, &draft->topo->links) {
		if (!link->metric[1])
			link->metric[1] = link->metric[0];
		for (unsigned int side = 0; side < 2; side++)
			if (draft->topo->nodes.at[link->end[side]].lan)
				link->metric[side] = 0;
	}
	if (loop)
		topology_note(draft->topo,
			      "the %s on line %u leads from '%s' to itself, and is ignored%s",
			      draft->edge_word, loop->line,
			      node_name(draft->topo, draft->vertices.at[loop->end[0]].node),
			      and_more(loops - 1).text);
	return 0;
}

static void note_idle(const struct draft *draft)
{
	struct name_list values = {};

	for (uint32_t i = 0; i < draft->idle.values.keys.count; i++)
		name_list_add(&values, intern_key(&draft->idle.values, i));
	if (draft->idle.count)
		topology_note(
			draft->topo,
			"the %s on line %u counts as a working link%s, in spite of %s; delete any that carry no traffic",
			draft->edge_word, draft->idle.first_line,
			and_more(draft->idle.count - 1).text, name_list_text(&values));
}

/* A row that was never deleted, or a switch that the file does not show. Either fails as one. */
static int note_shared_ports(const struct draft *draft)
{
	struct intern ports = {};
	VEC(uint32_t) lines = {}; /* beside @ports */
	uint32_t count = 0;
	char first[320];
	bool ok = true;

	vec_each(edge, &draft->edges)
		for (unsigned int side = 0; ok && side < 2 && edge->twin == NONE; side++) {
			uint32_t key[] = { edge->end[side], edge->port[side] };
			uint32_t index =
				key[1] == NONE ? NONE : intern_add(&ports, key, sizeof(key));

			if (index >= lines.count)
				ok = key[1] == NONE ||
				     (index != NONE && vec_add(&lines, edge->line));
			else if (!count++)
				FORMAT(first,
				       "the port '%.40s' of '%s' is on two links, on lines %u and %u",
				       draft_text(draft, key[1]),
				       node_name(draft->topo, draft->vertices.at[key[0]].node),
				       lines.at[index], edge->line);
		}
	if (count)
		topology_note(draft->topo, "%s%s; they count as links that fail apart", first,
			      and_more(count - 1).text);
	intern_free(&ports);
	vec_free(&lines);
	return ok ? 0 : fail_memory(draft->err);
}

int draft_build(struct draft *draft)
{
	if (add_routers(draft) || draft_choose_metrics(draft) || draft_find_repeats(draft) ||
	    add_links(draft) || note_shared_ports(draft))
		return -1;
	note_idle(draft);
	vec_each(cell, &draft->groups.list)
		cell->link = draft->edges.at[cell->link].link;
	return srlg_cells_apply(&draft->groups, draft->topo, draft->text, draft->err);
}
