// SPDX-License-Identifier: BSD-2-Clause
#include "chores.h"

#include <malloc.h>

#include "control/show.h"

static void export_topology(struct job *job)
{
	struct chores *chores = CONTAINER_OF(job, struct chores, exporter);
	json_t *reply = show_topology(chores->exported, chores->converging, true);

	chores->line = reply ? json_dumps(reply, JSON_COMPACT) : NULL;
	json_decref(reply);
	if (!chores->line)
		return;
	chores->size = strlen(chores->line) + 1;
	chores->line[chores->size - 1] = '\n';
}

static void on_exported(struct job *job)
{
	struct chores *chores = CONTAINER_OF(job, struct chores, exporter);

	if (chores->line)
		control_reply_line(chores->control, COMMAND_EXPORT, chores->line, chores->size);
	else
		control_reply(chores->control, COMMAND_EXPORT, "out of memory");
}

static void sweep(struct job *job)
{
	struct chores *chores = CONTAINER_OF(job, struct chores, sweeper);

	vec_each(model, &chores->unused)
		model_free(*model);
	vec_free(&chores->unused);
	malloc_trim(0);
}

void chores_advance(struct chores *chores)
{
	struct core *core = chores->core;

	if (!chores->exporter.busy && control_take_command(chores->control, COMMAND_EXPORT)) {
		chores->exported = core->model;
		chores->converging = core->pending;
		worker_submit(chores->worker, &chores->exporter, export_topology, on_exported);
	}
	if (!chores->sweeper.busy && (chores->trim || core->unused_models.count)) {
		chores->trim = false;
		chores->unused = core->unused_models;
		memset(&core->unused_models, 0, sizeof(core->unused_models));
		worker_submit(chores->worker, &chores->sweeper, sweep, NULL);
	}
}
