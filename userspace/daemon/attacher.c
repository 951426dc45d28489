// SPDX-License-Identifier: BSD-2-Clause
#include "attacher.h"

#include "core/calm.h"

#define RETRY_NS NS_PER_S
#define PATROL_NS (500 * NS_PER_MS)

typedef typeof(((struct attacher *)0)->work) attachment_work;

static void warn_once(struct attacher *attacher, struct error *kept, const struct error *now)
{
	if (*now->text && strcmp(now->text, kept->text) != 0)
		notice(&attacher->core->notices, "host", "warning: %s", now->text);
	*kept = *now;
}

/* No address without @risks, or if it would do harm. */
static struct addr plan_marker(struct attacher *attacher, const struct marker_risks *risks,
			       enum family family)
{
	const struct model *model = attacher->core->model;
	struct addr marker = settings_marker(attacher->settings, family);
	struct error now = {};
	const char *why = NULL;

	if (model)
		marker.bytes[addr_size(&marker) - 1] =
			marker_priority(&model->areas.advice, attacher->settings->priority);
	if (risks && model && model->areas.advice.is_forwarding_address)
		why = "the IGP took it as the forwarding address of this router's NSSA routes; restart the routing daemon";
	else if (risks)
		why = *risks->why[family].text ? risks->why[family].text :
						 marker_source_risk(&marker, &attacher->core->host);
	/* Nobody misses the IPv6 marker in a network that has no IPv6. */
	if (why && (family == IPV4 || model_has_family(attacher->core->model, IPV6)))
		error_set(
			&now, 0,
			"the marker %s is not added, so the other routers cannot tell that swerve runs here: %s",
			addr_text(&marker).text, why);
	warn_once(attacher, &attacher->withheld[family], &now);
	return risks && !why ? marker : (struct addr){};
}

/* It takes the place of the IPv4 marker, which no protocol of such a router advertises. */
static void plan_named_marker(const struct model *model, struct addr markers[FAMILIES])
{
	const struct area *area = model ? &model->areas.at[0] : NULL;

	if (area && model->areas.advice.needs_name && markers[IPV6].version)
		markers[IPV4] =
			marker_with_name(&markers[IPV6], area->topo.nodes.at[area->self].id);
}

void attacher_plan(struct attacher *attacher, const struct attachment_wishes *wishes)
{
	const struct neighbours *neighbours = &attacher->core->neighbours;
	const struct cover_links *cover_links = &attacher->core->binding.cover_links;
	const struct settings *settings = attacher->settings;
	struct attachment_plan plan;

	memset(&plan, 0, sizeof(plan));
	plan.ports.mtu = ETH_DATA_LEN;
	neighbour_each(n, neighbours) {
		plan.ports.neighbours[n - neighbours->at].ifindex = n->ifindex;
		plan.ports.neighbours[n - neighbours->at].areas = n->areas;
		plan.ports.mtu = MAX(plan.ports.mtu, n->mtu);
	}
	plan.ports.access_count = settings->access_count;
	memcpy(plan.ports.access, settings->access,
	       settings->access_count * sizeof(settings->access[0]));
	plan.ports.pair = wishes->pair;
	plan.ports.xdp = settings->xdp;
	plan.ports.spread = settings->spread;
	plan.ports.unloading = wishes->unloading;
	plan.ports.tcx = settings_use_tcx(settings, attacher->has_tcx);
	plan.ports.links_are_named = settings->source.kind == SOURCE_FILE;
	plan.ports.unpaced = !settings->port_pause_ms;
	plan.ports.alone = settings->source.kind == SOURCE_KERNEL;
	plan.ports.xdp_on_links = settings_put_xdp_on_links(settings);
	plan.ports.reads_carrier = wishes->reads_carrier;
	memcpy(plan.ports.cover_links, cover_links->at,
	       cover_links->count * sizeof(cover_links->at[0]));
	plan.markers_undecided = wishes->announce && !wishes->risks;
	for (enum family family = IPV4; family < FAMILIES; family++)
		plan.markers[family] =
			plan_marker(attacher, wishes->announce ? wishes->risks : NULL, family);
	plan_named_marker(attacher->core->model, plan.markers);
	plan.has_ipv6 = model_has_family(attacher->core->model, IPV6);
	plan.bfd_period_us = wishes->bfd_period_us;
	plan.protocol = settings->protocol;
	plan.remove_other_routes = wishes->remove_other_routes;
	/* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the padding is zeroed */
	attacher->plan_is_new |= memcmp(&attacher->plan, &plan, sizeof(plan)) != 0;
	memcpy(&attacher->plan, &plan, sizeof(plan));
}

static void set_bfd_clock(attachment_work *work, struct netlink *nl)
{
	uint32_t period_us = work->plan.bfd_period_us, ifindex = work->plan.ports.pair.repair;
	struct error err;

	work->other_bfd_daemon = period_us && udp_port_is_bound(BFD_PORT);
	if (!period_us || (period_us == work->clock.period_us && ifindex == work->clock.ifindex))
		return;
	work->clock.period_us = period_us;
	work->clock.ifindex = ifindex;
	work->clock.installed = !pair_set_clock(&work->plan.ports.pair, nl, period_us, &err);
	if (!work->clock.installed)
		warn("%s; the daemon is the BFD clock, so a stalled daemon looks like a dead link",
		     err.text);
}

static void remove_other_routes(attachment_work *work, struct host_access *access,
				const struct interfaces *host)
{
	for (uint32_t i = access->journal.changes.count; i--;) {
		struct change change = access->journal.changes.at[i];

		if (change.kind == ADDED_ROUTES && change.value != work->plan.protocol)
			undo_change(&access->journal, change, &access->nl, host, &work->err);
	}
}

static void place_last_resort(attachment_work *work, struct netlink *nl)
{
	/* Without the rule, a kernel that has only one IPv6 table would put the routes in that. */
	bool has_ipv6 = work->plan.has_ipv6 && !sysctl_read(IPV6, STACK_DEVICE, "disable_ipv6") &&
			!last_resort_rule(nl, work->plan.protocol, true);
	int result = last_resort_place(nl, IPV4, &work->last_resort[IPV4]);

	if (!has_ipv6)
		work->last_resort[IPV6] = (struct last_resort_rules){ LAST_RESORT_NONE };
	else if (!result)
		result = last_resort_place(nl, IPV6, &work->last_resort[IPV6]);
	if (result)
		error_set(&work->err, result, "cannot list the policy rules");
}

/* Each step that fails leaves its reason in @work->err. */
static void attach(struct job *job)
{
	struct attacher *attacher = CONTAINER_OF(job, struct attacher, job);
	struct host_access *access = attacher->access;
	attachment_work *work = &attacher->work;
	struct change routes = { .kind = ADDED_ROUTES, .value = work->plan.protocol };
	struct interfaces host = {};

	work->err.text[0] = '\0';
	vec_each(departure, &work->departures)
		ports_forget(&work->ports, departure);
	vec_free(&work->departures);
	if (interfaces_read(&host, &access->nl, OWN_NAMESPACE, &work->err))
		return;
	if (work->retry_xdp)
		ports_retry(&work->ports);
	ports_sync(&work->ports, &work->plan.ports, work->turn, &host, &work->err);
	work->pair_is_ready = ports_pair_is_ready(&work->ports) &&
			      !journal_add(&access->journal, routes, &work->err);
	if (work->pair_is_ready)
		place_last_resort(work, &access->nl);
	set_bfd_clock(work, &access->nl);
	if (work->pair_is_ready && !work->plan.markers_undecided)
		markers_sync(&access->journal, &access->nl, &host, work->plan.markers,
			     work->renew_markers, &work->err);
	if (work->plan.remove_other_routes)
		remove_other_routes(work, access, &host);
	interfaces_free(&host);
}

static void report_last_resort(struct attacher *attacher, enum family family)
{
	const struct last_resort_rules *rules = &attacher->work.last_resort[family];
	struct error now = {};

	if (model_has_family(attacher->core->model, family) &&
	    (rules->place == LAST_RESORT_NONE || rules->behind_others ||
	     (rules->place == LAST_RESORT_AHEAD && attacher->core->config.role == ROLE_BESIDE_IGP)))
		error_set(
			&now, 0,
			"IPv%c packets that the kernel forwards may lose their repair when a failure deletes their route: the policy rules must end with main and then table %u",
			family == IPV4 ? '4' : '6',
			last_resort_table(family == IPV4 ? AF_INET : AF_INET6));
	warn_once(attacher, &attacher->no_last_resort[family], &now);
}

static void on_attached(struct job *job)
{
	struct attacher *attacher = CONTAINER_OF(job, struct attacher, job);
	const attachment_work *work = &attacher->work;

	attacher->rounds++;
	attacher->error = work->err;
	attacher->retry_ns = *work->err.text ? now_ns() + RETRY_NS : 0;
	attacher->bfd_clock_installed = work->clock.installed;
	attacher->other_bfd_daemon = work->other_bfd_daemon;
	attacher->ports.count = attacher->paced.count = 0;
	vec_each(port, &work->ports.list) {
		(void)vec_add(&attacher->ports, *port);
		(void)vec_add(&attacher->paced, port->pacing);
	}
	memcpy(attacher->pair, work->ports.pair, sizeof(attacher->pair));
	if (!work->pair_is_ready)
		return;
	core_set_stack(attacher->core, work->plan.ports.pair.stack, work->last_resort);
	for (enum family family = IPV4; family < FAMILIES; family++)
		report_last_resort(attacher, family);
}

static void patrol(struct job *job)
{
	attachment_work *work = &CONTAINER_OF(job, struct attacher, job)->work;

	work->undisturbed = ports_are_undisturbed(&work->ports);
}

static void on_patrolled(struct job *job)
{
	struct attacher *attacher = CONTAINER_OF(job, struct attacher, job);

	attacher->recheck |= !attacher->work.undisturbed;
}

static struct rollout_facts facts_of(const struct attacher *attacher)
{
	return (struct rollout_facts){ .ports = attacher->paced.at,
				       .count = attacher->paced.count,
				       .pause_ms = attacher->settings->port_pause_ms,
				       .leaving = attacher->plan.ports.unloading };
}

static void tell_of_rollout(struct attacher *attacher, enum rollout_state before)
{
	const struct rollout *rollout = &attacher->rollout;
	const struct interface *link =
		interface_by_index(&attacher->core->host, rollout->port.ifindex);
	struct notices *notices = &attacher->core->notices;

	if (link && rollout->state == ROLLOUT_STEERING && before != ROLLOUT_STEERING)
		notice(notices, "host",
		       rollout->cuts_off ?
			       "warning: %s is the last link in use, and may reset as XDP comes off it" :
			       "steering traffic off %s, which may reset when its XDP program changes",
		       link->name);
	if (link && rollout->overdue && !attacher->told_overdue)
		notice(notices, "host", "warning: " OVERDUE_PORT, link->name, CARRIER_PATIENCE_S);
	attacher->told_overdue = rollout->overdue;
}

static uint64_t advance_rollout(struct attacher *attacher, uint64_t now)
{
	struct rollout_facts facts = facts_of(attacher);
	enum rollout_state before = attacher->rollout.state;
	uint64_t deadline = NEVER;

	if (attacher->rounds &&
	    (!rollout_is_over(&attacher->rollout, &facts) || before != ROLLOUT_IDLE)) {
		vec_each(port, &attacher->paced)
			port->neighbours_up = core_neighbours_up(attacher->core, port->ifindex);
		facts.settled = core_is_settled(attacher->core);
		facts.has_repairs = core_has_repairs(attacher->core);
		deadline = rollout_advance(&attacher->rollout, &facts, now);
		tell_of_rollout(attacher, before);
		/* That round ends the turn in the journal. */
		attacher->recheck |=
			before != ROLLOUT_IDLE && attacher->rollout.state == ROLLOUT_IDLE;
	}
	neighbours_steer_off(&attacher->core->neighbours, rollout_steers_off(&attacher->rollout));
	return deadline;
}

static uint64_t advance_patrol(struct attacher *attacher, uint64_t now)
{
	if (now < attacher->patrol_ns)
		return attacher->patrol_ns;
	/* On the beat of the other timers. */
	attacher->patrol_ns = (now / PATROL_NS + 1) * PATROL_NS;
	attacher->job_has_new_plan = false;
	worker_submit(&attacher->access->worker, &attacher->job, patrol, on_patrolled);
	return NEVER;
}

uint64_t attacher_advance(struct attacher *attacher, uint64_t now)
{
	bool has_markers =
		attacher->plan.markers[IPV4].version || attacher->plan.markers[IPV6].version;
	uint64_t due = MIN(attacher->retry_ns ? attacher->retry_ns : NEVER,
			   has_markers ? attacher->renewal_ns : NEVER);
	uint64_t rollout_ns;

	if (attacher->job.busy)
		return NEVER;
	rollout_ns = advance_rollout(attacher, now);

	if (!attacher->plan_is_new && !attacher->recheck && now < due &&
	    !rollout_wants_round(&attacher->rollout)) {
		uint64_t patrol_ns = advance_patrol(attacher, now);

		return MIN(due, MIN(rollout_ns, patrol_ns));
	}
	/* Not in every round, since the kernel's notification of it begins another. */
	attacher->work.renew_markers = has_markers && now >= attacher->renewal_ns;
	if (attacher->work.renew_markers)
		attacher->renewal_ns = now + MARKER_RENEWAL_S * NS_PER_S;
	attacher->work.plan = attacher->plan;
	attacher->work.plan.ports.all_reset = attacher->rollout.seen_reset;
	attacher->work.turn = rollout_begin_round(&attacher->rollout);
	attacher->work.retry_xdp = attacher->retry_xdp;
	attacher->work.departures = attacher->departures;
	attacher->departures = (link_events){};
	attacher->job_has_new_plan = attacher->plan_is_new;
	attacher->plan_is_new = attacher->recheck = attacher->retry_xdp = false;
	worker_submit(&attacher->access->worker, &attacher->job, attach, on_attached);
	return NEVER;
}

void attacher_retry(struct attacher *attacher)
{
	attacher->plan_is_new = attacher->retry_xdp = true;
	rollout_resume(&attacher->rollout);
}

bool attacher_is_briefly_busy(const struct attacher *attacher)
{
	struct rollout_facts facts = facts_of(attacher);

	return rollout_is_brief(&attacher->rollout, &facts);
}

bool attacher_has_finished(const struct attacher *attacher)
{
	struct rollout_facts facts = facts_of(attacher);

	return attacher_is_current(attacher) && rollout_is_over(&attacher->rollout, &facts);
}

const struct port_status *attacher_status(const struct attacher *attacher, uint32_t ifindex)
{
	vec_each(port, &attacher->ports)
		if (port->ifindex == ifindex && port->status.receive)
			return &port->status;
	return NULL;
}

void attacher_free(struct attacher *attacher)
{
	ports_free(&attacher->work.ports);
	vec_free(&attacher->ports);
	vec_free(&attacher->paced);
	vec_free(&attacher->departures);
}
