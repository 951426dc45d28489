// SPDX-License-Identifier: BSD-2-Clause
/* A topology file of any format. Whatever is read must plan, and a .topo must survive being
 * written. */
#include <assert.h>

#include "fuzz.h"
#include "plan.h"

static void check_round_trip(const struct topology *topo)
{
	struct text text = { .name = "again.topo" };
	FILE *out = open_memstream(&text.bytes, &text.size);
	struct topology again;
	struct error err;

	topology_write(topo, out);
	fclose(out);
	assert(!topology_parse(&again, &text, NULL, &err));
	assert(topology_digest(&again) == topology_digest(topo));
	topology_free(&again);
	text_free(&text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct read_options options[] = {
		{ .metric = "label" },
		{ .metric = "3", .reverse = "cost", .ends = { "1", "2" } },
		{ .header = HEADER_YES, .decimal_mark = ',' },
		{ .header = HEADER_NO, .repeats = REPEATS_KEEP },
		{ .repeats = REPEATS_PAIR },
		{ .repeats = REPEATS_MERGE },
		{},
	};
	struct topology topo;
	struct table table;
	struct error err;
	struct text text;
	struct plan plan;
	bool writable = true;

	assert(!text_copy(&text, "input", data, size, &err));
	if (!topology_parse(&topo, &text, &options[MIN(size % 16, ARRAY_SIZE(options) - 1)],
			    &err)) {
		assert(!plan_make(
			&plan, &topo,
			(struct plan_options){ METHOD_ALL, size % GADAG_METHODS, NONE, NONE },
			&err));
		assert(!table_make(&table, &plan, topo.destinations.at[0].target, &err));
		for (uint32_t node = 0; node < topo.nodes.count; node++)
			writable &=
				node_name(&topo,
					  node)[strcspn(node_name(&topo, node), " #\xc2\xef")] ==
				'\0';
		if (writable)
			check_round_trip(&topo);
		table_free(&table);
		plan_free(&plan);
		topology_free(&topo);
	}
	text_free(&text);
	return 0;
}
