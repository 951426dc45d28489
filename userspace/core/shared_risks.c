// SPDX-License-Identifier: BSD-2-Clause
#include "core/shared_risks.h"

struct rumour_subject link_subject(enum rumour_kind kind, const struct topology *topo,
				   const struct link *link, uint32_t srlg)
{
	uint64_t ids = link_ids(topo, link);

	return (struct rumour_subject){
		kind, { ids >> 32, (uint32_t)ids }, link->metric[0] + link->metric[1], srlg
	};
}

static struct rumour_subject subject_of(const struct topology *topo, uint32_t link, uint32_t tag)
{
	return link_subject(RUMOUR_SHARED_RISK, topo, &topo->links.at[link], tag);
}

static void add(struct own_risks *own, struct rumour_subject subject, const char *name)
{
	for (uint32_t i = 0; i < own->count; i++)
		if (!memcmp(&own->at[i].subject, &subject, sizeof(subject)))
			return;
	if (own->count == MAX_OWN_RISKS)
		return;
	own->at[own->count] = (struct own_risk){ .subject = subject };
	FORMAT(own->at[own->count].name, "%s", name);
	own->count++;
}

static void find_in_area(struct own_risks *own, const struct interface_risk *risk,
			 const struct neighbours *neighbours, const struct planned_area *planned)
{
	vec_each(hop, &planned->table.hops) {
		uint16_t slot = planned->slot_of_hop[hop - planned->table.hops.at];

		if (slot != NO_SLOT && !strcmp(neighbours->at[slot].interface, risk->interface))
			add(own, subject_of(&planned->area->topo, hop->link, srlg_tag(risk->name)),
			    risk->name);
	}
}

void own_risks_find(struct own_risks *own, const struct interface_risks *settings,
		    const struct neighbours *neighbours, const struct model *model)
{
	for (uint32_t i = 0; model && i < settings->count; i++)
		for (uint32_t area = 0; area < model->areas.count; area++)
			find_in_area(own, &settings->at[i], neighbours, &model->planned[area]);
}

/* A rumour has only the tag, so its name is known only where a file or a setting has it too. */
static void find_name(const struct topology *topo, const struct own_risks *own, uint32_t tag,
		      char name[MAX_NAME + 1])
{
	const char *found = NULL;

	for (uint32_t group = 0; !found && group < srlg_count(topo); group++)
		if (srlg_tag(srlg_name(topo, group)) == tag)
			found = srlg_name(topo, group);
	for (uint32_t i = 0; !found && i < own->count; i++)
		if (own->at[i].subject.srlg == tag)
			found = own->at[i].name;
	if (found)
		format_text(name, MAX_NAME + 1, "%s", found);
	else
		format_text(name, MAX_NAME + 1, "heard-%04x", tag);
}

int shared_risk_apply(struct topology *topo, const struct rumour_subject *subject,
		      const struct own_risks *own, enum membership_origin origin, struct error *err)
{
	uint32_t node = topology_find_id(topo, subject->ids[0]);
	char name[MAX_NAME + 1];

	if (node == NONE)
		return 0;
	find_name(topo, own, subject->srlg, name);
	arc_each(arc, topo, node) {
		struct rumour_subject here = subject_of(topo, arc->link, subject->srlg);

		if (!memcmp(&here, subject, sizeof(here)) &&
		    topology_join_srlg(topo, arc->link, name, origin, err))
			return -1;
	}
	return 0;
}
