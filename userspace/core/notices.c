// SPDX-License-Identifier: BSD-2-Clause
#include "core/notices.h"

#include <stdarg.h>
#include <stdio.h>

void notice(struct notices *notices, const char *kind, const char *format, ...)
{
	struct notice added = { .kind = kind };
	va_list args;

	va_start(args, format);
	vsnprintf(added.text, sizeof(added.text), format, args);
	va_end(args);
	(void)vec_add(&notices->list, added);
}
