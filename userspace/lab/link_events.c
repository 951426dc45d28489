// SPDX-License-Identifier: BSD-2-Clause
/*
 * Watches the kernel's link events without hurrying them, and delays them on purpose.
 *
 * The kernel acts on lost carriers at most once a second, for all namespaces together. Asking about
 * one link makes a recent kernel act on it at once, so this file always lists them all.
 */
#include <errno.h>
#include <unistd.h>

#include "internal.h"

#define PATIENCE_NS (10 * NS_PER_S)
#define POLL_MS 2

struct link_status {
	uint32_t ifindex;
	bool found, running;
	struct rtnl_link_stats64 stats;
};

static int take_link(const struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[IFLA_STATS64 + 1];
	const struct ifinfomsg *header =
		netlink_parse(message, sizeof(*header), attrs, IFLA_STATS64);
	struct link_status *status = context;

	if (!header || (uint32_t)header->ifi_index != status->ifindex)
		return 0;
	status->found = true;
	status->running = header->ifi_flags & IFF_RUNNING;
	nla_memcpy(&status->stats, attrs[IFLA_STATS64], sizeof(status->stats));
	return 0;
}

static int read_status(const struct lab *lab, const char *place, struct link_status *status,
		       struct error *err)
{
	struct ifinfomsg all = {};
	struct netlink nl;
	int result;

	if (lab_netlink(lab, place, &nl, err))
		return -1;
	do
		result = netlink_ask(&nl,
				     netlink_message(RTM_GETLINK, NLM_F_DUMP, &all, sizeof(all)),
				     take_link, status);
	while (result == -EINTR);
	netlink_close(&nl);
	return result ? fail_errno(err, result, "cannot list the links of %s", place) : 0;
}

uint64_t packets_received(const struct lab *lab, const char *place, uint32_t ifindex)
{
	struct link_status status = { .ifindex = ifindex };
	struct error ignored;

	return read_status(lab, place, &status, &ignored) ? 0 : status.stats.rx_packets;
}

int link_event_pending(const struct lab *lab, const char *place, uint32_t ifindex, bool running,
		       struct error *why)
{
	struct link_status status = { .ifindex = ifindex };

	if (read_status(lab, place, &status, why))
		return -1;
	if (status.running == running)
		return 0;
	error_set(why, 0, "the kernel of %s has not reported a link as %s", place,
		  running ? "up" : "down");
	return 1;
}

/* Both ends have one index, as LINK_INDEX() explains. */
static int add_spare(const struct lab *lab, const char *router, const char *host, struct error *err)
{
	struct veth_end near = { "spare", SPARE_INDEX, 0, -1 }, far = near;
	struct link_status status = { .ifindex = SPARE_INDEX };
	struct netlink nl = {};
	bool failed;

	if (read_status(lab, router, &status, err))
		return -1;
	if (status.found)
		return 0;
	far.namespace_fd = namespace_open(lab, host, err);
	if (far.namespace_fd < 0)
		return -1;
	failed = lab_netlink(lab, router, &nl, err) || link_add_veth(&nl, near, far, 1, err) ||
		 link_set_up(&nl, SPARE_INDEX, true, err);
	netlink_close(&nl);
	close(far.namespace_fd);
	return failed ? -1 : 0;
}

static int switch_spare(const struct lab *lab, const char *router, struct netlink *in_host, bool up,
			struct error *err)
{
	uint64_t deadline = now_ns() + PATIENCE_NS;
	int result;

	if (link_set_up(in_host, SPARE_INDEX, up, err))
		return -1;
	do
		result = link_event_pending(lab, router, SPARE_INDEX, up, err);
	while (result > 0 && lab_sleep(POLL_MS) && now_ns() < deadline);
	return result ? -1 : 0;
}

int cause_link_event(const struct lab *lab, uint32_t router, struct error *err)
{
	const char *name = node_name(&lab->topo, router);
	struct place_name host = host_place(&lab->topo, router);
	struct netlink nl;
	bool failed;

	if (add_spare(lab, name, host.text, err) || lab_netlink(lab, host.text, &nl, err))
		return -1;
	failed =
		switch_spare(lab, name, &nl, true, err) || switch_spare(lab, name, &nl, false, err);
	netlink_close(&nl);
	return failed ? -1 : 0;
}
