// SPDX-License-Identifier: BSD-2-Clause
/* Finds FRR's JSON replies in a saved file, and tells them apart by their keys. */
#include "saved_ospf.h"

#define MAX_CONTAINERS 1000000 /* objects and arrays, which take hundreds of bytes each */

static int keep(struct ospf_store *store, const struct ospf_place *place, json_t *lsa)
{
	if (json_at(lsa, "lsId")) {
		saved_unread(store->s, place->line, "only the headers of OSPF's LSAs, in JSON",
			     place->format->remedy);
		return 0;
	}
	return ospf_check_lsa(store, place, lsa) ? -1 : ospf_keep_lsa(store, place, lsa);
}

/* `adv-router` gives an object in place of the array, in FRR 8. */
static int keep_all(struct ospf_store *store, const struct ospf_place *place, json_t *lsas)
{
	const char *key;
	json_t *lsa;
	size_t i;

	json_array_foreach(lsas, i, lsa)
		if (keep(store, place, lsa))
			return -1;
	json_object_foreach(lsas, key, lsa)
		if (keep(store, place, lsa))
			return -1;
	return 0;
}

/* @name may be "0.0.0.1 [Stub]". */
static int keep_area(struct ospf_store *store, struct ospf_place place, const char *name,
		     json_t *lsas)
{
	char id[SAVED_LINE];

	if (!parse_area_id(line_word(name, 0, id), &place.area))
		return fail_saved(store->s, place.format, place.line, "'%.40s' is no area's ID",
				  name);
	return keep_all(store, &place, lsas);
}

static int read_v2(struct ospf_store *store, struct ospf_place place, json_t *reply)
{
	static const char *const titles[OSPF2_KINDS] = {
		"Router Link States",	    "Net Link States",	       "Summary Link States",
		"ASBR-Summary Link States", "AS External Link States", "NSSA-external Link States",
	};
	const char *name;
	json_t *lsas;

	for (place.kind = ROUTER_LSA; place.kind < OSPF2_KINDS; place.kind++) {
		json_t *all = json_at(reply, ospf2_readers[place.kind].key);

		if (!all)
			all = json_at(reply, titles[place.kind]);
		place.as_scope = place.kind == EXTERNAL_LSA;
		if (place.as_scope && keep_all(store, &place, all))
			return -1;
		if (json_at(all, "areas"))
			all = json_at(all, "areas");
		json_object_foreach(all, name, lsas)
			if (!place.as_scope && keep_area(store, place, name, lsas))
				return -1;
	}
	/* `show ip ospf database json` has the areas outermost, and no links. */
	place.kind = ROUTER_LSA;
	place.as_scope = false;
	json_object_foreach(json_at(reply, "areas"), name, lsas)
		if (keep_area(store, place, name, json_at(lsas, "routerLinkStates")))
			return -1;
	return 0;
}

static int read_v3(struct ospf_store *store, struct ospf_place place, json_t *reply)
{
	json_t *item;
	size_t i;

	json_array_foreach(json_at(reply, "areaScopedLinkStateDb"), i, item)
		if (keep_area(store, place, json_text_at(item, "areaId"), json_at(item, "lsa")))
			return -1;
	place.as_scope = true;
	json_array_foreach(json_at(reply, "asScopedLinkStateDb"), i, item)
		if (keep_all(store, &place, json_at(item, "lsa")))
			return -1;
	return 0;
}

static int read_reply(struct ospf_store *store, json_t *reply, uint32_t line)
{
	bool status3 = json_at(reply, "numberOfAreaInRouter");
	bool version3 = status3 || json_at(reply, "areaScopedLinkStateDb") ||
			json_at(reply, "asScopedLinkStateDb");
	struct ospf_place place = { .format = version3 ? &ospf3_json : &ospf2_json,
				    .process.version = version3 ? 3 : 2,
				    .router = id_at(reply, "routerId"),
				    .line = line };

	FORMAT(place.process.vrf, "%s", json_text_at(reply, "vrfName"));
	if (json_count(reply, "ospfInstance"))
		FORMAT(place.process.instance, "%u", (uint32_t)json_count(reply, "ospfInstance"));
	if (status3 || json_at(reply, "tosRoutesOnly"))
		return ospf_keep_status(store, &place,
					json_is_true(json_at(reply, "rfc1583Compatibility")));
	if (json_at(json_array_get(json_at(reply, "areas"), 0), "levels"))
		saved_unread(store->s, line, "an IS-IS database in FRR's JSON", isis_text.remedy);
	if (version3)
		return read_v3(store, place, reply);
	return place.router ? read_v2(store, place, reply) : 0;
}

/* With `vrf`, each reply is under its VRF's name. */
static int read_document(struct ospf_store *store, json_t *document, uint32_t line)
{
	const char *name;
	json_t *reply;

	json_object_foreach(document, name, reply)
		if (json_at(reply, "vrfName") && json_at(reply, "routerId") &&
		    read_reply(store, reply, line))
			return -1;
	return read_reply(store, document, line);
}

static bool has_too_many_containers(const char *text)
{
	uint32_t count = 0;

	while (count <= MAX_CONTAINERS && (text = strpbrk(text, "{["))) {
		count++;
		text++;
	}
	return count > MAX_CONTAINERS;
}

/* Not a brace of a configuration or of a prompt. */
static bool begins_object(const char *text)
{
	return *text == '{' &&
	       (text[1 + strspn(text + 1, " \n")] == '"' || !text[1 + strspn(text + 1, " \n")]);
}

int ospf_scan_json(struct ospf_store *store)
{
	const struct text *text = store->s->text;
	const char *at = text->bytes, *end = text->bytes + text->size;
	uint32_t line = 1;

	if (has_too_many_containers(at))
		return fail(store->s->err, "%s: over the limit of %u objects and arrays in JSON",
			    text->name, MAX_CONTAINERS);
	while (*(at += strspn(at, "[, "))) {
		const char *next = strchrnul(at, begins_object(at) ? '{' : '\n');
		json_error_t problem;
		json_t *document;
		int result;

		if (*next == '{') {
			document = json_loadb(at, end - at, JSON_DISABLE_EOF_CHECK, &problem);
			if (!document)
				return fail(
					store->s->err,
					"%s:%u: this is a link-state database in FRR's JSON, but it is cut short or damaged: %s; save it again, straight into a file, as with \"vtysh -c 'show ip ospf database router json' > FILE\"",
					text->name, line + MAX(problem.line, 1) - 1, problem.text);
			result = read_document(store, document, line);
			json_decref(document);
			if (result)
				return -1;
			next = at + problem.position;
		}
		for (next += *next == '\n'; at < next; at++)
			line += *at == '\n';
	}
	return 0;
}
