/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A thread that does jobs in order, so that the loop never waits. While a job is busy, only its
 * run() touches what it was given; so there is no lock but the queue's.
 */
#pragma once

#include <ev.h>
#include <pthread.h>

#include "util.h"

struct job {
	void (*run)(struct job *job); /* in the worker */
	void (*done)(struct job *job); /* then in the loop, unless NULL; it submits nothing */
	struct job *next;
	bool busy;
};

struct worker {
	struct ev_loop *loop;
	pthread_t thread;
	pthread_mutex_t lock;
	pthread_cond_t wake;
	struct job *waiting, *finished;
	ev_async async;
	bool stopping;
};

int worker_start(struct worker *worker, struct ev_loop *loop, const char *name, struct error *err);
void worker_submit(struct worker *worker, struct job *job, void (*run)(struct job *),
		   void (*done)(struct job *));
/* Finishes the jobs that it has. It may never have been started, if it is zeroed. */
void worker_stop(struct worker *worker);
