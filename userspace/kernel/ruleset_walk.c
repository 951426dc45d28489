// SPDX-License-Identifier: BSD-2-Clause
/* Follows a stray packet and its twin through a table, for 64 links of one family at a time. */
#include "ruleset.h"

#include <string.h>

#define MAX_DEPTH 64
/* A chain is walked once for each way to it, and those can multiply. */
#define MAX_STEPS (40 * RPF_MAX_RULES)

/* The links on which each of the two packets gets this far. */
struct flow {
	uint64_t stray, twin;
};

struct walk {
	const struct ruleset *ruleset;
	struct rpf_checks *checks;
	enum family family;
	uint32_t word, steps;
	bool cut_short;
	/* The last test that either packet has met. */
	const struct chain *tested_in;
	enum rpf_tool tool;
};

static void note_drop(const struct walk *walk, struct flow dropped)
{
	const struct ruleset *ruleset = walk->ruleset;
	uint64_t links = dropped.stray & ~dropped.twin;
	struct rpf_checks *checks = walk->checks;
	struct rpf_check check = { .tool = walk->tool }, *known = checks->at;

	if (!links || !walk->tested_in)
		return;
	FORMAT(check.family, "%s", ruleset->family);
	FORMAT(check.table, "%s", ruleset->table);
	FORMAT(check.chain, "%s", walk->tested_in->name);
	FORMAT(check.link, "%s", ruleset->links->at[walk->word * 64 + __builtin_ctzll(links)].name);
	while (known < checks->at + checks->count &&
	       memcmp(known, &check, offsetof(struct rpf_check, families)) != 0)
		known++;
	if (known == checks->at + RPF_MAX_CHECKS)
		return;
	if (known == checks->at + checks->count)
		checks->at[checks->count++] = check;
	known->families |= 1U << walk->family;
}

static struct flow matching(const struct walk *walk, const struct rule *rule, struct flow flow)
{
	uint64_t scope = rule->scope.words[walk->family][walk->word];

	return (struct flow){ rule->test == TEST_PASSES ? 0 : flow.stray & scope,
			      rule->test == TEST_FAILS ? 0 : flow.twin & scope };
}

static struct flow both(struct flow a, struct flow b)
{
	return (struct flow){ a.stray | b.stray, a.twin | b.twin };
}

/* Returns what comes back from the chain. */
/* NOLINTNEXTLINE(misc-no-recursion): as deep as MAX_DEPTH */
static struct flow walk_chain(struct walk *walk, const struct chain *chain, struct flow flow,
			      uint32_t depth)
{
	const struct ruleset *ruleset = walk->ruleset;
	struct flow returned = {};

	for (uint32_t i = chain->first; i != NONE && flow.stray | flow.twin;
	     i = ruleset->rules.at[i].next) {
		const struct rule *rule = &ruleset->rules.at[i];
		struct flow matched = matching(walk, rule, flow), back = {};

		if (depth == MAX_DEPTH || ++walk->steps > MAX_STEPS) {
			walk->cut_short = true;
			return (struct flow){};
		}
		if (!(matched.stray | matched.twin))
			continue;
		if (rule->test) {
			walk->tested_in = chain;
			walk->tool = rule->tool;
		}
		if (rule->verdict == VERDICT_DROP)
			note_drop(walk, matched);
		else if (rule->verdict == VERDICT_RETURN)
			back = matched;
		else if (rule->verdict >= VERDICT_JUMP)
			back = walk_chain(walk, &ruleset->chains.at[rule->target], matched,
					  depth + 1);
		/* Other packets go on. But one that only a check lets in is the one to follow. */
		if (rule->conditional && rule->test != TEST_PASSES)
			continue;
		flow = (struct flow){ flow.stray & ~matched.stray, flow.twin & ~matched.twin };
		if (rule->verdict == VERDICT_JUMP)
			flow = both(flow, back);
		else
			returned = both(returned, back);
	}
	return both(returned, flow);
}

static void walk_from(struct walk *walk, const struct chain *base)
{
	for (walk->family = IPV4; walk->family < FAMILIES; walk->family++)
		for (walk->word = 0; walk->word < LINK_WORDS; walk->word++) {
			uint64_t links = base->hooked.words[walk->family][walk->word];
			struct flow left = walk_chain(walk, base, (struct flow){ links, links }, 0);

			if (base->drops)
				note_drop(walk, left);
		}
}

void ruleset_judge(const struct ruleset *ruleset, struct rpf_checks *checks)
{
	struct walk walk = { .ruleset = ruleset, .checks = checks };
	bool has_test = false;

	vec_each(rule, &ruleset->rules)
		has_test |= rule->test != TEST_NONE;
	for (uint32_t i = 0; has_test && i < ruleset->chains.count; i++)
		walk_from(&walk, &ruleset->chains.at[i]);
	if (ruleset->incomplete || walk.cut_short)
		error_set(&checks->error, 0, "the table %s %s is too large to follow",
			  ruleset->family, ruleset->table);
}
