// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/pins.h"

#include <bpf/bpf.h>
#include <dirent.h>
#include <errno.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "map_access.h"

#define BPFFS "/sys/fs/bpf"
#define MAX_SETTINGS_WORDS 1024

/* `ip netns exec` hides the host's bpffs, and some hosts never mount one. */
bool pins_available(void)
{
	struct statfs status;

	if (!statfs(BPFFS, &status) && status.f_type == BPF_FS_MAGIC)
		return true;
	return !mount("bpf", BPFFS, "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=0700");
}

int pin_open(const char *directory, const char *name, struct bpf_map_info *info)
{
	uint32_t size = sizeof(*info);
	char path[128];
	int fd;

	FORMAT(path, "%s/%s", directory, name);
	fd = bpf_obj_get(path);
	if (info)
		*info = (struct bpf_map_info){};
	if (info && fd >= 0)
		bpf_obj_get_info_by_fd(fd, info, &size);
	return fd;
}

uint32_t pinned_layout(const char *directory)
{
	uint32_t settings[MAX_SETTINGS_WORDS] = {};
	struct bpf_map_info info;
	int fd = pin_open(directory, "settings", &info);

	if (fd < 0)
		return NONE;
	if (info.type == BPF_MAP_TYPE_ARRAY && info.value_size <= sizeof(settings))
		bpf_map_lookup_elem(fd, &(uint32_t){ 0 }, settings);
	close(fd);
	return settings[0];
}

static bool has_peers(const char *directory)
{
	struct map_neighbour entry;
	struct bpf_map_info info;
	int fd = pin_open(directory, "neighbours", &info);
	bool any = false;

	for (uint32_t slot = 0; info.value_size == sizeof(entry) && slot < NEIGHBOUR_SLOTS; slot++)
		any |= !bpf_map_lookup_elem(fd, &slot, &entry) && entry.handling == SW_TAKES_LABELS;
	if (fd >= 0)
		close(fd);
	return any;
}

struct map_settings *pin_map_settings(const char *directory)
{
	struct map_settings *settings;
	struct bpf_map_info info;
	int fd = pinned_layout(directory) == LAYOUT_VERSION ?
			 pin_open(directory, "settings", &info) :
			 -1;

	if (fd < 0)
		return NULL;
	settings = info.value_size >= sizeof(*settings) ? map_memory(fd, sizeof(*settings)) : NULL;
	close(fd);
	return settings;
}

bool pins_announce_leaving(const char *instance)
{
	struct map_settings *settings;
	char directory[128];

	FORMAT(directory, PIN_ROOT "/%s", instance);
	settings = has_peers(directory) ? pin_map_settings(directory) : NULL;
	if (!settings)
		return false;
	settings->service = SERVICE_LEAVING;
	unmap(settings, sizeof(*settings));
	return true;
}

int pin_object(const char *directory, const char *name, int fd, struct error *err)
{
	char draft[128], path[128];

	if (!*directory)
		return 0;
	/* Another instance may remove the empty parent in between. */
	for (int attempt = 0; attempt < 3 && access(directory, F_OK); attempt++)
		if (!mkdir(PIN_ROOT, 0700) || errno == EEXIST)
			mkdir(directory, 0700);
	FORMAT(draft, "%s/draft", directory);
	FORMAT(path, "%s/%s", directory, name);
	unlink(draft);
	if (bpf_obj_pin(fd, draft) || rename(draft, path))
		return fail_errno(err, errno, "cannot pin %s", path);
	return 0;
}

void pins_remove_except(const char *directory, bool (*is_kept)(const char *name))
{
	DIR *pins = opendir(directory);

	for (struct dirent *entry; pins && (entry = readdir(pins));)
		if (!is_kept || !is_kept(entry->d_name))
			unlinkat(dirfd(pins), entry->d_name, 0);
	if (pins)
		closedir(pins);
}

void pins_remove(const char *instance)
{
	char directory[128];

	FORMAT(directory, PIN_ROOT "/%s", instance);
	pins_remove_except(directory, NULL);
	rmdir(directory);
	rmdir(PIN_ROOT);
}
