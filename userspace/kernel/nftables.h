/* SPDX-License-Identifier: BSD-2-Clause */
/* The rules of nftables and of iptables-nft, over netlink. */
#pragma once

#include "netlink.h"
#include "ruleset.h"

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

/* As firewall_version() and firewall_read(). */
uint64_t nftables_version(void);
bool nftables_read(const struct rpf_links *links, struct rpf_checks *checks);

/* A table that is being read. */
struct nft_table {
	uint8_t family;
	char name[NFT_TABLE_MAXNAMELEN];
	struct ruleset ruleset;
	struct netlink *sets; /* another socket than the one that brings the rules */
	uint32_t sets_read;
};

/* nftables_rule.c. It takes a rule's NFTA_RULE_EXPRESSIONS. */
void nft_rule_add(struct nft_table *table, uint32_t chain, const struct nlattr *expressions);

/* A request about @table, whose name goes in the attribute @type. Without a table, about all. */
static inline struct nl_msg *nft_message(int command, int flags, const struct nft_table *table,
					 int type)
{
	struct nfgenmsg header = { .nfgen_family = table ? table->family : NFPROTO_UNSPEC };
	struct nl_msg *message = netlink_message(NFNL_SUBSYS_NFTABLES << 8 | command, flags,
						 &header, sizeof(header));

	if (message && table)
		nla_put_string(message, type, table->name);
	return message;
}

static inline uint32_t nft_u32(const struct nlattr *attr)
{
	return ntohl(attr_u32(attr));
}

/* A nest that is missing or malformed has no attributes. */
static inline void nft_nest(struct nlattr **attrs, int max, const struct nlattr *nest)
{
	if (!nest || nla_parse_nested(attrs, max, (struct nlattr *)nest, NULL))
		memset(attrs, 0, (max + 1) * sizeof(struct nlattr *));
}

static inline bool nft_text_is(const struct nlattr *attr, const char *text)
{
	return attr && nla_len(attr) == (int)strlen(text) + 1 &&
	       !memcmp(nla_data(attr), text, nla_len(attr));
}

/* The number of the chain that the attribute names, or NONE. */
static inline uint32_t nft_chain(struct nft_table *table, const struct nlattr *name)
{
	return name ? ruleset_chain(&table->ruleset, nla_data(name), nla_len(name)) : NONE;
}
