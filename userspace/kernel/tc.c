// SPDX-License-Identifier: BSD-2-Clause
/*
 * Our programs at tc, by tcx or by clsact. Neither is a BPF link, so they stay after a crash even
 * where bpffs is hidden.
 */
#include "tc.h"

int check_hooks_free(struct netlink *nl, const struct interface *link, bool tcx, struct error *err)
{
	if (!link->ethernet)
		return fail(err, "%s is not an Ethernet interface; swerve forwards only on those",
			    link->name);
	return !tcx && clsact_find(nl, link, err) < 0 ? -1 : 0;
}

enum hook_place tc_place(struct netlink *nl, struct tc_hook hook, uint32_t id)
{
	enum hook_place place = hook.tcx ? tcx_place(hook, id) : clsact_place(nl, hook, id);

	return place == PLACE_FIRST && !hook.tcx && !tcx_is_empty(hook) ? PLACE_BEHIND : place;
}

static int refused(const struct netlink *nl, const struct interface *link, int code,
		   struct error *err)
{
	return fail_errno(err, code, "cannot attach the tc programs to %s%s%s", link->name,
			  *nl->detail ? ": " : "", nl->detail);
}

static int attach_by_tcx(struct journal *journal, struct netlink *nl, const struct interface *link,
			 struct tc_hook hook, int program, int replaced, struct error *err)
{
	int result;

	if (journal_add(journal,
			(struct change){ .kind = ADDED_TCX,
					 .ifindex = link->index,
					 .value = program_id(program) },
			err))
		return -1;
	nl->detail[0] = '\0';
	result = tcx_attach(hook, program, replaced);
	if (!result && journal_has_kind(journal, ADDED_FILTERS, link->index))
		result = clsact_detach(nl, hook);
	return result ? refused(nl, link, result, err) : 0;
}

static int attach_by_clsact(struct journal *journal, struct netlink *nl,
			    const struct interface *link, struct tc_hook hook, int program,
			    struct error *err)
{
	struct change qdisc = { .kind = ADDED_QDISC, .ifindex = link->index },
		      filters = { .kind = ADDED_FILTERS, .ifindex = link->index };
	int has_qdisc = clsact_find(nl, link, err), result = 0;

	if (has_qdisc < 0 || (!has_qdisc && journal_add(journal, qdisc, err)) ||
	    journal_add(journal, filters, err))
		return -1;
	if (!has_qdisc)
		result = clsact_add(nl, link->index);
	if (!result)
		result = clsact_attach(nl, hook, program);
	return result ? refused(nl, link, result, err) : 0;
}

/* An earlier daemon's, or those from before a change to clsact. */
static void detach_superseded(struct journal *journal, struct tc_hook hook, uint32_t current)
{
	for (uint32_t i = journal->changes.count; i--;) {
		struct change change = journal->changes.at[i];

		if (change.kind != ADDED_TCX || change.away || change.ifindex != hook.ifindex ||
		    change.value == current)
			continue;
		if (tcx_place(hook, change.value))
			tcx_detach(hook.ifindex, change.value);
		if (!tcx_has(hook.ifindex, change.value))
			journal_drop(journal, change);
	}
}

int tc_attach(struct journal *journal, struct netlink *nl, const struct interface *link,
	      struct tc_hook hook, int program, int replaced, struct error *err)
{
	uint32_t id = program_id(program);

	if (hook.tcx ? attach_by_tcx(journal, nl, link, hook, program, replaced, err) :
		       attach_by_clsact(journal, nl, link, hook, program, err))
		return -1;
	detach_superseded(journal, hook, hook.tcx ? id : 0);
	return tc_place(nl, hook, id);
}
