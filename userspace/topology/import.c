// SPDX-License-Identifier: BSD-2-Clause
/* What the GraphML and CSV readers share, since both take files that other tools wrote. */
#include <ctype.h>

#include "internal.h"

bool is_metric_name(const char *name)
{
	static const char *const names[] = { "metric", "cost", "weight", "igpmetric", "igpcost" };
	char letters[16];

	letters_of(name, letters, sizeof(letters));
	return find_word(letters, names, ARRAY_SIZE(names)) >= 0;
}

/* Also "SRLG 2", "srlg_ids" and "Link SRLG", but not what only tells of the groups. */
bool is_srlg_name(const char *name)
{
	static const char *const remarks[] = { "desc", "comment", "note",  "count",
					       "type", "cost",	  "weight" };
	char letters[64];

	letters_of(name, letters, sizeof(letters));
	for (size_t i = 0; i < ARRAY_SIZE(remarks); i++)
		if (strstr(letters, remarks[i]))
			return false;
	return strstr(letters, "srlg") || strstr(letters, "sharedrisk") ||
	       strstr(letters, "riskgroup") || !strcmp(letters, "srg") || !strcmp(letters, "srgs");
}

void letters_of(const char *name, char *letters, size_t size)
{
	for (; *name && size > 1; name++)
		if (isalnum((unsigned char)*name)) {
			*letters++ = (char)tolower((unsigned char)*name);
			size--;
		}
	*letters = '\0';
}

void note_self_loops(const struct topology *topo, const struct text *text)
{
	const struct link *first = NULL;
	uint32_t count = 0;

	vec_each(link, &topo->links)
		if (link->end[0] == link->end[1] && !count++)
			first = link;
	if (first)
		say("%s: note: ignoring %u link%s from a router to itself, as at '%s'", text->name,
		    count, count == 1 ? "" : "s", node_name(topo, first->end[0]));
}
