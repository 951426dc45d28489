// SPDX-License-Identifier: BSD-2-Clause
#include "core/convergence.h"

#define COALESCE_NS (200 * NS_PER_MS)
#define DATABASE_PATIENCE_NS (10 * NS_PER_S)
#define MAX_SETTLINGS 5 /* a network that never rests still gets new trees */

/* The links of one area that a newer reading lacks, by the IDs of their ends. */
struct losses {
	uint32_t count;
	uint64_t at[MAX_SHARED_LINKS]; /* the first so many */
	bool share_node; /* they all end at one other node, which may have died */
};

/* @new may be NULL. */
static void find_losses(struct losses *losses, const struct planned_area *old,
			const struct planned_area *new)
{
	uint32_t self = old->area->topo.nodes.at[old->area->self].id, next = 0;
	uint32_t suspects[2] = { self, self }; /* this router stands for none */

	losses->count = 0;
	vec_each(link, &old->links) {
		uint32_t ends[2] = { *link >> 32, (uint32_t)*link };

		while (new &&next < new->links.count &&new->links.at[next] < *link)
			next++;
		if (new &&next < new->links.count &&new->links.at[next] == *link) {
			next++;
			continue;
		}
		for (unsigned int i = 0; i < 2; i++)
			if (!losses->count)
				suspects[i] = ends[i];
			else if (suspects[i] != ends[0] && suspects[i] != ends[1])
				suspects[i] = self;
		if (losses->count < MAX_SHARED_LINKS)
			losses->at[losses->count] = *link;
		losses->count++;
	}
	losses->share_node = suspects[0] != self || suspects[1] != self;
}

/*
 * An IGP takes a LAN of two routers out whole when one of its links fails, so a link of the group
 * accounts for all that end at its LAN.
 */
static bool srlg_explains(const struct topology *topo, uint32_t group, uint64_t lost)
{
	srlg_link_each(member, topo, group) {
		const struct link *link = &topo->links.at[member->link];

		if (link_ids(topo, link) == lost)
			return true;
		for (unsigned int side = 0; side < 2; side++) {
			const struct node *node = &topo->nodes.at[link->end[side]];

			if (node->lan && (node->id == lost >> 32 || node->id == (uint32_t)lost))
				return true;
		}
	}
	return false;
}

static bool share_risk(const struct losses *losses, const struct topology *topo)
{
	for (uint32_t group = 0; losses->count <= MAX_SHARED_LINKS && group < srlg_count(topo);
	     group++) {
		uint32_t explained = 0;

		while (explained < losses->count &&
		       srlg_explains(topo, group, losses->at[explained]))
			explained++;
		if (explained == losses->count)
			return true;
	}
	return false;
}

static unsigned int failures_in_area(const struct planned_area *old, const struct planned_area *new)
{
	struct losses losses;

	find_losses(&losses, old, new);
	if (!losses.count)
		return 0;
	return losses.share_node || share_risk(&losses, &old->area->topo) ? 1 : 2;
}

unsigned int failures_between(const struct model *old, const struct model *new)
{
	unsigned int most = 0;

	for (uint32_t i = 0; i < old->areas.count; i++)
		for (enum family family = IPV4; family < FAMILIES; family++) {
			const struct planned_area *area = &old->planned[i];
			unsigned int count;

			if (!(area->families >> family & 1))
				continue;
			count = failures_in_area(area, model_same_area(new, area, family));
			most = MAX(most, count);
		}
	return most;
}

void convergence_reset(struct convergence *c)
{
	c->hold = HOLD_ARMED;
	c->settling = c->after_failure = c->new_graph = false;
}

static void end_hold(struct convergence *c, const char *why)
{
	if (convergence_is_holding(c))
		notice(c->notices, "repair",
		       "the hold is over%s; following the new routes instead of the repair", why);
	c->hold = HOLD_OVER;
}

void convergence_topology(struct convergence *c, struct topology_change change,
			  unsigned int local_failures, uint64_t now)
{
	uint64_t settle_ns = c->settle_ms * NS_PER_MS, delay;
	bool first = !c->settling;

	c->settling = true;
	c->new_graph |= change.graph;
	if (first)
		c->first_change_ns = c->settled_ns = now;
	/* New prefixes alone do not move the trees. */
	if (first && !change.graph && !local_failures)
		return;
	if (change.failures > 1)
		end_hold(c, ", after a second failure");
	c->after_failure |= change.failures || local_failures;
	if (!first && !change.graph)
		return;
	delay = c->after_failure ? settle_ns : COALESCE_NS;
	c->settled_ns =
		now + delay < c->first_change_ns + settle_ns * MAX_SETTLINGS ? now + delay : now;
	notice(c->notices, "topology",
	       "the topology has changed; the trees stay for %lu ms, as other routers may still repair along them",
	       (unsigned long)((c->settled_ns - now) / NS_PER_MS));
}

void convergence_new_route(struct convergence *c, uint64_t now)
{
	if (c->hold != HOLD_ARMED)
		return;
	c->hold = HOLD_AWAITING_DATABASE;
	c->hold_ends_ns = now + c->hold_ms * NS_PER_MS + DATABASE_PATIENCE_NS;
	notice(c->notices, "repair",
	       "the kernel has another route; holding the repair until the other routers have their new routes too");
}

uint64_t convergence_advance(struct convergence *c, unsigned int local_failures,
			     bool database_knows, uint64_t now)
{
	uint64_t deadline = c->settling && now < c->settled_ns ? c->settled_ns : NEVER;
	bool had_settled = convergence_has_settled(c, now);

	if (local_failures > 1)
		end_hold(c, ", after a second failure");
	else if (!local_failures && !c->settling)
		convergence_reset(c);
	if (c->hold == HOLD_AWAITING_DATABASE && database_knows) {
		c->hold = HOLD_COUNTING;
		c->hold_ends_ns = now + c->hold_ms * NS_PER_MS;
	}
	if (convergence_is_holding(c) && now >= c->hold_ends_ns)
		end_hold(c, "");
	if (!had_settled && convergence_has_settled(c, now))
		return now;
	return convergence_is_holding(c) ? MIN(deadline, c->hold_ends_ns) : deadline;
}
