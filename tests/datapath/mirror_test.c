// SPDX-License-Identifier: BSD-2-Clause
/*
 * The mirror of routes against the real kernel, in a namespace of its own. After seeded changes of
 * every kind, a mirror that has only listened must equal one that has just dumped. SEEDS=N tries
 * more, and STORY=1 prints the changes.
 */
#include <sched.h>

#include "../../userspace/daemon/mirror.h"
#include "../unit/support.h"
#include "host.h"

#define FLAG_LOWER_UP 0x10000
#define LINKS 4
#define OBJECTS 8

struct subject {
	struct core core;
	struct mirror mirror;
};

static struct worker worker;
static struct subject live;

/* Commands may fail: the random ones mostly do not fit what is there. */
static FILE *ip_open(void)
{
	FILE *ip = popen("ip -force -batch - 2>/dev/null", "w");

	assert_non_null(ip);
	return ip;
}

static void ip(const char *commands)
{
	FILE *out = ip_open();

	fputs(commands, out);
	assert_int_equal(pclose(out), 0);
}

static void set_sysctl_file(const char *path, int value)
{
	FILE *file = fopen(path, "we");

	assert_non_null(file);
	fprintf(file, "%d", value);
	assert_int_equal(fclose(file), 0);
}

static void add_link(FILE *out, uint32_t n)
{
	fprintf(out, "link add a%u type veth peer name b%u\nlink set b%u addrgenmode none up\n", n,
		n, n);
	fprintf(out, "link set a%u addrgenmode none up\naddress add 10.%u.0.1/24 dev a%u\n", n, n,
		n);
	fprintf(out, "address add fd00:%u::1/64 dev a%u nodad\n", n, n);
}

/* One turn. Returns whether there was or is anything to do. */
static bool advance(struct subject *s)
{
	bool busy;

	mirror_receive(&s->mirror);
	mirror_advance(&s->mirror, now_ns());
	ev_run(worker.loop, s->mirror.job.busy ? EVRUN_ONCE : EVRUN_NOWAIT);
	busy = mirror_can_feed(&s->mirror) || core_has_work(&s->core);
	mirror_feed(&s->mirror);
	core_work(&s->core, 0);
	return busy || s->mirror.unread || s->mirror.state != MIRROR_LIVE;
}

static void catch_up(struct subject *s)
{
	while (advance(s))
		assert_string_equal(s->mirror.error.text, "");
}

static void subject_open(struct subject *s)
{
	struct error err;

	core_init(&s->core, &(struct core_config){ ROLE_STATIC, 211 });
	s->mirror = (struct mirror){ &worker, &s->core };
	assert_ok(mirror_open(&s->mirror, &err), err);
}

static void subject_close(struct subject *s)
{
	mirror_close(&s->mirror);
	core_free(&s->core);
}

static int note_unsettled(const struct nlmsghdr *message, void *unsettled)
{
	const struct ifinfomsg *link = nlmsg_data(message);

	*(bool *)unsettled |=
		link->ifi_index != LOOPBACK_INDEX &&
		!(link->ifi_flags & IFF_RUNNING) != !(link->ifi_flags & FLAG_LOWER_UP);
	return 0;
}

/* The kernel deals with a change of carrier a moment later. Then the two flags agree. */
static void wait_for_link_events(void)
{
	uint64_t deadline = now_ns() + 30 * NS_PER_S;
	struct netlink nl;
	struct error err;

	assert_ok(netlink_open(&nl, NETLINK_ROUTE, &err), err);
	for (bool unsettled = true; unsettled;) {
		assert_true(now_ns() < deadline);
		unsettled = false;
		netlink_ask(&nl,
			    netlink_message(RTM_GETLINK, NLM_F_DUMP, &(struct ifinfomsg){},
					    sizeof(struct ifinfomsg)),
			    note_unsettled, &unsettled);
	}
	netlink_close(&nl);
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
	subject_open(&live);
	catch_up(&live);
	return 0;
}

static int tear_down(void **state)
{
	worker_stop(&worker);
	subject_close(&live);
	return 0;
}

static int hop_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct next_hop));
}

static void describe_route(FILE *out, const struct rib *rib, const struct rib_route *route)
{
	const struct gateway_set *set = gateways_at(&rib->gateways, route->gateways);
	struct next_hops hops;
	bool here = gateways_resolve(&rib->gateways, route->gateways, &hops) == REACH_HERE;

	/* A dump does not tell which hops have lost their interface's address. */
	if (!set->object) {
		memcpy(&hops, &set->hops, next_hops_size(&set->hops));
		here = set->type != ROUTE_UNICAST;
	}
	qsort(hops.at, hops.count, sizeof(hops.at[0]), hop_compare);
	fprintf(out, " [%smetric %u",
		route->table == ROUTES_LOCAL ? "local " :
		route->table == ROUTES_LAST  ? "last " :
					       "",
		route->metric);
	if (set->family == IPV4 && route->protocol != RTPROT_BOOT)
		fprintf(out, " proto %u", route->protocol);
	if (route->selector)
		fputs(" selective", out);
	if (hops.source.version && set->family == IPV4)
		fprintf(out, " src %s", addr_text(&hops.source).text);
	fputs(here ? " here" : "", out);
	for (const struct next_hop *hop = hops.at; hop < hops.at + hops.count; hop++) {
		fprintf(out, " %s@%u", addr_text(&hop->gateway).text, hop->ifindex);
		if (hops.count > 1)
			fprintf(out, "*%u", hop->weight);
	}
	fputc(']', out);
}

/* A line for each prefix inside @within, with its routes in order of preference. */
static char *describe(const struct subject *s, const char *within)
{
	struct prefix_walk walk;
	struct prefix range;
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	assert_true(prefix_parse(within, &range));
	prefix_walk_start(&walk, &s->core.tree, &range, &range);
	for (uint32_t handle; (handle = prefix_walk_next(&walk, NONE));) {
		const struct prefix_node *node = prefix_node(&s->core.tree, handle);

		if (!node->routes) {
			assert_true(node->child[0] && node->child[1]);
			continue;
		}
		fputs(prefix_text(&node->prefix).text, out);
		route_each(route, &s->core.rib, node)
			describe_route(out, &s->core.rib, route);
		fputc('\n', out);
	}
	fclose(out);
	return text;
}

static void expect_routes(const char *within, const char *expected)
{
	char *text;

	catch_up(&live);
	text = describe(&live, within);
	assert_string_equal(text, expected);
	free(text);
}

/* Returns whether they are equal. */
static bool equals_a_dump(bool print)
{
	static const char *const families[] = { "0.0.0.0/0", "::/0" };
	static struct subject fresh;
	bool equal = true;

	subject_open(&fresh);
	catch_up(&fresh);
	catch_up(&live);
	catch_up(&fresh);
	for (size_t i = 0; i < ARRAY_SIZE(families); i++) {
		char *listened = describe(&live, families[i]),
		     *dumped = describe(&fresh, families[i]);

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

static void write_hop(FILE *out, uint64_t *seed, bool ipv6)
{
	uint32_t link = 1 + draw(seed, LINKS), host = 2 + draw(seed, 2);

	if (ipv6)
		fprintf(out, " via fe80::%u dev a%u", host, link);
	else if (draw(seed, 5))
		fprintf(out, " via 10.%u.0.%u dev a%u", link, host, link);
	else
		fprintf(out, " via inet6 fe80::%u dev a%u", host, link);
}

static void write_route(FILE *out, uint64_t *seed, bool ipv6)
{
	static const char *const verbs[] = { "add", "append", "prepend", "replace", "del", "del" };
	uint32_t verb = draw(seed, ARRAY_SIZE(verbs)), form = draw(seed, 12);

	/* The kernel's dump leaves out an IPv6 route that lies between the hops of another. */
	if (ipv6 && (verb == 1 || verb == 2) && form <= 4)
		form += 5;
	fprintf(out, "route %s %s", verbs[verb], form ? "" : "blackhole ");
	fprintf(out, ipv6 ? "2001:db8:%u::/48" : "20.%u.0.0/16", draw(seed, 3));
	fprintf(out, " metric %u", 1 + draw(seed, 2));
	if (!ipv6 && !draw(seed, 3))
		fprintf(out, " proto %u", 100 + draw(seed, 2));
	if (!ipv6 && !draw(seed, 6))
		fputs(draw(seed, 2) ? " src 192.0.2.1" : " mtu 1400", out);
	if (!form || (verb >= 4 && draw(seed, 2)))
		fputs("", out);
	else if (form == 1)
		fprintf(out, " dev a%u", 1 + draw(seed, LINKS));
	else if (form <= 4)
		fprintf(out, " nhid %u", (ipv6 ? 100 : 0) + 1 + draw(seed, OBJECTS));
	else if (form <= 8)
		write_hop(out, seed, ipv6);
	else
		for (uint32_t hops = 2 + draw(seed, 2); hops; hops--) {
			fputs(" nexthop", out);
			write_hop(out, seed, ipv6);
			fprintf(out, " weight %u", 1 + draw(seed, 3));
		}
	fputc('\n', out);
}

/* The lower half of the IDs are single hops, and the upper half groups. */
static void write_object(FILE *out, uint64_t *seed, bool ipv6)
{
	uint32_t base = ipv6 ? 100 : 0, id = 1 + draw(seed, OBJECTS),
		 first = draw(seed, OBJECTS / 2);
	uint32_t link = 1 + draw(seed, LINKS);

	if (!draw(seed, 5))
		fprintf(out, "nexthop del id %u\n", base + id);
	else if (id > OBJECTS / 2)
		fprintf(out, "nexthop replace id %u group %u,%u/%u\n", base + id, base + 1 + first,
			1 + draw(seed, 3), base + 1 + (first + 1) % (OBJECTS / 2));
	else if (!ipv6 && !draw(seed, 8))
		fprintf(out, "nexthop replace id %u blackhole\n", id);
	else if (ipv6)
		fprintf(out, "nexthop replace id %u via fe80::2 dev a%u\n", base + id, link);
	else
		fprintf(out, "nexthop replace id %u via 10.%u.0.2 dev a%u\n", id, link, link);
}

static void write_link_change(FILE *out, uint64_t *seed)
{
	uint32_t link = 1 + draw(seed, LINKS);
	const char *verb = draw(seed, 3) ? "add" : "del";

	switch (draw(seed, 7)) {
	case 0:
		fprintf(out, "link del a%u\n", link);
		add_link(out, link);
		break;
	case 1:
		fprintf(out, "address %s 10.%u.0.1/24 dev a%u\n", verb, link, link);
		break;
	case 2:
		fprintf(out, "address %s 192.0.2.1/32 dev lo\n", verb);
		break;
	default:
		fprintf(out, "link set %c%u %s\n", draw(seed, 3) ? 'a' : 'b', link,
			draw(seed, 3) ? "up" : "down");
	}
}

static char *random_changes(uint64_t *seed, uint32_t count)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	while (count--) {
		uint32_t kind = draw(seed, 20);

		if (kind < 2)
			write_link_change(out, seed);
		else
			(kind < 6 ? write_object : write_route)(out, seed, !draw(seed, 3));
	}
	fclose(out);
	return text;
}

static void run_seed(uint64_t number)
{
	uint64_t seed = number;

	set_sysctl_file("/proc/sys/net/ipv4/nexthop_compat_mode", draw(&seed, 2));
	set_sysctl_file("/proc/sys/net/ipv6/route/skip_notify_on_dev_down", draw(&seed, 2));
	for (uint32_t round = 0; round < 12; round++) {
		char *commands = random_changes(&seed, 30);
		FILE *out = ip_open();

		fputs(commands, out);
		pclose(out);
		wait_for_link_events();
		if (getenv("STORY"))
			fprintf(stderr, "seed %lu, round %u:\n%s", number, round, commands);
		if (!equals_a_dump(true))
			fail_msg("seed %lu, round %u\n", number, round);
		free(commands);
	}
	assert_true(live.mirror.dumps == 1 && live.core.rib.changes > 50);
}

static void seeded_changes_need_no_dump(void **state)
{
	uint32_t seeds = 12;

	if (getenv("SEEDS"))
		parse_number(getenv("SEEDS"), 1, NONE, &seeds);
	for (uint32_t seed = 1; seed <= seeds; seed++) {
		run_seed(seed);
		tear_down(NULL);
		set_up_namespace(NULL);
	}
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
	catch_up(&live);
	out = ip_open();
	write_many(out, "del", 0, 100);
	write_many(out, "add", 500, 12000);
	assert_int_equal(pclose(out), 0);
	for (uint32_t step = 0; step < 8; step++) {
		advance(&live);
		out = ip_open();
		write_many(out, "del", 100 + step * 10, 110 + step * 10);
		write_many(out, "del", 11900 + step * 10, 11905 + step * 10);
		write_many(out, "add", step, step + 1);
		assert_int_equal(pclose(out), 0);
	}
	assert_true(equals_a_dump(false));
	assert_int_equal(live.mirror.dumps, 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(routes_of_every_form, set_up_namespace, tear_down),
		cmocka_unit_test_setup_teardown(objects_and_their_silent_deletion, set_up_namespace,
						tear_down),
		cmocka_unit_test_setup_teardown(plain_routes_go_in_silence_too, set_up_namespace,
						tear_down),
		cmocka_unit_test_setup_teardown(a_source_takes_along_only_the_routes_of_main,
						set_up_namespace, tear_down),
		cmocka_unit_test_setup_teardown(seeded_changes_need_no_dump, set_up_namespace,
						tear_down),
		cmocka_unit_test_setup_teardown(an_overflow_is_made_good_while_routes_change,
						set_up_namespace, tear_down),
	};
	struct error err;

	if (require_privilege(&err)) {
		printf("mirror: skipped: %s\n", err.text);
		return getenv("CI") != NULL;
	}
	return cmocka_run_group_tests_name("mirror", tests, NULL, NULL) != 0;
}
