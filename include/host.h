/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * What the kernel knows of a network namespace, and the changes that swerve makes there.
 *
 * Nearly all of these wait for the kernel's RTNL lock, which is held for as long as a large table
 * is flushed or a NIC resets. So the daemon calls them from a worker, never from its loop.
 */
#pragma once

#include "interfaces.h"
#include "netlink.h"
#include "obstacles.h"
#include "routes.h"

/* Replaces @all, or leaves it as it was. */
int interfaces_read(struct interfaces *all, struct netlink *nl, int namespace, struct error *err);

/* Brings one up to date. False if it has gone. */
bool interface_reread(struct netlink *nl, struct interface *link);

struct veth_end {
	const char *name;
	uint32_t index, mtu; /* 0 leaves them to the kernel */
	int namespace_fd; /* or -1 */
};

/* For RTM_NEWLINK, which changes an interface, or with NLM_F_CREATE makes one. */
struct nl_msg *link_message(uint32_t index, int flags);
struct nl_msg *link_state_message(uint32_t index, bool up);
int link_set_up(struct netlink *nl, uint32_t index, bool up, struct error *err);
int link_set_u32(struct netlink *nl, uint32_t index, int attribute, uint32_t value,
		 struct error *err);
int link_set_alias(struct netlink *nl, uint32_t index, const char *alias, struct error *err);
int link_add_veth(struct netlink *nl, struct veth_end a, struct veth_end b, uint32_t queues,
		  struct error *err);
int link_add_bridge(struct netlink *nl, const char *name, uint32_t index, struct error *err);
int link_delete(struct netlink *nl, uint32_t index, struct error *err);
/*
 * Makes the kernel act now on a lost carrier that it has put off, as far as it can be made to. It
 * changes no setting, and if it fails the kernel acts within a second anyway.
 */
void link_hurry(struct netlink *nl, uint32_t index);
int address_change(struct netlink *nl, bool add, uint32_t ifindex, const struct addr *addr,
		   unsigned int length, struct error *err);
/*
 * Adds or renews a host address that the kernel does not choose as a source. It goes by itself
 * after @lifetime_s, unless that is FOREVER.
 */
#define FOREVER UINT32_MAX
int address_add_passive(struct netlink *nl, uint32_t ifindex, const struct addr *addr,
			uint32_t lifetime_s, struct error *err);

/* /proc/sys/net/FAMILY/conf/INTERFACE/KEY. These return the value or 0, or else -errno. */
int sysctl_read(enum family family, const char *interface, const char *key);
int sysctl_write(enum family family, const char *interface, const char *key, int value);
/* Whether its route lookups pass over a gateway whose neighbour entry has failed. */
bool kernel_avoids_failed_entries(enum family family);
/* One of ethtool's single-value commands, such as ETHTOOL_GTXCSUM. */
int ethtool_value(const char *interface, uint32_t command, uint32_t value);
/* The features that are asked for and on, as ethtool numbers them; 0 if they cannot be read. */
uint64_t offloads_read(const char *interface);
int offloads_enable(const char *interface, uint64_t offloads);
/* How many it has in use, or 0 if its driver does not tell. */
uint32_t receive_queues(const char *interface);
/* The device's xdp-features, or -EOPNOTSUPP before Linux 6.3. */
int xdp_features(uint32_t ifindex);
/* Whether those allow a program that redirects. Before Linux 6.3 the answer is @presumed. */
bool runs_native_xdp(int features, bool presumed);
/* As ethtool -i gives it, or empty. */
struct driver_name {
	char text[32];
} driver_name(const char *interface);
struct link_mode link_mode(const char *interface);
#define XDP_FEATURE_NATIVE 1
#define XDP_FEATURE_REDIRECT 2
#define XDP_FEATURE_TRANSMIT 4

/* The kernel's entry for one neighbour. */
struct neighbour_entry {
	uint32_t ifindex;
	struct addr addr;
	bool resolved, permanent;
	uint8_t mac[ETH_ALEN];
};

/* Reads the entry for @entry's interface and address. If it is unresolved, @mac may resolve it. */
void neighbour_entry_ensure(struct netlink *nl, struct neighbour_entry *entry, const uint8_t *mac);

/* Makes it reachable at @mac, unless the operator has fixed it. */
void neighbour_entry_pin(struct netlink *nl, struct neighbour_entry *entry, const uint8_t *mac);
/* Makes it fail, as the kernel's own probes would, unless the operator has fixed it. */
void neighbour_entry_fail(struct netlink *nl, struct neighbour_entry *entry, const uint8_t *mac);

/* Sets @entry->port, if the bridge has learned one. */
void bridge_entry_find(struct netlink *nl, struct bridge_entry *entry);

/* These read one message, and never wait. False if it is of no interest. */
bool neighbour_entry_parse(const struct nlmsghdr *message, struct neighbour_entry *entry);
bool bridge_entry_parse(const struct nlmsghdr *message, struct bridge_entry *entry);
bool route_parse(const struct nlmsghdr *message, struct kernel_route *route);
bool nexthop_object_parse(const struct nlmsghdr *message, struct nexthop_object *object);
bool link_event_parse(const struct nlmsghdr *message, struct link_event *event);
bool address_event_parse(const struct nlmsghdr *message, struct address_event *event);

static inline uint32_t last_resort_table(int af)
{
	return af == AF_INET6 ? LAST_RESORT_TABLE6 : RT_TABLE_DEFAULT;
}

/* Adds or removes the last of all IPv6 rules, which leads to that table. Returns 0 or -errno. */
int last_resort_rule(struct netlink *nl, uint8_t protocol, bool add);
/* Judges the family's rules. Returns 0 or -errno. */
int last_resort_place(struct netlink *nl, enum family family, struct last_resort_rules *rules);

/* Carries the orders out. It goes on after a refusal, and reports the first. */
int routes_write(const struct route_orders *orders, struct netlink *nl, uint8_t protocol,
		 struct error *err);
/* Those of the protocol, and its rule. */
int routes_remove_all(struct netlink *nl, uint8_t protocol, struct error *err);

/* Whether a UDP socket of this namespace is bound to @port. */
bool udp_port_is_bound(uint16_t port);
/* The first capability that the daemon needs and this process lacks, or NULL. */
const char *missing_capability(void);
int require_privilege(struct error *err);
