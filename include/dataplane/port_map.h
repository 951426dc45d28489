/* SPDX-License-Identifier: BSD-2-Clause */
/* Writes each port's entry into `ports`, and into `front_ports` if it can. */
#pragma once

#include "dataplane/datapath.h"

/* Returns 0 or -errno. */
int port_map_write(const struct datapath *datapath, const struct map_port *port);
void port_map_delete(const struct datapath *datapath, uint32_t ifindex);
