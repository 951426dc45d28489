// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/port_map.h"

#include <bpf/bpf.h>

static void set_owner(struct map_port *front, uint32_t ifindex)
{
	__atomic_store_n(&front->ifindex, ifindex, __ATOMIC_SEQ_CST);
}

/* While the front entry is rewritten it is nobody's, and packets find the whole one behind it. */
int port_map_write(const struct datapath *datapath, const struct map_port *port)
{
	struct map_port *front = &datapath->front_ports[port->ifindex % FRONT_PORTS], draft = *port;
	int result = bpf_map_update_elem(datapath->ports, &port->ifindex, port, BPF_ANY);

	if (result || (front->ifindex && front->ifindex != port->ifindex))
		return result;
	set_owner(front, 0);
	draft.ifindex = 0;
	*front = draft;
	set_owner(front, port->ifindex);
	return 0;
}

void port_map_delete(const struct datapath *datapath, uint32_t ifindex)
{
	struct map_port *front = &datapath->front_ports[ifindex % FRONT_PORTS];

	if (front->ifindex == ifindex)
		set_owner(front, 0);
	bpf_map_delete_elem(datapath->ports, &ifindex);
}
