// SPDX-License-Identifier: BSD-2-Clause
/* The policy rules that lead to the routes of last resort. */
#include <errno.h>
#include <linux/fib_rules.h>

#include "host.h"

int last_resort_rule(struct netlink *nl, uint8_t protocol, bool add)
{
	struct fib_rule_hdr header = { .family = AF_INET6, .action = FR_ACT_TO_TBL };
	struct nl_msg *message =
		netlink_message(add ? RTM_NEWRULE : RTM_DELRULE,
				add ? NLM_F_CREATE | NLM_F_EXCL : 0, &header, sizeof(header));
	int result;

	if (message) {
		nla_put_u32(message, FRA_PRIORITY, UINT32_MAX);
		nla_put_u32(message, FRA_TABLE, LAST_RESORT_TABLE6);
		nla_put_u8(message, FRA_PROTOCOL, protocol);
	}
	result = netlink_ask(nl, message, NULL, NULL);
	if (add)
		return result == -EEXIST ? 0 : result;
	return result == -ENOENT || result == -EAFNOSUPPORT || result == -EOPNOTSUPP ? 0 : result;
}

/* The rules come in the order in which the kernel tries them. */
struct rule_walk {
	uint8_t af;
	uint32_t farthest_jump;
	bool main_was_asked; /* about every packet that gets this far */
	bool reached_early;
	struct last_resort_rules found;
};

/* An attribute that is newer than this code counts as a condition. */
static bool is_unconditional(const struct nlmsghdr *message)
{
	const struct fib_rule_hdr *rule = nlmsg_data(message);
	struct nlattr *attr;
	int left;

	nlmsg_for_each_attr(attr, message, sizeof(*rule), left)
	{
		int type = nla_type(attr);

		if (type != FRA_PRIORITY && type != FRA_TABLE && type != FRA_PROTOCOL &&
		    type != FRA_FLOW && type != FRA_PAD &&
		    (type != FRA_SUPPRESS_PREFIXLEN || attr_u32(attr) != UINT32_MAX))
			return false;
	}
	return !rule->tos && !(rule->flags & FIB_RULE_INVERT);
}

static int follow_rule(const struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[FRA_MAX + 1];
	const struct fib_rule_hdr *rule = netlink_parse(message, sizeof(*rule), attrs, FRA_MAX);
	struct rule_walk *walk = context;
	uint32_t table;

	if (!rule || rule->family != walk->af)
		return 0;
	table = rule->action == FR_ACT_TO_TBL ? attr_u32(attrs[FRA_TABLE]) : 0;
	if (rule->action == FR_ACT_GOTO)
		walk->farthest_jump = MAX(walk->farthest_jump, attr_u32(attrs[FRA_GOTO]));
	if (table == last_resort_table(walk->af)) {
		walk->reached_early |= !walk->main_was_asked;
		walk->found.place = LAST_RESORT_LAST;
	} else if (walk->found.place) {
		walk->found.place = LAST_RESORT_AHEAD;
	} else if (walk->main_was_asked && table != RT_TABLE_MAIN && rule->action != FR_ACT_NOP) {
		walk->found.behind_others = true;
	}
	walk->main_was_asked |= table == RT_TABLE_MAIN && is_unconditional(message) &&
				attr_u32(attrs[FRA_PRIORITY]) >= walk->farthest_jump;
	return 0;
}

int last_resort_place(struct netlink *nl, enum family family, struct last_resort_rules *rules)
{
	struct fib_rule_hdr header = { .family = family == IPV4 ? AF_INET : AF_INET6 };
	struct rule_walk walk = { .af = header.family };
	int result =
		netlink_ask(nl, netlink_message(RTM_GETRULE, NLM_F_DUMP, &header, sizeof(header)),
			    follow_rule, &walk);

	/* A kernel without rules has only the main table. */
	if (result && result != -EAFNOSUPPORT && result != -EOPNOTSUPP)
		return result;
	*rules = walk.reached_early ? (struct last_resort_rules){ LAST_RESORT_NONE } : walk.found;
	return 0;
}
