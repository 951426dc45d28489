// SPDX-License-Identifier: BSD-2-Clause
#include "core/calm.h"

bool core_is_settled(const struct core *core)
{
	neighbour_each(n, &core->neighbours) {
		enum liveness_state state = n->liveness.state;

		if (n->peer_resetting_ns ||
		    (n->use == SLOT_WANTED && liveness_has_carrier(&n->liveness) &&
		     state != LIVENESS_UP && state != LIVENESS_SILENT && !n->liveness.bfd_failed))
			return false;
	}
	return core->model && !core->pending && !convergence_is_holding(&core->convergence) &&
	       !rewriting_is_on(&core->rewriting) &&
	       (core->agreement.service == SERVICE_LEAVING || core->agreement.waits_for_ever ||
		agreement_is_reached(&core->agreement));
}

bool core_has_repairs(const struct core *core)
{
	if (!core->model || core->agreement.service != SERVICE_RUNNING)
		return false;
	for (uint32_t i = 0; i < core->model->areas.count; i++)
		if (core->model->areas.at[i].topo.nodes.at[core->model->areas.at[i].self].plain)
			return false;
	return agreement_is_reached(&core->agreement);
}

uint32_t core_neighbours_up(const struct core *core, uint32_t ifindex)
{
	uint32_t count = 0;

	neighbour_each(n, &core->neighbours)
		count += n->use == SLOT_WANTED && n->ifindex == ifindex &&
			 n->liveness.state == LIVENESS_UP;
	return count;
}
