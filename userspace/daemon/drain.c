// SPDX-License-Identifier: BSD-2-Clause
#include "drain.h"

#define POLL_NS (20 * NS_PER_MS)
#define UNLOAD_POLL_NS (5 * NS_PER_MS)
#define DATABASE_POLL_NS (100 * NS_PER_MS)
#define PATIENCE_NS (40 * NS_PER_S) /* IS-IS may wait for 30 before it floods again */
#define IN_FLIGHT_NS (200 * NS_PER_MS)
/* For their next ping, or for their poll of the database and their coalescing. */
#define OTHERS_NOTICE_NS (1500 * NS_PER_MS)

static bool has_marker_in_database(const struct daemon *d)
{
	const struct model *model = core_newest_model(&d->core);

	for (uint32_t i = 0; i < model->areas.count; i++)
		if (is_meant_to_run_swerve(&model->areas.at[i], model->areas.at[i].self))
			return settings_use_markers(&d->settings) && !*d->reader.error.text;
	return false;
}

void unload(struct loop *loop, enum unloading which, const uint32_t *stop_signals)
{
	struct daemon *d = loop->d;
	bool told = false;

	d->unloading = which;
	while (d->takeover > TAKEOVER_BUILDING && d->core.model && *stop_signals < 2 &&
	       (d->seen.unloading != which || !attacher_has_finished(&d->attacher))) {
		if (!told && rollout_steers_off(&d->attacher.rollout)) {
			say("taking XDP off one port at a time; a second signal does all at once");
			told = true;
		}
		loop_run(loop, now_ns() + UNLOAD_POLL_NS);
	}
}

void drain(struct loop *loop, const uint32_t *stop_signals)
{
	struct daemon *d = loop->d;
	const struct agreement *agreement = &d->core.agreement;
	uint64_t deadline = now_ns() + PATIENCE_NS;
	bool by_database, unheard;

	if (d->phase != PHASE_RUNNING || !d->core.model)
		return;
	/* Release 0.1.0 hears no hello, and learns only from the marker's going. */
	by_database = agreement->bare_colours && has_marker_in_database(d);
	unheard = by_database || agreement_has_pinging_neighbour(agreement);
	if (!unheard && !agreement_is_counted_on(agreement))
		return;
	d->phase = PHASE_LEAVING;
	say("withdrawing, so that the other routers stop counting on this one for their repairs; a second signal skips this");
	while (*stop_signals < 2 &&
	       (by_database ? has_marker_in_database(d) : agreement_is_counted_on(agreement))) {
		if (now_ns() >= deadline) {
			warn("stopping, although some router still counts on this one, and its repairs may be lost");
			return;
		}
		if (by_database)
			reader_hurry(&d->reader, now_ns());
		loop_run(loop, now_ns() + (by_database ? DATABASE_POLL_NS : POLL_NS));
	}
	if (*stop_signals < 2)
		loop_run(loop, now_ns() + (unheard ? OTHERS_NOTICE_NS : IN_FLIGHT_NS));
}
