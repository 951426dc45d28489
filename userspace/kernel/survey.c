// SPDX-License-Identifier: BSD-2-Clause
/* Questions about the host that decide a warning or a refusal. */
#include <arpa/inet.h>
#include <linux/capability.h>
#include <linux/fib_rules.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "host.h"

static int on_rule(const struct nlmsghdr *message, void *count)
{
	struct nlattr *attrs[FRA_MAX + 1];
	const struct fib_rule_hdr *rule = netlink_parse(message, sizeof(*rule), attrs, FRA_MAX);

	if (rule && (rule->family == AF_INET || rule->family == AF_INET6) &&
	    !(attrs[FRA_PROTOCOL] && nla_get_u8(attrs[FRA_PROTOCOL]) == RTPROT_KERNEL))
		++*(uint32_t *)count;
	return 0;
}

uint32_t count_policy_rules(struct netlink *nl)
{
	struct fib_rule_hdr header = {};
	uint32_t count = 0;

	netlink_ask(nl, netlink_message(RTM_GETRULE, NLM_F_DUMP, &header, sizeof(header)), on_rule,
		    &count);
	return count;
}

/* A base chain on a hook that forwarded packets pass. */
static int on_chain(const struct nlmsghdr *message, void *count)
{
	struct nlattr *attrs[NFTA_CHAIN_MAX + 1], *hook[NFTA_HOOK_MAX + 1];
	const struct nfgenmsg *header =
		netlink_parse(message, sizeof(*header), attrs, NFTA_CHAIN_MAX);
	uint32_t number;

	if (!header || header->nfgen_family == NFPROTO_BRIDGE ||
	    header->nfgen_family == NFPROTO_ARP || !attrs[NFTA_CHAIN_HOOK] ||
	    nla_parse_nested(hook, NFTA_HOOK_MAX, attrs[NFTA_CHAIN_HOOK], NULL))
		return 0;
	number = ntohl(attr_u32(hook[NFTA_HOOK_HOOKNUM]));
	*(uint32_t *)count += header->nfgen_family == NFPROTO_NETDEV ||
			      (number != NF_INET_LOCAL_IN && number != NF_INET_LOCAL_OUT);
	return 0;
}

static uint32_t count_lines(const char *path, const char *containing, size_t within)
{
	FILE *file = fopen(path, "re");
	uint32_t count = 0;
	char line[512];

	while (file && fgets(line, sizeof(line), file))
		count += memmem(line, MIN(strlen(line), within), containing, strlen(containing)) !=
			 NULL;
	if (file)
		fclose(file);
	return count;
}

uint32_t count_firewall_chains(void)
{
	uint32_t count = count_lines("/proc/net/ip_tables_names", "\n", SIZE_MAX) +
			 count_lines("/proc/net/ip6_tables_names", "\n", SIZE_MAX);
	struct nfgenmsg header = { .version = NFNETLINK_V0 };
	struct netlink nl;
	struct error err;

	if (netlink_open(&nl, NETLINK_NETFILTER, &err))
		return count;
	netlink_ask(&nl,
		    netlink_message(NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_GETCHAIN, NLM_F_DUMP,
				    &header, sizeof(header)),
		    on_chain, &count);
	netlink_close(&nl);
	return count;
}

bool udp_port_is_bound(uint16_t port)
{
	/* The columns up to the end of the local address. */
	enum {
		UDP_LOCAL_END = 24,
		UDP6_LOCAL_END = 48
	};
	char ending[8];

	FORMAT(ending, ":%04X ", port);
	return count_lines("/proc/net/udp", ending, UDP_LOCAL_END) ||
	       count_lines("/proc/net/udp6", ending, UDP6_LOCAL_END);
}

const char *missing_capability(void)
{
	static const struct {
		const char *name;
		int bit, instead;
	} needed[] = {
		{ "CAP_NET_ADMIN", CAP_NET_ADMIN, CAP_NET_ADMIN },
		{ "CAP_NET_RAW", CAP_NET_RAW, CAP_NET_RAW },
		{ "CAP_BPF", CAP_BPF, CAP_SYS_ADMIN },
		{ "CAP_PERFMON", CAP_PERFMON, CAP_SYS_ADMIN },
	};
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct data[2] = {};
	uint64_t held;

	syscall(SYS_capget, &header, data);
	held = (uint64_t)data[1].effective << 32 | data[0].effective;
	for (size_t i = 0; i < ARRAY_SIZE(needed); i++)
		if (!(held >> needed[i].bit & 1) && !(held >> needed[i].instead & 1))
			return needed[i].name;
	return NULL;
}

int require_privilege(struct error *err)
{
	const char *missing = missing_capability();

	if (missing)
		return fail(
			err,
			"permission denied: this needs root, or CAP_NET_ADMIN, CAP_NET_RAW, CAP_BPF and CAP_PERFMON, and %s is missing; try sudo",
			missing);
	return 0;
}
