// SPDX-License-Identifier: BSD-2-Clause
/* Reads the link-state database of a routing daemon on this host, if it has changed. */
#include <dirent.h>

#include "lsdb.h"

/* After this, the absence of one of FRR's daemons is taken for the operator's wish. */
#define MISSED_FOR_NS (60 * NS_PER_S)
#define MAX_DIALECTS 2

static const struct dialect *const dialects[SOURCE_KINDS][MAX_DIALECTS] = {
	[SOURCE_FRR_OSPF] = { &frr_ospf2, &frr_ospf3 },
	[SOURCE_FRR_ISIS] = { &frr_isis },
	[SOURCE_BIRD] = { &bird_ospf },
};

/* The daemons that have taken the call. */
struct daemons {
	const struct source *source;
	struct source_memory *memory;
	struct talk talks[MAX_IGP_DAEMONS];
	const struct dialect *dialects[MAX_IGP_DAEMONS];
	uint32_t count;
	struct error absence; /* of the first one that has not */
};

static bool is_missed(const struct known_daemon *known)
{
	return known->answered_ns && now_ns() - known->answered_ns < MISSED_FOR_NS;
}

/* Its record, or a free one, or NULL. */
static struct known_daemon *remember(struct source_memory *memory, const char *socket)
{
	struct known_daemon *found = NULL;

	for (uint32_t i = 0; i < MAX_IGP_DAEMONS; i++)
		if (!is_missed(&memory->daemons[i]))
			found = &memory->daemons[i];
		else if (!strcmp(memory->daemons[i].socket, socket))
			return &memory->daemons[i];
	if (found)
		FORMAT(found->socket, "%s", socket);
	return found;
}

static int connect_one(struct daemons *d, const struct dialect *dialect, const char *socket,
		       struct error *err)
{
	struct known_daemon *known = remember(d->memory, socket ? socket : "");

	if (!known || d->count == MAX_IGP_DAEMONS)
		return fail(err, "over the limit of %u routing daemons", MAX_IGP_DAEMONS);
	if (talk_open_daemon(&d->talks[d->count], d->source, socket, err)) {
		if (!*d->absence.text)
			d->absence = *err;
		return is_missed(known) ? -1 : 0;
	}
	known->answered_ns = now_ns();
	d->dialects[d->count++] = dialect;
	return 0;
}

/* `ospfd -n 1` listens on ospfd-1.vty. */
static bool is_instance_socket(const char *name, const char *daemon)
{
	size_t length = strlen(daemon), digits;

	if (strncmp(name, daemon, length) != 0 || name[length] != '-')
		return false;
	digits = strspn(name + length + 1, "0123456789");
	return digits && digits <= 5 && !strcmp(name + length + 1 + digits, ".vty");
}

static int connect_instances(struct daemons *d, const struct dialect *dialect, struct error *err)
{
	struct dirent **entries = NULL;
	int count = scandir(frr_directory(d->source), &entries, NULL, versionsort), result = 0;

	for (int i = 0; i < count; i++) {
		if (!result && is_instance_socket(entries[i]->d_name, dialect->daemon))
			result = connect_one(d, dialect, entries[i]->d_name, err);
		free(entries[i]);
	}
	free((void *)entries);
	return result;
}

static int connect_all(struct daemons *d, struct error *err)
{
	uint64_t started = now_ns();

	for (uint32_t i = 0; i < MAX_DIALECTS && dialects[d->source->kind][i]; i++) {
		const struct dialect *dialect = dialects[d->source->kind][i];
		char socket[24];

		FORMAT(socket, "%s.vty", dialect->daemon ? dialect->daemon : "");
		if (connect_one(d, dialect, dialect->daemon ? socket : NULL, err) ||
		    (dialect->has_instances && connect_instances(d, dialect, err)))
			return -1;
	}
	/* An instance may have taken its socket along. */
	for (uint32_t i = 0; i < MAX_IGP_DAEMONS; i++)
		if (is_missed(&d->memory->daemons[i]) &&
		    d->memory->daemons[i].answered_ns < started)
			return fail(err, "cannot connect to %s/%s: it has gone",
				    frr_directory(d->source), d->memory->daemons[i].socket);
	if (!d->count)
		*err = d->absence;
	return d->count ? 0 : -1;
}

static int read_all(struct daemons *d, struct lsdb *db, struct error *err)
{
	uint64_t fingerprint = 1;

	for (uint32_t i = 0; i < d->count; i++)
		if (d->dialects[i]->summarise(&d->talks[i], &fingerprint, err))
			return -1;
	if (fingerprint == d->memory->fingerprint)
		return SOURCE_UNCHANGED;
	d->memory->fingerprint = fingerprint;
	for (uint32_t i = 0; i < d->count; i++)
		if (d->dialects[i]->read(&d->talks[i], db, err))
			return -1;
	if (db->areas.count || db->failed)
		return 0;
	return fail(err, "%s: %s is not enabled on any interface outside a VRF", d->talks[0].path,
		    d->source->kind == SOURCE_FRR_ISIS ? "IS-IS" : "OSPF");
}

int read_igp(const struct source *source, struct netlink *nl, struct source_memory *memory,
	     struct areas *areas, struct error *err)
{
	struct daemons daemons = { .source = source, .memory = memory };
	struct interfaces host = {};
	struct lsdb db = {};
	int result = connect_all(&daemons, err) ? -1 : read_all(&daemons, &db, err);

	for (uint32_t i = 0; i < daemons.count; i++)
		talk_close(&daemons.talks[i]);
	if (!result)
		result = interfaces_read(&host, nl, OWN_NAMESPACE, err) ?
				 -1 :
				 lsdb_build(&db, source, &host, areas, err);
	/* An adjacency may come after its link is in the database. */
	if (result < 0 || areas->incomplete || db.provisional)
		memory->fingerprint = 0;
	interfaces_free(&host);
	lsdb_free(&db);
	return result;
}
