// SPDX-License-Identifier: BSD-2-Clause
/*
 * Reads the chains that a packet from the links can reach, one by one. To go on with a dump the
 * kernel counts its way back from the beginning, so one of all rules takes quadratic time.
 */
#include "nftables.h"

#include <errno.h>
#include <unistd.h>

static const struct {
	const char *name;
	uint32_t families;
} kinds[NFPROTO_NUMPROTO] = {
	[NFPROTO_IPV4] = { "ip", 1 << IPV4 },
	[NFPROTO_IPV6] = { "ip6", 1 << IPV6 },
	[NFPROTO_INET] = { "inet", 1 << IPV4 | 1 << IPV6 },
	[NFPROTO_NETDEV] = { "netdev", 1 << IPV4 | 1 << IPV6 },
};

struct reading {
	struct netlink nl, sets;
	VEC(struct nft_table) tables;
	uint32_t rules;
	/* Whose rules are coming. */
	struct nft_table *table;
	uint32_t chain;
};

static bool is_built_in(void)
{
	FILE *symbols = fopen("/proc/kallsyms", "re");
	bool found = false;
	char line[640];

	/* A module's symbols are followed by its name. */
	while (symbols && !found && fgets(line, sizeof(line), symbols))
		found = strstr(line, " nft_do_chain\n");
	if (symbols)
		fclose(symbols);
	return found;
}

/* Any request would load the module. */
static bool is_safe_to_ask(void)
{
	static _Thread_local int built_in = -1;

	if (!access("/sys/module/nf_tables", F_OK) || access("/proc/modules", F_OK))
		return true;
	if (built_in < 0)
		built_in = is_built_in();
	return built_in;
}

static int on_generation(const struct nlmsghdr *message, void *generation)
{
	struct nlattr *attrs[NFTA_GEN_MAX + 1];

	if (netlink_parse(message, sizeof(struct nfgenmsg), attrs, NFTA_GEN_MAX))
		*(uint32_t *)generation = nft_u32(attrs[NFTA_GEN_ID]);
	return 0;
}

uint64_t nftables_version(void)
{
	uint32_t generation = 0;
	struct error ignored;
	struct netlink nl;

	if (!is_safe_to_ask() || netlink_open(&nl, NETLINK_NETFILTER, &ignored))
		return 0;
	netlink_ask(&nl, nft_message(NFT_MSG_GETGEN, 0, NULL, 0), on_generation, &generation);
	netlink_close(&nl);
	return generation;
}

static int on_table(const struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[NFTA_TABLE_MAX + 1];
	const struct nfgenmsg *header =
		netlink_parse(message, sizeof(*header), attrs, NFTA_TABLE_MAX);
	struct reading *reading = context;
	struct nft_table table = { .sets = &reading->sets };

	if (!header || header->nfgen_family >= NFPROTO_NUMPROTO ||
	    !kinds[header->nfgen_family].name ||
	    nft_u32(attrs[NFTA_TABLE_FLAGS]) & NFT_TABLE_F_DORMANT)
		return 0;
	table.family = header->nfgen_family;
	attr_text(attrs[NFTA_TABLE_NAME], table.name, sizeof(table.name));
	FORMAT(table.ruleset.family, "%s", kinds[table.family].name);
	FORMAT(table.ruleset.table, "%s", table.name);
	return vec_add(&reading->tables, table) ? 0 : -ENOMEM;
}

static struct scope scope_of_devices(const struct rpf_links *links, const struct nlattr *devices)
{
	struct scope scope = {};
	struct nlattr *device;
	int left;

	nla_for_each_nested(device, devices, left) {
		/* Newer kernels also have prefixes, as another attribute. */
		size_t length = strnlen(nla_data(device), nla_len(device));
		struct scope one = scope_of_name(
			links, nla_data(device),
			nla_type(device) == NFTA_DEVICE_NAME ? (size_t)nla_len(device) : length);

		scope_add(&scope, &one);
	}
	return scope;
}

/* What comes in by the links and meets that hook. */
static struct scope scope_of_hook(const struct nft_table *table, const struct nlattr *nest)
{
	const struct rpf_links *links = table->ruleset.links;
	struct scope scope = scope_of_families(links, kinds[table->family].families), devices = {};
	struct nlattr *attrs[NFTA_HOOK_MAX + 1];
	uint32_t hook;

	nft_nest(attrs, NFTA_HOOK_MAX, nest);
	hook = nft_u32(attrs[NFTA_HOOK_HOOKNUM]);
	if (table->family != NFPROTO_NETDEV && hook != NF_INET_INGRESS)
		return hook <= NF_INET_FORWARD ? scope : devices;
	if (table->family == NFPROTO_NETDEV && hook != NF_NETDEV_INGRESS)
		return devices;
	if (attrs[NFTA_HOOK_DEVS])
		devices = scope_of_devices(links, attrs[NFTA_HOOK_DEVS]);
	else if (attrs[NFTA_HOOK_DEV])
		devices = scope_of_name(links, nla_data(attrs[NFTA_HOOK_DEV]),
					nla_len(attrs[NFTA_HOOK_DEV]));
	scope_narrow(&scope, &devices, false);
	return scope;
}

/* Notes the base chains that matter. The others get their numbers as rules jump to them. */
static int on_chain(const struct nlmsghdr *message, void *context)
{
	static const struct scope nothing;
	struct nlattr *attrs[NFTA_CHAIN_MAX + 1];
	const struct nfgenmsg *header =
		netlink_parse(message, sizeof(*header), attrs, NFTA_CHAIN_MAX);
	struct reading *reading = context;

	if (!header || !attrs[NFTA_CHAIN_HOOK])
		return 0;
	vec_each(table, &reading->tables) {
		struct scope hooked;
		uint32_t chain;

		if (table->family != header->nfgen_family ||
		    !nft_text_is(attrs[NFTA_CHAIN_TABLE], table->name))
			continue;
		hooked = scope_of_hook(table, attrs[NFTA_CHAIN_HOOK]);
		chain = memcmp(&hooked, &nothing, sizeof(hooked)) ?
				nft_chain(table, attrs[NFTA_CHAIN_NAME]) :
				NONE;
		if (chain == NONE)
			continue;
		table->ruleset.chains.at[chain].hooked = hooked;
		table->ruleset.chains.at[chain].drops =
			attrs[NFTA_CHAIN_POLICY] && nft_u32(attrs[NFTA_CHAIN_POLICY]) == NF_DROP;
	}
	return 0;
}

static int on_rule(const struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[NFTA_RULE_MAX + 1];
	struct reading *reading = context;

	if (++reading->rules > RPF_MAX_RULES)
		return -E2BIG;
	if (netlink_parse(message, sizeof(struct nfgenmsg), attrs, NFTA_RULE_MAX) &&
	    attrs[NFTA_RULE_EXPRESSIONS])
		nft_rule_add(reading->table, reading->chain, attrs[NFTA_RULE_EXPRESSIONS]);
	return 0;
}

static int read_chain(struct reading *reading, struct nft_table *table, uint32_t chain)
{
	struct nl_msg *message = nft_message(NFT_MSG_GETRULE, NLM_F_DUMP, table, NFTA_RULE_TABLE);
	const struct intern *names = &table->ruleset.keys;
	char name[NFT_CHAIN_MAXNAMELEN];

	FORMAT(name, "%.*s", (int)names->keys.at[chain].size,
	       (const char *)intern_key(names, chain));
	FORMAT(table->ruleset.chains.at[chain].name, "%s", name);
	if (message)
		nla_put_string(message, NFTA_RULE_CHAIN, name);
	reading->table = table;
	reading->chain = chain;
	return netlink_ask(&reading->nl, message, on_rule, reading);
}

static int read_tables(struct reading *reading, const struct rpf_links *links,
		       struct rpf_checks *checks)
{
	int result = netlink_ask(&reading->nl, nft_message(NFT_MSG_GETTABLE, NLM_F_DUMP, NULL, 0),
				 on_table, reading);

	vec_each(table, &reading->tables)
		table->ruleset.links = links;
	if (!result)
		result = netlink_ask(&reading->nl,
				     nft_message(NFT_MSG_GETCHAIN, NLM_F_DUMP, NULL, 0), on_chain,
				     reading);
	vec_each(table, &reading->tables) {
		for (uint32_t chain = 0; !result && chain < table->ruleset.chains.count; chain++)
			result = read_chain(reading, table, chain);
		if (!result)
			ruleset_judge(&table->ruleset, checks);
		ruleset_free(&table->ruleset);
	}
	return result;
}

bool nftables_read(const struct rpf_links *links, struct rpf_checks *checks)
{
	uint64_t version = nftables_version();
	struct reading reading = {};
	int result = 0;

	if (version && !netlink_open(&reading.nl, NETLINK_NETFILTER, &checks->error) &&
	    !netlink_open(&reading.sets, NETLINK_NETFILTER, &checks->error))
		result = read_tables(&reading, links, checks);
	if (result == -E2BIG)
		error_set(&checks->error, 0, "nftables has over %u rules", RPF_MAX_RULES);
	else if (result)
		error_set(&checks->error, result, "cannot read the rules of nftables");
	vec_free(&reading.tables);
	netlink_close(&reading.sets);
	netlink_close(&reading.nl);
	return nftables_version() == version;
}
