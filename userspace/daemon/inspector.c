// SPDX-License-Identifier: BSD-2-Clause
#include "inspector.h"

static void report(struct inspector *inspector, const obstacle_list *now)
{
	enum mode mode = inspector->settings->mode;
	struct notices *notices = &inspector->core->notices;

	if (mode != inspector->mode)
		inspector->found.count = 0;
	inspector->mode = mode;
	if (mode == MODE_REPAIR_ONLY)
		return;
	vec_each(obstacle, now)
		if (!obstacles_have(&inspector->found, obstacle))
			notice(notices, "host",
			       mode == MODE_FORWARD ?
				       "warning: XDP bypasses %s; --mode auto would not" :
				       "the kernel forwards, and not XDP, because of %s",
			       obstacle_text(obstacle).text);
	vec_each(obstacle, &inspector->found)
		if (!obstacles_have(now, obstacle))
			notice(notices, "host", "no longer in the way of XDP: %s",
			       obstacle_text(obstacle).text);
}

void inspector_run(struct inspector *inspector)
{
	const struct model *model = inspector->core->model;
	bool alone = inspector->core->config.role == ROLE_ALONE;
	bool in_use[FAMILIES] = { alone || model_has_family(model, IPV4),
				  alone || model_has_family(model, IPV6) };
	obstacle_list now = {};
	bool strict = inspector->firewall.strict;

	firewall_reader_advance(&inspector->firewall, inspector->core);
	vec_each(port, &inspector->attacher->ports) {
		struct map_inspection found;

		if (!port->takes_xdp || port->roles & PORT_IDLE ||
		    !datapath_inspect(inspector->datapath, port->ifindex, &port->entry, &found))
			continue;
		strict |= port->entry.link.topology && found.obstacles[IPV4] & HAS_STRICT_SOURCES;
		obstacles_add(&now, &port->entry, &found, in_use, inspector->settings->mode);
	}
	core_set_strict_sources(inspector->core, strict);
	report(inspector, &now);
	vec_free(&inspector->found);
	inspector->found = now;
}

void inspector_free(struct inspector *inspector)
{
	firewall_reader_free(&inspector->firewall);
	vec_free(&inspector->found);
}
