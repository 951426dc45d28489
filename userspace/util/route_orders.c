// SPDX-License-Identifier: BSD-2-Clause
#include "routes.h"

bool route_orders_add(struct route_orders *orders, enum route_table table,
		      const struct prefix *prefix, uint32_t metric, const struct next_hops *hops)
{
	uint32_t set = hops ? intern_add(&orders->hop_sets, hops, next_hops_size(hops)) : NONE;

	return (!hops || set != NONE) &&
	       vec_add(&orders->list, (struct route_order){ *prefix, table, metric, set });
}

void route_orders_free(struct route_orders *orders)
{
	vec_free(&orders->list);
	intern_free(&orders->hop_sets);
}
