/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * What the programs know of the host's configuration. An inspection takes some dozens of reads, so
 * its findings are kept for one tick of the kernel's clock: a new firewall rule counts within 1 to
 * 10 ms, with or without a daemon.
 */
#pragma once

#include "inspect.h"
#include "liveness.h"
#include "parse.h"

/* One word, so that no CPU sees a new tick beside old obstacles. */
union findings_word {
	struct map_findings findings;
	__u64 word;
};

static __always_inline __u32 current_tick(void)
{
	return (__u32)bpf_jiffies64() | 1U << 31; /* never that of a zeroed map */
}

/* The barrier keeps the bound, which the compiler knows of a bool and the verifier does not. */
static __always_inline __u32 family_of(bool ipv6)
{
	__u32 family = ipv6;

	barrier_var(family);
	return family & 1;
}

static __always_inline struct map_findings findings_of(const struct map_findings *kept)
{
	return (union findings_word){ .word = *(const volatile __u64 *)kept }.findings;
}

static __always_inline bool recall(const struct map_findings *kept, __u32 *obstacles)
{
	struct map_findings found = findings_of(kept);

	*obstacles = found.obstacles;
	return found.tick == current_tick();
}

static __always_inline __u32 remember(struct map_findings *kept, __u32 obstacles)
{
	*(volatile __u64 *)kept = (union findings_word){ { obstacles, current_tick() } }.word;
	return obstacles;
}

static __always_inline __u64 device_of(struct frame frame)
{
	return frame.is_skb ? device_of_skb(frame.context) : device_of_buffer(frame.context);
}

static __always_inline enum entry_kind entry_kind_of(const struct map_link *link)
{
	if (link->receiver != SW_BY_XDP)
		return ENTRY_WITHOUT_XDP;
	return link->generic ? ENTRY_GENERIC : link->veth ? ENTRY_NATIVE_VETH : ENTRY_NATIVE;
}

__weak __noinline __u32 inspect_port(__u64 device, const struct map_port *port, __u32 ipv6)
{
	if (!port)
		return HAS_UNSEEN;
	return inspect_namespace(device, ipv6) |
	       inspect_entry(device, ipv6, entry_kind_of(&port->link));
}

/* What a packet meets in the namespace, and on the port by which it has come in. */
static __always_inline __u32 entry_obstacles(struct frame frame, struct map_port *port, bool ipv6)
{
	struct map_findings *kept = &port->found[family_of(ipv6)];
	__u32 found;

	if (recall(kept, &found))
		return found;
	port->now_ns = bpf_ktime_get_coarse_ns();
	return remember(kept, inspect_port(device_of(frame), port, ipv6));
}

static __always_inline __u32 exit_obstacles(__u32 slot, bool ipv6)
{
	struct map_exit *way = element(&exits, slot);
	struct map_findings *kept;
	__u32 found;

	if (!way)
		return HAS_UNSEEN;
	kept = &way->found[family_of(ipv6)];
	if (recall(kept, &found))
		return found;
	return remember(kept,
			inspect_exit(may_read_kernel ? (__u64)running_device(slot) : 0, ipv6));
}

#define TICKS_A_POLICY_WALK 256 /* a policy's deletion does not change the generation */

__weak __noinline __u32 inspect_host(__u64 device, __u32 ipv6)
{
	struct map_host *known = element(&host, 0);
	__u32 policy_stamp;

	if (!known)
		return HAS_UNSEEN;
	known->generation[0] = inspect_generation(device, false);
	known->generation[1] = inspect_generation(device, true);
	policy_stamp =
		known->generation[0] + known->generation[1] + current_tick() / TICKS_A_POLICY_WALK;
	if (known->policy_stamp != policy_stamp)
		inspect_policies(device, &known->sealed);
	known->policy_stamp = policy_stamp;
	return remember(&known->found[family_of(ipv6)], inspect_namespace(device, ipv6));
}

/* The namespace's alone. It also brings the rest of the `host` map up to date. */
static __always_inline __u32 host_obstacles(struct frame frame, bool ipv6)
{
	const struct map_host *known = element(&host, 0);
	__u32 found;

	if (known && recall(&known->found[family_of(ipv6)], &found))
		return found;
	return inspect_host(device_of(frame), ipv6);
}

static __always_inline bool lease_lasts(__u64 now_ns, __u64 grace_ns)
{
	__u64 expires = settings.expires_ns;

	return !expires || now_ns <= expires + grace_ns;
}

/*
 * Whether the kernel may have routes that the table lacks. Where swerve writes the routes itself,
 * the table outlives its lease for as long as they stay as the daemon last knew them.
 */
static __always_inline bool table_is_old(struct frame frame, bool ipv6, __u64 grace_ns)
{
	const struct map_host *known;

	if (lease_lasts(bpf_ktime_get_coarse_ns(), grace_ns))
		return false;
	if (settings.beside_igp)
		return true;
	host_obstacles(frame, ipv6);
	known = element(&host, 0);
	return !known || known->generation[family_of(ipv6)] != settings.generation[family_of(ipv6)];
}

/* Whether an IPv4 address may be one of this host's own. */
static __always_inline bool may_be_local(const __u64 *address)
{
	__u32 bit = LOCAL_SOURCE_BIT(address[0] >> 32);
	const __u64 *word = element(&local_sources, bit / 64);

	return word && *word >> bit % 64 & 1;
}
