// SPDX-License-Identifier: BSD-2-Clause
#include "support.h"

uint32_t draw(uint64_t *seed, uint32_t bound)
{
	*seed = *seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return (uint32_t)((*seed >> 32) * bound >> 32);
}

struct addr address_near(uint64_t *seed, uint8_t version, const struct prefix *near)
{
	struct addr addr = { version, { version == 4 ? 1 + draw(seed, 120) : 0x20 } };
	size_t bits = addr_size(&addr) * 8, keep = 8;

	if (near && near->addr.version == version && near->length >= 8 && draw(seed, 8)) {
		addr = near->addr;
		keep += draw(seed, bits - 7);
	}
	for (size_t bit = keep; bit < bits; bit++)
		addr.bytes[bit / 8] ^= draw(seed, 2) << (7 - bit % 8);
	return addr;
}

void parse_topology(struct topology *topo, const char *source)
{
	struct error err;
	struct text text;

	assert_ok(text_copy(&text, "test.topo", source, strlen(source), &err), err);
	assert_ok(topology_parse(topo, &text, NULL, &err), err);
	text_free(&text);
}

uint32_t seeds(uint32_t usual)
{
	const char *text = getenv("SEEDS");

	if (text)
		parse_number(text, usual, NONE / 2, &usual);
	return usual;
}

/* Most links that have a group have one of four, and a few have two. */
static void write_srlgs(FILE *out, uint64_t *seed, unsigned int features)
{
	for (uint32_t odds = 3; features & WITH_SRLGS && odds < 12 && !draw(seed, odds); odds *= 3)
		fprintf(out, " srlg g%u", draw(seed, 4));
}

static void write_link(FILE *out, uint64_t *seed, uint32_t a, uint32_t b, uint32_t spread,
		       unsigned int features)
{
	bool partial = features & WITH_PARTIAL_ISLANDS;

	fprintf(out, "link r%u r%u metric %u", a, b,
		partial && !draw(seed, 30) ? MAX_METRIC : 1 + draw(seed, spread));
	if (!draw(seed, 3))
		fprintf(out, " reverse %u", 1 + draw(seed, spread));
	write_srlgs(out, seed, features);
	fputs(partial && !draw(seed, 12) ? " ineligible\n" : "\n", out);
}

static void write_links(FILE *out, uint64_t *seed, uint32_t count, uint32_t spread,
			unsigned int features)
{
	for (uint32_t i = 1; i < count; i++) {
		uint32_t other = i - 1 - draw(seed, MIN(i, 3));

		for (uint32_t copies = draw(seed, 25) ? 1 + !draw(seed, 8) : 0; copies; copies--)
			write_link(out, seed, i, other, spread, features);
	}
	for (uint32_t extra = draw(seed, count + 1); count && extra; extra--) {
		uint32_t a = draw(seed, count);

		write_link(out, seed, a, (a + 1 + draw(seed, count - 1)) % count, spread, features);
	}
}

char *random_topology_text(uint64_t seed, uint32_t max_routers, unsigned int features)
{
	uint32_t count = 2 + (draw(&seed, 2), draw(&seed, max_routers - 1)),
		 spread = draw(&seed, 2) ? 3 : 30;
	uint32_t owners = features & WITH_MANY_OWNERS ? 5 : features & WITH_TWO_OWNERS ? 2 : 1;
	bool partial = features & WITH_PARTIAL_ISLANDS;
	char *source;
	size_t size;
	FILE *out = open_memstream(&source, &size);

	for (uint32_t i = 0; i < count; i++) {
		fprintf(out, "router r%u id 10.%u.%u.%u", i, draw(&seed, 256), i / 256, i % 256);
		fputs(partial && !draw(&seed, 4) ? " plain" : "", out);
		fputs(partial && !draw(&seed, 15) ? " overload\n" : "\n", out);
	}
	write_links(out, &seed, count, spread, features);
	for (uint32_t lan = features & WITH_LANS ? draw(&seed, 4) : 0; lan; lan--) {
		fprintf(out, "lan l%u id 10.%u.255.%u\n", lan, draw(&seed, 256), lan);
		for (uint32_t member = 1 + draw(&seed, 5); member; member--) {
			fprintf(out, "link r%u l%u", draw(&seed, count), lan);
			write_srlgs(out, &seed, features);
			fprintf(out, " metric %u%s\n", 1 + draw(&seed, spread),
				partial && seed % 23 == 0 ? " ineligible" : "");
		}
	}
	for (uint32_t prefix = 0; prefix < 8; prefix++)
		for (uint32_t owner = 1 + draw(&seed, owners); owner; owner--) {
			fprintf(out, "prefix 192.0.%u.0/24 r%u", prefix, draw(&seed, count));
			fprintf(out, " metric %u\n", draw(&seed, spread));
		}
	fclose(out);
	return source;
}

char *lan_text(uint32_t routers, uint32_t lans, bool ring)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	for (uint32_t i = 0; i < routers; i++) {
		fprintf(out, "router r%u id 10.0.%u.%u\n", i, i / 256, i % 256);
		if (ring)
			fprintf(out, "link r%u r%u\n", i, (i + 1) % routers);
		for (uint32_t lan = 0; lan < lans; lan++)
			fprintf(out, "link r%u l%u\n", i, lan);
	}
	for (uint32_t lan = 0; lan < lans; lan++)
		fprintf(out, "lan l%u id 10.255.0.%u\n", lan, lan);
	fclose(out);
	return text;
}

char *with_alike_prefixes(char *text, uint64_t seed, uint32_t count)
{
	struct topology topo;
	char *longer;
	size_t size;
	FILE *out = open_memstream(&longer, &size);

	parse_topology(&topo, text);
	fputs(text, out);
	for (uint32_t i = 0; i < count; i++) {
		uint32_t target = topo.destinations.at[draw(&seed, topo.destinations.count)].target;
		uint32_t metric = draw(&seed, draw(&seed, 2) ? 3 : 1000);

		owner_each(owner, &topo, target) {
			fprintf(out, i % 2 ? "prefix 20.%u.%u.0/24" : "prefix 2001:%u:%u::/48",
				i % 251, i / 251);
			fprintf(out, " %s metric %u\n", node_name(&topo, owner->node),
				owner->metric + metric);
		}
	}
	fclose(out);
	topology_free(&topo);
	free(text);
	return longer;
}

void random_topology(struct topology *topo, uint64_t seed, uint32_t max_routers,
		     unsigned int features)
{
	char *source = random_topology_text(seed, max_routers, features);

	parse_topology(topo, source);
	free(source);
}

void plan_all(struct planned *planned, unsigned int methods, enum gadag_method gadag)
{
	struct error err;

	assert_ok(plan_make(&planned->plan, &planned->topo,
			    (struct plan_options){ methods, gadag, NONE, NONE }, &err),
		  err);
	assert_ok(network_make(&planned->network, &planned->plan, NULL, &err), err);
}

void planned_free(struct planned *planned)
{
	network_free(&planned->network);
	plan_free(&planned->plan);
	topology_free(&planned->topo);
}

static bool add_case(void *context, const struct audit_case *c)
{
	struct case_list *list = context;

	assert_true(vec_add(list, *c));
	return true;
}

void list_unprotected(const struct audit *audit, struct case_list *list)
{
	*list = (struct case_list){};
	audit_list_unprotected(audit, add_case, list);
}

struct model *model_of_text(const char *text)
{
	struct areas areas = { .count = 1 };
	struct model *model;
	struct error err;

	parse_topology(&areas.at[0].topo, text);
	model = model_new(&areas, &err);
	assert_ok(model_plan(model, &(struct model_options){ METHOD_ALL, .root = "" }, &err), err);
	return model;
}
