// SPDX-License-Identifier: BSD-2-Clause
/* Our XDP program on an interface, and the offloads that the kernel or a driver turn off for it. */
#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/if_link.h>
#include <unistd.h>

#include "hooks.h"

static struct change xdp_change(const struct interface *link, uint32_t id)
{
	return (struct change){ .kind = ADDED_XDP, .ifindex = link->index, .value = id };
}

static struct change offloads_change(const struct interface *link, uint32_t word, uint32_t bits)
{
	return (struct change){ .kind = CHANGED_OFFLOADS + word,
				.ifindex = link->index,
				.value = bits };
}

/* Only CAP_SYS_ADMIN may open a program by its ID, so the name is often unknown. */
static bool is_named_as_ours(uint32_t id)
{
	int program = bpf_prog_get_fd_by_id(id);
	struct bpf_prog_info info = {};
	uint32_t size = sizeof(info);

	if (program < 0)
		return false;
	bpf_obj_get_info_by_fd(program, &info, &size);
	close(program);
	return !strcmp(info.name, "swerve_xdp");
}

bool xdp_is_ours(const struct journal *journal, const struct interface *link)
{
	return link->xdp_program && (journal_has(journal, xdp_change(link, link->xdp_program)) ||
				     is_named_as_ours(link->xdp_program));
}

static uint32_t mode_flag(bool generic)
{
	return generic ? XDP_FLAGS_SKB_MODE : XDP_FLAGS_DRV_MODE;
}

/* libbpf would keep the driver's reason to itself. */
static int set_program(struct netlink *nl, const struct interface *link, int program, bool generic)
{
	struct nl_msg *message = link_message(link->index, 0);
	struct nlattr *xdp;

	if (!message)
		return -ENOMEM;
	xdp = nla_nest_start(message, IFLA_XDP);
	nla_put_s32(message, IFLA_XDP_FD, program);
	nla_put_u32(message, IFLA_XDP_FLAGS,
		    mode_flag(generic) | (link->xdp_program ? 0 : XDP_FLAGS_UPDATE_IF_NOEXIST));
	nla_nest_end(message, xdp);
	return netlink_ask(nl, message, NULL, NULL);
}

/* Beforehand nothing tells which will go, so the journal had all that were on. */
static void keep_lost_offloads(struct journal *journal, const struct interface *link,
			       uint64_t before)
{
	uint64_t lost = before & ~offloads_read(link->name);
	struct error ignored;

	for (uint32_t word = 0; word < OFFLOAD_WORDS; word++) {
		uint32_t all = before >> 32 * word, gone = lost >> 32 * word;

		if (gone != all &&
		    (!gone || !journal_add(journal, offloads_change(link, word, gone), &ignored)))
			journal_drop(journal, offloads_change(link, word, all));
	}
}

static struct change gro_change(const struct interface *link)
{
	return (struct change){ .kind = CHANGED_GRO, .ifindex = link->index };
}

/*
 * XDP on a veth makes its peer send TCP in segments. GRO joins them again, and older kernels turn
 * it on themselves. Without it the link is only slower, so a failure is no error.
 */
static void join_segments(struct journal *journal, const struct interface *link)
{
	struct error ignored;

	if (interface_is(link, "veth") && !ethtool_value(link->name, ETHTOOL_GGRO, 0) &&
	    !journal_add(journal, gro_change(link), &ignored))
		ethtool_value(link->name, ETHTOOL_SGRO, 1);
}

static int restore_gro(struct journal *journal, const struct interface *link)
{
	int result = 0;

	if (journal_has(journal, gro_change(link)))
		result = ethtool_value(link->name, ETHTOOL_SGRO, 0);
	if (result < 0)
		return result;
	journal_drop(journal, gro_change(link));
	return 0;
}

int xdp_attach(struct journal *journal, struct netlink *nl, struct interface *link, int program,
	       bool generic, struct error *err)
{
	uint64_t offloads = offloads_read(link->name);
	uint32_t id = program_id(program);
	int result;

	for (uint32_t word = 0; word < OFFLOAD_WORDS; word++) {
		struct change change = offloads_change(link, word, offloads >> 32 * word);

		if (change.value && journal_add(journal, change, err))
			return -1;
	}
	if (journal_add(journal, xdp_change(link, id), err))
		return -1;
	result = set_program(nl, link, program, generic);
	journal_drop(journal, xdp_change(link, result ? id : link->xdp_program));
	keep_lost_offloads(journal, link, offloads);
	if (result && *nl->detail)
		return fail(err, "%s XDP is refused: %s", generic ? "generic" : "native",
			    nl->detail);
	if (result)
		return fail(err, "%s XDP is refused: %s; the kernel's log may say why",
			    generic ? "generic" : "native", strerror(-result));
	link->xdp_program = id;
	link->xdp_generic = generic;
	if (!generic)
		join_segments(journal, link);
	return 0;
}

static int restore_offloads(struct journal *journal, const struct interface *link)
{
	int result = 0;

	for (uint32_t i = journal->changes.count; !result && i--;) {
		struct change change = journal->changes.at[i];
		uint32_t word = change.kind - CHANGED_OFFLOADS;

		if (word >= OFFLOAD_WORDS || change.away || change.ifindex != link->index)
			continue;
		result = offloads_enable(link->name, (uint64_t)change.value << 32 * word);
		if (!result)
			journal_drop(journal, change);
	}
	return result;
}

/* With no program of ours there, it only restores the offloads. */
int xdp_detach(struct journal *journal, struct interface *link, struct error *err)
{
	uint32_t id = link->xdp_program;
	int result = restore_gro(journal, link);

	if (!result && xdp_is_ours(journal, link)) {
		result = bpf_xdp_detach((int)link->index, mode_flag(link->xdp_generic), NULL);
		if (!result) {
			journal_drop(journal, xdp_change(link, id));
			link->xdp_program = link->xdp_generic = 0;
		}
	}
	if (!result)
		result = restore_offloads(journal, link);
	return result ? fail_errno(err, result, "cannot restore %s", link->name) : 0;
}
