// SPDX-License-Identifier: BSD-2-Clause
/* The daemon's life: start, reload, and exit. */
#include <bpf/libbpf.h>
#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include "internal.h"

#define ICMP_ERRORS_A_SECOND 1000

int require_privilege(struct error *err)
{
	const char *missing = missing_capability();

	if (missing)
		return fail(
			err,
			"permission denied: this needs root, or CAP_NET_ADMIN, CAP_NET_RAW, CAP_BPF and CAP_PERFMON, and %s is missing; try sudo",
			missing);
	return 0;
}

static void warn_of_host(struct daemon *d)
{
	uint32_t rules = d->settings.repair_only ? 0 : count_policy_rules(&d->nl),
		 chains = d->settings.repair_only ? 0 : count_firewall_chains();

	if (rules > d->policy_rules)
		warn("XDP bypasses this host's %u policy routing rules; --mode repair-only keeps them in force",
		     rules);
	if (chains > d->firewall_chains)
		warn("XDP bypasses this host's firewall (%u netfilter chains) for forwarded packets; --mode repair-only keeps it in force",
		     chains);
	d->policy_rules = rules;
	d->firewall_chains = chains;
}

static void on_tick(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct daemon *d = timer->data;

	if (d->commits == d->commits_at_tick)
		datapath_sweep(&d->datapath);
	d->commits_at_tick = d->commits;
	d->icmp_budget = ICMP_ERRORS_A_SECOND;
	if (d->ticks++ % 10 == 0)
		warn_of_host(d);
	bfd_watchdog(d);
	control_tick(d);
	notify_systemd("WATCHDOG=1");
	/* On whole seconds, with the probes. */
	set_timer(d, &d->tick, NS_PER_S - now_ns() % NS_PER_S, on_tick);
}

static int check_reloadable(const struct settings *old, const struct settings *new,
			    struct error *err)
{
	const char *changed = NULL;

	if (old->source.kind != new->source.kind)
		changed = "the kind of source";
	if (strcmp(old->instance, new->instance) != 0)
		changed = "instance";
	if (old->protocol != new->protocol)
		changed = "protocol";
	if (old->metrics_port != new->metrics_port ||
	    !addr_equal(&old->metrics_address, &new->metrics_address))
		changed = "metrics";
	return changed ? fail(err, "%s cannot change in a reload; restart the daemon", changed) : 0;
}

/* If a prefix is new, the kernel routes inside it were passed over until now. */
static bool covers_no_more(const struct model *old, const struct model *new)
{
	uint32_t i = 0;

	vec_each(reach, &new->reaches) {
		while (old && i < old->reaches.count &&
		       prefix_compare(&old->reaches.at[i], reach) < 0)
			i++;
		if (!old || i == old->reaches.count || prefix_compare(&old->reaches.at[i], reach))
			return false;
	}
	return true;
}

static int switch_to(struct daemon *d, struct settings *settings, struct model **model,
		     struct error *err)
{
	struct settings old_settings = d->settings;
	struct model *old_model = d->model;
	uint64_t commits = d->commits;
	struct error ignored;

	converge_reset(d);
	d->settings = *settings;
	d->model = *model;
	d->dirty |=
		DIRTY_LINKS | DIRTY_TABLE | (covers_no_more(old_model, *model) ? 0 : DIRTY_ROUTES);
	if (!reconcile(d, err) || d->commits != commits) {
		*model = old_model;
		mark_dirty(d, *err->text ? DIRTY_ALL : 0);
		return 0;
	}
	d->settings = old_settings;
	d->model = old_model;
	d->dirty = DIRTY_ALL;
	reconcile(d, &ignored);
	return -1;
}

int daemon_reload(struct daemon *d, struct error *err)
{
	struct model *model = NULL;
	struct settings settings;
	struct error problem;
	int result;

	err->text[0] = '\0';
	reader_stop(d);
	result = settings_load(&settings, d->flags, d->flag_count, err) ||
		 check_reloadable(&d->settings, &settings, err) ||
		 model_read(&model, &settings, &(struct source_memory){}, 0, err) ||
		 preflight(d, &settings, model, err) || switch_to(d, &settings, &model, err);
	model_free(model);
	if (reader_start(d, &problem))
		warn("%s", problem.text);
	if (result) {
		tell(d, "error", "the reload failed, and nothing has changed: %s", err->text);
		return fail_within(err, "the reload failed, and nothing has changed");
	}
	d->recomputations++;
	tell(d, "table", "reloaded: topology %016lx, with %lu new bytes in the trie",
	     d->model->digest, d->datapath.bytes_written);
	return 0;
}

static void on_signal(struct ev_loop *loop, ev_signal *signal, int events)
{
	struct daemon *d = signal->data;
	struct error err;

	if (signal->signum == SIGHUP) {
		daemon_reload(d, &err);
		return;
	}
	d->keep |= signal->signum == SIGUSR2;
	d->stop_signals++;
	ev_break(loop, EVBREAK_ONE);
}

static int enter_named_namespace(uint64_t cookie)
{
	int home = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
	DIR *directory = home < 0 ? NULL : opendir("/run/netns");
	bool found = false;

	for (struct dirent *entry; directory && !found && (entry = readdir(directory));) {
		int fd = openat(dirfd(directory), entry->d_name, O_RDONLY | O_CLOEXEC);

		if (fd < 0)
			continue;
		found = !setns(fd, CLONE_NEWNET) && namespace_cookie() == cookie;
		close(fd);
	}
	if (directory)
		closedir(directory);
	if (home >= 0 && !found)
		setns(home, CLONE_NEWNET);
	if (home >= 0)
		close(home);
	return found ? 0 : -1;
}

int daemon_detach(const char *instance, struct error *err)
{
	struct journal journal;
	struct netlink nl = {};
	int result = 0;

	if (require_privilege(err) || journal_open(&journal, instance, err))
		return -1;
	quiet_libbpf();
	if (!journal.changes.count) {
		say("instance '%s' has nothing attached", instance);
	} else if (journal.namespace != namespace_cookie() &&
		   enter_named_namespace(journal.namespace)) {
		say("instance '%s' ran in a network namespace that is gone or has no name; removing only its pins",
		    instance);
		journal_forget(&journal);
	} else {
		result = netlink_open(&nl, NETLINK_ROUTE, err) ?
				 -1 :
				 journal_undo(&journal, &nl, ALL_INTERFACES, err);
	}
	datapath_unpin(instance);

	netlink_close(&nl);
	journal_close(&journal);
	return result;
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

/* Everything that can be refused without touching the host. An absent IGP is only waited for. */
static int prepare(struct daemon *d, struct error *err)
{

	if (d->settings.source.kind == SOURCE_FILE && missing_capability() &&
	    daemon_check(&d->settings, err))
		return -1;
	if (require_privilege(err) || journal_open(&d->journal, d->settings.instance, err))
		return -1;
	if (d->journal.namespace != namespace_cookie()) {
		warn("instance '%s' last ran in another network namespace; what it left there is forgotten",
		     d->settings.instance);
		journal_forget(&d->journal);
	}
	d->inherited = d->journal.changes.count;
	if (netlink_open(&d->nl, NETLINK_ROUTE, err) || watch_kernel(d, err) ||
	    interfaces_read(&d->host, &d->nl, OWN_NAMESPACE, err))
		return -1;
	if (model_read(&d->model, &d->settings, &(struct source_memory){}, 0, err) &&
	    !source_is_igp(d->settings.source.kind))
		return -1;
	return preflight(d, &d->settings, d->model, err) ||
			       check_pair_free(&d->host, d->settings.instance, err) ?
		       -1 :
		       0;
}

/* An earlier daemon's routes, if it had another protocol number. */
static int remove_other_routes(struct daemon *d, struct error *err)
{
	for (uint32_t i = d->journal.changes.count; i--;) {
		struct change change = d->journal.changes.at[i];

		if (change.kind != ADDED_ROUTES || change.value == d->settings.protocol)
			continue;
		if (undo_change(&change, &d->nl, &d->host, err))
			return -1;
		journal_drop(&d->journal, change);
	}
	return 0;
}

static int start(struct daemon *d, struct error *err)
{
	if (control_start(d, err) || probe_open(d, err) || rings_open(d, err))
		return -1;
	neighbours_adopt(d);
	d->dirty = DIRTY_ALL;
	if (reconcile(d, err) && !d->commits)
		return -1;
	if (*err->text && d->model)
		mark_dirty(d, DIRTY_ALL);
	if (remove_other_routes(d, err) || reader_start(d, err))
		return -1;
	if (!sysctl_read(IPV4, "all", "forwarding") && !sysctl_read(IPV6, "all", "forwarding"))
		warn("IP forwarding is off, so the kernel drops the transit packets that XDP leaves to it; set net.ipv4.ip_forward=1");
	if (d->model)
		say("ready: router %s, %u prefixes%s",
		    node_name(&d->model->areas.at[0].topo, d->model->areas.at[0].self),
		    d->datapath.now.fib.entries.count,
		    d->inherited ? ", taken over from the last daemon" : "");
	d->recomputations = d->model != NULL;
	notify_systemd("READY=1");
	set_timer(d, &d->tick, 0, on_tick);
	return 0;
}

static int remove_everything(struct daemon *d, struct error *err)
{
	d->bfd_off = true;
	bfd_retire(d);
	datapath_unpin(d->settings.instance);
	return journal_undo(&d->journal, &d->nl, ALL_INTERFACES, err);
}

static int serve(struct daemon *d, struct error *err)
{
	struct error ignored;
	int result;

	if (datapath_open(&d->datapath, d->settings.instance, d->inherited, err))
		return -1;
	err->text[0] = '\0';
	result = start(d, err);
	if (!result) {
		ev_run(d->loop, 0);
		notify_systemd("STOPPING=1");
		d->keep |= d->settings.keep;
		if (!d->keep)
			withdraw(d);
	}
	reader_stop(d);
	/* A start that fails leaves an earlier daemon's data path running. */
	if (result && !d->inherited)
		remove_everything(d, &ignored);
	else if (!result && !d->keep)
		result = remove_everything(d, err);
	else if (!result)
		say("leaving the data path running; 'swerve detach --instance %s' removes it",
		    d->settings.instance);
	control_stop(d);
	ring_buffer__free(d->rings);
	datapath_close(&d->datapath);
	return result;
}

int daemon_run(const struct settings *settings, const struct given *flags, uint32_t flag_count,
	       struct error *err)
{
	static const int numbers[] = { SIGINT, SIGTERM, SIGHUP, SIGUSR2 };
	struct daemon *d = calloc(1, sizeof(*d));
	ev_signal signals[ARRAY_SIZE(numbers)];
	int result;

	if (!d)
		return fail_memory(err);
	d->loop = ev_default_loop(EVFLAG_NOENV);
	d->settings = *settings;
	d->flags = flags;
	d->flag_count = flag_count;
	d->started_ns = now_ns();
	d->journal.lock = -1;
	signal(SIGPIPE, SIG_IGN);
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		ev_signal_init(&signals[i], on_signal, numbers[i]);
		signals[i].data = d;
		ev_signal_start(d->loop, &signals[i]);
	}
	quiet_libbpf();
	result = prepare(d, err) ? -1 : serve(d, err);

	converge_reset(d);
	model_free(d->model);
	vec_free(&d->ports);
	routes_free(&d->routes);
	interfaces_free(&d->host);
	netlink_close(&d->events);
	netlink_close(&d->nl);
	journal_close(&d->journal);
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		ev_signal_stop(d->loop, &signals[i]);
		signal(numbers[i], SIG_IGN);
	}
	ev_loop_destroy(d->loop);
	free(d);
	return result;
}
