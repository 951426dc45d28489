// SPDX-License-Identifier: BSD-2-Clause
/* Keeps one copy of each LSA, as a router would, and then loads them in the daemon's order. */
#include "saved_ospf.h"

static bool is_same_process(const struct ospf_process *a, const struct ospf_process *b)
{
	return a->version == b->version && !strcmp(a->vrf, b->vrf) &&
	       !strcmp(a->instance, b->instance);
}

static struct ospf_known *find_process(struct ospf_store *store, const struct ospf_place *place)
{
	struct ospf_known added = { .process = place->process };

	if (!strcmp(added.process.vrf, "default"))
		*added.process.vrf = '\0';
	vec_each(known, &store->processes)
		if (is_same_process(&known->process, &added.process))
			return known;
	if (store->processes.count < MAX_SAVED_PROCESSES && vec_add(&store->processes, added))
		return &store->processes.at[store->processes.count - 1];
	error_set(store->s->err, 0, "%s:%u: over the limit of %u OSPF processes",
		  store->s->text->name, place->line, MAX_SAVED_PROCESSES);
	return NULL;
}

int ospf_keep_status(struct ospf_store *store, const struct ospf_place *place, bool rfc1583)
{
	struct ospf_known *known = find_process(store, place);

	if (!known)
		return -1;
	if (!known->router)
		known->router = place->router;
	known->has_status = true;
	known->rfc1583 |= rfc1583;
	return 0;
}

/* Sequence numbers are signed (RFC 2328, 12.1.6). */
static int32_t sequence_of(const json_t *lsa)
{
	return (int32_t)(strtoul(json_text_at(lsa, "lsaSeqNumber"), NULL, 16) |
			 json_count(lsa, "lsSequenceNumber"));
}

int ospf_keep_lsa(struct ospf_store *store, const struct ospf_place *place, json_t *lsa)
{
	struct ospf_known *known = find_process(store, place);
	const char *type = json_text_at(lsa, "type");
	struct ospf_kept added = { .lsa = lsa,
				   .format = place->format,
				   .process = known ? known - store->processes.at : 0,
				   .router = place->router,
				   .area = place->as_scope ? 0 : place->area,
				   .line = place->line,
				   .kind = place->kind,
				   .as_scope = place->as_scope },
			 *old;
	uint32_t key[] = { added.process, added.area,
			   place->process.version == 2 ? added.kind :
							 hash_bytes(type, strlen(type)),
			   id_at(lsa, "linkStateId"), id_at(lsa, "advertisingRouter") };
	uint32_t number = known ? intern_add(&store->keys, key, sizeof(key)) : NONE;

	if (number == NONE || (number == store->lsas.count && !vec_add(&store->lsas, added)))
		return known ? fail_memory(store->s->err) : -1;
	known->has_lsas = true;
	if (!known->router)
		known->router = place->router;
	old = &store->lsas.at[number];
	if (old->lsa != lsa && sequence_of(old->lsa) != sequence_of(lsa))
		count_finding(&store->superseded, "those at lines %u and %u", old->line,
			      added.line);
	if (sequence_of(old->lsa) > sequence_of(lsa))
		return 0;
	if (old->lsa != lsa)
		json_decref(old->lsa);
	old->lsa = json_incref(lsa);
	old->line = added.line;
	return 0;
}

static bool is_of_type(const struct ospf_kept *kept, const struct ospf_known *known,
		       enum ospf2_kind kind, const char *type)
{
	return known->process.version == 2 ? kept->kind == kind :
					     !strcmp(json_text_at(kept->lsa, "type"), type);
}

static uint32_t area_of(struct saved *s, const struct ospf_known *known,
			const struct ospf_kept *kept)
{
	const struct ospf_process *process = &known->process;
	uint32_t count = s->db.areas.count, area,
		 router = kept->router ? kept->router : known->router;
	char suffix[24];

	FORMAT(suffix, "v%u%s%s", process->version, *process->instance ? "-" : "",
	       process->instance);
	area = lsdb_area(&s->db, id_text(kept->area).text, suffix);
	if (area != count)
		return area;
	s->areas[area] =
		(struct saved_area){ .format = kept->format,
				     .has_settings = known->has_status || process->version == 3 };
	s->db.areas.at[area].self = router ? lsdb_node(&s->db, area, router, false) : NONE;
	s->db.areas.at[area].daemon = process->version == 2 ? FRR_OSPFD : FRR_OSPF6D;
	s->db.areas.at[area].rfc1583 = known->rfc1583 || process->version == 3;
	return area;
}

/* The node that a router LSA or a network LSA describes, or NONE. */
static uint32_t node_of(struct lsdb *db, uint32_t area, const struct ospf_known *known,
			const struct ospf_kept *kept)
{
	uint64_t router = id_at(kept->lsa, "advertisingRouter"),
		 id = id_at(kept->lsa, "linkStateId");

	if (is_of_type(kept, known, ROUTER_LSA, "Router"))
		return lsdb_node(db, area, router, false);
	if (is_of_type(kept, known, NETWORK_LSA, "Network"))
		return lsdb_node(db, area, known->process.version == 2 ? id : router << 32 | id,
				 true);
	return NONE;
}

static void load_lsa(struct saved *s, const struct ospf_known *known, const struct ospf_kept *kept)
{
	uint32_t area = kept->as_scope ? ALL_AREAS : area_of(s, known, kept);
	uint32_t node = node_of(&s->db, area, known, kept);
	bool version2 = known->process.version == 2;

	while (node != NONE && s->lines.count <= node && !s->db.failed)
		s->db.failed = !vec_add(&s->lines, 0);
	if (s->db.failed)
		return;
	if (node != NONE)
		s->lines.at[node] = kept->line;
	if (ospf_has_aged(json_count(kept->lsa, version2 ? "lsaAge" : "age"))) {
		count_finding(&s->aged, "the LSA of %s at line %u",
			      json_text_at(kept->lsa, "advertisingRouter"), kept->line);
		return;
	}
	(version2 ? ospf2_readers[kept->kind].read : ospf3_read_lsa)(&s->db, area, kept->lsa);
	/* The routers of an area agree on this, so any will do until one is known to have saved it.
	 */
	if (node != NONE && !s->db.nodes.at[node].lan && s->db.areas.at[area].self == NONE)
		s->db.areas.at[area].stub = !strstr(json_text_at(kept->lsa, "options"), "|E|");
}

static void load_process(struct ospf_store *store, const struct ospf_known *known)
{
	store->s->db.instance++;
	vec_each(kept, &store->lsas)
		if (&store->processes.at[kept->process] == known)
			load_lsa(store->s, known, kept);
}

/* ospf6d's database does not name its router. That of ospfd beside it does. */
static void borrow_selves(struct lsdb *db)
{
	vec_each(area, &db->areas)
		vec_each(twin, &db->areas)
			if (area->self == NONE && twin->self != NONE &&
			    !strcmp(area->id, twin->id)) {
				uint32_t node = lsdb_find_router(db, area - db->areas.at,
								 db->nodes.at[twin->self].key);

				if (node != NONE && db->nodes.at[node].alive)
					area->self = node;
			}
}

/* The default VRF, as in the daemon, unless the file has only others. NULL if it has no LSA. */
static const char *choose_vrf(struct ospf_store *store)
{
	const char *vrf = NULL;

	vec_each(known, &store->processes)
		if (known->has_lsas && (!vrf || !*known->process.vrf))
			vrf = known->process.vrf;
	vec_each(known, &store->processes)
		if (vrf && known->has_lsas && strcmp(known->process.vrf, vrf) != 0)
			topology_note(
				&store->s->remarks,
				"took the VRF '%s', and left out '%s'; to audit that, save it alone",
				*vrf ? vrf : "default", known->process.vrf);
	return vrf;
}

void ospf_load(struct ospf_store *store)
{
	const char *vrf = choose_vrf(store);

	for (uint8_t version = 2; vrf && version <= 3; version++)
		vec_each(known, &store->processes)
			if (known->process.version == version && !strcmp(known->process.vrf, vrf))
				load_process(store, known);
	if (!store->s->db.failed)
		borrow_selves(&store->s->db);
	if (store->superseded.count)
		topology_note(
			&store->s->remarks,
			"the file has LSAs in several versions, such as %s; took the newest of each",
			store->superseded.example);
	if (store->without_metric.count)
		topology_note(&store->s->remarks,
			      "%u IPv6 prefixes are shown without a metric, such as %s; took 0",
			      store->without_metric.count, store->without_metric.example);
}

void ospf_store_free(struct ospf_store *store)
{
	vec_each(kept, &store->lsas)
		json_decref(kept->lsa);
	vec_free(&store->lsas);
	vec_free(&store->processes);
	intern_free(&store->keys);
}
