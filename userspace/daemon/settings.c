// SPDX-License-Identifier: BSD-2-Clause
/* Settings are parsed into a fresh object, so a bad file never touches the running ones. */
#include "settings.h"

#include <strings.h>
#include <unistd.h>

#define MAX_CONFIG_FILE (1U << 20)
#define MAX_TIME_MS 600000

#define SETTINGS(X)                                                                                                                         \
	X(TOPOLOGY, "topology", "FILE", "take the topology from this file")                                                                 \
	X(ROUTER, "router", "NAME", "which router of the file this is (default: by address)")                                               \
	X(DISCOVER, "discover", NULL,                                                                                                       \
	  "learn the topology from this host's veth-connected namespaces")                                                                  \
	X(IGP, "igp", "DAEMON", "learn the topology from frr-ospf, frr-isis or bird")                                                       \
	X(IGP_SOCKET, "igp-socket", "PATH", "FRR's run directory, or BIRD's control socket")                                                \
	X(KERNEL, "kernel", NULL, "protect the kernel's multipath routes, with no topology")                                                \
	X(BACKUP, "backup", "WHOSE",                                                                                                        \
	  "with --kernel: which packets may take a route of higher metric\nas their repair: local (default), all or no")                    \
	X(EXITS, "exits", "yes|no",                                                                                                         \
	  "with --igp: ask the routing daemon at which router each BGP\nroute leaves the network (default: yes)")                           \
	X(INSTANCE, "instance", "NAME",                                                                                                     \
	  "names the control socket and the pinned maps (default: default)")                                                                \
	X(KEEP, "keep", NULL, "leave the data path running on exit")                                                                        \
	X(REPAIR, "repair", "LIST",                                                                                                         \
	  "the repair methods: any of lfa, rlfa, mrt and tilfa, or none\n(default: all four)")                                              \
	X(SRLG, "srlg", "NAME,INTERFACE...",                                                                                                \
	  "a shared-risk group: these links may fail together; may be\nrepeated")                                                           \
	X(GADAG, "gadag", "METHOD",                                                                                                         \
	  "how the blue and red repair trees are built: lowpoint (default),\nspf or hybrid")                                                \
	X(ROOT, "root", "NAME", "build the trees from this router; the same on every router")                                               \
	X(MODE, "mode", "MODE",                                                                                                             \
	  "who forwards healthy packets: auto (default: XDP where the result\nis the kernel's), forward (XDP) or repair-only (the kernel)") \
	X(ACCESS, "access", "LIST", "more interfaces whose packets XDP forwards")                                                           \
	X(XDP, "xdp", "MODE", "how XDP is attached: auto (default), generic or off")                                                        \
	X(TC, "tc", "HOOK",                                                                                                                 \
	  "how the tc programs are attached: auto (default: tcx where the\nkernel has it) or clsact")                                       \
	X(PORT_PAUSE, "port-pause", "MS",                                                                                                   \
	  "after changing a port's XDP program, watch this long for a reset\nof the port (default: 500)")                                   \
	X(SPREAD, "spread", "WHEN",                                                                                                         \
	  "spread repaired packets over the CPUs: auto (default), on or off")                                                               \
	X(CARRIER, "carrier", "SOURCE",                                                                                                     \
	  "where a lost carrier is read: device (default) or netlink")                                                                      \
	X(MARK, "mark", "MARK", "how repaired packets are marked: ethertype (default) or mpls")                                             \
	X(ETHERTYPES, "ethertypes", "BLUE,RED",                                                                                             \
	  "the EtherTypes of marked frames (default: 0x88b5,0x88b6)")                                                                       \
	X(MPLS_LABELS, "mpls-labels", "BLUE,RED",                                                                                           \
	  "the labels for --mark mpls (default: 1048001,1048002)")                                                                          \
	X(PROTOCOL, "protocol", "NUMBER",                                                                                                   \
	  "the protocol number of swerve's kernel routes (default: 211)")                                                                   \
	X(HOLD_DOWN, "hold-down", "MS",                                                                                                     \
	  "wait this long before using a link that came back (default: 250)")                                                               \
	X(HOLD, "hold", "MS",                                                                                                               \
	  "keep a repair in use this long after the IGP's new route\n(default: 1500)")                                                      \
	X(SETTLE, "settle", "MS",                                                                                                           \
	  "keep the old repair trees this long after a failure\n(default: 4000)")                                                           \
	X(PRIORITY, "priority", "0-255",                                                                                                    \
	  "to become the root of the trees; the lowest wins (default: 128)")                                                                \
	X(MARKER, "marker", "LIST",                                                                                                         \
	  "the /24 and the /120 for the markers: loopback addresses that\ntell the other routers, through the IGP, that swerve runs here")  \
	X(MEMBERS, "members", "LIST", "IDs of the routers that run swerve, instead of markers")                                             \
	X(BFD, "bfd", "MS", "run BFD at this interval (default: off)")                                                                      \
	X(BFD_MULTIPLIER, "bfd-multiplier", "N",                                                                                            \
	  "BFD packets missed before a failure (default: 3)")                                                                               \
	X(BFD_INTERFACE, "bfd-interface", "NAME,MS[,N]",                                                                                    \
	  "another BFD interval and multiplier, or off, on one interface")                                                                  \
	X(BFD_CLOCK, "bfd-clock", "CLOCK",                                                                                                  \
	  "what paces the BFD packets: kernel (default) or daemon")                                                                         \
	X(METRICS, "metrics", "[ADDRESS:]PORT",                                                                                             \
	  "serve Prometheus metrics, on 127.0.0.1 unless an address is\ngiven (default: off)")

#define AS_ENUM(id, name, value, help) SET_##id,
#define AS_FLAG(id, name, value, help) { name, value, help },

enum setting {
	SETTINGS(AS_ENUM) SETTING_COUNT
};

const struct flag setting_flags[] = { SETTINGS(AS_FLAG){} };

/* A value, whole and as a list. */
struct value {
	const char *name, *text;
	char buffer[MAX_LINE + 1], *items[MAX_MEMBERS];
	uint32_t count;
	struct error *err;
};

#define bad_value(value, text, format, ...) \
	fail((value)->err, "bad %s '%.200s'; expected " format, (value)->name, text, ##__VA_ARGS__)

static int split(struct value *value, uint32_t least, uint32_t most)
{
	char *rest, *item;

	if (!FORMAT(value->buffer, "%s", value->text))
		return bad_value(value, value->text, "at most %u bytes", MAX_LINE);
	for (char *at = value->buffer; (item = strtok_r(at, ", ", &rest)) && value->count < most;
	     at = NULL)
		value->items[value->count++] = item;
	if (item || value->count < least)
		return bad_value(value, value->text, "%u to %u items, separated by commas", least,
				 most);
	return 0;
}

static int take_number(const struct value *value, const char *text, uint32_t min, uint32_t max,
		       uint32_t *number)
{
	return parse_number(text, min, max, number) ?
		       0 :
		       bad_value(value, text, "a whole number from %u to %u", min, max);
}

static int take_text(const struct value *value, const char *text, char *to, size_t size)
{
	return *text && format_text(to, size, "%s", text) ?
		       0 :
		       bad_value(value, text, "1 to %zu bytes", size - 1);
}

/* Returns the index of the word. */
static int take_choice(const struct value *value, const char *first, const char *second,
		       const char *third)
{
	const char *const words[] = { first, second, third };
	int choice = find_word(value->text, words, ARRAY_SIZE(words));

	if (choice >= 0)
		return choice;
	return third ? bad_value(value, value->text, "%s, %s or %s", first, second, third) :
		       bad_value(value, value->text, "%s or %s", first, second);
}

static int take_either(const struct value *value, const char *no, const char *yes, bool *choice)
{
	int index = take_choice(value, no, yes, NULL);

	*choice = index == 1;
	return MIN(index, 0);
}

static int take_switch(const struct value *value, bool *on)
{
	static const char *const words[] = { "no", "off", "false", "", "yes", "on", "true" };
	int index = find_word(value->text, words, ARRAY_SIZE(words));

	*on = index >= 3;
	return index < 0 ? bad_value(value, value->text, "yes or no") : 0;
}

static int take_pair(struct value *value, uint32_t min, uint32_t max, uint32_t *pair)
{
	if (split(value, COLOURS, COLOURS) ||
	    take_number(value, value->items[BLUE], min, max, &pair[BLUE]) ||
	    take_number(value, value->items[RED], min, max, &pair[RED]))
		return -1;
	return pair[BLUE] == pair[RED] ? bad_value(value, value->text, "two different numbers") : 0;
}

static int take_ethertypes(struct value *value, uint32_t *pair)
{
	static const uint16_t taken[] = { ETH_P_IP,    ETH_P_ARP,    ETH_P_IPV6,
					  ETH_P_8021Q, ETH_P_8021AD, ETH_P_MPLS_UC };

	if (take_pair(value, ETH_P_802_3_MIN, UINT16_MAX, pair))
		return -1;
	for (size_t i = 0; i < ARRAY_SIZE(taken); i++)
		if (pair[BLUE] == taken[i] || pair[RED] == taken[i])
			return bad_value(value, value->text,
					 "types that IP, ARP, VLANs and MPLS do not use");
	return 0;
}

static int take_access(struct value *value, struct settings *settings)
{
	if (split(value, 1, MAX_LISTED_INTERFACES - settings->access_count))
		return -1;
	for (uint32_t i = 0; i < value->count; i++)
		if (take_text(value, value->items[i], settings->access[settings->access_count++],
			      IF_NAMESIZE))
			return -1;
	return 0;
}

static int take_srlg(struct value *value, struct interface_risks *risks)
{
	if (split(value, 0, MAX_OWN_RISKS + 1))
		return -1;
	if (value->count < 2 || !text_is_printable(value->text))
		return bad_value(value, value->text,
				 "a group's name and its interfaces, such as duct1,eth0,eth1");
	if (value->count - 1 > MAX_OWN_RISKS - risks->count)
		return fail(value->err, "over the limit of %u interfaces in all srlg settings",
			    MAX_OWN_RISKS);
	for (uint32_t i = 1; i < value->count; i++) {
		struct interface_risk *risk = &risks->at[risks->count++];

		if (take_text(value, value->items[0], risk->name, sizeof(risk->name)) ||
		    take_text(value, value->items[i], risk->interface, sizeof(risk->interface)))
			return -1;
	}
	return 0;
}

static int take_markers(struct value *value, struct source *source)
{
	struct prefix block;

	if (split(value, 1, FAMILIES))
		return -1;
	for (uint32_t i = 0; i < value->count; i++) {
		if (!prefix_parse(value->items[i], &block) || !addr_is_routable(&block.addr) ||
		    block.length != addr_size(&block.addr) * 8 - 8)
			return bad_value(value, value->items[i], "a unicast IPv4 /24 or IPv6 /120");
		source->marker[addr_family(&block.addr)] = block;
	}
	return 0;
}

static int take_members(struct value *value, struct source *source)
{
	if (split(value, 1, MAX_MEMBERS - source->member_count))
		return -1;
	for (uint32_t i = 0; i < value->count; i++)
		if (!id_parse(value->items[i], &source->members[source->member_count++]))
			return bad_value(value, value->items[i], "a router ID such as 192.0.2.1");
	return 0;
}

static int take_interval(const struct value *value, const char *text, uint32_t *interval)
{
	*interval = 0;
	if (!strcasecmp(text, "off") || parse_number(text, 1, 60000, interval))
		return 0;
	return bad_value(value, text, "off, or whole milliseconds from 1 to 60000");
}

static int take_bfd_interface(struct value *value, struct settings *settings)
{
	struct bfd_timing *timing = &settings->bfd_on[settings->bfd_count];

	if (settings->bfd_count == MAX_LISTED_INTERFACES)
		return fail(value->err, "over the limit of %u bfd-interface settings",
			    MAX_LISTED_INTERFACES);
	settings->bfd_count++;
	if (split(value, 2, 3) ||
	    take_text(value, value->items[0], timing->interface, IF_NAMESIZE) ||
	    take_interval(value, value->items[1], &timing->interval_ms))
		return -1;
	return value->count == 3 ?
		       take_number(value, value->items[2], 1, 255, &timing->multiplier) :
		       0;
}

static int take_metrics(const struct value *value, struct settings *settings)
{
	const char *colon = strrchr(value->text, ':');
	int bracket = *value->text == '[';
	char host[64] = "127.0.0.1";

	settings->metrics_port = 0;
	if (colon)
		FORMAT(host, "%.*s", MAX((int)(colon - value->text) - 2 * bracket, 0),
		       value->text + bracket);
	if (!strcasecmp(value->text, "off") ||
	    (addr_parse(host, &settings->metrics_address) &&
	     parse_number(colon ? colon + 1 : value->text, 1, UINT16_MAX, &settings->metrics_port)))
		return 0;
	return bad_value(value, value->text, "off, a port, 192.0.2.1:PORT or [2001:db8::1]:PORT");
}

static int choose_source(struct source *source, enum source_kind kind, struct error *err)
{
	if (source->kind && source->kind != kind)
		return fail(
			err,
			"two sources, %s and %s; give one of topology, discover, igp and kernel",
			source_names[source->kind], source_names[kind]);
	source->kind = kind;
	return 0;
}

static int apply_to_source(struct source *source, enum setting setting, struct value *value)
{
	bool on;
	int igp;

	switch (setting) {
	case SET_TOPOLOGY:
		return take_text(value, value->text, source->path, sizeof(source->path)) ?
			       -1 :
			       choose_source(source, SOURCE_FILE, value->err);
	case SET_ROUTER:
		return take_text(value, value->text, source->router, sizeof(source->router));
	case SET_DISCOVER:
	case SET_KERNEL:
		return take_switch(value, &on) ? -1 :
		       on		       ? choose_source(source,
					       setting == SET_KERNEL ? SOURCE_KERNEL : SOURCE_DISCOVER,
							       value->err) :
						 0;
	case SET_IGP:
		igp = take_choice(value, "frr-ospf", "frr-isis", "bird");
		return igp < 0 ? -1 : choose_source(source, SOURCE_FRR_OSPF + igp, value->err);
	case SET_IGP_SOCKET:
		return take_text(value, value->text, source->socket, sizeof(source->socket));
	case SET_MARKER:
		return take_markers(value, source);
	default:
		return take_members(value, source);
	}
}

static int apply(struct settings *s, enum setting setting, const char *text, struct error *err)
{
	struct value value = { .name = setting_flags[setting].name, .text = text, .err = err };
	int choice;

	switch (setting) {
	case SET_INSTANCE:
		return check_instance_name(text, err) ?
			       -1 :
			       take_text(&value, text, s->instance, sizeof(s->instance));
	case SET_KEEP:
		return take_switch(&value, &s->keep);
	case SET_EXITS:
		return take_switch(&value, &s->exits);
	case SET_BACKUP:
		choice = take_choice(&value, "local", "all", "no");
		s->backups = MAX(choice, 0);
		return MIN(choice, 0);
	case SET_REPAIR:
		return parse_methods(text, &s->methods, err);
	case SET_SRLG:
		return take_srlg(&value, &s->risks);
	case SET_GADAG:
		return parse_gadag_method(text, &s->gadag, err);
	case SET_ROOT:
		return take_text(&value, text, s->root, sizeof(s->root));
	case SET_MODE:
		choice = take_choice(&value, mode_names[MODE_AUTO], mode_names[MODE_FORWARD],
				     mode_names[MODE_REPAIR_ONLY]);
		s->mode = MAX(choice, 0);
		return MIN(choice, 0);
	case SET_ACCESS:
		return take_access(&value, s);
	case SET_XDP:
		choice = take_choice(&value, "auto", "generic", "off");
		s->xdp = MAX(choice, 0);
		return MIN(choice, 0);
	case SET_TC:
		return take_either(&value, "auto", "clsact", &s->clsact);
	case SET_PORT_PAUSE:
		return take_number(&value, text, 0, MAX_TIME_MS, &s->port_pause_ms);
	case SET_SPREAD:
		choice = take_choice(&value, "auto", "on", "off");
		s->spread = MAX(choice, 0);
		return MIN(choice, 0);
	case SET_CARRIER:
		return take_either(&value, "device", "netlink", &s->netlink_carrier);
	case SET_MARK:
		choice = take_choice(&value, "ethertype", "mpls", NULL);
		s->mark = MAX(choice, 0);
		return MIN(choice, 0);
	case SET_ETHERTYPES:
		return take_ethertypes(&value, s->ethertype);
	case SET_MPLS_LABELS:
		return take_pair(&value, 16, (1 << 20) - 1, s->mpls_label);
	case SET_PROTOCOL: /* above those of <linux/rtnetlink.h>: we delete by this number */
		return take_number(&value, text, 200, 255, &s->protocol);
	case SET_HOLD_DOWN:
		return take_number(&value, text, 0, MAX_TIME_MS, &s->hold_down_ms);
	case SET_HOLD:
		return take_number(&value, text, 0, MAX_TIME_MS, &s->hold_ms);
	case SET_SETTLE:
		return take_number(&value, text, 0, MAX_TIME_MS, &s->settle_ms);
	case SET_PRIORITY:
		return take_number(&value, text, 0, 255, &s->priority);
	case SET_BFD:
		return take_interval(&value, text, &s->bfd.interval_ms);
	case SET_BFD_MULTIPLIER:
		return take_number(&value, text, 1, 255, &s->bfd.multiplier);
	case SET_BFD_INTERFACE:
		return take_bfd_interface(&value, s);
	case SET_BFD_CLOCK:
		return take_either(&value, "kernel", "daemon", &s->bfd_daemon_clock);
	case SET_METRICS:
		return take_metrics(&value, s);
	default:
		return apply_to_source(&s->source, setting, &value);
	}
}

static int find_setting(const char *name)
{
	for (int setting = 0; setting < SETTING_COUNT; setting++)
		if (!strcasecmp(name, setting_flags[setting].name))
			return setting;
	return -1;
}

/* "name value", "name = value" and "--name=value" are all the same. */
static int apply_line(struct settings *settings, const struct words *words, struct error *err)
{
	char line[MAX_LINE + 1] = "", *name, *value;
	size_t length;
	int setting;

	for (uint32_t i = 0; i < words->count; i++)
		format_text(line + strlen(line), sizeof(line) - strlen(line), "%s%s", i ? " " : "",
			    words->at[i]);
	name = line + strspn(line, "-");
	length = strcspn(name, " =:");
	value = name + length + strspn(name + length, " =:");
	name[length] = '\0';
	length = strlen(value);
	if (length >= 2 && *value == '"' && value[length - 1] == '"') {
		value[length - 1] = '\0';
		value++;
	}
	setting = find_setting(name);
	if (setting < 0)
		return fail(
			err,
			"unknown setting '%.60s'; expected the name of a flag of 'swerve run', such as topology or igp",
			name);
	return apply(settings, setting, value, err);
}

int settings_parse(struct settings *settings, struct text *text, struct error *err)
{
	struct words words;
	int more;

	if (text_decode(text, err))
		return -1;
	while ((more = text_words(text, &words, err)) > 0)
		if (apply_line(settings, &words, err))
			return fail_line(err, text);
	return more;
}

void settings_default(struct settings *settings)
{
	*settings = (struct settings){
		.instance = "default",
		.methods = METHOD_ALL,
		.exits = true,
		.priority = DEFAULT_PRIORITY,
		.protocol = 211,
		.hold_down_ms = 250,
		.hold_ms = 1500,
		.settle_ms = 4000,
		.port_pause_ms = DEFAULT_PORT_PAUSE_MS,
		.ethertype = { 0x88b5, 0x88b6 },
		.mpls_label = { 1048001, 1048002 },
		.bfd.multiplier = 3,
	};
	/* The first was 6to4's anycast block, and nothing has used it since RFC 7526. */
	prefix_parse("192.88.99.0/24", &settings->source.marker[IPV4]);
	prefix_parse("fd73:7765:7276::/120", &settings->source.marker[IPV6]);
}

static int load_file(struct settings *settings, const struct given *flags, uint32_t count,
		     struct error *err)
{
	const struct given *given = NULL;
	struct text text;
	int result;

	for (uint32_t i = 0; i < count; i++)
		if (!strcmp(flags[i].name, "config"))
			given = &flags[i];
	if (!given && access(DEFAULT_CONFIG, F_OK))
		return 0;
	if (text_read_in_time(&text, given ? given->value : DEFAULT_CONFIG, MAX_CONFIG_FILE, err))
		return -1;
	result = settings_parse(settings, &text, err);
	text_free(&text);
	return result;
}

void settings_salvage(struct settings *settings)
{
	struct error ignored;
	struct words words;
	struct text text;
	int more;

	settings_default(settings);
	if (text_read_in_time(&text, DEFAULT_CONFIG, MAX_CONFIG_FILE, &ignored))
		return;
	if (!text_decode(&text, &ignored))
		while ((more = text_words(&text, &words, &ignored)))
			if (more > 0)
				apply_line(settings, &words, &ignored);
	text_free(&text);
}

int settings_load(struct settings *settings, const struct given *flags, uint32_t count,
		  struct error *err)
{
	enum source_kind in_file;

	settings_default(settings);
	if (load_file(settings, flags, count, err))
		return -1;
	in_file = settings->source.kind;
	settings->source.kind = SOURCE_NONE;
	for (uint32_t i = 0; i < count; i++) {
		int setting = find_setting(flags[i].name);

		if (setting >= 0 && apply(settings, setting, flags[i].value, err))
			return BAD_FLAG;
	}
	if (!settings->source.kind)
		settings->source.kind = in_file;
	if (settings->hold_ms > settings->settle_ms)
		return fail(
			err,
			"hold is %u ms and settle only %u; the trees must outlast the repairs, so raise settle",
			settings->hold_ms, settings->settle_ms);
	return 0;
}
