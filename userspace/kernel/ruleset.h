/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * One table of either firewall, reduced to what decides whether a reverse-path check drops a
 * packet.
 *
 * Two packets are followed through its chains, for all links at once. They differ only in that one
 * passes a strict check and the other, the stray, passes just a loose one. A check is reported
 * where the stray is dropped and its twin is not. That covers both "fails: drop" and "passes:
 * accept" before a drop, and leaves out whatever only logs, is never reached, or is for other
 * links.
 */
#pragma once

#include "rpf.h"

#define LINK_WORDS (RPF_MAX_LINKS / 64)

/* A bit for each link, in each family. */
struct scope {
	uint64_t words[FAMILIES][LINK_WORDS];
};

enum rule_test {
	TEST_NONE,
	TEST_PASSES, /* the rule matches only packets that pass a strict check */
	TEST_FAILS,
};

enum verdict {
	VERDICT_CONTINUE,
	VERDICT_ACCEPT,
	VERDICT_DROP,
	VERDICT_RETURN,
	VERDICT_JUMP,
	VERDICT_GOTO,
};

struct rule {
	struct scope scope;
	enum rule_test test;
	enum rpf_tool tool; /* that spells the test so */
	bool conditional; /* it also matches on something that is not followed here */
	enum verdict verdict;
	uint32_t target; /* the chain of a jump or a goto */
	uint32_t next;
};

struct chain {
	char name[RPF_NAME_SIZE];
	struct scope hooked; /* what enters the table here */
	bool drops; /* by its policy */
	uint32_t first, last;
};

/* Ready when zeroed and given the first three. */
struct ruleset {
	const struct rpf_links *links;
	char family[8], table[RPF_NAME_SIZE];

	struct intern keys;
	VEC(struct chain) chains;
	VEC(struct rule) rules;
	bool incomplete; /* memory was short, or the rules were too many */
};

struct scope scope_of_families(const struct rpf_links *links, uint32_t families);
/* The links whose zero-padded name begins with these bytes. */
struct scope scope_of_name(const struct rpf_links *links, const void *name, size_t size);
struct scope scope_of_ifindex(const struct rpf_links *links, uint32_t ifindex);
void scope_add(struct scope *scope, const struct scope *more);
/* Keeps what is in @other, or with @inverted what is not. */
void scope_narrow(struct scope *scope, const struct scope *other, bool inverted);

/* A rule that matches all, and does nothing. */
struct rule rule_for_all(const struct rpf_links *links);
/* For a match on the result of a check. */
void rule_add_test(struct rule *rule, bool strict, bool passes, enum rpf_tool tool);
/* For any of x_tables' matches and targets. Names need not be terminated. */
void rule_add_xt_match(struct rule *rule, const char *name, size_t name_size, const void *info,
		       size_t info_size, enum rpf_tool tool);
void rule_add_xt_target(struct rule *rule, const char *name, size_t name_size);

/* The number of the chain with that key, which is made if it is new. NONE without memory. */
uint32_t ruleset_chain(struct ruleset *ruleset, const void *key, size_t size);
void ruleset_append(struct ruleset *ruleset, uint32_t chain, const struct rule *rule);
/* Adds to @checks. */
void ruleset_judge(const struct ruleset *ruleset, struct rpf_checks *checks);
void ruleset_free(struct ruleset *ruleset);
