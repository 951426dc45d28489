// SPDX-License-Identifier: BSD-2-Clause
/*
 * Histories of a network that is being operated: metrics and links change, and swerve is stopped,
 * killed and started, while links fail. Each router hears of a change up to ten seconds late.
 */
#include "history.h"

#define HISTORIES 200 /* under the sanitizers; the Makefile runs many more without */
#define MAX_ROUTERS 6
#define LAG_NS (10 * NS_PER_S)

static void fail_something(struct history *h)
{
	uint32_t link = pick(h, h->topo.links.count), node = h->topo.links.at[link].end[pick(h, 2)];

	if (pick(h, 4))
		sim_set_link(&h->sim, link, node, false);
	else
		sim_set_router(&h->sim, node, false);
}

static void change_a_metric(struct history *h)
{
	uint32_t link = pick(h, h->topo.links.count);

	for (unsigned int side = 0; side < 2; side++)
		if (!side || pick(h, 2))
			h->sim.world.metric[link][side] = 1 + pick(h, 30);
	sim_narrate(&h->sim, h->topo.links.at[link].end[0], "l%u gets another metric", link);
	sim_announce(&h->sim);
}

static void change_a_link(struct history *h)
{
	uint32_t link = pick(h, h->topo.links.count);
	bool filter = pick(h, 2),
	     *flag = &(filter ? h->sim.world.drops_marks : h->sim.world.unlisted)[link];

	*flag = !*flag;
	sim_narrate(&h->sim, h->topo.links.at[link].end[0], "l%u %s", link,
		    filter ? (*flag ? "drops marks" : "passes marks") :
			     (*flag ? "leaves the topology" : "joins the topology"));
	if (!filter)
		sim_announce(&h->sim);
}

static void operate_swerve(struct history *h)
{
	struct sim_router *router = &h->sim.routers[pick(h, h->topo.nodes.count)];
	uint32_t choice = pick(h, 4);

	if (router->removed || !choice) {
		daemon_start(&h->sim, router);
	} else if (choice == 1) {
		sim_narrate(&h->sim, router->node, "SIGKILL");
		router->stopped = true;
	} else {
		(choice == 2 ? daemon_leave : daemon_remove)(&h->sim, router);
	}
}

/* Beyond any promise but that of no loop. */
static void anything(struct history *h)
{
	static void (*const changes[])(struct history *) = { change_a_metric, change_a_metric,
							     fail_something, change_a_link,
							     operate_swerve };

	fail_something(h);
	for (uint32_t count = 1 + pick(h, 3); count; count--) {
		changes[pick(h, ARRAY_SIZE(changes))](h);
		history_pass_time(h);
	}
}

/* With a file, a repair may be in use for days, and must outlast every reload. */
static void reloads_during_a_repair(struct history *h)
{
	uint32_t link = pick(h, h->topo.links.count);

	h->single_failure_amid_reloads = true;
	sim_set_link(&h->sim, link, h->topo.links.at[link].end[pick(h, 2)], false);
	for (uint32_t count = 1 + pick(h, 2); count; count--) {
		change_a_metric(h);
		history_pass_time(h);
	}
	while (h->sim.agenda.count)
		sim_run(&h->sim, NS_PER_S);
	history_pass_time(h);
	h->single_failure_amid_reloads = false;
}

/* Links that drop marks, and those that have left the topology, may stay so. */
static void mend_everything(struct history *h)
{
	for (uint32_t link = 0; link < h->topo.links.count; link++)
		if (h->sim.world.down[link])
			sim_set_link(&h->sim, link, NONE, true);
	router_each(router, &h->sim)
		if (router->removed || router->daemon->core.agreement.service == SERVICE_LEAVING)
			daemon_start(&h->sim, router);
}

/* The promise, once the routers agree. It is for links that carry marks. */
static void one_more_failure(struct history *h)
{
	for (uint32_t link = 0; link < h->topo.links.count; link++)
		if (h->sim.world.drops_marks[link])
			return;
	h->single_failure = true;
	if (h->sim.options.role == ROLE_STATIC && !pick(h, 4))
		daemon_leave(&h->sim, &h->sim.routers[pick(h, h->topo.nodes.count)]);
	else
		fail_something(h);
	history_pass_time(h);
}

static void run_history(struct history *h, bool without_hellos)
{
	uint64_t seed = h->number * 0x9e3779b97f4a7c15ULL;
	struct sim_options options = { h->number % 2 ? ROLE_STATIC : ROLE_BESIDE_IGP,
				       draw(&seed, 2) ? METHOD_ALL : METHOD_MRT,
				       draw(&seed, 2),
				       !draw(&seed, 3),
				       LAG_NS,
				       without_hellos };

	/* With fewer routers or links there is nothing to disagree on. */
	for (uint64_t shape = seed; h->topo.links.count < 4 || h->topo.nodes.count < 4; shape++) {
		topology_free(&h->topo);
		random_topology(&h->topo, shape, MAX_ROUTERS, WITH_TWO_OWNERS);
	}
	h->expects_faults = without_hellos;
	history_begin(h, options, seed);
	(options.role == ROLE_STATIC && pick(h, 2) ? reloads_during_a_repair : anything)(h);
	mend_everything(h);
	history_come_to_rest(h);
	one_more_failure(h);
	history_end(h);
}

static void run_with_labels(struct history *h)
{
	run_history(h, false);
}

static void run_with_bare_colours(struct history *h)
{
	run_history(h, true);
}

static void no_marked_packet_loops_and_none_is_lost_once_routers_agree(void **state)
{
	struct totals totals;
	bool few = histories_run(run_with_labels, &totals, HISTORIES);

	assert_int_equal(totals.faulty, 0);
	assert_true(few || (totals.repaired > totals.promised / 100 &&
			    totals.coloured_in_dispute > totals.followed / 1000));
}

static void without_generations_the_same_histories_loop(void **state)
{
	struct totals totals = {};

	for (uint32_t number = 1; number <= HISTORIES; number++)
		run_with_bare_colours(&(struct history){ .number = number, .totals = &totals });
	print_message("a marked packet loops in %lu of %u histories\n", totals.with_marked_loop,
		      HISTORIES);
	assert_true(totals.with_marked_loop > 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_marked_packet_loops_and_none_is_lost_once_routers_agree),
		cmocka_unit_test(without_generations_the_same_histories_loop),
	};

	/* One history is being looked into. */
	if (getenv("STORY"))
		cmocka_set_test_filter("no_marked*");
	return cmocka_run_group_tests_name("out of step", tests, NULL, NULL) != 0;
}
