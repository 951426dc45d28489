/* SPDX-License-Identifier: BSD-2-Clause */
/* A reload: workers read and check everything first, so that after an error nothing has changed. */
#pragma once

#include "control/server.h"
#include "surveyor.h"

enum reload_state {
	RELOAD_IDLE,
	RELOAD_READING,
	RELOAD_CHECKING, /* and then waiting until the core can switch */
	RELOAD_APPLYING,
};

/* Ready when zeroed and given the first seven. */
struct reload {
	struct worker *planner;
	struct host_access *access;
	struct core *core;
	struct control *control;
	struct settings *settings; /* the daemon's */
	const struct given *flags;
	uint32_t flag_count;

	enum reload_state state;
	bool signalled;

	struct job job;
	struct settings new_settings;
	struct exclusions exclusions;
	struct model *model;
	int result;
	struct error err;
};

struct core_config core_config_of(const struct settings *settings);
/* Refuses, before anything is changed, what could only be done by half. @model may be NULL. */
int preflight(struct host_access *access, const struct interfaces *host,
	      const struct settings *settings, const struct model *model, struct error *err);

/* Returns true when it has just put new settings and a new topology in use. */
bool reload_advance(struct reload *reload, uint64_t now);
/* In RELOAD_APPLYING, when the maps, the hooks and the routes have followed. */
void reload_finish(struct reload *reload, uint64_t trie_bytes_written);
