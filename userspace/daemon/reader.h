/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Reads a live source again and again, and offers each new topology to the core. A file is read
 * only by a reload, but planned anew here when the routers find that a link must be left out.
 */
#pragma once

#include "core/core.h"
#include "settings.h"
#include "worker.h"

/* Ready when zeroed and given the first three. */
struct reader {
	struct worker *worker;
	struct core *core;
	const struct settings *settings;

	uint64_t due_ns, started_ns, polls;
	bool urgent; /* something has changed, so the source's fingerprint is not trusted */
	bool offered; /* a topology, since the loop last cleared this */
	uint32_t failures; /* of neighbours, and those that are rumoured, as last seen */
	uint64_t failed_ns; /* when the last of those was seen */
	struct exclusions exclusions; /* with which the last reading was begun */
	struct marker_risks risks;
	uint64_t risks_revision;
	bool risks_are_old;
	struct error error; /* empty while the source answers; the last good topology stays */

	struct job job;
	struct {
		struct settings settings;
		struct source_memory memory;
		struct marker_risks risks;
		uint64_t next_risks_ns;
		uint64_t known_digest;
		struct exclusions exclusions;
		const struct model *file; /* stays, since only this worker's jobs replace it */
		struct model *model;
		int result;
		struct error err;
	} reading;
};

/* Reads and plans. With SOURCE_UNCHANGED, the model would have had @known_digest, and is NULL. */
int model_read(struct model **model, const struct settings *settings, struct source_memory *memory,
	       const struct exclusions *exclusions, uint64_t known_digest, struct error *err);

/* Something suggests that the topology has changed. */
void reader_hurry(struct reader *reader, uint64_t now);
/* Returns when to call it next. */
uint64_t reader_advance(struct reader *reader, uint64_t now);
/* Whether the newest topology leaves out all that it should. */
bool reader_is_current(const struct reader *reader);
/* The next reading asks again whether the markers are safe. */
void reader_forget_risks(struct reader *reader);
/* It waits for the routing daemons. */
int marker_risks_read(struct marker_risks *risks, const struct settings *settings,
		      struct error *err);
