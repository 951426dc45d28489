// SPDX-License-Identifier: BSD-2-Clause
/*
 * The server of the control socket and of the metrics. Nothing here blocks: a client has a bounded
 * request, a deadline, and a buffer that is written as it reads.
 */
#include <errno.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "internal.h"

#define MAX_CLIENTS 32 /* of each kind */
#define CLIENT_PATIENCE_NS (5 * NS_PER_S)
#define MAX_MONITOR_BACKLOG (256 << 10)
#define EVENTS_A_SECOND 100

struct client {
	struct client *next;
	ev_io io;
	bool http, monitoring, answered;
	uint64_t active_ns;
	char request[MAX_REQUEST + 1];
	size_t received, sent;
	VEC(char) out;
};

static void drop_client(struct daemon *d, struct client *client)
{
	struct client **link = &d->control.clients;

	while (*link != client)
		link = &(*link)->next;
	*link = client->next;
	ev_io_stop(d->loop, &client->io);
	close(client->io.fd);
	vec_free(&client->out);
	free(client);
}

static void listen_for(struct daemon *d, struct client *client, int events)
{
	ev_io_stop(d->loop, &client->io);
	ev_io_modify(&client->io, events);
	ev_io_start(d->loop, &client->io);
}

static int queue(const char *bytes, size_t size, void *context)
{
	struct client *client = context;

	if (!vec_reserve(&client->out, client->out.count + size + 1))
		return -1;
	memcpy(client->out.at + client->out.count, bytes, size);
	client->out.count += size;
	return 0;
}

static void queue_json(struct daemon *d, struct client *client, const json_t *value)
{
	json_dump_callback(value, queue, client, JSON_COMPACT | JSON_REAL_PRECISION(15));
	queue("\n", 1, client);
	listen_for(d, client, EV_WRITE);
}

static void answer_request(struct daemon *d, struct client *client, const char *end)
{
	struct request request;
	json_t *reply = NULL;
	struct error err;

	if (!end)
		error_set(&err, 0, "the request is over the limit of %u bytes", MAX_REQUEST);
	else if (request_parse(&request, client->request, end - client->request, &err))
		reply = NULL;
	else if (!strcmp(request.command, "show"))
		reply = show(d, &request, &err);
	else if (!strcmp(request.command, "reload"))
		reply = daemon_reload(d, &err) ? NULL : show_summary(d);
	else if ((client->monitoring = !strcmp(request.command, "monitor")))
		return;
	else
		error_set(&err, 0, "unknown command '%s'; expected show, reload or monitor",
			  request.command);
	if (!reply)
		reply = json_pack("{so}", "error", json_text(err.text));
	queue_json(d, client, reply);
	json_decref(reply);
}

static void answer_http(struct daemon *d, struct client *client)
{
	bool found =
		!strncmp(client->request, "GET /metrics", 12) && strchr(" ?", client->request[12]);
	char *body = NULL, head[200];
	size_t size = 0;
	FILE *out = found ? open_memstream(&body, &size) : NULL;

	if (out) {
		write_metrics(d, out);
		fclose(out);
	}
	FORMAT(head,
	       "HTTP/1.1 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: %zu\r\nConnection: close\r\n\r\n",
	       found ? "200 OK" : "404 Not Found", size);
	queue(head, strlen(head), client);
	queue(body ? body : "", size, client);
	free(body);
	listen_for(d, client, EV_WRITE);
}

/* These two return whether the client stays. */
static bool receive(struct daemon *d, struct client *client)
{
	ssize_t got = client->answered ? 0 :
					 read(client->io.fd, client->request + client->received,
					      MAX_REQUEST - client->received);
	const char *end;

	if (got <= 0)
		return got < 0 && errno == EAGAIN;
	client->received += got;
	end = strstr(client->request, client->http ? "\r\n\r\n" : "\n");
	if (!end && client->received < MAX_REQUEST)
		return true;
	client->answered = true;
	if (client->http)
		answer_http(d, client);
	else
		answer_request(d, client, end);
	client->active_ns = now_ns();
	return true;
}

static bool transmit(struct daemon *d, struct client *client)
{
	ssize_t sent = send(client->io.fd, client->out.at + client->sent,
			    client->out.count - client->sent, MSG_NOSIGNAL);

	if (sent < 0)
		return errno == EAGAIN;
	client->active_ns = now_ns();
	client->sent += sent;
	if (client->sent < client->out.count)
		return true;
	client->sent = client->out.count = 0;
	listen_for(d, client, EV_READ);
	return client->monitoring;
}

static void on_client(struct ev_loop *loop, ev_io *io, int events)
{
	struct client *client = (struct client *)((char *)io - offsetof(struct client, io));

	if (!(events & EV_WRITE ? transmit : receive)(io->data, client))
		drop_client(io->data, client);
}

/* When the room is full the oldest idle client goes, so that idlers cannot lock others out. */
static bool make_room(struct daemon *d, bool http)
{
	struct client *oldest = NULL;
	uint32_t count = 0;

	for (struct client *client = d->control.clients; client; client = client->next) {
		count += client->http == http;
		if (client->http == http && !client->monitoring &&
		    (!oldest || client->active_ns < oldest->active_ns))
			oldest = client;
	}
	if (count >= MAX_CLIENTS && oldest)
		drop_client(d, oldest);
	return count < MAX_CLIENTS || oldest;
}

static void on_connection(struct ev_loop *loop, ev_io *io, int events)
{
	struct daemon *d = io->data;
	bool http = io == &d->control.metrics;
	int fd = accept4(io->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct client *client = fd >= 0 && make_room(d, http) ? calloc(1, sizeof(*client)) : NULL;

	if (!client) {
		if (fd >= 0)
			close(fd);
		return;
	}
	client->next = d->control.clients;
	client->http = http;
	client->active_ns = now_ns();
	d->control.clients = client;
	watch_fd(d, &client->io, fd, on_client);
}

static int start_listener(struct daemon *d, ev_io *io, const void *address, socklen_t size)
{
	int fd = socket(((const struct sockaddr *)address)->sa_family,
			SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
	    on = 1, result;
	mode_t mask;

	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	mask = umask(0177); /* closed to other users from the start */
	result = bind(fd, address, size) || listen(fd, MAX_CLIENTS * 4) ? -errno : 0;
	umask(mask);
	if (result)
		close(fd);
	else
		watch_fd(d, io, fd, on_connection);
	return result;
}

int control_start(struct daemon *d, struct error *err)
{
	struct sockaddr_un local = control_address(d->settings.instance);
	struct sockaddr_storage metrics =
		addr_socket(&d->settings.metrics_address, d->settings.metrics_port);
	int result;

	d->control.budget = EVENTS_A_SECOND;
	unlink(local.sun_path); /* a dead daemon's: we hold the instance's lock */
	result = start_listener(d, &d->control.listener, &local, sizeof(local));
	if (result)
		return fail_errno(err, result, "cannot listen on %s", local.sun_path);
	result = d->settings.metrics_port ?
			 start_listener(d, &d->control.metrics, &metrics, sizeof(metrics)) :
			 0;
	if (result)
		return fail_errno(err, result, "cannot serve metrics on %s port %u",
				  addr_text(&d->settings.metrics_address).text,
				  d->settings.metrics_port);
	return 0;
}

void control_stop(struct daemon *d)
{
	while (d->control.clients)
		drop_client(d, d->control.clients);
}

void control_tick(struct daemon *d)
{
	uint32_t suppressed = d->control.suppressed;

	d->control.budget = EVENTS_A_SECOND;
	d->control.suppressed = 0;
	if (suppressed)
		tell(d, "suppressed", "%u more events in the last second", suppressed);
	for (struct client *client = d->control.clients, *next; client; client = next) {
		next = client->next;
		if ((!client->monitoring || client->out.count) &&
		    now_ns() - client->active_ns > CLIENT_PATIENCE_NS)
			drop_client(d, client);
	}
}

/* To the log, and to every `swerve monitor`. */
void tell(struct daemon *d, const char *kind, const char *format, ...)
{
	char message[sizeof(struct error) + 100];
	struct timespec now;
	json_t *event;
	va_list args;

	if (!d->control.budget) {
		d->control.suppressed++;
		return;
	}
	d->control.budget--;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	say("%s", message);
	clock_gettime(CLOCK_REALTIME, &now);
	event = json_pack("{sf ss so}", "time", (double)now.tv_sec + (double)now.tv_nsec / NS_PER_S,
			  "kind", kind, "message", json_text(message));
	for (struct client *client = d->control.clients; client; client = client->next) {
		if (!client->monitoring || client->out.count > MAX_MONITOR_BACKLOG)
			continue;
		if (!client->out.count)
			client->active_ns = now_ns();
		queue_json(d, client, event);
	}
	json_decref(event);
}
