// SPDX-License-Identifier: BSD-2-Clause
#include "firewall_reader.h"

#define REST_NS (NS_PER_S / 2)
/* So a large ruleset that keeps changing takes a tenth of a core at most. */
#define REST_FACTOR 9

static void read_firewalls(struct job *job)
{
	typeof(((struct firewall_reader *)0)->reading) *r =
		&CONTAINER_OF(job, struct firewall_reader, job)->reading;
	uint64_t links = hash_bytes(r->links.at, r->links.count * sizeof(r->links.at[0]));
	uint64_t started = now_ns();
	struct rpf_checks checks;

	for (enum firewall firewall = 0; firewall < FIREWALLS; firewall++) {
		uint64_t version = firewall_version(firewall) + links;

		if (version == r->versions[firewall])
			continue;
		if (firewall_read(firewall, &r->links, &checks)) {
			r->versions[firewall] = version;
			r->checks[firewall] = checks;
			r->interruptions[firewall] = 0;
		} else if (++r->interruptions[firewall] >= RPF_ATTEMPTS) {
			r->checks[firewall].error = checks.error;
		}
	}
	r->took_ns = now_ns() - started;
}

static bool has_warning(const struct firewall_reader *reader, const struct error *wanted)
{
	vec_each(warning, &reader->warnings)
		if (!strcmp(warning->text, wanted->text))
			return true;
	return false;
}

static void on_read(struct job *job)
{
	struct firewall_reader *reader = CONTAINER_OF(job, struct firewall_reader, job);
	typeof(reader->warnings) now = {};
	bool strict = false;

	for (enum firewall firewall = 0; firewall < FIREWALLS; firewall++) {
		const struct rpf_checks *checks = &reader->reading.checks[firewall];

		for (uint32_t i = 0; i < checks->count; i++) {
			struct rpf_text text = rpf_describe(&checks->at[i]);
			struct error warning;

			error_set(&warning, 0, "%s; %s", text.finding, text.fix);
			(void)vec_add(&now, warning);
			strict = true;
		}
		if (*checks->error.text)
			(void)vec_add(&now, checks->error);
	}
	vec_each(warning, &now)
		if (!has_warning(reader, warning))
			notice(&reader->core->notices, "host", "warning: %s", warning->text);
	if (reader->strict && !strict)
		notice(&reader->core->notices, "host",
		       "no reverse-path check in the firewall drops repairs any more");
	vec_free(&reader->warnings);
	reader->warnings = now;
	reader->strict = strict;
	reader->rested_ns = now_ns() + MAX(REST_NS, REST_FACTOR * reader->reading.took_ns);
}

/* A topology's family may cross a link that has no address of it. */
static uint32_t families_in_use(const struct core *core, const struct neighbour *n)
{
	uint32_t families = 0;

	for (enum family family = IPV4; family < FAMILIES; family++)
		if (core->config.role == ROLE_ALONE ? n->adjacency.peer[family].version :
						      model_has_family(core->model, family))
			families |= 1U << family;
	return families;
}

void firewall_reader_advance(struct firewall_reader *reader, struct core *core)
{
	struct rpf_links *links = &reader->reading.links;

	if (reader->job.busy || !core->model || now_ns() < reader->rested_ns)
		return;
	links->count = 0;
	neighbour_each(n, &core->neighbours)
		if (n->ifindex)
			rpf_links_add(links, n->ifindex, n->interface, families_in_use(core, n));
	reader->core = core;
	worker_submit(reader->worker, &reader->job, read_firewalls, on_read);
}

void firewall_reader_free(struct firewall_reader *reader)
{
	vec_free(&reader->warnings);
}
