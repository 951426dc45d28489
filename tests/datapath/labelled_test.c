// SPDX-License-Identifier: BSD-2-Clause
/* Labels and hellos, byte for byte. */
#include "cases.h"
#include "core/hello.h"

static struct frame sized(uint8_t ttl, uint16_t length)
{
	return ip_packet(
		(struct datagram){ fam->source, fam->far, ttl, .tos = 0xb9, .length = length });
}

static struct frame arriving(uint32_t label, struct frame packet)
{
	return on_link(NONE, ETH_RED, with_label(OWN_BASE + label, packet));
}

static struct frame leaving(uint32_t slot, uint32_t label, struct frame packet)
{
	return on_link(slot, ETH_RED, with_label(BASE_AT(slot) + label, packet));
}

static void a_repair_adds_no_byte_unless_the_packet_is_short(void **state)
{
	static const uint16_t lengths[] = { 48, 49, 50, 1500 };

	route_far(labelled_group());
	rig_carrier(&rig, 0, false);
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		struct frame in = on_link(NONE, 0, sized(64, lengths[i]));
		struct frame out = leaving(1, TO_SLOT_1, sized(63, lengths[i]));

		assert_int_equal(out.size, in.size + (lengths[i] < 50 ? 4 : 0));
		expect(in, XDP_REDIRECT, out, repaired_red);
		expect_tc(HOOK_REPAIR, in, TC_ACT_REDIRECT,
			  leaving(1, TO_SLOT_1, sized(64, lengths[i])), repaired_red);
	}
}

static void a_label_is_swapped_whatever_the_destinations_route_is(void **state)
{
	struct frame unrouted = ip_packet((struct datagram){ fam->source, fam->unrouted, 9 });

	route_far(labelled_group());
	for (uint16_t length = 48; length <= 1500; length += 1452) {
		expect(arriving(TO_SLOT_2, sized(9, length)), XDP_REDIRECT,
		       leaving(2, TO_SLOT_2, sized(8, length)), forwarded_red);
		expect_tc(HOOK_INGRESS, arriving(TO_SLOT_2, sized(9, length)), TC_ACT_REDIRECT,
			  leaving(2, TO_SLOT_2, sized(8, length)), forwarded_red);
	}
	expect(arriving(TO_SLOT_2, unrouted), XDP_REDIRECT,
	       leaving(2, TO_SLOT_2, ip_packet((struct datagram){ fam->source, fam->unrouted, 8 })),
	       forwarded_red);
}

static void the_packet_is_whole_again_where_its_label_ends(void **state)
{
	struct map_group owned = { .action = SW_DELIVER, .owned = true };

	for (uint16_t length = 48; length <= 1500; length += 1452) {
		struct frame packet = sized(9, length);

		route_far(labelled_group());
		expect(arriving(OUT_BY_SLOT_3, packet), XDP_REDIRECT,
		       on_link(3, 0, sized(8, length)), island_exits);
		expect(arriving(TO_SLOT_2, sized(1, length)), XDP_PASS,
		       on_link(NONE, 0, sized(1, length)), marked_expired);
		route_far((struct map_group){ .action = SW_DELIVER });
		expect(arriving(TO_HERE, packet), XDP_PASS, on_link(NONE, 0, packet), unmarked);
		expect_tc(HOOK_INGRESS, arriving(TO_HERE, packet), TC_ACT_REDIRECT,
			  on_link(NONE, 0, packet), unmarked);
		/* A route of the kernel's alone does not end it, but having the prefix does. */
		expect(arriving(TO_SLOT_2, packet), XDP_REDIRECT,
		       leaving(2, TO_SLOT_2, sized(8, length)), forwarded_red);
		route_far(owned);
		expect(arriving(TO_SLOT_2, packet), XDP_PASS, on_link(NONE, 0, packet), unmarked);
	}
}

static void it_is_not_sent_back_into_the_area_where_its_label_ends(void **state)
{
	struct map_group group = labelled_group();

	route_far(group);
	expect_untouched(arriving(TO_HERE, to_far(9)), XDP_DROP, drop_wrong_owner);
	group.area = 1;
	route_far(group);
	expect(arriving(TO_HERE, to_far(9)), XDP_PASS, on_link(NONE, 0, to_far(9)), unmarked);
}

static void what_is_not_known_is_dropped_and_counted(void **state)
{
	struct frame damaged = arriving(TO_SLOT_2, to_far(9));

	route_far(labelled_group());
	expect_untouched(arriving(LABELS, to_far(9)), XDP_DROP, drop_unknown_label);
	expect_untouched(arriving(-1U, to_far(9)), XDP_DROP, drop_unknown_label);
	/* The header's checksum is the original's, and so still covers the length. */
	damaged.size--;
	if (!strchr(fam->far, ':'))
		expect_untouched(damaged, XDP_DROP, drop_malformed);
	rig.datapath.generations[GENERATION].base_at[2] = NO_BASE;
	expect_untouched(arriving(TO_SLOT_2, to_far(9)), XDP_DROP, drop_colour_dead);
	rig.datapath.neighbours[1].refuses_marks = true;
	expect_untouched(arriving(TO_SLOT_1, to_far(9)), XDP_DROP, drop_colour_dead);
	expect_untouched(on_link(NONE, ETH_RED, to_far(9)), XDP_DROP, drop_colour_dead);
}

static void a_bare_colour_stays_bare(void **state)
{
	route_far(labelled_group());
	expect(on_link(NONE, ETH_RED, to_far(9)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(8)),
	       forwarded_red);
	/* But `trace` asks for a colour's label so. */
	expect_tc(HOOK_REPAIR, on_link(NONE, ETH_RED, to_far(9)), TC_ACT_REDIRECT,
		  leaving(1, TO_SLOT_1, to_far(9)), forwarded_red);
}

static void the_mpls_mark_carries_a_label_too(void **state)
{
	rig.settings.mark = SW_MARK_MPLS;
	route_far(labelled_group());
	rig_carrier(&rig, 0, false);
	for (uint16_t length = 48; length <= 1496; length += 1448)
		expect(on_link(NONE, 0, sized(64, length)), XDP_REDIRECT,
		       on_link(1, ETH_P_MPLS_UC,
			       labelled(LABEL_RED, 63,
					with_label(BASE_AT(1) + TO_SLOT_1, sized(63, length)))),
		       repaired_red);
}

static void a_neighbour_that_does_not_route_gets_only_its_own_packets(void **state)
{
	struct map_group group = labelled_group();
	struct frame in = on_link(NONE, 0, to_far(64));
	uint8_t family = !strchr(fam->far, ':') ? 1 : 2;

	route_far(group);
	rig.datapath.neighbours[0].no_transit = 3 - family;
	expect(in, XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
	rig.datapath.neighbours[0].no_transit = family;
	expect(in, XDP_REDIRECT, leaving(1, TO_SLOT_1, to_far(63)), repaired_red);
	/* It is still better than nothing. */
	rig_carrier(&rig, 1, false);
	expect(in, XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
	rig_carrier(&rig, 1, true);
	rig.datapath.neighbours[1].lost = false;
	group.last_hops = 1;
	route_far(group);
	expect(in, XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
}

static void the_programs_echo_a_hello_with_their_own_facts(void **state)
{
	struct hello hello = { HELLO_ASKING, SERVICE_STARTING, .instance = 77, .offer_count = 2,
			       .offers = { { DIGEST + 1, 5 }, { DIGEST, 6, .to_user = 9 } } };
	struct frame payload = {}, in, out;

	rig.settings.service = SERVICE_RUNNING;
	route_far(labelled_group());
	payload.size = hello_write(&hello, payload.bytes);
	in = on_link(NONE, ETH_BLUE, payload);
	expect_untouched(in, XDP_PASS, kernel_not_unicast);
	for (int dead = false; dead <= true; dead++) {
		rig.settings.beside_igp = dead;
		rig.datapath.settings->last_turn_ns = dead ? 1 : now_ns();
		rig_commit(&rig);
		assert_int_equal(rig_run(&rig, HOOK_INGRESS, &in, &out, 1), TC_ACT_REDIRECT);
		assert_memory_equal(out.bytes, in.bytes + ETH_ALEN, ETH_ALEN);
		assert_memory_equal(out.bytes + ETH_ALEN, router_mac, ETH_ALEN);
		assert_int_equal(out.bytes[12] << 8 | out.bytes[13], ETH_RED);
		assert_true(hello_parse(&hello, out.bytes + ETH_HLEN, out.size - ETH_HLEN));
		assert_true(hello.kind == HELLO_ECHO && hello.instance == 77 &&
			    hello.offers[0].base == NO_BASE && hello.offers[1].base == OWN_BASE &&
			    hello.offers[1].to_user == 0);
		assert_int_equal(hello.flags & ECHO_UNATTENDED, dead);
		assert_int_equal(hello.service, dead ? SERVICE_RETIRED : SERVICE_RUNNING);
	}
	/* An echo gets none, and nor does a hello from outside the topology. */
	in.bytes[ETH_HLEN + 1] = HELLO_ECHO;
	assert_int_equal(rig_run(&rig, HOOK_INGRESS, &in, &out, 1), TC_ACT_STOLEN);
	in.bytes[ETH_HLEN + 1] = HELLO_ASKING;
	rig_port(&rig, (struct map_link){});
	assert_int_equal(rig_run(&rig, HOOK_INGRESS, &in, &out, 1), (uint32_t)TC_ACT_UNSPEC);
}

static struct frame ping(uint8_t ttl, uint32_t signature)
{
	struct frame payload = { sizeof(struct ping) };

	memcpy(payload.bytes, &(struct ping){ .signature = htonl(signature) }, payload.size);
	return ip_packet(
		(struct datagram){ fam->source, fam->far, ttl, IPPROTO_ICMP, .payload = &payload });
}

static void the_pings_for_the_old_release_go_no_further(void **state)
{
	static const uint8_t as_sent[] = { PING_TTL, ROUND_TRIP_TTL };

	route_far(labelled_group());
	for (size_t i = 0; i < ARRAY_SIZE(as_sent); i++) {
		struct frame in = on_link(NONE, ETH_RED, ping(as_sent[i], PING_SIGNATURE));
		struct frame out;

		expect_untouched(in, XDP_PASS, kernel_not_unicast);
		assert_int_equal(rig_run(&rig, HOOK_INGRESS, &in, &out, 1),
				 (uint32_t)TC_ACT_UNSPEC);
	}
	/* That release has sent this one on, and it must get home. */
	expect(on_link(NONE, ETH_RED, ping(254, PING_SIGNATURE)), XDP_REDIRECT,
	       on_link(1, ETH_RED, ping(253, PING_SIGNATURE)), forwarded_red);
	expect(on_link(NONE, ETH_RED, ping(255, 0)), XDP_REDIRECT,
	       on_link(1, ETH_RED, ping(254, 0)), forwarded_red);
	expect(on_link(NONE, ETH_RED, ping(1, 0)), XDP_PASS, on_link(NONE, 0, ping(1, 0)),
	       marked_expired);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_BOTH_FAMILIES(a_repair_adds_no_byte_unless_the_packet_is_short),
		IN_BOTH_FAMILIES(a_label_is_swapped_whatever_the_destinations_route_is),
		IN_BOTH_FAMILIES(the_packet_is_whole_again_where_its_label_ends),
		IN_BOTH_FAMILIES(it_is_not_sent_back_into_the_area_where_its_label_ends),
		IN_BOTH_FAMILIES(what_is_not_known_is_dropped_and_counted),
		IN_BOTH_FAMILIES(a_bare_colour_stays_bare),
		IN_BOTH_FAMILIES(the_mpls_mark_carries_a_label_too),
		IN_BOTH_FAMILIES(a_neighbour_that_does_not_route_gets_only_its_own_packets),
		IN_BOTH_FAMILIES(the_programs_echo_a_hello_with_their_own_facts),
		cmocka_unit_test_setup(the_pings_for_the_old_release_go_no_further, set_up),
	};

	return run_with_rig("labelled", tests, ARRAY_SIZE(tests));
}
