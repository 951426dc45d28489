// SPDX-License-Identifier: BSD-2-Clause
/* Which devices' carriers count for a link. Few kernels that run the tests have all these kinds. */
#include "core/neighbours.h"
#include "dataplane/neighbour_map.h"
#include "support.h"

enum {
	ETH0 = 1,
	ETH1,
	ETH2,
	ETH3,
	TAP,
	BOND, /* of the first three, the last on standby */
	BOND_VLAN,
	BRIDGE, /* of that and the tap */
	BRIDGE_VLAN,
	ETH3_VLAN,
	LONE_BRIDGE, /* of that alone */
	GUEST_MACVLAN, /* whose parent is in another namespace */
};

#define LINK(number, type, ...)                                                                \
	{                                                                                      \
		.index = (number), .kind = type, .lower_namespace = OWN_NAMESPACE, __VA_ARGS__ \
	}

static struct interface links[] = {
	LINK(ETH0, "", .master = BOND),
	LINK(ETH1, "", .master = BOND),
	LINK(ETH2, "", .master = BOND, .standby = true),
	LINK(ETH3, ""),
	LINK(TAP, "tun", .master = BRIDGE),
	LINK(BOND, "bond"),
	LINK(BOND_VLAN, "vlan", .lower = BOND, .vlan = 7, .master = BRIDGE),
	LINK(BRIDGE, "bridge"),
	LINK(BRIDGE_VLAN, "vlan", .lower = BRIDGE, .vlan = 9),
	LINK(ETH3_VLAN, "vlan", .lower = ETH3, .vlan = 8, .master = LONE_BRIDGE),
	LINK(LONE_BRIDGE, "bridge"),
	{ .index = GUEST_MACVLAN, .kind = "macvlan", .lower = ETH3, .lower_namespace = 0 },
};

static void each_stack_leads_to_its_ports(void **state)
{
	static const struct {
		uint32_t link, learned_port, lower, single_point, members[3];
	} cases[] = {
		{ ETH3 },
		{ GUEST_MACVLAN },
		{ ETH3_VLAN, 0, ETH3, ETH3 },
		{ LONE_BRIDGE, 0, ETH3, ETH3 },
		{ BOND, 0, 0, 0, { ETH0, ETH1 } },
		{ BOND_VLAN, 0, BOND, BOND, { ETH0, ETH1 } },
		{ BRIDGE },
		{ BRIDGE, ETH3 }, /* which has left it */
		{ BRIDGE, TAP, 0, TAP, { TAP } },
		{ BRIDGE, BOND_VLAN, 0, BOND_VLAN, { ETH0, ETH1 } },
		{ BRIDGE, ETH1, 0, BOND_VLAN, { ETH0, ETH1 } }, /* as the next daemon finds it */
		{ BRIDGE_VLAN, BOND_VLAN, BRIDGE, BOND_VLAN, { ETH0, ETH1 } },
	};
	struct interfaces host = { .links = { links, ARRAY_SIZE(links) } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct underlay found = underlay_of(&host, interface_by_index(&host, cases[i].link),
						    cases[i].learned_port);

		assert_int_equal(found.lower, cases[i].lower);
		assert_int_equal(underlay_single_point(&found), cases[i].single_point);
		assert_int_equal(found.member_count, !!cases[i].members[0] + !!cases[i].members[1]);
		assert_memory_equal(found.members, cases[i].members, sizeof(cases[i].members));
	}
	assert_int_equal(underlay_of(&host, &links[BRIDGE_VLAN - 1], 0).vlan, 9);
}

static void a_bond_that_loses_its_last_member_has_failed(void **state)
{
	struct interface bond[] = {
		LINK(1, "", .master = 3), LINK(2, "", .master = 3, .standby = true),
		LINK(3, "bond", .name = "bond0", .ethernet = true, .up = true, .carrier = true)
	};
	struct interfaces host = { .links = { bond, ARRAY_SIZE(bond) } };
	struct notices notices = {};
	static struct neighbours neighbours;
	struct map_neighbour entry = {};
	struct neighbour *n;

	neighbours.notices = &notices;
	n = &neighbours.at[neighbours_want(&neighbours, &(struct adjacency){ .device = "bond0" },
					   "r2", &host)];
	neighbours_attach(&neighbours, &host, 1);
	n->liveness = (struct liveness){ LIVENESS_UP, .mac_known = true };
	bond[0].standby = true;
	bond[1].standby = false;
	neighbours_attach(&neighbours, &host, 2);
	assert_true(n->liveness.state == LIVENESS_UP && n->underlay.members[0] == 2);
	neighbour_map_write(&entry, n, true);
	n->actions = 0;
	bond[1].standby = true;
	neighbours_attach(&neighbours, &host, 3);
	assert_int_equal(n->liveness.state, LIVENESS_PROBING);

	/* With no member to read, a packet that has seen SW_UP would go to the dead bond. */
	neighbour_map_write(&entry, n, true);
	assert_true(entry.state == SW_HELD_DOWN && entry.member_count == 1);
	n->liveness.state = LIVENESS_UP;
	neighbour_map_write(&entry, n, true);
	assert_int_equal(entry.member_count, 0);
	vec_free(&notices.list);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_stack_leads_to_its_ports),
		cmocka_unit_test(a_bond_that_loses_its_last_member_has_failed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
