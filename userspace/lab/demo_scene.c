// SPDX-License-Identifier: BSD-2-Clause
/* The demo's own networks, and its choice of where a stream goes and what fails. */
#include "demo.h"
#include "spf.h"

#define MAX_SOURCES_TRIED 64

const char demo_topology[] =
	"# The dear link makes both of oslo's neighbours send rome's traffic back.\n"
	"router oslo id 198.18.0.1\nrouter berlin id 198.18.0.2\nrouter vienna id 198.18.0.3\n"
	"router rome id 198.18.0.4\nrouter madrid id 198.18.0.5\nrouter london id 198.18.0.6\n"
	"link oslo berlin\nlink berlin vienna\nlink vienna rome\n"
	"link rome madrid metric 100\nlink madrid london\nlink london oslo\n";

const char demo_server_topology[] =
	"router server id 198.18.0.1\nrouter left id 198.18.0.2\nrouter right id 198.18.0.3\n"
	"router spine id 198.18.0.4\n"
	"link server left\nlink server right\nlink left spine\nlink right spine\n";

/* The repair that is hardest for others: a tree before a tunnel, a tunnel before an LFA. */
static void consider(const struct topology *topo, const struct table *table, struct scene *best)
{
	for (uint32_t to = 0; to < topo->nodes.count; to++) {
		const struct route *route = &table->routes[to];
		const struct repair *repair = &table->repairs.at[route->first_repair];
		uint64_t score;

		if (route->repair_count != 1 || !repair->kind ||
		    table->hops.at[repair->primary].lan != NONE)
			continue;
		score = (uint64_t)(repair->protects * KINDS + MIN(repair->kind, KIND_BLUE)) << 48 |
			MIN(route->distance, 30);
		if (score > best->score)
			*best = (struct scene){ table->router, to, table->hops.at[repair->primary],
						repair->protects == PROTECTS_NODE, score };
	}
}

static int choose_among_routers(const struct topology *topo, struct scene *scene, struct error *err)
{
	struct plan plan;
	int result = plan_make(&plan, topo, PLAN_DEFAULTS, err);

	*scene = (struct scene){};
	for (uint32_t node = 0; !result && node < MIN(topo->nodes.count, MAX_LAB_NODES); node++) {
		struct table table;

		if (topo->nodes.at[node].lan || (node >= MAX_SOURCES_TRIED && scene->score))
			continue;
		result = table_make(&table, &plan, node, err);
		if (!result)
			consider(topo, &table, scene);
		table_free(&table);
	}
	plan_free(&plan);
	return result || scene->score ?
		       result :
		       fail(err,
			    "no point-to-point link of this network has a way around it, so there is nothing to show");
}

/* The router that most of the server's uplinks lead to. */
static void consider_uplinks(const struct topology *topo, const struct table *table,
			     struct scene *best)
{
	for (uint32_t to = 0; to < topo->nodes.count; to++) {
		struct scene scene = { .from = table->router, .to = to };

		hop_each(index, table, table->routes[to].primary)
			if (!scene.score++)
				scene.hop = table->hops.at[index];
		if (scene.score > MAX(best->score, 1))
			*best = scene;
	}
}

/* In the lab's copy of the topology, whose metrics are those that the server's routes follow. */
static int choose_for_server(const struct topology *given, const struct lab_options *options,
			     struct scene *scene, struct error *err)
{
	struct topology topo = {};
	struct table table = {};
	struct plan plan = {};
	int result =
		lab_topology(&topo, given, options, err) || check_setup(&topo, options, err) ||
				plan_make(&plan, &topo, SHORTEST_PATHS_OF(options->server), err) ||
				table_make(&table, &plan, options->server, err) ?
			-1 :
			0;

	*scene = (struct scene){};
	if (!result)
		consider_uplinks(&topo, &table, scene);
	table_free(&table);
	plan_free(&plan);
	topology_free(&topo);
	return result || scene->score ?
		       result :
		       fail(err,
			    "the server '%s' reaches no router by two uplinks at equal cost, so there is nothing to show",
			    node_name(given, options->server));
}

int choose_scene(const struct topology *topo, const struct lab_options *options,
		 struct scene *scene, struct error *err)
{
	return options->server_routing ? choose_for_server(topo, options, scene, err) :
					 choose_among_routers(topo, scene, err);
}
