/* SPDX-License-Identifier: BSD-2-Clause */
/* Whether this is a good moment to take a link away on purpose. */
#pragma once

#include "core/core.h"

/* No neighbour is on its way in or out, and the trees are those of the newest topology. */
bool core_is_settled(const struct core *core);
/* The topology has this router among those that run swerve, and all agree on it. */
bool core_has_repairs(const struct core *core);
uint32_t core_neighbours_up(const struct core *core, uint32_t ifindex);
