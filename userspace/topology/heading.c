// SPDX-License-Identifier: BSD-2-Clause
/*
 * A name is known if it is made of known words alone, however they are joined: "Side A Device",
 * "side_a_device" and "sideADevice". One unknown word makes it something else: "Monthly cost".
 */
#include "heading.h"

#include <ctype.h>

#include "internal.h"

#define MAX_LETTERS 64

enum meaning {
	FILLER,
	SIDE,
	DEVICE,
	SITE,
	PORT,
	ADDRESS,
	NAME,
	ID,
	LINK,
	STATUS,
	METRIC,
	COST,
	WEIGHT,
	IGP,
	PROTOCOL,
};

#define HAS(meanings, meaning) ((meanings) >> (meaning)&1)

static const struct term {
	enum meaning meaning;
	const char *words;
	enum side side;
	enum side_words pair;
} terms[] = {
	{ SIDE, "a", NEAR, A_AND_B },
	{ SIDE, "b z", FAR, A_AND_B },
	{ SIDE, "1", NEAR, ONE_AND_TWO },
	{ SIDE, "2", FAR, ONE_AND_TWO },
	{ SIDE, "from von", NEAR, FROM_AND_TO },
	{ SIDE, "to nach", FAR, FROM_AND_TO },
	{ SIDE, "source src origin start quelle origen origine", NEAR, SOURCE_AND_TARGET },
	{ SIDE, "target tgt destination dest dst ziel destino", FAR, SOURCE_AND_TARGET },
	{ SIDE, "local near", NEAR, LOCAL_AND_REMOTE },
	{ SIDE, "remote far neighbor neighbour nbr peer", FAR, LOCAL_AND_REMOTE },
	{ SIDE, "left head", NEAR, LEFT_AND_RIGHT },
	{ SIDE, "right tail", FAR, LEFT_AND_RIGHT },
	{ SIDE, "forward fwd", NEAR, FORWARD_AND_REVERSE },
	{ SIDE, "reverse rev back backward return", FAR, FORWARD_AND_REVERSE },
	{ DEVICE,
	  .words =
		  "router device node host switch system sys ne equipment vertex parent gerat knoten" },
	{ SITE, .words = "site location city pop office standort" },
	{ PORT, .words = "port interface iface intf intrfce int if termination" },
	{ ADDRESS, .words = "ip ipv4 ipv6 address" },
	{ NAME, .words = "name" },
	{ ID, .words = "id key index no nr number" },
	{ LINK, .words = "link edge circuit cable" },
	{ STATUS, .words = "enabled active reachable connected operational inservice up" },
	{ METRIC, .words = "metric metrics metrik metrique" },
	{ COST, .words = "cost costs kosten cout coste costo" },
	{ WEIGHT, .words = "weight gewicht" },
	{ IGP, .words = "igp" },
	{ PROTOCOL, .words = "ospf ospf6 isis" },
	{ FILLER, .words = "side end point value v2 v3 v4 v6 l1 l2 level1 level2 wide" },
	{ FILLER, .words = "routing admin oper is" },
};

/* "Coût IGP" becomes "coutigp". False if that is too long for a name of ours. */
static bool letters_of(const char *name, char *letters)
{
	char folded[FOLDED_SIZE];
	size_t count = 0;

	fold_name(name, true, folded);
	for (const char *c = folded; *c && count < MAX_LETTERS; c++)
		if (isalnum((unsigned char)*c) || *c & 0x80)
			letters[count++] = *c;
	letters[count] = '\0';
	return count < MAX_LETTERS;
}

struct step {
	const struct term *term;
	size_t length;
};

/* For each place, the longest word there after which the rest is words too. */
static void find_words(const char *letters, struct step *steps)
{
	for (size_t at = strlen(letters); at--;)
		for (const struct term *term = terms; term < terms + ARRAY_SIZE(terms); term++)
			for (const char *word = term->words; *word; word += *word == ' ') {
				size_t length = strcspn(word, " ");

				if (length > steps[at].length &&
				    !strncmp(letters + at, word, length) &&
				    (!letters[at + length] || steps[at + length].term))
					steps[at] = (struct step){ term, length };
				word += length;
			}
}

/* Also "SRLG 2", "srlg_ids" and "Link SRLG", but not what only tells of the groups. */
static bool names_groups(const char *letters)
{
	static const char *const remarks[] = { "desc", "comment", "note",  "count",
					       "type", "cost",	  "weight" };

	for (size_t i = 0; i < ARRAY_SIZE(remarks); i++)
		if (strstr(letters, remarks[i]))
			return false;
	return strstr(letters, "srlg") || strstr(letters, "sharedrisk") ||
	       strstr(letters, "riskgroup") || !strcmp(letters, "srg") || !strcmp(letters, "srgs");
}

static bool ends_with(const char *letters, const char *word)
{
	size_t length = strlen(letters);

	return length >= strlen(word) && !strcmp(letters + length - strlen(word), word);
}

/* A bare cost may be money, and a weight is what graph tools fill in with 1. */
static unsigned int metric_rank(uint32_t meanings)
{
	if (HAS(meanings, IGP))
		return 6;
	if (HAS(meanings, PROTOCOL))
		return 4;
	if (HAS(meanings, METRIC))
		return 5;
	return HAS(meanings, COST) ? 3 : 1 + HAS(meanings, WEIGHT);
}

/* A device before a mere side, that before a site, and of each the name before the ID. Addresses
 * come last. */
static unsigned int end_rank(uint32_t meanings)
{
	unsigned int rank = HAS(meanings, DEVICE) ? 6 : HAS(meanings, SITE) ? 2 : 4;

	return HAS(meanings, ADDRESS) ? 0 : rank - HAS(meanings, ID);
}

static struct heading classify(struct heading heading, uint32_t meanings, bool both_sides)
{
	bool reverse = heading.words == FORWARD_AND_REVERSE;

	if (meanings & (1 << METRIC | 1 << COST | 1 << WEIGHT) ||
	    (reverse && meanings == 1 << SIDE)) {
		heading.kind = meanings & (1 << NAME | 1 << ID) ? HEADING_OTHER : HEADING_METRIC;
		heading.rank = metric_rank(meanings);
		heading.is_plain = reverse || __builtin_popcount(meanings) == 1;
	} else if (HAS(meanings, STATUS)) {
		heading.kind = HEADING_STATUS;
	} else if (both_sides || reverse) {
		heading.kind = HEADING_OTHER;
	} else if (HAS(meanings, PORT)) {
		heading.kind = HEADING_PORT;
		heading.rank = !HAS(meanings, ID) + 2 * !HAS(meanings, ADDRESS);
	} else if (meanings & (1 << SIDE | 1 << DEVICE | 1 << SITE)) {
		heading.kind = HEADING_END;
		heading.rank = end_rank(meanings);
		heading.is_plain = meanings == 1 << SIDE;
		heading.is_name =
			HAS(meanings, NAME) && !HAS(meanings, DEVICE) && !HAS(meanings, SITE);
	} else if (HAS(meanings, ID)) {
		heading.kind = HEADING_SERIAL;
	}
	return heading;
}

struct heading heading_of(const char *name)
{
	struct heading heading = { .side = NO_SIDE };
	struct step steps[MAX_LETTERS + 1] = {};
	char letters[MAX_LETTERS + 1];
	bool whole = letters_of(name, letters), both_sides = false;
	uint32_t meanings = 0;

	if (names_groups(letters))
		return (struct heading){ .kind = HEADING_GROUPS, .side = NO_SIDE };
	if (strstr(letters, "status") || ends_with(letters, "state"))
		return (struct heading){ .kind = HEADING_STATUS, .side = NO_SIDE };
	if (ends_with(letters, "type"))
		return (struct heading){ .kind = HEADING_TYPE, .side = NO_SIDE };
	if (!strcmp(name, "#"))
		return (struct heading){ .kind = HEADING_SERIAL, .side = NO_SIDE };
	if (!strcmp(letters, "end")) /* beside "Start"; in "A End" it says nothing */
		FORMAT(letters, "target");
	if (whole && letters[strspn(letters, "0123456789")])
		find_words(letters, steps);
	for (const struct step *step = steps; step->term; step += step->length) {
		const struct term *term = step->term;

		/* The last noun counts: "Device port" is a port, "Termination A device" a device.
		 */
		if (term->meaning == DEVICE)
			meanings &= ~(1U << PORT);
		meanings |= 1U << term->meaning;
		if (term->meaning != SIDE)
			continue;
		if (heading.side == NO_SIDE) {
			heading.side = term->side;
			heading.words = term->pair;
		}
		both_sides |= heading.side != term->side;
	}
	return classify(heading, meanings, both_sides);
}

bool heading_is_called(const char *name, const char *wanted)
{
	char letters[2][MAX_LETTERS + 1];

	return !strcasecmp(name, wanted) ||
	       (letters_of(name, letters[0]) && letters_of(wanted, letters[1]) && *letters[0] &&
		!strcmp(letters[0], letters[1]));
}
