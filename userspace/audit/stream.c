// SPDX-License-Identifier: BSD-2-Clause
/*
 * The audit's report as JSON. Its unprotected cases may be a million, so each is printed as it is
 * listed. Most differ from an earlier one only in their prefix, and are printed from its text.
 */
#include "internal.h"
#include "summary.h"

/* Quotes within a name are escaped, so this is found only where it is the key. */
#define DESTINATION_KEY "\"destination\": \""

/* The text of a case, and where its prefix begins and ends. */
struct stencil {
	struct audit_case c;
	char *text;
	const char *prefix, *rest;
};

struct case_stream {
	struct json_stream json;
	struct destination_names names;
	/* The last case of each kind that is lost, and that loops. */
	struct stencil stencils[KINDS][2];
	bool failed;
};

static bool cut_stencil(struct stencil *stencil, const struct topology *topo,
			const struct audit_case *c)
{
	json_t *item = case_json(topo, c, false);

	free(stencil->text);
	stencil->c = *c;
	stencil->text = json_stream_text(item);
	json_decref(item);
	if (!stencil->text)
		return false;
	stencil->prefix = strstr(stencil->text, DESTINATION_KEY) + strlen(DESTINATION_KEY);
	stencil->rest = strchr(stencil->prefix, '"');
	return true;
}

static bool print_by_stencil(struct case_stream *stream, const struct audit_case *c)
{
	struct stencil *stencil = &stream->stencils[c->kind][c->loops];

	if ((!stencil->text || !cases_share_failure(&stencil->c, c)) &&
	    !cut_stencil(stencil, stream->names.topo, c))
		return false;
	json_stream_next(&stream->json);
	fwrite_unlocked(stencil->text, 1, stencil->prefix - stencil->text, stdout);
	fputs_unlocked(destination_names_get(&stream->names, c->destination), stdout);
	fputs_unlocked(stencil->rest, stdout);
	return true;
}

static bool print_whole(struct case_stream *stream, const struct audit_case *c)
{
	json_t *item = case_json(stream->names.topo, c, false);

	if (!item)
		return false;
	json_stream_add(&stream->json, item);
	json_decref(item);
	return true;
}

static bool print_case(void *context, const struct audit_case *c)
{
	struct case_stream *stream = context;
	/* A router's name may need escapes, and a case that expires has costs of its own. */
	bool unique = stream->names.topo->destinations.at[c->destination].is_router || c->expires;

	stream->failed = !(unique ? print_whole : print_by_stencil)(stream, c);
	return !stream->failed && !ferror_unlocked(stdout);
}

int audit_print_json(const struct audit *audit, const struct plan *plan, struct error *err)
{
	struct case_stream stream = { .json = { .key = "unprotected",
						.before = audit_json(audit, plan, 0) } };

	stream.failed = !stream.json.before || !destination_names_init(&stream.names, audit->topo);
	if (!stream.failed)
		audit_list_unprotected(audit, print_case, &stream);
	if (!stream.failed)
		json_stream_end(&stream.json);
	for (enum repair_kind kind = KIND_NONE; kind < KINDS; kind++) {
		free(stream.stencils[kind][false].text);
		free(stream.stencils[kind][true].text);
	}
	destination_names_free(&stream.names);
	json_decref(stream.json.before);
	return stream.failed ? fail_memory(err) : 0;
}
