// SPDX-License-Identifier: BSD-2-Clause
/*
 * Programs are attached over netlink, not as BPF links: they then stay after a crash even where
 * bpffs is hidden, and tc needs no kernel newer than 6.1.
 */
#include "hooks.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/if_link.h>
#include <linux/pkt_sched.h>
#include <unistd.h>

#include "tc.h"

static struct bpf_prog_info program_info(int program)
{
	struct bpf_prog_info info = {};
	uint32_t size = sizeof(info);

	bpf_obj_get_info_by_fd(program, &info, &size);
	return info;
}

uint32_t program_id(int program)
{
	return program_info(program).id;
}

/* Only CAP_SYS_ADMIN may open a program by its ID, so the name is often unknown. */
static struct bpf_prog_info info_by_id(uint32_t id)
{
	int program = bpf_prog_get_fd_by_id(id);
	struct bpf_prog_info info = {};

	if (program >= 0) {
		info = program_info(program);
		close(program);
	}
	return info;
}

static struct change xdp_change(const struct interface *link, uint32_t id)
{
	return (struct change){ .kind = ADDED_XDP, .ifindex = link->index, .value = id };
}

static int check_xdp_free(const struct journal *journal, const struct interface *link,
			  struct error *err)
{
	struct bpf_prog_info other;

	if (!link->xdp_program || journal_has(journal, xdp_change(link, link->xdp_program)))
		return 0;
	other = info_by_id(link->xdp_program);
	if (!strcmp(other.name, "swerve_xdp"))
		return 0;
	return fail(
		err,
		"%s already has another XDP program, id %u%s%s; remove it, or run with --xdp off",
		link->name, link->xdp_program, *other.name ? ", " : "", other.name);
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

/* Returns whether the interface has a clsact qdisc. The older "ingress" takes its place. */
static int find_clsact(struct netlink *nl, const struct interface *link, struct error *err)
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

int check_hooks_free(const struct journal *journal, struct netlink *nl,
		     const struct interface *link, bool xdp, struct error *err)
{
	if (!link->ethernet)
		return fail(err, "%s is not an Ethernet interface; swerve forwards only on those",
			    link->name);
	return (xdp && check_xdp_free(journal, link, err)) || find_clsact(nl, link, err) < 0 ? -1 :
											       0;
}

int attach_xdp(struct journal *journal, struct interface *link, int program, bool generic,
	       struct error *err)
{
	uint32_t flags = generic ? XDP_FLAGS_SKB_MODE : XDP_FLAGS_DRV_MODE,
		 id = program_id(program);
	int result;

	if (link->xdp_program == id)
		return 0;
	if (check_xdp_free(journal, link, err) || journal_add(journal, xdp_change(link, id), err))
		return -1;
	result =
		bpf_xdp_attach((int)link->index, program,
			       flags | (link->xdp_program ? 0 : XDP_FLAGS_UPDATE_IF_NOEXIST), NULL);
	journal_drop(journal, xdp_change(link, result ? id : link->xdp_program));
	if (result)
		return fail_errno(err, result, "cannot attach %s XDP to %s",
				  generic ? "generic" : "native", link->name);
	link->xdp_program = id;
	link->xdp_generic = generic;
	return 0;
}

int attach_tc(struct journal *journal, struct netlink *nl, const struct interface *link,
	      int ingress, int egress, struct error *err)
{
	int has_clsact = find_clsact(nl, link, err), result = 0;
	TC_HOOK(hook, link->index, BPF_TC_INGRESS | BPF_TC_EGRESS);

	if (has_clsact < 0 ||
	    (!has_clsact &&
	     journal_add(journal, (struct change){ .kind = ADDED_QDISC, .ifindex = link->index },
			 err)) ||
	    journal_add(journal, (struct change){ .kind = ADDED_FILTERS, .ifindex = link->index },
			err))
		return -1;
	if (!has_clsact)
		result = bpf_tc_hook_create(&hook);
	for (int out = 0; out < 2 && !result; out++) {
		TC_FILTER(filter);

		hook.attach_point = out ? BPF_TC_EGRESS : BPF_TC_INGRESS;
		filter.prog_fd = out ? egress : ingress;
		filter.flags = BPF_TC_F_REPLACE;
		if (filter.prog_fd >= 0)
			result = bpf_tc_attach(&hook, &filter);
	}
	return result ? fail_errno(err, result, "cannot attach the tc programs to %s", link->name) :
			0;
}

uint32_t tc_program(uint32_t ifindex, bool egress)
{
	TC_HOOK(hook, ifindex, egress ? BPF_TC_EGRESS : BPF_TC_INGRESS);
	TC_FILTER(filter);

	return bpf_tc_query(&hook, &filter) ? 0 : filter.prog_id;
}

int set_sysctl(struct journal *journal, const struct interface *link, enum family family,
	       const char *key, int value, struct error *err)
{
	int old = sysctl_read(family, link->name, key), result;
	struct change change = { .kind = CHANGED_SYSCTL4 + family,
				 .ifindex = link->index,
				 .value = old };

	if (old == value || old == -ENOENT) /* a kernel without IPv6 */
		return 0;
	FORMAT(change.key, "%s", key);
	if (old >= 0 && journal_add(journal, change, err))
		return -1;
	result = old < 0 ? old : sysctl_write(family, link->name, key, value);
	return result ? fail_errno(err, result, "cannot set %s on %s", key, link->name) : 0;
}

int disable_checksum_offload(struct journal *journal, const struct interface *link,
			     struct error *err)
{
	int result = ethtool_value(link->name, ETHTOOL_GTXCSUM, 0);

	if (result > 0 &&
	    journal_add(journal,
			(struct change){ .kind = CHANGED_CHECKSUM, .ifindex = link->index }, err))
		return -1;
	if (result > 0)
		result = ethtool_value(link->name, ETHTOOL_STXCSUM, 0);
	return result < 0 ? fail_errno(err, result, "cannot turn off checksum offload on %s",
				       link->name) :
			    0;
}
