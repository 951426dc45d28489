// SPDX-License-Identifier: BSD-2-Clause
/* The CPUs of bpf/spread.h. Each costs a kernel thread, so they are there only while in use. */
#include <bpf/libbpf.h>
#include <errno.h>
#include <sched.h>

#include "port.h"

#define QUEUE_FRAMES 16384 /* the most there can be: the thread waits its turn on a busy CPU */

int spread_set(const struct datapath *datapath, bool on, struct error *err)
{
	uint32_t possible = MIN(MAX(libbpf_num_possible_cpus(), 1), CPU_SETSIZE), size;
	struct map_spread spread = {};
	cpu_set_t allowed, used;

	CPU_ZERO(&used);
	/* Ours, so that those which the operator has set apart stay so. */
	if (!on || sched_getaffinity(0, sizeof(allowed), &allowed) || CPU_COUNT(&allowed) < 2)
		CPU_ZERO(&allowed);
	for (uint32_t cpu = 0; cpu < possible && spread.count < MAX_SPREAD_CPUS; cpu++) {
		if (!CPU_ISSET(cpu, &allowed))
			continue;
		if (bpf_map_lookup_elem(datapath->cpus, &cpu, &size) &&
		    bpf_map_update_elem(datapath->cpus, &cpu, &(uint32_t){ QUEUE_FRAMES }, BPF_ANY))
			return fail_errno(err, errno, "cannot spread packets to CPU %u", cpu);
		CPU_SET(cpu, &used);
		spread.cpu[spread.count++] = cpu;
	}
	if (bpf_map_update_elem(datapath->spread, &(uint32_t){ 0 }, &spread, BPF_ANY))
		return fail_errno(err, errno, "cannot spread packets over the CPUs");
	for (uint32_t cpu = 0; cpu < possible; cpu++)
		if (!CPU_ISSET(cpu, &used))
			bpf_map_delete_elem(datapath->cpus, &cpu);
	return 0;
}
