// SPDX-License-Identifier: BSD-2-Clause
#include <assert.h>

#include "fuzz.h"
#include "settings.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct settings settings;
	struct error err;
	struct text text;

	settings_default(&settings);
	assert(!text_copy(&text, "input", data, size, &err));
	if (settings_parse(&settings, &text, &err))
		assert(!strncmp(err.text, "input:", 6));
	else
		assert(bfd_timing_of(&settings, "eth0").multiplier &&
		       settings.ethertype[BLUE] != settings.ethertype[RED]);
	text_free(&text);
	return 0;
}
