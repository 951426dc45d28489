// SPDX-License-Identifier: BSD-2-Clause
/* Sets up the BFD sessions and winds their clock. The protocol itself is in bpf/bfd.h. */
#include <bpf/bpf.h>
#include <errno.h>
#include <netpacket/packet.h>
#include <sys/random.h>
#include <unistd.h>

#include "internal.h"

#define TICKS_AN_INTERVAL 8
#define MAX_PERIOD_US 5000
#define STOPPED_AFTER_NS (200 * NS_PER_MS)
#define SIGN_OFF_TICKS 4

const char *const bfd_state_names[4] = { "admin-down", "down", "init", "up" };

static void send_tick(const struct daemon *d)
{
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
				  .sll_protocol = htons(ETH_P_LOOPBACK),
				  .sll_ifindex = (int)d->pair.repair,
				  .sll_halen = ETH_ALEN };
	uint32_t token = d->datapath.bfd_clock->token, none = 0;
	char body[BFD_TICK_SIZE - ETH_HLEN] = {};

	setsockopt(d->arp.fd, SOL_SOCKET, SO_MARK, &token, sizeof(token));
	sendto(d->arp.fd, body, sizeof(body), 0, (struct sockaddr *)&to, sizeof(to));
	setsockopt(d->arp.fd, SOL_SOCKET, SO_MARK, &none, sizeof(none));
}

static void on_tick(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct daemon *d = timer->data;

	send_tick(d);
	set_timer(d, timer, d->bfd_period_us * 1000ULL, on_tick);
}

/* A new token retires any tick that is still on its way, so there is never a second clock. */
void bfd_watchdog(struct daemon *d)
{
	struct map_bfd_clock *clock = d->datapath.bfd_clock;

	if (!clock->self_winding || !d->bfd_period_us ||
	    now_ns() < clock->last_tick_ns + STOPPED_AFTER_NS)
		return;
	clock->token = clock->token + 1 ? clock->token + 1 : 1;
	send_tick(d);
}

static void set_clock(struct daemon *d, uint32_t period_us)
{
	struct map_bfd_clock *clock = d->datapath.bfd_clock;
	struct error err;

	if (period_us != d->bfd_period_us) {
		bool in_kernel = period_us && !pair_set_clock(&d->pair, &d->nl, period_us, &err);

		if (period_us && !in_kernel)
			warn("%s; the daemon is the BFD clock, so a stalled daemon looks like a dead link",
			     err.text);
		d->bfd_clock_in_kernel = in_kernel;
	}
	d->bfd_period_us = clock->period_us = period_us;
	clock->self_winding = d->bfd_clock_in_kernel && !d->settings.bfd_daemon_clock;
	clock->token += !clock->token;
	if (!period_us || clock->self_winding)
		ev_timer_stop(d->loop, &d->bfd_clock);
	else if (!ev_is_active(&d->bfd_clock))
		set_timer(d, &d->bfd_clock, 0, on_tick);
	bfd_watchdog(d);
}

/* A peer that sees admin-down knows that the link is still good. */
static void let_sign_off(const struct daemon *d)
{
	uint32_t period_us = d->datapath.bfd_clock->period_us;

	for (int i = 0; i < SIGN_OFF_TICKS && period_us; i++) {
		if (!d->datapath.bfd_clock->self_winding)
			send_tick(d);
		usleep(MAX(period_us, 1000));
	}
}

static struct map_bfd_key wanted_key(const struct daemon *d, uint32_t index)
{
	const struct adjacency *adjacency = &d->neighbours[index / 2].adjacency;
	const struct map_neighbour *entry = entry_of(d, index / 2);
	struct map_bfd_key key = {};

	if (entry->state != SW_UNUSED && d->neighbours[index / 2].wanted &&
	    adjacency->peer[index % 2].version && adjacency->own[index % 2].version &&
	    bfd_timing_of(&d->settings, entry->interface).interval_ms && !d->bfd_off) {
		key.ifindex = entry->ifindex;
		memcpy(key.address, adjacency->peer[index % 2].bytes, sizeof(key.address));
	}
	return key;
}

static bool is_obsolete(const struct daemon *d, uint32_t index)
{
	const struct map_bfd *s = &d->datapath.bfd[index];
	struct map_bfd_key key = wanted_key(d, index);

	return s->config.discriminator &&
	       (!key.ifindex || memcmp(&key, &s->config.peer, sizeof(key)) != 0);
}

/* Call it while the programs and slots that the sessions run on are still in place. */
void bfd_retire(struct daemon *d)
{
	bool any = false;

	for (uint32_t index = 0; index < BFD_SESSIONS; index++)
		if (is_obsolete(d, index))
			any = d->datapath.bfd[index].config.admin_down = true;
	if (any)
		let_sign_off(d);
	for (uint32_t index = 0; any && index < BFD_SESSIONS; index++) {
		struct map_bfd *s = &d->datapath.bfd[index];

		if (!is_obsolete(d, index))
			continue;
		s->config.discriminator = 0;
		bpf_map_delete_elem(d->datapath.shared[MAP_BFD_PEERS], &s->config.peer);
		entry_of(d, index / 2)->bfd_failed[index % 2] = false;
	}
}

static int start_session(struct daemon *d, uint32_t index, const struct map_bfd_key *key,
			 struct error *err)
{
	struct map_bfd *s = &d->datapath.bfd[index];
	uint8_t salt = 0;

	getrandom(&salt, sizeof(salt), GRND_NONBLOCK);
	memset(&s->received, 0, sizeof(*s) - offsetof(struct map_bfd, received));
	s->config.peer = *key;
	s->config.admin_down = false;
	s->config.listen_first = udp_port_is_bound(BFD_PORT);
	if (bpf_map_update_elem(d->datapath.shared[MAP_BFD_PEERS], key, &index, BPF_ANY))
		return fail_errno(err, errno, "cannot add a BFD session");
	/* The index makes it unique here; the salt tells it from an earlier session's. */
	__atomic_store_n(&s->config.discriminator,
			 BFD_SIGNATURE << 16 | (salt % 127U + 1) << 9 | index, __ATOMIC_RELEASE);
	return 0;
}

int bfd_sync(struct daemon *d, struct error *err)
{
	uint32_t period_us = 0, count = 0;

	for (uint32_t index = 0; index < BFD_SESSIONS; index++) {
		struct map_bfd_key key = wanted_key(d, index);
		struct map_bfd *s = &d->datapath.bfd[index];
		struct bfd_timing timing;

		if (!key.ifindex)
			continue;
		timing = bfd_timing_of(&d->settings, entry_of(d, index / 2)->interface);
		memcpy(s->config.own, d->neighbours[index / 2].adjacency.own[index % 2].bytes,
		       sizeof(s->config.own));
		s->config.interval_us = timing.interval_ms * 1000;
		s->config.multiplier = timing.multiplier;
		if (!s->config.discriminator && start_session(d, index, &key, err))
			return -1;
		period_us = MIN(period_us ? period_us : MAX_PERIOD_US,
				s->config.interval_us / TICKS_AN_INTERVAL);
		count = index + 1;
	}
	d->datapath.bfd_clock->sessions = count;
	set_clock(d, period_us);
	return 0;
}
