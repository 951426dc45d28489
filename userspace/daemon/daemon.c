// SPDX-License-Identifier: BSD-2-Clause
/* The daemon's life: start and exit. */
#include "daemon.h"

#include <malloc.h>

#include "dataplane/neighbour_map.h"
#include "dataplane/pins.h"
#include "drain.h"
#include "unplug.h"

#define MAPPED_ALLOCATION (128 << 10)

struct process {
	struct daemon daemon;
	struct loop loop;
	ev_signal signals[5];
	uint32_t stop_signals;
	bool keep;
	bool shutting_down; /* the host is, so it is no use to reset its ports one by one */
};

static void on_signal(struct ev_loop *loop, ev_signal *signal, int events)
{
	struct process *p = signal->data;

	if (signal->signum == SIGHUP) {
		p->daemon.reload.signalled = true;
		return;
	}
	p->keep |= signal->signum == SIGUSR2;
	p->shutting_down |= signal->signum == SIGUSR1;
	p->stop_signals++;
	ev_break(loop, EVBREAK_ONE);
}

int daemon_check(const struct settings *settings, struct error *err)
{
	struct topology topo;
	uint32_t root;
	int result;

	if (settings->source.kind != SOURCE_FILE)
		return 0;
	if (topology_read(&topo, settings->source.path, NULL, err))
		return -1;
	result = (*settings->source.router &&
		  topology_lookup_router(&topo, settings->source.router, err) < 0) ||
		 (*settings->root && parse_root(&topo, settings->root, &root, err));
	topology_free(&topo);
	return result ? fail_within(err, "%s", settings->source.path) : 0;
}

/* Each part gets just what it works on. */
static void connect_parts(struct daemon *d)
{
	struct core_config config = core_config_of(&d->settings);
	struct core *core = &d->core;

	core_init(core, &config);
	core->agreement.instance = (uint32_t)d->started_ns;
	d->sockets = (struct sockets){ -1, -1, -1 };
	d->access.journal.lock = -1;
	d->control = (struct control){ .loop = d->loop,
				       .take_snapshot = daemon_take_snapshot,
				       .context = d };
	d->bfd = (struct bfd){ .datapath = &d->datapath,
			       .sockets = &d->sockets,
			       .neighbours = &core->neighbours,
			       .settings = &d->settings };
	d->mirror = (struct mirror){ .worker = &d->workers[WORKER_ROUTES], .core = core };
	d->reader = (struct reader){ .worker = &d->workers[WORKER_SOURCE],
				     .core = core,
				     .settings = &d->settings };
	d->exit_reader = (struct exit_reader){ .loop = d->loop,
					       .worker = &d->workers[WORKER_EXITS],
					       .core = core,
					       .mirror = &d->mirror,
					       .settings = &d->settings };
	d->surveyor =
		(struct surveyor){ .access = &d->access, .core = core, .settings = &d->settings };
	d->attacher = (struct attacher){ .access = &d->access,
					 .core = core,
					 .settings = &d->settings,
					 .has_tcx = kernel_has_tcx(),
					 .work.ports = { .datapath = &d->datapath,
							 .journal = &d->access.journal,
							 .nl = &d->access.nl } };
	d->inspector = (struct inspector){ .datapath = &d->datapath,
					   .attacher = &d->attacher,
					   .settings = &d->settings,
					   .core = core,
					   .firewall.worker = &d->workers[WORKER_CHORES] };
	d->table_writer = (struct table_writer){ .upkeep_worker = &d->workers[WORKER_TABLES],
						 .listing_worker = &d->workers[WORKER_CHORES],
						 .binding = &core->binding,
						 .datapath = &d->datapath,
						 .tables.store = &d->datapath.store,
						 .listing.datapath = &d->datapath };
	d->label_writer = (struct label_writer){ .worker = &d->workers[WORKER_TABLES],
						 .datapath = &d->datapath,
						 .generations = &core->agreement.generations };
	d->route_writer = (struct route_writer){ .worker = &d->workers[WORKER_ROUTES],
						 .binding = &core->binding };
	d->reload = (struct reload){ .planner = &d->workers[WORKER_SOURCE],
				     .access = &d->access,
				     .core = core,
				     .control = &d->control,
				     .settings = &d->settings };
	d->chores = (struct chores){ .worker = &d->workers[WORKER_CHORES],
				     .core = core,
				     .control = &d->control };
}

static int open_journal(struct daemon *d, struct error *err)
{
	struct journal *journal = &d->access.journal;

	if (journal_open(journal, d->settings.instance, err))
		return -1;
	d->namespace = namespace_cookie();
	if (journal->namespace != d->namespace) {
		warn("instance '%s' last ran in another network namespace; what it left there is forgotten",
		     d->settings.instance);
		journal_forget(journal);
	}
	d->inherited = journal_has_data_path(journal);
	inherit_turn(&d->attacher.rollout, journal);
	return 0;
}

/* Everything that can be refused without touching the host. An absent IGP is only waited for. */
static int prepare(struct daemon *d, struct model **model, struct error *err)
{
	struct interfaces *host = &d->core.host;

	if (missing_capability() && daemon_check(&d->settings, err))
		return -1;
	if (require_privilege(err) || open_journal(d, err) ||
	    netlink_open(&d->access.nl, NETLINK_ROUTE, err) || mirror_open(&d->mirror, err) ||
	    interfaces_read(host, &d->access.nl, OWN_NAMESPACE, err))
		return -1;
	journal_follow(&d->access.journal, host);
	if (model_read(model, &d->settings, &(struct source_memory){}, &(struct exclusions){}, 0,
		       err) &&
	    !source_is_igp(d->settings.source.kind))
		return -1;
	if (preflight(&d->access, host, &d->settings, *model, err))
		return -1;
	return check_pair_free(host, d->settings.instance, err);
}

static int start_workers(struct daemon *d, struct error *err)
{
	static const char *const names[WORKERS] = { "swerve-source", "swerve-routes",
						    "swerve-tables", "swerve-chores",
						    "swerve-exits" };

	for (enum worker_role role = 0; role < WORKERS; role++)
		if (worker_start(&d->workers[role], d->loop, names[role], err))
			return -1;
	return worker_start(&d->access.worker, d->loop, "swerve-host", err);
}

static void stop_workers(struct daemon *d)
{
	for (enum worker_role role = 0; role < WORKERS; role++)
		worker_stop(&d->workers[role]);
	worker_stop(&d->access.worker);
}

static void adopt_neighbours(struct daemon *d)
{
	neighbour_map_adopt(d->datapath.neighbours, &d->core.neighbours, &d->core.host);
	for (uint32_t slot = 0; slot < d->core.neighbours.end; slot++) {
		const struct interface *member = interface_by_index(
			&d->core.host, datapath_first_member(&d->datapath, slot));

		if (member)
			neighbours_adopt_member(&d->core.neighbours, slot, member);
	}
}

/* The rest of the start happens in the loop's turns. It takes @model over. */
static int start(struct process *p, struct model **model, struct error *err)
{
	struct daemon *d = &p->daemon;

	if (!datapath_reads_carrier(&d->datapath) && !d->settings.netlink_carrier)
		warn("the programs cannot read a device's carrier, so repairs wait for netlink, which may take a second; 'swerve doctor' says why");
	if (d->settings.source.kind != SOURCE_KERNEL && !sysctl_read(IPV4, "all", "forwarding") &&
	    !sysctl_read(IPV6, "all", "forwarding"))
		warn("IP forwarding is off, so the kernel drops transit packets; on a router, set net.ipv4.ip_forward=1");
	d->too_big =
		(struct too_big){ .sockets = &d->sockets, .settings = d->datapath.live_settings };
	if (control_listen(&d->control, &d->settings, err) || sockets_open(&d->sockets, err) ||
	    loop_start(&p->loop, err) || start_workers(d, err))
		return -1;
	d->attacher.rollout.seen_reset = d->datapath.settings->ports_reset;
	adopt_neighbours(d);
	generation_map_adopt(d->datapath.generations, &d->core.agreement.generations, now_ns());
	if (*model && !core_reload(&d->core, &d->core.config, *model, now_ns()))
		return fail_memory(err);
	*model = NULL;
	return 0;
}

static int remove_everything(struct process *p, struct error *err)
{
	struct daemon *d = &p->daemon;

	if (p->stop_signals < 2)
		undo_xdp_in_turn(&d->access.journal, &d->access.nl, d->settings.port_pause_ms);
	bfd_shut_down(&d->bfd);
	pins_remove(d->settings.instance);
	return undo_all(&d->access.journal, &d->access.nl, d->settings.instance, err);
}

/* Repairs work best before the drain, and a port that keeps running loses least after it. */
static void leave(struct process *p)
{
	if (!p->shutting_down)
		unload(&p->loop, UNLOAD_RESETTING, &p->stop_signals);
	drain(&p->loop, &p->stop_signals);
	if (!p->shutting_down)
		unload(&p->loop, UNLOAD_ALL, &p->stop_signals);
}

static int serve(struct process *p, struct model **model, struct error *err)
{
	struct daemon *d = &p->daemon;
	struct error ignored;
	int result;

	if (datapath_open(&d->datapath, d->settings.instance, d->inherited, READS_DIRECT, err))
		return -1;
	result = start(p, model, err);
	if (!result)
		loop_run(&p->loop, NEVER);
	if (*d->fatal.text)
		result = fail(err, "%s", d->fatal.text);
	p->keep |= d->settings.keep;
	if (!result)
		notify_systemd("STOPPING=1");
	if (!result && !p->keep)
		leave(p);
	p->keep |= p->shutting_down;
	stop_workers(d);
	control_stop(&d->control);
	/* A start that fails leaves an earlier daemon's data path running. */
	if (result && !d->inherited)
		remove_everything(p, &ignored);
	else if (!result && !p->keep)
		result = remove_everything(p, err);
	else if (!result)
		say("leaving the data path running; 'swerve detach --instance %s' removes it",
		    d->settings.instance);
	return result;
}

static void free_parts(struct daemon *d)
{
	model_free(d->reload.model);
	exit_reader_free(&d->exit_reader);
	route_writer_free(&d->route_writer);
	table_writer_free(&d->table_writer);
	inspector_free(&d->inspector);
	attacher_free(&d->attacher);
	surveyor_free(&d->surveyor);
	mirror_close(&d->mirror);
	sockets_close(&d->sockets);
	datapath_close(&d->datapath);
	core_free(&d->core);
	netlink_close(&d->access.nl);
	journal_close(&d->access.journal);
}

int daemon_run(const struct settings *settings, const struct given *flags, uint32_t flag_count,
	       struct error *err)
{
	static const int numbers[] = { SIGINT, SIGTERM, SIGHUP, SIGUSR1, SIGUSR2 };
	struct process *p = calloc(1, sizeof(*p));
	struct model *model = NULL;
	struct daemon *d;
	int result;

	if (!p)
		return fail_memory(err);
	/* Left alone, glibc raises this limit, and then keeps what a large table once took. */
	mallopt(M_MMAP_THRESHOLD, MAPPED_ALLOCATION);
	d = p->loop.d = &p->daemon;
	d->loop = ev_default_loop(EVFLAG_NOENV);
	d->settings = *settings;
	d->started_ns = now_ns();
	connect_parts(d);
	d->reload.flags = flags;
	d->reload.flag_count = flag_count;
	signal(SIGPIPE, SIG_IGN);
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		ev_signal_init(&p->signals[i], on_signal, numbers[i]);
		p->signals[i].data = p;
		ev_signal_start(d->loop, &p->signals[i]);
	}
	quiet_libbpf();
	result = prepare(d, &model, err) ? -1 : serve(p, &model, err);

	model_free(model);
	loop_close(&p->loop);
	free_parts(d);
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		ev_signal_stop(d->loop, &p->signals[i]);
		signal(numbers[i], SIG_IGN);
	}
	ev_loop_destroy(d->loop);
	free(p);
	return result;
}
