// SPDX-License-Identifier: BSD-2-Clause
/*
 * The mirror of routes against the real kernel, in a namespace of its own. After seeded changes of
 * every kind, a mirror that has only listened must equal one that has just dumped. SEEDS=N tries
 * more, and STORY=1 prints the changes.
 */
#include <sched.h>
#include <semaphore.h>

#include "../unit/support.h"
#include "changes.h"
#include "host.h"
#include "subject.h"

static struct worker worker;
static struct subject live;

static void set_sysctl_file(const char *path, int value)
{
	FILE *file = fopen(path, "we");

	assert_non_null(file);
	fprintf(file, "%d", value);
	assert_int_equal(fclose(file), 0);
}

static int set_up_namespace(void **state)
{
	struct error err;
	FILE *out;

	/* A new thread, since one that is running would stay in the last namespace. */
	assert_int_equal(unshare(CLONE_NEWNET), 0);
	assert_ok(worker_start(&worker, ev_default_loop(0), "dump", &err), err);
	out = ip_open();
	fputs("link set lo up\naddress add 192.0.2.1/32 dev lo\n", out);
	for (uint32_t n = 1; n <= LINKS; n++)
		add_link(out, n);
	assert_int_equal(pclose(out), 0);
	wait_for_link_events();
	subject_open(&live, &worker);
	subject_catch_up(&live);
	return 0;
}

static int tear_down(void **state)
{
	worker_stop(&worker);
	subject_close(&live);
	return 0;
}

static void expect_routes(const char *within, const char *expected)
{
	char *text;

	subject_catch_up(&live);
	text = subject_describe(&live, within);
	assert_string_equal(text, expected);
	free(text);
}

/* Returns whether they are equal. */
static bool equals_a_dump(bool print)
{
	static const char *const families[] = { "0.0.0.0/0", "::/0" };
	static struct subject fresh;
	bool equal = true;

	subject_open(&fresh, &worker);
	subject_catch_up(&fresh);
	subject_catch_up(&live);
	subject_catch_up(&fresh);
	for (size_t i = 0; i < ARRAY_SIZE(families); i++) {
		char *listened = subject_describe(&live, families[i]),
		     *dumped = subject_describe(&fresh, families[i]);

		equal &= !strcmp(listened, dumped);
		if (print && strcmp(listened, dumped) != 0)
			fprintf(stderr, "the mirror:\n%sthe kernel:\n%s", listened, dumped);
		free(listened);
		free(dumped);
	}
	equal &= live.core.rib.gateways.objects.by_id.count ==
		 fresh.core.rib.gateways.objects.by_id.count;
	subject_close(&fresh);
	return equal;
}

static void routes_of_every_form(void **state)
{
	ip("route add 20.1.0.0/16 via 10.1.0.2 src 192.0.2.1 metric 7 proto 188\n"
	   "route add 20.2.0.0/16 nexthop via 10.1.0.2 weight 9 nexthop via 10.2.0.2\n"
	   "route add 20.3.0.0/16 via inet6 fe80::2 dev a3\n"
	   "route add blackhole 20.4.0.0/16\n"
	   "route add 20.4.0.0/16 tos 0x10 via 10.1.0.2\n"
	   "route add 20.5.0.0/16 via 10.1.0.2 table 7\n"
	   "route add 2001:db8::/32 via fd00:1::2\n"
	   "route append 2001:db8::/32 nexthop via fd00:2::2 weight 3\n");
	expect_routes("20.0.0.0/8",
		      "20.1.0.0/16 [metric 7 proto 188 src 192.0.2.1 10.1.0.2@3]\n"
		      "20.2.0.0/16 [metric 0 10.1.0.2@3*9 10.2.0.2@5*1]\n"
		      "20.3.0.0/16 [metric 0 fe80::2@7]\n"
		      "20.4.0.0/16 [metric 0 selective 10.1.0.2@3] [metric 0 here]\n");
	expect_routes("2001::/16", "2001:db8::/32 [metric 1024 fd00:1::2@3*1 fd00:2::2@5*3]\n");
	assert_int_equal(live.mirror.dumps, 1);
}

static void objects_and_their_silent_deletion(void **state)
{
	for (int compatible = 0; compatible <= 1; compatible++) {
		set_sysctl_file("/proc/sys/net/ipv4/nexthop_compat_mode", compatible);
		ip("nexthop add id 1 via 10.1.0.2 dev a1\nnexthop add id 2 via 10.2.0.2 dev a2\n"
		   "nexthop add id 3 group 1,4/2\n"
		   "route add 20.1.0.0/16 nhid 1\nroute add 20.3.0.0/16 nhid 3\n");
		expect_routes("20.0.0.0/8", "20.1.0.0/16 [metric 0 10.1.0.2@3]\n"
					    "20.3.0.0/16 [metric 0 10.1.0.2@3*4 10.2.0.2@5*1]\n");
		ip("nexthop replace id 2 via 10.3.0.2 dev a3\nlink set b1 down\n");
		wait_for_link_events();
		expect_routes("20.0.0.0/8", "20.3.0.0/16 [metric 0 10.3.0.2@7]\n");
		ip("link set b1 up\nnexthop del id 2\n");
		wait_for_link_events();
		expect_routes("20.0.0.0/8", "");
	}
	assert_int_equal(live.mirror.dumps, 1);
}

static void plain_routes_go_in_silence_too(void **state)
{
	ip("route add 20.1.0.0/16 via 10.1.0.2\nroute add 20.2.0.0/16 via 10.2.0.2\n"
	   "route add 20.3.0.0/16 via 10.3.0.2 src 192.0.2.1\n"
	   "route add 20.4.0.0/16 nexthop via 10.1.0.2 nexthop via 10.4.0.2\n"
	   "link set a1 down\naddress del 10.2.0.1/24 dev a2\naddress del 192.0.2.1/32 dev lo\n");
	expect_routes("20.0.0.0/8", "20.4.0.0/16 [metric 0 10.1.0.2@3*1 10.4.0.2@9*1]\n");
	ip("link set a4 down\n");
	expect_routes("20.0.0.0/8", "");
	assert_int_equal(live.mirror.dumps, 1);
}

static void a_source_takes_along_only_the_routes_of_main(void **state)
{
	ip("route add 20.1.0.0/16 via 10.1.0.2 src 192.0.2.1\n"
	   "route add 20.1.0.0/16 via 10.1.0.2 src 192.0.2.1 table default\n"
	   "address add 192.0.2.1/32 dev a2 scope host\naddress del 192.0.2.1/32 dev lo\n");
	expect_routes("20.0.0.0/8", "20.1.0.0/16 [metric 0 src 192.0.2.1 10.1.0.2@3] "
				    "[last metric 0 src 192.0.2.1 10.1.0.2@3]\n");
	ip("address del 192.0.2.1/32 dev a2\n");
	expect_routes("20.0.0.0/8", "20.1.0.0/16 [last metric 0 src 192.0.2.1 10.1.0.2@3]\n");
	assert_true(equals_a_dump(true));
}

static void make_changes(const char *commands)
{
	FILE *out = ip_open();

	fputs(commands, out);
	pclose(out);
	wait_for_link_events();
}

static sem_t gate;

static void wait_at_gate(struct job *job)
{
	sem_wait(&gate);
}

/* A new mirror, whose worker comes to the dump only after these changes. */
static void start_and_overtake(const char *commands)
{
	static struct job held_up;

	subject_close(&live);
	subject_open(&live, &worker);
	sem_init(&gate, 0, 0);
	worker_submit(&worker, &held_up, wait_at_gate, NULL);
	mirror_advance(&live.mirror, now_ns());
	make_changes(commands);
	sem_post(&gate);
	subject_catch_up(&live);
}

static void run_seed(uint64_t number, void (*change)(const char *commands))
{
	uint64_t seed = number;

	set_sysctl_file("/proc/sys/net/ipv4/nexthop_compat_mode", draw(&seed, 2));
	set_sysctl_file("/proc/sys/net/ipv6/route/skip_notify_on_dev_down", draw(&seed, 2));
	for (uint32_t round = 0; round < 12; round++) {
		char *commands = random_changes(&seed, 30);

		change(commands);
		if (getenv("STORY"))
			fprintf(stderr, "seed %lu, round %u:\n%s", number, round, commands);
		if (!equals_a_dump(true))
			fail_msg("seed %lu, round %u\n", number, round);
		free(commands);
	}
	assert_int_equal(live.mirror.dumps, 1);
}

static void run_seeds(void (*change)(const char *commands), uint64_t least_followed)
{
	uint32_t seeds = 12;

	if (getenv("SEEDS"))
		parse_number(getenv("SEEDS"), 1, NONE, &seeds);
	for (uint32_t seed = 1; seed <= seeds; seed++) {
		run_seed(seed, change);
		assert_true(live.core.rib.changes >= least_followed);
		tear_down(NULL);
		set_up_namespace(NULL);
	}
}

static void seeded_changes_need_no_dump(void **state)
{
	run_seeds(make_changes, 51);
}

static void seeded_changes_that_a_dump_overtakes(void **state)
{
	run_seeds(start_and_overtake, 0);
}

static void write_many(FILE *out, const char *verb, uint32_t first, uint32_t end)
{
	for (uint32_t i = first; i < end; i++)
		fprintf(out,
			"route %s 30.%u.%u.0/24 via 10.1.0.2\nroute %s 2001:30:%x::/48 via fd00:1::2\n",
			verb, i >> 8, i & 255, verb, i);
}

/* The changes go on during the dump, behind its place and ahead of it. */
static void an_overflow_is_made_good_while_routes_change(void **state)
{
	FILE *out = ip_open();

	write_many(out, "add", 0, 500);
	assert_int_equal(pclose(out), 0);
	subject_catch_up(&live);
	out = ip_open();
	write_many(out, "del", 0, 100);
	write_many(out, "add", 500, 12000);
	assert_int_equal(pclose(out), 0);
	for (uint32_t step = 0; step < 8; step++) {
		subject_advance(&live);
		out = ip_open();
		write_many(out, "del", 100 + step * 10, 110 + step * 10);
		write_many(out, "del", 11900 + step * 10, 11905 + step * 10);
		write_many(out, "add", step, step + 1);
		assert_int_equal(pclose(out), 0);
	}
	assert_true(equals_a_dump(false));
	assert_int_equal(live.mirror.dumps, 2);
}

/* As a routing daemon does while it converges. This table is too large to be read again. */
static void a_route_that_comes_and_changes_before_the_dump_is_there_once(void **state)
{
	FILE *out = ip_open();

	write_many(out, "add", 0, MIRROR_SMALL_TABLE / 2);
	assert_int_equal(pclose(out), 0);
	ip("nexthop add id 1 via fe80::2 dev a1\nnexthop add id 2 via fe80::2 dev a2\n");
	start_and_overtake("route replace 20.1.0.0/16 via 10.1.0.2\n"
			   "route replace 20.1.0.0/16 via 10.2.0.2\n"
			   "route add 2001:db8::/32 nhid 1\nroute replace 2001:db8::/32 nhid 2\n");
	expect_routes("20.0.0.0/8", "20.1.0.0/16 [metric 0 10.2.0.2@5]\n");
	expect_routes("2001:db8::/32", "2001:db8::/32 [metric 1024 fe80::2@5]\n");
	assert_int_equal(live.mirror.passes, 1);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up_namespace, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(routes_of_every_form),
		TEST(objects_and_their_silent_deletion),
		TEST(plain_routes_go_in_silence_too),
		TEST(a_source_takes_along_only_the_routes_of_main),
		TEST(seeded_changes_need_no_dump),
		TEST(seeded_changes_that_a_dump_overtakes),
		TEST(an_overflow_is_made_good_while_routes_change),
		TEST(a_route_that_comes_and_changes_before_the_dump_is_there_once),
	};
	struct error err;

	if (require_privilege(&err)) {
		printf("mirror: skipped: %s\n", err.text);
		return getenv("CI") != NULL;
	}
	return cmocka_run_group_tests_name("mirror", tests, NULL, NULL) != 0;
}
