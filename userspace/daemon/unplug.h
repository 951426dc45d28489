/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "journal.h"

/*
 * Takes XDP off one port at a time, as core/rollout.h does, for when no daemon's loop runs. It
 * waits for each carrier, and tc repairs meanwhile. What it cannot undo stays in the journal.
 */
void undo_xdp_in_turn(struct journal *journal, struct netlink *nl, uint32_t pause_ms);
