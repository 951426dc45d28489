// SPDX-License-Identifier: BSD-2-Clause
#include "outage.h"

#define RETRY_NS NS_PER_S
#define RECOVERY_NS (10 * NS_PER_S)

static void configure(struct core *core, const struct core_config *config)
{
	core->config = *config;
	core->neighbours.hold_down_ms = config->hold_down_ms;
	core->convergence.hold_ms = config->hold_ms;
	core->convergence.settle_ms = config->settle_ms;
	core->agreement.peers.judge_transit = role_writes_routes(config->role);
	core->rewriting.hold_ms = config->hold_ms;
	core->uplinks.backups = config->backups;
	core->uplinks.repairs = !config->no_repairs;
	core->agreement.waits_for_ever = config->role == ROLE_STATIC;
	core->binding.inputs.role = config->role;
	core->binding.own.protocol = config->protocol;
}

void core_init(struct core *core, const struct core_config *config)
{
	memset(core, 0, sizeof(*core));
	prefix_tree_init(&core->tree);
	rib_init(&core->rib, &core->tree);
	binding_init(&core->binding, &core->tree, &core->rib);
	core->neighbours.notices = core->convergence.notices = core->rewriting.notices =
		&core->notices;
	core->uplinks.host = &core->host;
	core->agreement.risks = &core->config.risks;
	core->binding.markers = core->config.markers;
	core->binding.inputs.uplinks = &core->uplinks;
	core->binding.inputs.rewriting = &core->rewriting.orders;
	core->binding.inputs.neighbours = core->agreement.peers.neighbours = &core->neighbours;
	core->binding.inputs.trees = core->agreement.trees;
	core->binding.inputs.gateways = &core->rib.gateways;
	core->binding.inputs.aliases = &core->aliases;
	configure(core, config);
}

void core_free(struct core *core)
{
	binding_free(&core->binding);
	rib_free(&core->rib);
	prefix_tree_free(&core->tree);
	interfaces_free(&core->host);
	model_free(core->model);
	model_free(core->pending);
	agreement_free(&core->agreement);
	vec_each(model, &core->older)
		model_free(*model);
	vec_free(&core->older);
	vec_each(model, &core->unused_models)
		model_free(*model);
	vec_free(&core->unused_models);
	vec_free(&core->notices.list);
}

void core_discard_model(struct core *core, struct model **model)
{
	if (*model && !vec_add(&core->unused_models, *model))
		model_free(*model);
	*model = NULL;
}

/* Other routers' edges are taken to be like ours, and no smaller than Ethernet's. */
static uint32_t find_edge_mtu(const struct core *core)
{
	uint32_t mtu = ETH_DATA_LEN;

	vec_each(link, &core->host.links)
		if (link->mtu > mtu && link->ethernet && link->up && !link->master &&
		    strcmp(link->name, STACK_DEVICE) != 0 &&
		    strcmp(link->name, REPAIR_DEVICE) != 0 &&
		    !neighbours_are_on(&core->neighbours, link->index))
			mtu = link->mtu;
	return mtu;
}

static void follow_host(struct core *core, uint64_t now)
{
	uint32_t edge_mtu;

	neighbours_attach(&core->neighbours, &core->host, now);
	edge_mtu = find_edge_mtu(core);
	if (core->binding.inputs.edge_mtu != edge_mtu)
		binding_refresh_groups(&core->binding);
	core->binding.inputs.edge_mtu = edge_mtu;
	cover_links_prune(&core->binding.cover_links, &core->host, &core->neighbours);
	if (own_routes_choose_sources(&core->binding.own, core->model, &core->host,
				      core->config.markers, core->config.role)) {
		binding_refresh_groups(&core->binding);
		binding_recheck_aggregates(&core->binding);
	}
}

static void retained_slots(const struct core *core, slot_set slots)
{
	generations_slots(&core->agreement.generations, slots);
	for (size_t i = 0; i < ARRAY_SIZE(core->kept); i++)
		slots[i] |= core->kept[i];
}

/* Nothing may look at a model before its hops have their slots. */
static void follow_models(struct core *core, uint64_t now)
{
	slot_set retained;

	core_find_kept(core, core->kept);
	retained_slots(core, retained);
	core->followed_generations = core->agreement.generations.dropped;
	core->binding.inputs.pending = core->pending;
	binding_refresh_groups(&core->binding);
	neighbours_assign(&core->neighbours, core->model, core->pending, retained, &core->host);
	uplinks_assign(&core->uplinks, &core->neighbours);
	core->followed_uplinks = core->uplinks.revision;
	follow_host(core, now);
	agreement_follow(&core->agreement, core->model, core->pending, now);
}

void core_set_host(struct core *core, struct interfaces *host, uint64_t now)
{
	interfaces_free(&core->host);
	core->host = *host;
	*host = (struct interfaces){};
	/* An uplink's adjacency is made from the host's addresses. */
	if (core->model && core->config.role == ROLE_ALONE)
		follow_models(core, now);
	else if (core->model)
		follow_host(core, now);
}

static bool use_model(struct core *core, struct model *model, uint64_t now)
{
	if (!vec_reserve(&core->older, core->older.count + 1) ||
	    !binding_set_model(&core->binding, model))
		return false;
	if (model == core->pending)
		core->pending = NULL;
	core_discard_model(core, &core->pending);
	if (!core->model && core->config.role == ROLE_ALONE)
		uplinks_adopt(&core->uplinks, &core->neighbours);
	if (core->model) {
		core->failures_used += core_shows_failure(core, model);
		core->older.at[core->older.count++] = core->model;
	}
	core->model = model;
	core->models_used++;
	convergence_reset(&core->convergence);
	follow_models(core, now);
	return true;
}

static void use_pending_if_settled(struct core *core, uint64_t now)
{
	if (core->pending &&
	    (core->config.role == ROLE_STATIC ||
	     convergence_has_settled(&core->convergence, now)) &&
	    core_can_switch(core) && use_model(core, core->pending, now))
		notice(&core->notices, "table",
		       "new trees for topology %016lx, computed in %.1f ms", core->model->digest,
		       (double)core->model->compute_ns / NS_PER_MS);
}

void core_offer_model(struct core *core, struct model *model, uint64_t now)
{
	struct topology_change change = {};

	if (core->model)
		change = (struct topology_change){
			model->graph_digest != core_newest_model(core)->graph_digest,
			failures_between(core->model, model),
		};
	/* With a file, no route changes when a link fails, so there is no hold to wait for. */
	if (core->config.role != ROLE_STATIC)
		convergence_topology(&core->convergence, change,
				     neighbours_count_failures(&core->neighbours), now);
	core_discard_model(core, &core->pending);
	core->pending = model;
	core->pending_failures = core->models_agreed == core->models_used ?
					 change.failures :
					 MAX(core->pending_failures, change.failures);
	use_pending_if_settled(core, now);
	if (core->pending && core->model)
		follow_models(core, now);
}

bool core_reload(struct core *core, const struct core_config *config, struct model *model,
		 uint64_t now)
{
	struct core_config before = core->config;

	configure(core, config);
	if (core->model && config->role != ROLE_STATIC && config->role != ROLE_ALONE) {
		core_offer_model(core, model, now);
		return true;
	}
	if (use_model(core, model, now))
		return true;
	configure(core, &before);
	return false;
}

static bool same_rules(const struct last_resort_rules *a, const struct last_resort_rules *b)
{
	return a->place == b->place && a->behind_others == b->behind_others;
}

void core_set_stack(struct core *core, uint32_t ifindex,
		    const struct last_resort_rules last_resort[FAMILIES])
{
	struct own_routes *own = &core->binding.own;

	if (own->stack_ifindex != ifindex ||
	    !same_rules(&own->last_resort[IPV4], &last_resort[IPV4]) ||
	    !same_rules(&own->last_resort[IPV6], &last_resort[IPV6])) {
		binding_refresh_groups(&core->binding);
		if (own->stack_ifindex)
			binding_recheck_aggregates(&core->binding);
	}
	own->stack_ifindex = ifindex;
	memcpy(own->last_resort, last_resort, sizeof(own->last_resort));
}

void core_set_strict_sources(struct core *core, bool strict)
{
	if (core->binding.inputs.strict_sources != strict)
		binding_refresh_groups(&core->binding);
	core->binding.inputs.strict_sources = strict;
}

void core_kernel_entry(struct core *core, uint32_t ifindex, const struct addr *addr,
		       enum kernel_entry entry, const uint8_t *mac, uint64_t now)
{
	neighbours_kernel_entry(&core->neighbours, ifindex, addr, entry, mac, now);
	aliases_kernel_entry(&core->aliases, ifindex, addr, entry == ENTRY_PERMANENT ? mac : NULL);
}

void core_forget_kernel_entries(struct core *core)
{
	neighbours_forget_kernel_entries(&core->neighbours);
	aliases_forget_kernel_entries(&core->aliases);
}

void core_hear(struct core *core, uint32_t ifindex, const struct addr *sender, const uint8_t *mac,
	       bool answer, uint64_t now)
{
	neighbours_hear(&core->neighbours, ifindex, sender, mac, answer, now);
	aliases_hear(&core->aliases, ifindex, sender, mac);
}

static void refresh_stale_groups(struct core *core)
{
	struct routing_inputs *inputs = &core->binding.inputs;
	uint64_t revision = core->neighbours.revision + core->aliases.revision +
			    core->agreement.trees_revision + gateways_revision(&core->rib.gateways);
	bool hold_over = core->convergence.hold == HOLD_OVER;

	if (revision != core->bound_revision || hold_over != inputs->hold_over)
		binding_refresh_groups(&core->binding);
	core->bound_revision = revision;
	inputs->hold_over = hold_over;
}

/* The address may be back before a survey has missed it, and so be our choice all along. */
static void restore_sources(struct core *core)
{
	if (!core->rib.gateways.sources_cleared)
		return;
	core->rib.gateways.sources_cleared = false;
	binding_recheck_routes(&core->binding);
	binding_recheck_aggregates(&core->binding);
}

static uint64_t follow_recovery(struct core *core, uint64_t now)
{
	struct routing_inputs *inputs = &core->binding.inputs;

	if (neighbours_count_failures(&core->neighbours))
		core->recovered_ns = NEVER;
	else if (core->recovered_ns == NEVER)
		core->recovered_ns = now + RECOVERY_NS;
	if (inputs->recovering != (now < core->recovered_ns))
		binding_refresh_groups(&core->binding);
	inputs->recovering = now < core->recovered_ns;
	return inputs->recovering ? core->recovered_ns : NEVER;
}

static uint64_t retry_after_shortage(struct core *core, uint64_t now)
{
	if (!core->binding.short_of_memory && !core->agreement.generations.short_of_memory) {
		core->retry_ns = NEVER;
	} else if (core->retry_ns == NEVER) {
		core->retry_ns = now + RETRY_NS;
	} else if (now >= core->retry_ns) {
		core->retry_ns = NEVER;
		if (core->binding.short_of_memory)
			binding_redo_all(&core->binding);
		if (core->model)
			follow_models(core, now);
	}
	return core->retry_ns;
}

static void discard_older_models(struct core *core)
{
	for (uint32_t i = core->older.count; i--;) {
		struct model *model = core->older.at[i];

		if (model == core->binding.merge.old || agreement_uses(&core->agreement, model))
			continue;
		core->older.at[i] = core->older.at[--core->older.count];
		core_discard_model(core, &model);
	}
}

static uint64_t advance_agreement(struct core *core, uint64_t now)
{
	uint64_t deadline = agreement_advance(&core->agreement, now);

	if (core->followed_generations == core->agreement.generations.dropped)
		return deadline;
	/* A generation that has gone may have been the last to name a neighbour. */
	follow_models(core, now);
	return agreement_advance(&core->agreement, now);
}

static uint64_t follow_kept(struct core *core, uint64_t now)
{
	static const slot_set none;
	slot_set kept;

	if (!memcmp(core->kept, none, sizeof(none)))
		return NEVER;
	if (now >= core->kept_ns) {
		core->kept_ns = (now / NS_PER_S + 1) * NS_PER_S;
		core_find_kept(core, kept);
		if (memcmp(core->kept, kept, sizeof(kept)) != 0)
			follow_models(core, now);
	}
	return core->kept_ns;
}

static uint64_t advance_uplinks(struct core *core, uint64_t now)
{
	uint64_t deadline = uplinks_advance(&core->uplinks, &core->neighbours, now);

	if (core->followed_uplinks == core->uplinks.revision)
		return deadline;
	follow_models(core, now);
	return now;
}

uint64_t core_advance(struct core *core, uint64_t now)
{
	uint64_t deadlines[10], first = NEVER;

	discard_older_models(core);
	use_pending_if_settled(core, now);
	/* Beside an IGP, or at the start, the traffic is on the link already. */
	core->neighbours.new_links_wait =
		role_writes_routes(core->config.role) && core->agreement.service == SERVICE_RUNNING;
	deadlines[0] = neighbours_advance(&core->neighbours, now);
	deadlines[1] = aliases_advance(&core->aliases, now);
	deadlines[2] = convergence_advance(&core->convergence,
					   neighbours_count_failures(&core->neighbours),
					   core->pending && core_database_knows(core), now);
	deadlines[3] = retry_after_shortage(core, now);
	deadlines[4] = follow_recovery(core, now);
	deadlines[5] = advance_agreement(core, now);
	deadlines[6] = core_advance_rewriting(core, now);
	deadlines[7] = follow_kept(core, now);
	deadlines[8] = advance_uplinks(core, now);
	deadlines[9] = binding_advance(&core->binding, now);
	refresh_stale_groups(core);
	restore_sources(core);
	for (size_t i = 0; i < ARRAY_SIZE(deadlines); i++)
		first = MIN(first, deadlines[i]);
	return first;
}

void core_work(struct core *core, uint64_t now)
{
	refresh_stale_groups(core);
	binding_run(&core->binding);
	if (core->binding.holds)
		convergence_new_route(&core->convergence, now);
	core->binding.holds = false;
}

bool core_release_slots(struct core *core, uint64_t now)
{
	slot_set retained;

	retained_slots(core, retained);
	if (!core->model || !neighbours_release(&core->neighbours, retained))
		return false;
	if (core->neighbours.exhausted)
		follow_models(core, now);
	return true;
}
