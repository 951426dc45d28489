// SPDX-License-Identifier: BSD-2-Clause
/* Starts the lab's processes, watches them, and ends exactly those. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/pidfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "internal.h"

#define STOP_PATIENCE_MS 20000

/* With the ID, a process's start time names it for good. 0 if it is gone, or a zombie. */
static unsigned long long start_time(pid_t pid)
{
	char path[32], line[1024], *field = NULL;
	FILE *file;

	FORMAT(path, "/proc/%d/stat", pid);
	file = fopen(path, "re");
	if (file && fgets(line, sizeof(line), file))
		field = strrchr(line, ')');
	if (file)
		fclose(file);
	if (field && field[2] == 'Z')
		return 0;
	for (int skipped = 0; field && skipped < 20; skipped++)
		field = strchr(field + 1, ' ');
	return field ? strtoull(field, NULL, 10) : 0;
}

int lab_spawn(const struct lab *lab, const char *place, const char *label, const char *const *argv,
	      struct error *err)
{
	char log[128];
	FILE *list;
	pid_t pid;

	FORMAT(log, "%s.%s.log", place, label);
	if (lab_enter(lab, place, err))
		return -1;
	fflush(NULL);
	pid = fork();
	if (!pid) {
		FILE *output = lab_file(lab, log, "ae");
		int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);

		setsid(); /* Ctrl-C is for the lab, which then ends its daemons in order */
		if (output && nothing >= 0 && dup2(nothing, 0) >= 0 &&
		    dup2(fileno(output), 1) >= 0 && dup2(fileno(output), 2) >= 0)
			execv(argv[0], (char *const *)argv);
		perror(argv[0]);
		_exit(127);
	}
	lab_leave(lab);
	if (pid < 0)
		return fail_errno(err, errno, "cannot start %s", label);
	list = lab_file(lab, "processes", "ae");
	if (list && fprintf(list, "%d %llu %s %s\n", pid, start_time(pid), label, place) > 0 &&
	    !fclose(list))
		return 0;
	kill(pid, SIGKILL);
	return fail(err, "cannot write to %s", lab->directory);
}

struct process {
	pid_t pid;
	bool alive;
	const char *label, *place;
};

static bool next_process(struct text *list, struct process *process)
{
	struct words words;
	struct error err;
	uint32_t pid;

	if (text_words(list, &words, &err) <= 0 || words.count != 4 ||
	    !parse_number(words.at[0], 2, INT32_MAX, &pid))
		return false;
	*process = (struct process){ (pid_t)pid, false, words.at[2], words.at[3] };
	process->alive = start_time(process->pid) &&
			 start_time(process->pid) == strtoull(words.at[1], NULL, 10);
	return true;
}

static struct text process_list(const struct lab *lab)
{
	struct error err;
	struct text list;
	char path[128];

	FORMAT(path, "%s/processes", lab->directory);
	text_read(&list, path, 1 << 20, &err); /* with no file, it is empty */
	list.name = "processes";
	return list;
}

void lab_stop(const struct lab *lab, const char *program)
{
	for (int waiting = false; waiting <= true; waiting++) {
		struct text list = process_list(lab);
		struct process process;

		while (next_process(&list, &process)) {
			struct pollfd gone = { .events = POLLIN };

			gone.fd = process.alive && (!program || !strcmp(process.label, program)) ?
					  pidfd_open(process.pid, 0) :
					  -1;
			if (gone.fd < 0)
				continue;
			/* Two signals, so that swerve does not linger for routers that are going
			 * too. */
			for (int i = 0; !waiting && i < 3; i++)
				pidfd_send_signal(gone.fd, (int[]){ SIGTERM, SIGINT, SIGCONT }[i],
						  NULL, 0);
			if (waiting && !TEMP_FAILURE_RETRY(poll(&gone, 1, STOP_PATIENCE_MS))) {
				pidfd_send_signal(gone.fd, SIGKILL, NULL, 0);
				poll(&gone, 1, STOP_PATIENCE_MS);
			}
			close(gone.fd);
		}
		text_free(&list);
	}
	while (waitpid(-1, NULL, WNOHANG) > 0)
		;
}

static int report_death(const struct lab *lab, const struct process *process, struct error *err)
{
	char name[128], line[512] = "", last[512] = "";
	FILE *log;

	FORMAT(name, "%s.%s.log", process->place, process->label);
	log = lab_file(lab, name, "re");
	while (log && fgets(line, sizeof(line), log))
		if (!*last || !strncmp(line, "swerve: ", 8))
			FORMAT(last, "%s", text_trim(line));
	if (log)
		fclose(log);
	return fail(err, "%s on %s has exited: %s", process->label, process->place, last);
}

int lab_check_processes(const struct lab *lab, struct error *err)
{
	struct text list = process_list(lab);
	struct process process;
	int result = 0;

	while (!result && next_process(&list, &process))
		if (!process.alive &&
		    !(lab->options.no_daemons && !strcmp(process.label, "swerve")))
			result = report_death(lab, &process, err);
	text_free(&list);
	return result;
}
