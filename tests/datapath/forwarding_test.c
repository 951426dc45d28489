// SPDX-License-Identifier: BSD-2-Clause
/* Each verdict of the XDP and tc programs, byte for byte. */
#include "cases.h"

#define arrive(type, packet) on_link(NONE, type, packet)

static void the_primary_hop_forwards(void **state)
{
	for (unsigned int ttl = 2; ttl <= 255; ttl++)
		expect(arrive(0, to_far(ttl)), XDP_REDIRECT, on_link(0, 0, to_far(ttl - 1)),
		       forwarded_primary);
}

static void the_longest_prefix_wins(void **state)
{
	struct datagram inner = { fam->source, fam->inner, 64 },
			sent = { fam->source, fam->inner, 63 };

	rig_route(&rig, fam->inner_prefix,
		  (struct map_group){ .action = SW_FORWARD, .primary = HOPS(2) });
	rig_commit(&rig);
	expect(arrive(0, ip_packet(inner)), XDP_REDIRECT, on_link(2, 0, ip_packet(sent)),
	       forwarded_primary);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
}

static void what_is_not_ours_goes_to_the_kernel(void **state)
{
	struct frame other_mac = arrive(0, to_far(64));

	other_mac.bytes[5] ^= 2;
	rig_route(&rig, strchr(fam->far, ':') ? "8000::/1" : "128.0.0.0/1", usual_group());
	rig_commit(&rig);
	expect_untouched(other_mac, XDP_PASS, kernel_not_unicast);
	expect_untouched(arrive(ETH_P_ARP, to_far(64)), XDP_PASS, kernel_not_unicast);
	expect_untouched(arrive(ETH_P_MPLS_UC, labelled(77, 64, to_far(64))), XDP_PASS,
			 kernel_not_unicast);
	expect_untouched(arrive(0, ip_packet((struct datagram){ fam->source, fam->multicast, 64 })),
			 XDP_PASS, kernel_not_unicast);
	expect_untouched(
		arrive(0, ip_packet((struct datagram){ fam->source, fam->link_local, 64 })),
		XDP_PASS, kernel_not_unicast);
	expect_untouched(arrive(0, ip_packet((struct datagram){ fam->link_local, fam->far, 64 })),
			 XDP_PASS, kernel_not_unicast);
	expect_untouched(arrive(0, ip_packet((struct datagram){ fam->source, fam->local, 64 })),
			 XDP_PASS, kernel_not_routed);
	expect_untouched(arrive(0, ip_packet((struct datagram){ fam->source, fam->unrouted, 64 })),
			 XDP_PASS, kernel_not_routed);
	expect_untouched(arrive(0, ip_packet((struct datagram){ fam->source, fam->far, 64,
								.options = true })),
			 XDP_PASS, kernel_options);
	expect_untouched(arrive(0, ip_packet((struct datagram){ fam->source, fam->far, 64,
								.length = 1501 })),
			 XDP_PASS, kernel_too_big);
	expect_untouched(arrive(0, to_far(1)), XDP_PASS, kernel_ttl);
	expect_untouched(arrive(0, to_far(0)), XDP_PASS, kernel_ttl);
}

static void the_kernel_takes_what_xdp_cannot_send(void **state)
{
	struct frame pending = arrive(0, ip_packet((struct datagram){ fam->source, fam->far, 64,
								      .pending_checksum = true }));

	rig_port(&rig,
		 (struct map_link){ .topology = true, .areas = 1, .pending_checksums = true });
	expect_untouched(pending, XDP_PASS, kernel_offload);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
	rig.datapath.neighbours[0].path = SW_PATH_TC;
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_slow_device);
	rig.datapath.neighbours[0].path = SW_PATH_XDP_IF_PEER; /* the rig's peers have no XDP */
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_slow_device);
	rig.datapath.neighbours[0].state = SW_UNRESOLVED;
	route_far((struct map_group){ .action = SW_FORWARD, .primary = HOPS(0) });
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_unresolved);
}

static void an_old_table_or_repair_only_leaves_it_to_the_kernel(void **state)
{
	struct map_inspection found;

	/* Where swerve writes the routes, the table is good for as long as they do not change. */
	rig.datapath.settings->expires_ns = 1;
	rig_sysctl("ipv4/route/flush", 1);
	assert_true(datapath_inspect(&rig.datapath, LOOPBACK_INDEX, &(struct map_port){}, &found));
	for (enum family family = IPV4; family < FAMILIES; family++)
		rig.datapath.settings->generation[family] = found.generation[family] - 1;
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_by_mode);
	memcpy(rig.datapath.settings->generation, found.generation, sizeof(found.generation));
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
	rig.settings.beside_igp = true;
	rig_commit(&rig);
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_by_mode);
	rig.datapath.settings->expires_ns = 0;
	rig.settings.repair_only = true;
	rig_commit(&rig);
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_by_mode);
	expect(arrive(ETH_RED, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)),
	       forwarded_red);
}

static void truncated_and_broken_frames_are_never_forwarded(void **state)
{
	struct frame plain = arrive(0, to_far(64)), marked = arrive(ETH_BLUE, to_far(64));
	struct frame mpls = arrive(ETH_P_MPLS_UC, labelled(LABEL_RED, 64, to_far(64))),
		     broken = plain;

	while (--plain.size >= ETH_HLEN)
		expect_untouched(plain, XDP_PASS, kernel_malformed);
	while (--marked.size >= ETH_HLEN)
		expect_untouched(marked, XDP_DROP, drop_malformed);
	while (--mpls.size >= ETH_HLEN + 4)
		expect_untouched(mpls, XDP_DROP, drop_malformed);
	expect_untouched(mpls, XDP_PASS, kernel_not_unicast);
	broken.bytes[ETH_HLEN + (broken.bytes[ETH_HLEN] >> 4 == 4 ? 10 : 0)] ^=
		0x10; /* the checksum, or the version */
	expect_untouched(broken, XDP_PASS, kernel_malformed);
}

static void carrier_loss_is_repaired_and_remembered(void **state)
{
	struct datagram full = { fam->source, fam->far, 64, .length = 1500 },
			sent = { fam->source, fam->far, 63, .length = 1500 };
	struct map_group blue = usual_group();

	rig_carrier(&rig, 0, false);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)), repaired_red);
	expect(arrive(0, ip_packet(full)), XDP_REDIRECT, on_link(1, ETH_RED, ip_packet(sent)),
	       repaired_red);
	rig_carrier(&rig, 0, true);
	assert_true(rig.datapath.neighbours[0].lost);
	blue.blue = blue.repair[0].hops = (struct map_hops)HOPS(2);
	blue.repair[0].colour = SW_BLUE;
	route_far(blue);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(2, ETH_BLUE, to_far(63)),
	       repaired_blue);
	/* A link that is held down is still better than none. */
	rig_carrier(&rig, 2, false);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
	rig_carrier(&rig, 0, false);
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_no_repair);
	expect_tc(HOOK_REPAIR, arrive(0, to_far(63)), TC_ACT_SHOT, to_far(63), drop_no_repair);
	blue.escape_colour = SW_RED;
	blue.escape_neighbour = 3;
	route_far(blue);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(3, ETH_RED, to_far(63)), repaired_red);
}

static void the_daemons_word_is_a_second_input(void **state)
{
	rig.datapath.neighbours[0].bfd_failed[IPV6] = true;
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)), repaired_red);
	rig.datapath.neighbours[0].bfd_failed[IPV6] = false;
	rig.settings.read_carrier = false;
	rig_commit(&rig);
	rig_carrier(&rig, 0, false);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
	rig.datapath.neighbours[0].state = SW_DOWN;
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)), repaired_red);
}

static void a_colour_is_followed_to_the_end(void **state)
{
	struct frame local = ip_packet((struct datagram){ fam->source, fam->local, 64 });
	struct datagram options = { fam->source, fam->far, 64, .options = true },
			sent = { fam->source, fam->far, 63, .options = true };

	expect(arrive(ETH_BLUE, to_far(64)), XDP_REDIRECT, on_link(0, ETH_BLUE, to_far(63)),
	       forwarded_blue);
	expect(arrive(ETH_RED, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)),
	       forwarded_red);
	expect(arrive(ETH_RED, ip_packet(options)), XDP_REDIRECT,
	       on_link(1, ETH_RED, ip_packet(sent)), forwarded_red);
	expect(arrive(ETH_RED, local), XDP_PASS, arrive(0, local), unmarked);
	expect(arrive(ETH_RED, to_far(1)), XDP_PASS, arrive(0, to_far(1)), unmarked);
	expect_untouched(
		arrive(ETH_RED, ip_packet((struct datagram){ fam->source, fam->unrouted, 64 })),
		XDP_DROP, drop_no_route);
	expect_untouched(
		arrive(ETH_RED, ip_packet((struct datagram){ fam->source, fam->multicast, 64 })),
		XDP_DROP, drop_malformed);
	rig_carrier(&rig, 0, false);
	expect_untouched(arrive(ETH_BLUE, to_far(64)), XDP_DROP, drop_colour_dead);
}

static void a_colour_ends_at_an_exit_or_an_area_border(void **state)
{
	struct map_group group = usual_group();

	group.red_exits = true;
	route_far(group);
	expect(arrive(ETH_RED, to_far(64)), XDP_REDIRECT, on_link(1, 0, to_far(63)), island_exits);
	group.area = 1;
	route_far(group);
	expect(arrive(ETH_RED, to_far(64)), XDP_PASS, arrive(0, to_far(64)), unmarked);
}

static void a_kernel_route_gets_plain_packets_only(void **state)
{
	struct map_group group = usual_group();

	group.action = SW_KERNEL_ROUTE;
	route_far(group);
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_not_routed);
	expect(arrive(ETH_RED, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)),
	       forwarded_red);
}

static void marks_and_tunnels_count_only_on_topology_links(void **state)
{
	rig_port(&rig, (struct map_link){});
	expect_untouched(arrive(ETH_RED, to_far(64)), XDP_PASS, kernel_not_unicast);
	expect_untouched(arrive(ETH_P_MPLS_UC, labelled(LABEL_RED, 64, to_far(64))), XDP_PASS,
			 kernel_not_unicast);
	expect_untouched(arrive(0, tunnelled(OTHER_ROUTER, RIG_SELF, 250, to_far(64))), XDP_PASS,
			 kernel_not_routed);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
}

static void the_mpls_mark(void **state)
{
	struct frame local = ip_packet((struct datagram){ fam->source, fam->local, 64 });
	struct frame big = arrive(
		0, ip_packet((struct datagram){ fam->source, fam->far, 64, .length = 1497 }));
	struct frame red = on_link(1, ETH_P_MPLS_UC, labelled(LABEL_RED, 63, to_far(63)));

	expect(arrive(ETH_P_MPLS_UC, labelled(LABEL_RED, 64, to_far(64))), XDP_REDIRECT, red,
	       forwarded_red);
	expect(arrive(ETH_P_MPLS_UC, labelled(LABEL_BLUE, 64, local)), XDP_PASS, arrive(0, local),
	       unmarked);
	rig.settings.mark = SW_MARK_MPLS;
	rig_commit(&rig);
	rig_carrier(&rig, 0, false);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, red, repaired_red);
	expect_tc(HOOK_REPAIR, arrive(0, to_far(63)), TC_ACT_REDIRECT, red, repaired_red);
	expect(arrive(ETH_RED, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)),
	       forwarded_red);
	expect_untouched(big, XDP_PASS, kernel_too_big);
	expect_tc(HOOK_REPAIR, big, TC_ACT_SHOT, big, too_big);
}

static struct map_group with_repair(enum map_repair_kind kind)
{
	struct map_group group = usual_group();

	group.repair[0] = (struct map_repair){ .kind = kind, .spare = SW_RED, .hops = HOPS(2) };
	if (kind == SW_REMOTE_LFA)
		memcpy(group.repair[0].tunnel, (uint8_t[]){ 198, 18, 0, 9 }, 4);
	return group;
}

static void an_lfa_has_mrt_behind_it(void **state)
{
	route_far(with_repair(SW_LFA));
	rig_carrier(&rig, 0, false);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(2, 0, to_far(63)), repaired_lfa);
	rig_carrier(&rig, 2, false);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)), repaired_red);
}

static void a_dead_neighbour_on_a_live_lan_has_its_own_colour(void **state)
{
	struct map_group group = with_repair(SW_LFA);

	group.repair[0].around_neighbour = SW_RED;
	route_far(group);
	rig.datapath.neighbours[0].state = SW_SILENT;
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)), repaired_red);
	rig_carrier(&rig, 0, false);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(2, 0, to_far(63)), repaired_lfa);
}

static void a_remote_lfa_wraps_what_fits_and_only_once(void **state)
{
	struct datagram big = { fam->source, fam->far, 64, .length = 1481 },
			sent = { fam->source, fam->far, 63, .length = 1481 };
	struct map_group router = with_repair(SW_REMOTE_LFA);
	struct frame wrapped = on_link(2, 0, tunnelled(RIG_SELF, PQ_NODE, 255, to_far(63)));

	route_far(router);
	router.is_router = true;
	rig_route(&rig, OTHER_ROUTER "/32", router);
	rig_commit(&rig);
	rig_carrier(&rig, 0, false);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, wrapped, repaired_rlfa);
	expect_tc(HOOK_REPAIR, arrive(0, to_far(63)), TC_ACT_REDIRECT, wrapped, repaired_rlfa);
	expect(arrive(0, ip_packet(big)), XDP_REDIRECT, on_link(1, ETH_RED, ip_packet(sent)),
	       repaired_red);
	expect(arrive(0, tunnelled(PQ_NODE, OTHER_ROUTER, 250, to_far(64))), XDP_REDIRECT,
	       on_link(1, ETH_RED, tunnelled(PQ_NODE, OTHER_ROUTER, 249, to_far(64))),
	       repaired_red);
}

static void a_tunnel_is_unwrapped_only_from_a_router(void **state)
{
	struct frame local = ip_packet((struct datagram){ fam->source, fam->local, 64 });
	struct frame foreign = ip_packet((struct datagram){ fam->source, fam->unrouted, 64 });
	struct frame wrapped = tunnelled(OTHER_ROUTER, RIG_SELF, 250, to_far(64));

	expect(arrive(0, wrapped), XDP_REDIRECT, on_link(0, 0, to_far(63)), unwrapped);
	expect(arrive(ETH_BLUE, wrapped), XDP_REDIRECT, on_link(0, 0, to_far(63)), unwrapped);
	expect(arrive(0, tunnelled(OTHER_ROUTER, RIG_SELF, 250, local)), XDP_PASS, arrive(0, local),
	       unwrapped);
	expect_untouched(arrive(0, tunnelled("10.5.0.5", RIG_SELF, 250, to_far(64))), XDP_PASS,
			 kernel_not_routed);
	expect_untouched(arrive(0, tunnelled(OTHER_ROUTER, RIG_SELF, 250, foreign)), XDP_PASS,
			 kernel_not_routed);
}

static void the_operators_own_tunnels_are_the_kernels(void **state)
{
	struct frame numbered = tunnelled(OTHER_ROUTER, RIG_SELF, 255, to_far(64));
	uint16_t sum;

	expect_untouched(arrive(0, tunnelled(OTHER_ROUTER, RIG_SELF, 64, to_far(64))), XDP_PASS,
			 kernel_not_routed);
	numbered.bytes[4] = 0x53;
	numbered.bytes[10] = numbered.bytes[11] = 0;
	sum = internet_checksum(numbered.bytes, 20);
	memcpy(numbered.bytes + 10, &sum, sizeof(sum));
	expect_untouched(arrive(0, numbered), XDP_PASS, kernel_not_routed);
}

static void tc_does_the_same_on_the_slow_path(void **state)
{
	struct frame local =
		ip_packet((struct datagram){ fam->source, fam->local, 64, .length = 1400 });

	expect_tc(HOOK_INGRESS, arrive(ETH_RED, to_far(64)), TC_ACT_REDIRECT,
		  on_link(1, ETH_RED, to_far(63)), forwarded_red);
	expect_tc(HOOK_INGRESS, arrive(ETH_P_MPLS_UC, labelled(LABEL_RED, 64, local)),
		  TC_ACT_REDIRECT, arrive(0, local), unmarked);
	expect_tc(HOOK_INGRESS, arrive(0, tunnelled(OTHER_ROUTER, RIG_SELF, 250, to_far(64))),
		  TC_ACT_REDIRECT, on_link(0, 0, to_far(63)), unwrapped);
	expect_tc(HOOK_REPAIR, arrive(0, to_far(1)), TC_ACT_REDIRECT, on_link(0, 0, to_far(1)),
		  forwarded_primary);
	expect_tc(HOOK_REPAIR, arrive(0, local), TC_ACT_SHOT, local, drop_no_route);
}

static void egress_diverts_only_after_a_failure(void **state)
{
	struct frame leaving = on_link(0, 0, to_far(63)), out;

	assert_int_equal(rig_run(&rig, HOOK_EGRESS, &leaving, &out, 1), (uint32_t)TC_ACT_UNSPEC);
	rig_carrier(&rig, 0, false);
	/* Its source address is not the port's, so it is from a device on top. */
	assert_int_equal(rig_run(&rig, HOOK_EGRESS, &leaving, &out, 1), (uint32_t)TC_ACT_UNSPEC);
	memcpy(leaving.bytes + ETH_ALEN, router_mac, ETH_ALEN);
	expect_tc(HOOK_EGRESS, leaving, TC_ACT_REDIRECT, leaving, host_diverted);
}

static uint32_t hop_of(struct datagram datagram)
{
	struct frame frame = arrive(0, ip_packet(datagram));

	assert_int_equal(rig_run(&rig, HOOK_XDP, &frame, &frame, 1), XDP_REDIRECT);
	return frame.bytes[5];
}

static void repair_over_three_hops(int hash_policy)
{
	rig_sysctl(strchr(fam->far, ':') ? "ipv6/fib_multipath_hash_policy" :
					   "ipv4/fib_multipath_hash_policy",
		   hash_policy);
	route_far((struct map_group){ .action = SW_FORWARD,
				      .multipath = true,
				      .primary = HOPS(0),
				      .repair[0] = { .kind = SW_LFA, .hops = HOPS(1, 2, 3) } });
	rig_carrier(&rig, 0, false);
}

static void a_repair_spreads_flows_by_the_kernels_hash_policy(void **state)
{
	uint32_t load[RIG_NEIGHBOURS] = {}, without_ports;

	repair_over_three_hops(1);
	without_ports = hop_of((struct datagram){ fam->source, fam->far, 64, .fragment = 0x2000 });
	for (uint16_t port = 0; port < 600; port++) {
		uint32_t hop =
			hop_of((struct datagram){ fam->source, fam->far, 64, .source_port = port });

		load[hop]++;
		assert_int_equal(hop_of((struct datagram){ fam->source, fam->far, 9,
							   .source_port = port, .length = 300 }),
				 hop);
		assert_int_equal(
			hop_of((struct datagram){ fam->source, fam->far, 64, .source_port = port,
						  .fragment = 1 + port }),
			without_ports);
	}
	for (uint32_t hop = 1; hop < RIG_NEIGHBOURS; hop++)
		assert_in_range(load[hop], 150, 250);
	repair_over_three_hops(0);
	for (uint16_t port = 0; port < 50; port++)
		assert_int_equal(
			hop_of((struct datagram){ fam->source, fam->far, 64, .source_port = port }),
			without_ports);
}

static void a_failed_hop_of_a_repair_moves_only_its_own_flows(void **state)
{
	struct datagram flow = { fam->source, fam->far, 64 };
	uint32_t before[600], moved = 0;

	repair_over_three_hops(1);
	for (flow.source_port = 0; flow.source_port < ARRAY_SIZE(before); flow.source_port++)
		before[flow.source_port] = hop_of(flow);
	rig_carrier(&rig, 2, false);
	for (flow.source_port = 0; flow.source_port < ARRAY_SIZE(before); flow.source_port++) {
		uint32_t hop = hop_of(flow);

		assert_int_equal(hop != before[flow.source_port], before[flow.source_port] == 2);
		moved += hop != before[flow.source_port];
	}
	assert_in_range(moved, 150, 250);
}

/* The far address answers each client, and a router on the way finds the answer too big. */
static void an_icmp_error_takes_the_repair_of_its_flow(void **state)
{
	bool ipv6 = strchr(fam->far, ':');
	uint32_t used = 0;

	repair_over_three_hops(0);
	for (uint32_t i = 1; i <= 50; i++) {
		struct frame error = { 8, { ipv6 ? 2 : 3, ipv6 ? 0 : 4 } }, answer;
		char client[48];
		uint32_t hop;

		FORMAT(client, "%s%u", fam->source, i);
		answer = ip_packet((struct datagram){ fam->far, client, 60 });
		memcpy(error.bytes + error.size, answer.bytes, answer.size);
		error.size += answer.size;
		hop = hop_of((struct datagram){ client, fam->far, 64 });
		assert_int_equal(hop_of((struct datagram){ fam->unrouted, fam->far, 64,
							   ipv6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP,
							   .payload = &error }),
				 hop);
		used |= 1U << hop;
	}
	assert_int_equal(used, 0xe);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_BOTH_FAMILIES(the_primary_hop_forwards),
		IN_BOTH_FAMILIES(the_longest_prefix_wins),
		IN_BOTH_FAMILIES(what_is_not_ours_goes_to_the_kernel),
		IN_BOTH_FAMILIES(the_kernel_takes_what_xdp_cannot_send),
		IN_BOTH_FAMILIES(an_old_table_or_repair_only_leaves_it_to_the_kernel),
		IN_BOTH_FAMILIES(truncated_and_broken_frames_are_never_forwarded),
		IN_BOTH_FAMILIES(carrier_loss_is_repaired_and_remembered),
		IN_BOTH_FAMILIES(the_daemons_word_is_a_second_input),
		IN_BOTH_FAMILIES(a_colour_is_followed_to_the_end),
		IN_BOTH_FAMILIES(a_colour_ends_at_an_exit_or_an_area_border),
		IN_BOTH_FAMILIES(a_kernel_route_gets_plain_packets_only),
		IN_BOTH_FAMILIES(marks_and_tunnels_count_only_on_topology_links),
		IN_BOTH_FAMILIES(the_mpls_mark),
		IN_BOTH_FAMILIES(an_lfa_has_mrt_behind_it),
		IN_BOTH_FAMILIES(a_dead_neighbour_on_a_live_lan_has_its_own_colour),
		IN_BOTH_FAMILIES(a_remote_lfa_wraps_what_fits_and_only_once),
		IN_BOTH_FAMILIES(a_tunnel_is_unwrapped_only_from_a_router),
		IN_BOTH_FAMILIES(the_operators_own_tunnels_are_the_kernels),
		IN_BOTH_FAMILIES(tc_does_the_same_on_the_slow_path),
		IN_BOTH_FAMILIES(egress_diverts_only_after_a_failure),
		IN_BOTH_FAMILIES(a_repair_spreads_flows_by_the_kernels_hash_policy),
		IN_BOTH_FAMILIES(a_failed_hop_of_a_repair_moves_only_its_own_flows),
		IN_BOTH_FAMILIES(an_icmp_error_takes_the_repair_of_its_flow),
	};

	return run_with_rig("forwarding", tests, ARRAY_SIZE(tests));
}
