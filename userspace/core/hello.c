// SPDX-License-Identifier: BSD-2-Clause
#include "core/hello.h"

#include <endian.h>
#include <string.h>

size_t hello_write(const struct hello *hello, uint8_t bytes[MAX_HELLO])
{
	struct hello_header header = { .form_version = HELLO_FORM_VERSION,
				       .kind = hello->kind,
				       .service = hello->service,
				       .flags = hello->flags,
				       .instance = htobe32(hello->instance),
				       .offers = hello->offer_count,
				       .rumours = hello->rumour_count };

	memcpy(bytes, &header, sizeof(header));
	for (uint32_t i = 0; i < hello->offer_count; i++) {
		const struct offer *from = &hello->offers[i];
		struct hello_offer to = { .digest = { htobe32(from->digest >> 32),
						      htobe32((uint32_t)from->digest) },
					  .base = htobe32(from->base),
					  .dissenter = htobe32(from->dissenter),
					  .to_dissenter = from->to_dissenter,
					  .to_user = from->to_user };

		memcpy(bytes + HELLO_SIZE(i, 0), &to, sizeof(to));
	}
	for (uint32_t i = 0; i < hello->rumour_count; i++) {
		const struct rumour_subject *from = &hello->rumours[i].subject;
		struct hello_rumour to = { .kind = from->kind,
					   .distance = hello->rumours[i].distance,
					   .srlg = htobe16(from->srlg),
					   .ids = { htobe32(from->ids[0]), htobe32(from->ids[1]) },
					   .metric = htobe32(from->metric) };

		memcpy(bytes + HELLO_SIZE(hello->offer_count, i), &to, sizeof(to));
	}
	return HELLO_SIZE(hello->offer_count, hello->rumour_count);
}

bool hello_parse(struct hello *hello, const uint8_t *bytes, size_t size)
{
	struct hello_header header;

	if (size < sizeof(header))
		return false;
	memcpy(&header, bytes, sizeof(header));
	if (header.form_version != HELLO_FORM_VERSION || header.kind < HELLO ||
	    header.kind > HELLO_FAREWELL || header.service > SERVICE_RETIRED ||
	    header.offers > MAX_OFFERS || header.rumours > MAX_RUMOURS ||
	    size < HELLO_SIZE(header.offers, header.rumours))
		return false;
	hello->kind = header.kind;
	hello->service = header.service;
	hello->flags = header.flags;
	hello->instance = be32toh(header.instance);
	hello->offer_count = header.offers;
	hello->rumour_count = header.rumours;
	for (uint32_t i = 0; i < header.offers; i++) {
		struct hello_offer from;

		memcpy(&from, bytes + HELLO_SIZE(i, 0), sizeof(from));
		hello->offers[i] = (struct offer){ (uint64_t)be32toh(from.digest[0]) << 32 |
							   be32toh(from.digest[1]),
						   be32toh(from.base), be32toh(from.dissenter),
						   from.to_dissenter, from.to_user };
	}
	for (uint32_t i = 0; i < header.rumours; i++) {
		struct hello_rumour from;

		memcpy(&from, bytes + HELLO_SIZE(header.offers, i), sizeof(from));
		hello->rumours[i] =
			(struct rumour){ { from.kind,
					   { be32toh(from.ids[0]), be32toh(from.ids[1]) },
					   be32toh(from.metric),
					   be16toh(from.srlg) },
					 from.distance };
	}
	return true;
}

const struct offer *hello_offer(const struct hello *hello, uint64_t digest)
{
	for (uint32_t i = 0; hello && i < hello->offer_count; i++)
		if (hello->offers[i].digest == digest && hello->offers[i].base != NO_BASE)
			return &hello->offers[i];
	return NULL;
}
