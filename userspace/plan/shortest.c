// SPDX-License-Identifier: BSD-2-Clause
/* Puts TI-LFA's ways into a router's table, in place of the repairs of the other methods. */
#include "tilfa.h"

/* Which search a way is from. */
enum round {
	ROUND_BEST,
	ROUND_ONE_LABEL, /* for the targets whose best way is a chain */
	ROUND_TUNNEL, /* for those whose way has had to keep to routers that run swerve */
	ROUND_SECOND, /* for those whose way cannot avoid the neighbour too */
};

/* Of the way that a repair has been made from. */
struct merit {
	uint64_t cost; /* 0 if there is none */
	unsigned int avoids;
	uint32_t srlg;
};

struct shortening {
	struct tilfa tilfa;
	struct work *work;
	enum round round;
	uint32_t hop;
	struct merit *merits; /* beside table->repairs */
	struct target_list *by_hop, chained, untunnelled, seconds;
};

static struct repair *repair_of(const struct shortening *s, uint32_t target)
{
	repair_each(repair, s->work->table, &s->work->table->routes[target])
		if (repair->primary == s->hop)
			return repair;
	__builtin_unreachable();
}

/* Whether @hop is an alternate that is as good as the way, which has no segment. */
static bool is_equal_alternate(const struct shortening *s, const struct tilfa_way *way,
			       const struct choice *alternate, uint32_t index)
{
	const struct table *table = s->work->table;
	const struct hop *hop = &table->hops.at[index];
	uint64_t onward = way->cost - hop->metric;

	return alternate->cost == way->cost && alternate->tunnel == NONE &&
	       hopset_has(&table->sets, alternate->hops, index) &&
	       hazards_spare_route(&s->tilfa.hazards, hop->via, onward) &&
	       (onward < table->routes[way->target].distance ||
		others_spare_route(&s->tilfa.hazards, hop->via, onward));
}

/* The same for a final way to the neighbour, such as a spine's to a leaf by any other leaf. */
static bool is_equal_way_to_neighbour(struct shortening *s, const struct tilfa_way *way,
				      const struct hop *hop)
{
	const struct row *row = distances_towards(&s->tilfa.distances, way->end);
	uint64_t onward =
		row->distance[hop->via] + owner_metric(s->work->topo, way->target, way->end);

	return !row->strays[hop->via] && hop->metric + onward == way->cost &&
	       hazards_spare_route(&s->tilfa.hazards, hop->via, onward);
}

/* Whether the way may begin with this hop as well, at the same cost. */
static bool is_equal_start(struct shortening *s, const struct tilfa_way *way,
			   const struct choice *alternate, uint32_t index)
{
	const struct table *table = s->work->table;
	const struct hop *hop = &table->hops.at[index], *first = &table->hops.at[way->first_hop];

	if (!hazards_spare_hop(&s->tilfa.hazards, hop) || !may_repair_over(s->work->topo, hop) ||
	    ((way->segments || way->final) && way->tunnel == NONE &&
	     !hop_takes_labels(s->work->plan, table->router, hop)))
		return false;
	if (hop->via == first->via)
		return hop->metric == first->metric;
	if (way->segments)
		return false;
	if (!way->final)
		return is_equal_alternate(s, way, alternate, index);
	return way->end == s->tilfa.hop->via && is_equal_way_to_neighbour(s, way, hop);
}

static hopset add_if_equal(struct shortening *s, const struct tilfa_way *way,
			   const struct choice *alternate, hopset hops, uint32_t index)
{
	return index != way->first_hop && is_equal_start(s, way, alternate, index) ?
		       hopset_union(s->work, hops, hopset_of(s->work, index)) :
		       hops;
}

/* A LAN gives hundreds of hops, so only those are tried that is_equal_start() could accept. */
static hopset first_hops(struct shortening *s, const struct tilfa_way *way,
			 const struct choice *alternate)
{
	const struct table *table = s->work->table;
	hopset hops = hopset_of(s->work, way->first_hop);

	for (uint32_t hop = first_hop_to(s->work, table->hops.at[way->first_hop].via); hop != NONE;
	     hop = s->work->twins[hop])
		hops = add_if_equal(s, way, alternate, hops, hop);
	if (way->segments)
		return hops;
	if (!way->final) {
		hop_each(hop, table, alternate->hops)
			hops = add_if_equal(s, way, alternate, hops, hop);
	} else if (way->end == s->tilfa.hop->via) {
		for (uint32_t hop = hazards_next_hop(&s->tilfa.hazards, &table->hops, 0);
		     hop != NONE; hop = hazards_next_hop(&s->tilfa.hazards, &table->hops, hop + 1))
			hops = add_if_equal(s, way, alternate, hops, hop);
	}
	return hops;
}

/* A way that an older method has a name for goes by that name, if that method is wanted. */
static enum repair_kind kind_of(const struct shortening *s, const struct tilfa_way *way)
{
	const struct table *table = s->work->table;
	unsigned int methods = s->work->plan->options.methods;
	bool parallel = table->hops.at[way->first_hop].via == s->tilfa.hop->via;

	if (way->tunnel != NONE)
		return methods & METHOD_RLFA && !way->final ? KIND_RLFA : KIND_TILFA;
	if (way->segments || way->final || !(methods & METHOD_LFA || parallel))
		return KIND_TILFA;
	return way->cost == table->routes[way->target].distance ? KIND_ECMP : KIND_LFA;
}

/* It keeps the colours that stand behind @old. */
static struct repair repair_from(struct shortening *s, const struct tilfa_way *way,
				 const struct repair *old)
{
	struct repair repair = *old;
	bool around = way->avoids & AVOIDS_NEIGHBOUR;

	repair.kind = kind_of(s, way);
	repair.protects = around ? PROTECTS_NODE : PROTECTS_LINK;
	repair.hops = first_hops(s, way, &s->work->choices[old - s->work->table->repairs.at]);
	repair.tunnel = way->tunnel;
	repair.segments = repair.kind == KIND_TILFA ? way->segments : 0;
	repair.final = way->final;
	repair.avoids_srlgs |= !!(way->avoids & AVOIDS_SRLGS);
	repair.owner = way->end;
	if (kind_is_colour(old->kind))
		repair.spare = old->kind - KIND_BLUE;
	if (around)
		repair.around_neighbour = NO_COLOUR;
	return repair;
}

/* Only a way with one label, or from a search that was cut short, can be worse than @old. */
static bool is_worth_taking(const struct shortening *s, const struct tilfa_way *way,
			    const struct repair *old)
{
	const struct choice *alternate = &s->work->choices[old - s->work->table->repairs.at];
	enum protection protects = way->avoids & AVOIDS_NEIGHBOUR ? PROTECTS_NODE : PROTECTS_LINK;
	bool is_alternate = old->kind == KIND_ECMP || old->kind == KIND_LFA;

	if (way->saves_ttl)
		return true;
	if (s->tilfa.hazards.srlgs.count &&
	    (way->avoids & (AVOIDS_SRLGS | AVOIDS_SOME_SRLG) || !kind_is_colour(old->kind)))
		return true;
	if (s->tilfa.hop->lan != NONE && s->tilfa.mode == REROUTE_BY_CHAINS && way->tunnel == NONE)
		return true;
	if (protects != old->protects)
		return protects > old->protects;
	if (way->tunnel != NONE)
		return old->kind == KIND_RLFA;
	if (old->kind && !(way->avoids & AVOIDS_LAN))
		return false;
	return !is_alternate || !alternate->hops || way->cost < alternate->cost ||
	       (way->cost == alternate->cost && !way->segments && !way->final);
}

static struct substitutes *substitutes_of(const struct shortening *s, const struct repair *repair)
{
	const struct table *table = s->work->table;

	return table->substitutes ? &table->substitutes[repair - table->repairs.at] : NULL;
}

static void note_carrying(struct shortening *s, const struct tilfa_way *way, struct repair *repair)
{
	struct tilfa_way carrying = *way;

	if (!way->carrying || way->tunnel != NONE)
		return;
	carrying.segments = way->carrying;
	carrying.final = false;
	substitutes_of(s, repair)->carrying = repair_from(s, &carrying, repair);
}

static void take_best(struct shortening *s, const struct tilfa_way *way, struct repair *repair)
{
	const struct table *table = s->work->table;
	bool *failed = tilfa_failed(&s->tilfa);

	note_carrying(s, way, repair);
	if (!is_worth_taking(s, way, repair))
		return;
	repair->avoids_srlgs = false;
	*repair = repair_from(s, way, repair);
	s->merits[repair - table->repairs.at] = (struct merit){ way->cost, way->avoids, way->srlg };
	if (way->segments && !single_segment(s->work->plan, &table->lists, way->segments))
		*failed |= !vec_add(&s->chained.targets, way->target);
	if (way->tunnel == NONE && s->tilfa.tunnels && s->work->plan->partial)
		*failed |= !vec_add(&s->untunnelled.targets, way->target);
}

static bool avoids_the_same(const struct tilfa_way *way, const struct merit *best)
{
	return way->avoids == best->avoids && way->srlg == best->srlg;
}

static void take_one_label(struct shortening *s, const struct tilfa_way *way, struct repair *repair)
{
	const struct merit *best = &s->merits[repair - s->work->table->repairs.at];
	struct substitutes *substitutes = substitutes_of(s, repair);

	if (avoids_the_same(way, best) && way->cost == best->cost &&
	    segment_count(&s->work->table->lists, way->segments) <=
		    segment_count(&s->work->table->lists, repair->segments))
		*repair = repair_from(s, way, repair);
	else if (substitutes && avoids_the_same(way, best))
		substitutes->one_label = repair_from(s, way, repair);
}

static void take_tunnel(struct shortening *s, const struct tilfa_way *way, struct repair *repair)
{
	struct table *table = s->work->table;
	struct merit *best = &s->merits[repair - table->repairs.at];

	if (way->tunnel == NONE || !avoids_the_same(way, best) || way->cost >= best->cost)
		return;
	best->cost = way->cost;
	if (vec_add(&table->tunnels, repair_from(s, way, repair)))
		repair->shorter_tunnel = table->tunnels.count;
	else
		*tilfa_failed(&s->tilfa) = true;
}

/* The second is what is taken when the neighbour dies, so it must be the one that avoids that. */
static void take_second(struct shortening *s, const struct tilfa_way *way, struct repair *repair)
{
	struct table *table = s->work->table;
	struct second_repair second = { repair_from(s, way, repair), way->witness };

	if (repair->second || (s->round == ROUND_SECOND && repair->protects == PROTECTS_NODE))
		return;
	if (repair->protects > second.repair.protects) {
		second = (struct second_repair){ *repair,
						 tilfa_other_witness(&s->tilfa, way->srlg) };
		if (second.witness == NONE)
			return;
		*repair = repair_from(s, way, repair);
		s->merits[repair - table->repairs.at] =
			(struct merit){ way->cost, way->avoids, way->srlg };
		if (table->substitutes)
			substitutes_of(s, repair)->carrying = (struct repair){};
	}
	repair->avoids_srlgs |= !!(way->avoids & AVOIDS_OTHER_SRLGS);
	if (vec_add(&table->seconds, second))
		repair->second = table->seconds.count;
	else
		*tilfa_failed(&s->tilfa) = true;
}

static void take_way(struct tilfa *tilfa, const struct tilfa_way *way)
{
	static void (*const takers[])(struct shortening *, const struct tilfa_way *,
				      struct repair *) = {
		[ROUND_BEST] = take_best,
		[ROUND_ONE_LABEL] = take_one_label,
		[ROUND_TUNNEL] = take_tunnel,
		[ROUND_SECOND] = take_second,
	};
	struct shortening *s = CONTAINER_OF(tilfa, struct shortening, tilfa);

	takers[way->witness == NONE ? s->round : ROUND_SECOND](s, way, repair_of(s, way->target));
}

static void begin_round(struct shortening *s, enum round round)
{
	bool chains = round != ROUND_ONE_LABEL && s->work->plan->labels == LABELS_FOR_CHAINS;

	s->round = round;
	s->tilfa.mode = round == ROUND_TUNNEL ? REROUTE_BY_TUNNEL :
			chains		      ? REROUTE_BY_CHAINS :
						REROUTE_BY_ONE_LABEL;
	s->tilfa.carrying = round == ROUND_BEST && s->work->table->substitutes;
	s->tilfa.tunnels = round != ROUND_ONE_LABEL && !s->work->plan->options.without_tunnels;
}

static void shorten_hop(struct shortening *s)
{
	const struct hop *hop = &s->work->table->hops.at[s->hop];

	/* With no label, tunnel or group, a way is only an alternate, and those are known. */
	if (!s->work->plan->labels && !s->work->plan->partial && !hop_has_srlg(s->work->topo, hop))
		return;
	s->chained.targets.count = s->untunnelled.targets.count = 0;
	begin_round(s, ROUND_BEST);
	tilfa_repair(&s->tilfa, hop, &s->by_hop[s->hop], &s->seconds);
	begin_round(s, ROUND_ONE_LABEL);
	tilfa_repair(&s->tilfa, hop, &s->chained, NULL);
	begin_round(s, ROUND_TUNNEL);
	tilfa_repair(&s->tilfa, hop, &s->untunnelled, NULL);
	begin_round(s, ROUND_SECOND);
	tilfa_repair_second(&s->tilfa, hop, &s->seconds);
}

static bool leaves_island(const struct shortening *s, uint32_t target, enum colour colour)
{
	const struct plan *plan = s->work->plan;
	struct proxy proxy = target_proxy(plan, plan->nodes[s->tilfa.self].island, target);

	return proxy_end(&proxy, colour)->exit != NONE;
}

/*
 * The other methods know nothing of shared risks. A packet that they leave unmarked could meet the
 * group again, and be sent back. So only a colour that stays in the island is kept.
 */
static void keep_only_trees(struct shortening *s, uint32_t target, struct repair *repair)
{
	unsigned int colour = kind_is_colour(repair->kind) ? repair->kind - KIND_BLUE : NO_COLOUR;

	if (repair->spare != NO_COLOUR && leaves_island(s, target, repair->spare))
		repair->spare = NO_COLOUR;
	if (repair->around_neighbour != NO_COLOUR &&
	    leaves_island(s, target, repair->around_neighbour))
		repair->around_neighbour = NO_COLOUR;
	if (colour != NO_COLOUR && !leaves_island(s, target, colour))
		return;
	repair->kind = KIND_NONE;
	repair->protects = PROTECTS_NONE;
	repair->hops = 0;
	repair->tunnel = NONE;
	use_parallel_link(s->work, &s->work->table->routes[target], repair);
}

/* Nothing is better than an equal-cost path around the neighbour, and in a fabric most have one. */
static void list_targets(struct shortening *s)
{
	const struct topology *topo = s->work->topo;
	struct table *table = s->work->table;

	for (uint32_t target = 0; target < topo->target_count; target++)
		repair_each(repair, table, &table->routes[target]) {
			if (hop_has_srlg(topo, &table->hops.at[repair->primary]))
				keep_only_trees(s, target, repair);
			if (table->substitutes)
				substitutes_of(s, repair)->classic = *repair;
			if (repair->kind != KIND_ECMP || repair->protects != PROTECTS_NODE)
				*tilfa_failed(&s->tilfa) |=
					!vec_add(&s->by_hop[repair->primary].targets, target);
			else
				s->merits[repair - table->repairs.at].cost =
					table->routes[target].distance;
		}
}

/* Whether the neighbour's own paths are clear of the groups that the hop is in. */
static bool parallel_is_clear(struct shortening *s, const struct hop *hop, uint32_t target)
{
	if (!hop_has_srlg(s->work->topo, hop))
		return true;
	hazards_list_srlgs(&s->tilfa.hazards, hop);
	hazards_choose(&s->tilfa.hazards, hop, AVOIDS_LINK | AVOIDS_SRLGS, NONE);
	hazards_aim(&s->tilfa.hazards, target);
	return owner_metric(s->work->topo, target, hop->via) != NONE ||
	       hazards_spare_route(&s->tilfa.hazards, hop->via,
				   s->work->table->routes[target].distance - hop->metric);
}

/* A live neighbour need not be avoided. So a parallel link comes first, unless it is dearer. */
static void prefer_parallel_link(struct shortening *s, uint32_t target, struct repair *repair)
{
	const struct table *table = s->work->table;
	const struct hop *hop = &table->hops.at[repair->primary];
	const struct choice *alternate = &s->work->choices[repair - table->repairs.at];
	uint64_t cost = s->merits[repair - table->repairs.at].cost;
	hopset parallel = table->parallels[repair->primary];

	if (!parallel || (repair->hops == parallel && !repair->segments))
		return;
	if (!cost)
		cost = repair->hops == alternate->hops ? alternate->cost : UNREACHABLE;
	repair->parallel_first =
		table->routes[target].distance - hop->metric +
				table->hops.at[hopset_next(&table->sets, parallel, 0)].metric <=
			cost &&
		parallel_is_clear(s, hop, target);
}

/* Without their own methods, the alternates and tunnels that have stayed go by TI-LFA's name. */
static void rename_repair(struct shortening *s, struct repair *repair)
{
	struct table *table = s->work->table;
	unsigned int methods = s->work->plan->options.methods;

	if (repair->kind == KIND_RLFA && !(methods & METHOD_RLFA)) {
		repair->kind = KIND_TILFA;
		repair->segments =
			intern_add(&table->lists, &(struct segment){ repair->tunnel, NONE, NONE },
				   sizeof(struct segment));
		*tilfa_failed(&s->tilfa) |= repair->segments == NONE;
	} else if ((repair->kind == KIND_ECMP || repair->kind == KIND_LFA) &&
		   !(methods & METHOD_LFA) && !starts_at_neighbour(table, repair)) {
		repair->kind = KIND_TILFA;
	}
}

static void shorten_all(struct shortening *s)
{
	struct table *table = s->work->table;

	/* A LAN keeps its carrier when the neighbour dies, so it does not show that that lives. */
	vec_each(hop, &table->hops)
		table->parallels[hop - table->hops.at] =
			direct_hops(s->work, hop->via, hop->link, false);
	list_targets(s);
	for (s->hop = 0; s->hop < table->hops.count && !*tilfa_failed(&s->tilfa); s->hop++)
		shorten_hop(s);
	for (uint32_t target = 0; target < s->work->topo->target_count && !*tilfa_failed(&s->tilfa);
	     target++)
		repair_each(repair, table, &table->routes[target]) {
			prefer_parallel_link(s, target, repair);
			rename_repair(s, repair);
		}
}

void choose_shortest_repairs(struct work *work)
{
	struct table *table = work->table;
	struct shortening s = {
		.tilfa = { .self = table->router, .hops = &table->hops, .found = take_way },
		.work = work
	};

	table->parallels = calloc(table->hops.count + 1, sizeof(*table->parallels));
	if (work->live)
		table->substitutes = calloc(table->repairs.count + 1, sizeof(*table->substitutes));
	ARENA_NEW(&work->arena, s.merits, table->repairs.count);
	ARENA_NEW(&work->arena, s.by_hop, table->hops.count);
	work->arena.failed |= !table->parallels || (work->live && !table->substitutes);
	if (tilfa_init(&s.tilfa, work->plan, &table->lists, false) && !work->arena.failed)
		shorten_all(&s);
	work->arena.failed |= *tilfa_failed(&s.tilfa);
	for (uint32_t hop = 0; s.by_hop && hop < table->hops.count; hop++)
		vec_free(&s.by_hop[hop].targets);
	vec_free(&s.chained.targets);
	vec_free(&s.untunnelled.targets);
	vec_free(&s.seconds.targets);
	tilfa_free(&s.tilfa);
}
