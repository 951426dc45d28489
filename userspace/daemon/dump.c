// SPDX-License-Identifier: BSD-2-Clause
#include "dump.h"

#include <errno.h>
#include <linux/nexthop.h>
#include <unistd.h>

#define MAX_DATAGRAM (64 << 10)
#define MAX_REPEATS 20

static struct nl_msg *request_for(enum dump_stage stage)
{
	struct rtmsg routes = { .rtm_family = stage == DUMP_IPV4_ROUTES ? AF_INET : AF_INET6 };
	struct nl_msg *message;

	switch (stage) {
	case DUMP_LINKS:
		message = netlink_message(RTM_GETLINK, NLM_F_DUMP, &(struct ifinfomsg){},
					  sizeof(struct ifinfomsg));
		if (message)
			nla_put_u32(message, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
		return message;
	case DUMP_ADDRESSES:
		return netlink_message(RTM_GETADDR, NLM_F_DUMP, &(struct ifaddrmsg){},
				       sizeof(struct ifaddrmsg));
	case DUMP_OBJECTS:
		return netlink_message(RTM_GETNEXTHOP, NLM_F_DUMP, &(struct nhmsg){},
				       sizeof(struct nhmsg));
	default:
		return netlink_message(RTM_GETROUTE, NLM_F_DUMP, &routes, sizeof(routes));
	}
}

/* Links and addresses may be skipped when others change meanwhile, so they are read again. */
static void end_stage(struct dump *dump)
{
	if (!dump->interrupted || dump->stage > DUMP_ADDRESSES || ++dump->repeats > MAX_REPEATS)
		dump->stage++;
	dump->requested = dump->interrupted = false;
}

static int receive(struct dump *dump, struct block *block)
{
	struct nlmsghdr *message = (struct nlmsghdr *)(block->data + block->used);
	int size = (int)TEMP_FAILURE_RETRY(
		recv(netlink_fd(&dump->nl), message, MAX_DATAGRAM, MSG_TRUNC));

	if (size < 0 || size > MAX_DATAGRAM)
		return size < 0 ? -errno : -EMSGSIZE;
	for (; nlmsg_ok(message, size); message = nlmsg_next(message, &size)) {
		dump->interrupted |= message->nlmsg_flags & NLM_F_DUMP_INTR;
		if (message->nlmsg_type == NLMSG_DONE || message->nlmsg_type == NLMSG_ERROR) {
			end_stage(dump);
			return netlink_result(&dump->nl, message);
		}
		block->used += NLMSG_ALIGN(message->nlmsg_len);
	}
	return 0;
}

int dump_read(struct dump *dump, struct block *block, struct error *err)
{
	int result = 0;

	if (!dump->nl.socket && netlink_open(&dump->nl, NETLINK_ROUTE, err))
		return -1;
	while (!result && dump->stage != DUMP_COMPLETE &&
	       block->used + MAX_DATAGRAM <= BLOCK_SIZE) {
		if (!dump->requested)
			result = netlink_send(&dump->nl, request_for(dump->stage));
		dump->requested = true;
		if (!result)
			result = receive(dump, block);
	}
	return result ? fail_errno(err, result, "cannot list the routes") : 0;
}

void dump_close(struct dump *dump)
{
	netlink_close(&dump->nl);
	*dump = (struct dump){};
}
