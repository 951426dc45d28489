// SPDX-License-Identifier: BSD-2-Clause
/* Named network namespaces, kept as `ip netns` keeps them, so that it sees the lab's too. */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "internal.h"

#define NAMESPACES "/run/netns"

struct place_name lab_place(const struct lab *lab, const char *place)
{
	struct place_name name;

	FORMAT(name.text, "%s-%s", lab->name, place);
	return name;
}

struct place_name host_place(const struct topology *topo, uint32_t router)
{
	struct place_name name;

	FORMAT(name.text, "%s" HOST_SUFFIX, node_name(topo, router));
	return name;
}

FILE *lab_file(const struct lab *lab, const char *name, const char *mode)
{
	char path[256];

	FORMAT(path, "%s/%s", lab->directory, name);
	return fopen(path, mode);
}

/* Shared, so that a namespace's removal reaches every mount namespace that has a copy. */
static int prepare_directory(struct error *err)
{
	mkdir(NAMESPACES, 0755);
	if (!mount("", NAMESPACES, "none", MS_SHARED | MS_REC, NULL) ||
	    (!mount(NAMESPACES, NAMESPACES, "none", MS_BIND | MS_REC, NULL) &&
	     !mount("", NAMESPACES, "none", MS_SHARED | MS_REC, NULL)))
		return 0;
	return fail_errno(err, errno, "cannot prepare " NAMESPACES ", which takes root");
}

int namespace_create(const struct lab *lab, const char *place, struct error *err)
{
	char path[128];
	FILE *list;
	int fd, result;

	FORMAT(path, NAMESPACES "/%s", lab_place(lab, place).text);
	if (prepare_directory(err))
		return -1;
	fd = open(path, O_RDONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0);
	if (fd < 0)
		return fail_errno(err, errno, "cannot create the namespace %s", path);
	close(fd);
	list = lab_file(lab, "namespaces", "ae");
	if (!list || fprintf(list, "%s\n", lab_place(lab, place).text) < 0 || fclose(list)) {
		unlink(path);
		return fail(err, "cannot write to %s", lab->directory);
	}
	result = unshare(CLONE_NEWNET) ||
				 mount("/proc/thread-self/ns/net", path, "none", MS_BIND, NULL) ?
			 fail_errno(err, errno, "cannot create the namespace %s", path) :
			 0;
	lab_leave(lab);
	return result;
}

void namespace_remove(const char *name)
{
	char path[128];

	FORMAT(path, NAMESPACES "/%s", name);
	umount2(path, MNT_DETACH);
	unlink(path);
}

int namespace_open(const struct lab *lab, const char *place, struct error *err)
{
	char path[128];
	int fd;

	FORMAT(path, NAMESPACES "/%s", lab_place(lab, place).text);
	fd = strchr(place, '/') ? -1 : open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return fail(
			err,
			"lab '%s' has no place '%s'; expected a router such as '%s', or ROUTER" HOST_SUFFIX
			" for its end host",
			lab->name, place, node_name(&lab->topo, 0));
	return fd;
}

int lab_enter(const struct lab *lab, const char *place, struct error *err)
{
	int fd = namespace_open(lab, place, err), result;

	if (fd < 0)
		return -1;
	result = setns(fd, CLONE_NEWNET) ? fail_errno(err, errno, "cannot enter '%s'", place) : 0;
	close(fd);
	return result;
}

void lab_leave(const struct lab *lab)
{
	setns(lab->home, CLONE_NEWNET);
}

int lab_netlink(const struct lab *lab, const char *place, struct netlink *nl, struct error *err)
{
	int result;

	if (lab_enter(lab, place, err))
		return -1;
	result = netlink_open(nl, NETLINK_ROUTE, err);
	lab_leave(lab);
	return result;
}
