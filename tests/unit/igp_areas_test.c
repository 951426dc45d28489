// SPDX-License-Identifier: BSD-2-Clause
/*
 * Routes from beyond an area, on transcripts from FRR 8.4.4 and BIRD 2.0.12, and on edited ones.
 *
 *      w -- v -- a -- b -10-- x        OSPF, seen from c. a, b and c are the backbone, and x is in
 *                 \   |      /         the NSSA 1, whose route c translates. v is in area 2, with a
 *                  `- c -100'          virtual link to a. w is in area 3. a has the default route.
 *
 * In IS-IS, x is in level 1 with b and c. v lacks IPv6, and z is in a second instance with a.
 */
#include "transcripts.h"

#define A "198.18.0.1"
#define B "198.18.0.2"
#define C "198.18.0.3"
#define V "198.18.0.4"
#define W "198.18.0.5"
#define X "198.18.0.6"
#define Z "198.18.0.7"
#define BACKBONE "0.0.0.0"
#define NSSA "0.0.0.1"
#define OUTSIDE "prefix 203.0.113.0/24 "

#define OSPFD(...) READ(frr_ospf2, "ospfd-areas", __VA_ARGS__)
#define TYPE_5_VIA(address) \
	"\"forwardAddress\":\"100.64.0.14\"", "\"forwardAddress\":\"" address "\""
#define TYPE_7_VIA(address) \
	"\"nssaForwardAddress\":\"100.64.0.14\"", "\"nssaForwardAddress\":\"" address "\""
#define ADD_TYPE_5(asbr, type, metric)                                                           \
	"\"asExternalLinkStates\":[",                                                            \
		"\"asExternalLinkStates\":[{\"linkStateId\":\"203.0.113.0\",\"networkMask\":24," \
		"\"advertisingRouter\":\"" asbr "\",\"metricType\":\"" type                      \
		"\",\"metric\":" #metric "},"
#define B_IS_NO_ABR "\"flags\":1,\"abr\":true", "\"flags\":0"
#define C_IS_NO_ASBR                                                          \
	"\"asbr\":true,\"lsaType\":\"router-LSA\",\"linkStateId\":\"" C "\"", \
		"\"linkStateId\":\"" C "\""

static void an_external_route_follows_its_forwarding_address(void **state)
{
	OSPFD();
	assert_has(BACKBONE, OUTSIDE B " metric 10\n");
	assert_has(BACKBONE, OUTSIDE C " metric 110\n");
	assert_has(NSSA, OUTSIDE X " metric 10\n");
	OSPFD(TYPE_5_VIA("0.0.0.0"), TYPE_7_VIA(X), );
	assert_has(BACKBONE, OUTSIDE C "\n");
	assert_lacks(BACKBONE, OUTSIDE B);
	assert_has(NSSA, OUTSIDE X "\n");
	assert_lacks(NSSA, OUTSIDE B);
	READ(frr_ospf3, "ospf6d-areas", );
	assert_has(BACKBONE, "prefix 2001:db8::/64 " B " metric 20\n");
	assert_has(NSSA, "prefix 2001:db8::/64 " X " metric 10\n");
	READ(bird_ospf, "bird-areas", );
	assert_has(BACKBONE, "prefix 2001:db8::/64 " B " metric 10\n");
	assert_has(BACKBONE, "prefix 2001:db8::/64 " C " metric 100\n");
}

/* Not by an external route such as a's default, and in an NSSA not by a summary either. */
static void a_forwarding_address_needs_a_route_of_the_protocol(void **state)
{
	OSPFD(TYPE_5_VIA("192.0.2.1"), TYPE_7_VIA(A), );
	assert_silent_on(OUTSIDE);
}

static void a_route_needs_its_asbr_or_border_router(void **state)
{
	OSPFD(C_IS_NO_ASBR, );
	assert_lacks(BACKBONE, OUTSIDE);
	OSPFD(B_IS_NO_ABR, );
	assert_lacks(BACKBONE, "prefix " X "/32 " B);
	assert_lacks(BACKBONE, OUTSIDE B);
	assert_has(BACKBONE, OUTSIDE C " metric 110\n");
	OSPFD(ADD_TYPE_5("198.18.0.99", "E1", 1), );
	assert_has(BACKBONE, OUTSIDE B " metric 10\n");
}

static void type_1_comes_first_then_the_type_2_metric(void **state)
{
	OSPFD(ADD_TYPE_5(A, "E1", 500), );
	assert_has(BACKBONE, OUTSIDE A " metric 500\n");
	assert_lacks(BACKBONE, OUTSIDE B);
	OSPFD(ADD_TYPE_5(A, "E2", 20), );
	assert_has(BACKBONE, OUTSIDE A "\n");
	assert_has(BACKBONE, OUTSIDE B " metric 10\n");
	OSPFD(ADD_TYPE_5(A, "E2", 21), );
	assert_lacks(BACKBONE, OUTSIDE A);
	OSPFD(ADD_TYPE_5(A, "E1", 16777215), );
	assert_lacks(BACKBONE, OUTSIDE A);
}

#define BIRD_AREA_1_IS_NORMAL_WITH_TWO_EXITS                                                     \
	"NSSA:\tYes", "NSSA:\tNo", "\t\tnssa-ext",                                               \
		"\t\texternal ::/0 metric2 10000\n\t\tnssa-ext", "\t\trouter " X " metric 10\n", \
		"\t\trouter " X " metric 10\n\t\txrouter " A " metric 10\n"

static void a_path_within_the_area_wins_unless_rfc_1583_holds(void **state)
{
	READ(bird_ospf, "bird-areas", BIRD_AREA_1_IS_NORMAL_WITH_TWO_EXITS, );
	assert_has(NSSA, "prefix ::/0 " X "\n");
	assert_lacks(NSSA, "prefix ::/0 " B);
	READ(bird_ospf, "bird-areas", BIRD_AREA_1_IS_NORMAL_WITH_TWO_EXITS, "disabled",
	     "enabled", );
	assert_has(NSSA, "prefix ::/0 " X "\n");
	assert_has(NSSA, "prefix ::/0 " B " metric 10\n");
}

static void a_border_routers_type_5_routes_stay_out_of_its_nssa(void **state)
{
	OSPFD(ADD_TYPE_5(C, "E1", 1), );
	assert_has(BACKBONE, OUTSIDE C " metric 1\n");
	assert_lacks(NSSA, OUTSIDE C);
	READ(bird_ospf, "bird-areas", "external 2001:db8::/64", "external 2001:db9::/64", );
	assert_has(BACKBONE, "prefix 2001:db9::/64 " B);
	assert_lacks(NSSA, "2001:db9::");
}

static void a_virtual_link_lends_its_prefixes_to_its_near_end(void **state)
{
	OSPFD();
	assert_has(BACKBONE, "prefix " W "/32 " A " metric 20\n");
	assert_lacks(BACKBONE, "router " V);
	READ(bird_ospf, "bird-areas", );
	assert_has(BACKBONE, "prefix fd00:5357::c612:5/128 " A " metric 20\n");
	READ(bird_ospf, "bird-areas", "\t\tvlink " A " metric 10\n", "", );
	assert_lacks(BACKBONE, "fd00:5357::c612:5");
}

static void ospf6d_has_option_bits_and_a_default_route_without_a_length(void **state)
{
	READ(frr_ospf3, "ospf6d-areas", );
	assert_has(BACKBONE, "prefix ::/0 " A " metric 7\n");
	READ(frr_ospf3, "ospf6d-areas", "|E|V6", "|E|--", );
	assert_has(BACKBONE, "router " A " id " A " priority 129 overload\n");
	assert_lacks(BACKBONE, "prefix ::/0");
	READ(frr_ospf3, "ospf6d-areas", "--\",\"referenceLsType\":0,\"prefix\":\"::\"",
	     "NU\",\"prefix\":\"::\"", );
	assert_lacks(BACKBONE, "prefix ::/0");
}

#define MARKER_LINK(address) "\"networkAddress\":\"" address "\""

static void ospfd_needs_a_marker_that_its_other_areas_lack(void **state)
{
	struct marker_advice full;

	OSPFD();
	assert_has(NSSA, "router " C " id " C " priority 129\n");
	assert_int_equal(marker_priority(&areas.advice, 128), 129);
	assert_int_equal(marker_priority(&areas.advice, 7), 7);
	OSPFD(MARKER_LINK("192.88.99.128"), MARKER_LINK("192.88.99.129"), );
	assert_int_equal(marker_priority(&areas.advice, 128), 130);
	assert_false(areas.advice.needs_name);
	READ(frr_ospf2, "ospfd", );
	assert_int_equal(marker_priority(&areas.advice, 128), 128);
	READ(bird_ospf, "bird-areas", );
	assert_int_equal(marker_priority(&areas.advice, 128), 128);
	full = (struct marker_advice){ .taken = { [254] = true, [255] = true } };
	assert_int_equal(marker_priority(&full, 255), 253);
}

static void ospf6d_needs_a_marker_with_a_name(void **state)
{
	READ(frr_ospf3, "ospf6d-areas", );
	assert_true(areas.advice.needs_name);
	assert_has(NSSA, "router " B " id " B " plain\n");
	/* b's own, and c's as b passes it on. */
	READ(frr_ospf3, "ospf6d-areas", "\"prefix\":\"fd00:5357::c612:2/128\"},\n{\"age\":37",
	     "\"prefix\":\"fd73:7765:7276::c6:1200:209/128\"},\n{\"age\":37", );
	assert_has(NSSA, "router " B " id " B " priority 9\n");
	READ(frr_ospf3, "ospf6d-areas", "\"prefix\":\"fd00:5357::c612:2/128\"},\n{\"age\":37",
	     "\"prefix\":\"fd73:7765:7276::c6:1200:309/128\"},\n{\"age\":37", );
	assert_has(NSSA, "router " B " id " B " plain\n");
	assert_has(NSSA, "router " C " id " C " plain\n");
}

static void isis_instances_and_families_have_their_own_graphs(void **state)
{
	READ(frr_isis, "isisd-instances", );
	assert_int_equal(areas.count, 3);
	assert_has("level-2", "link " V " " W);
	assert_lacks("level-2", Z);
	assert_lacks("level-2", "fd00");
	assert_lacks("level-2/ipv6", "router " V);
	assert_has("level-2/ipv6", "prefix fd00:5357::c612:5/128 " W);
	/* a has narrow metrics there, and z both kinds. */
	assert_has("level-2/two", "link " A " " Z " metric 10\n");
	assert_int_equal(areas.at[2].topo.links.count, 1);
}

#define X_ADVERTISES(tlv) "  Hostname: x\n", "  " tlv "\n"

static void isis_level_1_has_a_default_route_and_routes_from_above(void **state)
{
	READ(frr_isis, "isisd-levels", );
	assert_has("level-1", "prefix 0.0.0.0/0 " B "\n");
	assert_has("level-1", "prefix ::/0 " C "\n");
	assert_lacks("level-2", "/0 ");
	READ(frr_isis, "isisd-levels",
	     X_ADVERTISES("Extended IP Reachability: 0.0.0.0/0 (Metric: 99)"), );
	assert_has("level-1", "prefix 0.0.0.0/0 " X " metric 99\n");
	assert_lacks("level-1", "prefix 0.0.0.0/0 " B);
	READ(frr_isis, "isisd-levels",
	     X_ADVERTISES("Extended IP Reachability: " B "/32 (Metric: 1) Down"), );
	assert_lacks("level-1", "prefix " B "/32 " X);
	READ(frr_isis, "isisd-levels", "  Hostname: b\n", "  MT Router Info: ipv6-unicast\n", );
	assert_has("level-1/ipv6", "prefix ::/0 " B "\n");
	assert_lacks("level-1", "::/0");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_external_route_follows_its_forwarding_address),
		cmocka_unit_test(a_forwarding_address_needs_a_route_of_the_protocol),
		cmocka_unit_test(a_route_needs_its_asbr_or_border_router),
		cmocka_unit_test(type_1_comes_first_then_the_type_2_metric),
		cmocka_unit_test(a_path_within_the_area_wins_unless_rfc_1583_holds),
		cmocka_unit_test(a_border_routers_type_5_routes_stay_out_of_its_nssa),
		cmocka_unit_test(a_virtual_link_lends_its_prefixes_to_its_near_end),
		cmocka_unit_test(ospf6d_has_option_bits_and_a_default_route_without_a_length),
		cmocka_unit_test(ospfd_needs_a_marker_that_its_other_areas_lack),
		cmocka_unit_test(ospf6d_needs_a_marker_with_a_name),
		cmocka_unit_test(isis_instances_and_families_have_their_own_graphs),
		cmocka_unit_test(isis_level_1_has_a_default_route_and_routes_from_above),
	};

	settings_default(&settings);
	return cmocka_run_group_tests(tests, NULL, clean_up);
}
