// SPDX-License-Identifier: BSD-2-Clause
/* Loads the programs, and creates, adopts and pins their maps. */
#include <bpf/bpf.h>
#include <dirent.h>
#include <errno.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "datapath.h"
#include "swerve.skel.h"

#ifdef __clang_analyzer__
/* It takes a function of a system header for one that frees nothing. */
#define swerve_bpf__open swerve_bpf_open_unseen
struct swerve_bpf *swerve_bpf_open_unseen(void);
#endif

#define BPFFS "/sys/fs/bpf"

static const char *const shared_names[SHARED_MAPS] = {
	"neighbours", "xdp_devices",  "tc_devices", "ports",  "counters", "sent",
	"bfd_peers",  "bfd_sessions", "bfd_clock",  "events", "punts",
};

static int print_libbpf(enum libbpf_print_level level, const char *format, va_list args)
{
	return level == LIBBPF_WARN && getenv("SWERVE_DEBUG") ? vfprintf(stderr, format, args) : 0;
}

/* libbpf warns of things that we expect and handle, such as a driver without native XDP. */
void quiet_libbpf(void)
{
	libbpf_set_print(print_libbpf);
}

static struct bpf_map *shared_map(const struct swerve_bpf *bpf, enum shared_map map)
{
	return bpf_object__find_map_by_name(bpf->obj, shared_names[map]);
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

static void close_shared(struct datapath *datapath)
{
	for (enum shared_map map = 0; map < SHARED_MAPS; map++) {
		if (datapath->shared[map] >= 0)
			close(datapath->shared[map]);
		datapath->shared[map] = -1;
	}
}

static int open_pin(const struct datapath *datapath, const char *name, struct bpf_map_info *info)
{
	uint32_t size = sizeof(*info);
	char path[128];
	int fd;

	FORMAT(path, "%s/%s", datapath->pins, name);
	*info = (struct bpf_map_info){};
	fd = bpf_obj_get(path);
	if (fd >= 0)
		bpf_obj_get_info_by_fd(fd, info, &size);
	return fd;
}

static bool pins_have_our_layout(const struct datapath *datapath)
{
	struct map_settings settings = {};
	struct bpf_map_info info;
	int fd = open_pin(datapath, "settings", &info);

	if (fd < 0)
		return false;
	if (info.type == BPF_MAP_TYPE_ARRAY && info.value_size == sizeof(settings))
		bpf_map_lookup_elem(fd, &(uint32_t){ 0 }, &settings);
	close(fd);
	if (settings.layout_version != LAYOUT_VERSION)
		say("the pinned maps are not of layout version %u, so they are replaced",
		    LAYOUT_VERSION);
	return settings.layout_version == LAYOUT_VERSION;
}

static bool adopt_shared(struct datapath *datapath, const struct swerve_bpf *bpf)
{
	for (enum shared_map map = 0; map < SHARED_MAPS; map++) {
		const struct bpf_map *ours = shared_map(bpf, map);
		struct bpf_map_info info;

		datapath->shared[map] = open_pin(datapath, shared_names[map], &info);
		if (info.type != bpf_map__type(ours) || info.key_size != bpf_map__key_size(ours) ||
		    info.value_size != bpf_map__value_size(ours) ||
		    info.max_entries != bpf_map__max_entries(ours)) {
			close_shared(datapath);
			return false;
		}
	}
	return true;
}

/* Loading the object without its programs makes the maps, with their BTF. */
static int create_shared(struct datapath *datapath, struct swerve_bpf *bpf, struct error *err)
{
	struct bpf_program *program;
	int result;

	bpf_object__for_each_program(program, bpf->obj)
		bpf_program__set_autoload(program, false);
	result = swerve_bpf__load(bpf);
	for (enum shared_map map = 0; !result && map < SHARED_MAPS; map++) {
		datapath->shared[map] = dup(bpf_map__fd(shared_map(bpf, map)));
		result = datapath->shared[map] < 0 ? -errno : 0;
	}
	return result ? fail_errno(err, result, "cannot create the BPF maps") : 0;
}

/* `ip netns exec` hides the host's bpffs, and some hosts never mount one. */
static bool mount_bpffs(void)
{
	struct statfs status;

	if (!statfs(BPFFS, &status) && status.f_type == BPF_FS_MAGIC)
		return true;
	return !mount("bpf", BPFFS, "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=0700");
}

int datapath_open(struct datapath *datapath, const char *instance, bool adopt, struct error *err)
{
	struct swerve_bpf *bpf = swerve_bpf__open();
	int result = 0;

	*datapath = (struct datapath){ .reads_carrier = true };
	memset(datapath->shared, -1, sizeof(datapath->shared));
	if (!bpf)
		return fail_errno(err, errno, "cannot open the BPF object");
	if (instance && mount_bpffs())
		FORMAT(datapath->pins, PIN_ROOT "/%s", instance);
	else if (instance)
		warn("the maps are not pinned: " BPFFS
		     " is not mounted; run: mount -t bpf bpf " BPFFS);
	datapath->adopted = adopt && *datapath->pins && pins_have_our_layout(datapath) &&
			    adopt_shared(datapath, bpf);
	if (!datapath->adopted)
		result = create_shared(datapath, bpf, err);
	swerve_bpf__destroy(bpf);
	if (!result) {
		datapath->neighbours = map_memory(datapath->shared[MAP_NEIGHBOURS],
						  NEIGHBOUR_SLOTS * sizeof(struct map_neighbour));
		datapath->bfd = map_memory(datapath->shared[MAP_BFD_SESSIONS],
					   BFD_SESSIONS * sizeof(struct map_bfd));
		datapath->bfd_clock =
			map_memory(datapath->shared[MAP_BFD_CLOCK], sizeof(struct map_bfd_clock));
		if (datapath->neighbours && datapath->bfd && datapath->bfd_clock)
			return 0;
		error_set(err, errno, "cannot map the BPF maps into memory");
	}
	datapath_close(datapath);
	return -1;
}

void datapath_close(struct datapath *datapath)
{
	generation_free(&datapath->now);
	unmap(datapath->neighbours, NEIGHBOUR_SLOTS * sizeof(struct map_neighbour));
	unmap(datapath->bfd, BFD_SESSIONS * sizeof(struct map_bfd));
	unmap(datapath->bfd_clock, sizeof(struct map_bfd_clock));
	datapath->neighbours = NULL;
	datapath->bfd = NULL;
	datapath->bfd_clock = NULL;
	close_shared(datapath);
}

static int load_programs(struct generation *generation, const int *shared, bool read_carrier,
			 struct error *err)
{
	struct swerve_bpf *bpf = swerve_bpf__open();
	int result = 0;

	if (!bpf)
		return fail_errno(err, errno, "cannot open the BPF object");
	bpf->rodata->settings = generation->settings;
	bpf->rodata->settings.layout_version = LAYOUT_VERSION;
	bpf->rodata->settings.read_carrier = read_carrier;
	bpf_map__set_max_entries(bpf->maps.trie, generation->trie_room);
	bpf_map__set_max_entries(bpf->maps.groups, generation->group_room);
	bpf_map__set_max_entries(bpf->maps.routes, generation->route_room);
	for (enum shared_map map = 0; shared && !result && map < SHARED_MAPS; map++)
		result = bpf_map__reuse_fd(shared_map(bpf, map), shared[map]);
	if (!result)
		result = swerve_bpf__load(bpf);
	if (result) {
		swerve_bpf__destroy(bpf);
		return fail_errno(
			err, result,
			"the kernel refused the BPF programs (they need Linux 6.1 with BTF; SWERVE_DEBUG=1 shows the verifier's log)");
	}
	generation->bpf = bpf;
	return 0;
}

int generation_load(struct datapath *datapath, struct generation *generation, struct error *err)
{
	bool read_carrier = generation->settings.read_carrier && datapath->reads_carrier;

	if (load_programs(generation, datapath->shared, read_carrier, err)) {
		/* Lockdown forbids reading kernel memory. That shows on the first load, or never.
		 */
		if (!read_carrier || datapath->loads ||
		    load_programs(generation, datapath->shared, false, err))
			return -1;
		warn("this kernel does not let BPF read a device's carrier; repairs wait for netlink, which may take a second");
		datapath->reads_carrier = false;
	}
	generation->table = &generation->bpf->bss->table;
	generation->trie = map_memory(bpf_map__fd(generation->bpf->maps.trie),
				      generation->trie_room * sizeof(*generation->trie));
	generation->groups = map_memory(bpf_map__fd(generation->bpf->maps.groups),
					generation->group_room * sizeof(*generation->groups));
	return generation->trie && generation->groups ?
		       0 :
		       fail_errno(err, errno, "cannot map the table into memory");
}

int generation_routes(const struct generation *generation)
{
	return bpf_map__fd(generation->bpf->maps.routes);
}

void generation_free(struct generation *generation)
{
	unmap(generation->trie, generation->trie_room * sizeof(*generation->trie));
	unmap(generation->groups, generation->group_room * sizeof(*generation->groups));
	swerve_bpf__destroy(generation->bpf);
	intern_free(&generation->nodes);
	fib_free(&generation->fib);
	*generation = (struct generation){};
}

int probe_programs(bool read_carrier, struct error *err)
{
	struct generation trial = {
		.settings.bfd = true, .trie_room = 1, .group_room = 1, .route_room = 1
	};
	int result = load_programs(&trial, NULL, read_carrier, err);

	generation_free(&trial);
	return result;
}

int datapath_program(const struct datapath *datapath, enum hook hook)
{
	const typeof(datapath->now.bpf->progs) *all = &datapath->now.bpf->progs;
	const struct bpf_program *programs[HOOKS] = { all->swerve_xdp, all->swerve_ingress,
						      all->swerve_egress, all->swerve_repair,
						      all->swerve_tick };

	return bpf_program__fd(programs[hook]);
}

int datapath_set_device(const struct datapath *datapath, uint32_t index, uint32_t ifindex)
{
	int result = 0;

	for (enum shared_map map = MAP_XDP_DEVICES; !result && map <= MAP_TC_DEVICES; map++)
		result = bpf_map_update_elem(datapath->shared[map], &index, &ifindex, BPF_ANY);
	return result;
}

void datapath_sum(const struct datapath *datapath, enum shared_map map, uint32_t key, void *sum,
		  size_t size)
{
	size_t words = size / sizeof(uint64_t), all = words * MAX(libbpf_num_possible_cpus(), 1);
	uint64_t *values = calloc(all, sizeof(*values));

	memset(sum, 0, size);
	if (values && !bpf_map_lookup_elem(datapath->shared[map], &key, values))
		for (size_t i = 0; i < all; i++)
			((__u64 *)sum)[i % words] += values[i];
	free(values);
}

static void remove_pins(const char *directory, const struct swerve_bpf *except)
{
	DIR *pins = opendir(directory);

	for (struct dirent *entry; pins && (entry = readdir(pins));)
		if (!except || !bpf_object__find_map_by_name(except->obj, entry->d_name))
			unlinkat(dirfd(pins), entry->d_name, 0);
	if (pins)
		closedir(pins);
}

int datapath_pin(struct datapath *datapath, struct error *err)
{
	const struct swerve_bpf *bpf = datapath->now.bpf;
	char draft[128], path[128];
	struct bpf_map *map;

	if (!*datapath->pins)
		return 0;
	/* Another instance may remove the empty parent in between. */
	for (int attempt = 0; attempt < 3 && access(datapath->pins, F_OK); attempt++)
		if (!mkdir(PIN_ROOT, 0700) || errno == EEXIST)
			mkdir(datapath->pins, 0700);
	if (datapath->loads == 1)
		remove_pins(datapath->pins, bpf);
	FORMAT(draft, "%s/draft", datapath->pins);
	bpf_object__for_each_map(map, bpf->obj) {
		FORMAT(path, "%s/%s", datapath->pins,
		       map == bpf->maps.rodata ? "settings" :
		       map == bpf->maps.bss    ? "table" :
						 bpf_map__name(map));
		if (bpf_obj_pin(bpf_map__fd(map), draft) || rename(draft, path))
			return fail_errno(err, errno, "cannot pin %s", path);
	}
	return 0;
}

void datapath_unpin(const char *instance)
{
	char directory[128];

	FORMAT(directory, PIN_ROOT "/%s", instance);
	remove_pins(directory, NULL);
	rmdir(directory);
	rmdir(PIN_ROOT);
}
