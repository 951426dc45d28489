// SPDX-License-Identifier: BSD-2-Clause
/*
 * The readers of FRR and BIRD, on transcripts from FRR 8.4.4 and BIRD 2.0.12, and on edited ones.
 *
 *      a ==== b        two links, of metrics 10 and 20
 *      |      |
 *      +-LAN--+-- c ---- d     d is overloaded; for FRR's OSPF it is in area 1
 */
#include "transcripts.h"

#define A "198.18.0.1"
#define B "198.18.0.2"
#define C "198.18.0.3"
#define D "198.18.0.4"

#define IN_IPV6_TOPOLOGY(name, flags, neighbour)            \
	"  Hostname: " name "\n",                           \
		"  MT Router Info: ipv6-unicast" flags "\n" \
		"  MT Reachability: 0000.c612." neighbour ".00 (Metric: 7) ipv6-unicast\n"

static void ospf_families_share_one_graph(void **state)
{
	struct lsdb db = {};

	read_into(&db, &frr_ospf2, "ospfd", NULL);
	read_into(&db, &frr_ospf3, "ospf6d", NULL);
	build(&db);
	assert_true(areas.count == 1 && !areas.incomplete);
	assert_true(areas.at[0].topo.router_count == 3 && areas.at[0].topo.links.count == 5);
	assert_says("link " A " " B " metric 20 addr " A " 100.64.0.6");
	assert_string_equal(areas.at[0].topo.links.at[1].device[0], "l1");
	assert_true(addr_is_link_local(&areas.at[0].topo.links.at[1].addr[1][IPV6]));
	assert_says("prefix 100.96.8.0/23 " B " metric 10\n");
	/* What lies beyond the area, and beyond the AS, belongs to the border router. */
	assert_says("prefix " D "/32 " C " metric 10\n");
	assert_says("prefix 10.77.0.0/16 " C " metric 10\n");
	assert_says("prefix fd00:5357::c612:4/128 " C " metric 20\n");
}

static void ospf_applies_age_two_way_and_maximum_metric(void **state)
{
	READ(frr_ospf2, "ospfd",
	     "\"neighborRouterId\":\"" B "\",\"routerInterfaceAddress\":\"100.64.0.5\"",
	     "\"neighborRouterId\":\"" C "\"", );
	assert_int_equal(areas.at[0].topo.links.count, 4);
	READ(frr_ospf2, "ospfd", "\"tos0Metric\":10}", "\"tos0Metric\":65535}", );
	assert_says("metric 16777215");
	READ(frr_ospf2, "ospfd", "\"lsaType\":\"network-LSA\"", "\"lsaAge\":3600", );
	assert_true(areas.at[0].topo.nodes.count == 2 && areas.at[0].topo.links.count == 2);
	assert_silent_on("10.77.0.0");
}

static void a_link_without_adjacency_stays_in_the_graph(void **state)
{
	READ(frr_ospf2, "ospfd", "\"nbrState\":\"Full/-\"", "\"nbrState\":\"Init/-\"", );
	assert_true(areas.incomplete && areas.at[0].topo.links.count == 5);
	assert_true(!*areas.at[0].topo.links.at[0].device[0] !=
		    !*areas.at[0].topo.links.at[1].device[0]);
}

static void markers_or_a_list_name_the_members(void **state)
{
	READ(frr_isis, "isisd", "  Hostname: b\n",
	     "  Extended IP Reachability: 192.88.99.7/32 (Metric: 10)\n", );
	assert_says("router " B " id " B " priority 7\n");
	assert_says("router " A " id " A " plain\n");
	assert_silent_on("192.88.99");
	/* A summary of another router's marker is not the border router's own. */
	READ(frr_ospf2, "ospfd", "\"linkStateId\":\"10.9.0.1\"",
	     "\"linkStateId\":\"192.88.99.9\"", );
	assert_says("router " C " id " C " plain\n");
	settings.source.member_count = id_parse(C, settings.source.members);
	READ(frr_ospf2, "ospfd", );
	settings.source.member_count = 0;
	assert_says("router " C " id " C "\n");
}

static void isis_has_overload_fragments_and_purges(void **state)
{
	READ(frr_isis, "isisd", );
	assert_true(!areas.incomplete && areas.at[0].topo.links.count == 6);
	assert_says("router " D " id " D " plain overload\n");
	assert_says("prefix fd00:5357::c612:4/128 " D " metric 10\n");
	READ(frr_isis, "isisd", "  Extended IP Reachability: 10.9",
	     "d.00-01   40   0x00000002  0x1234  1100    0/0/0\n  Extended IP Reachability: 10.9", );
	assert_says("prefix 10.9.0.0/24 " D);
	assert_says("plain overload\n");
	READ(frr_isis, "isisd", "d.00-00", "d.00-01", );
	assert_silent_on("router " D);
	READ(frr_isis, "isisd", "d.00-00", "d.00-00  27  0x00000009  0x1111   (40)   0/0/0\nx", );
	assert_silent_on("router " D);
	READ(frr_isis, "isisd", "0000.c612.0004.00 (Metric: 10)",
	     "0000.c612.0004.00 (Metric: 16777215)", );
	assert_silent_on("router " D);
}

static void isis_multi_topology_has_a_graph_of_its_own(void **state)
{
	READ(frr_isis, "isisd", "  Hostname: a\n",
	     "  MT Router Info: ipv6-unicast\n  MT Reachability: 0000.c612.0002.00 (Metric: 7) ipv6-unicast\n",
	     "  Hostname: b\n",
	     "  MT Router Info: ipv6-unicast\n  MT Reachability: 0000.c612.0001.00 (Metric: 7) ipv6-unicast\n  MT IPv6 Reachability: fd01::/64 (Metric: 3) ipv6-unicast\n", );
	assert_int_equal(areas.count, 2);
	assert_string_equal(areas.at[1].name, "level-2/ipv6");
	assert_true(areas.at[1].topo.links.count == 1 && areas.at[1].topo.adverts.count == 1);
	assert_says("prefix fd01::/64 " B " metric 3\n");
}

static void bird_has_both_versions_and_externals(void **state)
{
	READ(bird_ospf, "bird", "\t\tstubnet " B "/32 metric 0\n",
	     "\t\texternal 0.0.0.0/0 metric2 50\n\t\texternal 10.8.0.0/16 metric 5\n\t\txnetwork 10.9.0.0/24 metric 1\n",
	     "\t\tstubnet " C "/32 metric 0\n",
	     "\t\texternal 0.0.0.0/0 metric2 40 tag 00000001\n", );
	assert_true(areas.count == 2 && !areas.incomplete); /* only v2 shows d's maximum metric */
	assert_says("link " C " " D " metric 10 reverse 16777215\n");
	assert_says("prefix 0.0.0.0/0 " C "\n");
	assert_silent_on("prefix 0.0.0.0/0 " B);
	assert_says("prefix 10.8.0.0/16 " B " metric 5\n");
	assert_silent_on("prefix 10.9.0.0/24 " B);
	assert_says("prefix fd00:5357:3:4::/64 " C " metric 10\n");
}

/* The header's bit is the standard topology's, and each other topology has its own. */
static void isis_overload_is_for_one_topology(void **state)
{
	READ(frr_isis, "isisd", IN_IPV6_TOPOLOGY("a", "", "0002"),
	     IN_IPV6_TOPOLOGY("b", " Overload", "0001"), "1127    0/0/0", "1127    0/0/1", );
	assert_has("level-2", "router " A " id " A " plain overload\n");
	assert_has("level-2", "router " B " id " B " plain\n");
	assert_has("level-2/ipv6", "router " A " id " A " plain\n");
	assert_has("level-2/ipv6", "router " B " id " B " plain overload\n");
	/* The standard topology's IPv6 prefixes are then not routed. */
	assert_silent_on("fd00:5357");
	/* Links do not count without the topology's own TLV, nor does that outside fragment 0. */
	READ(frr_isis, "isisd", IN_IPV6_TOPOLOGY("a", "", "0002"), "\nc.00-00",
	     "b.00-01  40  0x00000002  0x1234  1100  0/0/0\n  MT Router Info: ipv6-unicast\n"
	     "  MT Reachability: 0000.c612.0001.00 (Metric: 7) ipv6-unicast\n\nc.00-00", );
	assert_lacks("level-2/ipv6", "router " B);
}

static void isis_leaves_out_a_pseudonode_that_its_routers_have_left(void **state)
{
	READ(frr_isis, "isisd", "c.00-00",
	     "b.07-00  62  0x00000001  0x1234  845  0/0/0\n"
	     "  Extended Reachability: 0000.c612.0001.00 (Metric: 0)\n"
	     "  Extended Reachability: 0000.c612.0002.00 (Metric: 0)\n"
	     "  Extended Reachability: 0000.c612.0004.00 (Metric: 0)\nc.00-00", );
	assert_true(areas.count == 1 && areas.at[0].topo.links.count == 6);
}

#define BIRD_STALE_LAN(state)                                                                 \
	"\tnetwork 100.96.8.0/23\n",                                                          \
		"\trouter 198.18.0.9\n\t\t" state "\n\t\tnetwork 100.96.8.0/23 metric 10\n\n" \
		"\tnetwork 100.96.8.0/23\n\t\tdr 198.18.0.9\n\t\t" state                      \
		"\n\t\trouter 198.18.0.9\n"                                                   \
		"\t\trouter " A "\n\t\trouter " B "\n\n\tnetwork 100.96.8.0/23\n"

static void bird_tells_two_networks_of_one_subnet_apart(void **state)
{
	struct lsdb db = {};
	uint64_t digest;

	READ(bird_ospf, "bird", );
	digest = topology_digest(&areas.at[0].topo);
	read_into(&db, &bird_ospf, "bird", EDITS(BIRD_STALE_LAN("unreachable"), ));
	assert_true(db.provisional);
	build(&db);
	assert_int_equal(topology_digest(&areas.at[0].topo), digest);
}

static void bird_takes_a_stub_router_for_one_in_both_versions(void **state)
{
	READ(bird_ospf, "bird", );
	assert_has("0.0.0.0/ospf6", "router " D " id " D " plain overload\n");
	assert_has("0.0.0.0/ospf6", "router " C " id " C " plain\n");
	assert_lacks("0.0.0.0", "overload");
}

static void bird_reads_other_tables_but_no_vrf(void **state)
{
	struct lsdb db = {};
	struct error err;

	READ(bird_ospf, "bird", "OSPF       master4", "OSPF core4", "OSPF       master6",
	     "OSPF red6", "=== show ospf state",
	     "=== show protocols all ospf6\n  VRF:  red\n=== show ospf state", );
	assert_says("prefix " B "/32");
	assert_silent_on("fd00");
	assert_int_equal(read_transcript(&bird_ospf,
					 "=== show protocols\no OSPF red4 up\n"
					 "=== show protocols all o\n  VRF: red\n",
					 &db, &err),
			 -1);
	assert_non_null(strstr(err.text, "no OSPF protocol is up outside a VRF"));
}

#define V6_MARKER_OF_B                    \
	"::/64 metric 20\n\n\trouter " C, \
		"::/64 metric 20\n\t\tstubnet fd73:7765:7276::7/128 metric 0\n\n\trouter " C
#define V4_MARKER_OF(id) \
	"\t\tstubnet " id "/32", "\t\tstubnet 192.88.99.128/32 metric 0\n\t\tstubnet " id "/32"
#define D_WITHOUT_OSPF3 "\t\trouter " C " metric 10\n\t\tstubnet fd00", "\t\tstubnet fd00"

/* d cannot see the other database, so the others must not use it either. */
static void the_other_familys_marker_counts_if_every_member_sees_it(void **state)
{
	READ(bird_ospf, "bird", V6_MARKER_OF_B, V4_MARKER_OF(D), );
	assert_has("0.0.0.0", "router " B " id " B " priority 7\n");
	READ(bird_ospf, "bird", D_WITHOUT_OSPF3, V6_MARKER_OF_B, );
	assert_has("0.0.0.0", "router " B " id " B " priority 7\n");
	READ(bird_ospf, "bird", D_WITHOUT_OSPF3, V6_MARKER_OF_B, V4_MARKER_OF(D), );
	assert_has("0.0.0.0", "router " B " id " B " plain\n");
	assert_has("0.0.0.0/ospf6", "router " B " id " B " priority 7\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ospf_families_share_one_graph),
		cmocka_unit_test(ospf_applies_age_two_way_and_maximum_metric),
		cmocka_unit_test(a_link_without_adjacency_stays_in_the_graph),
		cmocka_unit_test(markers_or_a_list_name_the_members),
		cmocka_unit_test(isis_has_overload_fragments_and_purges),
		cmocka_unit_test(isis_multi_topology_has_a_graph_of_its_own),
		cmocka_unit_test(bird_has_both_versions_and_externals),
		cmocka_unit_test(isis_overload_is_for_one_topology),
		cmocka_unit_test(isis_leaves_out_a_pseudonode_that_its_routers_have_left),
		cmocka_unit_test(bird_tells_two_networks_of_one_subnet_apart),
		cmocka_unit_test(bird_takes_a_stub_router_for_one_in_both_versions),
		cmocka_unit_test(bird_reads_other_tables_but_no_vrf),
		cmocka_unit_test(the_other_familys_marker_counts_if_every_member_sees_it),
	};

	settings_default(&settings);
	return cmocka_run_group_tests(tests, NULL, clean_up);
}
