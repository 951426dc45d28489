/* SPDX-License-Identifier: BSD-2-Clause */
/* The tables of iptables-legacy and ip6tables-legacy. The kernel hands each out as one blob. */
#pragma once

#include "ruleset.h"

#include <linux/netfilter_ipv4/ip_tables.h>

/* Both families have this structure, and the same numbers for their socket options. */
typedef struct ipt_getinfo xt_info;

/* As firewall_version() and firewall_read(). */
uint64_t xtables_version(void);
bool xtables_read(const struct rpf_links *links, struct rpf_checks *checks);

/* @blob has @info->size bytes. False if it is malformed. */
bool xtables_parse(struct ruleset *ruleset, enum family family, const xt_info *info,
		   const char *blob);
