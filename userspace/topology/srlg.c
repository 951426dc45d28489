// SPDX-License-Identifier: BSD-2-Clause
/* Shared-risk groups: links in one duct, on one wavelength system or on one line card. */
#include "internal.h"

int topology_join_srlg(struct topology *topo, uint32_t link, const char *name,
		       enum membership_origin origin, struct error *err)
{
	struct srlgs *groups = &topo->srlgs;
	char folded[MAX_NAME + 1];
	uint32_t group;

	if (check_name_text(name, err))
		return -1;
	if (groups->by_link.count == MAX_TOPOLOGY_LINKS)
		return fail(err, "over the limit of %u links in shared-risk groups",
			    MAX_TOPOLOGY_LINKS);
	fold_case(name, folded, sizeof(folded));
	group = intern_add(&groups->folded_names, folded, strlen(folded));
	if (group == NONE ||
	    (group == srlg_count(topo) &&
	     intern_add(&groups->names, name, strlen(name) + 1) == NONE) ||
	    !vec_add(&groups->by_link, (struct membership){ link, group, origin }))
		return fail_memory(err);
	return 0;
}

int topology_copy_srlgs(struct topology *copy, const struct topology *topo, struct error *err)
{
	vec_each(member, &topo->srlgs.by_link)
		if (member->origin == MEMBER_BY_FILE &&
		    topology_join_srlg(copy, member->link, srlg_name(topo, member->group),
				       MEMBER_BY_FILE, err))
			return -1;
	return 0;
}

static int link_compare(const void *left, const void *right)
{
	const struct membership *a = left, *b = right;

	if (a->link != b->link)
		return COMPARE(a->link, b->link);
	return a->group != b->group ? COMPARE(a->group, b->group) : COMPARE(a->origin, b->origin);
}

static int group_compare(const void *left, const void *right)
{
	const struct membership *a = left, *b = right;

	return a->group != b->group ? COMPARE(a->group, b->group) : COMPARE(a->link, b->link);
}

/* Of a membership that is given twice, it keeps the one that the most routers know. */
static void sort_memberships(struct srlgs *groups)
{
	struct membership *all = groups->by_link.at;
	uint32_t kept = 0;

	vec_sort(&groups->by_link, link_compare);
	vec_each(member, &groups->by_link)
		if (!kept || group_compare(&all[kept - 1], member))
			all[kept++] = *member;
	groups->by_link.count = groups->by_group.count = kept;
	memcpy(groups->by_group.at, all, kept * sizeof(*all));
	vec_sort(&groups->by_group, group_compare);
}

static void find_firsts(struct topology *topo)
{
	struct srlgs *groups = &topo->srlgs;

	groups->first_of_link.count = topo->links.count + 1;
	groups->first_of_group.count = srlg_count(topo) + 1;
	for (uint32_t link = 0, next = 0; link <= topo->links.count; link++) {
		while (next < groups->by_link.count && groups->by_link.at[next].link < link)
			next++;
		groups->first_of_link.at[link] = next;
	}
	for (uint32_t group = 0, next = 0; group <= srlg_count(topo); group++) {
		while (next < groups->by_group.count && groups->by_group.at[next].group < group)
			next++;
		groups->first_of_group.at[group] = next;
	}
}

/* The planner searches the graph from both ends of each link that shares a risk with a hop. */
static int check_sizes(const struct topology *topo, struct error *err)
{
	const uint32_t *first = topo->srlgs.first_of_group.at;

	for (uint32_t link = 0; link < topo->links.count; link++) {
		const uint32_t *end = topo->links.at[link].end;
		uint32_t groups = 0, links = 0;

		link_srlg_each(member, topo, link) {
			if (member->origin != MEMBER_BY_FILE)
				continue; /* rumours are few in all */
			groups++;
			links += first[member->group + 1] - first[member->group];
		}
		if (groups > MAX_LINK_SRLGS || links > MAX_SHARED_LINKS)
			return fail(
				err,
				"link %u, from '%s' to '%s', is in %u shared-risk group%s with %u links in all; the limits are %u groups and %u links",
				link, node_name(topo, end[0]), node_name(topo, end[1]), groups,
				groups == 1 ? "" : "s", links, MAX_LINK_SRLGS, MAX_SHARED_LINKS);
	}
	return 0;
}

int topology_index_srlgs(struct topology *topo, struct error *err)
{
	struct srlgs *groups = &topo->srlgs;

	if (!groups->by_link.count)
		return 0;
	if (!vec_reserve(&groups->by_group, groups->by_link.count) ||
	    !vec_reserve(&groups->first_of_link, topo->links.count + 1) ||
	    !vec_reserve(&groups->first_of_group, srlg_count(topo) + 1))
		return fail_memory(err);
	sort_memberships(groups);
	find_firsts(topo);
	return check_sizes(topo, err);
}

/* A misspelt name, or a list with an unknown separator, shows as a group of one link. */
void note_lone_srlgs(struct topology *topo)
{
	const uint32_t *first = topo->srlgs.first_of_group.at;
	uint32_t lone = 0, example = 0;

	for (uint32_t group = 0; group < srlg_count(topo); group++)
		if (first[group + 1] - first[group] == 1 && !lone++)
			example = group;
	if (lone)
		topology_note(topo, "%u of %u shared-risk groups have only one link, such as '%s'",
			      lone, srlg_count(topo), srlg_name(topo, example));
}

uint16_t srlg_tag(const char *name)
{
	char folded[MAX_NAME + 1];
	uint64_t digest = 1;

	fold_case(name, folded, sizeof(folded));
	for (const char *c = folded; *c; c++)
		digest = mix_digest(digest, (uint8_t)*c);
	return mix_digest(digest, 0) >> 48;
}

bool link_is_in_srlg(const struct topology *topo, uint32_t link, uint32_t group)
{
	link_srlg_each(member, topo, link)
		if (member->group == group)
			return true;
	return false;
}

void srlgs_free(struct srlgs *groups)
{
	intern_free(&groups->names);
	intern_free(&groups->folded_names);
	vec_free(&groups->by_link);
	vec_free(&groups->by_group);
	vec_free(&groups->first_of_link);
	vec_free(&groups->first_of_group);
}
