/* SPDX-License-Identifier: BSD-2-Clause */
/* Stands in for libbpf's header, so that the programs of bpf/ compile as ordinary C. */
#pragma once

#include <stddef.h>
#include <sys/cdefs.h>

#define SEC(name)
#define __weak __attribute__((weak))
#define __noinline __attribute__((noinline))
#define barrier_var(variable) ((void)0)
#define __uint(name, value) int(*name)[value]
#define __type(name, type) typeof(type) *name
#define __array(name, ...) typeof(__VA_ARGS__) *name[1]

/* machine.c has these. The name of the first is libbpf's too. */
#define bpf_map_lookup_elem machine_map_lookup
void *bpf_map_lookup_elem(void *map, const void *key);
__u64 bpf_ktime_get_ns(void);
__u64 bpf_ktime_get_coarse_ns(void);
__u64 bpf_jiffies64(void);
long bpf_fib_lookup(void *context, struct bpf_fib_lookup *query, int size, __u32 flags);
long bpf_probe_read_kernel(void *to, __u32 size, const void *from);
long bpf_check_mtu(void *context, __u32 ifindex, __u32 *mtu, __s32 growth, __u64 flags);
long bpf_skb_change_type(struct __sk_buff *skb, __u32 type);
__u32 bpf_get_prandom_u32(void);
__u32 bpf_get_smp_processor_id(void);
long bpf_set_hash(struct __sk_buff *skb, __u32 hash);
void *bpf_ringbuf_reserve(void *ring, __u64 size, __u64 flags);
void bpf_ringbuf_submit(void *data, __u64 flags);
void bpf_ringbuf_discard(void *data, __u64 flags);
long bpf_redirect(__u32 ifindex, __u64 flags);
long bpf_redirect_map(void *map, __u64 key, __u64 flags);
long bpf_clone_redirect(struct __sk_buff *skb, __u32 ifindex, __u64 flags);
__u64 bpf_xdp_get_buff_len(struct xdp_md *context);
long bpf_xdp_adjust_head(struct xdp_md *context, int delta);
long bpf_xdp_load_bytes(struct xdp_md *context, __u32 offset, void *to, __u32 size);
long bpf_skb_pull_data(struct __sk_buff *skb, __u32 size);
long bpf_skb_change_head(struct __sk_buff *skb, __u32 growth, __u64 flags);
long bpf_skb_change_tail(struct __sk_buff *skb, __u32 size, __u64 flags);
long bpf_skb_load_bytes(const struct __sk_buff *skb, __u32 offset, void *to, __u32 size);
long bpf_skb_store_bytes(struct __sk_buff *skb, __u32 offset, const void *from, __u32 size,
			 __u64 flags);
