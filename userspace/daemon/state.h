/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The daemon is level-triggered. A watcher or a finished job only changes its own part's state.
 * Before the loop sleeps, one turn lets the core work, and hands what has come out to the parts
 * that act. No repair waits for any of this: the data path has made it already.
 *
 * Only daemon.c, drain.c, loop.c, snapshot.c and the steps of turn.h see this whole structure.
 */
#pragma once

#include "anchor.h"
#include "attacher.h"
#include "chores.h"
#include "dataplane/bfd.h"
#include "dataplane/rings.h"
#include "exit_reader.h"
#include "inspector.h"
#include "label_writer.h"
#include "mirror.h"
#include "reader.h"
#include "reload.h"
#include "route_writer.h"
#include "systemd.h"
#include "table_writer.h"

enum phase {
	PHASE_STARTING,
	PHASE_RUNNING,
	PHASE_LEAVING, /* it forwards until the other routers no longer count on it */
};

/* How far the programs have got. Until they are attached, an earlier daemon's may be at work. */
enum takeover {
	TAKEOVER_BUILDING, /* the first tables */
	TAKEOVER_ATTACHING,
	TAKEOVER_CLEANING, /* up after the earlier daemon */
	TAKEOVER_DONE,
};

/* Each waits for other things, so that none holds up another. */
enum worker_role {
	WORKER_SOURCE,
	WORKER_ROUTES,
	WORKER_TABLES,
	WORKER_CHORES,
	WORKER_EXITS,
	WORKERS
};

struct daemon {
	struct ev_loop *loop;
	struct settings settings;
	enum phase phase;
	enum unloading unloading;
	enum takeover takeover;
	bool inherited; /* an earlier daemon's data path was running */
	struct error fatal; /* why the start has failed */

	struct core core;
	struct datapath datapath;
	struct sockets sockets;
	struct too_big too_big;
	struct rings rings;
	struct bfd bfd;
	struct control control;

	struct host_access access;
	struct worker workers[WORKERS];
	struct mirror mirror;
	struct reader reader;
	struct exit_reader exit_reader;
	struct surveyor surveyor;
	struct attacher attacher;
	struct inspector inspector;
	struct table_writer table_writer;
	struct label_writer label_writer;
	struct route_writer route_writer;
	struct anchor anchor;
	struct reload reload;
	struct chores chores;

	/* What the last turn has acted on. */
	struct {
		uint64_t neighbours, surveys, attachments, models, cover_links, marker_risks,
			planned_model;
		uint32_t generation[FAMILIES];
		uint64_t trie_bytes;
		enum phase phase;
		enum unloading unloading;
		enum takeover takeover;
	} seen;
	bool bfd_stale;
	uint64_t listing_target; /* that a start or a reload waits for; 0 until known */
	struct error logged_trouble;

	uint64_t namespace;
	uint64_t
		ready_by_ns; /* how long a takeover waits for the neighbours' news; 0 until known */
	uint64_t started_ns, next_second_ns, longest_stall_ns;
};

static inline bool daemon_reads_carrier(const struct daemon *d)
{
	return datapath_reads_carrier(&d->datapath) && !d->settings.netlink_carrier;
}

static inline bool daemon_announces(const struct daemon *d)
{
	return settings_use_markers(&d->settings) && d->phase != PHASE_LEAVING;
}

/* turn.c. It returns when the next turn is due, if nothing happens before. */
uint64_t daemon_turn(struct daemon *d);
/* Tells the core what the programs know of its neighbours. @health gets a byte for each slot. */
void daemon_poll_neighbours(struct daemon *d, uint8_t health[NEIGHBOUR_SLOTS]);
/* The first thing that keeps the data path from being up to date, or an empty text. */
const char *daemon_trouble(const struct daemon *d);

/* snapshot.c */
void daemon_take_snapshot(void *daemon, bool inspect, struct snapshot *snapshot);
