// SPDX-License-Identifier: BSD-2-Clause
#include "common.h"

#include <stdio.h>

uint32_t bench_random(uint64_t *seed, uint32_t bound)
{
	*seed += 0x9e3779b97f4a7c15ULL;
	return (uint32_t)((hash_bytes(seed, sizeof(*seed)) >> 32) * bound >> 32);
}

int check(int result, const struct error *err)
{
	if (result >= 0)
		return result;
	say("%s", err->text);
	exit(1);
}

struct addr address_in(const struct prefix *prefix, uint64_t *seed)
{
	struct addr addr = prefix->addr;

	for (size_t bit = prefix->length; bit < addr_size(&addr) * 8; bit++)
		addr.bytes[bit / 8] |= bench_random(seed, 2) << (7 - bit % 8);
	return addr;
}

static unsigned int draw_length(enum family family, uint64_t *seed)
{
	/* Length, and share in percent. */
	static const uint8_t mix[FAMILIES][9][2] = {
		{ { 24, 60 },
		  { 23, 10 },
		  { 22, 12 },
		  { 21, 5 },
		  { 20, 5 },
		  { 19, 3 },
		  { 18, 2 },
		  { 16, 2 },
		  { 32, 1 } },
		{ { 48, 48 },
		  { 32, 12 },
		  { 44, 10 },
		  { 40, 9 },
		  { 36, 4 },
		  { 29, 3 },
		  { 46, 6 },
		  { 47, 4 },
		  { 64, 4 } },
	};
	uint32_t share = bench_random(seed, 100), i = 0;

	for (; share >= mix[family][i][1]; i++)
		share -= mix[family][i][1];
	return mix[family][i][0];
}

void make_prefixes(prefix_list *prefixes, enum family family, uint32_t count)
{
	struct intern seen = {};
	uint64_t seed = count;

	while (prefixes->count < count) {
		/* 11/8 to 99/8 and 101/8 to 126/8, or five /12s: none of the lab's. */
		uint8_t first = 11 + bench_random(&seed, 115);
		struct prefix block =
			family == IPV4 ?
				(struct prefix){ { 4, { first + (first >= 100) } }, 8 } :
				(struct prefix){ { 6, { 0x24 + 2 * bench_random(&seed, 5) } }, 12 };
		struct addr addr = address_in(&block, &seed);
		struct prefix prefix = prefix_of(&addr, draw_length(family, &seed));

		if (intern_add(&seen, &prefix, sizeof(prefix)) == prefixes->count &&
		    !vec_add(prefixes, prefix))
			abort();
	}
	intern_free(&seen);
	vec_sort(prefixes, prefix_compare);
}
