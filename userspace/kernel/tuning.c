// SPDX-License-Identifier: BSD-2-Clause
/* Changes an interface's settings, and notes in the journal what they were. */
#include <errno.h>
#include <linux/ethtool.h>

#include "hooks.h"

int set_sysctl(struct journal *journal, const struct interface *link, enum family family,
	       const char *key, int value, struct error *err)
{
	int old = sysctl_read(family, link->name, key), result;
	struct change change = { .kind = CHANGED_SYSCTL4 + family,
				 .ifindex = link->index,
				 .value = old };

	if (old == value || old == -ENOENT) /* a kernel without IPv6 */
		return 0;
	FORMAT(change.key, "%s", key);
	if (old >= 0 && journal_add(journal, change, err))
		return -1;
	result = old < 0 ? old : sysctl_write(family, link->name, key, value);
	return result ? fail_errno(err, result, "cannot set %s on %s", key, link->name) : 0;
}

int disable_checksum_offload(struct journal *journal, const struct interface *link,
			     struct error *err)
{
	int result = ethtool_value(link->name, ETHTOOL_GTXCSUM, 0);

	if (result > 0 &&
	    journal_add(journal,
			(struct change){ .kind = CHANGED_CHECKSUM, .ifindex = link->index }, err))
		return -1;
	if (result > 0)
		result = ethtool_value(link->name, ETHTOOL_STXCSUM, 0);
	return result < 0 ? fail_errno(err, result, "cannot turn off checksum offload on %s",
				       link->name) :
			    0;
}
