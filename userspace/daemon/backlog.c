// SPDX-License-Identifier: BSD-2-Clause
#include "backlog.h"

#include <stdlib.h>

struct block *block_new(void)
{
	struct block *block = malloc(sizeof(*block));

	if (block)
		memset(block, 0, offsetof(struct block, data));
	return block;
}

void backlog_add_block(struct backlog *backlog, struct block *block)
{
	*(backlog->last ? &backlog->last->next : &backlog->first) = block;
	backlog->last = block;
	backlog->blocks++;
}

bool backlog_add(struct backlog *backlog, const struct nlmsghdr *message, uint64_t now)
{
	size_t size = NLMSG_ALIGN(message->nlmsg_len);
	struct block *block = backlog->last;

	/* At a calm rate the one block is used over and over. */
	if (block && block->read == block->used)
		block->read = block->used = 0;
	if (!block || block->used + size > BLOCK_SIZE) {
		block = size <= BLOCK_SIZE ? block_new() : NULL;
		if (!block)
			return false;
		backlog_add_block(backlog, block);
	}
	if (!block->used)
		block->arrival_ns = now;
	memcpy(block->data + block->used, message, message->nlmsg_len);
	block->used += size;
	return true;
}

const struct nlmsghdr *backlog_take(struct backlog *backlog)
{
	struct block *block = backlog->first;
	const struct nlmsghdr *message;

	while (block && block->read == block->used && block->next) {
		backlog->first = block->next;
		backlog->blocks--;
		free(block);
		block = backlog->first;
	}
	if (!block || block->read == block->used)
		return NULL;
	message = (const struct nlmsghdr *)(block->data + block->read);
	block->read += NLMSG_ALIGN(message->nlmsg_len);
	return message;
}

uint64_t backlog_oldest_ns(const struct backlog *backlog)
{
	for (const struct block *block = backlog->first; block; block = block->next)
		if (block->read < block->used)
			return block->arrival_ns;
	return NEVER;
}

void backlog_free(struct backlog *backlog)
{
	for (struct block *block = backlog->first, *next; block; block = next) {
		next = block->next;
		free(block);
	}
	*backlog = (struct backlog){};
}
