// SPDX-License-Identifier: BSD-2-Clause
#include <assert.h>

#include "control/protocol.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct request request;
	struct error err;

	if (!request_parse(&request, (const char *)data, size, &err))
		assert(strlen(request.command) < sizeof(request.command) && request.offset != NONE);
	return 0;
}
