// SPDX-License-Identifier: BSD-2-Clause
#include "control/server.h"

#include <errno.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "control/show.h"

#define MAX_CLIENTS 32 /* of each kind */
#define CLIENT_PATIENCE_NS (5 * NS_PER_S)
#define MAX_MONITOR_BACKLOG (256 << 10)
#define EVENTS_A_SECOND 100

enum client_state {
	CLIENT_ASKING,
	CLIENT_QUEUED, /* its command has not begun */
	CLIENT_WAITING,
	CLIENT_ANSWERED,
	CLIENT_MONITORING,
};

struct client {
	struct client *next;
	ev_io io;
	bool http;
	enum client_state state;
	enum command_kind command;
	uint64_t active_ns;
	char request[MAX_REQUEST + 1];
	size_t received, sent;
	VEC(char) out;
};

static void drop_client(struct control *control, struct client *client)
{
	struct client **link = &control->clients;

	while (*link != client)
		link = &(*link)->next;
	*link = client->next;
	ev_io_stop(control->loop, &client->io);
	close(client->io.fd);
	vec_free(&client->out);
	free(client);
}

static void listen_for(struct control *control, struct client *client, int events)
{
	ev_io_stop(control->loop, &client->io);
	ev_io_modify(&client->io, events);
	ev_io_start(control->loop, &client->io);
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

static void queue_json(struct client *client, const json_t *value)
{
	json_dump_callback(value, queue, client, JSON_COMPACT | JSON_REAL_PRECISION(15));
	queue("\n", 1, client);
}

static void begin_answer(struct control *control, struct client *client)
{
	client->state = CLIENT_ANSWERED;
	client->active_ns = now_ns();
	listen_for(control, client, EV_WRITE);
}

/* It takes @reply over. Without one, the answer is @refusal. */
static void answer(struct control *control, struct client *client, json_t *reply,
		   const char *refusal)
{
	if (!reply)
		reply = json_pack("{so}", "error", json_text(refusal));
	queue_json(client, reply);
	json_decref(reply);
	begin_answer(control, client);
}

static void queue_command(struct control *control, struct client *client, enum command_kind kind)
{
	client->state = CLIENT_QUEUED;
	client->command = kind;
	ev_io_stop(control->loop, &client->io);
}

static void answer_show(struct control *control, struct client *client,
			const struct request *request)
{
	bool is_summary = !*request->what;
	struct snapshot snapshot;
	struct error err;

	control->take_snapshot(control->context, is_summary, &snapshot);
	if (snapshot.core->model && !strcasecmp(request->what, "export"))
		queue_command(control, client, COMMAND_EXPORT);
	else
		answer(control, client, show(&snapshot, request, &err), err.text);
}

static int serve_request(struct control *control, struct client *client, const char *end,
			 struct error *err)
{
	struct request request;

	if (!end)
		return fail(err, "the request is over the limit of %u bytes", MAX_REQUEST);
	if (request_parse(&request, client->request, end - client->request, err))
		return -1;
	if (!strcmp(request.command, "show"))
		answer_show(control, client, &request);
	else if (!strcmp(request.command, "reload"))
		queue_command(control, client, COMMAND_RELOAD);
	else if (!strcmp(request.command, "monitor"))
		client->state = CLIENT_MONITORING;
	else
		return fail(err, "unknown command '%s'; expected show, reload or monitor",
			    request.command);
	return 0;
}

static void serve_http(struct control *control, struct client *client)
{
	bool found =
		!strncmp(client->request, "GET /metrics", 12) && strchr(" ?", client->request[12]);
	char *body = NULL, head[200];
	size_t size = 0;
	FILE *out = found ? open_memstream(&body, &size) : NULL;

	if (out) {
		struct snapshot snapshot;

		control->take_snapshot(control->context, false, &snapshot);
		write_metrics(&snapshot, out);
		fclose(out);
	}
	FORMAT(head,
	       "HTTP/1.1 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: %zu\r\nConnection: close\r\n\r\n",
	       found ? "200 OK" : "404 Not Found", size);
	queue(head, strlen(head), client);
	queue(body ? body : "", size, client);
	free(body);
	begin_answer(control, client);
}

/* These two return whether the client stays. */
static bool receive(struct control *control, struct client *client)
{
	ssize_t got = client->state != CLIENT_ASKING ?
			      0 :
			      read(client->io.fd, client->request + client->received,
				   MAX_REQUEST - client->received);
	struct error err;
	const char *end;

	if (got <= 0)
		return got < 0 && errno == EAGAIN;
	client->received += got;
	end = strstr(client->request, client->http ? "\r\n\r\n" : "\n");
	if (!end && client->received < MAX_REQUEST)
		return true;
	if (client->http)
		serve_http(control, client);
	else if (serve_request(control, client, end, &err))
		answer(control, client, NULL, err.text);
	return true;
}

static bool transmit(struct control *control, struct client *client)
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
	listen_for(control, client, EV_READ);
	return client->state == CLIENT_MONITORING;
}

static void on_client(struct ev_loop *loop, ev_io *io, int events)
{
	struct client *client = CONTAINER_OF(io, struct client, io);

	if (!(events & EV_WRITE ? transmit : receive)(io->data, client))
		drop_client(io->data, client);
}

static bool awaits_daemon(const struct client *client)
{
	return client->state == CLIENT_QUEUED || client->state == CLIENT_WAITING;
}

/* When the room is full the oldest idle client goes, so that idlers cannot lock others out. */
static bool make_room(struct control *control, bool http)
{
	struct client *oldest = NULL;
	uint32_t count = 0;

	for (struct client *client = control->clients; client; client = client->next) {
		count += client->http == http;
		if (client->http == http && client->state != CLIENT_MONITORING &&
		    (!oldest || awaits_daemon(client) < awaits_daemon(oldest) ||
		     (awaits_daemon(client) == awaits_daemon(oldest) &&
		      client->active_ns < oldest->active_ns)))
			oldest = client;
	}
	if (count >= MAX_CLIENTS && oldest)
		drop_client(control, oldest);
	return count < MAX_CLIENTS || oldest;
}

static void on_connection(struct ev_loop *loop, ev_io *io, int events)
{
	struct control *control = io->data;
	bool http = io == &control->metrics;
	int fd = accept4(io->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct client *client =
		fd >= 0 && make_room(control, http) ? calloc(1, sizeof(*client)) : NULL;

	if (!client) {
		if (fd >= 0)
			close(fd);
		return;
	}
	client->next = control->clients;
	client->http = http;
	client->active_ns = now_ns();
	control->clients = client;
	ev_io_init(&client->io, on_client, fd, EV_READ);
	client->io.data = control;
	ev_io_start(loop, &client->io);
}

static int open_listener(struct control *control, ev_io *io, const void *address, socklen_t size)
{
	int fd = socket(((const struct sockaddr *)address)->sa_family,
			SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int on = 1, result;
	mode_t mask;

	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	mask = umask(0177); /* closed to other users from the start */
	result = bind(fd, address, size) || listen(fd, MAX_CLIENTS * 4) ? -errno : 0;
	umask(mask);
	if (result) {
		close(fd);
		return result;
	}
	ev_io_init(io, on_connection, fd, EV_READ);
	io->data = control;
	return 0;
}

int control_listen(struct control *control, const struct settings *settings, struct error *err)
{
	struct sockaddr_un local = control_address(settings->instance);
	struct sockaddr_storage metrics =
		addr_socket(&settings->metrics_address, settings->metrics_port);
	int result;

	unlink(local.sun_path); /* a dead daemon's: we hold the instance's lock */
	result = open_listener(control, &control->listener, &local, sizeof(local));
	if (result)
		return fail_errno(err, result, "cannot listen on %s", local.sun_path);
	if (settings->metrics_port)
		result = open_listener(control, &control->metrics, &metrics, sizeof(metrics));
	if (result)
		return fail_errno(err, result, "cannot serve metrics on %s port %u",
				  addr_text(&settings->metrics_address).text,
				  settings->metrics_port);
	return 0;
}

void control_accept(struct control *control)
{
	ev_io_start(control->loop, &control->listener);
	if (control->metrics.data)
		ev_io_start(control->loop, &control->metrics);
}

/* What a socket takes at once is still sent: a monitor gets the last events. */
void control_stop(struct control *control)
{
	while (control->clients) {
		if (control->clients->out.count)
			transmit(control, control->clients);
		drop_client(control, control->clients);
	}
}

bool control_take_command(struct control *control, enum command_kind kind)
{
	bool any = false;

	for (struct client *client = control->clients; client; client = client->next)
		if (client->state == CLIENT_QUEUED && client->command == kind) {
			client->state = CLIENT_WAITING;
			any = true;
		}
	return any;
}

void control_reply(struct control *control, enum command_kind kind, const char *refusal)
{
	struct snapshot snapshot;

	if (!refusal)
		control->take_snapshot(control->context, true, &snapshot);
	for (struct client *client = control->clients; client; client = client->next)
		if (client->state == CLIENT_WAITING && client->command == kind)
			answer(control, client, refusal ? NULL : show_summary(&snapshot),
			       refusal ? refusal : "out of memory");
}

/* The line may be long, so it is not copied: one client gets it, and the others queue again. */
void control_reply_line(struct control *control, enum command_kind kind, char *line, size_t size)
{
	for (struct client *client = control->clients; client; client = client->next) {
		if (client->state != CLIENT_WAITING || client->command != kind)
			continue;
		client->state = CLIENT_QUEUED;
		if (!line)
			continue;
		client->out = (typeof(client->out)){ line, size, size };
		line = NULL;
		begin_answer(control, client);
	}
	free(line);
}

void control_new_second(struct control *control)
{
	uint32_t suppressed = control->events_suppressed;

	control->events_logged = control->events_suppressed = 0;
	if (suppressed)
		control_log(control, "suppressed", "%u more events in the last second", suppressed);
	for (struct client *client = control->clients, *next; client; client = next) {
		next = client->next;
		if (!awaits_daemon(client) &&
		    (client->state != CLIENT_MONITORING || client->out.count) &&
		    now_ns() - client->active_ns > CLIENT_PATIENCE_NS)
			drop_client(control, client);
	}
}

void control_log(struct control *control, const char *kind, const char *format, ...)
{
	char message[sizeof(struct error) + 100];
	struct timespec now;
	json_t *event;
	va_list args;

	if (control->events_logged == EVENTS_A_SECOND) {
		control->events_suppressed++;
		return;
	}
	control->events_logged++;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	say("%s", message);
	clock_gettime(CLOCK_REALTIME, &now);
	event = json_pack("{sf ss so}", "time", (double)now.tv_sec + (double)now.tv_nsec / NS_PER_S,
			  "kind", kind, "message", json_text(message));
	for (struct client *client = control->clients; client; client = client->next) {
		if (client->state != CLIENT_MONITORING || client->out.count > MAX_MONITOR_BACKLOG)
			continue;
		if (!client->out.count)
			client->active_ns = now_ns();
		queue_json(client, event);
		listen_for(control, client, EV_WRITE);
	}
	json_decref(event);
}
