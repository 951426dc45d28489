// SPDX-License-Identifier: BSD-2-Clause
/*
 * Reduces one rule. It is a list of expressions, in which one that loads a register is followed at
 * once by the comparison, or the lookup in a set, that uses it.
 */
#include "nftables.h"

#include <errno.h>
#include <linux/netfilter/nf_tables_compat.h>

/* Each takes a request. A later one counts as a condition that is not followed. */
#define MAX_SETS_READ 4096
#define MAX_ATTRIBUTE 7 /* of those that are read, in any expression */

enum operand {
	OPERAND_OTHER,
	OPERAND_IIF,
	OPERAND_IIFNAME,
	OPERAND_NFPROTO,
	OPERAND_ETHERTYPE,
	/* Of the route back to the source; zero if there is none. */
	OPERAND_ROUTE_EXISTS,
	OPERAND_ROUTE_OIF,
	OPERAND_ROUTE_OIFNAME,
};

/* What the last expression has loaded. */
struct loaded {
	enum operand operand;
	uint32_t reg;
	bool strict; /* only a route by the incoming interface counts */
};

struct value {
	uint8_t bytes[IF_NAMESIZE];
	uint32_t size; /* 0 if there is none, or it is too long to be any operand's */
};

struct expression {
	const struct nlattr *name;
	struct nlattr *attrs[MAX_ATTRIBUTE + 1];
};

struct element {
	struct value key;
	enum verdict verdict;
	uint32_t target;
};

struct set {
	struct nft_table *table;
	VEC(struct element) elements;
	bool inexact; /* it has ranges or wildcards, or could not be read */
};

static struct expression expression_of(const struct nlattr *item)
{
	struct nlattr *attrs[NFTA_EXPR_MAX + 1];
	struct expression expression;

	nft_nest(attrs, NFTA_EXPR_MAX, item);
	expression.name = attrs[NFTA_EXPR_NAME];
	nft_nest(expression.attrs, MAX_ATTRIBUTE, attrs[NFTA_EXPR_DATA]);
	return expression;
}

static struct value value_of(const struct nlattr *data)
{
	struct nlattr *attrs[NFTA_DATA_MAX + 1];
	struct value value = {};

	nft_nest(attrs, NFTA_DATA_MAX, data);
	if (attrs[NFTA_DATA_VALUE] && nla_len(attrs[NFTA_DATA_VALUE]) <= (int)sizeof(value.bytes))
		value.size = nla_memcpy(value.bytes, attrs[NFTA_DATA_VALUE], sizeof(value.bytes));
	return value;
}

static enum verdict verdict_of(struct nft_table *table, const struct nlattr *data, uint32_t *target)
{
	struct nlattr *attrs[NFTA_DATA_MAX + 1], *verdict[NFTA_VERDICT_MAX + 1];

	nft_nest(attrs, NFTA_DATA_MAX, data);
	nft_nest(verdict, NFTA_VERDICT_MAX, attrs[NFTA_DATA_VERDICT]);
	*target = nft_chain(table, verdict[NFTA_VERDICT_CHAIN]);
	switch (verdict[NFTA_VERDICT_CODE] ? (int)nft_u32(verdict[NFTA_VERDICT_CODE]) :
					     NFT_CONTINUE) {
	case NF_ACCEPT:
		return VERDICT_ACCEPT;
	case NF_DROP:
		return VERDICT_DROP;
	case NFT_RETURN:
		return VERDICT_RETURN;
	case NFT_JUMP:
		return VERDICT_JUMP;
	case NFT_GOTO:
		return VERDICT_GOTO;
	default:
		return VERDICT_CONTINUE;
	}
}

static struct loaded load_meta(struct nlattr *const *attrs)
{
	static const enum operand operands[] = { [NFT_META_IIF] = OPERAND_IIF,
						 [NFT_META_IIFNAME] = OPERAND_IIFNAME,
						 [NFT_META_NFPROTO] = OPERAND_NFPROTO,
						 [NFT_META_PROTOCOL] = OPERAND_ETHERTYPE };
	uint32_t key = nft_u32(attrs[NFTA_META_KEY]);

	return (struct loaded){ .operand =
					key < ARRAY_SIZE(operands) ? operands[key] : OPERAND_OTHER,
				.reg = nft_u32(attrs[NFTA_META_DREG]) };
}

static struct loaded load_fib(struct nlattr *const *attrs)
{
	uint32_t flags = nft_u32(attrs[NFTA_FIB_FLAGS]), result = nft_u32(attrs[NFTA_FIB_RESULT]);
	struct loaded loaded = { OPERAND_ROUTE_OIF, nft_u32(attrs[NFTA_FIB_DREG]),
				 flags & NFTA_FIB_F_IIF };

	if (!(flags & NFTA_FIB_F_SADDR) || result == NFT_FIB_RESULT_ADDRTYPE)
		loaded.operand = OPERAND_OTHER;
	else if (flags & NFTA_FIB_F_PRESENT)
		loaded.operand = OPERAND_ROUTE_EXISTS;
	else if (result == NFT_FIB_RESULT_OIFNAME)
		loaded.operand = OPERAND_ROUTE_OIFNAME;
	return loaded;
}

/* The links and families for which the operand has that value. */
static struct scope scope_where(const struct rpf_links *links, enum operand operand,
				const struct value *value)
{
	uint32_t ifindex, ethertype = value->bytes[0] << 8 | value->bytes[1];

	switch (operand) {
	case OPERAND_NFPROTO:
		return scope_of_families(links, (value->bytes[0] == NFPROTO_IPV4) << IPV4 |
							(value->bytes[0] == NFPROTO_IPV6) << IPV6);
	case OPERAND_ETHERTYPE:
		return scope_of_families(links, (ethertype == ETH_P_IP) << IPV4 |
							(ethertype == ETH_P_IPV6) << IPV6);
	case OPERAND_IIFNAME:
	case OPERAND_ROUTE_OIFNAME:
		return scope_of_name(links, value->bytes, value->size);
	default:
		memcpy(&ifindex, value->bytes, sizeof(ifindex));
		return scope_of_ifindex(links, ifindex);
	}
}

static void add_comparison(struct rule *rule, const struct rpf_links *links, struct loaded loaded,
			   const struct value *value, bool equal)
{
	static const uint8_t zeroes[sizeof(value->bytes)];
	bool zero = !memcmp(value->bytes, zeroes, sizeof(zeroes));
	struct scope scope = scope_where(links, loaded.operand, value);

	if (!loaded.operand || !value->size) {
		rule->conditional = true;
	} else if (loaded.operand < OPERAND_ROUTE_EXISTS) {
		scope_narrow(&rule->scope, &scope, !equal);
	} else if (zero || loaded.operand == OPERAND_ROUTE_EXISTS) {
		rule_add_test(rule, loaded.strict, zero != equal, RPF_NFTABLES);
	} else {
		/* To demand one interface is a strict check of what comes in by that. */
		scope_narrow(&rule->scope, &scope, false);
		rule_add_test(rule, true, equal, RPF_NFTABLES);
	}
}

static void add_cmp(struct rule *rule, const struct rpf_links *links, struct loaded loaded,
		    struct nlattr *const *attrs)
{
	struct value value = value_of(attrs[NFTA_CMP_DATA]);
	uint32_t op = nft_u32(attrs[NFTA_CMP_OP]);

	if (nft_u32(attrs[NFTA_CMP_SREG]) != loaded.reg || op > NFT_CMP_NEQ)
		rule->conditional = true;
	else
		add_comparison(rule, links, loaded, &value, op == NFT_CMP_EQ);
}

static int on_elements(const struct nlmsghdr *message, void *context)
{
	struct nlattr *list[NFTA_SET_ELEM_LIST_MAX + 1], *attrs[NFTA_SET_ELEM_MAX + 1], *item;
	struct set *set = context;
	int left;

	if (!netlink_parse(message, sizeof(struct nfgenmsg), list, NFTA_SET_ELEM_LIST_MAX) ||
	    !list[NFTA_SET_ELEM_LIST_ELEMENTS])
		return 0;
	nla_for_each_nested(item, list[NFTA_SET_ELEM_LIST_ELEMENTS], left) {
		struct element element;

		nft_nest(attrs, NFTA_SET_ELEM_MAX, item);
		element.key = value_of(attrs[NFTA_SET_ELEM_KEY]);
		element.verdict =
			verdict_of(set->table, attrs[NFTA_SET_ELEM_DATA], &element.target);
		set->inexact |= !element.key.size || nft_u32(attrs[NFTA_SET_ELEM_FLAGS]);
		if (set->elements.count == RPF_MAX_RULES || !vec_add(&set->elements, element))
			return -ENOMEM;
	}
	return 0;
}

static void read_set(struct set *set, const struct nlattr *name)
{
	struct nl_msg *message;

	if (!name || nla_len(name) > NFT_SET_MAXNAMELEN ||
	    set->table->sets_read++ >= MAX_SETS_READ) {
		set->inexact = true;
		return;
	}
	message = nft_message(NFT_MSG_GETSETELEM, NLM_F_DUMP, set->table, NFTA_SET_ELEM_LIST_TABLE);
	if (message)
		nla_put(message, NFTA_SET_ELEM_LIST_SET, nla_len(name), nla_data(name));
	if (netlink_ask(set->table->sets, message, on_elements, set))
		set->inexact = true;
}

/* A verdict map is as good as a rule for each of its elements. */
static void add_verdict_map(const struct set *set, uint32_t chain, const struct rule *so_far,
			    struct loaded loaded)
{
	vec_each(element, &set->elements) {
		struct rule rule = *so_far;

		add_comparison(&rule, set->table->ruleset.links,
			       set->inexact ? (struct loaded){} : loaded, &element->key, true);
		rule.verdict = element->verdict;
		rule.target = element->target;
		ruleset_append(&set->table->ruleset, chain, &rule);
	}
}

static void add_lookup(struct nft_table *table, uint32_t chain, struct rule *rule,
		       struct loaded loaded, struct nlattr *const *attrs)
{
	bool is_verdict_map =
		attrs[NFTA_LOOKUP_DREG] && nft_u32(attrs[NFTA_LOOKUP_DREG]) == NFT_REG_VERDICT;
	struct set set = { .table = table };
	struct scope members = {};

	if (nft_u32(attrs[NFTA_LOOKUP_SREG]) != loaded.reg)
		loaded.operand = OPERAND_OTHER;
	/* A set of addresses may be huge, and would tell nothing. */
	if (!is_verdict_map && (!loaded.operand || loaded.operand >= OPERAND_ROUTE_EXISTS))
		set.inexact = true;
	else
		read_set(&set, attrs[NFTA_LOOKUP_SET]);
	if (is_verdict_map) {
		add_verdict_map(&set, chain, rule, loaded);
	} else if (set.inexact) {
		rule->conditional = true;
	} else {
		vec_each(element, &set.elements) {
			struct scope one =
				scope_where(table->ruleset.links, loaded.operand, &element->key);

			scope_add(&members, &one);
		}
		scope_narrow(&rule->scope, &members,
			     nft_u32(attrs[NFTA_LOOKUP_FLAGS]) & NFT_LOOKUP_F_INV);
	}
	vec_free(&set.elements);
}

static void add_action(struct nft_table *table, struct rule *rule, const struct expression *e)
{
	const struct nlattr *xt_name = e->attrs[NFTA_MATCH_NAME], *info = e->attrs[NFTA_MATCH_INFO];

	if (nft_text_is(e->name, "immediate"))
		rule->verdict = verdict_of(table, e->attrs[NFTA_IMMEDIATE_DATA], &rule->target);
	else if (nft_text_is(e->name, "reject"))
		rule->verdict = VERDICT_DROP;
	else if (nft_text_is(e->name, "match") && xt_name && info)
		rule_add_xt_match(rule, nla_data(xt_name), nla_len(xt_name), nla_data(info),
				  nla_len(info), RPF_IPTABLES_NFT);
	else if (nft_text_is(e->name, "target") && xt_name)
		rule_add_xt_target(rule, nla_data(xt_name), nla_len(xt_name));
	else if (!nft_text_is(e->name, "counter") && !nft_text_is(e->name, "log"))
		rule->conditional = true;
}

void nft_rule_add(struct nft_table *table, uint32_t chain, const struct nlattr *expressions)
{
	struct rule rule = rule_for_all(table->ruleset.links);
	struct loaded loaded = {};
	struct nlattr *item;
	int left;

	nla_for_each_nested(item, expressions, left) {
		struct expression e = expression_of(item);
		struct loaded before = loaded;

		loaded = (struct loaded){};
		if (nft_text_is(e.name, "meta"))
			loaded = load_meta(e.attrs);
		else if (nft_text_is(e.name, "fib"))
			loaded = load_fib(e.attrs);
		else if (nft_text_is(e.name, "cmp"))
			add_cmp(&rule, table->ruleset.links, before, e.attrs);
		else if (nft_text_is(e.name, "lookup"))
			add_lookup(table, chain, &rule, before, e.attrs);
		else
			add_action(table, &rule, &e);
	}
	ruleset_append(&table->ruleset, chain, &rule);
}
