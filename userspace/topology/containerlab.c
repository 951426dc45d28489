// SPDX-License-Identifier: BSD-2-Clause
/*
 * A containerlab topology file. It tells the wiring and no more: the metrics are in the nodes' own
 * configurations, unless a link has them among its vars or labels.
 */
#include "draft.h"
#include "yaml_tree.h"

#define MAX_LINK_VARIABLES 64

struct lab_file {
	struct draft *draft;
	struct yaml_tree tree;
	const yaml_node_t *topology;
	uint32_t lans, outside, first_outside; /* links that leave the lab, and the line of one */
	uint32_t variables; /* of this link */
	VEC(uint32_t) last_edge; /* by attribute: the last that has a value for it, plus one */
};

struct endpoint {
	char node[MAX_NAME * 2], port[MAX_NAME];
};

static const yaml_node_t *at(struct lab_file *lab, const yaml_node_t *mapping, const char *key)
{
	return yaml_at(&lab->tree, mapping, key);
}

static const char *kind_of(struct lab_file *lab, const yaml_node_t *node)
{
	const yaml_node_t *group =
		at(lab, at(lab, lab->topology, "groups"), yaml_text(at(lab, node, "group")));
	const yaml_node_t *places[] = { node, group, at(lab, lab->topology, "defaults") };

	for (size_t i = 0; i < ARRAY_SIZE(places); i++)
		if (at(lab, places[i], "kind"))
			return yaml_text(at(lab, places[i], "kind"));
	return "";
}

static int take_node(void *context, const yaml_node_t *name, const yaml_node_t *node)
{
	struct lab_file *lab = context;
	const char *kind = kind_of(lab, node);
	int vertex = draft_declare(lab->draft, yaml_text(name), yaml_line(name));

	if (vertex < 0)
		return fail_at(lab->draft, yaml_line(name));
	if (!strcmp(kind, "bridge") || !strcmp(kind, "ovs-bridge")) {
		lab->draft->vertices.at[vertex].lan = true;
		lab->lans++;
	}
	return 0;
}

/* "r1:eth1", or in the extended format a mapping with a node and an interface. */
static int parse_endpoint(struct lab_file *lab, const yaml_node_t *item, struct endpoint *end)
{
	const char *brief = yaml_text(item);
	size_t length = strcspn(brief, ":");

	if (*brief) {
		FORMAT(end->node, "%.*s", (int)MIN(length, sizeof(end->node)), brief);
		FORMAT(end->port, "%.*s", MAX_NAME, brief + length + (brief[length] == ':'));
	} else {
		FORMAT(end->node, "%.*s", MAX_NAME * 2, yaml_text(at(lab, item, "node")));
		FORMAT(end->port, "%.*s", MAX_NAME, yaml_text(at(lab, item, "interface")));
	}
	return *end->node ? 0 :
			    fail(lab->draft->err,
				 "an endpoint names no node; expected \"node:interface\"");
}

static bool is_outside(const struct lab_file *lab, const struct endpoint *end)
{
	static const char *const names[] = { "host", "macvlan", "mgmt-net" };

	return find_word(end->node, names, ARRAY_SIZE(names)) >= 0 &&
	       intern_find(&lab->draft->ids, end->node, strlen(end->node) + 1) == NONE;
}

/* The first value of a name counts, so that a link's own outranks one that is merged in. */
static int take_values(struct lab_file *lab, const char *name, const yaml_node_t *value)
{
	struct draft *draft = lab->draft;
	int attribute = draft_attribute(draft, name);
	const yaml_node_t *item = value;

	if (attribute < 0)
		return -1;
	if ((uint32_t)attribute == lab->last_edge.count && !vec_add(&lab->last_edge, 0))
		return fail_memory(draft->err);
	if (lab->last_edge.at[attribute] == draft->edges.count)
		return 0;
	lab->last_edge.at[attribute] = draft->edges.count;
	if (draft->attributes.at[attribute].heading.kind != HEADING_GROUPS &&
	    yaml_item(&lab->tree, value, 0))
		return draft_value(draft, attribute, "[a list]", yaml_line(value));
	for (size_t i = 0; item && i <= MAX_LINK_SRLGS + 1;
	     item = yaml_item(&lab->tree, value, i++))
		if (strnlen(yaml_text(item), MAX_LINE) < MAX_LINE &&
		    draft_value(draft, attribute, yaml_text(item), yaml_line(item)))
			return -1;
	return 0;
}

/* Where a variable stands. Its name is made of all this: "isis.metric B". */
struct scope {
	struct lab_file *lab;
	const char *parent; /* NULL at the top; there is one level below it */
	enum side side;
};

static int take_variable(void *context, const yaml_node_t *key, const yaml_node_t *value)
{
	static const char *const sides[] = { " A", " B", "" };
	const struct scope *scope = context;
	struct lab_file *lab = scope->lab;
	/* A list of two has a value for each endpoint. */
	bool for_each = yaml_item(&lab->tree, value, 1) && !yaml_item(&lab->tree, value, 2);
	char path[MAX_NAME], name[MAX_NAME + 2];

	if (++lab->variables > MAX_LINK_VARIABLES)
		return fail(lab->draft->err, "over the limit of %u vars and labels",
			    MAX_LINK_VARIABLES);
	FORMAT(path, "%.60s%s%.60s", scope->parent ? scope->parent : "", scope->parent ? "." : "",
	       yaml_text(key));
	if (value->type == YAML_MAPPING_NODE && !scope->parent)
		return yaml_each(&lab->tree, value, take_variable,
				 &(struct scope){ lab, path, scope->side });
	if (!for_each || heading_of(path).kind == HEADING_GROUPS) {
		FORMAT(name, "%s%s", path, sides[scope->side]);
		return take_values(lab, name, value);
	}
	for (enum side side = NEAR; side <= FAR; side++)
		if (FORMAT(name, "%s%s", path, sides[side]) &&
		    take_values(lab, name, yaml_item(&lab->tree, value, side)))
			return -1;
	return 0;
}

static int take_variables(struct lab_file *lab, const yaml_node_t *link)
{
	const yaml_node_t *endpoints = at(lab, link, "endpoints");
	const yaml_node_t *owners[] = { [NEAR] = yaml_item(&lab->tree, endpoints, 0),
					[FAR] = yaml_item(&lab->tree, endpoints, 1),
					[NO_SIDE] = link };

	lab->variables = 0;
	for (enum side side = NEAR; side <= NO_SIDE; side++) {
		struct scope scope = { lab, NULL, side };

		if (yaml_each(&lab->tree, at(lab, owners[side], "vars"), take_variable, &scope) ||
		    yaml_each(&lab->tree, at(lab, owners[side], "labels"), take_variable, &scope))
			return -1;
	}
	return 0;
}

static int add_link(struct lab_file *lab, const yaml_node_t *link, const struct endpoint *ends)
{
	struct draft *draft = lab->draft;
	int index = draft_edge(draft, NONE, NONE, yaml_line(link));

	for (unsigned int side = 0; side < 2; side++) {
		int vertex = index < 0 ? -1 : draft_vertex(draft, ends[side].node);
		int port = vertex < 0 ? -1 : draft_string(draft, ends[side].port);

		if (port < 0)
			return -1;
		draft->edges.at[index].end[side] = vertex;
		draft->edges.at[index].port[side] = *ends[side].port ? (uint32_t)port : NONE;
	}
	return take_variables(lab, link);
}

static int take_link(struct lab_file *lab, const yaml_node_t *link)
{
	const yaml_node_t *endpoints = at(lab, link, "endpoints");
	/* A host, macvlan, mgmt-net, vxlan or dummy link has just one. */
	bool outside = !endpoints && at(lab, link, "endpoint");
	struct endpoint ends[2];

	if (!outside &&
	    (!yaml_item(&lab->tree, endpoints, 1) || yaml_item(&lab->tree, endpoints, 2)))
		return fail(
			lab->draft->err,
			"the link needs two endpoints, such as 'endpoints: [\"r1:eth1\", \"r2:eth1\"]'");
	for (unsigned int side = 0; side < 2 && !outside; side++) {
		if (parse_endpoint(lab, yaml_item(&lab->tree, endpoints, side), &ends[side]))
			return -1;
		outside = is_outside(lab, &ends[side]);
	}
	if (outside && !lab->outside++)
		lab->first_outside = yaml_line(link);
	return outside ? 0 : add_link(lab, link, ends);
}

static int take_topology(struct lab_file *lab)
{
	const yaml_node_t *root = yaml_document_get_root_node(&lab->tree.document), *links, *link;
	struct draft *draft = lab->draft;

	lab->topology = at(lab, root, "topology");
	if (!at(lab, lab->topology, "nodes"))
		return fail(
			draft->err,
			"%s: this is YAML%s, and no containerlab file, which has 'nodes' under 'topology'. " FORMATS_READ,
			draft->text->name, at(lab, root, "nodes") ? " such as netlab's" : "");
	if (yaml_each(&lab->tree, at(lab, lab->topology, "nodes"), take_node, lab))
		return -1;
	links = at(lab, lab->topology, "links");
	if (links && links->type == YAML_MAPPING_NODE)
		return fail(draft->err, "%s:%u: 'links' must be a list; begin each link with '- '",
			    draft->text->name, yaml_line(links));
	for (size_t i = 0; (link = yaml_item(&lab->tree, links, i)); i++)
		if (take_link(lab, link))
			return fail_at(draft, yaml_line(link));
	return 0;
}

static void note_reading(const struct lab_file *lab)
{
	struct topology *topo = lab->draft->topo;

	topology_note(topo, "read as a containerlab file: every node is taken for a router%s",
		      lab->lans ? ", and every Linux or OVS bridge for a LAN" : "");
	if (lab->outside)
		topology_note(topo, "the link on line %u leads out of the lab, and is left out%s",
			      lab->first_outside, and_more(lab->outside - 1).text);
}

int read_containerlab(struct draft *draft)
{
	struct lab_file lab = { .draft = draft };
	int result = yaml_tree_load(&lab.tree, draft->text, draft->err);

	draft->edge_word = "link";
	draft->attribute_word = "variable";
	if (!result) {
		result = take_topology(&lab);
		yaml_document_delete(&lab.tree.document);
	}
	vec_free(&lab.last_edge);
	if (lab.tree.steps >= MAX_YAML_STEPS)
		return fail(draft->err, "%s: its aliases take over the limit of %u steps to follow",
			    draft->text->name, MAX_YAML_STEPS);
	if (result && strstr(draft->text->bytes, "{{"))
		return fail_within(draft->err,
				   "this may be a template, which must be rendered first");
	note_reading(&lab);
	return result;
}
