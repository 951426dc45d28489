// SPDX-License-Identifier: BSD-2-Clause
/*
 * tcx runs a list of programs ahead of all clsact filters, and needs no qdisc. It came with Linux
 * 6.6 and libbpf 1.3, which are newer than the oldest headers that we build with.
 */
#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tc.h"

#define MAX_PROGRAMS 64
#define ATTEMPTS 8 /* while others change the list */

enum {
	TCX_INGRESS = 46, /* the next is for egress */
	FLAG_BEFORE = 1 << 3,
	FLAG_AFTER = 1 << 4,
	FLAG_BY_ID = 1 << 5,
};

/* Parts of union bpf_attr. */
struct attach_request {
	uint32_t ifindex, program, type, flags, replaced, relative;
	uint64_t revision;
};

struct query_request {
	uint32_t ifindex, type, query_flags, attach_flags;
	uint64_t ids;
	uint32_t count, unused;
	uint64_t unwanted[3], revision;
};

struct list {
	uint32_t ids[MAX_PROGRAMS], count;
	uint64_t revision;
};

static int call(enum bpf_cmd command, void *request, size_t size)
{
	return syscall(SYS_bpf, command, request, size) ? -errno : 0;
}

static int query(struct tc_hook hook, struct list *list)
{
	struct query_request request = { .ifindex = hook.ifindex,
					 .type = TCX_INGRESS + hook.egress,
					 .ids = (uintptr_t)list->ids,
					 .count = MAX_PROGRAMS };
	int result;

	*list = (struct list){};
	result = call(BPF_PROG_QUERY, &request, sizeof(request));
	list->count = result ? 0 : request.count;
	list->revision = request.revision;
	return result;
}

static uint32_t position_of(const struct list *list, uint32_t id)
{
	for (uint32_t i = 0; i < list->count; i++)
		if (list->ids[i] == id)
			return i;
	return NONE;
}

/* Linux 6.6 answers ENOENT for a hook that has never had a program. */
bool kernel_has_tcx(void)
{
	struct list list;
	int result = query((struct tc_hook){ .ifindex = LOOPBACK_INDEX }, &list);

	return !result || result == -ENOENT;
}

enum hook_place tcx_place(struct tc_hook hook, uint32_t id)
{
	struct list list;
	uint32_t position = query(hook, &list) ? NONE : position_of(&list, id);

	return position == NONE ? PLACE_ABSENT : position ? PLACE_BEHIND : PLACE_FIRST;
}

bool tcx_is_empty(struct tc_hook hook)
{
	struct list list;

	return query(hook, &list) || !list.count;
}

bool tcx_has(uint32_t ifindex, uint32_t id)
{
	return tcx_place((struct tc_hook){ .ifindex = ifindex }, id) ||
	       tcx_place((struct tc_hook){ .ifindex = ifindex, .egress = true }, id);
}

/* By its place, since only CAP_SYS_ADMIN may open a program by its ID. */
static int detach(struct tc_hook hook, uint32_t id)
{
	int result = -ESTALE;

	for (int attempt = 0; result == -ESTALE && attempt < ATTEMPTS; attempt++) {
		struct attach_request request = { .ifindex = hook.ifindex,
						  .type = TCX_INGRESS + hook.egress };
		struct list list;
		uint32_t position = query(hook, &list) ? NONE : position_of(&list, id);

		if (position == NONE)
			return 0;
		request.flags = position ? FLAG_AFTER | FLAG_BY_ID : FLAG_BEFORE;
		request.relative = position ? list.ids[position - 1] : 0;
		request.revision = list.revision;
		result = call(BPF_PROG_DETACH, &request, sizeof(request));
	}
	return result;
}

int tcx_detach(uint32_t ifindex, uint32_t id)
{
	int result = detach((struct tc_hook){ .ifindex = ifindex }, id);

	return result ? result : detach((struct tc_hook){ .ifindex = ifindex, .egress = true }, id);
}

int tcx_attach(struct tc_hook hook, int program, int replaced)
{
	struct attach_request request = { .ifindex = hook.ifindex,
					  .program = program,
					  .type = TCX_INGRESS + hook.egress,
					  .flags = FLAG_BEFORE };
	/* A list cannot hold a program twice, nor move one. */
	int result = detach(hook, program_id(program));

	if (replaced >= 0 && tcx_place(hook, program_id(replaced)) == PLACE_FIRST) {
		request.flags = BPF_F_REPLACE;
		request.replaced = replaced;
	}
	return result ? result : call(BPF_PROG_ATTACH, &request, sizeof(request));
}
