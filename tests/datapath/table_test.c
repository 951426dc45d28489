// SPDX-License-Identifier: BSD-2-Clause
/* The lookup trie against a linear search, in the real kernel, and how its maps are kept. */
#include <bpf/bpf.h>
#include <sys/resource.h>

#include "cases.h"
#include "dataplane/listing.h"

/* What the rig has been given, for a linear search. */
struct known_route {
	struct prefix prefix;
	uint32_t slot;
};

static VEC(struct known_route) known;

static void route(struct prefix prefix, uint32_t slot)
{
	struct map_group group = { .action = SW_FORWARD, .primary = HOPS(slot) };

	for (uint32_t i = known.count; i--;)
		if (!prefix_compare(&known.at[i], &prefix))
			known.at[i] = known.at[--known.count];
	rig_bind(&rig, &prefix, slot == NONE ? 0 : rig_nexthop(&rig, group));
	assert_true(slot == NONE || vec_add(&known, (struct known_route){ prefix, slot }));
}

static int set_up_empty(void **state)
{
	rig_reset(&rig);
	vec_free(&known);
	return 0;
}

static struct addr random_address(uint64_t *seed, uint8_t version)
{
	return address_near(seed, version,
			    known.count ? &known.at[draw(seed, known.count)].prefix : NULL);
}

static void check_lookup(const struct addr *addr)
{
	struct frame frame = on_link(
		NONE, 0,
		ip_packet((struct datagram){ addr->version == 4 ? "10.0.0.1" : "2001:db8::1",
					     addr_text(addr).text, 64 }));
	struct prefix host = prefix_of_host(addr);
	const struct known_route *best = NULL;

	vec_each(entry, &known)
		if (prefix_covers(&entry->prefix, &host) &&
		    (!best || entry->prefix.length > best->prefix.length))
			best = entry;
	assert_int_equal(rig_run(&rig, HOOK_XDP, &frame, &frame, 1),
			 best ? XDP_REDIRECT : XDP_PASS);
	if (best)
		assert_int_equal(frame.bytes[5], best->slot);
}

static void lookups_equal_a_linear_search_through_many_updates(void **state)
{
	uint64_t seed = 1;

	for (uint32_t round = 0; round < 24; round++) {
		for (uint32_t i = 0; i <= round * 8; i++) {
			struct addr addr = random_address(&seed, draw(&seed, 2) ? 4 : 6);

			route(prefix_of(&addr, draw(&seed, addr_size(&addr) * 8 + 1)),
			      draw(&seed, RIG_NEIGHBOURS));
		}
		for (uint32_t i = round; i; i--)
			route(known.at[draw(&seed, known.count)].prefix, NONE);
		rig_commit(&rig);
		for (uint32_t i = 0; i < 400; i++) {
			struct addr addr = random_address(&seed, i % 2 ? 4 : 6);

			check_lookup(&addr);
		}
	}
}

/* Two prefixes part at every fourth bit: the deepest trie that there can be. */
static void the_deepest_path_is_within_the_programs_bound(void **state)
{
	struct addr addr = { 6, { 0x20 } };

	for (unsigned int length = 3; length <= 128; length++)
		if (length % 4 == 0 || length == 3)
			route(prefix_of(&addr, length), length / 4 % 3);
	rig_commit(&rig);
	for (unsigned int bit = 127; bit > 8; bit--) {
		check_lookup(&addr);
		addr.bytes[bit / 8] |= 0x80 >> bit % 8;
	}
}

static void fill(uint32_t count, uint32_t nexthop)
{
	for (uint32_t i = 0; i < count; i++) {
		struct addr addr = addr_from_id(0x14000000 + i * 7 * 256);
		struct prefix prefix = prefix_of(&addr, 24);

		rig_bind(&rig, &prefix, nexthop);
	}
	rig_commit(&rig);
}

static int upkeep(struct error *err)
{
	tables_begin_upkeep(&rig.tables);
	tables_run_upkeep(&rig.tables);
	return tables_end_upkeep(&rig.tables, err);
}

static void expect_primary(void)
{
	expect(on_link(NONE, 0, to_far(64)), XDP_REDIRECT, on_link(0, 0, to_far(63)),
	       forwarded_primary);
}

static void the_same_programs_follow_a_table_that_grows_and_shrinks(void **state)
{
	size_t small = rig.tables.arrays[TABLE_TRIE].size;
	struct error err;

	fill(200000, rig_nexthop(&rig, usual_group()));
	assert_true(rig.tables.arrays[TABLE_TRIE].size > 10 * small);
	expect_primary();
	fill(200000, 0);
	assert_int_equal(upkeep(&err), 0);
	assert_true(rig.tables.arrays[TABLE_TRIE].size <= 2 * small);
	expect_primary();
}

/* Of the prefixes that fill() makes, those beside them, and one that is longer than a /24. */
static void check_filled(uint32_t count)
{
	for (uint32_t i = 0; i < count; i += 997) {
		struct addr inside = addr_from_id(0x14000005 + i * 7 * 256),
			    beside = addr_from_id(0x14000105 + i * 7 * 256);
		struct prefix prefix = prefix_of(&inside, 24);

		assert_true(vec_add(&known, (struct known_route){ prefix, 0 }));
		route(prefix_of(&inside, 30), 2);
		rig_commit(&rig);
		check_lookup(&inside);
		check_lookup(&prefix.addr);
		check_lookup(&beside);
		route(prefix_of(&inside, 30), NONE);
		route(prefix_of(&beside, 22), 3);
		rig_commit(&rig);
		check_lookup(&inside);
		check_lookup(&beside);
		route(prefix_of(&beside, 22), NONE);
	}
}

static void the_kernel_reads_runs_and_both_flat_arrays(void **state)
{
	uint32_t nexthop = rig_nexthop(&rig, usual_group());
	struct error err;

	for (uint32_t i = 0; i < 2000; i++)
		route((struct prefix){ addr_from_id(0x60000000 + i * 97 * 256), 24 }, i % 3);
	rig_commit(&rig);
	for (uint32_t i = 0; i < 3000; i++) {
		struct addr addr = addr_from_id(0x60000009 + i * 97 * 128);

		check_lookup(&addr);
	}
	fill(310000, nexthop);
	for (uint32_t size = 1; size <= 2; size++) {
		assert_int_equal(upkeep(&err), 0);
		assert_int_equal(trie_flat_size(rig.tables.trie.at), size);
		check_filled(310000);
		for (uint16_t mtu = 2000; mtu < 2300; mtu++)
			rig_nexthop(&rig, (struct map_group){ .action = SW_FORWARD, .mtu = mtu });
		rig_commit(&rig);
	}
}

/* With no descriptor to spare, the larger map cannot be made. */
static void a_failed_upkeep_keeps_the_old_table(void **state)
{
	struct rlimit old, none;
	struct error err;
	int result;

	rig.tables.needed[TABLE_TRIE] = rig.tables.trie.room;
	getrlimit(RLIMIT_NOFILE, &old);
	none = (struct rlimit){ 3, old.rlim_max };
	setrlimit(RLIMIT_NOFILE, &none);
	result = upkeep(&err);
	setrlimit(RLIMIT_NOFILE, &old);
	assert_int_equal(result, -1);
	assert_non_null(strstr(err.text, "cannot resize"));
	expect_primary();
	assert_int_equal(upkeep(&err), 0);
	expect_primary();
}

static void the_poll_sees_a_lost_carrier_without_a_packet(void **state)
{
	uint8_t health[RIG_NEIGHBOURS];

	rig_carrier(&rig, 2, false);
	datapath_poll(&rig.datapath, health, RIG_NEIGHBOURS);
	for (uint32_t slot = 0; slot < RIG_NEIGHBOURS; slot++) {
		assert_int_equal(health[slot] & HEALTH_LEVEL,
				 slot == 2 ? HEALTH_NO_CARRIER : HEALTH_LIVE);
		assert_int_equal(rig.datapath.neighbours[slot].lost, slot == 2);
	}
}

static void list_range(struct listing *listing, uint32_t first, uint32_t end, bool planned,
		       struct regrouping to)
{
	struct listing_changes changes = {};
	struct error err;

	assert_true(vec_add(&changes.groups, to));
	for (uint32_t i = first; i < end; i++) {
		struct addr addr = addr_from_id(0x14000000 + i);

		assert_true(
			vec_add(&changes.prefixes, (struct prefix_change){ prefix_of_host(&addr),
									   planned, to.nexthop }));
	}
	assert_ok(listing_update(listing, &changes, &err), err);
}

static uint32_t listed(const struct listing *listing, struct map_route_key key)
{
	struct map_route value = {};

	bpf_map_lookup_elem(listing->map, &key, &value);
	return value.group;
}

static void the_listing_has_the_topology_whole_and_other_routes_up_to_its_limit(void **state)
{
	struct listing listing = { .datapath = &rig.datapath };
	uint32_t end = MAX_LISTED_ROUTES + 2;

	list_range(&listing, 0, end - 1, false, (struct regrouping){ 1, 6 });
	list_range(&listing, end - 1, end, true, (struct regrouping){ 2, 8 });
	list_range(&listing, 0, 1, false, (struct regrouping){ 3, 9 });
	list_range(&listing, 0, 0, false, (struct regrouping){ 1, 7 });
	assert_int_equal(listing.count, MAX_LISTED_ROUTES + 1);
	assert_int_equal(listed(&listing, (struct map_route_key){ "20.0.0.0/32" }), 9);
	assert_int_equal(listed(&listing, (struct map_route_key){ "20.3.255.255/32" }), 7);
	assert_int_equal(listed(&listing, (struct map_route_key){ "20.4.0.0/32" }), 0);
	list_range(&listing, 0, end - 1, false, (struct regrouping){});
	assert_int_equal(listed(&listing, (struct map_route_key){ "20.4.0.1/32" }), 8);
	assert_true(listing.count == 1 && listing.room < 10000);
	listing_close(&listing);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(lookups_equal_a_linear_search_through_many_updates,
				       set_up_empty),
		cmocka_unit_test_setup(the_deepest_path_is_within_the_programs_bound, set_up_empty),
		cmocka_unit_test_setup(the_same_programs_follow_a_table_that_grows_and_shrinks,
				       set_up),
		cmocka_unit_test_setup(the_kernel_reads_runs_and_both_flat_arrays, set_up_empty),
		cmocka_unit_test_setup(a_failed_upkeep_keeps_the_old_table, set_up),
		cmocka_unit_test_setup(the_poll_sees_a_lost_carrier_without_a_packet, set_up),
		cmocka_unit_test_setup(
			the_listing_has_the_topology_whole_and_other_routes_up_to_its_limit,
			set_up),
	};

	return run_with_rig("table", tests, ARRAY_SIZE(tests));
}
