// SPDX-License-Identifier: BSD-2-Clause
/* What the operator is told when a neighbour's MAC address changes. */
#include "core/neighbours.h"
#include "support.h"

#define IFINDEX 7
#define NEW_MAC "r2 on l0 has a new MAC address"

static const struct addr peer = { 4, { 100, 64, 0, 2 } };
static struct neighbours neighbours;
static struct notices notices;
static struct neighbour *r2;

static int set_up(void **state)
{
	struct adjacency adjacency = { .router_id = 2, .peer[IPV4] = peer };

	neighbours = (struct neighbours){ .notices = &notices };
	r2 = &neighbours.at[neighbours_want(&neighbours, &adjacency, "r2", &(struct interfaces){})];
	r2->ifindex = IFINDEX;
	r2->liveness.state = LIVENESS_UP;
	FORMAT(r2->interface, "l0");
	return 0;
}

static int tear_down(void **state)
{
	vec_free(&notices.list);
	return 0;
}

static void answer(uint8_t device, uint64_t second)
{
	const uint8_t mac[ETH_ALEN] = { 2, [5] = device };

	neighbours_hear(&neighbours, IFINDEX, &peer, mac, true, second * NS_PER_S);
	assert_memory_equal(r2->mac, mac, ETH_ALEN);
}

static void each_failover_and_its_way_back_are_told(void **state)
{
	for (uint64_t second = 0; second < 60; second += 10) {
		answer(1, second);
		answer(2, second + 1);
	}
	assert_int_equal(notices.list.count, 12);
	vec_each(told, &notices.list)
		assert_string_equal(told->text, NEW_MAC);
}

static void devices_that_answer_in_turn_are_told_once(void **state)
{
	for (uint64_t second = 0; second < 600; second++)
		for (uint8_t device = 1; device <= 3; device++)
			answer(device, second);
	assert_int_equal(notices.list.count, 3);
	assert_non_null(strstr(notices.list.at[2].text,
			       "answers from both 02:00:00:00:00:02 and 02:00:00:00:00:03"));

	answer(4, 700);
	assert_int_equal(notices.list.count, 4);
	assert_string_equal(notices.list.at[3].text, NEW_MAC);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(each_failover_and_its_way_back_are_told, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(devices_that_answer_in_turn_are_told_once, set_up,
						tear_down),
	};

	return cmocka_run_group_tests_name("neighbour MAC", tests, NULL, NULL);
}
