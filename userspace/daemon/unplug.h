/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "core/rollout.h"
#include "journal.h"

/* Has the rollout wait for the port that was in its turn when the last daemon ended, if any. */
void inherit_turn(struct rollout *rollout, const struct journal *journal);

/*
 * Takes XDP off one port at a time, as core/rollout.h does, for when no daemon's loop runs. It
 * waits for each carrier, and tc repairs meanwhile. What it cannot undo stays in the journal.
 */
void undo_xdp_in_turn(struct journal *journal, struct netlink *nl, uint32_t pause_ms);
