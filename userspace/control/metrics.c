// SPDX-License-Identifier: BSD-2-Clause
/* The same figures as `swerve show`, in Prometheus's text format. */
#include "control/show.h"

static void write_head(FILE *out, const char *name, const char *type, const char *help)
{
	fprintf(out, "# HELP swerve_%s %s\n# TYPE swerve_%s %s\n", name, help, name, type);
}

static void write_label(FILE *out, const char *name, const char *value, const char *after)
{
	fprintf(out, "%s=\"", name);
	for (; *value; value++) {
		if (*value == '"' || *value == '\\')
			fputc('\\', out);
		fputc(*value, out);
	}
	fprintf(out, "\"%s", after);
}

static void write_single(FILE *out, const char *name, const char *type, const char *help,
			 long long value)
{
	write_head(out, name, type, help);
	fprintf(out, "swerve_%s %lld\n", name, value);
}

static void write_by(FILE *out, const char *name, const char *type, const char *help,
		     const char *label, json_t *values)
{
	const char *key;
	json_t *value;

	write_head(out, name, type, help);
	json_object_foreach(values, key, value)
		fprintf(out, "swerve_%s{%s=\"%s\"} %lld\n", name, label, key,
			json_integer_value(value));
}

static void write_link(FILE *out, const char *name, const json_t *link, const char *label,
		       const char *key, long long value)
{
	fprintf(out, "swerve_%s{", name);
	if (label)
		write_label(out, label, key, ",");
	write_label(out, "neighbour", json_text_at(link, "neighbour"), ",");
	write_label(out, "address", json_text_at(link, "address"), ",");
	write_label(out, "interface", json_text_at(link, "interface"), "}");
	fprintf(out, " %lld\n", value);
}

static void write_links(FILE *out, const json_t *links)
{
	json_t *link, *value;
	const char *key;
	size_t i, j;

	write_head(out, "neighbour_up", "gauge", "Whether the neighbour is in use.");
	json_array_foreach(links, i, link)
		write_link(out, "neighbour_up", link, NULL, NULL,
			   !strcmp(json_text_at(link, "state"), "up"));
	write_head(out, "neighbour_marks", "gauge", "Which marks the neighbour has shown to take.");
	json_array_foreach(links, i, link)
		write_link(out, "neighbour_marks", link, "marks", json_text_at(link, "marks"), 1);
	write_head(out, "neighbour_flapping", "gauge", "Whether BFD with the neighbour flaps.");
	json_array_foreach(links, i, link)
		write_link(out, "neighbour_flapping", link, NULL, NULL,
			   json_is_true(json_at(link, "flapping")));
	write_head(out, "neighbour_failures_total", "counter",
		   "Times that the neighbour has failed.");
	json_array_foreach(links, i, link)
		write_link(out, "neighbour_failures_total", link, NULL, NULL,
			   json_count(link, "failures"));
	write_head(out, "neighbour_packets_total", "counter", "Packets sent to the neighbour.");
	json_array_foreach(links, i, link)
		json_object_foreach(json_at(link, "sent"), key, value)
			write_link(out, "neighbour_packets_total", link, "path", key,
				   json_integer_value(value));
	write_head(out, "bfd_session_up", "gauge", "Whether the BFD session is up.");
	json_array_foreach(links, i, link)
		json_array_foreach(json_at(link, "bfd"), j, value)
			write_link(out, "bfd_session_up", link, "family",
				   json_text_at(value, "family"),
				   !strcmp(json_text_at(value, "state"), "up"));
}

void write_metrics(const struct snapshot *snapshot, FILE *out)
{
	json_t *summary = show_summary(snapshot), *counters = show_counters(snapshot);

	write_single(out, "healthy", "gauge",
		     "Whether the source answers and the data path is up to date.",
		     json_is_null(json_at(summary, "trouble")));
	write_single(out, "recomputations_total", "counter", "Times that the trees were computed.",
		     json_count(summary, "recomputations"));
	write_single(out, "routes_repairing", "gauge", "Routes whose repair is in use.",
		     json_count(summary, "coverage.repairing"));
	write_single(out, "routes_down", "gauge", "Routes with no live hop or repair.",
		     json_count(summary, "coverage.down"));
	write_single(out, "routes_exposed", "gauge",
		     "Routes whose repair leads to a neighbour that is out.",
		     json_count(summary, "coverage.exposed"));
	write_single(out, "routes_left_to_kernel", "gauge",
		     "Routes of the kernel that the data path should protect, and cannot follow.",
		     json_count(summary, "coverage.left_to_kernel"));
	write_single(out, "routes_off_plan", "gauge",
		     "Routes whose hops in the kernel are not the plan's.",
		     json_count(summary, "coverage.off_plan"));
	write_single(
		out, "other_routes", "gauge",
		"Protected routes to prefixes that the topology does not have: BGP and static ones.",
		json_count(summary, "coverage.others.routes"));
	write_single(out, "other_routes_to_exit", "gauge",
		     "BGP and static routes that a repair carries to their exit router.",
		     json_count(summary, "coverage.others.to_exit"));
	write_single(out, "other_routes_to_far_end", "gauge",
		     "BGP and static routes that a repair carries only to the far end of the link.",
		     json_count(summary, "coverage.others.to_far_end"));
	write_single(out, "exits_known", "gauge",
		     "Whether the routing daemon has told the exits of all its routes.",
		     snapshot->exits->state == EXITS_KNOWN);
	write_single(out, "rewriting", "gauge",
		     "Whether BGP routes are held until all routers have rewritten theirs.",
		     json_is_true(json_at(summary, "rewriting")));
	write_single(out, "warnings", "gauge", "Warnings that 'swerve show' has.",
		     (long long)json_array_size(json_at(summary, "warnings")));
	write_single(out, "kernel_routes", "gauge",
		     "Routes in the daemon's copy of the kernel's tables.",
		     json_count(summary, "kernel_routes.routes"));
	write_single(out, "kernel_route_changes_total", "counter",
		     "Route changes that the kernel has told of.",
		     json_count(summary, "kernel_routes.changes"));
	write_single(out, "kernel_route_dumps_total", "counter",
		     "Times that all of the kernel's routes were read.",
		     json_count(summary, "kernel_routes.dumps"));
	write_single(
		out, "obstacles", "gauge",
		"Settings of the host that keep packets off XDP, or that forward mode bypasses.",
		snapshot->obstacles->count);
	write_by(out, "routes", "gauge", "Routes, by the failure that their repairs survive.",
		 "protects", json_at(summary, "coverage.protects"));
	write_by(out, "packets_total", "counter", "Packets, by what the data path did with them.",
		 "outcome", json_at(counters, "counters"));
	write_links(out, json_at(summary, "links"));
	json_decref(summary);
	json_decref(counters);
}
