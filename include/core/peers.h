/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The neighbours that are meant to run swerve: what each handles, what it last said, and when each
 * is owed a hello. What a hello says is up to the generations and the rumours.
 */
#pragma once

#include "core/hello.h"
#include "core/neighbours.h"

struct peer {
	struct hello *heard; /* NULL unless it is recent; without a daemon there, from the echo */
	uint64_t heard_ns;
	uint32_t instance; /* these two as in its last hello */
	enum service service;
	bool said_farewell;
};

/* Ready when zeroed and given its @neighbours. */
struct peers {
	struct neighbours *neighbours;
	struct peer at[NEIGHBOUR_SLOTS];
	bool judge_transit; /* swerve is the routing daemon, so nothing else does */
	bool round_trips; /* our ID is a destination, so a ping can be sent to it */
	uint8_t families; /* a bit for each that the topology has */
	bool has_news; /* for the neighbours */
	uint64_t next_news_ns;
	uint64_t revision; /* rises with each change of what is known of them */
};

void peers_free(struct peers *peers);
/* @members should run swerve. With @may_be_old, one that shows nothing may be release 0.1.0. */
void peers_set_members(struct peers *peers, const slot_set members, bool may_be_old, uint64_t now);
/* @sent_ns is when it came in. False if that is too long ago, or the sender is no member. */
bool peers_hear(struct peers *peers, uint32_t slot, const struct hello *hello, uint64_t sent_ns,
		uint64_t now);
/* Runs the timers, and returns when to call it next. */
uint64_t peers_advance(struct peers *peers, uint64_t now);
/* The same, for passing on the news. Of the neighbours on one interface it greets only one. */
uint64_t peers_speak(struct peers *peers, uint64_t now);

#define peer_each(n, peers)                    \
	neighbour_each(n, (peers)->neighbours) \
		if (n->handling.state != SW_PLAIN)

static inline const struct hello *peer_heard(const struct peers *peers, const struct neighbour *n)
{
	return peers->at[n - peers->neighbours->at].heard;
}

/* Whether a daemon there hears what we say. */
static inline bool peer_is_listening(const struct neighbour *n)
{
	return neighbour_answers(n) && handling_echoes(&n->handling) &&
	       !(n->handling.echo_flags & ECHO_UNATTENDED);
}

/* From a neighbour's distance to ours. No path in the network is as long as @horizon. */
static inline hop_count one_hop_further(hop_count distance, hop_count horizon)
{
	return distance + 1 < horizon ? distance + 1 : OUT_OF_EARSHOT;
}
