// SPDX-License-Identifier: BSD-2-Clause
/*
 * usage: changes PORT GATEWAY RATE timed|untimed. Run in a router's namespace, it adds and deletes
 * routes that take a /24 away from the default route, RATE changes a second, until stdin ends.
 *
 * A change is in force when the XDP program on PORT treats a packet for that /24 differently. Such
 * test runs send nothing, but the program counts them; so an untimed run makes none once started.
 */
#include <arpa/inet.h>
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <err.h>
#include <linux/rtnetlink.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "util.h"

/* Change n is to network n % NETWORKS. All are added in turn, and then all deleted. */
#define NETWORKS 4096
#define UNTOUCHED 0xcb007100 /* 203.0.113.0/24, which always follows the default route */
#define POLL_NS 100000
#define RELOAD_CHECK_NS (100 * NS_PER_MS)
#define PATIENCE_NS (60 * NS_PER_S)

struct bench {
	int netlink, program;
	uint32_t port, gateway;
	uint8_t mac[ETH_ALEN], default_mac[ETH_ALEN];
	uint32_t networks[NETWORKS];
	uint64_t requested_ns[NETWORKS], program_found_ns;
	uint32_t made, in_force;
};

static void find_program(struct bench *b)
{
	uint32_t id = 0;
	int program = bpf_xdp_query_id((int)b->port, 0, &id) ? -1 : bpf_prog_get_fd_by_id(id);

	if (program < 0 && b->program < 0)
		errx(1, "the port has no XDP program");
	b->program_found_ns = now_ns();
	if (program < 0)
		return;
	if (b->program >= 0)
		close(b->program);
	b->program = program;
}

/* If so, @next_hop has the MAC address that it sends to. */
static bool xdp_forwards(const struct bench *b, uint32_t network, uint8_t next_hop[ETH_ALEN])
{
	struct ether_header ethernet = { .ether_type = htons(ETHERTYPE_IP) };
	struct iphdr ip = { .version = 4,
			    .ihl = 5,
			    .tot_len = htons(64),
			    .ttl = 64,
			    .protocol = IPPROTO_UDP,
			    .saddr = htonl(UNTOUCHED + 9),
			    .daddr = htonl(network + 1) };
	uint8_t frame[ETH_HLEN + 64] = {};
	struct xdp_md context = { .data_end = sizeof(frame), .ingress_ifindex = b->port };
	LIBBPF_OPTS(bpf_test_run_opts, test, .data_in = frame, .data_size_in = sizeof(frame),
		    .data_out = frame, .data_size_out = sizeof(frame), .ctx_in = &context,
		    .ctx_size_in = sizeof(context));
	uint16_t words[sizeof(ip) / 2];
	uint32_t sum = 0;

	memcpy(words, &ip, sizeof(ip));
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		sum += words[i];
	sum = (sum & 0xffff) + (sum >> 16);
	ip.check = ~(sum + (sum >> 16));
	memcpy(ethernet.ether_dhost, b->mac, ETH_ALEN);
	memcpy(frame, &ethernet, ETH_HLEN);
	memcpy(frame + ETH_HLEN, &ip, sizeof(ip));
	if (bpf_prog_test_run_opts(b->program, &test))
		err(1, "cannot run the XDP program");
	memcpy(next_hop, frame, ETH_ALEN);
	return test.retval == XDP_REDIRECT;
}

static bool goes_by_default(const struct bench *b, uint32_t network)
{
	uint8_t next_hop[ETH_ALEN];

	return xdp_forwards(b, network, next_hop) && !memcmp(next_hop, b->default_mac, ETH_ALEN);
}

static bool is_chosen(const struct bench *b, uint32_t count, uint32_t network)
{
	for (uint32_t i = 0; i < count; i++)
		if (b->networks[i] == network)
			return true;
	return false;
}

/* The gaps between the other routes, so that a change falls where the table is dense. */
static void choose_networks(struct bench *b)
{
	unsigned short seed[3] = { 1 };
	uint64_t start = now_ns();

	for (uint32_t count = 0; count < NETWORKS;) {
		uint32_t network = (11U << 24) + (nrand48(seed) % (89 << 16) << 8);

		if (now_ns() - b->program_found_ns > RELOAD_CHECK_NS)
			find_program(b);
		if (now_ns() - start > PATIENCE_NS)
			errx(1, "XDP forwards nothing by the default route");
		if (!xdp_forwards(b, UNTOUCHED, b->default_mac))
			usleep(1000);
		else if (goes_by_default(b, network) && !is_chosen(b, count, network))
			b->networks[count++] = network;
	}
}

static bool is_addition(uint32_t change)
{
	return change / NETWORKS % 2 == 0;
}

/* Every other route is a blackhole, and the rest are like BGP's. */
static void make_change(struct bench *b)
{
	uint32_t index = b->made % NETWORKS;
	bool add = is_addition(b->made), blackhole = index % 2;
	struct {
		struct nlmsghdr header;
		struct rtmsg route;
		struct {
			struct rtattr header;
			uint32_t address;
		} attributes[2];
	} request = {
		.header = { .nlmsg_len =
				    sizeof(request) - blackhole * sizeof(request.attributes[0]),
			    .nlmsg_type = add ? RTM_NEWROUTE : RTM_DELROUTE,
			    .nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK |
					   (add ? NLM_F_CREATE | NLM_F_EXCL : 0) },
		.route = { .rtm_family = AF_INET,
			   .rtm_dst_len = 24,
			   .rtm_table = RT_TABLE_MAIN,
			   .rtm_protocol = RTPROT_BGP,
			   .rtm_type = blackhole ? RTN_BLACKHOLE : RTN_UNICAST },
		.attributes = { { { RTA_LENGTH(4), RTA_DST }, htonl(b->networks[index]) },
				{ { RTA_LENGTH(4), RTA_GATEWAY }, b->gateway } },
	};
	struct {
		struct nlmsghdr header;
		struct nlmsgerr result;
	} reply;

	b->requested_ns[index] = now_ns();
	if (send(b->netlink, &request, request.header.nlmsg_len, 0) < 0 ||
	    recv(b->netlink, &reply, sizeof(reply), 0) < 0)
		err(1, "cannot change a route");
	if (reply.result.error)
		errx(1, "the kernel refused a change: %s", strerror(-reply.result.error));
	b->made++;
}

/*
 * Only the oldest change is tried, which is cheap and never flatters. While the lease has lapsed
 * XDP forwards nothing, and that must not be taken for a new route.
 */
static void print_new_delays(struct bench *b)
{
	for (; b->in_force < b->made; b->in_force++) {
		uint32_t index = b->in_force % NETWORKS;
		bool done = is_addition(b->in_force) ?
				    !goes_by_default(b, b->networks[index]) &&
					    goes_by_default(b, UNTOUCHED) &&
					    !goes_by_default(b, b->networks[index]) :
				    goes_by_default(b, b->networks[index]);
		uint64_t now = now_ns(), waited = now - b->requested_ns[index];

		if (waited > PATIENCE_NS)
			errx(1, "a change has not come into force");
		/* A daemon may have replaced its program. */
		if (!done && MIN(waited, now - b->program_found_ns) > RELOAD_CHECK_NS)
			find_program(b);
		if (!done)
			return;
		printf("%s%.3f", b->in_force ? ", " : "", (double)waited / NS_PER_MS);
	}
}

static bool input_ends_within(uint64_t ns)
{
	struct timespec wait = { (time_t)(ns / NS_PER_S), (long)(ns % NS_PER_S) };

	return ppoll(&(struct pollfd){ STDIN_FILENO, POLLIN, 0 }, 1, &wait, NULL) > 0;
}

static void run(struct bench *b, uint32_t rate, bool timed)
{
	uint64_t start = now_ns(), pause, took;

	printf("{\"delays_ms\": [");
	do {
		uint64_t due = start + b->made * NS_PER_S / rate, now = now_ns();

		/* A network's next change would hide whether its last came into force. */
		if (now >= due && (!timed || b->made - b->in_force < NETWORKS))
			make_change(b);
		if (timed)
			print_new_delays(b);
		pause = timed && b->in_force < b->made ? POLL_NS : now < due ? due - now : 0;
	} while (!input_ends_within(pause));
	took = now_ns() - start;
	for (; timed && b->in_force < b->made; usleep(POLL_NS / 1000))
		print_new_delays(b);
	printf("], \"rate\": %.1f}\n", (double)b->made * NS_PER_S / (double)took);
}

static void delete_leftovers(struct bench *b)
{
	uint32_t first = is_addition(b->made) ? 0 : b->made % NETWORKS,
		 end = is_addition(b->made) ? b->made % NETWORKS : NETWORKS;

	for (b->made = NETWORKS + first; b->made < NETWORKS + end;)
		make_change(b);
}

int main(int argc, char **argv)
{
	static struct bench b = { .program = -1 };
	static char output[4 << 20];
	struct ifreq port = {};
	uint32_t rate;

	if (argc != 5 || !FORMAT(port.ifr_name, "%s", argv[1]) ||
	    inet_pton(AF_INET, argv[2], &b.gateway) != 1 ||
	    !parse_number(argv[3], 1, 100000, &rate))
		return 2;
	/* Nobody reads the delays until the end, and a full pipe must not hold up the changes. */
	setvbuf(stdout, output, _IOFBF, sizeof(output));
	b.port = if_nametoindex(port.ifr_name);
	b.netlink = socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);
	if (b.netlink < 0 || ioctl(b.netlink, SIOCGIFHWADDR, &port))
		err(1, "cannot find %s", port.ifr_name);
	memcpy(b.mac, port.ifr_hwaddr.sa_data, ETH_ALEN);
	find_program(&b);
	choose_networks(&b);
	/* Our own wait for a core is not the daemon's. We mostly sleep, so it loses little. */
	if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }))
		warnx("no real-time priority, so the delays include this program's own");
	puts("started");
	fflush(stdout);
	run(&b, rate, !strcmp(argv[4], "timed"));
	delete_leftovers(&b);
	return 0;
}
