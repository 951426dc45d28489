// SPDX-License-Identifier: BSD-2-Clause
#include "unplug.h"

#include <unistd.h>

#include "dataplane/ports.h"
#include "drivers.h"
#include "hooks.h"

#define POLL_US 20000
/* Nothing here can tell when the routing daemon has the link back, so it gets this long. */
#define RECOVERY_NS (3 * NS_PER_S)

typedef VEC(struct rollout_port) paced_ports;

void inherit_turn(struct rollout *rollout, const struct journal *journal)
{
	const struct change *turn = journal_find_turn(journal);

	if (turn)
		rollout_inherit(rollout,
				(struct port_turn){ .ifindex = turn->ifindex,
						    .neighbours_up = turn->value },
				now_ns());
}

static void look(paced_ports *ports, struct netlink *nl, struct interfaces *host)
{
	for (uint32_t i = ports->count; i--;) {
		struct rollout_port *port = &ports->at[i];
		struct interface *link = interface_by_index(host, port->ifindex);

		if (!interface_reread(nl, link)) {
			*port = ports->at[--ports->count];
			continue;
		}
		port->carrier = link->carrier;
		port->carrier_losses = link->carrier_losses;
	}
}

static void touch(paced_ports *ports, struct port_turn turn, struct journal *journal,
		  struct interfaces *host)
{
	struct error ignored;

	ports_note_turn(journal, turn, &ignored);
	vec_each(port, ports)
		if (port->due &&
		    ((turn.touch && port->ifindex == turn.ifindex) || !port->carrier)) {
			xdp_detach(journal, interface_by_index(host, port->ifindex), &ignored);
			port->due = false;
		}
}

static void run(paced_ports *ports, struct journal *journal, struct netlink *nl,
		struct interfaces *host, uint32_t pause_ms)
{
	struct rollout_facts facts = { .ports = ports->at, .pause_ms = pause_ms, .leaving = true };
	uint64_t reset_ns = 0;
	struct rollout rollout = {};

	inherit_turn(&rollout, journal);
	rollout.port.neighbours_up = 0; /* nothing here counts them */
	for (;;) {
		touch(ports, rollout_begin_round(&rollout), journal, host);
		look(ports, nl, host);
		if (rollout.state == ROLLOUT_RESETTING)
			reset_ns = now_ns();
		facts.count = ports->count;
		facts.settled = now_ns() >= reset_ns + RECOVERY_NS;
		rollout_advance(&rollout, &facts, now_ns());
		if (rollout_is_over(&rollout, &facts))
			return;
		if (!rollout_wants_round(&rollout))
			usleep(POLL_US);
	}
}

void undo_xdp_in_turn(struct journal *journal, struct netlink *nl, uint32_t pause_ms)
{
	struct interfaces host = {};
	paced_ports ports = {};
	bool any_due = false;
	struct error ignored;

	if (interfaces_read(&host, nl, OWN_NAMESPACE, &ignored))
		return;
	journal_follow(journal, &host);
	vec_each(link, &host.links) {
		struct rollout_port port = {
			.ifindex = link->index,
			.due = journal_has_kind(journal, ADDED_XDP, link->index) &&
			       xdp_is_ours(journal, link),
			.carrier = link->carrier,
		};

		if (!port.due && !journal_has_kind(journal, IN_ITS_TURN, link->index))
			continue;
		port.may_reset = !driver_named(driver_name(link->name).text)->keeps_running;
		(void)vec_add(&ports, port);
		any_due |= port.due;
	}
	if (any_due)
		run(&ports, journal, nl, &host, pause_ms);
	vec_free(&ports);
	interfaces_free(&host);
}
