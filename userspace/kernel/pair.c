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
#define RP_FILTER_LOOSE 2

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

static int set_up_end(struct netlink *nl, const struct interfaces *host, const char *name,
		      uint32_t *index, const char *alias, struct error *err)
{
	const struct interface *known = interface_by_name(host, name);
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
	/* Even the same alias would be a change of routes to an earlier daemon's programs. */
	if ((!known || strcmp(known->alias, alias) != 0) && link_set_alias(nl, *index, alias, err))
		return -1;
	return netlink_do(nl, netlink_message(RTM_NEWLINK, 0, &header, sizeof(header)), err,
			  "set %s up", name);
}

/*
 * Repaired packets enter by swerve0 where their link's reverse-path filter is strict. Even a loose
 * one drops them on a device with no address; routing daemons ignore this one.
 */
static int loosen_filter(const struct pair *pair, struct netlink *nl, struct error *err)
{
	static const struct addr address = { 4, { 127, 83, 87, 1 } };
	int result = sysctl_write(IPV4, STACK_DEVICE, "rp_filter", RP_FILTER_LOOSE);

	if (result)
		return fail_errno(err, result, "cannot set rp_filter on " STACK_DEVICE);
	return address_add_passive(nl, pair->stack, &address, FOREVER, err);
}

int pair_ensure(struct pair *pair, struct journal *journal, struct netlink *nl,
		const struct interfaces *host, const char *instance, struct error *err)
{
	struct veth_end stack = { STACK_DEVICE, 0, 0, -1 }, repair = { REPAIR_DEVICE, 0, 0, -1 };
	char alias[sizeof(ALIAS) + MAX_INSTANCE];

	FORMAT(alias, ALIAS "%s", instance);
	if (journal_add(journal, (struct change){ .kind = ADDED_DEVICE, .key = STACK_DEVICE },
			err) ||
	    (!if_nametoindex(STACK_DEVICE) && link_add_veth(nl, stack, repair, 1, err)))
		return -1;
	/* GRO gives swerve0 a queue of its own, where no flood can crowd out the BFD clock. */
	ethtool_value(STACK_DEVICE, ETHTOOL_SGRO, 1);
	return set_up_end(nl, host, STACK_DEVICE, &pair->stack, alias, err) ||
			       set_up_end(nl, host, REPAIR_DEVICE, &pair->repair, alias, err) ||
			       loosen_filter(pair, nl, err) ?
		       -1 :
		       0;
}

/* Setting the alias is a change of the device to the kernel, and no packet is lost to it. */
int pair_expire_cached_routes(const struct pair *pair, struct netlink *nl, const char *instance,
			      struct error *err)
{
	char alias[sizeof(ALIAS) + MAX_INSTANCE];

	FORMAT(alias, ALIAS "%s", instance);
	return link_set_alias(nl, pair->stack, alias, err);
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
