/* SPDX-License-Identifier: BSD-2-Clause */
/* Before the data path is removed, the other routers are told, and given the time to do without. */
#pragma once

#include "loop.h"

/* Runs the loop until XDP is off those ports, or @stop_signals has reached 2. */
void unload(struct loop *loop, enum unloading which, const uint32_t *stop_signals);
/* Runs the loop until none counts on this router, or @stop_signals has reached 2. */
void drain(struct loop *loop, const uint32_t *stop_signals);
