// SPDX-License-Identifier: BSD-2-Clause
/*
 * A router's blue and red hops, and its MRT repairs. This is where the trees, which know only
 * nodes and arcs, meet real neighbours across LANs (RFC 7811, 7) and the island's border.
 */
#include "internal.h"

static uint32_t degree(const struct work *work)
{
	const uint32_t *first = work->topo->first_arc + work->table->router;

	return first[1] - first[0];
}

static const struct view *own_view(const struct work *work)
{
	return &work->views[degree(work)];
}

static uint32_t own_island(const struct work *work)
{
	return work->plan->nodes[work->table->router].island;
}

/* NULL unless the LAN is in the island. */
static const struct view *lan_view(const struct work *work, uint32_t lan)
{
	for (uint32_t i = 0; lan != NONE && i < degree(work); i++)
		if (work->views[i].plan && work->views[i].self == lan)
			return &work->views[i];
	return NULL;
}

/* The hop over the router's own @link, and the neighbour's arc @far; or NONE. */
static uint32_t hop_over(const struct work *work, uint32_t link, const struct arc *far)
{
	const struct hop *hops = work->table->hops.at;
	uint32_t hop = first_hop_to(work, far->to);

	while (hop != NONE && (hops[hop].link != link || hops[hop].far_link != far->link))
		hop = work->twins[hop];
	return hop;
}

static hopset with_hop(struct work *work, hopset hops, uint32_t hop)
{
	return hop == NONE ? hops : hopset_union(work, hops, hopset_of(work, hop));
}

/* Section 7.1: beyond a LAN, the next hop is the LAN's own next hop. */
static hopset resolve_lans(struct work *work, hopset arcs, const struct proxy *proxy,
			   enum colour colour)
{
	const struct topology *topo = work->topo;
	const struct table *table = work->table;
	hopset hops = 0;

	hop_each(index, table, arcs) {
		const struct arc *arc = &topo->arcs[topo->first_arc[table->router] + index];
		const struct arc *across = &topo->arcs[topo->first_arc[arc->to]];
		const struct view *lan = lan_view(work, arc->to);
		hopset beyond = lan ? proxy_hops(lan, proxy, colour) : 0;

		if (!lan)
			hops = with_hop(work, hops, hop_over(work, arc->link, arc));
		hop_each(far, table, beyond)
			hops = with_hop(work, hops, hop_over(work, arc->link, &across[far]));
	}
	return hops;
}

hopset direct_hops(struct work *work, uint32_t neighbour, uint32_t except, bool across_lans)
{
	uint32_t cheapest = NONE;
	hopset hops = 0;

	for (uint32_t index = first_hop_to(work, neighbour); index != NONE;
	     index = work->twins[index]) {
		const struct hop *hop = &work->table->hops.at[index];

		if (hop->link == except || hop->metric > cheapest ||
		    (hop->lan != NONE && !across_lans) || !may_repair_over(work->topo, hop))
			continue;
		cheapest = hop->metric;
		hops = with_hop(work, hops, index);
	}
	return hops;
}

/* Returns whether the router is on a LAN. If it is not, its hops are numbered as its arcs are. */
static bool make_views(struct work *work)
{
	const struct topology *topo = work->topo;
	uint32_t router = work->table->router, count = 0;
	bool on_lan = false;

	if (!ARENA_NEW(&work->arena, work->views, degree(work) + 1))
		return false;
	view_make(work, &work->views[degree(work)], router);
	arc_each(arc, topo, router) {
		if (!topo->nodes.at[arc->to].lan)
			continue;
		on_lan = true;
		if (work->plan->arcs[arc - topo->arcs] && !lan_view(work, arc->to))
			view_make(work, &work->views[count++], arc->to);
	}
	return on_lan;
}

void find_colours(struct work *work)
{
	bool on_lan = own_island(work) != NONE && make_views(work);

	if (!work->views || work->arena.failed)
		return;
	for (uint32_t target = 0; target < work->topo->target_count; target++) {
		struct route *route = &work->table->routes[target];
		struct proxy proxy = target_proxy(work->plan, own_island(work), target);

		if (!route->primary || proxy.at[BLUE].router == NONE)
			continue;
		for (enum colour colour = BLUE; colour < COLOURS; colour++) {
			const struct attachment *end = proxy_end(&proxy, colour);
			hopset hops = proxy_hops(own_view(work), &proxy, colour);

			route->exit[colour] = end->router == work->table->router;
			if (route->exit[colour])
				hops = direct_hops(work, end->exit, NONE, true);
			else if (on_lan)
				hops = resolve_lans(work, hops, &proxy, colour);
			route->colour[colour] = hops;
		}
	}
}

void find_tree_ends(struct work *work)
{
	const struct topology *topo = work->topo;
	struct table *table = work->table;

	table->ends = calloc(topo->target_count - topo->nodes.count + 1, sizeof(*table->ends));
	work->arena.failed |= !table->ends;
	for (uint32_t target = topo->nodes.count; table->ends && target < topo->target_count;
	     target++) {
		struct tree_end *ends = table->ends[target - topo->nodes.count];
		const struct view *lan = NULL;
		struct proxy proxy;

		ends[BLUE].router = ends[RED].router = NONE;
		if (!table->routes[target].colour[BLUE] && !table->routes[target].colour[RED])
			continue;
		proxy = target_proxy(work->plan, own_island(work), target);
		if (own_view(work)->order_proxy[proxy_end(&proxy, BLUE)->router] ==
		    own_view(work)->order_proxy[proxy_end(&proxy, RED)->router])
			lan = lan_view(work, own_view(work)->order_proxy[proxy.at[BLUE].router]);
		for (enum colour colour = BLUE; colour < COLOURS; colour++)
			ends[colour] = (struct tree_end){
				proxy_end(&proxy, colour)->router,
				proxy_end(&proxy, colour)->exit,
				proxy_tree(own_view(work), &proxy, colour),
				proxy_tree(lan ? lan : own_view(work), &proxy, colour),
			};
	}
}

/* A node that may fail next to this router: a neighbour, or a LAN. */
struct hazard {
	uint32_t node; /* or NONE */
	bool inside; /* no path from a loop-free island neighbour crosses it */
	bool others_repair; /* a swerve router outside the island would see it fail too */
	const uint64_t *distance; /* towards it, unless it is inside or there is no exit */
	uint64_t *onward; /* from it to each target, if it is not on a primary hop */
};

/* Of the hops @all of a colour, those that survive the loss of a primary hop's link. */
struct survivors {
	hopset all, left;
	bool same_neighbour;
};

/* Of one primary hop. */
struct hazards {
	struct hazard via, lan;
	struct survivors last[COLOURS]; /* most routes have the same hops as the one before */
};

static bool repairs_outside(const struct work *work, uint32_t index, uint32_t failed)
{
	const struct node *node = &work->topo->nodes.at[index];

	return index != failed && !node->lan && !node->plain && !node->overload &&
	       work->plan->nodes[index].island != own_island(work);
}

static void assess(struct work *work, struct hazard *hazard, uint32_t node)
{
	const struct topology *topo = work->topo;
	uint64_t *scratch = NULL;

	hazard->node = node;
	if (node == NONE)
		return;
	hazard->inside =
		work->plan->nodes[node].island == own_island(work) && !topo->nodes.at[node].lan;
	if (hazard->inside || !work->plan->islands.at[own_island(work)].proxies)
		return;
	arc_each(arc, topo, node) {
		hazard->others_repair |= repairs_outside(work, arc->to, node);
		if (topo->nodes.at[arc->to].lan)
			arc_each(across, topo, arc->to)
				hazard->others_repair |= repairs_outside(work, across->to, node);
	}
	if (work->plan->rows[true] || ARENA_SCRATCH(&work->arena, scratch, topo->nodes.count))
		hazard->distance = distances_of(work, SPF_TOWARDS(node), scratch);
}

/* One primary hop of one route, while its colour is chosen. */
struct trial {
	struct work *work;
	uint32_t target;
	const struct route *route;
	const struct hop *hop;
	struct proxy proxy;
	unsigned int loop_free; /* colours */
};

/*
 * The colours that avoid @hazard. Beyond an exit the packet has no colour, so another island may
 * repair it again and send it back; such a colour is struck out unless its exit is downstream.
 */
static unsigned int avoiding(struct trial *trial, const struct hazard *hazard)
{
	const struct work *work = trial->work;
	const struct view *view = own_view(work), *lan = lan_view(work, trial->hop->lan);
	uint64_t onward = hazard->onward ? hazard->onward[trial->target] :
					   trial->route->distance - trial->hop->metric;
	unsigned int safe = EITHER;

	if (work->plan->nodes[hazard->node].island == own_island(work)) {
		safe = proxy_avoiding(view, &trial->proxy, hazard->node);
		/* All paths cross the LAN, and part only beyond it. */
		if (!safe && lan && lan->self != hazard->node)
			safe = proxy_avoiding(lan, &trial->proxy, hazard->node);
	}
	for (enum colour colour = BLUE; hazard->distance && colour < COLOURS; colour++) {
		const struct attachment *end = proxy_end(&trial->proxy, colour);

		if (end->exit == NONE || bypasses(end->beyond, hazard->distance[end->exit], onward))
			continue;
		safe &= ~ONLY(colour);
		if (hazard->others_repair && end->beyond >= trial->route->distance)
			trial->loop_free &= ~ONLY(colour);
	}
	return safe;
}

static void find_survivors(const struct trial *trial, hopset all, struct survivors *found)
{
	const struct table *table = trial->work->table;
	bool pruned = false;

	*found = (struct survivors){ .all = all };
	hop_each(index, table, all) {
		pruned |= table->hops.at[index].link == trial->hop->link;
		found->same_neighbour |= table->hops.at[index].via == trial->hop->via;
	}
	if (!pruned) {
		found->left = all;
		return;
	}
	hop_each(index, table, all)
		if (table->hops.at[index].link != trial->hop->link)
			found->left = hopset_union(trial->work, found->left,
						   hopset_of(trial->work, index));
}

static bool is_cut_link(const struct work *work, const struct hop *hop)
{
	const struct topology *topo = work->topo;
	const unsigned int both = ARC_OUTGOING | ARC_INCOMING;

	arc_each(arc, topo, work->table->router)
		if (arc->link == hop->link)
			return (work->plan->arcs[arc - topo->arcs] & both) == both;
	return false;
}

/* Section 5.8: a parallel bridge ("cut-link") needs no colour. */
void use_parallel_link(struct work *work, const struct route *route, struct repair *repair)
{
	const struct hop *primary = &work->table->hops.at[repair->primary];
	hopset hops = direct_hops(work, primary->via, primary->link, true);

	if (!hops)
		return;
	repair->hops = hops;
	repair->tunnel = NONE;
	repair->protects = PROTECTS_LINK;
	repair->kind = hopset_has(work->sets, route->primary, hopset_next(work->sets, hops, 0)) ?
			       KIND_ECMP :
			       KIND_LFA;
}

static void choose_colour(struct trial *trial, struct hazards *hazards, struct repair *repair)
{
	unsigned int around_lan = trial->hop->lan == NONE ? EITHER : avoiding(trial, &hazards->lan);
	unsigned int around_via = avoiding(trial, &hazards->via), best = 0;
	const struct view *view = own_view(trial->work);

	for (enum colour colour = BLUE; colour < COLOURS; colour++) {
		uint32_t end = view->order_proxy[proxy_end(&trial->proxy, colour)->router];
		struct survivors *hops = &hazards->last[colour];
		bool node = around_via & ONLY(colour);
		unsigned int score;

		if (hops->all != trial->route->colour[colour])
			find_survivors(trial, trial->route->colour[colour], hops);
		/* Section 7.2: a dead LAN is what the carrier shows, so it counts most. */
		score = 1 + 16 * !!(around_lan & ONLY(colour)) + 8 * node +
			4 * !hops->same_neighbour +
			2 * (view->along[colour].distance[end] <
			     view->along[!colour].distance[end]);

		if (!(trial->loop_free & ONLY(colour)))
			continue;
		if (node && trial->hop->lan != NONE)
			repair->around_neighbour = colour;
		if (!hops->left || score <= best)
			continue;
		best = score;
		repair->kind = KIND_BLUE + colour;
		repair->hops = hops->left;
		repair->protects = node ? PROTECTS_NODE : PROTECTS_LINK;
		repair->spare = trial->loop_free & ONLY(!colour) ? !colour : NO_COLOUR;
	}
	if (!around_via && (trial->hop->lan == NONE || !around_lan) &&
	    is_cut_link(trial->work, trial->hop))
		use_parallel_link(trial->work, trial->route, repair);
}

void choose_mrt_repairs(struct work *work)
{
	struct table *table = work->table;
	struct hazards *hazards;

	if (!work->views || !ARENA_NEW(&work->arena, hazards, table->hops.count))
		return;
	for (uint32_t hop = 0; hop < table->hops.count; hop++) {
		assess(work, &hazards[hop].via, table->hops.at[hop].via);
		if (hop && hazards[hop - 1].lan.node == table->hops.at[hop].lan)
			hazards[hop].lan = hazards[hop - 1].lan;
		else
			assess(work, &hazards[hop].lan, table->hops.at[hop].lan);
	}
	for (uint32_t target = 0; !work->arena.failed && target < work->topo->target_count;
	     target++) {
		struct trial trial = { .work = work,
				       .target = target,
				       .route = &table->routes[target],
				       .proxy =
					       target_proxy(work->plan, own_island(work), target) };

		repair_each(repair, table, trial.route) {
			trial.hop = &table->hops.at[repair->primary];
			trial.loop_free = EITHER;
			if (trial.proxy.at[BLUE].router != NONE)
				choose_colour(&trial, &hazards[repair->primary], repair);
		}
	}
}

static void assess_aside(struct work *work, struct hazard *hazard, uint32_t node)
{
	assess(work, hazard, node);
	if (!hazard->distance || !ARENA_NEW(&work->arena, hazard->onward, work->topo->target_count))
		return;
	spf(work->topo, &work->heap, SPF_FROM(node), hazard->onward);
	spf_reach_targets(work->topo, hazard->onward);
}

/* Figure 25 holds for any failed node, so a hop that is not primary has its colour too. */
void choose_standby_colours(struct work *work, uint32_t hop)
{
	struct table *table = work->table;
	struct hazards hazards = {};

	assess_aside(work, &hazards.via, table->hops.at[hop].via);
	assess_aside(work, &hazards.lan, table->hops.at[hop].lan);
	for (uint32_t target = 0; !work->arena.failed && target < work->topo->target_count;
	     target++) {
		struct repair repair = { .primary = (uint16_t)hop,
					 .spare = NO_COLOUR,
					 .around_neighbour = NO_COLOUR };
		struct standby *standby = standby_of(table, target, hop);
		struct trial trial = { work,
				       target,
				       &table->routes[target],
				       &table->hops.at[hop],
				       target_proxy(work->plan, own_island(work), target),
				       EITHER };

		if (!trial.route->primary || trial.proxy.at[BLUE].router == NONE)
			continue;
		choose_colour(&trial, &hazards, &repair);
		if (!kind_is_colour(repair.kind))
			continue;
		standby->colour = repair.kind - KIND_BLUE;
		standby->spare = repair.spare;
		standby->protects = repair.protects;
		if (repair.protects != PROTECTS_NODE)
			standby->around_neighbour = repair.around_neighbour;
	}
}
