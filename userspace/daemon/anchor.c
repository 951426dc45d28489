// SPDX-License-Identifier: BSD-2-Clause
#include "anchor.h"

/* Not a real link's address: the kernel finds a sender's link by it, and would find swerve0. */
static struct addr wanted_anchor(const struct core *core)
{
	const struct addr *source = &core->binding.own.source[IPV4];

	vec_each(address, &core->host.addresses) {
		const struct interface *link = interface_by_index(&core->host, address->ifindex);

		if (core->config.role == ROLE_STATIC && addr_equal(&address->local, source) &&
		    link && (link->loopback || interface_is(link, "dummy")))
			return *source;
	}
	return (struct addr){};
}

static const struct address *stale_anchor(const struct interfaces *host, uint32_t stack,
					  const struct addr *wanted)
{
	vec_each(address, &host->addresses)
		if (address->ifindex == stack && address->passive && address->local.version == 4 &&
		    addr_is_routable(&address->local) && !addr_equal(&address->local, wanted))
			return address;
	return NULL;
}

static bool routes_are_written(const struct route_writer *writer)
{
	return writer->binding->own.stack_ifindex && binding_is_idle(writer->binding) &&
	       !writer->job.busy && !writer->retry_ns;
}

/* Success is followed by a survey. So is the loss of swerve0, which is the likely failure. */
static void change_address(struct job *job)
{
	const struct anchor_change *change = CONTAINER_OF(job, struct anchor_change, job);
	struct error ignored;
	struct netlink nl;

	if (netlink_open(&nl, NETLINK_ROUTE, &ignored))
		return;
	if (change->add)
		address_add_passive(&nl, change->ifindex, &change->address, FOREVER, &ignored);
	else
		address_change(&nl, false, change->ifindex, &change->address, 32, &ignored);
	netlink_close(&nl);
}

void anchor_advance(struct anchor *anchor, const struct surveyor *surveyor,
		    const struct route_writer *writer)
{
	const struct core *core = surveyor->core;
	const struct addr *source = &core->binding.own.source[IPV4];
	bool source_is_new = !addr_equal(&anchor->seen_source, source);
	uint32_t stack = surveyor->pair.stack;
	const struct address *stale;
	struct addr wanted;

	if (!stack || anchor->addition.job.busy ||
	    (!source_is_new && anchor->seen_survey == surveyor->surveys))
		return;
	anchor->seen_source = *source;
	wanted = wanted_anchor(core);
	/* The survey may still show a copy that has been removed since. */
	if (wanted.version && (source_is_new || !address_find(&core->host, &wanted, stack))) {
		anchor->addition =
			(struct anchor_change){ .ifindex = stack, .address = wanted, .add = true };
		worker_submit(writer->worker, &anchor->addition.job, change_address, NULL);
		anchor->seen_survey = surveyor->surveys;
		return;
	}
	stale = stale_anchor(&core->host, stack, &wanted);
	if (stale && (anchor->removal.job.busy || !routes_are_written(writer))) {
		anchor->seen_survey = 0; /* so look again in the next turn */
		return;
	}
	anchor->seen_survey = surveyor->surveys;
	if (stale) {
		anchor->removal =
			(struct anchor_change){ .ifindex = stack, .address = stale->local };
		worker_submit(writer->worker, &anchor->removal.job, change_address, NULL);
	}
}
