// SPDX-License-Identifier: BSD-2-Clause
/*
 * usage: forwarding BASELINES.bpf.o 4|6 PREFIXES [spread | PROGRAM ARRIVALS]
 *
 *   sender -- veth --> the forwarder -- veth --> a program that counts and drops
 *
 * All on one core, in a namespace of its own. The forwarders take turns in short rounds, so that
 * the machine's drift falls on all alike. With "spread" the marks end here, and the kernel
 * forwards: on this core, or on another. PROGRAM is the ID of the release's, loaded with the same
 * prefixes by its own benchmark, and ARRIVALS that of the map in which its packets are counted.
 * With BY_HELPER in the environment, the programs are those that Linux 6.1 gets.
 */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/neighbour.h>
#include <netpacket/packet.h>
#include <sched.h>
#include <sys/mman.h>

#include "../datapath/rig.h"
#include "common.h"
#include "traffic.h"

#define BATCH 64
#define ROUNDS 21
#define ROUND_NS (100 * NS_PER_MS)
#define TEST_RUNS (FRAMES / 4)
#define IN_DEVICE 30
#define SENDER_DEVICE 31

enum subject {
	BARE,
	FIB_LOOKUP,
	KERNEL,
	RELEASE,
	PRIMARY,
	REPAIR,
	MARKED,
	LAST_ROUTER,
	HANDED_OVER,
	SUBJECTS
};

static struct rig rig;
static struct error err;
static struct bpf_object *baselines;
static struct traffic *traffic;
static enum family family;
static prefix_list prefixes;
static bool marks_end;
static uint32_t other_cpu;
static int release = -1, release_arrivals;

static int must(int result, const char *what)
{
	return check(result < 0 ? fail_errno(&err, errno, "%s", what) : result, &err);
}

static int program(const char *name)
{
	return bpf_program__fd(bpf_object__find_program_by_name(baselines, name));
}

static int map(const char *name)
{
	return bpf_object__find_map_fd_by_name(baselines, name);
}

static void set_up_links(void)
{
	struct nl_msg *message = link_message(IN_DEVICE, 0);

	check(link_add_veth(&rig.nl, (struct veth_end){ "in", IN_DEVICE, 0, -1 },
			    (struct veth_end){ "sender", SENDER_DEVICE, 0, -1 }, 1, &err),
	      &err);
	nla_put(message, IFLA_ADDRESS, ETH_ALEN, on_link(NONE, ETH_P_IP, (struct frame){}).bytes);
	check(netlink_do(&rig.nl, message, &err, "set the MAC address"), &err);
	/* It stands for a NIC, and one that strips VLAN tags unfiltered would be kept off XDP. */
	must(ethtool_value("in", ETHTOOL_SFLAGS, 0), "rxvlan off");
	check(link_set_up(&rig.nl, IN_DEVICE, true, &err), &err);
	check(link_set_up(&rig.nl, SENDER_DEVICE, true, &err), &err);
	check(link_set_up(&rig.nl, LOOPBACK_INDEX, true, &err), &err);
	sysctl_write(family, "all", "forwarding", 1);
	for (uint32_t slot = 0; slot < 2; slot++) {
		uint32_t ifindex = rig.datapath.neighbours[slot].ifindex;

		must(bpf_xdp_attach((int)ifindex + 10, program("sink"), 0, NULL), "the sink");
		must(bpf_map_update_elem(map("outputs"), &ifindex, &ifindex, BPF_ANY), "outputs");
		rig.datapath.neighbours[slot].path = SW_PATH_XDP_IF_PEER;
	}
}

static void load_kernel_routes(void)
{
	struct next_hops hops = { .count = 1,
				  .at[0].ifindex = rig.datapath.neighbours[0].ifindex,
				  .at[0].onlink = family == IPV4 };
	struct ndmsg header = { .ndm_family = family == IPV4 ? AF_INET : AF_INET6,
				.ndm_ifindex = (int)hops.at[0].ifindex,
				.ndm_state = NUD_PERMANENT };
	struct nl_msg *message =
		netlink_message(RTM_NEWNEIGH, NLM_F_CREATE, &header, sizeof(header));
	struct route_orders orders = {};

	addr_parse(family == IPV4 ? "100.64.0.2" : "fe80::2", &hops.at[0].gateway);
	put_addr(message, NDA_DST, &hops.at[0].gateway);
	nla_put(message, NDA_LLADDR, ETH_ALEN, rig.datapath.neighbours[0].mac);
	check(netlink_do(&rig.nl, message, &err, "add the neighbour"), &err);
	vec_each(prefix, &prefixes)
		must(route_orders_add(&orders, ROUTES_MAIN, prefix, 1, &hops) - 1, "memory");
	check(routes_write(&orders, &rig.nl, RTPROT_STATIC, &err), &err);
	route_orders_free(&orders);
}

/* As many distinct groups as a network of that many routers would have, each with its label. */
static void load_tables(void)
{
	struct map_label table[ROUTERS];
	uint64_t seed = 1;

	for (uint32_t i = 0; i < ROUTERS; i++)
		table[i] = (struct map_label){ SW_LABEL_SWAP, { 1, { 1 } }, true, true };
	check(datapath_write_labels(&rig.datapath, 0, table, ROUTERS, &err), &err);
	rig.datapath.generations[0] = (struct map_generation){ FIRST_LABEL, ROUTERS };
	vec_each(prefix, &prefixes) {
		struct map_group group = { .action = SW_FORWARD,
					   .unplanned = marks_end,
					   .primary = { 1, { 0 } },
					   .repair[0] = { .kind = SW_TILFA,
							  .colour = SW_BLUE,
							  .hops = { 1, { 1 } },
							  .label = bench_random(&seed, ROUTERS) } };

		rig_bind(&rig, prefix, rig_nexthop(&rig, group));
	}
	rig_commit(&rig);
	rig.datapath.settings->expires_ns = now_ns() + 3600 * NS_PER_S;
}

static int prepare(enum subject subject)
{
	/* A real loss of carrier, on a spare link, so that the baselines' link stays up. */
	must(datapath_set_device(&rig.datapath, 0,
				 rig.datapath.neighbours[subject == REPAIR ? 3 : 0].ifindex),
	     "the devmap");
	rig.datapath.neighbours[0].lost = false;
	if (marks_end)
		rig_spread(&rig, other_cpu, subject == HANDED_OVER);
	return subject == BARE	     ? program("bare_redirect") :
	       subject == FIB_LOOKUP ? program("fib_forward") :
	       subject == KERNEL     ? -1 :
	       subject == RELEASE    ? release :
				       datapath_program(&rig.datapath, HOOK_XDP);
}

static uint64_t arrivals(int forwarder)
{
	uint64_t count = 0;

	bpf_map_lookup_elem(forwarder >= 0 && forwarder == release ? release_arrivals :
								     map("arrivals"),
			    &(uint32_t){ 0 }, &count);
	return count;
}

static double packets_a_second(int sender, int forwarder, struct frame_set *set)
{
	static uint32_t next;
	struct mmsghdr messages[BATCH] = {};
	struct iovec parts[BATCH];
	/* This core can hand over faster than the other forwards, and a full queue drops. */
	uint64_t most = marks_end ? RIG_SPREAD_QUEUE - BATCH : UINT64_MAX;
	uint64_t start, elapsed, before, sent = 0;
	int taken;

	must(bpf_xdp_attach(IN_DEVICE, forwarder, 0, NULL), "attach");
	before = arrivals(forwarder);
	for (start = now_ns(); now_ns() - start < ROUND_NS && sent < most;) {
		for (int i = 0; i < BATCH; i++) {
			parts[i] = (struct iovec){ set->frames[next++ % FRAMES], FRAME_SIZE };
			messages[i].msg_hdr =
				(struct msghdr){ .msg_iov = &parts[i], .msg_iovlen = 1 };
		}
		/* A veth refuses frames for a moment after its program has changed. */
		taken = sendmmsg(sender, messages, BATCH, 0);
		sent += taken < 0 && errno == ENOBUFS ? 0 : must(taken, "send");
	}
	elapsed = now_ns() - start;
	while (marks_end && arrivals(forwarder) - before < sent && now_ns() - start < NS_PER_S)
		; /* for the other core's queue */
	if (arrivals(forwarder) - before < sent * 99 / 100)
		check(fail(&err, "only %lu of %lu packets were forwarded",
			   arrivals(forwarder) - before, sent),
		      &err);
	return (double)(arrivals(forwarder) - before) * NS_PER_S / (double)elapsed;
}

/* By the kernel's own clock, which leaves out its wait for the program to be in place. */
static double test_run_ns(int forwarder, const struct frame_set *set)
{
	struct xdp_md context = { .data_end = FRAME_SIZE, .ingress_ifindex = IN_DEVICE };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = set->frames[0], .data_size_in = FRAME_SIZE,
		    .ctx_in = &context, .ctx_size_in = sizeof(context), .repeat = TEST_RUNS);
	uint32_t zero = 0, first = (set - &traffic->sets[0][0]) * FRAMES;

	if (forwarder < 0)
		bpf_map_delete_elem(map("subject"), &zero);
	else
		must(bpf_map_update_elem(map("subject"), &zero, &forwarder, BPF_ANY), "the jump");
	must(bpf_map_update_elem(map("first_frame"), &zero, &first, BPF_ANY), "the frames");
	must(bpf_prog_test_run_opts(program("feed"), &run), "the test run");
	if (run.retval != (forwarder < 0 ? XDP_DROP : XDP_REDIRECT))
		check(fail(&err, "the test run gave the verdict %u", run.retval), &err);
	return run.duration;
}

/* The packets that have gone the way that one of swerve's subjects stands for. */
static uint64_t on_its_path(enum subject subject)
{
	struct map_counters counters = rig_counters(&rig);

	return subject == PRIMARY ? counters.forwarded_primary :
	       subject == REPAIR  ? counters.repaired_tilfa :
				    counters.forwarded_tilfa;
}

static void measure(int sender, enum subject subject, enum choice choice)
{
	static const char *const names[SUBJECTS] = { "bare",	"fib_lookup",  "kernel",
						     "release", "primary",     "repair",
						     "marked",	"last_router", "handed_over" };
	struct frame_set *set = &traffic->sets[choice][subject >= MARKED];
	int forwarder = prepare(subject);
	uint64_t before = on_its_path(subject);
	double ns = 0;

	if (subject != KERNEL && !marks_end)
		ns = test_run_ns(forwarder, set) - test_run_ns(-1, set);
	if (subject >= PRIMARY && subject <= MARKED &&
	    on_its_path(subject) - before < TEST_RUNS * 99 / 100)
		check(fail(&err, "the packets of %s went another way", names[subject]), &err);
	printf("{\"subject\": \"%s\", \"choice\": \"%s\", \"pps\": %.0f, \"ns\": %.1f}\n",
	       names[subject], choice == SKEWED ? "skewed" : "uniform",
	       packets_a_second(sender, forwarder, set), ns);
}

static bool takes_part(enum subject subject, enum choice choice)
{
	if (marks_end)
		return choice == UNIFORM && (subject == BARE || subject >= LAST_ROUTER);
	return subject < LAST_ROUTER && (subject != RELEASE || release >= 0);
}

static bool parse_arguments(int argc, char **argv, uint32_t *count)
{
	uint32_t program_id, map_id;

	if (argc < 4 || argc > 6 || !parse_number(argv[3], 1, 4000000, count))
		return false;
	family = *argv[2] == '6' ? IPV6 : IPV4;
	marks_end = argc == 5;
	if (argc < 6)
		return true;
	if (!parse_number(argv[4], 1, NONE, &program_id) ||
	    !parse_number(argv[5], 1, NONE, &map_id))
		return false;
	release = must(bpf_prog_get_fd_by_id(program_id), "the release's program");
	release_arrivals = must(bpf_map_get_fd_by_id(map_id), "the release's arrivals");
	return true;
}

int main(int argc, char **argv)
{
	struct sockaddr_ll address = { .sll_family = AF_PACKET, .sll_ifindex = SENDER_DEVICE };
	uint32_t count;
	cpu_set_t core;
	int sender;

	if (!parse_arguments(argc, argv, &count))
		return 2;
	other_cpu = !sched_getcpu();
	CPU_ZERO(&core);
	CPU_SET(!other_cpu, &core);
	sched_setaffinity(0, sizeof(core), &core);
	check(rig_open(&rig, getenv("BY_HELPER") ? READS_BY_HELPER : READS_DIRECT, &err) ? -1 : 0,
	      &err);
	baselines = bpf_object__open(argv[1]);
	must(baselines ? bpf_object__load(baselines) : -1, argv[1]);
	traffic =
		mmap(NULL, sizeof(*traffic), PROT_READ | PROT_WRITE, MAP_SHARED, map("frames"), 0);
	must(traffic == MAP_FAILED ? -1 : 0, "the frames");
	rig_reset(&rig);
	rig_carrier(&rig, 3, false);
	rig_port_at(&rig, IN_DEVICE,
		    (struct map_link){ .topology = true,
				       .areas = 1,
				       .pending_checksums = true,
				       .spreads = marks_end ? SW_ALWAYS : SW_NEVER });
	set_up_links();
	make_prefixes(&prefixes, family, count);
	load_tables();
	load_kernel_routes();
	make_traffic(traffic, &prefixes, !marks_end);
	sender = must(socket(AF_PACKET, SOCK_RAW, 0), "socket");
	must(bind(sender, (struct sockaddr *)&address, sizeof(address)), "bind");
	for (int round = 0; round < ROUNDS; round++)
		for (enum choice choice = UNIFORM; choice < CHOICES; choice++)
			for (enum subject subject = BARE; subject < SUBJECTS; subject++)
				if (takes_part(subject, choice))
					measure(sender, subject, choice);
	return 0;
}
