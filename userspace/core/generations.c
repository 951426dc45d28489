// SPDX-License-Identifier: BSD-2-Clause
#include "core/generations.h"

/* For packets in flight, for our own groups to move on, and for word of a new user to get here. */
#define LINGER_NS (3 * NS_PER_S)

void generations_free(struct generations *generations)
{
	for (uint32_t i = 0; i < generations->end; i++)
		free(generations->at[i].table);
}

void generations_adopt(struct generations *generations, uint32_t index,
		       const struct map_generation *entry, uint64_t now)
{
	generations->at[index] = (struct generation){ .entry = *entry,
						      .size = entry->count,
						      .inherited = entry->marking,
						      .to_user = OUT_OF_EARSHOT,
						      .expires_ns = now + LINGER_NS };
	generations->end = MAX(generations->end, index + 1);
}

/* The labels of an area's trees, or of its chains. */
struct block {
	uint64_t digest;
	uint32_t count;
	struct map_label *(*table)(const struct planned_area *planned);
};

static struct block block_of(const struct planned_area *planned, bool chains)
{
	return chains ? (struct block){ planned->chains.digest, planned->chains.sorted.count,
					chain_table } :
			(struct block){ planned->numbering.digest, planned->numbering.count,
					label_table };
}

static uint8_t find_generation(const struct generations *generations, struct block block)
{
	generation_each(g, generations)
		if (g->entry.digest == block.digest && g->size == block.count)
			return g - generations->at;
	return NO_GENERATION;
}

uint8_t generation_of(const struct generations *generations, const struct planned_area *planned)
{
	return find_generation(generations, block_of(planned, false));
}

uint8_t generation_of_chains(const struct generations *generations,
			     const struct planned_area *planned)
{
	return find_generation(generations, block_of(planned, true));
}

static void drop(struct generations *generations, struct generation *g)
{
	free(g->table);
	*g = (struct generation){ .to_publish = true, .to_write = true };
	generations->dropped++;
	generations->revision++;
}

static bool is_ours(const struct generation *g)
{
	return g->newest || g->current || g->entry.marking || g->inherited;
}

/* The one that would go first anyway, or failing that, one that only others use. */
static bool evict(struct generations *generations)
{
	struct generation *victim = NULL;

	generation_each(g, generations)
		if (!is_ours(g) && (!victim || g->expires_ns < victim->expires_ns))
			victim = g;
	if (victim)
		drop(generations, victim);
	return victim;
}

static bool overlaps(const struct generations *generations, uint32_t base, uint32_t size)
{
	generation_each(g, generations)
		if (base < g->entry.base + g->size && g->entry.base < base + size)
			return true;
	return false;
}

/*
 * The digest chooses, unless the place is taken. So a label is mostly the same on every link, and
 * the same after a restart, which a neighbour without a daemon would not hear of.
 */
static uint32_t find_base(const struct generations *generations, struct block block)
{
	uint32_t room = 1;

	while (room < block.count)
		room *= 2;
	for (uint32_t tried = 0; tried < LABEL_SPACE; tried += room) {
		uint32_t base = ((uint32_t)block.digest * room + tried) % LABEL_SPACE;

		if (!overlaps(generations, base, block.count))
			return base;
	}
	return NO_BASE;
}

static void set_base_at(struct generation *g, uint32_t slot, const struct offer *offer)
{
	uint32_t base = offer && offer->base <= LABEL_SPACE - g->size ? offer->base : NO_BASE;

	g->to_publish |= g->entry.base_at[slot] != base;
	g->entry.base_at[slot] = base;
}

/* NULL if there is no room. */
static struct generation *take_up(struct generations *generations, struct block block,
				  const struct peers *peers)
{
	struct generation *g;
	uint32_t base;

	do {
		for (g = generations->at; g < generations->at + MAX_GENERATIONS && g->size;)
			g++;
		base = g < generations->at + MAX_GENERATIONS ? find_base(generations, block) :
							       NO_BASE;
	} while (base == NO_BASE && evict(generations));
	if (base == NO_BASE)
		return NULL;
	*g = (struct generation){ .entry = { .base = base, .digest = block.digest },
				  .size = block.count,
				  .to_user = OUT_OF_EARSHOT,
				  .expires_ns = NEVER };
	memset(g->entry.base_at, 0xff, sizeof(g->entry.base_at));
	peer_each(n, peers)
		set_base_at(g, n - peers->neighbours->at,
			    hello_offer(peer_heard(peers, n), block.digest));
	generations->end = MAX(generations->end, (uint32_t)(g - generations->at) + 1);
	return g;
}

/* A neighbour gets another slot when its link gets other addresses, with the graph unchanged. */
static void wire(struct generations *generations, struct generation *g,
		 const struct planned_area *planned, struct block block)
{
	size_t size = planned->table.hops.count * sizeof(planned->slot_of_hop[0]);
	uint64_t wiring = hash_bytes(planned->slot_of_hop, size) | 1;

	if (wiring == g->wiring)
		return;
	free(g->table);
	g->table = block.table(planned);
	generations->short_of_memory |= !g->table;
	g->wiring = g->table ? wiring : 0;
	g->to_write = g->table;
	g->to_publish = true;
	memset(g->entry.island, 0, sizeof(slot_set));
	memset(g->entry.named, 0, sizeof(slot_set));
	vec_each(hop, &planned->table.hops) {
		uint16_t slot = planned->slot_of_hop[hop - planned->table.hops.at];

		if (slot != NO_SLOT)
			slots_add(g->entry.named, slot);
		if (slot != NO_SLOT && hop_takes_labels(&planned->plan, planned->area->self, hop))
			slots_add(g->entry.island, slot);
	}
}

/* Repairs can do without chains, so those leave half of all room to the trees. */
static bool has_room_for_chains(const struct generations *generations, struct block block)
{
	uint32_t count = 1, labels = block.count;

	generation_each(g, generations) {
		count++;
		labels += g->size;
	}
	return count <= MAX_GENERATIONS / 2 && labels <= LABEL_SPACE / 2;
}

static void claim(struct generations *generations, const struct model *model, bool newest,
		  bool current, const struct peers *peers)
{
	for (uint32_t turn = 0; turn < 2 * model->areas.count; turn++) {
		uint32_t i = turn % model->areas.count;
		bool chains = turn != i;
		const struct planned_area *planned = &model->planned[i];
		struct block block = block_of(planned, chains);
		uint8_t index = find_generation(generations, block);
		struct generation *g = index == NO_GENERATION ? NULL : &generations->at[index];

		if (!g && block.count && (!chains || has_room_for_chains(generations, block)))
			g = take_up(generations, block, peers);
		if (!g)
			continue;
		if (!g->newest && !g->current)
			wire(generations, g, planned, block);
		/* Two levels of IS-IS may have the very same graph. */
		if (current)
			g->entry.area = g->current ? NO_AREA : i;
		g->newest |= newest;
		g->current |= current;
	}
}

void generations_follow(struct generations *generations, const struct model *model,
			const struct model *pending, const struct peers *peers)
{
	generations->short_of_memory = false;
	generation_each(g, generations) {
		g->newest = g->current = false;
		g->to_publish = true;
	}
	if (pending)
		claim(generations, pending, true, false, peers);
	claim(generations, model, !pending, true, peers);
	/* Areas are numbered afresh in each model. */
	generation_each(g, generations)
		if (!g->current && (model->areas.count > 1 || g->entry.area))
			g->entry.area = NO_AREA;
}

void generation_written(struct generations *generations, uint32_t index, uint64_t digest,
			bool written)
{
	struct generation *g = &generations->at[index];

	if (!g->size || g->entry.digest != digest || (g->to_write && !g->entry.count))
		return;
	if (written)
		g->entry.count = g->size;
	else
		g->wiring = 0;
	generations->short_of_memory |= !written;
	g->to_publish = true;
	generations->revision++;
}

void generations_hear(struct generations *generations, uint32_t slot, const struct hello *hello)
{
	generation_each(g, generations) {
		bool answered = hello->kind != HELLO_ECHO;

		/* An echo is silent on what we did not have when we asked. */
		for (uint32_t i = 0; i < hello->offer_count; i++)
			answered |= hello->offers[i].digest == g->entry.digest;
		if (answered)
			set_base_at(g, slot, hello_offer(hello, g->entry.digest));
	}
}

/* One that no label can reach has failed, as far as these trees go. */
static bool has_a_say(const struct neighbour *n)
{
	return (neighbour_answers(n) || n->liveness.state == LIVENESS_RESOLVING) &&
	       !handling_refuses_marks(&n->handling);
}

static bool measure(struct generation *g, const struct peers *peers, uint32_t router_id,
		    hop_count horizon)
{
	hop_count to_dissenter = g->newest ? OUT_OF_EARSHOT : 0;
	hop_count to_user = g->entry.marking || g->inherited ? 0 : OUT_OF_EARSHOT;
	uint32_t dissenter = g->newest ? 0 : router_id;
	bool changed;

	peer_each(n, peers) {
		const struct offer *offer = hello_offer(peer_heard(peers, n), g->entry.digest);
		hop_count distance = offer ? one_hop_further(offer->to_dissenter, horizon) : 1;

		if (!slots_have(g->entry.island, n - peers->neighbours->at) || !has_a_say(n))
			continue;
		if (distance < to_dissenter) {
			to_dissenter = distance;
			dissenter = offer ? offer->dissenter : n->adjacency.router_id;
		}
		if (offer)
			to_user = MIN(to_user, one_hop_further(offer->to_user, horizon));
	}
	changed = to_dissenter != g->to_dissenter || to_user != g->to_user ||
		  dissenter != g->dissenter;
	g->to_dissenter = to_dissenter;
	g->to_user = to_user;
	g->dissenter = dissenter;
	return changed && g->entry.count;
}

bool generations_measure(struct generations *generations, const struct peers *peers,
			 uint32_t router_id, hop_count horizon)
{
	bool changed = false;

	generation_each(g, generations)
		changed |= measure(g, peers, router_id, horizon);
	return changed;
}

uint64_t generations_expire(struct generations *generations, uint64_t now)
{
	uint64_t deadline = NEVER;

	generation_each(g, generations) {
		if (is_ours(g) || g->to_user != OUT_OF_EARSHOT)
			g->expires_ns = NEVER;
		else if (g->expires_ns == NEVER)
			g->expires_ns = now + LINGER_NS;
		if (now >= g->expires_ns)
			drop(generations, g);
		else
			deadline = MIN(deadline, g->expires_ns);
	}
	return deadline;
}

static bool reaches(const struct generation *g, const struct neighbours *neighbours,
		    uint32_t ifindex)
{
	neighbour_each(n, neighbours)
		if (n->ifindex == ifindex && slots_have(g->entry.island, n - neighbours->at))
			return true;
	return false;
}

/* Those that are only lingering come last, and are left out if there is no room. */
void generations_offer(const struct generations *generations, const struct neighbours *neighbours,
		       uint32_t ifindex, struct hello *hello)
{
	for (int wanted = true; wanted >= false; wanted--)
		generation_each(g, generations)
			if (g->entry.count && (g->expires_ns == NEVER) == wanted &&
			    hello->offer_count < MAX_OFFERS && reaches(g, neighbours, ifindex))
				hello->offers[hello->offer_count++] =
					(struct offer){ g->entry.digest, g->entry.base,
							g->dissenter, g->to_dissenter, g->to_user };
}

void generations_slots(const struct generations *generations, slot_set slots)
{
	memset(slots, 0, sizeof(slot_set));
	generation_each(g, generations)
		for (size_t i = 0; i < NEIGHBOUR_SLOTS / 64; i++)
			slots[i] |= g->entry.named[i];
}
