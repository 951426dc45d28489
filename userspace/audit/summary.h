/* SPDX-License-Identifier: BSD-2-Clause */
/* What the audit's report and the comparison of methods have in common. */
#pragma once

#include "audit.h"
#include "report.h"

json_t *size_json(const struct topology *topo);
json_t *tally_json(const struct tally *tally);
/* Nothing if there are no @rows. */
void print_section(const char *title, const json_t *rows, const struct column *columns);
