// SPDX-License-Identifier: BSD-2-Clause
#include "surveyor.h"

#define REST_NS (2 * NS_PER_MS)
#define RETRY_NS NS_PER_S

static bool is_up(const struct interfaces *host, uint32_t ifindex)
{
	const struct interface *link = interface_by_index(host, ifindex);

	return link && link->up;
}

static void survey(struct job *job)
{
	struct surveyor *surveyor = CONTAINER_OF(job, struct surveyor, survey);
	struct host_access *access = surveyor->access;
	typeof(surveyor->found) *f = &surveyor->found;

	f->started_ns = now_ns();
	/* If this fails, packets go on straying and it is asked for again. */
	if (f->strayed)
		pair_expire_cached_routes(&f->pair, &access->nl, f->instance, &f->err);
	f->result = interfaces_read(&f->host, &access->nl, OWN_NAMESPACE, &f->err);
	if (f->result || !f->with_pair ||
	    (is_up(&f->host, f->pair.stack) && is_up(&f->host, f->pair.repair)))
		return;
	f->result = pair_ensure(&f->pair, &access->journal, &access->nl, &f->host, f->instance,
				&f->err) ||
		    interfaces_read(&f->host, &access->nl, OWN_NAMESPACE, &f->err);
}

/* Bursts are coalesced: the next survey waits for as long as this one took, within reason. */
static void on_survey(struct job *job)
{
	struct surveyor *surveyor = CONTAINER_OF(job, struct surveyor, survey);
	typeof(surveyor->found) *f = &surveyor->found;
	uint64_t now = now_ns();

	if (f->host.links.count)
		core_set_host(surveyor->core, &f->host, now);
	surveyor->surveys++;
	surveyor->wanted |= f->result;
	surveyor->error = f->result ? f->err : (struct error){};
	surveyor->rested_ns =
		now + (f->result ? RETRY_NS : REST_NS + MIN(now - f->started_ns, 25 * REST_NS));
	if (!f->result)
		surveyor->pair = f->pair;
}

static bool must_yield(const struct entry_check *check)
{
	enum family family = addr_family(&check->entry.addr);

	switch (check->yielding) {
	case YIELD_IF_TRANSLATING:
		return sysctl_read(family, "all", "forwarding") > 0 &&
		       kernel_avoids_failed_entries(family);
	case YIELD_IF_HEEDED:
		return kernel_avoids_failed_entries(family);
	default:
		return check->yielding == YIELD_ALWAYS;
	}
}

static void check_entries(struct job *job)
{
	struct surveyor *surveyor = CONTAINER_OF(job, struct surveyor, entries);

	vec_each(check, &surveyor->checks)
		if (check->pin && must_yield(check))
			neighbour_entry_fail(&surveyor->access->nl, &check->entry, check->mac);
		else if (check->pin)
			neighbour_entry_pin(&surveyor->access->nl, &check->entry, check->mac);
		else
			neighbour_entry_ensure(&surveyor->access->nl, &check->entry,
					       check->offer ? check->mac : NULL);
	vec_each(entry, &surveyor->bridge_checks)
		bridge_entry_find(&surveyor->access->nl, entry);
}

static void on_entries(struct job *job)
{
	struct surveyor *surveyor = CONTAINER_OF(job, struct surveyor, entries);

	vec_each(check, &surveyor->checks) {
		core_kernel_entry(surveyor->core, check->entry.ifindex, &check->entry.addr,
				  check->entry.resolved + check->entry.permanent, check->entry.mac,
				  now_ns());
		if (check->offer)
			neighbours_offered(&surveyor->core->neighbours, check->entry.ifindex,
					   &check->entry.addr);
	}
	vec_each(entry, &surveyor->bridge_checks)
		neighbours_bridge_entry(&surveyor->core->neighbours, entry, &surveyor->core->host);
	surveyor->checks.count = surveyor->bridge_checks.count = 0;
}

/*
 * An interface that has just come up may have no address from which the kernel could ask, for a
 * second or two, and the host's own packets would wait for that. So the kernel is given the address
 * of a neighbour that has answered us, in both families.
 */
static void list_checks(struct surveyor *surveyor)
{
	struct aliases *aliases = &surveyor->core->aliases;

	for (struct alias *alias = aliases->at; alias < aliases->at + aliases->count; alias++) {
		struct entry_check check = { .entry = { .ifindex = alias->ifindex,
							.addr = alias->addr } };

		alias->check = alias->check && !vec_add(&surveyor->checks, check);
	}
	neighbour_each(n, &surveyor->core->neighbours) {
		struct entry_check check = { .offer = neighbour_is_known(n) || n->restore_entries,
					     .pin = n->pinned,
					     .yielding = n->yielding };

		if (n->seek_bridge_port && n->underlay.bridge)
			(void)vec_add(&surveyor->bridge_checks, neighbour_bridge_entry(n));
		n->seek_bridge_port = false;
		if (!(n->actions & NEIGHBOUR_CHECK_KERNEL))
			continue;
		n->actions &= ~NEIGHBOUR_CHECK_KERNEL;
		n->restore_entries = false;
		memcpy(check.mac, n->mac, ETH_ALEN);
		for (enum family family = IPV4; family < FAMILIES; family++) {
			check.entry = (struct neighbour_entry){ .ifindex = n->ifindex,
								.addr = n->adjacency.peer[family] };
			if (n->ifindex && check.entry.addr.version)
				(void)vec_add(&surveyor->checks, check);
		}
	}
}

static void hurry_links(struct job *job)
{
	struct surveyor *surveyor = CONTAINER_OF(job, struct surveyor, hurry);

	vec_each(ifindex, &surveyor->hurried_links)
		link_hurry(&surveyor->access->nl, *ifindex);
}

/*
 * The data path's news of a lost carrier is a failure of the neighbour, and a survey's is in the
 * devices' own counts. Going by counts ends the cycle of a link announced, surveyed and announced.
 */
static void list_hurried_links(struct surveyor *surveyor)
{
	struct core *core = surveyor->core;

	surveyor->hurried_links.count = 0;
	neighbour_each(n, &core->neighbours) {
		uint32_t beneath = underlay_single_point(&n->underlay);
		uint32_t *seen = &surveyor->losses_seen[n - core->neighbours.at];
		uint32_t losses = n->liveness.failures + n->carrier_losses + n->losses_beneath;

		if (losses == *seen || !n->ifindex)
			continue;
		*seen = losses;
		/* A VLAN or a bridge has no event until the device beneath has had its own. */
		if (beneath)
			(void)vec_add(&surveyor->hurried_links, beneath);
		(void)vec_add(&surveyor->hurried_links, n->ifindex);
	}
}

uint64_t surveyor_advance(struct surveyor *surveyor, uint64_t now)
{
	struct worker *worker = &surveyor->access->worker;

	/* First, as the worker does its jobs in order. */
	if (!surveyor->hurry.busy) {
		list_hurried_links(surveyor);
		if (surveyor->hurried_links.count)
			worker_submit(worker, &surveyor->hurry, hurry_links, NULL);
	}
	if (!surveyor->entries.busy) {
		list_checks(surveyor);
		if (surveyor->checks.count || surveyor->bridge_checks.count)
			worker_submit(worker, &surveyor->entries, check_entries, on_entries);
	}
	if (surveyor->survey.busy || !(surveyor->wanted || surveyor->strayed ||
				       (surveyor->core->model && !surveyor->pair.stack)))
		return NEVER;
	if (now < surveyor->rested_ns)
		return surveyor->rested_ns;
	surveyor->found.strayed = surveyor->strayed;
	surveyor->wanted = surveyor->strayed = false;
	surveyor->found.with_pair = surveyor->core->model;
	FORMAT(surveyor->found.instance, "%s", surveyor->settings->instance);
	worker_submit(worker, &surveyor->survey, survey, on_survey);
	return NEVER;
}

void surveyor_free(struct surveyor *surveyor)
{
	interfaces_free(&surveyor->found.host);
	vec_free(&surveyor->checks);
	vec_free(&surveyor->bridge_checks);
	vec_free(&surveyor->hurried_links);
}
