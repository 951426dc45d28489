// SPDX-License-Identifier: BSD-2-Clause
/* The audit's report as JSON values, from which its text and its page are drawn. */
#include "summary.h"

const char *const failure_names[FAILURE_KINDS] = { "link", "node", "srlg" };

static json_t *coverage_json(const struct coverage *coverage)
{
	return json_pack("{sI sI sf}", "protectable", (json_int_t)coverage->protectable,
			 "protected", (json_int_t)coverage->protected, "percent",
			 coverage_percent(coverage));
}

static json_t *parts_json(const struct topology *topo)
{
	json_t *list = json_array();

	vec_each(part, &topo->parts) {
		json_t *names = json_array();

		for (uint32_t i = 0; i < MIN(part->routers, PART_SAMPLE); i++)
			json_array_append_new(names, json_string(node_name(topo, part->sample[i])));
		json_array_append_new(
			list, json_pack("{si so}", "routers", part->routers, "names", names));
	}
	return list;
}

json_t *size_json(const struct topology *topo)
{
	return json_pack("{si si so}", "routers", topo->router_count, "links", topo->arc_count / 2,
			 "parts", parts_json(topo));
}

json_t *tally_json(const struct tally *tally)
{
	json_t *all =
		json_pack("{sI sf sf sf sf si so}", "loops", (json_int_t)tally->loops, "stretch",
			  audit_stretch(tally), "stretch_full_size", audit_full_size_stretch(tally),
			  "worst_stretch", audit_worst_stretch(tally), "worst_stretch_full_size",
			  MAX(tally->worst_full_size_stretch, 1), "longest_repair_hops",
			  tally->longest.hops, "full_size", coverage_json(&tally->full_size));

	for (enum failure_kind kind = FAILED_LINK; kind < FAILURE_KINDS; kind++)
		json_object_set_new(all, failure_names[kind],
				    coverage_json(&tally->coverage[kind]));
	return all;
}

json_t *case_json(const struct topology *topo, const struct audit_case *c, bool arrives)
{
	struct addr_text buffer;
	json_t *item = json_pack(
		"{ss ss ss si ss ss* ss}", "router", node_name(topo, c->router), "destination",
		destination_name(topo, &topo->destinations.at[c->destination], &buffer), "failure",
		failure_names[c->failure], "link", c->link, "via", node_name(topo, c->via), "srlg",
		c->failure == FAILED_SRLG ? srlg_name(topo, c->srlg) : NULL, "repair",
		kind_names[c->kind]);

	if (arrives || c->expires)
		json_object_update_new(item, json_pack("{sI sI sf si}", "cost", (json_int_t)c->cost,
						       "optimum", (json_int_t)c->optimum, "stretch",
						       (double)c->cost / (double)c->optimum, "hops",
						       c->hops));
	if (!arrives)
		json_object_set_new(item, "outcome",
				    json_string(c->loops   ? "loop" :
						c->expires ? "expired" :
							     "lost"));
	return item;
}

static json_t *worst_json(const struct topology *topo, const struct tally *tally)
{
	json_t *list = json_array();

	for (uint32_t i = 0; i < tally->worst_count; i++)
		json_array_append_new(list, case_json(topo, &tally->worst[i], true));
	return list;
}

struct excerpt {
	const struct topology *topo;
	json_t *cases;
	uint32_t wanted;
};

static bool add_to_excerpt(void *context, const struct audit_case *c)
{
	struct excerpt *excerpt = context;

	json_array_append_new(excerpt->cases, case_json(excerpt->topo, c, false));
	return --excerpt->wanted;
}

static json_t *unprotected_json(const struct audit *audit, uint32_t wanted)
{
	struct excerpt excerpt = { audit->topo, json_array(), wanted };

	audit_list_unprotected(audit, add_to_excerpt, &excerpt);
	return excerpt.cases;
}

json_t *audit_json(const struct audit *audit, const struct plan *plan, uint32_t listed)
{
	const struct topology *topo = plan->topo;
	const struct tally *total = &audit->total;
	json_t *report = size_json(topo), *kinds = json_object(), *links = json_array(),
	       *routers = json_array(), *roots = json_array();

	for (enum repair_kind kind = KIND_NONE; kind < KINDS; kind++)
		json_object_set_new(kinds, kind_names[kind],
				    json_integer((json_int_t)total->by_kind[kind]));
	for (uint32_t link = 0; link < topo->links.count; link++)
		if (audit->cut_links[link])
			json_array_append_new(
				links, json_pack("{si s[ss]}", "link", link, "ends",
						 node_name(topo, topo->links.at[link].end[0]),
						 node_name(topo, topo->links.at[link].end[1])));
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		if (audit->cut_nodes[node])
			json_array_append_new(routers, json_string(node_name(topo, node)));
	vec_each(island, &plan->islands)
		json_array_append_new(roots, json_string(node_name(topo, island->root)));
	json_object_update_new(report, tally_json(total));
	json_object_update_new(report,
			       json_pack("{si so}", "srlgs", srlg_count(topo), "longest_repair",
					 total->longest.hops ? case_json(topo, &total->longest,
									 !total->longest.expires) :
							       json_null()));
	json_object_set_new(report, "pairs_behind_overload",
			    json_integer((json_int_t)audit->pairs_behind_overload));
	json_object_set_new(report, "central_router",
			    audit->central_router == NONE ?
				    json_null() :
				    json_string(node_name(topo, audit->central_router)));
	if (audit->better_root != NONE)
		json_object_set_new(report, "with_recommended_root",
				    tally_json(&audit->with_better_root));
	json_object_update_new(
		report,
		json_pack("{so so ss? so so so so*}", "repairs", kinds, "roots", roots,
			  "recommended_root",
			  audit->better_root == NONE ? NULL : node_name(topo, audit->better_root),
			  "cut_links", links, "cut_routers", routers, "worst",
			  worst_json(topo, total), "unprotected",
			  listed ? unprotected_json(audit, listed) : NULL));
	return report;
}
