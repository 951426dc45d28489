// SPDX-License-Identifier: BSD-2-Clause
/*
 * Reads the daemon's routes a page at a time. A page is found by its position, which means another
 * route once the topology has changed. So the reading then starts again, and skips what it has had.
 */
#include "cli.h"

#define MAX_RESTARTS 10
#define MAX_LISTED_OTHERS 1000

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

static int ask_planned(const struct args *args, take_route_fn *take, void *context,
		       bool *has_others)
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
			*has_others = json_is_true(json_at(page, "has_others"));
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

static int ask_others(const struct args *args, take_route_fn *take, void *context)
{
	struct request request = { .command = "show", .what = "other-routes" };
	struct prefix next = {};
	bool more = true;
	json_t *page, *route;
	int code = EXIT_OK;
	size_t i;

	while (more && !(code = ask(args, &request, &page))) {
		json_array_foreach(json_at(page, "routes"), i, route)
			take(context, route);
		more = prefix_parse(json_text_at(page, "next"), &next);
		request.address = next.addr;
		request.offset = next.length;
		json_decref(page);
	}
	return code;
}

int ask_routes(const struct args *args, take_route_fn *take, void *context, json_t **others)
{
	bool has_others = false, listed;
	int code = ask_planned(args, take, context, &has_others);

	*others = NULL;
	if (!code && has_others)
		code = ask(args, &(struct request){ .command = "show", .what = "next-hops" },
			   others);
	if (code || !has_others)
		return code;
	listed = arg(args, "all") || json_count(*others, "other_routes") <= MAX_LISTED_OTHERS;
	json_object_set_new(*others, "others_listed", json_boolean(listed));
	return listed && json_count(*others, "other_routes") ? ask_others(args, take, context) :
							       EXIT_OK;
}
