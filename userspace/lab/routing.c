// SPDX-License-Identifier: BSD-2-Clause
/* Starts FRR or BIRD on the lab's routers. */
#include <errno.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "routing.h"

#define FRR_PROGRAMS "/usr/lib/frr"
#define BIRD_PROGRAM "/usr/sbin/bird"

void lab_igp_socket(const struct lab *lab, uint32_t router, enum source_kind kind, char *path,
		    size_t size)
{
	const char *name = node_name(&lab->topo, router);

	if (kind == SOURCE_BIRD)
		format_text(path, size, "%s/%s.bird.ctl", lab->directory, name);
	else
		format_text(path, size, FRR_RUN_DIRECTORY "/%s", lab_place(lab, name).text);
}

static void write_zebra(const struct router *r, enum family unused)
{
	fprintf(r->out, "ip router-id %s\n", id_text(r->topo->nodes.at[r->node].id).text);
	/*
	 * The kernel takes a link that has lost its carrier out of every group. zebra 8.4 keeps
	 * such a group for three minutes, and uses it as it is when the link returns.
	 */
	if (runs_ebgp(r->options))
		fputs("zebra nexthop-group keep 1\n", r->out);
}

static int start_frr_daemon(struct router *r, const char *daemon, config_fn *write,
			    enum family family, struct error *err)
{
	struct place_name space = lab_place(r->lab, r->name);
	char program[64], config[160];

	FORMAT(program, FRR_PROGRAMS "/%s", daemon);
	FORMAT(config, "%s/%s.conf", r->directory, daemon);
	r->out = fopen(config, "we");
	if (!r->out)
		return fail_errno(err, errno, "cannot write %s", config);
	fprintf(r->out, "hostname %s\nlog stdout\n", r->name);
	write(r, family);
	fchmod(fileno(r->out), 0644);
	fclose(r->out);
	return lab_spawn(
		r->lab, r->name, daemon,
		(const char *[]){ program, "-N", space.text, "-f", config, "-P", "0", NULL }, err);
}

static int start_frr(struct router *r, struct error *err)
{
	const struct passwd *user = getpwnam("frr");
	char zebra[160];

	if (!user || access(FRR_PROGRAMS "/zebra", X_OK))
		return fail(err, "FRR is not installed; on Debian: apt-get install frr");
	lab_igp_socket(r->lab, r->node, SOURCE_FRR_OSPF, r->directory, sizeof(r->directory));
	if ((!mkdir(FRR_RUN_DIRECTORY, 0755) &&
	     chown(FRR_RUN_DIRECTORY, user->pw_uid, user->pw_gid)) ||
	    mkdir(r->directory, 0755) || chown(r->directory, user->pw_uid, user->pw_gid))
		return fail_errno(err, errno, "cannot create %s", r->directory);
	if (start_frr_daemon(r, "zebra", write_zebra, IPV4, err))
		return -1;
	/* A daemon that finds no zebra waits seconds before it tries again. */
	FORMAT(zebra, "%s/zserv.api", r->directory);
	for (int i = 0; i < 500 && access(zebra, F_OK) && lab_sleep(10);)
		i++;
	if (runs_ebgp(r->options))
		return start_frr_daemon(r, "bgpd", write_frr_ebgp, IPV4, err);
	if (lab_has_outside(r->options) && start_frr_daemon(r, "bgpd", write_frr_ibgp, IPV4, err))
		return -1;
	if (r->options->source == SOURCE_FRR_ISIS)
		return start_frr_daemon(r, "isisd", write_frr_isis, IPV4, err);
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (r->options->family[family] &&
		    start_frr_daemon(r, family == IPV4 ? "ospfd" : "ospf6d", write_frr_ospf, family,
				     err))
			return -1;
	return 0;
}

/* An exit learns its outside routes from the kernel, and prefers them to the other exits'. */
static void write_bird_kernel(const struct router *r, enum family family)
{
	bool learns = is_exit(r->options, r->node);

	fprintf(r->out, "protocol kernel { ipv%c { export %s;%s }; merge paths on;%s }\n",
		family_digit(family), runs_ebgp(r->options) ? "where source = RTS_BGP" : "all",
		learns ? " import where ifname = \"" EXIT_INTERFACE "\"; preference 200;" : "",
		learns ? " learn;" : "");
}

static void write_bird(const struct router *r, enum family family)
{
	write_bird_kernel(r, family);
	if (runs_ebgp(r->options))
		write_bird_ebgp(r, family);
	else
		write_bird_ospf(r, family);
	if (lab_has_outside(r->options))
		write_bird_ibgp(r, family);
}

static int start_bird(struct router *r, struct error *err)
{
	char config[160], socket[160];

	if (access(BIRD_PROGRAM, X_OK))
		return fail(err, "BIRD is not installed; on Debian: apt-get install bird2");
	FORMAT(config, "%s/%s.bird.conf", r->lab->directory, r->name);
	lab_igp_socket(r->lab, r->node, SOURCE_BIRD, socket, sizeof(socket));
	r->out = fopen(config, "we");
	if (!r->out)
		return fail_errno(err, errno, "cannot write %s", config);
	fprintf(r->out, "router id %s;\nlog stderr all;\nprotocol device {}\n",
		id_text(r->topo->nodes.at[r->node].id).text);
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (r->options->family[family])
			write_bird(r, family);
	fclose(r->out);
	return lab_spawn(r->lab, r->name, "bird",
			 (const char *[]){ BIRD_PROGRAM, "-f", "-c", config, "-s", socket, NULL },
			 err);
}

int lab_start_routing(const struct lab *lab, struct error *err)
{
	const struct lab_options *options = &lab->options;
	bool bird = options->source == SOURCE_BIRD || options->server_routing == SERVER_BIRD;

	if (!source_is_igp(options->source) && !runs_ebgp(options))
		return 0;
	for (uint32_t node = 0; node < lab->topo.nodes.count; node++) {
		struct router r = { .lab = lab,
				    .topo = &lab->topo,
				    .options = options,
				    .node = node,
				    .name = node_name(&lab->topo, node) };

		if (!lab->topo.nodes.at[node].lan &&
		    (bird ? start_bird(&r, err) : start_frr(&r, err)))
			return -1;
	}
	return 0;
}
