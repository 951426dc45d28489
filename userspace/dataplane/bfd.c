// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/bfd.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <netpacket/packet.h>
#include <sys/random.h>
#include <unistd.h>

#define TICKS_AN_INTERVAL 8
#define MAX_PERIOD_US 5000
#define STOPPED_AFTER_NS (200 * NS_PER_MS)
#define SIGN_OFF_TICKS 4

static void send_tick(const struct bfd *bfd)
{
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
				  .sll_protocol = htons(ETH_P_LOOPBACK),
				  .sll_ifindex = (int)bfd->datapath->settings->repair_ifindex,
				  .sll_halen = ETH_ALEN };
	uint32_t token = bfd->datapath->bfd_clock->token, none = 0;
	char body[BFD_TICK_SIZE - ETH_HLEN] = {};
	int fd = bfd->sockets->packet;

	setsockopt(fd, SOL_SOCKET, SO_MARK, &token, sizeof(token));
	sendto(fd, body, sizeof(body), 0, (struct sockaddr *)&to, sizeof(to));
	setsockopt(fd, SOL_SOCKET, SO_MARK, &none, sizeof(none));
}

/* A new token retires any tick that is still on its way, so there is never a second clock. */
void bfd_watchdog(struct bfd *bfd, uint64_t now)
{
	struct map_bfd_clock *clock = bfd->datapath->bfd_clock;

	if (!bfd->running || !clock->in_kernel || !clock->period_us ||
	    now < clock->last_tick_ns + STOPPED_AFTER_NS)
		return;
	clock->token = clock->token + 1 ? clock->token + 1 : 1;
	send_tick(bfd);
}

static struct bfd_timing timing_of(const struct bfd *bfd, uint32_t index)
{
	return bfd_timing_of(bfd->settings, bfd->neighbours->at[index / 2].interface);
}

/* Its interface is 0 if there should be no session. */
static struct map_bfd_key wanted_key(const struct bfd *bfd, uint32_t index)
{
	const struct neighbour *n = &bfd->neighbours->at[index / 2];
	struct map_bfd_key key = {};

	if (n->use == SLOT_WANTED && n->adjacency.peer[index % 2].version &&
	    n->adjacency.own[index % 2].version && timing_of(bfd, index).interval_ms) {
		key.ifindex = n->ifindex;
		memcpy(key.address, n->adjacency.peer[index % 2].bytes, sizeof(key.address));
	}
	return key;
}

uint32_t bfd_period_us(const struct bfd *bfd)
{
	uint32_t period_us = 0;

	for (uint32_t index = 0; index < bfd->neighbours->end * 2; index++)
		if (wanted_key(bfd, index).ifindex)
			period_us =
				MIN(period_us ? period_us : MAX_PERIOD_US,
				    timing_of(bfd, index).interval_ms * 1000 / TICKS_AN_INTERVAL);
	return period_us;
}

bool bfd_has_sessions(const struct bfd *bfd)
{
	return bfd->datapath->bfd_clock->sessions;
}

uint8_t bfd_awaited(const struct bfd *bfd, uint32_t slot)
{
	uint8_t families = 0;

	for (enum family family = IPV4; family < FAMILIES; family++) {
		const struct map_bfd *s = &bfd->datapath->bfd[slot * 2 + family];

		if ((!s->config.discriminator || s->session.state != BFD_UP) &&
		    wanted_key(bfd, slot * 2 + family).ifindex)
			families |= 1U << family;
	}
	return families;
}

static uint64_t sign_off_step_ns(const struct bfd *bfd)
{
	return MAX(bfd->datapath->bfd_clock->period_us * 1000ULL, NS_PER_MS);
}

static void remove_signed_off(struct bfd *bfd)
{
	for (uint32_t index = 0; index < BFD_SESSIONS; index++) {
		struct map_bfd *s = &bfd->datapath->bfd[index];

		if (!s->config.discriminator || !s->config.admin_down)
			continue;
		s->config.discriminator = 0;
		bpf_map_delete_elem(bfd->datapath->shared[MAP_BFD_PEERS], &s->config.peer);
		bfd->datapath->neighbours[index / 2].bfd_failed[index % 2] = false;
	}
	bfd->sign_off_ends_ns = 0;
}

static void start_session(struct bfd *bfd, uint32_t index, const struct map_bfd_key *key)
{
	struct map_bfd *s = &bfd->datapath->bfd[index];
	uint8_t salt = 0;

	if (getrandom(&salt, sizeof(salt), GRND_NONBLOCK) < 0)
		salt = now_ns();
	memset(&s->received, 0, sizeof(*s) - offsetof(struct map_bfd, received));
	s->config.peer = *key;
	s->config.admin_down = false;
	s->config.listen_first = bfd->other_daemon;
	if (bpf_map_update_elem(bfd->datapath->shared[MAP_BFD_PEERS], key, &index, BPF_ANY)) {
		error_set(&bfd->error, errno, "cannot add a BFD session");
		return;
	}
	/* The index makes it unique here; the salt tells it from an earlier session's. */
	__atomic_store_n(&s->config.discriminator,
			 BFD_SIGNATURE << 16 | (salt % 127U + 1) << 9 | index, __ATOMIC_RELEASE);
}

/* A peer that sees admin-down knows that the link is still good. */
static void sign_off_obsolete(struct bfd *bfd, uint64_t now)
{
	for (uint32_t index = 0; index < BFD_SESSIONS; index++) {
		struct map_bfd *s = &bfd->datapath->bfd[index];
		struct map_bfd_key key = wanted_key(bfd, index);

		if (!s->config.discriminator ||
		    (key.ifindex && !memcmp(&key, &s->config.peer, sizeof(key)) &&
		     !s->config.admin_down))
			continue;
		if (!s->config.admin_down || !bfd->sign_off_ends_ns)
			bfd->sign_off_ends_ns = now + SIGN_OFF_TICKS * sign_off_step_ns(bfd);
		s->config.admin_down = true;
	}
}

void bfd_sync(struct bfd *bfd, uint64_t now)
{
	struct map_bfd_clock *clock = bfd->datapath->bfd_clock;
	uint32_t count = 0;

	bfd->running = true;
	bfd->error.text[0] = '\0';
	sign_off_obsolete(bfd, now);
	/* A new session may have the peer of an ending one, which the clock must serve. */
	if (bfd->sign_off_ends_ns)
		return;
	for (uint32_t index = 0; index < bfd->neighbours->end * 2; index++) {
		struct map_bfd_key key = wanted_key(bfd, index);
		struct map_bfd *s = &bfd->datapath->bfd[index];

		if (!key.ifindex)
			continue;
		memcpy(s->config.own, bfd->neighbours->at[index / 2].adjacency.own[index % 2].bytes,
		       sizeof(s->config.own));
		s->config.interval_us = timing_of(bfd, index).interval_ms * 1000;
		s->config.multiplier = timing_of(bfd, index).multiplier;
		if (!s->config.discriminator)
			start_session(bfd, index, &key);
		count = index + 1;
	}
	clock->sessions = count;
	clock->period_us = bfd_period_us(bfd);
	clock->in_kernel =
		clock->period_us && bfd->clock_installed && !bfd->settings->bfd_daemon_clock;
	clock->token += !clock->token;
	bfd->datapath->settings->bfd |= count > 0;
	bfd_watchdog(bfd, now);
}

uint64_t bfd_advance(struct bfd *bfd, uint64_t now)
{
	const struct map_bfd_clock *clock = bfd->datapath->bfd_clock;
	uint64_t deadline;

	if (bfd->sign_off_ends_ns && now >= bfd->sign_off_ends_ns) {
		remove_signed_off(bfd);
		bfd_sync(bfd, now);
	}
	deadline = bfd->sign_off_ends_ns ? bfd->sign_off_ends_ns : NEVER;
	if (!bfd->running || !clock->period_us || clock->in_kernel)
		return deadline;
	if (now >= bfd->next_tick_ns) {
		send_tick(bfd);
		bfd->next_tick_ns = now + clock->period_us * 1000ULL;
	}
	return MIN(deadline, bfd->next_tick_ns);
}

void bfd_shut_down(struct bfd *bfd)
{
	if (!bfd_has_sessions(bfd))
		return;
	for (uint32_t index = 0; index < BFD_SESSIONS; index++)
		bfd->datapath->bfd[index].config.admin_down = true;
	for (int i = 0; i < SIGN_OFF_TICKS; i++) {
		if (!bfd->datapath->bfd_clock->in_kernel)
			send_tick(bfd);
		usleep(sign_off_step_ns(bfd) / 1000);
	}
	remove_signed_off(bfd);
}
