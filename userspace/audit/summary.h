/* SPDX-License-Identifier: BSD-2-Clause */
/* What the forms of the audit's report, and the comparison of methods, have in common. */
#pragma once

#include "audit.h"
#include "report.h"

extern const char *const failure_names[FAILURE_KINDS];

json_t *size_json(const struct topology *topo);
json_t *tally_json(const struct tally *tally);
json_t *case_json(const struct topology *topo, const struct audit_case *c, bool arrives);
/* With only the first @listed of the unprotected cases; with 0, without their key. */
json_t *audit_json(const struct audit *audit, const struct plan *plan, uint32_t listed);
/* Nothing if there are no @rows. */
void print_section(const char *title, const json_t *rows, const struct column *columns);
