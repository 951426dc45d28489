// SPDX-License-Identifier: BSD-2-Clause
/* A topology as a .topo file, and as a digest. */
#include "topology.h"

static void write_node(const struct topology *topo, uint32_t index, FILE *out)
{
	const struct node *node = &topo->nodes.at[index];

	fprintf(out, "%s %s id %s", node->lan ? "lan" : "router", node_name(topo, index),
		id_text(node->id).text);
	if (!node->lan && node->priority != DEFAULT_PRIORITY)
		fprintf(out, " priority %u", node->priority);
	fprintf(out, "%s%s\n", node->plain ? " plain" : "", node->overload ? " overload" : "");
}

static void write_link(const struct topology *topo, const struct link *link, FILE *out)
{
	unsigned int near = topo->nodes.at[link->end[0]].lan, far = !near;
	bool lan = topo->nodes.at[link->end[far]].lan;

	fprintf(out, "link %s %s metric %u", node_name(topo, link->end[near]),
		node_name(topo, link->end[far]), link->metric[near]);
	if (!lan && link->metric[far] != link->metric[near])
		fprintf(out, " reverse %u", link->metric[far]);
	for (enum family family = IPV4; family < FAMILIES; family++) {
		const struct addr *own = &link->addr[near][family],
				  *peer = &link->addr[far][family];

		if (own->version && lan)
			fprintf(out, " addr %s", addr_text(own).text);
		else if (own->version && peer->version)
			fprintf(out, " addr %s %s", addr_text(own).text, addr_text(peer).text);
	}
	if (*link->device[near] && lan)
		fprintf(out, " dev %s", link->device[near]);
	else if (*link->device[near] && *link->device[far])
		fprintf(out, " dev %s %s", link->device[near], link->device[far]);
	link_srlg_each(member, topo, link - topo->links.at)
		fprintf(out, " srlg %s", srlg_name(topo, member->group));
	fputs(link->ineligible ? " ineligible\n" : "\n", out);
}

void topology_write(const struct topology *topo, FILE *out)
{
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		write_node(topo, node, out);
	vec_each(link, &topo->links)
		write_link(topo, link, out);
	vec_each(advert, &topo->adverts) {
		fprintf(out, "prefix %s %s", prefix_text(&advert->prefix).text,
			node_name(topo, advert->node));
		if (advert->metric)
			fprintf(out, " metric %u", advert->metric);
		fputc('\n', out);
	}
}

/* Byte by byte, so that hosts of either byte order agree. */
static uint64_t hash_fact(const uint32_t *values, size_t count)
{
	uint64_t hash = 0xcbf29ce484222325ULL;

	for (size_t i = 0; i < count * 4; i++)
		hash = (hash ^ (uint8_t)(values[i / 4] >> i % 4 * 8)) * 0x100000001b3ULL;
	return (hash ^ hash >> 29) * 0x9e3779b97f4a7c15ULL;
}

/* A sum of one hash for each fact, which makes their order irrelevant. */
uint64_t topology_graph_digest(const struct topology *topo)
{
	const struct node *nodes = topo->nodes.at;
	uint64_t sum = 0;

	for (uint32_t index = 0; index < topo->nodes.count; index++) {
		const struct node *node = &nodes[index];
		uint32_t fact[] = { node->id, node->lan ? NONE : node->priority,
				    node->plain * 2U + node->overload };

		sum += hash_fact(fact, ARRAY_SIZE(fact));
		arc_each(arc, topo, index) {
			uint32_t link[] = { node->id, nodes[arc->to].id, arc->metric,
					    arc->back_metric,
					    topo->links.at[arc->link].ineligible };

			sum += hash_fact(link, ARRAY_SIZE(link));
		}
	}
	return sum;
}

uint64_t topology_srlg_digest(const struct topology *topo, uint32_t group)
{
	uint64_t sum = 0;

	srlg_link_each(member, topo, group) {
		const struct link *link = &topo->links.at[member->link];

		for (unsigned int side = 0; side < 2 && member->origin != MEMBER_BY_OWN_WORD;
		     side++) {
			uint32_t fact[] = { topo->nodes.at[link->end[side]].id,
					    topo->nodes.at[link->end[!side]].id,
					    link->metric[side] };

			sum += hash_fact(fact, ARRAY_SIZE(fact));
		}
	}
	return sum ? hash_fact((uint32_t[]){ sum >> 32, (uint32_t)sum }, 2) : 0;
}

uint64_t topology_digest(const struct topology *topo)
{
	const struct node *nodes = topo->nodes.at;
	uint64_t sum = topology_graph_digest(topo);

	for (uint32_t group = 0; group < srlg_count(topo); group++)
		sum += topology_srlg_digest(topo, group);
	vec_each(advert, &topo->adverts) {
		const struct addr *addr = &advert->prefix.addr;
		uint32_t fact[8] = { nodes[advert->node].id, advert->metric, addr->version,
				     advert->prefix.length };

		for (unsigned int i = 0; i < sizeof(addr->bytes); i++)
			fact[4 + i / 4] = fact[4 + i / 4] << 8 | addr->bytes[i];
		sum += hash_fact(fact, ARRAY_SIZE(fact));
	}
	return sum;
}
