/* SPDX-License-Identifier: BSD-2-Clause */
/* Takes the core's table changes to the maps, and has workers do the slow parts. */
#pragma once

#include "dataplane/listing.h"
#include "worker.h"

/* Ready when zeroed and given the first four, @tables.store and @listing.datapath. */
struct table_writer {
	struct worker *upkeep_worker, *listing_worker;
	struct binding *binding;
	struct datapath *datapath;

	struct tables tables;
	struct job upkeep;
	uint64_t upkeep_due_ns, retry_ns;
	struct error error; /* empty while all is well */

	struct listing listing;
	struct job lister;
	struct listing_changes unlisted, being_listed;
	uint64_t listings_begun, listings_done, listing_due_ns;
	bool listing_warned;
	struct error listing_error;

	/* An earlier daemon's pins stay until our programs take over from its. */
	bool may_pin, pinned;
	bool frees_old_tables, job_frees_them; /* its programs are ours, and have left its tables */
	uint32_t pinned_tables, pinned_listing;
	struct error pin_error;
};

/* Returns whether all changes are in the maps. Until they are, the core must do no more work. */
bool table_writer_flush(struct table_writer *writer);
/* Returns when to call it next. */
uint64_t table_writer_advance(struct table_writer *writer, uint64_t now);
void table_writer_free(struct table_writer *writer);

static inline bool table_writer_has_maps(const struct table_writer *writer)
{
	return writer->tables.arrays[TABLE_GROUPS].room && writer->listings_done;
}

/* When @listings_done has reached this, the routes map has all that is in the tables now. */
static inline uint64_t table_writer_listing_mark(const struct table_writer *writer)
{
	return writer->listings_begun +
	       (writer->unlisted.groups.count || writer->unlisted.prefixes.count);
}
