/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * What follows a mark on the wire, for the programs and the daemon alike. Its first four bits tell:
 *
 *   0100, 0110   an IP packet with a bare colour, as release 0.1.0 sends
 *   10LL, 11LL   an IPv4 or IPv6 packet whose version and length give way to a label
 *   0001         a label in a word of its own, and then the packet as it is
 *   0101         a hello
 *
 * docs/protocol.md describes them.
 */
#pragma once

#include <linux/types.h>

#define LABEL_BITS 18
#define LABEL_SPACE (1U << LABEL_BITS)

#define FORM_SHIM 1
#define FORM_HELLO 5
#define FORM_FOLDED 8
#define FORM_FOLDED_IPV6 4 /* beside FORM_FOLDED */
#define SHIM_SIZE 4
/* A link may pad a shorter packet, whose length the frame would then not tell. */
#define LEAST_FOLDED 50

#define HELLO_FORM_VERSION (FORM_HELLO << 4 | 1)
#define MAX_OFFERS 16
#define MAX_RUMOURS 48
#define NO_BASE 0xffffffffU
#define OUT_OF_EARSHOT 255 /* a distance: no such router is known */

enum hello_kind {
	HELLO = 1,
	HELLO_ASKING, /* for an echo */
	HELLO_ECHO, /* the same frame, sent back by the programs with their own facts */
	HELLO_FAREWELL, /* "I have heard that you are leaving, and send you no more transit" */
};

/* Whether the others may count on a router. */
enum service {
	SERVICE_STARTING,
	SERVICE_RUNNING,
	SERVICE_LEAVING,
	SERVICE_RETIRED, /* beside an IGP, its daemon has been gone for too long */
};

#define HELLO_RESETTING 1 /* the sender is about to reset its end of this link, or has not done */

#define ECHO_UNATTENDED 1 /* no daemon runs, so no hello will come */
#define ECHO_NOT_FORWARDING 2 /* IPv4; the next bit is for IPv6 */
#define ECHO_MARKS_BY_ETHERTYPE 8
#define ECHO_FORWARDING_ELSEWHERE 16 /* a family that this link lacks or drops, from another */

struct hello_header {
	__u8 form_version, kind, service, flags;
	__be32 instance; /* another for each daemon */
	__u8 offers, rumours; /* how many of each follow */
	__u8 unused[2];
};

/* A generation of trees that the sender has. Distances are in hops. */
struct hello_offer {
	__be32 digest[2];
	__be32 base; /* of the labels that the sender takes for it */
	__be32 dissenter; /* the ID of the nearest router whose newest generation is another */
	__u8 to_dissenter;
	__u8 to_user; /* the nearest router that marks packets with it */
	__u8 unused[2];
};

struct hello_rumour {
	__u8 kind, distance;
	__be16 srlg;
	__be32 ids[2], metric;
};

#define HELLO_SIZE(offers, rumours)                                            \
	(sizeof(struct hello_header) + (offers) * sizeof(struct hello_offer) + \
	 (rumours) * sizeof(struct hello_rumour))
#define MAX_HELLO HELLO_SIZE(MAX_OFFERS, MAX_RUMOURS)

/* What an answer shows of a neighbour, in rising order. */
enum evidence {
	SHOWS_NOTHING,
	SHOWS_KERNEL,
	SHOWS_COLOURS,
	SHOWS_WITHDRAWAL, /* this and the next are the programs' own answers to a ping */
	SHOWS_SERVICE,
};

/* An ICMP echo, for a neighbour that answers no hello. */
struct ping {
	__u8 type, code;
	__be16 checksum;
	__be32 signature;
	__u8 slot, evidence; /* whom it tests, and what an answer shows */
	__u8 unused[2];
};

#define PING_SIGNATURE 0x53577276
#define PING_TTL 1
#define ROUND_TRIP_TTL 255 /* of the ping that is addressed to its own sender */
