/* SPDX-License-Identifier: BSD-2-Clause */
/* A routing daemon's replies from a transcript: each follows a line "=== COMMAND". */
#pragma once

#include "../../userspace/source/lsdb.h"

/* Reads @transcript as @dialect would have said it. An unknown command gets an empty reply. */
int read_transcript(const struct dialect *dialect, const char *transcript, struct lsdb *db,
		    struct error *err);
