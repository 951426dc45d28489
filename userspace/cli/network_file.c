// SPDX-License-Identifier: BSD-2-Clause
/* The FILE of plan, audit, lab and demo, and the flags that say how to read it. */
#include "cli.h"

const struct flag file_flags[] = {
	{ "metric", "NAME", "the column or attribute that holds the metric, or none" },
	{ "reverse", "NAME", "the same for the metric of the way back" },
	{ "ends", "NAME,NAME", "CSV: the columns with the two routers, by name or number" },
	{ "header", "yes|no", "CSV: whether the first row names the columns" },
	{ "repeats", "HOW",
	  "rows for the same two routers: keep all, pair opposite ones, or merge" },
	{ "decimal", "point|comma", "which one marks the decimals in a metric such as 1,200" },
	{},
};

int read_network(const struct args *args, const char *path, struct topology *topo)
{
	struct file_flag_values values;
	struct error err;

	if (arg_file_flags(args, &values))
		return EXIT_USAGE;
	return topology_read(topo, path, &values.options, &err) ? failure(&err) : EXIT_OK;
}
