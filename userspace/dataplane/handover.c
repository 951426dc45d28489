// SPDX-License-Identifier: BSD-2-Clause
#include "handover.h"

#include <bpf/bpf.h>
#include <unistd.h>

#include "dataplane/pins.h"
#include "map_access.h"

const char *const shared_names[SHARED_MAPS] = {
	"neighbours", "xdp_devices",  "tc_devices",    "counters",    "sent",
	"bfd_peers",  "bfd_sessions", "bfd_clock",     "events",      "punts",
	"hellos",     "generations",  "labels_in_use", "xdp_members", "tc_members",
};
const char *const table_names[TABLE_MAPS] = { "trie", "nexthops", "groups" };
const char *const program_names[HOOKS] = { "swerve_xdp", "swerve_ingress", "swerve_egress",
					   "swerve_repair", "swerve_tick" };

/* The maps that pass on only with the programs. The first are those of the tables, in order. */
static const char *const bound_names[] = {
	"trie_in_use", "nexthops_in_use", "groups_in_use", "settings", "ports", "exits",
	"host",	       "local_sources",	  "parked",	   "spread",   "cpus",	"front_ports",
};

static struct bpf_map *bound_map(const struct swerve_bpf *bpf, const char *name)
{
	return strcmp(name, "settings") ? map_named(bpf, name) : bpf->maps.bss;
}

static void close_if_open(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

uint32_t handover_layout(const char *pins)
{
	uint32_t layout = *pins ? pinned_layout(pins) : NONE;
	bool known = layout >= OLDEST_ADOPTED_LAYOUT && layout <= LAYOUT_VERSION;

	if (!known && layout != NONE)
		say("the pinned maps are not of layout version %u to %u, so they are replaced",
		    OLDEST_ADOPTED_LAYOUT, LAYOUT_VERSION);
	return known ? layout : NONE;
}

/* All or none. An older layout has fewer counters, so that map is kept apart. */
static bool reuse_shared_maps(struct datapath *datapath, struct swerve_bpf *bpf, uint32_t layout)
{
	enum shared_map end = layout == LAYOUT_VERSION ? SHARED_MAPS : MAP_PUNTS;
	int fds[SHARED_MAPS];
	bool fit = true;

	for (enum shared_map map = 0; map < end; map++) {
		const struct bpf_map *ours = map_named(bpf, shared_names[map]);
		struct bpf_map_info info;

		fds[map] = pin_open(datapath->pins, shared_names[map], &info);
		fit &= info.type == bpf_map__type(ours) &&
		       info.key_size == bpf_map__key_size(ours) &&
		       info.max_entries == bpf_map__max_entries(ours);
		if (fit && map == MAP_COUNTERS && info.value_size < sizeof(struct map_counters)) {
			datapath->old_counters = fds[map];
			datapath->old_counters_size = info.value_size;
			fds[map] = -1;
		} else {
			fit &= info.value_size == bpf_map__value_size(ours);
		}
	}
	for (enum shared_map map = 0; map < end; map++) {
		if (fds[map] < 0)
			continue;
		fit = fit && !bpf_map__reuse_fd(map_named(bpf, shared_names[map]), fds[map]);
		close(fds[map]);
	}
	return fit;
}

static bool has_digest(const char *pins, uint64_t digest)
{
	struct map_settings *old = pin_map_settings(pins);
	bool same = old && old->programs == digest;

	unmap(old, sizeof(*old));
	return same;
}

/* All or none. The programs are pinned last, so with them the maps are known to be theirs. */
static bool keep_programs(struct datapath *datapath, struct swerve_bpf *bpf)
{
	int fds[ARRAY_SIZE(bound_names)];
	bool whole = true;

	for (enum hook hook = 0; hook < HOOKS; hook++)
		whole &= datapath->old_programs[hook] >= 0;
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		fds[i] = pin_open(datapath->pins, bound_names[i], NULL);
		whole &= fds[i] >= 0;
	}
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		whole = whole && !bpf_map__reuse_fd(bound_map(bpf, bound_names[i]), fds[i]);
		close_if_open(&fds[i]);
	}
	for (enum hook hook = 0; whole && hook < HOOKS; hook++)
		bpf_program__set_autoload(program_at(bpf, hook), false);
	return whole;
}

void handover_reuse(struct datapath *datapath, struct swerve_bpf *bpf, uint32_t layout)
{
	for (enum hook hook = 0; hook < HOOKS; hook++)
		datapath->old_programs[hook] =
			layout == NONE ? -1 : pin_open(datapath->pins, program_names[hook], NULL);
	datapath->adopted = layout != NONE && reuse_shared_maps(datapath, bpf, layout);
	datapath->adopted_labels = datapath->adopted && layout == LAYOUT_VERSION;
	datapath->kept = datapath->adopted_labels && has_digest(datapath->pins, datapath->digest) &&
			 keep_programs(datapath, bpf);
	if (!datapath->adopted || datapath->kept)
		return;
	datapath->old_ports = pin_open(datapath->pins, "ports", NULL);
	if (layout == LAYOUT_VERSION)
		datapath->old_front_ports = pin_open(datapath->pins, "front_ports", NULL);
}

void handover_close(struct datapath *datapath)
{
	for (enum hook hook = 0; hook < HOOKS; hook++)
		close_if_open(&datapath->old_programs[hook]);
	close_if_open(&datapath->old_counters);
	close_if_open(&datapath->old_ports);
	close_if_open(&datapath->old_front_ports);
}

/* A write from here could overwrite what a packet has just counted, so a program adds it. */
void handover_counters(struct datapath *datapath)
{
	uint8_t frame[ETH_HLEN + sizeof(struct map_counters)] = {};
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame, .data_size_in = sizeof(frame));
	struct map_counters sum = {}, more;

	if (datapath->old_counters < 0)
		return;
	sum_over_cpus(datapath->old_counters, 0, &sum, datapath->old_counters_size);
#define SINCE(name, meaning) more.name = sum.name - datapath->inherited.name;
	COUNTERS(SINCE)
	memcpy(frame + ETH_HLEN, &more, sizeof(more));
	if (!bpf_prog_test_run_opts(bpf_program__fd(datapath->bpf->progs.swerve_count), &run))
		datapath->inherited = sum;
}

void datapath_close_old_counters(struct datapath *datapath)
{
	handover_counters(datapath);
	close_if_open(&datapath->old_counters);
}

void datapath_extend_old_lease(const struct datapath *datapath, const uint32_t generation[FAMILIES],
			       uint64_t until_ns)
{
	struct map_settings *old = datapath->adopted ? pin_map_settings(datapath->pins) : NULL;

	if (old && !old->beside_igp &&
	    !memcmp(old->generation, generation, sizeof(old->generation)))
		old->expires_ns = until_ns;
	unmap(old, sizeof(*old));
}

/* The lease comes last, as it vouches for the tables. */
void datapath_take_over(struct datapath *datapath)
{
	volatile struct map_settings *live = datapath->live_settings;
	const struct map_settings *draft = &datapath->draft;

	if (datapath->settings != draft)
		return;
	datapath->settings = datapath->live_settings;
	write_settings(datapath->settings, draft);
	__atomic_store_n(&live->bank, datapath->bank, __ATOMIC_SEQ_CST);
	live->last_turn_ns = draft->last_turn_ns;
	live->expires_ns = draft->expires_ns;
}

void datapath_free_old_tables(const struct datapath *datapath)
{
	uint32_t bank = (datapath->bank + 1) % TABLE_BANKS;

	for (enum table_map map = 0; map < TABLE_MAPS; map++)
		bpf_map_delete_elem(datapath_outer_map(datapath, map), &bank);
}

int datapath_outer_map(const struct datapath *datapath, enum table_map map)
{
	return bpf_map__fd(map_named(datapath->bpf, bound_names[map]));
}

/* In every layout the programs leave alone the packets of an interface that has no entry. */
void datapath_retire_old_programs(struct datapath *datapath)
{
	uint32_t ifindex;

	while (datapath->old_ports >= 0 &&
	       !bpf_map_get_next_key(datapath->old_ports, NULL, &ifindex) &&
	       !bpf_map_delete_elem(datapath->old_ports, &ifindex))
		;
	for (uint32_t i = 0; datapath->old_front_ports >= 0 && i < FRONT_PORTS; i++)
		bpf_map_update_elem(datapath->old_front_ports, &i, &(struct map_port){}, BPF_ANY);
	close_if_open(&datapath->old_ports);
	close_if_open(&datapath->old_front_ports);
	for (enum hook hook = 0; !datapath->kept && hook < HOOKS; hook++)
		close_if_open(&datapath->old_programs[hook]);
}

static bool is_of_this_layout(const char *name)
{
	return find_word(name, shared_names, SHARED_MAPS) >= 0 ||
	       find_word(name, table_names, TABLE_MAPS) >= 0 ||
	       find_word(name, bound_names, ARRAY_SIZE(bound_names)) >= 0 ||
	       !strcmp(name, "routes");
}

int datapath_pin(const struct datapath *datapath, struct error *err)
{
	if (datapath->kept || !*datapath->pins)
		return 0;
	pins_remove_except(datapath->pins, is_of_this_layout);
	for (enum shared_map map = 0; map < SHARED_MAPS; map++)
		if (pin_object(datapath->pins, shared_names[map], datapath->shared[map], err))
			return -1;
	for (size_t i = 0; i < ARRAY_SIZE(bound_names); i++)
		if (pin_object(datapath->pins, bound_names[i],
			       bpf_map__fd(bound_map(datapath->bpf, bound_names[i])), err))
			return -1;
	for (enum hook hook = 0; hook < HOOKS; hook++)
		if (pin_object(datapath->pins, program_names[hook], datapath->programs[hook], err))
			return -1;
	return 0;
}

int datapath_pin_tables(const struct datapath *datapath, const struct tables *tables,
			struct error *err)
{
	for (enum table_map map = 0; map < TABLE_MAPS; map++)
		if (pin_object(datapath->pins, table_names[map], tables->arrays[map].fd, err))
			return -1;
	return 0;
}
