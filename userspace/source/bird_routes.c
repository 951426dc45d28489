// SPDX-License-Identifier: BSD-2-Clause
#include "bird_routes.h"

#include <ctype.h>

/*
 * BIRD shows the BGP next hop only with `all`, among every other attribute, at over twice the
 * cost. A filter here works on a copy of the route. This one puts the next hop where the peer is
 * usually shown, and drops the resolved hops, which leaves one short line for a route:
 *
 *	203.0.113.0/24       blackhole [bgp1 07:37:10.131 from 192.0.2.3] * (100/22) [i]
 *
 * Other protocols' routes are shown too, without "from", since one may have replaced a BGP route.
 */
#define EXIT_FILTER \
	"{if source=RTS_BGP then from=bgp_next_hop;else from= ::;dest=RTD_BLACKHOLE;accept;}"

#define CODE_DIGITS 4
#define CODE_OK 0
#define CODE_FIRST_ERROR 8000
#define CODE_NO_ROUTE 8001
#define CODE_STOPPED 8004

static bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

/*
 * Before 2.0.11, BIRD hangs up on a client that always has another command waiting.
 *
 * BIRD 3 prints the same lines, but must not be asked. It writes while it walks the table, and goes
 * on using the client's state after a failed write has freed it: it crashes if swerve stops during
 * a `show route` (seen in 3.1.8; the code is the same in 3.3.2). It also serves no other client
 * during a walk, and walks the whole table to find one prefix.
 */
static bool is_supported(const char *version)
{
	unsigned long parts[3] = {};
	char *rest;

	for (size_t i = 0; i < ARRAY_SIZE(parts) && isdigit((unsigned char)*version); i++) {
		parts[i] = strtoul(version, &rest, 10);
		version = rest + (*rest == '.');
	}
	return parts[0] == 2 && (parts[1] || parts[2] >= 11);
}

int bird_check_version(const char *greeting, char *name, size_t name_size, struct error *err)
{
	static const char product[] = "0001 BIRD ";
	char version[64];

	if (!starts_with(greeting, product))
		return fail(err, "the greeting '%.*s' is not BIRD's", (int)strcspn(greeting, "\n"),
			    greeting);
	greeting += strlen(product);
	greeting += *greeting == 'v'; /* when it was built from a Git tag */
	FORMAT(version, "%.*s", (int)strcspn(greeting, " \n"), greeting);
	format_text(name, name_size, "BIRD %s", version);
	if (!is_supported(version))
		return fail(err, "cannot learn exits from BIRD %s, only from BIRD 2, since 2.0.11",
			    version);
	return 0;
}

struct bird_command bird_route_command(const struct prefix *prefix, bool within)
{
	struct bird_command command;

	FORMAT(command.text, "show route %s%s primary filter" EXIT_FILTER "\n", within ? "in " : "",
	       prefix_text(prefix).text);
	return command;
}

/* A line begins with a code and '-', or a blank for the same code again. The last has no '-'. */
static int take_code(const char **line, struct error *err)
{
	const char *start = *line;
	unsigned long code;

	if (*start == ' ') {
		++*line;
		return BIRD_OTHER;
	}
	if (strspn(start, "0123456789") != CODE_DIGITS ||
	    (start[CODE_DIGITS] != ' ' && start[CODE_DIGITS] != '-'))
		return fail(err, "a line has no code: '%.100s'", start);
	code = strtoul(start, NULL, 10);
	*line += CODE_DIGITS + 1;
	if (start[CODE_DIGITS] == '-' && code < CODE_FIRST_ERROR)
		return BIRD_OTHER;
	if (start[CODE_DIGITS] == ' ' && (code == CODE_OK || code == CODE_NO_ROUTE))
		return BIRD_END;
	if (start[CODE_DIGITS] == ' ' && code == CODE_STOPPED)
		return BIRD_INTERRUPTED;
	return fail(err, "a command has failed: '%.100s'", start);
}

/* Copies the text before @stop, and returns the rest, or NULL. */
static const char *take_until(const char *text, char stop, struct addr_text *word)
{
	const char *end = strchr(text, stop);

	if (!end || (size_t)(end - text) >= sizeof(word->text))
		return NULL;
	memcpy(word->text, text, end - text);
	word->text[end - text] = '\0';
	return end;
}

static bool parse_route(const char *text, struct exit_record *record)
{
	static const char from[] = " from ";
	struct addr_text word;
	struct addr exit;

	*record = (struct exit_record){};
	text = take_until(text, ' ', &word);
	if (!text || !prefix_parse(word.text, &record->prefix) ||
	    !starts_with(text + strspn(text, " "), "blackhole [") || !strchr(text, ']'))
		return false;
	text = strstr(text, from);
	if (!text)
		return true;
	if (!take_until(text + strlen(from), ']', &word) || !addr_parse(word.text, &exit))
		return false;
	if (addr_is_routable(&exit))
		record->exits.at[0] = exit;
	return true;
}

int bird_parse_route(const char *line, struct exit_record *record, struct error *err)
{
	int kind = take_code(&line, err);

	if (kind != BIRD_OTHER || !*line || starts_with(line, "Table "))
		return kind;
	return parse_route(line, record) ? BIRD_ROUTE : fail(err, "not a route: '%.100s'", line);
}

/*
 * Every protocol counts, since the IGP's metrics choose between exits too. Of the import counters
 * only the last, "accepted", tells of a change in a table.
 */
int bird_parse_counters(const char *line, uint64_t *fingerprint, struct error *err)
{
	int kind = take_code(&line, err);

	line += strspn(line, " ");
	if (starts_with(line, "Import updates: ") || starts_with(line, "Import withdraws: "))
		line = strrchr(line, ' ');
	else if (!starts_with(line, "Routes: "))
		return kind;
	*fingerprint = *fingerprint * 31 + hash_bytes(line, strlen(line));
	return kind;
}
