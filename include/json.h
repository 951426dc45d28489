/* SPDX-License-Identifier: BSD-2-Clause */
/* Additions to Jansson, for code that reads JSON and for code that builds it. */
#pragma once

#include <jansson.h>

/* Like json_string(), but bytes that are not UTF-8 become '?'. */
json_t *json_text(const char *text);

/* @path is keys joined by dots, "link.protected". A missing value reads as NULL, "" or 0. */
json_t *json_at(const json_t *object, const char *path);
const char *json_text_at(const json_t *object, const char *path);
#define json_count(object, path) json_integer_value(json_at(object, path))
