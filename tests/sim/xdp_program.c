// SPDX-License-Identifier: BSD-2-Clause
#include "../../bpf/xdp.bpf.c" // NOLINT(bugprone-suspicious-include)
