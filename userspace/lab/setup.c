// SPDX-License-Identifier: BSD-2-Clause
/* What kind of lab it is: whether a topology suits it, and what later commands must know. */
#include <errno.h>
#include <unistd.h>

#include "internal.h"

#define SETUP_FILE "setup.json"
#define SETUP_FORMAT "{s[bb] s[ii] si si}"

const char *const server_routing_names[SERVER_ROUTINGS] = {
	[SERVER_STATIC] = "static",
	[SERVER_FRR] = "frr",
	[SERVER_BIRD] = "bird",
};

static int check_outside(const struct topology *topo, struct error *err)
{
	if (topology_find(topo, OUTSIDE_PLACE) != NONE)
		return fail(err, "--bgp needs the name '" OUTSIDE_PLACE
				 "' for the place beyond the exits; rename that router");
	for (uint32_t node = 0; node < topo->nodes.count; node++) {
		struct addr id = router_address(topo, node, IPV4);
		struct prefix loopback = prefix_of_host(&id);

		if (!topo->nodes.at[node].lan && is_outside(&loopback))
			return fail(
				err,
				"the ID %s of '%s' is an outside address; --bgp takes 11.0.0.0 to 31.255.255.255",
				addr_text(&id).text, node_name(topo, node));
	}
	return 0;
}

static int check_server(const struct topology *topo, uint32_t server, struct error *err)
{
	if (node_degree(topo, server) < 2)
		return fail(err,
			    "the server '%s' needs at least two links; name another with --server",
			    node_name(topo, server));
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		if (topo->nodes.at[node].lan)
			return fail(err, "'%s' is a LAN; --kernel needs point-to-point links",
				    node_name(topo, node));
	vec_each(advert, &topo->adverts)
		if (!advert->prefix.length)
			return fail(err,
				    "'%s' lists %s; with --kernel the lab makes the default routes",
				    node_name(topo, advert->node),
				    prefix_text(&advert->prefix).text);
	return 0;
}

int check_setup(const struct topology *topo, const struct lab_options *options, struct error *err)
{
	if (lab_has_outside(options))
		return check_outside(topo, err);
	return options->server_routing ? check_server(topo, options->server, err) : 0;
}

int save_setup(const struct lab *lab, struct error *err)
{
	const struct lab_options *options = &lab->options;
	json_t *setup = json_pack(
		SETUP_FORMAT, "families", options->family[IPV4], options->family[IPV6],
		"outside_routes", options->outside_routes[IPV4], options->outside_routes[IPV6],
		"server_routing", options->server_routing, "server", options->server);
	char path[128];
	int result;

	FORMAT(path, "%s/" SETUP_FILE, lab->directory);
	result = json_dump_file(setup, path, 0) ? fail_errno(err, errno, "cannot write %s", path) :
						  0;
	json_decref(setup);
	return result;
}

int load_setup(struct lab *lab, struct error *err)
{
	struct lab_options *options = &lab->options;
	int family[FAMILIES], result;
	char path[128];
	json_t *setup;

	FORMAT(path, "%s/" SETUP_FILE, lab->directory);
	if (access(path, F_OK))
		return 0; /* an older release made the lab */
	setup = json_load_file(path, 0, NULL);
	result = json_unpack(setup, SETUP_FORMAT, "families", &family[IPV4], &family[IPV6],
			     "outside_routes", &options->outside_routes[IPV4],
			     &options->outside_routes[IPV6], "server_routing",
			     &options->server_routing, "server", &options->server);
	json_decref(setup);
	if (result)
		return fail(err, "cannot read %s", path);
	options->family[IPV4] = family[IPV4];
	options->family[IPV6] = family[IPV6];
	return 0;
}
