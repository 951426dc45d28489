// SPDX-License-Identifier: BSD-2-Clause
/* BIRD's OSPFv2 and v3, from "show ospf state", which has left out what has aged. */
#include "lsdb.h"

#define MAX_PROTOCOLS 8

struct protocols {
	char names[MAX_PROTOCOLS][65];
	uint32_t count;
};

struct reading {
	struct lsdb *db;
	const char *protocol;
	uint32_t instance, area, node;
	uint32_t router; /* whose block this is, in an area or not */
	char device[IF_NAMESIZE], area_id[16];
};

typedef void line_fn(struct reading *r, const struct words *words, size_t depth);

/* Only the protocols of the main tables: others may serve a VRF, whose routes are not ours. */
static int list_protocols(struct talk *talk, struct protocols *protocols, struct error *err)
{
	struct words words;
	struct text reply;

	protocols->count = 0;
	if (talk->ask(talk, "show protocols", &reply, err))
		return -1;
	for (char *line; (line = text_line(&reply)) && protocols->count < MAX_PROTOCOLS;) {
		split_reply(line, &words);
		if (!strcmp(words.at[1], "OSPF") && !strncmp(words.at[2], "master", 6) &&
		    !strcmp(words.at[3], "up"))
			protocols->count +=
				FORMAT(protocols->names[protocols->count], "%s", words.at[0]);
	}
	text_free(&reply);
	return protocols->count ?
		       0 :
		       fail(err, "%s: no OSPF protocol is up in master4 or master6", talk->path);
}

static uint32_t node_named(struct reading *r, const char *kind, const char *name, bool origin)
{
	bool lan = !strcmp(kind, "network");
	uint32_t id = 0;

	if (!lan && (strcmp(kind, "router") != 0 || !id_parse(name, &id)))
		return NONE;
	return (origin ? lsdb_origin : lsdb_node)(r->db, r->area,
						  lan ? hash_bytes(name, strlen(name)) : id, lan);
}

static void read_detail(struct reading *r, const struct words *words)
{
	const char *kind = words->at[0];
	uint32_t metric = number_or(words->at[3], 0), asbr;
	bool nssa = !strcmp(kind, "nssa-ext");
	struct prefix prefix = {};

	prefix_parse(words->at[1], &prefix);
	if (!strcmp(kind, "distance") && !strcmp(words->at[1], "0") && r->node != NONE && r->router)
		r->db->areas.at[r->area].self = r->node;
	else if (!strcmp(kind, "router") || !strcmp(kind, "network"))
		lsdb_edge(r->db, r->node, node_named(r, kind, words->at[1], false),
			  ospf_metric(metric));
	else if (!strcmp(kind, "stubnet") || !strcmp(kind, "address") || !strcmp(kind, "xnetwork"))
		lsdb_prefix(r->db, r->node, &prefix, metric,
			    *kind == 'x' ? INTER_AREA : INTRA_AREA);
	else if (!strcmp(kind, "xrouter") && id_parse(words->at[1], &asbr) && r->router)
		lsdb_add(r->db, borders,
			 (struct ls_external){ .asbr = asbr,
					       .route = { .node = r->node, .metric = metric } });
	else if ((nssa || !strcmp(kind, "external")) && prefix.addr.version)
		lsdb_add(
			r->db, externals,
			(struct ls_external){
				r->router,
				r->instance,
				nssa ? r->area : ALL_AREAS,
				{ prefix, strcmp(words->at[2], "metric2") ? EXTERNAL_1 : EXTERNAL_2,
				  NONE, metric } });
}

/* Areas are at depth 0, routers and networks at 1, and what they advertise at 2. */
static void read_state(struct reading *r, const struct words *words, size_t depth)
{
	struct prefix subnet;

	if (depth > 1) {
		read_detail(r, words);
		return;
	}
	r->router = 0;
	if (!depth) /* "area ID", or "other ASBRs" */
		r->area = strcmp(words->at[0], "area") ?
				  NONE :
				  lsdb_area(r->db, r->instance, words->at[1], r->protocol);
	r->node = node_named(r, words->at[0], words->at[1], true);
	if (!strcmp(words->at[0], "router"))
		id_parse(words->at[1], &r->router);
	else if (prefix_parse(words->at[1], &subnet))
		lsdb_prefix(r->db, r->node, &subnet, 0, INTRA_AREA);
}

static void read_interface(struct reading *r, const struct words *words, size_t depth)
{
	if (!depth)
		FORMAT(r->device, "%s", strcmp(words->at[0], "Interface") ? "" : words->at[1]);
	else if (!strcmp(words->at[0], "Area:"))
		FORMAT(r->area_id, "%s", words->at[1]);
	else if (!strcmp(words->at[0], "Cost:"))
		lsdb_interface(r->db, r->instance, r->device, r->area_id,
			       ospf_metric(number_or(words->at[1], 0)));
}

/* "ID priority state timer interface address" */
static void read_neighbour(struct reading *r, const struct words *words, size_t depth)
{
	uint32_t id;

	if (words->count >= 6 && id_parse(words->at[0], &id) &&
	    (!strncmp(words->at[2], "Full", 4) || !strncmp(words->at[2], "2-Way", 5)))
		lsdb_adjacency(r->db, r->instance, id, words->at[words->count - 2],
			       words->at[words->count - 1]);
}

static int read_lines(struct talk *talk, struct reading *r, const char *what, line_fn *read,
		      struct error *err)
{
	struct words words;
	struct text reply;
	char command[128];

	FORMAT(command, "show ospf %s %s", what, r->protocol);
	if (talk->ask(talk, command, &reply, err))
		return -1;
	for (char *line; (line = text_line(&reply));) {
		size_t depth = strspn(line + strspn(line, " "), "\t");

		split_reply(line, &words);
		if (words.count)
			read(r, &words, depth);
	}
	text_free(&reply);
	return 0;
}

static int read_bird(struct talk *talk, struct lsdb *db, struct error *err)
{
	struct protocols protocols;

	if (list_protocols(talk, &protocols, err))
		return -1;
	for (uint32_t i = 0; i < protocols.count; i++) {
		struct reading r = { .db = db,
				     .protocol = protocols.names[i],
				     .instance = i,
				     .area = NONE,
				     .node = NONE };

		if (read_lines(talk, &r, "state all", read_state, err) ||
		    read_lines(talk, &r, "interface", read_interface, err) ||
		    read_lines(talk, &r, "neighbors", read_neighbour, err))
			return -1;
	}
	return 0;
}

static int summarise(struct talk *talk, uint64_t *fingerprint, struct error *err)
{
	struct protocols protocols;
	int result = list_protocols(talk, &protocols, err);

	for (uint32_t i = 0; !result && i < protocols.count; i++) {
		char command[128];

		FORMAT(command, "show ospf lsadb %s", protocols.names[i]);
		result = talk_fingerprint(talk, command, fingerprint, err);
	}
	return result;
}

const struct dialect bird_ospf = { NULL, summarise, read_bird };
