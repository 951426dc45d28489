/* SPDX-License-Identifier: BSD-2-Clause */
/* Gives the plan's TI-LFA repairs their labels. The repairs must be those of @trees->planned. */
#pragma once

#include "core/agreement.h"

/*
 * Of no kind if its label is not in use. With @final the packet stays marked to its destination,
 * whether or not the plan asks for that.
 */
struct map_repair labelled_repair(const struct trees *trees, const struct repair *repair,
				  uint32_t target, bool final);
/* The way around @hop that keeps a packet marked as far as @router, or one of no kind. */
struct map_repair carrying_repair(const struct trees *trees, uint32_t router, uint32_t hop,
				  enum protection *protects);
/* Lets the final repairs that end their segments at this router go on to @target. */
struct map_direct direct_label(const struct planned_area *area, uint32_t target, uint8_t generation,
			       uint8_t chains);
