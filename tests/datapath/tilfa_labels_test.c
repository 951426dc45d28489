// SPDX-License-Identifier: BSD-2-Clause
/* TI-LFA's labels, byte for byte. */
#include "cases.h"
#include "dataplane/too_big.h"

enum {
	ONWARD, /* by slot 2 */
	DIRECT, /* by slot 1 */
	TO_THIS_ROUTER,
};

/* Its repair has the label ONWARD, and starts by slot 3. */
static struct map_group segment_group(enum map_colour colour)
{
	static const struct map_label table[LABELS] = {
		[ONWARD] = { SW_LABEL_SWAP, HOPS(2), true, true },
		[DIRECT] = { SW_LABEL_SWAP, HOPS(1), true, true },
		[TO_THIS_ROUTER] = { SW_LABEL_END, {}, true, true }
	};
	struct map_group group = labelled_group();
	struct error err;

	assert_ok(datapath_write_labels(&rig.datapath, GENERATION, table, LABELS, &err), err);
	group.repair[0] = (struct map_repair){ SW_TILFA, colour, .hops = HOPS(3),
					       .generation = GENERATION, .label = ONWARD };
	group.direct[0] = (struct map_direct){ true, GENERATION, .label = DIRECT };
	return group;
}

static struct frame sized(uint8_t ttl, uint16_t length)
{
	return ip_packet((struct datagram){ fam->source, fam->far, ttl, .length = length });
}

static struct frame arriving(uint16_t type, uint32_t label, struct frame packet)
{
	return on_link(NONE, type, with_label(OWN_BASE + label, packet));
}

static struct frame leaving(uint32_t slot, uint16_t type, uint32_t label, struct frame packet)
{
	return on_link(slot, type, with_label(BASE_AT(slot) + label, packet));
}

/* Too short to hold its label, and as large as the MTU. */
#define length_each(length) for (uint16_t length = 48; length <= 1500; length += 1452)

static void packets_of_every_size_take_the_repairs_own_hop(void **state)
{
	rig_carrier(&rig, 0, false);
	length_each(length) {
		route_far(segment_group(SW_BLUE));
		expect(on_link(NONE, 0, sized(64, length)), XDP_REDIRECT,
		       leaving(3, ETH_BLUE, ONWARD, sized(63, length)), repaired_tilfa);
		route_far(segment_group(SW_RED));
		expect_tc(HOOK_REPAIR, on_link(NONE, 0, sized(64, length)), TC_ACT_REDIRECT,
			  leaving(3, ETH_RED, ONWARD, sized(64, length)), repaired_tilfa);
	}
	assert_int_equal(leaving(3, ETH_BLUE, ONWARD, sized(63, 1500)).size, ETH_HLEN + 1500);
}

static void a_segment_passes_an_owner_and_is_not_repaired(void **state)
{
	segment_group(SW_BLUE);
	route_far((struct map_group){ .action = SW_DELIVER, .owned = true });
	expect(arriving(ETH_BLUE, ONWARD, to_far(9)), XDP_REDIRECT,
	       leaving(2, ETH_BLUE, ONWARD, to_far(8)), forwarded_tilfa);
	route_far(segment_group(SW_BLUE));
	rig_carrier(&rig, 2, false);
	expect_untouched(arriving(ETH_BLUE, ONWARD, to_far(9)), XDP_DROP, drop_colour_dead);
}

static void at_its_end_a_blue_packet_is_like_any_other(void **state)
{
	struct map_group tunnelling = segment_group(SW_BLUE), small = tunnelling;

	tunnelling.repair[0] =
		(struct map_repair){ SW_REMOTE_LFA, .hops = HOPS(2), .tunnel = { 198, 18, 0, 9 } };
	small.mtu = 1400;
	length_each(length) {
		struct frame in = arriving(ETH_BLUE, TO_THIS_ROUTER, sized(9, length));

		route_far(segment_group(SW_BLUE));
		expect(in, XDP_REDIRECT, on_link(0, 0, sized(8, length)), released);
		expect_tc(HOOK_INGRESS, in, TC_ACT_REDIRECT, on_link(0, 0, sized(8, length)),
			  forwarded_primary);
		expect(arriving(ETH_BLUE, TO_THIS_ROUTER, sized(1, length)), XDP_PASS,
		       on_link(NONE, 0, sized(1, length)), kernel_ttl);
		route_far((struct map_group){ .action = SW_DELIVER });
		expect(in, XDP_PASS, on_link(NONE, 0, sized(9, length)), unmarked);
	}
	route_far(small);
	expect(arriving(ETH_BLUE, TO_THIS_ROUTER, sized(9, 1500)), XDP_PASS,
	       on_link(NONE, 0, sized(9, 1500)), kernel_too_big);
	/* The label must be out of the header before that goes into a tunnel. */
	route_far(tunnelling);
	rig_carrier(&rig, 0, false);
	expect(arriving(ETH_BLUE, TO_THIS_ROUTER, sized(9, 100)), XDP_REDIRECT,
	       on_link(2, 0, tunnelled(RIG_SELF, PQ_NODE, 255, sized(8, 100))), repaired_rlfa);
}

static void and_a_red_one_takes_its_destinations_label(void **state)
{
	struct map_group without = segment_group(SW_RED);

	route_far(without);
	length_each(length)
		expect(arriving(ETH_RED, TO_THIS_ROUTER, sized(9, length)), XDP_REDIRECT,
		       leaving(1, ETH_BLUE, DIRECT, sized(8, length)), forwarded_tilfa);
	without.direct[0].exists = false;
	route_far(without);
	expect(arriving(ETH_RED, TO_THIS_ROUTER, to_far(9)), XDP_REDIRECT, on_link(0, 0, to_far(8)),
	       released);
}

/* The repairing router may have learned before this one that all have the newest trees. */
static void that_label_is_of_the_packets_own_generation(void **state)
{
	struct map_group group = segment_group(SW_RED);
	struct frame in = arriving(ETH_RED, TO_THIS_ROUTER, to_far(9));

	group.direct[1] = (struct map_direct){ true, GENERATION, GENERATION + 1, .label = ONWARD };
	route_far(group);
	expect(in, XDP_REDIRECT, leaving(2, ETH_BLUE, ONWARD, to_far(8)), forwarded_tilfa);
	group.direct[1].generation = GENERATION + 2;
	route_far(group);
	expect(in, XDP_REDIRECT, leaving(1, ETH_BLUE, DIRECT, to_far(8)), forwarded_tilfa);
}

static struct frame in_final_tunnel(const char *from, const char *to, struct frame packet)
{
	struct frame outer = tunnelled(from, to, 255, packet);
	uint16_t sum;

	outer.bytes[5] = 128;
	outer.bytes[10] = outer.bytes[11] = 0;
	sum = internet_checksum(outer.bytes, 20);
	memcpy(outer.bytes + 10, &sum, sizeof(sum));
	return outer;
}

static void a_final_tunnel_ends_in_that_label_too(void **state)
{
	struct map_group group = segment_group(SW_BLUE);
	struct frame in = on_link(NONE, 0, in_final_tunnel(PQ_NODE, RIG_SELF, sized(9, 100)));

	group.repair[0] = (struct map_repair){ SW_TILFA, .hops = HOPS(2),
					       .tunnel = { 198, 18, 0, 9 }, .final_tunnel = true };
	route_far(group);
	rig_carrier(&rig, 0, false);
	expect(on_link(NONE, 0, sized(9, 100)), XDP_REDIRECT,
	       on_link(2, 0, in_final_tunnel(RIG_SELF, PQ_NODE, sized(8, 100))), repaired_tilfa);
	expect(in, XDP_REDIRECT, leaving(1, ETH_BLUE, DIRECT, sized(8, 100)), forwarded_tilfa);
	rig_carrier(&rig, 1, false);
	expect_untouched(in, XDP_DROP, drop_colour_dead);
}

static void a_parallel_link_comes_first_while_it_lives(void **state)
{
	struct map_group group = segment_group(SW_BLUE);

	group.shortcut[0].parallel = (struct map_repair){ SW_LFA, .hops = HOPS(1) };
	route_far(group);
	rig_carrier(&rig, 0, false);
	expect(on_link(NONE, 0, to_far(9)), XDP_REDIRECT, on_link(1, 0, to_far(8)), repaired_lfa);
	rig_carrier(&rig, 1, false);
	expect(on_link(NONE, 0, to_far(9)), XDP_REDIRECT, leaving(3, ETH_BLUE, ONWARD, to_far(8)),
	       repaired_tilfa);
}

static void the_second_repair_is_taken_while_its_witness_has_carrier(void **state)
{
	struct map_group group = segment_group(SW_BLUE);

	group.shortcut[0] =
		(struct map_shortcut){ .second = { SW_LFA, .hops = HOPS(2) }, .witness = 1 };
	route_far(group);
	rig_carrier(&rig, 0, false);
	expect(on_link(NONE, 0, to_far(9)), XDP_REDIRECT, on_link(2, 0, to_far(8)), repaired_lfa);
	rig_carrier(&rig, 1, false);
	expect(on_link(NONE, 0, to_far(9)), XDP_REDIRECT, leaving(3, ETH_BLUE, ONWARD, to_far(8)),
	       repaired_tilfa);
}

static void a_rehearsal_takes_the_repair_of_a_healthy_hop(void **state)
{
	struct frame in = on_link(NONE, 0, to_far(9));

	route_far(segment_group(SW_BLUE));
	expect_tc(HOOK_REPAIR, in, TC_ACT_REDIRECT, on_link(0, 0, to_far(9)), forwarded_primary);
	memcpy(in.bytes, (uint8_t[])REHEARSAL_MAC, ETH_ALEN);
	expect_tc(HOOK_REPAIR, in, TC_ACT_REDIRECT, leaving(3, ETH_BLUE, ONWARD, to_far(9)),
		  repaired_tilfa);
	expect_untouched(in, XDP_PASS, kernel_not_unicast);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_BOTH_FAMILIES(packets_of_every_size_take_the_repairs_own_hop),
		IN_BOTH_FAMILIES(a_segment_passes_an_owner_and_is_not_repaired),
		IN_BOTH_FAMILIES(at_its_end_a_blue_packet_is_like_any_other),
		IN_BOTH_FAMILIES(and_a_red_one_takes_its_destinations_label),
		IN_BOTH_FAMILIES(that_label_is_of_the_packets_own_generation),
		IN_BOTH_FAMILIES(a_final_tunnel_ends_in_that_label_too),
		IN_BOTH_FAMILIES(a_parallel_link_comes_first_while_it_lives),
		IN_BOTH_FAMILIES(the_second_repair_is_taken_while_its_witness_has_carrier),
		IN_BOTH_FAMILIES(a_rehearsal_takes_the_repair_of_a_healthy_hop),
	};

	return run_with_rig("segments", tests, ARRAY_SIZE(tests));
}
