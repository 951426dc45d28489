// SPDX-License-Identifier: BSD-2-Clause
/*
 * Our programs as filters of the clsact qdisc. A priority holds filters of only one kind, so to sit
 * on priority 1 would make other tools fail. Ours moves ahead only once another is in front of it.
 */
#include <errno.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>

#include "tc.h"

/* With the next one, so that a new filter can be added before the old one goes. */
#define FILTER_HANDLE 0x5357
#define NAME_PREFIX "swerve_"
#define MAX_OWN 4

struct filter {
	uint32_t priority, handle, program;
};

/* What a hook has, in the order in which it runs. */
struct filters {
	struct filter own[MAX_OWN];
	uint32_t own_count;
	bool own_first;
	bool any; /* of whoever, and in whichever chain */
	uint32_t others[2]; /* the two lowest priorities that others have, or NONE */
	bool can_join; /* the lowest of those is for BPF programs on all protocols, as ours are */
};

static struct nl_msg *filter_message(int type, int flags, struct tc_hook hook, struct filter filter)
{
	struct tcmsg header = {
		.tcm_ifindex = (int)hook.ifindex,
		.tcm_handle = filter.handle,
		.tcm_parent =
			TC_H_MAKE(TC_H_CLSACT, hook.egress ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS),
		.tcm_info = filter.priority ? filter.priority << 16 | htons(ETH_P_ALL) : 0,
	};
	struct nl_msg *message = netlink_message(type, flags, &header, sizeof(header));

	if (message && filter.priority)
		nla_put_string(message, TCA_KIND, "bpf");
	return message;
}

static void note_other(struct filters *found, uint32_t priority, bool like_ours)
{
	if (found->others[0] == NONE) {
		found->others[0] = priority;
		found->can_join = like_ours;
	} else if (priority != found->others[0]) {
		found->others[1] = MIN(found->others[1], priority);
	}
}

static int on_filter(const struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[TCA_MAX + 1], *options[TCA_BPF_MAX + 1] = {};
	const struct tcmsg *header = netlink_parse(message, sizeof(*header), attrs, TCA_MAX);
	char kind[16] = "", name[sizeof(NAME_PREFIX)] = "";
	struct filters *found = context;
	struct filter filter;

	found->any = true;
	if (!header || attr_u32(attrs[TCA_CHAIN]))
		return 0;
	attr_text(attrs[TCA_KIND], kind, sizeof(kind));
	if (!strcmp(kind, "bpf") && attrs[TCA_OPTIONS])
		nla_parse_nested(options, TCA_BPF_MAX, attrs[TCA_OPTIONS], NULL);
	attr_text(options[TCA_BPF_NAME], name, sizeof(name));
	filter = (struct filter){ header->tcm_info >> 16, header->tcm_handle,
				  attr_u32(options[TCA_BPF_ID]) };
	if (!strcmp(name, NAME_PREFIX) && filter.handle - FILTER_HANDLE < 2) {
		found->own_first |= found->others[0] == NONE;
		if (found->own_count < MAX_OWN)
			found->own[found->own_count++] = filter;
	} else if (filter.handle || strcmp(kind, "bpf") != 0) { /* and not a priority's heading */
		note_other(found, filter.priority,
			   !strcmp(kind, "bpf") && TC_H_MIN(header->tcm_info) == htons(ETH_P_ALL));
	}
	return 0;
}

static int list_filters(struct netlink *nl, struct tc_hook hook, struct filters *found)
{
	*found = (struct filters){ .others = { NONE, NONE } };
	return netlink_ask(nl, filter_message(RTM_GETTFILTER, NLM_F_DUMP, hook, (struct filter){}),
			   on_filter, found);
}

enum hook_place clsact_place(struct netlink *nl, struct tc_hook hook, uint32_t id)
{
	struct filters found;

	if (list_filters(nl, hook, &found) || found.own_count != 1 || found.own[0].program != id)
		return PLACE_ABSENT;
	return found.own_first ? PLACE_FIRST : PLACE_BEHIND;
}

/* Among the BPF filters of one priority, the newest runs first. */
static uint32_t best_priority(const struct filters *found)
{
	if (found->others[0] > 1)
		return MIN(found->others[0] - 1, FILTER_PRIORITY);
	if (found->can_join)
		return 1;
	return found->others[1] > 2 ? MIN(found->others[1] - 1, FILTER_PRIORITY) : FILTER_PRIORITY;
}

static int put_filter(struct netlink *nl, struct tc_hook hook, struct filter filter, int program)
{
	struct nl_msg *message =
		filter_message(RTM_NEWTFILTER, NLM_F_CREATE | NLM_F_REPLACE, hook, filter);
	struct bpf_prog_info info = {};
	uint32_t size = sizeof(info);
	struct nlattr *options;

	if (!message)
		return -ENOMEM;
	bpf_obj_get_info_by_fd(program, &info, &size);
	options = nla_nest_start(message, TCA_OPTIONS);
	nla_put_u32(message, TCA_BPF_FD, program);
	nla_put_string(message, TCA_BPF_NAME, info.name);
	nla_put_u32(message, TCA_BPF_FLAGS, TCA_BPF_FLAG_ACT_DIRECT);
	nla_nest_end(message, options);
	return netlink_ask(nl, message, NULL, NULL);
}

/* tc answers EINVAL when the qdisc is not there. Our own devices take theirs with them. */
static int unless_absent(int result)
{
	return result == -ENOENT || result == -EINVAL || result == -ENODEV ? 0 : result;
}

static int delete_own_but(struct netlink *nl, struct tc_hook hook, const struct filters *found,
			  struct filter kept)
{
	int result = 0;

	for (const struct filter *own = found->own; !result && own < found->own + found->own_count;
	     own++)
		if (own->priority != kept.priority || own->handle != kept.handle)
			result = unless_absent(netlink_ask(
				nl, filter_message(RTM_DELTFILTER, 0, hook, *own), NULL, NULL));
	return result;
}

int clsact_attach(struct netlink *nl, struct tc_hook hook, int program)
{
	struct filters found;
	int result = list_filters(nl, hook, &found);
	struct filter filter = { .priority = best_priority(&found), .handle = FILTER_HANDLE };

	/* A filter that is replaced keeps its place in its priority. */
	if (found.own_count && found.own[0].priority == filter.priority) {
		bool moves = !found.own_first && filter.priority == found.others[0];

		filter.handle += (found.own[0].handle - FILTER_HANDLE) ^ moves;
	}
	if (!result)
		result = put_filter(nl, hook, filter, program);
	return result ? result : delete_own_but(nl, hook, &found, filter);
}

int clsact_detach(struct netlink *nl, struct tc_hook hook)
{
	struct filters found;
	int result = unless_absent(list_filters(nl, hook, &found));

	return result ? result : delete_own_but(nl, hook, &found, (struct filter){});
}

struct qdisc_query {
	uint32_t ifindex;
	char kind[16];
};

static int on_qdisc(const struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[TCA_MAX + 1];
	const struct tcmsg *header = netlink_parse(message, sizeof(*header), attrs, TCA_MAX);
	struct qdisc_query *query = context;

	if (header && header->tcm_ifindex == (int)query->ifindex &&
	    header->tcm_parent == TC_H_CLSACT)
		attr_text(attrs[TCA_KIND], query->kind, sizeof(query->kind));
	return 0;
}

int clsact_find(struct netlink *nl, const struct interface *link, struct error *err)
{
	struct qdisc_query query = { .ifindex = link->index };
	struct tcmsg header = {};

	netlink_ask(nl, netlink_message(RTM_GETQDISC, NLM_F_DUMP, &header, sizeof(header)),
		    on_qdisc, &query);
	if (*query.kind && strcmp(query.kind, "clsact") != 0)
		return fail(
			err,
			"%s has an '%s' qdisc, which has no egress hook; replace it with clsact",
			link->name, query.kind);
	return *query.kind != '\0';
}

static int change_qdisc(struct netlink *nl, uint32_t ifindex, int type, int flags)
{
	struct tcmsg header = { .tcm_ifindex = (int)ifindex,
				.tcm_handle = TC_H_MAKE(TC_H_CLSACT, 0),
				.tcm_parent = TC_H_CLSACT };
	struct nl_msg *message = netlink_message(type, flags, &header, sizeof(header));

	if (message)
		nla_put_string(message, TCA_KIND, "clsact");
	return netlink_ask(nl, message, NULL, NULL);
}

int clsact_add(struct netlink *nl, uint32_t ifindex)
{
	return change_qdisc(nl, ifindex, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL);
}

int clsact_remove(struct netlink *nl, uint32_t ifindex)
{
	for (int egress = false; egress <= true; egress++) {
		struct filters found;

		list_filters(nl, (struct tc_hook){ .ifindex = ifindex, .egress = egress }, &found);
		if (found.any)
			return 0;
	}
	return unless_absent(change_qdisc(nl, ifindex, RTM_DELQDISC, 0));
}
