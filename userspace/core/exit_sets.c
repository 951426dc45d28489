// SPDX-License-Identifier: BSD-2-Clause
#include "core/exit_sets.h"

struct shared_set {
	struct exit_set exits; /* the key */
	uint32_t holds;
};

static struct shared_set *shared_at(const struct exit_sets *sets, uint32_t number)
{
	return registry_get(&sets->sets, number);
}

uint32_t exit_sets_take(struct exit_sets *sets, const struct exit_set *exits)
{
	uint32_t number = registry_find(&sets->sets, exits, sizeof(*exits));

	if (!number && exits->at[0].version)
		number =
			registry_add(&sets->sets, exits, sizeof(*exits), sizeof(struct shared_set));
	exit_sets_hold(sets, number);
	return number;
}

void exit_sets_hold(struct exit_sets *sets, uint32_t number)
{
	if (number)
		shared_at(sets, number)->holds++;
}

void exit_sets_release(struct exit_sets *sets, uint32_t number)
{
	if (number && !--shared_at(sets, number)->holds)
		registry_remove(&sets->sets, number);
}

const struct exit_set *exit_sets_at(const struct exit_sets *sets, uint32_t number)
{
	static const struct exit_set none;

	return number ? &shared_at(sets, number)->exits : &none;
}
