// SPDX-License-Identifier: BSD-2-Clause
/* The lookup trie against a linear search, and how it is updated. */
#include <bpf/bpf.h>
#include <sys/resource.h>

#include "cases.h"

/* Mostly near an earlier prefix, so that they nest and part at every depth. */
static struct addr address_near(uint64_t *seed, uint8_t version)
{
	struct addr addr = { version, { version == 4 ? 1 + draw(seed, 120) : 0x20 } };
	const struct fib_entry *near =
		rig.fib.entries.count ? &rig.fib.entries.at[draw(seed, rig.fib.entries.count)] :
					NULL;
	size_t bits = addr_size(&addr) * 8, keep = 8;

	if (near && near->prefix.addr.version == version && draw(seed, 8) &&
	    near->prefix.length >= 8) {
		addr = near->prefix.addr;
		keep += draw(seed, bits - 7);
	}
	for (size_t bit = keep; bit < bits; bit++)
		addr.bytes[bit / 8] ^= draw(seed, 2) << (7 - bit % 8);
	return addr;
}

static void add_random_routes(uint64_t *seed, uint32_t count)
{
	while (count--) {
		struct addr addr = address_near(seed, draw(seed, 2) ? 4 : 6);
		struct prefix prefix = prefix_of(&addr, draw(seed, addr_size(&addr) * 8 + 1));

		rig_route(&rig, prefix_text(&prefix).text,
			  (struct map_group){ .action = SW_FORWARD,
					      .primary = HOPS(draw(seed, RIG_NEIGHBOURS)) });
	}
}

static void check_lookup(const struct addr *addr)
{
	struct frame frame = on_link(
		NONE, 0,
		ip_packet((struct datagram){ addr->version == 4 ? "10.0.0.1" : "2001:db8::1",
					     addr_text(addr).text, 64 }));
	struct prefix host = prefix_of_host(addr);
	const struct fib_entry *best = NULL;

	vec_each(entry, &rig.fib.entries)
		if (prefix_covers(&entry->prefix, &host) &&
		    (!best || entry->prefix.length > best->prefix.length))
			best = entry;
	assert_int_equal(rig_run(&rig, HOOK_XDP, &frame, &frame, 1),
			 best ? XDP_REDIRECT : XDP_PASS);
	if (best)
		assert_int_equal(frame.bytes[5], ((const struct map_group *)intern_key(
							  &rig.fib.groups, best->group))
							 ->primary.neighbour[0]);
}

static uint32_t count_listed(void)
{
	struct map_route_key key;
	uint32_t count = 0;

	while (!bpf_map_get_next_key(generation_routes(&rig.datapath.now), count ? &key : NULL,
				     &key))
		count++;
	return count;
}

static void lookups_equal_a_linear_search_through_many_updates(void **state)
{
	uint32_t loads = rig.datapath.loads;
	uint64_t seed = 1;

	fib_free(&rig.fib);
	for (uint32_t round = 0; round < 24; round++) {
		add_random_routes(&seed, 1 + round * 5);
		for (uint32_t i = round; i; i--)
			rig.fib.entries.at[draw(&seed, rig.fib.entries.count)] =
				rig.fib.entries.at[rig.fib.entries.count - 1],
						       rig.fib.entries.count--;
		rig_commit(&rig);
		assert_int_equal(count_listed(), rig.fib.entries.count);
		for (uint32_t i = 0; i < 400; i++) {
			struct addr addr = address_near(&seed, i % 2 ? 4 : 6);

			check_lookup(&addr);
		}
	}
	assert_in_range(rig.datapath.loads - loads, 1,
			12); /* it outgrew its maps, but not every time */
}

/* Two prefixes part at every fourth bit: the deepest trie that there can be. */
static void the_deepest_path_is_within_the_programs_bound(void **state)
{
	struct addr addr = { 6, { 0x20 } };

	fib_free(&rig.fib);
	for (unsigned int length = 3; length <= 128; length++) {
		struct prefix prefix = prefix_of(&addr, length);

		if (length % 4 == 0 || length == 3)
			rig_route(&rig, prefix_text(&prefix).text,
				  (struct map_group){ .action = SW_FORWARD,
						      .primary = HOPS(length / 4 % 3) });
	}
	rig_commit(&rig);
	for (unsigned int bit = 127; bit > 8; bit--) {
		check_lookup(&addr);
		addr.bytes[bit / 8] |= 0x80 >> bit % 8;
	}
}

static void fill(uint32_t count)
{
	for (uint32_t i = 0; i < count; i++) {
		struct addr addr = addr_from_id(0x14000000 + i * 7 * 256);
		struct map_group group = { .action = SW_FORWARD,
					   .primary = HOPS(i * i % 1009 % RIG_NEIGHBOURS) };

		assert_true(vec_add(
			&rig.fib.entries,
			(struct fib_entry){ prefix_of(&addr, 24),
					    intern_add(&rig.fib.groups, &group, sizeof(group)) }));
	}
}

static void one_changed_prefix_does_not_rewrite_the_table(void **state)
{
	uint64_t whole;
	uint32_t loads;

	fill(200000);
	rig_commit(&rig);
	whole = rig.datapath.bytes_written;
	loads = rig.datapath.loads;
	rig_commit(&rig);
	assert_int_equal(rig.datapath.bytes_written, 0);
	rig_route(&rig, "20.0.1.0/24", usual_group());
	rig_commit(&rig);
	assert_int_equal(rig.datapath.loads, loads);
	assert_in_range(rig.datapath.bytes_written, 1, whole / 3);
	check_lookup(&(struct addr){ 4, { 20, 0, 1, 1 } });
}

/* With no descriptor to spare, the larger maps cannot be made. */
static void a_failed_commit_keeps_the_old_table(void **state)
{
	struct rlimit old, none;
	struct error err;
	int result;

	rig.settings.repair_only = true;
	rig_route(&rig, fam->prefix, (struct map_group){ .action = SW_DELIVER });
	getrlimit(RLIMIT_NOFILE, &old);
	none = (struct rlimit){ 3, old.rlim_max };
	setrlimit(RLIMIT_NOFILE, &none);
	result = datapath_commit(&rig.datapath, &rig.settings, &rig.fib, &err);
	setrlimit(RLIMIT_NOFILE, &old);
	assert_int_equal(result, -1);
	assert_true(rig.datapath.reads_carrier);
	expect(on_link(NONE, 0, to_far(64)), XDP_REDIRECT, on_link(0, 0, to_far(63)),
	       forwarded_primary);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(lookups_equal_a_linear_search_through_many_updates, set_up),
		cmocka_unit_test_setup(the_deepest_path_is_within_the_programs_bound, set_up),
		cmocka_unit_test_setup(one_changed_prefix_does_not_rewrite_the_table, set_up),
		cmocka_unit_test_setup(a_failed_commit_keeps_the_old_table, set_up),
	};

	return run_with_rig("table", tests, ARRAY_SIZE(tests));
}
