// SPDX-License-Identifier: BSD-2-Clause
/*
 * The Unix sockets of FRR and BIRD. FRR takes a command that ends in a zero byte, and ends its
 * reply with three of them and a status. BIRD takes a line, and ends with a line "DDDD ...".
 */
#include <ctype.h>
#include <errno.h>
#include <sys/un.h>
#include <unistd.h>

#include "lsdb.h"

#define FRR_DIRECTORY "/var/run/frr"
#define BIRD_SOCKET "/run/bird/bird.ctl"
#define PATIENCE_S 2
#define MAX_REPLY (64U << 20)
#define MAX_REPLY_NS (60 * NS_PER_S)
#define FRR_TRAILER 4
#define BIRD_CODE 5 /* four digits, and '-' if more lines follow */

static const char *last_line(const struct text *reply)
{
	const char *newline = reply->size > 1 ? memrchr(reply->bytes, '\n', reply->size - 1) : NULL;

	return newline ? newline + 1 : reply->bytes;
}

static bool has_code(const char *line)
{
	return strspn(line, "0123456789") == BIRD_CODE - 1 && line[BIRD_CODE - 1];
}

static bool is_whole(const struct talk *talk, const struct text *reply)
{
	if (!talk->bird)
		return reply->size >= FRR_TRAILER &&
		       !memcmp(reply->bytes + reply->size - FRR_TRAILER, "\0\0\0", FRR_TRAILER - 1);
	return reply->size && reply->bytes[reply->size - 1] == '\n' && has_code(last_line(reply)) &&
	       last_line(reply)[BIRD_CODE - 1] != '-';
}

static int receive(const struct talk *talk, struct text *reply, struct error *err)
{
	uint64_t deadline = now_ns() + MAX_REPLY_NS;
	uint32_t room = 0;

	while (!is_whole(talk, reply)) {
		ssize_t got;

		if (reply->size > MAX_REPLY || now_ns() > deadline)
			return fail(err,
				    "the reply from %s is over the limit of %u MiB or a minute",
				    talk->path, MAX_REPLY >> 20);
		if (reply->size + 4096 > room &&
		    !vec_grow(&reply->bytes, &room, reply->size + 16384, 1))
			return fail_memory(err);
		got = TEMP_FAILURE_RETRY(
			read(talk->fd, reply->bytes + reply->size, room - reply->size - 1));
		if (got <= 0)
			return fail(err, "%s %s", talk->path,
				    got && errno == EAGAIN ? "does not answer" :
							     "has closed the connection");
		reply->size += got;
		reply->bytes[reply->size] = '\0';
	}
	return 0;
}

/* Leaves the bare text. */
static int unwrap(const struct talk *talk, const char *command, struct text *reply,
		  struct error *err)
{
	bool refused = talk->bird ? *last_line(reply) >= '8' : reply->bytes[reply->size - 1] != 0;

	if (refused)
		return fail(err, "%s refused '%s': %.100s", talk->path, command,
			    text_trim((char *)last_line(reply)));
	if (!talk->bird)
		reply->size = strlen(reply->bytes);
	for (char *line = reply->bytes; talk->bird && line && *line;
	     line = line ? line + 1 : NULL) {
		if (has_code(line))
			memset(line, ' ', BIRD_CODE - (line[BIRD_CODE - 1] == '\n'));
		line = strchr(line, '\n');
	}
	return 0;
}

static int ask(struct talk *talk, const char *command, struct text *reply, struct error *err)
{
	char line[256];
	size_t length = strlen(command) + 1;

	*reply = (struct text){ .name = talk->path };
	FORMAT(line, "%s%s", command, talk->bird ? "\n" : "");
	if (send(talk->fd, line, MIN(length, sizeof(line)), MSG_NOSIGNAL) < 0)
		return fail_errno(err, errno, "cannot write to %s", talk->path);
	if (!receive(talk, reply, err) && !unwrap(talk, command, reply, err))
		return 0;
	text_free(reply);
	return -1;
}

int talk_open(struct talk *talk, const char *path, bool bird, struct error *err)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	struct timeval patience = { .tv_sec = PATIENCE_S };
	struct text greeting = {};
	int result;

	*talk = (struct talk){ .ask = ask,
			       .fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0),
			       .bird = bird };
	FORMAT(talk->path, "%s", path);
	if (talk->fd < 0 || !FORMAT(address.sun_path, "%s", path) ||
	    setsockopt(talk->fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) ||
	    setsockopt(talk->fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) ||
	    connect(talk->fd, (struct sockaddr *)&address, sizeof(address)))
		result = errno == EAGAIN ? fail(err, "%s does not answer", path) :
					   fail_errno(err, errno, "cannot connect to %s", path);
	else
		result = bird ? receive(talk, &greeting, err) : 0;
	if (!result && greeting.bytes)
		FORMAT(talk->greeting, "%s", greeting.bytes);
	text_free(&greeting);
	if (result)
		talk_close(talk);
	return result;
}

const char *frr_directory(const struct source *source)
{
	return *source->socket ? source->socket : FRR_DIRECTORY;
}

int talk_open_daemon(struct talk *talk, const struct source *source, const char *socket,
		     struct error *err)
{
	char path[sizeof(source->socket) + 24];

	if (socket)
		FORMAT(path, "%s/%s", frr_directory(source), socket);
	else
		FORMAT(path, "%s", *source->socket ? source->socket : BIRD_SOCKET);
	return talk_open(talk, path, !socket, err);
}

void talk_close(struct talk *talk)
{
	if (talk->fd >= 0)
		close(talk->fd);
	talk->fd = -1;
}

void split_reply(char *line, struct words *words)
{
	char *rest;

	words->count = 0;
	for (char *word; words->count < MAX_WORDS && (word = strtok_r(line, " \t,", &rest));
	     line = NULL)
		words->at[words->count++] = word;
	for (uint32_t i = words->count; i < MAX_WORDS; i++)
		words->at[i] = "";
}

uint32_t number_or(const char *text, uint32_t fallback)
{
	return isdigit((unsigned char)*text) ? (uint32_t)MIN(strtoull(text, NULL, 10), NONE) :
					       fallback;
}

/* Ages change all the time, so only sequence numbers and sums of checksums count. */
int talk_fingerprint(struct talk *talk, const char *command, uint64_t *fingerprint,
		     struct error *err)
{
	struct words words;
	struct text reply;

	if (talk->ask(talk, command, &reply, err))
		return -1;
	for (char *line; (line = text_line(&reply));) {
		bool sums = strstr(line, "Checksum\"");

		split_reply(line, &words);
		for (uint32_t i = 0; i < words.count; i++)
			if (sums || strspn(words.at[i], "0123456789abcdefx") >= 8)
				*fingerprint = *fingerprint * 31 +
					       hash_bytes(words.at[i], strlen(words.at[i]));
	}
	text_free(&reply);
	return 0;
}
