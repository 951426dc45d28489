// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/greet.h"

#include <netinet/ip.h>
#include <netinet/ip_icmp.h>

#include "dataplane/frame.h"

static const uint8_t broadcast[ETH_ALEN] = { 0xff, 0xff, 0xff, 0xff, 0xff, 0xff };

/* To all on the link: release 0.1.0 would count one for its own address as a malformed packet. */
static void send_hello(const struct sockets *sockets, const struct map_settings *settings,
		       const struct neighbour *n, const struct hello *hello)
{
	uint8_t bytes[MAX_HELLO];

	frame_send(sockets->packet, settings,
		   (struct frame_address){ n->ifindex,
					   hello->kind == HELLO_FAREWELL ? n->mac : broadcast },
		   (struct mark){ .colour = SW_BLUE }, bytes, hello_write(hello, bytes));
}

/* False if there are no addresses between which it could be answered. */
static bool choose_ends(const struct agreement *agreement, const struct neighbour *n,
			enum handling_probe probe, struct addr *from, struct addr *to)
{
	*from = n->adjacency.own[IPV4];
	*to = n->adjacency.peer[IPV4];
	if (probe == PROBE_PING && from->version && to->version)
		return true;
	/* Release 0.1.0 takes a colour off only for a destination that is in the topology. */
	if (probe == PROBE_COLOURED_PING && !agreement->peers.judge_transit && from->version &&
	    model_covers_host(agreement->model, to))
		return true;
	*from = addr_from_id(model_router_id(agreement->model));
	*to = probe == PROBE_ROUND_TRIP ? *from : addr_from_id(n->adjacency.router_id);
	return probe == PROBE_PING || model_covers_host(agreement->model, to);
}

static void send_ping(const struct sockets *sockets, const struct map_settings *settings,
		      const struct agreement *agreement, const struct neighbour *n,
		      enum handling_probe probe, enum map_colour colour)
{
	struct {
		struct ip ip;
		struct ping ping;
	} out = { { .ip_v = 4,
		    .ip_hl = 5,
		    .ip_tos = IPTOS_CLASS_CS6,
		    .ip_len = htons(sizeof(out)),
		    .ip_ttl = probe == PROBE_ROUND_TRIP ? ROUND_TRIP_TTL : PING_TTL,
		    .ip_p = IPPROTO_ICMP },
		  { .type = probe == PROBE_ROUND_TRIP ? ICMP_ECHOREPLY : ICMP_ECHO,
		    .signature = htonl(PING_SIGNATURE),
		    .slot = n - agreement->peers.neighbours->at,
		    .evidence = colour ? SHOWS_COLOURS : SHOWS_KERNEL } };
	struct addr from, to;

	if (!(n->greetings & probe) || !choose_ends(agreement, n, probe, &from, &to))
		return;
	memcpy(&out.ip.ip_src, from.bytes, sizeof(out.ip.ip_src));
	memcpy(&out.ip.ip_dst, to.bytes, sizeof(out.ip.ip_dst));
	out.ip.ip_sum = internet_checksum(&out.ip, sizeof(out.ip));
	out.ping.checksum = internet_checksum(&out.ping, sizeof(out.ping));
	frame_send(sockets->packet, settings, (struct frame_address){ n->ifindex, n->mac },
		   (struct mark){ .colour = colour }, &out, sizeof(out));
}

void greet(const struct sockets *sockets, const struct map_settings *settings,
	   const struct agreement *agreement, const struct neighbour *neighbour)
{
	struct hello hello;

	if (agreement_hello(agreement, neighbour, &hello))
		send_hello(sockets, settings, neighbour, &hello);
	if (neighbour->greetings & GREET_FAREWELL)
		send_hello(sockets, settings, neighbour, &(struct hello){ .kind = HELLO_FAREWELL });
	send_ping(sockets, settings, agreement, neighbour, PROBE_PING, SW_UNCOLOURED);
	send_ping(sockets, settings, agreement, neighbour, PROBE_COLOURED_PING, SW_BLUE);
	/* One of the two trees is whole, whatever else has failed. */
	send_ping(sockets, settings, agreement, neighbour, PROBE_ROUND_TRIP, SW_BLUE);
	send_ping(sockets, settings, agreement, neighbour, PROBE_ROUND_TRIP, SW_RED);
}
