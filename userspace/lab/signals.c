// SPDX-License-Identifier: BSD-2-Clause
/* Lets a signal end the lab's long steps, so that they can clean up. */
#include <unistd.h>

#include "internal.h"

volatile sig_atomic_t lab_interrupted;

static void on_signal(int number)
{
	lab_interrupted = true;
}

void lab_catch_signals(void)
{
	static const int numbers[] = { SIGINT, SIGTERM, SIGHUP, SIGPIPE };

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		signal(numbers[i], on_signal);
}

bool lab_sleep(uint32_t ms)
{
	if (!lab_interrupted)
		usleep(ms * 1000);
	return !lab_interrupted;
}
