/* SPDX-License-Identifier: BSD-2-Clause */
/* Reads and writes maps that are mapped into memory, or have a value for each CPU. */
#pragma once

#include "maps.h"
#include "util.h"

/* NULL on failure, which unmap() accepts. */
void *map_memory(int fd, size_t size);
void unmap(void *memory, size_t size);
/* Changes the settings that differ, up to the lease. */
void write_settings(struct map_settings *live, const struct map_settings *settings);

/* The value consists of 64-bit words. */
void sum_over_cpus(int map, uint32_t key, void *sum, size_t size);
void zero_on_each_cpu(int map, uint32_t key, size_t size);
