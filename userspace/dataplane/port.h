/* SPDX-License-Identifier: BSD-2-Clause */
/* The steps of ports_sync() for one port. */
#pragma once

#include "dataplane/ports.h"

/* One call of it. */
struct syncing {
	struct ports *ports;
	const struct port_plan *plan;
	struct port_turn turn;
	struct interfaces *host;
	struct error *err;
};

/* port_tc.c. It puts the program first on that direction, and keeps it there. */
int port_hook(const struct syncing *s, struct port *port, const struct interface *link, bool egress,
	      enum hook program, struct error *err);
bool port_hooks_are_undisturbed(struct netlink *nl, const struct port *port);
void port_describe_hooks(struct port *port, const struct interface *link);

/* port_xdp.c */
/* Notes the next step, whether it must wait for its turn, and why there is no XDP. */
void port_plan_xdp(const struct syncing *s, struct port *port, struct interface *link);
/* Takes that step if it need not wait. Without XDP tc does the work, so a refusal is no error. */
int port_change_xdp(const struct syncing *s, struct port *port, struct interface *link);
/* With the program that the interface has, or with @attaching the one that it is about to get. */
enum map_receiver port_receiver(const struct syncing *s, const struct port *port,
				const struct interface *link, bool attaching);
void port_choose_path(const struct port_plan *plan, struct port *port,
		      const struct interface *link);

/* spread.c. It gives the programs this process's CPUs to spread over, or takes them back. */
int spread_set(const struct datapath *datapath, bool on, struct error *err);
