// SPDX-License-Identifier: BSD-2-Clause
/* usage: prefixes 4|6 COUNT. Prints the benchmark's prefixes, one a line. */
#include <stdio.h>

#include "common.h"

int main(int argc, char **argv)
{
	prefix_list prefixes = {};
	uint32_t count;

	if (argc != 3 || !parse_number(argv[2], 1, 4000000, &count))
		return 2;
	make_prefixes(&prefixes, *argv[1] == '6' ? IPV6 : IPV4, count);
	vec_each(prefix, &prefixes)
		puts(prefix_text(prefix).text);
	vec_free(&prefixes);
	return 0;
}
