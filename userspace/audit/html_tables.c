// SPDX-License-Identifier: BSD-2-Clause
/*
 * The routers' tables, for the audit's page. There is a route for each pair of routers, so each is
 * a plain list of numbers, and equal ones are written once. page/network.js names the fields.
 */
#include "html_tables.h"

#define THE_TARGET (-2) /* in place of a node's number */

struct packer {
	const struct topology *topo;
	const struct table *table;
	VEC(int32_t) fields; /* of the route or the repair in hand */
	struct intern sets; /* those in use: a table also keeps the many that led up to them */
	bool failed;
};

static void put_fields(struct packer *packer, const uint32_t *fields, size_t count)
{
	for (size_t i = 0; i < count; i++)
		packer->failed |= !vec_add(&packer->fields, (int32_t)fields[i]);
}

static uint32_t set_number(struct packer *packer, hopset set)
{
	uint32_t number = intern_add(&packer->sets, &set, sizeof(set));

	packer->failed |= number == NONE;
	return number;
}

/* With its target left unnamed, a route is the same for many targets. */
static uint32_t relative_to(uint32_t target, uint32_t node)
{
	return node != NONE && node == target ? (uint32_t)THE_TARGET : node;
}

static void put_repair(struct packer *packer, const struct repair *repair, uint32_t target)
{
	hopset parallels = repair->parallel_first ? packer->table->parallels[repair->primary] : 0;
	const uint32_t fields[] = {
		repair->primary,
		repair->kind,
		set_number(packer, repair->hops),
		repair->tunnel,
		repair->spare,
		repair->around_neighbour,
		repair->segments,
		repair->final,
		relative_to(target, repair->final ? repair->owner : NONE),
		set_number(packer, parallels),
		repair->second,
		repair->shorter_tunnel,
	};

	put_fields(packer, fields, ARRAY_SIZE(fields));
}

static void put_route(struct packer *packer, uint32_t target)
{
	const struct route *route = &packer->table->routes[target];
	const uint32_t fields[] = {
		set_number(packer, route->colour[BLUE]),
		set_number(packer, route->colour[RED]),
		route->exit[BLUE],
		route->exit[RED],
		relative_to(target, nearest_owner(packer->topo, packer->table, target)),
	};

	put_fields(packer, fields, ARRAY_SIZE(fields));
	repair_each(repair, packer->table, route)
		put_repair(packer, repair, target);
}

static void append(struct packer *packer, json_t *array, json_t *item)
{
	packer->failed |= json_array_append_new(array, item) != 0;
}

static json_t *fields_json(struct packer *packer)
{
	json_t *fields = json_array();

	vec_each(field, &packer->fields)
		append(packer, fields, json_integer(*field));
	return fields;
}

static json_t *repair_json(struct packer *packer, const struct repair *repair)
{
	packer->fields.count = 0;
	put_repair(packer, repair, NONE);
	return fields_json(packer);
}

/* The distinct routes, and for each target the number of its route. */
static json_t *routes_json(struct packer *packer)
{
	uint32_t targets = packer->table->routes ? packer->topo->target_count : 0;
	json_t *distinct = json_array(), *by_target = json_array();
	struct intern known = {};

	for (uint32_t target = 0; target < targets; target++) {
		uint32_t number;

		packer->fields.count = 0;
		put_route(packer, target);
		if (packer->failed)
			break;
		number = intern_add(&known, packer->fields.at,
				    packer->fields.count * sizeof(int32_t));
		packer->failed |= number == NONE;
		if (number == json_array_size(distinct))
			append(packer, distinct, fields_json(packer));
		append(packer, by_target, json_integer(number));
	}
	intern_free(&known);
	return json_pack("[oo]", distinct, by_target);
}

static json_t *sets_json(struct packer *packer)
{
	json_t *sets = json_array();

	for (uint32_t number = 0; number < packer->sets.keys.count; number++) {
		hopset set = *(const hopset *)intern_key(&packer->sets, number);
		json_t *members = json_array();

		hop_each(hop, packer->table, set)
			append(packer, members, json_integer(hop));
		append(packer, sets, members);
	}
	return sets;
}

static json_t *index_json(uint32_t index)
{
	return json_integer(index == NONE ? -1 : (json_int_t)index);
}

/* Whether a segment that names the hop's link can be sent over it, as in step_next(). */
static bool takes_link_segment(const struct plan *plan, uint32_t router, const struct hop *hop)
{
	return plan->nodes[hop->via].island == plan->nodes[router].island ?
		       hop_takes_labels(plan, router, hop) :
		       may_repair_over(plan->topo, hop);
}

static json_t *lists_json(const struct table *table)
{
	json_t *lists = json_array();

	for (seglist list = 0; list < table->lists.keys.count; list++) {
		json_t *segments = json_array();

		segment_each(segment, &table->lists, list)
			json_array_append_new(segments, json_pack("[ioo]", segment->router,
								  index_json(segment->from),
								  index_json(segment->link)));
		json_array_append_new(lists, segments);
	}
	return lists;
}

json_t *html_table_json(const struct plan *plan, const struct table *table)
{
	struct packer packer = { .topo = plan->topo, .table = table };
	json_t *hops = json_array(), *seconds = json_array(), *tunnels = json_array();
	json_t *routes = routes_json(&packer), *all;

	vec_each(hop, &table->hops)
		append(&packer, hops,
		       json_pack("[iioiiii]", hop->link, hop->via, index_json(hop->lan),
				 hop->far_link, hop->metric,
				 hop_takes_labels(plan, table->router, hop),
				 takes_link_segment(plan, table->router, hop)));
	vec_each(second, &table->seconds)
		append(&packer, seconds,
		       json_pack("[oi]", repair_json(&packer, &second->repair), second->witness));
	vec_each(tunnel, &table->tunnels)
		append(&packer, tunnels, repair_json(&packer, tunnel));
	all = json_pack("{so so so so so so}", "tunnels", tunnels, "hops", hops, "sets",
			sets_json(&packer), "routes", routes, "lists", lists_json(table), "seconds",
			seconds);
	vec_free(&packer.fields);
	intern_free(&packer.sets);
	if (!packer.failed)
		return all;
	json_decref(all);
	return NULL;
}
