/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A CSV file, in steps.
 *
 *   sheet.c           its rows and cells, without the comments
 *   sheet_header.c    which row is the header
 *   sheet_columns.c   which columns hold the ends of a link
 *   csv.c             the rows below that, as edges of a draft
 */
#pragma once

#include "draft.h"

#define MAX_COLUMNS 64
#define MAX_TITLE_ROWS 20

struct row {
	uint32_t line; /* its first */
	uint32_t first, count; /* of cells, without the empty ones at the end */
	uint8_t width; /* with them */
	bool hashed; /* it begins with '#', and so may be a comment */
	bool multiline;
};

struct sheet {
	struct draft *draft;
	char separator;
	struct intern strings;
	VEC(uint32_t) cells;
	VEC(struct row) rows;
	VEC(struct row) preamble; /* the comments above the first row */
};

/* Each column is NONE where there is none. */
struct layout {
	const struct row *header; /* or NULL */
	uint32_t start; /* the first link's row */
	uint32_t end[2], port[2];
	uint32_t metric[2]; /* only if --metric, --reverse or their place says so */
	struct heading headings[MAX_COLUMNS];
};

int sheet_read(struct sheet *sheet);
void sheet_free(struct sheet *sheet);
/* Sets the header and the start. */
int sheet_find_header(const struct sheet *sheet, struct layout *layout);
int sheet_find_layout(const struct sheet *sheet, struct layout *layout);

/* The string of a cell, or NONE past the row's end. */
static inline uint32_t cell_id(const struct sheet *sheet, const struct row *row, uint32_t column)
{
	return column < row->count ? sheet->cells.at[row->first + column] : NONE;
}

static inline const char *cell(const struct sheet *sheet, const struct row *row, uint32_t column)
{
	return column < row->count ? intern_key(&sheet->strings, cell_id(sheet, row, column)) : "";
}

uint32_t first_filled(const struct sheet *sheet, const struct row *row);
bool rows_equal(const struct sheet *sheet, const struct row *a, const struct row *b);
/* The name that the header gives @column, less the '#' of a header that is a comment. */
const char *column_name(const struct sheet *sheet, const struct row *header, uint32_t column);

struct column_title {
	char text[48];
};

/* For messages: its name in quotes, or its number if it has no name of its own. */
struct column_title column_title(const struct sheet *sheet, const struct row *header,
				 uint32_t column);
