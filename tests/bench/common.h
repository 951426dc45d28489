/* SPDX-License-Identifier: BSD-2-Clause */
/* What the benchmark programs share. Each prints JSON lines, from which bench.py takes ratios. */
#pragma once

#include "datapath.h"

uint32_t bench_random(uint64_t *seed, uint32_t bound);

/* Distinct prefixes, with about the lengths of the Internet's table. Their groups are 0. */
void make_prefixes(struct fib *fib, enum family family, uint32_t count);
struct addr address_in(const struct prefix *prefix, uint64_t *seed);

/* Ends the program with the error, if @result is negative. */
int check(int result, const struct error *err);
