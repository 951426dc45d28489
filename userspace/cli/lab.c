// SPDX-License-Identifier: BSD-2-Clause
#include <errno.h>

#include <unistd.h>

#include "cli.h"
#include "lab.h"

static const char *lab_name(const struct args *args)
{
	return arg(args, "name") ? arg(args, "name") : "lab";
}

static void print_lab(const struct args *args, const struct lab *lab)
{
	static const struct column columns[] = { { "ROUTER", "router" },
						 { "ID", "id" },
						 { "NAMESPACE AND INSTANCE", "namespace" },
						 {} };
	json_t *routers = json_array(), *all;

	for (uint32_t node = 0; node < lab->topo.nodes.count; node++)
		if (!lab->topo.nodes.at[node].lan)
			json_array_append_new(
				routers,
				json_pack("{ss ss ss}", "router", node_name(&lab->topo, node), "id",
					  id_text(lab->topo.nodes.at[node].id).text, "namespace",
					  lab_place(lab, node_name(&lab->topo, node)).text));
	all = json_pack("{ss ss so}", "name", lab->name, "directory", lab->directory, "routers",
			routers);
	if (arg(args, "json"))
		print_json(all);
	else
		print_table(routers, columns, SIZE_MAX);
	say("lab '%s' is up; its topology and logs are in %s", lab->name, lab->directory);
	json_decref(all);
}

/* By default, the last router. */
static int choose_exits(const struct args *args, const struct topology *topo, bool *exits,
			struct error *err)
{
	if (arg(args, "exits"))
		return arg_routers(args, "exits", topo, exits, err);
	for (uint32_t node = topo->nodes.count; node--;)
		if (!topo->nodes.at[node].lan) {
			exits[node] = true;
			break;
		}
	return 0;
}

static int up(const struct args *args, const struct lab *unused)
{
	bool hosts[MAX_LAB_NODES] = {}, exits[MAX_LAB_NODES] = {};
	struct lab_options options;
	int code = arg_lab_options(args, &options);
	struct topology topo;
	struct error err;
	struct lab lab;

	if (!code)
		code = read_network(args, args->words[1], &topo);
	if (code)
		return code;
	options.hosts = hosts;
	options.exits = exits;
	lab_catch_signals();
	code = check_lab_size(&topo, &err) || arg_routers(args, "hosts", &topo, hosts, &err) ||
	       choose_exits(args, &topo, exits, &err) || arg_server(args, &topo, &options, &err) ||
	       lab_up(&lab, lab_name(args), &topo, &options, &err);
	topology_free(&topo);
	if (code)
		return failure(&err);
	print_lab(args, &lab);
	lab_close(&lab);
	return EXIT_OK;
}

static int down(const struct args *args, const struct lab *unused)
{
	struct error err;

	lab_catch_signals();
	return lab_down(lab_name(args), &err) ? failure(&err) : EXIT_OK;
}

/* Of parallel links, `cut` takes the first and `mend` all, unless --link names one. */
static int change(const struct args *args, const struct lab *lab, enum cut cut, struct error *err)
{
	uint32_t only = NONE, changed = 0;
	int a, b;

	for (uint32_t node = 0; args->word_count == 1 && node < lab->topo.nodes.count; node++)
		if (lab_set_node(lab, node, MEND, err))
			return -1;
	if (args->word_count == 1)
		return 0;
	a = topology_lookup(&lab->topo, args->words[1], err);
	if (a < 0 || args->word_count == 2)
		return a < 0 ? -1 : lab_set_node(lab, a, cut, err);
	b = topology_lookup(&lab->topo, args->words[2], err);
	if (b < 0 ||
	    (arg(args, "link") && !parse_number(arg(args, "link"), 0, MAX_LAB_LINKS, &only) &&
	     fail(err, "bad --link; expected a link's number")))
		return -1;
	arc_each(arc, &lab->topo, a)
		if (arc->to == (uint32_t)b && (only == NONE || arc->link == only) &&
		    (!changed++ || cut == MEND) && lab_set_link(lab, arc->link, a, cut, err))
			return -1;
	return changed ? 0 :
			 fail(err, "there is no such link between '%s' and '%s'", args->words[1],
			      args->words[2]);
}

static int cut(const struct args *args, const struct lab *lab)
{
	struct error err;

	return change(args, lab, arg(args, "silent") ? CUT_SILENTLY : CUT, &err) ? failure(&err) :
										   EXIT_OK;
}

static int mend(const struct args *args, const struct lab *lab)
{
	struct error err;

	return change(args, lab, MEND, &err) ? failure(&err) : EXIT_OK;
}

static int execute(const struct args *args, const struct lab *lab)
{
	char *const *argv = args->rest;
	struct error err;

	if (!args->rest_count)
		return bad_usage(args, &err, "a command must follow the router");
	if (lab_enter(lab, args->words[1], &err))
		return failure(&err);
	setenv(INSTANCE_VARIABLE, lab_place(lab, args->words[1]).text, true);
	execvp(argv[0], argv);
	error_set(&err, errno, "cannot run %s", argv[0]);
	return failure(&err);
}

static void print_stream(const struct args *args, const struct stream *s)
{
	json_t *ttls = json_object(), *all;

	for (unsigned int ttl = 0; ttl < ARRAY_SIZE(s->by_ttl); ttl++) {
		char key[4];

		if (s->by_ttl[ttl] && FORMAT(key, "%u", ttl))
			json_object_set_new(ttls, key, json_integer(s->by_ttl[ttl]));
	}
	all = json_pack("{si si si sf si si si si sf sf so}", "sent", s->sent, "received",
			s->received, "lost", s->sent - s->received, "lost_ms", stream_lost_ms(s),
			"longest_gap", s->longest_gap, "lost_until", s->lost_until, "duplicates",
			s->duplicates, "reordered", s->reordered, "longest_outage_ms",
			(double)s->longest_outage_ns / NS_PER_MS, "longest_stall_ms",
			(double)s->longest_stall_ns / NS_PER_MS, "by_ttl", ttls);
	if (arg(args, "json"))
		print_json(all);
	else
		printf("lost %u of %u packets (%.2f ms of traffic); %u duplicated, %u reordered\n",
		       s->sent - s->received, s->sent, stream_lost_ms(s), s->duplicates,
		       s->reordered);
	json_decref(all);
}

static volatile sig_atomic_t progress_wanted;

static void want_progress(int number)
{
	progress_wanted = true;
}

/* On SIGUSR1, as dd does. */
static void print_progress(const struct stream *s)
{
	if (!progress_wanted)
		return;
	progress_wanted = false;
	fprintf(stderr, "%u sent, %u received\n", s->sent, s->received);
}

static int stream(const struct args *args, const struct lab *lab)
{
	struct stream s = { .from = args->words[1],
			    .to = args->words[2],
			    .rate = 50000,
			    .flows = 1,
			    .size = 100,
			    .on_packet = print_progress,
			    .may_fragment = arg(args, "may-fragment") };
	struct lab_options options = {};
	uint32_t seconds = 5;
	struct error err;

	if (arg_lab_options(args, &options) || arg_number(args, "rate", 1, 1000000, &s.rate) ||
	    arg_number(args, "seconds", 1, 3600, &seconds) ||
	    arg_number(args, "size", 56, 65000, &s.size) ||
	    arg_number(args, "flows", 1, MAX_STREAM_FLOWS, &s.flows) ||
	    arg_number(args, "spread", 1, MAX_STREAM_FLOWS, &s.spread))
		return EXIT_USAGE;
	if (s.spread && arg(args, "address"))
		return bad_usage(args, &err, "--spread does not go with --address");
	s.flows = MAX(s.flows, s.spread);
	if (arg(args, "address") && !addr_parse(arg(args, "address"), &s.address))
		return bad_usage(args, &err, "bad --address '%s'; expected an IPv4 or IPv6 address",
				 arg(args, "address"));
	if ((uint64_t)s.rate * seconds > MAX_STREAM_PACKETS)
		return bad_usage(args, &err, "over the limit of %u packets in a stream",
				 MAX_STREAM_PACKETS);
	s.packets = s.rate * seconds;
	s.family = s.address.version ? addr_family(&s.address) : options.family[IPV4] ? IPV4 : IPV6;
	lab_catch_signals();
	signal(SIGUSR1, want_progress);
	if (lab_stream(lab, &s, &err))
		return failure(&err);
	print_stream(args, &s);
	return EXIT_OK;
}

static int run(const struct args *args)
{
	static const struct {
		const char *name;
		int least, most;
		bool opens;
		int (*run)(const struct args *args, const struct lab *lab);
	} actions[] = {
		{ "up", 1, 1, false, up },	 { "down", 0, 0, false, down },
		{ "cut", 1, 2, true, cut },	 { "mend", 0, 2, true, mend },
		{ "exec", 1, 1, true, execute }, { "stream", 2, 2, true, stream },
	};
	struct lab lab = { .home = -1 };
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(actions); i++) {
		int code;

		if (strcmp(args->words[0], actions[i].name) != 0)
			continue;
		if (args->word_count - 1 < actions[i].least ||
		    args->word_count - 1 > actions[i].most)
			return bad_usage(args, &err, "wrong number of arguments for 'lab %s'",
					 actions[i].name);
		if (actions[i].opens && lab_open(&lab, lab_name(args), &err))
			return failure(&err);
		code = actions[i].run(args, &lab);
		lab_close(&lab);
		return code;
	}
	return bad_usage(args, &err,
			 "unknown action '%s'; expected up, down, cut, mend, exec or stream",
			 args->words[0]);
}

static const struct flag flags[] = {
	{ "name", "NAME", "the lab's name (default: lab)" },
	{ "hosts", "LIST", "up: routers that get an end host, ROUTER-host" },
	{ "exits", "LIST", "up: routers that announce --bgp's prefixes (default: the last)" },
	{ "no-daemons", NULL, "up: do not start swerve" },
	{ "link", "NUMBER", "cut, mend: which of several parallel links" },
	{ "silent", NULL, "cut: keep the carrier up" },
	{ "rate", "N", "stream: packets a second (default: 50000)" },
	{ "seconds", "N", "stream: how long, unless interrupted (default: 5)" },
	{ "size", "BYTES", "stream: the size of each IP packet (default: 100)" },
	{ "flows", "N", "stream: how many source ports to use (default: 1)" },
	{ "spread", "N", "stream: send to that many of --bgp's prefixes; TO is 'outside'" },
	{ "address", "ADDRESS", "stream: send to this address of the receiver" },
	{ "may-fragment", NULL, "stream: clear IPv4's don't-fragment bit" },
	{},
};

const struct command lab_command = {
	.name = "lab",
	.usage = "up FILE [-- DAEMON-FLAG...] | down | cut A [B] | mend [A [B]] |\n"
		 "                  exec PLACE [--] COMMAND... | stream FROM TO  [OPTION]...",
	.summary = "Build a topology file as network namespaces on this host, and test it",
	.examples = "  swerve lab up net.topo --hosts r1,r3\n"
		    "  swerve lab stream r1-host r3-host &\n"
		    "  swerve lab cut r1 r2          # the link; with one name, the router\n"
		    "  swerve lab exec r1 swerve show\n"
		    "  swerve lab down\n"
		    "  swerve lab up net.topo --igp bird --bgp 100000 --exits r3,r4\n"
		    "  swerve lab stream r1 outside --spread 64\n"
		    "  swerve lab up rack.topo --name rack --kernel frr\n",
	.flags = { flags, lab_network_flags, file_flags, json_flag },
	.min_words = 1,
	.max_words = 3,
	.takes_rest = true,
	.run = run,
};
