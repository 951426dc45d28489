// SPDX-License-Identifier: BSD-2-Clause
/* Per-interface settings that rtnetlink does not carry: sysctls, offloads and XDP features. */
#include <errno.h>
#include <fcntl.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "host.h"

/* From <linux/netdev.h>, which is newer than the oldest headers that we build with. */
#define NETDEV_CMD_DEV_GET 1
#define NETDEV_A_DEV_IFINDEX 1
#define NETDEV_A_DEV_XDP_FEATURES 3

static int open_sysctl(enum family family, const char *interface, const char *key, int flags)
{
	char path[128];

	FORMAT(path, "/proc/sys/net/ipv%c/conf/%s/%s", family == IPV6 ? '6' : '4', interface, key);
	return open(path, flags | O_CLOEXEC);
}

int sysctl_read(enum family family, const char *interface, const char *key)
{
	int fd = open_sysctl(family, interface, key, O_RDONLY), result;
	char text[16] = "";

	if (fd < 0)
		return -errno;
	result = read(fd, text, sizeof(text) - 1) < 0 ? -errno : (int)strtol(text, NULL, 10);
	close(fd);
	return result;
}

bool kernel_avoids_failed_entries(enum family family)
{
	/* That setting lies beside the directory of the interfaces. */
	return family == IPV4 ? sysctl_read(IPV4, "..", "fib_multipath_use_neigh") > 0 :
				!sysctl_read(IPV6, "all", "forwarding");
}

int sysctl_write(enum family family, const char *interface, const char *key, int value)
{
	int fd = open_sysctl(family, interface, key, O_WRONLY), result;

	if (fd < 0)
		return -errno;
	/* With no newline, which some of these files refuse on Linux 6.1. */
	result = dprintf(fd, "%d", value) < 0 ? -errno : 0;
	close(fd);
	return result;
}

static int ethtool(const char *interface, void *data)
{
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), result;
	struct ifreq request = { .ifr_data = data };

	if (fd < 0)
		return -errno;
	FORMAT(request.ifr_name, "%s", interface);
	result = ioctl(fd, SIOCETHTOOL, &request) < 0 ? -errno : 0;
	close(fd);
	return result;
}

int ethtool_value(const char *interface, uint32_t command, uint32_t value)
{
	struct ethtool_value data = { command, value };
	int result = ethtool(interface, &data);

	return result ? result : (int)data.data;
}

#define FEATURE_WORDS 2

/* A request ends in a flexible array, with an element for each 32 features. */
#define FEATURE_REQUEST(type, name)                                                         \
	union {                                                                             \
		type request;                                                               \
		char room[sizeof(type) + FEATURE_WORDS * sizeof(((type *)0)->features[0])]; \
	} name = { .room = {} }

uint64_t offloads_read(const char *interface)
{
	FEATURE_REQUEST(struct ethtool_gfeatures, all);
	uint64_t offloads = 0;

	all.request.cmd = ETHTOOL_GFEATURES;
	all.request.size = FEATURE_WORDS;
	if (ethtool(interface, &all))
		return 0;
	for (uint32_t word = 0; word < FEATURE_WORDS; word++) {
		const struct ethtool_get_features_block *block = &all.request.features[word];

		offloads |= (uint64_t)(block->available & block->requested & block->active)
			    << 32 * word;
	}
	return offloads;
}

int offloads_enable(const char *interface, uint64_t offloads)
{
	FEATURE_REQUEST(struct ethtool_sfeatures, all);

	all.request.cmd = ETHTOOL_SFEATURES;
	all.request.size = FEATURE_WORDS;
	for (uint32_t word = 0; word < FEATURE_WORDS; word++)
		all.request.features[word].valid = all.request.features[word].requested =
			offloads >> 32 * word;
	return ethtool(interface, &all);
}

uint32_t receive_queues(const char *interface)
{
	struct ethtool_channels channels = { .cmd = ETHTOOL_GCHANNELS };

	return ethtool(interface, &channels) ? 0 : channels.rx_count + channels.combined_count;
}

struct driver_name driver_name(const char *interface)
{
	struct ethtool_drvinfo info = { .cmd = ETHTOOL_GDRVINFO };
	struct driver_name name = {};

	if (!ethtool(interface, &info))
		FORMAT(name.text, "%s", info.driver);
	return name;
}

struct link_mode link_mode(const char *interface)
{
	struct ethtool_cmd settings = { .cmd = ETHTOOL_GSET };
	struct link_mode mode = {};

	if (ethtool(interface, &settings))
		return mode;
	if (ethtool_cmd_speed(&settings) != (uint32_t)SPEED_UNKNOWN)
		mode.speed_mbit = ethtool_cmd_speed(&settings);
	/* PORT_TP is 0, and so also what a driver leaves there that does not tell. */
	if (settings.port == PORT_TP && settings.supported & SUPPORTED_TP)
		mode.medium = MEDIUM_TWISTED_PAIR;
	else if (settings.port == PORT_FIBRE)
		mode.medium = MEDIUM_FIBRE;
	else if (settings.port == PORT_DA)
		mode.medium = MEDIUM_DIRECT_ATTACH;
	return mode;
}

static int on_features(const struct nlmsghdr *message, void *features)
{
	struct nlattr *attrs[NETDEV_A_DEV_XDP_FEATURES + 1];

	if (netlink_parse(message, GENL_HDRLEN, attrs, NETDEV_A_DEV_XDP_FEATURES))
		*(int *)features = (int)nla_get_u64(attrs[NETDEV_A_DEV_XDP_FEATURES]);
	return 0;
}

int xdp_features(uint32_t ifindex)
{
	struct genlmsghdr header = { .cmd = NETDEV_CMD_DEV_GET, .version = 1 };
	int features = -EOPNOTSUPP, family;
	struct nl_msg *message;
	struct netlink nl;
	struct error err;

	if (netlink_open(&nl, NETLINK_GENERIC, &err))
		return features;
	nl_socket_enable_auto_ack(nl.socket); /* genl_ctrl_resolve() waits for one */
	family = genl_ctrl_resolve(nl.socket, "netdev");
	message = family < 0 ? NULL : netlink_message(family, 0, &header, sizeof(header));
	if (message) {
		nla_put_u32(message, NETDEV_A_DEV_IFINDEX, ifindex);
		netlink_ask(&nl, message, on_features, &features);
	}
	netlink_close(&nl);
	return features;
}

bool runs_native_xdp(int features, bool presumed)
{
	const int needed = XDP_FEATURE_NATIVE | XDP_FEATURE_REDIRECT;

	return features >= 0 ? (features & needed) == needed : presumed;
}
