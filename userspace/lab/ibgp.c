// SPDX-License-Identifier: BSD-2-Clause
/*
 * Configures iBGP between loopbacks, with a session of each family from every exit to every other
 * router. An exit announces its kernel's routes to outside prefixes, and nothing else.
 */
#include "routing.h"

#define AS_NUMBER 65000

static bool is_peer(const struct router *r, uint32_t node)
{
	return node != r->node && !r->topo->nodes.at[node].lan &&
	       (is_exit(r->options, node) || is_exit(r->options, r->node));
}

static struct addr_text loopback_text(const struct router *r, uint32_t node, enum family family)
{
	struct addr addr = router_address(r->topo, node, family);

	return addr_text(&addr);
}

static void write_frr_filter(const struct router *r)
{
	for (unsigned int i = 0; i < OUTSIDE_BLOCKS; i++) {
		struct prefix block = outside_block(i);

		fprintf(r->out, "%s prefix-list outside seq %u permit %s le %zu\n",
			addr_family(&block.addr) == IPV4 ? "ip" : "ipv6", i + 1,
			prefix_text(&block).text, addr_size(&block.addr) * 8);
	}
	fputs("route-map outside4 permit 1\n match ip address prefix-list outside\nexit\n"
	      "route-map outside6 permit 1\n match ipv6 address prefix-list outside\nexit\n",
	      r->out);
}

static void write_frr_family(const struct router *r, enum family family)
{
	char digit = family_digit(family), group[8];

	FORMAT(group, "peers%c", digit);
	write_frr_peer_group(r, group, "internal");
	fprintf(r->out, " neighbor %s update-source %s\n", group,
		loopback_text(r, r->node, family).text);
	for (uint32_t node = 0; node < r->topo->nodes.count; node++)
		if (is_peer(r, node))
			fprintf(r->out, " neighbor %s peer-group %s\n",
				loopback_text(r, node, family).text, group);
	fprintf(r->out,
		" address-family ipv%c unicast\n  neighbor %s activate\n  neighbor %s next-hop-self\n",
		digit, group, group);
	if (is_exit(r->options, r->node))
		fprintf(r->out, "  redistribute kernel route-map outside%c\n", digit);
	fputs(" exit-address-family\n", r->out);
}

void write_frr_ibgp(const struct router *r, enum family unused)
{
	write_frr_filter(r);
	write_frr_bgp_router(r, AS_NUMBER);
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (r->options->family[family])
			write_frr_family(r, family);
	fputs("exit\n", r->out);
}

void write_bird_ibgp(const struct router *r, enum family family)
{
	char digit = family_digit(family);

	fprintf(r->out,
		"template bgp peers%c {\n\tlocal %s as %u;\n" BIRD_PEER_TIMERS
		"\tipv%c { next hop self; import all; export where source = RTS_INHERIT; };\n}\n",
		digit, loopback_text(r, r->node, family).text, AS_NUMBER, digit);
	for (uint32_t node = 0; node < r->topo->nodes.count; node++)
		if (is_peer(r, node))
			fprintf(r->out,
				"protocol bgp bgp%c_%u from peers%c { neighbor %s as %u; }\n",
				digit, node, digit, loopback_text(r, node, family).text, AS_NUMBER);
}
