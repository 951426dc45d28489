/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "source.h"

int read_discovered(struct area *area, struct netlink *nl, struct error *err);
int read_igp(const struct source *source, struct netlink *nl, struct source_memory *memory,
	     struct areas *areas, struct error *err);
