// SPDX-License-Identifier: BSD-2-Clause
/*
 * The text of `show ip ospf database`, which FRR and Cisco print nearly alike, and of ospf6d's
 * database. Each LSA is put into the form that FRR's JSON has, so that one reader serves both.
 */
#include "saved_ospf.h"

enum action {
	SET_WORD,
	SET_NUMBER,
	SET_TRUE,
	SET_MASK,
	SET_OPTIONS,
	SET_FLAGS,
	SET_METRIC_TYPE,
	START_LINK,
	SET_LINK_ID,
	ADD_ROUTER,
	START_ENTRY, /* a link or a prefix of OSPFv3 */
};

/* Every rule that fits a line is applied. */
struct rule {
	const char *line;
	enum action action;
	const char *key;
	int word;
	bool of_entry; /* if there is one */
};

static const struct rule rules_v2[] = {
	{ "Options: *", SET_OPTIONS, "options", 0, false },
	{ "Flags: 0x*", SET_FLAGS, NULL, 1, false },
	{ "Area Border Router*", SET_TRUE, "abr", 0, false },
	{ "AS Bo* Router*", SET_TRUE, "asbr", 0, false },
	{ "Link State ID: *", SET_WORD, "linkStateId", 3, false },
	{ "Advertising Router: *", SET_WORD, "advertisingRouter", 2, false },
	{ "LS Seq Number: *", SET_WORD, "lsaSeqNumber", 3, false },
	{ "Length: *", SET_NUMBER, "length", 1, false },
	{ "Number of Links: *", SET_NUMBER, "numOfLinks", 3, false },
	{ "Link connected to: *", START_LINK, "routerLinks", 0, false },
	{ "(Link ID) *", SET_LINK_ID, NULL, -1, true },
	{ "(Link Data) Network Mask: *", SET_WORD, "networkMask", -1, true },
	{ "TOS*0 Metric*: *", SET_NUMBER, "tos0Metric", -1, true },
	{ "MTID*0 Metric*: *", SET_NUMBER, "tos0Metric", -1, true },
	{ "Network Mask: *", SET_MASK, "networkMask", 2, false },
	{ "Attached Router: *", ADD_ROUTER, "attachedRouters", 2, false },
	{ "Metric Type: *", SET_METRIC_TYPE, "metricType", 2, false },
	{ "Metric: *", SET_NUMBER, "metric", 1, false },
	{ "Forward* Address: *", SET_WORD, "forwardAddress", -1, false },
	{ "Forward* Address: *", SET_WORD, "nssaForwardAddress", -1, false },
	{ "NSSA: Forward Address: *", SET_WORD, "nssaForwardAddress", -1, false },
	{},
};

static const struct rule rules_v3[] = {
	{ "Age: * Type: *", SET_WORD, "type", 3, false },
	{ "Link State ID: *", SET_WORD, "linkStateId", 3, false },
	{ "Advertising Router: *", SET_WORD, "advertisingRouter", 2, false },
	{ "LS Sequence Number: *", SET_NUMBER, "lsSequenceNumber", 3, false },
	{ "CheckSum: * Length: *", SET_NUMBER, "length", 3, false },
	{ "Bits: *", SET_WORD, "bits", 1, false },
	{ "Bits: * Options: *", SET_WORD, "options", 3, false },
	{ "Type: * Metric: *", START_ENTRY, "lsaDescription", 0, false },
	{ "Type: * Metric: *", SET_WORD, "type", 1, true },
	{ "Type: * Metric: *", SET_NUMBER, "metric", 3, true },
	{ "Neighbor Interface ID: *", SET_WORD, "neighborInterfaceId", 3, true },
	{ "Neighbor Router ID: *", SET_WORD, "neighborRouterId", 3, true },
	{ "Attached Router: *", ADD_ROUTER, "attachedRouter", 2, false },
	{ "Number of Prefix: *", SET_NUMBER, "numberOfPrefix", 3, false },
	{ "Reference: *", SET_WORD, "reference", 1, false },
	{ "Reference: *", SET_WORD, "referenceId", 3, false },
	{ "Reference: *", SET_WORD, "referenceAdv", 5, false },
	{ "Prefix Options: *", START_ENTRY, "prefix", 0, false },
	{ "Prefix Options: *", SET_WORD, "prefixOptions", 2, true },
	{ "Prefix: *", SET_WORD, "prefix", 1, true },
	{ "Metric: *", SET_NUMBER, "metric", 1, true },
	{ "Destination Router ID: *", SET_WORD, "destinationRouterId", 3, false },
	{ "Forwarding-Address: *", SET_WORD, "forwardingAddress", 1, false },
	{},
};

/* The first value counts: what follows the last LSA may be another command's output. */
static bool set(json_t *object, const char *key, json_t *value)
{
	if (!json_object_get(object, key))
		return !json_object_set_new(object, key, value);
	json_decref(value);
	return true;
}

/* What is no number stays text, for the check to quote. */
static json_t *number(const char *word)
{
	uint32_t value;

	return parse_number(word, 0, UINT32_MAX, &value) ? json_integer(value) : json_text(word);
}

static json_t *mask_length(const char *word)
{
	uint32_t mask;

	return id_parse(word, &mask) ? json_integer(__builtin_popcount(mask)) :
				       number(word + (*word == '/'));
}

/* A numbered member of an object, which is how FRR lists them in OSPFv2, or one of an array. */
static json_t *add_item(struct ospf_draft *draft, const char *key, json_t *item)
{
	json_t *list = json_object_get(draft->lsa, key);
	char name[24];

	if (!json_is_object(list) && !json_is_array(list)) {
		json_object_set_new(draft->lsa, key,
				    draft->version == 2 ? json_object() : json_array());
		list = json_object_get(draft->lsa, key);
	}
	FORMAT(name, "%zu", json_object_size(list));
	if (draft->version == 2 ? json_object_set_new(list, name, item) :
				  json_array_append_new(list, item))
		return NULL;
	return item;
}

static const char *link_type(const char *line)
{
	return line_is(line, "*point-to-point*") ? "point-to-point" :
	       line_is(line, "*Transit*")	 ? "Transit" :
	       line_is(line, "*Stub*")		 ? "Stub" :
	       line_is(line, "*Virtual*")	 ? "Virtual" :
						   "";
}

static const char *link_id_key(const json_t *link)
{
	const char *type = json_text_at(link, "linkType");

	return !strcmp(type, "Transit") ? "designatedRouterAddress" :
	       !strcmp(type, "Stub")	? "networkAddress" :
					  "neighborRouterId";
}

/* Cisco's IOS does not show the E bit. The area is then taken not to be a stub. */
static json_t *options(const char *line)
{
	const char *hex = strstr(line, "0x");

	return json_string(!hex || strtoul(hex, NULL, 16) & 2 ? "|E|" : "|-|");
}

static bool apply(struct ospf_draft *draft, const struct rule *rule, const char *line)
{
	json_t *lsa = draft->lsa, *target = rule->of_entry && draft->entry ? draft->entry : lsa;
	char word[SAVED_LINE];

	line_word(line, rule->word, word);
	switch (rule->action) {
	case SET_WORD:
		return set(target, rule->key, json_text(word));
	case SET_NUMBER:
		return set(target, rule->key, number(word));
	case SET_TRUE:
		return set(lsa, rule->key, json_true());
	case SET_MASK:
		return set(lsa, rule->key, mask_length(word));
	case SET_OPTIONS:
		return set(lsa, rule->key, options(line));
	case SET_FLAGS:
		return set(lsa, "abr", json_boolean(strtoul(word, NULL, 16) & 1)) &&
		       set(lsa, "asbr", json_boolean(strtoul(word, NULL, 16) & 2));
	case SET_METRIC_TYPE:
		return set(lsa, rule->key, json_string(strchr(word, '2') ? "E2" : "E1"));
	case START_LINK:
		draft->entry =
			add_item(draft, rule->key, json_pack("{ss}", "linkType", link_type(line)));
		return draft->entry;
	case SET_LINK_ID:
		return set(target, link_id_key(target), json_text(word));
	case ADD_ROUTER:
		return add_item(draft, rule->key,
				draft->version == 2 ?
					json_pack("{so}", "attachedRouterId", json_text(word)) :
					json_text(word));
	case START_ENTRY:
		if (!strcmp(rule->key, "prefix") && !json_at(lsa, "numberOfPrefix"))
			return true; /* this type of LSA has just one */
		draft->entry = add_item(draft, rule->key, json_object());
		return draft->entry;
	}
	return false;
}

int ospf_draft_line(struct ospf_draft *draft, const char *line, struct error *err)
{
	for (const struct rule *rule = draft->version == 2 ? rules_v2 : rules_v3; rule->line;
	     rule++)
		if (line_is(line, rule->line) && !apply(draft, rule, line))
			return fail_memory(err);
	return 0;
}

/* "LS age: 12", "LS age: MAXAGE(3601)", or OSPFv3's "Age: 12 Type: Router". */
int ospf_draft_start(struct ospf_draft *draft, uint8_t version, const char *line, struct error *err)
{
	char age[SAVED_LINE];

	line_word(line, version == 2 ? 2 : 1, age);
	*draft = (struct ospf_draft){
		.version = version,
		.lsa = json_pack(
			"{sI}", version == 2 ? "lsaAge" : "age",
			(json_int_t)number_or(age, line_is(age, "MAXAGE*") ? OSPF_MAX_AGE : 0)),
	};
	return draft->lsa ? ospf_draft_line(draft, line, err) : fail_memory(err);
}
