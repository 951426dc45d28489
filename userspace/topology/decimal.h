/* SPDX-License-Identifier: BSD-2-Clause */
/* Numbers as spreadsheets write them: "10", "3.5", "3,5", "1,200.5", "1 200" and "1.2E+03". */
#pragma once

#include "util.h"

/* @mark, a point or a comma, sets off the decimals. The other one may group the thousands. */
bool parse_decimal(const char *text, char mark, double *value);
/* With either mark. */
bool is_decimal(const char *text);
