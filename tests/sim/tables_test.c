// SPDX-License-Identifier: BSD-2-Clause
/* One core and its maps, with large tables: what a change costs, and what is seen in between. */
#include "sim.h"

#define TRIANGLE                                                          \
	"router a id 1.0.0.1\nrouter b id 1.0.0.2\nrouter c id 1.0.0.3\n" \
	"link a c addr 100.64.1.1 100.64.1.2\nlink b c\n"
#define DIRECT TRIANGLE "link a b addr 100.64.0.1 100.64.0.2\n"
#define COSTLY TRIANGLE "link a b metric 50 addr 100.64.0.1 100.64.0.2\n"
#define DEFAULTS "prefix 0.0.0.0/0 b\nprefix ::/0 b\n"

static struct sim_daemon subject;
static struct core *const core = &subject.core;
static struct {
	uint32_t prefixes, groups, shares;
} written;

static int set_up(void **state)
{
	subject = (struct sim_daemon){};
	core_init(core, &(struct core_config){ ROLE_STATIC, OWN_PROTOCOL });
	table_store_init(&subject.store);
	subject.tables.store = &subject.store.store;
	return 0;
}

static int tear_down(void **state)
{
	tables_free(&subject.tables);
	core_free(core);
	return 0;
}

static void use_topology(const char *text)
{
	struct model *model = model_of_text(text);

	assert_true(core_reload(core, &core->config, model, 0));
}

static void do_share(void)
{
	core_advance(core, 0);
	core_work(core, 0);
	assert_true(core->binding.changes.prefixes.count <= 512);
	written.prefixes += core->binding.changes.prefixes.count;
	written.groups += core->binding.changes.groups.count;
	written.shares++;
	daemon_write_tables(&subject);
}

static void settle(void)
{
	memset(&written, 0, sizeof(written));
	do
		do_share();
	while (core_has_work(core));
}

static void route(struct prefix prefix, enum route_type type, enum route_change change)
{
	struct kernel_route told = { prefix, change, type };

	if (type == ROUTE_UNICAST)
		told.hops.at[told.hops.count++] = (struct next_hop){ 77, { 4, { 192, 0, 2, 1 } } };
	rib_route(&core->rib, &told);
}

static struct prefix nth_prefix(uint32_t n)
{
	return (struct prefix){ addr_from_id(0x14000000 + n * 3 * 256), 24 };
}

static enum map_action action_for(const struct addr *addr)
{
	uint32_t group = tables_group_of(&subject.tables, machine_lookup(&subject.store, addr));

	return ((struct map_group *)subject.tables.arrays[TABLE_GROUPS].at)[group].action;
}

static void add_many(uint32_t count, enum route_change change)
{
	for (uint32_t n = 0; n < count; n++)
		route(nth_prefix(n), ROUTE_UNICAST, change);
	settle();
}

static void a_route_change_writes_one_prefix(void **state)
{
	struct prefix inside = { { 4, { 20, 0, 1 } }, 24 }, all = { { 4 } };
	uint64_t bytes;

	use_topology(DIRECT DEFAULTS);
	add_many(50000, ROUTE_APPEND);
	bytes = subject.tables.trie.bytes_written;
	route(inside, ROUTE_BLACKHOLE, ROUTE_APPEND);
	settle();
	assert_true(written.prefixes == 1 && written.shares == 1);
	assert_true(subject.tables.trie.bytes_written - bytes <= 2048);
	assert_int_equal(action_for(&inside.addr), SW_DELIVER);

	/* The default route too, with all that lies inside it. */
	bytes = subject.tables.trie.bytes_written;
	route(all, ROUTE_BLACKHOLE, ROUTE_APPEND);
	settle();
	assert_true(written.prefixes == 1 && written.shares == 1);
	assert_int_equal(subject.tables.trie.bytes_written - bytes, sizeof(uint32_t));
	assert_int_equal(action_for(&(struct addr){ 4, { 20, 0, 2 } }), SW_DELIVER);
	assert_int_equal(action_for(&(struct addr){ 4, { 20, 0, 3 } }), SW_KERNEL_ROUTE);
}

static char *with_prefixes(const char *links, uint32_t count)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	fputs(links, out);
	for (uint32_t n = 0; n < count; n++)
		fprintf(out, "prefix 30.%u.%u.0/24 b\n", n >> 8, n & 255);
	fclose(out);
	return text;
}

static void a_topology_change_writes_groups_and_no_prefix(void **state)
{
	char *before = with_prefixes(DIRECT DEFAULTS, 20000),
	     *after = with_prefixes(COSTLY DEFAULTS, 20000);

	use_topology(before);
	add_many(20000, ROUTE_APPEND);
	use_topology(after);
	settle();
	assert_true(written.prefixes == 0 && written.groups > 0 && written.groups < 10);
	assert_true(written.shares < 5);
	free(before);
	free(after);
}

static void a_new_default_route_never_takes_the_packets_of_the_routes_inside_it(void **state)
{
	struct addr elsewhere = { 4, { 99 } };

	use_topology(DIRECT);
	add_many(5000, ROUTE_APPEND);
	assert_int_equal(written.prefixes, 3);
	use_topology(DIRECT DEFAULTS);
	do {
		do_share();
		for (uint32_t n = 0; n < 5000; n += 7) {
			struct prefix prefix = nth_prefix(n);

			assert_int_not_equal(action_for(&prefix.addr), SW_FORWARD);
		}
	} while (core_has_work(core));
	assert_int_equal(action_for(&elsewhere), SW_FORWARD);
}

static void a_table_that_has_gone_leaves_no_memory_behind(void **state)
{
	size_t small;
	uint32_t nodes;

	use_topology(DIRECT DEFAULTS);
	settle();
	small = subject.tables.arrays[TABLE_TRIE].size;
	nodes = core->tree.nodes.count;
	add_many(200000, ROUTE_APPEND);
	assert_true(subject.tables.arrays[TABLE_TRIE].size > 10 * small);
	rib_link(&core->rib, &(struct link_event){ 77, LINK_DOWN });
	settle();
	assert_int_equal(written.prefixes, 200000);
	assert_true(subject.tables.arrays[TABLE_TRIE].size <= 2 * small);
	assert_true(core->tree.nodes.count == nodes && !core->rib.routes.count &&
		    !core->rib.gateways.sets.count);
	assert_true(subject.tables.trie.live < 20 && core->tree.queue.room < 10000);
}

static void check_lookup(const struct addr *addr)
{
	const struct prefix_node *best = binding_match(&core->binding, addr);
	struct prefix host = prefix_of_host(addr);

	assert_true(!best || prefix_covers(&best->prefix, &host));
	assert_int_equal(machine_lookup(&subject.store, addr), best ? best->nexthop : 0);
}

/* The table swells and drains, so that buckets become spines and buckets again, at every depth. */
static void the_trie_follows_the_prefix_tree(void **state)
{
	VEC(struct prefix) known = {};
	uint64_t seed = 1;

	use_topology(DIRECT DEFAULTS);
	for (uint32_t round = 0; round < 600; round++) {
		bool swelling = round / 100 % 2 == 0;

		for (uint32_t changes = 1 + draw(&seed, 60); changes; changes--) {
			uint32_t index = draw(&seed, known.count);
			struct addr addr = address_near(&seed, draw(&seed, 2) ? 4 : 6,
							known.count ? &known.at[index / 64] : NULL);
			uint32_t bits = addr_size(&addr) * 8;
			struct prefix prefix =
				prefix_of(&addr, bits - draw(&seed, 1 + draw(&seed, bits)));

			if (known.count && draw(&seed, 10) < (swelling ? 2U : 9U)) {
				route(known.at[index], ROUTE_UNICAST, ROUTE_DELETE);
				route(known.at[index], ROUTE_BLACKHOLE, ROUTE_DELETE);
				known.at[index] = known.at[--known.count];
			} else {
				route(prefix, draw(&seed, 2) ? ROUTE_UNICAST : ROUTE_BLACKHOLE,
				      ROUTE_REPLACE);
				assert_true(vec_add(&known, prefix));
			}
		}
		settle();
		for (uint32_t i = 0; known.count && i < 300; i++) {
			const struct prefix *near = &known.at[draw(&seed, known.count)];
			struct addr addr = address_near(&seed, near->addr.version, near);

			check_lookup(i % 4 ? &addr : &near->addr);
		}
		if (round == 99)
			assert_true(TRIE_KIND(subject.tables.trie.at->word[0]) == TRIE_SPINE &&
				    TRIE_KIND(subject.tables.trie.at->word[2]) == TRIE_SPINE);
	}
	vec_free(&known);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_route_change_writes_one_prefix),
		TEST(a_topology_change_writes_groups_and_no_prefix),
		TEST(a_new_default_route_never_takes_the_packets_of_the_routes_inside_it),
		TEST(a_table_that_has_gone_leaves_no_memory_behind),
		TEST(the_trie_follows_the_prefix_tree),
	};

	return cmocka_run_group_tests_name("tables", tests, NULL, NULL);
}
