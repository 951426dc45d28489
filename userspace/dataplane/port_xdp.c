// SPDX-License-Identifier: BSD-2-Clause
/* Whether a port receives and sends by XDP. A program that is there stays while it does no harm. */
#include "port.h"

/* Each attachment may reset the port, so a tool that removes ours has its way the second time. */
#define MAX_REMOVALS 1

static uint32_t own_program(const struct syncing *s)
{
	return program_id(datapath_program(s->ports->datapath, HOOK_XDP));
}

/*
 * Why the device can have no program of ours at all, or NULL. A bond would put one on all members
 * at once, where it sees frames that the bond is yet to refuse. Generic XDP is no faster than tc,
 * and turns GRO off.
 */
static const char *why_unfit(const struct port_plan *plan, const struct port *port,
			     const struct interface *link)
{
	if (plan->xdp == XDP_GENERIC)
		return NULL;
	if (interface_is_stacked(link))
		return "XDP would run on the ports beneath it";
	if (port->driver->hazard)
		return port->driver->hazard;
	/* Before Linux 6.3 only a try tells, of a driver that is not listed. */
	return runs_native_xdp(port->xdp_features,
			       port->driver->native_xdp || !*port->driver->name) ?
		       NULL :
		       "the driver has no native XDP";
}

static bool is_unloaded(const struct port_plan *plan, const struct port *port)
{
	return plan->unloading == UNLOAD_ALL ||
	       (plan->unloading == UNLOAD_RESETTING && (port->pacing.may_reset || plan->all_reset));
}

/* Returns whether a reason keeps us from attaching to an interface that has no program of ours. */
static bool is_barred(const struct syncing *s, struct port *port, const struct interface *link)
{
	struct port_status *status = &port->status;

	if (link->xdp_program)
		FORMAT(status->why_no_xdp, "it has another XDP program, id %u", link->xdp_program);
	else if (port->xdp_removals > MAX_REMOVALS)
		FORMAT(status->why_no_xdp,
		       "something keeps removing our XDP program; a reload tries again");
	else if (port->refused_mtu == link->mtu)
		FORMAT(status->why_no_xdp, "%s", port->refusal);
	return *status->why_no_xdp || port->roles & PORT_IDLE || s->plan->unloading;
}

static enum xdp_step next_step(const struct syncing *s, struct port *port,
			       const struct interface *link, bool ours)
{
	const char *unfit = why_unfit(s->plan, port, link);
	bool has_vlans = interface_has_vlans(s->host, link);

	if (!port->takes_xdp || s->plan->xdp == XDP_OFF || is_unloaded(s->plan, port))
		return ours ? XDP_DETACH : XDP_STAYS;
	if (unfit || has_vlans)
		FORMAT(port->status.why_no_xdp, "%s",
		       unfit ? unfit : "it has VLANs, whose tags XDP may not see");
	if (!ours)
		return *port->status.why_no_xdp || is_barred(s, port, link) ? XDP_STAYS :
									      XDP_ATTACH;
	if (unfit || link->xdp_generic != (s->plan->xdp == XDP_GENERIC))
		return XDP_DETACH;
	if (link->xdp_program == own_program(s) || s->plan->unloading)
		return XDP_STAYS;
	/* An earlier daemon's program holds on to its tables. */
	return port->refused_mtu ? XDP_DETACH : XDP_ATTACH;
}

void port_plan_xdp(const struct syncing *s, struct port *port, struct interface *link)
{
	bool ours = xdp_is_ours(s->ports->journal, link);
	char before[PORT_NOTE_SIZE];
	struct error ignored;

	if (port->had_xdp && !ours) {
		warn("something has removed our XDP program from %s", link->name);
		port->xdp_removals++;
		xdp_detach(s->ports->journal, link, &ignored);
	}
	port->had_xdp = ours;
	port->xdp_features = xdp_features(link->index);
	port->pacing = (struct rollout_port){ .ifindex = link->index,
					      .may_reset = !port->driver->keeps_running,
					      .is_link = port->roles & (PORT_LINK | PORT_IDLE),
					      .carrier = link->carrier,
					      .carrier_losses = link->carrier_losses };
	FORMAT(before, "%s", port->status.why_no_xdp);
	port->status.why_no_xdp[0] = '\0';
	port->step = port->stuck && ours ? XDP_STAYS : next_step(s, port, link, ours);
	if (*port->status.why_no_xdp && strcmp(before, port->status.why_no_xdp) != 0)
		say("%s receives by tc, and not XDP: %s", link->name, port->status.why_no_xdp);
	/* A port without carrier has nothing to lose. */
	port->pacing.due = port->step != XDP_STAYS && link->carrier &&
			   !(s->turn.touch && link->index == s->turn.ifindex) &&
			   (port->pacing.may_reset || s->plan->all_reset || !s->plan->unpaced);
}

static int take_step(const struct syncing *s, struct port *port, struct interface *link)
{
	const struct ports *ports = s->ports;
	struct error refusal;
	int result = 0;

	if (port->step == XDP_DETACH) {
		result = xdp_detach(ports->journal, link, s->err);
		port->stuck = link->xdp_program;
	} else if (xdp_attach(ports->journal, ports->nl, link,
			      datapath_program(ports->datapath, HOOK_XDP),
			      s->plan->xdp == XDP_GENERIC, &refusal)) {
		port->refused_mtu = link->mtu;
		FORMAT(port->refusal, "%s", refusal.text);
	}
	port->had_xdp = xdp_is_ours(ports->journal, link);
	/* A driver that resets the port has taken its carrier by the time that it answers. */
	interface_reread(ports->nl, link);
	port_plan_xdp(s, port, link);
	return result;
}

int port_change_xdp(const struct syncing *s, struct port *port, struct interface *link)
{
	enum xdp_step first = port->step;
	int result;

	if (first == XDP_STAYS || port->pacing.due)
		return 0;
	result = take_step(s, port, link);
	/* A change of mode takes two steps. */
	if (first == XDP_DETACH && port->step == XDP_ATTACH)
		result |= take_step(s, port, link);
	return result;
}

enum map_receiver port_receiver(const struct syncing *s, const struct port *port,
				const struct interface *link, bool attaching)
{
	if (!port->takes_xdp || port->roles & PORT_IDLE || s->plan->xdp == XDP_OFF)
		return SW_BY_KERNEL;
	return (attaching || link->xdp_program == own_program(s)) && !*port->status.why_no_xdp ?
		       SW_BY_XDP :
		       SW_BY_TC;
}

static const char *why_stacked(const struct interface *link)
{
	if (interface_is(link, "vlan"))
		return "a VLAN sub-interface";
	return interface_is(link, "bond")   ? "a bond" :
	       interface_is(link, "bridge") ? "a bridge" :
					      "a stacked device";
}

static bool transmits_xdp(const struct port *port, const struct interface *link)
{
	if (port->driver->hazard)
		return false;
	return port->xdp_features >= 0 ?
		       port->xdp_features & XDP_FEATURE_TRANSMIT :
		       link->xdp_program && !link->xdp_generic && port->driver->transmits_xdp;
}

/* A redirect that a driver cannot send is dropped without a word. */
void port_choose_path(const struct port_plan *plan, struct port *port, const struct interface *link)
{
	struct port_status *status = &port->status;

	status->path = SW_PATH_TC;
	status->why_slow = NULL;
	if (plan->xdp == XDP_OFF) {
		status->why_slow = "XDP is off";
	} else if (!plan->xdp_on_links && !plan->access_count) {
		status->why_slow = "the kernel forwards";
	} else if (interface_is_stacked(link)) {
		status->why_slow = why_stacked(link);
	} else if (interface_is(link, "veth")) {
		if (port->xdp_features >= 0 && plan->reads_carrier)
			status->path = SW_PATH_XDP_IF_PEER;
		else
			status->why_slow = "a veth, whose peer the data path cannot see";
	} else if (!transmits_xdp(port, link)) {
		status->why_slow = "the driver cannot send XDP frames";
	} else if (port->driver->any_cpu_transmits) {
		status->path = SW_PATH_XDP;
	} else if (plan->reads_carrier) {
		status->path = SW_PATH_XDP_IF_QUEUE;
	} else {
		status->why_slow = "the data path cannot see which CPUs have a queue";
	}
}
