// SPDX-License-Identifier: BSD-2-Clause
/* What the programs make of the devices themselves: their queues, their members, and the CPUs. */
#include <bpf/bpf.h>
#include <sched.h>
#include <time.h>

#include "cases.h"

#define arrive(type, packet) on_link(NONE, type, packet)

/* Two that the test may use, the lower first. */
static uint32_t cpus[2];

static void run_on(uint32_t cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	assert_int_equal(sched_setaffinity(0, sizeof(set), &set), 0);
}

static void only_a_cpu_that_has_a_queue_redirects(void **state)
{
	struct error err;

	/* Enough queues for the first CPU, and too few for the second. */
	assert_int_equal(link_add_veth(&rig.nl, (struct veth_end){ "few", 40, 0, -1 },
				       (struct veth_end){ "peer", 41, 0, -1 }, cpus[0] + 1, &err),
			 0);
	assert_int_equal(
		link_set_up(&rig.nl, 40, true, &err) | link_set_up(&rig.nl, 41, true, &err), 0);
	assert_int_equal(datapath_set_device(&rig.datapath, 0, 40), 0);
	rig.datapath.neighbours[0].path = SW_PATH_XDP_IF_QUEUE;
	run_on(cpus[0]);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(0, 0, to_far(63)), forwarded_primary);
	expect(arrive(ETH_BLUE, to_far(64)), XDP_REDIRECT, on_link(0, ETH_BLUE, to_far(63)),
	       forwarded_blue);
	run_on(cpus[1]);
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_slow_device);
	expect_untouched(arrive(ETH_BLUE, to_far(64)), XDP_PASS, kernel_slow_device);
	assert_int_equal(datapath_set_device(&rig.datapath, 0, rig.datapath.neighbours[0].ifindex) |
				 link_delete(&rig.nl, 40, &err),
			 0);
}

/* The links of slots 2 and 3 stand for the members of slot 0's. */
static void a_dead_member_is_repaired_around_but_is_no_failure(void **state)
{
	struct map_neighbour *bond = &rig.datapath.neighbours[0];
	uint32_t members[] = { rig.datapath.neighbours[2].ifindex,
			       rig.datapath.neighbours[3].ifindex };

	assert_int_equal(datapath_set_members(&rig.datapath, 0, members, 2), 0);
	bond->member_count = 2;
	bond->path = SW_PATH_TC;
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_slow_device);
	rig_carrier(&rig, 3, false);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)), repaired_red);
	assert_false(bond->lost);
	/* With no repair left, the other member is better than nothing. */
	rig_carrier(&rig, 1, false);
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_slow_device);
	rig_carrier(&rig, 1, true);
	rig.datapath.neighbours[1].lost = false;
	bond->member_count = 1;
	expect_untouched(arrive(0, to_far(64)), XDP_PASS, kernel_slow_device);
}

/* Or the daemon would take the routes that go with the link for withdrawn. */
static void a_link_that_is_avoided_can_still_fail(void **state)
{
	rig.datapath.neighbours[0].state = SW_AVOIDED;
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)), repaired_red);
	expect(arrive(ETH_BLUE, to_far(64)), XDP_REDIRECT, on_link(0, ETH_BLUE, to_far(63)),
	       forwarded_blue);
	assert_false(rig.datapath.neighbours[0].lost);
	rig_carrier(&rig, 0, false);
	expect(arrive(0, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)), repaired_red);
	assert_true(rig.datapath.neighbours[0].lost);
}

static void only_what_a_repair_leaves_to_the_kernel_changes_its_cpu(void **state)
{
	struct frame local = ip_packet((struct datagram){ fam->source, fam->local, 64 });

	rig_port(&rig, (struct map_link){ .topology = true, .areas = 1, .spreads = SW_ALWAYS });
	rig_spread(&rig, cpus[1], true);
	run_on(cpus[0]);
	expect(arrive(ETH_RED, local), XDP_REDIRECT, arrive(0, local), spread);
	expect_untouched(arrive(0, local), XDP_PASS, kernel_not_routed);
	expect(arrive(ETH_RED, to_far(64)), XDP_REDIRECT, on_link(1, ETH_RED, to_far(63)),
	       forwarded_red);
	run_on(cpus[1]);
	expect(arrive(ETH_RED, local), XDP_PASS, arrive(0, local), unmarked);
}

static uint32_t current_window(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
	return (now.tv_sec * NS_PER_S + now.tv_nsec) >> WINDOW_SHIFT;
}

/* For a frame that has @before others ahead of it, in a window that was @age windows ago. */
static uint32_t verdict_after(uint32_t before, uint32_t age, uint32_t busy_for)
{
	struct map_port port = { .ifindex = LOOPBACK_INDEX,
				 .link = {
					 .topology = true, .areas = 1, .spreads = SW_WHEN_BUSY } };
	struct frame marked = arrive(ETH_RED, to_far(64)), out;
	uint32_t window, verdict;

	memcpy(port.mac, router_mac, ETH_ALEN);
	do {
		window = current_window();
		port.window = window - age;
		port.passed_up = before - 1;
		port.busy_until = window + busy_for;
		assert_int_equal(port_map_write(&rig.datapath, &port), 0);
		verdict = rig_run(&rig, HOOK_XDP, &marked, &out, 1);
	} while (current_window() != window);
	return verdict;
}

static void by_default_that_takes_a_rush(void **state)
{
	rig_spread(&rig, cpus[1], true);
	run_on(cpus[0]);
	rig.datapath.neighbours[1].path = SW_PATH_TC; /* so the frame is passed up */
	assert_int_equal(verdict_after(BUSY_FRAMES - 1, 0, 0), XDP_PASS);
	assert_int_equal(verdict_after(BUSY_FRAMES, 0, 0), XDP_REDIRECT);
	assert_int_equal(verdict_after(BUSY_FRAMES, 1, 0), XDP_PASS);
	assert_int_equal(verdict_after(1, 1, 1), XDP_REDIRECT);
	assert_int_equal(verdict_after(1, 1, -1U), XDP_PASS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_BOTH_FAMILIES(only_a_cpu_that_has_a_queue_redirects),
		IN_BOTH_FAMILIES(a_dead_member_is_repaired_around_but_is_no_failure),
		IN_BOTH_FAMILIES(a_link_that_is_avoided_can_still_fail),
		IN_BOTH_FAMILIES(only_what_a_repair_leaves_to_the_kernel_changes_its_cpu),
		IN_BOTH_FAMILIES(by_default_that_takes_a_rush),
	};
	uint32_t found = 0;
	cpu_set_t allowed;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	for (uint32_t cpu = 0; cpu < CPU_SETSIZE && found < ARRAY_SIZE(cpus); cpu++)
		if (CPU_ISSET(cpu, &allowed))
			cpus[found++] = cpu;
	if (found < ARRAY_SIZE(cpus)) {
		fprintf(stderr, "[  SKIPPED ] devices: the tests need two CPUs\n");
		return 0;
	}
	return run_with_rig("devices", tests, ARRAY_SIZE(tests));
}
