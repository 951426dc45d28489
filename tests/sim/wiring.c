// SPDX-License-Identifier: BSD-2-Clause
/* Addresses, and what each link leads to. Every IPv4 prefix has an IPv6 twin. */
#include "sim.h"

static uint32_t far_end(const struct sim *sim, uint32_t link, uint32_t node)
{
	return link_other_end(&sim->topo->links.at[link], node);
}

struct addr sim_address(const struct sim *sim, uint32_t link, uint32_t node, enum family family)
{
	uint32_t far = far_end(sim, link, node);

	if (family == IPV6)
		return (struct addr){ 6, { 0xfe, 0x80, [14] = link, node + 1 } };
	if (sim->topo->nodes.at[far].lan)
		return (struct addr){ 4, { 100, 65, far, link + 1 } };
	return (struct addr){ 4, { 100, 64, link, node + 1 } };
}

void sim_mac(uint32_t link, uint32_t node, uint8_t mac[ETH_ALEN])
{
	memcpy(mac, (uint8_t[ETH_ALEN]){ 2, 0, 0, 9, link, node }, ETH_ALEN);
}

static bool is_owner(const struct sim *sim, uint32_t link, uint32_t node, const struct addr *addr,
		     const uint8_t *mac)
{
	struct addr own = sim_address(sim, link, node, addr ? addr_family(addr) : IPV4);
	uint8_t own_mac[ETH_ALEN];

	sim_mac(link, node, own_mac);
	return !sim->world.down[link] &&
	       (addr ? addr_equal(addr, &own) : !memcmp(mac, own_mac, ETH_ALEN));
}

uint32_t sim_reach(const struct sim *sim, uint32_t link, uint32_t from, const struct addr *addr,
		   const uint8_t *mac, uint32_t *node)
{
	uint32_t far = far_end(sim, link, from);

	*node = far;
	if (sim->world.down[link])
		return NONE;
	if (!sim->topo->nodes.at[far].lan)
		return is_owner(sim, link, far, addr, mac) ? link : NONE;
	arc_each(arc, sim->topo, far) {
		*node = arc->to;
		if (is_owner(sim, arc->link, arc->to, addr, mac))
			return arc->link;
	}
	return NONE;
}

struct prefix sim_ipv6_twin(const struct prefix *prefix)
{
	struct prefix twin = { { 6, { 0x20, 1 } }, prefix->length + 16 };

	memcpy(twin.addr.bytes + 2, prefix->addr.bytes, 4);
	return twin;
}

static void add_advert(struct topology *topo, struct advert advert)
{
	struct error err;

	assert_ok(topology_add_advert(topo, advert, &err), err);
}

static void add_adverts(const struct sim *sim, const struct world *world, struct topology *topo)
{
	vec_each(advert, &sim->topo->adverts) {
		add_advert(topo, *advert);
		add_advert(topo, (struct advert){ sim_ipv6_twin(&advert->prefix), advert->node,
						  advert->metric });
	}
	for (uint32_t i = 0; i < world->extra_prefixes; i++)
		add_advert(topo, (struct advert){ { { 4, { 20, i >> 8, i } }, 24 }, 0 });
	/* An IGP routes a router's ID only if that is advertised. */
	vec_each(node, &sim->topo->nodes)
		if (!node->lan && sim->options.role == ROLE_BESIDE_IGP)
			add_advert(topo, (struct advert){ { addr_from_id(node->id), 32 },
							  node - sim->topo->nodes.at });
}

/* A file has all links, whatever their state. Links keep their numbers in their addresses. */
void sim_topology(const struct sim *sim, const struct world *world, struct topology *topo)
{
	const struct topology *all = sim->topo;
	struct error err;

	*topo = (struct topology){};
	for (uint32_t index = 0; index < all->nodes.count; index++) {
		struct node node = all->nodes.at[index];

		node.plain |= world->plain >> index & 1;
		assert_ok(topology_add_node(topo, node_name(all, index), node, &err), err);
	}
	for (uint32_t i = 0; i < all->links.count; i++) {
		struct link link = all->links.at[i];

		for (unsigned int side = 0; side < 2; side++) {
			link.metric[side] = world->metric[i][side];
			for (enum family family = IPV4; family < FAMILIES; family++)
				if (!all->nodes.at[link.end[side]].lan)
					link.addr[side][family] =
						sim_address(sim, i, link.end[side], family);
		}
		if (world->unlisted[i] || (world->down[i] && sim->options.role != ROLE_STATIC))
			continue;
		link_srlg_each(member, all, i)
			if (sim->options.role == ROLE_STATIC)
				assert_ok(topology_join_srlg(topo, topo->links.count,
							     srlg_name(all, member->group),
							     MEMBER_BY_FILE, &err),
					  err);
		assert_ok(topology_add_link(topo, link, &err), err);
	}
	add_adverts(sim, world, topo);
	assert_ok(topology_finish(topo, &err), err);
}

struct interfaces sim_interfaces(const struct sim *sim, const struct sim_router *router)
{
	struct addr id = addr_from_id(sim->topo->nodes.at[router->node].id);
	struct interfaces all = {};

	assert_true(vec_add(
		&all.links,
		(struct interface){ .index = LOOPBACK_INDEX, .up = true, .loopback = true }));
	assert_true(vec_add(&all.addresses,
			    (struct address){ LOOPBACK_INDEX, id, prefix_of_host(&id) }));
	arc_each(arc, sim->topo, router->node) {
		struct interface link = { .index = LINK_IFINDEX(arc->link),
					  .mtu = ETH_DATA_LEN,
					  .carrier_losses =
						  router->kernel.carrier_losses[arc->link],
					  .up = !router->kernel.admin_down[arc->link],
					  .carrier = !sim->world.down[arc->link],
					  .ethernet = true };

		sim_mac(arc->link, router->node, link.mac);
		FORMAT(link.name, "l%u", arc->link);
		assert_true(vec_add(&all.links, link));
		for (enum family family = IPV4; family < FAMILIES; family++) {
			struct addr own = sim_address(sim, arc->link, router->node, family);

			assert_true(vec_add(&all.addresses,
					    (struct address){ link.index, own,
							      prefix_of(&own, family ? 64 : 24) }));
		}
	}
	interfaces_sort(&all);
	return all;
}
