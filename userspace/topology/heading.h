/* SPDX-License-Identifier: BSD-2-Clause */
/* What the name of a column, or of an edge's attribute, says that it holds. */
#pragma once

#include "util.h"

enum heading_kind {
	HEADING_OTHER,
	HEADING_END, /* the router at one end */
	HEADING_PORT,
	HEADING_METRIC,
	HEADING_GROUPS, /* shared-risk groups */
	HEADING_STATUS,
	HEADING_TYPE, /* of the cable, or of what it is plugged into */
	HEADING_SERIAL /* numbers the rows, and so is no metric */
};

enum side {
	NEAR,
	FAR,
	NO_SIDE
};

/* The words for the two sides come in pairs. */
enum side_words {
	NO_SIDE_WORDS,
	A_AND_B,
	ONE_AND_TWO,
	FROM_AND_TO,
	SOURCE_AND_TARGET,
	LOCAL_AND_REMOTE,
	LEFT_AND_RIGHT,
	FORWARD_AND_REVERSE
};

struct heading {
	enum heading_kind kind;
	enum side side; /* of a metric, the one that packets leave */
	enum side_words words;
	unsigned int rank; /* of several of one kind, the highest is the likeliest */
	bool is_name; /* as in "side_a_name" */
	bool is_plain; /* as "source" and "cost" are: alone, it leaves no choice to tell of */
};

struct heading heading_of(const char *name);
/* Whether the user's @wanted means @name: "ospf_cost" does "OSPF cost". */
bool heading_is_called(const char *name, const char *wanted);
