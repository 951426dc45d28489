// SPDX-License-Identifier: BSD-2-Clause
/* The audit as one page: the files of page/, with the network and every table put in as JSON. */
#include <errno.h>

#include "html_tables.h"
#include "summary.h"

#define PLACEHOLDER "\"@DATA@\""
#define LISTED_ON_PAGE 50 /* unprotected cases */

#define PART(file) ".incbin \"userspace/audit/page/" file "\"\n"
#define MARKUP(text) ".ascii \"" text "\\n\"\n"

/* The scripts share one scope, and each uses only those before it. */
extern const char audit_page[];
/* clang-format off */
__asm__(".pushsection .rodata\n"
	"audit_page:\n"
	PART("head.html")
	MARKUP("<style>") PART("page.css") PART("map.css") MARKUP("</style></head><body>")
	PART("body.html")
	MARKUP("<script>")
	PART("network.js") PART("walk.js") PART("best.js") PART("dom.js")
	PART("untangle.js") PART("stress.js") PART("layout.js")
	PART("view.js") PART("labels.js") PART("map.js") PART("search.js")
	PART("trace.js") PART("choice.js") PART("report.js") PART("main.js")
	MARKUP("</script></body></html>")
	".byte 0\n"
	".popsection");
/* clang-format on */

static json_t *srlgs_array(const struct topology *topo)
{
	json_t *srlgs = json_array();

	for (uint32_t group = 0; group < srlg_count(topo); group++) {
		json_t *links = json_array();

		srlg_link_each(member, topo, group)
			json_array_append_new(links, json_integer(member->link));
		json_array_append_new(srlgs, json_pack("{ss so}", "name", srlg_name(topo, group),
						       "links", links));
	}
	return srlgs;
}

static json_t *notes_array(const struct topology *topo)
{
	json_t *notes = json_array();

	for (uint32_t note = 0; note < topo->notes.keys.count; note++)
		json_array_append_new(notes, json_text(intern_key(&topo->notes, note)));
	return notes;
}

/* All but the tables. */
static json_t *page_data(const struct audit *audit, const struct plan *plan, const char *title)
{
	const struct topology *topo = plan->topo;
	json_t *nodes = json_array(), *links = json_array(), *destinations = json_array();
	struct addr_text buffer;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		json_array_append_new(nodes,
				      json_pack("{ss sb sb sb}", "name", node_name(topo, node),
						"lan", topo->nodes.at[node].lan, "plain",
						topo->nodes.at[node].plain, "overload",
						topo->nodes.at[node].overload));
	vec_each(link, &topo->links)
		json_array_append_new(links, json_pack("[iiii]", link->end[0], link->end[1],
						       link->metric[0], link->metric[1]));
	vec_each(destination, &topo->destinations) {
		json_t *owners = json_array();

		owner_each(owner, topo, destination->target)
			json_array_append_new(owners,
					      json_pack("[ii]", owner->node, owner->metric));
		json_array_append_new(destinations,
				      json_pack("{ss si si so}", "name",
						destination_name(topo, destination, &buffer),
						"target", destination->target, "metric",
						destination->metric, "owners", owners));
	}
	return json_pack("{so so so so so so so}", "title", json_text(title), "audit",
			 audit_json(audit, plan, LISTED_ON_PAGE), "nodes", nodes, "links", links,
			 "destinations", destinations, "srlgs", srlgs_array(topo), "notes",
			 notes_array(topo));
}

/* '<' occurs only inside strings, where its escape means the same and cannot end the script. */
static int write_script_safe(const char *bytes, size_t size, void *out)
{
	for (size_t i = 0; i < size; i++)
		if (bytes[i] == '<')
			fputs("\\u003c", out);
		else
			fputc_unlocked(bytes[i], out);
	return 0;
}

/* A table at a time: as JSON values they take many times the memory. False if it is short. */
static bool write_data(const json_t *data, const struct network *network, FILE *out)
{
	bool ok;

	fputc('{', out);
	ok = !json_dump_callback(data, write_script_safe, out, JSON_COMPACT | JSON_EMBED);
	fputs(",\"tables\":[", out);
	for (uint32_t node = 0; ok && node < network->plan->topo->nodes.count; node++) {
		json_t *table = html_table_json(network->plan, &network->tables[node]);

		fputs(node ? "," : "", out);
		ok = !json_dump_callback(table, write_script_safe, out, JSON_COMPACT);
		json_decref(table);
	}
	fputs("]}", out);
	return ok;
}

int audit_write_html(const struct audit *audit, const struct network *network, const char *title,
		     const char *path, struct error *err)
{
	const char *gap = strstr(audit_page, PLACEHOLDER);
	json_t *data = page_data(audit, network->plan, title);
	bool whole, failed;
	FILE *out;

	if (!data)
		return fail_memory(err);
	out = fopen(path, "we");
	if (!out) {
		json_decref(data);
		return fail_errno(err, errno, "cannot write %s", path);
	}
	fwrite(audit_page, 1, gap - audit_page, out);
	whole = write_data(data, network, out);
	fputs(gap + strlen(PLACEHOLDER), out);
	json_decref(data);
	failed = ferror(out);
	if (fclose(out) || failed)
		return fail_errno(err, errno, "cannot write %s", path);
	return whole ? 0 : fail_memory(err);
}
