// SPDX-License-Identifier: BSD-2-Clause
/*
 * A table is a row of entries: a header of its family, matches, and a target. A chain is known by
 * the offset of its first entry. Whatever is read is first copied out, within the bounds.
 */
#include "xtables.h"

#include <linux/netfilter_ipv6/ip6_tables.h>
#include <string.h>

/* What the two families' headers have in common. */
struct entry {
	const char *bytes;
	uint32_t matches, target, size; /* offsets in those */
	char link[IFNAMSIZ];
	unsigned char link_mask[IFNAMSIZ];
	bool other_links, is_goto, conditional;
};

static bool is_set(const void *bytes, size_t size)
{
	static const char zeroes[sizeof(struct in6_addr)];

	return memcmp(bytes, zeroes, size) != 0;
}

#define READ_HEADER(entry, header, ip)                                          \
	do {                                                                    \
		(entry)->matches = sizeof(header);                              \
		(entry)->target = (header).target_offset;                       \
		(entry)->size = (header).next_offset;                           \
		memcpy((entry)->link, (ip).iniface, IFNAMSIZ);                  \
		memcpy((entry)->link_mask, (ip).iniface_mask, IFNAMSIZ);        \
		(entry)->other_links = (ip).invflags & IPT_INV_VIA_IN;          \
		(entry)->conditional = (ip).proto || (ip).outiface_mask[0] ||   \
				       is_set(&(ip).smsk, sizeof((ip).smsk)) || \
				       is_set(&(ip).dmsk, sizeof((ip).dmsk));   \
	} while (0)

static bool read_entry(struct entry *entry, enum family family, const char *bytes, size_t room)
{
	struct ip6t_entry ipv6;
	struct ipt_entry ipv4;

	entry->bytes = bytes;
	if (room < (family == IPV4 ? sizeof(ipv4) : sizeof(ipv6)))
		return false;
	if (family == IPV4) {
		memcpy(&ipv4, bytes, sizeof(ipv4));
		READ_HEADER(entry, ipv4, ipv4.ip);
		entry->is_goto = ipv4.ip.flags & IPT_F_GOTO;
		entry->conditional |= ipv4.ip.flags & IPT_F_FRAG;
	} else {
		memcpy(&ipv6, bytes, sizeof(ipv6));
		READ_HEADER(entry, ipv6, ipv6.ipv6);
		entry->is_goto = ipv6.ipv6.flags & IP6T_F_GOTO;
	}
	return entry->size <= room && entry->matches <= entry->target &&
	       entry->target + sizeof(struct xt_entry_target) <= entry->size;
}

static bool add_matches(struct rule *rule, const struct entry *entry, const struct rpf_links *links)
{
	/* The mask covers the name's end too, unless that was a '+'. */
	struct scope named = scope_of_name(links, entry->link,
					   strnlen((const char *)entry->link_mask, IFNAMSIZ));
	struct xt_entry_match match;

	scope_narrow(&rule->scope, &named, entry->other_links);
	rule->conditional = entry->conditional;
	for (uint32_t at = entry->matches; at < entry->target; at += match.u.match_size) {
		if (at + sizeof(match) > entry->target)
			return false;
		memcpy(&match, entry->bytes + at, sizeof(match));
		if (match.u.match_size < sizeof(match) || at + match.u.match_size > entry->target)
			return false;
		rule_add_xt_match(rule, match.u.user.name, sizeof(match.u.user.name),
				  entry->bytes + at + sizeof(match),
				  match.u.match_size - sizeof(match), RPF_IPTABLES_LEGACY);
	}
	return true;
}

static uint32_t chain_at(struct ruleset *ruleset, uint32_t offset)
{
	return ruleset_chain(ruleset, &offset, sizeof(offset));
}

/* A rule with no target jumps to the entry that follows it, at @next. */
static void add_verdict(struct ruleset *ruleset, struct rule *rule, const struct entry *entry,
			int verdict, uint32_t next)
{
	if (verdict == -NF_DROP - 1) {
		rule->verdict = VERDICT_DROP;
	} else if (verdict == XT_RETURN) {
		rule->verdict = VERDICT_RETURN;
	} else if (verdict < 0) {
		rule->verdict = VERDICT_ACCEPT;
	} else if ((uint32_t)verdict != next) {
		rule->verdict = entry->is_goto ? VERDICT_GOTO : VERDICT_JUMP;
		rule->target = chain_at(ruleset, verdict);
	}
}

static uint32_t begin_chain(struct ruleset *ruleset, uint32_t offset, const char *name, size_t size)
{
	uint32_t chain = chain_at(ruleset, offset);

	if (chain != NONE)
		FORMAT(ruleset->chains.at[chain].name, "%.*s", (int)size, name);
	return chain;
}

bool xtables_parse(struct ruleset *ruleset, enum family family, const xt_info *info,
		   const char *blob)
{
	/* The kernel allows the match in no other hook. */
	static const char hook_name[] = "PREROUTING";
	const enum nf_inet_hooks hook = NF_INET_PRE_ROUTING;
	uint32_t base = begin_chain(ruleset, info->hook_entry[hook], hook_name, sizeof(hook_name));
	uint32_t chain = NONE;
	struct entry entry;

	if (base == NONE || !(info->valid_hooks & 1U << hook))
		return true;
	ruleset->chains.at[base].hooked = scope_of_families(ruleset->links, 1U << family);
	for (uint32_t at = 0; at < info->size; at += entry.size) {
		struct rule rule = rule_for_all(ruleset->links);
		struct xt_entry_target target;
		const char *data;
		size_t data_size;
		int verdict;

		if (!read_entry(&entry, family, blob + at, info->size - at) ||
		    !add_matches(&rule, &entry, ruleset->links))
			return false;
		memcpy(&target, entry.bytes + entry.target, sizeof(target));
		data = entry.bytes + entry.target + sizeof(target);
		data_size = entry.size - entry.target - sizeof(target);
		if (at == info->hook_entry[hook])
			chain = base;
		/* Such an entry stands before each of the user's chains, and has its name. */
		if (!strncmp(target.u.user.name, XT_ERROR_TARGET, sizeof(target.u.user.name))) {
			chain = begin_chain(ruleset, at + entry.size, data, data_size);
			continue;
		}
		if (!target.u.user.name[0] && data_size >= sizeof(verdict)) {
			memcpy(&verdict, data, sizeof(verdict));
			add_verdict(ruleset, &rule, &entry, verdict, at + entry.size);
		} else {
			rule_add_xt_target(&rule, target.u.user.name, sizeof(target.u.user.name));
		}
		if (at != info->underflow[hook]) {
			ruleset_append(ruleset, chain, &rule);
			continue;
		}
		ruleset->chains.at[base].drops = rule.verdict == VERDICT_DROP;
		chain = NONE;
	}
	return true;
}
