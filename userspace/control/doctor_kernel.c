// SPDX-License-Identifier: BSD-2-Clause
/* Whether swerve can run on this kernel. Trials decide, since vendors backport features. */
#include "doctor_exam.h"

static const struct {
	const char *fix, *loss; /* without a loss, swerve cannot run */
} features[KERNEL_FEATURES] = {
	[FEATURE_VETH] = { "use a kernel with CONFIG_VETH", NULL },
	[FEATURE_TC] = { "use a kernel with CONFIG_NET_SCH_INGRESS and CONFIG_NET_CLS_BPF", NULL },
	[FEATURE_KEPT_NEIGHBOURS] = { "use a kernel that has that setting, such as Linux 6.1",
				      "the host's own packets may wait for ARP, and miss their repair" },
	[FEATURE_IPV6_RULES] = { "use a kernel with CONFIG_IPV6_MULTIPLE_TABLES",
				 "IPv6 packets may lose their repair when a failure deletes their route" },
	[FEATURE_TBF] = { "use a kernel with CONFIG_NET_SCH_TBF, if BFD is wanted",
			  "with BFD, a stalled daemon looks like a dead link" },
};

static void check_programs(struct exam *exam)
{
	const struct host_facts *facts = exam->facts;

	if (facts->reads_carrier)
		find(exam, "programs", false, NULL, "they load, and can read a device's carrier");
	else if (facts->loads)
		find(exam, "programs", false,
		     "boot without lockdown=confidentiality and with CONFIG_DEBUG_INFO_BTF, or else build swerve with another clang; or use --bfd",
		     "they cannot read a device's carrier, so a repair may wait a second for netlink: %s",
		     facts->programs.text);
	else
		find(exam, "programs", true,
		     strstr(facts->programs.text, "the verifier") ?
			     "build swerve with another clang (make clean; make CLANG=...), unless the kernel lacks what the finding names" :
			     "use a kernel with CONFIG_BPF_SYSCALL, CONFIG_BPF_JIT and CONFIG_NET_CLS_BPF",
		     "%s", facts->programs.text);
}

static void check_features(struct exam *exam)
{
	const struct trial *trial = &exam->facts->trial;
	bool all_work = true;

	for (enum kernel_feature i = 0; i < KERNEL_FEATURES; i++) {
		const char *loss = features[i].loss;

		if (!*trial->failures[i].text)
			continue;
		all_work = false;
		find(exam, "features", !loss, features[i].fix, "%s%s%s", trial->failures[i].text,
		     loss ? "; " : "", loss ? loss : "");
	}
	if (*trial->untried.text)
		find(exam, "features", false, NULL, "not tried: %s", trial->untried.text);
	else if (all_work)
		find(exam, "features", false, NULL,
		     "a veth, the tc hooks and the other settings work in a spare network namespace");
}

void check_kernel(struct exam *exam)
{
	const struct host_facts *facts = exam->facts;
	const char *missing = facts->missing_capability;
	bool too_old = !missing && !facts->loads && strverscmp(facts->kernel, "6.1") < 0;

	find(exam, "kernel", true, too_old ? "use Linux 6.1 or later" : NULL, "Linux %s",
	     facts->kernel);
	find(exam, "privileges", true,
	     missing ? "run as root, or with CAP_NET_ADMIN, CAP_NET_RAW, CAP_BPF and CAP_PERFMON" :
		       NULL,
	     "%s%s", missing ? missing : "sufficient",
	     missing ? " is missing, so the programs cannot be tried" : "");
	if (missing)
		return;
	check_programs(exam);
	if (facts->loads)
		check_features(exam);
	if (facts->has_bpffs && !facts->may_pin)
		find(exam, "bpffs", false, "mount -o remount,rw /sys/fs/bpf",
		     "/sys/fs/bpf is mounted, but cannot be written");
	else
		find(exam, "bpffs", false,
		     facts->has_bpffs ?
			     NULL :
			     "mount -t bpf bpf /sys/fs/bpf; enter namespaces with nsenter --net, not ip netns exec",
		     "/sys/fs/bpf is %s", facts->has_bpffs ? "mounted" : "not mounted");
}
