// SPDX-License-Identifier: BSD-2-Clause
/* A lab's life, and the failures that can be done to it. Its state is one directory. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dataplane/pins.h"
#include "internal.h"

static int lab_init(struct lab *lab, const char *name, struct error *err)
{
	*lab = (struct lab){ .home = -1 };
	if (check_instance_name(name, err) || require_privilege(err))
		return -1;
	if (!FORMAT(lab->name, "%s", name))
		return fail(err, "bad lab name '%s'; expected at most %u characters", name,
			    MAX_LAB_NAME);
	FORMAT(lab->directory, RUN_DIRECTORY "/lab-%s", name);
	lab->home = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
	return lab->home < 0 ? fail_errno(err, errno, "cannot open this network namespace") : 0;
}

static int lab_find(struct lab *lab, const char *name, struct error *err)
{
	if (lab_init(lab, name, err))
		return -1;
	if (!access(lab->directory, F_OK))
		return 0;
	lab_close(lab);
	return fail(
		err,
		"there is no lab '%s'; start one with 'swerve lab up FILE', or name another with --name",
		name);
}

void lab_close(struct lab *lab)
{
	topology_free(&lab->topo);
	if (lab->home >= 0)
		close(lab->home);
	lab->home = -1;
}

int lab_open(struct lab *lab, const char *name, struct error *err)
{
	char path[128];

	if (lab_find(lab, name, err))
		return -1;
	FORMAT(path, "%s/wiring.topo", lab->directory);
	if (!topology_read(&lab->topo, path, NULL, err) && !load_setup(lab, err))
		return 0;
	lab_close(lab);
	return -1;
}

static void remove_directory(const char *path)
{
	DIR *directory = opendir(path);

	if (!directory)
		return;
	for (struct dirent *entry; (entry = readdir(directory));)
		unlinkat(dirfd(directory), entry->d_name, 0);
	closedir(directory);
	rmdir(path);
}

/* The kernel's part of a killed daemon goes with its namespace. Its files do not. */
static void remove_place(const char *name)
{
	struct journal journal;
	struct error err;
	char path[128];

	if (!journal_open(&journal, name, &err)) {
		journal_forget(&journal);
		pins_remove(name);
		journal_close(&journal);
	}
	FORMAT(path, FRR_RUN_DIRECTORY "/%s", name);
	remove_directory(path);
	namespace_remove(name);
}

int lab_down(const char *name, struct error *err)
{
	char line[128];
	struct lab lab;
	FILE *list;

	if (lab_find(&lab, name, err))
		return -1;
	lab_stop(&lab, NULL);
	list = lab_file(&lab, "namespaces", "re");
	while (list && fgets(line, sizeof(line), list))
		remove_place(text_trim(line));
	if (list)
		fclose(list);
	remove_directory(lab.directory);
	lab_close(&lab);
	return 0;
}

/* Twice: the daemons' copy may be edited and reloaded, while the lab must remember its wiring. */
static int save_topology(const struct lab *lab, struct error *err)
{
	for (int i = 0; i < 2; i++) {
		FILE *file = lab_file(lab, i ? "topology.topo" : "wiring.topo", "we");

		if (file)
			topology_write(&lab->topo, file);
		if (!file || fclose(file))
			return fail_errno(err, errno, "cannot write to %s", lab->directory);
	}
	return 0;
}

int lab_up(struct lab *lab, const char *name, const struct topology *topo,
	   const struct lab_options *options, struct error *err)
{
	struct error ignored;

	if (lab_init(lab, name, err) || lab_topology(&lab->topo, topo, options, err) ||
	    check_setup(&lab->topo, options, err))
		goto close;
	lab->options = *options;
	mkdir(RUN_DIRECTORY, 0755);
	if (mkdir(lab->directory, 0755)) {
		if (errno == EEXIST)
			error_set(
				err, 0,
				"the lab '%s' is up; remove it with 'swerve lab down --name %s', or choose another --name",
				name, name);
		else
			error_set(err, errno, "cannot create %s", lab->directory);
		goto close;
	}
	if (!save_topology(lab, err) && !save_setup(lab, err) && !lab_wire(lab, err) &&
	    !lab_start_routing(lab, err) && !lab_wait_routes(lab, NO_OUTAGE, err) &&
	    !lab_start_daemons(lab, err) && !lab_wait_daemons(lab, err))
		return 0;
	lab_down(name, &ignored);
close:
	lab_close(lab);
	return -1;
}

static int change_in(const struct lab *lab, const char *place, struct nl_msg *message,
		     struct error *err)
{
	struct netlink nl;
	int result;

	if (lab_netlink(lab, place, &nl, err)) {
		nlmsg_free(message);
		return -1;
	}
	result = netlink_do(&nl, message, err, "change a link of %s", place);
	netlink_close(&nl);
	return result;
}

static bool has_switch(const struct lab *lab, const struct link *link)
{
	struct error ignored;
	int fd =
		link->metric[0] && link->metric[1] ? namespace_open(lab, WIRE_PLACE, &ignored) : -1;

	if (fd >= 0)
		close(fd);
	return fd >= 0;
}

static struct nl_msg *master_message(uint32_t port, uint32_t bridge)
{
	struct nl_msg *message = link_message(port, 0);

	if (message)
		nla_put_u32(message, IFLA_MASTER, bridge);
	return message;
}

/* A port that is out of its bridge forwards nothing, and keeps its carrier. */
static int set_bridge_port(const struct lab *lab, uint32_t index, bool forwarding,
			   struct error *err)
{
	const struct link *link = &lab->topo.links.at[index];

	if (has_switch(lab, link))
		return change_in(lab, WIRE_PLACE,
				 master_message(WIRE_PORT_INDEX(index, 0),
						forwarding ? WIRE_BRIDGE_INDEX(index) : 0),
				 err);
	if (!link->metric[0] || !link->metric[1])
		return change_in(
			lab, node_name(&lab->topo, link->end[!link->metric[1]]),
			master_message(LINK_INDEX(index), forwarding ? LAN_BRIDGE_INDEX : 0), err);
	return forwarding ?
		       0 :
		       fail(err,
			    "a silent cut needs a bridge in the link; start the lab with --switched");
}

static int set_link(const struct lab *lab, uint32_t index, uint32_t near, enum cut cut,
		    struct error *err)
{
	const struct link *link = &lab->topo.links.at[index];
	bool switched = has_switch(lab, link);

	if (cut != CUT && set_bridge_port(lab, index, cut == MEND, err))
		return -1;
	for (unsigned int side = 0; side < 2 && cut != CUT_SILENTLY; side++) {
		if (switched &&
		    change_in(lab, WIRE_PLACE,
			      link_state_message(WIRE_PORT_INDEX(index, side), cut == MEND), err))
			return -1;
		if ((cut == MEND || (!switched && link->end[side] != near)) &&
		    change_in(lab, node_name(&lab->topo, link->end[side]),
			      link_state_message(LINK_INDEX(index), cut == MEND), err))
			return -1;
	}
	return 0;
}

/* The kernel deletes routes whose last link is set down, and no daemon brings these back. */
static int restore_static_routes(const struct lab *lab, const struct link *link, struct error *err)
{
	for (unsigned int side = 0; side < 2 && lab->options.server_routing == SERVER_STATIC;
	     side++)
		if (route_statically(lab, link->end[side], err))
			return -1;
	return 0;
}

int lab_set_link(const struct lab *lab, uint32_t index, uint32_t near, enum cut cut,
		 struct error *err)
{
	int gate, result;

	if (cut == CUT_SILENTLY)
		return set_link(lab, index, near, cut, err);
	if (cut == MEND)
		return set_link(lab, index, near, cut, err) ?
			       -1 :
			       restore_static_routes(lab, &lab->topo.links.at[index], err);
	gate = gate_hold_streams(lab, err);
	if (gate < 0)
		return -1;
	result = set_link(lab, index, near, cut, err);
	close(gate);
	return result;
}

/* To a stream, all the links go at once. To the daemons, they go in one system call. */
int lab_set_node(const struct lab *lab, uint32_t node, enum cut cut, struct error *err)
{
	struct netlink nl;
	struct netlink_batch batch = { .nl = &nl };
	int gate;

	if (cut != CUT) {
		arc_each(arc, &lab->topo, node)
			if (lab_set_link(lab, arc->link, node, cut, err))
				return -1;
		return 0;
	}
	if (lab_netlink(lab, node_name(&lab->topo, node), &nl, err))
		return -1;
	gate = gate_hold_streams(lab, err);
	if (gate < 0) {
		netlink_close(&nl);
		return -1;
	}
	arc_each(arc, &lab->topo, node) {
		struct nl_msg *message = link_state_message(LINK_INDEX(arc->link), false);

		if (message)
			netlink_batch_add(&batch, message);
		nlmsg_free(message);
	}
	netlink_batch_flush(&batch);
	close(gate);
	netlink_close(&nl);
	return batch.failures ?
		       fail_errno(err, batch.first_error, "cannot take down the links of %s",
				  node_name(&lab->topo, node)) :
		       0;
}
