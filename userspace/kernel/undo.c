// SPDX-License-Identifier: BSD-2-Clause
/* Undoes the journal's changes. A change leaves the journal only when it has been undone. */
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/if_link.h>
#include <linux/pkt_sched.h>

#include "hooks.h"
#include "tc.h"

#define ALL_INTERFACES NONE

static int on_filter(const struct nlmsghdr *message, void *found)
{
	*(bool *)found = true;
	return 0;
}

/* tc answers EINVAL when the qdisc is not there. Our own devices take theirs with them. */
static int unless_absent(int result)
{
	return result == -ENOENT || result == -EINVAL || result == -ENODEV ? 0 : result;
}

/* The qdisc stays if someone else has hung a filter on it meanwhile. */
static int remove_qdisc(struct netlink *nl, uint32_t ifindex)
{
	TC_HOOK(hook, ifindex, BPF_TC_INGRESS | BPF_TC_EGRESS);
	bool found = false;

	for (uint32_t minor = TC_H_MIN_INGRESS; minor <= TC_H_MIN_EGRESS; minor++) {
		struct tcmsg header = { .tcm_ifindex = (int)ifindex,
					.tcm_parent = TC_H_MAKE(TC_H_CLSACT, minor) };

		netlink_ask(nl,
			    netlink_message(RTM_GETTFILTER, NLM_F_DUMP, &header, sizeof(header)),
			    on_filter, &found);
	}
	return found ? 0 : unless_absent(bpf_tc_hook_destroy(&hook));
}

static int remove_filters(uint32_t ifindex)
{
	int result = 0;

	for (int out = 0; out < 2 && !result; out++) {
		TC_HOOK(hook, ifindex, out ? BPF_TC_EGRESS : BPF_TC_INGRESS);
		TC_FILTER(filter);

		result = unless_absent(bpf_tc_detach(&hook, &filter));
	}
	return result;
}

static int undo_on_link(const struct change *change, struct netlink *nl,
			const struct interface *link)
{
	int result;

	switch (change->kind) {
	case CHANGED_SYSCTL4:
	case CHANGED_SYSCTL6:
		result = sysctl_write(change->kind - CHANGED_SYSCTL4, link->name, change->key,
				      (int)change->value);
		return result == -ENOENT ? 0 : result; /* the interface has lost IPv6 */
	case CHANGED_CHECKSUM:
		return MIN(ethtool_value(link->name, ETHTOOL_STXCSUM, 1), 0);
	case ADDED_XDP:
		if (link->xdp_program != change->value)
			return 0;
		return bpf_xdp_detach((int)link->index,
				      link->xdp_generic ? XDP_FLAGS_SKB_MODE : XDP_FLAGS_DRV_MODE,
				      NULL);
	case ADDED_QDISC:
		return remove_qdisc(nl, link->index);
	default:
		return remove_filters(link->index);
	}
}

static int undo(const struct change *change, struct netlink *nl, const struct interfaces *all,
		struct error *err)
{
	const struct interface *link = interface_by_index(all, change->ifindex);
	struct addr addr;
	int result;

	if (change->kind == ADDED_ROUTES)
		return routes_remove_all(nl, change->value, err);
	if (change->kind == ADDED_DEVICE) {
		link = interface_by_name(all, change->key);
		return link ? link_delete(nl, link->index, err) : 0;
	}
	if (!link)
		return 0;
	if (change->kind == ADDED_ADDRESS) {
		if (!addr_parse(change->key, &addr) || !address_find(all, &addr, link->index))
			return 0;
		return address_change(nl, false, link->index, &addr, addr_size(&addr) * 8, err);
	}
	result = undo_on_link(change, nl, link);
	return result ? fail_errno(err, result, "cannot restore %s", link->name) : 0;
}

int undo_change(struct journal *journal, struct change change, struct netlink *nl,
		const struct interfaces *all, struct error *err)
{
	if (undo(&change, nl, all, err))
		return -1;
	journal_drop(journal, change);
	return 0;
}

/* Filters that could not be removed would pass for someone else's, and keep the qdisc for good. */
static bool must_wait(const struct journal *journal, const struct change *change)
{
	return change_is_away(change) ||
	       (change->kind == ADDED_QDISC &&
		journal_has(journal, (struct change){ ADDED_FILTERS, change->ifindex, 0, "" }));
}

/* The kernel would go back to a static route over the dead link, from the one that replaced it. */
static bool hides_dead_routes(const struct change *change, const struct interfaces *all)
{
	const struct interface *link = interface_by_index(all, change->ifindex);

	return link && link->up && !link->carrier &&
	       !strcmp(change->key, "ignore_routes_with_linkdown");
}

static bool is_due(const struct journal *journal, const struct change *change,
		   const struct interfaces *all, uint32_t ifindex)
{
	if (must_wait(journal, change))
		return false;
	return ifindex == ALL_INTERFACES ||
	       (change->ifindex == ifindex && !hides_dead_routes(change, all));
}

int undo_on_interface(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		      uint32_t ifindex, struct error *err)
{
	int result = 0;

	/* The qdiscs last: one that had to be added again is newer than the filters on it. */
	for (int qdiscs = false; qdiscs <= true; qdiscs++)
		for (uint32_t i = journal->changes.count; i--;) {
			const struct change *change = &journal->changes.at[i];

			if (i < journal->changes.count && (change->kind == ADDED_QDISC) == qdiscs &&
			    is_due(journal, change, all, ifindex) &&
			    undo_change(journal, *change, nl, all, err))
				result = -1;
		}
	return result;
}

int undo_all(struct journal *journal, struct netlink *nl, const char *instance, struct error *err)
{
	struct interfaces all = {};
	int result = interfaces_read(&all, nl, OWN_NAMESPACE, err);

	if (!result) {
		journal_follow(journal, &all);
		result = undo_on_interface(journal, nl, &all, ALL_INTERFACES, err);
	}
	interfaces_free(&all);
	if (result) {
		struct error cause = *err;

		return fail(err, "%s; 'swerve detach --instance %s' tries again", cause.text,
			    instance);
	}
	if (journal->changes.count)
		warn("an interface has moved to another namespace with our changes; when it is back, run: swerve detach --instance %s",
		     instance);
	return 0;
}
