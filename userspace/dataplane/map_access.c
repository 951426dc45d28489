// SPDX-License-Identifier: BSD-2-Clause
#include "map_access.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

void *map_memory(int fd, size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	return memory == MAP_FAILED ? NULL : memory;
}

void unmap(void *memory, size_t size)
{
	if (memory)
		munmap(memory, size);
}

/* A word at a time, so that no packet sees half of a field. */
void write_settings(struct map_settings *live, const struct map_settings *settings)
{
	uint32_t words[offsetof(struct map_settings, expires_ns) / sizeof(uint32_t)];
	volatile uint32_t *to = (uint32_t *)live;

	memcpy(words, settings, sizeof(words));
	for (size_t i = 1; i < ARRAY_SIZE(words); i++)
		if (to[i] != words[i])
			to[i] = words[i];
}

static uint64_t *for_each_cpu(size_t size, size_t *words)
{
	*words = size / sizeof(uint64_t) * MAX(libbpf_num_possible_cpus(), 1);
	return calloc(*words, sizeof(uint64_t));
}

void sum_over_cpus(int map, uint32_t key, void *sum, size_t size)
{
	size_t words;
	uint64_t *values = for_each_cpu(size, &words);

	memset(sum, 0, size);
	if (values && !bpf_map_lookup_elem(map, &key, values))
		for (size_t i = 0; i < words; i++)
			((__u64 *)sum)[i % (size / sizeof(uint64_t))] += values[i];
	free(values);
}

void zero_on_each_cpu(int map, uint32_t key, size_t size)
{
	size_t words;
	uint64_t *values = for_each_cpu(size, &words);

	if (values)
		bpf_map_update_elem(map, &key, values, BPF_ANY);
	free(values);
}
