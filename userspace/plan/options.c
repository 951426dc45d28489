// SPDX-License-Identifier: BSD-2-Clause
/* The planner's options as users write them. */
#include <strings.h>

#include "plan.h"

int parse_methods(const char *text, unsigned int *methods, struct error *err)
{
	static const char *const names[] = { "lfa", "rlfa", "mrt", "tilfa" };

	*methods = 0;
	if (!strcasecmp(text, "none"))
		return 0;
	do {
		size_t length = strcspn(text, ", ");
		char word[64];
		int method;

		FORMAT(word, "%.*s", (int)length, text);
		method = find_word(word, names, ARRAY_SIZE(names));
		if (method < 0)
			return fail(
				err,
				"bad repair method '%s'; expected a list of lfa, rlfa, mrt and tilfa, or none",
				word);
		*methods |= 1U << method;
		text += length + strspn(text + length, ", ");
	} while (*text);
	return 0;
}

int parse_gadag_method(const char *text, enum gadag_method *gadag, struct error *err)
{
	int method = find_word(text, gadag_names, GADAG_METHODS);

	if (method < 0)
		return fail(err, "bad GADAG method '%s'; expected lowpoint, spf or hybrid", text);
	*gadag = method;
	return 0;
}

int parse_root(const struct topology *topo, const char *name, uint32_t *root, struct error *err)
{
	int node = topology_lookup_router(topo, name, err);

	if (node < 0)
		return fail_within(err, "root");
	if (topo->nodes.at[node].plain || topo->nodes.at[node].overload)
		return fail(
			err,
			"root: '%s' is in no MRT island; name a router that is neither plain nor overloaded",
			name);
	*root = node;
	return 0;
}
