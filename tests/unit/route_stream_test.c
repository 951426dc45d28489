// SPDX-License-Identifier: BSD-2-Clause
/* The routes of a plan are the same however they are made and printed: alone, or all together. */
#include <locale.h>

#include "report.h"
#include "support.h"

#define EVERYTHING (WITH_LANS | WITH_MANY_OWNERS | WITH_SRLGS)

struct capture {
	FILE *before;
	char *text;
	size_t size;
};

static void begin_capture(struct capture *capture)
{
	capture->before = stdout;
	stdout = open_memstream(&capture->text, &capture->size);
}

/* The caller frees it. */
static char *end_capture(struct capture *capture)
{
	fclose(stdout);
	stdout = capture->before;
	return capture->text;
}

static char *streamed(const struct topology *topo, const struct table *table, bool json)
{
	struct route_stream stream = { .json = json, .has_routes = true };
	struct capture capture;
	struct error err;
	char *text;
	int result;

	assert_true(destination_names_init(&stream.names, topo));
	begin_capture(&capture);
	result = route_stream_add(&stream, table, &err);
	text = end_capture(&capture);
	destination_names_free(&stream.names);
	assert_ok(result, err);
	return text;
}

/* By Jansson and libsmartcols, from all the routes at once. */
static char *printed_whole(const struct topology *topo, const struct table *table, bool json)
{
	json_t *routes = json_array(), *route;
	struct capture capture;
	size_t i;

	vec_each(destination, &topo->destinations)
		if (table->routes[destination->target].primary)
			json_array_append_new(routes, route_json(topo, table, destination));
	begin_capture(&capture);
	if (json) {
		json_array_foreach(routes, i, route) {
			fputs(",\n", stdout);
			json_dumpf(route, stdout, JSON_COMPACT);
		}
	} else if (json_array_size(routes)) {
		putchar('\n');
		print_routes(routes);
	}
	json_decref(routes);
	return end_capture(&capture);
}

/* Takes both over. */
static size_t assert_same_text(char *got, char *wanted)
{
	size_t length = strlen(got);

	assert_string_equal(got, wanted);
	free(got);
	free(wanted);
	return length;
}

static size_t check_streams(const char *text, unsigned int methods)
{
	struct planned net;
	size_t length = 0;

	parse_topology(&net.topo, text);
	plan_all(&net, methods, GADAG_LOWPOINT);
	for (uint32_t node = 0; node < net.topo.nodes.count; node++) {
		const struct table *table = &net.network.tables[node];

		for (int json = false; table->routes && json <= true; json++)
			length += assert_same_text(streamed(&net.topo, table, json),
						   printed_whole(&net.topo, table, json));
	}
	planned_free(&net);
	return length;
}

static void a_stream_prints_what_the_libraries_do(void **state)
{
	size_t length = 0;

	for (uint32_t seed = 0; seed < seeds(40); seed++) {
		char *text = with_alike_prefixes(
			random_topology_text(seed, 10,
					     EVERYTHING | (seed % 2 * WITH_PARTIAL_ISLANDS)),
			seed, 20);

		length += check_streams(text, seed % 3 ? METHOD_ALL : METHOD_CLASSIC);
		free(text);
	}
	assert_true(length > 1000000);
}

/* Wide, combining and unassigned characters, and what JSON or a table must escape. */
static void so_it_does_with_any_name(void **state)
{
	static const char *const names[] = { "\u6771\u4eac\u30eb\u30fc\u30bf\u30fc\u4e00",
					     "e\u0301",
					     "a\u0378",
					     "b\\x41",
					     "\"c\\",
					     "%s" };
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		fprintf(out, "router %s id 10.0.0.%zu\nlink %s %s\n", names[i], i, names[i],
			names[(i + 1) % ARRAY_SIZE(names)]);
	fclose(out);
	assert_non_null(setlocale(LC_CTYPE, "C.UTF-8"));
	assert_true(check_streams(text, METHOD_ALL));
	free(text);
}

/* A random network, nearly all of which is on one more LAN, so that its tables share. */
static char *dense_text(uint64_t seed)
{
	char *sparse =
		random_topology_text(seed, 24, EVERYTHING | (seed % 2 * WITH_PARTIAL_ISLANDS));
	struct topology topo;
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	parse_topology(&topo, sparse);
	fprintf(out, "%slan all id 11.0.0.0\n", sparse);
	for (uint32_t router = 0; router < topo.router_count; router++)
		if (draw(&seed, 8))
			fprintf(out, "link r%u all metric %u\n", router, 1 + draw(&seed, 9));
	fclose(out);
	topology_free(&topo);
	free(sparse);
	return text;
}

static void shared_distances_change_no_route(void **state)
{
	uint32_t shared = 0;

	for (uint32_t seed = 0; seed < seeds(40); seed++) {
		char *text = dense_text(seed);
		struct plan_options options;
		struct planned net;
		struct error err;
		struct plan plan;

		parse_topology(&net.topo, text);
		plan_all(&net, seed % 3 ? METHOD_ALL : METHOD_CLASSIC, GADAG_LOWPOINT);
		options = net.plan.options;
		options.every_table = true;
		assert_ok(plan_make(&plan, &net.topo, options, &err), err);
		assert_null(net.plan.rows[false]);
		shared += plan.rows[false] != NULL;
		for (uint32_t router = 0; router < net.topo.router_count; router++) {
			struct table table;

			assert_ok(table_make(&table, &plan, router, &err), err);
			assert_same_text(streamed(&net.topo, &table, true),
					 streamed(&net.topo, &net.network.tables[router], true));
			table_free(&table);
		}
		plan_free(&plan);
		planned_free(&net);
		free(text);
	}
	assert_true(shared > 20);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_stream_prints_what_the_libraries_do),
		cmocka_unit_test(so_it_does_with_any_name),
		cmocka_unit_test(shared_distances_change_no_route),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
