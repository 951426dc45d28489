// SPDX-License-Identifier: BSD-2-Clause
/* A repair begins when the driver reports the cut. This says how soon that is, and advises BFD. */
#include "doctor_exam.h"
#include "drivers.h"

#define GIGABIT 1000
#define MAX_STACKED 8 /* the kernel's limit */

enum bfd_use {
	BFD_UNUSED,
	BFD_NO_SESSION, /* it is on, but the neighbour does not answer */
	BFD_USED,
};

struct outlook {
	const char *when;
	bool advise_bfd;
};

/* A link is as slow as the slowest of its neighbours. */
static enum bfd_use bfd_use_of(const struct host_facts *facts, const struct interface *link)
{
	enum bfd_use use = BFD_USED;
	json_t *neighbour, *session;
	size_t i, j;

	if (!facts->running)
		return bfd_timing_of(facts->settings, link->name).interval_ms ? BFD_USED :
										BFD_UNUSED;
	json_array_foreach(json_at(facts->running, "links"), i, neighbour) {
		enum bfd_use its = BFD_UNUSED;

		if (strcmp(json_text_at(neighbour, "interface"), link->name) != 0)
			continue;
		json_array_foreach(json_at(neighbour, "bfd"), j, session)
			its = MAX(its, strcmp(json_text_at(session, "state"), "up") ?
					       BFD_NO_SESSION :
					       BFD_USED);
		use = MIN(use, its);
	}
	return use;
}

static bool is_slow_copper(const struct driver *driver, struct link_mode mode)
{
	bool copper = mode.medium == MEDIUM_UNKNOWN ? driver->is_copper :
						      mode.medium == MEDIUM_TWISTED_PAIR;

	return copper && (!mode.speed_mbit || mode.speed_mbit >= GIGABIT);
}

static struct outlook outlook_of(const struct driver *driver, struct link_mode mode)
{
	static const struct outlook by_driver[] = {
		[DETECTION_UNKNOWN] = { "how soon the driver reports a cut is not known", true },
		[DETECTION_AT_ONCE] = { "the driver reports a cut at once", false },
		[DETECTION_BY_FIRMWARE] = { "the driver reports a cut after a query to the firmware",
					    false },
		[DETECTION_BY_TIMER] = { "the driver reports a cut one or two timer ticks late",
					 false },
		[DETECTION_BY_POLLING] = { "the driver may report a cut seconds late", true },
	};
	struct outlook outlook = by_driver[driver->detection];

	/* A veth's peer is on this host, and is all the wire that there is. */
	outlook.advise_bfd |= driver->is_virtual ? strcmp(driver->name, "veth") != 0 :
						   is_slow_copper(driver, mode);
	return outlook;
}

static const char *caveat_of(const struct driver *driver, struct link_mode mode)
{
	if (driver->is_virtual)
		return ", but not a cut beyond the hypervisor or the peer";
	return is_slow_copper(driver, mode) ?
		       ", and twisted pair at 1 Gbit/s or more is said to take 350 or 750 ms to notice it" :
		       "";
}

static const char *reset_of(const struct driver *driver, const struct port_facts *found)
{
	if (!found->native_xdp)
		return "";
	if (driver->keeps_running)
		return "; attaching XDP does not reset the port";
	return *driver->name ? "; attaching XDP resets the port or its queues" :
			       "; attaching XDP may reset the port";
}

/* A virtual device's medium and speed are made up. */
static void describe_port(char *text, size_t size, const struct driver *driver,
			  const struct port_facts *found)
{
	static const char *const media[] = { [MEDIUM_UNKNOWN] = "",
					     [MEDIUM_TWISTED_PAIR] = ", twisted pair",
					     [MEDIUM_FIBRE] = ", fibre",
					     [MEDIUM_DIRECT_ATTACH] = ", direct attach" };
	char speed[32] = "";

	if (found->mode.speed_mbit && !driver->is_virtual)
		FORMAT(speed, ", %u Mbit/s", found->mode.speed_mbit);
	format_text(text, size, "%s%s%s", *found->driver ? found->driver : "unknown driver",
		    driver->is_virtual ? "" : media[found->mode.medium], speed);
}

static void find_detection(struct exam *exam, const struct interface *link, bool advise_bfd,
			   const char *subject, const char *reset)
{
	static const char *const states[][2] = {
		[BFD_UNUSED] = { "BFD is off, and needed only for failures that keep the carrier",
				 "BFD is advised" },
		[BFD_NO_SESSION] = { "BFD is on, but has no session",
				     "BFD is advised and on, but has no session" },
		[BFD_USED] = { "BFD is on", "BFD is advised, and on" },
	};
	static const char *const fixes[] = {
		[BFD_UNUSED] = "set 'bfd 10', and run BFD on the neighbour too",
		[BFD_NO_SESSION] = "run BFD on the neighbour too",
		[BFD_USED] = NULL,
	};
	enum bfd_use use = bfd_use_of(exam->facts, link);

	find(exam, "detection", false, advise_bfd ? fixes[use] : NULL, "%s; %s%s", subject,
	     states[use][advise_bfd], reset);
}

static void check_port(struct exam *exam, const struct interface *link,
		       const struct interface *port)
{
	char subject[sizeof(struct error)], kind[96];
	const struct driver *driver;
	struct port_facts found;
	struct outlook outlook;

	exam->facts->examine_port(port, &found);
	driver = driver_named(found.driver);
	outlook = outlook_of(driver, found.mode);
	describe_port(kind, sizeof(kind), driver, &found);
	FORMAT(subject, "%s%s%s (%s): %s%s", port->name, port == link ? "" : " under ",
	       port == link ? "" : link->name, kind, outlook.when, caveat_of(driver, found.mode));
	find_detection(exam, link, outlook.advise_bfd, subject, reset_of(driver, &found));
}

/* Returns how many physical ports @device is, or has beneath it. */
/* NOLINTNEXTLINE(misc-no-recursion): as deep as MAX_STACKED */
static uint32_t check_beneath(struct exam *exam, const struct interface *link,
			      const struct interface *device, uint32_t depth)
{
	const struct interfaces *host = &exam->facts->host;
	uint32_t ports = 0;

	if (!interface_is_stacked(device)) {
		check_port(exam, link, device);
		return 1;
	}
	vec_each(other, &host->links)
		if (depth < MAX_STACKED &&
		    (interface_has_members(device) ? other->master == device->index :
						     other->index == device->lower))
			ports += check_beneath(exam, link, other, depth + 1);
	return ports;
}

void check_ports(struct exam *exam, const struct interface *link)
{
	char subject[128];

	if (check_beneath(exam, link, link, 0))
		return;
	FORMAT(subject, "%s (%s): it has no physical port beneath it", link->name, link->kind);
	find_detection(exam, link, true, subject, "");
}
