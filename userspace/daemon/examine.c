// SPDX-License-Identifier: BSD-2-Clause
/* Finds out about the host what `swerve doctor` judges. */
#include <linux/magic.h>
#include <sys/utsname.h>
#include <sys/vfs.h>

#include "control/doctor.h"
#include "daemon.h"
#include "dataplane/datapath.h"
#include "hooks.h"
#include "reader.h"

struct examination {
	struct host_facts facts;
	struct netlink nl;
};

static void examine_link(const struct host_facts *facts, const struct interface *link,
			 struct link_facts *found)
{
	static const struct journal nothing_is_ours;
	int features = xdp_features(link->index);

	*found = (struct link_facts){
		.native_xdp = features >= 0 ? features & XDP_FEATURE_NATIVE :
					      driver_transmits_xdp(link->name) ||
						      interface_is(link, "veth"),
		.forwarding = { sysctl_read(IPV4, link->name, "forwarding") > 0,
				sysctl_read(IPV6, "all", "forwarding") > 0 },
		.rp_filter = MAX(sysctl_read(IPV4, "all", "rp_filter"),
				 sysctl_read(IPV4, link->name, "rp_filter")),
	};
	check_hooks_free(&nothing_is_ours, &CONTAINER_OF(facts, struct examination, facts)->nl,
			 link, facts->settings->xdp != XDP_OFF, &found->hooks);
}

static void examine_kernel(struct host_facts *facts)
{
	struct statfs bpffs = {};
	struct error ignored;

	facts->missing_capability = missing_capability();
	if (facts->missing_capability)
		return;
	quiet_libbpf();
	facts->reads_carrier = !probe_programs(true, &ignored);
	if (!facts->reads_carrier)
		probe_programs(false, &facts->programs);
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
		examine_kernel(facts);
		facts->firewall_chains = count_firewall_chains();
		facts->policy_rules = count_policy_rules(&exam.nl);
		if (!facts->running && settings->source.kind)
			model_read(&facts->model, settings, &(struct source_memory){}, 0,
				   &facts->source_error);
		findings = doctor_judge(facts);
	}
	model_free(facts->model);
	json_decref(facts->running);
	interfaces_free(&facts->host);
	netlink_close(&exam.nl);
	return findings;
}
