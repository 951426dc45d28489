// SPDX-License-Identifier: BSD-2-Clause
/* The order in which ports get their programs, against NICs that reset in various ways. */
#include "core/rollout.h"
#include "support.h"

#define PORTS 6
#define STEP_NS (10 * NS_PER_MS)
#define SECONDS(count) ((count)*NS_PER_S)

struct nic {
	uint64_t delay_ns,
		reset_ns; /* from a change to the loss of carrier, and until its return */
	uint64_t adjacency_ns; /* from there to the neighbour's */
};

static struct scene {
	struct rollout rollout;
	struct rollout_port ports[PORTS];
	struct rollout_facts facts;
	struct nic nic;
	uint64_t now, touched_ns[PORTS], steered_ns[PORTS];
	bool cut[PORTS];
	uint32_t touches, most_out;
} s;

static void begin(uint32_t count, bool may_reset, struct nic nic)
{
	s = (struct scene){ .facts = { s.ports, count, 500, true, true }, .nic = nic, .now = 1 };
	for (uint32_t i = 0; i < count; i++)
		s.ports[i] = (struct rollout_port){ i + 1, true, may_reset, true, true, 0, 1 };
}

static void look(void)
{
	uint32_t out = 0;

	for (uint32_t i = 0; i < s.facts.count; i++) {
		uint64_t lost = s.touched_ns[i] + s.nic.delay_ns, back = lost + s.nic.reset_ns;
		bool resets = s.touched_ns[i] && s.nic.reset_ns && s.now >= lost;

		s.ports[i].carrier = !s.cut[i] && !(resets && s.now < back);
		s.ports[i].carrier_losses = resets;
		s.ports[i].neighbours_up =
			!s.cut[i] && !(resets && s.now < back + s.nic.adjacency_ns);
		out += !s.ports[i].neighbours_up && !s.cut[i];
	}
	s.most_out = MAX(s.most_out, out);
}

static void run_for(uint64_t duration)
{
	for (uint64_t end = s.now + duration; s.now < end; s.now += STEP_NS) {
		uint32_t steered;

		look();
		assert_true(rollout_advance(&s.rollout, &s.facts, s.now) > s.now);
		steered = rollout_steers_off(&s.rollout);
		if (steered && !s.steered_ns[steered - 1])
			s.steered_ns[steered - 1] = s.now;
		if (rollout_wants_round(&s.rollout)) {
			struct port_turn turn = rollout_begin_round(&s.rollout);

			if (!turn.touch)
				continue;
			s.touched_ns[turn.ifindex - 1] = s.now;
			s.ports[turn.ifindex - 1].due = false;
			s.touches++;
		}
	}
}

static void each_port_is_steered_and_back_before_the_next(void **state)
{
	begin(PORTS, true, (struct nic){ 0, SECONDS(6), SECONDS(40) });
	assert_false(rollout_is_brief(&s.rollout, &s.facts));
	run_for(SECONDS(300));
	assert_int_equal(s.touches, PORTS);
	assert_int_equal(s.most_out, 1);
	for (uint32_t i = 0; i < PORTS; i++)
		assert_true(s.steered_ns[i] &&
			    s.touched_ns[i] >= s.steered_ns[i] + 100 * NS_PER_MS);
	assert_true(rollout_is_over(&s.rollout, &s.facts));
	assert_int_equal(rollout_steers_off(&s.rollout), 0);
}

static void a_reset_that_comes_late_and_unexpected_is_waited_for(void **state)
{
	begin(PORTS, false, (struct nic){ 400 * NS_PER_MS, SECONDS(6), SECONDS(1) });
	run_for(SECONDS(60));
	assert_int_equal(s.touches, PORTS);
	assert_int_equal(s.most_out, 1);
	assert_true(!s.steered_ns[0] && s.steered_ns[1]);
}

static void ports_that_keep_running_take_only_a_few_pauses(void **state)
{
	begin(PORTS, false, (struct nic){});
	s.facts.settled = s.facts.has_repairs = false;
	run_for(SECONDS(1));
	assert_true(rollout_is_brief(&s.rollout, &s.facts));
	run_for(1200 * NS_PER_MS);
	assert_int_equal(s.touches, PORTS);
	assert_false(rollout_is_brief(&s.rollout, &s.facts));
	for (uint32_t i = 0; i < PORTS; i++)
		assert_int_equal(s.steered_ns[i], 0);
}

static void it_waits_for_repairs_but_only_once(void **state)
{
	begin(PORTS, true, (struct nic){});
	s.facts.has_repairs = false;
	run_for(SECONDS(29));
	assert_int_equal(s.touches, 0);
	run_for(SECONDS(6));
	assert_int_equal(s.touches, PORTS);
}

static void a_port_that_stays_down_halts_the_rest_until_a_reload(void **state)
{
	begin(PORTS, true, (struct nic){ 0, SECONDS(1000), 0 });
	run_for(SECONDS(500));
	assert_true(s.touches == 1 && s.rollout.overdue);
	rollout_resume(&s.rollout);
	run_for(SECONDS(40));
	assert_int_equal(s.touches, 2);
}

static void the_last_link_is_spared_until_the_exit(void **state)
{
	begin(2, true, (struct nic){ 0, SECONDS(6), 0 });
	s.cut[0] = true;
	s.ports[0].due = false;
	run_for(SECONDS(500));
	assert_int_equal(s.touches, 0);
	assert_false(rollout_is_over(&s.rollout, &s.facts));
	s.facts.leaving = true;
	run_for(SECONDS(15));
	assert_true(s.touches == 1 && rollout_is_over(&s.rollout, &s.facts));
}

static void a_failure_during_the_steering_calls_the_change_off(void **state)
{
	begin(2, true, (struct nic){ 0, SECONDS(6), 0 });
	run_for(50 * NS_PER_MS);
	assert_int_equal(rollout_steers_off(&s.rollout), 1);
	s.cut[1] = true;
	s.ports[1].due = false;
	run_for(SECONDS(100));
	assert_true(!s.touches && !rollout_steers_off(&s.rollout));
	s.cut[1] = false;
	run_for(SECONDS(1));
	assert_int_equal(s.touches, 1);
}

static void the_next_daemon_waits_for_the_port_in_its_turn(void **state)
{
	begin(3, true, (struct nic){ 0, SECONDS(100), SECONDS(40) });
	run_for(SECONDS(1));
	s.rollout = (struct rollout){};
	rollout_inherit(&s.rollout, (struct port_turn){ 1, 1 }, s.now);
	run_for(SECONDS(138));
	assert_int_equal(s.touches, 1);
	run_for(SECONDS(5));
	assert_int_equal(s.touches, 2);
}

static void an_exit_ends_although_no_port_comes_back(void **state)
{
	begin(PORTS, true, (struct nic){ 0, SECONDS(1000), 0 });
	s.facts.leaving = true;
	run_for(SECONDS(PORTS * (CARRIER_PATIENCE_S + 2)));
	assert_true(s.touches == PORTS && rollout_is_over(&s.rollout, &s.facts));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_port_is_steered_and_back_before_the_next),
		cmocka_unit_test(a_reset_that_comes_late_and_unexpected_is_waited_for),
		cmocka_unit_test(ports_that_keep_running_take_only_a_few_pauses),
		cmocka_unit_test(it_waits_for_repairs_but_only_once),
		cmocka_unit_test(a_port_that_stays_down_halts_the_rest_until_a_reload),
		cmocka_unit_test(the_last_link_is_spared_until_the_exit),
		cmocka_unit_test(a_failure_during_the_steering_calls_the_change_off),
		cmocka_unit_test(the_next_daemon_waits_for_the_port_in_its_turn),
		cmocka_unit_test(an_exit_ends_although_no_port_comes_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
