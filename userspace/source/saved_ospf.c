// SPDX-License-Identifier: BSD-2-Clause
/* Follows the headings of OSPF's databases in text, which say whose LSAs follow, and of what. */
#include "saved_ospf.h"

#define UNUSED OSPF2_KINDS

static const struct heading {
	const char *line;
	unsigned int version;
	enum ospf2_kind kind;
	bool as_scope;
} headings[] = {
	{ "Router Link States (Area *)", 2, ROUTER_LSA, false },
	{ "Net* Link States (Area *)", 2, NETWORK_LSA, false },
	{ "Summary ASB* Link States (Area *)", 2, ASBR_SUMMARY_LSA, false },
	{ "ASBR?Summary Link States (Area *)", 2, ASBR_SUMMARY_LSA, false },
	{ "Summary *Link States (Area *)", 2, SUMMARY_LSA, false },
	{ "AS External Link States", 2, EXTERNAL_LSA, true },
	{ "Type-5 AS External Link States", 2, EXTERNAL_LSA, true },
	{ "NSSA?external *(Area *)", 2, NSSA_LSA, false },
	{ "Type-7 AS External Link States (Area *)", 2, NSSA_LSA, false },
	{ "*Opaque-LSA*", 2, UNUSED, true },
	{ "*Opaque*Link States*", 2, UNUSED, true },
	{ "MaxAge Link States:", 2, UNUSED, true },
	{ "Area Scoped Link State Database (Area *)", 3, ROUTER_LSA, false },
	{ "I/F Scoped Link State Database *", 3, UNUSED, true },
	{ "AS Scoped Link State Database", 3, EXTERNAL_LSA, true },
};

struct scan {
	struct ospf_store *store;
	struct cursor at;
	struct ospf_place place; /* with no format before the first heading */
	struct ospf_process named; /* by the lines above the next title */
	struct ospf_process titled;
	uint32_t router;
	bool is_foreign;
	struct ospf_draft draft;

	/* OSPFv3's whole database has all types under one heading, and ends with the AS scope. */
	bool has_routers, awaits_as_scope;

	/* An operator who quits the pager may well give the command again. */
	bool is_broken;
	struct ospf_place broken;
	struct error why;
};

static int end_lsa(struct scan *c)
{
	json_t *lsa = c->draft.lsa;
	int result = 0;

	if (!lsa)
		return 0;
	if (c->place.process.version == 3 && !c->place.as_scope) {
		bool is_router = !strcmp(json_text_at(lsa, "type"), "Router");

		c->awaits_as_scope |= c->has_routers && !is_router;
		c->has_routers |= is_router;
	}
	if (!ospf_check_lsa(c->store, &c->place, lsa)) {
		result = ospf_keep_lsa(c->store, &c->place, lsa);
	} else if (!c->is_broken) {
		c->is_broken = true;
		c->broken = c->place;
		c->why = *c->store->s->err;
	} else {
		*c->store->s->err = c->why;
		result = -1;
	}
	json_decref(lsa);
	c->draft.lsa = NULL;
	return result;
}

/* The word after @label, less the punctuation around it. */
static bool word_after(const char *line, const char *label, char *word, size_t size)
{
	const char *at = strstr(line, label);

	if (!at)
		return false;
	at += strlen(label);
	at += strspn(at, " (");
	format_text(word, size, "%.*s", (int)strcspn(at, " ,)"), at);
	return true;
}

static uint32_t id_after(const char *line, const char *label)
{
	uint32_t id;
	char word[24];

	return word_after(line, label, word, sizeof(word)) && id_parse(word, &id) ? id : 0;
}

static int read_heading(struct scan *c, const struct heading *heading)
{
	char area[24];

	c->place = (struct ospf_place){ .format = heading->version == 2 ? &ospf2_text : &ospf3_text,
					.kind = heading->kind,
					.as_scope = heading->as_scope };
	if (heading->version == 2) {
		c->place.process = c->titled;
		c->place.router = c->router;
	}
	c->place.process.version = heading->version;
	c->has_routers = false;
	if (heading->version == 3 && heading->kind == EXTERNAL_LSA)
		c->awaits_as_scope = false;
	if (!heading->as_scope && !(word_after(c->at.line, "(Area", area, sizeof(area)) &&
				    parse_area_id(area, &c->place.area)))
		return fail_saved(c->store->s, c->place.format, c->at.number,
				  "'%.80s' has no area's ID", c->at.line);
	if (c->place.format == c->broken.format && c->place.kind == c->broken.kind &&
	    c->place.area == c->broken.area)
		c->is_broken = false;
	return 0;
}

/* "OSPF Router with ID (192.0.2.1)". Cisco adds "(Process ID 1, VRF blue)". */
static void read_title(struct scan *c)
{
	c->titled = c->named;
	c->named = (struct ospf_process){};
	word_after(c->at.line, "Process ID", c->titled.instance, sizeof(c->titled.instance));
	word_after(c->at.line, "VRF", c->titled.vrf, sizeof(c->titled.vrf));
	c->router = id_after(c->at.line, "with ID");
	c->place.format = NULL;
	c->is_foreign = false;
}

static int read_status(struct scan *c)
{
	const char *line = c->at.line;
	struct ospf_place place = { .process = c->titled, .line = c->at.number };

	if (line_is(line, "OSPFv3 Routing Process (*) with Router-ID *")) {
		place.process = (struct ospf_process){ .version = 3 };
		place.router = id_after(line, "Router-ID");
		return ospf_keep_status(c->store, &place, false);
	}
	if (line_is(line, "OSPF Instance: *")) {
		word_after(line, ":", c->named.instance, sizeof(c->named.instance));
	} else if (line_is(line, "VRF Name: *")) {
		word_after(line, ":", c->named.vrf, sizeof(c->named.vrf));
	} else if (line_is(line, "RFC1583Compatibility flag is *")) {
		place.process = c->named;
		place.process.version = 2;
		c->named = (struct ospf_process){};
		return ospf_keep_status(c->store, &place, line_is(line, "* enabled"));
	}
	return 0;
}

static int start_lsa(struct scan *c, uint8_t version)
{
	if (end_lsa(c))
		return -1;
	if (!c->place.format || c->place.process.version != version)
		return fail_saved(c->store->s, version == 2 ? &ospf2_text : &ospf3_text,
				  c->at.number, "it lacks the heading that gives this LSA's area");
	c->place.line = c->at.number;
	if (c->place.kind == UNUSED)
		return 0;
	return ospf_draft_start(&c->draft, version, c->at.line, c->store->s->err);
}

static int read_line(struct scan *c)
{
	const char *line = c->at.line;

	if (line_is(line, "OSPF Router with ID*") || is_foreign_heading(line)) {
		if (end_lsa(c))
			return -1;
		read_title(c);
		c->is_foreign = is_foreign_heading(line);
		return 0;
	}
	c->is_foreign &= !line_is(line, "Area Scoped *");
	if (c->is_foreign)
		return 0;
	for (size_t i = 0; i < ARRAY_SIZE(headings); i++)
		if (line_is(line, headings[i].line))
			return end_lsa(c) ? -1 : read_heading(c, &headings[i]);
	if (line_is(line, "LS age: *") || line_is(line, "Age: #* Type: *"))
		return start_lsa(c, line_is(line, "LS*") ? 2 : 3);
	if (c->draft.lsa && ospf_draft_line(&c->draft, line, c->store->s->err))
		return -1;
	return read_status(c);
}

static int scan_text(struct ospf_store *store)
{
	struct scan c = { .store = store, .at.next = store->s->text->bytes };
	int result = 0;

	while (!result && cursor_next(&c.at))
		result = read_line(&c);
	if (result || end_lsa(&c)) {
		json_decref(c.draft.lsa);
		return -1;
	}
	if (c.is_broken) {
		*store->s->err = c.why;
		return -1;
	}
	if (c.awaits_as_scope)
		return fail_saved(
			store->s, &ospf3_text, c.at.number,
			"it is cut short before the heading 'AS Scoped Link State Database'");
	return 0;
}

int saved_read_ospf(struct saved *s, unsigned int content)
{
	struct ospf_store store = { .s = s };
	int result = (content & HAS_JSON && ospf_scan_json(&store)) ||
		     (content & (HAS_JSON | HAS_OSPF_TEXT) && scan_text(&store));

	if (!result)
		ospf_load(&store);
	ospf_store_free(&store);
	return -result;
}
