/* SPDX-License-Identifier: BSD-2-Clause */
/* A namespace's interfaces and addresses at one moment. */
#pragma once

#include <linux/if_ether.h>
#include <net/if.h>

#include "addr.h"
#include "containers.h"

#define OWN_NAMESPACE (-1)
#define LOOPBACK_INDEX 1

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
	bool passive; /* of host or link scope, or deprecated: a poor source */
};

struct interfaces {
	VEC(struct interface) links; /* by rising index */
	VEC(struct address) addresses;
};

void interfaces_sort(struct interfaces *all);
void interfaces_free(struct interfaces *all);
struct interface *interface_by_index(const struct interfaces *all, uint32_t index);
const struct interface *interface_by_name(const struct interfaces *all, const char *name);
/* On any interface if @ifindex is 0. */
const struct address *address_find(const struct interfaces *all, const struct addr *addr,
				   uint32_t ifindex);
bool interface_is(const struct interface *interface, const char *kind);
bool interface_has_vlans(const struct interfaces *all, const struct interface *interface);

struct addr_text mac_text(const uint8_t *mac);
