// SPDX-License-Identifier: BSD-2-Clause
#include "../../bpf/tc.bpf.c" // NOLINT(bugprone-suspicious-include)
