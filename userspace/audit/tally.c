// SPDX-License-Identifier: BSD-2-Clause
/* Adds up the outcomes. One case of a target counts once for each of its members. */
#include "internal.h"

static int failure_compare(const struct audit_case *a, const struct audit_case *b)
{
	if (a->router != b->router)
		return COMPARE(a->router, b->router);
	if (a->primary != b->primary)
		return COMPARE(a->primary, b->primary);
	return a->failure != b->failure ? COMPARE(a->failure, b->failure) :
					  COMPARE(a->srlg, b->srlg);
}

bool cases_share_failure(const struct audit_case *a, const struct audit_case *b)
{
	return !failure_compare(a, b);
}

int case_compare(const void *left, const void *right)
{
	const struct audit_case *a = left, *b = right;
	int order = failure_compare(a, b);

	return order ? order : COMPARE(a->destination, b->destination);
}

struct audit_case case_of_member(const struct audit_case *c, struct member member)
{
	struct audit_case own = *c;

	own.destination = member.destination;
	own.cost += member.metric;
	own.optimum += member.metric;
	return own;
}

/* A prefix's metric is part of both paths, so the greater it is, the less the stretch. */
static double stretch_with(uint64_t cost, uint64_t optimum, uint32_t metric)
{
	return (double)(int64_t)(cost + metric) / (double)(int64_t)(optimum + metric);
}

static double stretch_of(const struct audit_case *c)
{
	return stretch_with(c->cost, c->optimum, 0);
}

static double sum_stretch(const struct members *members, uint64_t cost, uint64_t optimum)
{
	double sum = 0;

	if (cost == optimum)
		return members->count;
	for (uint32_t i = 0; i < members->share_count; i++)
		sum += members->shares[i].count *
		       stretch_with(cost, optimum, members->shares[i].metric);
	return sum;
}

static bool is_worse(const struct audit_case *a, const struct audit_case *b)
{
	return stretch_of(a) != stretch_of(b) ? stretch_of(a) > stretch_of(b) :
						case_compare(a, b) < 0;
}

/* Returns whether it is among the worst so far. */
static bool rank_case(struct tally *tally, const struct audit_case *c)
{
	uint32_t i = tally->worst_count;

	tally->worst_count += i < WORST_CASES;
	for (; i && is_worse(c, &tally->worst[i - 1]); i--)
		if (i < WORST_CASES)
			tally->worst[i] = tally->worst[i - 1];
	if (i < WORST_CASES)
		tally->worst[i] = *c;
	return i < WORST_CASES;
}

/* The members come worst first. */
static void rank_members(struct tally *tally, const struct audit_case *c,
			 const struct members *members)
{
	for (uint32_t i = 0; c->cost > c->optimum && i < members->count; i++) {
		struct audit_case own = case_of_member(c, members->at[i]);

		if (!rank_case(tally, &own))
			break;
	}
}

static void note_length(struct tally *tally, const struct audit_case *c)
{
	if (c->hops > tally->longest.hops ||
	    (c->hops && c->hops == tally->longest.hops && case_compare(c, &tally->longest) < 0))
		tally->longest = *c;
}

static unsigned int hop_bucket(uint32_t hops, uint32_t primary_hops)
{
	return hops < primary_hops ? 0 : MIN((hops - primary_hops) / 2, HOP_BUCKETS - 1);
}

static void count_hops(struct tally *tally, const struct verdict *verdict,
		       const struct members *members)
{
	const struct outcome *outcome = &verdict->outcome;
	uint32_t primary_hops = verdict->intact.hops, optimal_hops = verdict->surviving.hops;

	if (verdict->c.failure == FAILED_NODE) {
		uint32_t hops = outcome_arrives(outcome) ? outcome->hops : NONE;

		tally->extra_hops[hop_bucket(hops, primary_hops)] += members->count;
		tally->optimal_extra_hops[hop_bucket(optimal_hops, primary_hops)] += members->count;
	}
	tally->optimal_longest = MAX(tally->optimal_longest, optimal_hops);
	if (!outcome->lost && !outcome->loops) {
		struct audit_case first = case_of_member(&verdict->c, members->first);

		note_length(tally, &first);
	}
}

static void count_stretch(struct tally *tally, const struct verdict *verdict,
			  const struct members *members)
{
	const struct audit_case *c = &verdict->c;
	uint64_t full_size_cost = verdict->full_size.cost;
	double sum = 0;

	if (outcome_arrives(&verdict->outcome)) {
		sum = sum_stretch(members, c->cost, c->optimum);
		tally->stretch_sum += sum;
		rank_members(tally, c, members);
	}
	tally->full_size.protectable += members->count;
	if (!outcome_arrives(&verdict->full_size))
		return;
	if (!outcome_arrives(&verdict->outcome) || full_size_cost != c->cost)
		sum = sum_stretch(members, full_size_cost, c->optimum);
	tally->full_size.protected += members->count;
	tally->full_size_stretch_sum += sum;
	tally->worst_full_size_stretch =
		MAX(tally->worst_full_size_stretch,
		    stretch_with(full_size_cost, c->optimum, members->at[0].metric));
}

void tally_count(struct tally *tally, const struct verdict *verdict, const struct members *members)
{
	struct coverage *coverage = &tally->coverage[verdict->c.failure];

	tally->walked++;
	if (verdict->c.failure == FAILED_LINK)
		tally->by_kind[verdict->c.kind] += members->count;
	if (verdict->outcome.loops)
		tally->loops += members->count;
	if (verdict_is_listed(verdict))
		tally->unprotected += members->count;
	if (verdict->surviving.distance != UNREACHABLE)
		coverage->protectable += members->count;
	if (outcome_arrives(&verdict->outcome))
		coverage->protected += members->count;
	if (verdict_is_measured(verdict)) {
		count_hops(tally, verdict, members);
		count_stretch(tally, verdict, members);
	}
}

void tally_add(struct tally *total, const struct tally *part)
{
	for (enum failure_kind kind = FAILED_LINK; kind < FAILURE_KINDS; kind++) {
		total->coverage[kind].protectable += part->coverage[kind].protectable;
		total->coverage[kind].protected += part->coverage[kind].protected;
	}
	total->loops += part->loops;
	total->unprotected += part->unprotected;
	total->stretch_sum += part->stretch_sum;
	total->full_size_stretch_sum += part->full_size_stretch_sum;
	total->worst_full_size_stretch =
		MAX(total->worst_full_size_stretch, part->worst_full_size_stretch);
	total->full_size.protectable += part->full_size.protectable;
	total->full_size.protected += part->full_size.protected;
	note_length(total, &part->longest);
	total->optimal_longest = MAX(total->optimal_longest, part->optimal_longest);
	for (enum repair_kind kind = KIND_NONE; kind < KINDS; kind++)
		total->by_kind[kind] += part->by_kind[kind];
	for (unsigned int i = 0; i < HOP_BUCKETS; i++) {
		total->extra_hops[i] += part->extra_hops[i];
		total->optimal_extra_hops[i] += part->optimal_extra_hops[i];
	}
	for (uint32_t i = 0; i < part->worst_count; i++)
		rank_case(total, &part->worst[i]);
	total->walked += part->walked;
	total->steps += part->steps;
	total->rerouted += part->rerouted;
}

double audit_stretch(const struct tally *tally)
{
	uint64_t cases =
		tally->coverage[FAILED_LINK].protected + tally->coverage[FAILED_NODE].protected;

	return cases ? tally->stretch_sum / (double)cases : 1;
}

double audit_full_size_stretch(const struct tally *tally)
{
	return tally->full_size.protected ?
		       tally->full_size_stretch_sum / (double)tally->full_size.protected :
		       1;
}

double audit_worst_stretch(const struct tally *tally)
{
	return tally->worst_count ? stretch_of(&tally->worst[0]) : 1;
}

double coverage_percent(const struct coverage *coverage)
{
	/* Rounded down, so that 100.00 means all. */
	uint64_t hundredths =
		coverage->protectable ? coverage->protected * 10000 / coverage->protectable : 10000;

	return (double)hundredths / 100;
}
