/* SPDX-License-Identifier: BSD-2-Clause */
/* Changes the routes and the links of this network namespace, with ip(8). */
#pragma once

#include <stdint.h>
#include <stdio.h>

#define LINKS 4

/* Commands may fail: the random ones mostly do not fit what is there. */
FILE *ip_open(void);
/* These must not. */
void ip(const char *commands);
/* The veths aN and bN, of which the first has 10.N.0.1/24 and fd00:N::1/64. */
void add_link(FILE *out, uint32_t n);
/* The kernel deals with a change of carrier a moment later. */
void wait_for_link_events(void);
/* Commands of every kind, for the links from 1 to LINKS. Free them. */
char *random_changes(uint64_t *seed, uint32_t count);
