// SPDX-License-Identifier: BSD-2-Clause
/* What holds for the names of routers, LANs and groups alike. */
#include <ctype.h>

#include "internal.h"

int check_name_text(const char *name, struct error *err)
{
	if (!*name || strlen(name) > MAX_NAME)
		return fail(err, "the name '%.40s' must have 1 to %u bytes", name, MAX_NAME);
	if (strpbrk(name, "\t\n\033"))
		return fail(err,
			    "the name '%s' holds a tab, a line break or an escape code; remove it",
			    name);
	if (!text_is_printable(name))
		return fail(err, "the name '%s' is not printable UTF-8; save the file as UTF-8",
			    name);
	return 0;
}

void fold_case(const char *name, char *folded, size_t size)
{
	format_text(folded, size, "%s", name);
	for (char *c = folded; *c; c++)
		*c = (char)tolower((unsigned char)*c);
}
