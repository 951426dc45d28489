// SPDX-License-Identifier: BSD-2-Clause
/* The journal's file and lock. */
#include "journal.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tc.h"
#include "text.h"

#define MAX_JOURNAL_FILE (4U << 20)
#define MAX_AWAY 1024 /* changes; an interface may never come back */
#define AWAY "away-"

static const char *const kind_words[CHANGE_KINDS] = {
	"checksum", "offloads", "more-offloads", "gro",	    "xdp",
	"tcx",	    "sysctl4",	"sysctl6",	 "link",    "turn",
	"qdisc",    "filters",	"device",	 "address", "routes",
};

uint64_t namespace_cookie(void)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	socklen_t size = sizeof(uint64_t);
	uint64_t cookie = 0;

	if (fd < 0)
		return 0;
	getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &size);
	close(fd);
	return cookie;
}

/* The holder deletes the file as it leaves, so the lock counts only if the file is still there. */
static int take_lock(struct journal *journal, const char *instance, struct error *err)
{
	struct stat status = {};

	if (mkdir(RUN_DIRECTORY, 0755) && errno != EEXIST)
		return fail_errno(err, errno, "cannot create " RUN_DIRECTORY);
	while (!status.st_nlink) {
		if (journal->lock >= 0)
			close(journal->lock);
		journal->lock = open(journal->lock_path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
		if (journal->lock < 0)
			return fail_errno(err, errno, "cannot open %s", journal->lock_path);
		if (flock(journal->lock, LOCK_EX | LOCK_NB) || fstat(journal->lock, &status)) {
			close(journal->lock);
			journal->lock = -1;
			return fail(
				err,
				"a daemon is running as instance '%s'; stop it, or choose another --instance",
				instance);
		}
	}
	return 0;
}

static int load(struct journal *journal, struct error *err)
{
	struct words words;
	struct text text;
	int more;

	if (access(journal->path, F_OK))
		return 0;
	if (text_read(&text, journal->path, MAX_JOURNAL_FILE, err))
		return -1;
	while ((more = text_words(&text, &words, err)) > 0) {
		bool away = !strncmp(words.at[0], AWAY, strlen(AWAY));
		int kind = find_word(words.at[0] + away * strlen(AWAY), kind_words, CHANGE_KINDS);
		struct change change = { .kind = kind, .away = away };

		if (words.count == 2 && !strcmp(words.at[0], "namespace"))
			journal->namespace = strtoull(words.at[1], NULL, 10);
		else if (kind < 0 || words.count < 3 ||
			 !parse_number(words.at[1], 0, NONE, &change.ifindex) ||
			 !parse_number(words.at[2], 0, NONE, &change.value) ||
			 !FORMAT(change.key, "%s", words.count > 3 ? words.at[3] : "") ||
			 !vec_add(&journal->changes, change))
			warn("%s:%u: cannot read this change, so it will not be undone", text.name,
			     text.line);
	}
	text_free(&text);
	return more;
}

static int save(const struct journal *journal, struct error *err)
{
	char draft[sizeof(journal->path) + 4];
	FILE *file;

	FORMAT(draft, "%s.new", journal->path);
	file = fopen(draft, "we");
	if (!file)
		return fail_errno(err, errno, "cannot write %s", draft);
	fprintf(file, "namespace %lu\n", journal->namespace);
	vec_each(change, &journal->changes)
		fprintf(file, "%s%s %u %u %s\n", change->away ? AWAY : "", kind_words[change->kind],
			change->ifindex, change->value, change->key);
	if (fclose(file) || rename(draft, journal->path))
		return fail_errno(err, errno, "cannot write %s", journal->path);
	return 0;
}

int journal_open(struct journal *journal, const char *instance, struct error *err)
{
	*journal = (struct journal){ .lock = -1,
				     .namespace = namespace_cookie(),
				     .control = control_address(instance) };
	FORMAT(journal->path, RUN_DIRECTORY "/%s.changes", instance);
	FORMAT(journal->lock_path, RUN_DIRECTORY "/%s.lock", instance);
	if (take_lock(journal, instance, err))
		return -1;
	if (!load(journal, err))
		return 0;
	close(journal->lock);
	journal->lock = -1;
	vec_free(&journal->changes);
	return -1;
}

void journal_forget(struct journal *journal)
{
	journal->changes.count = 0;
	journal->namespace = namespace_cookie();
}

void journal_close(struct journal *journal)
{
	if (journal->lock < 0)
		return;
	if (!journal->changes.count)
		unlink(journal->path);
	unlink(journal->control.sun_path);
	unlink(journal->lock_path);
	close(journal->lock);
	journal->lock = -1;
	vec_free(&journal->changes);
}

static bool is_same_change(const struct change *a, const struct change *b)
{
	bool is_sysctl = a->kind == CHANGED_SYSCTL4 || a->kind == CHANGED_SYSCTL6;

	return a->kind == b->kind && a->away == b->away && a->ifindex == b->ifindex &&
	       !strcmp(a->key, b->key) && (is_sysctl || a->value == b->value);
}

bool journal_has(const struct journal *journal, struct change change)
{
	vec_each(noted, &journal->changes)
		if (is_same_change(noted, &change))
			return true;
	return false;
}

int journal_add(struct journal *journal, struct change change, struct error *err)
{
	if (journal_has(journal, change))
		return 0;
	if (!vec_add(&journal->changes, change))
		return fail_memory(err);
	if (!save(journal, err))
		return 0;
	journal->changes.count--;
	return -1;
}

/* The changes are right in memory whether or not the file can be written. */
static void save_or_warn(const struct journal *journal)
{
	struct error err;

	if (save(journal, &err))
		warn("%s", err.text);
}

static void remove_at(struct journal *journal, uint32_t index)
{
	memmove(journal->changes.at + index, journal->changes.at + index + 1,
		(--journal->changes.count - index) * sizeof(struct change));
}

static void drop_where(struct journal *journal, const struct change *one, uint32_t ifindex)
{
	uint32_t before = journal->changes.count;

	for (uint32_t i = before; i--;)
		if (one ? is_same_change(&journal->changes.at[i], one) :
			  journal->changes.at[i].ifindex == ifindex)
			remove_at(journal, i);
	if (journal->changes.count != before)
		save_or_warn(journal);
}

void journal_drop(struct journal *journal, struct change change)
{
	drop_where(journal, &change, 0);
}

void journal_drop_interface(struct journal *journal, uint32_t ifindex)
{
	drop_where(journal, NULL, ifindex);
}

void journal_note_away(struct journal *journal, uint32_t ifindex, const uint8_t *mac)
{
	uint32_t away = 0;
	bool changed = false;

	for (uint32_t i = journal->changes.count; i--;) {
		struct change *change = &journal->changes.at[i];
		bool leaves = change_is_on_link(change) && change->ifindex == ifindex;

		changed |= leaves;
		if (leaves && change->kind <= ADDED_TCX) {
			change->away = true;
			FORMAT(change->key, "%s", mac ? mac_text(mac).text : "");
		}
		if (change->away ? ++away > MAX_AWAY : leaves)
			remove_at(journal, i);
	}
	if (changed)
		save_or_warn(journal);
}

static bool is_program(const struct change *change)
{
	return change->kind == ADDED_XDP || change->kind == ADDED_TCX;
}

/* An interface that has the program although the journal does not say so. */
static const struct interface *find_program(const struct journal *journal,
					    const struct interfaces *all, const struct change *away)
{
	vec_each(link, &all->links)
		if (!journal_has(journal, (struct change){ .kind = away->kind,
							   .ifindex = link->index,
							   .value = away->value }) &&
		    (away->kind == ADDED_XDP ? link->xdp_program == away->value :
					       tcx_has(link->index, away->value)))
			return link;
	return NULL;
}

static const struct interface *find_returned(const struct journal *journal,
					     const struct interfaces *all,
					     const struct change *away)
{
	if (is_program(away))
		return find_program(journal, all, away);
	vec_each(link, &all->links)
		if (interface_is(link, "veth") && !strcmp(away->key, mac_text(link->mac).text))
			return link;
	vec_each(other, &journal->changes)
		if (other->away && is_program(other) && other->ifindex == away->ifindex)
			return find_program(journal, all, other);
	return NULL;
}

void journal_follow(struct journal *journal, const struct interfaces *all)
{
	bool changed = false;

	for (uint32_t i = journal->changes.count; i--;)
		if (i < journal->changes.count && change_is_on_link(&journal->changes.at[i]) &&
		    !interface_by_index(all, journal->changes.at[i].ifindex))
			journal_note_away(journal, journal->changes.at[i].ifindex, NULL);
	/* The programs last, since the others may be found by those. */
	for (enum change_kind kind = 0; kind <= ADDED_TCX; kind++)
		for (uint32_t i = journal->changes.count; i--;) {
			struct change *change = &journal->changes.at[i];
			bool sought = change->away && change->kind == kind;
			const struct interface *link =
				sought ? find_returned(journal, all, change) : NULL;

			if (link)
				*change = (struct change){ .kind = kind,
							   .ifindex = link->index,
							   .value = change->value };
			else if (sought && !*change->key)
				remove_at(journal, i); /* nobody saw it leave: it was deleted */
			else
				continue;
			changed = true;
		}
	if (changed)
		save_or_warn(journal);
}

bool journal_has_kind(const struct journal *journal, enum change_kind kind, uint32_t ifindex)
{
	vec_each(change, &journal->changes)
		if (change->kind == kind && !change->away && change->ifindex == ifindex)
			return true;
	return false;
}

const struct change *journal_find_turn(const struct journal *journal)
{
	vec_each(change, &journal->changes)
		if (change->kind == IN_ITS_TURN)
			return change;
	return NULL;
}

bool journal_has_link(const struct journal *journal, uint32_t ifindex)
{
	vec_each(change, &journal->changes)
		if (change_is_on_link(change) && change->ifindex == ifindex)
			return true;
	return false;
}

bool journal_has_data_path(const struct journal *journal)
{
	return journal_has_kind(journal, ADDED_DEVICE, 0);
}
