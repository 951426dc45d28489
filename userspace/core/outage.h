/* SPDX-License-Identifier: BSD-2-Clause */
/* What the whole core knows of the present failure. */
#pragma once

#include "core/core.h"

/* Whether the newest topology has none of the neighbours that have failed. */
bool core_database_knows(const struct core *core);
/* The neighbours that routes outside the topology need, whether or not that still has them. */
void core_find_kept(const struct core *core, slot_set kept);
/* Drives core/rewriting.h, and returns when to call it next. */
uint64_t core_advance_rewriting(struct core *core, uint64_t now);
/* Whether @model knows of a failure that the one in use does not. */
bool core_shows_failure(const struct core *core, const struct model *model);
