// SPDX-License-Identifier: BSD-2-Clause
/*
 * swerve0 and swerve1. The first never fails and needs no neighbour, so a route over it catches
 * the packets whose own route has gone with its link. It has no offloads, so whatever crosses it
 * comes out segmented and checksummed, fit to be marked.
 */
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/pkt_sched.h>

#include "hooks.h"
#include "maps.h"

#define ALIAS "swerve instance "
#define ADDR_GEN_NONE 1

int check_pair_free(const struct interfaces *all, const char *instance, struct error *err)
{
	const struct interface *stack = interface_by_name(all, STACK_DEVICE);
	const char *owner;

	/* With no alias yet, it is from a daemon that died as it made the pair. */
	if (!stack || (interface_is(stack, "veth") && !*stack->alias))
		return 0;
	if (strncmp(stack->alias, ALIAS, strlen(ALIAS)) != 0)
		return fail(err,
			    "an interface called " STACK_DEVICE " exists; swerve needs that name");
	owner = stack->alias + strlen(ALIAS);
	if (!strcmp(owner, instance))
		return 0;
	return fail(
		err,
		"instance '%s' has its XDP program and routes in this network namespace; stop it, or run: swerve detach --instance %s",
		owner, owner);
}

static int set_up_end(struct netlink *nl, const char *name, uint32_t *index, const char *alias,
		      struct error *err)
{
	struct ifinfomsg header = { .ifi_flags = IFF_UP | IFF_NOARP,
				    .ifi_change = IFF_UP | IFF_NOARP | IFF_MULTICAST };
	int result = ethtool_value(name, ETHTOOL_STXCSUM, 0);

	if (result < 0)
		return fail_errno(err, result, "cannot turn off the offloads of %s", name);
	*index = if_nametoindex(name);
	header.ifi_index = (int)*index;
	/* No link-local address, and so nothing for a routing daemon to talk on. */
	sysctl_write(IPV6, name, "addr_gen_mode", ADDR_GEN_NONE);
	sysctl_write(IPV6, name, "disable_ipv6", 0);
	if (link_set_alias(nl, *index, alias, err))
		return -1;
	return netlink_do(nl, netlink_message(RTM_NEWLINK, 0, &header, sizeof(header)), err,
			  "set %s up", name);
}

int pair_ensure(struct pair *pair, struct journal *journal, struct netlink *nl,
		const char *instance, struct error *err)
{
	struct veth_end stack = { STACK_DEVICE, 0, 0, -1 }, repair = { REPAIR_DEVICE, 0, 0, -1 };
	char alias[sizeof(ALIAS) + MAX_INSTANCE];

	FORMAT(alias, ALIAS "%s", instance);
	if (journal_add(journal, (struct change){ .kind = ADDED_DEVICE, .key = STACK_DEVICE },
			err) ||
	    (!if_nametoindex(STACK_DEVICE) && link_add_veth(nl, stack, repair, err)))
		return -1;
	/* GRO gives swerve0 a queue of its own, where no flood can crowd out the BFD clock. */
	ethtool_value(STACK_DEVICE, ETHTOOL_SGRO, 1);
	return set_up_end(nl, STACK_DEVICE, &pair->stack, alias, err) ||
			       set_up_end(nl, REPAIR_DEVICE, &pair->repair, alias, err) ?
		       -1 :
		       0;
}

int pair_set_clock(const struct pair *pair, struct netlink *nl, uint32_t period_us,
		   struct error *err)
{
	struct tcmsg header = { .tcm_ifindex = (int)pair->repair, .tcm_parent = TC_H_ROOT };
	struct nl_msg *message = netlink_message(RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE,
						 &header, sizeof(header));
	struct tc_tbf_qopt bucket = {
		.rate = { .linklayer = TC_LINKLAYER_ETHERNET,
			  .rate = BFD_TICK_SIZE * 1000000U / period_us },
		.limit = 16 * BFD_TICK_SIZE,
	};
	struct nlattr *options;

	if (!message)
		return fail_memory(err);
	nla_put_string(message, TCA_KIND, "tbf");
	options = nla_nest_start(message, TCA_OPTIONS);
	nla_put(message, TCA_TBF_PARMS, sizeof(bucket), &bucket);
	/* A little over one tick, so that a late timer does not slow the clock. */
	nla_put_u32(message, TCA_TBF_BURST, BFD_TICK_SIZE * 3 / 2);
	nla_nest_end(message, options);
	return netlink_do(nl, message, err, "add a tbf qdisc to " REPAIR_DEVICE);
}
