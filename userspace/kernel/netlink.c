// SPDX-License-Identifier: BSD-2-Clause
#include "netlink.h"

#include <errno.h>
#include <stdarg.h>
#include <unistd.h>

#define RECEIVE_SIZE 65536
#define EVENT_QUEUE_SIZE (4 << 20)
#define MAX_READS_A_DRAIN 1024

int netlink_open(struct netlink *nl, int protocol, struct error *err)
{
	int on = 1, result;

	*nl = (struct netlink){ .socket = nl_socket_alloc() };
	if (!nl->socket)
		return fail_memory(err);
	result = nl_connect(nl->socket, protocol);
	if (result < 0) {
		netlink_close(nl);
		return fail(err, "cannot open a netlink socket: %s", nl_geterror(result));
	}
	nl_socket_disable_auto_ack(nl->socket);
	setsockopt(netlink_fd(nl), SOL_NETLINK, NETLINK_EXT_ACK, &on, sizeof(on));
	setsockopt(netlink_fd(nl), SOL_NETLINK, NETLINK_CAP_ACK, &on, sizeof(on));
	/* Without this, the kernel ignores the filters of a dump. */
	setsockopt(netlink_fd(nl), SOL_NETLINK, NETLINK_GET_STRICT_CHK, &on, sizeof(on));
	return 0;
}

void netlink_close(struct netlink *nl)
{
	nl_socket_free(nl->socket);
	nl->socket = NULL;
}

int netlink_fd(const struct netlink *nl)
{
	return nl_socket_get_fd(nl->socket);
}

struct nl_msg *netlink_message(int type, int flags, const void *header, size_t size)
{
	struct nl_msg *message = nlmsg_alloc_simple(type, NLM_F_REQUEST | flags);

	if (message)
		nlmsg_append(message, (void *)header, size, NLMSG_ALIGNTO);
	return message;
}

int netlink_result(struct netlink *nl, const struct nlmsghdr *message)
{
	size_t header = message->nlmsg_type == NLMSG_DONE ? sizeof(int) : sizeof(struct nlmsgerr);
	struct nlattr *attrs[NLMSGERR_ATTR_MSG + 1];
	const int *code = netlink_parse(message, header, attrs, NLMSGERR_ATTR_MSG);

	if (code && *code && message->nlmsg_flags & NLM_F_ACK_TLVS)
		attr_text(attrs[NLMSGERR_ATTR_MSG], nl->detail, sizeof(nl->detail));
	return code ? *code : 0;
}

/*
 * nl_recvmsgs() would fold errno into libnl's coarser codes, and stop in the middle of an
 * interrupted dump, which leaves the socket busy.
 */
static int read_replies(struct netlink *nl, uint32_t sequence, netlink_fn *on_reply, void *context)
{
	char buffer[RECEIVE_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));
	int result = 0;

	for (;;) {
		int size = (int)TEMP_FAILURE_RETRY(
			recv(netlink_fd(nl), buffer, sizeof(buffer), MSG_TRUNC));

		if (size < 0 || size > (int)sizeof(buffer))
			return size < 0 ? -errno : -EMSGSIZE;
		for (struct nlmsghdr *reply = (void *)buffer; nlmsg_ok(reply, size);
		     reply = nlmsg_next(reply, &size)) {
			if (reply->nlmsg_seq != sequence)
				continue;
			if (reply->nlmsg_flags & NLM_F_DUMP_INTR && !result)
				result = -EINTR;
			if (reply->nlmsg_type == NLMSG_DONE || reply->nlmsg_type == NLMSG_ERROR)
				return result ? result : netlink_result(nl, reply);
			if (on_reply && !result)
				result = on_reply(reply, context);
		}
	}
}

int netlink_ask(struct netlink *nl, struct nl_msg *message, netlink_fn *on_reply, void *context)
{
	uint32_t sequence;
	int sent;

	nl->detail[0] = '\0';
	if (!message)
		return -ENOMEM;
	nlmsg_hdr(message)->nlmsg_flags |= NLM_F_ACK;
	sent = nl_send_auto(nl->socket, message) < 0 ? -errno : 0;
	sequence = nlmsg_hdr(message)->nlmsg_seq;
	nlmsg_free(message);
	return sent ? sent : read_replies(nl, sequence, on_reply, context);
}

int netlink_send(struct netlink *nl, struct nl_msg *message)
{
	int result = !message ? -ENOMEM : nl_send_auto(nl->socket, message) < 0 ? -errno : 0;

	nlmsg_free(message);
	return result;
}

int netlink_do(struct netlink *nl, struct nl_msg *message, struct error *err, const char *what, ...)
{
	int result = netlink_ask(nl, message, NULL, NULL);
	char action[256];
	va_list args;

	if (!result)
		return 0;
	va_start(args, what);
	vsnprintf(action, sizeof(action), what, args);
	va_end(args);
	error_set(err, result, "cannot %s%s%s", action, *nl->detail ? ": " : "", nl->detail);
	return result;
}

int netlink_listen(struct netlink *nl, const int *groups, struct error *err)
{
	int size = EVENT_QUEUE_SIZE;

	if (netlink_open(nl, NETLINK_ROUTE, err))
		return -1;
	if (setsockopt(netlink_fd(nl), SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)))
		setsockopt(netlink_fd(nl), SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	/* A group that the kernel lacks, such as IPv6's, has no events to miss. */
	for (; *groups; groups++)
		nl_socket_add_membership(nl->socket, *groups);
	return 0;
}

unsigned int netlink_drain(struct netlink *nl, netlink_fn *on_event, void *context)
{
	char buffer[RECEIVE_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));
	unsigned int result = 0;

	for (int reads = 0; reads < MAX_READS_A_DRAIN; reads++) {
		int size = (int)recv(netlink_fd(nl), buffer, sizeof(buffer), MSG_DONTWAIT);

		if (size < 0 && errno != ENOBUFS)
			return result;
		result |= size < 0 ? DRAIN_LOST : 0;
		for (struct nlmsghdr *event = (void *)buffer; on_event && nlmsg_ok(event, size);
		     event = nlmsg_next(event, &size))
			on_event(event, context);
	}
	return result | DRAIN_MORE;
}

static int count_failure(const struct nlmsghdr *reply, void *context)
{
	struct netlink_batch *batch = context;
	const int *code = nlmsg_data(reply);

	if (reply->nlmsg_type == NLMSG_ERROR && *code != batch->harmless_error &&
	    !batch->failures++)
		batch->first_error = netlink_result(batch->nl, reply);
	return 0;
}

/* The kernel handles a request within the system call that sends it, so the errors are in. */
void netlink_batch_flush(struct netlink_batch *batch)
{
	if (batch->used && send(netlink_fd(batch->nl), batch->buffer, batch->used, 0) < 0 &&
	    !batch->failures++)
		batch->first_error = -errno;
	while (batch->used && netlink_drain(batch->nl, count_failure, batch) & DRAIN_MORE)
		;
	batch->used = 0;
}

void netlink_batch_add(struct netlink_batch *batch, struct nl_msg *message)
{
	const struct nlmsghdr *header = nlmsg_hdr(message);

	if (batch->used + NLMSG_ALIGN(header->nlmsg_len) > sizeof(batch->buffer))
		netlink_batch_flush(batch);
	memcpy(batch->buffer + batch->used, header, header->nlmsg_len);
	batch->used += NLMSG_ALIGN(header->nlmsg_len);
}

uint32_t attr_u32(const struct nlattr *attr)
{
	return attr && nla_len(attr) >= (int)sizeof(uint32_t) ? nla_get_u32(attr) : 0;
}

struct addr attr_addr(const struct nlattr *attr)
{
	return attr ? addr_from_bytes(nla_data(attr), nla_len(attr)) : (struct addr){};
}

void attr_text(const struct nlattr *attr, char *to, size_t size)
{
	if (attr)
		nla_strlcpy(to, attr, size);
}

void put_addr(struct nl_msg *message, int type, const struct addr *addr)
{
	nla_put(message, type, (int)addr_size(addr), addr->bytes);
}

const void *netlink_parse(const struct nlmsghdr *message, size_t header_size, struct nlattr **attrs,
			  int max)
{
	return nlmsg_parse((struct nlmsghdr *)message, (int)header_size, attrs, max, NULL) ?
		       NULL :
		       nlmsg_data(message);
}
