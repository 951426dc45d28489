// SPDX-License-Identifier: BSD-2-Clause
#include "subject.h"

#include "../unit/support.h"

bool subject_advance(struct subject *s)
{
	bool busy;

	mirror_receive(&s->mirror);
	mirror_advance(&s->mirror, now_ns());
	ev_run(s->mirror.worker->loop, s->mirror.job.busy ? EVRUN_ONCE : EVRUN_NOWAIT);
	busy = mirror_can_feed(&s->mirror) || core_has_work(&s->core);
	mirror_feed(&s->mirror);
	core_work(&s->core, 0);
	return busy || s->mirror.unread || s->mirror.state != MIRROR_LIVE;
}

void subject_catch_up(struct subject *s)
{
	while (subject_advance(s))
		assert_string_equal(s->mirror.error.text, "");
}

void subject_open(struct subject *s, struct worker *worker)
{
	struct error err;

	core_init(&s->core, &(struct core_config){ ROLE_STATIC, 211 });
	s->mirror = (struct mirror){ worker, &s->core };
	assert_ok(mirror_open(&s->mirror, &err), err);
}

void subject_close(struct subject *s)
{
	mirror_close(&s->mirror);
	core_free(&s->core);
}

static int hop_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct next_hop));
}

static void describe_route(FILE *out, const struct rib *rib, const struct rib_route *route)
{
	const struct gateway_set *set = gateways_at(&rib->gateways, route->gateways);
	struct next_hops hops;
	bool here = gateways_resolve(&rib->gateways, route->gateways, &hops) == REACH_HERE;

	/* A dump does not tell which hops have lost their interface's address. */
	if (!set->object) {
		memcpy(&hops, &set->hops, next_hops_size(&set->hops));
		here = set->type != ROUTE_UNICAST;
	}
	qsort(hops.at, hops.count, sizeof(hops.at[0]), hop_compare);
	fprintf(out, " [%smetric %u",
		route->table == ROUTES_LOCAL ? "local " :
		route->table == ROUTES_LAST  ? "last " :
					       "",
		route->metric);
	if (set->family == IPV4 && route->protocol != RTPROT_BOOT)
		fprintf(out, " proto %u", route->protocol);
	if (route->selector)
		fputs(" selective", out);
	if (hops.source.version && set->family == IPV4)
		fprintf(out, " src %s", addr_text(&hops.source).text);
	fputs(here ? " here" : "", out);
	for (const struct next_hop *hop = hops.at; hop < hops.at + hops.count; hop++) {
		fprintf(out, " %s@%u", addr_text(&hop->gateway).text, hop->ifindex);
		if (hops.count > 1)
			fprintf(out, "*%u", hop->weight);
	}
	fputc(']', out);
}

char *subject_describe(const struct subject *s, const char *within)
{
	struct prefix_walk walk;
	struct prefix range;
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	assert_true(prefix_parse(within, &range));
	prefix_walk_start(&walk, &s->core.tree, &range, &range);
	for (uint32_t handle; (handle = prefix_walk_next(&walk, NONE));) {
		const struct prefix_node *node = prefix_node(&s->core.tree, handle);

		if (!node->routes) {
			assert_true(node->child[0] && node->child[1]);
			continue;
		}
		fputs(prefix_text(&node->prefix).text, out);
		route_each(route, &s->core.rib, node)
			describe_route(out, &s->core.rib, route);
		fputc('\n', out);
	}
	fclose(out);
	return text;
}
