/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * One router's logic, with no clock, socket or thread: events and the time go in, and actions come
 * out. The daemon drives one of these, and the simulator a whole network of them.
 *
 *   topologies ------------> convergence --+
 *   BGP's progress --------> rewriting ----+
 *   hellos ----------------> agreement ----+
 *   links, probes, BFD ----> neighbours ---+--> binding --> table changes, route orders
 *   the kernel's routes ---> rib ----------+
 *
 * The events of one part go straight to it: rib_route(), neighbours_observe() and so on. After any
 * event, call core_advance(), and then core_work() for as long as core_has_work().
 *
 * The actions are left in binding.changes, binding.own.orders, the actions of each neighbour,
 * alias and generation, notices and unused_models.
 */
#pragma once

#include "core/binding.h"
#include "core/convergence.h"

struct core_config {
	enum router_role role;
	uint8_t protocol;
	uint32_t hold_down_ms, hold_ms, settle_ms;
	struct prefix markers[FAMILIES];
	enum backup_use backups;
	bool no_repairs; /* without a topology, whose plan would say so */
	struct interface_risks risks;
};

struct core {
	struct core_config config;
	struct interfaces host;
	struct model *model; /* NULL until a live source has answered */
	struct model *pending; /* newer than the one in use */
	VEC(struct model *) older; /* until the binding and the trees have left them */
	uint64_t models_used, failures_used; /* the second counts those that showed a failure */
	uint64_t models_agreed, failures_agreed; /* the same, once their trees are in use */
	unsigned int pending_failures; /* the newest topology's against those trees: 0, 1 or 2 */

	struct prefix_tree tree;
	struct rib rib;
	struct neighbours neighbours;
	struct aliases aliases;
	struct uplinks uplinks;
	struct convergence convergence;
	struct rewriting rewriting;
	struct agreement agreement;
	struct binding binding;
	uint64_t bound_revision, followed_generations, followed_uplinks, retry_ns;
	slot_set kept; /* for routes that outlast their link's place in the topology */
	uint64_t kept_ns; /* when to look at those again */
	uint64_t recovered_ns; /* when the IGP has had its time since the last local failure */

	struct notices notices;
	VEC(struct model *) unused_models; /* to be freed, which may take a while */
};

/* The parts point at each other, so @core must not move afterwards. */
void core_init(struct core *core, const struct core_config *config);
void core_free(struct core *core);

/* Each takes its argument over. */
void core_set_host(struct core *core, struct interfaces *host, uint64_t now);
/* A topology from a live source, to be used when the network has settled. */
void core_offer_model(struct core *core, struct model *model, uint64_t now);
/*
 * New settings, and a topology that goes the same way; but a file has nothing to wait for. Call it
 * when core_can_switch(). False without memory; then nothing has changed.
 */
bool core_reload(struct core *core, const struct core_config *config, struct model *model,
		 uint64_t now);

/* Puts it among the unused ones, unless it is NULL, and sets the pointer to NULL. */
void core_discard_model(struct core *core, struct model **model);

/* swerve0 has a program behind it, so routes may lead there. */
void core_set_stack(struct core *core, uint32_t ifindex,
		    const struct last_resort_rules last_resort[FAMILIES]);
/* Whether a link of the topology has a strict reverse-path filter, or the firewall has one. */
void core_set_strict_sources(struct core *core, bool strict);
void core_hear(struct core *core, uint32_t ifindex, const struct addr *sender, const uint8_t *mac,
	       bool answer, uint64_t now);
/* The kernel's neighbour entry for an address has been read, or has changed. */
void core_kernel_entry(struct core *core, uint32_t ifindex, const struct addr *addr,
		       enum kernel_entry entry, const uint8_t *mac, uint64_t now);
/* Changes to those may have been missed, so each is to be read again. */
void core_forget_kernel_entries(struct core *core);

/* Runs the timers, and returns when to call it next. */
uint64_t core_advance(struct core *core, uint64_t now);
/* A bounded share of the binding. The last one's table changes must be in the maps. */
void core_work(struct core *core, uint64_t now);
/* Call it when the core is idle and nothing else uses the slots that are left over. True if any. */
bool core_release_slots(struct core *core, uint64_t now);

static inline bool core_has_work(const struct core *core)
{
	return binding_can_run(&core->binding);
}

static inline bool core_can_switch(const struct core *core)
{
	return !core->binding.merge.running;
}

static inline const struct model *core_newest_model(const struct core *core)
{
	return core->pending ? core->pending : core->model;
}
