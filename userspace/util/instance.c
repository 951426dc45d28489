// SPDX-License-Identifier: BSD-2-Clause
#include "instance.h"

#include <string.h>
#include <sys/socket.h>

int check_instance_name(const char *name, struct error *err)
{
	size_t length =
		strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-");

	/* It becomes a directory in bpffs, which allows no dot. */
	if (!length || name[length] || length > MAX_INSTANCE)
		return fail(err, "bad name '%s'; expected 1 to %u letters, digits, '-' or '_'",
			    name, MAX_INSTANCE);
	return 0;
}

struct sockaddr_un control_address(const char *instance)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	FORMAT(address.sun_path, RUN_DIRECTORY "/%s.sock", instance);
	return address;
}
