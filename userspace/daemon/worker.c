// SPDX-License-Identifier: BSD-2-Clause
#include "worker.h"

#include <signal.h>

static void append(struct job **list, struct job *job)
{
	while (*list)
		list = &(*list)->next;
	job->next = NULL;
	*list = job;
}

/* NULL when it is time to stop. */
static struct job *next_job(struct worker *worker)
{
	struct job *job;

	pthread_mutex_lock(&worker->lock);
	while (!worker->waiting && !worker->stopping)
		pthread_cond_wait(&worker->wake, &worker->lock);
	job = worker->waiting;
	if (job)
		worker->waiting = job->next;
	pthread_mutex_unlock(&worker->lock);
	return job;
}

static void *work(void *context)
{
	struct worker *worker = context;

	for (struct job *job; (job = next_job(worker));) {
		job->run(job);
		pthread_mutex_lock(&worker->lock);
		append(&worker->finished, job);
		pthread_mutex_unlock(&worker->lock);
		ev_async_send(worker->loop, &worker->async);
	}
	return NULL;
}

static void on_finished(struct ev_loop *loop, ev_async *async, int events)
{
	struct worker *worker = CONTAINER_OF(async, struct worker, async);
	struct job *job;

	pthread_mutex_lock(&worker->lock);
	job = worker->finished;
	worker->finished = NULL;
	pthread_mutex_unlock(&worker->lock);
	for (struct job *next; job; job = next) {
		next = job->next;
		job->busy = false;
		if (job->done)
			job->done(job);
	}
}

int worker_start(struct worker *worker, struct ev_loop *loop, const char *name, struct error *err)
{
	sigset_t all, old;
	int result;

	*worker = (struct worker){ .loop = loop,
				   .lock = PTHREAD_MUTEX_INITIALIZER,
				   .wake = PTHREAD_COND_INITIALIZER };
	ev_async_init(&worker->async, on_finished);
	ev_async_start(loop, &worker->async);
	/* Signals are the loop's. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	result = pthread_create(&worker->thread, NULL, work, worker);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	if (result) {
		ev_async_stop(loop, &worker->async);
		worker->loop = NULL;
		return fail_errno(err, result, "cannot start a thread");
	}
	pthread_setname_np(worker->thread, name);
	return 0;
}

void worker_submit(struct worker *worker, struct job *job, void (*run)(struct job *),
		   void (*done)(struct job *))
{
	*job = (struct job){ .run = run, .done = done, .busy = true };
	pthread_mutex_lock(&worker->lock);
	append(&worker->waiting, job);
	pthread_mutex_unlock(&worker->lock);
	pthread_cond_signal(&worker->wake);
}

void worker_stop(struct worker *worker)
{
	if (!worker->loop)
		return;
	pthread_mutex_lock(&worker->lock);
	worker->stopping = true;
	pthread_mutex_unlock(&worker->lock);
	pthread_cond_signal(&worker->wake);
	pthread_join(worker->thread, NULL);
	on_finished(worker->loop, &worker->async, 0);
	ev_async_stop(worker->loop, &worker->async);
	worker->loop = NULL;
}
