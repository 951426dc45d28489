// SPDX-License-Identifier: BSD-2-Clause
/* Finds out about the host what `swerve doctor` judges. */
#include <linux/magic.h>
#include <sys/utsname.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "control/doctor.h"
#include "daemon.h"
#include "dataplane/datapath.h"
#include "drivers.h"
#include "hooks.h"
#include "reader.h"
#include "trial.h"

struct examination {
	struct host_facts facts;
	struct netlink nl;
	struct datapath datapath; /* attached nowhere */
};

/* To attach a program would be the surer test, but it resets many ports. */
static bool has_native_xdp(const struct interface *link)
{
	const struct driver *driver = driver_named(driver_name(link->name).text);

	return !driver->hazard && runs_native_xdp(xdp_features(link->index), driver->native_xdp);
}

static bool has_foreign_xdp(const struct interface *link)
{
	static const struct journal nothing_is_ours;

	return link->xdp_program && !xdp_is_ours(&nothing_is_ours, link);
}

static void examine_port(const struct interface *port, struct port_facts *found)
{
	*found = (struct port_facts){ .native_xdp = has_native_xdp(port),
				      .mode = link_mode(port->name) };
	FORMAT(found->driver, "%s", driver_name(port->name).text);
}

static void examine_firewall(enum firewall firewall, const struct rpf_links *links,
			     struct rpf_checks *found)
{
	for (int attempt = 0; attempt < RPF_ATTEMPTS; attempt++)
		if (firewall_read(firewall, links, found))
			return;
}

static void examine_link(const struct host_facts *facts, const struct interface *link,
			 struct link_facts *found)
{
	struct examination *exam = CONTAINER_OF(facts, struct examination, facts);

	*found = (struct link_facts){
		.native_xdp = has_native_xdp(link),
		.foreign_xdp = has_foreign_xdp(link),
		.forwarding = { sysctl_read(IPV4, link->name, "forwarding") > 0,
				sysctl_read(IPV6, "all", "forwarding") > 0 },
		.rp_filter = MAX(sysctl_read(IPV4, "all", "rp_filter"),
				 sysctl_read(IPV4, link->name, "rp_filter")),
	};
	found->port = (struct map_port){ .link = { .topology = true,
						   .generic = facts->settings->xdp == XDP_GENERIC,
						   .veth = interface_is(link, "veth") } };
	if (!found->port.link.generic && (!found->native_xdp || found->foreign_xdp))
		found->port.link.receiver = SW_BY_TC;
	FORMAT(found->port.interface, "%s", link->name);
	if (exam->datapath.bpf)
		datapath_inspect(&exam->datapath, link->index, &found->port, &found->inspection);
	check_hooks_free(&exam->nl, link, settings_use_tcx(facts->settings, kernel_has_tcx()),
			 &found->hooks);
}

static void examine_kernel(struct host_facts *facts, struct datapath *datapath)
{
	struct statfs bpffs = {};

	facts->missing_capability = missing_capability();
	if (facts->missing_capability)
		return;
	quiet_libbpf();
	/* If only its second attempt succeeds, it leaves the reason why the first did not. */
	facts->loads = !datapath_open(datapath, NULL, false, READS_DIRECT, &facts->programs);
	if (facts->loads) {
		datapath_inspect(datapath, LOOPBACK_INDEX, &(struct map_port){},
				 &facts->inspection);
		trial_run(&facts->trial, datapath,
			  settings_use_tcx(facts->settings, kernel_has_tcx()));
	}
	facts->reads_carrier = datapath_reads_carrier(datapath);
	facts->has_bpffs = !statfs("/sys/fs/bpf", &bpffs) && bpffs.f_type == BPF_FS_MAGIC;
	facts->may_pin = !access("/sys/fs/bpf", W_OK);
}

json_t *daemon_doctor(const struct settings *settings, struct error *err)
{
	struct utsname system = {};
	struct examination exam = { .facts = { .settings = settings,
					       .kernel = system.release,
					       .examine_link = examine_link,
					       .examine_port = examine_port,
					       .examine_firewall = examine_firewall } };
	struct host_facts *facts = &exam.facts;
	json_t *findings = NULL;
	struct error ignored;

	if (!netlink_open(&exam.nl, NETLINK_ROUTE, err) &&
	    !interfaces_read(&facts->host, &exam.nl, OWN_NAMESPACE, err)) {
		uname(&system);
		facts->running = control_ask(settings->instance,
					     &(struct request){ .command = "show" }, &ignored);
		examine_kernel(facts, &exam.datapath);
		if (!facts->running && settings->source.kind)
			model_read(&facts->model, settings, &(struct source_memory){},
				   &(struct exclusions){}, 0, &facts->source_error);
		if (facts->model && settings_use_markers(settings))
			marker_risks_read(&facts->risks, settings, &ignored);
		findings = doctor_judge(facts);
	}
	datapath_close(&exam.datapath);
	model_free(facts->model);
	json_decref(facts->running);
	interfaces_free(&facts->host);
	netlink_close(&exam.nl);
	return findings;
}
