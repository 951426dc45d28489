/* SPDX-License-Identifier: BSD-2-Clause */
/* What the benchmark programs share. Each prints JSON lines, from which bench.py takes ratios. */
#pragma once

#include "addr.h"
#include "containers.h"

typedef VEC(struct prefix) prefix_list;

uint32_t bench_random(uint64_t *seed, uint32_t bound);

/* Distinct prefixes, sorted, with about the lengths of the Internet's table. */
void make_prefixes(prefix_list *prefixes, enum family family, uint32_t count);
struct addr address_in(const struct prefix *prefix, uint64_t *seed);

/* Ends the program with the error, if @result is negative. */
int check(int result, const struct error *err);
