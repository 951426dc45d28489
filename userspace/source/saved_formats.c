// SPDX-License-Identifier: BSD-2-Clause
/* Knows each kind of output by a line that only it has. */
#include "saved_reading.h"

#define HEAD_SIZE (1U << 20) /* a log may begin with a whole configuration */

#define SAVE_OSPF2                                                                             \
	"save the output of 'show ip ospf database router', and of the same command for each " \
	"of network, summary, asbr-summary, external and nssa-external, in one file"
#define SAVE_OSPF3 "save the output of 'show ipv6 ospf6 database detail json'"
#define SAVE_ISIS "save the output of 'show isis hostname' and 'show isis database detail'"
#define SAVE_BIRD "save the output of 'birdc show ospf state all PROTOCOL'"
#define THOSE_READ                                                                                \
	"the databases that swerve reads are FRR's (OSPFv2, OSPFv3, IS-IS), BIRD's, and Cisco's " \
	"of OSPFv2; save it on such a router in the same area"

const struct saved_format ospf2_text = { "an OSPFv2 database in FRR's or Cisco's text", SAVE_OSPF2,
					 false };
const struct saved_format ospf2_json = { "an OSPFv2 database in FRR's JSON", SAVE_OSPF2, false };
const struct saved_format ospf3_text = { "an OSPFv3 database in FRR's text", SAVE_OSPF3, false };
const struct saved_format ospf3_json = { "an OSPFv3 database in FRR's JSON", SAVE_OSPF3, false };
const struct saved_format isis_text = { "an IS-IS database in FRR's text", SAVE_ISIS, true };
const struct saved_format bird_text = { "an OSPF database in BIRD's text", SAVE_BIRD, true };

struct sign {
	const char *line;
	enum saved_content content;
	const char *previous; /* the line before, where one alone says too little */
};

static const struct sign signs[] = {
	{ "OSPF Router with ID*(#*)", HAS_OSPF_TEXT, NULL },
	{ "Router Link States (Area #*)", HAS_OSPF_TEXT, NULL },
	{ "Options: *", HAS_OSPF_TEXT, "LS age: *" },
	{ "Area Scoped Link State Database (Area #*)", HAS_OSPF_TEXT, NULL },
	{ "Link State ID: #*", HAS_OSPF_TEXT, "Age: #* Type: *" },
	{ "IS-IS Level-# link-state database:", HAS_ISIS, NULL },
	{ "Protocols Supported: IPv*", HAS_ISIS, "*.00-00 * #/#/#" },
	{ "Level System ID Dynamic Hostname", HAS_ISIS, NULL },
	{ "BIRD *#.#* ready.", HAS_BIRD, NULL },
	{ "distance #*", HAS_BIRD, "router #*.#*.#*.#*" },
	{ "unreachable", HAS_BIRD, "router #*.#*.#*.#*" },
};

static const struct unread_sign {
	const char *line, *name, *remedy;
} headers[] = {
	{ "Link ID ADV Router Age Seq*", "only the headers of OSPFv2's LSAs", SAVE_OSPF2 },
	{ "Type LSId AdvRouter Age SeqNum Payload", "only the headers of OSPFv3's LSAs", SAVE_OSPF3 },
	{ "Type LS ID Router * Checksum", "only the headers of BIRD's LSAs", SAVE_BIRD },
	{ "There are multiple OSPF protocols running", "BIRD's call for a protocol's name", SAVE_BIRD },
}, foreign[] = {
	{ "OSPF *database, Area #*.#*", "an OSPF database of Junos", THOSE_READ },
	{ "OSPF3 *database, Area #*.#*", "an OSPFv3 database of Junos", THOSE_READ },
	{ "Type ID Adv Rtr Seq Age *Cksum Len", "an OSPF database of Junos", THOSE_READ },
	{ "IS-IS level # link-state database:", "an IS-IS database of Junos", THOSE_READ },
	{ "IS-IS Level?# Link State Database*", "an IS-IS database of Cisco or Arista", THOSE_READ },
	{ "IS-IS * (Level-#) Link State Database", "an IS-IS database of Cisco IOS XR", THOSE_READ },
	{ "LSPID LSP Seq Num * ATT/P/OL", "an IS-IS database of Cisco", THOSE_READ },
	{ "OSPFv3 Router with ID (#*)", "an OSPFv3 database of Cisco", THOSE_READ },
	{ "OSPFv3 #* address-family * (router-id #*)", "an OSPFv3 database of Cisco", THOSE_READ },
	{ "OSPF Process #* with Router ID #*", "an OSPF database of Huawei or H3C", THOSE_READ },
	{ "Database information for IS*IS(#*)", "an IS-IS database of Huawei or H3C", THOSE_READ },
	{ "Rtr Base OSPFv# Instance #* Database*", "an OSPF database of Nokia", THOSE_READ },
	{ "Rtr Base ISIS Instance #* Database*", "an IS-IS database of Nokia", THOSE_READ },
};

static const struct unread_sign *find_unread(const char *line, const struct unread_sign *list,
					     size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (line_is(line, list[i].line))
			return &list[i];
	return NULL;
}

bool is_foreign_heading(const char *line)
{
	return find_unread(line, foreign, ARRAY_SIZE(foreign));
}

static bool has_database_key(const char *json)
{
	return strstr(json, "\"lsaAge\"") || strstr(json, "\"routerLinkStates\"") ||
	       strstr(json, "\"areaScopedLinkStateDb\"") || strstr(json, "\"pdu-len\"") ||
	       strstr(json, "\"pduLen\"");
}

/* What one pass over the lines has seen. */
struct survey {
	struct cursor at;
	char previous[SAVED_LINE];
	bool searched_json;
	unsigned int content;
};

/* Returns the sign if the line is that of unread output. */
static const struct unread_sign *survey_line(struct survey *v)
{
	const char *line = v->at.line;
	const struct unread_sign *unread = find_unread(line, headers, ARRAY_SIZE(headers));

	if (!unread)
		unread = find_unread(line, foreign, ARRAY_SIZE(foreign));
	if (unread)
		v->content |= HAS_UNREAD;
	for (size_t i = 0; i < ARRAY_SIZE(signs); i++)
		if (line_is(line, signs[i].line) &&
		    (!signs[i].previous || line_is(v->previous, signs[i].previous)))
			v->content |= signs[i].content;
	if (!v->searched_json && line[*line == '['] == '{') {
		v->searched_json = true;
		v->content |= has_database_key(v->at.start) ? HAS_JSON : 0;
	}
	memcpy(v->previous, line, strlen(line) + 1);
	return unread;
}

unsigned int saved_survey(struct saved *s)
{
	struct survey v = { .at.next = s->text->bytes };

	while (cursor_next(&v.at)) {
		const struct unread_sign *unread = survey_line(&v);

		if (unread)
			saved_unread(s, v.at.number, unread->name, unread->remedy);
	}
	return v.content;
}

/* These files may quote a database in a comment or a label, but only after such a line. */
static bool is_of_topology_file(const char *line)
{
	static const char *const lines[] = { "router * id #*", "<?xml *", "<graphml*",
					     "graph [*",       "graph",	  "topology:*" };

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		if (line_is(line, lines[i]))
			return true;
	return false;
}

static bool may_be_table(const char *text)
{
	text += strspn(text, " \n");
	return *text == '"' || strcspn(text, ",;\t\n") < strcspn(text, "\n");
}

static bool has_sign(const char *head, bool is_table)
{
	struct survey v = { .at.next = head };
	bool in_quotes = false;

	while (!v.content && cursor_next(&v.at)) {
		if (is_of_topology_file(v.at.line))
			return false;
		if (!in_quotes) /* a cell of CSV may have several lines */
			survey_line(&v);
		for (const char *c = v.at.start; is_table && c < v.at.next; c++)
			in_quotes ^= *c == '"';
	}
	return v.content;
}

bool is_saved_database(const struct text *text)
{
	struct error err;
	struct text head;
	bool found;

	if (text_copy(&head, text->name, text->bytes, MIN(text->size, HEAD_SIZE), &err))
		return false;
	saved_clean(&head);
	found = has_sign(head.bytes, may_be_table(text->bytes));
	text_free(&head);
	return found;
}
