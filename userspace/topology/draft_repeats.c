// SPDX-License-Identifier: BSD-2-Clause
/*
 * Two edges between the same routers are either parallel links or one link listed twice, usually
 * once from each end. It matters: a bridge that is read as two links looks protected.
 *
 * Directed edges pair up by definition, and edges that name their ports pair up by those. For the
 * rest, the file as a whole decides: one that lists directions does so for nearly every link.
 */
#include <ctype.h>

#include "draft.h"

/* What two edges must share to be one link. */
enum likeness {
	SAME_PORTS, /* in the same direction */
	MIRRORED, /* in opposite directions, with the same metrics */
	OPPOSITE,
	OPPOSITE_AT_ANY_PORTS,
	SAME_ROUTERS
};

struct key {
	uint32_t end[2], metric[2];
	uint64_t port[2];
};

/* The edges that still have no twin, in the file's order. */
struct queue {
	uint32_t first, last;
};

struct search {
	struct draft *draft;
	struct intern keys;
	VEC(struct queue) queues; /* beside @keys */
	uint32_t *next; /* by edge */
	bool *paired; /* by edge: a later one is its opposite */
	bool *settled; /* by edge: it had a twin before a search that may be taken back */
};

static bool has_ports(const struct edge *edge)
{
	return edge->port[0] != NONE && edge->port[1] != NONE;
}

/* Whether the file leaves open that the edge is a direction. */
static bool is_in_doubt(const struct draft *draft, const struct edge *edge)
{
	return !draft->options->repeats && !edge->directed && !has_ports(edge);
}

/* LLDP's two ends spell a port differently: "Gi0/1" is "GigabitEthernet0/1". */
static uint64_t port_stem(const char *port)
{
	size_t word = strcspn(port, "0123456789");
	uint64_t stem = 0;

	for (size_t i = 0; port[i]; i++)
		if (i < 2 || i >= word || !port[word])
			stem = mix_digest(stem, tolower((unsigned char)port[i]));
	return stem;
}

static struct key key_of(const struct draft *draft, const struct edge *edge, enum likeness likeness,
			 bool turned)
{
	bool by_ports = has_ports(edge) && (likeness == SAME_PORTS || !draft->options->repeats);
	struct key key = {};

	for (unsigned int side = 0; side < 2; side++) {
		unsigned int from = side ^ turned;

		key.end[side] = edge->end[from];
		if (likeness == MIRRORED)
			key.metric[side] = edge->metric[edge->metric[from] ? from : 0];
		if (likeness == SAME_PORTS)
			key.port[side] = edge->port[from];
		else if (by_ports && likeness <= OPPOSITE)
			key.port[side] = port_stem(draft_text(draft, edge->port[from]));
	}
	return key;
}

static bool takes_part(const struct search *s, uint32_t index, enum likeness likeness)
{
	const struct edge *edge = &s->draft->edges.at[index];

	if (edge->end[0] == edge->end[1] || edge->twin != NONE)
		return false;
	if (likeness == SAME_ROUTERS)
		return true;
	if (likeness == SAME_PORTS)
		return has_ports(edge);
	if (s->paired[index] || (is_in_doubt(s->draft, edge) && !s->draft->may_list_directions))
		return false;
	/* An edge that gives both metrics is a whole link, unless another repeats them. */
	return likeness == MIRRORED || !edge->metric[1] ||
	       (likeness == OPPOSITE && !is_in_doubt(s->draft, edge));
}

static bool enqueue(struct search *s, uint32_t edge, struct key key)
{
	uint32_t index = intern_add(&s->keys, &key, sizeof(key));
	struct queue *queue;

	if (index == NONE ||
	    (index == s->queues.count && !vec_add(&s->queues, (struct queue){ NONE, NONE })))
		return false;
	queue = &s->queues.at[index];
	s->next[edge] = NONE;
	*(queue->first == NONE ? &queue->first : &s->next[queue->last]) = edge;
	queue->last = edge;
	return true;
}

/* Gives each edge the first earlier one that is so like it. False when memory is short. */
static bool match(struct search *s, enum likeness likeness)
{
	bool pairs = likeness != SAME_PORTS && likeness != SAME_ROUTERS, ok = true;

	for (uint32_t i = 0; ok && i < s->draft->edges.count; i++) {
		struct edge *edge = &s->draft->edges.at[i];
		bool turned = likeness == SAME_ROUTERS && edge->end[0] > edge->end[1];
		struct key wanted;
		uint32_t found;

		if (!takes_part(s, i, likeness))
			continue;
		wanted = key_of(s->draft, edge, likeness, pairs || turned);
		found = intern_find(&s->keys, &wanted, sizeof(wanted));
		edge->twin = found < s->queues.count ? s->queues.at[found].first : NONE;
		if (edge->twin == NONE) {
			ok = enqueue(s, i, key_of(s->draft, edge, likeness, turned));
		} else if (pairs) {
			s->queues.at[found].first = s->next[edge->twin];
			s->paired[edge->twin] = true;
		}
	}
	intern_free(&s->keys);
	s->queues.count = 0;
	return ok;
}

/* Some edges, and the first of them. */
struct sample {
	uint32_t count;
	const struct edge *first;
};

static void sample_add(struct sample *sample, const struct edge *edge)
{
	if (!sample->count++)
		sample->first = edge;
}

static bool is_single(const struct search *s, const struct edge *edge)
{
	return edge->twin == NONE && !s->paired[edge - s->draft->edges.at] &&
	       edge->end[0] != edge->end[1];
}

static uint32_t line_of_twin(const struct draft *draft, const struct edge *edge)
{
	return draft->edges.at[edge->twin].line;
}

/* Keeps the doubtful pairs if they are the rule, and parts them if they are the exception. */
static int settle_doubt(struct search *s)
{
	struct draft *draft = s->draft;
	struct sample pairs = {};
	uint32_t singles = 0;

	vec_each(edge, &draft->edges) {
		if (is_in_doubt(draft, edge) && edge->twin != NONE)
			sample_add(&pairs, edge);
		singles += is_in_doubt(draft, edge) && is_single(s, edge);
	}
	if (!pairs.count || pairs.count >= singles * 2)
		return 0;
	if (singles < pairs.count * 2)
		return fail(
			draft->err,
			"%s:%u: this row is the opposite of line %u, but only %u of %u links are listed from both ends; give --repeats pair if such rows are the two directions of one link, or --repeats keep if they are parallel links",
			draft->text->name, pairs.first->line, line_of_twin(draft, pairs.first),
			pairs.count, pairs.count + singles);
	vec_each(edge, &draft->edges)
		if (is_in_doubt(draft, edge) && edge->twin != NONE) {
			s->paired[edge->twin] = false;
			edge->twin = NONE;
		}
	return 0;
}

/* A search whose result may be taken back. Returns the edges that it has given a twin. */
static bool match_on_trial(struct search *s, enum likeness likeness, struct sample *found)
{
	for (uint32_t i = 0; i < s->draft->edges.count; i++)
		s->settled[i] = s->draft->edges.at[i].twin != NONE;
	if (!match(s, likeness))
		return false;
	for (uint32_t i = 0; i < s->draft->edges.count; i++)
		if (!s->settled[i] && s->draft->edges.at[i].twin != NONE)
			sample_add(found, &s->draft->edges.at[i]);
	return true;
}

static void take_back(struct search *s)
{
	vec_each(edge, &s->draft->edges)
		if (!s->settled[edge - s->draft->edges.at] && edge->twin != NONE) {
			s->paired[edge->twin] = false;
			edge->twin = NONE;
		}
}

/* LLDP may give a neighbour's port as a number, a MAC address or a description. */
static bool pair_despite_ports(struct search *s)
{
	const struct draft *draft = s->draft;
	uint32_t pairs = 0, singles = 0;
	struct sample found = {};

	if (!match_on_trial(s, OPPOSITE_AT_ANY_PORTS, &found))
		return false;
	vec_each(edge, &draft->edges) {
		pairs += s->paired[edge - draft->edges.at];
		singles += is_single(s, edge);
	}
	if (pairs < MAX(singles * 2, 2))
		take_back(s);
	else if (found.count)
		topology_note(
			draft->topo,
			"the rows on lines %u and %u name different ports%s, but are paired, since the file lists most links from both ends",
			line_of_twin(draft, found.first), found.first->line,
			and_more(found.count - 1).text);
	return true;
}

static void note_merged(const struct search *s)
{
	const struct draft *draft = s->draft;
	struct sample opposite = {}, repeated = {}, single = {};
	bool directed = false;

	vec_each(edge, &draft->edges) {
		directed |= edge->directed;
		if (edge->twin != NONE)
			sample_add(edge->end[0] == draft->edges.at[edge->twin].end[0] ? &repeated :
											&opposite,
				   edge);
		else if (is_single(s, edge))
			sample_add(&single, edge);
	}
	if (opposite.count)
		topology_note(
			draft->topo,
			"the %ss on lines %u and %u are the two directions of one link, and are merged%s; --repeats keep takes them for parallel links",
			draft->edge_word, line_of_twin(draft, opposite.first), opposite.first->line,
			and_more(opposite.count - 1).text);
	if (repeated.count)
		topology_note(draft->topo,
			      "the %ss on lines %u and %u are the same link, and are merged%s",
			      draft->edge_word, line_of_twin(draft, repeated.first),
			      repeated.first->line, and_more(repeated.count - 1).text);
	if (single.count && (opposite.count || directed) &&
	    draft->options->repeats != REPEATS_MERGE)
		topology_note(draft->topo,
			      "the %s on line %u has no opposite, and stands for both directions%s",
			      draft->edge_word, single.first->line,
			      and_more(single.count - 1).text);
}

static bool note_parallel(struct search *s)
{
	const struct draft *draft = s->draft;
	struct sample found = {};

	if (!match_on_trial(s, SAME_ROUTERS, &found))
		return false;
	if (found.count)
		topology_note(
			draft->topo,
			"the %ss on lines %u and %u join the same routers, and are taken for parallel links%s; %s",
			draft->edge_word, line_of_twin(draft, found.first), found.first->line,
			and_more(found.count - 1).text,
			found.first->end[0] == draft->edges.at[found.first->twin].end[0] ?
				"--repeats merge makes them one" :
				"--repeats pair makes them the two directions of one");
	take_back(s);
	return true;
}

static int find_repeats(struct search *s)
{
	enum repeats repeats = s->draft->options->repeats;
	bool ok = repeats == REPEATS_MERGE ?
			  match(s, SAME_ROUTERS) :
			  match(s, SAME_PORTS) && match(s, MIRRORED) && match(s, OPPOSITE);

	if (!ok)
		return fail_memory(s->draft->err);
	if (settle_doubt(s))
		return -1;
	if (!repeats && s->draft->may_list_directions && !pair_despite_ports(s))
		return fail_memory(s->draft->err);
	note_merged(s);
	return repeats || note_parallel(s) ? 0 : fail_memory(s->draft->err);
}

int draft_find_repeats(struct draft *draft)
{
	struct search s = { .draft = draft };
	struct arena arena = {};
	int result;

	if (draft->options->repeats == REPEATS_KEEP)
		return 0;
	ARENA_NEW(&arena, s.next, draft->edges.count);
	ARENA_NEW(&arena, s.settled, draft->edges.count);
	ARENA_NEW(&arena, s.paired, draft->edges.count);
	result = arena.failed ? fail_memory(draft->err) : find_repeats(&s);
	vec_free(&s.queues);
	arena_free(&arena);
	return result;
}
