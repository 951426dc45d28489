// SPDX-License-Identifier: BSD-2-Clause
/* The passes over next hops and prefixes, a share at a time. */
#include "bind.h"

#include "core/aggregates.h"

/* A share takes about a millisecond, with what the maps must do for it. */
#define SHARE 256
#define SCAN_SHARE 32768 /* of steps along an array */
#define DOUBT_NS (10 * NS_PER_MS)
#define AGGREGATES_REST_NS (50 * NS_PER_MS)

void binding_init(struct binding *b, struct prefix_tree *tree, struct rib *rib)
{
	*b = (struct binding){ .tree = tree, .rib = rib };
	b->inputs.exit_sets = &b->exit_sets;
}

void binding_free(struct binding *b)
{
	registry_free(&b->nexthops);
	registry_free(&b->exit_sets.sets);
	vec_free(&b->doubts);
	route_orders_free(&b->own.orders);
	vec_free(&b->changes.groups);
	vec_free(&b->changes.prefixes);
	vec_free(&b->retired);
	vec_free(&b->sweeps);
	free(b->nexthop_of);
	free(b->merge.old_nexthop_of);
}

void binding_refresh_groups(struct binding *b)
{
	b->group_pass.again = true;
}

bool binding_set_model(struct binding *b, const struct model *model)
{
	uint32_t *nexthop_of = calloc(model->prefixes.count + 1, sizeof(*nexthop_of));

	if (!nexthop_of)
		return false;
	b->merge = (typeof(b->merge)){ .old = b->inputs.model,
				       .old_nexthop_of = b->nexthop_of,
				       .running = true };
	b->nexthop_of = nexthop_of;
	b->inputs.model = model;
	b->route_pass.running = false;
	binding_refresh_groups(b);
	return true;
}

static void sweep_everything(struct binding *b)
{
	for (uint8_t version = 4; version <= 6; version += 2) {
		struct prefix all = { .addr.version = version };

		b->short_of_memory |= !vec_add(&b->sweeps, (struct sweep){ all, all });
	}
}

void binding_recheck_aggregates(struct binding *b)
{
	b->sweep_owed |= b->inputs.role == ROLE_BESIDE_IGP;
}

void binding_set_exits(struct binding *b, const struct exit_record *record)
{
	uint32_t handle = prefix_find(b->tree, &record->prefix), exits;
	struct prefix_node *node = handle ? prefix_node(b->tree, handle) : NULL;
	const struct nexthop *nexthop = node ? binding_nexthop(b, node->nexthop) : NULL;

	if (!node || (!nexthop && !node->queued))
		return;
	exits = exit_sets_take(&b->exit_sets, &record->exits);
	exit_sets_release(&b->exit_sets, node->exits);
	b->counts.progress += !exits && nexthop && nexthop_is_bgp(nexthop) &&
			      nexthop->standing & STANDING_AWAITED;
	if (exits != node->exits)
		b->short_of_memory |= !prefix_enqueue(b->tree, handle);
	node->exits = exits;
}

/* A second look finds each doubted prefix with a new route, or lets go of it. */
static uint64_t resolve_doubts(struct binding *b, uint64_t now)
{
	if (!b->doubts.count || now < b->doubts_ns)
		return b->doubts.count ? b->doubts_ns : NEVER;
	for (uint32_t i = 0; i < b->ripe_doubts; i++) {
		uint32_t handle = prefix_find(b->tree, &b->doubts.at[i]);

		if (handle && prefix_node(b->tree, handle)->doubted)
			b->short_of_memory |= !prefix_enqueue(b->tree, handle);
	}
	b->doubts.count -= b->ripe_doubts;
	memmove(b->doubts.at, b->doubts.at + b->ripe_doubts,
		b->doubts.count * sizeof(b->doubts.at[0]));
	vec_trim(&b->doubts);
	b->ripe_doubts = b->doubts.count;
	b->doubts_ns = now + DOUBT_NS;
	return b->doubts_ns;
}

uint64_t binding_advance(struct binding *b, uint64_t now)
{
	uint64_t deadline = resolve_doubts(b, now);

	if (aggregates_are_settled(b->tree))
		return deadline;
	if (!b->settles_aggregates && now >= b->aggregates_ns) {
		b->settles_aggregates = true;
		b->aggregates_ns = now + AGGREGATES_REST_NS;
	}
	return b->settles_aggregates ? deadline : MIN(deadline, b->aggregates_ns);
}

void binding_redo_all(struct binding *b)
{
	b->short_of_memory = false;
	/* A sweep finds only what is in the tree. A merge with no old model brings the rest. */
	free(b->merge.old_nexthop_of);
	b->merge = (typeof(b->merge)){ .running = b->inputs.model };
	sweep_everything(b);
	binding_refresh_groups(b);
	binding_recheck_routes(b);
}

static bool groups_are_stale(const struct binding *b)
{
	return b->group_pass.next || b->group_pass.again;
}

static void pass_over_groups(struct binding *b)
{
	if (!b->group_pass.next) {
		b->group_pass = (typeof(b->group_pass)){ .next = 1 };
		aliases_begin_count(b->inputs.aliases);
		uplinks_begin_count(b->inputs.uplinks);
	}
	for (uint32_t done = 0; done < SHARE; done++, b->group_pass.next++) {
		const struct nexthop *nexthop = binding_nexthop(b, b->group_pass.next);

		if (b->group_pass.next > registry_last(&b->nexthops)) {
			b->group_pass.next = 0;
			aliases_end_count(b->inputs.aliases);
			uplinks_end_count(b->inputs.uplinks);
			return;
		}
		if (nexthop && nexthop->prefixes)
			bind_nexthop(b, b->group_pass.next);
	}
}

static void enqueue(struct binding *b, const struct prefix *prefix)
{
	uint32_t handle = prefix_insert(b->tree, prefix);

	b->short_of_memory |= !handle || !prefix_enqueue(b->tree, handle);
}

static uint64_t origin_at(const struct model *model, uint32_t index)
{
	return model->origins.at[model->prefixes.at[index].origin].id;
}

static void merge_models(struct binding *b)
{
	const struct model *old = b->merge.old, *new = b->inputs.model;
	uint32_t *i = &b->merge.next_old, *j = &b->merge.next_new;

	for (uint32_t steps = 0; steps < SCAN_SHARE && prefixes_queued(b->tree) < SHARE; steps++) {
		bool old_left = old && *i < old->prefixes.count,
		     new_left = *j < new->prefixes.count;
		int order =
			!old_left ? 1 :
			!new_left ? -1 :
				    prefix_compare(&old->prefixes.at[*i], &new->prefixes.at[*j]);

		if (!old_left && !new_left) {
			free(b->merge.old_nexthop_of);
			b->merge = (typeof(b->merge)){};
			return;
		}
		if (order < 0)
			enqueue(b, &old->prefixes.at[*i].prefix);
		else if (order > 0 || origin_at(old, *i) != origin_at(new, *j))
			enqueue(b, &new->prefixes.at[*j].prefix);
		else if (!b->nexthop_of[*j])
			b->nexthop_of[*j] = b->merge.old_nexthop_of[*i];
		*i += order <= 0;
		*j += order >= 0;
	}
}

static void end_sweep(struct binding *b)
{
	uint32_t handle = prefix_find(b->tree, &b->sweeps.at[--b->sweeps.count].within);

	if (!handle || !prefix_node(b->tree, handle)->withheld)
		return;
	prefix_node(b->tree, handle)->withheld = false;
	b->short_of_memory |= !prefix_enqueue(b->tree, handle);
}

static void run_sweeps(struct binding *b)
{
	for (uint32_t steps = 0; b->sweeps.count && steps < SHARE; steps++) {
		struct sweep *sweep = &b->sweeps.at[b->sweeps.count - 1];
		struct prefix_walk walk;

		prefix_walk_start(&walk, b->tree, &sweep->within, &sweep->from);
		for (uint32_t handle; (handle = prefix_walk_next(&walk, NONE)); steps++) {
			const struct prefix_node *node = prefix_node(b->tree, handle);

			sweep->from = node->prefix;
			if (steps >= SHARE)
				return;
			if (!node->withheld &&
			    (node->routes || node->nexthop || node->planned || node->aggregate))
				b->short_of_memory |= !prefix_enqueue(b->tree, handle);
		}
		end_sweep(b);
	}
	vec_trim(&b->sweeps);
}

static void pass_over_routes(struct binding *b)
{
	const struct model *model = b->inputs.model;
	typeof(b->route_pass) *pass = &b->route_pass;

	if (!pass->running)
		*pass = (typeof(*pass)){ pass->version, pass->version, pass->done, 0, true };
	for (uint32_t steps = 0; steps < SCAN_SHARE && prefixes_queued(b->tree) < SHARE; steps++) {
		const struct nexthop *nexthop;

		if (pass->next == model->prefixes.count) {
			pass->done = pass->started_at;
			pass->running = false;
			return;
		}
		nexthop = binding_nexthop(b, b->nexthop_of[pass->next]);
		if (!nexthop || !pass->done || nexthop->own_routes_version > pass->done)
			enqueue(b, &model->prefixes.at[pass->next].prefix);
		pass->next++;
	}
}

static void watch_cover(void *binding, const struct prefix_node *node)
{
	struct binding *b = binding;

	cover_links_add(&b->cover_links, b->rib, &node->prefix, b->inputs.neighbours,
			b->own.protocol);
}

static void settle_aggregates(struct binding *b)
{
	b->short_of_memory |= !aggregates_settle(b->tree, SHARE, watch_cover, b);
	b->settles_aggregates = !aggregates_are_settled(b->tree);
}

enum pass {
	NO_PASS,
	REAPING,
	MERGE,
	SWEEPS,
	OWED_SWEEP,
	ROUTE_PASS,
	OWED_ROUTES,
};

/* The most urgent first. What queues prefixes waits while their routes could not be ordered. */
static enum pass next_pass(const struct binding *b)
{
	if (b->own.orders.list.count >= MAX_ROUTE_ORDERS / 2)
		return NO_PASS;
	if (rib_has_work(b->rib))
		return REAPING;
	if (b->merge.running)
		return MERGE;
	if (b->sweeps.count)
		return SWEEPS;
	if (b->sweep_owed && !groups_are_stale(b))
		return OWED_SWEEP;
	if (!may_order_routes(b))
		return NO_PASS;
	if (b->routes_owed)
		return OWED_ROUTES;
	return b->route_pass.version != b->route_pass.done ? ROUTE_PASS : NO_PASS;
}

static void run_pass(struct binding *b, enum pass pass)
{
	switch (pass) {
	case REAPING:
		rib_reap(b->rib, SHARE);
		break;
	case MERGE:
		merge_models(b);
		break;
	case SWEEPS:
		run_sweeps(b);
		break;
	case OWED_SWEEP:
		b->sweep_owed = false;
		sweep_everything(b);
		break;
	case ROUTE_PASS:
		pass_over_routes(b);
		break;
	case OWED_ROUTES:
		b->routes_owed = false;
		b->route_pass.running = false;
		b->route_pass.done = b->route_pass.version;
		sweep_everything(b);
		break;
	default:
		break;
	}
}

static void bind_queued(struct binding *b)
{
	for (uint32_t done = 0; done < 2 * SHARE && prefixes_queued(b->tree); done++)
		bind_prefix(b, prefix_dequeue(b->tree));
}

/* It has a share of its own, since the other passes and a stream of changes may go on for long. */
static bool may_settle_aggregates(const struct binding *b)
{
	return b->settles_aggregates && !prefixes_queued(b->tree) && b->rib->phase == RIB_LIVE &&
	       b->own.orders.list.count < MAX_ROUTE_ORDERS / 2;
}

void binding_run(struct binding *b)
{
	if (groups_are_stale(b))
		pass_over_groups(b);
	run_pass(b, next_pass(b));
	bind_queued(b);
	if (may_settle_aggregates(b)) {
		settle_aggregates(b);
		while (prefixes_queued(b->tree))
			check_own_routes(b, prefix_dequeue(b->tree));
	}
}

bool binding_can_run(const struct binding *b)
{
	return groups_are_stale(b) || prefixes_queued(b->tree) || next_pass(b) != NO_PASS ||
	       may_settle_aggregates(b);
}

bool binding_is_idle(const struct binding *b)
{
	return !binding_can_run(b) && b->rib->phase == RIB_LIVE && !b->own.orders.list.count &&
	       !b->changes.groups.count && !b->changes.prefixes.count &&
	       (b->own.stack_ifindex || aggregates_are_settled(b->tree));
}

void binding_begin_grace(struct binding *b)
{
	b->cooling = MIN(b->retired.count, SCAN_SHARE / 8);
}

void binding_end_grace(struct binding *b)
{
	if (!b->cooling || !vec_reserve(&b->changes.groups, b->changes.groups.count + b->cooling))
		return;
	for (uint32_t i = 0; i < b->cooling; i++) {
		struct group_change *change = &b->changes.groups.at[b->changes.groups.count++];

		memset(change, 0, sizeof(*change));
		change->nexthop = b->retired.at[i];
		registry_remove(&b->nexthops, change->nexthop);
	}
	b->retired.count -= b->cooling;
	memmove(b->retired.at, b->retired.at + b->cooling, b->retired.count * sizeof(uint32_t));
	b->cooling = 0;
	vec_trim(&b->retired);
}

void binding_unplanned_slots(const struct binding *b, slot_set slots)
{
	memset(slots, 0, sizeof(slot_set));
	registry_each(number, &b->nexthops) {
		const struct nexthop *nexthop = binding_nexthop(b, number);

		for (uint32_t i = 0; nexthop->key.kind == NEXTHOP_UNPLANNED && nexthop->prefixes &&
				     nexthop->has_kernel_route && i < nexthop->kernel_hops.count;
		     i++)
			slots_add(slots, nexthop->kernel_hops.neighbour[i]);
	}
}

const struct prefix_node *binding_match(const struct binding *b, const struct addr *addr)
{
	struct prefix host = prefix_of_host(addr);
	uint32_t path[MAX_PREFIX_NESTING];

	for (uint32_t i = prefix_path(b->tree, &host, path); i--;)
		if (prefix_node(b->tree, path[i])->nexthop)
			return prefix_node(b->tree, path[i]);
	return NULL;
}
