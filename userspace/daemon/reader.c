// SPDX-License-Identifier: BSD-2-Clause
#include "reader.h"

#define IGP_POLL_NS NS_PER_S
/* For --discover events do the work; this catches a lost one. */
#define MAX_POLL_NS (10 * NS_PER_S)
#define COALESCE_NS (20 * NS_PER_MS)
#define LEAST_COALESCE_NS NS_PER_MS
#define COALESCE_SHARE 8
#define RISKS_POLL_NS (3 * NS_PER_S)
#define EAGER_NS (3 * NS_PER_S)
#define EAGER_REST_FACTOR 4
#define POLLS_A_FULL_READING 30
/* A large database takes at most this share of the routing daemon's time. */
#define REST_FACTOR 20

/* Takes @areas over. */
static int model_make(struct model **result, struct areas *areas, const struct settings *settings,
		      const struct exclusions *exclusions, uint64_t known_digest, struct error *err)
{
	struct model_options options = { settings->methods, settings->gadag, settings->root,
					 settings->source.kind == SOURCE_FILE,
					 source_is_igp(settings->source.kind) ||
						 settings->source.kind == SOURCE_KERNEL };
	uint64_t start = now_ns();
	struct model *model;
	int status;

	if (exclusions_apply(exclusions, areas, err)) {
		areas_free(areas);
		return -1;
	}
	model = model_new(areas, err);
	if (!model)
		return -1;
	status = known_digest && model->local_digest == known_digest ?
			 SOURCE_UNCHANGED :
			 model_plan(model, &options, err);
	if (status) {
		model_free(model);
		return status;
	}
	model->compute_ns = now_ns() - start;
	*result = model;
	return 0;
}

int model_read(struct model **model, const struct settings *settings, struct source_memory *memory,
	       const struct exclusions *exclusions, uint64_t known_digest, struct error *err)
{
	struct areas areas;
	int status = source_read(&settings->source, memory, &areas, err);

	*model = NULL;
	return status ? status : model_make(model, &areas, settings, exclusions, known_digest, err);
}

int marker_risks_read(struct marker_risks *risks, const struct settings *settings,
		      struct error *err)
{
	struct addr markers[FAMILIES] = { settings_marker(settings, IPV4),
					  settings_marker(settings, IPV6) };
	struct interfaces host = {};
	struct netlink nl;
	int result;

	if (netlink_open(&nl, NETLINK_ROUTE, err))
		return -1;
	result = interfaces_read(&host, &nl, OWN_NAMESPACE, err);
	netlink_close(&nl);
	if (!result)
		marker_risks_check(risks, &settings->source, markers, &host);
	interfaces_free(&host);
	return result;
}

/* The file itself may have been edited, and is not meant to count before a reload. */
static void plan_file_again(struct job *job)
{
	typeof(((struct reader *)0)->reading) *r = &CONTAINER_OF(job, struct reader, job)->reading;
	const struct area *area = &r->file->areas.at[0];
	struct areas areas = { .count = 1, .at[0].self = area->self };

	FORMAT(areas.at[0].name, "%s", area->name);
	r->model = NULL;
	r->result = topology_copy(&areas.at[0].topo, &area->topo, &r->err);
	if (r->result)
		areas_free(&areas);
	else
		r->result = model_make(&r->model, &areas, &r->settings, &r->exclusions,
				       r->known_digest, &r->err);
}

static void read_source(struct job *job)
{
	typeof(((struct reader *)0)->reading) *r = &CONTAINER_OF(job, struct reader, job)->reading;

	r->result = model_read(&r->model, &r->settings, &r->memory, &r->exclusions, r->known_digest,
			       &r->err);
	if (r->result < 0 || !settings_use_markers(&r->settings) || now_ns() < r->next_risks_ns)
		return;
	marker_risks_read(&r->risks, &r->settings, &(struct error){});
	r->next_risks_ns = now_ns() + RISKS_POLL_NS;
}

static void note_risks(struct reader *reader)
{
	const struct marker_risks *found = &reader->reading.risks;
	bool changed = found->checked != reader->risks.checked;

	for (enum family family = IPV4; family < FAMILIES; family++)
		changed |= strcmp(found->why[family].text, reader->risks.why[family].text) != 0;
	reader->risks_revision += changed;
	reader->risks = *found;
}

static void note_outcome(struct reader *reader)
{
	const struct error *err = &reader->reading.err;
	struct notices *notices = &reader->core->notices;

	if (reader->reading.result < 0) {
		if (strcmp(err->text, reader->error.text) != 0)
			notice(notices, "source", "%s; %s", err->text,
			       reader->core->model ? "keeping the last good topology" : "waiting");
		reader->error = *err;
	} else if (*reader->error.text) {
		notice(notices, "source", "%s answers again",
		       source_names[reader->settings->source.kind]);
		reader->error.text[0] = '\0';
	}
}

/*
 * A repair to a dead router lasts until the database is read, while the kernel may have another
 * route. So after a failure no wait is more than a small share of the time that the IGP has taken.
 */
static uint64_t coalesce_ns(const struct reader *reader, uint64_t now)
{
	return MAX(LEAST_COALESCE_NS, MIN((now - reader->failed_ns) / COALESCE_SHARE, COALESCE_NS));
}

static void on_read(struct job *job)
{
	struct reader *reader = CONTAINER_OF(job, struct reader, job);
	uint64_t now = now_ns(), took = now - reader->started_ns, rest = IGP_POLL_NS;

	note_outcome(reader);
	note_risks(reader);
	if (reader->reading.model) {
		core_offer_model(reader->core, reader->reading.model, now);
		reader->offered = true;
	}
	if (reader->urgent)
		rest = MAX(took, coalesce_ns(reader, now));
	else if (now < reader->failed_ns + EAGER_NS)
		rest = MAX(took * EAGER_REST_FACTOR, coalesce_ns(reader, now));
	else if (reader->reading.result >= 0 && reader->settings->source.kind == SOURCE_DISCOVER)
		rest = MAX_POLL_NS;
	else if (reader->reading.result >= 0)
		rest = MAX(rest, MIN(took * REST_FACTOR, MAX_POLL_NS));
	reader->due_ns = now + rest;
}

void reader_hurry(struct reader *reader, uint64_t now)
{
	reader->urgent = true;
	reader->due_ns = MIN(reader->due_ns, now + coalesce_ns(reader, now));
}

void reader_forget_risks(struct reader *reader)
{
	reader->risks_are_old = true;
}

static bool has_all_exclusions(const struct reader *reader)
{
	return exclusions_are_current(&reader->exclusions, &reader->core->agreement.rumours);
}

bool reader_is_current(const struct reader *reader)
{
	return has_all_exclusions(reader) && !reader->job.busy;
}

uint64_t reader_advance(struct reader *reader, uint64_t now)
{
	const struct model *newest = core_newest_model(reader->core);
	bool file = reader->settings->source.kind == SOURCE_FILE;
	uint32_t failures = reader->core->neighbours.failures + reader->core->rewriting.rumoured;

	if (reader->settings->source.kind == SOURCE_KERNEL)
		reader->urgent = false;
	if (reader->job.busy || reader->settings->source.kind == SOURCE_KERNEL ||
	    (file && has_all_exclusions(reader) && !*reader->error.text))
		return NEVER;
	if (!has_all_exclusions(reader) && !reader->urgent)
		reader_hurry(reader, now);
	/* No route need change when a dead router leaves the database. */
	if (reader->failures != failures && source_is_igp(reader->settings->source.kind)) {
		reader->failures = failures;
		reader->failed_ns = now;
		reader->due_ns = MIN(reader->due_ns, now + LEAST_COALESCE_NS);
	}
	if (now < reader->due_ns)
		return reader->due_ns;
	reader->reading.settings = *reader->settings;
	reader->reading.exclusions = reader->exclusions =
		exclusions_of(&reader->core->agreement.rumours);
	reader->reading.file = newest;
	reader->reading.known_digest = newest ? newest->local_digest : 0;
	/* The fingerprint misses a few changes, such as an advertisement that has just aged out. */
	if (reader->urgent || ++reader->polls % POLLS_A_FULL_READING == 0)
		reader->reading.memory.fingerprint = 0;
	if (reader->risks_are_old)
		reader->reading.next_risks_ns = reader->reading.risks.next_bgpd_ns = 0;
	reader->urgent = reader->risks_are_old = false;
	reader->started_ns = now;
	worker_submit(reader->worker, &reader->job, file ? plan_file_again : read_source, on_read);
	return NEVER;
}
