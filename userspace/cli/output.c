// SPDX-License-Identifier: BSD-2-Clause
/* Keeps a report from being written over the file that it is about. */
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"

static bool is_same_file(const struct stat *a, const struct stat *b)
{
	return S_ISREG(a->st_mode) && a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

int check_outputs(const char *input, const char *page, struct error *err)
{
	struct stat read = {}, written;

	/* Reading it will tell why it is not there. */
	if (strcmp(input, "-") ? stat(input, &read) : fstat(STDIN_FILENO, &read))
		read = (struct stat){};
	if (!fstat(STDOUT_FILENO, &written) && is_same_file(&read, &written))
		return fail(err, "the output goes to %s, which is the input; send it elsewhere",
			    input);
	if (!page || stat(page, &written))
		return 0;
	if (is_same_file(&read, &written))
		return fail(
			err,
			"--html would overwrite %s, which is the input; name another file, such as audit.html",
			page);
	/* As after `--html *.topo`, or `cat net.topo | swerve audit - --html net.topo`. */
	if (written.st_size && is_topology_file_name(page))
		return fail(
			err,
			"--html would overwrite %s, which has the name of a topology file; name another, such as audit.html",
			page);
	return 0;
}
