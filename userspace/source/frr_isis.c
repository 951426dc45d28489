// SPDX-License-Identifier: BSD-2-Clause
/*
 * FRR's isisd, through its text: the JSON of 8.4 overwrites repeated keys.
 *
 * The text names an LSP's origin by its hostname, cut short, where links name system IDs. If two
 * routers have the same short name, each is asked for by its ID, and known again by its checksum.
 */
#include "isis.h"

#define SHORT_NAME 14 /* 15 since FRR 10 */
#define SYSTEM_KEY (1ULL << 56) /* keeps a key from passing for a router ID */
#define UNUSABLE_METRIC 0xffffff /* RFC 5305, 3 */
#define MAX_PATH_METRIC 0xfe000000U
#define LSP_SUFFIX 6 /* ".00-00" */

struct system {
	uint64_t key;
	char name[SHORT_NAME + 1];
	bool ambiguous;
};

struct isis {
	struct talk *talk;
	struct lsdb *db;
	VEC(struct system) systems; /* by name */
	struct intern stamps; /* sequence number and checksum, of the ambiguous systems' LSPs */
	VEC(uint64_t) stamped;
	uint64_t self, last_system;
	bool self_is_starred; /* no table of hostnames has told it, so each level's own LSP does */
	bool unsettled; /* an LSP changed between two commands */

	/* Where the reading stands. */
	size_t indent;
	struct intern tags; /* of the instances, in order */
	uint32_t first_instance;
	struct isis_level level;
	char device[IF_NAMESIZE];
	struct isis_system *origin; /* of this LSP; NULL to skip it */
	bool first_fragment;
	uint64_t neighbour;
	struct ls_adjacency *adjacency;
	struct error *err;
};

struct addr_text isis_system_text(uint64_t key)
{
	struct addr_text id;

	FORMAT(id.text, "%04x.%04x.%04x", (uint16_t)(key >> 40), (uint16_t)(key >> 24),
	       (uint16_t)(key >> 8));
	return id;
}

uint64_t isis_parse_key(const char *text)
{
	uint64_t key = 0;

	for (size_t i = 0; i < 17 && (i != 14 || text[i] == '.'); i++) {
		const char *digit = text[i] ? strchr("0123456789abcdef", text[i]) : NULL;

		if (i % 5 == 4 ? text[i] != '.' : !digit)
			return 0;
		if (digit)
			key = key << 4 |
			      (uint64_t)(*digit <= '9' ? *digit - '0' : *digit - 'a' + 10);
	}
	return SYSTEM_KEY | (text[14] == '.' ? key : key << 8);
}

static int name_compare(const void *a, const void *b)
{
	return strcmp(((const struct system *)a)->name, ((const struct system *)b)->name);
}

static const struct system *system_named(const struct isis *isis, const char *name, size_t length)
{
	struct system wanted;

	FORMAT(wanted.name, "%.*s", (int)length, name);
	return vec_search(&isis->systems, &wanted, name_compare);
}

typedef void line_fn(struct isis *isis, struct words *words, uint64_t system);

/* @system is 0, or the one that the command asks about. */
static int read_lines(struct isis *isis, const char *command, line_fn *read, uint64_t system)
{
	struct words words;
	struct text reply;

	if (isis->talk->ask(isis->talk, command, &reply, isis->err))
		return -1;
	for (char *line; (line = text_line(&reply));) {
		isis->indent = strspn(line, " ");
		split_reply(line, &words);
		if (words.count)
			read(isis, &words, system);
	}
	text_free(&reply);
	return 0;
}

static void read_hostname(struct isis *isis, struct words *words, uint64_t unused)
{
	struct system system = { .key = isis_parse_key(words->at[1]) };

	FORMAT(system.name, "%s", words->at[2]);
	if (system.key && !strcmp(words->at[0], "*"))
		isis->self = system.key;
	if (system.key)
		isis->db->failed |=
			isis->systems.count >= MAX_NODES || !vec_add(&isis->systems, system);
}

/* "name.00-00 [*] length sequence checksum lifetime ATT/P/OL". The sequence's index, or 0. */
static uint32_t find_sequence(const struct isis *isis, const struct words *words)
{
	uint32_t sequence = words->count - 4;
	size_t length = strcspn(words->at[0], "*");

	if (isis->indent || words->count < 6 || words->count > 7 || length <= LSP_SUFFIX ||
	    words->at[0][length - 3] != '-')
		return 0;
	return strncmp(words->at[sequence], "0x", 2) ? 0 : sequence;
}

static uint64_t stamp_of(const struct words *words, uint32_t sequence)
{
	return strtoull(words->at[sequence], NULL, 16) << 16 ^
	       strtoull(words->at[sequence + 1], NULL, 16);
}

static void read_stamp(struct isis *isis, struct words *words, uint64_t system)
{
	uint32_t sequence = find_sequence(isis, words);
	uint64_t stamp = sequence ? stamp_of(words, sequence) : 0;

	if (sequence && intern_add(&isis->stamps, &stamp, sizeof(stamp)) == isis->stamped.count)
		isis->db->failed |= !vec_add(&isis->stamped, system);
}

/* A system's LSPs are listed together, fragment 0 first. */
static uint64_t origin_of(struct isis *isis, const struct words *words, uint32_t sequence,
			  size_t name_length, bool leads)
{
	const struct system *system = system_named(isis, words->at[0], name_length);
	uint64_t stamp = stamp_of(words, sequence);
	uint32_t known = intern_find(&isis->stamps, &stamp, sizeof(stamp));

	if (!system)
		return isis_parse_key(words->at[0]) & ~0xffULL;
	if (!system->ambiguous)
		return system->key;
	if (leads)
		isis->last_system = known < isis->stamped.count ? isis->stamped.at[known] : 0;
	isis->unsettled |= !isis->last_system && *words->at[sequence + 2] != '(';
	return isis->last_system;
}

static bool starts(const struct words *words, const char *first, const char *second)
{
	return !strcmp(words->at[0], first) && !strcmp(words->at[1], second);
}

static bool has_word(const struct words *words, const char *word)
{
	for (uint32_t i = 0; i < words->count; i++)
		if (!strcmp(words->at[i], word))
			return true;
	return false;
}

/* "Area TAG:", for each `router isis TAG`. */
static bool is_instance_heading(const struct isis *isis, const struct words *words)
{
	return !isis->indent && words->count == 2 && !strcmp(words->at[0], "Area");
}

static void enter_instance(struct isis *isis, const struct words *words)
{
	size_t length = strlen(words->at[1]) - 1;
	uint32_t number = intern_add(&isis->tags, words->at[1], length);

	isis->db->failed |= number == NONE;
	isis->db->instance = isis->first_instance + number;
	FORMAT(isis->level.tag, "%.*s", number ? (int)length : 0, words->at[1]);
}

#define level_add(isis, list, ...) \
	((isis)->db->failed |=     \
	 (isis)->level.list.count >= MAX_ADVERTS || !vec_add(&(isis)->level.list, __VA_ARGS__))

/* Without fragment 0 a system's other fragments do not count, and only it has the flags. */
static void start_lsp(struct isis *isis, const struct words *words, uint32_t sequence)
{
	size_t length = strcspn(words->at[0], "*") - LSP_SUFFIX;
	const char *suffix = words->at[0] + length, *bits = words->at[sequence + 3];
	uint64_t pseudonode = strtoull(suffix + 1, NULL, 16) & 0xff;
	bool first = !strncmp(suffix + 3, "-00", 3), purged = *words->at[sequence + 2] == '(';
	uint64_t system = origin_of(isis, words, sequence, length, first && !pseudonode);
	struct isis_system *last;

	isis->first_fragment = first;
	isis->origin = NULL;
	if (isis->self_is_starred && !strcmp(words->at[1], "*"))
		isis->self = system;
	if (!system || purged)
		return;
	if (first)
		level_add(isis, systems,
			  (struct isis_system){ .key = system | pseudonode,
						.attached = *bits == '1',
						.overload = strlen(bits) == 5 && bits[4] == '1' });
	last = isis->level.systems.count ? &isis->level.systems.at[isis->level.systems.count - 1] :
					   NULL;
	if (last && last->key == (system | pseudonode))
		isis->origin = last;
}

static void read_neighbour_tlv(struct isis *isis, const struct words *words, enum isis_tlv tlv)
{
	uint32_t metric = number_or(words->at[4], UNUSABLE_METRIC);
	uint64_t to = isis_parse_key(words->at[2]);

	isis->origin->has_links[tlv] = true;
	if (to && metric < UNUSABLE_METRIC)
		level_add(isis, links,
			  (struct isis_link){ isis->origin->key, to,
					      metric == UNUSABLE_METRIC - 1 ? MAX_METRIC : metric,
					      tlv });
}

static void read_prefix_tlv(struct isis *isis, const struct words *words, uint32_t at,
			    bool multi_topology)
{
	struct isis_prefix reach = { .owner = isis->origin->key,
				     .metric = number_or(words->at[at + 2], NONE),
				     .down = has_word(words, "Down"),
				     .multi_topology = multi_topology };

	if (reach.metric <= MAX_PATH_METRIC && prefix_parse(words->at[at], &reach.prefix))
		level_add(isis, prefixes, reach);
}

/* What a system says about itself. */
static void read_system_tlv(struct isis *isis, const struct words *words)
{
	struct isis_system *system = isis->origin;
	uint32_t id;

	if (starts(words, "Protocols", "Supported:") && isis->first_fragment) {
		system->speaks[IPV4] = has_word(words, "IPv4");
		system->speaks[IPV6] = has_word(words, "IPv6");
	} else if (starts(words, "MT", "Router") && !strcmp(words->at[3], "ipv6-unicast") &&
		   isis->first_fragment) {
		system->ipv6_topology.member = true;
		system->ipv6_topology.overload = has_word(words, "Overload");
		system->ipv6_topology.attached = has_word(words, "Attached");
	} else if ((starts(words, "TE", "Router") ||
		    (starts(words, "IPv4", "Interface") && !system->id)) &&
		   id_parse(words->at[3], &id)) {
		system->id = id;
	}
}

static void read_tlv(struct isis *isis, const struct words *words)
{
	bool ipv6_topology = !strcmp(words->at[words->count - 1], "ipv6-unicast");

	if (starts(words, "Extended", "Reachability:"))
		read_neighbour_tlv(isis, words, TLV_WIDE);
	else if (starts(words, "IS", "Reachability:"))
		read_neighbour_tlv(isis, words, TLV_NARROW);
	else if (starts(words, "MT", "Reachability:") && ipv6_topology)
		read_neighbour_tlv(isis, words, TLV_IPV6_TOPOLOGY);
	else if (starts(words, "IP", "Reachability:") || starts(words, "IPv6", "Reachability:"))
		read_prefix_tlv(isis, words, 2, false);
	else if (starts(words, "Extended", "IP") || (starts(words, "MT", "IPv6") && ipv6_topology))
		read_prefix_tlv(isis, words, 3, ipv6_topology);
	else
		read_system_tlv(isis, words);
}

static void end_level(struct isis *isis)
{
	isis_add_level(isis->db, &isis->level, isis->self);
	vec_free(&isis->level.systems);
	vec_free(&isis->level.links);
	vec_free(&isis->level.prefixes);
	isis->origin = NULL;
}

static void read_database(struct isis *isis, struct words *words, uint64_t unused)
{
	uint32_t sequence = find_sequence(isis, words);

	if (is_instance_heading(isis, words)) {
		end_level(isis);
		enter_instance(isis, words);
	} else if (!strcmp(words->at[0], "IS-IS") && !strncmp(words->at[1], "Level-", 6)) {
		end_level(isis);
		FORMAT(isis->level.name, "level-%c", words->at[1][6] == '1' ? '1' : '2');
	} else if (sequence && *isis->level.name) {
		start_lsp(isis, words, sequence);
	} else if (isis->indent == 2 && isis->origin) { /* deeper lines are sub-TLVs */
		read_tlv(isis, words);
	}
}

static void read_interface(struct isis *isis, struct words *words, uint64_t unused)
{
	if (is_instance_heading(isis, words))
		enter_instance(isis, words);
	else if (!strcmp(words->at[0], "Interface:"))
		FORMAT(isis->device, "%s", words->at[1]);
	else if (!strncmp(words->at[0], "Level-", 6) && !strcmp(words->at[1], "Information:"))
		FORMAT(isis->level.name, "level-%c", words->at[0][6]);
	else if (!strcmp(words->at[0], "Metric:"))
		lsdb_interface(isis->db, isis->device, isis->level.name,
			       number_or(words->at[1], 0));
}

/* The first address of each family counts. IPv6's link-local ones are listed before the others. */
static void read_adjacency(struct isis *isis, struct words *words, uint64_t asked)
{
	struct lsdb *db = isis->db;
	struct addr addr;

	if (is_instance_heading(isis, words)) {
		enter_instance(isis, words);
	} else if (isis->indent == 1 && words->count == 1) {
		const struct system *system =
			system_named(isis, words->at[0], strlen(words->at[0]));

		isis->neighbour = asked		    ? asked :
				  !system	    ? isis_parse_key(words->at[0]) :
				  system->ambiguous ? 0 :
						      system->key;
		isis->adjacency = NULL;
	} else if (!strcmp(words->at[0], "Interface:") && !strcmp(words->at[5], "Up") &&
		   isis->neighbour) {
		isis->adjacency = lsdb_adjacency(db, isis->neighbour, words->at[1], "");
	} else if (isis->adjacency && words->count == 1 && addr_parse(words->at[0], &addr) &&
		   !isis->adjacency->peer[addr_family(&addr)].version) {
		isis->adjacency->peer[addr_family(&addr)] = addr;
	}
}

static int ask_about_namesakes(struct isis *isis)
{
	struct system *systems = isis->systems.at;

	isis->self_is_starred = !isis->systems.count;
	vec_sort(&isis->systems, name_compare);
	for (uint32_t i = 1; i < isis->systems.count; i++)
		if (!name_compare(&systems[i - 1], &systems[i]))
			systems[i - 1].ambiguous = systems[i].ambiguous = true;
	vec_each(system, &isis->systems) {
		struct addr_text id = isis_system_text(system->key);
		char database[64], neighbour[64];

		FORMAT(database, "show isis database %s.00-00", id.text);
		FORMAT(neighbour, "show isis neighbor %s", id.text);
		if (system->ambiguous && (read_lines(isis, database, read_stamp, system->key) ||
					  read_lines(isis, neighbour, read_adjacency, system->key)))
			return -1;
	}
	return 0;
}

static int read_isis(struct talk *talk, struct lsdb *db, struct error *err)
{
	struct isis isis = { .talk = talk, .db = db, .err = err, .first_instance = ++db->instance };
	int result = read_lines(&isis, "show isis hostname", read_hostname, 0) ||
		     ask_about_namesakes(&isis) ||
		     read_lines(&isis, "show isis database detail", read_database, 0);

	end_level(&isis);
	result = result || read_lines(&isis, "show isis interface detail", read_interface, 0) ||
		 read_lines(&isis, "show isis neighbor detail", read_adjacency, 0);
	db->instance = isis.first_instance + isis.tags.keys.count;
	intern_free(&isis.tags);
	vec_free(&isis.systems);
	vec_free(&isis.stamped);
	intern_free(&isis.stamps);
	if (!result && isis.unsettled)
		return fail(err, "the IS-IS database changed while it was read");
	return -result;
}

static int summarise(struct talk *talk, uint64_t *fingerprint, struct error *err)
{
	return talk_fingerprint(talk, "show isis database", fingerprint, err);
}

const struct dialect frr_isis = { "isisd", false, summarise, read_isis };
