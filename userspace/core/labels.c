// SPDX-License-Identifier: BSD-2-Clause
/* Numbers the labels of a generation. */
#include "core/model.h"

/* Another whenever the trees or their numbers would differ for the same graph. */
#define NUMBERING_VERSION 3

static int id_compare(const void *a, const void *b, void *nodes)
{
	const struct node *all = nodes;

	return COMPARE(all[*(const uint32_t *)a].id, all[*(const uint32_t *)b].id);
}

static bool rank_nodes(struct numbering *numbering, const struct topology *topo)
{
	uint32_t *order = numbering->ranked = calloc(topo->nodes.count, sizeof(*order));

	numbering->rank = calloc(topo->nodes.count, sizeof(*numbering->rank));
	if (!order || !numbering->rank)
		return false;
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		order[node] = node;
	qsort_r(order, topo->nodes.count, sizeof(*order), id_compare, topo->nodes.at);
	for (uint32_t i = 0; i < topo->nodes.count; i++)
		numbering->rank[order[i]] = i;
	return true;
}

static struct crossing crossing_of(const struct topology *topo, uint32_t router, uint32_t exit)
{
	return (struct crossing){
		(uint64_t)topo->nodes.at[router].id << 32 | topo->nodes.at[exit].id, router, exit
	};
}

static int crossing_compare(const void *a, const void *b)
{
	return COMPARE(((const struct crossing *)a)->ids, ((const struct crossing *)b)->ids);
}

static bool add_if_outside(struct numbering *numbering, const struct plan *plan, uint32_t router,
			   uint32_t beyond)
{
	return plan->topo->nodes.at[beyond].lan ||
	       plan->nodes[beyond].island == plan->nodes[router].island ||
	       vec_add(&numbering->crossings, crossing_of(plan->topo, router, beyond));
}

static bool list_crossings(struct numbering *numbering, const struct plan *plan,
			   const struct island *island)
{
	const struct topology *topo = plan->topo;
	uint32_t kept = 0;
	bool ok = true;

	for (uint32_t i = 0; ok && i < island->count; i++) {
		uint32_t router = plan->members[island->first + i];

		if (topo->nodes.at[router].lan)
			continue;
		arc_each(arc, topo, router) {
			ok &= add_if_outside(numbering, plan, router, arc->to);
			if (topo->nodes.at[arc->to].lan)
				arc_each(across, topo, arc->to)
					ok &= add_if_outside(numbering, plan, router, across->to);
		}
	}
	vec_sort(&numbering->crossings, crossing_compare);
	vec_each(crossing, &numbering->crossings)
		if (!kept || crossing->ids != numbering->crossings.at[kept - 1].ids)
			numbering->crossings.at[kept++] = *crossing;
	numbering->crossings.count = kept;
	return ok;
}

static int segment_compare(const void *left, const void *right, void *topo)
{
	struct segment_name a = segment_name(topo, *(const struct segment *)left),
			    b = segment_name(topo, *(const struct segment *)right);

	return segment_name_compare(&a, &b);
}

static bool add_links_of(struct numbering *numbering, const struct plan *plan, uint32_t router)
{
	const struct topology *topo = plan->topo;
	bool ok = true;

	arc_each(arc, topo, router) {
		if (!link_has_label(plan, router, arc->link))
			continue;
		if (!topo->nodes.at[arc->to].lan)
			ok &= vec_add(&numbering->links,
				      (struct segment){ arc->to, router, arc->link });
		else
			arc_each(across, topo, arc->to)
				ok &= across->to == router ||
				      vec_add(&numbering->links,
					      (struct segment){ across->to, router, arc->link });
	}
	return ok;
}

static bool list_links(struct numbering *numbering, const struct plan *plan,
		       const struct island *island)
{
	void *topo = (void *)plan->topo;
	uint32_t kept = 0;

	for (uint32_t i = 0; i < island->count; i++) {
		uint32_t router = plan->members[island->first + i];

		if (!plan->topo->nodes.at[router].lan && !add_links_of(numbering, plan, router))
			return false;
	}
	vec_sort_with(&numbering->links, segment_compare, topo);
	vec_each(link, &numbering->links)
		if (!kept || segment_compare(link, &numbering->links.at[kept - 1], topo))
			numbering->links.at[kept++] = *link;
	numbering->links.count = kept;
	return true;
}

bool numbering_make(struct numbering *numbering, const struct plan *plan, uint32_t self)
{
	const struct topology *topo = plan->topo;
	const struct island *island = plan->nodes[self].island == NONE ?
					      NULL :
					      &plan->islands.at[plan->nodes[self].island];
	uint64_t count;

	numbering->digest = mix_digest(NUMBERING_VERSION, topology_graph_digest(topo));
	numbering->digest = mix_digest(numbering->digest, plan->options.gadag);
	numbering->digest =
		mix_digest(numbering->digest, island ? topo->nodes.at[island->root].id : 0);
	if (!rank_nodes(numbering, topo) || (island && (!list_crossings(numbering, plan, island) ||
							!list_links(numbering, plan, island))))
		return false;
	count = ((uint64_t)topo->nodes.count + numbering->crossings.count) * LABELS_AN_END;
	numbering->tree_labels = count;
	count += plan->labels ? topo->nodes.count + numbering->links.count : 0;
	numbering->count = count <= MAX_LABELS ? count : 0;
	return true;
}

void numbering_free(struct numbering *numbering)
{
	free(numbering->rank);
	free(numbering->ranked);
	vec_free(&numbering->crossings);
	vec_free(&numbering->links);
}

uint32_t label_of_segment(const struct numbering *numbering, const struct topology *topo,
			  struct segment segment)
{
	uint32_t low = 0;

	if (segment.link == NONE)
		return numbering->tree_labels + numbering->rank[segment.router];
	for (uint32_t high = numbering->links.count; low < high;) {
		uint32_t middle = low + (high - low) / 2;

		if (segment_compare(&numbering->links.at[middle], &segment, (void *)topo) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return numbering->tree_labels + topo->nodes.count + low;
}

struct segment segment_of_label(const struct numbering *numbering, const struct topology *topo,
				uint32_t label)
{
	label -= numbering->tree_labels;
	return label < topo->nodes.count ?
		       (struct segment){ numbering->ranked[label], NONE, NONE } :
		       numbering->links.at[label - topo->nodes.count];
}

uint32_t label_of(const struct numbering *numbering, const struct topology *topo, uint32_t router,
		  uint32_t exit, enum colour tree)
{
	const struct crossing *found;
	struct crossing wanted;

	if (exit == NONE)
		return numbering->rank[router] * COLOURS + tree;
	wanted = crossing_of(topo, router, exit);
	found = vec_search(&numbering->crossings, &wanted, crossing_compare);
	return (topo->nodes.count + (uint32_t)(found - numbering->crossings.at)) * COLOURS + tree;
}
