// SPDX-License-Identifier: BSD-2-Clause
#include "traffic.h"

#include <math.h>

#include "../datapath/frames.h"

#define SCATTER 2654435761U /* a prime above any count, so it permutes the ranks */

/* A rank whose logarithm is uniform. The popular prefixes lie all over the table. */
static uint32_t draw_skewed(uint64_t *seed, uint32_t count)
{
	uint64_t rank = (uint64_t)pow(count + 1, bench_random(seed, 1 << 30) / (double)(1 << 30));

	return rank * SCATTER % count;
}

static void fill(struct frame_set *plain, struct frame_set *marked, const prefix_list *prefixes,
		 enum choice choice, bool has_labels)
{
	uint64_t seed = 1;

	for (uint32_t i = 0; i < FRAMES; i++) {
		uint32_t index = choice == SKEWED ? draw_skewed(&seed, prefixes->count) :
						    bench_random(&seed, prefixes->count);
		struct addr to = address_in(&prefixes->at[index], &seed);
		struct frame packet = ip_packet((struct datagram){
			to.version == 4 ? "10.0.0.1" : "2001:db8::1", addr_text(&to).text, 64,
			.length = FRAME_SIZE - ETH_HLEN });

		memcpy(plain->frames[i], on_link(NONE, 0, packet).bytes, FRAME_SIZE);
		if (has_labels)
			packet = with_label(FIRST_LABEL + index % ROUTERS, packet);
		memcpy(marked->frames[i], on_link(NONE, ETH_BLUE, packet).bytes, FRAME_SIZE);
	}
}

void make_traffic(struct traffic *traffic, const prefix_list *prefixes, bool labelled)
{
	for (enum choice choice = UNIFORM; choice < CHOICES; choice++)
		fill(&traffic->sets[choice][0], &traffic->sets[choice][1], prefixes, choice,
		     labelled);
}
