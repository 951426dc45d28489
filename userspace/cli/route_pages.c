// SPDX-License-Identifier: BSD-2-Clause
/*
 * Reads the daemon's routes a page at a time. A page is found by its position, which means another
 * route once the topology has changed. So the reading then starts again, and skips what it has had.
 */
#include "cli.h"

#define MAX_RESTARTS 10

static int take_new_routes(const json_t *page, struct intern *seen, take_route_fn *take,
			   void *context, struct error *err)
{
	json_t *route;
	size_t i;

	json_array_foreach(json_at(page, "routes"), i, route) {
		uint32_t known = seen->keys.count;
		char key[256];

		/* Not the prefix: a router and the advertisement of its ID share one. */
		FORMAT(key, "%s %s", json_text_at(route, "destination"),
		       json_text_at(route, "area"));
		if (intern_add(seen, key, strlen(key)) == NONE)
			return fail_memory(err);
		if (seen->keys.count > known)
			take(context, route);
	}
	return 0;
}

int ask_routes(const struct args *args, take_route_fn *take, void *context)
{
	struct request request = { .command = "show", .what = "routes" };
	uint32_t restarts = 0;
	struct intern seen = {};
	json_int_t edition = 0;
	bool is_whole = false;
	int code = EXIT_OK;
	struct error err;
	json_t *page;

	while (!code && !is_whole && !(code = ask(args, &request, &page))) {
		if (!request.offset || json_count(page, "edition") == edition) {
			if (take_new_routes(page, &seen, take, context, &err))
				code = failure(&err);
			edition = json_count(page, "edition");
			request.offset = json_count(page, "next");
			is_whole = !request.offset;
		} else if (restarts++ < MAX_RESTARTS) {
			request.offset = 0;
		} else {
			error_set(
				&err, 0,
				"the topology changed more than %u times while its routes were read; try again",
				MAX_RESTARTS);
			code = failure(&err);
		}
		json_decref(page);
	}
	intern_free(&seen);
	return code;
}
