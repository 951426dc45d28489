/* SPDX-License-Identifier: BSD-2-Clause */
/* The size of the map of frames, for the program that reads it and the one that fills it. */
#pragma once

#define FRAME_SIZE 64
#define FRAMES (1 << 20) /* in a set */
#define FRAME_SETS 4
