// SPDX-License-Identifier: BSD-2-Clause
/* The kernel's two firewalls, behind one interface. */
#include "nftables.h"
#include "xtables.h"

uint64_t firewall_version(enum firewall firewall)
{
	return firewall == FIREWALL_NFTABLES ? nftables_version() : xtables_version();
}

bool firewall_read(enum firewall firewall, const struct rpf_links *links, struct rpf_checks *checks)
{
	bool whole;

	memset(checks, 0, sizeof(*checks));
	whole = firewall == FIREWALL_NFTABLES ? nftables_read(links, checks) :
						xtables_read(links, checks);
	if (!whole)
		error_set(&checks->error, 0, "its rules keep changing");
	if (*checks->error.text)
		error_prefix(&checks->error, RPF_LEAD "the firewall may go unnoticed");
	return whole;
}
