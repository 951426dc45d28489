// SPDX-License-Identifier: BSD-2-Clause
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "audit.h"

#define MAX_THREADS 256

struct pool {
	bool (*job)(void *context, uint32_t index);
	void *context;
	uint32_t count;
	atomic_uint next;
	atomic_bool failed;
};

static uint32_t run_one(struct pool *pool)
{
	uint32_t index = pool->failed ? NONE : pool->next++;

	if (index >= pool->count)
		return NONE;
	if (!pool->job(pool->context, index))
		pool->failed = true;
	return index;
}

static void *run_all(void *pool)
{
	while (run_one(pool) != NONE)
		;
	return NULL;
}

bool run_parallel(uint32_t count, bool (*job)(void *context, uint32_t index), void *context,
		  const char *stage, progress_fn *progress)
{
	struct pool pool = { .job = job, .context = context, .count = count };
	pthread_t threads[MAX_THREADS];
	uint32_t started = 0, wanted = 0, index;
	cpu_set_t cpus;

	if (!sched_getaffinity(0, sizeof(cpus), &cpus))
		wanted = MIN((uint32_t)CPU_COUNT(&cpus) - 1, MIN(count / 16, MAX_THREADS));
	while (started < wanted && !pthread_create(&threads[started], NULL, run_all, &pool))
		started++;
	while ((index = run_one(&pool)) != NONE)
		if (progress)
			progress(stage, index, count);
	while (started)
		pthread_join(threads[--started], NULL);
	if (progress)
		progress(stage, count, count);
	return !pool.failed;
}
