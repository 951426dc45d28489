/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "internal.h"

#define RATE 50000
#define OBSERVE_MS 100

/* The stream's first hop is what fails: its link, and then the router beyond. */
struct scene {
	uint32_t from, to;
	struct hop hop;
	bool router_too; /* there is a way around that router */
	uint64_t score;
};

struct demo {
	struct lab lab;
	struct scene scene;
	struct place_name from, to; /* of the stream */
	struct stream stream;
	bool quiet;
	int stream_result;
	struct error stream_error, *err;
};

#define narrate(demo, ...) ((demo)->quiet ? 0 : (printf(__VA_ARGS__), fflush(stdout)))

/* demo_scene.c */
int choose_scene(const struct topology *topo, const struct lab_options *options,
		 struct scene *scene, struct error *err);

/* demo_watch.c */
/* For that long a stretch of traffic, however late a busy host sends it. False if it has ended. */
bool let_stream_run(const struct demo *demo, uint32_t ms);
/* Tells where the stream goes now, and returns the routers' names. @when is for the label. */
json_t *observe(const struct demo *demo, const char *when);
