/* SPDX-License-Identifier: BSD-2-Clause */
/* The network of most chosen situations. Link 0 joins r1 and r2, and so on round. */
#pragma once

#define RING                                                                                       \
	"router r1 id 1.0.0.1\nrouter r2 id 1.0.0.2\nrouter r3 id 1.0.0.3\nrouter r4 id 1.0.0.4\n" \
	"router r5 id 1.0.0.5\nlink r1 r2\nlink r2 r3\nlink r3 r4\nlink r4 r5\nlink r5 r1\n"

enum {
	R1,
	R2,
	R3,
	R4,
	R5
};
