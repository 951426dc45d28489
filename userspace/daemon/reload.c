// SPDX-License-Identifier: BSD-2-Clause
#include "reload.h"

#include "reader.h"

struct core_config core_config_of(const struct settings *settings)
{
	return (struct core_config){
		.role = source_is_igp(settings->source.kind)   ? ROLE_BESIDE_IGP :
			settings->source.kind == SOURCE_KERNEL ? ROLE_ALONE :
			settings->source.kind == SOURCE_FILE   ? ROLE_STATIC :
								 ROLE_DYNAMIC,
		.protocol = settings->protocol,
		.hold_down_ms = settings->hold_down_ms,
		.hold_ms = settings->hold_ms,
		.settle_ms = settings->settle_ms,
		.markers = { settings->source.marker[IPV4], settings->source.marker[IPV6] },
		.backups = settings->backups,
		.no_repairs = !settings->methods,
		.risks = settings->risks,
	};
}

/* A hook in use is not refused, or a rival on one would bar every reload and restart. */
static int check_port(struct host_access *access, const struct interface *link, bool tcx,
		      struct error *err)
{
	if (journal_has_link(&access->journal, link->index) &&
	    (tcx || !journal_has_kind(&access->journal, ADDED_TCX, link->index)))
		return 0;
	return check_hooks_free(&access->nl, link, tcx, err);
}

int preflight(struct host_access *access, const struct interfaces *host,
	      const struct settings *settings, const struct model *model, struct error *err)
{
	bool tcx = settings_use_tcx(settings, kernel_has_tcx());
	const struct interface *link;

	for (uint32_t i = 0; i < settings->access_count; i++) {
		link = interface_by_name(host, settings->access[i]);
		if (!link)
			warn("the access interface %s does not exist yet", settings->access[i]);
		else if (check_port(access, link, tcx, err))
			return -1;
	}
	for (uint32_t i = 0; model && i < model->areas.count; i++) {
		const struct area *area = &model->areas.at[i];

		if (model->planned[i].table.hops.count > NEIGHBOUR_SLOTS)
			return fail(err, "over the data path's limit of %u neighbours",
				    NEIGHBOUR_SLOTS);
		vec_each(hop, &model->planned[i].table.hops) {
			struct adjacency adjacency = adjacency_of(area, hop);

			if (adjacency_is_forgotten(&adjacency))
				continue;
			link = adjacency_interface(&adjacency, host);
			if (!link)
				warn("waiting for the interface to %s: the one with the address %s",
				     node_name(&area->topo, hop->via),
				     addr_text(adjacency_address(&adjacency)).text);
			/* The IGP can route over any link, and we leave the others to it. */
			else if ((link->ethernet || !source_is_igp(settings->source.kind)) &&
				 check_port(access, link, tcx, err))
				return -1;
		}
	}
	return 0;
}

static int check_reloadable(const struct settings *old, const struct settings *new,
			    struct error *err)
{
	const char *changed = NULL;

	if (old->source.kind != new->source.kind)
		changed = "the kind of source";
	if (strcmp(old->instance, new->instance) != 0)
		changed = "instance";
	if (old->protocol != new->protocol)
		changed = "protocol";
	if (old->metrics_port != new->metrics_port ||
	    !addr_equal(&old->metrics_address, &new->metrics_address))
		changed = "metrics";
	return changed ? fail(err, "%s cannot change in a reload; restart the daemon", changed) : 0;
}

/* Only a reload changes the daemon's settings, so this may read them. */
static void read_all(struct job *job)
{
	struct reload *r = CONTAINER_OF(job, struct reload, job);

	r->result = settings_load(&r->new_settings, r->flags, r->flag_count, &r->err) ||
		    check_reloadable(r->settings, &r->new_settings, &r->err) ||
		    model_read(&r->model, &r->new_settings, &(struct source_memory){},
			       &r->exclusions, 0, &r->err);
}

static void check_host(struct job *job)
{
	struct reload *r = CONTAINER_OF(job, struct reload, job);
	struct interfaces host = {};

	r->result = interfaces_read(&host, &r->access->nl, OWN_NAMESPACE, &r->err) ||
		    preflight(r->access, &host, &r->new_settings, r->model, &r->err);
	interfaces_free(&host);
}

static void refuse(struct reload *reload)
{
	core_discard_model(reload->core, &reload->model);
	error_prefix(&reload->err, "the reload failed, and nothing has changed");
	control_log(reload->control, "error", "%s", reload->err.text);
	control_reply(reload->control, COMMAND_RELOAD, reload->err.text);
	reload->result = 0;
	reload->state = RELOAD_IDLE;
}

static bool switch_over(struct reload *reload, uint64_t now)
{
	struct core_config config = core_config_of(&reload->new_settings);

	if (!core_reload(reload->core, &config, reload->model, now)) {
		error_set(&reload->err, 0, "out of memory");
		refuse(reload);
		return false;
	}
	reload->model = NULL;
	*reload->settings = reload->new_settings;
	reload->state = RELOAD_APPLYING;
	return true;
}

bool reload_advance(struct reload *reload, uint64_t now)
{
	if (reload->job.busy)
		return false;
	if (reload->result)
		refuse(reload);
	switch (reload->state) {
	case RELOAD_IDLE:
		if (!control_take_command(reload->control, COMMAND_RELOAD) && !reload->signalled)
			return false;
		reload->signalled = false;
		reload->state = RELOAD_READING;
		reload->exclusions = exclusions_of(&reload->core->agreement.rumours);
		worker_submit(reload->planner, &reload->job, read_all, NULL);
		return false;
	case RELOAD_READING:
		reload->state = RELOAD_CHECKING;
		worker_submit(&reload->access->worker, &reload->job, check_host, NULL);
		return false;
	case RELOAD_CHECKING:
		return core_can_switch(reload->core) && switch_over(reload, now);
	default:
		return false;
	}
}

void reload_finish(struct reload *reload, uint64_t trie_bytes_written)
{
	control_log(reload->control, "table",
		    "reloaded: topology %016lx, with %lu new bytes in the trie",
		    core_newest_model(reload->core)->digest, trie_bytes_written);
	control_reply(reload->control, COMMAND_RELOAD, NULL);
	reload->state = RELOAD_IDLE;
}
