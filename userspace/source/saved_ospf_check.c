// SPDX-License-Identifier: BSD-2-Clause
/* The daemon's reader takes a missing field for zero. In a file it means that text was lost. */
#include <ctype.h>

#include "saved_ospf.h"

#define LSA_FIXED_SIZE 24 /* of a network LSA, and of OSPFv3's router LSA */
#define MAX_FIELDS 4

enum value {
	ID,
	TEXT,
	PREFIX,
	ADDRESS,
	MASK_LENGTH,
	COST,
	METRIC,
};

struct field {
	const char *key, *name;
	enum value value;
};

#define ROUTER_ID(key)               \
	{                            \
		key, "router ID", ID \
	}
#define MASK                                               \
	{                                                  \
		"networkMask", "network mask", MASK_LENGTH \
	}
#define EXTERNAL(forwarding)                                                                 \
	{                                                                                    \
		MASK, { "metricType", "metric type", TEXT }, { "metric", "metric", METRIC }, \
		{                                                                            \
			forwarding, "forwarding address", ADDRESS                            \
		}                                                                            \
	}

static const struct field header[MAX_FIELDS] = {
	{ "linkStateId", "link state ID", ID },
	{ "advertisingRouter", "advertising router", ID },
};

static const struct field bodies_v2[OSPF2_KINDS][MAX_FIELDS] = {
	[ROUTER_LSA] = { { "numOfLinks", "number of links", COST } },
	[NETWORK_LSA] = { MASK },
	[SUMMARY_LSA] = { MASK, { "tos0Metric", "metric", METRIC } },
	[ASBR_SUMMARY_LSA] = { { "tos0Metric", "metric", METRIC } },
	[EXTERNAL_LSA] = EXTERNAL("forwardAddress"),
	[NSSA_LSA] = EXTERNAL("nssaForwardAddress"),
};

/* The fields of an LSA or a link whose type fits the pattern. */
struct typed {
	const char *type;
	struct field fields[MAX_FIELDS];
};

static const struct typed links_v2[] = {
	{ "*point-to-point*", { ROUTER_ID("neighborRouterId") } },
	{ "*Virtual*", { ROUTER_ID("neighborRouterId") } },
	{ "*Transit*", { { "designatedRouterAddress", "designated router", ID } } },
	{ "*Stub*",
	  { { "networkAddress", "network", ID }, { "networkMask", "network mask", ID } } },
	{},
};

static const struct typed bodies_v3[] = {
	{ "Router", { { "options", "options", TEXT }, { "bits", "bits", TEXT } } },
	{ "Intra-Prefix",
	  { { "numberOfPrefix", "number of prefixes", COST },
	    { "referenceId", "reference", ID },
	    ROUTER_ID("referenceAdv") } },
	{ "Inter-Prefix", { { "metric", "metric", METRIC }, { "prefix", "prefix", PREFIX } } },
	{ "Inter-Router", { { "metric", "metric", METRIC }, ROUTER_ID("destinationRouterId") } },
	{ "AS-External", { { "metric", "metric", METRIC }, { "prefix", "prefix", PREFIX } } },
	{ "NSSA", { { "metric", "metric", METRIC }, { "prefix", "prefix", PREFIX } } },
	{},
};

struct check {
	struct ospf_store *store;
	const struct ospf_place *place;
	const json_t *lsa;
};

static int fault(const struct check *c, const char *what)
{
	const char *type = c->place->process.version == 2 ? ospf2_readers[c->place->kind].type :
							    json_text_at(c->lsa, "type");
	const char *router = json_text_at(c->lsa, "advertisingRouter");

	if (isalpha((unsigned char)*router))
		return fail(
			c->store->s->err,
			"%s:%u: this OSPF database has the name '%.40s' in place of a router ID; turn off Cisco's 'ip ospf name-lookup', and save it again",
			c->store->s->text->name, c->place->line, router);
	return fail_saved(c->store->s, c->place->format, c->place->line,
			  "it is cut short or damaged: the %.20s LSA%s%.20s %s", type,
			  *router ? " of " : "", router, what);
}

static bool is_valid(const json_t *json, enum value value)
{
	static const json_int_t most[] = {
		[MASK_LENGTH] = 32, [COST] = OSPF_MAX_COST, [METRIC] = OSPF_INFINITY
	};
	const char *text = json_is_string(json) ? json_string_value(json) : "";
	struct prefix prefix;
	uint32_t id;

	switch (value) {
	case ID:
		return id_parse(text, &id);
	case TEXT:
		return *text;
	case PREFIX:
		return prefix_parse(text, &prefix) || !strcmp(text, "::");
	case ADDRESS:
		return addr_parse(text, &prefix.addr);
	default:
		return json_is_integer(json) && json_integer_value(json) >= 0 &&
		       json_integer_value(json) <= most[value];
	}
}

static int check_fields(const struct check *c, const json_t *object,
			const struct field fields[MAX_FIELDS])
{
	for (const struct field *field = fields; field < fields + MAX_FIELDS && field->key;
	     field++) {
		const json_t *json = json_object_get(object, field->key);
		char what[128], value[48] = "";

		if (is_valid(json, field->value))
			continue;
		if (json && json_dumpb(json, value, sizeof(value) - 1, JSON_ENCODE_ANY))
			FORMAT(what, "has the bad %s %s", field->name, value);
		else
			FORMAT(what, "lacks its %s%s", object == c->lsa ? "" : "entry's ",
			       field->name);
		return fault(c, what);
	}
	return 0;
}

static const struct field *fields_of(const struct typed *list, const char *type)
{
	for (; list->type; list++)
		if (line_is(type, list->type))
			return list->fields;
	return NULL;
}

static int check_count(const struct check *c, size_t found, json_int_t wanted, const char *items)
{
	char what[80];

	if ((json_int_t)found == wanted)
		return 0;
	FORMAT(what, "lists %zu %s, and should have %lld", found, items, wanted);
	return fault(c, what);
}

/* The LSA's length, if it is given, tells how many entries of that size it has. */
static int check_length(const struct check *c, size_t found, int size, const char *items)
{
	if (!is_valid(json_at(c->lsa, "length"), COST))
		return 0;
	return check_count(c, found, (json_count(c->lsa, "length") - LSA_FIXED_SIZE) / size, items);
}

static int check_v2(const struct check *c)
{
	static const struct field cost[MAX_FIELDS] = { { "tos0Metric", "metric", COST } },
				  attached[MAX_FIELDS] = { ROUTER_ID("attachedRouterId") };
	json_t *links = json_at(c->lsa, "routerLinks"), *routers = ospf2_attached_routers(c->lsa),
	       *item;
	const char *key;

	if (check_fields(c, c->lsa, bodies_v2[c->place->kind]))
		return -1;
	json_object_foreach(links, key, item) {
		const struct field *fields = fields_of(links_v2, json_text_at(item, "linkType"));

		if (!fields)
			return fault(c, "has a link of an unknown type");
		if (check_fields(c, item, fields) || check_fields(c, item, cost))
			return -1;
	}
	json_object_foreach(routers, key, item)
		if (check_fields(c, item, attached))
			return -1;
	if (c->place->kind == NETWORK_LSA)
		return check_length(c, json_object_size(routers), 4, "routers");
	return check_count(c, json_object_size(links), json_count(c->lsa, "numOfLinks"), "links");
}

static int check_v3(const struct check *c)
{
	static const struct field link[MAX_FIELDS] = { { "metric", "metric", COST },
						       { "neighborInterfaceId", "interface", ID },
						       ROUTER_ID("neighborRouterId") },
				  prefix[MAX_FIELDS] = { { "prefix", "prefix", PREFIX } };
	const char *type = json_text_at(c->lsa, "type");
	const struct field *fields = fields_of(bodies_v3, type);
	json_t *links = json_at(c->lsa, "lsaDescription"), *prefixes = json_at(c->lsa, "prefix"),
	       *routers = json_at(c->lsa, "attachedRouter"), *item;
	size_t i;

	if (fields && check_fields(c, c->lsa, fields))
		return -1;
	json_array_foreach(links, i, item)
		if (check_fields(c, item, link))
			return -1;
	json_array_foreach(routers, i, item)
		if (!is_valid(item, ID))
			return fault(c, "has a bad attached router");
	if (!strcmp(type, "Router"))
		return check_length(c, json_array_size(links), 16, "links");
	if (!strcmp(type, "Network"))
		return check_length(c, json_array_size(routers), 4, "routers");
	if (strcmp(type, "Intra-Prefix") != 0)
		return 0;
	json_array_foreach(prefixes, i, item) {
		if (check_fields(c, item, prefix))
			return -1;
		if (!is_valid(json_at(item, "metric"), COST)) /* older releases show none */
			count_finding(&c->store->without_metric, "%s",
				      json_text_at(item, "prefix"));
	}
	return check_count(c, json_array_size(prefixes), json_count(c->lsa, "numberOfPrefix"),
			   "prefixes");
}

int ospf_check_lsa(struct ospf_store *store, const struct ospf_place *place, const json_t *lsa)
{
	struct check c = { store, place, lsa };

	if (check_fields(&c, lsa, header))
		return -1;
	return place->process.version == 2 ? check_v2(&c) : check_v3(&c);
}
