// SPDX-License-Identifier: BSD-2-Clause
/* Builds the reduced table. ruleset_walk.c judges it. */
#include "ruleset.h"

#include <linux/netfilter/xt_rpfilter.h>
#include <string.h>

static void add_link(struct scope *scope, uint32_t link, uint32_t families)
{
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (families >> family & 1)
			scope->words[family][link / 64] |= 1ULL << link % 64;
}

struct scope scope_of_families(const struct rpf_links *links, uint32_t families)
{
	struct scope scope = {};

	for (uint32_t i = 0; i < links->count; i++)
		add_link(&scope, i, links->at[i].families & families);
	return scope;
}

struct scope scope_of_name(const struct rpf_links *links, const void *name, size_t size)
{
	struct scope scope = {};

	for (uint32_t i = 0; i < links->count; i++)
		if (!memcmp(links->at[i].name, name, MIN(size, IF_NAMESIZE)))
			add_link(&scope, i, links->at[i].families);
	return scope;
}

struct scope scope_of_ifindex(const struct rpf_links *links, uint32_t ifindex)
{
	struct scope scope = {};

	for (uint32_t i = 0; i < links->count; i++)
		if (links->at[i].ifindex == ifindex)
			add_link(&scope, i, links->at[i].families);
	return scope;
}

void scope_add(struct scope *scope, const struct scope *more)
{
	for (enum family family = IPV4; family < FAMILIES; family++)
		for (uint32_t i = 0; i < LINK_WORDS; i++)
			scope->words[family][i] |= more->words[family][i];
}

void scope_narrow(struct scope *scope, const struct scope *other, bool inverted)
{
	for (enum family family = IPV4; family < FAMILIES; family++)
		for (uint32_t i = 0; i < LINK_WORDS; i++)
			scope->words[family][i] &=
				inverted ? ~other->words[family][i] : other->words[family][i];
}

struct rule rule_for_all(const struct rpf_links *links)
{
	return (struct rule){ .scope = scope_of_families(links, ~0U) };
}

void rule_add_test(struct rule *rule, bool strict, bool passes, enum rpf_tool tool)
{
	if (strict) {
		rule->test = passes ? TEST_PASSES : TEST_FAILS;
		rule->tool = tool;
	} else if (!passes) {
		rule->scope = (struct scope){};
	}
}

static bool is_named(const char *name, size_t size, const char *wanted)
{
	return strnlen(name, size) == strlen(wanted) && !memcmp(name, wanted, strlen(wanted));
}

void rule_add_xt_match(struct rule *rule, const char *name, size_t name_size, const void *info,
		       size_t info_size, enum rpf_tool tool)
{
	const struct xt_rpfilter_info *check = info;

	if (is_named(name, name_size, "rpfilter") && info_size >= sizeof(*check))
		rule_add_test(rule, !(check->flags & XT_RPFILTER_LOOSE),
			      !(check->flags & XT_RPFILTER_INVERT), tool);
	else if (!is_named(name, name_size, "comment"))
		rule->conditional = true;
}

void rule_add_xt_target(struct rule *rule, const char *name, size_t name_size)
{
	if (is_named(name, name_size, "REJECT"))
		rule->verdict = VERDICT_DROP;
}

uint32_t ruleset_chain(struct ruleset *ruleset, const void *key, size_t size)
{
	uint32_t chain = vec_reserve(&ruleset->chains, ruleset->chains.count + 1) ?
				 intern_add(&ruleset->keys, key, size) :
				 NONE;

	if (chain == ruleset->chains.count)
		ruleset->chains.at[ruleset->chains.count++] = (struct chain){ .first = NONE };
	ruleset->incomplete |= chain == NONE;
	return chain;
}

/* Most rules of a large table decide on other packets than the two that are followed. */
static bool matters(const struct rule *rule)
{
	if (rule->verdict >= VERDICT_JUMP)
		return rule->target != NONE;
	return rule->verdict && (rule->test || !rule->conditional);
}

void ruleset_append(struct ruleset *ruleset, uint32_t chain, const struct rule *rule)
{
	uint32_t number = ruleset->rules.count;
	struct chain *owner;

	if (chain == NONE || !matters(rule))
		return;
	if (number == RPF_MAX_RULES || !vec_add(&ruleset->rules, *rule)) {
		ruleset->incomplete = true;
		return;
	}
	owner = &ruleset->chains.at[chain];
	ruleset->rules.at[number].next = NONE;
	if (owner->first == NONE)
		owner->first = number;
	else
		ruleset->rules.at[owner->last].next = number;
	owner->last = number;
}

void ruleset_free(struct ruleset *ruleset)
{
	intern_free(&ruleset->keys);
	vec_free(&ruleset->chains);
	vec_free(&ruleset->rules);
}
