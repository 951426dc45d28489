// SPDX-License-Identifier: BSD-2-Clause
/* Lists of shared-risk groups, as people type them into a spreadsheet and programs export them. */
#include "internal.h"

/* Python writes a list as ['a', 'b']. */
#define SEPARATORS ",;|\t\n[]{}'\""

bool srlg_cells_add(struct srlg_cells *cells, uint32_t link, const char *text, uint32_t line)
{
	uint32_t id = *text ? intern_add(&cells->texts, text, strlen(text) + 1) : 0;

	return !*text ||
	       (id != NONE && vec_add(&cells->list, (struct srlg_cell){ link, id, line }));
}

/* "g1 g2" is two groups, and "duct 7" one. So is "north west", unless "north" is a cell too. */
static bool is_list(const struct srlg_cells *cells, const char *item)
{
	char copy[MAX_LINE + 1], *rest;
	bool all_numbered = true;

	FORMAT(copy, "%s", item);
	for (char *word = strtok_r(copy, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
		if (word[strspn(word, "0123456789")] &&
		    intern_find(&cells->texts, word, strlen(word) + 1) != NONE)
			return true;
		all_numbered &= strpbrk(word, "0123456789") != NULL;
	}
	return all_numbered;
}

static int join(struct topology *topo, uint32_t link, char *name, struct error *err)
{
	static const char *const nothing[] = { "",     "-",    "?",   "none", "n/a",
					       "#n/a", "null", "nan", "tbd",  "unknown" };
	char *fraction = name + strspn(name, "0123456789");

	/* A column of numbers with gaps is exported as 101.0. */
	if (fraction != name && !strcmp(fraction, ".0"))
		*fraction = '\0';
	if (find_word(name, nothing, ARRAY_SIZE(nothing)) >= 0)
		return 0;
	/* So that a .topo file can have it. */
	for (char *c = name; (c = strpbrk(c, " #"));)
		*c = '-';
	return topology_join_srlg(topo, link, name, MEMBER_BY_FILE, err);
}

static int apply_item(const struct srlg_cells *cells, struct topology *topo, uint32_t link,
		      char *item, bool noted[2], struct error *err)
{
	bool list = strchr(item, ' ') && is_list(cells, item);
	char *rest;

	if (strchr(item, ' ') && !noted[list]) {
		topology_note(topo, "taking '%s' for %s; separate groups with commas or semicolons",
			      item, list ? "several shared-risk groups" : "one shared-risk group");
		noted[list] = true;
	}
	if (!list)
		return join(topo, link, item, err);
	for (char *word = strtok_r(item, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
		if (join(topo, link, word, err))
			return -1;
	return 0;
}

int srlg_cells_apply(const struct srlg_cells *cells, struct topology *topo, const struct text *file,
		     struct error *err)
{
	bool noted[2] = {};

	vec_each(cell, &cells->list) {
		char copy[MAX_LINE + 1], *rest;

		if (!FORMAT(copy, "%s", (const char *)intern_key(&cells->texts, cell->text)))
			return fail(err, "%s:%u: the list of groups is over the limit of %u bytes",
				    file->name, cell->line, MAX_LINE);
		compose_name(copy, sizeof(copy));
		for (char *item = strtok_r(copy, SEPARATORS, &rest); item;
		     item = strtok_r(NULL, SEPARATORS, &rest))
			if (apply_item(cells, topo, cell->link, text_trim(item), noted, err))
				return fail_within(err, "%s:%u", file->name, cell->line);
	}
	return 0;
}

void srlg_cells_free(struct srlg_cells *cells)
{
	intern_free(&cells->texts);
	vec_free(&cells->list);
}
