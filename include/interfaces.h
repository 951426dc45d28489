/* SPDX-License-Identifier: BSD-2-Clause */
/* A namespace's interfaces and addresses at one moment. */
#pragma once

#include <linux/if_ether.h>
#include <net/if.h>

#include "addr.h"
#include "containers.h"

#define OWN_NAMESPACE (-1)
#define LOOPBACK_INDEX 1

#define STACK_DEVICE "swerve0"
#define REPAIR_DEVICE "swerve1"

struct interface {
	uint32_t index;
	uint32_t lower; /* the device beneath, or a veth's peer; else 0 */
	int lower_namespace;
	uint32_t master, mtu, carrier_losses;
	uint32_t xdp_program;
	uint16_t vlan; /* its ID, if it is one */
	bool standby; /* a member of a bond, which sends nothing by it now */
	bool xdp_generic;
	bool up, carrier, loopback, ethernet;
	uint8_t mac[ETH_ALEN];
	char name[IF_NAMESIZE], kind[16], alias[128];
};

enum medium {
	MEDIUM_UNKNOWN,
	MEDIUM_TWISTED_PAIR,
	MEDIUM_FIBRE,
	MEDIUM_DIRECT_ATTACH,
};

/* Each is 0 unless the driver tells. */
struct link_mode {
	enum medium medium;
	uint32_t speed_mbit;
};

struct address {
	uint32_t ifindex;
	struct addr local;
	struct prefix network; /* the peer's, for a point-to-point address */
	bool tentative;
	bool passive; /* of host or link scope, or deprecated: a poor source */
};

struct interfaces {
	VEC(struct interface) links; /* by rising index */
	VEC(struct address) addresses;
};

/* A bridge's entry for a MAC address. */
struct bridge_entry {
	uint32_t bridge, port;
	uint16_t vlan; /* 0 for any */
	uint8_t mac[ETH_ALEN];
};

/* Whether they are for the same thing, whatever their ports. */
bool bridge_entries_match(const struct bridge_entry *a, const struct bridge_entry *b);

void interfaces_sort(struct interfaces *all);
void interfaces_free(struct interfaces *all);
struct interface *interface_by_index(const struct interfaces *all, uint32_t index);
const struct interface *interface_by_name(const struct interfaces *all, const char *name);
/* On any interface if @ifindex is 0. */
const struct address *address_find(const struct interfaces *all, const struct addr *addr,
				   uint32_t ifindex);
bool interface_is(const struct interface *interface, const char *kind);
/* Whether it is a bond, a bridge, a VLAN or the like, whose frames cross other devices here. */
bool interface_is_stacked(const struct interface *interface);
bool interface_has_members(const struct interface *interface);
bool interface_has_vlans(const struct interfaces *all, const struct interface *interface);

struct addr_text mac_text(const uint8_t *mac);
