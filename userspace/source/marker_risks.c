// SPDX-License-Identifier: BSD-2-Clause
/*
 * Every router may have the same marker, so it must never stand for this one. The kernel can be
 * told not to use an address, but the routing daemons take any that is on the loopback:
 *
 * - zebra's automatic router ID is the loopback's highest address, and BIRD's the host's lowest;
 * - bgpd's `update-source lo` is the address that shares the most leading bits with the peer.
 */
#include <ctype.h>

#include "lsdb.h"

#define BGPD_INTERVAL_NS (60 * NS_PER_S) /* its configuration may be large */
#define MAX_BIRD_CONFIG (64U << 20)
#define BIRD_PATH_INTRO "Reading configuration from "

/* A border router's markers differ from @marker, but are as passive as it is. */
static bool is_other(const struct address *address, const struct addr *marker)
{
	return address->local.version == marker->version && addr_is_routable(&address->local) &&
	       !address->passive && !addr_equal(&address->local, marker);
}

/* Whether no other address of the loopback is beyond the marker, upwards (1) or downwards (-1). */
static bool is_outermost(const struct addr *marker, const struct interfaces *host, int direction)
{
	vec_each(address, &host->addresses)
		if (address->ifindex == LOOPBACK_INDEX && is_other(address, marker) &&
		    COMPARE(addr_to_id(&address->local), addr_to_id(marker)) == direction)
			return false;
	return true;
}

/* False if the daemon does not answer. The reply must be freed otherwise. */
static bool ask(const struct source *source, const char *socket, const char *command,
		struct text *reply)
{
	struct error ignored;
	struct talk talk;
	bool answered;

	if (talk_open_daemon(&talk, source, socket, &ignored))
		return false;
	if (socket && !talk.ask(&talk, "enable", reply, &ignored))
		text_free(reply);
	answered = !talk.ask(&talk, command, reply, &ignored);
	talk_close(&talk);
	return answered;
}

/* It names a router ID only if that is set by hand. */
static void ask_zebra(struct marker_risks *risks, const struct source *source)
{
	struct text reply;

	if (!ask(source, "zebra.vty", "show ip router-id", &reply))
		return;
	risks->id_is_fixed = strstr(reply.bytes, "router-id");
	text_free(&reply);
}

static unsigned int common_bits(const struct addr *a, const struct addr *b)
{
	struct prefix host = prefix_of_host(b), shared = prefix_of_host(a);

	while (!prefix_covers(&shared, &host))
		shared = prefix_of(a, shared.length - 1);
	return shared.length;
}

static bool is_closest(const struct addr *marker, const struct addr *peer,
		       const struct interfaces *host)
{
	vec_each(address, &host->addresses)
		if (address->ifindex == LOOPBACK_INDEX && is_other(address, marker) &&
		    common_bits(&address->local, peer) > common_bits(marker, peer))
			return false;
	return true;
}

/* A peer group comes before its members. */
static void ask_bgpd(struct marker_risks *risks, const struct source *source,
		     const struct addr markers[FAMILIES], const struct interfaces *host)
{
	struct intern groups = {};
	struct words words;
	struct text reply;
	struct addr peer;

	if (now_ns() < risks->next_bgpd_ns ||
	    !ask(source, "bgpd.vty", "show running-config", &reply))
		return;
	risks->next_bgpd_ns = now_ns() + BGPD_INTERVAL_NS;
	memset(risks->bgp_peer, 0, sizeof(risks->bgp_peer));
	for (char *line; (line = text_line(&reply));) {
		split_reply(line, &words);
		if (strcmp(words.at[0], "neighbor") != 0 ||
		    !(strcmp(words.at[2], "peer-group") ?
			      !strcmp(words.at[2], "update-source") && !strcmp(words.at[3], "lo") :
			      intern_find(&groups, words.at[3], strlen(words.at[3])) != NONE))
			continue;
		if (!addr_parse(words.at[1], &peer))
			intern_add(&groups, words.at[1], strlen(words.at[1]));
		else if (is_closest(&markers[addr_family(&peer)], &peer, host))
			risks->bgp_peer[addr_family(&peer)] = peer;
	}
	intern_free(&groups);
	text_free(&reply);
}

/* Blanks comments, strings and all that is in braces, such as a protocol's own router ID. */
static void keep_top_level(char *config)
{
	unsigned int depth = 0;

	for (char *at = config; *at; at++) {
		const char *closer = *at == '#'		   ? "\n" :
				     *at == '"'		   ? "\"" :
				     !strncmp(at, "/*", 2) ? "*/" :
							     NULL;

		if (closer) {
			char *end = strstr(at + strlen(closer), closer);
			size_t length = end ? (size_t)(end - at) + strlen(closer) : strlen(at);

			memset(at, ' ', length);
		}
		depth += *at == '{';
		depth -= *at == '}' && depth;
		if (depth || !(isalnum((unsigned char)*at) || *at == '_'))
			*at = ' ';
	}
}

/* What the file does not say may be in one that it includes, and is then taken on trust. */
static bool fixes_router_id(char *config)
{
	const char *last[2] = { "", "" };
	bool includes = false;
	char *rest;

	keep_top_level(config);
	for (char *word; (word = strtok_r(config, " ", &rest)); config = NULL) {
		if (!strcmp(last[0], "router") && !strcmp(last[1], "id"))
			return strcmp(word, "from") != 0;
		includes |= !strcmp(word, "include");
		last[0] = last[1];
		last[1] = word;
	}
	return includes;
}

/* BIRD does not tell how it came by its ID, but it does name its configuration file. */
static void ask_bird(struct marker_risks *risks, const struct source *source)
{
	struct text reply, config;
	struct error ignored;
	uint64_t loaded;
	char *found;

	if (!ask(source, NULL, "show status", &reply))
		return;
	found = strstr(reply.bytes, "Last re");
	loaded = found ? hash_bytes(found, strlen(found)) : 1;
	text_free(&reply);
	if (loaded == risks->bird_config || !ask(source, NULL, "configure check", &reply))
		return;
	risks->bird_config = loaded;
	found = strstr(reply.bytes, BIRD_PATH_INTRO);
	if (found)
		found[strcspn(found, "\n")] = '\0';
	/* A file that cannot be read is taken on trust too. */
	risks->id_is_fixed = !found || text_read_in_time(&config, found + strlen(BIRD_PATH_INTRO),
							 MAX_BIRD_CONFIG, &ignored);
	if (!risks->id_is_fixed) {
		risks->id_is_fixed = fixes_router_id(config.bytes);
		text_free(&config);
	}
	text_free(&reply);
}

void marker_risks_check(struct marker_risks *risks, const struct source *source,
			const struct addr markers[FAMILIES], const struct interfaces *host)
{
	bool bird = source->kind == SOURCE_BIRD;
	bool first_choice = is_outermost(&markers[IPV4], host, bird ? -1 : 1);

	if (first_choice)
		(bird ? ask_bird : ask_zebra)(risks, source);
	if (!bird)
		ask_bgpd(risks, source, markers, host);
	memset(risks->why, 0, sizeof(risks->why));
	risks->checked = true;
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (risks->bgp_peer[family].version)
			error_set(
				&risks->why[family], 0,
				"bgpd would use it to reach %s; give 'update-source' an address instead of 'lo'",
				addr_text(&risks->bgp_peer[family]).text);
	if (first_choice && !risks->id_is_fixed)
		error_set(&risks->why[IPV4], 0,
			  "it could become the router ID; set that by hand, with %s",
			  bird ? "'router id ADDRESS;' in bird.conf" :
				 "'ip router-id ADDRESS' in FRR");
}

/* IPv6 prefers even a deprecated address to a link-local one. */
const char *marker_source_risk(const struct addr *marker, const struct interfaces *host)
{
	vec_each(address, &host->addresses)
		if (is_other(address, marker) && !address->tentative)
			return NULL;
	return marker->version == 6 ?
		       "it would be this host's only IPv6 source address; give the loopback one" :
		       NULL;
}
