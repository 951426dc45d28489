// SPDX-License-Identifier: BSD-2-Clause
/* The same bytes as zebra's messages in every layout, as BIRD's lines, and as their versions. */
#include <assert.h>

#include "../../userspace/source/bird_routes.h"
#include "../../userspace/source/zapi.h"
#include "fuzz.h"
#include "text.h"

static void check(const struct exit_record *record)
{
	struct prefix clean = prefix_of(&record->prefix.addr, record->prefix.length);
	const struct addr *at = record->exits.at;

	assert(clean.addr.version && !prefix_compare(&clean, &record->prefix));
	for (uint32_t i = 0; i < MAX_EXITS; i++) {
		assert(addr_is_routable(&at[i]) || addr_equal(&at[i], &(struct addr){}));
		assert(!i || !at[i].version ||
		       (at[i - 1].version && memcmp(&at[i - 1], &at[i], sizeof(*at)) < 0));
	}
}

static void read_zebra(const char *version, const uint8_t *data, size_t size)
{
	struct zapi_message message;
	struct error err;
	char name[32];
	const struct zapi_layout *layout = zapi_find_layout(version, name, sizeof(name), &err);

	for (int used; layout && (used = zapi_parse(layout, data, size, &message, &err)) > 0;) {
		assert((size_t)used <= size);
		if (message.kind == ZAPI_ROUTE)
			check(&message.record);
		data += used;
		size -= used;
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const char *const versions[] = {
		"FRRouting 8.0",  "FRRouting 8.2",  "FRRouting 8.4",
		"FRRouting 10.0", "FRRouting 10.3", "FRRouting 10.7"
	};
	struct exit_record record;
	uint64_t fingerprint = 0;
	struct error err;
	struct text text;
	char name[32];

	for (size_t i = 0; i < ARRAY_SIZE(versions); i++)
		read_zebra(versions[i], data, size);
	assert(!text_copy(&text, "input", data, size, &err));
	zapi_find_layout(text.bytes, name, sizeof(name), &err);
	bird_check_version(text.bytes, name, sizeof(name), &err);
	for (char *line; (line = text_line(&text));) {
		bird_parse_counters(line, &fingerprint, &err);
		if (bird_parse_route(line, &record, &err) == BIRD_ROUTE)
			check(&record);
	}
	text_free(&text);
	return 0;
}
