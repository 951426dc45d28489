// SPDX-License-Identifier: BSD-2-Clause
/* Random and mutated frames, and bad BFD packets. FRAMES=N feeds more. */
#include <bpf/bpf.h>

#include "cases.h"

#define OUR_DISCRIMINATOR 0x53570200U

static struct frame bfd_frame(uint8_t ttl, unsigned int index, uint8_t value)
{
	struct frame body = { 24, { 0x20, 0xc0, 3, 24, 0, 0,	0, 7, 0x53, 0x57,
				    2,	  0,	0, 0,  3, 0xe8, 0, 0, 3,    0xe8 } };

	if (index < body.size)
		body.bytes[index] = value;
	else if (value)
		body.size = value;
	return on_link(
		NONE, 0,
		ip_packet((struct datagram){ fam->source, fam->local, ttl, .source_port = 50000,
					     .port = BFD_PORT, .payload = &body }));
}

static struct map_bfd *add_session(void)
{
	struct map_bfd_key key = { .ifindex = LOOPBACK_INDEX };
	struct addr peer;

	addr_parse(fam->source, &peer);
	memcpy(key.address, peer.bytes, sizeof(key.address));
	assert_int_equal(bpf_map_update_elem(rig.datapath.shared[MAP_BFD_PEERS], &key,
					     &(uint32_t){ 0 }, BPF_ANY),
			 0);
	rig.datapath.bfd[0] = (struct map_bfd){ .config.discriminator = OUR_DISCRIMINATOR,
						.session.state = BFD_UP };
	addr_parse(fam->local, &peer);
	memcpy(rig.datapath.bfd[0].config.own, peer.bytes, sizeof(peer.bytes));
	rig.settings.bfd = true;
	rig_commit(&rig);
	return &rig.datapath.bfd[0];
}

static void bad_bfd_packets_are_counted_and_change_nothing(void **state)
{
	static const uint8_t broken[][2] = {
		{ 0, 0x40 }, /* version 2 */
		{ 1, 0xc4 }, /* authenticated */
		{ 1, 0xc1 }, /* multipoint */
		{ 2, 0 }, /* no multiplier */
		{ 3, 23 }, /* shorter than the header */
		{ 3, 25 }, /* longer than the packet */
		{ 7, 0 }, /* no discriminator of its own */
		{ 24, 23 }, /* cut short */
	};
	struct map_bfd *session = add_session(), before = *session;

	for (size_t i = 0; i < ARRAY_SIZE(broken); i++) {
		struct frame frame = bfd_frame(255, broken[i][0], broken[i][1]);

		expect_tc(HOOK_INGRESS, frame, TC_ACT_UNSPEC, frame, bfd_malformed);
	}
	expect_tc(HOOK_INGRESS, bfd_frame(254, 24, 0), TC_ACT_UNSPEC, bfd_frame(254, 24, 0),
		  bfd_bad_ttl);
	expect_tc(HOOK_INGRESS, bfd_frame(255, 11, 1), TC_ACT_UNSPEC, bfd_frame(255, 11, 1),
		  bfd_bad_discriminator);
	assert_memory_equal(session, &before, sizeof(before));
	expect_tc(HOOK_INGRESS, bfd_frame(255, 24, 0), TC_ACT_STOLEN, bfd_frame(255, 24, 0),
		  bfd_received);
	assert_true(session->received.packets == 1 && session->received.discriminator == 7 &&
		    session->received.state == BFD_UP);
}

static struct frame mutant(uint64_t *seed)
{
	struct frame packet = ip_packet(
			     (struct datagram){ fam->source, draw(seed, 4) ? fam->far : fam->local,
						draw(seed, 4), .length = 48 + draw(seed, 1500) }),
		     frame;

	if (!draw(seed, 3))
		packet = tunnelled(OTHER_ROUTER, draw(seed, 2) ? RIG_SELF : PQ_NODE, draw(seed, 4),
				   packet);
	if (!draw(seed, 3))
		packet = with_label(OWN_BASE + draw(seed, LABELS + 1), packet);
	frame = !draw(seed, 8) ?
			bfd_frame(255, 24, 0) :
		!draw(seed, 4) ?
			on_link(NONE, ETH_P_MPLS_UC,
				labelled(LABEL_BLUE + draw(seed, 2), 9, packet)) :
			on_link(NONE, draw(seed, 2) ? 0 : ETH_BLUE + draw(seed, 2), packet);
	for (uint32_t flips = draw(seed, 16) ? draw(seed, 3) : 200; flips; flips--)
		frame.bytes[ETH_HLEN - 2 + draw(seed, 70)] ^= 1 << draw(seed, 8);
	if (!draw(seed, 6))
		frame.size = ETH_HLEN + draw(seed, frame.size - ETH_HLEN);
	return frame;
}

/* Whatever is sent goes to a live neighbour, whole, with a TTL left and a good checksum. */
static void check_sent(const struct frame *sent)
{
	const struct frame bare = without_label(*sent), *frame = &bare;
	const uint8_t *ip =
		frame->bytes + ETH_HLEN + (frame->bytes[13] == (uint8_t)ETH_P_MPLS_UC ? 4 : 0);
	bool v4 = *ip >> 4 == 4;
	size_t length = v4 ? ip[2] << 8 | ip[3] : 40 + (ip[4] << 8 | ip[5]);

	assert_true(frame->bytes[4] == 2 && frame->bytes[5] != 0 &&
		    frame->bytes[5] < RIG_NEIGHBOURS);
	assert_true(ip + length <= frame->bytes + frame->size &&
		    ip + length + (sent->size - bare.size) <= frame->bytes + ETH_HLEN + 1500);
	assert_true(ip[v4 ? 8 : 7] > 0);
	assert_true(*ip != 0x45 || internet_checksum(ip, 20) == 0);
}

/* It is as it came, or has lost its marks and nothing else. */
static void check_passed(const struct frame *in, const struct frame *out)
{
	struct frame whole = memcmp(in->bytes, out->bytes, ETH_HLEN) ? without_label(*in) : *in;

	assert_memory_equal(out->bytes + ETH_HLEN,
			    whole.bytes + ETH_HLEN + (whole.size - out->size),
			    out->size - ETH_HLEN);
}

static uint64_t total(struct map_counters counters)
{
	uint64_t sum = 0;

	counters.unwrapped = counters.marked_expired = 0; /* these come on top of another */
#define ADD_COUNTER(name, meaning) sum += counters.name;
	COUNTERS(ADD_COUNTER)
	return sum;
}

static void every_mutant_has_one_named_fate(void **state)
{
	struct map_group group = labelled_group();
	uint32_t count = 20000, verdicts[XDP_REDIRECT + 1] = {};
	uint64_t seed = 7, before;

	if (getenv("FRAMES"))
		parse_number(getenv("FRAMES"), 1, NONE, &count);
	group.repair[0] = (struct map_repair){
		.kind = SW_REMOTE_LFA, .spare = SW_RED, .hops = HOPS(2), .tunnel = { 198, 18, 0, 9 }
	};
	add_session();
	route_far(group);
	rig_carrier(&rig, 0, false);
	for (uint32_t i = 0; i < count; i++) {
		struct frame in = mutant(&seed), out;
		uint32_t verdict;

		before = total(rig_counters(&rig));
		verdict = rig_run(&rig, HOOK_XDP, &in, &out, 1);
		assert_int_equal(total(rig_counters(&rig)), before + 1);
		assert_true(verdict == XDP_PASS || verdict == XDP_DROP || verdict == XDP_REDIRECT);
		verdicts[verdict]++;
		if (verdict == XDP_REDIRECT)
			check_sent(&out);
		if (verdict == XDP_PASS && in.size > ETH_HLEN + 24)
			check_passed(&in, &out);
		if (rig_run(&rig, HOOK_INGRESS, &in, &out, 1) == TC_ACT_REDIRECT &&
		    out.bytes[4] == 2)
			check_sent(&out);
		rig_run(&rig, i % 2 ? HOOK_EGRESS : HOOK_REPAIR, &in, &out, 1);
	}
	assert_true(verdicts[XDP_PASS] > count / 20 && verdicts[XDP_DROP] > count / 20 &&
		    verdicts[XDP_REDIRECT] > count / 20);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_BOTH_FAMILIES(bad_bfd_packets_are_counted_and_change_nothing),
		IN_BOTH_FAMILIES(every_mutant_has_one_named_fate),
	};

	return run_with_rig("hostile", tests, ARRAY_SIZE(tests));
}
