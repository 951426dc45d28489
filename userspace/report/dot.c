// SPDX-License-Identifier: BSD-2-Clause
/* The GADAG, and the blue and red trees towards one target, for Graphviz. */
#include "report.h"

/* Graphviz gives a meaning to backslashes, and to entities, even in a quoted label. */
static void print_label(const char *text)
{
	fputs("label=\"", stdout);
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			putchar('\\');
		if (*text == '&')
			fputs("&amp;", stdout);
		else
			putchar(*text);
	}
	putchar('"');
}

void print_dot_nodes(const struct plan *plan, uint32_t target)
{
	const struct topology *topo = plan->topo;

	puts("digraph swerve {\n\tlayout=neato; overlap=false; splines=true;");
	puts("\tlabel=\"grey: the GADAG, root ringed; blue and red: the trees to the gold destination\";");
	for (uint32_t node = 0; node < topo->nodes.count; node++) {
		uint32_t island = plan->nodes[node].island;

		printf("\tn%u [", node);
		print_label(node_name(topo, node));
		if (topo->nodes.at[node].lan)
			fputs(", shape=box", stdout);
		if (island != NONE && plan->islands.at[island].root == node)
			fputs(", peripheries=2", stdout);
		if (owner_metric(topo, target, node) != NONE)
			fputs(", style=filled, fillcolor=gold", stdout);
		else if (island == NONE)
			fputs(", style=dashed", stdout);
		puts("];");
	}
}

void print_dot_edges(const struct plan *plan, uint32_t node, const struct table *table,
		     uint32_t target)
{
	const struct topology *topo = plan->topo;

	arc_each(arc, topo, node) {
		unsigned int flags = plan->arcs[arc - topo->arcs];

		if (flags & ARC_OUTGOING || (!flags && node < arc->to))
			printf("\tn%u -> n%u [color=grey, len=1.5%s];\n", node, arc->to,
			       flags ? "" : ", style=dashed, dir=none");
	}
	for (enum colour colour = BLUE; table && colour < COLOURS; colour++)
		hop_each(hop, table, table->routes[target].colour[colour])
			printf("\tn%u -> n%u [color=%s, len=1.5];\n", node, table->hops.at[hop].via,
			       colour_names[colour]);
}

void print_dot_end(void)
{
	puts("}");
}
