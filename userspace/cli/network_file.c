// SPDX-License-Identifier: BSD-2-Clause
/* The FILE of plan, audit, lab and demo, and the flags that say how to read it. */
#include "cli.h"

const struct flag file_flags[] = {
	{ "metric", "NAME", "the column or attribute that holds the metric" },
	{},
};

int read_network(const struct args *args, const char *path, struct topology *topo)
{
	struct read_options options = { .metric = arg(args, "metric") };
	struct error err;

	return topology_read(topo, path, &options, &err) ? failure(&err) : EXIT_OK;
}
