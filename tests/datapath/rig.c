// SPDX-License-Identifier: BSD-2-Clause
#include "rig.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <sched.h>
#include <time.h>

#define DEVICE(slot) (10 + (slot))
#define PEER(slot) (20 + (slot))
#define CHANGES_AT_ONCE 512 /* as from the core */

static void must(bool ok, const char *what)
{
	if (ok)
		return;
	fprintf(stderr, "the rig failed: %s\n", what);
	abort();
}

const char *rig_open(struct rig *rig, enum reads best, struct error *err)
{
	*rig = (struct rig){ .tables.store = &rig->datapath.store };
	prefix_tree_init(&rig->tree);
	quiet_libbpf();
	if (require_privilege(err) ||
	    (unshare(CLONE_NEWNET) && fail_errno(err, errno, "cannot make a network namespace")))
		return err->text;
	must(!netlink_open(&rig->nl, NETLINK_ROUTE, err) &&
		     !datapath_open(&rig->datapath, NULL, false, best, err),
	     err->text);
	/* A plain router, whatever the machine's own settings are. */
	for (enum family family = IPV4; family < FAMILIES; family++)
		must(!sysctl_write(family, "all", "forwarding", 1), "forwarding");
	must(!sysctl_write(IPV4, "all", "rp_filter", 0) &&
		     !sysctl_write(IPV4, "lo", "rp_filter", 0) &&
		     !sysctl_write(IPV4, "default", "rp_filter", 0) &&
		     !sysctl_write(IPV4, "all", "accept_redirects", 0),
	     "sysctls");
	for (uint32_t slot = 0; slot < RIG_NEIGHBOURS; slot++) {
		char near[8], far[8];

		FORMAT(near, "near%u", slot);
		FORMAT(far, "far%u", slot);
		must(!link_add_veth(&rig->nl, (struct veth_end){ near, DEVICE(slot), 0, -1 },
				    (struct veth_end){ far, PEER(slot), 0, -1 }, 1, err) &&
			     !link_set_up(&rig->nl, DEVICE(slot), true, err),
		     err->text);
		must(!datapath_set_device(&rig->datapath, slot, DEVICE(slot)), "devmap");
	}
	return NULL;
}

void rig_close(struct rig *rig)
{
	tables_free(&rig->tables);
	prefix_tree_free(&rig->tree);
	intern_free(&rig->groups);
	vec_free(&rig->changes.groups);
	vec_free(&rig->changes.prefixes);
	datapath_close(&rig->datapath);
	netlink_close(&rig->nl);
}

void rig_port_at(struct rig *rig, uint32_t ifindex, struct map_link link)
{
	struct map_port port = { .ifindex = ifindex, .link = link };

	memcpy(port.mac, router_mac, ETH_ALEN);
	must(!port_map_write(&rig->datapath, &port), "ports");
}

void rig_port(struct rig *rig, struct map_link link)
{
	rig_port_at(rig, LOOPBACK_INDEX, link);
}

void rig_spread(struct rig *rig, uint32_t cpu, bool on)
{
	struct map_spread spread = { on, { cpu } };
	uint32_t size = RIG_SPREAD_QUEUE;

	must((!bpf_map_lookup_elem(rig->datapath.cpus, &cpu, &size) ||
	      !bpf_map_update_elem(rig->datapath.cpus, &cpu, &size, BPF_ANY)) &&
		     !bpf_map_update_elem(rig->datapath.spread, &(uint32_t){ 0 }, &spread, BPF_ANY),
	     "spreading");
}

void rig_sysctl(const char *name, int value)
{
	struct timespec then, now;
	char path[128];
	FILE *file;

	FORMAT(path, "/proc/sys/net/%s", name);
	file = fopen(path, "we");
	must(file && fprintf(file, "%d", value) > 0 && !fclose(file), path);
	/* The coarse clock moves with the kernel's tick. */
	clock_gettime(CLOCK_MONOTONIC_COARSE, &then);
	do
		clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
	while (now.tv_nsec == then.tv_nsec);
}

void rig_carrier(struct rig *rig, uint32_t slot, bool up)
{
	struct error err;

	must(!link_set_up(&rig->nl, PEER(slot), up, &err), err.text);
}

static void remove_routes(struct rig *rig)
{
	for (enum family family = IPV4; family < FAMILIES; family++) {
		struct prefix all = { .addr.version = family == IPV4 ? 4 : 6 };

		while (rig->tree.root[family]) {
			struct prefix_walk walk;
			uint32_t handle;

			prefix_walk_start(&walk, &rig->tree, &all, &all);
			do
				handle = prefix_walk_next(&walk, NONE);
			while (!prefix_node(&rig->tree, handle)->nexthop);
			rig_bind(rig, &prefix_node(&rig->tree, handle)->prefix, 0);
		}
	}
}

void rig_reset(struct rig *rig)
{
	rig->settings = (struct map_settings){ .mpls_label = { LABEL_BLUE, LABEL_RED },
					       .ethertype = { ETH_BLUE, ETH_RED },
					       .router_id = { 198, 18, 0, 1 },
					       .stack_ifindex = 2,
					       .repair_ifindex = 1,
					       .read_carrier = true };
	remove_routes(rig);
	rig->datapath.settings->expires_ns = rig->datapath.settings->last_turn_ns = 0;
	memset(rig->datapath.generations, 0, MAX_GENERATIONS * sizeof(struct map_generation));
	rig_port(rig, (struct map_link){ .topology = true, .areas = 1 });
	for (uint32_t slot = 0; slot < RIG_NEIGHBOURS; slot++) {
		rig->datapath.neighbours[slot] =
			(struct map_neighbour){ .mac = { 2, 0, 0, 0, 2, slot },
						.own_mac = { 2, 0, 0, 0, 1, slot },
						.ifindex = DEVICE(slot),
						.mtu = 1500,
						.state = SW_UP,
						.path = SW_PATH_XDP };
		rig_carrier(rig, slot, true);
	}
}

static void apply(struct rig *rig)
{
	struct error err;

	while (!tables_apply(&rig->tables, &rig->tree, &rig->changes) ||
	       tables_upkeep_need(&rig->tables) == UPKEEP_NOW) {
		tables_begin_upkeep(&rig->tables);
		tables_run_upkeep(&rig->tables);
		must(!tables_end_upkeep(&rig->tables, &err), err.text);
	}
	rig->changes.groups.count = rig->changes.prefixes.count = 0;
}

uint32_t rig_nexthop(struct rig *rig, struct map_group group)
{
	uint32_t known = rig->groups.keys.count;
	uint32_t nexthop = intern_add(&rig->groups, &group, sizeof(group)) + 1;

	must(nexthop && (nexthop <= known ||
			 vec_add(&rig->changes.groups, (struct group_change){ nexthop, group })),
	     "memory");
	return nexthop;
}

void rig_bind(struct rig *rig, const struct prefix *prefix, uint32_t nexthop)
{
	uint32_t handle = prefix_insert(&rig->tree, prefix);

	must(handle && vec_add(&rig->changes.prefixes, (struct prefix_change){ *prefix }),
	     "memory");
	prefix_node(&rig->tree, handle)->nexthop = nexthop;
	prefix_prune(&rig->tree, handle);
	if (rig->changes.prefixes.count == CHANGES_AT_ONCE)
		apply(rig);
}

void rig_route(struct rig *rig, const char *text, struct map_group group)
{
	struct prefix prefix;

	must(prefix_parse(text, &prefix), text);
	rig_bind(rig, &prefix, rig_nexthop(rig, group));
}

void rig_commit(struct rig *rig)
{
	datapath_configure(&rig->datapath, &rig->settings);
	apply(rig);
}

uint32_t rig_run(struct rig *rig, enum hook hook, const struct frame *in, struct frame *out,
		 int repeat)
{
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = in->bytes, .data_size_in = in->size,
		    .data_out = out->bytes, .data_size_out = sizeof(out->bytes), .repeat = repeat);
	int result = bpf_prog_test_run_opts(datapath_program(&rig->datapath, hook), &run);

	/* The kernel will not make an skb of an IP frame that ends within its header. */
	if (result == -EINVAL && hook != HOOK_XDP)
		return NONE;
	must(!result, strerror(-result));
	out->size = run.data_size_out;
	rig->duration_ns = run.duration;
	return run.retval;
}

struct map_counters rig_counters(const struct rig *rig)
{
	struct map_counters counters;

	datapath_sum(&rig->datapath, MAP_COUNTERS, 0, &counters, sizeof(counters));
	return counters;
}
