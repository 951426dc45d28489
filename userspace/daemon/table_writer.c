// SPDX-License-Identifier: BSD-2-Clause
#include "table_writer.h"

#include "dataplane/pins.h"

/* Between two jobs that nothing waits for, so that changes do not wake a thread each. */
#define REST_NS (20 * NS_PER_MS)
#define RETRY_NS NS_PER_S

bool table_writer_flush(struct table_writer *writer)
{
	struct table_changes *changes = &writer->binding->changes;

	if (!tables_apply(&writer->tables, writer->binding->tree, changes))
		return false;
	vec_each(change, &changes->groups)
		(void)vec_add(
			&writer->unlisted.groups,
			(struct regrouping){ change->nexthop,
					     tables_group_of(&writer->tables, change->nexthop) });
	vec_each(change, &changes->prefixes)
		(void)vec_add(&writer->unlisted.prefixes, *change);
	vec_clear(&changes->prefixes);
	vec_clear(&changes->groups);
	return true;
}

static void run_upkeep(struct job *job)
{
	struct table_writer *writer = CONTAINER_OF(job, struct table_writer, upkeep);

	tables_run_upkeep(&writer->tables);
	/* It has waited for the packets that were reading them. */
	if (writer->job_frees_them)
		datapath_free_old_tables(writer->datapath);
}

static void end_upkeep(struct job *job)
{
	struct table_writer *writer = CONTAINER_OF(job, struct table_writer, upkeep);
	uint64_t now = now_ns();

	writer->upkeep_due_ns = now + REST_NS;
	if (tables_end_upkeep(&writer->tables, &writer->error)) {
		writer->binding->cooling = 0;
		writer->retry_ns = now + RETRY_NS;
		return;
	}
	writer->error.text[0] = '\0';
	binding_end_grace(writer->binding);
}

static uint64_t advance_upkeep(struct table_writer *writer, uint64_t now)
{
	const struct table_changes *changes = &writer->binding->changes;
	enum upkeep_need need = writer->upkeep.busy ? UPKEEP_NONE :
						      MAX(tables_upkeep_need(&writer->tables),
							  writer->binding->retired.count ||
								  writer->frees_old_tables);
	uint64_t due = need == UPKEEP_NOW ? writer->retry_ns :
					    MAX(writer->upkeep_due_ns, writer->retry_ns);

	if (need == UPKEEP_NONE)
		return NEVER;
	if (now < due)
		return due;
	if (!changes->prefixes.count)
		binding_begin_grace(writer->binding);
	tables_begin_upkeep(&writer->tables);
	writer->job_frees_them = writer->frees_old_tables;
	writer->frees_old_tables = false;
	worker_submit(writer->upkeep_worker, &writer->upkeep, run_upkeep, end_upkeep);
	return NEVER;
}

static void run_listing(struct job *job)
{
	struct table_writer *writer = CONTAINER_OF(job, struct table_writer, lister);

	writer->listing_error.text[0] = '\0';
	listing_update(&writer->listing, &writer->being_listed, &writer->listing_error);
}

static void end_listing(struct job *job)
{
	struct table_writer *writer = CONTAINER_OF(job, struct table_writer, lister);

	writer->listings_done++;
	writer->listing_due_ns = now_ns() + REST_NS;
	if (*writer->listing_error.text && !writer->listing_warned)
		warn("%s", writer->listing_error.text);
	writer->listing_warned = *writer->listing_error.text;
}

static uint64_t advance_listing(struct table_writer *writer, uint64_t now)
{
	if (writer->lister.busy ||
	    (writer->listings_done && writer->listings_done == table_writer_listing_mark(writer)))
		return NEVER;
	if (now < writer->listing_due_ns)
		return writer->listing_due_ns;
	writer->being_listed = writer->unlisted;
	writer->unlisted = (struct listing_changes){};
	writer->listings_begun++;
	worker_submit(writer->listing_worker, &writer->lister, run_listing, end_listing);
	return NEVER;
}

static int pin(struct table_writer *writer, struct error *err)
{
	const struct listing *listing = &writer->listing;

	if (writer->pinned_tables != writer->tables.replacements &&
	    datapath_pin_tables(writer->datapath, &writer->tables, err))
		return -1;
	writer->pinned_tables = writer->tables.replacements;
	if (!writer->lister.busy && writer->pinned_listing != listing->replacements) {
		if (pin_object(writer->datapath->pins, "routes", listing->map, err))
			return -1;
		writer->pinned_listing = listing->replacements;
	}
	if (!writer->pinned && datapath_pin(writer->datapath, err))
		return -1;
	writer->pinned = true;
	return 0;
}

uint64_t table_writer_advance(struct table_writer *writer, uint64_t now)
{
	uint64_t upkeep, listing;

	/* A failure is tried again in any later turn. */
	if (writer->may_pin && !pin(writer, &writer->pin_error))
		writer->pin_error.text[0] = '\0';
	upkeep = advance_upkeep(writer, now);
	listing = advance_listing(writer, now);
	return MIN(upkeep, listing);
}

void table_writer_free(struct table_writer *writer)
{
	tables_free(&writer->tables);
	listing_close(&writer->listing);
	listing_changes_free(&writer->unlisted);
}
