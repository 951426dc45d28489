// SPDX-License-Identifier: BSD-2-Clause
/* Reads the link-state database of a routing daemon on this host, if it has changed. */
#include "lsdb.h"

/* After this, the absence of ospfd or of ospf6d is taken for the operator's wish. */
#define MISSED_FOR_NS (60 * NS_PER_S)

static const struct dialect *const dialects[SOURCE_KINDS][MAX_IGP_DAEMONS] = {
	[SOURCE_FRR_OSPF] = { &frr_ospf2, &frr_ospf3 },
	[SOURCE_FRR_ISIS] = { &frr_isis },
	[SOURCE_BIRD] = { &bird_ospf },
};

/* Backwards, so that if none answers, the error is the first one's. */
static int connect_all(struct talk *talks, const struct source *source,
		       struct source_memory *memory, struct error *err)
{
	bool any = false;

	for (int i = MAX_IGP_DAEMONS; i--;) {
		if (!dialects[source->kind][i])
			continue;
		if (!talk_open_daemon(&talks[i], source, dialects[source->kind][i]->socket, err)) {
			memory->answered_ns[i] = now_ns();
			any = true;
		} else if (memory->answered_ns[i] &&
			   now_ns() - memory->answered_ns[i] < MISSED_FOR_NS) {
			return -1;
		}
	}
	return any ? 0 : -1;
}

static int read_all(struct talk *talks, const struct source *source, struct source_memory *memory,
		    struct lsdb *db, struct error *err)
{
	uint64_t fingerprint = 1;

	for (int i = 0; i < MAX_IGP_DAEMONS; i++)
		if (talks[i].fd >= 0 &&
		    dialects[source->kind][i]->summarise(&talks[i], &fingerprint, err))
			return -1;
	if (fingerprint == memory->fingerprint)
		return SOURCE_UNCHANGED;
	memory->fingerprint = fingerprint;
	for (int i = 0; i < MAX_IGP_DAEMONS; i++)
		if (talks[i].fd >= 0 && dialects[source->kind][i]->read(&talks[i], db, err))
			return -1;
	return 0;
}

int read_igp(const struct source *source, struct netlink *nl, struct source_memory *memory,
	     struct areas *areas, struct error *err)
{
	struct talk talks[MAX_IGP_DAEMONS] = { { .fd = -1 }, { .fd = -1 } };
	struct interfaces host = {};
	struct lsdb db = {};
	int result = connect_all(talks, source, memory, err) ?
			     -1 :
			     read_all(talks, source, memory, &db, err);

	for (int i = 0; i < MAX_IGP_DAEMONS; i++)
		talk_close(&talks[i]);
	if (!result)
		result = interfaces_read(&host, nl, OWN_NAMESPACE, err) ?
				 -1 :
				 lsdb_build(&db, source, &host, areas, err);
	/* An adjacency may come after its link is in the database. */
	if (result < 0 || areas->incomplete)
		memory->fingerprint = 0;
	interfaces_free(&host);
	lsdb_free(&db);
	return result;
}
