// SPDX-License-Identifier: BSD-2-Clause
/* Removes what a daemon has left in the kernel. */
#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include "daemon.h"
#include "dataplane/datapath.h"
#include "dataplane/pins.h"
#include "hooks.h"
#include "unplug.h"

#define WITHDRAWAL_S 2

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

/* With no daemon to tell them, the neighbours hear of it in the echo of their next hello. */
static void withdraw(const char *instance)
{
	if (!pins_announce_leaving(instance))
		return;
	say("withdrawing, so that the other routers stop counting on this one for their repairs");
	sleep(WITHDRAWAL_S);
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
		result = netlink_open(&nl, NETLINK_ROUTE, err);
		if (!result) {
			withdraw(instance);
			undo_xdp_in_turn(&journal, &nl, DEFAULT_PORT_PAUSE_MS);
			result = undo_all(&journal, &nl, instance, err);
		}
	}
	pins_remove(instance);
	netlink_close(&nl);
	journal_close(&journal);
	return result;
}
