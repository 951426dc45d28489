// SPDX-License-Identifier: BSD-2-Clause
/* Finds out about the host what `swerve doctor` judges. */
#include <linux/magic.h>
#include <sys/utsname.h>
#include <sys/vfs.h>

#include "control/doctor.h"
#include "daemon.h"
#include "dataplane/datapath.h"
#include "drivers.h"
#include "hooks.h"
#include "reader.h"

struct examination {
	struct host_facts facts;
	struct netlink nl;
	struct datapath datapath; /* attached nowhere */
};

static void examine_link(const struct host_facts *facts, const struct interface *link,
			 struct link_facts *found)
{
	struct examination *exam = CONTAINER_OF(facts, struct examination, facts);
	int features = xdp_features(link->index);

	*found = (struct link_facts){
		.native_xdp = features >= 0 ?
				      features & XDP_FEATURE_NATIVE :
				      driver_named(driver_name(link->name).text)->native_xdp,
		.forwarding = { sysctl_read(IPV4, link->name, "forwarding") > 0,
				sysctl_read(IPV6, "all", "forwarding") > 0 },
		.rp_filter = MAX(sysctl_read(IPV4, "all", "rp_filter"),
				 sysctl_read(IPV4, link->name, "rp_filter")),
	};
	found->port = (struct map_port){ .link = { .topology = true,
						   .generic = !found->native_xdp,
						   .veth = interface_is(link, "veth") } };
	FORMAT(found->port.interface, "%s", link->name);
	if (exam->datapath.bpf)
		datapath_inspect(&exam->datapath, link->index, &found->port, &found->inspection);
	check_hooks_free(&exam->nl, link, !facts->settings->clsact && kernel_has_tcx(),
			 &found->hooks);
}

static void examine_kernel(struct host_facts *facts, struct datapath *datapath)
{
	struct statfs bpffs = {};
	struct error problem;

	facts->missing_capability = missing_capability();
	if (facts->missing_capability)
		return;
	quiet_libbpf();
	if (datapath_open(datapath, NULL, false, &problem))
		facts->programs = problem;
	else
		datapath_inspect(datapath, LOOPBACK_INDEX, &(struct map_port){},
				 &facts->inspection);
	facts->reads_carrier = datapath->reads_carrier;
	facts->has_bpffs = !statfs("/sys/fs/bpf", &bpffs) && bpffs.f_type == BPF_FS_MAGIC;
}

json_t *daemon_doctor(const struct settings *settings, struct error *err)
{
	struct utsname system = {};
	struct examination exam = { .facts = { .settings = settings,
					       .kernel = system.release,
					       .examine_link = examine_link } };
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
