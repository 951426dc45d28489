// SPDX-License-Identifier: BSD-2-Clause
/*
 * Gives each core a queue of its own on the lab's links.
 *
 * A veth with XDP queues 256 packets for whichever core began to poll it. With one queue, a hello
 * from another core can take the polling there. A stream that is catching up then only has to fill
 * the queue, while that core does all the later hops, and so overruns it. On a queue of its own,
 * each packet that a core sends also drains what went before.
 */
#include <bpf/libbpf.h>
#include <dirent.h>
#include <fcntl.h>
#include <sys/mount.h>
#include <unistd.h>

#include "internal.h"

#define MAX_QUEUES 16 /* more cores share them */
#define CORES_PER_WORD 32 /* of a mask in sysfs */

static uint32_t core_count(void)
{
	return (uint32_t)MAX(libbpf_num_possible_cpus(), 1);
}

uint32_t lab_queue_count(void)
{
	return MIN(core_count(), MAX_QUEUES);
}

/* The cores that XDP sends to this queue, so that the kernel's packets go the same way. */
static void write_cores(FILE *mask, uint32_t queue)
{
	uint32_t word = 0, queues = lab_queue_count();

	for (uint32_t core = core_count(); core--;) {
		word = word << 1 | (core % queues == queue);
		if (core % CORES_PER_WORD)
			continue;
		fprintf(mask, "%x%s", word, core ? "," : "");
		word = 0;
	}
}

static void steer(int devices, const char *device)
{
	for (uint32_t queue = 0; queue < lab_queue_count(); queue++) {
		char path[64];
		FILE *mask;
		int fd;

		FORMAT(path, "%s/queues/tx-%u/xps_cpus", device, queue);
		fd = openat(devices, path, O_WRONLY | O_CLOEXEC);
		if (fd < 0)
			return;
		mask = fdopen(fd, "w");
		if (!mask) {
			close(fd);
			return;
		}
		write_cores(mask, queue);
		fclose(mask);
	}
}

/* /sys shows the namespace that mounted it. This mount is in no tree, and ends when closed. */
static DIR *open_devices(void)
{
	int context = fsopen("sysfs", FSOPEN_CLOEXEC), root = -1, devices;
	DIR *list;

	if (context < 0)
		return NULL;
	if (!fsconfig(context, FSCONFIG_CMD_CREATE, NULL, NULL, 0))
		root = fsmount(context, FSMOUNT_CLOEXEC, 0);
	close(context);
	if (root < 0)
		return NULL;
	devices = openat(root, "class/net", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	close(root);
	list = devices < 0 ? NULL : fdopendir(devices);
	if (!list && devices >= 0)
		close(devices);
	return list;
}

int lab_steer_queues(const struct lab *lab, const char *place, struct error *err)
{
	DIR *devices;

	if (lab_enter(lab, place, err))
		return -1;
	devices = open_devices();
	lab_leave(lab);
	/* Without sysfs or XPS a hash picks the queue, which is no worse than having only one. */
	if (!devices)
		return 0;
	for (struct dirent *device; (device = readdir(devices));)
		steer(dirfd(devices), device->d_name);
	closedir(devices);
	return 0;
}
