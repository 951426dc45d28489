/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The routes of last resort for prefixes that the topology does not have. One for each would double
 * a full table, in the kernel and in every daemon that reads it. One default route would route what
 * the kernel does not, and let every source past a loose reverse-path filter. So these are the
 * fewest prefixes that cover exactly the same addresses.
 *
 * A node is
 *   guarded    if its own route needs a last resort;
 *   full       if it is guarded, or both its halves are full;
 *   shadowed   if a wider one is full, with no route in between that discards;
 *   aggregate  if it is full and not shadowed.
 *
 * The last two follow in a pass over the unsettled nodes, so that a burst of changes costs few
 * routes. A new aggregate is queued before those that it replaces.
 */
#pragma once

#include "core/covers.h"

/* After the node has been bound. */
void aggregates_note(struct prefix_tree *tree, const struct prefix *prefix, bool guarded);
bool aggregates_are_settled(const struct prefix_tree *tree);

/* Is told of each node that lies above a guarded one, and is not guarded itself. */
typedef void cover_fn(void *context, const struct prefix_node *node);

/*
 * Queues the nodes whose routes must change, for about @budget steps. The queue must be empty.
 * False when memory is short.
 */
bool aggregates_settle(struct prefix_tree *tree, uint32_t budget, cover_fn *on_cover,
		       void *context);
