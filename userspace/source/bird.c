// SPDX-License-Identifier: BSD-2-Clause
/* BIRD's OSPFv2 and v3, from "show ospf state", which has left out what has aged. */
#include "lsdb.h"

#define MAX_PROTOCOLS 16

struct protocols {
	char names[MAX_PROTOCOLS][65];
	uint32_t count;
};

/* A network LSA, or a router's link to one. In OSPFv2 BIRD names both by the subnet alone. */
struct lan {
	uint64_t name; /* with the area */
	uint32_t node, metric;
	bool unreachable;
};

struct reading {
	struct lsdb *db;
	const char *protocol;
	VEC(struct lan) lans, lan_links;
	bool version3, rfc1583;

	/* Where the reading stands. */
	uint32_t area, node;
	uint32_t router; /* whose block this is, in an area or not */
	char device[IF_NAMESIZE], area_id[16];
};

typedef void line_fn(struct reading *r, const struct words *words, size_t depth);

/* A name with other characters than these is written between apostrophes. */
static void format_command(char *command, size_t size, const char *verb, const char *protocol)
{
	bool plain = !protocol[strspn(
		protocol, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")];

	format_text(command, size, plain ? "show %s %s" : "show %s '%s'", verb, protocol);
}

/* 1 if it serves a VRF, whose routes are not ours. */
static int is_in_vrf(struct talk *talk, const char *protocol, struct error *err)
{
	struct words words;
	struct text reply;
	char command[128];
	bool found = false;

	format_command(command, sizeof(command), "protocols all", protocol);
	if (talk->ask(talk, command, &reply, err))
		return -1;
	for (char *line; (line = text_line(&reply));) {
		split_reply(line, &words);
		found |= !strcmp(words.at[0], "VRF:") && strcmp(words.at[1], "default") != 0;
	}
	text_free(&reply);
	return found;
}

static int add_protocol(struct talk *talk, struct protocols *protocols, const char *name,
			struct error *err)
{
	if (protocols->count == MAX_PROTOCOLS)
		return fail(err, "%s: over the limit of %u OSPF protocols", talk->path,
			    MAX_PROTOCOLS);
	protocols->count += FORMAT(protocols->names[protocols->count], "%s", name);
	return 0;
}

/* Those of the master tables. If there are none, the IGP has tables of its own. */
static int list_protocols(struct talk *talk, struct protocols *protocols, struct error *err)
{
	struct protocols others = {};
	struct words words;
	struct text reply;
	int result = 0;

	protocols->count = 0;
	if (talk->ask(talk, "show protocols", &reply, err))
		return -1;
	for (char *line; !result && (line = text_line(&reply));) {
		bool master;

		split_reply(line, &words);
		master = !strcmp(words.at[2], "master4") || !strcmp(words.at[2], "master6");
		if (!strcmp(words.at[1], "OSPF") && !strcmp(words.at[3], "up") &&
		    (master || others.count < MAX_PROTOCOLS))
			result = add_protocol(talk, master ? protocols : &others, words.at[0], err);
	}
	text_free(&reply);
	if (protocols->count)
		return result;
	for (uint32_t i = 0; i < others.count; i++) {
		int vrf = is_in_vrf(talk, others.names[i], err);

		if (vrf < 0 || (!vrf && add_protocol(talk, protocols, others.names[i], err)))
			return -1;
	}
	return protocols->count ? 0 :
				  fail(err, "%s: no OSPF protocol is up%s", talk->path,
				       others.count ? " outside a VRF" : "");
}

static void add_lan(struct reading *r, bool is_link, const char *name, uint32_t metric)
{
	struct lan lan = { hash_bytes(name, strlen(name)) + r->area, r->node, metric, false };
	typeof(r->lans) *list = is_link ? &r->lan_links : &r->lans;

	if (r->node != NONE)
		r->db->failed |= list->count >= MAX_ADVERTS || !vec_add(list, lan);
}

/* "external PREFIX metric[2] N [via ADDRESS] [tag N]" */
static void read_external(struct reading *r, const struct words *words, uint32_t area)
{
	struct ls_external external = { .asbr = r->router,
					.area = area,
					.metric = number_or(words->at[3], 0),
					.type2 = !strcmp(words->at[2], "metric2") };

	prefix_parse(words->at[1], &external.prefix);
	if (!strcmp(words->at[4], "via"))
		addr_parse(words->at[5], &external.forwarding);
	lsdb_external(r->db, external);
}

static void read_detail(struct reading *r, const struct words *words)
{
	const char *kind = words->at[0];
	uint32_t metric = number_or(words->at[3], 0), id;
	struct prefix prefix = {};

	prefix_parse(words->at[1], &prefix);
	if (!strcmp(kind, "distance") && !strcmp(words->at[1], "0") && r->node != NONE && r->router)
		r->db->areas.at[r->area].self = r->node;
	else if (!strcmp(kind, "unreachable") && r->lans.count && !r->router)
		r->lans.at[r->lans.count - 1].unreachable = true;
	else if (!strcmp(kind, "router") && id_parse(words->at[1], &id))
		lsdb_edge(r->db, r->node, lsdb_node(r->db, r->area, id, false),
			  ospf_metric(metric));
	else if (!strcmp(kind, "vlink") && id_parse(words->at[1], &id))
		lsdb_virtual_link(r->db, r->node, lsdb_node(r->db, r->area, id, false), metric);
	else if (!strcmp(kind, "network"))
		add_lan(r, true, words->at[1], ospf_metric(metric));
	else if (!strcmp(kind, "stubnet") || !strcmp(kind, "address"))
		lsdb_prefix(r->db, r->node, &prefix, metric, INTRA_AREA);
	else if (!strcmp(kind, "xnetwork"))
		lsdb_summary(r->db, r->node, &prefix, metric);
	else if (!strcmp(kind, "xrouter") && id_parse(words->at[1], &id) && r->router)
		lsdb_border(r->db, r->node, id, metric);
	else if (!strcmp(kind, "external"))
		read_external(r, words, ALL_AREAS);
	else if (!strcmp(kind, "nssa-ext") && r->area != NONE)
		read_external(r, words, r->area);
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
	r->node = NONE;
	if (!depth) { /* "area ID", or "other ASBRs" */
		r->area = strcmp(words->at[0], "area") ?
				  NONE :
				  lsdb_area(r->db, words->at[1], r->protocol);
	} else if (!strcmp(words->at[0], "router") && id_parse(words->at[1], &r->router)) {
		r->node = lsdb_origin(r->db, r->area, r->router, false);
	} else if (!strcmp(words->at[0], "network")) {
		r->node = lsdb_origin(r->db, r->area, r->lans.count, true);
		add_lan(r, false, words->at[1], 0);
		if (prefix_parse(words->at[1], &subnet))
			lsdb_prefix(r->db, r->node, &subnet, 0, INTRA_AREA);
	}
}

static int lan_compare(const void *left, const void *right)
{
	const struct lan *a = left, *b = right;

	return COMPARE(a->name, b->name);
}

/*
 * A designated router that dies leaves its network LSA behind, beside its successor's. Only BIRD's
 * own calculation tells which one the routers link to, and that runs up to a second late.
 */
static void link_lans(struct reading *r)
{
	vec_sort(&r->lans, lan_compare);
	vec_each(link, &r->lan_links) {
		uint32_t count;
		const struct lan *lans = lsdb_find_run(&r->lans, link, lan_compare, &count);

		r->db->provisional |= count > 1;
		for (uint32_t i = 0; i < count; i++)
			if ((count == 1 || !lans[i].unreachable) &&
			    r->db->nodes.at[lans[i].node].area == r->db->nodes.at[link->node].area)
				lsdb_edge(r->db, link->node, lans[i].node, link->metric);
	}
}

static void read_interface(struct reading *r, const struct words *words, size_t depth)
{
	r->version3 |= !strcmp(words->at[2], "(IID");
	if (!depth)
		FORMAT(r->device, "%s", strcmp(words->at[0], "Interface") ? "" : words->at[1]);
	else if (!strcmp(words->at[0], "Area:"))
		FORMAT(r->area_id, "%s", words->at[1]);
	else if (!strcmp(words->at[0], "Cost:"))
		lsdb_interface(r->db, r->device, r->area_id,
			       ospf_metric(number_or(words->at[1], 0)));
}

static void read_status(struct reading *r, const struct words *words, size_t depth)
{
	r->rfc1583 |= !strcmp(words->at[0], "RFC1583") && !strcmp(words->at[2], "enabled");
	if (!strcmp(words->at[0], "Area:"))
		r->area = lsdb_area(r->db, words->at[1], r->protocol);
	else if (depth > 1 && r->area != NONE && !strcmp(words->at[1], "Yes"))
		r->db->areas.at[r->area].stub |=
			!strcmp(words->at[0], "Stub:") || !strcmp(words->at[0], "NSSA:");
}

/* "ID priority state timer interface address" */
static void read_neighbour(struct reading *r, const struct words *words, size_t depth)
{
	uint32_t id;

	if (words->count >= 6 && id_parse(words->at[0], &id) &&
	    (!strncmp(words->at[2], "Full", 4) || !strncmp(words->at[2], "2-Way", 5)))
		lsdb_adjacency(r->db, id, words->at[words->count - 2], words->at[words->count - 1]);
}

static int read_lines(struct talk *talk, struct reading *r, const char *what, line_fn *read,
		      struct error *err)
{
	struct words words;
	struct text reply;
	char command[128];

	format_command(command, sizeof(command), what, r->protocol);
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

int bird_read_protocol(struct talk *talk, struct lsdb *db, const char *name, struct error *err)
{
	struct reading r = { .db = db, .protocol = name, .area = NONE, .node = NONE };
	int result;

	db->instance++;
	result = read_lines(talk, &r, "ospf state all", read_state, err) ||
		 read_lines(talk, &r, "ospf", read_status, err) ||
		 read_lines(talk, &r, "ospf interface", read_interface, err) ||
		 read_lines(talk, &r, "ospf neighbors", read_neighbour, err);
	link_lans(&r);
	vec_each(area, &db->areas)
		if (area->instance == db->instance) {
			area->daemon = r.version3 ? BIRD_OSPF3 : OTHER_DAEMON;
			area->rfc1583 = r.rfc1583;
		}
	vec_free(&r.lans);
	vec_free(&r.lan_links);
	return -result;
}

static int read_bird(struct talk *talk, struct lsdb *db, struct error *err)
{
	struct protocols protocols;
	int result = list_protocols(talk, &protocols, err);

	for (uint32_t i = 0; !result && i < protocols.count; i++)
		result = bird_read_protocol(talk, db, protocols.names[i], err);
	return result;
}

static int summarise(struct talk *talk, uint64_t *fingerprint, struct error *err)
{
	struct protocols protocols;
	int result = list_protocols(talk, &protocols, err);

	for (uint32_t i = 0; !result && i < protocols.count; i++) {
		char command[128];

		format_command(command, sizeof(command), "ospf lsadb", protocols.names[i]);
		result = talk_fingerprint(talk, command, fingerprint, err);
	}
	return result;
}

const struct dialect bird_ospf = { NULL, false, summarise, read_bird };
