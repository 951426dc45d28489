// SPDX-License-Identifier: BSD-2-Clause
/* zebra's messages and BIRD's lines, one at a time. */
#include "../../userspace/source/bird_routes.h"
#include "../../userspace/source/zapi.h"
#include "support.h"

/* Messages are written in hexadecimal. The header's length is filled in. */
#define HEADER(command) "0000 fe 06 00000000 00" command
#define ROUTE(type, flags, parts) type "0000 000000" flags "000000" parts "01"
#define PREFIX "02 18 cb0071"
#define HOP(address) "00000000 02 00" address "00000000"
#define WEIGHTED(weight) "00000000 02 04 c0000203 00000000" weight
#define TAIL "c8 00000000 00000000"
/* A BGP route of FRR 8.4. */
#define VIA(count, hops) HEADER("1e") ROUTE("09", "00", "17") PREFIX count hops TAIL

static struct error err;

static const struct zapi_layout *layout_of(const char *version)
{
	char reply[100], name[32];

	FORMAT(reply, "FRRouting %s (r1) on Linux(6.1.0).\nCopyright\n", version);
	return zapi_find_layout(reply, name, sizeof(name), &err);
}

static size_t from_hex(const char *hex, uint8_t *bytes)
{
	size_t size = 0;

	for (; *(hex += strspn(hex, " ")); hex += 2)
		bytes[size++] = (uint8_t)strtoul((char[]){ hex[0], hex[1], 0 }, NULL, 16);
	return size;
}

static const char *describe(const struct exit_record *record)
{
	static char text[400];

	FORMAT(text, "%s", prefix_text(&record->prefix).text);
	for (uint32_t i = 0; i < MAX_EXITS && record->exits.at[i].version; i++)
		format_text(text + strlen(text), sizeof(text) - strlen(text), " %s",
			    addr_text(&record->exits.at[i]).text);
	return text;
}

/* From a block of just that size, so that the sanitizer sees a read beyond it. */
static int parse_exactly(const char *version, const uint8_t *bytes, size_t size,
			 struct zapi_message *message)
{
	uint8_t *copy = malloc(MAX(size, 1));
	int result;

	memcpy(copy, bytes, size);
	result = zapi_parse(layout_of(version), copy, size, message, &err);
	free(copy);
	return result;
}

static const char *zebra_says(const char *version, const char *hex)
{
	struct zapi_message message;
	uint8_t bytes[255];
	size_t size = from_hex(hex, bytes);
	int result;

	bytes[1] = (uint8_t)size;
	result = parse_exactly(version, bytes, size, &message);
	if (result < 0)
		return err.text;
	assert_int_equal(result, size);
	return message.kind == ZAPI_ROUTE ? describe(&message.record) : "nothing";
}

static void assert_contains(const char *text, const char *part)
{
	if (!strstr(text, part))
		fail_msg("no '%s' in '%s'\n", part, text);
}

static void each_release_has_its_layout(void **state)
{
	static const char *const cases[][2] = {
		{ "8.0 8.1", HEADER("21") ROUTE("09", "20", "17") PREFIX
		  "0001" WEIGHTED("00000001") "020000000001" TAIL },
		{ "8.2.2 8.3.1", HEADER("1e") ROUTE("03", "20", "17") PREFIX
		  "0001" WEIGHTED("00000001") "020000000001" TAIL },
		{ "8.4.4 8.5.7 9.0 9.1.3_git",
		  HEADER("1e") ROUTE("09", "20", "17") PREFIX "0001" WEIGHTED("00000001") TAIL },
		{ "10.0 10.0.5",
		  HEADER("1f") ROUTE("04", "00", "17") PREFIX "0001" WEIGHTED("00000001") TAIL },
		{ "10.1 10.3-MyBuild 10.6.1 10.7.0", HEADER("1f") ROUTE("0a", "00", "17") PREFIX
		  "0001" WEIGHTED("0000000000000001") TAIL },
		{ "10.7.0", HEADER("1f") ROUTE("04", "00", "17") PREFIX
		  "0001 00000000 02 20 c0000203 00000000 00000001 00000000"
		  "00000000000000000000000000000000 00000000 00000000"
		  "0000000000000000 00000000" TAIL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char versions[64], *rest = versions;

		FORMAT(versions, "%s", cases[i][0]);
		for (char *version; (version = strsep(&rest, " "));)
			assert_string_equal(zebra_says(version, cases[i][1]),
					    "203.0.113.0/24 192.0.2.3");
	}
	assert_string_equal(zebra_says("8.1", HEADER("22") ROUTE("09", "00", "01") PREFIX
				       "0001" HOP("c0000203")),
			    "203.0.113.0/24");
}

static void requests_have_the_numbers_of_the_release(void **state)
{
	uint8_t request[ZAPI_REQUEST_SIZE], expected[ZAPI_REQUEST_SIZE];

	zapi_request(layout_of("9.1"), request);
	from_hex("000efe06 00000000 000b 01030000 000efe06 00000000 000b 01090000"
		 "000efe06 00000000 000b 02030000 000efe06 00000000 000b 02090000"
		 "000efe06 fffffffe 000b 01090000",
		 expected);
	assert_memory_equal(request, expected, sizeof(request));
	zapi_request(layout_of("10.0"), request);
	from_hex("000efe06 00000000 000c 01040000 000efe06 00000000 000c 010a0000"
		 "000efe06 00000000 000c 02040000 000efe06 00000000 000c 020a0000"
		 "000efe06 fffffffe 000c 010a0000",
		 expected);
	assert_memory_equal(request, expected, sizeof(request));
}

static void other_releases_of_frr_are_refused(void **state)
{
	static const char *const versions[] = { "7.5.1",      "8.6",	"9.2",	"10.0-dev",
						"10.7.0-dev", "10.8.0", "11.0", "10",
						"8.",	      "264.4",	"x" };
	char name[32];

	for (size_t i = 0; i < ARRAY_SIZE(versions); i++) {
		assert_null(layout_of(versions[i]));
		assert_contains(err.text, versions[i]);
		assert_contains(err.text, "8.0 to 10.7");
	}
	assert_null(zapi_find_layout("Quagga 1.2.4 (r1).\n", name, sizeof(name), &err));
	assert_contains(err.text, "'Quagga 1.2.4 (r1).'");
}

static void exits_are_sorted_distinct_and_routable(void **state)
{
	static const char *const cases[][2] = {
		{ VIA("0007", HOP("c0000209") HOP("c0000205") HOP("c0000207") HOP("c0000205")
				      HOP("c0000208") HOP("c0000201") HOP("c000020a")),
		  "203.0.113.0/24 192.0.2.1 192.0.2.5 192.0.2.7 192.0.2.8" },
		{ VIA("0002", HOP("a9fe0001") HOP("00000000")), "203.0.113.0/24" },
		{ VIA("0001", "00000007 02 00 c0000203 00000000"), "203.0.113.0/24" },
		{ VIA("0001", "00000000 04 00 00000000000000000000ffffc0000203 00000000"),
		  "203.0.113.0/24 192.0.2.3" },
		{ HEADER("1e") ROUTE("09", "00", "16") PREFIX TAIL, "203.0.113.0/24" },
		{ "0000 fe 06 00000007 001e" ROUTE("09", "00", "16") PREFIX TAIL, "nothing" },
		{ HEADER("1e") ROUTE("03", "00", "20") "0a 10 fd02 10 fd03", "nothing" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_string_equal(zebra_says("8.4.4", cases[i][0]), cases[i][1]);
}

static void a_message_that_does_not_parse_is_an_error(void **state)
{
	static const char *const cases[][2] = {
		{ "0000 ff 06 00000000 001e", "marker 255" },
		{ "0000 fe 05 00000000 001e", "version 5" },
		{ VIA("0001", HOP("c0000203")) "00", "bytes after its end" },
		{ HEADER("1e") ROUTE("09", "00", "01") PREFIX "ffff" HOP("c0000203"), "too soon" },
		{ VIA("0001", "00000000 07 00 00000000"), "unknown type" },
		{ VIA("0001", "00000000 02 02 c0000203 00000000"), "next hop with unknown parts" },
		{ VIA("0001", "00000000 02 20 c0000203 00000000"), "next hop with unknown parts" },
		{ HEADER("1e") ROUTE("09", "00", "80") PREFIX, "has unknown parts" },
		{ HEADER("1e") ROUTE("06", "00", "00") PREFIX, "neither BGP nor static" },
		{ HEADER("1e") "09 0000 00000000 00000000 02" PREFIX, "not unicast" },
		{ HEADER("1e") ROUTE("09", "00", "00") "07 00", "neither IPv4 nor IPv6" },
		{ HEADER("1e") ROUTE("09", "00", "00") "02 21 cb00710000", "too long a prefix" },
		{ HEADER("1e") ROUTE("09", "00", "00") "0a ff", "too long a prefix" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_contains(zebra_says("8.4.4", cases[i][0]), cases[i][1]);
}

static void a_short_message_waits_and_a_short_length_fails(void **state)
{
	struct zapi_message message;
	uint8_t bytes[255];
	size_t size = from_hex(VIA("0002", HOP("c0000203") WEIGHTED("00000001")), bytes);

	for (size_t cut = 0; cut < size; cut++) {
		bytes[1] = (uint8_t)size;
		assert_int_equal(parse_exactly("8.4.4", bytes, cut, &message), 0);
		bytes[1] = (uint8_t)cut;
		assert_int_equal(parse_exactly("8.4.4", bytes, size, &message), -1);
	}
}

static void only_bird_2_is_asked(void **state)
{
	static const struct {
		const char *version;
		int result;
	} cases[] = { { "2.0.11" },	{ "2.13" },	 { "v2.15.1-4-g280daed5" },
		      { "2.0.10", -1 }, { "1.6.8", -1 }, { "3.1.8", -1 },
		      { "22.1", -1 },	{ "x", -1 } };
	char greeting[64], name[32];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		FORMAT(greeting, "0001 BIRD %s ready.\n", cases[i].version);
		assert_int_equal(bird_check_version(greeting, name, sizeof(name), &err),
				 cases[i].result);
		if (cases[i].result)
			assert_contains(err.text, cases[i].version);
	}
	assert_int_equal(bird_check_version("220 Hello\n", name, sizeof(name), &err), -1);
}

static void the_longest_command_for_bird_is_whole(void **state)
{
	struct prefix prefix = { .addr.version = 6, .length = 128 };

	memset(prefix.addr.bytes, 0xee, sizeof(prefix.addr.bytes));
	assert_contains(bird_route_command(&prefix, true).text, "accept;}\n");
}

static void lines_of_bird(void **state)
{
	static const char *const routes[][2] = {
		{ "1007-10.0.0.0/8 blackhole [from 2024-01-01 12:00:00 from 192.0.2.3] ! (100) [i]",
		  "10.0.0.0/8 192.0.2.3" },
		{ " 10.0.0.0/8 blackhole [b 12:00 from 2001:db8::3] * (100)",
		  "10.0.0.0/8 2001:db8::3" },
		{ " fd00::/8 blackhole [b 12:00 from fe80::3] * (100)", "fd00::/8" },
		{ " fd00::/8 blackhole [ospf6 12:00] * E2 (150/10/10000) [192.0.2.1]", "fd00::/8" },
	};
	static const char *const faulty[] = {
		"",
		"100",
		"1007",
		"10077-x",
		"+log",
		"9001 syntax error",
		"8000-<line overflow>",
		"0013 Daemon is up",
		" \tvia 10.0.0.2 on e0",
		" 10.0.0.0/8",
		" 10.0.0.0/33 blackhole [b 12:00]",
		" 10.0.0.0/8 unicast [b 12:00 from 192.0.2.3]",
		" 10.0.0.0/8 blackhole [b 12:00 from 192.0.2.3",
		" 10.0.0.0/8 blackhole [b 12:00 from 192.0.2]",
		(" 10.0.0.0/8 blackhole [b 1 from 11111111111111111111111111"
		 "11111111111111111111111111]"),
	};
	struct exit_record record;

	for (size_t i = 0; i < ARRAY_SIZE(routes); i++) {
		assert_int_equal(bird_parse_route(routes[i][0], &record, &err), BIRD_ROUTE);
		assert_string_equal(describe(&record), routes[i][1]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(faulty); i++)
		assert_int_equal(bird_parse_route(faulty[i], &record, &err), -1);
}

static uint64_t fingerprint_of(const char *line)
{
	uint64_t fingerprint = 0;

	assert_int_equal(bird_parse_counters(line, &fingerprint, &err), BIRD_OTHER);
	return fingerprint;
}

static void only_accepted_changes_move_the_fingerprint(void **state)
{
	uint64_t before = fingerprint_of("    Import updates:   5   0   0   0   5");

	assert_true(before == fingerprint_of("    Import updates:   9   0   1   3   5"));
	assert_true(before != fingerprint_of("    Import updates:   6   0   0   0   6"));
	assert_true(fingerprint_of("    Import withdraws:   1   0   ---   0   1"));
	assert_true(fingerprint_of("    Routes:   5 imported, 0 exported, 4 preferred"));
	assert_false(fingerprint_of("    Hold timer:   227.664/240"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_release_has_its_layout),
		cmocka_unit_test(requests_have_the_numbers_of_the_release),
		cmocka_unit_test(other_releases_of_frr_are_refused),
		cmocka_unit_test(exits_are_sorted_distinct_and_routable),
		cmocka_unit_test(a_message_that_does_not_parse_is_an_error),
		cmocka_unit_test(a_short_message_waits_and_a_short_length_fails),
		cmocka_unit_test(only_bird_2_is_asked),
		cmocka_unit_test(the_longest_command_for_bird_is_whole),
		cmocka_unit_test(lines_of_bird),
		cmocka_unit_test(only_accepted_changes_move_the_fingerprint),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
