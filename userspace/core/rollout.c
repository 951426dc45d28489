// SPDX-License-Identifier: BSD-2-Clause
#include "core/rollout.h"

#define STEERING_NS (200 * NS_PER_MS) /* for a hello, and for the packets on the link */
#define REPAIR_PATIENCE_NS (30 * NS_PER_S)
#define LEAVING_PATIENCE_NS (5 * NS_PER_S)
#define RECOVERY_PATIENCE_NS (60 * NS_PER_S) /* OSPF waits for 40 on a LAN before it elects */
/* News of a short reset may reach the IGP only after the link is back. */
#define QUIET_NS NS_PER_S

#define port_each(port, facts)                                 \
	for (const struct rollout_port *port = (facts)->ports; \
	     port && port < (facts)->ports + (facts)->count; port++)

static void enter(struct rollout *r, enum rollout_state state, uint64_t deadline_ns)
{
	r->state = state;
	r->deadline_ns = deadline_ns;
	r->round_begun = r->overdue = false;
	r->quiet_since_ns = 0;
}

static bool is_expected_to_reset(const struct rollout *r, const struct rollout_port *port)
{
	return port->may_reset || r->seen_reset;
}

static bool is_in_use(const struct rollout_port *port)
{
	return port->carrier && port->neighbours_up;
}

static uint32_t count_other_links(const struct rollout_facts *facts,
				  const struct rollout_port *port, bool in_use)
{
	uint32_t count = 0;

	port_each(other, facts)
		count += other != port && other->is_link && is_in_use(other) == in_use;
	return count;
}

/* XDP is not worth cutting the router off. One that has only ever had this link has no choice. */
static bool is_last_link(const struct rollout_facts *facts, const struct rollout_port *port)
{
	return port->is_link && is_in_use(port) && !count_other_links(facts, port, true) &&
	       count_other_links(facts, port, false);
}

/* Those that take only their pause come first. */
static const struct rollout_port *next_port(const struct rollout *r,
					    const struct rollout_facts *facts)
{
	const struct rollout_port *next = NULL;

	port_each(port, facts) {
		if (port->due && !is_expected_to_reset(r, port))
			return port;
		if (port->due && !next && (facts->leaving || !is_last_link(facts, port)))
			next = port;
	}
	return next;
}

static void choose(struct rollout *r, const struct rollout_facts *facts, uint64_t now)
{
	const struct rollout_port *port = next_port(r, facts);
	uint64_t longest = now + (facts->leaving ? LEAVING_PATIENCE_NS : REPAIR_PATIENCE_NS);

	r->deadline_ns = NEVER;
	if (!port) {
		r->patience_ends_ns = 0;
		return;
	}
	r->port = *port;
	r->steered = is_expected_to_reset(r, port);
	r->cuts_off = is_last_link(facts, port);
	if (!r->steered) {
		enter(r, ROLLOUT_TOUCHING, NEVER);
		return;
	}
	/* It is not renewed once it has run out: the next port would wait in vain too. */
	if (!r->patience_ends_ns || r->patience_ends_ns > longest)
		r->patience_ends_ns = longest;
	if (facts->settled && (facts->has_repairs || facts->leaving) &&
	    !count_other_links(facts, port, false)) {
		r->patience_ends_ns = 0;
	} else if (now < r->patience_ends_ns) {
		r->deadline_ns = r->patience_ends_ns;
		return;
	}
	enter(r, ROLLOUT_STEERING, now + STEERING_NS);
}

static void watch(struct rollout *r, const struct rollout_port *port, uint32_t pause_ms,
		  uint64_t now)
{
	if (r->state == ROLLOUT_TOUCHING && !r->round_begun)
		return;
	if (!port->carrier || port->carrier_losses != r->port.carrier_losses) {
		r->seen_reset = true;
		enter(r, ROLLOUT_RESETTING, now + CARRIER_PATIENCE_S * NS_PER_S);
	} else if (r->state == ROLLOUT_WATCHING) {
		if (now >= r->deadline_ns)
			enter(r, ROLLOUT_LOOKING, NEVER);
	} else if (r->state == ROLLOUT_TOUCHING && pause_ms &&
		   (r->steered || r->kept_running < PORTS_TO_WATCH)) {
		enter(r, ROLLOUT_WATCHING, now + pause_ms * NS_PER_MS);
	} else if (r->round_begun) {
		r->kept_running += !r->steered;
		enter(r, ROLLOUT_IDLE, NEVER);
	}
}

/* A driver that loses one port for good would lose them all. */
static void await_carrier(struct rollout *r, const struct rollout_port *port, bool leaving,
			  uint64_t now)
{
	if (port->carrier)
		enter(r, ROLLOUT_RECOVERING, now + RECOVERY_PATIENCE_NS);
	else if (now >= r->deadline_ns && leaving)
		enter(r, ROLLOUT_IDLE, NEVER);
	else
		r->overdue = now >= r->deadline_ns;
}

static void await_neighbours(struct rollout *r, const struct rollout_port *port, bool settled,
			     uint64_t now)
{
	if (!settled || !port->carrier || port->neighbours_up < r->port.neighbours_up)
		r->quiet_since_ns = 0;
	else if (!r->quiet_since_ns)
		r->quiet_since_ns = now;
	if (now >= r->deadline_ns || (r->quiet_since_ns && now >= r->quiet_since_ns + QUIET_NS))
		enter(r, ROLLOUT_IDLE, NEVER);
}

static void step(struct rollout *r, const struct rollout_facts *facts, uint64_t now)
{
	const struct rollout_port *port = NULL;

	port_each(known, facts)
		if (known->ifindex == r->port.ifindex)
			port = known;
	if (r->state == ROLLOUT_IDLE)
		choose(r, facts, now);
	/* A failure meanwhile would make this the second. */
	else if (!port || (r->state == ROLLOUT_STEERING &&
			   (!port->due || (!facts->leaving && is_last_link(facts, port)))))
		enter(r, ROLLOUT_IDLE, NEVER);
	else if (r->state == ROLLOUT_STEERING && now >= r->deadline_ns)
		enter(r, ROLLOUT_TOUCHING, NEVER);
	else if (r->state == ROLLOUT_RESETTING)
		await_carrier(r, port, facts->leaving, now);
	else if (r->state == ROLLOUT_RECOVERING)
		await_neighbours(r, port, facts->settled, now);
	else if (r->state != ROLLOUT_STEERING)
		watch(r, port, facts->pause_ms, now);
}

uint64_t rollout_advance(struct rollout *r, const struct rollout_facts *facts, uint64_t now)
{
	enum rollout_state before;

	do {
		before = r->state;
		step(r, facts, now);
	} while (r->state != before);
	if (r->quiet_since_ns)
		return MIN(r->deadline_ns, r->quiet_since_ns + QUIET_NS);
	return r->overdue ? NEVER : r->deadline_ns;
}

struct port_turn rollout_begin_round(struct rollout *r)
{
	r->round_begun = true;
	return (struct port_turn){ r->state == ROLLOUT_IDLE ? 0 : r->port.ifindex,
				   r->port.neighbours_up, r->state == ROLLOUT_TOUCHING };
}

void rollout_inherit(struct rollout *r, struct port_turn turn, uint64_t now)
{
	r->port = (struct rollout_port){ .ifindex = turn.ifindex,
					 .may_reset = true,
					 .neighbours_up = turn.neighbours_up };
	enter(r, ROLLOUT_RESETTING, now + CARRIER_PATIENCE_S * NS_PER_S);
}

void rollout_resume(struct rollout *r)
{
	if (r->overdue)
		enter(r, ROLLOUT_IDLE, NEVER);
}

bool rollout_is_brief(const struct rollout *r, const struct rollout_facts *facts)
{
	const struct rollout_port *port = next_port(r, facts);

	if (r->state != ROLLOUT_IDLE)
		return !is_expected_to_reset(r, &r->port);
	return port && !is_expected_to_reset(r, port);
}

bool rollout_is_over(const struct rollout *r, const struct rollout_facts *facts)
{
	if (r->state != ROLLOUT_IDLE && is_expected_to_reset(r, &r->port))
		return false;
	port_each(port, facts)
		if (port->due)
			return false;
	return true;
}
