// SPDX-License-Identifier: BSD-2-Clause
#include "label_writer.h"

static void write_table(struct job *job)
{
	struct label_writer *w = CONTAINER_OF(job, struct label_writer, job);

	w->result = datapath_write_labels(w->datapath, w->order.generation, w->order.table,
					  w->order.count, &w->err);
	free(w->order.table);
}

static void on_written(struct job *job)
{
	struct label_writer *w = CONTAINER_OF(job, struct label_writer, job);

	if (!w->order.count)
		return;
	w->error = w->result ? w->err : (struct error){};
	generation_written(w->generations, w->order.generation, w->order.digest, !w->result);
}

void label_writer_advance(struct label_writer *writer)
{
	if (!writer->job.busy && label_order_take(&writer->order, writer->generations))
		worker_submit(writer->worker, &writer->job, write_table, on_written);
}
