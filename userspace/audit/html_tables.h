/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "audit.h"

/* A router's table, as page/network.js reads it. NULL without memory. */
json_t *html_table_json(const struct plan *plan, const struct table *table);
