// SPDX-License-Identifier: BSD-2-Clause
/*
 * Next hops and alternates for named proxy-nodes: RFC 7811, 5.9.3 and 5.9.4.
 *
 * Blue leads to the attachment router X and red to Y. Either blue follows X's blue hops and red
 * Y's red ones, or they take the other colour's; figures 28 and 29 are the table below.
 */
#include "internal.h"

enum way {
	STRAIGHT, /* X's blue, Y's red */
	CROSSED, /* X's red, Y's blue */
	BOTH_BLUE,
	BOTH_RED,
	BY_ORDER, /* straight if X's order proxy sorts first, else crossed */
};

#define LOCAL_ROOT 4 /* beside enum order */

/* By the place of A and then of B, the order proxies of X and Y. */
static const uint8_t ways[5][5] = {
	/* B:		UNORDERED, HIGHER, LOWER, BOTH_WAYS, LOCAL_ROOT */
	[UNORDERED] = { BY_ORDER, BOTH_BLUE, BOTH_RED, BOTH_RED, BOTH_RED },
	[HIGHER] = { BOTH_BLUE, BY_ORDER, STRAIGHT, BY_ORDER, STRAIGHT },
	[LOWER] = { BOTH_RED, CROSSED, BY_ORDER, CROSSED, CROSSED },
	[BOTH_WAYS] = { BOTH_RED, CROSSED, BY_ORDER, CROSSED, CROSSED },
	[LOCAL_ROOT] = { BOTH_RED, CROSSED, STRAIGHT, STRAIGHT, STRAIGHT },
};

static unsigned int place(const struct view *view, uint32_t node)
{
	return node == view->plan->nodes[view->self].local_root ? LOCAL_ROOT :
								  view_order(view, node);
}

/* Which of its attachment router's colours @colour follows. */
enum colour proxy_tree(const struct view *view, const struct proxy *proxy, enum colour colour)
{
	const struct gadag_node *nodes = view->plan->nodes;
	uint32_t a, b;
	enum way way;

	if (proxy->at[RED].router == NONE)
		return colour;
	a = view->order_proxy[proxy->at[BLUE].router];
	b = view->order_proxy[proxy->at[RED].router];
	way = ways[place(view, a)][place(view, b)];
	if (place(view, a) != LOCAL_ROOT && place(view, b) != LOCAL_ROOT &&
	    (nodes[a].local_root == view->self || nodes[b].local_root == view->self))
		way = BY_ORDER;
	if (way == BY_ORDER)
		way = nodes[a].order < nodes[b].order ? STRAIGHT : CROSSED;
	if (way == BOTH_BLUE || way == BOTH_RED)
		return way == BOTH_BLUE ? BLUE : RED;
	return way == STRAIGHT ? colour : !colour;
}

const struct attachment *proxy_end(const struct proxy *proxy, enum colour colour)
{
	return &proxy->at[proxy->at[RED].router == NONE ? BLUE : colour];
}

/* Empty at the attachment router where @colour ends. */
hopset proxy_hops(const struct view *view, const struct proxy *proxy, enum colour colour)
{
	return view_hops(view, proxy_end(proxy, colour)->router, proxy_tree(view, proxy, colour));
}

/*
 * One end is ordered and the other is not. Only the path to the ordered end is known from here;
 * if @failed may lie on it, it does not lie on the other.
 */
static unsigned int avoiding_by_ordered_end(const struct view *view, enum colour colour,
					    uint32_t end, uint32_t failed)
{
	const struct gadag_node *nodes = view->plan->nodes;
	enum order side = view_order(view, end);
	bool between = view_order(view, failed) == side &&
		       (nodes[failed].order < nodes[end].order) == (side == HIGHER);

	return ONLY(between ? !colour : colour);
}

/* The colours that are sure to avoid @failed, a node of the island. */
unsigned int proxy_avoiding(const struct view *view, const struct proxy *proxy, uint32_t failed)
{
	uint32_t end[COLOURS];
	unsigned int safe = 0, apart = 0;

	if (proxy->at[RED].router == NONE)
		return view_avoiding(view, proxy->at[BLUE].router, failed);
	for (enum colour colour = BLUE; colour < COLOURS; colour++) {
		end[colour] = view->order_proxy[proxy->at[colour].router];
		if (end[colour] != view->order_proxy[failed])
			safe |= ONLY(colour);
		if (end[colour] == view->self || view->order_proxy[failed] != failed ||
		    view_block(view, end[colour]) != view_block(view, failed))
			apart |= ONLY(colour);
	}
	if (safe != EITHER)
		return safe;
	if (apart)
		return apart;

	safe = 0;
	for (enum colour colour = BLUE; colour < COLOURS; colour++) {
		unsigned int own = place(view, end[colour]);

		if ((own == HIGHER || own == LOWER) && place(view, end[!colour]) == UNORDERED)
			return avoiding_by_ordered_end(view, colour, end[colour], failed);
		if (view_avoiding(view, end[colour], failed) &
		    ONLY(proxy_tree(view, proxy, colour)))
			safe |= ONLY(colour);
	}
	return safe;
}
