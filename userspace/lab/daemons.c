// SPDX-License-Identifier: BSD-2-Clause
/* Which daemons the lab starts, and with which arguments. */
#include <errno.h>
#include <unistd.h>

#include "internal.h"

#define MAX_ARGUMENTS 130
#define OWN_ARGUMENTS 18

struct srlg_flags {
	uint32_t count;
	char at[MAX_OWN_RISKS][MAX_SRLG_SETTING + IF_NAMESIZE + 16];
};

/* Only a file has the groups, so with any other source each router is given its own links'. */
static int list_srlg_flags(const struct lab *lab, uint32_t node, struct srlg_flags *flags,
			   struct error *err)
{
	flags->count = 0;
	if (lab->options.source == SOURCE_FILE || lab->options.server_routing)
		return 0;
	arc_each(arc, &lab->topo, node)
		link_srlg_each(member, &lab->topo, arc->link) {
			const char *name = srlg_name(&lab->topo, member->group);

			if (flags->count == MAX_OWN_RISKS || strlen(name) > MAX_SRLG_SETTING)
				return fail(
					err,
					"'%s' is over the limit of %u links in shared-risk groups, with names of %u bytes",
					node_name(&lab->topo, node), MAX_OWN_RISKS,
					MAX_SRLG_SETTING);
			FORMAT(flags->at[flags->count], "--srlg=%s,l%u", name, (uint32_t)arc->link);
			flags->count++;
		}
	return 0;
}

static int start_daemon(const struct lab *lab, uint32_t node, struct error *err)
{
	const struct lab_options *options = &lab->options;
	const char *name = node_name(&lab->topo, node), *argv[MAX_ARGUMENTS + MAX_OWN_RISKS] = {};
	struct place_name instance = lab_place(lab, name);
	char self[PATH_MAX] = "", path[128], priority[4];
	struct srlg_flags srlgs;
	int count = 0;

	if (list_srlg_flags(lab, node, &srlgs, err))
		return -1;
	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
		return fail_errno(err, errno, "cannot find this program");
	if (options->daemon_flag_count > MAX_ARGUMENTS - OWN_ARGUMENTS)
		return fail(err, "over the limit of %u flags for the daemons",
			    MAX_ARGUMENTS - OWN_ARGUMENTS);
#define ADD(...)                                               \
	(memcpy(argv + count, (const char *[]){ __VA_ARGS__ }, \
		sizeof((const char *[]){ __VA_ARGS__ })),      \
	 count += ARRAY_SIZE(((const char *[]){ __VA_ARGS__ })))
	ADD(self, "run", "--config", "/dev/null", "--instance", instance.text);
	ADD("--port-pause", "0"); /* its links are veths, which do not reset */
	FORMAT(path, "%s/topology.topo", lab->directory);
	FORMAT(priority, "%u", lab->topo.nodes.at[node].priority);
	if (options->server_routing) {
		ADD("--kernel");
	} else if (options->source == SOURCE_FILE) {
		ADD("--topology", path, "--router", name);
	} else if (options->source == SOURCE_DISCOVER) {
		ADD("--discover");
	} else {
		lab_igp_socket(lab, node, options->source, path, sizeof(path));
		ADD("--igp", source_names[options->source], "--igp-socket", path, "--priority",
		    priority);
	}
	for (uint32_t i = 0; i < srlgs.count; i++)
		ADD(srlgs.at[i]);
	for (int i = 0; i < options->daemon_flag_count; i++)
		ADD(options->daemon_flags[i]);
	return lab_spawn(lab, name, "swerve", argv, err);
}

int lab_start_daemons(const struct lab *lab, struct error *err)
{
	for (uint32_t node = 0; node < lab->topo.nodes.count; node++)
		if (runs_swerve(lab, node) && start_daemon(lab, node, err))
			return -1;
	return 0;
}
