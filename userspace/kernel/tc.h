/* SPDX-License-Identifier: BSD-2-Clause */
/* How libbpf is told of our tc filters. */
#pragma once

#include <bpf/libbpf.h>

/* Ahead of the filters that tc numbers by itself, from 49152 down, and behind hand-placed ones. */
#define FILTER_PRIORITY 21335
#define FILTER_HANDLE 0x5357

#define TC_HOOK(name, index, point) \
	LIBBPF_OPTS(bpf_tc_hook, name, .ifindex = (int)(index), .attach_point = (point))
#define TC_FILTER(name) \
	LIBBPF_OPTS(bpf_tc_opts, name, .handle = FILTER_HANDLE, .priority = FILTER_PRIORITY)
