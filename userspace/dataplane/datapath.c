// SPDX-License-Identifier: BSD-2-Clause
/* Loads the programs, and reaches their maps. */
#include "dataplane/datapath.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <linux/if_ether.h>
#include <sys/mman.h>
#include <unistd.h>

#include "dataplane/pins.h"
#include "dataplane/refusal.h"
#include "handover.h"
#include "map_access.h"
#include "swerve_direct.skel.h"

#ifdef __clang_analyzer__
/* It takes a function of a system header for one that frees nothing. */
#define swerve_bpf__create_skeleton swerve_bpf_create_unseen
int swerve_bpf_create_unseen(struct swerve_bpf *bpf);
#endif

#define KERNEL_BTF "/sys/kernel/btf/vmlinux"
#define LOCAL_SOURCES_SIZE (LOCAL_SOURCE_WORDS * sizeof(uint64_t))
#define FRONT_PORTS_SIZE (FRONT_PORTS * sizeof(struct map_port))
#define NEIGHBOURS_SIZE (NEIGHBOUR_SLOTS * sizeof(struct map_neighbour))
#define GENERATIONS_SIZE (MAX_GENERATIONS * sizeof(struct map_generation))
#define SESSIONS_SIZE (BFD_SESSIONS * sizeof(struct map_bfd))

static int print_libbpf(enum libbpf_print_level level, const char *format, va_list args)
{
	return level == LIBBPF_WARN && getenv("SWERVE_DEBUG") ? vfprintf(stderr, format, args) : 0;
}

/* libbpf warns of things that we expect and handle, such as a driver without native XDP. */
void quiet_libbpf(void)
{
	libbpf_set_print(print_libbpf);
}

static uint64_t digest_of(const struct swerve_bpf *bpf)
{
	return hash_bytes(bpf->skeleton->data, bpf->skeleton->data_sz) +
	       bpf->rodata->may_read_kernel;
}

/* The two objects have the same maps and programs, so one skeleton serves both. */
static struct swerve_bpf *open_object(enum reads reads, const struct bpf_object_open_opts *options)
{
	struct swerve_bpf *bpf = calloc(1, sizeof(*bpf));
	int result = bpf ? swerve_bpf__create_skeleton(bpf) : -ENOMEM;

	if (!result && reads == READS_DIRECT)
		bpf->skeleton->data = (void *)swerve_direct_bpf__elf_bytes(&bpf->skeleton->data_sz);
	if (!result)
		result = bpf_object__open_skeleton(bpf->skeleton, options);
	if (!result)
		return bpf;
	swerve_bpf__destroy(bpf);
	errno = -result;
	return NULL;
}

/* @layout is that of the pins to adopt, or NONE. */
static int load(struct datapath *datapath, uint32_t layout, enum reads reads, struct error *err)
{
	/* Or libbpf searches the modules for a missing type, which takes CAP_SYS_ADMIN. */
	LIBBPF_OPTS(bpf_object_open_opts, options,
		    .btf_custom_path = access(KERNEL_BTF, R_OK) ? NULL : KERNEL_BTF);
	struct swerve_bpf *bpf = open_object(reads, &options);
	int result;

	if (!bpf)
		return fail_errno(err, errno, "cannot open the BPF object");
	bpf->rodata->may_read_kernel = reads != READS_NONE;
	bpf_map__set_max_entries(bpf->maps.cpus, MAX(libbpf_num_possible_cpus(), 1));
	datapath->digest = digest_of(bpf);
	handover_reuse(datapath, bpf, layout);
	result = swerve_bpf__load(bpf);
	if (result) {
		if (reads == READS_NONE)
			refusal_explain(bpf->skeleton, &options, BPF_COMPILER, result, err);
		handover_close(datapath);
		swerve_bpf__destroy(bpf);
		return -1;
	}
	for (enum hook hook = 0; hook < HOOKS; hook++)
		datapath->programs[hook] = datapath->kept ? datapath->old_programs[hook] :
							    bpf_program__fd(program_at(bpf, hook));
	datapath->bpf = bpf;
	datapath->reads = reads;
	handover_counters(datapath);
	return 0;
}

int datapath_create_like(const struct datapath *datapath, const char *name, uint32_t room)
{
	const struct bpf_map *model = map_named(datapath->bpf, name);
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = bpf_map__map_flags(model));
	int btf = bpf_object__btf_fd(datapath->bpf->obj);

	if (btf >= 0) {
		options.btf_fd = btf;
		options.btf_key_type_id = bpf_map__btf_key_type_id(model);
		options.btf_value_type_id = bpf_map__btf_value_type_id(model);
	}
	return bpf_map_create(bpf_map__type(model), name, bpf_map__key_size(model),
			      bpf_map__value_size(model), room, &options);
}

static int create_array(struct array_store *store, enum table_map map, struct array *array)
{
	int error;

	array->fd = datapath_create_like(CONTAINER_OF(store, struct datapath, store),
					 table_names[map], array->room);
	if (array->fd < 0)
		return array->fd;
	array->at = map_memory(array->fd, array->size);
	if (array->at)
		return 0;
	error = errno;
	close(array->fd);
	return -error;
}

static int install_array(struct array_store *store, enum table_map map, const struct array *array)
{
	const struct datapath *datapath = CONTAINER_OF(store, struct datapath, store);

	return bpf_map_update_elem(datapath_outer_map(datapath, map), &datapath->bank, &array->fd,
				   BPF_ANY);
}

static void destroy_array(struct array_store *store, struct array *array)
{
	munmap(array->at, array->size);
	close(array->fd);
}

int datapath_write_labels(const struct datapath *datapath, uint32_t generation,
			  const struct map_label *table, uint32_t count, struct error *err)
{
	int outer = datapath->shared[MAP_LABELS], fd, result;
	size_t size = count * sizeof(*table);
	void *memory;

	if (!table) {
		bpf_map_delete_elem(outer, &generation);
		return 0;
	}
	fd = datapath_create_like(datapath, "labels", count);
	memory = fd < 0 ? NULL : map_memory(fd, size);
	if (memory)
		memcpy(memory, table, size);
	result = memory && !bpf_map_update_elem(outer, &generation, &fd, BPF_ANY) ?
			 0 :
			 fail_errno(err, errno, "cannot make a table of labels");
	unmap(memory, size);
	if (fd >= 0)
		close(fd);
	return result;
}

static void begin_settings(struct datapath *datapath)
{
	struct map_settings *live = datapath->live_settings;

	live->layout_version = LAYOUT_VERSION;
	live->programs = datapath->digest;
	datapath->draft = *live;
	datapath->settings = datapath->kept ? &datapath->draft : live;
	datapath->bank = (live->bank + datapath->kept) % TABLE_BANKS;
}

int datapath_open(struct datapath *datapath, const char *instance, bool adopt, enum reads best,
		  struct error *err)
{
	uint32_t layout;

	*datapath = (struct datapath){ .store = { create_array, install_array, destroy_array },
				       .old_counters = -1,
				       .old_ports = -1,
				       .old_front_ports = -1,
				       .reads = READS_NONE };
	if (instance && pins_available())
		FORMAT(datapath->pins, PIN_ROOT "/%s", instance);
	else if (instance)
		warn("the maps are not pinned: /sys/fs/bpf is not mounted; run: mount -t bpf bpf /sys/fs/bpf");
	layout = adopt ? handover_layout(datapath->pins) : NONE;
	for (enum reads reads = best; load(datapath, layout, reads, err); reads++)
		if (reads == READS_NONE)
			return -1;
	for (enum shared_map map = 0; map < SHARED_MAPS; map++)
		datapath->shared[map] = bpf_map__fd(map_named(datapath->bpf, shared_names[map]));
	datapath->live_settings =
		map_memory(bpf_map__fd(datapath->bpf->maps.bss), sizeof(struct map_settings));
	datapath->neighbours = map_memory(datapath->shared[MAP_NEIGHBOURS], NEIGHBOURS_SIZE);
	datapath->generations = map_memory(datapath->shared[MAP_GENERATIONS], GENERATIONS_SIZE);
	datapath->bfd = map_memory(datapath->shared[MAP_BFD_SESSIONS], SESSIONS_SIZE);
	datapath->bfd_clock =
		map_memory(datapath->shared[MAP_BFD_CLOCK], sizeof(*datapath->bfd_clock));
	datapath->ports = bpf_map__fd(datapath->bpf->maps.ports);
	datapath->front_ports =
		map_memory(bpf_map__fd(datapath->bpf->maps.front_ports), FRONT_PORTS_SIZE);
	datapath->spread = bpf_map__fd(datapath->bpf->maps.spread);
	datapath->cpus = bpf_map__fd(datapath->bpf->maps.cpus);
	datapath->local_sources =
		map_memory(bpf_map__fd(datapath->bpf->maps.local_sources), LOCAL_SOURCES_SIZE);
	if (datapath->neighbours && datapath->generations && datapath->bfd && datapath->bfd_clock &&
	    datapath->local_sources && datapath->front_ports && datapath->live_settings) {
		begin_settings(datapath);
		return 0;
	}
	error_set(err, errno, "cannot map the BPF maps into memory");
	datapath_close(datapath);
	return -1;
}

void datapath_close(struct datapath *datapath)
{
	unmap(datapath->neighbours, NEIGHBOURS_SIZE);
	unmap(datapath->generations, GENERATIONS_SIZE);
	unmap(datapath->bfd, SESSIONS_SIZE);
	unmap(datapath->bfd_clock, sizeof(*datapath->bfd_clock));
	unmap(datapath->local_sources, LOCAL_SOURCES_SIZE);
	unmap(datapath->front_ports, FRONT_PORTS_SIZE);
	unmap(datapath->live_settings, sizeof(struct map_settings));
	if (datapath->bpf) {
		handover_counters(datapath);
		handover_close(datapath);
	}
	swerve_bpf__destroy(datapath->bpf);
	*datapath = (struct datapath){};
}

bool datapath_take_strayed(const struct datapath *datapath)
{
	return __atomic_exchange_n(&datapath->settings->strayed, false, __ATOMIC_RELAXED);
}

int datapath_set_device(const struct datapath *datapath, uint32_t index, uint32_t ifindex)
{
	int result = 0;

	for (enum shared_map map = MAP_XDP_DEVICES; !result && map <= MAP_TC_DEVICES; map++)
		result = bpf_map_update_elem(datapath->shared[map], &index, &ifindex, BPF_ANY);
	return result;
}

int datapath_set_members(const struct datapath *datapath, uint32_t slot, const uint32_t *ifindexes,
			 uint32_t count)
{
	int result = 0;

	for (enum shared_map map = MAP_XDP_MEMBERS; map <= MAP_TC_MEMBERS; map++)
		for (uint32_t i = 0; !result && i < count; i++)
			result = bpf_map_update_elem(datapath->shared[map],
						     &(uint32_t){ slot * MAX_BOND_MEMBERS + i },
						     &ifindexes[i], BPF_ANY);
	return result;
}

uint32_t datapath_first_member(const struct datapath *datapath, uint32_t slot)
{
	uint32_t index = slot * MAX_BOND_MEMBERS, ifindex = 0;

	if (datapath->neighbours[slot].member_count)
		bpf_map_lookup_elem(datapath->shared[MAP_TC_MEMBERS], &index, &ifindex);
	return ifindex;
}

void datapath_poll(const struct datapath *datapath, uint8_t *health, uint32_t count)
{
	uint8_t frame[ETH_HLEN + NEIGHBOUR_SLOTS] = {};
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame, .data_size_in = ETH_HLEN + count,
		    .data_out = frame, .data_size_out = sizeof(frame));

	bpf_prog_test_run_opts(bpf_program__fd(datapath->bpf->progs.swerve_poll), &run);
	memcpy(health, frame + ETH_HLEN, count);
}

bool datapath_inspect(const struct datapath *datapath, uint32_t ifindex,
		      const struct map_port *port, struct map_inspection *found)
{
	uint8_t frame[ETH_HLEN + MAX(sizeof(*port), sizeof(*found))];
	struct __sk_buff context = { .ifindex = ifindex };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame, .data_size_in = sizeof(frame),
		    .data_out = frame, .data_size_out = sizeof(frame), .ctx_in = &context,
		    .ctx_size_in = sizeof(context));

	memset(frame, 0, sizeof(frame));
	memcpy(frame + ETH_HLEN, port, sizeof(*port));
	if (bpf_prog_test_run_opts(bpf_program__fd(datapath->bpf->progs.swerve_inspect), &run) ||
	    run.retval)
		return false;
	memcpy(found, frame + ETH_HLEN, sizeof(*found));
	return true;
}

void datapath_set_local_sources(const struct datapath *datapath, const struct interfaces *host)
{
	uint64_t words[LOCAL_SOURCE_WORDS] = {};

	vec_each(address, &host->addresses) {
		uint32_t bit = LOCAL_SOURCE_BIT(addr_to_id(&address->local));

		if (address->local.version == 4)
			words[bit / 64] |= 1ULL << bit % 64;
	}
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		if (datapath->local_sources[i] != words[i])
			datapath->local_sources[i] = words[i];
}

void datapath_sum(const struct datapath *datapath, enum shared_map map, uint32_t key, void *sum,
		  size_t size)
{
	sum_over_cpus(datapath->shared[map], key, sum, size);
}

void datapath_zero(const struct datapath *datapath, enum shared_map map, uint32_t key, size_t size)
{
	zero_on_each_cpu(datapath->shared[map], key, size);
}

void datapath_configure(const struct datapath *datapath, const struct map_settings *settings)
{
	write_settings(datapath->settings, settings);
}
