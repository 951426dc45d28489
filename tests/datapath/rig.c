// SPDX-License-Identifier: BSD-2-Clause
#include "rig.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <sched.h>

#include "daemon.h"

#define DEVICE(slot) (10 + (slot))
#define PEER(slot) (20 + (slot))

static const uint8_t own_mac[ETH_ALEN] = { 2, 0, 0, 0, 0, 1 };

static void must(bool ok, const char *what)
{
	if (ok)
		return;
	fprintf(stderr, "the rig failed: %s\n", what);
	abort();
}

const char *rig_open(struct rig *rig, struct error *err)
{
	*rig = (struct rig){};
	quiet_libbpf();
	if (require_privilege(err) ||
	    (unshare(CLONE_NEWNET) && fail_errno(err, errno, "cannot make a network namespace")))
		return err->text;
	must(!netlink_open(&rig->nl, NETLINK_ROUTE, err) &&
		     !datapath_open(&rig->datapath, NULL, false, err),
	     err->text);
	for (uint32_t slot = 0; slot < RIG_NEIGHBOURS; slot++) {
		char near[8], far[8];

		FORMAT(near, "near%u", slot);
		FORMAT(far, "far%u", slot);
		must(!link_add_veth(&rig->nl, (struct veth_end){ near, DEVICE(slot), 0, -1 },
				    (struct veth_end){ far, PEER(slot), 0, -1 }, err) &&
			     !link_set_up(&rig->nl, DEVICE(slot), true, err),
		     err->text);
		must(!datapath_set_device(&rig->datapath, slot, DEVICE(slot)), "devmap");
	}
	return NULL;
}

void rig_close(struct rig *rig)
{
	fib_free(&rig->fib);
	datapath_close(&rig->datapath);
	netlink_close(&rig->nl);
}

void rig_port(struct rig *rig, struct map_port port)
{
	memcpy(port.mac, own_mac, ETH_ALEN);
	must(!bpf_map_update_elem(rig->datapath.shared[MAP_PORTS], &(uint32_t){ LOOPBACK_INDEX },
				  &port, BPF_ANY),
	     "ports");
}

void rig_carrier(struct rig *rig, uint32_t slot, bool up)
{
	struct error err;

	must(!link_set_up(&rig->nl, PEER(slot), up, &err), err.text);
}

void rig_reset(struct rig *rig)
{
	rig->settings = (struct map_settings){ .mpls_label = { LABEL_BLUE, LABEL_RED },
					       .ethertype = { ETH_BLUE, ETH_RED },
					       .router_id = { 198, 18, 0, 1 },
					       .stack_ifindex = 1,
					       .repair_ifindex = 1,
					       .read_carrier = true };
	fib_free(&rig->fib);
	rig_port(rig, (struct map_port){ .topology = true, .areas = 1 });
	for (uint32_t slot = 0; slot < RIG_NEIGHBOURS; slot++) {
		rig->datapath.neighbours[slot] =
			(struct map_neighbour){ .mac = { 2, 0, 0, 0, 2, slot },
						.own_mac = { 2, 0, 0, 0, 1, slot },
						.ifindex = DEVICE(slot),
						.mtu = 1500,
						.state = SW_UP,
						.path = SW_PATH_XDP };
		rig_carrier(rig, slot, true);
	}
}

/* A later route for the same prefix replaces the earlier. */
void rig_route(struct rig *rig, const char *prefix, struct map_group group)
{
	struct fib_entry entry = { .group = intern_add(&rig->fib.groups, &group, sizeof(group)) };

	must(prefix_parse(prefix, &entry.prefix), prefix);
	vec_each(known, &rig->fib.entries)
		if (!prefix_compare(known, &entry)) {
			*known = entry;
			return;
		}
	must(vec_add(&rig->fib.entries, entry), "memory");
}

void rig_commit(struct rig *rig)
{
	struct error err;

	vec_sort(&rig->fib.entries, prefix_compare);
	must(!datapath_commit(&rig->datapath, &rig->settings, &rig->fib, &err), err.text);
}

uint32_t rig_run(struct rig *rig, enum hook hook, const struct frame *in, struct frame *out,
		 int repeat)
{
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = in->bytes, .data_size_in = in->size,
		    .data_out = out->bytes, .data_size_out = sizeof(out->bytes), .repeat = repeat);
	int result = bpf_prog_test_run_opts(datapath_program(&rig->datapath, hook), &run);

	/* The kernel will not make an skb of an IP frame that ends within its header. */
	if (result == -EINVAL && hook != HOOK_XDP)
		return NONE;
	must(!result, strerror(-result));
	out->size = run.data_size_out;
	rig->duration_ns = run.duration;
	return run.retval;
}

struct map_counters rig_counters(const struct rig *rig)
{
	struct map_counters counters;

	datapath_sum(&rig->datapath, MAP_COUNTERS, 0, &counters, sizeof(counters));
	return counters;
}

static void put(struct frame *frame, const void *bytes, size_t size)
{
	must(frame->size + size <= sizeof(frame->bytes), "a frame is too long");
	memcpy(frame->bytes + frame->size, bytes, size);
	frame->size += size;
}

#define PUT(frame, ...) put(frame, (uint8_t[]){ __VA_ARGS__ }, sizeof((uint8_t[]){ __VA_ARGS__ }))
#define BE16(value) (uint8_t)((value) >> 8), (uint8_t)(value)

static void put_udp(struct frame *packet, const struct datagram *d, const struct addr *from,
		    const struct addr *to, size_t size)
{
	struct frame summed = {};
	size_t start;
	uint16_t sum;

	put(&summed, from->bytes, addr_size(from));
	put(&summed, to->bytes, addr_size(to));
	PUT(&summed, 0, IPPROTO_UDP, BE16(size));
	start = summed.size;
	sum = ~internet_checksum(summed.bytes, start);
	PUT(&summed, BE16(d->source_port), BE16(d->port), BE16(size), 0, 0);
	if (d->payload)
		put(&summed, d->payload->bytes, d->payload->size);
	while (summed.size < start + size)
		PUT(&summed, (uint8_t)summed.size);
	if (!d->pending_checksum)
		sum = internet_checksum(summed.bytes, summed.size);
	memcpy(summed.bytes + start + 6, &sum, sizeof(sum));
	put(packet, summed.bytes + start, size);
}

struct frame ip_packet(struct datagram d)
{
	uint8_t protocol = d.protocol ? d.protocol : IPPROTO_UDP;
	struct frame packet = {};
	struct addr from, to;
	size_t header, body;
	uint16_t sum;

	must(addr_parse(d.source, &from) && addr_parse(d.destination, &to), d.destination);
	header = to.version == 6 ? 40 : d.options ? 24 : 20;
	body = d.payload ? d.payload->size + (d.protocol ? 0 : 8) :
			   (d.length ? d.length : 100) - header;
	if (to.version == 6)
		PUT(&packet, 0x60 | d.tos >> 4, d.tos << 4, 0, 0, BE16(body),
		    d.options		? 0 :
		    d.fragment & 0x3fff ? 44 :
					  protocol,
		    d.ttl);
	else
		PUT(&packet, 0x40 | header / 4, d.tos, BE16(header + body), 0, 0, BE16(d.fragment),
		    d.ttl, protocol, 0, 0);
	put(&packet, from.bytes, addr_size(&from));
	put(&packet, to.bytes, addr_size(&to));
	if (header == 24)
		PUT(&packet, 1, 1, 1, 0);
	sum = internet_checksum(packet.bytes, header);
	if (to.version == 4)
		memcpy(packet.bytes + 10, &sum, sizeof(sum));
	if (d.payload && d.protocol)
		put(&packet, d.payload->bytes, body);
	else
		put_udp(&packet, &d, &from, &to, body);
	return packet;
}

struct frame on_link(uint32_t slot, uint16_t type, struct frame packet)
{
	struct frame frame = {};

	if (slot == NONE) {
		put(&frame, own_mac, ETH_ALEN);
		PUT(&frame, 2, 0, 0, 0, 0, 9);
	} else {
		PUT(&frame, 2, 0, 0, 0, 2, slot, 2, 0, 0, 0, 1, slot);
	}
	if (!type)
		type = packet.bytes[0] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP;
	PUT(&frame, BE16(type));
	put(&frame, packet.bytes, packet.size);
	return frame;
}

struct frame labelled(uint32_t label, uint8_t ttl, struct frame packet)
{
	struct frame frame = {};

	PUT(&frame, BE16(label >> 4), (uint8_t)(label << 4 | 1), ttl);
	put(&frame, packet.bytes, packet.size);
	return frame;
}

struct frame tunnelled(const char *source, const char *destination, uint8_t ttl,
		       struct frame packet)
{
	return ip_packet((struct datagram){ source, destination, ttl,
					    packet.bytes[0] >> 4 == 6 ? IPPROTO_IPV6 : IPPROTO_IPIP,
					    .fragment = 0x4000, .payload = &packet });
}
