// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only
/*
 * Looks at what the kernel itself looks at on its way from __netif_receive_skb_core() through
 * ip_forward() or ip6_forward() to __dev_queue_xmit(). Netlink would miss much of it: legacy
 * iptables, conntrack, IPVS, tcx and most sysctls change in silence, and the daemon may be dead.
 *
 * A field that this kernel lacks is a feature that it was built without. Where it has the feature
 * and not the field, the answer is HAS_UNSEEN.
 */
#include "inspect.h"

#include <linux/ip.h>
#include <linux/rtnetlink.h>
#include <linux/xfrm.h>
#include <bpf/bpf_helpers.h>
#include <bpf/bpf_core_read.h>

#include "kernel_types.h"

extern const volatile bool may_read_kernel;

#define HAS_FIELD(type, field) bpf_core_field_exists(((struct type *)0)->field)
#define READ_OR_ZERO(pointer, field) \
	(bpf_core_field_exists((pointer)->field) ? BPF_CORE_READ(pointer, field) : 0)
#define ADDRESS_OF(pointer, field) ((__u64)__builtin_preserve_access_index(&(pointer)->field))

/* From headers that a BPF program cannot include. */
enum {
	HOOK_PRE_ROUTING = 0,
	HOOK_FORWARD = 2,
	HOOK_POST_ROUTING = 4,
	SECURITY_MODULE_PRIORITY = 225, /* and its negative */
	FLAG_PROMISCUOUS = 0x100,
	FEATURE_STRIPS_TAGS = 1 << 8,
	FEATURE_FILTERS_TAGS = 1 << 9,
	RP_FILTER_STRICT = 1,
};

#define MAX_HOOKS 4 /* more than the security modules have */
#define MAX_RULES 6 /* more than the kernel's own and ours */
#define MAX_POLICIES 65536

static __always_inline __u64 read_pointer(__u64 address)
{
	__u64 value = 0;

	bpf_probe_read_kernel(&value, sizeof(value), (void *)address);
	return value;
}

static __always_inline struct net *namespace_of(__u64 device)
{
	return BPF_CORE_READ((struct net_device *)device, nd_net.net);
}

__noinline __u64 device_of_buffer(struct xdp_md *context)
{
	return may_read_kernel ? (__u64)BPF_CORE_READ((struct xdp_buff *)context, rxq, dev) : 0;
}

__noinline __u64 device_of_skb(struct __sk_buff *skb)
{
	return may_read_kernel ? (__u64)BPF_CORE_READ((struct sk_buff *)skb, dev) : 0;
}

/* SELinux and its kin hook every namespace, and act only on packets that a rule has labelled. */
static __noinline bool has_hooks(struct nf_hook_entries *entries)
{
	__u32 count = entries ? BPF_CORE_READ(entries, num_hook_entries) : 0;
	/* As in nf_hook_entries_get_hook_ops(). */
	__u64 all_ops = (__u64)entries + bpf_core_field_offset(struct nf_hook_entries, hooks) +
			(__u64)count * bpf_core_type_size(struct nf_hook_entry);

	for (__u32 i = 0; i < MAX_HOOKS && i < count; i++) {
		struct nf_hook_ops *ops = (void *)read_pointer(all_ops + i * sizeof(__u64));
		int priority = BPF_CORE_READ(ops, priority);

		if (BPF_CORE_READ_BITFIELD_PROBED(ops, hook_ops_type) ||
		    (priority != SECURITY_MODULE_PRIORITY && priority != -SECURITY_MODULE_PRIORITY))
			return true;
	}
	return count > MAX_HOOKS;
}

#define HOOKS_AT(net, ipv6, hook) \
	(ipv6 ? BPF_CORE_READ(net, nf.hooks_ipv6[hook]) : BPF_CORE_READ(net, nf.hooks_ipv4[hook]))

static __always_inline __u32 inspect_netfilter(struct net *net, bool ipv6)
{
	if (!HAS_FIELD(net, nf.hooks_ipv4))
		return HAS_FIELD(net, nf) ? HAS_UNSEEN : 0;
	return has_hooks(HOOKS_AT(net, ipv6, HOOK_PRE_ROUTING)) ||
			       has_hooks(HOOKS_AT(net, ipv6, HOOK_FORWARD)) ||
			       has_hooks(HOOKS_AT(net, ipv6, HOOK_POST_ROUTING)) ?
		       HAS_NETFILTER :
		       0;
}

#define HAS_POLICY(net, direction)                           \
	(BPF_CORE_READ(net, xfrm.policy_count[direction]) || \
	 BPF_CORE_READ(net, xfrm.policy_default[direction]) != XFRM_USERPOLICY_ACCEPT)

static __always_inline __u32 inspect_ipsec(struct net *net)
{
	if (!HAS_FIELD(net, xfrm.policy_count) || !HAS_FIELD(net, xfrm.policy_default))
		return HAS_FIELD(net, xfrm) ? HAS_UNSEEN : 0;
	return HAS_POLICY(net, XFRM_POLICY_FWD) || HAS_POLICY(net, XFRM_POLICY_OUT) ? HAS_IPSEC : 0;
}

/* Plain is the local table and then main. Later rules get only what XDP has no route for. */
static __noinline __u32 inspect_rules(struct fib_rules_ops *ops)
{
	__u64 head, at;
	bool has_local = false;

	if (!HAS_FIELD(fib_rules_ops, rules_list) || !ops)
		return 0;
	head = ADDRESS_OF(ops, rules_list);
	at = read_pointer(head);
	for (__u32 i = 0; i < MAX_RULES && at != head; i++, at = read_pointer(at)) {
		struct fib_rule *rule = (void *)(at - bpf_core_field_offset(struct fib_rule, list));
		__u32 table = BPF_CORE_READ(rule, table), preference = BPF_CORE_READ(rule, pref);

		if (BPF_CORE_READ(rule, proto) != RTPROT_KERNEL)
			break;
		if (table == RT_TABLE_MAIN && preference == 32766 && has_local)
			return 0;
		if (table == RT_TABLE_LOCAL && !preference)
			has_local = true;
		else if (!BPF_CORE_READ(rule, l3mdev)) /* that one is for the members of a VRF */
			break;
	}
	return HAS_RULES;
}

static __always_inline __u32 inspect_hash(__u8 policy)
{
	return (policy ? HAS_HASH_POLICY : 0) | (policy == 1 ? HAS_HASHED_PORTS : 0);
}

__noinline __u32 inspect_namespace(__u64 device, __u32 ipv6)
{
	struct net *net;
	__u32 found;

	if (!may_read_kernel)
		return HAS_UNSEEN;
	net = namespace_of(device);
	found = inspect_netfilter(net, ipv6) | inspect_ipsec(net);
	if (!ipv6)
		return found | inspect_rules(READ_OR_ZERO(net, ipv4.rules_ops)) |
		       inspect_hash(READ_OR_ZERO(net, ipv4.sysctl_fib_multipath_hash_policy)) |
		       (BPF_CORE_READ(net, ipv4.sysctl_ip_fwd_use_pmtu) ? HAS_PATH_MTU : 0);
	if (!HAS_FIELD(net, ipv6))
		return found;
	return found | inspect_rules(READ_OR_ZERO(net, ipv6.fib6_rules_ops)) |
	       inspect_hash(BPF_CORE_READ(net, ipv6.sysctl.multipath_hash_policy)) |
	       (BPF_CORE_READ(net, ipv6.devconf_all, proxy_ndp) ? HAS_PROXY_NDP : 0) |
	       (BPF_CORE_READ(net, ipv6.rt6_stats, fib_rt_cache) ? HAS_PATH_MTU : 0);
}

static __always_inline bool has_other_filters(struct mini_Qdisc *qdisc)
{
	struct tcf_proto *first;

	if (!HAS_FIELD(mini_Qdisc, filter_list) || !qdisc)
		return false;
	first = BPF_CORE_READ(qdisc, filter_list);
	return first &&
	       (BPF_CORE_READ(first, prio) >> 16 != FILTER_PRIORITY || BPF_CORE_READ(first, next));
}

/* Those of any version count as ours, since an upgrade replaces one program at a time. */
static __always_inline bool has_other_programs(struct bpf_mprog_entry *entry, __u32 count)
{
	union {
		char text[8];
		__u64 word;
	} name = {}, ours = { "swerve_" };
	struct bpf_prog_aux *aux;

	if (count != 1)
		return count;
	aux = BPF_CORE_READ(entry, fp_items[0].prog, aux);
	bpf_core_read(name.text, sizeof(name) - 1, &aux->name);
	return name.word != ours.word;
}

/* Since Linux 6.6 one structure holds a device's tcx programs and its clsact filters. */
static __noinline bool has_other_tc(struct net_device *dev, bool egress)
{
	struct bpf_mprog_bundle *bundle;
	struct bpf_mprog_entry *entry;
	struct tcx_entry *tcx;

	if (!HAS_FIELD(net_device, tcx_ingress))
		return !HAS_FIELD(net_device, miniq_ingress) ||
		       has_other_filters(egress ? BPF_CORE_READ(dev, miniq_egress) :
						  BPF_CORE_READ(dev, miniq_ingress));
	entry = egress ? BPF_CORE_READ(dev, tcx_egress) : BPF_CORE_READ(dev, tcx_ingress);
	if (!entry)
		return false;
	bundle = BPF_CORE_READ(entry, parent);
	tcx = (void *)((__u64)bundle - bpf_core_field_offset(struct tcx_entry, bundle));
	return has_other_programs(entry, BPF_CORE_READ(bundle, count)) ||
	       has_other_filters(BPF_CORE_READ(tcx, miniq));
}

/* One of the sysctls under net.ipv4.conf, which are numbered from 1. */
static __always_inline int ipv4_setting(struct ipv4_devconf *conf, __u32 number)
{
	int value = 0;

	bpf_probe_read_kernel(&value, sizeof(value),
			      (void *)(ADDRESS_OF(conf, data) + (number - 1) * sizeof(value)));
	return value;
}

/* After fib_validate_source(). A loose filter is as good as strict on a link with no address. */
static __always_inline __u32 inspect_ipv4_entry(struct net *net, struct in_device *in)
{
	struct ipv4_devconf *own = (void *)ADDRESS_OF(in, cnf);
	int of_all = ipv4_setting(BPF_CORE_READ(net, ipv4.devconf_all), IPV4_DEVCONF_RP_FILTER);
	int filter = ipv4_setting(own, IPV4_DEVCONF_RP_FILTER);
	__u32 found = in && ipv4_setting(own, IPV4_DEVCONF_FORWARDING) ? 0 : HAS_NOT_FORWARDING;

	filter = filter > of_all ? filter : of_all;
	if (filter == RP_FILTER_STRICT || (filter && !BPF_CORE_READ(in, ifa_list)))
		found |= HAS_STRICT_SOURCES;
	if (filter || BPF_CORE_READ(net, ipv4.fib_has_custom_local_routes) ||
	    READ_OR_ZERO(net, ipv4.fib_has_custom_rules) ||
	    READ_OR_ZERO(net, ipv4.fib_num_tclassid_users.counter))
		found |= HAS_SOURCE_CHECK;
	return found;
}

static __always_inline __u32 inspect_ipv6_entry(struct net *net, struct inet6_dev *in)
{
	return HAS_FIELD(net, ipv6) && in && !BPF_CORE_READ(in, cnf.disable_ipv6) &&
			       BPF_CORE_READ(net, ipv6.devconf_all, forwarding) ?
		       0 :
		       HAS_NOT_FORWARDING;
}

/* A NIC that filters VLANs passes up no tag that the host has no device for. */
static __always_inline __u32 inspect_tags(struct net_device *dev, enum entry_kind kind)
{
	__u64 features = BPF_CORE_READ(dev, features);

	if (kind == ENTRY_WITHOUT_XDP)
		return 0;
	if (kind == ENTRY_NATIVE_VETH && HAS_FIELD(sk_buff, vlan_all) &&
	    READ_OR_ZERO(dev, xdp_metadata_ops))
		return HAS_VISIBLE_SKB;
	if (kind != ENTRY_NATIVE)
		return HAS_HIDDEN_TAGS;
	if (features & FEATURE_FILTERS_TAGS && !(BPF_CORE_READ(dev, flags) & FLAG_PROMISCUOUS))
		return 0;
	return features & FEATURE_STRIPS_TAGS ? HAS_HIDDEN_TAGS : 0;
}

__noinline __u32 inspect_entry(__u64 device, __u32 ipv6, __u32 kind)
{
	struct net_device *dev = (void *)device;
	__u64 uppers;
	__u32 found;

	if (!may_read_kernel)
		return HAS_UNSEEN;
	uppers = ADDRESS_OF(dev, adj_list.upper);
	found = ipv6 ? inspect_ipv6_entry(namespace_of(device), READ_OR_ZERO(dev, ip6_ptr)) :
		       inspect_ipv4_entry(namespace_of(device), BPF_CORE_READ(dev, ip_ptr));
	if (BPF_CORE_READ(dev, rx_handler) || read_pointer(uppers) != uppers)
		found |= HAS_STACKED;
	if (has_other_tc(dev, false))
		found |= HAS_TC_INGRESS;
	if (READ_OR_ZERO(dev, nf_hooks_ingress))
		found |= HAS_NETFILTER_INGRESS;
	return found | inspect_tags(dev, kind);
}

/* IN_DEV_RX_REDIRECTS(). */
static __always_inline __u32 inspect_ipv4_exit(struct net *net, struct in_device *out)
{
	struct ipv4_devconf *own = (void *)ADDRESS_OF(out, cnf);
	int accepting =
		!!ipv4_setting(own, IPV4_DEVCONF_ACCEPT_REDIRECTS) +
		!!ipv4_setting(BPF_CORE_READ(net, ipv4.devconf_all), IPV4_DEVCONF_ACCEPT_REDIRECTS);

	return accepting > !!ipv4_setting(own, IPV4_DEVCONF_FORWARDING) ? HAS_REDIRECTS : 0;
}

static __always_inline __u32 inspect_ipv6_exit(struct net_device *dev, struct inet6_dev *out)
{
	if (!HAS_FIELD(net, ipv6) || !out)
		return 0;
	return (!BPF_CORE_READ(out, cnf.forwarding) && BPF_CORE_READ(out, cnf.accept_redirects) ?
			HAS_REDIRECTS :
			0) |
	       ((__u32)BPF_CORE_READ(out, cnf.mtu6) < BPF_CORE_READ(dev, mtu) ? HAS_IPV6_MTU : 0);
}

__noinline __u32 inspect_exit(__u64 device, __u32 ipv6)
{
	struct net_device *dev = (void *)device;
	__u32 found;

	if (!may_read_kernel)
		return HAS_UNSEEN;
	found = ipv6 ? inspect_ipv6_exit(dev, READ_OR_ZERO(dev, ip6_ptr)) :
		       inspect_ipv4_exit(namespace_of(device), BPF_CORE_READ(dev, ip_ptr));
	/* The qdiscs that the kernel gives a device by itself have no handle. */
	if (BPF_CORE_READ(dev, qdisc, handle))
		found |= HAS_QDISC;
	if (has_other_tc(dev, true))
		found |= HAS_TC_EGRESS;
	if (READ_OR_ZERO(dev, nf_hooks_egress))
		found |= HAS_NETFILTER_EGRESS;
	return found;
}

/*
 * The kernel's own generations are for its caches. They do not move when an IPv6 route is deleted,
 * or an IPv4 route that only XDP has used is deleted or replaced. So each has a count added.
 */
__noinline __u32 inspect_generation(__u64 device, __u32 ipv6)
{
	struct net *net;

	if (!may_read_kernel)
		return 0;
	net = namespace_of(device);
	if (!ipv6)
		return BPF_CORE_READ(net, ipv4.rt_genid.counter) + READ_OR_ZERO(net, ipv4.fib_seq);
	if (!bpf_core_field_exists(net->ipv6.rt6_stats))
		return 0;
	return BPF_CORE_READ(net, ipv6.fib6_sernum.counter) +
	       BPF_CORE_READ(net, ipv6.rt6_stats, fib_discarded_routes);
}

struct policy_walk {
	__u64 head, at;
	struct map_sealed found;
};

/* Returns 1 to end the walk. The list also has the cursors of dumps, which pass for dead. */
static long note_policy(__u32 step, void *context)
{
	struct policy_walk *walk = context;
	struct xfrm_policy *policy;
	__u32 ifindex;

	if (walk->at == walk->head)
		return 1;
	policy = (void *)(walk->at - bpf_core_field_offset(struct xfrm_policy, walk.all));
	ifindex = BPF_CORE_READ(policy, walk.dead) ? 0 : BPF_CORE_READ(policy, selector.ifindex);
	walk->at = read_pointer(walk->at);
	if (ifindex)
		walk->found.by_index[ifindex / 64 % SEALED_WORDS] |= 1ULL << ifindex % 64;
	return !walk->at;
}

__noinline __u32 inspect_policies(__u64 device, struct map_sealed *sealed)
{
	struct policy_walk walk = {};
	struct net *net;

	if (!may_read_kernel || !sealed || !HAS_FIELD(net, xfrm.policy_all))
		return 0;
	net = namespace_of(device);
	walk.head = ADDRESS_OF(net, xfrm.policy_all);
	walk.at = read_pointer(walk.head);
	bpf_loop(MAX_POLICIES, note_policy, &walk, 0);
	if (walk.at != walk.head) /* it is too long, or has changed under us */
		__builtin_memset(&walk.found, 0xff, sizeof(walk.found));
	*sealed = walk.found;
	return 0;
}
