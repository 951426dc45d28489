// SPDX-License-Identifier: BSD-2-Clause
/* Formatting a prefix takes longer than all the rest of its line, and each router prints it. */
#include "report.h"

bool destination_names_init(struct destination_names *names, const struct topology *topo)
{
	names->topo = topo;
	names->prefixes = calloc(topo->destinations.count, sizeof(*names->prefixes));
	return names->prefixes;
}

const char *destination_names_get(struct destination_names *names, uint32_t index)
{
	struct addr_text *known = &names->prefixes[index];

	return *known->text ?
		       known->text :
		       destination_name(names->topo, &names->topo->destinations.at[index], known);
}

void destination_names_free(struct destination_names *names)
{
	free(names->prefixes);
	names->prefixes = NULL;
}
