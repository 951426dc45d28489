// SPDX-License-Identifier: BSD-2-Clause
/* What the passes over a saved file share: their findings, and a daemon's stand-in. */
#include <stdarg.h>

#include "saved_reading.h"

void count_finding(struct findings *findings, const char *format, ...)
{
	va_list args;

	if (findings->count++)
		return;
	va_start(args, format);
	vsnprintf(findings->example, sizeof(findings->example), format, args);
	va_end(args);
}

void saved_fault(struct saved *s, const struct saved_format *format, uint32_t line,
		 const char *fault, ...)
{
	char text[320], place[16] = "";
	va_list args;

	va_start(args, fault);
	vsnprintf(text, sizeof(text), fault, args);
	va_end(args);
	if (line)
		FORMAT(place, ":%u", line);
	error_set(s->err, 0, "%s%s: this is %s, but %s; %s", s->text->name, place, format->name,
		  text, format->remedy);
}

void saved_unread(struct saved *s, uint32_t line, const char *name, const char *remedy)
{
	if (!s->unread.name)
		s->unread = (typeof(s->unread)){ name, remedy, line };
}

void saved_claim_areas(struct saved *s, uint32_t first, struct saved_area area)
{
	for (uint32_t i = first; i < s->db.areas.count; i++)
		s->areas[i] = area;
}

static int ask(struct talk *talk, const char *command, struct text *reply, struct error *err)
{
	struct recording *recording = CONTAINER_OF(talk, struct recording, talk);

	for (struct answer *answer = recording->answers; answer->command; answer++) {
		if (!line_is(command, answer->command))
			continue;
		if (fflush(answer->out) || ferror(answer->out))
			return fail_memory(err);
		return text_copy(reply, talk->path, answer->bytes, answer->size, err);
	}
	return text_copy(reply, talk->path, "", 0, err);
}

int recording_start(struct recording *recording, struct error *err)
{
	recording->talk = (struct talk){ .ask = ask, .fd = -1, .path = "the saved database" };
	for (struct answer *answer = recording->answers; answer->command; answer++) {
		answer->out = open_memstream(&answer->bytes, &answer->size);
		if (!answer->out)
			return fail_memory(err);
	}
	return 0;
}

void recording_free(struct recording *recording)
{
	for (struct answer *answer = recording->answers; answer->command; answer++) {
		if (answer->out)
			fclose(answer->out);
		free(answer->bytes);
	}
}
