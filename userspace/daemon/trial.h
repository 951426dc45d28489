/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "control/doctor.h"
#include "dataplane/datapath.h"

/* Does what a daemon would, in a network namespace that has no way out and is gone afterwards. */
void trial_run(struct trial *trial, const struct datapath *datapath, bool tcx);
