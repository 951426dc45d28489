// SPDX-License-Identifier: BSD-2-Clause
/* One turn of the loop. Nothing here waits, and all work is bounded. */
#include <errno.h>

#include "dataplane/greet.h"
#include "dataplane/neighbour_map.h"
#include "turn.h"

static void set_devices(const struct datapath *datapath, uint32_t slot, const struct neighbour *n)
{
	/* EINVAL is for an interface that has just been deleted. */
	if ((datapath_set_device(datapath, slot, n->ifindex) ||
	     datapath_set_device(datapath, LOWER_DEVICES + slot, n->underlay.lower) ||
	     datapath_set_members(datapath, slot, n->underlay.members, n->underlay.member_count)) &&
	    errno != EINVAL)
		warn("cannot add %s to the device map: %s", n->interface, strerror(errno));
}

static void follow_port(struct daemon *d, uint32_t slot)
{
	const struct port_status *status =
		attacher_status(&d->attacher, d->core.neighbours.at[slot].ifindex);

	/* Before the first round, the last daemon's programs may be there. */
	d->core.neighbours.at[slot].hearing = status ? (status->hooked ? HEARING : HEARING_NEVER) :
					      !d->attacher.rounds && d->datapath.adopted_labels ?
						       HEARING :
						       HEARING_NOT_YET;
	if (d->attacher.rounds)
		d->datapath.neighbours[slot].path =
			status && !neighbour_has_two_macs(&d->core.neighbours.at[slot]) ?
				status->path :
				SW_PATH_TC;
}

static void act_for_neighbour(struct daemon *d, uint32_t slot)
{
	struct neighbour *n = &d->core.neighbours.at[slot];

	if (n->actions & NEIGHBOUR_RESET)
		datapath_zero(&d->datapath, MAP_SENT, slot, sizeof(struct map_sent));
	if (n->actions & (NEIGHBOUR_RESET | NEIGHBOUR_SET_DEVICE))
		set_devices(&d->datapath, slot, n);
	neighbour_map_write(&d->datapath.neighbours[slot], n, daemon_reads_carrier(d));
	if (n->actions & (NEIGHBOUR_SET_DEVICE | NEIGHBOUR_PUBLISH))
		follow_port(d, slot);
	for (enum family family = IPV4; n->actions & NEIGHBOUR_PROBE && family < FAMILIES; family++)
		probe_send(&d->sockets, n, &n->adjacency.peer[family]);
	if (n->actions & NEIGHBOUR_GREET)
		greet(&d->sockets, d->datapath.settings, &d->core.agreement, n);
	n->greetings = 0;
	n->actions &= NEIGHBOUR_CHECK_KERNEL; /* which is the surveyor's */
}

static void collect_failures(struct daemon *d, uint64_t now)
{
	d->surveyor.wanted |= neighbour_map_collect(d->datapath.neighbours, &d->core.neighbours,
						    daemon_reads_carrier(d), now);
	/* An IGP's own hellos show that IP crosses a link. */
	if (!role_writes_routes(d->core.config.role))
		return;
	for (uint32_t slot = 0; slot < d->core.neighbours.end; slot++)
		if (d->core.neighbours.at[slot].use == SLOT_WANTED)
			neighbours_await_bfd(&d->core.neighbours, slot, bfd_awaited(&d->bfd, slot));
}

void daemon_poll_neighbours(struct daemon *d, uint8_t health[NEIGHBOUR_SLOTS])
{
	datapath_poll(&d->datapath, health, d->core.neighbours.end);
	collect_failures(d, now_ns());
}

/* A slot is in the map before any group names it, and a generation before any hello does. */
static void advance_core(struct turn *t)
{
	struct core *core = &t->d->core;

	wake_by(t, core_advance(core, t->now));
	generation_map_write(t->d->datapath.generations, &core->agreement.generations);
	for (uint32_t slot = 0; slot < core->neighbours.end; slot++)
		if (core->neighbours.at[slot].actions & ~NEIGHBOUR_CHECK_KERNEL)
			act_for_neighbour(t->d, slot);
	for (struct alias *alias = core->aliases.at; alias < core->aliases.at + core->aliases.count;
	     alias++) {
		if (alias->probe && core->neighbours.at[alias->asker].ifindex == alias->ifindex)
			probe_send(&t->d->sockets, &core->neighbours.at[alias->asker],
				   &alias->addr);
		alias->probe = false;
	}
}

/* Returns whether all that the core has produced is in the maps. */
static bool update_tables(struct turn *t)
{
	struct daemon *d = t->d;
	uint8_t health[NEIGHBOUR_SLOTS];

	if (!table_writer_flush(&d->table_writer))
		return false;
	if (!prefixes_queued(&d->core.tree))
		mirror_feed(&d->mirror);
	/*
	 * A route or a topology may show our own link's failure before netlink tells of it. Taken
	 * for a planned change, it would get no repair and no hold.
	 */
	if ((d->mirror.news.carriers || d->reader.offered) && d->core.config.role != ROLE_STATIC)
		daemon_poll_neighbours(d, health);
	d->mirror.news.carriers = d->reader.offered = false;
	advance_core(t);
	if (core_has_work(&d->core)) {
		core_work(&d->core, t->now);
		advance_core(t);
	}
	return table_writer_flush(&d->table_writer);
}

static void pass_on_kernel_news(struct turn *t)
{
	struct daemon *d = t->d;
	struct kernel_news *news = &d->mirror.news;

	d->surveyor.wanted |= news->interfaces;
	if (news->topology && d->core.config.role == ROLE_BESIDE_IGP)
		reader_hurry(&d->reader, t->now);
	news->interfaces = news->topology = false;
	vec_each(departure, &news->departures)
		if (d->takeover > TAKEOVER_BUILDING)
			(void)vec_add(&d->attacher.departures, *departure);
	vec_clear(&news->departures);
}

static void configure_programs(struct daemon *d)
{
	const struct settings *s = &d->settings;
	struct addr id = addr_from_id(model_router_id(d->core.model));
	struct map_settings settings = {
		.mpls_label = { s->mpls_label[BLUE], s->mpls_label[RED] },
		.ethertype = { s->ethertype[BLUE], s->ethertype[RED] },
		.stack_ifindex = d->surveyor.pair.stack,
		.repair_ifindex = d->surveyor.pair.repair,
		.mark = s->mark,
		.repair_only = s->mode == MODE_REPAIR_ONLY,
		.disregard_host = s->mode == MODE_FORWARD,
		.beside_igp = !role_writes_routes(d->core.config.role),
		.alone = d->core.config.role == ROLE_ALONE,
		.transit_backups = s->backups == BACKUP_ALL,
		.read_carrier = !s->netlink_carrier,
		.service = d->core.agreement.service,
		/* Sessions that are to end still need the programs, to tell their peers. */
		.bfd = settings_use_bfd(s) || bfd_has_sessions(&d->bfd),
	};

	memcpy(settings.router_id, id.bytes, sizeof(settings.router_id));
	datapath_configure(&d->datapath, &settings);
}

static void plan_attachment(struct daemon *d)
{
	bool surveyed = d->seen.surveys != d->surveyor.surveys;

	if (!surveyed && d->seen.neighbours == d->core.neighbours.revision &&
	    d->seen.phase == d->phase && d->seen.unloading == d->unloading &&
	    d->seen.takeover == d->takeover &&
	    d->seen.cover_links == d->core.binding.cover_links.revision &&
	    d->seen.marker_risks == d->reader.risks_revision &&
	    d->seen.planned_model == d->core.models_used)
		return;
	if (surveyed)
		datapath_set_local_sources(&d->datapath, &d->core.host);
	d->seen.cover_links = d->core.binding.cover_links.revision;
	d->seen.marker_risks = d->reader.risks_revision;
	d->seen.planned_model = d->core.models_used;
	d->seen.surveys = d->surveyor.surveys;
	d->seen.neighbours = d->core.neighbours.revision;
	d->seen.phase = d->phase;
	d->seen.unloading = d->unloading;
	d->seen.takeover = d->takeover;
	d->attacher.recheck |= surveyed;
	d->bfd_stale = true;
	attacher_plan(&d->attacher,
		      &(struct attachment_wishes){
			      d->surveyor.pair, bfd_period_us(&d->bfd), daemon_reads_carrier(d),
			      daemon_announces(d), d->takeover >= TAKEOVER_CLEANING, d->unloading,
			      d->reader.risks.checked ? &d->reader.risks : NULL });
}

static void follow_attachment(struct turn *t)
{
	struct daemon *d = t->d;

	if (d->seen.attachments != d->attacher.rounds) {
		d->seen.attachments = d->attacher.rounds;
		d->bfd.clock_installed = d->attacher.bfd_clock_installed;
		d->bfd.other_daemon = d->attacher.other_bfd_daemon;
		d->bfd_stale = true;
		neighbour_each(n, &d->core.neighbours)
			follow_port(d, n - d->core.neighbours.at);
		inspector_run(&d->inspector);
		wake_by(t, t->now);
	}
	if (d->bfd_stale && attacher_is_current(&d->attacher)) {
		d->bfd_stale = false;
		bfd_sync(&d->bfd, t->now);
	}
	wake_by(t, bfd_advance(&d->bfd, t->now));
}

/* Tables, then programs, then routes: no packet may reach a program that cannot forward it yet. */
static void update_hooks(struct turn *t)
{
	struct daemon *d = t->d;
	uint32_t steered = rollout_steers_off(&d->attacher.rollout);

	if (!d->core.model || !takeover_begin(t))
		return;
	plan_attachment(d);
	wake_by(t, attacher_advance(&d->attacher, t->now));
	d->datapath.settings->ports_reset = d->attacher.rollout.seen_reset;
	if (steered != rollout_steers_off(&d->attacher.rollout))
		wake_by(t, t->now);
	follow_attachment(t);
}

const char *daemon_trouble(const struct daemon *d)
{
	const struct error *errors[] = { &d->table_writer.error,     &d->mirror.error,
					 &d->surveyor.error,	     &d->attacher.error,
					 &d->route_writer.error,     &d->bfd.error,
					 &d->table_writer.pin_error, &d->label_writer.error };

	for (size_t i = 0; i < ARRAY_SIZE(errors); i++)
		if (*errors[i]->text)
			return errors[i]->text;
	if (d->core.binding.short_of_memory || d->core.agreement.generations.short_of_memory)
		return "out of memory for the tables";
	return d->core.neighbours.exhausted || d->core.uplinks.exhausted ?
		       "over the data path's limit of 256 neighbours" :
		       "";
}

static void report(struct daemon *d)
{
	const char *trouble = daemon_trouble(d);

	vec_each(item, &d->core.notices.list)
		control_log(&d->control, item->kind, "%s", item->text);
	vec_clear(&d->core.notices.list);
	if (!strcmp(trouble, d->logged_trouble.text))
		return;
	error_set(&d->logged_trouble, 0, "%s", trouble);
	/* With no tables there is nothing to start with. */
	if (d->phase == PHASE_STARTING && d->takeover == TAKEOVER_BUILDING) {
		d->fatal = d->logged_trouble;
		ev_break(d->loop, EVBREAK_ONE);
	} else if (*trouble) {
		control_log(&d->control, "error", "%s; trying again", trouble);
	} else {
		control_log(&d->control, "table", "the data path is up to date again");
	}
}

/* On whole seconds, with the probes. */
static void run_each_second(struct turn *t)
{
	struct daemon *d = t->d;

	if (t->now >= d->next_second_ns) {
		d->next_second_ns = (t->now / NS_PER_S + 1) * NS_PER_S;
		too_big_new_second(&d->too_big);
		control_new_second(&d->control);
		bfd_watchdog(&d->bfd, t->now);
		d->chores.trim = true;
		d->surveyor.strayed |= datapath_take_strayed(&d->datapath);
		inspector_run(&d->inspector);
		if (d->phase != PHASE_STARTING)
			notify_systemd("WATCHDOG=1");
		/* Each of its waits has an end, but together they may take minutes. */
		if (d->unloading)
			notify_systemd("EXTEND_TIMEOUT_USEC=90000000");
	}
	wake_by(t, d->next_second_ns);
}

static void read_sources(struct turn *t)
{
	struct daemon *d = t->d;

	if (d->phase != PHASE_STARTING && reload_advance(&d->reload, t->now)) {
		d->reader.exclusions = d->reload.exclusions;
		d->reader.offered = true;
		attacher_retry(&d->attacher);
		reader_forget_risks(&d->reader);
		reader_hurry(&d->reader, t->now);
	}
	/* A reading by the old settings must not arrive after the reload's. */
	if (d->reload.state == RELOAD_IDLE || d->reload.state == RELOAD_APPLYING)
		wake_by(t, reader_advance(&d->reader, t->now));
	if (d->seen.models != d->core.models_used)
		d->seen.trie_bytes = d->table_writer.tables.trie.bytes_written;
	d->seen.models = d->core.models_used;
}

uint64_t daemon_turn(struct daemon *d)
{
	struct turn t = { d, now_ns(), NEVER };
	bool flushed;

	run_each_second(&t);
	read_sources(&t);
	agreement_set_service(&d->core.agreement, takeover_service(d));
	if (d->core.model)
		configure_programs(d);
	collect_failures(d, t.now);
	advance_core(&t);
	flushed = update_tables(&t);
	wake_by(&t, mirror_advance(&d->mirror, t.now));
	lease_renew(&t, flushed);
	pass_on_kernel_news(&t);
	wake_by(&t, exit_reader_advance(&d->exit_reader, t.now));
	wake_by(&t, surveyor_advance(&d->surveyor, t.now));
	update_hooks(&t);
	wake_by(&t, table_writer_advance(&d->table_writer, t.now));
	label_writer_advance(&d->label_writer);
	anchor_advance(&d->anchor, &d->surveyor, &d->route_writer);
	if (flushed)
		wake_by(&t, route_writer_advance(&d->route_writer, t.now));
	chores_advance(&d->chores);
	report(d);
	if (!*d->fatal.text)
		takeover_advance(&t);
	if (flushed && (core_has_work(&d->core) || mirror_can_feed(&d->mirror)))
		wake_by(&t, t.now);
	/* A reload may have been waiting for the merge that has just ended. */
	if (d->reload.state == RELOAD_CHECKING && !d->reload.job.busy && core_can_switch(&d->core))
		wake_by(&t, t.now);
	if ((d->reader.urgent || !reader_is_current(&d->reader)) && !d->reader.job.busy &&
	    (d->reload.state == RELOAD_IDLE || d->reload.state == RELOAD_APPLYING))
		wake_by(&t, reader_advance(&d->reader, t.now));
	return t.next;
}
