// SPDX-License-Identifier: BSD-2-Clause
/* The demo: a stream between two hosts, a cut link, a dead router, and what each of them cost. */
#include <pthread.h>
#include <unistd.h>

#include "internal.h"
#include "report.h"
#include "spf.h"

#define RATE 50000
#define BEFORE_MS 300
#define OBSERVE_MS 100
#define AFTER_MS 700
#define CONVERGENCE_MS 8000
#define MAX_SOURCES_TRIED 64

const char demo_topology[] =
	"# The dear link makes both of oslo's neighbours send rome's traffic back.\n"
	"router oslo id 198.18.0.1\nrouter berlin id 198.18.0.2\nrouter vienna id 198.18.0.3\n"
	"router rome id 198.18.0.4\nrouter madrid id 198.18.0.5\nrouter london id 198.18.0.6\n"
	"link oslo berlin\nlink berlin vienna\nlink vienna rome\n"
	"link rome madrid metric 100\nlink madrid london\nlink london oslo\n";

/* The stream's first hop is what fails: its link, and then the router beyond. */
struct scene {
	uint32_t from, to;
	struct hop hop;
	uint64_t score;
};

struct demo {
	struct lab lab;
	struct scene scene;
	struct stream stream;
	bool quiet, with_swerve;
	int stream_result;
	struct error stream_error, *err;
};

#define narrate(demo, ...) ((demo)->quiet ? 0 : (printf(__VA_ARGS__), fflush(stdout)))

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
						score };
	}
}

static int choose_scene(const struct topology *topo, struct scene *scene, struct error *err)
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

/* By router: what `show links` says. */
static json_t *read_counters(const struct demo *demo)
{
	const struct topology *topo = &demo->lab.topo;
	json_t *all = json_object();
	struct error ignored;

	for (uint32_t node = 0; demo->with_swerve && node < topo->nodes.count; node++)
		json_object_set_new(
			all, node_name(topo, node),
			control_ask(lab_place(&demo->lab, node_name(topo, node)).text,
				    &(struct request){ .command = "show", .what = "links" },
				    &ignored));
	return all;
}

static uint32_t node_called(const struct topology *topo, const char *name)
{
	uint32_t id;

	if (id_parse(name, &id))
		return topology_find_id(topo, id);
	/* With --discover a router goes by its namespace's name. */
	for (; name && topology_find(topo, name) == NONE; name = name ? name + 1 : NULL)
		name = strchr(name, '-');
	return name ? topology_find(topo, name) : NONE;
}

/* Takes the busiest counter that has grown at @router, and marks it as used. */
static uint32_t next_router(const struct demo *demo, const json_t *before, json_t *after,
			    uint32_t router, const char **how)
{
	static const char *const kinds[] = { "by_kernel", "primary", "repaired", "coloured" };
	const char *name = node_name(&demo->lab.topo, router);
	json_t *old = json_at(json_object_get(before, name), "links"), *link, *busiest = NULL;
	json_int_t most = RATE / 100;
	size_t i;

	json_array_foreach(json_at(json_object_get(after, name), "links"), i, link)
		for (size_t kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
			json_int_t sent =
				json_count(json_at(link, "sent"), kinds[kind]) -
				json_count(json_at(json_array_get(old, i), "sent"), kinds[kind]);

			if (sent > most) {
				most = sent;
				busiest = link;
				*how = kinds[kind];
			}
		}
	if (!busiest)
		return NONE;
	json_object_del(json_at(busiest, "sent"), *how);
	return node_called(&demo->lab.topo, json_text_at(busiest, "neighbour"));
}

/* For that long a stretch of traffic, however late a busy host sends it. False if it has ended. */
static bool let_stream_run(const struct demo *demo, uint32_t ms)
{
	uint32_t wanted = demo->stream.sent + ms * (RATE / 1000);

	while (demo->stream.sent < wanted)
		if (demo->stream.stop || !lab_sleep(5))
			return false;
	return true;
}

/* The IGP's timers go by the clock, however few packets a busy host sends meanwhile. */
static void let_stream_run_until(const struct demo *demo, uint64_t ns)
{
	while (now_ns() < ns && !demo->stream.stop && lab_sleep(5))
		;
}

/* The path that the stream takes now, from the routers' own counters. */
static json_t *observe_path(const struct demo *demo, const char *label)
{
	json_t *before = read_counters(demo), *path = json_array();
	json_t *after = let_stream_run(demo, OBSERVE_MS) ? read_counters(demo) : NULL;
	const char *how = "";

	narrate(demo, "  %-13s", label);
	for (uint32_t router = demo->scene.from; router != NONE;) {
		json_array_append_new(path, json_string(node_name(&demo->lab.topo, router)));
		narrate(demo, "%s", node_name(&demo->lab.topo, router));
		if (router == demo->scene.to)
			break;
		router = next_router(demo, before, after, router, &how);
		narrate(demo, "%s",
			router == NONE		 ? " ..." :
			!strcmp(how, "repaired") ? " =repair=> " :
			!strcmp(how, "coloured") ? " => " :
						   " -> ");
	}
	narrate(demo, "\n");
	json_decref(before);
	json_decref(after);
	return path;
}

static void *run_stream(void *context)
{
	struct demo *demo = context;

	demo->stream_result = lab_stream(&demo->lab, &demo->stream, &demo->stream_error);
	demo->stream.stop = true;
	return NULL;
}

static int set_failure(struct demo *demo, bool router, enum cut cut)
{
	const struct scene *scene = &demo->scene;

	return router ? lab_set_node(&demo->lab, scene->hop.via, cut, demo->err) :
			lab_set_link(&demo->lab, scene->hop.link, scene->from, cut, demo->err);
}

static json_t *act(struct demo *demo, bool router, enum cut cut, uint32_t converge_ms)
{
	struct stream *stream = &demo->stream;
	json_t *result = json_pack("{ss sb}", "failure", router ? "router" : "link", "swerve",
				   demo->with_swerve);
	uint64_t converged_ns;
	pthread_t thread;
	int failed;

	*stream = (struct stream){ .from = stream->from,
				   .to = stream->to,
				   .family = stream->family,
				   .rate = RATE,
				   .packets = 60 * RATE,
				   .flows = 1,
				   .size = 100 };
	if (pthread_create(&thread, NULL, run_stream, demo)) {
		json_decref(result);
		error_set(demo->err, 0, "cannot start a thread");
		return NULL;
	}
	let_stream_run(demo, BEFORE_MS);
	if (demo->with_swerve)
		json_object_set_new(result, "before", observe_path(demo, "path before"));
	failed = set_failure(demo, router, cut);
	let_stream_run(demo, OBSERVE_MS);
	if (demo->with_swerve && !failed)
		json_object_set_new(result, "after", observe_path(demo, "path after"));
	converged_ns = now_ns() + converge_ms * NS_PER_MS;
	let_stream_run(demo, AFTER_MS);
	let_stream_run_until(demo, converged_ns);
	stream->stop = true;
	pthread_join(thread, NULL);
	if (demo->stream_result || lab_interrupted)
		failed = fail(demo->err, "%s",
			      lab_interrupted ? "interrupted" : demo->stream_error.text);
	if (failed) {
		json_decref(result);
		return NULL;
	}
	narrate(demo, "  %-13s%u of %u packets (%.2f ms of traffic)\n", "lost",
		stream->sent - stream->received, stream->sent, stream_lost_ms(stream));
	json_object_update_new(result, json_pack("{si si sf}", "sent", stream->sent, "lost",
						 stream->sent - stream->received, "lost_ms",
						 stream_lost_ms(stream)));
	return result;
}

static int recover(struct demo *demo, bool router)
{
	return set_failure(demo, router, MEND) || !lab_sleep(200) ||
			       lab_wait(&demo->lab, demo->err) ?
		       -1 :
		       0;
}

static int play(struct demo *demo, const struct lab_options *options, json_t *acts)
{
	const char *from = node_name(&demo->lab.topo, demo->scene.from),
		   *via = node_name(&demo->lab.topo, demo->scene.hop.via);
	uint32_t converge_ms = options->source == SOURCE_FILE ? 0 : CONVERGENCE_MS;
	bool router_too = demo->scene.score >> 48 >= PROTECTS_NODE * KINDS;
	enum cut cut = options->switched ? CUT_SILENTLY : CUT;

	error_set(demo->err, 0, "interrupted");
	narrate(demo, "\nCutting the link from %s to %s.\n", from, via);
	if (json_array_append_new(acts, act(demo, false, cut, converge_ms)))
		return -1;
	if (router_too) {
		narrate(demo, "\nMending it, and killing the router %s.\n", via);
		if (recover(demo, false) ||
		    json_array_append_new(acts, act(demo, true, cut, converge_ms)))
			return -1;
	}
	if (!source_is_igp(options->source))
		return 0;
	narrate(demo, "\nMending that, stopping swerve, and cutting the same link with %s alone.\n",
		source_names[options->source]);
	if (recover(demo, router_too))
		return -1;
	lab_stop(&demo->lab, "swerve");
	demo->with_swerve = false;
	/* Long enough for the IGP's timers to back down after the markers have gone. */
	return !lab_sleep(CONVERGENCE_MS + 3000) ||
			       json_array_append_new(acts, act(demo, false, cut, converge_ms)) ?
		       -1 :
		       0;
}

json_t *demo_run(const struct topology *topo, struct lab_options options, bool quiet,
		 struct error *err)
{
	struct demo demo = { .quiet = quiet, .with_swerve = true, .err = err };
	char name[MAX_LAB_NAME + 1], from[MAX_INSTANCE], to[MAX_INSTANCE];
	bool hosts[MAX_LAB_NODES] = {};
	struct error ignored;
	uint32_t daemons = 0;
	json_t *story;

	if (require_privilege(err) || check_lab_size(topo, err) ||
	    choose_scene(topo, &demo.scene, err))
		return NULL;
	hosts[demo.scene.from] = hosts[demo.scene.to] = true;
	options.hosts = hosts;
	vec_each(node, &topo->nodes)
		daemons += !node->lan && !node->plain;
	FORMAT(name, "demo%d", getpid());
	narrate(&demo,
		"Building %u routers and %u links in network namespaces, with %u swerve daemons.\n",
		topo->router_count, topo->arc_count / 2, daemons);
	if (lab_up(&demo.lab, name, topo, &options, err))
		return NULL;
	FORMAT(from, "%s" HOST_SUFFIX, node_name(&demo.lab.topo, demo.scene.from));
	FORMAT(to, "%s" HOST_SUFFIX, node_name(&demo.lab.topo, demo.scene.to));
	demo.stream = (struct stream){ .from = from,
				       .to = to,
				       .family = options.family[IPV4] ? IPV4 : IPV6 };
	narrate(&demo, "Sending %u numbered packets a second from %s to %s.\n", RATE, from, to);
	story = json_pack("{si si ss ss si s[]}", "routers", topo->router_count, "daemons", daemons,
			  "from", from, "to", to, "rate", RATE, "failures");
	if (play(&demo, &options, json_at(story, "failures"))) {
		json_decref(story);
		story = NULL;
	}
	lab_down(name, &ignored);
	lab_close(&demo.lab);
	narrate(&demo, "\nThe lab is removed.\n");
	return story;
}
