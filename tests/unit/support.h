/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail /* swerve has its own; cmocka's fail_msg() needs cmocka's */
#undef fail_msg
#define fail_msg(...)                      \
	do {                               \
		print_error(__VA_ARGS__);  \
		_fail(__FILE__, __LINE__); \
		abort();                   \
	} while (0)

#include "audit.h"
#include "core/model.h"
#include "spf.h"

#define assert_ok(call, err)                          \
	do {                                          \
		if ((call) < 0)                       \
			fail_msg("%s\n", (err).text); \
	} while (0)

/* A number below @bound, from a seeded sequence. */
uint32_t draw(uint64_t *seed, uint32_t bound);

/* Mostly near @near, if that is of its family, so that prefixes nest and part at every depth. */
struct addr address_near(uint64_t *seed, uint8_t version, const struct prefix *near);

enum feature {
	WITH_LANS = 1,
	WITH_TWO_OWNERS = 2,
	WITH_MANY_OWNERS = 4,
	WITH_PARTIAL_ISLANDS = 8,
	WITH_SRLGS = 16,
};

/* Always with cut routers, detached parts, parallel links, ties and asymmetric metrics. */
void random_topology(struct topology *topo, uint64_t seed, uint32_t max_routers,
		     unsigned int features);
/* Its text, which the caller frees. */
char *random_topology_text(uint64_t seed, uint32_t max_routers, unsigned int features);
/* Routers that are all on each of @lans, and perhaps in a ring too. The caller frees it. */
char *lan_text(uint32_t routers, uint32_t lans, bool ring);
/* Adds prefixes that have the owners of other destinations, at other metrics. Takes @text over. */
char *with_alike_prefixes(char *text, uint64_t seed, uint32_t count);
/* How many networks a property is tried on: @usual, unless SEEDS says more. */
uint32_t seeds(uint32_t usual);
void parse_topology(struct topology *topo, const char *source);

/* The first router's. */
struct model *model_of_text(const char *text);

/* A topology with everything computed. */
struct planned {
	struct topology topo;
	struct plan plan;
	struct network network;
};

void plan_all(struct planned *planned, unsigned int methods, enum gadag_method gadag);
void planned_free(struct planned *planned);

/* A VEC, with a name. */
struct case_list {
	struct audit_case *at;
	uint32_t count, room;
};

/* The caller frees it. */
void list_unprotected(const struct audit *audit, struct case_list *list);
