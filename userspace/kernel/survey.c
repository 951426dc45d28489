// SPDX-License-Identifier: BSD-2-Clause
/* Questions about the host that decide a warning or a refusal. */
#include <linux/capability.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "host.h"

static uint32_t count_lines(const char *path, const char *containing, size_t within)
{
	FILE *file = fopen(path, "re");
	uint32_t count = 0;
	char line[512];

	while (file && fgets(line, sizeof(line), file))
		count += memmem(line, MIN(strlen(line), within), containing, strlen(containing)) !=
			 NULL;
	if (file)
		fclose(file);
	return count;
}

bool udp_port_is_bound(uint16_t port)
{
	/* The columns up to the end of the local address. */
	enum {
		UDP_LOCAL_END = 24,
		UDP6_LOCAL_END = 48
	};
	char ending[8];

	FORMAT(ending, ":%04X ", port);
	return count_lines("/proc/net/udp", ending, UDP_LOCAL_END) ||
	       count_lines("/proc/net/udp6", ending, UDP6_LOCAL_END);
}

const char *missing_capability(void)
{
	static const struct {
		const char *name;
		int bit, instead;
	} needed[] = {
		{ "CAP_NET_ADMIN", CAP_NET_ADMIN, CAP_NET_ADMIN },
		{ "CAP_NET_RAW", CAP_NET_RAW, CAP_NET_RAW },
		{ "CAP_BPF", CAP_BPF, CAP_SYS_ADMIN },
		{ "CAP_PERFMON", CAP_PERFMON, CAP_SYS_ADMIN },
	};
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct data[2] = {};
	uint64_t held;

	syscall(SYS_capget, &header, data);
	held = (uint64_t)data[1].effective << 32 | data[0].effective;
	for (size_t i = 0; i < ARRAY_SIZE(needed); i++)
		if (!(held >> needed[i].bit & 1) && !(held >> needed[i].instead & 1))
			return needed[i].name;
	return NULL;
}

int require_privilege(struct error *err)
{
	const char *missing = missing_capability();

	if (missing)
		return fail(
			err,
			"permission denied: this needs root, or CAP_NET_ADMIN, CAP_NET_RAW, CAP_BPF and CAP_PERFMON, and %s is missing; try sudo",
			missing);
	return 0;
}
