// SPDX-License-Identifier: BSD-2-Clause
/* What holds for the names of routers, LANs and groups alike. */
#include <ctype.h>
#include <utf8proc.h>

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

/* In place, and without the heap. What is not UTF-8, or does not fit, stays as it is. */
static void map_name(char *name, size_t size, utf8proc_option_t options)
{
	utf8proc_int32_t points[FOLDED_SIZE + 1];
	utf8proc_ssize_t count;

	if (text_is_ascii(name, strlen(name)))
		return;
	options |= UTF8PROC_NULLTERM | UTF8PROC_STABLE | UTF8PROC_COMPOSE;
	count = utf8proc_decompose((const uint8_t *)name, 0, points, FOLDED_SIZE, options);
	if (count < 0 || count > FOLDED_SIZE)
		return;
	count = utf8proc_reencode(points, count, options);
	if (count >= 0 && (size_t)count < size)
		memcpy(name, points, count + 1);
}

void fold_name(const char *name, bool drop_accents, char *folded)
{
	char *out = folded;

	fold_case(name, folded, FOLDED_SIZE);
	map_name(folded, FOLDED_SIZE,
		 UTF8PROC_COMPAT | UTF8PROC_CASEFOLD | UTF8PROC_IGNORE | UTF8PROC_LUMP |
			 (drop_accents ? UTF8PROC_STRIPMARK : 0));
	for (const char *in = folded; *in; in++)
		if (*in != ' ' || (out > folded && in[1] && in[1] != ' '))
			*out++ = *in;
	*out = '\0';
}

void compose_name(char *name, size_t size)
{
	map_name(name, size, 0);
}

/* Another router whose name differs from @node's only in its form, or in lacking the domain. */
static uint32_t find_similar(const struct topology *topo, uint32_t node)
{
	char folded[FOLDED_SIZE], *dot;
	uint32_t index;

	fold_name(node_name(topo, node), false, folded);
	index = intern_find(&topo->folded_names, folded, strlen(folded));
	if (topo->namesakes.at[index].first != node)
		return topo->namesakes.at[index].first;
	dot = strchr(folded, '.');
	if (!dot || isdigit((unsigned char)dot[1]))
		return NONE;
	index = intern_find(&topo->folded_names, folded, dot - folded);
	return index == NONE ? NONE : topo->namesakes.at[index].first;
}

void note_similar_names(struct topology *topo)
{
	uint32_t count = 0, example[2] = {};

	for (uint32_t node = 0; node < topo->nodes.count; node++) {
		uint32_t other = find_similar(topo, node);

		if (other != NONE && !count++) {
			example[0] = other;
			example[1] = node;
		}
	}
	if (count)
		topology_note(
			topo,
			"'%s' and '%s' are two routers, although their names differ only in letter case, Unicode form or what follows a dot%s",
			node_name(topo, example[0]), node_name(topo, example[1]),
			and_more(count - 1).text);
}
