/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
#pragma once

#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

#include "../include/maps.h"

/*
 * A devmap serves one type of program, so XDP and tc have one each, with the same content, and
 * their own copies of the functions that lead to it. The linker merges everything that is weak.
 */
#define devices OF_HOOK(devices)
#define members OF_HOOK(members)
#define health OF_HOOK(health)
#define any_has_failed OF_HOOK(any_has_failed)
#define pick OF_HOOK(pick)
#define pick_colour OF_HOOK(pick_colour)
#define pick_hops_of OF_HOOK(pick_hops_of)
#define first_failed_hop OF_HOOK(first_failed_hop)
#define is_sent_back OF_HOOK(is_sent_back)
#define decide_repair OF_HOOK(decide_repair)

/* Fixed at loading, so that the verifier of a locked-down kernel never sees the read. */
extern const volatile bool may_read_kernel;
extern volatile struct map_settings settings;

#define MAP(name, kind, key_type, value_type, entries, flags) \
	struct {                                              \
		__uint(type, BPF_MAP_TYPE_##kind);            \
		__type(key, key_type);                        \
		__type(value, value_type);                    \
		__uint(max_entries, entries);                 \
		__uint(map_flags, flags);                     \
	} name __weak SEC(".maps")

#define RING(name, bytes)                           \
	struct {                                    \
		__uint(type, BPF_MAP_TYPE_RINGBUF); \
		__uint(max_entries, bytes);         \
	} name __weak SEC(".maps")

/*
 * The tables. The programs reach each through an outer map, so the daemon can put a larger or a
 * smaller one in its place. These definitions give only their types.
 */
#define TABLE_FLAGS (BPF_F_MMAPABLE | BPF_F_INNER_MAP)
/*
 * Linux 6.1 takes a map whose values are typed as a struct only where the template's are too. It
 * has no name, because clang would leave a named one incomplete at this depth.
 */
#define SIZED_AS(type)                    \
	struct {                          \
		__u8 bytes[sizeof(type)]; \
	}
#define TABLES(name, value_type, count)                              \
	MAP(name, ARRAY, __u32, value_type, 1, TABLE_FLAGS);         \
	struct {                                                     \
		__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);            \
		__type(key, __u32);                                  \
		__uint(max_entries, count);                          \
		__array(                                             \
			values, struct {                             \
				__uint(type, BPF_MAP_TYPE_ARRAY);    \
				__type(key, __u32);                  \
				__type(value, SIZED_AS(value_type)); \
				__uint(max_entries, 1);              \
				__uint(map_flags, TABLE_FLAGS);      \
			});                                          \
	} name##_in_use __weak SEC(".maps")

TABLES(trie, struct map_trie_words, TABLE_BANKS);
TABLES(nexthops, struct map_nexthop, TABLE_BANKS);
TABLES(groups, struct map_group, TABLE_BANKS);
MAP(routes, HASH, struct map_route_key, struct map_route, 1, BPF_F_NO_PREALLOC);

/* These come and go with the programs. */
MAP(ports, HASH, __u32, struct map_port, MAX_PORTS, 0);
MAP(front_ports, ARRAY, __u32, struct map_port, FRONT_PORTS, BPF_F_MMAPABLE);
MAP(exits, ARRAY, __u32, struct map_exit, NEIGHBOUR_SLOTS, 0);
MAP(host, ARRAY, __u32, struct map_host, 1, 0);
MAP(local_sources, ARRAY, __u32, __u64, LOCAL_SOURCE_WORDS, BPF_F_MMAPABLE);
MAP(parked, ARRAY, __u32, struct map_parked, PARKING_PLACES, 0);
MAP(spread, ARRAY, __u32, struct map_spread, 1, 0);
MAP(cpus, CPUMAP, __u32, __u32, 1, 0); /* the daemon gives it its size */

/* These pass from one daemon to the next. */
MAP(neighbours, ARRAY, __u32, struct map_neighbour, NEIGHBOUR_SLOTS, BPF_F_MMAPABLE);
MAP(devices, DEVMAP, __u32, __u32, LOWER_DEVICES + NEIGHBOUR_SLOTS, 0);
MAP(counters, PERCPU_ARRAY, __u32, struct map_counters, 1, 0);
MAP(sent, PERCPU_ARRAY, __u32, struct map_sent, NEIGHBOUR_SLOTS, 0);
MAP(bfd_peers, HASH, struct map_bfd_key, __u32, BFD_SESSIONS, BPF_F_NO_PREALLOC);
MAP(bfd_sessions, ARRAY, __u32, struct map_bfd, BFD_SESSIONS, BPF_F_MMAPABLE);
MAP(bfd_clock, ARRAY, __u32, struct map_bfd_clock, 1, BPF_F_MMAPABLE);
RING(events, 64 << 10);
RING(punts, 512 << 10);
RING(hellos, 256 << 10);
MAP(generations, ARRAY, __u32, struct map_generation, MAX_GENERATIONS, BPF_F_MMAPABLE);
TABLES(labels, struct map_label, MAX_GENERATIONS);
MAP(members, DEVMAP, __u32, __u32, (NEIGHBOUR_SLOTS * MAX_BOND_MEMBERS), 0);

static __always_inline void *element(void *map, __u32 index)
{
	return bpf_map_lookup_elem(map, &index);
}

static __always_inline struct map_port *port_at(__u32 ifindex)
{
	struct map_port *port = element(&front_ports, ifindex % FRONT_PORTS);

	return port && port->ifindex == ifindex ? port : element(&ports, ifindex);
}

/* A counter goes by its offset, so that a decision can name one. */
#define COUNTER(name) __builtin_offsetof(struct map_counters, name)

static __always_inline void count(__u64 counter)
{
	char *all = element(&counters, 0);

	/* The barrier keeps the bound, which the compiler may know but the verifier does not. */
	barrier_var(counter);
	if (all && counter <= sizeof(struct map_counters) - sizeof(__u64))
		*(__u64 *)(all + counter) += 1;
}

static __always_inline void send_event(enum map_event_kind kind, __u32 index, __u32 state)
{
	struct map_event *event = bpf_ringbuf_reserve(&events, sizeof(*event), 0);

	if (!event)
		return;
	*event = (struct map_event){ bpf_ktime_get_ns(), kind, index, state };
	bpf_ringbuf_submit(event, 0);
}
