// SPDX-License-Identifier: BSD-2-Clause
/* What a reader has to say about a file. It is kept, so that a refused file gets only its error. */
#include <stdarg.h>

#include "topology.h"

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
