// SPDX-License-Identifier: BSD-2-Clause
/* Which rules count as strict reverse-path checks, as the real nft and iptables write them. */
#include <sched.h>
#include <unistd.h>

#include "../../userspace/kernel/nftables.h"
#include "../../userspace/kernel/xtables.h"
#include "../unit/support.h"
#include "host.h"

#define MUTATIONS 20000
#define STRICT "fib saddr . iif oif "
#define HOOK(name) "type filter hook " name " priority 0; "
#define BASE HOOK("prerouting")
#define DROPS BASE "policy drop; "
#define SUB(rules) "; }; chain sub { " rules

static struct rpf_links links;

PRINTF(1, 2) static void shell(const char *format, ...)
{
	char command[4096];
	va_list args;

	va_start(args, format);
	vsnprintf(command, sizeof(command), format, args);
	va_end(args);
	if (system(command))
		fail_msg("failed: %s\n", command);
}

/* l0 and l1 are swerve's links, and wan is not. */
static int enter_namespace(void **state)
{
	assert_int_equal(unshare(CLONE_NEWNET), 0);
	shell("ip link add l0 type veth peer name l1 && ip link add wan type veth");
	links.count = 0;
	rpf_links_add(&links, if_nametoindex("l0"), "l0", 1 << IPV4 | 1 << IPV6);
	rpf_links_add(&links, if_nametoindex("l1"), "l1", 1 << IPV4);
	rpf_links_add(&links, if_nametoindex("l1"), "l1", 1 << IPV6);
	return 0;
}

static const struct rpf_checks *read_checks(enum firewall firewall)
{
	static struct rpf_checks checks;

	assert_true(firewall_read(firewall, &links, &checks));
	assert_string_equal(checks.error.text, "");
	return &checks;
}

/* @expected has the chain, the IP versions and the first link of each check. */
static void expect(enum firewall firewall, const char *rules, const char *expected)
{
	const struct rpf_checks *checks = read_checks(firewall);
	char found[400] = "";

	for (const struct rpf_check *c = checks->at; c < checks->at + checks->count; c++)
		format_text(found + strlen(found), sizeof(found) - strlen(found), "%s%s %s%s %s",
			    *found ? ", " : "", c->chain, c->families & 1 << IPV4 ? "4" : "",
			    c->families & 1 << IPV6 ? "6" : "", c->link);
	if (strcmp(found, expected) != 0)
		fail_msg("%s\nfound '%s', expected '%s'\n", rules, found, expected);
}

static void the_spellings_of_nftables(void **state)
{
	static const struct {
		const char *family, *rules, *expected;
	} cases[] = {
		{ "inet", BASE STRICT "missing drop", "c 46 l0" },
		{ "ip", BASE STRICT "0 counter drop", "c 4 l0" },
		{ "ip6", HOOK("forward") STRICT "missing log reject", "c 6 l0" },
		{ "inet", HOOK("input") STRICT "!= exists drop", "c 46 l0" },
		{ "inet", BASE "meta nfproto ipv6 fib saddr . mark . iif oif missing drop",
		  "c 6 l0" },
		{ "inet", BASE "ip saddr 10.0.0.0/8 " STRICT "missing drop", "c 4 l0" },
		{ "inet", BASE "iif l1 fib saddr . iif oifname != \"l1\" drop", "c 46 l1" },
		{ "inet", BASE "iifname l1 fib saddr oif != l1 drop", "c 46 l1" },
		{ "inet", BASE STRICT "vmap { 0 : drop }", "c 46 l0" },
		{ "inet", DROPS STRICT "!= 0 accept", "c 46 l0" },
		{ "inet", BASE STRICT "exists accept; log; drop", "c 46 l0" },
		{ "inet", DROPS "ct state new " STRICT "exists accept", "c 46 l0" },
		{ "inet", BASE "jump sub" SUB(STRICT "exists return; drop"), "sub 46 l0" },
		{ "inet", BASE STRICT "missing goto sub" SUB("log; drop"), "c 46 l0" },
		{ "inet", BASE STRICT "missing jump { counter; drop; }", "c 46 l0" },
		{ "inet", BASE "udp dport 67 accept; " STRICT "missing drop", "c 46 l0" },
		{ "netdev", HOOK("ingress device l1") STRICT "missing drop", "c 46 l1" },
		{ "netdev",
		  HOOK("ingress devices = { wan, l0 }") "meta protocol ip6 " STRICT "missing drop",
		  "c 6 l0" },
		/* Not strict, or of no effect. */
		{ "inet", BASE "fib saddr . mark oif missing drop", "" },
		{ "inet", DROPS "fib saddr oif exists accept", "" },
		{ "inet", DROPS STRICT "exists accept; fib saddr oif exists accept", "" },
		{ "inet", BASE "fib daddr . iif oif missing drop", "" },
		{ "inet", BASE "fib saddr . iif type != unicast drop", "" },
		{ "inet", BASE STRICT "missing counter log", "" },
		{ "inet", DROPS STRICT "exists counter", "" },
		{ "inet", DROPS STRICT "exists jump sub" SUB("counter"), "" },
		{ "inet", BASE STRICT "missing jump sub" SUB("log"), "" },
		{ "inet", BASE STRICT "exists accept; tcp dport 23 drop", "" },
		{ "inet", DROPS "jump sub" SUB(STRICT "exists return; counter"), "" },
		{ "inet", BASE "accept; " STRICT "missing drop", "" },
		{ "inet", BASE "counter" SUB(STRICT "missing drop"), "" },
		{ "inet", BASE STRICT "missing drop; }; flags dormant; chain d { counter", "" },
		/* For some interfaces. */
		{ "inet", BASE "iifname wan " STRICT "missing drop", "" },
		{ "inet", BASE "iif != l0 " STRICT "missing drop", "c 46 l1" },
		{ "inet", BASE "iifname \"l*\" " STRICT "missing drop", "c 46 l0" },
		{ "inet", BASE "iifname \"l*\" accept; " STRICT "missing drop", "" },
		{ "inet", BASE "iifname { wan, ppp0 } " STRICT "missing drop", "" },
		{ "inet", BASE "iif { wan, l1 } " STRICT "missing drop", "c 46 l1" },
		{ "inet", BASE "iifname != { l0, l1 } " STRICT "missing drop", "" },
		{ "inet", BASE "iifname wan jump sub" SUB(STRICT "missing drop"), "" },
		{ "inet", BASE "iifname vmap { wan : jump sub }" SUB(STRICT "missing drop"), "" },
		{ "inet",
		  BASE "iifname vmap { l0 : accept, l1 : goto sub }" SUB(STRICT "missing drop"),
		  "sub 46 l1" },
		{ "inet", BASE "ct state vmap { new : jump sub }" SUB(STRICT "missing drop"),
		  "sub 46 l0" },
		{ "netdev", HOOK("ingress device wan") STRICT "missing drop", "" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		uint64_t before = firewall_version(FIREWALL_NFTABLES);

		assert_int_equal(firewall_version(FIREWALL_NFTABLES), before);
		shell("echo 'flush ruleset; table %s t { chain c { %s; }; }' | nft -f -",
		      cases[i].family, cases[i].rules);
		assert_int_not_equal(firewall_version(FIREWALL_NFTABLES), before);
		expect(FIREWALL_NFTABLES, cases[i].rules, cases[i].expected);
	}
}

#define RULE(text) "-A PREROUTING " text "\\n"
#define INVERTED "-m rpfilter --invert "

static void restore(const char *tool, const char *table, const char *rules)
{
	shell("printf '*%s\\n:PREROUTING ACCEPT\\n:sub -\\n%sCOMMIT\\n' | %s-restore", table, rules,
	      tool);
}

static void the_rpfilter_match_of_both_iptables(void **state)
{
	static const char *const tools[] = { "iptables-nft", "ip6tables-nft", "iptables-legacy",
					     "ip6tables-legacy" };
	static const struct {
		const char *rules, *chain, *link;
	} cases[] = {
		{ RULE(INVERTED "--validmark -j DROP"), "PREROUTING", "l0" },
		{ RULE("-p udp -j ACCEPT") RULE("-i l1 " INVERTED "-j DROP"), "PREROUTING", "l1" },
		{ RULE("! -i l0 " INVERTED "-g sub") "-A sub -j LOG\\n-A sub -j DROP\\n",
		  "PREROUTING", "l1" },
		{ RULE("-i l+ -j sub") "-A sub -m rpfilter -j RETURN\\n"
				       "-A sub -m comment --comment x -j DROP\\n",
		  "sub", "l0" },
		{ RULE("-m rpfilter -j ACCEPT") "-P PREROUTING DROP\\n", "PREROUTING", "l0" },
		{ RULE(INVERTED "--loose -j DROP") },
		{ RULE(INVERTED "-j LOG") RULE(INVERTED) },
		{ RULE("-i wan " INVERTED "-j DROP") RULE("-i l " INVERTED "-j DROP") },
		{ RULE("-i l+ -j ACCEPT") RULE(INVERTED "-j DROP") },
		{ "-A sub " INVERTED "-j DROP\\n" },
	};
	char expected[64];

	for (size_t tool = 0; tool < ARRAY_SIZE(tools); tool++)
		for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
			FORMAT(expected, "%s %c %s", cases[i].chain ?: "", tool % 2 ? '6' : '4',
			       cases[i].link ?: "");
			restore(tools[tool], "raw", cases[i].rules);
			expect(tool < 2 ? FIREWALL_NFTABLES : FIREWALL_LEGACY, cases[i].rules,
			       cases[i].chain ? expected : "");
		}
}

static void expect_words(enum firewall firewall, const char *place, const char *fix)
{
	struct rpf_text text = rpf_describe(&read_checks(firewall)->at[0]);

	if (!strstr(text.finding, place) || !strstr(text.fix, fix))
		fail_msg("%s; %s\n", text.finding, text.fix);
}

static void a_check_is_named_with_what_mends_it(void **state)
{
	shell("nft 'table ip mine { chain c { " BASE STRICT "missing drop; }; }'");
	expect_words(FIREWALL_NFTABLES, "nftables (table ip mine, chain c) drops IPv4 packets",
		     "'fib saddr oif missing drop'");
	shell("nft flush ruleset");
	restore("iptables-nft", "raw", RULE(INVERTED "-j DROP"));
	expect_words(FIREWALL_NFTABLES, "iptables-nft (table raw, chain PREROUTING)", "--loose");
	restore("ip6tables-legacy", "mangle", RULE(INVERTED "--validmark -j DROP"));
	expect_words(FIREWALL_LEGACY,
		     "ip6tables-legacy (table mangle, chain PREROUTING) drops IPv6",
		     "IPv6_rpfilter=loose");
	links.at[0].families = links.at[1].families = 1 << IPV4;
	expect(FIREWALL_LEGACY, "with no IPv6 in use", "");
}

static void looking_creates_no_table(void **state)
{
	assert_int_equal(firewall_version(FIREWALL_LEGACY), 0);
	expect(FIREWALL_LEGACY, "nothing", "");
	expect(FIREWALL_NFTABLES, "nothing", "");
	shell("[ -z \"$(cat /proc/net/ip_tables_names /proc/net/ip6_tables_names; nft list tables)\" ]");
}

static void a_check_is_found_behind_more_rules_than_one_reply_holds(void **state)
{
	shell("{ echo 'table ip t { chain sub {'; seq -f 'tcp dport %%g accept' 2000; "
	      "echo '" STRICT "missing drop; }; chain c { " BASE "jump sub; }; }'; } | nft -f -");
	expect(FIREWALL_NFTABLES, "2,000 rules", "sub 4 l0");
}

/* A copy of just that size, so that the sanitizer sees a read past its end. */
static char *mutated(uint64_t *seed, const void *bytes, size_t size)
{
	char *copy = malloc(size);

	assert_non_null(copy);
	memcpy(copy, bytes, size);
	for (uint32_t n = 1 + draw(seed, 8); n; n--)
		copy[draw(seed, size)] = (char)draw(seed, draw(seed, 2) ? 256 : 9);
	return copy;
}

static void a_damaged_legacy_table_is_read_within_its_bounds(void **state)
{
	int fd = socket(AF_INET, SOCK_DGRAM, 0);
	xt_info info = { .name = "raw" };
	struct ipt_get_entries *entries;
	socklen_t size = sizeof(info);
	uint32_t refused = 0, found = 0;
	uint64_t seed = 1;

	restore("iptables-legacy", "raw",
		RULE("-p udp -j sub") "-A sub -m rpfilter -j RETURN\\n-A sub -j DROP\\n");
	assert_int_equal(getsockopt(fd, IPPROTO_IP, IPT_SO_GET_INFO, &info, &size), 0);
	size = sizeof(*entries) + info.size;
	entries = calloc(1, size);
	*entries = (struct ipt_get_entries){ "raw", info.size };
	assert_int_equal(getsockopt(fd, IPPROTO_IP, IPT_SO_GET_ENTRIES, entries, &size), 0);
	for (uint32_t i = 0; i < MUTATIONS; i++) {
		struct ruleset ruleset = { &links };
		struct rpf_checks checks = {};
		char *blob;

		info.size = i % 4 ? entries->size : 1 + draw(&seed, entries->size);
		blob = mutated(&seed, entries->entrytable, info.size);
		refused += !xtables_parse(&ruleset, i % 16 ? IPV4 : IPV6, &info, blob);
		ruleset_judge(&ruleset, &checks);
		found += checks.count;
		ruleset_free(&ruleset);
		free(blob);
	}
	assert_in_range(refused, MUTATIONS / 10, MUTATIONS / 2);
	assert_in_range(found, MUTATIONS / 4, MUTATIONS - 1);
	free(entries);
	close(fd);
}

static int mutate_rule(const struct nlmsghdr *message, void *tests)
{
	struct nlattr *attrs[NFTA_RULE_MAX + 1], *whole;
	uint64_t seed = 1;

	assert_non_null(netlink_parse(message, sizeof(struct nfgenmsg), attrs, NFTA_RULE_MAX));
	whole = attrs[NFTA_RULE_EXPRESSIONS];
	for (uint32_t i = 0; i < MUTATIONS / 2; i++) {
		struct nft_table table = { .ruleset.links = &links, .sets_read = 1 << 30 };
		struct nlattr *copy = (struct nlattr *)mutated(&seed, whole, whole->nla_len);

		*copy = *whole;
		nft_rule_add(&table, ruleset_chain(&table.ruleset, "c", 2), copy);
		*(uint32_t *)tests += table.ruleset.rules.count && table.ruleset.rules.at[0].test;
		ruleset_free(&table.ruleset);
		free(copy);
	}
	return 0;
}

static void so_is_a_damaged_rule_of_nftables(void **state)
{
	struct netlink nl;
	uint32_t tests = 0;
	struct error err;

	restore("iptables-nft", "raw", RULE("-i l+ " INVERTED "-j sub"));
	shell("nft 'add rule ip raw sub iif { l0, l1 } " STRICT "missing drop'");
	assert_ok(netlink_open(&nl, NETLINK_NETFILTER, &err), err);
	assert_int_equal(netlink_ask(&nl, nft_message(NFT_MSG_GETRULE, NLM_F_DUMP, NULL, 0),
				     mutate_rule, &tests),
			 0);
	assert_in_range(tests, MUTATIONS / 50, MUTATIONS - 1);
	netlink_close(&nl);
}

/* Each chain jumps twice to the next, which makes 2^40 ways to the last. */
static void a_table_with_too_many_ways_is_given_up(void **state)
{
	struct ruleset ruleset = { &links, "ip", "maze" };
	struct rule rule = rule_for_all(&links);
	struct rpf_checks checks = {};

	rule.conditional = true;
	rule.verdict = VERDICT_JUMP;
	rule.test = TEST_FAILS;
	for (uint32_t i = 0; i <= 40; i++)
		ruleset_chain(&ruleset, &i, sizeof(i));
	for (rule.target = 1; rule.target <= 40; rule.target++)
		for (int twice = 0; twice < 2; twice++)
			ruleset_append(&ruleset, rule.target - 1, &rule);
	ruleset.chains.at[0].hooked = rule.scope;
	ruleset_judge(&ruleset, &checks);
	assert_string_equal(checks.error.text, "the table ip maze is too large to follow");
	ruleset_free(&ruleset);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(the_spellings_of_nftables, enter_namespace),
		cmocka_unit_test_setup(the_rpfilter_match_of_both_iptables, enter_namespace),
		cmocka_unit_test_setup(a_check_is_named_with_what_mends_it, enter_namespace),
		cmocka_unit_test_setup(a_check_is_found_behind_more_rules_than_one_reply_holds,
				       enter_namespace),
		cmocka_unit_test_setup(looking_creates_no_table, enter_namespace),
		cmocka_unit_test_setup(a_damaged_legacy_table_is_read_within_its_bounds,
				       enter_namespace),
		cmocka_unit_test_setup(so_is_a_damaged_rule_of_nftables, enter_namespace),
		cmocka_unit_test_setup(a_table_with_too_many_ways_is_given_up, enter_namespace),
	};
	struct error err;

	if (require_privilege(&err)) {
		printf("firewall: skipped: %s\n", err.text);
		return getenv("CI") != NULL;
	}
	return cmocka_run_group_tests_name("firewall", tests, NULL, NULL) != 0;
}
