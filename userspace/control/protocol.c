// SPDX-License-Identifier: BSD-2-Clause
/* Parses requests, and is the client. */
#include "control/protocol.h"

#include <errno.h>
#include <unistd.h>

#define REPLY_TIMEOUT_S 30

int request_parse(struct request *request, const char *bytes, size_t size, struct error *err)
{
	json_error_t problem;
	json_t *json = json_loadb(bytes, size, JSON_REJECT_DUPLICATES, &problem);
	const char *command = "", *what = "", *address = "";
	json_int_t version = 0, offset = 0;
	int result = 0;

	*request = (struct request){};
	if (!json || json_unpack_ex(json, &problem, 0, "{sI s?s s?s s?s s?I}", "version", &version,
				    "command", &command, "what", &what, "address", &address,
				    "offset", &offset))
		result = fail(
			err,
			"bad request: %s; expected a line such as {\"version\": 1, \"command\": \"show\"}",
			problem.text);
	else if (version != CONTROL_VERSION)
		result =
			fail(err, "control protocol version %lld is unknown; this daemon speaks %d",
			     version, CONTROL_VERSION);
	else if (!FORMAT(request->command, "%s", command) || !FORMAT(request->what, "%s", what) ||
		 offset < 0 || offset >= NONE ||
		 (*address && !addr_parse(address, &request->address)))
		result = fail(err,
			      "bad request: its command, what, address or offset is out of range");
	request->offset = (uint32_t)offset;
	json_decref(json);
	return result;
}

FILE *control_open(const char *instance, const struct request *request, struct error *err)
{
	struct timeval patience = { .tv_sec = strcmp(request->command, "monitor") ?
						      REPLY_TIMEOUT_S :
						      0 };
	struct sockaddr_un address = control_address(instance);
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	FILE *replies = NULL;
	char line[256];

	FORMAT(line,
	       "{\"version\":%d,\"command\":\"%s\",\"what\":\"%s\",\"address\":\"%s\",\"offset\":%u}\n",
	       CONTROL_VERSION, request->command, request->what, addr_text(&request->address).text,
	       request->offset);
	if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) &&
	    !connect(fd, (struct sockaddr *)&address, sizeof(address)) &&
	    send(fd, line, strlen(line), MSG_NOSIGNAL) > 0)
		replies = fdopen(fd, "r");
	if (replies)
		return replies;
	if (errno == ENOENT || errno == ECONNREFUSED)
		error_set(
			err, 0,
			"no daemon is running as instance '%s'; start one with 'swerve run', or name another with --instance",
			instance);
	else
		error_set(err, errno, "cannot reach the daemon at %s, which takes root",
			  address.sun_path);
	if (fd >= 0)
		close(fd);
	return NULL;
}

json_t *control_read(FILE *replies, struct error *err)
{
	char *line = NULL;
	size_t room = 0;
	json_t *reply = getline(&line, &room, replies) > 0 ? json_loads(line, 0, NULL) : NULL;
	const char *refusal = json_string_value(json_object_get(reply, "error"));

	if (!reply)
		error_set(err, 0,
			  ferror(replies) && errno == EAGAIN ?
				  "the daemon does not answer" :
				  "the daemon has closed the connection");
	free(line);
	if (!refusal)
		return reply;
	error_set(err, 0, "%s", refusal);
	json_decref(reply);
	return NULL;
}

json_t *control_ask(const char *instance, const struct request *request, struct error *err)
{
	FILE *replies = control_open(instance, request, err);
	json_t *reply = replies ? control_read(replies, err) : NULL;

	if (replies)
		fclose(replies);
	return reply;
}
