// SPDX-License-Identifier: BSD-2-Clause
/* Plans the table of every router. */
#include "audit.h"

static bool make_table(void *context, uint32_t node)
{
	struct network *network = context;
	struct error err;

	return network->plan->topo->nodes.at[node].lan ||
	       !table_make(&network->tables[node], network->plan, node, &err);
}

int network_make(struct network *network, const struct plan *plan, progress_fn *progress,
		 struct error *err)
{
	const struct topology *topo = plan->topo;

	*network = (struct network){ .plan = plan };
	if ((uint64_t)topo->nodes.count * topo->target_count > MAX_AUDIT_ROUTES)
		return fail(
			err,
			"%u routers with %u routes each are over an audit's limit of %u routes in all",
			topo->router_count, topo->target_count, MAX_AUDIT_ROUTES);
	network->tables = calloc(topo->nodes.count, sizeof(*network->tables));
	if (network->tables &&
	    run_parallel(topo->nodes.count, make_table, network, "planning", progress))
		return 0;
	network_free(network);
	return fail_memory(err);
}

void network_free(struct network *network)
{
	for (uint32_t node = 0; network->tables && node < network->plan->topo->nodes.count; node++)
		table_free(&network->tables[node]);
	free(network->tables);
	network->tables = NULL;
}
