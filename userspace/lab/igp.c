// SPDX-License-Identifier: BSD-2-Clause
/* Configures and starts FRR or BIRD on a lab router, with the fastest timers that each allows. */
#include <errno.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "internal.h"

#define FRR_PROGRAMS "/usr/lib/frr"
#define BIRD_PROGRAM "/usr/sbin/bird"
#define MAX_OSPF_COST 65535

struct router {
	const struct lab *lab;
	const struct topology *topo;
	const struct lab_options *options;
	uint32_t node;
	const char *name;
	char directory[128];
	FILE *out;
};

void lab_igp_socket(const struct lab *lab, uint32_t router, enum source_kind kind, char *path,
		    size_t size)
{
	const char *name = node_name(&lab->topo, router);

	if (kind == SOURCE_BIRD)
		format_text(path, size, "%s/%s.bird.ctl", lab->directory, name);
	else
		format_text(path, size, FRR_RUN_DIRECTORY "/%s", lab_place(lab, name).text);
}

static bool has_host(const struct router *r)
{
	return r->options->hosts && r->options->hosts[r->node];
}

static void write_zebra(const struct router *r, enum family unused)
{
	fprintf(r->out, "ip router-id %s\n", id_text(r->topo->nodes.at[r->node].id).text);
}

/*
 * When the costs of a prefix's two advertisers cross, ospf6d 8.4 does not sort its routes again,
 * and may leave the worse one in the kernel for good. So one router advertises each link's subnet.
 */
static void write_ospf6_filters(const struct router *r)
{
	fputs("ipv6 prefix-list nothing seq 5 deny any\n", r->out);
	arc_each(arc, r->topo, r->node) {
		uint32_t advertiser = MIN(r->node, arc->to);

		if (r->topo->nodes.at[arc->to].lan) {
			advertiser = r->node;
			arc_each(member, r->topo, arc->to)
				advertiser = MIN(advertiser, member->to);
		}
		if (advertiser != r->node)
			fprintf(r->out,
				"interface l%u\n ipv6 ospf6 advertise prefix-list nothing\nexit\n",
				arc->link);
	}
}

static void write_ospf(const struct router *r, enum family family)
{
	const char *ospf = family == IPV4 ? "ip ospf" : "ipv6 ospf6";
	const struct node *node = &r->topo->nodes.at[r->node];

	if (family == IPV4)
		fprintf(r->out, "router ospf\n ospf router-id %s\n timers throttle lsa all 0\n%s",
			id_text(node->id).text,
			node->overload ? " max-metric router-lsa administrative\n" : "");
	else
		fprintf(r->out, "router ospf6\n ospf6 router-id %s\n%s", id_text(node->id).text,
			node->overload ? " stub-router administrative\n" : "");
	fputs(" timers throttle spf 0 10 100\n timers lsa min-arrival 0\nexit\n", r->out);
	if (family == IPV6)
		write_ospf6_filters(r);
	for (int host = 0; host <= has_host(r); host++)
		fprintf(r->out, "interface %s\n %s area 0\n %s passive\nexit\n",
			host ? HOST_INTERFACE : "lo", ospf, ospf);
	arc_each(arc, r->topo, r->node)
		fprintf(r->out,
			"interface l%u\n %s network %s\n %s cost %u\n %s hello-interval 1\n %s dead-interval 4\n %s retransmit-interval 1\n %s area 0\nexit\n",
			arc->link, ospf,
			r->topo->nodes.at[arc->to].lan ? "broadcast" : "point-to-point", ospf,
			MIN(arc->metric, MAX_OSPF_COST), ospf, ospf, ospf, ospf);
}

static void write_isis_interface(const struct router *r, const char *name)
{
	fprintf(r->out, "interface %s\n%s%s", name,
		r->options->family[IPV4] ? " ip router isis lab\n" : "",
		r->options->family[IPV6] ? " ipv6 router isis lab\n" : "");
}

static void write_isis(const struct router *r, enum family unused)
{
	const struct node *node = &r->topo->nodes.at[r->node];

	fprintf(r->out,
		"router isis lab\n lsp-gen-interval 1\n spf-interval 1\n is-type level-2-only\n net 49.0001.0000.%04x.%04x.00\n%sexit\n",
		node->id >> 16, node->id & 0xffff, node->overload ? " set-overload-bit\n" : "");
	for (int host = 0; host <= has_host(r); host++) {
		write_isis_interface(r, host ? HOST_INTERFACE : "lo");
		fputs(" isis passive\nexit\n", r->out);
	}
	arc_each(arc, r->topo, r->node) {
		char name[IF_NAMESIZE];

		FORMAT(name, "l%u", arc->link);
		write_isis_interface(r, name);
		fprintf(r->out,
			"%s isis metric %u\n isis hello-interval 1\n isis hello-multiplier 4\n isis csnp-interval 1\n isis psnp-interval 1\nexit\n",
			r->topo->nodes.at[arc->to].lan ? "" : " isis network point-to-point\n",
			arc->metric);
	}
}

static int start_frr_daemon(struct router *r, const char *daemon,
			    void (*write)(const struct router *, enum family), enum family family,
			    struct error *err)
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
	lab_igp_socket(r->lab, r->node, r->options->source, r->directory, sizeof(r->directory));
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
	if (r->options->source == SOURCE_FRR_ISIS)
		return start_frr_daemon(r, "isisd", write_isis, IPV4, err);
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (r->options->family[family] &&
		    start_frr_daemon(r, family == IPV4 ? "ospfd" : "ospf6d", write_ospf, family,
				     err))
			return -1;
	return 0;
}

static void write_bird(const struct router *r, enum family family)
{
	char version = family == IPV4 ? '4' : '6';

	fprintf(r->out, "protocol kernel { ipv%c { export all; }; merge paths on; }\n", version);
	fprintf(r->out,
		"protocol ospf v%c ospf%c {\n\tipv%c { import all; };\n\tstub router %s;\n\tarea 0 {\n",
		family == IPV4 ? '2' : '3', version, version,
		r->topo->nodes.at[r->node].overload ? "yes" : "no");
	fputs("\t\tinterface \"lo\", \"" HOST_INTERFACE "\" { stub; };\n", r->out);
	arc_each(arc, r->topo, r->node)
		fprintf(r->out,
			"\t\tinterface \"l%u\" { type %s; cost %u; hello 1; dead 4; wait 2; retransmit 2; };\n",
			arc->link, r->topo->nodes.at[arc->to].lan ? "broadcast" : "ptp",
			MIN(arc->metric, MAX_OSPF_COST));
	fputs("\t};\n}\n", r->out);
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

int lab_start_igp(const struct lab *lab, uint32_t router, const struct lab_options *options,
		  struct error *err)
{
	struct router r = { lab, &lab->topo, options, router, node_name(&lab->topo, router),
			    "",	 NULL };

	return options->source == SOURCE_BIRD ? start_bird(&r, err) : start_frr(&r, err);
}
