// SPDX-License-Identifier: BSD-2-Clause
/* usage: compute mesh|ring|fat-tree|dense ROUTERS. Times one router's tables. */
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "../../userspace/plan/internal.h"
#include "common.h"
#include "segments.h"

#define ROUNDS 5
#define ROUND_NS (30 * NS_PER_MS)

static struct topology topo;
static struct error err;
static uint64_t seed;
static uint32_t self;

static void add_routers(uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		check(topology_add_node(&topo, id_text(i + 1).text, (struct node){ .id = i + 1 },
					&err),
		      &err);
}

static void join(uint32_t a, uint32_t b, uint32_t metric)
{
	check(topology_add_link(
		      &topo, (struct link){ .end = { a, b }, .metric = { metric, metric } }, &err),
	      &err);
}

/* A ring, and random links up to the mean degree. */
static void make_mesh(uint32_t count, uint32_t degree)
{
	add_routers(count);
	for (uint32_t round = 0; round < degree / 2; round++)
		for (uint32_t i = 0; i < count; i++)
			join(i, round ? bench_random(&seed, count) : (i + 1) % count,
			     1 + bench_random(&seed, 100));
}

/* Pods of four leaves on four spines, under four planes of cores: the degrees stay bounded. */
static void make_fat_tree(uint32_t count)
{
	uint32_t pods = (uint32_t)sqrt(count), leaves = count / pods - 4,
		 cores = pods * (leaves + 4);

	add_routers(cores + 16);
	for (uint32_t pod = 0; pod < pods; pod++)
		for (uint32_t spine = 0; spine < 4; spine++) {
			for (uint32_t leaf = 0; leaf < leaves; leaf++)
				join(pod * (leaves + 4) + leaf, pod * (leaves + 4) + leaves + spine,
				     10);
			for (uint32_t core = 0; core < 4; core++)
				join(pod * (leaves + 4) + leaves + spine, cores + spine * 4 + core,
				     10);
		}
}

static struct work work;
static struct plan whole;
static struct table own;
static uint32_t chain_count;
static uint64_t *distance;

/* What a routing daemon does: a table of distances and of all equal-cost first hops. */
static void plain_spf(void)
{
	struct table table = { .router = self, .hops = own.hops };
	struct work one = { .topo = &topo, .table = &table, .sets = &table.sets };

	ARENA_NEW(&one.arena, table.routes, topo.target_count);
	heap_init(&one.heap, &one.arena, &topo);
	hopsets_init(&one);
	find_primaries(&one);
	intern_free(&table.sets);
	arena_free(&one.arena);
}

static void plan_with(unsigned int methods)
{
	struct table table;
	struct plan plan;

	check(plan_make(&plan, &topo, (struct plan_options){ methods, GADAG_LOWPOINT, NONE, self },
			&err),
	      &err);
	check(table_make(&table, &plan, self, &err), &err);
	table_free(&table);
	plan_free(&plan);
}

static void mrt_tables(void)
{
	plan_with(METHOD_MRT);
}

static void default_plan(void)
{
	plan_with(METHOD_ALL);
}

/* What a daemon does besides, in a network that is small enough to have chains. */
static void number_chains(void)
{
	struct chains chains = {};

	check(chains_make(&chains, &whole, self, &err), &err);
	chain_count = chains.sorted.count;
	chains_free(&chains);
}

static void iac(void)
{
	struct detours detours;

	spf(&topo, &work.heap, SPF_TOWARDS(self), work.to_self);
	detours_make(&work, &detours, false);
	vec_each(hop, &own.hops)
		incremental_spf(&work, &detours, hop->via, distance);
	arena_free(&work.arena);
}

static void spf_for_each_neighbour(void)
{
	vec_each(hop, &own.hops)
		spf(&topo, &work.heap, SPF_FROM(hop->via), distance);
}

static double seconds_of(void (*job)(void))
{
	uint64_t start = now_ns(), runs = 0;

	do {
		job();
		runs++;
	} while (now_ns() - start < ROUND_NS);
	return (double)(now_ns() - start) / (double)runs / NS_PER_S;
}

/* No memory is given back, so what is resident is the peak. */
static long peak_kb(void)
{
	FILE *file = fopen("/proc/self/statm", "re");
	char line[128];

	if (!file || !fgets(line, sizeof(line), file))
		abort();
	fclose(file);
	return strtol(line + strcspn(line, " "), NULL, 10) * sysconf(_SC_PAGESIZE) / 1024;
}

int main(int argc, char **argv)
{
	struct arena arena = {};
	long start_kb = peak_kb(), used_kb;
	bool dense = argc == 3 && !strcmp(argv[1], "dense");
	uint32_t count;

	if (argc != 3 || !parse_number(argv[2], 100, MAX_NODES, &count))
		return 2;
	/* Keep freed memory, or the larger sizes would measure page faults and the smaller not. */
	mallopt(M_MMAP_MAX, 0);
	mallopt(M_TRIM_THRESHOLD, INT32_MAX);
	if (!strcmp(argv[1], "fat-tree"))
		make_fat_tree(count);
	else
		make_mesh(count, dense ? 32 : !strcmp(argv[1], "ring") ? 2 : 6);
	check(topology_finish(&topo, &err), &err);
	/* A router of the mean degree, or a fat tree's leaf. */
	while (strcmp(argv[1], "fat-tree") != 0 &&
	       (topo.first_arc[self + 1] - topo.first_arc[self]) * count != topo.links.count * 2)
		self++;
	default_plan();
	used_kb = peak_kb() - start_kb;

	check(plan_make(&whole, &topo, PLAN_DEFAULTS, &err), &err);
	check(table_make(&own, &whole, self, &err), &err);
	number_chains();
	work = (struct work){ .topo = &topo, .table = &own };
	heap_init(&work.heap, &arena, &topo);

	ARENA_NEW(&arena, work.from_self, topo.nodes.count);
	ARENA_NEW(&arena, work.to_self, topo.nodes.count);
	ARENA_NEW(&arena, distance, topo.nodes.count);
	spf(&topo, &work.heap, SPF_FROM(self), work.from_self);
	for (int round = 0; round < ROUNDS; round++)
		printf("{\"spf\": %g, \"mrt\": %g, \"default\": %g, \"iac\": %g, \"each_neighbour\": %g, \"chains\": %g, \"chain_count\": %u, \"kb\": %ld}\n",
		       seconds_of(plain_spf), seconds_of(mrt_tables), seconds_of(default_plan),
		       seconds_of(iac), seconds_of(spf_for_each_neighbour),
		       seconds_of(number_chains), chain_count, used_kb);
	return 0;
}
