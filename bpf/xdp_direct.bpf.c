// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only
/* The same program, for kernels that allow what peek.h describes. */
#define DIRECT_LOADS

#include "xdp.bpf.c" /* NOLINT(bugprone-suspicious-include) */
