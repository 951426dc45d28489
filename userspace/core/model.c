// SPDX-License-Identifier: BSD-2-Clause
#include "core/model.h"

/* A prefix, and one area's route to it. */
struct candidate {
	struct prefix prefix;
	struct area_target target;
};

struct candidates {
	VEC(struct candidate) list;
};

static uint64_t digest_of_addresses(const struct topology *topo, uint32_t node)
{
	uint64_t sum = 0;

	arc_each(arc, topo, node) {
		const struct link *link = &topo->links.at[arc->link];

		sum += hash_bytes(link->addr, sizeof(link->addr)) +
		       hash_bytes(link->device, sizeof(link->device));
	}
	return sum;
}

/* With those that the other routers have not heard of. */
static uint64_t digest_of_srlgs(const struct topology *topo, uint32_t node)
{
	uint64_t sum = 0;

	arc_each(arc, topo, node)
		link_srlg_each(member, topo, arc->link)
			sum += mix_digest(link_ids(topo, &topo->links.at[arc->link]),
					  srlg_tag(srlg_name(topo, member->group)));
	return sum;
}

struct model *model_new(struct areas *areas, struct error *err)
{
	struct model *model = calloc(1, sizeof(*model));

	if (!model) {
		areas_free(areas);
		error_set(err, 0, "out of memory");
		return NULL;
	}
	model->areas = *areas;
	for (uint32_t i = 0; i < model->areas.count; i++) {
		const struct area *area = &model->areas.at[i];

		model->planned[i].area = area;
		model->planned[i].digest = topology_digest(&area->topo);
		model->digest += model->planned[i].digest;
		model->graph_digest += topology_graph_digest(&area->topo);
		model->local_digest += digest_of_addresses(&area->topo, area->self) +
				       digest_of_srlgs(&area->topo, area->self);
		arc_each(arc, &area->topo, area->self)
			if (area->topo.nodes.at[arc->to].lan)
				model->local_digest += digest_of_addresses(&area->topo, arc->to);
	}
	model->local_digest += model->digest;
	return model;
}

static const struct destination *find_advertised(const struct topology *topo,
						 const struct prefix *prefix)
{
	return bsearch(prefix, topo->destinations.at + topo->router_count,
		       topo->destinations.count - topo->router_count, sizeof(struct destination),
		       prefix_compare);
}

static bool advertises_id(const struct topology *topo, uint32_t node)
{
	struct addr id = addr_from_id(topo->nodes.at[node].id);
	struct prefix prefix = prefix_of_host(&id);
	const struct destination *found = find_advertised(topo, &prefix);

	return found && found->target == node;
}

static int link_compare(const void *a, const void *b)
{
	return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* Owners are summed, since their order follows the numbering of the nodes. */
static uint64_t owners_id(const struct topology *topo, uint32_t target)
{
	uint64_t sum = 0;

	owner_each(owner, topo, target) {
		uint32_t advert[2] = { topo->nodes.at[owner->node].id, owner->metric };

		sum += hash_bytes(advert, sizeof(advert));
	}
	return sum;
}

static bool index_graph(struct planned_area *planned)
{
	const struct topology *topo = &planned->area->topo;

	vec_each(node, &topo->nodes)
		planned->members += !node->lan && !node->plain;
	vec_each(link, &topo->links)
		if (link->end[0] != link->end[1] && !vec_add(&planned->links, link_ids(topo, link)))
			return false;
	vec_sort(&planned->links, link_compare);
	for (uint32_t target = topo->nodes.count; target < topo->target_count; target++)
		if (intern_add(&planned->shared_ids, &(uint64_t){ owners_id(topo, target) },
			       sizeof(uint64_t)) == NONE)
			return false;
	if (!numbering_make(&planned->numbering, &planned->plan, planned->area->self))
		return false;
	planned->slot_of_hop = calloc(planned->table.hops.count + 1, sizeof(uint16_t));
	return planned->slot_of_hop;
}

static int plan_area(struct planned_area *planned, const struct model_options *wanted,
		     struct error *err)
{
	const struct area *area = planned->area;
	struct plan_options options = { wanted->methods,
					wanted->gadag,
					NONE,
					area->self,
					wanted->ids_are_names &&
						!advertises_id(&area->topo, area->self),
					false };

	/* In a live topology the root may be down or in another area. Then there is an election. */
	if (*wanted->root && parse_root(&area->topo, wanted->root, &options.root, err) &&
	    wanted->root_must_exist)
		return -1;
	if (plan_make(&planned->plan, &area->topo, options, err) ||
	    table_make_live(&planned->table, &planned->plan, area->self, err) ||
	    chains_make(&planned->chains, &planned->plan, area->self, err))
		return -1;
	if (!index_graph(planned))
		return fail_memory(err);
	/* The ~ keeps it apart from the trees' own, whatever the chains are. */
	planned->chains.digest = mix_digest(~planned->numbering.digest, planned->chains.digest);
	return 0;
}

static bool list_candidates(struct model *model, uint8_t area, bool ids_are_names,
			    struct candidates *candidates)
{
	const struct topology *topo = &model->areas.at[area].topo;

	vec_each(destination, &topo->destinations) {
		struct candidate candidate = {
			destination->prefix, { destination->target, area, destination->is_router }
		};

		if (model_route(model, &candidate.target)->distance == UNREACHABLE ||
		    (destination->is_router && ids_are_names &&
		     !advertises_id(topo, destination->target)))
			continue;
		if (!vec_add(&candidates->list, candidate))
			return false;
		model->planned[area].families |= 1 << addr_family(&destination->prefix.addr);
	}
	return true;
}

/* A router's address may be listed again as a prefix. It comes first as the router's. */
static int candidate_compare(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;
	int order = prefix_compare(a, b);

	if (order)
		return order;
	return a->target.area != b->target.area ? COMPARE(a->target.area, b->target.area) :
						  COMPARE(b->target.is_router, a->target.is_router);
}

static uint64_t target_id(const struct model *model, const struct area_target *target)
{
	const struct area *area = &model->areas.at[target->area];
	uint64_t facts[2] = { hash_bytes(area->name, strlen(area->name)) + target->is_router,
			      owners_id(&area->topo, target->target) };

	return hash_bytes(facts, sizeof(facts));
}

static bool add_prefix(struct model *model, const struct candidate *first,
		       const struct candidate *end)
{
	struct origin origin = { .first_target = model->targets.count };
	uint32_t index;

	for (const struct candidate *candidate = first; candidate < end; candidate++) {
		if (candidate > first && candidate->target.area == candidate[-1].target.area)
			continue;
		if (!vec_add(&model->targets, candidate->target))
			return false;
		origin.id += target_id(model, &candidate->target);
		origin.target_count++;
	}
	index = intern_add(&model->origin_ids, &origin.id, sizeof(origin.id));
	if (index < model->origins.count)
		model->targets.count = origin.first_target;
	else if (index == NONE || !vec_add(&model->origins, origin))
		return false;
	return vec_add(&model->prefixes, (struct model_prefix){ first->prefix, index });
}

static bool list_prefixes(struct model *model, bool ids_are_names)
{
	struct candidates all = {};
	bool ok = true;

	for (uint32_t area = 0; ok && area < model->areas.count; area++)
		ok = list_candidates(model, area, ids_are_names, &all);
	vec_sort(&all.list, candidate_compare);
	for (uint32_t first = 0, end = 0; ok && first < all.list.count; first = end) {
		while (end < all.list.count &&
		       !prefix_compare(&all.list.at[first], &all.list.at[end]))
			end++;
		ok = add_prefix(model, &all.list.at[first], &all.list.at[end]);
	}
	vec_free(&all.list);
	return ok;
}

int model_plan(struct model *model, const struct model_options *options, struct error *err)
{
	for (uint32_t i = 0; i < model->areas.count; i++)
		if (plan_area(&model->planned[i], options, err))
			return -1;
	return list_prefixes(model, options->ids_are_names) ? 0 : fail_memory(err);
}

void model_free(struct model *model)
{
	if (!model)
		return;
	for (uint32_t i = 0; i < model->areas.count; i++) {
		free(model->planned[i].slot_of_hop);
		vec_free(&model->planned[i].links);
		chains_free(&model->planned[i].chains);
		numbering_free(&model->planned[i].numbering);
		intern_free(&model->planned[i].shared_ids);
		table_free(&model->planned[i].table);
		plan_free(&model->planned[i].plan);
	}
	areas_free(&model->areas);
	vec_free(&model->prefixes);
	vec_free(&model->origins);
	vec_free(&model->targets);
	intern_free(&model->origin_ids);
	free(model);
}

const struct model_prefix *model_find(const struct model *model, const struct prefix *prefix)
{
	return model ? vec_search(&model->prefixes, prefix, prefix_compare) : NULL;
}

const struct origin *model_origin(const struct model *model, uint64_t id)
{
	uint32_t index = model ? intern_find(&model->origin_ids, &id, sizeof(id)) : NONE;

	return index == NONE ? NULL : &model->origins.at[index];
}

static int target_compare(const void *node, const void *destination)
{
	return COMPARE(*(const uint32_t *)node, ((const struct destination *)destination)->target);
}

const struct destination *model_destination(const struct planned_area *planned,
					    const struct prefix *prefix)
{
	const struct topology *topo = &planned->area->topo;
	uint32_t node = prefix->addr.version == 4 && prefix->length == 32 ?
				topology_find_id(topo, addr_to_id(&prefix->addr)) :
				NONE;
	const struct destination *router = bsearch(&node, topo->destinations.at, topo->router_count,
						   sizeof(*router), target_compare);

	return router ? router : find_advertised(topo, prefix);
}

uint32_t model_same_target(const struct planned_area *planned, uint32_t target,
			   const struct planned_area *other)
{
	const struct topology *topo = &planned->area->topo;
	uint32_t index;

	if (other == planned)
		return target;
	if (target < topo->nodes.count)
		return topology_find_id(&other->area->topo, topo->nodes.at[target].id);
	index = intern_find(&other->shared_ids, &(uint64_t){ owners_id(topo, target) },
			    sizeof(uint64_t));
	return index == NONE ? NONE : other->area->topo.nodes.count + index;
}

const struct planned_area *model_same_area(const struct model *model,
					   const struct planned_area *planned, enum family family)
{
	const char *name = planned->area->name;
	size_t length = strcspn(name, "/");
	const struct planned_area *found = NULL;

	for (uint32_t i = 0; i < model->areas.count; i++) {
		const char *other = model->areas.at[i].name;

		if (model->planned[i].families >> family & 1 && strcspn(other, "/") == length &&
		    !strncmp(name, other, length) && (!found || !strcmp(name, other)))
			found = &model->planned[i];
	}
	return found;
}

bool model_covers(const struct model *model, const struct prefix *prefix)
{
	for (int length = prefix->length; model && length >= 0; length--) {
		struct prefix wider = prefix_of(&prefix->addr, length);

		if (model_find(model, &wider))
			return true;
	}
	return false;
}

bool model_covers_host(const struct model *model, const struct addr *addr)
{
	struct prefix host = prefix_of_host(addr);

	return addr->version && model_covers(model, &host);
}

bool model_has_inner(const struct model *model, const struct prefix *prefix)
{
	uint32_t count = model ? model->prefixes.count : 0, low = 0;

	for (uint32_t high = count; low < high;) {
		uint32_t middle = low + (high - low) / 2;

		if (prefix_compare(&model->prefixes.at[middle], prefix) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low < count && prefix_covers(prefix, &model->prefixes.at[low].prefix);
}
