// SPDX-License-Identifier: BSD-2-Clause
/* The FILE of plan, audit, lab and demo, and the flags that say how to read it. */
#include "cli.h"
#include "saved.h"

const struct flag file_flags[] = {
	{ "metric", "NAME", "the column or attribute that holds the metric, or none" },
	{ "reverse", "NAME", "the same for the metric of the way back" },
	{ "ends", "NAME,NAME", "CSV: the columns with the two routers, by name or number" },
	{ "header", "yes|no", "CSV: whether the first row names the columns" },
	{ "repeats", "HOW",
	  "rows for the same two routers: keep all, pair opposite ones, or merge" },
	{ "decimal", "point|comma", "which one marks the decimals in a metric such as 1,200" },
	{ "area", "NAME", "of a saved database: which area or level (default: the first)" },
	{ "members", "LIST", "of a saved database: IDs of the routers that run swerve, or all" },
	{},
};

/* Refuses a flag that would have no effect on this kind of file. */
static int check_file_flags(const struct args *args, const char *name, bool is_database,
			    struct error *err)
{
	for (const struct flag *flag = file_flags; flag->name; flag++) {
		bool for_database = !strcmp(flag->name, "area") || !strcmp(flag->name, "members");

		if (arg(args, flag->name) && for_database != is_database)
			return fail(
				err,
				"%s: --%s is %sfor a saved link-state database, which this is%s",
				name, flag->name, is_database ? "not " : "",
				is_database ? "" : " not");
	}
	return 0;
}

static int parse_members(const char *list, struct source *source, struct error *err)
{
	do {
		size_t length = strcspn(list, ",");
		char id[64];

		FORMAT(id, "%.*s", (int)length, list);
		if (source->member_count == MAX_MEMBERS)
			return fail(err, "--members is over the limit of %u routers", MAX_MEMBERS);
		if (!id_parse(text_trim(id), &source->members[source->member_count++]))
			return fail(err,
				    "bad --members '%s'; expected 'all', or router IDs with commas",
				    id);
		list += length;
	} while (*list++);
	return 0;
}

/* Returns an exit code. */
static int read_database(const struct args *args, struct text *text, struct topology *topo)
{
	const char *members = arg(args, "members");
	struct settings settings;
	struct saved_options options = { .area = arg(args, "area"),
					 .source = &settings.source,
					 .all_members = members && !strcmp(members, "all") };
	struct error err;

	settings_default(&settings);
	if (members && !options.all_members && parse_members(members, &settings.source, &err))
		return usage_error(args, &err);
	return saved_read(topo, text, &options, &err) ? failure(&err) : EXIT_OK;
}

/* Returns an exit code. */
static int read_text(const struct args *args, const struct read_options *options, struct text *text,
		     struct topology *topo)
{
	bool is_database = is_saved_database(text);
	struct error err;

	if (check_file_flags(args, text->name, is_database, &err))
		return failure(&err);
	if (is_database)
		return read_database(args, text, topo);
	return topology_parse(topo, text, options, &err) ? failure(&err) : EXIT_OK;
}

int read_network(const struct args *args, const char *path, struct topology *topo)
{
	struct file_flag_values values;
	struct error err;
	struct text text;
	int code;

	*topo = (struct topology){};
	if (arg_file_flags(args, &values))
		return EXIT_USAGE;
	if (text_read(&text, path, MAX_TOPOLOGY_FILE, &err))
		return failure(&err);
	if (refuse_binary_format(&text, &err) || text_decode(&text, &err))
		code = failure(&err);
	else
		code = read_text(args, &values.options, &text, topo);
	if (!code)
		topology_say_notes(topo, text.name);
	text_free(&text);
	return code;
}
