// SPDX-License-Identifier: BSD-2-Clause
#include "trial.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>

#include "hooks.h"

#define CLOCK_PERIOD_US 10000

struct attempt {
	struct trial *trial;
	const struct datapath *datapath;
	bool tcx; /* the kernel has shown that it has it, so clsact is not needed */
};

static void try_tc(uint32_t ifindex, int program, struct error *err)
{
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = (int)ifindex, .attach_point = BPF_TC_INGRESS);
	LIBBPF_OPTS(bpf_tc_opts, filter, .prog_fd = program);
	int result = bpf_tc_hook_create(&hook);

	if (result || (result = bpf_tc_attach(&hook, &filter)))
		error_set(err, result, "cannot attach a program to a clsact qdisc");
}

static void try_features(const struct attempt *attempt, struct netlink *nl)
{
	struct veth_end stack = { STACK_DEVICE, 0, 0, -1 }, repair = { REPAIR_DEVICE, 0, 0, -1 };
	struct error *failures = attempt->trial->failures;
	struct pair pair;
	int result;

	if (link_add_veth(nl, stack, repair, 1, &failures[FEATURE_VETH]))
		return;
	pair = (struct pair){ if_nametoindex(STACK_DEVICE), if_nametoindex(REPAIR_DEVICE) };
	if (!attempt->tcx)
		try_tc(pair.stack, datapath_program(attempt->datapath, HOOK_INGRESS),
		       &failures[FEATURE_TC]);
	pair_set_clock(&pair, nl, CLOCK_PERIOD_US, &failures[FEATURE_TBF]);
	result = sysctl_write(IPV4, STACK_DEVICE, "arp_evict_nocarrier", 0);
	if (result)
		error_set(&failures[FEATURE_KEPT_NEIGHBOURS], result,
			  "cannot set arp_evict_nocarrier");
	/* A kernel with no IPv6 at all has none to protect. */
	result = sysctl_read(IPV6, STACK_DEVICE, "disable_ipv6") < 0 ?
			 0 :
			 last_resort_rule(nl, RTPROT_STATIC, true);
	if (result)
		error_set(&failures[FEATURE_IPV6_RULES], result, "cannot add an IPv6 policy rule");
}

/* The namespace is this thread's alone, and goes with it. */
static void *try_in_namespace(void *context)
{
	const struct attempt *attempt = context;
	struct netlink nl;

	if (unshare(CLONE_NEWNET)) {
		error_set(&attempt->trial->untried, errno, "cannot make a network namespace");
	} else if (!netlink_open(&nl, NETLINK_ROUTE, &attempt->trial->untried)) {
		try_features(attempt, &nl);
		netlink_close(&nl);
	}
	return NULL;
}

void trial_run(struct trial *trial, const struct datapath *datapath, bool tcx)
{
	struct attempt attempt = { trial, datapath, tcx };
	pthread_t thread;
	int result = pthread_create(&thread, NULL, try_in_namespace, &attempt);

	if (result)
		error_set(&trial->untried, result, "cannot start a thread");
	else
		pthread_join(thread, NULL);
}
