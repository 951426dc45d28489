// SPDX-License-Identifier: BSD-2-Clause
/*
 * Tells the other routers, through the IGP, that this one runs swerve. The marker's last byte is
 * the root priority. It need not be unique: what counts is whose advertisement has it.
 */
#include "hooks.h"

static int add_marker(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		      const struct addr *marker, struct error *err)
{
	struct change change = { .kind = ADDED_ADDRESS, .ifindex = LOOPBACK_INDEX };

	if (!marker->version || address_find(all, marker, LOOPBACK_INDEX) ||
	    (marker->version == 6 && sysctl_read(IPV6, "lo", "disable_ipv6")))
		return 0;
	FORMAT(change.key, "%s", addr_text(marker).text);
	if (journal_add(journal, change, err))
		return -1;
	return address_change(nl, true, LOOPBACK_INDEX, marker, addr_size(marker) * 8, err);
}

int markers_sync(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		 const struct addr wanted[FAMILIES], struct error *err)
{
	int result = 0;

	for (enum family family = IPV4; family < FAMILIES; family++)
		if (add_marker(journal, nl, all, &wanted[family], err))
			result = -1;
	for (uint32_t i = journal->changes.count; i--;) {
		struct change change = journal->changes.at[i];
		struct addr addr;

		if (change.kind == ADDED_ADDRESS && addr_parse(change.key, &addr) &&
		    !addr_equal(&addr, &wanted[addr_family(&addr)]) &&
		    undo_change(journal, change, nl, all, err))
			result = -1;
	}
	return result;
}
