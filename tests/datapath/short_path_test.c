// SPDX-License-Identifier: BSD-2-Clause
/* The short path against the general one: for any frame and any state, they do the very same. */
#include <bpf/bpf.h>
#include <time.h>

#include "cases.h"

struct result {
	uint32_t verdict;
	struct frame frame;
	struct map_counters counted;
	struct map_sent sent[RIG_NEIGHBOURS];
};

static void read_counts(struct result *result)
{
	result->counted = rig_counters(&rig);
	for (uint32_t slot = 0; slot < RIG_NEIGHBOURS; slot++)
		datapath_sum(&rig.datapath, MAP_SENT, slot, &result->sent[slot],
			     sizeof(*result->sent));
}

static void subtract(void *from, const void *before, size_t size)
{
	for (size_t i = 0; i < size / sizeof(uint64_t); i++)
		((uint64_t *)from)[i] -= ((const uint64_t *)before)[i];
}

static struct result run(const struct frame *in)
{
	struct result before, after;

	read_counts(&before);
	after.verdict = rig_run(&rig, HOOK_XDP, in, &after.frame, 1);
	read_counts(&after);
	subtract(&after.counted, &before.counted, sizeof(after.counted));
	subtract(after.sent, before.sent, sizeof(after.sent));
	return after;
}

/* With no findings for this tick, a frame takes the general path. That makes new ones. */
static struct result run_general(const struct frame *in)
{
	memset(rig.datapath.front_ports[LOOPBACK_INDEX].found, 0, 2 * sizeof(struct map_findings));
	return run(in);
}

static long tick(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
	return now.tv_nsec;
}

/* Only the general path reads the group. Without it, that path has no route. */
static bool is_sent_without_its_group(const struct frame *in)
{
	struct map_group *groups = rig.tables.arrays[TABLE_GROUPS].at;
	struct map_group *group, kept;
	struct prefix prefix;
	uint64_t sent;
	long then;

	prefix_parse(fam->prefix, &prefix);
	group = &groups[tables_group_of(
		&rig.tables, prefix_node(&rig.tree, prefix_find(&rig.tree, &prefix))->nexthop)];
	kept = *group;
	do {
		then = tick();
		run_general(in);
		group->action = SW_NO_ROUTE;
		group->primary.neighbour[0] = NEIGHBOUR_SLOTS - 1;
		sent = run(in).counted.forwarded_primary;
		*group = kept;
	} while (tick() != then);
	return sent;
}

static void the_common_packet_takes_the_short_path(void **state)
{
	struct frame frame = on_link(NONE, 0, to_far(64)), padded;

	assert_true(is_sent_without_its_group(&frame));
	rig.datapath.settings->expires_ns = now_ns() + 60 * NS_PER_S;
	rig_port(&rig, (struct map_link){ .topology = true, .pending_checksums = true });
	assert_true(is_sent_without_its_group(&frame));
	if (!strchr(fam->far, ':')) {
		padded = on_link(
			NONE, 0,
			ip_packet((struct datagram){ fam->source, fam->far, 9, .length = 40 }));
		padded.size = ETH_ZLEN;
		assert_true(is_sent_without_its_group(&padded));
		/* A veth would not pad it again. */
		run_general(&padded);
		rig.datapath.front_ports[LOOPBACK_INDEX].link.veth = true;
		assert_int_equal(run(&padded).counted.kernel_by_host, 1);
		rig.datapath.front_ports[LOOPBACK_INDEX].link.veth = false;
	}
	frame = on_link(NONE, 0,
			ip_packet((struct datagram){ fam->source, fam->far, 9, .options = true }));
	assert_false(is_sent_without_its_group(&frame));
}

/* The general path has just sent one, so all that it remembers says "healthy". */
static void the_very_next_packet_sees_a_lost_carrier(void **state)
{
	struct frame frame = on_link(NONE, 0, to_far(64));
	struct result result;
	long then;

	do {
		assert_int_equal(
			datapath_set_device(&rig.datapath, 0, rig.datapath.neighbours[0].ifindex),
			0);
		rig.datapath.neighbours[0].lost = false;
		rig_carrier(&rig, 3, false);
		then = tick();
		assert_int_equal(run_general(&frame).counted.forwarded_primary, 1);
		datapath_set_device(&rig.datapath, 0, rig.datapath.neighbours[3].ifindex);
		result = run(&frame);
	} while (tick() != then);
	datapath_set_device(&rig.datapath, 0, rig.datapath.neighbours[0].ifindex);
	assert_int_equal(result.counted.repaired_red, 1);
	assert_true(rig.datapath.neighbours[0].lost);
}

static void a_port_behind_anothers_front_entry_works_alike(void **state)
{
	struct map_port rival = { .ifindex = LOOPBACK_INDEX + FRONT_PORTS };
	struct frame frame = on_link(NONE, 0, to_far(64));

	port_map_delete(&rig.datapath, LOOPBACK_INDEX);
	assert_int_equal(run(&frame).verdict, XDP_PASS);
	assert_int_equal(port_map_write(&rig.datapath, &rival), 0);
	assert_int_equal(run(&frame).verdict, XDP_PASS);
	rig_port(&rig, (struct map_link){ .topology = true });
	assert_int_equal(rig.datapath.front_ports[LOOPBACK_INDEX].ifindex, rival.ifindex);
	for (int i = 0; i < 3; i++)
		expect(frame, XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
	port_map_delete(&rig.datapath, LOOPBACK_INDEX);
	assert_int_equal(rig.datapath.front_ports[LOOPBACK_INDEX].ifindex, rival.ifindex);
	assert_int_equal(run(&frame).verdict, XDP_PASS);
	port_map_delete(&rig.datapath, rival.ifindex);
}

static bool seldom(uint64_t *seed)
{
	return !draw(seed, 24);
}

static const char *odd_address(uint64_t *seed, const char *usual)
{
	static const char *const odd[FAMILIES][8] = {
		{ "0.1.2.3", "127.0.0.1", "169.254.1.1", "169.253.1.1", "224.0.0.5", "240.0.0.1",
		  "255.255.255.255", RIG_SELF },
		{ "::", "::1", "fe80::1", "fec0::1", "ff02::1", "64:ff9b::1", "fd00::1",
		  "2001:db8:ff::1" }
	};

	return draw(seed, 8) ? usual : odd[!!strchr(usual, ':')][draw(seed, 8)];
}

static struct frame odd_frame(uint64_t *seed)
{
	static const uint8_t protocols[] = { 0, 0, 0, IPPROTO_TCP, IPPROTO_ICMP, IPPROTO_IPIP };
	struct frame frame =
		on_link(NONE, 0,
			ip_packet((struct datagram){
				odd_address(seed, fam->source), odd_address(seed, fam->far),
				draw(seed, 8) ? 200 : draw(seed, 3),
				protocols[draw(seed, ARRAY_SIZE(protocols))],
				.length = draw(seed, 2) ? (strchr(fam->far, ':') ? 48 : 36) +
								  draw(seed, 16) :
							  1390 + draw(seed, 120),
				.fragment = draw(seed, 4) * 0x2000, .options = seldom(seed),
				.pending_checksum = !draw(seed, 8) }));

	if (!draw(seed, 6))
		frame.bytes[draw(seed, ETH_HLEN + 40)] ^= 1 << draw(seed, 8);
	if (!draw(seed, 8))
		frame.size = draw(seed, 2) ? ETH_ZLEN : frame.size + 4 - draw(seed, 9);
	return frame;
}

static void odd_route(uint64_t *seed)
{
	struct map_group group = labelled_group();

	group.action = seldom(seed) ? SW_DELIVER + draw(seed, 2) : SW_FORWARD;
	group.is_router = !draw(seed, 4);
	group.mtu = seldom(seed) ? 1400 : 0;
	group.under_local_route = seldom(seed);
	group.carried = seldom(seed);
	group.held = seldom(seed);
	group.by_kernel = seldom(seed);
	group.last_hops = draw(seed, 2);
	if (seldom(seed))
		group.primary = (struct map_hops)HOPS(0, 2);
	rig_route(&rig, strchr(fam->far, ':') ? "::/0" : "0.0.0.0/0", group);
	rig.settings.repair_only = seldom(seed);
	rig.settings.disregard_host = !draw(seed, 4);
	rig.settings.read_carrier = !seldom(seed);
	rig.settings.beside_igp = true;
	route_far(group);
}

static struct map_neighbour odd_neighbour(uint64_t *seed, struct map_neighbour neighbour)
{
	neighbour.state = draw(seed, 8) ? SW_UP : draw(seed, SW_AVOIDED + 1);
	neighbour.path = draw(seed, 8) ? SW_PATH_XDP : draw(seed, SW_PATH_XDP_IF_PEER + 1);
	neighbour.mtu = seldom(seed) ? 1400 : 1500;
	neighbour.ifindex = seldom(seed) ? LOOPBACK_INDEX : neighbour.ifindex;
	neighbour.has_lower = seldom(seed);
	neighbour.lost = seldom(seed);
	neighbour.bfd_failed[draw(seed, 2)] = seldom(seed);
	neighbour.no_transit = seldom(seed) ? 1 + draw(seed, 3) : 0;
	return neighbour;
}

static void odd_host(uint64_t *seed)
{
	static const char *const knobs[] = { "ipv4/conf/lo/rp_filter", "ipv4/ip_forward_use_pmtu",
					     "ipv6/conf/all/proxy_ndp",
					     "ipv4/fib_multipath_hash_policy" };
	uint32_t chosen = draw(seed, 3 * ARRAY_SIZE(knobs));

	for (uint32_t i = 0; i < ARRAY_SIZE(knobs); i++)
		rig_sysctl(knobs[i], i == chosen);
	rig_sysctl("ipv6/conf/near0/mtu", draw(seed, 6) ? 1500 : 1400);
	rig_carrier(&rig, 0, draw(seed, 6));
}

static void compare(uint64_t *seed, struct map_neighbour healthy, struct map_counters *all)
{
	struct frame lead = on_link(NONE, 0, to_far(64)), frame = odd_frame(seed);
	struct map_neighbour odd = odd_neighbour(seed, healthy);
	struct result general, either;
	long then;

	rig_port(&rig, (struct map_link){ .topology = draw(seed, 4),
					  .pending_checksums = draw(seed, 2),
					  .veth = draw(seed, 2),
					  .coalesced = seldom(seed),
					  .generic = seldom(seed) });
	rig.datapath.settings->expires_ns =
		seldom(seed) ? 1 : draw(seed, 2) * (now_ns() + 60 * NS_PER_S);
	rig.datapath.neighbours[0] = odd;
	general = run_general(&frame);
	/* The neighbour changes after the findings are made, as it does in a failure. */
	do {
		then = tick();
		rig.datapath.neighbours[0] = healthy;
		run_general(&lead);
		rig.datapath.neighbours[0] = odd;
		either = run(&frame);
	} while (tick() != then);
	assert_int_equal(either.verdict, general.verdict);
	assert_int_equal(either.frame.size, general.frame.size);
	assert_memory_equal(either.frame.bytes, general.frame.bytes, general.frame.size);
	assert_memory_equal(&either.counted, &general.counted, sizeof(general.counted));
	assert_memory_equal(either.sent, general.sent, sizeof(general.sent));
	all->forwarded_primary += general.counted.forwarded_primary;
	all->repaired_red += general.counted.repaired_red;
	all->kernel_by_host += general.counted.kernel_by_host;
}

static void both_paths_agree_on_odd_frames_in_odd_states(void **state)
{
	struct map_neighbour healthy = rig.datapath.neighbours[0];
	struct interfaces host = {};
	struct map_counters all = {};
	uint64_t seed = 3;

	assert_true(vec_add(&host.addresses,
			    (typeof(*host.addresses.at)){ .local = { 4, { 198, 18, 0, 1 } } }));
	datapath_set_local_sources(&rig.datapath, &host);
	vec_free(&host.addresses);
	for (uint32_t round = 0; round < 120; round++) {
		if (round % 4 == 0)
			odd_host(&seed);
		odd_route(&seed);
		for (uint32_t i = 0; i < 150; i++)
			compare(&seed, healthy, &all);
	}
	assert_true(all.forwarded_primary > 1000 && all.repaired_red > 500 &&
		    all.kernel_by_host > 200);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_BOTH_FAMILIES(the_common_packet_takes_the_short_path),
		IN_BOTH_FAMILIES(the_very_next_packet_sees_a_lost_carrier),
		IN_BOTH_FAMILIES(a_port_behind_anothers_front_entry_works_alike),
		IN_BOTH_FAMILIES(both_paths_agree_on_odd_frames_in_odd_states),
	};

	return run_with_rig("short path", tests, ARRAY_SIZE(tests));
}
