// SPDX-License-Identifier: BSD-2-Clause
#include "control/obstacles.h"

#define AS_WORDS(id, name, meaning) { name, meaning },

static const struct {
	const char *name, *meaning;
} words[OBSTACLE_COUNT] = { OBSTACLES(AS_WORDS) };

static const char *const family_words[] = { "", "IPv4", "IPv6", "IPv4 and IPv6" };

/* XDP checks sources as the kernel does, unless it is told to disregard the host. */
static uint32_t that_matter(const struct map_port *port, enum mode mode)
{
	return ALL_OBSTACLES & ~(mode == MODE_FORWARD ? 0 : HAS_SOURCE_CHECK) &
	       ~(port->link.topology ? 0 : EXIT_OBSTACLES);
}

void obstacles_add(obstacle_list *list, const struct map_port *port,
		   const struct map_inspection *found, const bool in_use[FAMILIES], enum mode mode)
{
	for (uint32_t index = 0; index < OBSTACLE_COUNT; index++) {
		struct found_obstacle obstacle = { .index = index };
		uint32_t bit = 1U << index & that_matter(port, mode);

		for (enum family family = IPV4; family < FAMILIES; family++)
			if (in_use[family] && found->obstacles[family] & bit)
				obstacle.families |= 1U << family;
		if (!(bit & HOST_OBSTACLES))
			FORMAT(obstacle.interface, "%s", port->interface);
		if (obstacle.families && !obstacles_have(list, &obstacle))
			(void)vec_add(list, obstacle);
	}
}

bool obstacles_have(const obstacle_list *list, const struct found_obstacle *obstacle)
{
	vec_each(other, list)
		if (!memcmp(other, obstacle, sizeof(*other)))
			return true;
	return false;
}

struct obstacle_text obstacle_text(const struct found_obstacle *obstacle)
{
	struct obstacle_text out;

	FORMAT(out.text, "%s%s%s, for %s", words[obstacle->index].meaning,
	       *obstacle->interface ? " on " : "", obstacle->interface,
	       family_words[obstacle->families]);
	return out;
}

json_t *obstacles_json(const obstacle_list *list)
{
	json_t *all = json_array();

	vec_each(obstacle, list)
		json_array_append_new(all, json_pack("{ss so sb sb so}", "name",
						     words[obstacle->index].name, "interface",
						     *obstacle->interface ?
							     json_text(obstacle->interface) :
							     json_null(),
						     "ipv4", obstacle->families >> IPV4 & 1, "ipv6",
						     obstacle->families >> IPV6 & 1, "what",
						     json_text(obstacle_text(obstacle).text)));
	return all;
}
