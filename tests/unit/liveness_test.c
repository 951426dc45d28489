// SPDX-License-Identifier: BSD-2-Clause
/* One neighbour's state machine, with a virtual clock. */
#include "core/liveness.h"
#include "support.h"

#define HOLD_DOWN_MS 250

static struct liveness l;
static uint64_t now;

static unsigned int step(enum liveness_event event)
{
	return liveness_step(&l, event, HOLD_DOWN_MS, now);
}

/* Runs the timers for that long. Returns how many probes were sent. */
static uint32_t wait_ms(uint32_t ms, bool answering)
{
	uint64_t end = now + ms * NS_PER_MS;
	uint32_t probes = 0;

	while (liveness_deadline(&l) <= end) {
		now = MAX(now, liveness_deadline(&l));
		if (!(step(TIME_PASSED) & LIVENESS_SEND_PROBE))
			continue;
		probes++;
		if (answering)
			step(PROBE_ANSWERED);
	}
	now = end;
	return probes;
}

static int come_up(void **state)
{
	l = (struct liveness){};
	now = 100 * NS_PER_S;
	step(CARRIER_PRESENT);
	assert_true(l.state == LIVENESS_RESOLVING && liveness_is_usable(&l));
	step(MAC_LEARNED);
	wait_ms(20000, true);
	assert_true(l.state == LIVENESS_UP && !l.failures);
	return 0;
}

static void expect_hold_down(uint32_t ms)
{
	assert_int_equal(l.hold_down_ms, ms);
	wait_ms(ms - 1, true);
	assert_int_equal(l.state, LIVENESS_HOLD_DOWN);
	wait_ms(1, true);
	assert_int_equal(l.state, LIVENESS_UP);
}

static void a_return_needs_carrier_an_answer_and_the_hold_down(void **state)
{
	assert_int_equal(step(CARRIER_ABSENT), LIVENESS_FAILED);
	step(PROBE_ANSWERED);
	assert_true(!wait_ms(5000, true) && l.state == LIVENESS_NO_CARRIER);
	step(CARRIER_PRESENT);
	assert_int_equal(wait_ms(999, false), 20);
	assert_true(l.state == LIVENESS_PROBING && !liveness_is_usable(&l));
	step(PROBE_ANSWERED);
	expect_hold_down(HOLD_DOWN_MS);
}

static void a_return_also_waits_for_the_host(void **state)
{
	step(LINK_INTERRUPTED);
	l.awaits_host = true;
	wait_ms(60000, true);
	assert_true(l.state == LIVENESS_HOLD_DOWN && l.failures == 1);
	l.awaits_host = false;
	assert_true(liveness_deadline(&l) <= now);
	assert_true(step(TIME_PASSED) & LIVENESS_RESTORED);
	assert_int_equal(l.state, LIVENESS_UP);
}

static void a_new_link_waits_for_the_host_and_has_no_hold_down(void **state)
{
	l = (struct liveness){ .awaits_host = true };
	step(CARRIER_PRESENT);
	step(MAC_LEARNED);
	wait_ms(60000, true);
	assert_int_equal(l.state, LIVENESS_RESOLVING);
	l.awaits_host = false;
	wait_ms(0, true);
	assert_true(l.state == LIVENESS_UP && !l.failures);
}

static void one_failure_that_is_told_thrice_counts_once(void **state)
{
	assert_int_equal(step(LINK_INTERRUPTED), LIVENESS_FAILED);
	assert_int_equal(step(CARRIER_ABSENT) | step(INTERFACE_GONE), 0);
	assert_int_equal(l.failures, 1);
}

static void the_hold_down_doubles_up_to_its_limit_and_is_forgotten(void **state)
{
	for (uint32_t flap = 0; flap < 10; flap++) {
		step(LINK_INTERRUPTED);
		expect_hold_down(MIN(HOLD_DOWN_MS << flap, 30000));
	}
	wait_ms(10000, true);
	step(LINK_INTERRUPTED);
	expect_hold_down(HOLD_DOWN_MS);
}

static void a_failure_in_the_hold_down_begins_a_longer_one(void **state)
{
	step(LINK_INTERRUPTED);
	wait_ms(100, true);
	assert_int_equal(step(LINK_INTERRUPTED), LIVENESS_FAILED);
	expect_hold_down(2 * HOLD_DOWN_MS);
}

static void three_unanswered_probes_are_a_failure(void **state)
{
	assert_true(wait_ms(3000, false) == 3 && l.state == LIVENESS_UP);
	assert_true(wait_ms(1000, false) == 1 && l.state == LIVENESS_SILENT && l.failures == 1);
	assert_int_equal(wait_ms(10000, false), 10);
	step(PROBE_ANSWERED);
	expect_hold_down(HOLD_DOWN_MS);
}

static void a_daemon_that_stood_still_takes_nobody_for_silent(void **state)
{
	now += 60 * NS_PER_S;
	assert_int_equal(step(TIME_PASSED), LIVENESS_SEND_PROBE);
	assert_int_equal(l.state, LIVENESS_UP);
}

static void answers_do_not_count_while_bfd_is_down(void **state)
{
	assert_int_equal(step(BFD_FAILED), LIVENESS_FAILED);
	wait_ms(3600000, true);
	assert_int_equal(l.state, LIVENESS_PROBING);
	step(BFD_RECOVERED);
	expect_hold_down(HOLD_DOWN_MS);
}

static void a_session_flaps_if_it_fails_often_and_no_longer_when_it_has_rested(void **state)
{
	for (uint32_t i = 0; i < FLAPPING_FAILURES; i++) {
		assert_false(liveness_bfd_flaps(&l, now));
		step(BFD_FAILED);
		step(BFD_RECOVERED);
		wait_ms(60000, true);
	}
	assert_true(liveness_bfd_flaps(&l, now));
	wait_ms(FLAPPING_WITHIN_S * 1000, true);
	assert_false(liveness_bfd_flaps(&l, now));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(a_return_needs_carrier_an_answer_and_the_hold_down, come_up),
		cmocka_unit_test_setup(a_return_also_waits_for_the_host, come_up),
		cmocka_unit_test_setup(a_new_link_waits_for_the_host_and_has_no_hold_down, come_up),
		cmocka_unit_test_setup(one_failure_that_is_told_thrice_counts_once, come_up),
		cmocka_unit_test_setup(the_hold_down_doubles_up_to_its_limit_and_is_forgotten,
				       come_up),
		cmocka_unit_test_setup(a_failure_in_the_hold_down_begins_a_longer_one, come_up),
		cmocka_unit_test_setup(three_unanswered_probes_are_a_failure, come_up),
		cmocka_unit_test_setup(a_daemon_that_stood_still_takes_nobody_for_silent, come_up),
		cmocka_unit_test_setup(answers_do_not_count_while_bfd_is_down, come_up),
		cmocka_unit_test_setup(
			a_session_flaps_if_it_fails_often_and_no_longer_when_it_has_rested,
			come_up),
	};

	return cmocka_run_group_tests_name("liveness", tests, NULL, NULL);
}
