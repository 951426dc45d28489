// SPDX-License-Identifier: BSD-2-Clause
#include "changes.h"

#include "../unit/support.h"
#include "host.h"

#define FLAG_LOWER_UP 0x10000
#define OBJECTS 8

FILE *ip_open(void)
{
	FILE *ip = popen("ip -force -batch - 2>/dev/null", "w");

	assert_non_null(ip);
	return ip;
}

void ip(const char *commands)
{
	FILE *out = ip_open();

	fputs(commands, out);
	assert_int_equal(pclose(out), 0);
}

void add_link(FILE *out, uint32_t n)
{
	fprintf(out, "link add a%u type veth peer name b%u\nlink set b%u addrgenmode none up\n", n,
		n, n);
	fprintf(out, "link set a%u addrgenmode none up\naddress add 10.%u.0.1/24 dev a%u\n", n, n,
		n);
	fprintf(out, "address add fd00:%u::1/64 dev a%u nodad\n", n, n);
}

static int note_unsettled(const struct nlmsghdr *message, void *unsettled)
{
	const struct ifinfomsg *link = nlmsg_data(message);

	*(bool *)unsettled |=
		link->ifi_index != LOOPBACK_INDEX &&
		!(link->ifi_flags & IFF_RUNNING) != !(link->ifi_flags & FLAG_LOWER_UP);
	return 0;
}

/* Then the two flags agree. */
void wait_for_link_events(void)
{
	uint64_t deadline = now_ns() + 30 * NS_PER_S;
	struct netlink nl;
	struct error err;

	assert_ok(netlink_open(&nl, NETLINK_ROUTE, &err), err);
	for (bool unsettled = true; unsettled;) {
		assert_true(now_ns() < deadline);
		unsettled = false;
		netlink_ask(&nl,
			    netlink_message(RTM_GETLINK, NLM_F_DUMP, &(struct ifinfomsg){},
					    sizeof(struct ifinfomsg)),
			    note_unsettled, &unsettled);
	}
	netlink_close(&nl);
}

static void write_hop(FILE *out, uint64_t *seed, bool ipv6)
{
	uint32_t link = 1 + draw(seed, LINKS), host = 2 + draw(seed, 2);

	if (ipv6)
		fprintf(out, " via fe80::%u dev a%u", host, link);
	else if (draw(seed, 5))
		fprintf(out, " via 10.%u.0.%u dev a%u", link, host, link);
	else
		fprintf(out, " via inet6 fe80::%u dev a%u", host, link);
}

static void write_route(FILE *out, uint64_t *seed, bool ipv6)
{
	static const char *const verbs[] = { "add", "append", "prepend", "replace", "del", "del" };
	uint32_t verb = draw(seed, ARRAY_SIZE(verbs)), form = draw(seed, 12);

	/* The kernel's dump leaves out an IPv6 route that lies between the hops of another. */
	if (ipv6 && (verb == 1 || verb == 2) && form <= 4)
		form += 5;
	fprintf(out, "route %s %s", verbs[verb], form ? "" : "blackhole ");
	fprintf(out, ipv6 ? "2001:db8:%u::/48" : "20.%u.0.0/16", draw(seed, 3));
	fprintf(out, " metric %u", 1 + draw(seed, 2));
	if (!ipv6 && !draw(seed, 3))
		fprintf(out, " proto %u", 100 + draw(seed, 2));
	if (!ipv6 && !draw(seed, 6))
		fputs(draw(seed, 2) ? " src 192.0.2.1" : " mtu 1400", out);
	if (!form || (verb >= 4 && draw(seed, 2)))
		fputs("", out);
	else if (form == 1)
		fprintf(out, " dev a%u", 1 + draw(seed, LINKS));
	else if (form <= 4)
		fprintf(out, " nhid %u", (ipv6 ? 100 : 0) + 1 + draw(seed, OBJECTS));
	else if (form <= 8)
		write_hop(out, seed, ipv6);
	else
		for (uint32_t hops = 2 + draw(seed, 2); hops; hops--) {
			fputs(" nexthop", out);
			write_hop(out, seed, ipv6);
			fprintf(out, " weight %u", 1 + draw(seed, 3));
		}
	fputc('\n', out);
}

/* The lower half of the IDs are single hops, and the upper half groups. */
static void write_object(FILE *out, uint64_t *seed, bool ipv6)
{
	uint32_t base = ipv6 ? 100 : 0, id = 1 + draw(seed, OBJECTS),
		 first = draw(seed, OBJECTS / 2);
	uint32_t link = 1 + draw(seed, LINKS);

	if (!draw(seed, 5))
		fprintf(out, "nexthop del id %u\n", base + id);
	else if (id > OBJECTS / 2)
		fprintf(out, "nexthop replace id %u group %u,%u/%u\n", base + id, base + 1 + first,
			1 + draw(seed, 3), base + 1 + (first + 1) % (OBJECTS / 2));
	else if (!ipv6 && !draw(seed, 8))
		fprintf(out, "nexthop replace id %u blackhole\n", id);
	else if (ipv6)
		fprintf(out, "nexthop replace id %u via fe80::2 dev a%u\n", base + id, link);
	else
		fprintf(out, "nexthop replace id %u via 10.%u.0.2 dev a%u\n", id, link, link);
}

static void write_link_change(FILE *out, uint64_t *seed)
{
	uint32_t link = 1 + draw(seed, LINKS);
	const char *verb = draw(seed, 3) ? "add" : "del";

	switch (draw(seed, 7)) {
	case 0:
		fprintf(out, "link del a%u\n", link);
		add_link(out, link);
		break;
	case 1:
		fprintf(out, "address %s 10.%u.0.1/24 dev a%u\n", verb, link, link);
		break;
	case 2:
		fprintf(out, "address %s 192.0.2.1/32 dev lo\n", verb);
		break;
	default:
		fprintf(out, "link set %c%u %s\n", draw(seed, 3) ? 'a' : 'b', link,
			draw(seed, 3) ? "up" : "down");
	}
}

char *random_changes(uint64_t *seed, uint32_t count)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	while (count--) {
		uint32_t kind = draw(seed, 20);

		if (kind < 2)
			write_link_change(out, seed);
		else
			(kind < 6 ? write_object : write_route)(out, seed, !draw(seed, 3));
	}
	fclose(out);
	return text;
}
