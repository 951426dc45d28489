// SPDX-License-Identifier: BSD-2-Clause
/* Loads the programs, and creates or adopts their maps. */
#include "dataplane/datapath.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <linux/if_ether.h>
#include <sys/mman.h>
#include <unistd.h>

#include "dataplane/pins.h"
#include "swerve.skel.h"

#ifdef __clang_analyzer__
/* It takes a function of a system header for one that frees nothing. */
#define swerve_bpf__open_opts swerve_bpf_open_unseen
struct swerve_bpf *swerve_bpf_open_unseen(const struct bpf_object_open_opts *options);
#endif

#define KERNEL_BTF "/sys/kernel/btf/vmlinux"
#define LOCAL_SOURCES_SIZE (LOCAL_SOURCE_WORDS * sizeof(uint64_t))
#define NEIGHBOURS_SIZE (NEIGHBOUR_SLOTS * sizeof(struct map_neighbour))
#define GENERATIONS_SIZE (MAX_GENERATIONS * sizeof(struct map_generation))
#define SESSIONS_SIZE (BFD_SESSIONS * sizeof(struct map_bfd))

/* The shared maps, the tables, `routes` and `settings`, and what is known of the host. */
static const char *const pin_names[] = {
	"neighbours",	 "xdp_devices", "tc_devices", "counters", "sent",   "bfd_peers",
	"bfd_sessions",	 "bfd_clock",	"events",     "punts",	  "hellos", "generations",
	"labels_in_use", "trie",	"nexthops",   "groups",	  "routes", "settings",
	"ports",	 "exits",	"host",
};
static const char *const *const table_names = pin_names + SHARED_MAPS;
static const char *const *const host_names = pin_names + SHARED_MAPS + TABLE_MAPS + 2;

static int print_libbpf(enum libbpf_print_level level, const char *format, va_list args)
{
	return level == LIBBPF_WARN && getenv("SWERVE_DEBUG") ? vfprintf(stderr, format, args) : 0;
}

/* libbpf warns of things that we expect and handle, such as a driver without native XDP. */
void quiet_libbpf(void)
{
	libbpf_set_print(print_libbpf);
}

static struct bpf_map *map_named(const struct swerve_bpf *bpf, const char *name)
{
	return bpf_object__find_map_by_name(bpf->obj, name);
}

static void *map_memory(int fd, size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	return memory == MAP_FAILED ? NULL : memory;
}

static void unmap(void *memory, size_t size)
{
	if (memory)
		munmap(memory, size);
}

static uint64_t *for_each_cpu(size_t size, size_t *words)
{
	*words = size / sizeof(uint64_t) * MAX(libbpf_num_possible_cpus(), 1);
	return calloc(*words, sizeof(uint64_t));
}

static void sum_over_cpus(int map, uint32_t key, void *sum, size_t size)
{
	size_t words;
	uint64_t *values = for_each_cpu(size, &words);

	memset(sum, 0, size);
	if (values && !bpf_map_lookup_elem(map, &key, values))
		for (size_t i = 0; i < words; i++)
			((__u64 *)sum)[i % (size / sizeof(uint64_t))] += values[i];
	free(values);
}

/* A write from here could overwrite what a packet has just counted, so a program adds it. */
static void inherit_counters(struct datapath *datapath)
{
	uint8_t frame[ETH_HLEN + sizeof(struct map_counters)] = {};
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame, .data_size_in = sizeof(frame));
	struct map_counters sum = {}, more;

	if (datapath->old_counters < 0)
		return;
	sum_over_cpus(datapath->old_counters, 0, &sum, datapath->old_counters_size);
#define SINCE(name, meaning) more.name = sum.name - datapath->inherited.name;
	COUNTERS(SINCE)
	memcpy(frame + ETH_HLEN, &more, sizeof(more));
	if (!bpf_prog_test_run_opts(bpf_program__fd(datapath->bpf->progs.swerve_count), &run))
		datapath->inherited = sum;
}

void datapath_close_old_counters(struct datapath *datapath)
{
	inherit_counters(datapath);
	if (datapath->old_counters >= 0)
		close(datapath->old_counters);
	datapath->old_counters = -1;
}

void datapath_extend_old_lease(const struct datapath *datapath, const uint32_t generation[FAMILIES],
			       uint64_t until_ns)
{
	struct bpf_map_info info;
	int fd = datapath->adopted ? pin_open(datapath->pins, "settings", &info) : -1;
	struct map_settings *old;

	if (fd < 0)
		return;
	old = info.value_size >= sizeof(*old) ? map_memory(fd, sizeof(*old)) : NULL;
	close(fd);
	if (old && old->layout_version == LAYOUT_VERSION && !old->beside_igp &&
	    !memcmp(old->generation, generation, sizeof(old->generation)))
		old->expires_ns = until_ns;
	unmap(old, sizeof(*old));
}

/* All or none. An older layout has fewer counters, so that map is kept apart. */
static bool reuse_pins(struct datapath *datapath, struct swerve_bpf *bpf, uint32_t layout)
{
	enum shared_map end = layout == LAYOUT_VERSION ? SHARED_MAPS : MAP_PUNTS;
	int fds[SHARED_MAPS];
	bool fit = true;

	for (enum shared_map map = 0; map < end; map++) {
		const struct bpf_map *ours = map_named(bpf, pin_names[map]);
		struct bpf_map_info info;

		fds[map] = pin_open(datapath->pins, pin_names[map], &info);
		fit &= info.type == bpf_map__type(ours) &&
		       info.key_size == bpf_map__key_size(ours) &&
		       info.max_entries == bpf_map__max_entries(ours);
		if (fit && map == MAP_COUNTERS && info.value_size < sizeof(struct map_counters)) {
			if (datapath->old_counters >= 0) /* from the first try to load */
				close(datapath->old_counters);
			datapath->old_counters = fds[map];
			datapath->old_counters_size = info.value_size;
			fds[map] = -1;
		} else {
			fit &= info.value_size == bpf_map__value_size(ours);
		}
	}
	for (enum shared_map map = 0; map < end; map++) {
		if (fds[map] < 0)
			continue;
		fit = fit && !bpf_map__reuse_fd(map_named(bpf, pin_names[map]), fds[map]);
		close(fds[map]);
	}
	return fit;
}

/* @layout is that of the pins to adopt, or NONE. */
static int load(struct datapath *datapath, uint32_t layout, bool read_carrier, struct error *err)
{
	/* Or libbpf searches the modules for a missing type, which takes CAP_SYS_ADMIN. */
	LIBBPF_OPTS(bpf_object_open_opts, options,
		    .btf_custom_path = access(KERNEL_BTF, R_OK) ? NULL : KERNEL_BTF);
	struct swerve_bpf *bpf = swerve_bpf__open_opts(&options);
	int result;

	if (!bpf)
		return fail_errno(err, errno, "cannot open the BPF object");
	bpf->rodata->may_read_kernel = read_carrier;
	datapath->adopted = layout != NONE && reuse_pins(datapath, bpf, layout);
	datapath->adopted_labels = datapath->adopted && layout == LAYOUT_VERSION;
	result = swerve_bpf__load(bpf);
	if (result) {
		swerve_bpf__destroy(bpf);
		return fail_errno(
			err, result,
			"the kernel refused the BPF programs (they need Linux 6.1 with BTF; SWERVE_DEBUG=1 shows the verifier's log)");
	}
	datapath->bpf = bpf;
	datapath->reads_carrier = read_carrier;
	inherit_counters(datapath);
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
	const struct swerve_bpf *bpf = CONTAINER_OF(store, struct datapath, store)->bpf;
	const struct bpf_map *outer[TABLE_MAPS] = { bpf->maps.trie_in_use,
						    bpf->maps.nexthops_in_use,
						    bpf->maps.groups_in_use };

	return bpf_map_update_elem(bpf_map__fd(outer[map]), &(uint32_t){ 0 }, &array->fd, BPF_ANY);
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

static uint32_t adoptable_layout(const char *pins)
{
	uint32_t layout = *pins ? pinned_layout(pins) : NONE;
	bool known = layout >= OLDEST_ADOPTED_LAYOUT && layout <= LAYOUT_VERSION;

	if (!known && layout != NONE)
		say("the pinned maps are not of layout version %u to %u, so they are replaced",
		    OLDEST_ADOPTED_LAYOUT, LAYOUT_VERSION);
	return known ? layout : NONE;
}

int datapath_open(struct datapath *datapath, const char *instance, bool adopt, struct error *err)
{
	uint32_t layout;

	*datapath = (struct datapath){ .store = { create_array, install_array, destroy_array },
				       .old_counters = -1 };
	if (instance && pins_available())
		FORMAT(datapath->pins, PIN_ROOT "/%s", instance);
	else if (instance)
		warn("the maps are not pinned: /sys/fs/bpf is not mounted; run: mount -t bpf bpf /sys/fs/bpf");
	layout = adopt ? adoptable_layout(datapath->pins) : NONE;
	/* Lockdown forbids reading kernel memory. */
	if (load(datapath, layout, true, err) && load(datapath, layout, false, err))
		return -1;
	for (enum shared_map map = 0; map < SHARED_MAPS; map++)
		datapath->shared[map] = bpf_map__fd(map_named(datapath->bpf, pin_names[map]));
	datapath->settings = (struct map_settings *)&datapath->bpf->bss->settings;
	datapath->settings->layout_version = LAYOUT_VERSION;
	datapath->neighbours = map_memory(datapath->shared[MAP_NEIGHBOURS], NEIGHBOURS_SIZE);
	datapath->generations = map_memory(datapath->shared[MAP_GENERATIONS], GENERATIONS_SIZE);
	datapath->bfd = map_memory(datapath->shared[MAP_BFD_SESSIONS], SESSIONS_SIZE);
	datapath->bfd_clock =
		map_memory(datapath->shared[MAP_BFD_CLOCK], sizeof(*datapath->bfd_clock));
	datapath->ports = bpf_map__fd(datapath->bpf->maps.ports);
	datapath->local_sources =
		map_memory(bpf_map__fd(datapath->bpf->maps.local_sources), LOCAL_SOURCES_SIZE);
	if (datapath->neighbours && datapath->generations && datapath->bfd && datapath->bfd_clock &&
	    datapath->local_sources)
		return 0;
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
	if (datapath->bpf)
		datapath_close_old_counters(datapath);
	swerve_bpf__destroy(datapath->bpf);
	*datapath = (struct datapath){};
}

int datapath_pin(const struct datapath *datapath, struct error *err)
{
	for (enum shared_map map = 0; map < SHARED_MAPS; map++)
		if (pin_map(datapath->pins, pin_names[map], datapath->shared[map], err))
			return -1;
	for (const char *const *name = host_names; name < pin_names + ARRAY_SIZE(pin_names); name++)
		if (pin_map(datapath->pins, *name, bpf_map__fd(map_named(datapath->bpf, *name)),
			    err))
			return -1;
	if (*datapath->pins)
		pins_remove_except(datapath->pins, pin_names, ARRAY_SIZE(pin_names));
	return pin_map(datapath->pins, "settings", bpf_map__fd(datapath->bpf->maps.bss), err);
}

int datapath_pin_tables(const struct datapath *datapath, const struct tables *tables,
			struct error *err)
{
	for (enum table_map map = 0; map < TABLE_MAPS; map++)
		if (pin_map(datapath->pins, table_names[map], tables->arrays[map].fd, err))
			return -1;
	return 0;
}

int datapath_program(const struct datapath *datapath, enum hook hook)
{
	const typeof(datapath->bpf->progs) *all = &datapath->bpf->progs;
	const struct bpf_program *programs[HOOKS] = { all->swerve_xdp, all->swerve_ingress,
						      all->swerve_egress, all->swerve_repair,
						      all->swerve_tick };

	return bpf_program__fd(programs[hook]);
}

/* A word at a time, so that no packet sees half of a field. */
void datapath_configure(const struct datapath *datapath, const struct map_settings *settings)
{
	uint32_t words[offsetof(struct map_settings, expires_ns) / sizeof(uint32_t)];
	volatile uint32_t *live = (uint32_t *)datapath->settings;

	memcpy(words, settings, sizeof(words));
	for (size_t i = 1; i < ARRAY_SIZE(words); i++)
		if (live[i] != words[i])
			live[i] = words[i];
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
	size_t words;
	uint64_t *values = for_each_cpu(size, &words);

	if (values)
		bpf_map_update_elem(datapath->shared[map], &key, values, BPF_ANY);
	free(values);
}
