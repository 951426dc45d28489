/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * The reads that every packet makes, with no call where the kernel allows it. On a CPU whose
 * returns the kernel must guard, one call costs as much as a hundred instructions.
 *
 * From Linux 6.2, bpf_rdonly_cast() lets a plain load read the kernel's memory. Where it would
 * fault it gives 0, as the helper does. The XDP program is built once for each way, since a
 * constant would not do: libbpf 1.1 searches the modules for a function that the kernel lacks, and
 * that takes CAP_SYS_ADMIN.
 */
#pragma once

#include <bpf/bpf_core_read.h>

#include "maps.h"

struct net_device;

struct bpf_dtab_netdev {
	struct net_device *dev;
	struct bpf_devmap_val val;
} __attribute__((preserve_access_index));

/* One of the tables, as an array of numbers of any one size. Past its end they are 0. */
struct view {
	void *at;
	__u64 size; /* in bytes: of it all, or where @at is the map, of one value */
};

#ifdef DIRECT_LOADS

#define READS_DIRECTLY true

extern void *bpf_rdonly_cast(const void *address, __u32 type) __ksym;

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
struct bpf_map {
	__u32 max_entries;
};

struct bpf_array {
	char value[1];
};

struct bpf_dtab {
	struct bpf_dtab_netdev **netdev_map;
};

/* The cast wants a structure. This one begins with a plain 64-bit number on every kernel. */
struct __kernel_timespec___plain {
	long long tv_sec;
};
#pragma clang attribute pop

#define CAST(type, address) ((type *)bpf_rdonly_cast(address, bpf_core_type_id_kernel(type)))
#define PLAIN(address) ((void *)CAST(struct __kernel_timespec___plain, address))

#define PEEK(pointer, field) (*(typeof((pointer)->field) *)PLAIN(&(pointer)->field))
#define PEEK_BITS(type, pointer, field) BPF_CORE_READ_BITFIELD(CAST(type, pointer), field)
#define PEEK_BEHIND(pointer, offset) (*(void **)PLAIN((char *)PLAIN(pointer) + (offset)))

/* The verifier inlines no lookup in an array whose size it does not know. This is that lookup. */
static __always_inline struct view view_of(void *map, __u64 value_size)
{
	return (struct view){ (char *)PLAIN(map) + bpf_core_field_offset(struct bpf_array, value),
			      ((struct bpf_map *)map)->max_entries * value_size };
}

#define VIEW_READ(view, type, index) \
	((index) * sizeof(type) < (view).size ? *(type *)PLAIN((type *)(view).at + (index)) : 0)

/* Nor one in a devmap. */
static __always_inline struct bpf_dtab_netdev *devmap_entry(void *map, __u32 index)
{
	if (index >= ((struct bpf_map *)map)->max_entries)
		return NULL;
	return *(void **)PLAIN(PEEK((struct bpf_dtab *)PLAIN(map), netdev_map) + index);
}

#else

#define READS_DIRECTLY false

#define PEEK(pointer, field) BPF_CORE_READ(pointer, field)
#define PEEK_BITS(type, pointer, field) BPF_CORE_READ_BITFIELD_PROBED(pointer, field)
#define PEEK_BEHIND(pointer, offset)                                                          \
	({                                                                                    \
		void *behind = NULL;                                                          \
		bpf_probe_read_kernel(&behind, sizeof(behind), (char *)(pointer) + (offset)); \
		behind;                                                                       \
	})

static __always_inline struct view view_of(void *map, __u64 value_size)
{
	return (struct view){ map, value_size };
}

#define VIEW_READ(view, type, index)                                        \
	({                                                                  \
		__u32 in_value = (view).size / sizeof(type);                \
		const type *value = element((view).at, (index) / in_value); \
		value ? value[(index) % in_value] : 0;                      \
	})

/* The value that a lookup returns lies inside the entry. */
static __always_inline struct bpf_dtab_netdev *devmap_entry(void *map, __u32 index)
{
	char *value = element(map, index);

	return value ? (void *)(value - bpf_core_field_offset(struct bpf_dtab_netdev, val)) : NULL;
}

#endif
