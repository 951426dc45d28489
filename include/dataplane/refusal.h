/* SPDX-License-Identifier: BSD-2-Clause */
/* Says why the programs did not load. The cause may lie with their compiler, and not the kernel. */
#pragma once

#include <bpf/libbpf.h>

#include "util.h"

/*
 * Loads the object of @failed once more, to hear the verifier. @code is the first
 * attempt's error. No other thread may use libbpf meanwhile.
 */
void refusal_explain(const struct bpf_object_skeleton *failed,
		     const struct bpf_object_open_opts *options, const char *compiler, int code,
		     struct error *err);

/* The verdict at the end of a verifier's log, with the line of source that it is about. */
void refusal_quote(const char *log, struct error *reason);
