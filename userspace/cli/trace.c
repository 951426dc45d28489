// SPDX-License-Identifier: BSD-2-Clause
/* Traceroute along a tree or a repair. The probes are echo requests, handed to the data path. */
#include <errno.h>
#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/ip_icmp.h>
#include <poll.h>
#include <strings.h>
#include <unistd.h>

#include "cli.h"
#include "dataplane/frame.h"
#include "hooks.h"

#define MAX_HOPS 64
#define MAX_SILENT_HOPS 4
#define WAIT_MS 500

struct trace {
	const struct args *args;
	const json_t *links; /* as `show links` has them */
	struct map_settings settings;
	enum map_colour colour;
	bool repair;
	uint8_t hop; /* the primary one whose repair is followed */
	struct addr source, target;
	int out, in;
};

/* Echo has the same form in both families. */
struct echo {
	uint8_t type, code;
	uint16_t checksum, id, sequence;
};

static int inject(const struct trace *t, const void *packet, size_t size)
{
	uint8_t mac[] = REHEARSAL_MAC;

	mac[sizeof(mac) - 1] = t->hop;
	return frame_send(
		t->out, &t->settings,
		(struct frame_address){ t->settings.stack_ifindex, t->repair ? mac : NULL },
		(struct mark){ .colour = t->colour }, packet, size);
}

static int send_probe(const struct trace *t, uint8_t ttl)
{
	struct echo echo = { t->target.version == 4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST, 0, 0,
			     htons(getpid()), htons(ttl) };
	struct {
		struct ip ip;
		struct echo echo;
	} v4 = { { .ip_v = 4,
		   .ip_hl = 5,
		   .ip_len = htons(sizeof(v4)),
		   .ip_ttl = ttl,
		   .ip_p = IPPROTO_ICMP },
		 echo };
	struct {
		struct ip6_hdr ip;
		struct echo echo;
	} v6 = { .echo = echo };

	if (t->target.version == 4) {
		memcpy(&v4.ip.ip_src, t->source.bytes, 4);
		memcpy(&v4.ip.ip_dst, t->target.bytes, 4);
		v4.ip.ip_sum = internet_checksum(&v4.ip, sizeof(v4.ip));
		v4.echo.checksum = internet_checksum(&v4.echo, sizeof(echo));
		return inject(t, &v4, sizeof(v4));
	}
	/* For a moment the header is the pseudo-header: addresses, length and protocol. */
	memcpy(&v6.ip.ip6_src, t->source.bytes, 16);
	memcpy(&v6.ip.ip6_dst, t->target.bytes, 16);
	v6.ip.ip6_plen = htons(sizeof(echo));
	v6.ip.ip6_hlim = IPPROTO_ICMPV6;
	v6.echo.checksum = internet_checksum(&v6, sizeof(v6));
	v6.ip.ip6_vfc = 6 << 4;
	v6.ip.ip6_nxt = IPPROTO_ICMPV6;
	v6.ip.ip6_hlim = ttl;
	return inject(t, &v6, sizeof(v6));
}

enum answer {
	UNRELATED,
	EXPIRED,
	ARRIVED,
	REFUSED
};

static enum answer read_answer(const struct trace *t, uint8_t ttl, struct addr *from)
{
	bool v4 = t->target.version == 4, reply;
	struct sockaddr_in6 sender = {};
	socklen_t length = sizeof(sender);
	uint8_t bytes[256] = {}, *icmp;
	struct echo echo;

	if (recvfrom(t->in, bytes, sizeof(bytes), 0, (struct sockaddr *)&sender, &length) < 0)
		return UNRELATED;
	*from = v4 ? addr_from_bytes(bytes + offsetof(struct ip, ip_src), 4) :
		     addr_from_bytes(&sender.sin6_addr, 16);
	icmp = bytes + (v4 ? (bytes[0] & 15) * 4 : 0);
	reply = *icmp == (v4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY);
	memcpy(&echo,
	       reply ? icmp :
		       icmp + sizeof(echo) + (v4 ? sizeof(struct ip) : sizeof(struct ip6_hdr)),
	       sizeof(echo));
	if (echo.id != htons(getpid()) || echo.sequence != htons(ttl))
		return UNRELATED;
	return reply							? ARRIVED :
	       *icmp == (v4 ? ICMP_TIME_EXCEEDED : ICMP6_TIME_EXCEEDED) ? EXPIRED :
									  REFUSED;
}

/*
 * Beside an IGP a router answers from a link's address. Only a neighbour's is known, so any other
 * goes by the destination that covers it.
 */
static const char *name_of(const struct trace *t, const struct addr *address, const json_t *route)
{
	const json_t *link;
	size_t i;

	json_array_foreach(t->links, i, link)
		if (!strcmp(json_text_at(link, address->version == 4 ? "ipv4" : "ipv6"),
			    addr_text(address).text))
			return json_text_at(link, "neighbour");
	return json_text_at(json_array_get(json_at(route, "routes"), 0), "destination");
}

static json_t *probe_hop(const struct trace *t, uint8_t ttl, enum answer *answer)
{
	struct request request = { .command = "show", .what = "routes" };
	uint64_t start = now_ns(), took = 0;
	json_t *hop, *route = NULL;

	*answer = send_probe(t, ttl) ? REFUSED : UNRELATED;
	while (!*answer && took < WAIT_MS * NS_PER_MS) {
		if (poll(&(struct pollfd){ t->in, POLLIN, 0 }, 1,
			 (int)(WAIT_MS - took / NS_PER_MS)) > 0)
			*answer = read_answer(t, ttl, &request.address);
		took = now_ns() - start;
	}
	if (!*answer || !request.address.version)
		return json_pack("{si}", "hop", ttl);
	ask(t->args, &request, &route);
	hop = json_pack("{si ss ss sf}", "hop", ttl, "address", addr_text(&request.address).text,
			"name", name_of(t, &request.address, route), "ms",
			(double)took / NS_PER_MS);
	json_decref(route);
	return hop;
}

static int follow(const struct trace *t, const char *colour)
{
	static const struct column columns[] = {
		{ "HOP", "hop" }, { "ADDRESS", "address" }, { "NAME", "name" }, { "MS", "ms" }, {}
	};
	enum answer answer = UNRELATED;
	json_t *hops = json_array(), *result;

	for (uint32_t ttl = 1, silent = 0;
	     ttl <= MAX_HOPS && silent < MAX_SILENT_HOPS && answer <= EXPIRED; ttl++) {
		json_array_append_new(hops, probe_hop(t, ttl, &answer));
		silent = answer ? 0 : silent + 1;
	}
	result = json_pack("{ss ss sb so}", "address", addr_text(&t->target).text, "colour", colour,
			   "arrived", answer == ARRIVED, "hops", hops);
	if (arg(t->args, "json"))
		print_json(result);
	else
		print_table(hops, columns, SIZE_MAX);
	json_decref(result);
	if (answer != ARRIVED)
		say("the %s path to %s does not arrive", colour, addr_text(&t->target).text);
	return answer == ARRIVED ? EXIT_OK : EXIT_FAILED;
}

static int choose_hop(struct trace *t, const json_t *route, struct error *err)
{
	const char *via = arg(t->args, "via");
	const json_t *hop;
	size_t i;

	json_array_foreach(json_at(route, "primary"), i, hop) {
		if (via && strcasecmp(via, json_text_at(hop, "via")) != 0)
			continue;
		t->hop = i;
		if (!strcmp(json_text_at(hop, "repair.kind"), kind_names[KIND_NONE]))
			return fail(err,
				    "the hop to %s has no repair; 'swerve show coverage' says why",
				    json_text_at(hop, "via"));
		return 0;
	}
	return fail(err, "'%s' is no primary hop to %s; 'swerve show routes %s' lists them", via,
		    addr_text(&t->target).text, addr_text(&t->target).text);
}

static int prepare(struct trace *t, const json_t *summary, const json_t *explained,
		   const char *colour, struct error *err)
{
	const json_t *route = json_array_get(json_at(explained, "routes"), 0);

	if (!strcmp(json_text_at(summary, "source"), "kernel"))
		return fail(err, "a trace needs a topology; 'swerve show routes %s' has the repair",
			    addr_text(&t->target).text);
	if (!json_array_size(json_at(route, t->repair ? "primary" : colour)))
		return fail(err, "there is no %s path to %s; 'swerve show routes %s' says why",
			    colour, addr_text(&t->target).text, addr_text(&t->target).text);
	if (t->repair && choose_hop(t, route, err))
		return -1;
	if (!addr_parse(
		    json_text_at(summary, t->target.version == 4 ? "source_ipv4" : "source_ipv6"),
		    &t->source))
		return fail(
			err,
			"this router has no IPv%u address that the others can reach; put one on the loopback",
			t->target.version);
	t->links = json_at(summary, "links");
	t->settings.mark =
		strcmp(json_text_at(summary, "mark"), "mpls") ? SW_MARK_ETHERTYPE : SW_MARK_MPLS;
	for (enum colour i = BLUE; i < COLOURS; i++) {
		t->settings.ethertype[i] =
			json_integer_value(json_array_get(json_at(summary, "ethertypes"), i));
		t->settings.mpls_label[i] =
			json_integer_value(json_array_get(json_at(summary, "mpls_labels"), i));
	}
	t->settings.stack_ifindex = if_nametoindex(STACK_DEVICE);
	if (!t->settings.stack_ifindex ||
	    json_count(summary, "namespace") != (json_int_t)namespace_cookie())
		return fail(err, "the daemon runs in another network namespace; run trace there");
	t->out = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	t->in = socket(addr_af(&t->target), SOCK_RAW | SOCK_CLOEXEC,
		       t->target.version == 4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);
	return t->out < 0 || t->in < 0 ? fail_errno(err, errno, "cannot open raw sockets") : 0;
}

static int run(const struct args *args)
{
	enum {
		REPAIR = SW_RED + 1
	};
	static const char *const paths[] = { [SW_UNCOLOURED] = "primary",
					     [SW_BLUE] = "blue",
					     [SW_RED] = "red",
					     [REPAIR] = "repair" };
	int colour = arg(args, "colour") ?
			     find_word(arg(args, "colour"), paths, ARRAY_SIZE(paths)) :
			     SW_UNCOLOURED,
	    code;
	struct request request = { .command = "show", .what = "routes" };
	json_t *summary = NULL, *explained = NULL;
	struct trace t = { .args = args };
	struct error err;

	if (colour < 0)
		return bad_usage(args, &err,
				 "bad --colour '%s'; expected repair, blue, red or primary",
				 arg(args, "colour"));
	if (!addr_parse(args->words[0], &t.target))
		return bad_usage(args, &err, "bad address '%s'; expected an IPv4 or IPv6 address",
				 args->words[0]);
	if (arg(args, "via") && colour != REPAIR)
		return bad_usage(args, &err, "--via goes with --colour repair");
	t.repair = colour == REPAIR;
	t.colour = t.repair ? SW_UNCOLOURED : colour;
	request.address = t.target;
	code = ask(args, &(struct request){ .command = "show" }, &summary);
	if (!code)
		code = ask(args, &request, &explained);
	if (!code)
		code = prepare(&t, summary, explained, paths[colour], &err) ?
			       failure(&err) :
			       follow(&t, paths[colour]);
	json_decref(summary);
	json_decref(explained);
	return code;
}

static const struct flag flags[] = {
	{ "colour", "PATH",
	  "the path to follow: repair, the blue or the red tree, or\nprimary (default)" },
	{ "via", "NEIGHBOUR", "the primary hop whose repair is followed (default: the first)" },
	{},
};

const struct command trace_command = {
	.name = "trace",
	.usage = "ADDRESS [--colour repair|blue|red] [OPTION]...",
	.summary = "Send real probes along a repair or a tree, to test it before it is needed",
	.examples = "  swerve trace 192.0.2.7 --colour repair\n"
		    "  swerve trace 192.0.2.7 --colour red\n",
	.flags = { flags, instance_flag, json_flag },
	.min_words = 1,
	.max_words = 1,
	.run = run,
};
