// SPDX-License-Identifier: BSD-2-Clause
#include "mirror.h"

#include "host.h"

#define MESSAGES_A_TURN 256
#define MAX_BACKLOG_BLOCKS 512 /* 128 MiB; beyond that, a dump is the shorter way */
#define RETRY_NS NS_PER_S
#define MAX_PASSES 3

int mirror_open(struct mirror *mirror, struct error *err)
{
	static const int groups[] = { RTNLGRP_LINK,	   RTNLGRP_NEIGH,
				      RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
				      RTNLGRP_IPV4_ROUTE,  RTNLGRP_IPV6_ROUTE,
				      RTNLGRP_NEXTHOP,	   RTNLGRP_IPV4_RULE,
				      RTNLGRP_IPV6_RULE,   0 };

	return netlink_listen(&mirror->events, groups, err);
}

void mirror_close(struct mirror *mirror)
{
	netlink_close(&mirror->events);
	dump_close(&mirror->reading.dump);
	backlog_free(&mirror->notifications);
	backlog_free(&mirror->dumped);
	vec_free(&mirror->news.departures);
	vec_free(&mirror->news.exits.changed);
}

static void go_stale(struct mirror *mirror)
{
	mirror->state = MIRROR_STALE;
	backlog_free(&mirror->notifications);
	backlog_free(&mirror->dumped);
}

static void miss_news(struct mirror *mirror)
{
	go_stale(mirror);
	mirror->news.interfaces = mirror->news.topology = mirror->news.exits.overflowed = true;
}

static void note_loss(struct mirror *mirror)
{
	if (mirror->state != MIRROR_STALE)
		notice(&mirror->core->notices, "table",
		       "netlink events were lost; reading everything again");
	miss_news(mirror);
	core_forget_kernel_entries(mirror->core);
}

static void on_neighbour(struct mirror *mirror, const struct nlmsghdr *message)
{
	struct neighbour_entry entry;
	struct bridge_entry learned;

	if (bridge_entry_parse(message, &learned))
		neighbours_bridge_entry(&mirror->core->neighbours, &learned, &mirror->core->host);
	if (neighbour_entry_parse(message, &entry))
		core_kernel_entry(mirror->core, entry.ifindex, &entry.addr,
				  entry.resolved + entry.permanent, entry.mac, now_ns());
}

/* A survey would tell too late: our routes, which go with a link, must not be put back on it. */
static void on_link(struct mirror *mirror, const struct nlmsghdr *message)
{
	struct link_event event;

	mirror->news.interfaces = true;
	if (!link_event_parse(message, &event))
		return;
	if (event.state == LINK_DOWN) {
		neighbours_set_down(&mirror->core->neighbours, event.ifindex, now_ns());
	} else if (event.state >= LINK_MOVED) {
		neighbours_lose_interface(&mirror->core->neighbours, event.ifindex, now_ns());
		(void)vec_add(&mirror->news.departures, event);
	}
}

/* Liveness does not wait behind a million routes, so its news is taken out here. */
static int on_notification(const struct nlmsghdr *message, void *context)
{
	const struct rtmsg *route = nlmsg_data(message);
	struct mirror *mirror = context;

	switch (message->nlmsg_type) {
	case RTM_NEWNEIGH:
	case RTM_DELNEIGH:
		on_neighbour(mirror, message);
		return 0;
	case RTM_NEWLINK:
	case RTM_DELLINK:
		on_link(mirror, message);
		break;
	case RTM_NEWADDR:
	case RTM_DELADDR:
	case RTM_NEWRULE: /* they decide on the routes of last resort */
	case RTM_DELRULE:
		mirror->news.interfaces = true;
		break;
	case RTM_DELROUTE:
		mirror->ipv6_deletions |= route->rtm_family == AF_INET6;
		break;
	default:
		break;
	}
	if (mirror->state != MIRROR_STALE &&
	    (mirror->notifications.blocks > MAX_BACKLOG_BLOCKS ||
	     !backlog_add(&mirror->notifications, message, now_ns())))
		note_loss(mirror);
	return 0;
}

void mirror_receive(struct mirror *mirror)
{
	unsigned int result = netlink_drain(&mirror->events, on_notification, mirror);

	mirror->unread = result & DRAIN_MORE;
	if (result & DRAIN_LOST)
		note_loss(mirror);
}

static void ask_for_exits(struct exit_questions *questions, const struct prefix *prefix)
{
	questions->overflowed |= questions->changed.count == MAX_EXIT_QUESTIONS ||
				 !vec_add(&questions->changed, *prefix);
}

static void apply_route(struct mirror *mirror, const struct nlmsghdr *message)
{
	struct core *core = mirror->core;
	struct kernel_route route;
	bool planned;

	if (!route_parse(message, &route))
		return;
	rib_route(&core->rib, &route);
	if (core->config.role == ROLE_STATIC || route.protocol == core->config.protocol ||
	    mirror->state != MIRROR_LIVE)
		return;
	planned = model_find(core->model, &route.prefix);
	/* A next-hop object's IPv6 routes are reported gone before the carrier that took them. */
	mirror->news.carriers |= planned || route.change == ROUTE_DELETE;
	if (!planned && route.protocol == RTPROT_BIRD && route.change != ROUTE_DELETE &&
	    core->config.role == ROLE_BESIDE_IGP)
		ask_for_exits(&mirror->news.exits, &route.prefix);
	/* BIRD's routes all have one protocol, so its new prefixes wait for the next poll. */
	mirror->news.topology |=
		planned || route.protocol == RTPROT_OSPF || route.protocol == RTPROT_ISIS;
}

static void apply(struct mirror *mirror, const struct nlmsghdr *message)
{
	struct rib *rib = &mirror->core->rib;
	struct nexthop_object object;
	struct address_event address;
	struct link_event link;

	switch (message->nlmsg_type) {
	case RTM_NEWROUTE:
	case RTM_DELROUTE:
		apply_route(mirror, message);
		return;
	case RTM_NEWNEXTHOP:
	case RTM_DELNEXTHOP:
		if (nexthop_object_parse(message, &object))
			rib_object(rib, &object);
		break;
	case RTM_NEWLINK:
	case RTM_DELLINK:
		if (link_event_parse(message, &link))
			rib_link(rib, &link);
		break;
	case RTM_NEWADDR:
	case RTM_DELADDR:
		if (address_event_parse(message, &address))
			rib_address(rib, &address);
		break;
	default:
		return;
	}
	mirror->news.carriers = true;
}

static const struct backlog *next_backlog(const struct mirror *mirror)
{
	if (mirror->state == MIRROR_DUMPING)
		return &mirror->dumped;
	return mirror->core->rib.phase == RIB_LIVE ? &mirror->notifications : NULL;
}

bool mirror_can_feed(const struct mirror *mirror)
{
	const struct backlog *backlog = next_backlog(mirror);

	return backlog && backlog_oldest_ns(backlog) != NEVER;
}

void mirror_feed(struct mirror *mirror)
{
	struct backlog *backlog = (struct backlog *)next_backlog(mirror);
	const struct nlmsghdr *message;

	for (uint32_t count = 0; backlog && count < MESSAGES_A_TURN; count++) {
		message = backlog_take(backlog);
		if (!message)
			break;
		apply(mirror, message);
		/* One about a link looks at every gateway set. */
		if (message->nlmsg_type != RTM_NEWROUTE && message->nlmsg_type != RTM_DELROUTE)
			count += mirror->core->rib.gateways.sets.count / 256;
	}
}

static void fail_dump(struct mirror *mirror, const struct error *err)
{
	mirror->error = *err;
	mirror->retry_ns = now_ns() + RETRY_NS;
	go_stale(mirror);
}

static void read_block(struct job *job)
{
	typeof(((struct mirror *)0)->reading) *r = &CONTAINER_OF(job, struct mirror, job)->reading;

	r->block = block_new();
	r->result = r->block ? dump_read(&r->dump, r->block, &r->err) : fail_memory(&r->err);
}

static void on_block(struct job *job)
{
	struct mirror *mirror = CONTAINER_OF(job, struct mirror, job);

	if (mirror->reading.result)
		fail_dump(mirror, &mirror->reading.err);
	if (mirror->state == MIRROR_DUMPING)
		backlog_add_block(&mirror->dumped, mirror->reading.block);
	else
		free(mirror->reading.block);
}

static void begin_dump(struct mirror *mirror)
{
	dump_close(&mirror->reading.dump);
	rib_dump_begin(&mirror->core->rib);
	mirror->state = MIRROR_DUMPING;
	mirror->ipv6_deletions = false;
}

/*
 * Nothing tells which notifications a dump has overtaken, and of several routes with one metric,
 * such a one may hit the wrong route. Only a dump during which nothing has changed is sure.
 */
static bool is_worth_repeating(const struct mirror *mirror)
{
	return backlog_oldest_ns(&mirror->notifications) != NEVER &&
	       mirror->core->rib.routes.count < MIRROR_SMALL_TABLE;
}

static void end_pass(struct mirror *mirror)
{
	mirror_receive(mirror);
	if (mirror->state != MIRROR_DUMPING)
		return;
	backlog_free(&mirror->dumped);
	if (mirror->passes < MAX_PASSES && !mirror->unread && is_worth_repeating(mirror)) {
		mirror->passes++;
		miss_news(mirror);
		begin_dump(mirror);
		return;
	}
	/*
	 * When the IPv6 table changes during a dump, the kernel finds its place again by counting,
	 * and skips as many routes as were deleted before it. Another pass is unlikely to skip the
	 * same ones.
	 */
	if (mirror->passes < MAX_PASSES && mirror->ipv6_deletions) {
		mirror->passes++;
		mirror->ipv6_deletions = false;
		mirror->reading.dump.stage = DUMP_IPV6_ROUTES;
		rib_dump_again(&mirror->core->rib);
		return;
	}
	dump_close(&mirror->reading.dump);
	rib_dump_end(&mirror->core->rib);
	mirror->state = MIRROR_LIVE;
	mirror->error.text[0] = '\0';
}

uint64_t mirror_advance(struct mirror *mirror, uint64_t now)
{
	const struct dump *dump = &mirror->reading.dump;

	if (mirror->core->rib.incomplete && mirror->state != MIRROR_STALE)
		fail_dump(mirror, &(struct error){ "out of memory for the kernel's routes" });
	if (mirror->job.busy)
		return NEVER;
	if (mirror->state == MIRROR_STALE) {
		if (now < mirror->retry_ns)
			return mirror->retry_ns;
		/* What is left in the socket after an overflow is older than what was lost. */
		mirror_receive(mirror);
		if (mirror->unread)
			return now;
		mirror->dumps++;
		mirror->passes = 1;
		begin_dump(mirror);
	}
	if (mirror->state == MIRROR_DUMPING && dump->stage == DUMP_COMPLETE &&
	    !mirror_can_feed(mirror)) {
		end_pass(mirror);
		return now;
	}
	if (mirror->state == MIRROR_DUMPING && dump->stage != DUMP_COMPLETE &&
	    mirror->dumped.blocks < 3)
		worker_submit(mirror->worker, &mirror->job, read_block, on_block);
	return NEVER;
}

uint64_t mirror_complete_until(const struct mirror *mirror, uint64_t now)
{
	if (mirror->state != MIRROR_LIVE || mirror->core->rib.phase != RIB_LIVE)
		return 0;
	return MIN(backlog_oldest_ns(&mirror->notifications), now);
}
