// SPDX-License-Identifier: BSD-2-Clause
/* The programs' lookup against the prefix tree, as tables of every shape change. */
#include "sim.h"

static struct prefix_tree tree;
static struct table_store store;
static struct tables tables;
static struct table_changes changes;
static VEC(struct prefix) known;
static uint64_t seed;

static int set_up(void **state)
{
	prefix_tree_init(&tree);
	table_store_init(&store);
	tables = (struct tables){ .store = &store.store };
	seed = 1;
	return 0;
}

static int tear_down(void **state)
{
	tables_free(&tables);
	prefix_tree_free(&tree);
	vec_free(&changes.prefixes);
	vec_free(&changes.groups);
	vec_free(&known);
	return 0;
}

static void upkeep(void)
{
	struct error err;

	tables_begin_upkeep(&tables);
	tables_run_upkeep(&tables);
	assert_ok(tables_end_upkeep(&tables, &err), err);
}

static void commit(void)
{
	while (!tables_apply(&tables, &tree, &changes))
		upkeep();
	changes.prefixes.count = changes.groups.count = 0;
	upkeep();
}

static void set(struct prefix prefix, uint32_t nexthop)
{
	uint32_t handle = prefix_insert(&tree, &prefix);

	assert_true(handle && vec_add(&changes.prefixes, (struct prefix_change){ prefix }));
	prefix_node(&tree, handle)->nexthop = nexthop;
	prefix_prune(&tree, handle);
	assert_true(!nexthop || vec_add(&known, prefix));
}

static void check(const struct addr *addr)
{
	struct prefix host = prefix_of_host(addr);
	uint32_t path[MAX_PREFIX_NESTING], count = prefix_path(&tree, &host, path), wanted = 0;

	while (count && !wanted)
		wanted = prefix_node(&tree, path[--count])->nexthop;
	assert_int_equal(machine_lookup(&store, addr), wanted);
}

/* With the first @bits of @base, and random ones after. */
static struct addr under(struct addr base, unsigned int bits)
{
	for (unsigned int bit = bits; bit < addr_size(&base) * 8; bit++)
		base.bytes[bit / 8] ^= draw(&seed, 2) << (7 - bit % 8);
	return base;
}

static void check_around(const struct prefix *prefix)
{
	struct addr inside = under(prefix->addr, prefix->length);
	struct addr beside =
		under(prefix->addr, prefix->length - MIN(prefix->length, draw(&seed, 9)));

	check(&prefix->addr);
	check(&inside);
	check(&beside);
}

/* Some next hops are too large for a flat array, and some for a run. */
static uint32_t any_nexthop(void)
{
	return 1 + draw(&seed, draw(&seed, 8) ? 3 : draw(&seed, 2) ? 1000 : 200000);
}

/* Near a prefix that is or was there, with @spread bits of its own, about as long as @length. */
static void change_near(unsigned int spread, unsigned int length)
{
	struct prefix near = known.at[draw(&seed, known.count)];
	unsigned int most = addr_size(&near.addr) * 8;
	struct addr addr;

	if (!draw(&seed, 3)) {
		set(near, draw(&seed, 4) ? 0 : any_nexthop());
		return;
	}
	length = draw(&seed, 8) ? length - draw(&seed, 3) : draw(&seed, most + 1);
	addr = under(near.addr, length - MIN(length, spread));
	set(prefix_of(&addr, length), any_nexthop());
}

static void churn(uint32_t rounds, unsigned int spread, unsigned int length)
{
	for (uint32_t round = 0; round < rounds; round++) {
		struct prefix changed[16];
		uint32_t count = 1 + draw(&seed, ARRAY_SIZE(changed));

		for (uint32_t i = 0; i < count; i++) {
			change_near(spread, length);
			changed[i] = changes.prefixes.at[i].prefix;
		}
		commit();
		for (uint32_t i = 0; i < count; i++) {
			check_around(&changed[i]);
			check_around(&known.at[draw(&seed, known.count)]);
		}
	}
}

static void dense_and_sparse_clusters_of_every_length(void **state)
{
	for (uint32_t table = 0; table < 60; table++) {
		struct addr addr = under((struct addr){ table % 2 ? 4 : 6 }, 0);
		unsigned int length = 8 + draw(&seed, addr_size(&addr) * 8 - 7);

		known.count = 0;
		if (table % 2 && draw(&seed, 2))
			length = 24;
		set(prefix_of(&addr, length), 1);
		commit();
		churn(100, 4 + draw(&seed, 24), length);
	}
}

static void use_nexthop(uint32_t number, enum map_action action)
{
	assert_true(vec_add(&changes.groups, (struct group_change){ number, { action } }));
	commit();
}

/* Nine to a /16, which makes each a branch of 1 KiB. */
static void set_many(uint32_t first, uint32_t end, bool present)
{
	for (uint32_t block = first; block < end; block++) {
		for (uint32_t i = 0; i < 9; i++)
			set((struct prefix){ addr_from_id((0x1400 + block) << 16 | i * 27 << 8),
					     24 },
			    present ? 1 + (block + i) % 200 : 0);
		if (block % 50 == 49)
			commit();
	}
	commit();
}

static uint32_t flat_entry(uint32_t address)
{
	const void *flat = tables.trie.at + tables.trie.at[TRIE_FLAT_ROOT].word[0];

	return trie_flat_size(tables.trie.at) == 1 ? ((const uint8_t *)flat)[address >> 8] :
						     ((const uint16_t *)flat)[address >> 8];
}

static void a_large_table_gets_a_flat_array(void **state)
{
	set_many(0, 6000, true);
	assert_int_equal(trie_flat_size(tables.trie.at), 0);
	set_many(6000, 8400, true);
	assert_int_equal(trie_flat_size(tables.trie.at), 1);
	assert_true(flat_entry(0x14001b00) == 2 && flat_entry((0x1400 + 8399) << 16) == 200);
	churn(500, 10, 24);
	vec_each(prefix, &known)
		check_around(prefix);
}

static void the_flat_array_widens_for_more_next_hops_and_goes_with_the_routes(void **state)
{
	set_many(0, 8400, true);
	use_nexthop(300, SW_FORWARD);
	assert_int_equal(trie_flat_size(tables.trie.at), 2);
	set((struct prefix){ addr_from_id(0xc8000000), 9 }, 300);
	commit();
	assert_int_equal(flat_entry(0xc87fff00), 300);
	assert_int_equal(flat_entry(0xc8800000), 0);
	churn(500, 10, 24);
	vec_each(prefix, &known)
		check_around(prefix);
	set_many(0, 6000, false);
	assert_int_equal(trie_flat_size(tables.trie.at), 0);
	assert_true(tables.arrays[TABLE_TRIE].size < 12 << 20);
	churn(100, 10, 24);
}

static void a_table_of_middle_size_ends_in_its_spine(void **state)
{
	const struct map_run *run;
	uint32_t spine;

	for (uint32_t i = 0; i < 200; i++)
		set((struct prefix){ addr_from_id(0x14000400 + (i << 16)), 22 }, 1 + i);
	commit();
	spine = ((uint32_t *)(tables.trie.at + TRIE_PLACE(tables.trie.at->word[0])))[20 * 2];
	assert_true(TRIE_KIND(spine) == TRIE_SPINE && TRIE_SHAPE(spine) == WITH_RUNS);
	run = (struct map_run *)(tables.trie.at + TRIE_PLACE(spine) + 199 * 2) + 2;
	assert_true(run->first == 4 && run->last == 7 && run->nexthop == 200);
	churn(600, 14, 24);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(dense_and_sparse_clusters_of_every_length),
		TEST(a_table_of_middle_size_ends_in_its_spine),
		TEST(a_large_table_gets_a_flat_array),
		TEST(the_flat_array_widens_for_more_next_hops_and_goes_with_the_routes),
	};

	return cmocka_run_group_tests_name("trie", tests, NULL, NULL);
}
