/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The fields of the kernel's structures that inspect.bpf.c reads. libbpf finds their offsets. */
#pragma once

#include <stdbool.h>
#include <linux/types.h>

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

typedef struct {
	int counter;
} atomic_t;

struct list_head {
	struct list_head *next, *prev;
};

struct nf_hook_ops {
	int priority;
	enum nf_hook_ops_type {
		NF_HOOK_OP_UNDEFINED
	} hook_ops_type : 8;
};

struct nf_hook_entry {
	void *hook;
};

struct nf_hook_entries {
	__u16 num_hook_entries;
	struct nf_hook_entry hooks[1];
};

struct netns_nf {
	struct nf_hook_entries *hooks_ipv4[5], *hooks_ipv6[5];
};

struct xfrm_policy {
	struct {
		int ifindex;
	} selector;
	struct {
		struct list_head all;
		__u8 dead;
	} walk;
};

struct netns_xfrm {
	struct list_head policy_all;
	unsigned int policy_count[3];
	__u8 policy_default[3];
};

struct fib_rule {
	struct list_head list;
	__u32 table, pref;
	__u8 l3mdev, proto;
};

struct fib_rules_ops {
	struct list_head rules_list;
};

struct ipv4_devconf {
	int data[1];
};

struct in_device {
	void *ifa_list;
	struct ipv4_devconf cnf;
};

struct ipv6_devconf {
	__s32 forwarding, mtu6, accept_redirects, proxy_ndp, disable_ipv6;
};

struct inet6_dev {
	struct ipv6_devconf cnf;
};

struct rt6_statistics {
	__u32 fib_rt_cache, fib_discarded_routes;
};

struct net {
	struct {
		struct ipv4_devconf *devconf_all;
		struct fib_rules_ops *rules_ops;
		bool fib_has_custom_rules, fib_has_custom_local_routes;
		atomic_t fib_num_tclassid_users, rt_genid;
		unsigned int fib_seq;
		__u8 sysctl_ip_fwd_use_pmtu, sysctl_fib_multipath_hash_policy;
	} ipv4;
	struct {
		struct {
			__u8 multipath_hash_policy;
		} sysctl;
		struct ipv6_devconf *devconf_all;
		struct rt6_statistics *rt6_stats;
		struct fib_rules_ops *fib6_rules_ops;
		atomic_t fib6_sernum;
	} ipv6;
	struct netns_nf nf;
	struct netns_xfrm xfrm;
};

struct tcf_proto {
	struct tcf_proto *next;
	__u32 prio;
};

struct mini_Qdisc {
	struct tcf_proto *filter_list;
};

struct bpf_mprog_bundle {
	__u32 count;
};

struct bpf_prog_aux {
	char name[16];
};

struct bpf_prog {
	struct bpf_prog_aux *aux;
};

struct bpf_mprog_fp {
	struct bpf_prog *prog;
};

struct bpf_mprog_entry {
	struct bpf_mprog_fp fp_items[1];
	struct bpf_mprog_bundle *parent;
};

struct tcx_entry {
	struct mini_Qdisc *miniq;
	struct bpf_mprog_bundle bundle;
};

struct Qdisc {
	__u32 handle;
};

struct net_device {
	unsigned int flags, mtu;
	__u64 features;
	struct {
		struct list_head upper;
	} adj_list;
	struct {
		struct net *net;
	} nd_net;
	struct in_device *ip_ptr;
	struct inet6_dev *ip6_ptr;
	struct Qdisc *qdisc;
	void *rx_handler, *xdp_metadata_ops, *nf_hooks_ingress, *nf_hooks_egress;
	struct mini_Qdisc *miniq_ingress, *miniq_egress; /* before Linux 6.6 */
	struct bpf_mprog_entry *tcx_ingress, *tcx_egress;
};

struct sk_buff {
	struct net_device *dev;
	__u32 vlan_all;
};

struct xdp_rxq_info {
	struct net_device *dev;
};

struct xdp_buff {
	struct xdp_rxq_info *rxq;
};

#pragma clang attribute pop
