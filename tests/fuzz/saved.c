// SPDX-License-Identifier: BSD-2-Clause
/* A saved database, from its recognition to a plan. */
#include <assert.h>

#include "fuzz.h"
#include "saved.h"
#include "settings.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct settings settings;
	struct saved_options options = { .source = &settings.source };
	struct topology topo;
	struct error err;
	struct text text;

	if (!settings.protocol)
		settings_default(&settings);
	assert(!text_copy(&text, "input", data, size, &err));
	if (!text_decode(&text, &err) && is_saved_database(&text)) {
		if (saved_read(&topo, &text, &options, &err)) {
			assert(!strncmp(err.text, "input", 5) && !topo.nodes.count);
		} else {
			struct plan plan;

			assert(topo.router_count && topo.notes.keys.count);
			assert(!plan_make(&plan, &topo, PLAN_DEFAULTS, &err));
			plan_free(&plan);
			topology_free(&topo);
		}
	}
	text_free(&text);
	return 0;
}
