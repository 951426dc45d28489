// SPDX-License-Identifier: BSD-2-Clause
#include "core/rumours.h"

static bool is_of_rewriting(uint32_t kind)
{
	return kind == RUMOUR_BUSY || kind == RUMOUR_LETTING_GO;
}

/* Of these kinds, one router says as much as all of them. */
static int subject_compare(const struct rumour_subject *a, const struct rumour_subject *b)
{
	if (a->kind != b->kind || a->kind == RUMOUR_OLD_RELEASE || is_of_rewriting(a->kind))
		return COMPARE(a->kind, b->kind);
	for (unsigned int i = 0; i < 2; i++)
		if (a->ids[i] != b->ids[i])
			return COMPARE(a->ids[i], b->ids[i]);
	return a->metric != b->metric ? COMPARE(a->metric, b->metric) : COMPARE(a->srlg, b->srlg);
}

static void add(struct rumours *rumours, struct rumour_subject subject, hop_count distance)
{
	uint32_t place = 0;

	if (distance == OUT_OF_EARSHOT || subject.kind < RUMOUR_OLD_RELEASE)
		return;
	while (place < rumours->count && subject_compare(&rumours->at[place].subject, &subject) < 0)
		place++;
	if (place < rumours->count && !subject_compare(&rumours->at[place].subject, &subject)) {
		if (distance < rumours->at[place].distance)
			rumours->at[place] = (struct rumour){ subject, distance };
		return;
	}
	if (rumours->count == MAX_RUMOURS) {
		uint32_t lost = place == MAX_RUMOURS ? subject.kind :
						       rumours->at[MAX_RUMOURS - 1].subject.kind;

		*(lost == RUMOUR_SHARED_RISK ? &rumours->lacks_risks : &rumours->overflowed) = true;
	}
	if (place == MAX_RUMOURS)
		return;
	rumours->count = MIN(rumours->count + 1, MAX_RUMOURS);
	memmove(&rumours->at[place + 1], &rumours->at[place],
		(rumours->count - place - 1) * sizeof(rumours->at[0]));
	rumours->at[place] = (struct rumour){ subject, distance };
}

/* A LAN is in the trees whole or not at all (RFC 7811, 5.4), so its links all go by its ID. */
static struct rumour_subject subject_of_link(const struct topology *topo, const struct link *link)
{
	const struct node *a = &topo->nodes.at[link->end[0]], *b = &topo->nodes.at[link->end[1]];

	if (a->lan || b->lan)
		return (struct rumour_subject){
			RUMOUR_LINK_OUT, { a->lan ? a->id : b->id, a->lan ? a->id : b->id }, 0, 0
		};
	return link_subject(RUMOUR_LINK_OUT, topo, link, 0);
}

static const struct neighbour *
neighbour_of(const struct peers *peers, const struct planned_area *planned, const struct hop *hop)
{
	uint16_t slot = planned->slot_of_hop[hop - planned->table.hops.at];

	return slot == NO_SLOT ? NULL : &peers->neighbours->at[slot];
}

/* Other routers could not tell the two apart, and the trees have both as equal-cost hops. */
static bool has_working_twin(const struct peers *peers, const struct planned_area *planned,
			     const struct hop *hop)
{
	const struct link *links = planned->area->topo.links.at;

	vec_each(other, &planned->table.hops) {
		const struct neighbour *n = neighbour_of(peers, planned, other);

		if (n && !n->drops_marks && other->lan == NONE && other->via == hop->via &&
		    other->metric == hop->metric &&
		    links[other->link].metric[0] + links[other->link].metric[1] ==
			    links[hop->link].metric[0] + links[hop->link].metric[1])
			return true;
	}
	return false;
}

static void add_first_hand(struct rumours *rumours, const struct peers *peers,
			   const struct planned_area *planned)
{
	const struct topology *topo = &planned->area->topo;

	vec_each(hop, &planned->table.hops) {
		const struct neighbour *n = neighbour_of(peers, planned, hop);
		const struct node *node = &topo->nodes.at[hop->via];

		if (!n || !is_meant_to_run_swerve(planned->area, hop->via))
			continue;
		if (handling_is_old(&n->handling) && neighbour_answers(n))
			add(rumours,
			    (struct rumour_subject){ RUMOUR_OLD_RELEASE, { node->id }, 0, 0 }, 0);
		/* Where swerve routes, the others' primary paths still lead to it: it has failed.
		 */
		else if (handling_has_withdrawn(&n->handling) && !peers->judge_transit)
			add(rumours,
			    (struct rumour_subject){ RUMOUR_ROUTER_OUT, { node->id }, 0, 0 }, 0);
		else if (n->drops_marks && !node->plain &&
			 (hop->lan != NONE || !has_working_twin(peers, planned, hop)))
			add(rumours, subject_of_link(topo, &topo->links.at[hop->link]), 0);
	}
}

static bool are_same(const struct rumours *a, const struct rumours *b)
{
	for (uint32_t i = 0; a->count == b->count && i < a->count; i++)
		if (a->at[i].distance != b->at[i].distance ||
		    memcmp(&a->at[i].subject, &b->at[i].subject, sizeof(struct rumour_subject)) !=
			    0)
			return false;
	return a->count == b->count;
}

bool rumours_update(struct rumours *rumours, const struct peers *peers, const struct model *newest,
		    hop_count horizon)
{
	struct rumours now;

	now.count = now.overflowed = now.lacks_risks = 0;
	for (uint32_t i = 0; i < rumours->own_risks.count; i++)
		add(&now, rumours->own_risks.at[i].subject, 0);
	for (uint32_t i = 0; i < newest->areas.count; i++)
		add_first_hand(&now, peers, &newest->planned[i]);
	for (enum rumour_kind kind = RUMOUR_BUSY; kind <= RUMOUR_LETTING_GO; kind++)
		if (rumours->own >> kind & 1)
			add(&now,
			    (struct rumour_subject){ kind, { model_router_id(newest) }, 0, 0 }, 0);
	peer_each(n, peers) {
		const struct hello *heard = peer_heard(peers, n);

		for (uint32_t i = 0; heard && i < heard->rumour_count; i++)
			add(&now, heard->rumours[i].subject,
			    one_hop_further(heard->rumours[i].distance, horizon));
	}
	rumours->overflowed = now.overflowed;
	rumours->lacks_risks = now.lacks_risks;
	if (are_same(rumours, &now))
		return false;
	rumours->count = now.count;
	memcpy(rumours->at, now.at, now.count * sizeof(now.at[0]));
	return true;
}

static bool bears_on_plan(const struct rumours *rumours, uint32_t kind)
{
	return kind == RUMOUR_SHARED_RISK ||
	       (!is_of_rewriting(kind) && !rumoured_old_router(rumours));
}

struct exclusions exclusions_of(const struct rumours *rumours)
{
	struct exclusions exclusions = { .own_risks = rumours->own_risks };

	for (uint32_t i = 0; i < rumours->count; i++)
		if (bears_on_plan(rumours, rumours->at[i].subject.kind))
			exclusions.at[exclusions.count++] = rumours->at[i].subject;
	return exclusions;
}

bool exclusions_are_current(const struct exclusions *exclusions, const struct rumours *rumours)
{
	uint32_t count = 0;

	for (uint32_t i = 0; i < rumours->count; i++)
		if (bears_on_plan(rumours, rumours->at[i].subject.kind) &&
		    (count == exclusions->count ||
		     subject_compare(&exclusions->at[count++], &rumours->at[i].subject)))
			return false;
	return count == exclusions->count &&
	       own_risks_are_same(&exclusions->own_risks, &rumours->own_risks);
}

bool is_rumoured(const struct rumours *rumours, enum rumour_kind kind)
{
	for (uint32_t i = 0; i < rumours->count; i++)
		if (rumours->at[i].subject.kind == kind)
			return true;
	return false;
}

static void exclude_links(struct topology *topo, uint32_t node,
			  const struct rumour_subject *subject)
{
	arc_each(arc, topo, node) {
		struct link *link = &topo->links.at[arc->link];
		struct rumour_subject own = subject_of_link(topo, link);

		if (link->ineligible || subject_compare(&own, subject))
			continue;
		link->ineligible = link->excluded = true;
		topo->arcs[arc - topo->arcs].ineligible = topo->arcs[arc->back].ineligible = true;
	}
}

static void exclude(struct area *area, const struct rumour_subject *subject)
{
	uint32_t index = topology_find_id(&area->topo, subject->ids[0]);
	struct node *node;

	if (index == NONE)
		return;
	node = &area->topo.nodes.at[index];
	if (subject->kind == RUMOUR_LINK_OUT)
		exclude_links(&area->topo, index, subject);
	/* Just as it will be when its marker has gone, so that the trees change only once. */
	if (subject->kind == RUMOUR_ROUTER_OUT && !node->lan && !node->plain) {
		node->plain = true;
		node->priority = DEFAULT_PRIORITY;
		area->withdrawn[area->withdrawn_count++] = index;
	}
}

static int apply_to_area(const struct exclusions *exclusions, struct area *area, struct error *err)
{
	const struct own_risks *own = &exclusions->own_risks;
	uint32_t known = area->topo.srlgs.by_link.count;

	for (const struct rumour_subject *subject = exclusions->at;
	     subject < exclusions->at + exclusions->count; subject++)
		if (subject->kind != RUMOUR_SHARED_RISK)
			exclude(area, subject);
		else if (shared_risk_apply(&area->topo, subject, own, MEMBER_BY_RUMOUR, err))
			return -1;
	for (uint32_t i = 0; i < own->count; i++)
		if (shared_risk_apply(&area->topo, &own->at[i].subject, own, MEMBER_BY_OWN_WORD,
				      err))
			return -1;
	return known == area->topo.srlgs.by_link.count ? 0 : topology_index_srlgs(&area->topo, err);
}

int exclusions_apply(const struct exclusions *exclusions, struct areas *areas, struct error *err)
{
	for (uint32_t i = 0; i < areas->count; i++)
		if (apply_to_area(exclusions, &areas->at[i], err))
			return -1;
	return 0;
}

bool is_meant_to_run_swerve(const struct area *area, uint32_t node)
{
	for (uint32_t i = 0; i < area->withdrawn_count; i++)
		if (area->withdrawn[i] == node)
			return true;
	return !area->topo.nodes.at[node].plain;
}
