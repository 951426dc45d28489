// SPDX-License-Identifier: BSD-2-Clause
/*
 * Configures eBGP on every link between a server and its switches, with an AS for each router, as
 * in RFC 7938. The server announces only its own prefixes, so it is never transit. Its switches
 * give it all the others, and a default route.
 */
#include "routing.h"

#define AS_NUMBER(node) (64512 + (node)) /* private; there are more than MAX_LAB_NODES */

/* Prints each of the router's own prefixes between two texts. */
static void write_own_prefixes(const struct router *r, enum family family, const char *before,
			       const char *after)
{
	if (family == IPV4)
		fprintf(r->out, "%s%s/32%s", before, id_text(r->topo->nodes.at[r->node].id).text,
			after);
	vec_each(advert, &r->topo->adverts)
		if (advert->node == r->node && addr_family(&advert->prefix.addr) == family)
			fprintf(r->out, "%s%s%s", before, prefix_text(&advert->prefix).text, after);
}

static void write_frr_family(const struct router *r, enum family family)
{
	fprintf(r->out, " address-family ipv%c unicast\n  neighbor peers activate\n",
		family_digit(family));
	write_own_prefixes(r, family, "  network ", "\n");
	if (is_server(r->options, r->node))
		fputs("  neighbor peers filter-list own out\n", r->out);
	arc_each(arc, r->topo, r->node)
		if (is_server(r->options, arc->to))
			fprintf(r->out, "  neighbor l%u default-originate\n", arc->link);
	fputs(" exit-address-family\n", r->out);
}

/* Unnumbered: router advertisements tell each end the other's link-local address. */
void write_frr_ebgp(const struct router *r, enum family unused)
{
	fputs("bgp as-path access-list own seq 1 permit ^$\n", r->out);
	write_frr_bgp_router(r, AS_NUMBER(r->node));
	fputs(" no bgp ebgp-requires-policy\n no bgp network import-check\n bgp bestpath as-path multipath-relax\n",
	      r->out);
	write_frr_peer_group(r, "peers", "external");
	arc_each(arc, r->topo, r->node)
		fprintf(r->out, " neighbor l%u interface v6only peer-group peers\n", arc->link);
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (r->options->family[family])
			write_frr_family(r, family);
	fputs("exit\n", r->out);
}

static const char *bird_export(const struct router *r, uint32_t peer)
{
	if (is_server(r->options, r->node))
		return "where source = RTS_STATIC";
	return is_server(r->options, peer) ? "all" : "where net.len > 0";
}

void write_bird_ebgp(const struct router *r, enum family family)
{
	struct prefix everything = default_prefix(family);
	char digit = family_digit(family);

	fprintf(r->out, "protocol static {\n\tipv%c;\n", digit);
	write_own_prefixes(r, family, "\troute ", " unreachable;\n");
	if (!is_server(r->options, r->node))
		fprintf(r->out, "\troute %s unreachable;\n", prefix_text(&everything).text);
	fputs("}\n", r->out);
	arc_each(arc, r->topo, r->node) {
		const struct link *link = &r->topo->links.at[arc->link];

		fprintf(r->out,
			"protocol bgp bgp%c_l%u {\n\tlocal as %u;\n\tneighbor %s as %u;\n" BIRD_PEER_TIMERS
			"\tipv%c { import all; export %s; };\n}\n",
			digit, arc->link, AS_NUMBER(r->node),
			addr_text(&link->addr[link_side(link, arc->to)][family]).text,
			AS_NUMBER(arc->to), digit, bird_export(r, arc->to));
	}
}
