/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The daemon is level-triggered. An event only marks what may be out of date; reconcile() then
 * reads the state afresh, and brings neighbours, maps, hooks and routes in line with it. No repair
 * waits for any of this: the data path has made it already.
 */
#pragma once

#include <ev.h>
#include <pthread.h>
#include <sys/un.h>

#include "daemon.h"
#include "datapath.h"
#include "hooks.h"
#include "report.h"

#define NO_SLOT UINT16_MAX

/* The metrics of our kernel routes. Any route that an operator or a daemon adds beats both. */
#define PRIMARY_METRIC 2048
#define FALLBACK_METRIC 0xff000000U /* FRR reads the top byte as a distance, and 255 as "never" */

struct planned_area {
	const struct area *area;
	struct plan plan;
	struct table table;
	uint16_t *slots; /* by hop */
};

/* A prefix, and one area's route to it. */
struct reach {
	struct prefix prefix;
	uint8_t area;
	bool is_router;
	uint32_t destination;
};

/* One reading of the topology, with this router's tables. */
struct model {
	struct areas areas;
	struct planned_area planned[MAX_AREAS];
	VEC(struct reach) reaches; /* sorted */
	uint64_t digest; /* equal on routers that agree */
	uint64_t graph_digest; /* of the routers and links alone */
	uint64_t local_digest; /* with our own links' addresses */
	uint64_t compute_ns;
};

/* How to find one neighbour. */
struct adjacency {
	uint32_t router_id;
	bool on_lan;
	struct addr own[FAMILIES], peer[FAMILIES];
	char device[IF_NAMESIZE];
};

/* The daemon's half of a neighbour. The other is its entry in the map. */
struct neighbour {
	struct adjacency adjacency;
	bool wanted;
	bool carrier;
	bool answered; /* since it last failed */
	bool permanent[FAMILIES]; /* the operator has fixed the kernel's entry */
	bool kernel_knows[FAMILIES];
	uint32_t areas, carrier_losses;
	uint32_t unanswered, answers_without_bfd, failures, hold_ms;
	uint64_t failed_ns, up_ns, release_ns, probe_ns;
	const char *why_slow;
};

struct port {
	uint32_t ifindex;
	uint32_t load; /* of the programs that it has */
	bool wanted, refused_native, warned;
	struct map_port entry;
};

enum dirt {
	DIRTY_LINKS = 1,
	DIRTY_ROUTES = 2,
	DIRTY_NEIGHBOURS = 4,
	DIRTY_TABLE = 8,
	DIRTY_ALL = 15
};

/* The thread that reads a live source, so that a slow one never holds up the loop. */
struct reader {
	pthread_t thread;
	bool running, again;
	struct settings settings;
	struct source_memory memory;
	uint64_t digest, started_ns, polls;
	bool urgent;
	struct model *model;
	int result;
	struct error err;
	ev_async done;
	ev_timer timer;
	struct netlink events;
	ev_io events_io;
};

struct convergence {
	struct model *pending; /* newer than the trees in use */
	uint64_t first_change_ns;
	bool after_failure, new_route_seen, counting, hold_over;
	ev_timer hold, settle;
};

struct client;

struct control {
	ev_io listener, metrics;
	struct client *clients;
	uint32_t budget, suppressed; /* events */
};

struct daemon {
	struct ev_loop *loop;
	struct settings settings;
	const struct given *flags;
	uint32_t flag_count;
	uint64_t started_ns, ticks, recomputations, commits, commits_at_tick;
	uint32_t policy_rules, firewall_chains; /* as last warned of */
	uint32_t stop_signals;
	bool inherited; /* an earlier daemon's data path was running */
	bool keep, leaving;

	struct journal journal;
	struct netlink nl, events;
	struct interfaces host;
	struct kernel_routes routes;
	struct pair pair;
	struct datapath datapath;
	uint32_t pinned_load;
	struct addr source_address[FAMILIES];

	struct model *model; /* NULL until a live source has answered */
	struct reader reader;
	struct convergence convergence;
	struct error source_error, apply_error; /* empty while all is well */

	struct neighbour neighbours[NEIGHBOUR_SLOTS];
	uint32_t next_slot;
	VEC(struct port) ports;

	unsigned int dirty;
	uint64_t rested_ns; /* when the next reconcile() may start */
	ev_timer reconcile, tick, lease, probe, bfd_clock;
	ev_io events_io, arp, icmp6, rings_io;
	struct ring_buffer *rings;
	int icmp4;
	uint32_t records, icmp_budget, bfd_period_us;
	bool bfd_clock_in_kernel, bfd_off;
	struct control control;
};

static inline struct map_neighbour *entry_of(const struct daemon *d, uint32_t slot)
{
	return &d->datapath.neighbours[slot];
}

#define slot_each(slot, d)                                      \
	for (uint32_t slot = 0; slot < NEIGHBOUR_SLOTS; slot++) \
		if (entry_of(d, slot)->state != SW_UNUSED)

/* loop.c */
void watch_fd(struct daemon *d, ev_io *io, int fd,
	      void (*callback)(struct ev_loop *, ev_io *, int));
void set_timer(struct daemon *d, ev_timer *timer, uint64_t delay_ns,
	       void (*callback)(struct ev_loop *, ev_timer *, int));
void notify_systemd(const char *state);

/* reconcile.c */
void mark_dirty(struct daemon *d, unsigned int dirt);
int reconcile(struct daemon *d, struct error *err);
void reconcile_now(struct daemon *d, unsigned int dirt);
int preflight(struct daemon *d, const struct settings *settings, const struct model *model,
	      struct error *err);
int watch_kernel(struct daemon *d, struct error *err);
void renew_lease(struct daemon *d);

/* daemon.c */
int daemon_reload(struct daemon *d, struct error *err);

/* model.c. With SOURCE_UNCHANGED, @model is NULL. */
int model_read(struct model **model, const struct settings *settings, struct source_memory *memory,
	       uint64_t known_digest, struct error *err);
void model_free(struct model *model);
const struct reach *model_find(const struct model *model, const struct prefix *prefix);
bool model_covers(const struct model *model, const struct prefix *prefix);
struct adjacency adjacency_of(const struct area *area, const struct hop *hop);
const struct interface *adjacency_interface(const struct adjacency *adjacency,
					    const struct interfaces *host);

static inline const struct route *route_of(const struct model *model, const struct reach *reach)
{
	const struct planned_area *planned = &model->planned[reach->area];

	return &planned->table
			.routes[planned->area->topo.destinations.at[reach->destination].target];
}

/* reader.c and converge.c */
int reader_start(struct daemon *d, struct error *err);
void reader_poke(struct daemon *d, uint64_t delay_ns);
void reader_stop(struct daemon *d);
void converge_offer(struct daemon *d, struct model *model);
void converge_new_route(struct daemon *d);
void converge_check_failures(struct daemon *d);
void converge_reset(struct daemon *d);

/* announce.c */
int announce(struct daemon *d, struct error *err);
void withdraw(struct daemon *d);

/* neighbours.c */
void neighbours_adopt(struct daemon *d);
int neighbours_assign(struct daemon *d, struct model *model, struct error *err);
void neighbours_refresh(struct daemon *d);
void neighbours_release(struct daemon *d);
void neighbours_lose_interface(struct daemon *d, uint32_t ifindex);
uint16_t neighbour_by_address(const struct daemon *d, uint32_t ifindex, const struct addr *addr);
uint16_t neighbour_by_next_hop(const struct daemon *d, const struct next_hop *hop);
bool neighbour_is_usable(const struct daemon *d, uint32_t slot);
uint32_t neighbours_failed(const struct daemon *d);

/* liveness.c and probe.c */
void neighbour_failed(struct daemon *d, uint32_t slot, enum map_state state, const char *why);
void neighbour_heard(struct daemon *d, uint32_t slot, const uint8_t *mac, bool answer);
void liveness_check(struct daemon *d);
int probe_open(struct daemon *d, struct error *err);
void probe_send(struct daemon *d, uint32_t slot);
void probe_tell_kernel(struct daemon *d, uint32_t slot);
void probe_read_kernel(struct daemon *d);
int probe_on_kernel_entry(const struct nlmsghdr *message, void *daemon);

/* ports.c */
int ports_sync(struct daemon *d, struct error *err);
void ports_forget(struct daemon *d, uint32_t ifindex);
void choose_path(struct daemon *d, uint32_t slot, const struct interface *link);

/* bind.c and groups.c */
int bind_tables(struct daemon *d, struct fib *fib, struct route_list *wanted, struct error *err);
struct map_group group_of(const struct daemon *d, const struct reach *reach,
			  const uint8_t *escapes);
void group_follow(struct map_group *group, const struct map_hops *hops);
uint8_t *find_escapes(const struct daemon *d, const struct planned_area *planned);
void hops_to_slots(const struct planned_area *planned, hopset set, uint32_t rotation,
		   struct map_hops *hops);

/* rings.c and too_big.c */
int rings_open(struct daemon *d, struct error *err);
void handle_too_big(struct daemon *d, const struct map_punt *punt);

/* bfd.c */
int bfd_sync(struct daemon *d, struct error *err);
void bfd_watchdog(struct daemon *d);
void bfd_retire(struct daemon *d);
extern const char *const bfd_state_names[4];

/* control.c, show.c and metrics.c */
int control_start(struct daemon *d, struct error *err);
void control_stop(struct daemon *d);
void control_tick(struct daemon *d);
PRINTF(3, 4) void tell(struct daemon *d, const char *kind, const char *format, ...);
json_t *show(struct daemon *d, const struct request *request, struct error *err);
json_t *show_links(const struct daemon *d);
json_t *show_coverage(const struct daemon *d);
json_t *show_routes(const struct daemon *d, const struct request *request);
json_t *show_summary(const struct daemon *d);
json_t *show_counters(const struct daemon *d);
const char *neighbour_state_name(const struct daemon *d, uint32_t slot);
void write_metrics(const struct daemon *d, FILE *out);
