// SPDX-License-Identifier: BSD-2-Clause
/* Fails each allocation of a reading, a plan, an audit and a binding in turn. ASan finds leaks. */
#include "core/core.h"
#include "report.h"
#include "support.h"

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap dictates these names
void *__real_calloc(size_t count, size_t size), *__wrap_calloc(size_t count, size_t size);
void *__real_reallocarray(void *old, size_t count, size_t size),
	*__wrap_reallocarray(void *old, size_t count, size_t size);

static uint32_t until_failure = NONE;

void *__wrap_calloc(size_t count, size_t size)
{
	return until_failure-- ? __real_calloc(count, size) : NULL;
}

void *__wrap_reallocarray(void *old, size_t count, size_t size)
{
	return until_failure-- ? __real_reallocarray(old, count, size) : NULL;
}
// NOLINTEND(bugprone-reserved-identifier)

static int compute(struct error *err)
{
	struct planned net = {};
	struct audit audit;
	int result = topology_read(&net.topo, "tests/fixtures/mixed.topo", NULL, err) ||
		     plan_make(&net.plan, &net.topo,
			       (struct plan_options){ METHOD_ALL, GADAG_SPF, NONE, NONE }, err) ||
		     network_make(&net.network, &net.plan, NULL, err) ||
		     audit_run(&audit, &net.network, NULL, err);

	if (!result) {
		assert_true(audit.total.coverage[FAILED_LINK].protected == 27 &&
			    !audit.total.loops);
		audit_free(&audit);
	}
	planned_free(&net);
	return result;
}

/* What a daemon plans besides: substitutes, second repairs and the chains of all routers. */
static int compute_live(struct error *err)
{
	struct planned net = {};
	struct chains chains = {};
	struct table table;
	int result = topology_read(&net.topo, "tests/fixtures/ducts.topo", NULL, err) ||
		     plan_make(&net.plan, &net.topo, PLAN_DEFAULTS, err) ||
		     chains_make(&chains, &net.plan, 0, err) ||
		     table_make_live(&table, &net.plan, 0, err);

	if (!result) {
		assert_true(chains.sorted.count && table.seconds.count);
		table_free(&table);
	}
	chains_free(&chains);
	planned_free(&net);
	return result;
}

/* A LAN beside a ring has shared distances, kept searches, and colours long enough to trace. */
static int compute_lan(struct error *err)
{
	struct plan_options options = PLAN_DEFAULTS;
	char *source = lan_text(20, 1, true);
	struct planned net = {};
	struct text text = { "lan.topo", source, strlen(source) };
	struct table table = {};
	struct audit audit;
	int result;

	options.every_table = true;
	result = topology_parse(&net.topo, &text, NULL, err) ||
		 plan_make(&net.plan, &net.topo, options, err) ||
		 table_make(&table, &net.plan, 0, err);
	assert_true(result || net.plan.rows[true]);
	table_free(&table);
	net.plan.options.methods = METHOD_MRT; /* so that every repair takes a colour */
	result = result || network_make(&net.network, &net.plan, NULL, err) ||
		 audit_run(&audit, &net.network, NULL, err);
	if (!result) {
		assert_true(audit.total.longest.hops > 16 && !audit.total.unprotected);
		audit_free(&audit);
	}
	planned_free(&net);
	text_free(&text);
	return result;
}

static int print_table_of_ring(struct error *err)
{
	struct route_stream stream = {};
	FILE *before = stdout;
	struct planned net = {};
	int result = topology_read(&net.topo, "tests/fixtures/ring.topo", NULL, err) ||
		     plan_make(&net.plan, &net.topo, PLAN_DEFAULTS, err) ||
		     network_make(&net.network, &net.plan, NULL, err);

	if (!result && !destination_names_init(&stream.names, &net.topo))
		result = (error_set(err, 0, "out of memory"), -1);
	stdout = fopen("/dev/null", "we");
	result = result || route_stream_add(&stream, &net.network.tables[0], err);
	fclose(stdout);
	stdout = before;
	destination_names_free(&stream.names);
	planned_free(&net);
	return result;
}

static void fail_each_allocation(int (*job)(struct error *err))
{
	uint32_t nth = 0;

	for (;; nth++) {
		struct error err;
		int result;

		until_failure = nth;
		result = job(&err);
		if (until_failure < nth) /* it never came to the failure */
			break;
		assert_int_not_equal(result, 0);
		assert_non_null(strstr(err.text, "out of memory"));
	}
	until_failure = NONE;
	assert_true(nth > 200);
}

static void every_failed_allocation_is_reported(void **state)
{
	fail_each_allocation(compute);
	fail_each_allocation(compute_live);
	fail_each_allocation(compute_lan);
	fail_each_allocation(print_table_of_ring);
}

static void tell_routes(struct core *core)
{
	rib_dump_begin(&core->rib);
	for (uint32_t n = 0; n < 40; n++)
		rib_route(&core->rib, &(struct kernel_route){ { { 4, { 20, n } }, 16 },
							      ROUTE_APPEND,
							      ROUTE_BLACKHOLE,
							      .attributes = n });
	rib_dump_end(&core->rib);
}

/* It does what the daemon does: a dump for an incomplete mirror, and a turn at each deadline. */
static void work_for_seconds(struct core *core)
{
	for (uint64_t now = 0; now < 4 * NS_PER_S; now += NS_PER_S / 2) {
		if (core->rib.incomplete)
			tell_routes(core);
		for (core_advance(core, now); core_has_work(core); core_advance(core, now))
			core_work(core, now);
	}
}

static void the_core_makes_good_every_failed_allocation(void **state)
{
	static struct core core;
	uint32_t nth = 0;

	for (bool failed = true; failed; nth++) {
		struct model *model = model_of_text("router a id 1.0.0.1\nrouter b id 1.0.0.2\n"
						    "link a b\nprefix 20.0.0.0/8 b\n");

		core_init(&core, &(struct core_config){ ROLE_STATIC, 211 });
		until_failure = nth;
		tell_routes(&core);
		while (!core_reload(&core, &core.config, model, 0))
			;
		work_for_seconds(&core);
		failed = until_failure > nth;
		until_failure = NONE;
		for (uint32_t n = 0; n <= 40; n++) {
			const struct prefix_node *node =
				binding_match(&core.binding, &(struct addr){ 4, { 20, n } });

			assert_non_null(node);
			assert_int_equal(
				binding_nexthop(&core.binding, node->nexthop)->group.action,
				n < 40 ? SW_DELIVER : SW_FORWARD);
		}
		assert_false(core.binding.short_of_memory);
		core_free(&core);
	}
	assert_true(nth > 50);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_failed_allocation_is_reported),
		cmocka_unit_test(the_core_makes_good_every_failed_allocation),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
