// SPDX-License-Identifier: BSD-2-Clause
/* The feed over real sockets. The test plays the daemon, from tests/fixtures/exits, and the clock.
 */
#include "exit_feed.h"

#include <poll.h>
#include <pthread.h>
#include <sys/un.h>
#include <unistd.h>

#include "../../userspace/source/bird_lookups.h"
#include "../../userspace/source/zapi.h"
#include "support.h"

#define FRR_DUMP                                                                          \
	"10.1.0.0/16 10.254.0.5 10.255.0.4;10.2.0.0/16;10.3.0.0/16;10.4.0.0/16 10.0.0.2;" \
	"0.0.0.0/0 10.255.0.7;20.0.0.0/24 10.255.0.3;20.0.1.0/24 10.255.0.3;"             \
	"20.0.2.0/24 10.255.0.3;20.0.3.0/24 10.255.0.3;fd01::/32;::/0 fd00:ff::3;"        \
	"2001:db8::/48 fd00:ff::3;"
#define BIRD_TABLE                                                                          \
	"0.0.0.0/0 10.255.0.4;10.255.0.0/24;20.0.1.0/24 10.255.0.3;20.0.2.0/24 10.255.0.3;" \
	"20.0.3.0/24 10.255.0.3;20.0.0.0/24 10.255.0.3;::/0 fd00:ff::3;fd00:ff::/64;"       \
	"2001:db8::/48 fd00:ff::3;2001:db9:e::/64 fd00::2;"

/* The daemon's ends of the connections, in the order in which the feed makes them. */
enum {
	VTY = 0,
	ZSERV = 1,
	SCAN = 0,
	LOOKUPS = 1,
	CONNECTIONS
};

static struct {
	char directory[32], greeting[100];
	int listeners[CONNECTIONS], ends[CONNECTIONS];
	struct text fixture;
	struct source source;
	struct exit_feed *feed;
	struct exit_questions questions;
	struct exit_batch batch;
	struct error err;
	char heard[2000]; /* the records since the last assert_heard(), as far as they fit */
	uint32_t records;
} t;

static uint64_t clock_ns;

uint64_t __wrap_now_ns(void);
uint64_t __wrap_now_ns(void)
{
	return clock_ns;
}

static int listen_at(const char *name)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM, 0);

	FORMAT(address.sun_path, "%s/%s", t.directory, name);
	assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof(address)), 0);
	assert_int_equal(listen(fd, CONNECTIONS), 0);
	return fd;
}

static int set_up(void **state)
{
	memset(&t, 0, sizeof(t));
	clock_ns = 1000 * NS_PER_S;
	FORMAT(t.directory, "/tmp/swerve-XXXXXX");
	assert_non_null(mkdtemp(t.directory));
	t.listeners[0] = listen_at("zebra.vty");
	t.listeners[1] = listen_at("zserv.api");
	t.ends[0] = t.ends[1] = -1;
	return 0;
}

static void hang_up(int which)
{
	if (t.ends[which] >= 0)
		close(t.ends[which]);
	t.ends[which] = -1;
}

static int tear_down(void **state)
{
	char path[64];

	exit_feed_close(&t.feed);
	for (int i = 0; i < CONNECTIONS; i++) {
		hang_up(i);
		close(t.listeners[i]);
		FORMAT(path, "%s/%s", t.directory, i ? "zserv.api" : "zebra.vty");
		unlink(path);
	}
	vec_free(&t.questions.changed);
	vec_free(&t.batch.records);
	text_free(&t.fixture);
	return rmdir(t.directory);
}

#define HEAR(...) \
	format_text(t.heard + strlen(t.heard), sizeof(t.heard) - strlen(t.heard), __VA_ARGS__)

static int try_read(void)
{
	int result = exit_feed_read(&t.feed, &t.source, &t.questions, &t.batch, &t.err);

	t.questions.changed.count = 0;
	t.questions.overflowed = false;
	assert_true(t.batch.records.count <= MAX_EXIT_BATCH);
	t.records += t.batch.records.count;
	vec_each(record, &t.batch.records) {
		HEAR("%s", prefix_text(&record->prefix).text);
		for (uint32_t i = 0; i < MAX_EXITS && record->exits.at[i].version; i++)
			HEAR(" %s", addr_text(&record->exits.at[i]).text);
		HEAR(";");
	}
	return result;
}

static void read_batch(void)
{
	assert_ok(try_read(), t.err);
}

static void assert_heard(const char *records)
{
	assert_string_equal(t.heard, records);
	*t.heard = '\0';
}

static void assert_failed(int result, const char *words)
{
	assert_int_equal(result, -1);
	if (!strstr(t.err.text, words))
		fail_msg("no '%s' in '%s'\n", words, t.err.text);
	assert_null(t.feed);
	assert_int_equal(t.batch.fd, -1);
	assert_int_equal(t.batch.records.count, 0);
}

static void send_bytes(int which, const void *bytes, size_t size)
{
	assert_int_equal(send(t.ends[which], bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL), size);
}

static void send_text(int which, const char *text)
{
	send_bytes(which, text, strlen(text));
}

static size_t unread(int which)
{
	char bytes[4096];
	ssize_t got = recv(t.ends[which], bytes, sizeof(bytes), MSG_DONTWAIT | MSG_PEEK);

	return MAX(got, 0);
}

/* The first call waits for these answers, so a thread gives them. */
static void *greet(void *count)
{
	bool bird = t.source.kind == SOURCE_BIRD;

	for (int i = 0; i < *(int *)count; i++) {
		t.ends[i] = accept(t.listeners[bird ? 0 : i], NULL, NULL);
		if (bird || i == VTY)
			send(t.ends[i], t.greeting, strlen(t.greeting) + (bird ? 0 : 4), 0);
	}
	return NULL;
}

static int connect_to(enum source_kind kind, const char *version, int connections)
{
	bool bird = kind == SOURCE_BIRD;
	pthread_t thread;
	int result;

	exit_feed_close(&t.feed);
	hang_up(0);
	hang_up(1);
	t.source.kind = kind;
	FORMAT(t.source.socket, "%s%s", t.directory, bird ? "/zebra.vty" : "");
	memset(t.greeting, 0, sizeof(t.greeting));
	FORMAT(t.greeting, bird ? "0001 BIRD %s ready.\n" : "FRRouting %s (r1) on Linux.\n",
	       version);
	assert_int_equal(pthread_create(&thread, NULL, greet, &connections), 0);
	result = try_read();
	pthread_join(thread, NULL);
	return result;
}

static void start(enum source_kind kind, const char *version)
{
	static char path[100];

	FORMAT(path,
	       kind == SOURCE_BIRD ? "tests/fixtures/exits/bird-%s.txt" :
				     "tests/fixtures/exits/zebra-%s.bin",
	       version);
	text_free(&t.fixture);
	assert_ok(text_read(&t.fixture, path, 1 << 20, &t.err), t.err);
	assert_ok(connect_to(kind, version, CONNECTIONS), t.err);
}

/* Each capture is a dump, its end, messages about an address, and the withdrawal of two routes. */
static void zebra_is_read_a_byte_at_a_time(void **state)
{
	static const char *const versions[] = { "8.4.4", "10.3" };

	for (size_t i = 0; i < ARRAY_SIZE(versions); i++) {
		size_t sent = 0;

		start(SOURCE_FRR_OSPF, versions[i]);
		assert_string_equal(t.batch.daemon + strlen("FRR "), versions[i]);
		assert_int_equal(unread(ZSERV), ZAPI_REQUEST_SIZE);
		for (; !t.batch.complete; read_batch())
			send_bytes(ZSERV, t.fixture.bytes + sent++, 1);
		assert_heard(FRR_DUMP);
		for (; sent < t.fixture.size; read_batch())
			send_bytes(ZSERV, t.fixture.bytes + sent++, 1);
		assert_int_equal(strlen(t.heard), strlen("::/0;2001:db8::/48;"));
		assert_true(strstr(t.heard, "::/0;") && strstr(t.heard, "2001:db8::/48;"));
		assert_true(t.batch.complete && t.batch.fd >= 0 && t.batch.due_ns == NEVER);
		*t.heard = '\0';
	}
}

static void a_burst_leaves_zebra_at_once_and_reaches_the_caller_in_batches(void **state)
{
	static const uint8_t route[] = { 0, 24, 254, 6, 0, 0, 0, 0, 0, 30, 9, 0,
					 0, 0,	0,   0, 0, 0, 0, 0, 0, 1,  2, 0 };
	static uint8_t burst[2 * MAX_EXIT_BATCH + 1][sizeof(route)];

	start(SOURCE_FRR_ISIS, "8.4.4");
	send_bytes(ZSERV, t.fixture.bytes, t.fixture.size);
	read_batch();
	for (size_t i = 0; i < ARRAY_SIZE(burst); i++)
		memcpy(burst[i], route, sizeof(route));
	send_bytes(ZSERV, burst, sizeof(burst));
	for (int i = 0; i < 2; i++) {
		read_batch();
		assert_int_equal(t.batch.records.count, MAX_EXIT_BATCH);
		assert_true(!t.batch.complete && t.batch.due_ns <= clock_ns);
		assert_int_equal(recv(t.batch.fd, burst, 1, MSG_DONTWAIT), -1);
	}
	read_batch();
	assert_true(t.batch.records.count == 1 && t.batch.complete);
}

static void zebra_is_not_asked_while_it_converges(void **state)
{
	t.questions.converging = true;
	start(SOURCE_FRR_OSPF, "8.4.4");
	assert_true(!unread(ZSERV) && t.batch.due_ns != NEVER);
	t.questions.converging = false;
	read_batch();
	assert_true(unread(ZSERV));
}

static void a_refused_version_is_sent_nothing(void **state)
{
	assert_failed(connect_to(SOURCE_FRR_OSPF, "11.0", 1), "FRR 11.0");
	assert_int_equal(poll(&(struct pollfd){ t.listeners[ZSERV], POLLIN }, 1, 0), 0);
	assert_failed(connect_to(SOURCE_BIRD, "3.1.8", 1), "BIRD 3.1.8");
	assert_int_equal(unread(SCAN), 0);
}

static void faults_of_zebra_close_the_feed(void **state)
{
	start(SOURCE_FRR_OSPF, "8.4.4");
	send_bytes(ZSERV, t.fixture.bytes, t.fixture.size);
	send_text(ZSERV, "not a message");
	assert_failed(try_read(), "zserv.api (FRR 8.4.4): a message has marker");
	start(SOURCE_FRR_OSPF, "8.4.4");
	send_bytes(ZSERV, t.fixture.bytes, 20);
	hang_up(ZSERV);
	assert_failed(try_read(), "has closed the connection");
	FORMAT(t.source.socket, "%s/none", t.directory);
	assert_failed(try_read(), "cannot connect");
	t.source.kind = SOURCE_FILE;
	assert_failed(try_read(), "no routing daemon");
}

/* Takes BIRD's next command, and returns it without its filter. */
static const char *command(int which)
{
	static char line[200];
	size_t size = 0;

	do
		assert_int_equal(recv(t.ends[which], &line[size], 1, MSG_DONTWAIT), 1);
	while (line[size++] != '\n');
	line[size - 1] = '\0';
	if (strstr(line, " primary"))
		*strstr(line, " primary") = '\0';
	return line;
}

/* From the transcript, in pieces of at most @piece bytes. */
static void answer(int which, size_t piece)
{
	const char *at, *end;
	char heading[220];

	FORMAT(heading, "=== %s\n", command(which));
	at = strstr(t.fixture.bytes, heading);
	if (!at)
		fail_msg("the transcript has no %s", heading);
	at += strlen(heading);
	end = strstr(at, "=== ") ? strstr(at, "=== ") : at + strlen(at);
	for (size_t size; (size = MIN(piece, (size_t)(end - at))); at += size) {
		send_bytes(which, at, size);
		read_batch();
	}
}

static void answer_all(int which)
{
	while (unread(which))
		answer(which, SIZE_MAX);
}

static void start_bird(void)
{
	start(SOURCE_BIRD, "2.0.12");
	answer_all(SCAN);
	assert_heard(BIRD_TABLE);
}

static void ask(const char *text)
{
	struct prefix prefix;

	assert_true(prefix_parse(text, &prefix) && vec_add(&t.questions.changed, prefix));
}

static void read_after(uint64_t ms)
{
	clock_ns += ms * NS_PER_MS;
	read_batch();
}

static void bird_is_read_a_byte_at_a_time(void **state)
{
	start(SOURCE_BIRD, "2.0.12");
	assert_string_equal(t.batch.daemon, "BIRD 2.0.12");
	while (unread(SCAN)) {
		assert_false(t.batch.complete);
		answer(SCAN, 1);
	}
	assert_true(t.batch.complete);
	assert_heard(BIRD_TABLE);
	ask("20.0.1.0/24");
	ask("192.0.2.0/24");
	ask("2001:db8::/48");
	ask("10.255.0.0/24");
	read_batch();
	while (unread(LOOKUPS)) {
		assert_false(t.batch.complete);
		answer(LOOKUPS, 1);
	}
	assert_true(t.batch.complete);
	assert_heard("20.0.1.0/24 10.255.0.3;192.0.2.0/24;2001:db8::/48 fd00:ff::3;10.255.0.0/24;");
}

static void a_scan_does_not_undo_a_later_lookup(void **state)
{
	start(SOURCE_BIRD, "2.0.12");
	answer(SCAN, SIZE_MAX);
	ask("20.0.1.0/24");
	read_batch();
	assert_true(t.batch.due_ns != NEVER);
	command(LOOKUPS);
	send_text(LOOKUPS, "1007-20.0.1.0/24 blackhole [b 1 from 10.255.0.9] *\n0000 \n");
	read_batch();
	assert_heard("20.0.1.0/24 10.255.0.9;");
	answer_all(SCAN);
	assert_true(strstr(t.heard, "20.0.2.0/24") && !strstr(t.heard, "20.0.1.0/24"));
}

static void a_long_scan_comes_in_batches_and_waits_while_bird_converges(void **state)
{
	static const char line[] = " 10.0.0.0/8 blackhole [b 1]\n";
	static char lines[MAX_EXIT_BATCH + 1][sizeof(line) - 1];

	start(SOURCE_BIRD, "2.0.12");
	answer(SCAN, SIZE_MAX);
	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		memcpy(lines[i], line, sizeof(lines[i]));
	send_bytes(SCAN, lines, sizeof(lines));
	t.questions.converging = true;
	read_batch();
	assert_true(!t.records && t.batch.due_ns > clock_ns && t.batch.due_ns != NEVER);
	assert_int_equal(poll(&(struct pollfd){ t.batch.fd, POLLIN }, 1, 0), 0);
	t.questions.converging = false;
	read_after(60000);
	assert_true(t.records == MAX_EXIT_BATCH && t.batch.due_ns <= clock_ns);
	answer_all(SCAN);
	assert_true(t.batch.complete && t.batch.due_ns == clock_ns + 2 * NS_PER_S);
}

static void bird_is_scanned_again_only_if_its_counters_move(void **state)
{
	start_bird();
	read_after(1999);
	assert_false(unread(SCAN));
	read_after(1);
	answer(SCAN, SIZE_MAX);
	assert_false(unread(SCAN));
	strstr(t.fixture.bytes, "5\n       Import withdraws")[0] = '6';
	read_after(2000);
	answer(SCAN, SIZE_MAX);
	assert_true(t.batch.complete);
	/* A scan of one second is followed by 19 of rest. */
	read_after(1000);
	answer_all(SCAN);
	assert_heard(BIRD_TABLE);
	assert_int_equal(t.batch.due_ns, clock_ns + 19 * NS_PER_S);
}

static void an_overflow_brings_a_scan_once_all_is_calm(void **state)
{
	start_bird();
	for (int i = 0; i < 5; i++) {
		t.questions.overflowed = true;
		read_after(900);
		assert_true(!t.batch.complete && !unread(SCAN));
	}
	t.questions.converging = true;
	read_after(5000);
	assert_false(unread(SCAN));
	t.questions.converging = false;
	read_batch();
	answer_all(SCAN);
	assert_heard(BIRD_TABLE);
	assert_true(t.batch.complete);
}

static void endless_overflows_neither_starve_the_scan_nor_exceed_its_share(void **state)
{
	uint32_t scans = 0;

	start_bird();
	for (uint64_t end = clock_ns + 1000 * NS_PER_S; clock_ns < end;) {
		t.questions.overflowed = true;
		read_after(500);
		if (unread(SCAN)) {
			read_after(5000);
			answer_all(SCAN);
			scans++;
		}
	}
	assert_in_range(scans, 9, 11);
}

static void questions_fit_the_buffer_of_bird_and_too_many_are_an_overflow(void **state)
{
	start_bird();
	for (uint32_t i = 0; i <= MAX_LOOKUPS / MAX_EXIT_QUESTIONS; i++) {
		while (t.questions.changed.count < MAX_EXIT_QUESTIONS)
			ask("2001:db8:1111:2222:3333:4444:5555:6666/128");
		read_batch();
	}
	assert_in_range(unread(LOOKUPS), 512, 1023);
	for (t.records = 0; unread(LOOKUPS); read_batch())
		while (unread(LOOKUPS)) {
			command(LOOKUPS);
			send_text(LOOKUPS, "8001 Network not found\n");
		}
	assert_true(t.records == MAX_LOOKUPS && !t.batch.complete);
	read_after(1000);
	answer_all(SCAN);
	assert_true(t.batch.complete);
}

static void a_scan_that_bird_stops_is_repeated(void **state)
{
	start(SOURCE_BIRD, "2.0.12");
	answer(SCAN, SIZE_MAX);
	command(SCAN);
	send_text(SCAN, "8004 Stopped due to reconfiguration\n");
	read_batch();
	assert_false(t.batch.complete);
	read_after(1000);
	answer_all(SCAN);
	assert_heard(BIRD_TABLE);
	assert_true(t.batch.complete);
}

static void faults_of_bird_close_the_feed(void **state)
{
	static char endless[MAX_LINE + 1];

	start(SOURCE_BIRD, "2.0.12");
	send_text(SCAN, "9001 syntax error\n");
	assert_failed(try_read(), "syntax error");
	start(SOURCE_BIRD, "2.0.12");
	send_bytes(SCAN, endless, sizeof(endless));
	assert_failed(try_read(), "a line of over");
	start_bird();
	send_text(LOOKUPS, "0000 \n");
	assert_failed(try_read(), "no question");
	start_bird();
	ask("20.0.1.0/24");
	send_text(LOOKUPS, " 20.0.2.0/24 blackhole [b 1]\n");
	assert_failed(try_read(), "no question");
	start_bird();
	hang_up(LOOKUPS);
	assert_failed(try_read(), "has closed the connection");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(zebra_is_read_a_byte_at_a_time),
		TEST(a_burst_leaves_zebra_at_once_and_reaches_the_caller_in_batches),
		TEST(zebra_is_not_asked_while_it_converges),
		TEST(a_refused_version_is_sent_nothing),
		TEST(faults_of_zebra_close_the_feed),
		TEST(bird_is_read_a_byte_at_a_time),
		TEST(a_scan_does_not_undo_a_later_lookup),
		TEST(a_long_scan_comes_in_batches_and_waits_while_bird_converges),
		TEST(bird_is_scanned_again_only_if_its_counters_move),
		TEST(an_overflow_brings_a_scan_once_all_is_calm),
		TEST(endless_overflows_neither_starve_the_scan_nor_exceed_its_share),
		TEST(questions_fit_the_buffer_of_bird_and_too_many_are_an_overflow),
		TEST(a_scan_that_bird_stops_is_repeated),
		TEST(faults_of_bird_close_the_feed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
