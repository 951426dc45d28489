// SPDX-License-Identifier: BSD-2-Clause
#include "core/peers.h"

#define HELLO_LASTS_NS (3500 * NS_PER_MS)
#define NEWS_PACE_NS (5 * NS_PER_MS)
/* The far end of a new link may be a moment behind in attaching to it. */
#define DROPS_MARKS_AFTER_NS (2 * NS_PER_S)
/* By then ARP has found the link silent, if it is. */
#define ABSENT_FOR_GOOD_NS (5 * NS_PER_S)
/* Beside an IGP its marker has gone by then, or it is back behind a link that drops marks. */
#define LEFT_FOR_NS (60 * NS_PER_S)

void peers_free(struct peers *peers)
{
	for (uint32_t slot = 0; slot < peers->neighbours->end; slot++)
		free(peers->at[slot].heard);
}

static void forget(struct peers *peers, struct peer *peer)
{
	peers->revision += peer->heard != NULL;
	free(peer->heard);
	peer->heard = NULL;
}

static void tell_operator(const struct peers *peers, const struct neighbour *n,
			  enum map_handling before)
{
	static const char *const news[] = {
		[SW_ASSUMED] = "answers neither hellos nor pings, and is taken for release 0.1.0",
		[SW_TAKES_LABELS] = "takes labels: it runs swerve, and marked frames reach it",
		[SW_TAKES_COLOURS] = "runs release 0.1.0",
		[SW_TAKES_NO_MARKS] = "routes, but marked frames do not reach it",
		[SW_ABSENT] = "answers ARP, but swerve does not run there",
		[SW_WITHDRAWING] = "is starting or stopping, and is not counted on for repairs",
		[SW_LEFT] = NULL,
	};

	if (news[n->handling.state] && !n->not_ethernet &&
	    (before != SW_TESTING || !handling_echoes(&n->handling)))
		notice(peers->neighbours->notices, "link", "%s on %s %s", n->name, n->interface,
		       news[n->handling.state]);
}

/* After anything that may have changed the neighbour's handling from @before. */
static void follow_handling(struct peers *peers, struct neighbour *n, enum map_handling before)
{
	/* IPv4 can do with an IPv6 gateway, but not the other way round. */
	uint8_t unrouted =
		handling_no_transit(&n->handling) | neighbour_unproven(n) | n->mute[IPV6] << IPV6;
	uint8_t no_transit = peers->judge_transit ? unrouted & peers->families : 0;
	bool routes_elsewhere = no_transit && n->handling.state == SW_TAKES_LABELS &&
				n->handling.echo_flags & ECHO_FORWARDING_ELSEWHERE;

	if (n->handling.state == before && n->no_transit == no_transit &&
	    n->routes_elsewhere == routes_elsewhere)
		return;
	if (n->handling.state != before)
		tell_operator(peers, n, before);
	n->drops_marks &= !handling_echoes(&n->handling) && n->handling.state != SW_TAKES_COLOURS &&
			  n->handling.state != SW_PLAIN;
	n->no_transit = no_transit;
	n->routes_elsewhere = routes_elsewhere;
	n->actions |= NEIGHBOUR_PUBLISH;
	peers->neighbours->revision++;
}

void peers_set_members(struct peers *peers, const slot_set members, bool may_be_old, uint64_t now)
{
	for (uint32_t slot = 0; slot < peers->neighbours->end; slot++) {
		struct neighbour *n = &peers->neighbours->at[slot];
		enum map_handling before = n->handling.state;
		bool member = slots_have(members, slot);

		if (member == (before != SW_PLAIN) || n->use == SLOT_LEFT_OVER)
			continue;
		forget(peers, &peers->at[slot]);
		peers->at[slot] = (struct peer){};
		n->handling = (struct handling){ .state = SW_PLAIN, .may_be_old = may_be_old };
		if (member)
			handling_test(&n->handling, now);
		follow_handling(peers, n, before);
	}
}

static bool says_the_same(const struct hello *a, const struct hello *b)
{
	uint8_t left[MAX_HELLO], right[MAX_HELLO];
	size_t size = hello_write(a, left);

	return size == hello_write(b, right) &&
	       !memcmp(left + HELLO_SIZE(0, 0), right + HELLO_SIZE(0, 0), size - HELLO_SIZE(0, 0));
}

static void remember(struct peers *peers, struct peer *peer, const struct hello *hello,
		     uint64_t sent_ns)
{
	peer->heard_ns = sent_ns;
	if (peer->heard && says_the_same(peer->heard, hello))
		return;
	if (!peer->heard)
		peer->heard = malloc(sizeof(*peer->heard));
	if (peer->heard)
		*peer->heard = *hello;
	peers->revision++;
}

/* Programs without a daemon pass on no news, and stay with the trees that they mark with. */
static void remember_echo(struct peers *peers, struct peer *peer, const struct neighbour *n,
			  const struct hello *echo, uint64_t sent_ns)
{
	struct hello frozen = *echo;

	for (struct offer *offer = frozen.offers; offer < frozen.offers + frozen.offer_count;
	     offer++) {
		offer->to_dissenter = offer->to_user ? 0 : OUT_OF_EARSHOT;
		offer->dissenter = n->adjacency.router_id;
	}
	remember(peers, peer, &frozen, sent_ns);
}

static void greet(struct neighbour *n, unsigned int greetings)
{
	n->greetings |= greetings;
	n->actions |= greetings ? NEIGHBOUR_GREET : 0;
}

static void hear_echo(struct peers *peers, struct peer *peer, struct neighbour *n,
		      const struct hello *echo, uint64_t sent_ns, uint64_t now)
{
	/* ND goes on all the time, but nothing has tried IPv4 while the neighbour was away. */
	if (n->handling.state != SW_TAKES_LABELS)
		n->proven[IPV4] = false;
	handling_echo(&n->handling, echo->service, echo->flags, now);
	if (echo->flags & ECHO_UNATTENDED)
		remember_echo(peers, peer, n, echo, sent_ns);
	if (neighbour_unproven(n) & 1U << IPV4)
		greet(n, PROBE_PING);
}

static void hear_hello(struct peers *peers, struct peer *peer, struct neighbour *n,
		       const struct hello *hello, uint64_t now)
{
	if (hello->service == SERVICE_LEAVING) {
		handling_echo(&n->handling, SERVICE_LEAVING, 0, now);
		greet(n, GREET_FAREWELL);
	} else if (hello->instance != peer->instance || hello->service != peer->service) {
		/* Only an echo shows that it is so. A new daemon also needs to hear from us. */
		n->handling.next_ns = now;
		n->handling.tries = 0;
	}
	neighbours_hear_reset(peers->neighbours, n, hello->flags & HELLO_RESETTING, now);
	peer->instance = hello->instance;
	peer->service = hello->service;
}

bool peers_hear(struct peers *peers, uint32_t slot, const struct hello *hello, uint64_t sent_ns,
		uint64_t now)
{
	struct neighbour *n = &peers->neighbours->at[slot];
	enum map_handling before = n->handling.state;
	struct peer *peer = &peers->at[slot];

	if (now >= sent_ns + HELLO_LASTS_NS)
		return false;
	/* It cannot know that our topology is without it already. */
	if (before == SW_PLAIN) {
		if (hello->kind == HELLO_ASKING && hello->service == SERVICE_LEAVING)
			greet(n, GREET_FAREWELL);
		return false;
	}
	if (hello->kind == HELLO_FAREWELL) {
		peer->said_farewell = true;
	} else if (hello->kind == HELLO_ECHO) {
		hear_echo(peers, peer, n, hello, sent_ns, now);
	} else {
		hear_hello(peers, peer, n, hello, now);
		remember(peers, peer, hello, sent_ns);
	}
	follow_handling(peers, n, before);
	return true;
}

/* Returns when it is to be judged again. */
static uint64_t judge_link(struct peers *peers, struct neighbour *n, uint64_t now)
{
	const struct handling *h = &n->handling;
	uint64_t due = NEVER;

	if (n->drops_marks)
		return NEVER;
	if (h->state == SW_TAKES_NO_MARKS)
		due = h->since_ns + (n->not_ethernet ? 0 : DROPS_MARKS_AFTER_NS);
	else if (h->state == SW_ABSENT && !peers->judge_transit)
		due = h->since_ns + ABSENT_FOR_GOOD_NS;
	if (now < due)
		return due;
	n->drops_marks = true;
	peers->revision++;
	return NEVER;
}

/* A link that is out at our end may be in use at the other, which then waits for our word. */
static bool may_hear_us(const struct neighbour *n)
{
	return n->hearing == HEARING &&
	       (neighbour_answers(n) || n->liveness.bfd_failed ||
		n->liveness.state == LIVENESS_SILENT) &&
	       liveness_has_carrier(&n->liveness);
}

static uint64_t advance_peer(struct peers *peers, struct neighbour *n, uint64_t now)
{
	struct peer *peer = &peers->at[n - peers->neighbours->at];
	bool deaf = n->not_ethernet || n->hearing == HEARING_NEVER;
	bool askable = !deaf && neighbour_answers(n) && n->hearing == HEARING;
	enum map_handling before = n->handling.state;
	uint64_t deadline;

	if (before == SW_LEFT && !peers->judge_transit && now >= n->handling.since_ns + LEFT_FOR_NS)
		n->handling.has_left = false;
	if (deaf)
		handling_set(&n->handling, SW_TAKES_NO_MARKS, now);
	else if (askable && now >= n->handling.next_ns)
		greet(n, handling_advance(&n->handling, peers->round_trips, now));
	else if (!askable && may_hear_us(n) && n->actions & NEIGHBOUR_PROBE)
		greet(n, GREET_HELLO);
	follow_handling(peers, n, before);
	/* A hello may come just before the answer to ARP does. */
	if (n->liveness.state < LIVENESS_RESOLVING || n->liveness.state == LIVENESS_SILENT ||
	    n->liveness.bfd_failed || handling_refuses_marks(&n->handling) ||
	    now >= peer->heard_ns + HELLO_LASTS_NS)
		forget(peers, peer);
	deadline = judge_link(peers, n, now);
	return askable ? MIN(deadline, n->handling.next_ns) : deadline;
}

uint64_t peers_advance(struct peers *peers, uint64_t now)
{
	uint64_t deadline = NEVER;

	peer_each(n, peers) {
		uint64_t due = advance_peer(peers, n, now);

		deadline = MIN(deadline, due);
	}
	return deadline;
}

static void share_hellos(struct peers *peers)
{
	const unsigned int shared = GREET_HELLO | GREET_ASKING;

	peer_each(n, peers)
		for (struct neighbour *first = peers->neighbours->at;
		     n->greetings & shared && first < n; first++)
			if (first->ifindex == n->ifindex && first->greetings & shared) {
				first->greetings |= n->greetings & shared;
				n->greetings &= ~shared;
			}
}

uint64_t peers_speak(struct peers *peers, uint64_t now)
{
	if (peers->has_news && now >= peers->next_news_ns) {
		peers->has_news = false;
		peers->next_news_ns = now + NEWS_PACE_NS;
		peer_each(n, peers)
			if (may_hear_us(n))
				greet(n, GREET_HELLO);
	}
	share_hellos(peers);
	return peers->has_news ? peers->next_news_ns : NEVER;
}
