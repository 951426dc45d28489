// SPDX-License-Identifier: BSD-2-Clause
/* The hold and the settling of the trees, with a virtual clock. */
#include "core/convergence.h"
#include "support.h"

#define MS NS_PER_MS
#define ROUTERS \
	"router a id 1.0.0.1\nrouter b id 1.0.0.2\nrouter c id 1.0.0.3\nrouter d id 1.0.0.4\n"

static const struct topology_change one_failure = { true, 1 };
static struct notices notices;
static struct convergence c;

static int set_up(void **state)
{
	vec_free(&notices.list);
	c = (struct convergence){ 1500, 4000, &notices };
	return 0;
}

static void the_hold_counts_from_when_the_database_knows(void **state)
{
	convergence_new_route(&c, 0);
	assert_int_equal(convergence_advance(&c, 1, false, 5000 * MS), 11500 * MS);
	convergence_topology(&c, one_failure, 1, 5000 * MS);
	assert_int_equal(convergence_advance(&c, 1, true, 5000 * MS), 6500 * MS);
	assert_true(convergence_is_holding(&c));
	assert_int_equal(convergence_advance(&c, 1, true, 6500 * MS), 9000 * MS);
	assert_true(c.hold == HOLD_OVER && !convergence_has_settled(&c, 8999 * MS));
	assert_true(convergence_has_settled(&c, 9000 * MS));
}

static void a_database_that_never_learns_ends_the_hold_all_the_same(void **state)
{
	convergence_new_route(&c, 0);
	convergence_advance(&c, 1, false, 11500 * MS);
	assert_int_equal(c.hold, HOLD_OVER);
	convergence_new_route(&c, 12000 * MS);
	assert_int_equal(c.hold, HOLD_OVER);
	convergence_advance(&c, 0, false, 13000 * MS);
	assert_int_equal(c.hold, HOLD_ARMED);
}

/* BIRD floods the failure five seconds after its last LSA, and another router's may come first. */
static void new_prefixes_do_not_cut_the_hold_short(void **state)
{
	for (int learns = false; learns <= true; learns++) {
		set_up(state);
		convergence_new_route(&c, 0);
		convergence_topology(&c, (struct topology_change){}, 1, MS);
		assert_int_equal(convergence_advance(&c, 1, false, 4001 * MS), 11500 * MS);
		assert_false(convergence_has_settled(&c, 4001 * MS));
		if (learns) {
			convergence_topology(&c, one_failure, 1, 5000 * MS);
			assert_int_equal(convergence_advance(&c, 1, true, 5000 * MS), 6500 * MS);
			assert_false(convergence_has_settled(&c, 8999 * MS));
			assert_true(convergence_has_settled(&c, 9000 * MS));
		} else {
			assert_int_equal(convergence_advance(&c, 1, false, 11500 * MS), 11500 * MS);
			assert_true(convergence_has_settled(&c, 11500 * MS));
		}
	}
}

static void a_second_failure_ends_the_hold_wherever_it_is(void **state)
{
	for (int local = false; local <= true; local++) {
		set_up(state);
		convergence_new_route(&c, 0);
		convergence_topology(&c, (struct topology_change){ true, local ? 1 : 2 }, 1, MS);
		convergence_advance(&c, local ? 2 : 1, true, MS);
		assert_int_equal(c.hold, HOLD_OVER);
	}
}

static void the_trees_wait_as_long_as_the_change_needs(void **state)
{
	convergence_topology(&c, (struct topology_change){}, 0, MS);
	assert_true(convergence_has_settled(&c, MS));
	convergence_reset(&c);
	convergence_topology(&c, (struct topology_change){ true, 0 }, 0, MS);
	assert_int_equal(convergence_advance(&c, 0, true, MS), 201 * MS);
	convergence_topology(&c, one_failure, 0, 2 * MS);
	convergence_topology(&c, (struct topology_change){ false, 1 }, 0, 3000 * MS);
	assert_int_equal(convergence_advance(&c, 0, true, 3000 * MS), 4002 * MS);
}

static void a_network_that_never_rests_gets_new_trees(void **state)
{
	uint64_t now = 0;

	for (; !convergence_has_settled(&c, now); now += 1000 * MS) {
		assert_true(now < 20000 * MS);
		convergence_topology(&c, one_failure, 0, now);
	}
	assert_true(now > 15000 * MS);
}

static void lost_links_that_end_at_one_other_router_are_one_failure(void **state)
{
	static const struct {
		const char *links;
		unsigned int failures;
	} cases[] = {
		{ ROUTERS "link a b\nlink a b\nlink b c\nlink c d\nlink d a\nlink a c\n", 0 },
		{ ROUTERS "link a b\nlink b c\nlink c d\nlink d a\n", 1 },
		{ ROUTERS "link c d\nlink d a\n", 1 },
		{ ROUTERS "link a b\nlink a b\nlink d a\n", 1 },
		{ ROUTERS "link a b\nlink a b\nlink c d\n", 2 },
		{ ROUTERS "link b c\nlink c d\n", 2 }, /* they end at this router, which is alive */
	};
	struct model *old =
		model_of_text(ROUTERS "link a b\nlink b a\nlink b c\nlink c d\nlink d a\n");

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct model *new = model_of_text(cases[i].links);

		assert_int_equal(failures_between(old, new), cases[i].failures);
		model_free(new);
	}
	model_free(old);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(the_hold_counts_from_when_the_database_knows, set_up),
		cmocka_unit_test_setup(a_database_that_never_learns_ends_the_hold_all_the_same,
				       set_up),
		cmocka_unit_test_setup(new_prefixes_do_not_cut_the_hold_short, set_up),
		cmocka_unit_test_setup(a_second_failure_ends_the_hold_wherever_it_is, set_up),
		cmocka_unit_test_setup(the_trees_wait_as_long_as_the_change_needs, set_up),
		cmocka_unit_test_setup(a_network_that_never_rests_gets_new_trees, set_up),
		cmocka_unit_test_setup(lost_links_that_end_at_one_other_router_are_one_failure,
				       set_up),
	};

	return cmocka_run_group_tests_name("convergence", tests, NULL, NULL);
}
