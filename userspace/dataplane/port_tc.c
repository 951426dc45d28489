// SPDX-License-Identifier: BSD-2-Clause
/* Keeps our programs first at tc. Other tools delete all filters, or put their own in front. */
#include "port.h"

#define MENDS_APART_NS (60 * NS_PER_S)
#define ONE_MEND_NS (200 * NS_PER_MS)
#define CONTESTED_AFTER 3 /* mends */

static struct tc_hook hook_of(const struct port *port, bool egress)
{
	return (struct tc_hook){ port->ifindex, egress, port->hooks[egress].tcx };
}

static bool was_mended_lately(const struct port *port)
{
	return port->mends && now_ns() < port->mended_ns + MENDS_APART_NS;
}

/* A tool that insists would fill the log, so of a series only the first are told. */
static void note_mend(struct port *port, const struct interface *link, bool egress,
		      enum hook_place found)
{
	/* Both directions at once are one. */
	port->mends = was_mended_lately(port) ?
			      port->mends + (now_ns() > port->mended_ns + ONE_MEND_NS) :
			      1;
	port->mended_ns = now_ns();
	if (port->mends < CONTESTED_AFTER)
		warn("something has %s our tc %s program on %s; it is first again",
		     found == PLACE_ABSENT ? "removed" : "got ahead of",
		     egress ? "egress" : "ingress", link->name);
}

int port_hook(const struct syncing *s, struct port *port, const struct interface *link, bool egress,
	      enum hook program, struct error *err)
{
	const struct ports *ports = s->ports;
	int fd = datapath_program(ports->datapath, program), place;
	struct port_hook *hook = &port->hooks[egress], before = *hook;
	enum hook_place found;

	*hook = (struct port_hook){ .program = program_id(fd), .tcx = s->plan->tcx };
	found = hook->place = tc_place(ports->nl, hook_of(port, egress), hook->program);
	if (found == PLACE_FIRST)
		return 0;
	place = tc_attach(ports->journal, ports->nl, link, hook_of(port, egress), fd,
			  ports->datapath->old_programs[program], err);
	if (place < 0)
		return -1;
	hook->place = place;
	if (place == PLACE_FIRST && before.place == PLACE_FIRST && before.tcx == hook->tcx)
		note_mend(port, link, egress, found);
	return 0;
}

bool port_hooks_are_undisturbed(struct netlink *nl, const struct port *port)
{
	for (int egress = false; egress <= true; egress++)
		if (port->hooks[egress].program &&
		    tc_place(nl, hook_of(port, egress), port->hooks[egress].program) !=
			    port->hooks[egress].place)
			return false;
	/* Then its warning is to go. */
	return port->mends < CONTESTED_AFTER || was_mended_lately(port);
}

void port_describe_hooks(struct port *port, const struct interface *link)
{
	char warning[PORT_NOTE_SIZE] = "";

	if (!was_mended_lately(port))
		port->mends = 0;
	if (port->mends >= CONTESTED_AFTER)
		FORMAT(warning,
		       "something keeps removing or getting ahead of our tc programs on %s, and each time a failure may go unrepaired for half a second; have that tool leave them alone",
		       link->name);
	for (int egress = false; egress <= true; egress++)
		if (port->hooks[egress].place == PLACE_BEHIND)
			FORMAT(warning,
			       "another program is ahead of ours at tc's %s on %s, and what it accepts is not repaired; %s",
			       egress ? "egress" : "ingress", link->name,
			       kernel_has_tcx() ? "set 'tc auto'" :
						  "move it from priority 1 to 2 or higher");
	if (*warning && strcmp(warning, port->status.warning) != 0)
		warn("%s", warning);
	FORMAT(port->status.warning, "%s", warning);
	port->status.hooked = port->hooks[false].place != PLACE_ABSENT;
}
