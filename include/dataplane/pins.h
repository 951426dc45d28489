/* SPDX-License-Identifier: BSD-2-Clause */
/* An instance's directory in bpffs, where its maps outlive it and bpftool finds them. */
#pragma once

#include "util.h"

#define PIN_ROOT "/sys/fs/bpf/swerve"

struct bpf_map_info;
struct map_settings;

/* False if there is no bpffs, and none can be mounted. */
bool pins_available(void);
/* Returns a descriptor, or -1. @info is for a map, and may be NULL. */
int pin_open(const char *directory, const char *name, struct bpf_map_info *info);
/* Replaces a pin of that name in one step. With an empty @directory it does nothing. */
int pin_object(const char *directory, const char *name, int fd, struct error *err);
/* The layout version of the pinned maps; 0 if it is unreadable, and NONE if there are none. */
uint32_t pinned_layout(const char *directory);
/* The pinned settings, mapped into memory, or NULL unless they are of this layout. */
struct map_settings *pin_map_settings(const char *directory);
void pins_remove_except(const char *directory, bool (*is_kept)(const char *name));
/* Has the programs tell the neighbours that they are about to go. False if none would ask. */
bool pins_announce_leaving(const char *instance);
void pins_remove(const char *instance);
