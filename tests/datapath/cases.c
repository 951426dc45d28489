// SPDX-License-Identifier: BSD-2-Clause
#include "cases.h"

#include <bpf/btf.h>

static const struct family_case families[FAMILIES] = {
	{ "10.1.0.1", "10.5.0.0/16", "10.5.0.5", RIG_SELF, "10.200.0.1", "169.254.0.1", "224.0.0.5",
	  "10.5.7.0/24", "10.5.7.7" },
	{ "2001:db8:1::1", "2001:db8:5::/48", "2001:db8:5::5", "2001:db8:ff::1", "2001:db9::1",
	  "fe80::1", "ff02::5", "2001:db8:5:7::/64", "2001:db8:5:7::7" },
};

struct rig rig;
const struct family_case *fam;

struct map_group usual_group(void)
{
	return (struct map_group){ .action = SW_FORWARD,
				   .primary = HOPS(0),
				   .blue = HOPS(0),
				   .red = HOPS(1),
				   .repair[0] = {
					   .kind = SW_MRT, .colour = SW_RED, .hops = HOPS(1) } };
}

struct map_group labelled_group(void)
{
	static const struct map_label table[LABELS] = { { SW_LABEL_SWAP, HOPS(0) },
							{ SW_LABEL_SWAP, HOPS(1) },
							{ SW_LABEL_SWAP, HOPS(2) },
							{ SW_LABEL_EXIT, HOPS(3) },
							{ SW_LABEL_END } };
	struct map_generation *generation = &rig.datapath.generations[GENERATION];
	struct map_group group = usual_group();
	struct error err;

	assert_ok(datapath_write_labels(&rig.datapath, GENERATION, table, LABELS, &err), err);
	*generation = (struct map_generation){ OWN_BASE, LABELS, DIGEST, .marking = true };
	for (uint32_t slot = 0; slot < RIG_NEIGHBOURS; slot++)
		generation->base_at[slot] = BASE_AT(slot);
	group.labelled = true;
	group.generation = GENERATION;
	group.label[BLUE] = group.label_around_neighbour[BLUE] = TO_SLOT_0;
	group.label[RED] = group.label_around_neighbour[RED] = TO_SLOT_1;
	return group;
}

void route_far(struct map_group group)
{
	rig_route(&rig, fam->prefix, group);
	rig_commit(&rig);
}

struct frame to_far(uint8_t ttl)
{
	return ip_packet((struct datagram){ fam->source, fam->far, ttl });
}

static int set_up_family(enum family family)
{
	struct map_group router = usual_group();

	fam = &families[family];
	router.is_router = true;
	rig_reset(&rig);
	rig_route(&rig, RIG_SELF "/32",
		  (struct map_group){ .action = SW_DELIVER, .is_router = true });
	rig_route(&rig, "2001:db8:ff::1/128", (struct map_group){ .action = SW_DELIVER });
	rig_route(&rig, PQ_NODE "/32", router);
	rig_route(&rig, OTHER_ROUTER "/32", router);
	route_far(usual_group());
	return 0;
}

int set_up(void **state)
{
	return set_up_family(IPV4);
}

int set_up_ipv6(void **state)
{
	return set_up_family(IPV6);
}

static bool kernel_has_casts(void)
{
	struct btf *btf = btf__load_vmlinux_btf();
	bool has = btf && btf__find_by_name_kind(btf, "bpf_rdonly_cast", BTF_KIND_FUNC) > 0;

	btf__free(btf);
	return has;
}

/* Once for each build of the programs that the kernel should take. */
int run_with_rig(const char *name, const struct CMUnitTest *tests, size_t count)
{
	struct error err;
	int failures = 0;

	for (enum reads reads = kernel_has_casts() ? READS_DIRECT : READS_BY_HELPER;
	     reads < READS_NONE; reads++) {
		if (rig_open(&rig, reads, &err)) {
			printf("%s: skipped: %s\n", name, err.text);
			return getenv("CI") != NULL;
		}
		if (rig.datapath.reads != reads) {
			printf("%s: the kernel refused the programs that read %s\n", name,
			       reads == READS_DIRECT ? "directly" : "by the helper");
			failures++;
		}
		failures += _cmocka_run_group_tests(name, tests, count, NULL, NULL);
		rig_close(&rig);
	}
	return failures != 0;
}

void expect_at(enum hook hook, struct frame in, uint32_t verdict, struct frame out, size_t counter,
	       int line)
{
	struct map_counters before = rig_counters(&rig), after;
	struct frame got;

	_assert_int_equal(rig_run(&rig, hook, &in, &got, 1), verdict, "a test of the data path",
			  line);
	after = rig_counters(&rig);
	_assert_int_equal(((__u64 *)&after)[counter / 8] - ((__u64 *)&before)[counter / 8], 1,
			  "its counter", line);
	if (verdict == (hook == HOOK_XDP ? XDP_DROP : TC_ACT_SHOT))
		return;
	_assert_int_equal(got.size, out.size, "its frame", line);
	_assert_memory_equal(got.bytes, out.bytes, out.size, "its frame", line);
}
