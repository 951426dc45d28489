/* SPDX-License-Identifier: BSD-2-Clause */
/* The daemon's settings. Each has one name, as a flag and in the settings file. */
#pragma once

#include "core/shared_risks.h"
#include "core/uplinks.h"
#include "journal.h"
#include "plan.h"
#include "source.h"

#define DEFAULT_CONFIG "/etc/swerve/swerve.conf"
#define DEFAULT_PORT_PAUSE_MS 500
#define MAX_LISTED_INTERFACES 256

/* A setting, or a command's option. A list of them ends with an empty one. */
struct flag {
	const char *name;
	const char *value; /* what to call its value in the help, or NULL if it takes none */
	const char *help;
};

struct given {
	const char *name, *value;
};

enum xdp_mode {
	XDP_AUTO,
	XDP_GENERIC,
	XDP_OFF
};

enum spread_mode {
	SPREAD_AUTO,
	SPREAD_ON,
	SPREAD_OFF
};

enum mode {
	MODE_AUTO,
	MODE_FORWARD,
	MODE_REPAIR_ONLY
};

static const char *const mode_names[] = { "auto", "forward", "repair-only" };

struct bfd_timing {
	char interface[IF_NAMESIZE];
	uint32_t interval_ms, multiplier; /* an interval of 0 is off */
};

struct settings {
	struct source source;
	char instance[MAX_INSTANCE + 1];
	unsigned int methods;
	enum gadag_method gadag;
	char root[MAX_NAME + 1];
	uint32_t priority, protocol;
	uint32_t hold_down_ms, hold_ms, settle_ms, port_pause_ms;
	bool keep, netlink_carrier, exits, clsact;
	enum backup_use backups;
	enum mode mode;
	enum xdp_mode xdp;
	enum spread_mode spread;
	enum map_mark mark;
	uint32_t ethertype[COLOURS], mpls_label[COLOURS];
	char access[MAX_LISTED_INTERFACES][IF_NAMESIZE];
	uint32_t access_count;
	struct interface_risks risks;
	struct bfd_timing bfd, bfd_on[MAX_LISTED_INTERFACES];
	uint32_t bfd_count;
	bool bfd_daemon_clock;
	struct addr metrics_address;
	uint32_t metrics_port;
};

extern const struct flag setting_flags[];

#define BAD_FLAG (-2)

/* The defaults, then the file, then @flags. Flags that are no settings are skipped. */
int settings_load(struct settings *settings, const struct given *flags, uint32_t count,
		  struct error *err);
/* The defaults, then those lines of the default file that are valid. */
void settings_salvage(struct settings *settings);
void settings_default(struct settings *settings);
int settings_parse(struct settings *settings, struct text *text, struct error *err);

static inline struct bfd_timing bfd_timing_of(const struct settings *settings,
					      const char *interface)
{
	struct bfd_timing timing = settings->bfd;

	for (uint32_t i = 0; i < settings->bfd_count; i++)
		if (!strcmp(settings->bfd_on[i].interface, interface))
			timing = settings->bfd_on[i];
	if (!timing.multiplier)
		timing.multiplier = settings->bfd.multiplier;
	return timing;
}

/* The address that tells the other routers of this one. */
static inline struct addr settings_marker(const struct settings *settings, enum family family)
{
	struct addr marker = settings->source.marker[family].addr;

	marker.bytes[addr_size(&marker) - 1] = settings->priority;
	return marker;
}

static inline bool settings_use_markers(const struct settings *settings)
{
	return source_is_igp(settings->source.kind) && !settings->source.member_count;
}

/* Attaching XDP resets many NICs, and a server has nothing for it to forward. */
static inline bool settings_put_xdp_on_links(const struct settings *settings)
{
	return settings->source.kind != SOURCE_KERNEL || settings->mode == MODE_FORWARD;
}

static inline bool settings_use_tcx(const struct settings *settings, bool kernel_has_it)
{
	return kernel_has_it && !settings->clsact;
}

static inline bool settings_use_bfd(const struct settings *settings)
{
	return settings->bfd.interval_ms || settings->bfd_count;
}
