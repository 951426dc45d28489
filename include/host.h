/* SPDX-License-Identifier: BSD-2-Clause */
/* What the kernel knows of a network namespace, and the changes that swerve makes there. */
#pragma once

#include <linux/if_ether.h>
#include <net/if.h>

#include "containers.h"
#include "netlink.h"

#define OWN_NAMESPACE (-1)
#define LOOPBACK_INDEX 1
#define MAX_ROUTE_HOPS 64

struct interface {
	uint32_t index;
	uint32_t lower; /* the device beneath, or a veth's peer; else 0 */
	int lower_namespace;
	uint32_t master, mtu, carrier_losses;
	uint32_t xdp_program;
	bool xdp_generic;
	bool up, carrier, loopback, ethernet;
	uint8_t mac[ETH_ALEN];
	char name[IF_NAMESIZE], kind[16], alias[128];
};

struct address {
	uint32_t ifindex;
	struct addr local;
	struct prefix network; /* the peer's, for a point-to-point address */
	bool tentative;
};

struct interfaces {
	VEC(struct interface) links; /* by rising index */
	VEC(struct address) addresses;
};

/* Replaces @all, or leaves it as it was. */
int interfaces_read(struct interfaces *all, struct netlink *nl, int namespace, struct error *err);
void interfaces_free(struct interfaces *all);
struct interface *interface_by_index(const struct interfaces *all, uint32_t index);
const struct interface *interface_by_name(const struct interfaces *all, const char *name);
/* On any interface if @ifindex is 0. */
const struct address *address_find(const struct interfaces *all, const struct addr *addr,
				   uint32_t ifindex);
bool interface_is(const struct interface *interface, const char *kind);
bool interface_has_vlans(const struct interfaces *all, const struct interface *interface);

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
int link_add_veth(struct netlink *nl, struct veth_end a, struct veth_end b, struct error *err);
int link_add_bridge(struct netlink *nl, const char *name, uint32_t index, struct error *err);
int link_delete(struct netlink *nl, uint32_t index, struct error *err);
int address_change(struct netlink *nl, bool add, uint32_t ifindex, const struct addr *addr,
		   unsigned int length, struct error *err);

/* /proc/sys/net/FAMILY/conf/INTERFACE/KEY. These return the value or 0, or else -errno. */
int sysctl_read(enum family family, const char *interface, const char *key);
int sysctl_write(enum family family, const char *interface, const char *key, int value);
/* One of ethtool's single-value commands, such as ETHTOOL_GTXCSUM. */
int ethtool_value(const char *interface, uint32_t command, uint32_t value);
/* The device's xdp-features, or -EOPNOTSUPP before Linux 6.3. */
int xdp_features(uint32_t ifindex);
/* For a kernel without xdp-features: whether the driver is one known to send XDP frames. */
bool driver_transmits_xdp(const char *interface);
#define XDP_FEATURE_NATIVE 1
#define XDP_FEATURE_TRANSMIT 4

struct next_hop {
	uint32_t ifindex;
	struct addr gateway;
	bool onlink;
	uint8_t zero[2];
};

/* Interned without the unused hops. */
struct next_hops {
	uint16_t count;
	uint8_t zero;
	struct addr source;
	struct next_hop at[MAX_ROUTE_HOPS];
};

struct kernel_route {
	struct prefix prefix;
	uint8_t protocol;
	bool terminal; /* local, connected or a blackhole: it leads to no other router */
	uint32_t metric;
	uint32_t hops; /* in kernel_routes.hop_sets */
};

struct route_list {
	VEC(struct kernel_route) routes; /* sorted by prefix, then metric */
};

/* The local and main tables. */
struct kernel_routes {
	struct route_list own, foreign;
	struct intern hop_sets;
};

/* The number of this set of hops, or NONE when memory is short. It sorts them. */
uint32_t next_hops_intern(struct kernel_routes *routes, struct next_hops *hops);
/* Keeps the foreign routes that @wanted approves, or none if it is NULL. */
int routes_read(struct kernel_routes *routes, struct netlink *nl, uint8_t protocol,
		bool (*wanted)(void *context, const struct prefix *prefix), void *context,
		struct error *err);
/* False for a route of another table. */
bool route_parse(const struct nlmsghdr *message, struct kernel_route *route,
		 struct next_hops *hops);
/* Makes @wanted the routes of @protocol, by the fewest changes, and takes the list over. */
int routes_write(struct kernel_routes *routes, struct netlink *nl, uint8_t protocol,
		 struct route_list *wanted, struct error *err);
void routes_free(struct kernel_routes *routes);

/* What the fast path would bypass. Each returns a count, or 0 if it cannot tell. */
uint32_t count_policy_rules(struct netlink *nl);
uint32_t count_firewall_chains(void);
/* Whether a UDP socket of this namespace is bound to @port. */
bool udp_port_is_bound(uint16_t port);
/* The first capability that the daemon needs and this process lacks, or NULL. */
const char *missing_capability(void);
