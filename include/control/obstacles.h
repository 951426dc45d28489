/* SPDX-License-Identifier: BSD-2-Clause */
/* The obstacles of ../obstacles.h as a list for people: each once, with its families. */
#pragma once

#include "json.h"
#include "maps.h"
#include "settings.h"

struct found_obstacle {
	uint8_t index; /* its bit */
	uint8_t families; /* a bit for each */
	char interface[IF_NAMESIZE]; /* empty for one of the whole host */
};

typedef VEC(struct found_obstacle) obstacle_list;

/* Adds those of one port that matter in @mode. */
void obstacles_add(obstacle_list *list, const struct map_port *port,
		   const struct map_inspection *found, const bool in_use[FAMILIES], enum mode mode);
bool obstacles_have(const obstacle_list *list, const struct found_obstacle *obstacle);

struct obstacle_text {
	char text[128];
};

/* It can follow "because of" or "bypasses". */
struct obstacle_text obstacle_text(const struct found_obstacle *obstacle);
json_t *obstacles_json(const obstacle_list *list);
