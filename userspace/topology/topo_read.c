// SPDX-License-Identifier: BSD-2-Clause
/* The .topo reader. It reads the text twice, because a link may come before its routers. */
#include <strings.h>

#include "internal.h"

/* One statement, and how far it has been read. */
struct statement {
	struct topology *topo;
	const struct text *text;
	struct words words;
	uint32_t next;
	uint32_t seen; /* options, by index */
	struct error *err;
};

static const char *take(struct statement *st, const char *what)
{
	if (st->next < st->words.count)
		return st->words.at[st->next++];
	error_set(st->err, 0, "%s must follow '%s'", what, st->words.at[st->next - 1]);
	return NULL;
}

static int take_number(struct statement *st, uint32_t min, uint32_t max, uint32_t *value)
{
	const char *option = st->words.at[st->next - 1], *word = take(st, "a number");

	if (!word)
		return -1;
	if (!parse_number(word, min, max, value))
		return fail(st->err, "bad %s '%s'; expected a whole number from %u to %u", option,
			    word, min, max);
	return 0;
}

/* Returns the option's index. @repeats has a bit for each that may come twice. */
static int take_option(struct statement *st, const char *const *options, size_t count,
		       uint32_t repeats, const char *expected)
{
	const char *word = st->words.at[st->next++];
	int option = find_word(word, options, count);

	if (option < 0)
		return fail(st->err, "unknown option '%s'; expected %s", word, expected);
	if (st->seen & ~repeats & 1U << option)
		return fail(st->err, "'%s' is given twice; give it once", word);
	st->seen |= 1U << option;
	return option;
}

static int take_id(struct statement *st, uint32_t *id)
{
	const char *word = take(st, "an address such as 192.0.2.1");

	if (!word)
		return -1;
	if (!id_parse(word, id))
		return fail(st->err, "bad id '%s'; expected an IPv4 address such as 192.0.2.1",
			    word);
	return 0;
}

static int parse_node(struct statement *st, bool lan)
{
	enum {
		ID,
		PRIORITY,
		PLAIN,
		OVERLOAD
	};
	static const char *const options[] = { "id", "priority", "plain", "overload" };
	const char *name = take(st, "a name");
	uint32_t priority = DEFAULT_PRIORITY;
	struct node node = { .lan = lan };

	if (!name)
		return -1;
	while (st->next < st->words.count) {
		int option = take_option(st, options, lan ? 1 : ARRAY_SIZE(options), 0,
					 lan ? "id" : "id, priority, plain or overload");

		if (option < 0 || (option == ID && take_id(st, &node.id)) ||
		    (option == PRIORITY && take_number(st, 0, 255, &priority)))
			return -1;
	}
	if (!(st->seen & 1U << ID))
		return fail(st->err, "'%s' has no id; add one such as 'id 192.0.2.1'", name);
	node.priority = (uint8_t)priority;
	node.plain = st->seen & 1U << PLAIN;
	node.overload = st->seen & 1U << OVERLOAD;
	return topology_add_node(st->topo, name, node, st->err) < 0 ? -1 : 0;
}

static bool is_lan(const struct statement *st, const struct link *link, unsigned int side)
{
	return st->topo->nodes.at[link->end[side]].lan;
}

static int take_addresses(struct statement *st, struct link *link)
{
	struct addr first = {}, addr;

	for (unsigned int side = 0; side < 2; side++) {
		const char *word;

		if (is_lan(st, link, side))
			continue;
		word = take(st, "an address for each router");
		if (!word)
			return -1;
		if (!addr_parse(word, &addr) ||
		    !(addr_is_routable(&addr) || addr_is_link_local(&addr)))
			return fail(
				st->err,
				"bad address '%s'; expected a unicast IPv4 or IPv6 address, with no length",
				word);
		if (first.version && (first.version != addr.version || addr_equal(&first, &addr)))
			return fail(
				st->err,
				"bad address '%s'; the ends need two different addresses of one family",
				word);
		if (link->addr[side][addr_family(&addr)].version)
			return fail(
				st->err,
				"a second IPv%u address, '%s'; give 'addr' once for each family",
				addr.version, word);
		link->addr[side][addr_family(&addr)] = first = addr;
	}
	return 0;
}

static int take_devices(struct statement *st, struct link *link)
{
	for (unsigned int side = 0; side < 2; side++) {
		const char *word;

		if (is_lan(st, link, side))
			continue;
		word = take(st, "an interface for each router");
		if (!word)
			return -1;
		if (!FORMAT(link->device[side], "%s", word) || !text_is_printable(word))
			return fail(st->err,
				    "bad interface '%s'; expected at most 15 printable bytes",
				    word);
	}
	return 0;
}

/* Of the link that is about to be added. */
static int take_group(struct statement *st)
{
	const char *name = take(st, "the name of a shared-risk group");

	if (name && strchr(name, ','))
		return fail(st->err,
			    "bad group '%s'; expected one name, and 'srlg' again for each other",
			    name);
	return name ? topology_join_srlg(st->topo, st->topo->links.count, name, MEMBER_BY_FILE,
					 st->err) :
		      -1;
}

enum link_option {
	METRIC,
	REVERSE,
	ADDR,
	DEV,
	INELIGIBLE,
	SRLG
};

static int take_link_option(struct statement *st, struct link *link)
{
	static const char *const options[] = { "metric", "reverse",    "addr",
					       "dev",	 "ineligible", "srlg" };
	bool lan = is_lan(st, link, 0) || is_lan(st, link, 1);

	switch (take_option(st, options, ARRAY_SIZE(options), 1U << ADDR | 1U << SRLG,
			    "metric, reverse, addr, dev, ineligible or srlg")) {
	case METRIC:
		return take_number(st, 1, MAX_METRIC, &link->metric[0]);
	case REVERSE:
		return take_number(st, !lan, lan ? 0 : MAX_METRIC, &link->metric[1]);
	case ADDR:
		return take_addresses(st, link);
	case DEV:
		return take_devices(st, link);
	case INELIGIBLE:
		link->ineligible = true;
		return 0;
	case SRLG:
		return take_group(st);
	default:
		return -1;
	}
}

static int parse_link(struct statement *st)
{
	struct link link = { .metric[0] = DEFAULT_METRIC };

	for (unsigned int side = 0; side < 2; side++) {
		const char *name = take(st, "the name of a router or LAN");
		int node = name ? topology_lookup(st->topo, name, st->err) : -1;

		if (node < 0)
			return -1;
		link.end[side] = node;
	}
	while (st->next < st->words.count)
		if (take_link_option(st, &link))
			return -1;
	if (!link.metric[1])
		link.metric[1] = link.metric[0];
	if (link.end[0] == link.end[1])
		say("%s:%u: note: the link from '%s' to itself is ignored", st->text->name,
		    st->text->line, node_name(st->topo, link.end[0]));
	return topology_add_link(st->topo, link, st->err);
}

static int take_prefix(struct statement *st, struct prefix *prefix)
{
	const char *word = take(st, "a prefix such as 192.0.2.0/24");
	struct addr addr;

	if (!word)
		return -1;
	if (!prefix_parse_host(word, prefix, &addr))
		return fail(st->err,
			    "bad prefix '%s'; expected one such as 192.0.2.0/24 or 2001:db8::/32",
			    word);
	if (!addr_equal(&addr, &prefix->addr))
		return fail(st->err,
			    "bad prefix '%s': bits are set beyond its length; did you mean %s?",
			    word, prefix_text(prefix).text);
	return 0;
}

static int parse_prefix(struct statement *st)
{
	static const char *const options[] = { "metric" };
	struct advert advert = {};
	const char *name;
	int node;

	if (take_prefix(st, &advert.prefix))
		return -1;
	name = take(st, "the name of a router");
	node = name ? topology_lookup_router(st->topo, name, st->err) : -1;
	if (node < 0)
		return -1;
	advert.node = node;
	while (st->next < st->words.count)
		if (take_option(st, options, 1, 0, "metric") < 0 ||
		    take_number(st, 0, MAX_METRIC, &advert.metric))
			return -1;
	return topology_add_advert(st->topo, advert, st->err);
}

static int parse_statement(struct statement *st, bool nodes)
{
	enum {
		ROUTER,
		LAN,
		LINK,
		PREFIX
	};
	static const char *const keywords[] = { "router", "lan", "link", "prefix" };
	int keyword = find_word(st->words.at[0], keywords, ARRAY_SIZE(keywords));

	st->next = 1;
	st->seen = 0;
	if (keyword < 0)
		return fail(
			st->err,
			"unknown statement '%.60s'; expected router, lan, link or prefix, or '#' before a comment",
			st->words.at[0]);
	if (keyword <= LAN)
		return nodes ? parse_node(st, keyword == LAN) : 0;
	if (nodes)
		return 0;
	return keyword == LINK ? parse_link(st) : parse_prefix(st);
}

static int parse_pass(struct topology *topo, struct text *text, bool nodes, struct error *err)
{
	struct statement st = { .topo = topo, .text = text, .err = err };
	int more;

	while ((more = text_words(text, &st.words, err)) > 0)
		if (parse_statement(&st, nodes))
			return fail_line(err, text);
	return more;
}

int parse_topo(struct topology *topo, struct text *text, struct error *err)
{
	struct text copy;
	int result;

	if (text_copy(&copy, text->name, text->bytes, text->size, err))
		return -1;
	result = parse_pass(topo, &copy, true, err);
	text_free(&copy);
	return result ? -1 : parse_pass(topo, text, false, err);
}
