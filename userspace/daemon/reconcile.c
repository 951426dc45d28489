// SPDX-License-Identifier: BSD-2-Clause
/* Follows the kernel's events, and brings the data path and the routes up to date. */
#include <linux/filter.h>
#include <malloc.h>

#include "internal.h"

#define REST_NS (2 * NS_PER_MS)
#define RETRY_NS NS_PER_S
#define LEASE_NS (400 * NS_PER_MS)

static void on_reconcile(struct ev_loop *loop, ev_timer *timer, int events)
{
	reconcile_now(timer->data, 0);
}

void reconcile_now(struct daemon *d, unsigned int dirt)
{
	struct error err;

	d->dirty |= dirt;

	if (!reconcile(d, &err)) {
		if (*d->apply_error.text)
			tell(d, "table", "the data path is up to date again");
		d->apply_error.text[0] = '\0';
		return;
	}
	if (strcmp(err.text, d->apply_error.text) != 0)
		tell(d, "error", "%s; trying again", err.text);
	d->apply_error = err;
	/* Mostly the kernel changed under us, and the next event would mend it. */
	d->dirty = DIRTY_ALL;
	set_timer(d, &d->reconcile, RETRY_NS, on_reconcile);
}

/* Bursts are coalesced: the daemon rests after each run, and for as long as a dump of routes took.
 */
void mark_dirty(struct daemon *d, unsigned int dirt)
{
	uint64_t now = now_ns(), delay = d->rested_ns > now ? d->rested_ns - now : 0;

	d->dirty |= dirt;
	if (!ev_is_active(&d->reconcile) ||
	    ev_timer_remaining(d->loop, &d->reconcile) * NS_PER_S > (double)(delay + NS_PER_MS))
		set_timer(d, &d->reconcile, delay, on_reconcile);
}

static void on_lease(struct ev_loop *loop, ev_timer *timer, int events)
{
	renew_lease(timer->data);
}

/*
 * Beside an IGP the table is trusted only while the daemon vouches for it. If the daemon is dead,
 * stopped or behind, the kernel forwards by its own routes, and tc still repairs.
 */
void renew_lease(struct daemon *d)
{
	volatile struct map_table *table = d->datapath.now.table;

	if (!source_is_igp(d->settings.source.kind))
		return;
	if (table)
		table->expires_ns =
			d->dirty & DIRTY_ROUTES ? now_ns() - LEASE_NS : now_ns() + LEASE_NS;
	set_timer(d, &d->lease, LEASE_NS * 5 / 8, on_lease);
}

static bool is_relevant(void *daemon, const struct prefix *prefix)
{
	const struct daemon *d = daemon;

	return model_covers(d->model, prefix);
}

static bool routes_use(const struct daemon *d, uint32_t ifindex)
{
	for (uint32_t id = 0; id < d->routes.hop_sets.keys.count; id++) {
		const struct next_hops *hops = intern_key(&d->routes.hop_sets, id);

		for (uint32_t i = 0; i < hops->count; i++)
			if (hops->at[i].ifindex == ifindex)
				return true;
	}
	return false;
}

/* When a link goes down or an address goes, the kernel drops IPv4 routes without a word. */
static void on_link(struct daemon *d, const struct nlmsghdr *message)
{
	const struct ifinfomsg *link = nlmsg_data(message);

	if (link->ifi_family != AF_UNSPEC) /* a bridge, about its ports */
		return;
	if (message->nlmsg_type == RTM_DELLINK) {
		ports_forget(d, link->ifi_index);
		neighbours_lose_interface(d, link->ifi_index);
	}
	mark_dirty(d, DIRTY_LINKS | (!(link->ifi_flags & IFF_UP) && routes_use(d, link->ifi_index) ?
					     DIRTY_ROUTES :
					     0));
}

static void on_route(struct daemon *d, const struct nlmsghdr *message)
{
	struct kernel_route route;
	struct next_hops hops;

	if (!route_parse(message, &route, &hops))
		return;
	if (route.protocol == d->settings.protocol || is_relevant(d, &route.prefix))
		mark_dirty(d, DIRTY_ROUTES);
	if (source_is_igp(d->settings.source.kind) && route.protocol != RTPROT_BGP)
		reader_poke(d, 20 * NS_PER_MS);
}

static int on_event(const struct nlmsghdr *message, void *daemon)
{
	switch (message->nlmsg_type) {
	case RTM_NEWLINK:
	case RTM_DELLINK:
		on_link(daemon, message);
		break;
	case RTM_NEWADDR:
		mark_dirty(daemon, DIRTY_LINKS | DIRTY_TABLE);
		break;
	case RTM_DELADDR:
	case RTM_DELNEXTHOP:
		mark_dirty(daemon, DIRTY_LINKS | DIRTY_ROUTES);
		break;
	case RTM_NEWROUTE:
	case RTM_DELROUTE:
		on_route(daemon, message);
		break;
	case RTM_NEWNEIGH:
	case RTM_DELNEIGH:
		probe_on_kernel_entry(message, daemon);
		break;
	default:
		break;
	}
	return 0;
}

static void on_events(struct ev_loop *loop, ev_io *io, int events)
{
	struct daemon *d = io->data;

	if (netlink_drain(&d->events, on_event, d)) {
		tell(d, "table", "netlink events were lost; reading everything again");
		mark_dirty(d, DIRTY_ALL);
	}
	if (d->dirty & DIRTY_ROUTES)
		renew_lease(d);
}

int watch_kernel(struct daemon *d, struct error *err)
{
	static const int groups[] = { RTNLGRP_LINK,	   RTNLGRP_NEIGH,
				      RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
				      RTNLGRP_IPV4_ROUTE,  RTNLGRP_IPV6_ROUTE,
				      RTNLGRP_NEXTHOP,	   0 };
	/* The echoes of our own route changes would overflow the socket. Loads are big-endian. */
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_pid)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(nl_socket_get_local_port(d->nl.socket)),
			 0, 4),
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_type)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_NEWROUTE), 1, 0),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_DELROUTE), 0, 1),
		BPF_STMT(BPF_RET | BPF_K, 0),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
	};
	struct sock_fprog filter = { ARRAY_SIZE(code), code };

	if (netlink_listen(&d->events, groups, err))
		return -1;
	setsockopt(netlink_fd(&d->events), SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter));
	watch_fd(d, &d->events_io, netlink_fd(&d->events), on_events);
	return 0;
}

/* Refuses, before anything is changed, what could only be done by half. */
int preflight(struct daemon *d, const struct settings *settings, const struct model *model,
	      struct error *err)
{
	const struct interface *link;
	uint32_t neighbours = 0;

	for (uint32_t i = 0; i < settings->access_count; i++) {
		link = interface_by_name(&d->host, settings->access[i]);
		if (!link)
			warn("the access interface %s does not exist yet", settings->access[i]);
		else if (check_hooks_free(&d->journal, &d->nl, link, settings->xdp != XDP_OFF, err))
			return -1;
	}
	for (uint32_t i = 0; model && i < model->areas.count; i++)
		vec_each(hop, &model->planned[i].table.hops) {
			const struct area *area = &model->areas.at[i];
			struct adjacency adjacency = adjacency_of(area, hop);

			if (!i && ++neighbours > NEIGHBOUR_SLOTS)
				return fail(err, "over the data path's limit of %u neighbours",
					    NEIGHBOUR_SLOTS);
			link = adjacency_interface(&adjacency, &d->host);
			if (!link)
				warn("waiting for the interface to %s: the one with the address %s",
				     node_name(&area->topo, hop->via),
				     addr_text(&adjacency.own[!adjacency.own[IPV4].version]).text);
			else if (check_hooks_free(&d->journal, &d->nl, link,
						  settings->xdp != XDP_OFF, err))
				return -1;
		}
	return 0;
}

static struct addr router_address(const struct daemon *d)
{
	const struct area *area = &d->model->areas.at[0];

	return addr_from_id(area->topo.nodes.at[area->self].id);
}

/* An address that outlives any link: the ID, one on the loopback, or one in a prefix of our own. */
static void choose_sources(struct daemon *d)
{
	struct addr id = router_address(d);
	int best[FAMILIES] = {};

	memset(d->source_address, 0, sizeof(d->source_address));
	vec_each(address, &d->host.addresses) {
		const struct interface *link = interface_by_index(&d->host, address->ifindex);
		const struct reach *reach = model_find(d->model, &address->network);
		enum family family = addr_family(&address->local);
		struct prefix host = prefix_of_host(&address->local);
		int score;

		if (!link || !link->up || address->tentative ||
		    !addr_is_routable(&address->local) ||
		    prefix_covers(&d->settings.source.marker[family], &host))
			continue;
		score = 4 * addr_equal(&address->local, &id) +
			2 * (link->loopback && model_covers(d->model, &host)) +
			(reach && route_of(d->model, reach)->distance == 0 &&
			 !source_is_igp(d->settings.source.kind));
		if (score > best[family]) {
			best[family] = score;
			d->source_address[family] = address->local;
		}
	}
}

static struct map_settings map_settings_of(const struct daemon *d)
{
	const struct settings *s = &d->settings;
	struct map_settings out = {
		.mpls_label = { s->mpls_label[BLUE], s->mpls_label[RED] },
		.ethertype = { s->ethertype[BLUE], s->ethertype[RED] },
		.stack_ifindex = d->pair.stack,
		.repair_ifindex = d->pair.repair,
		.mark = s->mark,
		.repair_only = s->repair_only,
		.read_carrier = !s->netlink_carrier,
		.bfd = settings_use_bfd(s),
	};

	memcpy(out.router_id, router_address(d).bytes, sizeof(out.router_id));
	return out;
}

static int read_links(struct daemon *d, struct error *err)
{
	const struct interface *stack, *repair;

	if (interfaces_read(&d->host, &d->nl, OWN_NAMESPACE, err))
		return -1;
	stack = interface_by_index(&d->host, d->pair.stack);
	repair = interface_by_index(&d->host, d->pair.repair);
	if (stack && repair && stack->up && repair->up)
		return 0;
	d->dirty |= DIRTY_ROUTES;
	d->bfd_period_us = 0;
	if (pair_ensure(&d->pair, &d->journal, &d->nl, d->settings.instance, err))
		return -1;
	return interfaces_read(&d->host, &d->nl, OWN_NAMESPACE, err);
}

static int update_neighbours(struct daemon *d, struct error *err)
{
	slot_each(slot, d) {
		d->neighbours[slot].wanted = false;
		d->neighbours[slot].areas = 0;
	}
	if (neighbours_assign(d, d->model, err) ||
	    neighbours_assign(d, d->convergence.pending, err))
		return -1;
	neighbours_refresh(d);
	bfd_retire(d);
	return 0;
}

static bool take_dirt(struct daemon *d, unsigned int dirt)
{
	bool found = d->dirty & dirt;

	d->dirty &= ~dirt;
	return found;
}

static int update_hooks(struct daemon *d, struct error *err)
{
	if (d->pinned_load != d->datapath.loads && datapath_pin(&d->datapath, err))
		return -1;
	d->pinned_load = d->datapath.loads;
	if (ports_sync(d, err))
		return -1;
	neighbours_release(d);
	return bfd_sync(d, err);
}

/* Hooks before routes: no packet may be sent to swerve0 until a program waits behind it. */
static int update_table(struct daemon *d, bool hooks, struct error *err)
{
	struct map_settings settings = map_settings_of(d);
	struct route_list wanted = {};
	struct fib fib = {};
	int result;

	choose_sources(d);
	converge_check_failures(d);
	result = bind_tables(d, &fib, &wanted, err) ||
				 datapath_commit(&d->datapath, &settings, &fib, err) ?
			 -1 :
			 0;
	fib_free(&fib);
	if (!result) {
		d->commits++;
		renew_lease(d);
		if (hooks || d->pinned_load != d->datapath.loads)
			result = update_hooks(d, err);
		if (journal_add(
			    &d->journal,
			    (struct change){ .kind = ADDED_ROUTES, .value = d->settings.protocol },
			    err) ||
		    routes_write(&d->routes, &d->nl, d->settings.protocol, &wanted, err))
			result = -1;
	}
	vec_free(&wanted.routes);
	return result;
}

static int update(struct daemon *d, uint64_t *rest_ns, struct error *err)
{
	bool links = take_dirt(d, DIRTY_LINKS);
	uint64_t start;

	if (links && (read_links(d, err) || update_neighbours(d, err)))
		return -1;
	if (take_dirt(d, DIRTY_NEIGHBOURS))
		probe_read_kernel(d);
	liveness_check(d);
	start = now_ns();
	if (d->dirty & DIRTY_ROUTES &&
	    routes_read(&d->routes, &d->nl, d->settings.protocol, is_relevant, d, err))
		return -1;
	*rest_ns += MIN(now_ns() - start, NS_PER_S);
	if (take_dirt(d, DIRTY_ROUTES | DIRTY_TABLE))
		return update_table(d, links, err);
	return links ? update_hooks(d, err) : 0;
}

int reconcile(struct daemon *d, struct error *err)
{
	uint64_t rest_ns = REST_NS;
	int result = d->model ? update(d, &rest_ns, err) : 0;

	if (!result && d->model && !d->leaving)
		result = announce(d, err);
	malloc_trim(0);
	d->rested_ns = now_ns() + rest_ns;
	ev_timer_stop(d->loop, &d->reconcile);
	if (d->dirty && d->model)
		mark_dirty(d, 0);
	return result;
}
