// SPDX-License-Identifier: BSD-2-Clause
#include "outage.h"

#include "carry.h"

bool core_database_knows(const struct core *core)
{
	const struct model *newest = core->model ? core_newest_model(core) : NULL;

	for (uint32_t i = 0; newest && i < newest->areas.count; i++) {
		const struct planned_area *planned = &newest->planned[i];

		for (uint32_t hop = 0; hop < planned->table.hops.count; hop++)
			if (planned->slot_of_hop[hop] != NO_SLOT &&
			    neighbour_has_failed(&core->neighbours.at[planned->slot_of_hop[hop]]))
				return false;
	}
	return true;
}

static bool exits_have_moved(const struct core *core, const struct model *model)
{
	const struct exit_sets *sets = &core->binding.exit_sets;

	registry_each(number, &sets->sets)
		exit_each(exit, exit_sets_at(sets, number))
			if (exit_path_in(core->model, exit, NO_SLOT).distance !=
			    exit_path_in(model, exit, NO_SLOT).distance)
				return true;
	return false;
}

/*
 * An IGP may put off the news of a failure for seconds. A topology that comes meanwhile has trees
 * that lead into it, and so has one whose area has split because only one family has the news. Of a
 * failure in another area, only the summaries' metrics tell.
 */
bool core_shows_failure(const struct core *core, const struct model *model)
{
	if (model->graph_digest == core->model->graph_digest)
		return exits_have_moved(core, model);
	return failures_between(core->model, model) &&
	       model->areas.count <= core->model->areas.count;
}

void core_find_kept(const struct core *core, slot_set kept)
{
	slot_set named;

	memcpy(kept, core->rewriting.orders.lost, sizeof(slot_set));
	if (core->config.role != ROLE_BESIDE_IGP)
		return;
	binding_unplanned_slots(&core->binding, named);
	neighbour_each(n, &core->neighbours)
		if (slots_have(named, n - core->neighbours.at) && n->ifindex &&
		    !liveness_is_usable(&n->liveness))
			slots_add(kept, n - core->neighbours.at);
}

static bool all_take_part(const struct core *core)
{
	const struct model *newest = core_newest_model(core);

	for (uint32_t i = 0; i < newest->areas.count; i++)
		if (newest->planned[i].members != newest->areas.at[i].topo.router_count)
			return false;
	peer_each(n, &core->agreement.peers)
		if (handling_echoes(&n->handling) && n->handling.echo_flags & ECHO_UNATTENDED)
			return false;
	return !core->agreement.bare_colours;
}

static void note_agreed_trees(struct core *core)
{
	for (uint32_t i = 0; i < core->model->areas.count; i++)
		if (core->agreement.trees[i].model != core->model)
			return;
	core->models_agreed = core->models_used;
	core->failures_agreed = core->failures_used;
	if (!core->pending)
		core->pending_failures = 0;
}

static struct rewrite_facts gather_facts(const struct core *core)
{
	const struct rumours *rumours = &core->agreement.rumours;
	struct rewrite_facts facts = {
		.counts = core->binding.counts,
		.census = core->binding.census,
		.local_failures = neighbours_count_failures(&core->neighbours),
		.pending_failures = core->pending_failures,
		.database_knows = core_database_knows(core),
		.igp_has_acted = core->convergence.hold >= HOLD_COUNTING,
		.all_take_part = all_take_part(core),
		.anyone_busy = is_rumoured(rumours, RUMOUR_BUSY),
		.anyone_lets_go = is_rumoured(rumours, RUMOUR_LETTING_GO),
	};

	facts.counts.failures = core->neighbours.failures;
	facts.counts.models = core->failures_agreed;
	neighbour_each(n, &core->neighbours)
		if (neighbour_has_failed(n))
			slots_add(facts.failed, n - core->neighbours.at);
	return facts;
}

uint64_t core_advance_rewriting(struct core *core, uint64_t now)
{
	struct rewriting *r = &core->rewriting;
	struct rewrite_orders before = r->orders;
	struct rewrite_facts facts;
	uint32_t rumours;
	uint64_t deadline;

	if (!core->model || core->config.role != ROLE_BESIDE_IGP)
		return NEVER;
	note_agreed_trees(core);
	facts = gather_facts(core);
	deadline = rewriting_advance(r, &facts, now);
	if (memcmp(&before, &r->orders, sizeof(before)) != 0)
		binding_refresh_groups(&core->binding);
	rumours = r->busy << RUMOUR_BUSY | r->lets_go << RUMOUR_LETTING_GO;
	if (rumours == core->agreement.rumours.own)
		return deadline;
	agreement_spread(&core->agreement, rumours);
	return now;
}
