/* SPDX-License-Identifier: BSD-2-Clause */
/* The LSAs of a saved file, each as FRR's JSON has it, whichever form the file has. */
#pragma once

#include "frr_ospf.h"
#include "saved_reading.h"

/* One OSPF process. A file may have several routers' views of it. */
struct ospf_process {
	uint8_t version;
	char vrf[40], instance[20]; /* both may be empty */
};

/* Where an LSA or a status stands in the file. */
struct ospf_place {
	const struct saved_format *format;
	struct ospf_process process;
	uint32_t router; /* that has printed it, or 0 */
	uint32_t area; /* its ID */
	enum ospf2_kind kind; /* of OSPFv2; in v3 each LSA tells its type */
	bool as_scope; /* it is in no area */
	uint32_t line;
};

struct ospf_store {
	struct saved *s;
	VEC(struct ospf_known) processes;
	struct intern keys;
	VEC(struct ospf_kept) lsas; /* by key */
	struct findings superseded, without_metric;
};

struct ospf_known {
	struct ospf_process process;
	uint32_t router; /* by its status, or else its first LSA */
	bool has_status, rfc1583, has_lsas;
};

struct ospf_kept {
	json_t *lsa;
	const struct saved_format *format;
	uint32_t process, router, area, line;
	enum ospf2_kind kind;
	bool as_scope;
};

/* Fails unless it has all the fields and links that it should. */
int ospf_check_lsa(struct ospf_store *store, const struct ospf_place *place, const json_t *lsa);
/* For one that has passed the check. Of several copies the newest stays. */
int ospf_keep_lsa(struct ospf_store *store, const struct ospf_place *place, json_t *lsa);
int ospf_keep_status(struct ospf_store *store, const struct ospf_place *place, bool rfc1583);
/* Gives the LSAs to the database. */
void ospf_load(struct ospf_store *store);
void ospf_store_free(struct ospf_store *store);

int ospf_scan_json(struct ospf_store *store);

/* An LSA that is being read from text, line by line. The caller owns @lsa. */
struct ospf_draft {
	uint8_t version;
	json_t *lsa;
	json_t *entry; /* its latest link or prefix */
};

int ospf_draft_start(struct ospf_draft *draft, uint8_t version, const char *line,
		     struct error *err);
int ospf_draft_line(struct ospf_draft *draft, const char *line, struct error *err);
