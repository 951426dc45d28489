// SPDX-License-Identifier: BSD-2-Clause
/* The steps from the first tables to "ready", which also end a reload. */
#include "turn.h"

#define NEWS_PATIENCE_NS NS_PER_S

/* Programs that were running before this daemon have never stopped routing. */
enum service takeover_service(const struct daemon *d)
{
	if (d->phase == PHASE_LEAVING)
		return SERVICE_LEAVING;
	return d->takeover == TAKEOVER_DONE || d->datapath.adopted ? SERVICE_RUNNING :
								     SERVICE_STARTING;
}

static bool tables_are_complete(const struct daemon *d)
{
	return d->mirror.state == MIRROR_LIVE && !mirror_can_feed(&d->mirror) &&
	       binding_is_idle(&d->core.binding);
}

/*
 * The last daemon's programs go on repairing until ours can, with the trees that the other routers
 * have. Those may leave out a link of which only the neighbours can tell.
 */
static bool is_abreast(struct turn *t)
{
	struct daemon *d = t->d;

	if (!agreement_is_installed(&d->core.agreement))
		return false;
	if (!d->ready_by_ns)
		d->ready_by_ns = t->now + NEWS_PATIENCE_NS;
	if (!d->datapath.adopted_labels || t->now >= d->ready_by_ns)
		return true;
	wake_by(t, d->ready_by_ns);
	return agreement_is_informed(&d->core.agreement) && reader_is_current(&d->reader) &&
	       !d->core.pending;
}

bool takeover_begin(struct turn *t)
{
	struct daemon *d = t->d;

	if (d->takeover != TAKEOVER_BUILDING)
		return true;
	if (!tables_are_complete(d) || !table_writer_has_maps(&d->table_writer) ||
	    !d->surveyor.pair.stack || d->surveyor.entries.busy || !is_abreast(t))
		return false;
	lease_bridge_takeover(t);
	datapath_take_over(&d->datapath);
	d->table_writer.frees_old_tables = d->datapath.kept;
	d->takeover = TAKEOVER_ATTACHING;
	d->table_writer.may_pin = true;
	return true;
}

/* Whether the maps, the hooks and the routes are as the topology wants, as far as they can be. */
static bool is_applied(const struct daemon *d)
{
	return tables_are_complete(d) && attacher_is_current(&d->attacher) && !d->bfd_stale &&
	       !d->bfd.sign_off_ends_ns && !d->route_writer.job.busy &&
	       agreement_is_installed(&d->core.agreement);
}

static void become_ready(struct daemon *d)
{
	const struct model *model = d->core.model;

	if (d->core.config.role == ROLE_ALONE)
		say("ready: %u gateways%s", d->core.uplinks.count,
		    d->inherited ? ", taken over from the last daemon" : "");
	else if (model)
		say("ready: router %s, %u prefixes%s",
		    node_name(&model->areas.at[0].topo, model->areas.at[0].self),
		    model->prefixes.count, d->inherited ? ", taken over from the last daemon" : "");
	d->phase = PHASE_RUNNING;
	d->longest_stall_ns = 0;
	control_accept(&d->control);
	notify_systemd("READY=1");
	notify_systemd("WATCHDOG=1");
}

/* The routes map may never be up to date while routes change, so it is awaited up to a mark. */
static void finish_what_is_awaited(struct turn *t)
{
	struct daemon *d = t->d;
	const struct table_writer *writer = &d->table_writer;

	if (d->phase != PHASE_STARTING && d->reload.state != RELOAD_APPLYING)
		return;
	if (d->core.model) {
		if (!d->listing_target && d->takeover == TAKEOVER_DONE && is_applied(d) &&
		    !attacher_is_briefly_busy(&d->attacher))
			d->listing_target = table_writer_listing_mark(writer);
		if (!d->listing_target || writer->listings_done < d->listing_target)
			return;
	}
	d->listing_target = 0;
	if (d->phase == PHASE_STARTING)
		become_ready(d);
	else
		reload_finish(&d->reload, writer->tables.trie.bytes_written - d->seen.trie_bytes);
	wake_by(t, t->now);
}

void takeover_advance(struct turn *t)
{
	struct daemon *d = t->d;

	if (d->takeover > TAKEOVER_BUILDING && is_applied(d)) {
		if (core_release_slots(&d->core, t->now))
			wake_by(t, t->now);
		if (d->takeover != TAKEOVER_DONE) {
			datapath_close_old_counters(&d->datapath);
			agreement_take_over(&d->core.agreement);
			d->takeover++;
			wake_by(t, t->now);
		}
	}
	finish_what_is_awaited(t);
}
