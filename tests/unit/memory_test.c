// SPDX-License-Identifier: BSD-2-Clause
/* Fails each allocation of a reading, a plan and an audit in turn. ASan finds what is then lost. */
#include "datapath.h"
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
		assert_true(audit.total.coverage[FAILED_LINK].protected == 23 &&
			    !audit.total.loops);
		audit_free(&audit);
	}
	planned_free(&net);
	return result;
}

static void every_failed_allocation_is_reported(void **state)
{
	uint32_t nth = 0;

	for (;; nth++) {
		struct error err;
		int result;

		until_failure = nth;
		result = compute(&err);
		if (until_failure < nth) /* it never came to the failure */
			break;
		assert_int_not_equal(result, 0);
		assert_non_null(strstr(err.text, "out of memory"));
	}
	until_failure = NONE;
	assert_true(nth > 200);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(every_failed_allocation_is_reported) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
