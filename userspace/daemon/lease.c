// SPDX-License-Identifier: BSD-2-Clause
/* For how long the programs may take the table for the kernel's. */
#include "turn.h"

#define LEASE_NS (400 * NS_PER_MS)
#define LEASE_RENEWAL_NS (200 * NS_PER_MS)
#define VOUCHING_NS NS_PER_MS

static bool inspect_namespace(const struct daemon *d, struct map_inspection *found)
{
	return datapath_inspect(&d->datapath, LOOPBACK_INDEX, &(struct map_port){}, found);
}

/*
 * A generation that is the same in two turns has had its notifications read in between, so the
 * table belongs to it.
 */
static void vouch_for_generation(struct turn *t)
{
	struct daemon *d = t->d;
	struct map_inspection found;

	if (mirror_can_feed(&d->mirror) || d->mirror.unread || !binding_is_idle(&d->core.binding) ||
	    !inspect_namespace(d, &found))
		return;
	for (enum family family = IPV4; family < FAMILIES; family++) {
		if (found.generation[family] == d->seen.generation[family])
			d->datapath.settings->generation[family] = found.generation[family];
		else
			wake_by(t, t->now + VOUCHING_NS);
		d->seen.generation[family] = found.generation[family];
	}
}

/*
 * The table is trusted only for a while after it was known to be the kernel's. If the daemon is
 * dead, stopped or behind, the kernel forwards by its own routes, and tc still repairs. Where
 * swerve writes the routes itself the table is ahead of the kernel's, and lasts until someone else
 * changes those.
 */
void lease_renew(struct turn *t, bool flushed)
{
	struct daemon *d = t->d;
	uint64_t complete = mirror_complete_until(&d->mirror, t->now);
	volatile __u64 *expires = &d->datapath.settings->expires_ns;
	bool beside_igp = !role_writes_routes(d->core.config.role);

	d->datapath.settings->last_turn_ns = t->now;
	d->datapath.settings->missed_withdrawal = false;
	if (!complete)
		*expires = 1;
	else if (!beside_igp || (flushed && !prefixes_queued(&d->core.tree)))
		*expires = complete + LEASE_NS;
	if (!beside_igp && complete && flushed)
		vouch_for_generation(t);
	wake_by(t, t->now + LEASE_RENEWAL_NS);
}

/*
 * To the kernel, a new XDP program is a change of the link, and moves the routes' generation. The
 * last daemon's programs on the other links would then leave their packets to the kernel.
 */
void lease_bridge_takeover(const struct turn *t)
{
	struct map_inspection found;

	if (datapath_reads_carrier(&t->d->datapath) && inspect_namespace(t->d, &found))
		datapath_extend_old_lease(&t->d->datapath, found.generation, t->now + LEASE_NS);
}
