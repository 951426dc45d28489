/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * Whether a neighbour can be used, read from the device itself for every packet.
 *
 * The kernel reports a physical port's carrier over netlink as much as a second late. But a
 * devmap's entry points at the net_device, whose state the driver changes at once.
 */
#pragma once

#include "peek.h"

struct net_device {
	unsigned long state;
	__u32 xdp_features, real_num_rx_queues;
} __attribute__((preserve_access_index));

/* enum netdev_state_t and enum netdev_xdp_act. */
#define LINK_STARTED (1UL << 0)
#define LINK_NO_CARRIER (1UL << 2)
#define XDP_CAN_TRANSMIT (1U << 2)

/* The device, if it is up and has carrier. A deleted device leaves the devmap. */
static __always_inline struct net_device *running_in(void *devmap, __u32 index)
{
	struct bpf_dtab_netdev *entry = devmap_entry(devmap, index);
	struct net_device *dev;

	if (!entry)
		return NULL;
	dev = PEEK(entry, dev);
	return (PEEK(dev, state) & (LINK_STARTED | LINK_NO_CARRIER)) == LINK_STARTED ? dev : NULL;
}

static __always_inline struct net_device *running_device(__u32 index)
{
	return running_in(&devices, index);
}

/*
 * A bond sends to a dead member until its monitor has looked, and a bridge to a dead port until the
 * kernel has passed on the event. The daemon lists the ports anew once they have found another.
 */
static __always_inline bool members_run(__u32 slot, __u32 count)
{
	for (__u32 i = 0; i < MAX_BOND_MEMBERS && i < count; i++)
		if (!running_in(&members, slot * MAX_BOND_MEMBERS + i))
			return false;
	return true;
}

/* Where a driver would drop an XDP frame in silence, tc sends it. */
static __always_inline bool can_transmit(struct net_device *dev, enum map_path path)
{
	if (path == SW_PATH_XDP_IF_QUEUE)
		return bpf_get_smp_processor_id() < PEEK(dev, real_num_rx_queues);
	return path == SW_PATH_XDP_IF_PEER && bpf_core_field_exists(dev->xdp_features) &&
	       PEEK(dev, xdp_features) & XDP_CAN_TRANSMIT;
}

/* How long the daemon's word counts for more than the kernel's, once it has stopped. */
#define GRACE_NS 5000000000ULL

static __always_inline bool daemon_is_silent(__u64 for_ns)
{
	__u64 last_turn = settings.last_turn_ns;

	return last_turn && bpf_ktime_get_coarse_ns() > last_turn + for_ns;
}

/*
 * Only the daemon puts a neighbour back in use. Without it a repair would outlast its failure, and
 * lead into the next one. Beside an IGP, it is then for that to judge a silent neighbour too.
 */
static __always_inline bool verdict_has_lapsed(enum map_state state)
{
	return daemon_is_silent(GRACE_NS) &&
	       (state == SW_HELD_DOWN || state == SW_AVOIDED ||
		(settings.beside_igp && (state == SW_SILENT || state == SW_DOWN)));
}

/* All but the members. A link that takes XDP has none. */
static __always_inline int read_health(__u32 slot)
{
	volatile struct map_neighbour *neighbour = element(&neighbours, slot);
	enum map_state state;
	int path;

	if (!neighbour)
		return HEALTH_NO_CARRIER;
	state = neighbour->state;
	path = neighbour->path == SW_PATH_XDP ? HEALTH_TAKES_XDP : 0;
	if (may_read_kernel && settings.read_carrier) {
		struct net_device *dev = running_device(slot);

		if (!dev || (neighbour->has_lower && !running_device(LOWER_DEVICES + slot))) {
			/* Remembered, so that a link that comes straight back is held down too. */
			if ((state == SW_UP || state == SW_AVOIDED) && !neighbour->lost) {
				neighbour->lost = true;
				send_event(SW_EVENT_CARRIER_LOST, slot, 0);
			}
			return HEALTH_NO_CARRIER;
		}
		if (can_transmit(dev, neighbour->path))
			path = HEALTH_TAKES_XDP;
	}
	if (state == SW_UP && neighbour->lost)
		state = SW_HELD_DOWN;
	if (state != SW_UP && verdict_has_lapsed(state))
		state = SW_UP;
	if (state == SW_UNUSED || state == SW_DOWN)
		return HEALTH_NO_CARRIER;
	if (state == SW_SILENT || neighbour->bfd_failed[0] || neighbour->bfd_failed[1])
		return HEALTH_UNRESPONSIVE;
	if (state == SW_UNRESOLVED)
		return HEALTH_UNRESOLVED;
	return (state == SW_UP ? HEALTH_LIVE : HEALTH_RESERVE) | path |
	       neighbour->no_transit * HEALTH_NO_TRANSIT;
}

/* The level of a neighbour that is to pass a packet on. One that may not is a last resort. */
static __always_inline int transit_level(int found, bool ipv6)
{
	int level = found & HEALTH_LEVEL;

	return level == HEALTH_LIVE && found & (ipv6 ? 2 : 1) * HEALTH_NO_TRANSIT ? HEALTH_RESERVE :
										    level;
}

/* The level of one of a group's primary hops, whose health is @found. */
static __always_inline int primary_level(const struct map_group *group, __u32 index, int found,
					 bool ipv6)
{
	if (group->carried)
		return HEALTH_NO_CARRIER;
	if (found < HEALTH_NO_TRANSIT || group->last_hops >> index % MAX_ECMP & 1)
		return found & HEALTH_LEVEL;
	return transit_level(found, ipv6);
}

__noinline int health(__u32 slot)
{
	const volatile struct map_neighbour *neighbour = element(&neighbours, slot);
	int found = read_health(slot);

	if (may_read_kernel && settings.read_carrier && neighbour &&
	    (found & HEALTH_LEVEL) == HEALTH_LIVE && !members_run(slot, neighbour->member_count))
		return (found & ~HEALTH_LEVEL) | HEALTH_RESERVE;
	return found;
}

static __always_inline bool is_failure(int level)
{
	return level != HEALTH_LIVE && level != HEALTH_UNRESOLVED;
}

static __always_inline bool primary_has_failed(const struct map_group *group, __u32 index,
					       bool ipv6)
{
	return is_failure(primary_level(group, index,
					health(group->primary.neighbour[index % MAX_ECMP]), ipv6));
}

__noinline int any_has_failed(void)
{
	for (__u32 slot = 0; slot < NEIGHBOUR_SLOTS; slot++) {
		const struct map_neighbour *neighbour = element(&neighbours, slot);

		if (neighbour && neighbour->state != SW_UNUSED &&
		    is_failure(health(slot) & HEALTH_LEVEL))
			return true;
	}
	return false;
}
