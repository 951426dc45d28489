// SPDX-License-Identifier: BSD-2-Clause
/*
 * Tells the other routers, through the IGP, that this one runs swerve. The marker's last byte is
 * the root priority. It need not be unique: what counts is whose advertisement has it.
 */
#include "hooks.h"

/* Release 0.1.0 gave it global scope, which cannot be changed. IPv4 takes the first as a source. */
static bool is_chosen_as_source(const struct interfaces *all, const struct address *marker)
{
	vec_each(address, &all->addresses)
		if (address->ifindex == LOOPBACK_INDEX && address->local.version == 4 &&
		    !address->passive)
			return address == marker;
	return false;
}

static int add_marker(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		      const struct addr *marker, bool renew, struct error *err)
{
	const struct address *known = address_find(all, marker, LOOPBACK_INDEX);
	struct change change = { .kind = ADDED_ADDRESS, .ifindex = LOOPBACK_INDEX };

	if (!marker->version || (marker->version == 6 && sysctl_read(IPV6, "lo", "disable_ipv6")))
		return 0;
	FORMAT(change.key, "%s", addr_text(marker).text);
	/* One that the operator has added stays theirs. */
	if (known && (!renew || !journal_has(journal, change)))
		return 0;
	if (journal_add(journal, change, err) ||
	    (known && is_chosen_as_source(all, known) &&
	     address_change(nl, false, LOOPBACK_INDEX, marker, 32, err)))
		return -1;
	return address_add_passive(nl, LOOPBACK_INDEX, marker, MARKER_LIFETIME_S, err);
}

int markers_sync(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		 const struct addr wanted[FAMILIES], bool renew, struct error *err)
{
	int result = 0;

	for (uint32_t i = 0; i < FAMILIES; i++)
		if (add_marker(journal, nl, all, &wanted[i], renew, err))
			result = -1;
	for (uint32_t i = journal->changes.count; i--;) {
		struct change change = journal->changes.at[i];
		struct addr addr;

		if (change.kind == ADDED_ADDRESS && addr_parse(change.key, &addr) &&
		    !addr_equal(&addr, &wanted[0]) && !addr_equal(&addr, &wanted[1]) &&
		    undo_change(journal, change, nl, all, err))
			result = -1;
	}
	return result;
}
