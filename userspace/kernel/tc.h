/* SPDX-License-Identifier: BSD-2-Clause */
/* How libbpf is told of our tc filters. */
#pragma once

#include <bpf/libbpf.h>

#include "obstacles.h"

#define FILTER_HANDLE 0x5357

#define TC_HOOK(name, index, point) \
	LIBBPF_OPTS(bpf_tc_hook, name, .ifindex = (int)(index), .attach_point = (point))
#define TC_FILTER(name) \
	LIBBPF_OPTS(bpf_tc_opts, name, .handle = FILTER_HANDLE, .priority = FILTER_PRIORITY)
