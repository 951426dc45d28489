// SPDX-License-Identifier: BSD-2-Clause
/*
 * The traffic meter. One thread sends and receives, so a stall of its own delays packets and
 * never loses them. A packet's payload is its number over and over, and is checked in full.
 */
#include <errno.h>
#include <netinet/in.h>
#include <poll.h>
#include <sched.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#include "internal.h"

#define MAX_PAYLOAD 65536
#define DRAIN_MS 100
#define RECEIVE_BUFFER (32 << 20)

struct meter {
	struct stream *stream;
	int senders[MAX_STREAM_FLOWS], receiver, gate;
	struct sockaddr_storage destinations[MAX_STREAM_FLOWS];
	uint8_t *seen;
	uint32_t highest, payload;
	uint64_t last_arrival_ns;
	uint32_t words[MAX_PAYLOAD / 4];
};

/* A router's loopback, or an end host's only one. */
static int address_of(const struct lab *lab, const char *place, enum family family,
		      struct addr *addr, struct error *err)
{
	uint32_t node = topology_find(&lab->topo, place);
	struct interfaces all = {};
	struct netlink nl;
	int result;

	*addr = (struct addr){};
	if (node != NONE) {
		*addr = router_address(&lab->topo, node, family);
		return 0;
	}
	if (lab_netlink(lab, place, &nl, err))
		return -1;
	result = interfaces_read(&all, &nl, OWN_NAMESPACE, err);
	vec_each(address, &all.addresses)
		if (addr_family(&address->local) == family && addr_is_routable(&address->local))
			*addr = address->local;
	interfaces_free(&all);
	netlink_close(&nl);
	return result || addr->version ?
		       result :
		       fail(err, "'%s' has no IPv%c address", place, family == IPV4 ? '4' : '6');
}

static int open_socket(const struct lab *lab, const char *place, const struct addr *addr,
		       struct error *err)
{
	struct sockaddr_storage local = addr_socket(addr, 0);
	int fd;

	if (lab_enter(lab, place, err))
		return -1;
	fd = socket(addr_af(addr), SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	lab_leave(lab);
	if (fd >= 0 && !bind(fd, (struct sockaddr *)&local, sizeof(local)))
		return fd;
	error_set(err, errno, "cannot use the address %s in '%s'", addr_text(addr).text, place);
	if (fd >= 0)
		close(fd);
	return -1;
}

/* The first and the last prefix of the table are among those of a spread. */
static struct addr outside_address(const struct lab *lab, const struct stream *s, uint32_t flow)
{
	uint32_t last = lab->options.outside_routes[s->family] - 1;
	struct prefix prefix = outside_prefix(
		s->spread > 1 ? flow % s->spread * last / (s->spread - 1) : 0, s->family);

	return nth_address(&prefix, 1);
}

static int check_spread(const struct lab *lab, const struct stream *s, bool to_outside,
			struct error *err)
{
	uint32_t routes = lab->options.outside_routes[s->family];

	if (s->spread && !to_outside)
		return fail(err,
			    "--spread is for a stream to '" OUTSIDE_PLACE "', in a lab with --bgp");
	if (to_outside && routes < MAX(s->spread, 1))
		return fail(
			err,
			"the stream needs %u of the outside's IPv%c prefixes, and the lab has %u",
			MAX(s->spread, 1), family_digit(s->family), routes);
	return 0;
}

/* Also gives each flow its destination. The outside listens on all its addresses at once. */
static int open_receiver(const struct lab *lab, struct meter *m, struct error *err)
{
	const struct stream *s = m->stream;
	bool to_outside = lab_has_outside(&lab->options) && !strcmp(s->to, OUTSIDE_PLACE);
	struct addr to = s->address, any = default_prefix(s->family).addr;
	struct sockaddr_in6 bound = {}; /* the port is where IPv4 has it */
	socklen_t length = sizeof(bound);

	if (check_spread(lab, s, to_outside, err) ||
	    (!to.version && !to_outside && address_of(lab, s->to, s->family, &to, err)))
		return -1;
	m->receiver = open_socket(lab, s->to, to_outside ? &any : &to, err);
	if (m->receiver < 0)
		return -1;
	getsockname(m->receiver, (struct sockaddr *)&bound, &length);
	for (uint32_t flow = 0; flow < s->flows; flow++) {
		struct addr addr = to.version ? to : outside_address(lab, s, flow);

		m->destinations[flow] = addr_socket(&addr, ntohs(bound.sin6_port));
	}
	return 0;
}

static int open_sockets(const struct lab *lab, struct meter *m, struct error *err)
{
	const struct stream *s = m->stream;
	int on = 1, size = RECEIVE_BUFFER,
	    discover = s->may_fragment ? IP_PMTUDISC_DONT : IP_PMTUDISC_WANT;
	struct addr from;

	if (address_of(lab, s->from, s->family, &from, err) || open_receiver(lab, m, err))
		return -1;
	setsockopt(m->receiver, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size));
	setsockopt(m->receiver, s->family == IPV4 ? IPPROTO_IP : IPPROTO_IPV6,
		   s->family == IPV4 ? IP_RECVTTL : IPV6_RECVHOPLIMIT, &on, sizeof(on));
	for (uint32_t flow = 0; flow < s->flows; flow++) {
		m->senders[flow] = open_socket(lab, s->from, &from, err);
		if (m->senders[flow] < 0)
			return -1;
		setsockopt(m->senders[flow], IPPROTO_IP, IP_MTU_DISCOVER, &discover,
			   sizeof(discover));
	}
	return 0;
}

static void note_arrival(struct meter *m, uint32_t number)
{
	struct stream *s = m->stream;
	uint64_t now = now_ns();

	if (s->received && number > m->highest + 1)
		s->longest_outage_ns = MAX(s->longest_outage_ns, now - m->last_arrival_ns);
	m->last_arrival_ns = now;
	m->seen[number] = true;
	s->received++;
	s->reordered += number < m->highest;
	m->highest = MAX(m->highest, number);
}

static void receive_all(struct meter *m)
{
	struct stream *s = m->stream;

	for (;;) {
		char control[CMSG_SPACE(sizeof(int))] __attribute__((aligned(8))) = {};
		struct msghdr header = { .msg_iov = &(struct iovec){ m->words, sizeof(m->words) },
					 .msg_iovlen = 1,
					 .msg_control = control,
					 .msg_controllen = sizeof(control) };
		ssize_t got = recvmsg(m->receiver, &header, 0);
		uint32_t number = m->words[0];
		int ttl;

		if (got < 0)
			return;
		if (got != m->payload || number >= s->sent ||
		    memcmp(m->words, m->words + 1, m->payload - sizeof(number)) != 0)
			continue;
		if (m->seen[number]) {
			s->duplicates++;
			continue;
		}
		memcpy(&ttl, CMSG_DATA((struct cmsghdr *)control), sizeof(ttl));
		s->by_ttl[ttl & 255]++;
		note_arrival(m, number);
	}
}

/* A packet that the kernel will not send is as lost as any other. */
static void send_one(struct meter *m)
{
	struct stream *s = m->stream;
	uint32_t number = s->sent, flow = number % s->flows;

	for (uint32_t i = 0; i <= m->payload / 4; i++)
		m->words[i] = number;
	gate_begin_packet(m->gate);
	sendto(m->senders[flow], m->words, m->payload, 0, (struct sockaddr *)&m->destinations[flow],
	       sizeof(m->destinations[flow]));
	gate_end_packet(m->gate);
	s->sent++;
}

/*
 * On one core a lab's streams stay in order, and never feed a queue that another of them polls from
 * elsewhere: see queues.c. The lab's name picks the core, so that several labs spread out.
 */
static void move_to_the_labs_core(const struct lab *lab)
{
	cpu_set_t allowed, one;
	uint64_t skip;

	if (sched_getaffinity(0, sizeof(allowed), &allowed))
		return;
	skip = hash_bytes(lab->name, strlen(lab->name)) % CPU_COUNT(&allowed);
	CPU_ZERO(&one);
	for (int core = 0; !CPU_COUNT(&one); core++)
		if (CPU_ISSET(core, &allowed) && !skip--)
			CPU_SET(core, &one);
	sched_setaffinity(0, sizeof(one), &one);
}

static void run(struct meter *m)
{
	struct stream *s = m->stream;
	uint64_t start = now_ns();
	uint32_t gap = 0;

	prctl(PR_SET_TIMERSLACK, 1UL);
	while (s->sent < s->packets && !s->stop && !lab_interrupted) {
		uint64_t due = start + s->sent * NS_PER_S / s->rate, now = now_ns();

		if (now < due)
			clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
					&(struct timespec){ (time_t)(due / NS_PER_S),
							    (long)(due % NS_PER_S) },
					NULL);
		else
			s->longest_stall_ns = MAX(s->longest_stall_ns, now - due);
		send_one(m);
		receive_all(m);
		if (s->on_packet)
			s->on_packet(s);
	}
	while (s->received < s->sent &&
	       poll(&(struct pollfd){ m->receiver, POLLIN, 0 }, 1, DRAIN_MS) > 0)
		receive_all(m);
	for (uint32_t number = 0; number < s->sent; number++) {
		gap = m->seen[number] ? 0 : gap + 1;
		s->longest_gap = MAX(s->longest_gap, gap);
		if (gap)
			s->lost_until = number + 1;
	}
}

int lab_stream(const struct lab *lab, struct stream *stream, struct error *err)
{
	uint32_t headers = stream->family == IPV4 ? 28 : 48;
	struct meter m = { .stream = stream,
			   .receiver = -1,
			   .payload = MAX(stream->size, headers + 8) - headers };
	int result;

	m.gate = gate_open(lab, err);
	if (m.gate < 0)
		return -1;
	move_to_the_labs_core(lab);
	memset(m.senders, -1, sizeof(m.senders));
	m.seen = calloc(stream->packets + 1, 1);
	result = m.seen ? open_sockets(lab, &m, err) : fail_memory(err);
	if (!result)
		run(&m);
	for (uint32_t flow = 0; flow < stream->flows && m.senders[flow] >= 0; flow++)
		close(m.senders[flow]);
	if (m.receiver >= 0)
		close(m.receiver);
	close(m.gate);
	free(m.seen);
	return result;
}
