// SPDX-License-Identifier: BSD-2-Clause
/* A read on a hung file system cannot be interrupted, so a thread does it that may be left. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "text.h"

struct reading {
	/* Set by the thread when done, and by the caller on giving up. The second one cleans up. */
	atomic_bool parted;
	size_t limit;
	struct text text;
	struct error err;
	int result;
	char path[];
};

static void *read_in_thread(void *context)
{
	struct reading *reading = context;

	reading->result = text_read(&reading->text, reading->path, reading->limit, &reading->err);
	if (atomic_exchange(&reading->parted, true)) {
		text_free(&reading->text);
		free(reading);
	}
	return NULL;
}

/* False if the thread goes on, and now owns @reading. */
static bool finishes_in_time(pthread_t thread, struct reading *reading)
{
	struct timespec deadline;

	clock_gettime(CLOCK_MONOTONIC, &deadline);
	deadline.tv_sec += READ_TIMEOUT_S;
	if (!pthread_clockjoin_np(thread, NULL, CLOCK_MONOTONIC, &deadline))
		return true;
	if (atomic_exchange(&reading->parted, true)) {
		pthread_join(thread, NULL);
		return true;
	}
	pthread_detach(thread);
	return false;
}

int text_read_in_time(struct text *text, const char *path, size_t limit, struct error *err)
{
	size_t path_size = strlen(path) + 1;
	struct reading *reading = calloc(1, sizeof(*reading) + path_size);
	pthread_t thread;
	int result;

	*text = (struct text){};
	if (!reading)
		return fail_memory(err);
	reading->limit = limit;
	memcpy(reading->path, path, path_size);
	result = pthread_create(&thread, NULL, read_in_thread, reading);
	if (result) {
		free(reading);
		return fail_errno(err, result, "cannot start a thread to read %s", path);
	}
	if (!finishes_in_time(thread, reading))
		return fail(err,
			    "%s: the file was not read within %u seconds; is its file system hung?",
			    path, READ_TIMEOUT_S);
	*text = reading->text;
	if (text->name == reading->path)
		text->name = path;
	result = reading->result;
	if (result)
		*err = reading->err;
	free(reading);
	return result;
}
