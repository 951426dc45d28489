// SPDX-License-Identifier: BSD-2-Clause
#include "core/agreement.h"

/* A live topology that stays different on one router must not keep all on trees that go stale. */
#define PATIENCE_NS (30 * NS_PER_S)

/* A dispute that has lasted this long with no news is not about to be settled. */
#define QUIET_NS (2 * NS_PER_S)
#define CHAINS_PATIENCE_NS (3 * NS_PER_S)

void agreement_free(struct agreement *a)
{
	peers_free(&a->peers);
	generations_free(&a->generations);
}

static const struct model *newest_of(const struct agreement *a)
{
	return a->pending ? a->pending : a->model;
}

static void add_members(slot_set members, const struct model *model)
{
	for (uint32_t i = 0; model && i < model->areas.count; i++) {
		const struct planned_area *planned = &model->planned[i];

		for (uint32_t hop = 0; hop < planned->table.hops.count; hop++)
			if (planned->slot_of_hop[hop] != NO_SLOT &&
			    is_meant_to_run_swerve(planned->area, planned->table.hops.at[hop].via))
				slots_add(members, planned->slot_of_hop[hop]);
	}
}

/* An area keeps its trees, by its name. A new one has none but its own. */
static void hand_on_trees(struct agreement *a, const struct model *model, uint64_t now)
{
	struct trees before[MAX_AREAS];
	uint32_t count = a->model ? a->model->areas.count : 0;
	bool waiting = false;

	memcpy(before, a->trees, count * sizeof(before[0]));
	for (uint32_t j = 0; j < count; j++)
		waiting |= before[j].model != a->model;
	if (!waiting)
		a->patience_ends_ns = a->waits_for_ever ? NEVER : now + PATIENCE_NS;
	for (uint32_t i = 0; i < model->areas.count; i++) {
		a->trees[i] = (struct trees){ .model = model,
					      .planned = &model->planned[i],
					      .generation = NO_GENERATION,
					      .own_generation = NO_GENERATION,
					      .own_chains = NO_GENERATION,
					      .chains = NO_GENERATION,
					      .chains_lapse_ns = NEVER };
		for (uint32_t j = 0; j < count; j++) {
			if (strcmp(a->model->areas.at[j].name, model->areas.at[i].name) != 0)
				continue;
			if (before[j].planned->numbering.digest !=
			    model->planned[i].numbering.digest)
				a->trees[i] = before[j];
			a->trees[i].chains_digest = before[j].chains_digest;
		}
	}
	a->quiet_ns = now + QUIET_NS;
	a->trees_revision++;
}

static bool is_agreed(const struct agreement *a, const struct planned_area *planned)
{
	uint8_t index = generation_of(&a->generations, planned);

	return index == NO_GENERATION ? !planned->numbering.count :
					generation_is_agreed(&a->generations.at[index]);
}

/* Labels come back only when the router that was old has its neighbours' bases, and they its. */
static void choose_marks(struct agreement *a)
{
	bool bare = rumoured_old_router(&a->rumours);

	for (uint32_t i = 0; a->bare_colours && i < a->model->areas.count; i++)
		bare |= !is_agreed(a, &a->model->planned[i]);
	if (bare != a->bare_colours)
		notice(a->peers.neighbours->notices, "topology",
		       bare ? "release 0.1.0 knows no labels, so repairs use bare colours (marks without a label)" :
			      "no router runs release 0.1.0 any more, so repairs use labels");
	a->bare_colours = bare;
}

/*
 * A repair has a substitute for its chain, so chains are used only while all routers have them. But
 * a failure gives each router a newer topology, in its own time, and repairs must go on through
 * that. So only a lasting dispute, in a network that is otherwise at rest, ends their use.
 */
static void choose_chains(const struct agreement *a, struct trees *trees, uint64_t now)
{
	uint8_t index = trees->generation == NO_GENERATION ?
				NO_GENERATION :
				generation_of_chains(&a->generations, trees->planned);
	bool in_use = trees->chains_digest == trees->planned->chains.digest;
	bool agreed = index != NO_GENERATION && generation_is_agreed(&a->generations.at[index]);

	if (agreed || !in_use || a->pending || trees->model != a->model ||
	    neighbours_count_failures(a->peers.neighbours))
		trees->chains_lapse_ns = NEVER;
	else if (trees->chains_lapse_ns == NEVER)
		trees->chains_lapse_ns = now + CHAINS_PATIENCE_NS;
	trees->chains = agreed || (in_use && now < trees->chains_lapse_ns) ? index : NO_GENERATION;
	trees->chains_digest = trees->chains == NO_GENERATION ? 0 : trees->planned->chains.digest;
}

static struct trees choose_trees(const struct agreement *a, uint32_t area, uint64_t now)
{
	const struct planned_area *own = &a->model->planned[area];
	struct trees trees = a->trees[area];
	bool agreed = is_agreed(a, own);

	if (agreed || a->bare_colours || now >= a->patience_ends_ns ||
	    generation_of(&a->generations, trees.planned) == NO_GENERATION) {
		trees.model = a->model;
		trees.planned = own;
	}
	trees.generation =
		a->bare_colours ? NO_GENERATION : generation_of(&a->generations, trees.planned);
	trees.own_generation =
		a->bare_colours ? NO_GENERATION : generation_of(&a->generations, own);
	trees.own_chains = generation_of_chains(&a->generations, own);
	trees.disputed = !agreed && !a->bare_colours;
	choose_chains(a, &trees, now);
	return trees;
}

static void update_trees(struct agreement *a, uint64_t now)
{
	bool marking[MAX_GENERATIONS] = {}, disputed = false;

	for (uint32_t i = 0; i < a->model->areas.count; i++) {
		struct trees trees = choose_trees(a, i, now), *before = &a->trees[i];

		if (trees.planned != before->planned && !a->bare_colours)
			notice(a->peers.neighbours->notices, "topology",
			       "%s; repairs use the trees %016lx",
			       trees.disputed ? "the routers still disagree on the topology" :
						"the routers agree on the topology",
			       trees.planned->numbering.digest);
		a->trees_revision += trees.planned != before->planned ||
				     trees.generation != before->generation ||
				     trees.chains != before->chains ||
				     trees.own_generation != before->own_generation ||
				     trees.own_chains != before->own_chains ||
				     (trees.disputed != before->disputed && a->waits_for_ever);
		*before = trees;
		disputed |= trees.disputed;
		if (trees.generation != NO_GENERATION)
			marking[trees.generation] = true;
		if (trees.chains != NO_GENERATION)
			marking[trees.chains] = true;
	}
	if (!disputed)
		a->disputed_ns = 0;
	else if (!a->disputed_ns)
		a->disputed_ns = now;
	/* A router that is leaving waits for the last user of its trees, and must not be one. */
	generation_each(g, &a->generations) {
		bool wanted = (marking[g - a->generations.at] || g->inherited) &&
			      a->service != SERVICE_LEAVING;

		g->to_publish |= g->entry.marking != wanted;
		g->entry.marking = wanted;
	}
}

static hop_count horizon_of(const struct agreement *a)
{
	uint32_t routers = 1;

	for (uint32_t i = 0; i < a->model->areas.count; i++)
		routers += MAX(a->model->areas.at[i].topo.router_count,
			       a->trees[i].planned->area->topo.router_count);
	for (uint32_t i = 0, sum = 1; a->pending && i < a->pending->areas.count; i++) {
		sum += a->pending->areas.at[i].topo.router_count;
		routers = MAX(routers, sum);
	}
	return MIN(routers, OUT_OF_EARSHOT);
}

static uint64_t revision_of(const struct agreement *a)
{
	return a->peers.revision + a->peers.neighbours->revision + a->generations.revision;
}

static void update(struct agreement *a, uint64_t now)
{
	uint32_t id = model_router_id(a->model);
	hop_count horizon = horizon_of(a);
	bool news, moved;

	/* A link that has failed stays in its group for as long as repairs go around it. */
	a->rumours.own_risks.count = 0;
	own_risks_find(&a->rumours.own_risks, a->risks, a->peers.neighbours, a->model);
	own_risks_find(&a->rumours.own_risks, a->risks, a->peers.neighbours, a->pending);
	news = rumours_update(&a->rumours, &a->peers, newest_of(a), horizon);
	moved = generations_measure(&a->generations, &a->peers, id, horizon);
	choose_marks(a);
	update_trees(a, now);
	news |= generations_measure(&a->generations, &a->peers, id, horizon);
	a->deadline_ns = generations_expire(&a->generations, now);
	if (now < a->patience_ends_ns && !agreement_is_reached(a))
		a->deadline_ns = MIN(a->deadline_ns, a->patience_ends_ns);
	for (uint32_t i = 0; i < a->model->areas.count; i++)
		if (a->trees[i].chains != NO_GENERATION)
			a->deadline_ns = MIN(a->deadline_ns, a->trees[i].chains_lapse_ns);
	if (moved)
		a->quiet_ns = now + QUIET_NS;
	if (now >= a->quiet_ns)
		a->quiet_ns = 0;
	else if (agreement_is_on_its_way(a))
		a->deadline_ns = MIN(a->deadline_ns, a->quiet_ns);
	a->peers.has_news |= news || moved || a->told_generations != a->generations.revision;
	a->told_generations = a->generations.revision;
	a->seen_revision = revision_of(a);
}

void agreement_follow(struct agreement *a, const struct model *model, const struct model *pending,
		      uint64_t now)
{
	bool may_be_old = !a->model || a->bare_colours;
	struct addr id = addr_from_id(model_router_id(model));
	slot_set members = {};

	if (model != a->model)
		hand_on_trees(a, model, now);
	a->model = model;
	a->pending = pending;
	a->peers.families = model_has_family(model, IPV4) | model_has_family(model, IPV6) << IPV6;
	a->peers.round_trips = model_covers_host(model, &id);
	generations_follow(&a->generations, model, pending, &a->peers);
	add_members(members, model);
	add_members(members, pending);
	generation_each(g, &a->generations)
		for (size_t i = 0; i < ARRAY_SIZE(members); i++)
			members[i] |= g->entry.island[i];
	peers_set_members(&a->peers, members, may_be_old, now);
	peers_advance(&a->peers, now);
	update(a, now);
}

void agreement_set_service(struct agreement *a, enum service service)
{
	a->peers.has_news |= a->service != service;
	a->peers.revision += a->service != service;
	a->service = service;
}

void agreement_spread(struct agreement *a, uint32_t kinds)
{
	a->peers.revision += a->rumours.own != kinds;
	a->rumours.own = kinds;
}

void agreement_take_over(struct agreement *a)
{
	generation_each(g, &a->generations) {
		a->generations.revision += g->inherited;
		g->inherited = false;
	}
}

static void hear_ping(struct agreement *a, const struct map_heard *heard)
{
	struct neighbour *n;
	struct ping ping;

	memcpy(&ping, heard->bytes, sizeof(ping));
	n = &a->peers.neighbours->at[ping.slot];
	handling_ping_answered(&n->handling, ping.evidence);
	/* Only the plain ping gets such an answer, and a coloured one proves nothing of IP. */
	if (ping.evidence >= SHOWS_WITHDRAWAL && heard->ifindex == n->ifindex)
		n->proven[IPV4] = true;
}

void agreement_hear(struct agreement *a, const struct map_heard *heard, uint64_t now)
{
	struct hello hello;

	if (heard->is_ping && now < heard->time_ns + NS_PER_S)
		hear_ping(a, heard);
	if (heard->is_ping || !hello_parse(&hello, heard->bytes, heard->length) ||
	    (hello.kind == HELLO_ECHO && hello.instance != a->instance))
		return;
	neighbour_each(n, a->peers.neighbours) {
		uint32_t slot = n - a->peers.neighbours->at;

		if (n->ifindex != heard->ifindex || memcmp(n->mac, heard->mac, ETH_ALEN) != 0 ||
		    !peers_hear(&a->peers, slot, &hello, heard->time_ns, now))
			continue;
		if (hello.kind != HELLO_FAREWELL)
			generations_hear(&a->generations, slot, &hello);
	}
}

bool agreement_hello(const struct agreement *a, const struct neighbour *n, struct hello *hello)
{
	hello->kind = n->greetings & GREET_ASKING ? HELLO_ASKING : HELLO;
	hello->service = a->service;
	hello->flags = n->resetting ? HELLO_RESETTING : 0;
	hello->instance = a->instance;
	hello->offer_count = hello->rumour_count = 0;
	if (!(n->greetings & (GREET_ASKING | GREET_HELLO)))
		return false;
	generations_offer(&a->generations, a->peers.neighbours, n->ifindex, hello);
	hello->rumour_count = a->rumours.count;
	memcpy(hello->rumours, a->rumours.at, a->rumours.count * sizeof(hello->rumours[0]));
	return true;
}

uint64_t agreement_advance(struct agreement *a, uint64_t now)
{
	uint64_t deadline, news;

	if (!a->model)
		return NEVER;
	deadline = peers_advance(&a->peers, now);
	if (a->seen_revision != revision_of(a) || now >= a->deadline_ns)
		update(a, now);
	news = peers_speak(&a->peers, now);
	return MIN(MIN(deadline, news), a->deadline_ns);
}

bool agreement_uses(const struct agreement *a, const struct model *model)
{
	for (uint32_t i = 0; a->model && i < a->model->areas.count; i++)
		if (a->trees[i].model == model)
			return true;
	return false;
}

static bool has_someone_to_agree_with(const struct agreement *a)
{
	peer_each(n, &a->peers)
		if (n->handling.state == SW_TAKES_LABELS)
			return true;
	return false;
}

bool agreement_is_on_its_way(const struct agreement *a)
{
	for (uint32_t i = 0; a->quiet_ns && i < a->model->areas.count; i++)
		if (a->trees[i].disputed || trees_lack_chains(&a->trees[i]))
			return has_someone_to_agree_with(a);
	return false;
}

bool agreement_is_reached(const struct agreement *a)
{
	if (agreement_is_on_its_way(a))
		return false;
	for (uint32_t i = 0; a->model && i < a->model->areas.count; i++)
		if (a->trees[i].model != a->model)
			return false;
	peer_each(n, &a->peers)
		if (n->handling.state == SW_TESTING && neighbour_answers(n))
			return false;
	return true;
}

bool agreement_is_installed(const struct agreement *a)
{
	generation_each(g, &a->generations)
		if (g->to_write || g->to_publish || (g->current && !g->entry.count))
			return false;
	return true;
}

bool agreement_is_informed(const struct agreement *a)
{
	peer_each(n, &a->peers)
		if (peer_is_listening(n) && !peer_heard(&a->peers, n))
			return false;
	return true;
}

/* Whether the neighbour has, or has heard of a router that marks with, trees that we are on. */
static bool has_us_on_trees(const struct agreement *a, const struct neighbour *n)
{
	generation_each(g, &a->generations) {
		const struct offer *offer = hello_offer(peer_heard(&a->peers, n), g->entry.digest);

		if (offer && slots_have(g->entry.island, n - a->peers.neighbours->at) &&
		    (offer->to_dissenter || offer->to_user != OUT_OF_EARSHOT))
			return true;
	}
	return false;
}

/* Where swerve routes, a neighbour repairs around us at once. Beside an IGP all plan anew. */
bool agreement_is_counted_on(const struct agreement *a)
{
	peer_each(n, &a->peers) {
		if (!peer_is_listening(n) || n->handling.state != SW_TAKES_LABELS)
			continue;
		if (!a->peers.at[n - a->peers.neighbours->at].said_farewell ||
		    (!a->peers.judge_transit && !a->bare_colours && has_us_on_trees(a, n)))
			return true;
	}
	return false;
}

bool agreement_has_pinging_neighbour(const struct agreement *a)
{
	peer_each(n, &a->peers)
		if (a->peers.judge_transit && neighbour_answers(n) && !n->not_ethernet &&
		    n->handling.state == SW_TAKES_NO_MARKS)
			return true;
	return false;
}
