// SPDX-License-Identifier: BSD-2-Clause
/* The links that reverse-path checks are judged for, and the words for such a check. */
#include "rpf.h"

#include <string.h>

#define FIREWALLD_FIX "set IPv6_rpfilter=loose in firewalld.conf (before firewalld 2.2: no)"

void rpf_links_add(struct rpf_links *links, uint32_t ifindex, const char *name, uint32_t families)
{
	struct rpf_link *link = links->at;

	while (link < links->at + links->count && link->ifindex != ifindex)
		link++;
	if (link == links->at + RPF_MAX_LINKS)
		return;
	if (link == links->at + links->count) {
		*link = (struct rpf_link){ .ifindex = ifindex };
		FORMAT(link->name, "%s", name);
		links->count++;
	}
	link->families |= families;
}

static const char *fix_for(const struct rpf_check *check)
{
	if (check->tool == RPF_NFTABLES)
		return strcmp(check->table, "firewalld") ?
			       "make it loose, as in 'fib saddr oif missing drop', with no 'iif'" :
			       FIREWALLD_FIX;
	/* That is where firewalld puts its rule if its backend is iptables. */
	return strcmp(check->family, "ip6") != 0 || strcmp(check->chain, "PREROUTING") != 0 ?
		       "add --loose to its rpfilter match" :
		       "add --loose to its rpfilter match, or if it is firewalld's, " FIREWALLD_FIX;
}

struct rpf_text rpf_describe(const struct rpf_check *check)
{
	static const char *const families[] = { "", "IPv4", "IPv6", "IPv4 and IPv6" };
	char place[32];
	struct rpf_text text;

	if (check->tool == RPF_NFTABLES)
		FORMAT(place, "nftables (table %s", check->family);
	else
		FORMAT(place, "%stables-%s (table", check->family,
		       check->tool == RPF_IPTABLES_NFT ? "nft" : "legacy");
	FORMAT(text.finding,
	       RPF_LEAD "%s %s, chain %s) drops %s packets that a repair brings in, as on %s",
	       place, check->table, check->chain, families[check->families % ARRAY_SIZE(families)],
	       check->link);
	FORMAT(text.fix, "%s", fix_for(check));
	return text;
}
