/* SPDX-License-Identifier: BSD-2-Clause */
/* Reads single LSAs, in the JSON of FRR's ospfd and ospf6d. */
#pragma once

#include "json.h"
#include "lsdb.h"

enum ospf2_kind {
	ROUTER_LSA,
	NETWORK_LSA,
	SUMMARY_LSA,
	ASBR_SUMMARY_LSA,
	EXTERNAL_LSA,
	NSSA_LSA,
	OSPF2_KINDS
};

typedef void lsa_fn(struct lsdb *db, uint32_t area, const json_t *lsa);

extern const struct ospf2_reader {
	const char *type, *key; /* in the command, and in the reply */
	lsa_fn *read;
} ospf2_readers[OSPF2_KINDS];

void ospf3_read_lsa(struct lsdb *db, uint32_t area, const json_t *lsa);
/* Dotted or a number, and 0 if it is neither. */
uint32_t id_at(const json_t *object, const char *key);

static inline json_t *ospf2_attached_routers(const json_t *lsa)
{
	return json_at(lsa, json_at(lsa, "attchedRouters") ? "attchedRouters" : "attachedRouters");
}

static inline bool ospf_has_aged(uint32_t age)
{
	return age % 0x8000 >= OSPF_MAX_AGE; /* the top bit is "do not age" */
}
