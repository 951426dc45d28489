// SPDX-License-Identifier: BSD-2-Clause
/* From a file to a topology: decodes the text, and hands it to the reader of its format. */
#include "draft.h"

static int decode(struct topology *topo, struct text *text, struct error *err)
{
	uint32_t line;

	if (refuse_binary_format(text, err) || text_decode(text, err) ||
	    text_decode_windows_1252(text, &line, err))
		return -1;
	if (line)
		topology_note(topo, "line %u is not UTF-8, so such text is read as Windows-1252",
			      line);
	return 0;
}

static int check_options(enum file_format format, const struct text *text,
			 const struct read_options *options, struct error *err)
{
	if (format != FORMAT_CSV && (options->ends[0] || options->header))
		return fail(err, "%s: --%s is for CSV files, and this is none", text->name,
			    options->ends[0] ? "ends" : "header");
	if (format == FORMAT_TOPO && read_options_given(options))
		return fail(
			err,
			"%s: --metric, --reverse, --repeats and --decimal are for other formats; a .topo file names its metrics",
			text->name);
	return 0;
}

static int parse_any(struct topology *topo, struct text *text, const struct read_options *options,
		     struct error *err)
{
	static int (*const readers[FILE_FORMATS])(struct draft *) = {
		[FORMAT_CSV] = read_csv,
		[FORMAT_GRAPHML] = read_graphml,
		[FORMAT_GML] = read_gml,
		[FORMAT_CONTAINERLAB] = read_containerlab,
	};
	int format = find_format(text, err), result;
	struct draft draft;

	if (format < 0 || check_options(format, text, options, err))
		return -1;
	if (format == FORMAT_TOPO)
		return parse_topo(topo, text, err);
	draft_init(&draft, topo, text, options, err);
	result = readers[format](&draft) ? -1 : draft_build(&draft);
	draft_free(&draft);
	return result;
}

int topology_parse(struct topology *topo, struct text *text, const struct read_options *options,
		   struct error *err)
{
	int result;

	*topo = (struct topology){};
	result = decode(topo, text, err) ||
		 parse_any(topo, text, options ? options : &(struct read_options){}, err);
	if (!result && topology_finish(topo, err))
		result = fail_within(err, "%s", text->name);
	if (result) {
		topology_free(topo);
		return -1;
	}
	note_similar_names(topo);
	note_lone_srlgs(topo);
	return 0;
}

int topology_read(struct topology *topo, const char *path, const struct read_options *options,
		  struct error *err)
{
	struct text text;
	int result;

	*topo = (struct topology){};
	if (text_read(&text, path, MAX_TOPOLOGY_FILE, err))
		return -1;
	result = topology_parse(topo, &text, options, err);
	topology_say_notes(topo, text.name);
	text_free(&text);
	return result;
}
