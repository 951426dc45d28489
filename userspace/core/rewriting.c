// SPDX-License-Identifier: BSD-2-Clause
#include "core/rewriting.h"

#define TICK_NS (20 * NS_PER_MS)
#define IGP_PATIENCE_NS (10 * NS_PER_S)
#define READING_NS NS_PER_S /* from the IGP's new routes to our reading of its database */
/* A routing daemon may think for long before its first route, and pause with many to go. */
#define FIRST_ROUTE_NS (30 * NS_PER_S)
#define PAUSE_A_PREFIX_NS 100000
#define LONGEST_NS (300 * NS_PER_S)
/* More routes than that are a table being rewritten, and not the Internet's usual churn. */
#define BURST_MOVES 50
#define BURST_NS (500 * NS_PER_MS)
#define MANY_WITHDRAWALS 1000
#define STARTING_NS (1500 * NS_PER_MS) /* by then each neighbour has sent a hello */

static void begin(struct rewriting *r, const struct rewrite_facts *facts, uint64_t now)
{
	r->orders.number++;
	r->orders.phase = REWRITE_ON_OLD_TREES;
	r->orders.holds = true;
	r->begun_ns = r->busy_ns = r->burst_ns = now;
	r->known_ns = NEVER;
	r->igp_moved_ns = 0;
	r->burst_moves = facts->counts.moves;
	r->first_withdrawals = r->seen.withdrawals;
	r->progressed = r->gave_up = r->unreliable = false;
}

static void end(struct rewriting *r)
{
	if (r->told)
		notice(r->notices, "repair",
		       "no router is rewriting its BGP routes any more; following the new ones");
	r->orders = (struct rewrite_orders){ .number = r->orders.number };
	r->busy = r->lets_go = r->told = false;
}

static void follow_failures(struct rewriting *r, const struct rewrite_facts *facts, uint64_t now)
{
	bool failed_here = facts->counts.failures != r->seen.failures;
	bool rumoured = facts->anyone_busy && !r->heard_busy && !rewriting_is_on(r);

	if (r->orders.phase == REWRITE_ON_OLD_TREES && facts->counts.models != r->seen.models &&
	    facts->database_knows)
		r->orders.phase = REWRITE_ON_NEW_TREES;
	if (r->orders.phase != REWRITE_ON_OLD_TREES &&
	    (failed_here || rumoured || facts->pending_failures))
		begin(r, facts, now);
	r->rumoured += rumoured;
	/* A daemon that starts in the midst of it has not seen the old hops. */
	r->started_ns = r->started_ns ? r->started_ns : now;
	r->unreliable |= rumoured && now < r->started_ns + STARTING_NS;
	if (!rewriting_is_on(r))
		return;
	for (size_t i = 0; i < ARRAY_SIZE(facts->failed); i++)
		r->orders.lost[i] |= facts->failed[i];
	r->gave_up &= !failed_here;
	r->orders.holds &= facts->local_failures < 2 && facts->pending_failures < 2;
	r->known_ns = facts->database_knows ? MIN(r->known_ns, now) : NEVER;
	if (facts->counts.igp_changes != r->seen.igp_changes && !r->igp_moved_ns)
		r->igp_moved_ns = now;
}

/* A router that has lost its BGP routes, or follows a default route instead, holds nothing. */
static void judge_reliability(struct rewriting *r, const struct rewrite_facts *facts)
{
	uint64_t withdrawn = facts->counts.withdrawals - r->first_withdrawals;

	r->unreliable |= withdrawn >= MANY_WITHDRAWALS || withdrawn > facts->census.prefixes ||
			 (!facts->census.prefixes && r->default_moved_ns &&
			  r->default_moved_ns + READING_NS > r->begun_ns);
}

/* BGP can begin only when the IGP has its routes. */
static bool expects_routes(struct rewriting *r, const struct rewrite_facts *facts, uint64_t now)
{
	bool igp_is_done = facts->database_knows &&
			   (facts->igp_has_acted || r->orders.phase == REWRITE_ON_NEW_TREES ||
			    now >= r->known_ns + IGP_PATIENCE_NS);
	uint64_t patience =
		r->hold_ms * NS_PER_MS + (uint64_t)facts->census.awaited * PAUSE_A_PREFIX_NS;

	r->progressed |= facts->counts.progress != r->seen.progress;
	if (!igp_is_done || facts->counts.progress != r->seen.progress ||
	    r->progress_ns < r->begun_ns)
		r->progress_ns = now;
	if (!r->progressed && facts->census.awaited)
		patience = MAX(patience, FIRST_ROUTE_NS);
	r->gave_up |= igp_is_done && now >= r->progress_ns + patience;
	return !r->gave_up;
}

/* Without their exits, that is the only sign of routes that are still to move. */
static bool is_bursting(struct rewriting *r, const struct rewrite_facts *facts, uint64_t now)
{
	if (facts->counts.moves - r->burst_moves >= BURST_MOVES)
		r->bursting_until_ns = now + BURST_NS;
	if (now >= r->burst_ns + BURST_NS) {
		r->burst_ns = now;
		r->burst_moves = facts->counts.moves;
	}
	return now < r->bursting_until_ns;
}

static void judge_own_table(struct rewriting *r, const struct rewrite_facts *facts, uint64_t now)
{
	bool bursting = is_bursting(r, facts, now);

	r->orders.waits = expects_routes(r, facts, now);
	r->busy = facts->census.prefixes &&
		  (facts->database_knows ? facts->pending_failures || bursting ||
						   (facts->census.awaited && r->orders.waits) :
					   now < r->begun_ns + IGP_PATIENCE_NS);
	r->lets_go = r->orders.phase == REWRITE_ON_OLD_TREES && facts->anyone_busy &&
		     (facts->census.let_go || r->unreliable || !facts->all_take_part ||
		      !r->orders.holds);
	if (facts->census.awaited && !r->told)
		notice(r->notices, "repair",
		       "%u BGP routes are to be rewritten; holding their repair until all routers have finished",
		       facts->census.awaited);
	r->told |= facts->census.awaited > 0;
}

/* A router without swerve cannot say when it has finished, so it gets as long again. */
static bool is_over(struct rewriting *r, const struct rewrite_facts *facts, uint64_t now)
{
	if (!facts->database_knows || facts->pending_failures || r->busy || facts->anyone_busy)
		r->busy_ns = now;
	if (!facts->database_knows)
		return false;
	return now >= r->known_ns + LONGEST_NS ||
	       now >= r->busy_ns + r->hold_ms * NS_PER_MS +
			       (facts->all_take_part ? 0 :
						       r->busy_ns - MIN(r->known_ns, r->busy_ns));
}

uint64_t rewriting_advance(struct rewriting *r, const struct rewrite_facts *facts, uint64_t now)
{
	/* It may move before anything else tells of the failure. */
	if (facts->counts.default_moves != r->seen.default_moves)
		r->default_moved_ns = now;
	follow_failures(r, facts, now);
	if (rewriting_is_on(r)) {
		judge_reliability(r, facts);
		judge_own_table(r, facts, now);
		r->orders.holds_afar = r->orders.holds && facts->all_take_part &&
				       facts->anyone_busy && !facts->anyone_lets_go;
		r->orders.igp_has_moved = r->igp_moved_ns && now < r->igp_moved_ns + READING_NS &&
					  !facts->pending_failures;
		if (is_over(r, facts, now))
			end(r);
	}
	r->seen = facts->counts;
	r->heard_busy = facts->anyone_busy;
	if (!rewriting_is_on(r))
		return NEVER;
	return now +
	       (facts->census.prefixes && now < r->begun_ns + IGP_PATIENCE_NS ? TICK_NS : BURST_NS);
}
