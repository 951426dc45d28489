// SPDX-License-Identifier: BSD-2-Clause
/*
 * usage: stall SOCKET. Asks a daemon for its counters every millisecond until stdin ends, and
 * prints the longest wait for an answer. That is the longest stall of the daemon's loop.
 */
#include <err.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "util.h"

static void ask(const struct sockaddr_un *address)
{
	static const char request[] =
		"{\"version\":1,\"command\":\"show\",\"what\":\"counters\"}\n";
	int fd = socket(AF_UNIX, SOCK_STREAM, 0);
	char reply[4096];
	ssize_t got;

	if (fd < 0 || connect(fd, (const struct sockaddr *)address, sizeof(*address)) ||
	    send(fd, request, strlen(request), MSG_NOSIGNAL) < 0)
		err(1, "cannot ask %s", address->sun_path);
	do {
		got = read(fd, reply, sizeof(reply));
		if (got <= 0)
			errx(1, "the daemon has closed the connection");
	} while (reply[got - 1] != '\n');
	close(fd);
}

int main(int argc, char **argv)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	uint64_t longest = 0;

	if (argc != 2 || !FORMAT(address.sun_path, "%s", argv[1]))
		return 2;
	/* Our own wait for a core is not the daemon's. We mostly sleep, so it loses little. */
	if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }))
		warnx("no real-time priority, so the stalls include this program's own");
	ask(&address);
	puts("started");
	fflush(stdout);
	do {
		uint64_t start = now_ns(), took;

		ask(&address);
		took = now_ns() - start;
		longest = MAX(longest, took);
	} while (!poll(&(struct pollfd){ STDIN_FILENO, POLLIN, 0 }, 1, 1));
	printf("{\"longest_ms\": %.3f}\n", (double)longest / NS_PER_MS);
	return 0;
}
