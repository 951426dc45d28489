// SPDX-License-Identifier: BSD-2-Clause
/* Undoes the journal's changes. A change leaves the journal only when it has been undone. */
#include <errno.h>
#include <linux/ethtool.h>

#include "tc.h"

#define ALL_INTERFACES NONE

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
	case ADDED_TCX:
		return tcx_detach(link->index, change->value);
	case ADDED_QDISC:
		return clsact_remove(nl, link->index);
	case ADDED_FILTERS:
		result = clsact_detach(nl, (struct tc_hook){ .ifindex = link->index });
		return result ? result :
				clsact_detach(nl, (struct tc_hook){ .ifindex = link->index,
								    .egress = true });
	default:
		return 0;
	}
}

static bool comes_with_xdp(const struct change *change)
{
	return change->kind >= CHANGED_OFFLOADS && change->kind <= ADDED_XDP;
}

static int undo(struct journal *journal, const struct change *change, struct netlink *nl,
		const struct interfaces *all, struct error *err)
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
	if (comes_with_xdp(change))
		return xdp_detach(journal, interface_by_index(all, change->ifindex), err);
	result = undo_on_link(change, nl, link);
	return result ? fail_errno(err, result, "cannot restore %s", link->name) : 0;
}

int undo_change(struct journal *journal, struct change change, struct netlink *nl,
		const struct interfaces *all, struct error *err)
{
	if (undo(journal, &change, nl, all, err))
		return -1;
	journal_drop(journal, change);
	return 0;
}

/* Filters that could not be removed would pass for someone else's, and keep the qdisc for good. */
static bool must_wait(const struct journal *journal, const struct change *change)
{
	return change->away || (change->kind == ADDED_QDISC &&
				journal_has_kind(journal, ADDED_FILTERS, change->ifindex));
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

/* In the order of undoing. */
enum stage {
	STAGE_XDP, /* first, so that tc still repairs if the port resets */
	STAGE_HOST,
	STAGE_TUNING,
	STAGE_TC,
	STAGE_QDISC,
	STAGE_PAIR, /* last, as the programs send to it */
};

static enum stage stage_of(const struct change *change)
{
	switch (change->kind) {
	case CHANGED_CHECKSUM:
	case CHANGED_SYSCTL4:
	case CHANGED_SYSCTL6:
		return STAGE_TUNING;
	case ADDED_TCX:
	case ADDED_FILTERS:
	case USED_AS_LINK:
	case IN_ITS_TURN:
		return STAGE_TC;
	case ADDED_QDISC:
		return STAGE_QDISC;
	case ADDED_DEVICE:
		return STAGE_PAIR;
	default:
		return comes_with_xdp(change) ? STAGE_XDP : STAGE_HOST;
	}
}

/* Newest first. */
static int undo_stage(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		      uint32_t ifindex, enum stage stage, struct error *err)
{
	int result = 0;

	for (uint32_t i = journal->changes.count; i--;) {
		const struct change *change = &journal->changes.at[i];

		if (i < journal->changes.count && stage_of(change) == stage &&
		    is_due(journal, change, all, ifindex) &&
		    undo_change(journal, *change, nl, all, err))
			result = -1;
	}
	return result;
}

int undo_tuning(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		uint32_t ifindex, struct error *err)
{
	return undo_stage(journal, nl, all, ifindex, STAGE_TUNING, err);
}

int undo_on_interface(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		      uint32_t ifindex, struct error *err)
{
	int result = 0;

	for (enum stage stage = 0; stage <= STAGE_PAIR; stage++)
		result |= undo_stage(journal, nl, all, ifindex, stage, err);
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
