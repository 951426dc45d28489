/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * One reading of the topology, with this router's tables. Making it takes all the searches of the
 * graph that the daemon will need, so a worker does that. Afterwards only the slots change.
 */
#pragma once

#include "areas.h"
#include "core/labels.h"

#define NO_SLOT UINT16_MAX
#define NO_HOP UINT16_MAX

/* A bit for each slot. */
typedef __u64 slot_set[NEIGHBOUR_SLOTS / 64];

static inline bool slots_have(const slot_set set, uint32_t slot)
{
	return set[slot / 64] >> slot % 64 & 1;
}

static inline void slots_add(slot_set set, uint32_t slot)
{
	set[slot / 64] |= 1ULL << slot % 64;
}

/* The IDs of a link's ends, the lower on top. */
static inline uint64_t link_ids(const struct topology *topo, const struct link *link)
{
	uint64_t a = topo->nodes.at[link->end[0]].id, b = topo->nodes.at[link->end[1]].id;

	return MIN(a, b) << 32 | MAX(a, b);
}

struct planned_area {
	const struct area *area;
	struct plan plan;
	struct table table;
	uint64_t digest;
	uint32_t members;
	uint8_t families; /* a bit for each that it has routes of */
	struct numbering numbering;
	struct chains chains; /* their digest names a generation */
	struct intern shared_ids; /* of the targets that are no nodes, in their order */
	VEC(uint64_t) links; /* the link_ids() of each; sorted */

	/* Which neighbour each hop of the table leads to, and the reverse. */
	uint16_t *slot_of_hop;
	uint16_t hop_of_slot[NEIGHBOUR_SLOTS];
};

/* The route of one area's table that leads to a prefix. */
struct area_target {
	uint32_t target;
	uint8_t area;
	bool is_router;
};

/*
 * Where a prefix comes from: the routers that advertise it, with their metrics, in each area.
 * Prefixes of one origin have the same paths. The ID is the same in every model, while targets are
 * numbered afresh, so a prefix stays bound as it is when only the links change.
 */
struct origin {
	uint64_t id;
	uint32_t first_target, target_count;
};

struct model_prefix {
	struct prefix prefix;
	uint32_t origin; /* its index */
};

struct model {
	struct areas areas;
	struct planned_area planned[MAX_AREAS];
	VEC(struct model_prefix) prefixes; /* sorted, and unique */
	VEC(struct origin) origins;
	VEC(struct area_target) targets;
	struct intern origin_ids;

	uint64_t digest; /* equal on routers that agree */
	uint64_t graph_digest; /* of the routers and links alone */
	uint64_t local_digest; /* with our own links' addresses */
	uint64_t compute_ns;
};

struct model_options {
	unsigned int methods;
	enum gadag_method gadag;
	const char *root; /* or empty */
	bool root_must_exist;
	bool ids_are_names; /* an ID is an address only if its router advertises it */
};

/* Takes @areas over, also when it fails. The model then has its digests, and no tables yet. */
struct model *model_new(struct areas *areas, struct error *err);
int model_plan(struct model *model, const struct model_options *options, struct error *err);
void model_free(struct model *model);

/* These return NULL if there is none. */
const struct model_prefix *model_find(const struct model *model, const struct prefix *prefix);
const struct origin *model_origin(const struct model *model, uint64_t id);
const struct destination *model_destination(const struct planned_area *planned,
					    const struct prefix *prefix);
/* The target of @other that has the same owners, or NONE. */
uint32_t model_same_target(const struct planned_area *planned, uint32_t target,
			   const struct planned_area *other);
/*
 * Where @model has the routes of @family that @planned, of another model, has; or NULL. An area
 * splits by family, and so changes its name, whenever OSPFv2 and v3 are a moment apart.
 */
const struct planned_area *model_same_area(const struct model *model,
					   const struct planned_area *planned, enum family family);
bool model_covers(const struct model *model, const struct prefix *prefix);
bool model_covers_host(const struct model *model, const struct addr *addr);
/* Whether it has a prefix that is longer than @prefix, and within it. */
bool model_has_inner(const struct model *model, const struct prefix *prefix);

static inline bool model_has_family(const struct model *model, enum family family)
{
	uint32_t count = model ? model->prefixes.count : 0;

	return count &&
	       addr_family(&model->prefixes.at[family == IPV6 ? count - 1 : 0].prefix.addr) ==
		       family;
}

static inline const struct route *model_route(const struct model *model,
					      const struct area_target *target)
{
	return &model->planned[target->area].table.routes[target->target];
}

static inline uint32_t model_router_id(const struct model *model)
{
	return model->areas.at[0].topo.nodes.at[model->areas.at[0].self].id;
}
