// SPDX-License-Identifier: BSD-2-Clause
#include "core/neighbours.h"
#include "support.h"

static struct neighbours neighbours;

static uint16_t want(struct adjacency adjacency)
{
	return neighbours_want(&neighbours, &adjacency, "r2", &(struct interfaces){});
}

/* What is held names the old slot, so the trees must avoid that one. */
static void a_link_that_outlives_its_adjacency_keeps_the_failed_neighbours_slot(void **state)
{
	struct adjacency forgotten = { .router_id = 2 };
	uint16_t working = want((struct adjacency){ .router_id = 2, .device = "l0" }),
		 failed = want((struct adjacency){ .router_id = 2, .device = "l1" });

	neighbours.at[working].liveness.state = LIVENESS_UP;
	neighbours.at[failed].liveness.state = LIVENESS_NO_CARRIER;
	assert_int_equal(want(forgotten), failed);
	assert_string_equal(neighbours.at[failed].adjacency.device, "l1");

	neighbours.at[failed].liveness.state = LIVENESS_UP;
	assert_int_equal(want(forgotten), failed + 1);
	neighbours.at[failed + 1].use = SLOT_LEFT_OVER;
	assert_int_equal(want(forgotten), failed + 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			a_link_that_outlives_its_adjacency_keeps_the_failed_neighbours_slot),
	};

	return cmocka_run_group_tests_name("slots", tests, NULL, NULL);
}
