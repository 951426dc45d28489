// SPDX-License-Identifier: BSD-2-Clause
/* The BPF helpers. */
#include "machine.h"

#include <assert.h>
#include <endian.h>
#include <sys/mman.h>

#define OF_HOOK(name) unused_##name
#include "../../bpf/inspect.h"
#include "../../bpf/liveness.h"

/* A program's context holds 32-bit pointers. */
#define WIRE_ADDRESS 0x10000000UL
#define WIRE_ROOM 8192
#define RING_RECORDS 200
#define HEADROOM 258 /* which aligns the IP header */

int swerve_xdp(struct xdp_md *context);
int swerve_ingress(struct __sk_buff *skb);
int swerve_egress(struct __sk_buff *skb);
int swerve_repair(struct __sk_buff *skb);
int swerve_poll(struct __sk_buff *skb);
__u32 lookup(__u32 bank, __u32 ipv6, __u64 high, __u64 low);
extern char xdp_devices[], tc_devices[];

static struct {
	struct machine *machine;
	struct table_store *tables;
	uint64_t now;
	uint8_t *start;
	uint32_t size, redirected_to;
	uint32_t tc_index; /* what the egress program tells the one on swerve1 */
	struct net_device device;
	struct bpf_dtab_netdev entry;
	uint64_t record[(sizeof(struct map_punt) + MAX_PUNTED) / 8 + 1];
} running;

static int create_array(struct array_store *store, enum table_map map, struct array *array)
{
	array->at = calloc(1, array->size);
	return array->at ? 0 : -1;
}

static int install_array(struct array_store *store, enum table_map map, const struct array *array)
{
	CONTAINER_OF(store, struct table_store, store)->in_use[map] = *array;
	return 0;
}

static void destroy_array(struct array_store *store, struct array *array)
{
	free(array->at);
}

void table_store_init(struct table_store *store)
{
	*store = (struct table_store){ { create_array, install_array, destroy_array } };
}

void machine_free(struct machine *machine)
{
	for (uint32_t i = 0; i < MAX_GENERATIONS; i++)
		free(machine->labels[i].at);
	vec_free(&machine->hellos);
}

static void *find_label_entry(void *map, uint32_t index)
{
	struct label_array *tables = running.machine->labels, *array = map;

	if (map == &generations)
		return index < MAX_GENERATIONS ? &running.machine->generations[index] : NULL;
	if (map == &labels_in_use)
		return index < MAX_GENERATIONS && tables[index].at ? &tables[index] : NULL;
	if (array >= tables && array < tables + MAX_GENERATIONS && index < array->count)
		return &array->at[index];
	return NULL;
}

static void *find_device(uint32_t slot)
{
	uint32_t ifindex = slot < NEIGHBOUR_SLOTS ? running.machine->device_of[slot] : 0;

	running.device.state =
		LINK_STARTED | (running.machine->carrier[ifindex] ? 0 : LINK_NO_CARRIER);
	running.entry = (struct bpf_dtab_netdev){ &running.device, { ifindex } };
	return ifindex ? &running.entry.val : NULL;
}

void *bpf_map_lookup_elem(void *map, const void *key)
{
	static const void *const outer[TABLE_MAPS] = { &trie_in_use, &nexthops_in_use,
						       &groups_in_use };
	static const size_t sizes[TABLE_MAPS] = { sizeof(struct map_trie_words),
						  sizeof(struct map_nexthop),
						  sizeof(struct map_group) };
	struct machine *machine = running.machine;
	uint32_t index = *(const uint32_t *)key;

	for (enum table_map i = 0; i < TABLE_MAPS; i++) {
		struct array *array = &running.tables->in_use[i];

		if (map == outer[i])
			return array->at ? array : NULL;
		if (map == array)
			return index < array->room ? (char *)array->at + index * sizes[i] : NULL;
	}
	if (map == &neighbours)
		return index < NEIGHBOUR_SLOTS ? &machine->neighbours[index] : NULL;
	if (map == xdp_devices || map == tc_devices)
		return find_device(index);
	if (map == &ports)
		return *machine->ports[index].mac ? &machine->ports[index] : NULL;
	if (map == &host)
		return &machine->host;
	if (map == &exits)
		return &machine->exits[index];
	if (map == &sent)
		return &machine->sent;
	return map == &counters ? &machine->counters : find_label_entry(map, index);
}

__u64 bpf_ktime_get_ns(void)
{
	return running.now;
}

__u64 bpf_ktime_get_coarse_ns(void)
{
	return running.now;
}

/* It moves with the time and the routes, so packets at one instant take the short path. */
__u64 bpf_jiffies64(void)
{
	return running.machine->tick.number;
}

long bpf_fib_lookup(void *context, struct bpf_fib_lookup *query, int size, __u32 flags)
{
	struct addr to = addr_from_bytes(query->ipv6_dst, query->family == AF_INET ? 4 : 16);

	return running.machine->route(running.machine, &to, &query->ifindex, query->dmac) ?
		       BPF_FIB_LKUP_RET_SUCCESS :
		       BPF_FIB_LKUP_RET_NOT_FWDED;
}

/* The host is a plain router. */
__u64 device_of_buffer(struct xdp_md *context)
{
	return 0;
}

__u64 device_of_skb(struct __sk_buff *skb)
{
	return 0;
}

__u32 inspect_namespace(__u64 device, __u32 ipv6)
{
	return 0;
}

__u32 inspect_entry(__u64 device, __u32 ipv6, __u32 kind)
{
	return 0;
}

__u32 inspect_exit(__u64 device, __u32 ipv6)
{
	return 0;
}

__u32 inspect_policies(__u64 device, struct map_sealed *sealed)
{
	return 0;
}

__u32 inspect_generation(__u64 device, __u32 ipv6)
{
	return running.machine->generation;
}

/* These four are for hosts of other kinds. */
long bpf_check_mtu(void *context, __u32 ifindex, __u32 *mtu, __s32 growth, __u64 flags)
{
	abort();
}

long bpf_probe_read_kernel(void *to, __u32 size, const void *from)
{
	abort();
}

long bpf_skb_change_type(struct __sk_buff *skb, __u32 type)
{
	abort();
}

__u32 bpf_get_smp_processor_id(void)
{
	abort();
}

/* These two are BFD's, which is off. */
__u32 bpf_get_prandom_u32(void)
{
	abort();
}

long bpf_clone_redirect(struct __sk_buff *skb, __u32 ifindex, __u64 flags)
{
	abort();
}

void *bpf_ringbuf_reserve(void *ring, __u64 size, __u64 flags)
{
	typeof(running.machine->hellos) *heard = &running.machine->hellos;

	if (ring != &hellos)
		return running.record;
	return heard->count < RING_RECORDS && vec_reserve(heard, heard->count + 1) ?
		       &heard->at[heard->count] :
		       NULL;
}

void bpf_ringbuf_submit(void *data, __u64 flags)
{
	running.machine->hellos.count += data != running.record;
	running.machine->woke_daemon = true;
}

void bpf_ringbuf_discard(void *data, __u64 flags)
{
}

long bpf_set_hash(struct __sk_buff *skb, __u32 hash)
{
	return 0;
}

long bpf_redirect(__u32 ifindex, __u64 flags)
{
	running.redirected_to = ifindex;
	return 7; /* TC_ACT_REDIRECT */
}

long bpf_redirect_map(void *map, __u64 key, __u64 flags)
{
	running.redirected_to = running.machine->device_of[key];
	return running.redirected_to ? XDP_REDIRECT : XDP_ABORTED;
}

__u64 bpf_xdp_get_buff_len(struct xdp_md *context)
{
	return running.size;
}

static bool move_start(int delta)
{
	if ((uintptr_t)running.start + delta < WIRE_ADDRESS)
		return false;
	running.start += delta;
	running.size -= delta;
	return true;
}

long bpf_xdp_adjust_head(struct xdp_md *context, int delta)
{
	if (!move_start(delta))
		return -1;
	context->data += delta;
	return 0;
}

static long load_bytes(__u32 offset, void *to, __u32 size)
{
	if (offset + size > running.size)
		return -1;
	memcpy(to, running.start + offset, size);
	return 0;
}

long bpf_xdp_load_bytes(struct xdp_md *context, __u32 offset, void *to, __u32 size)
{
	return load_bytes(offset, to, size);
}

long bpf_skb_load_bytes(const struct __sk_buff *skb, __u32 offset, void *to, __u32 size)
{
	return load_bytes(offset, to, size);
}

long bpf_skb_store_bytes(struct __sk_buff *skb, __u32 offset, const void *from, __u32 size,
			 __u64 flags)
{
	if (offset + size > running.size)
		return -1;
	memcpy(running.start + offset, from, size);
	return 0;
}

long bpf_skb_pull_data(struct __sk_buff *skb, __u32 size)
{
	skb->data = (uintptr_t)running.start;
	skb->data_end = skb->data + running.size;
	skb->len = running.size;
	return 0;
}

long bpf_skb_change_head(struct __sk_buff *skb, __u32 growth, __u64 flags)
{
	return move_start(-(int)growth) ? bpf_skb_pull_data(skb, 0) : -1;
}

long bpf_skb_change_tail(struct __sk_buff *skb, __u32 size, __u64 flags)
{
	running.size = size;
	return bpf_skb_pull_data(skb, 0);
}

void wire_load(const struct frame *frame)
{
	static uint8_t *wire;

	if (!wire)
		/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
		wire = mmap((void *)WIRE_ADDRESS, WIRE_ROOM, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
	assert(wire != MAP_FAILED);
	running.start = wire + HEADROOM;
	running.size = frame->size;
	memcpy(running.start, frame->bytes, frame->size);
}

uint8_t *wire_bytes(void)
{
	return running.start;
}

uint32_t wire_size(void)
{
	return running.size;
}

static void enter(struct machine *machine, uint64_t now)
{
	running.machine = machine;
	running.tables = machine->tables;
	running.now = now;
	if (machine->tick.now != now || machine->tick.generation != machine->generation)
		machine->tick = (struct tick){ machine->tick.number + 1, now, machine->generation };
	settings = machine->settings;
}

int machine_run(struct machine *machine, enum hook hook, uint32_t *ifindex, uint64_t now)
{
	static int (*const programs[])(struct __sk_buff *) = { [HOOK_INGRESS] = swerve_ingress,
							       [HOOK_EGRESS] = swerve_egress,
							       [HOOK_REPAIR] = swerve_repair };
	struct __sk_buff skb = { .ifindex = *ifindex,
				 .ingress_ifindex = machine->ingress,
				 .tc_index = running.tc_index,
				 .protocol = ((struct ethhdr *)running.start)->h_proto };
	int verdict;

	enter(machine, now);
	bpf_skb_pull_data(&skb, 0);
	running.redirected_to = *ifindex;
	if (hook == HOOK_XDP)
		verdict = swerve_xdp(&(struct xdp_md){
			.data = skb.data, .data_end = skb.data_end, .ingress_ifindex = *ifindex });
	else
		verdict = programs[hook](&skb);
	*ifindex = running.redirected_to;
	running.tc_index = hook == HOOK_EGRESS ? skb.tc_index : 0;
	machine->settings = settings;
	return verdict;
}

void machine_poll(struct machine *machine, uint32_t slots, uint64_t now)
{
	static struct frame blank;
	struct __sk_buff skb = {};

	enter(machine, now);
	blank.size = ETH_HLEN + slots;
	wire_load(&blank);
	bpf_skb_pull_data(&skb, 0);
	swerve_poll(&skb);
}

uint32_t machine_lookup(struct table_store *tables, const struct addr *addr)
{
	uint64_t halves[2];

	running.tables = tables;
	memcpy(halves, addr->bytes, sizeof(halves));
	return lookup(0, addr->version == 6, be64toh(halves[0]), be64toh(halves[1]));
}
