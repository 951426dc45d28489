// SPDX-License-Identifier: BSD-2-Clause
/* Fetches the legacy tables that may have an rpfilter match. */
#include "xtables.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/*
 * These tables have no generation, and a rule can be replaced by one of the same size. So they
 * count as changed in each period, which is long for a large table.
 */
#define LARGE_TABLE (256 << 10)
#define LARGE_TABLE_PERIOD_NS (30 * NS_PER_S)

static const char *const table_names[] = { "raw", "mangle" };

struct table {
	enum family family;
	int socket;
	xt_info info;
};

static bool table_exists(enum family family, const char *name)
{
	FILE *list = fopen(family == IPV4 ? "/proc/thread-self/net/ip_tables_names" :
					    "/proc/thread-self/net/ip6_tables_names",
			   "re");
	char line[XT_TABLE_MAXNAMELEN + 1];
	bool found = false;

	while (list && !found && fgets(line, sizeof(line), list)) {
		line[strcspn(line, "\n")] = '\0';
		found = !strcmp(line, name);
	}
	if (list)
		fclose(list);
	return found;
}

static int ask(const struct table *table, int option, void *data, socklen_t size)
{
	int level = table->family == IPV4 ? IPPROTO_IP : IPPROTO_IPV6;

	return getsockopt(table->socket, level, option, data, &size) ? -errno : 0;
}

/* -ENOENT if there is no such table: to ask for it would create it, and load its module. */
static int table_open(struct table *table, enum family family, const char *name)
{
	int result;

	if (!table_exists(family, name))
		return -ENOENT;
	*table = (struct table){
		.family = family,
		.socket = socket(family == IPV4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0),
	};
	if (table->socket < 0)
		return -errno;
	FORMAT(table->info.name, "%s", name);
	result = ask(table, IPT_SO_GET_INFO, &table->info, sizeof(table->info));
	if (result)
		close(table->socket);
	return result;
}

uint64_t xtables_version(void)
{
	uint64_t version = 0;
	struct table table;

	for (enum family family = IPV4; family < FAMILIES; family++)
		for (size_t i = 0; i < ARRAY_SIZE(table_names); i++) {
			if (table_open(&table, family, table_names[i]))
				continue;
			close(table.socket);
			version =
				version * 31 + hash_bytes(&table.info, sizeof(table.info)) +
				now_ns() /
					(table.info.size > LARGE_TABLE ? LARGE_TABLE_PERIOD_NS : 1);
		}
	return version;
}

/* -EAGAIN if the table has been replaced since it was opened. */
static int judge_table(const struct table *table, const struct rpf_links *links,
		       struct rpf_checks *checks)
{
	size_t size = sizeof(struct ipt_get_entries) + table->info.size;
	struct ruleset ruleset = { .links = links };
	struct ipt_get_entries *entries;
	int result;

	if (table->info.num_entries > RPF_MAX_RULES)
		return -E2BIG;
	entries = calloc(1, size);
	if (!entries)
		return -ENOMEM;
	memcpy(entries->name, table->info.name, sizeof(entries->name));
	entries->size = table->info.size;
	FORMAT(ruleset.family, "%s", table->family == IPV4 ? "ip" : "ip6");
	FORMAT(ruleset.table, "%s", table->info.name);
	result = ask(table, IPT_SO_GET_ENTRIES, entries, size);
	if (!result &&
	    !xtables_parse(&ruleset, table->family, &table->info, (char *)entries->entrytable))
		result = -EBADMSG;
	if (!result)
		ruleset_judge(&ruleset, checks);
	ruleset_free(&ruleset);
	free(entries);
	return result;
}

bool xtables_read(const struct rpf_links *links, struct rpf_checks *checks)
{
	struct table table;

	for (enum family family = IPV4; family < FAMILIES; family++)
		for (size_t i = 0; i < ARRAY_SIZE(table_names); i++) {
			int result = table_open(&table, family, table_names[i]);

			if (!result) {
				result = judge_table(&table, links, checks);
				close(table.socket);
			}
			if (result == -EAGAIN)
				return false;
			if (result == -E2BIG)
				error_set(&checks->error, 0,
					  "the legacy table %s has over %u rules", table_names[i],
					  RPF_MAX_RULES);
			else if (result && result != -ENOENT)
				error_set(&checks->error, result, "cannot read the legacy table %s",
					  table_names[i]);
		}
	return true;
}
