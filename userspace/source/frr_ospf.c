// SPDX-License-Identifier: BSD-2-Clause
/* FRR's ospfd and ospf6d, through their JSON. A missing field reads as empty, and so as nothing. */
#include "frr_ospf.h"

static json_t *ask_json(struct talk *talk, const char *command, struct error *err)
{
	json_error_t problem;
	struct text reply;
	json_t *json;

	if (talk->ask(talk, command, &reply, err))
		return NULL;
	/* A daemon with no instance configured says nothing at all. */
	json = reply.bytes[strspn(reply.bytes, " \n")] ? json_loads(reply.bytes, 0, &problem) :
							 json_object();
	if (!json)
		error_set(err, 0, "%s: bad JSON for '%s', line %d: %s", talk->path, command,
			  problem.line, problem.text);
	text_free(&reply);
	return json;
}

uint32_t id_at(const json_t *object, const char *key)
{
	uint32_t id = 0;

	if (!id_parse(json_text_at(object, key), &id))
		id = number_or(json_text_at(object, key), 0);
	return id;
}

static uint32_t count_at(const json_t *object, const char *key)
{
	return (uint32_t)json_count(object, key);
}

static bool says(const json_t *object, const char *key, const char *part)
{
	return strstr(json_text_at(object, key), part);
}

static struct prefix prefix_v2(const json_t *lsa, const char *key, unsigned int length)
{
	struct addr addr = addr_from_id(id_at(lsa, key));

	return prefix_of(&addr, length);
}

static void read_router_v2(struct lsdb *db, uint32_t area, const json_t *lsa)
{
	uint32_t node = lsdb_origin(db, area, id_at(lsa, "advertisingRouter"), false);
	const char *key;
	json_t *link;

	if (node == NONE)
		return;
	db->nodes.at[node].not_abr = !json_is_true(json_at(lsa, "abr"));
	db->nodes.at[node].not_asbr = !json_is_true(json_at(lsa, "asbr"));
	if (node == db->areas.at[area].self)
		db->areas.at[area].stub = !says(lsa, "options", "|E|");
	json_object_foreach(json_at(lsa, "routerLinks"), key, link) {
		uint32_t metric = count_at(link, "tos0Metric");
		struct prefix stub = prefix_v2(link, "networkAddress",
					       __builtin_popcount(id_at(link, "networkMask")));

		if (says(link, "linkType", "point-to-point"))
			lsdb_edge(db, node,
				  lsdb_node(db, area, id_at(link, "neighborRouterId"), false),
				  ospf_metric(metric));
		else if (says(link, "linkType", "Transit"))
			lsdb_edge(db, node,
				  lsdb_node(db, area, id_at(link, "designatedRouterAddress"), true),
				  ospf_metric(metric));
		else if (says(link, "linkType", "Virtual"))
			lsdb_virtual_link(
				db, node,
				lsdb_node(db, area, id_at(link, "neighborRouterId"), false),
				metric);
		else if (says(link, "linkType", "Stub"))
			lsdb_prefix(db, node, &stub, metric, INTRA_AREA);
	}
}

static void read_network_v2(struct lsdb *db, uint32_t area, const json_t *lsa)
{
	uint32_t node = lsdb_origin(db, area, id_at(lsa, "linkStateId"), true);
	struct prefix subnet = prefix_v2(lsa, "linkStateId", count_at(lsa, "networkMask"));
	json_t *routers = ospf2_attached_routers(lsa), *router;
	const char *key;

	json_object_foreach(routers, key, router)
		lsdb_edge(db, node, lsdb_node(db, area, id_at(router, "attachedRouterId"), false),
			  0);
	lsdb_prefix(db, node, &subnet, 0, INTRA_AREA);
}

static uint32_t originator(struct lsdb *db, uint32_t area, const json_t *lsa)
{
	return lsdb_node(db, area, id_at(lsa, "advertisingRouter"), false);
}

static void read_summary_v2(struct lsdb *db, uint32_t area, const json_t *lsa)
{
	struct prefix prefix = prefix_v2(lsa, "linkStateId", count_at(lsa, "networkMask"));

	lsdb_summary(db, originator(db, area, lsa), &prefix, count_at(lsa, "tos0Metric"));
}

static void read_border_v2(struct lsdb *db, uint32_t area, const json_t *lsa)
{
	lsdb_border(db, originator(db, area, lsa), id_at(lsa, "linkStateId"),
		    count_at(lsa, "tos0Metric"));
}

static void add_external(struct lsdb *db, uint32_t area, const json_t *lsa, struct prefix prefix,
			 const char *forwarding, bool type2)
{
	struct ls_external external = { .asbr = id_at(lsa, "advertisingRouter"),
					.area = area,
					.prefix = prefix,
					.metric = count_at(lsa, "metric"),
					.type2 = type2 };

	addr_parse(json_text_at(lsa, forwarding), &external.forwarding);
	lsdb_external(db, external);
}

static void read_external_v2(struct lsdb *db, uint32_t area, const json_t *lsa)
{
	add_external(db, area, lsa, prefix_v2(lsa, "linkStateId", count_at(lsa, "networkMask")),
		     area == ALL_AREAS ? "forwardAddress" : "nssaForwardAddress",
		     says(lsa, "metricType", "E2"));
}

const struct ospf2_reader ospf2_readers[OSPF2_KINDS] = {
	[ROUTER_LSA] = { "router", "routerLinkStates", read_router_v2 },
	[NETWORK_LSA] = { "network", "networkLinkStates", read_network_v2 },
	[SUMMARY_LSA] = { "summary", "summaryLinkStates", read_summary_v2 },
	[ASBR_SUMMARY_LSA] = { "asbr-summary", "asbrSummaryLinkStates", read_border_v2 },
	[EXTERNAL_LSA] = { "external", "asExternalLinkStates", read_external_v2 },
	[NSSA_LSA] = { "nssa-external", "nssaExternalLinkStates", read_external_v2 },
};

static void read_lsas(struct lsdb *db, uint32_t area, const json_t *lsas, const char *age,
		      lsa_fn *read)
{
	json_t *lsa;
	size_t i;

	json_array_foreach(lsas, i, lsa)
		if (!ospf_has_aged(count_at(lsa, age)))
			read(db, area, lsa);
}

static uint32_t area_of(struct lsdb *db, enum area_daemon daemon, uint32_t id, const json_t *status)
{
	uint32_t number = count_at(status, "ospfInstance"), area, self;
	char suffix[24];

	if (number)
		FORMAT(suffix, "v2-%u", number);
	else
		FORMAT(suffix, "%s", daemon == FRR_OSPFD ? "v2" : "v3");
	area = lsdb_area(db, id_text(id).text, suffix);
	self = lsdb_node(db, area, id_at(status, "routerId"), false);
	if (area == NONE)
		return NONE;
	db->areas.at[area].self = self;
	db->areas.at[area].daemon = daemon;
	/* ospf6d compares external paths by their cost alone. */
	db->areas.at[area].rfc1583 =
		daemon == FRR_OSPF6D || json_is_true(json_at(status, "rfc1583Compatibility"));
	return area;
}

static int read_database_v2(struct talk *talk, struct lsdb *db, const json_t *status,
			    const char *type, const char *key, lsa_fn *read, struct error *err)
{
	char command[64], id[16];
	json_t *reply, *lsas;
	const char *name;
	uint32_t area;

	FORMAT(command, "show ip ospf database %s json", type);
	reply = ask_json(talk, command, err);
	if (!reply)
		return -1;
	read_lsas(db, ALL_AREAS, json_at(reply, key), "lsaAge", read);
	json_object_foreach(json_at(json_at(reply, key), "areas"), name, lsas)
		if (FORMAT(id, "%.*s", (int)strcspn(name, " "), name) &&
		    id_parse(id, &area)) /* "0.0.0.1 [Stub]" */
			read_lsas(db, area_of(db, FRR_OSPFD, area, status), lsas, "lsaAge", read);
	json_decref(reply);
	return 0;
}

/* Two routers on a LAN that are not its designated router stay at 2-Way. */
static bool is_adjacent(const char *state)
{
	return !strncasecmp(state, "Full", 4) || !strncasecmp(state, "2-Way", 5) ||
	       !strncasecmp(state, "Twoway", 6);
}

static int read_adjacencies_v2(struct talk *talk, struct lsdb *db, struct error *err)
{
	json_t *interfaces = ask_json(talk, "show ip ospf interface json", err), *item, *neighbour;
	json_t *neighbours = interfaces ? ask_json(talk, "show ip ospf neighbor json", err) : NULL;
	const char *key;
	uint32_t id;
	size_t i;

	json_object_foreach(json_at(interfaces, "interfaces"), key, item)
		lsdb_interface(db, key, json_text_at(item, "area"),
			       ospf_metric(count_at(item, "cost")));
	json_object_foreach(json_at(neighbours, "neighbors"), key, item)
		json_array_foreach(item, i, neighbour)
			if (id_parse(key, &id) && is_adjacent(json_text_at(neighbour, "nbrState")))
				lsdb_adjacency(db, id, json_text_at(neighbour, "ifaceName"),
					       json_text_at(neighbour, "ifaceAddress"));
	json_decref(interfaces);
	json_decref(neighbours);
	return neighbours ? 0 : -1;
}

static int read_v2(struct talk *talk, struct lsdb *db, struct error *err)
{
	json_t *status = ask_json(talk, "show ip ospf json", err);
	bool enabled = json_at(status, "routerId");
	int result = status ? 0 : -1;

	db->instance++;
	for (size_t i = 0; enabled && !result && i < OSPF2_KINDS; i++)
		result = read_database_v2(talk, db, status, ospf2_readers[i].type,
					  ospf2_readers[i].key, ospf2_readers[i].read, err);
	json_decref(status);
	return enabled && !result ? read_adjacencies_v2(talk, db, err) : result;
}

static uint32_t network_v3(struct lsdb *db, uint32_t area, const json_t *object, const char *router,
			   const char *interface)
{
	return lsdb_node(db, area, (uint64_t)id_at(object, router) << 32 | id_at(object, interface),
			 true);
}

static struct prefix prefix_v3(const json_t *object)
{
	const char *text = json_text_at(object, "prefix"); /* an external default has no length */
	struct prefix prefix = {};

	/* The NU option marks a prefix that is not for unicast routing. */
	if (!says(object, "prefixOption", "NU") && !says(object, "prefixOptions", "NU"))
		prefix_parse(strcmp(text, "::") ? text : "::/0", &prefix);
	return prefix;
}

/*
 * Without the R or the V6 bit a router takes no transit traffic (RFC 5340, 4.8.1). ospf6d then
 * also ignores its summaries and its external routes.
 */
static void read_router_bits_v3(struct ls_node *node, const json_t *lsa)
{
	node->overload = !says(lsa, "options", "|R|") || !says(lsa, "options", "|V6");
	node->not_abr = node->overload || !says(lsa, "bits", "B");
	node->not_asbr = node->overload || !says(lsa, "bits", "E");
}

/* A router may spread its links over several advertisements; they simply add up. */
static void read_router_v3(struct lsdb *db, uint32_t area, const json_t *lsa)
{
	uint32_t node = lsdb_origin(db, area, id_at(lsa, "advertisingRouter"), false);
	json_t *link;
	size_t i;

	if (node == NONE)
		return;
	read_router_bits_v3(&db->nodes.at[node], lsa);
	if (node == db->areas.at[area].self)
		db->areas.at[area].stub = !says(lsa, "options", "|E|");
	json_array_foreach(json_at(lsa, "lsaDescription"), i, link) {
		uint32_t metric = ospf_metric(count_at(link, "metric"));

		if (says(link, "type", "Point-To-Point"))
			lsdb_edge(db, node,
				  lsdb_node(db, area, id_at(link, "neighborRouterId"), false),
				  metric);
		else if (says(link, "type", "Virtual"))
			lsdb_virtual_link(
				db, node,
				lsdb_node(db, area, id_at(link, "neighborRouterId"), false),
				metric);
		else if (says(link, "type", "Transit"))
			lsdb_edge(db, node,
				  network_v3(db, area, link, "neighborRouterId",
					     "neighborInterfaceId"),
				  metric);
	}
}

static void read_network_v3(struct lsdb *db, uint32_t area, const json_t *lsa)
{
	uint32_t node = network_v3(db, area, lsa, "advertisingRouter", "linkStateId"), id;
	json_t *router;
	size_t i;

	if (node != NONE)
		db->nodes.at[node].alive = true;
	json_array_foreach(json_at(lsa, "attachedRouter"), i, router)
		if (json_is_string(router) && id_parse(json_string_value(router), &id))
			lsdb_edge(db, node, lsdb_node(db, area, id, false), 0);
}

static void read_prefixes_v3(struct lsdb *db, uint32_t area, const json_t *lsa)
{
	uint32_t node = says(lsa, "reference", "Network") ?
				network_v3(db, area, lsa, "referenceAdv", "referenceId") :
				originator(db, area, lsa);
	json_t *item;
	size_t i;

	json_array_foreach(json_at(lsa, "prefix"), i, item) {
		struct prefix prefix = prefix_v3(item);

		lsdb_prefix(db, node, &prefix, count_at(item, "metric"), INTRA_AREA);
	}
}

void ospf3_read_lsa(struct lsdb *db, uint32_t area, const json_t *lsa)
{
	const char *type = json_text_at(lsa, "type");
	struct prefix prefix = prefix_v3(lsa);

	if (!strcmp(type, "Router"))
		read_router_v3(db, area, lsa);
	else if (!strcmp(type, "Network"))
		read_network_v3(db, area, lsa);
	else if (!strcmp(type, "Intra-Prefix"))
		read_prefixes_v3(db, area, lsa);
	else if (!strcmp(type, "Inter-Prefix"))
		lsdb_summary(db, originator(db, area, lsa), &prefix, count_at(lsa, "metric"));
	else if (!strcmp(type, "Inter-Router"))
		lsdb_border(db, originator(db, area, lsa), id_at(lsa, "destinationRouterId"),
			    count_at(lsa, "metric"));
	else if (!strcmp(type, "AS-External") || !strcmp(type, "NSSA"))
		add_external(db, area, lsa, prefix, "forwardingAddress", says(lsa, "bits", "E"));
}

static int read_v3(struct talk *talk, struct lsdb *db, struct error *err)
{
	enum {
		STATUS,
		DATABASE,
		INTERFACES,
		NEIGHBOURS,
		REPLIES
	};
	static const char *const commands[REPLIES] = { "show ipv6 ospf6 json",
						       "show ipv6 ospf6 database detail json",
						       "show ipv6 ospf6 interface json",
						       "show ipv6 ospf6 neighbor detail json" };
	json_t *replies[REPLIES] = {}, *item;
	const char *key;
	char id[16];
	uint32_t neighbour;
	size_t i;
	int got = 0;

	db->instance++;
	while (got < REPLIES && (replies[got] = ask_json(talk, commands[got], err)))
		got++;
	json_array_foreach(json_at(replies[DATABASE], "areaScopedLinkStateDb"), i, item)
		read_lsas(db, area_of(db, FRR_OSPF6D, id_at(item, "areaId"), replies[STATUS]),
			  json_at(item, "lsa"), "age", ospf3_read_lsa);
	json_array_foreach(json_at(replies[DATABASE], "asScopedLinkStateDb"), i, item)
		read_lsas(db, ALL_AREAS, json_at(item, "lsa"), "age", ospf3_read_lsa);
	json_object_foreach(replies[INTERFACES], key, item)
		lsdb_interface(db, key, id_text(id_at(item, "areaId")).text,
			       ospf_metric(count_at(item, "cost")));
	json_object_foreach(replies[NEIGHBOURS], key, item) /* "192.0.2.1%eth0" */
		if (FORMAT(id, "%.*s", (int)strcspn(key, "%"), key) && id_parse(id, &neighbour) &&
		    is_adjacent(json_text_at(item, "neighborState")))
			lsdb_adjacency(db, neighbour, json_text_at(item, "interface"),
				       json_text_at(item, "linkLocalAddress"));
	for (i = 0; i < REPLIES; i++)
		json_decref(replies[i]);
	return got == REPLIES ? 0 : -1;
}

static int summarise_v2(struct talk *talk, uint64_t *fingerprint, struct error *err)
{
	return talk_fingerprint(talk, "show ip ospf json", fingerprint, err);
}

static int summarise_v3(struct talk *talk, uint64_t *fingerprint, struct error *err)
{
	return talk_fingerprint(talk, "show ipv6 ospf6 database", fingerprint, err);
}

const struct dialect frr_ospf2 = { "ospfd", true, summarise_v2, read_v2 };
const struct dialect frr_ospf3 = { "ospf6d", false, summarise_v3, read_v3 };
