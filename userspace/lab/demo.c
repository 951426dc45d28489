// SPDX-License-Identifier: BSD-2-Clause
/* The demo: a stream from a host, a failed link, a dead router, and what each of them cost. */
#include <pthread.h>
#include <unistd.h>

#include "demo.h"
#include "report.h"

#define BEFORE_MS 300
#define AFTER_MS 700
#define CONVERGENCE_MS 8000
#define OUTSIDE_FLOWS 16

/* The IGP's timers go by the clock, however few packets a busy host sends meanwhile. */
static void let_stream_run_until(const struct demo *demo, uint64_t ns)
{
	while (now_ns() < ns && !demo->stream.stop && lab_sleep(5))
		;
}

static void *run_stream(void *context)
{
	struct demo *demo = context;

	demo->stream_result = lab_stream(&demo->lab, &demo->stream, &demo->stream_error);
	demo->stream.stop = true;
	return NULL;
}

/* A server's switches run no BFD, so it could not notice a silent cut. */
static enum cut kind_of_cut(const struct lab_options *options)
{
	return options->switched && !options->server_routing ? CUT_SILENTLY : CUT;
}

static int set_failure(struct demo *demo, bool router, enum cut cut)
{
	const struct scene *scene = &demo->scene;

	return router ? lab_set_node(&demo->lab, scene->hop.via, cut, demo->err) :
			lab_set_link(&demo->lab, scene->hop.link, scene->from, cut, demo->err);
}

/* Until the routing has done what it will about the failure, and for a while after. */
static int see_through(struct demo *demo, bool router)
{
	const struct lab_options *options = &demo->lab.options;
	struct outage outage = { router ? NONE : demo->scene.hop.link,
				 router ? demo->scene.hop.via : NONE };
	uint64_t converged_ns = now_ns() + CONVERGENCE_MS * NS_PER_MS;

	if (lab_wait_routes(&demo->lab, outage, demo->err))
		return -1;
	let_stream_run(demo, AFTER_MS);
	if (options->source != SOURCE_FILE && !lab_has_outside(options))
		let_stream_run_until(demo, converged_ns);
	return 0;
}

/* What happens while the stream runs. */
static int fail_and_watch(struct demo *demo, bool router, json_t *result)
{
	const struct lab *lab = &demo->lab;

	let_stream_run(demo, BEFORE_MS);
	if (!demo->lab.options.no_daemons)
		json_object_set_new(result, "before", observe(demo, "before"));
	if ((lab->options.server_routing && cause_link_event(lab, demo->scene.from, demo->err)) ||
	    set_failure(demo, router, kind_of_cut(&lab->options)))
		return -1;
	let_stream_run(demo, OBSERVE_MS);
	if (!demo->lab.options.no_daemons)
		json_object_set_new(result, "after", observe(demo, "after"));
	return see_through(demo, router);
}

/* A router rewrites its table prefix by prefix, and a server hashes flows over its uplinks. */
static void prepare_stream(struct demo *demo)
{
	const struct lab_options *options = &demo->lab.options;
	enum family family = options->family[IPV4] ? IPV4 : IPV6;
	uint32_t spread = MIN(options->outside_routes[family], OUTSIDE_FLOWS);

	demo->stream = (struct stream){ .from = demo->from.text,
					.to = demo->to.text,
					.family = family,
					.rate = RATE,
					.packets = MAX_STREAM_PACKETS,
					.flows = options->server_routing ? MAX_STREAM_FLOWS :
									   MAX(spread, 1),
					.spread = spread,
					.size = 100 };
}

static json_t *act(struct demo *demo, bool router)
{
	struct stream *stream = &demo->stream;
	json_t *result = json_pack("{ss sb}", "failure", router ? "router" : "link", "swerve",
				   !demo->lab.options.no_daemons);
	pthread_t thread;
	int failed;

	prepare_stream(demo);
	if (pthread_create(&thread, NULL, run_stream, demo)) {
		json_decref(result);
		error_set(demo->err, 0, "cannot start a thread");
		return NULL;
	}
	failed = fail_and_watch(demo, router, result);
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
	if (set_failure(demo, router, MEND))
		return -1;
	return lab_sleep(200) ? lab_wait(&demo->lab, demo->err) : fail(demo->err, "interrupted");
}

/* What routes around a failure when swerve does not, or NULL. */
static const char *rival(const struct lab_options *options)
{
	if (options->server_routing == SERVER_STATIC)
		return "the kernel";
	if (options->server_routing)
		return server_routing_names[options->server_routing];
	return source_is_igp(options->source) ? source_names[options->source] : NULL;
}

static int play_without_swerve(struct demo *demo, json_t *acts)
{
	const struct lab_options *options = &demo->lab.options;

	narrate(demo,
		"\nMending that, stopping swerve, and cutting the same link with %s%s alone.\n",
		rival(options), lab_has_outside(options) ? " and BGP" : "");
	if (recover(demo, demo->scene.router_too))
		return -1;
	lab_stop(&demo->lab, "swerve");
	demo->lab.options.no_daemons = true;
	/* Long enough for the IGP's timers to back down after the markers have gone. */
	if (source_is_igp(options->source) && !lab_sleep(CONVERGENCE_MS + 3000))
		return fail(demo->err, "interrupted");
	if (json_array_append_new(acts, act(demo, false)))
		return -1;
	if (options->server_routing == SERVER_STATIC &&
	    demo->stream.sent - demo->stream.lost_until < MAX_STREAM_FLOWS)
		narrate(demo,
			"  %-13sthe kernel keeps using a static route's hop that has no carrier\n",
			"still losing");
	return 0;
}

static int play(struct demo *demo, json_t *acts)
{
	const struct lab_options *options = &demo->lab.options;
	const char *from = node_name(&demo->lab.topo, demo->scene.from),
		   *via = node_name(&demo->lab.topo, demo->scene.hop.via);

	narrate(demo, "\nCutting the link from %s to %s%s.\n", from, via,
		options->server_routing ?
			", just after another link has gone down.\nThe kernel then takes up to a second to notice" :
			"");
	if (json_array_append_new(acts, act(demo, false)))
		return -1;
	if (demo->scene.router_too) {
		narrate(demo, "\nMending it, and killing the router %s.\n", via);
		if (recover(demo, false) || json_array_append_new(acts, act(demo, true)))
			return -1;
	}
	return rival(options) ? play_without_swerve(demo, acts) : 0;
}

static uint32_t count_daemons(const struct topology *topo, const struct lab_options *options)
{
	uint32_t daemons = 0;

	vec_each(node, &topo->nodes)
		daemons += !node->lan && !node->plain;
	return options->server_routing ? 1 : daemons;
}

static void introduce(const struct demo *demo, const struct topology *topo,
		      const struct lab_options *options)
{
	uint32_t daemons = count_daemons(topo, options);

	narrate(demo,
		"Building %u routers and %u links in network namespaces, with %u swerve daemon%s.\n",
		topo->router_count, topo->arc_count / 2, daemons, daemons == 1 ? "" : "s");
	if (lab_has_outside(options))
		narrate(demo,
			"The exit %s announces %u IPv4 and %u IPv6 prefixes from outside in iBGP.\n",
			node_name(topo, demo->scene.to), options->outside_routes[IPV4],
			options->outside_routes[IPV6]);
	if (options->server_routing)
		narrate(demo,
			"It runs on %s, which has multipath routes from %s and knows no topology.\n",
			node_name(topo, options->server),
			runs_ebgp(options) ? rival(options) : "a script");
}

json_t *demo_run(const struct topology *topo, struct lab_options options, bool quiet,
		 struct error *err)
{
	struct demo demo = { .quiet = quiet, .to = { OUTSIDE_PLACE }, .err = err };
	bool hosts[MAX_LAB_NODES] = {}, exits[MAX_LAB_NODES] = {};
	char name[MAX_LAB_NAME + 1];
	struct error ignored;
	json_t *story;

	if (require_privilege(err) || check_lab_size(topo, err) ||
	    choose_scene(topo, &options, &demo.scene, err))
		return NULL;
	hosts[demo.scene.from] = true;
	(lab_has_outside(&options) ? exits : hosts)[demo.scene.to] = true;
	options.hosts = hosts;
	options.exits = exits;
	FORMAT(name, "demo%d", getpid());
	introduce(&demo, topo, &options);
	if (lab_up(&demo.lab, name, topo, &options, err))
		return NULL;
	demo.from = host_place(&demo.lab.topo, demo.scene.from);
	if (!lab_has_outside(&options))
		demo.to = host_place(&demo.lab.topo, demo.scene.to);
	narrate(&demo, "Sending %u numbered packets a second from %s to %s.\n", RATE,
		demo.from.text, demo.to.text);
	story = json_pack("{si si ss ss si s[]}", "routers", topo->router_count, "daemons",
			  count_daemons(topo, &options), "from", demo.from.text, "to", demo.to.text,
			  "rate", RATE, "failures");
	if (play(&demo, json_at(story, "failures"))) {
		json_decref(story);
		story = NULL;
	}
	lab_down(name, &ignored);
	lab_close(&demo.lab);
	narrate(&demo, "\nThe lab is removed.\n");
	return story;
}
