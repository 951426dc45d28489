// SPDX-License-Identifier: BSD-2-Clause
/* What a reader has to say about a file. It is kept, so that a refused file gets only its error. */
#include <stdarg.h>

#include "internal.h"

void topology_note(struct topology *topo, const char *format, ...)
{
	char note[768];
	va_list args;

	va_start(args, format);
	vsnprintf(note, sizeof(note), format, args);
	va_end(args);
	if (intern_add(&topo->notes, note, strlen(note) + 1) == NONE)
		say("note: %s", note);
}

void topology_say_notes(const struct topology *topo, const char *file)
{
	for (uint32_t i = 0; i < topo->notes.keys.count; i++)
		say("%s: note: %s", file, (const char *)intern_key(&topo->notes, i));
}

void name_list_add(struct name_list *list, const char *name)
{
	size_t used = strlen(list->text);

	if (list->count++ == list->listed && list->listed < NAMES_LISTED &&
	    used + strlen(name) + sizeof(",  and 4294967295 more") < sizeof(list->text))
		format_text(list->text + used, sizeof(list->text) - used, "%s%s",
			    list->listed++ ? ", " : "", name);
}

const char *name_list_text(struct name_list *list)
{
	size_t used = strlen(list->text);

	if (list->count > list->listed)
		format_text(list->text + used, sizeof(list->text) - used, " and %u more",
			    list->count - list->listed);
	list->listed = list->count;
	return list->text;
}

struct more_text and_more(uint32_t count)
{
	struct more_text more = {};

	if (count)
		FORMAT(more.text, " (and %u more like it)", count);
	return more;
}
