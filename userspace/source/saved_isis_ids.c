// SPDX-License-Identifier: BSD-2-Clause
/*
 * isisd heads an LSP with a hostname, where links name system IDs. The table of hostnames may not
 * have been saved, or two routers may share a name. But the LSPs are listed by rising ID, so the
 * IDs that links name and nobody has are those of the unknown systems, in order.
 */
#include "saved_isis.h"

struct matching {
	struct saved *s;
	struct listing *listing;
	struct intern owned, links;
	VEC(uint64_t) spare;
};

static int key_compare(const void *a, const void *b)
{
	return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

static int cannot_tell(const struct matching *m, uint32_t line)
{
	return fail_saved(
		m->s, &isis_text, line,
		"it does not show this router's system ID: that takes the table of hostnames, with no name twice, or else a database in which every router can be reached");
}

/* 1 if @key is new, 0 if it is not, or -1. */
static int claim(struct matching *m, uint64_t key)
{
	uint32_t count = m->owned.keys.count, number = intern_add(&m->owned, &key, sizeof(key));

	return number == NONE ? fail_memory(m->s->err) : number == count;
}

static int list_spare_keys(struct matching *m)
{
	vec_each(system, &m->listing->systems) {
		int is_new = system->key ? claim(m, system->key) : 1;

		if (is_new <= 0)
			return is_new ? -1 : cannot_tell(m, system->line);
	}
	vec_each(link, &m->listing->links) {
		int is_new = claim(m, link->to & ~0xffULL);

		if (is_new < 0 || (is_new && !vec_add(&m->spare, link->to & ~0xffULL)))
			return fail_memory(m->s->err);
	}
	vec_sort(&m->spare, key_compare);
	return 0;
}

/* Nothing leads to a system without links, so any ID serves for it. */
static int deal_keys(struct matching *m)
{
	uint64_t made_up = isis_parse_key("ffff.ffff.ffff");
	uint32_t dealt = 0, first_line = 0;

	vec_each(system, &m->listing->systems) {
		if (system->key)
			continue;
		system->is_inferred = system->links;
		if (!system->is_inferred)
			system->key = (made_up -= 0x100);
		else if (dealt++ < m->spare.count)
			system->key = m->spare.at[dealt - 1];
		if (system->is_inferred && !first_line)
			first_line = system->line;
	}
	return dealt && dealt != m->spare.count ? cannot_tell(m, first_line) : 0;
}

/* Under the wrong IDs, few links would have a way back. */
static int verify(struct matching *m)
{
	struct listed_system *systems = m->listing->systems.at;

	vec_each(link, &m->listing->links) {
		uint64_t ends[] = { systems[link->system].key | link->pseudonode, link->to };

		if (intern_add(&m->links, ends, sizeof(ends)) == NONE)
			return fail_memory(m->s->err);
	}
	vec_each(link, &m->listing->links) {
		uint64_t back[] = { link->to, systems[link->system].key | link->pseudonode };

		systems[link->system].two_way_links +=
			back[0] != back[1] && intern_find(&m->links, back, sizeof(back)) != NONE;
	}
	vec_each(system, &m->listing->systems)
		if (system->is_inferred && system->two_way_links * 2 < system->links)
			return cannot_tell(m, system->line);
	return 0;
}

int isis_identify(struct saved *s, struct listing *listing)
{
	struct matching m = { .s = s, .listing = listing };
	int result = list_spare_keys(&m) || deal_keys(&m) || verify(&m);

	vec_each(system, &listing->systems)
		if (system->is_inferred) {
			topology_note(
				&s->remarks,
				"hostnames were matched to system IDs by the order of the LSPs, as 'show isis hostname' is missing or has a name twice");
			break;
		}
	intern_free(&m.owned);
	intern_free(&m.links);
	vec_free(&m.spare);
	return -result;
}
