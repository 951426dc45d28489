// SPDX-License-Identifier: BSD-2-Clause
/* Configures OSPF and IS-IS, with the fastest timers that each daemon allows. */
#include "routing.h"

#define ROUTES_PER_DEAD_SECOND 40000

/*
 * When the costs of a prefix's two advertisers cross, ospf6d 8.4 does not sort its routes again,
 * and may leave the worse one in the kernel for good. So one router advertises each link's subnet.
 */
static void write_ospf6_filters(const struct router *r)
{
	fputs("ipv6 prefix-list nothing seq 5 deny any\n", r->out);
	arc_each(arc, r->topo, r->node) {
		uint32_t advertiser = MIN(r->node, arc->to);

		if (r->topo->nodes.at[arc->to].lan) {
			advertiser = r->node;
			arc_each(member, r->topo, arc->to)
				advertiser = MIN(advertiser, member->to);
		}
		if (advertiser != r->node)
			fprintf(r->out,
				"interface l%u\n ipv6 ospf6 advertise prefix-list nothing\nexit\n",
				arc->link);
	}
}

void write_frr_ospf(const struct router *r, enum family family)
{
	const char *ospf = family == IPV4 ? "ip ospf" : "ipv6 ospf6";
	const struct node *node = &r->topo->nodes.at[r->node];

	if (family == IPV4)
		fprintf(r->out, "router ospf\n ospf router-id %s\n timers throttle lsa all 0\n%s",
			id_text(node->id).text,
			node->overload ? " max-metric router-lsa administrative\n" : "");
	else
		fprintf(r->out, "router ospf6\n ospf6 router-id %s\n%s", id_text(node->id).text,
			node->overload ? " stub-router administrative\n" : "");
	fputs(" timers throttle spf 0 10 100\n timers lsa min-arrival 0\nexit\n", r->out);
	if (family == IPV6)
		write_ospf6_filters(r);
	for (int host = 0; host <= has_host(r->options, r->node); host++)
		fprintf(r->out, "interface %s\n %s area 0\n %s passive\nexit\n",
			host ? HOST_INTERFACE : "lo", ospf, ospf);
	arc_each(arc, r->topo, r->node)
		fprintf(r->out,
			"interface l%u\n %s network %s\n %s cost %u\n %s hello-interval 1\n %s dead-interval 4\n %s retransmit-interval 1\n %s area 0\nexit\n",
			arc->link, ospf,
			r->topo->nodes.at[arc->to].lan ? "broadcast" : "point-to-point", ospf,
			MIN(arc->metric, MAX_OSPF_COST), ospf, ospf, ospf, ospf);
}

static void write_isis_interface(const struct router *r, const char *name)
{
	fprintf(r->out, "interface %s\n%s%s", name,
		r->options->family[IPV4] ? " ip router isis lab\n" : "",
		r->options->family[IPV6] ? " ipv6 router isis lab\n" : "");
}

void write_frr_isis(const struct router *r, enum family unused)
{
	const struct node *node = &r->topo->nodes.at[r->node];

	fprintf(r->out,
		"router isis lab\n lsp-gen-interval 1\n spf-interval 1\n is-type level-2-only\n net 49.0001.0000.%04x.%04x.00\n%sexit\n",
		node->id >> 16, node->id & 0xffff, node->overload ? " set-overload-bit\n" : "");
	for (int host = 0; host <= has_host(r->options, r->node); host++) {
		write_isis_interface(r, host ? HOST_INTERFACE : "lo");
		fputs(" isis passive\nexit\n", r->out);
	}
	arc_each(arc, r->topo, r->node) {
		char name[IF_NAMESIZE];

		FORMAT(name, "l%u", arc->link);
		write_isis_interface(r, name);
		fprintf(r->out,
			"%s isis metric %u\n isis hello-interval 1\n isis hello-multiplier 4\n isis csnp-interval 1\n isis psnp-interval 1\nexit\n",
			r->topo->nodes.at[arc->to].lan ? "" : " isis network point-to-point\n",
			arc->metric);
	}
}

/* BIRD says no hello while it scans the kernel's table, which takes seconds for a million routes.
 */
static uint32_t bird_dead_interval(const struct lab_options *options)
{
	return 4 + outside_route_count(options) / ROUTES_PER_DEAD_SECOND;
}

void write_bird_ospf(const struct router *r, enum family family)
{
	char version = family_digit(family);

	fprintf(r->out,
		"protocol ospf v%c ospf%c {\n\tipv%c { import all; };\n\tstub router %s;\n\tarea 0 {\n",
		family == IPV4 ? '2' : '3', version, version,
		r->topo->nodes.at[r->node].overload ? "yes" : "no");
	fputs("\t\tinterface \"lo\", \"" HOST_INTERFACE "\" { stub; };\n", r->out);
	arc_each(arc, r->topo, r->node)
		fprintf(r->out,
			"\t\tinterface \"l%u\" { type %s; cost %u; hello 1; dead %u; wait 2; retransmit 2; };\n",
			arc->link, r->topo->nodes.at[arc->to].lan ? "broadcast" : "ptp",
			MIN(arc->metric, MAX_OSPF_COST), bird_dead_interval(r->options));
	fputs("\t};\n}\n", r->out);
}
