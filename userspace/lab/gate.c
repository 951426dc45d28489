// SPDX-License-Identifier: BSD-2-Clause
/*
 * Makes a cut fall between two packets of every stream in the lab.
 *
 * A veth has no cable, so as a rule a packet has crossed the whole lab when its sendto() returns.
 * But taking a link down is not one step. A veth without native XDP refuses packets for up to a few
 * milliseconds before its peer loses the carrier, and a router's links go one at a time. Either
 * loses packets that say nothing about the repair. So the streams wait while the links change, and
 * then send what fell due meanwhile.
 *
 * The gate is two locks on one file, which the kernel releases if their owner is killed.
 */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "internal.h"

#define PATIENCE_NS (2 * NS_PER_S) /* for a stream that was suspended in the middle of a packet */
#define RETRY_US 50

enum gate_byte {
	CUT_WAITING, /* locked by a cut, so that busy streams cannot starve it */
	PACKET_UNDER_WAY, /* shared by the streams */
};

static int lock_byte(int gate, int command, short type, enum gate_byte byte)
{
	return fcntl(gate, command, &(struct flock){ .l_type = type, .l_start = byte, .l_len = 1 });
}

int gate_open(const struct lab *lab, struct error *err)
{
	char path[128];
	int gate;

	FORMAT(path, "%s/gate", lab->directory);
	gate = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	return gate < 0 ? fail_errno(err, errno, "cannot open %s", path) : gate;
}

int gate_hold_streams(const struct lab *lab, struct error *err)
{
	uint64_t deadline = now_ns() + PATIENCE_NS;
	int gate = gate_open(lab, err);

	if (gate < 0)
		return -1;
	while ((lock_byte(gate, F_OFD_SETLK, F_WRLCK, CUT_WAITING) ||
		lock_byte(gate, F_OFD_SETLK, F_WRLCK, PACKET_UNDER_WAY)) &&
	       now_ns() < deadline)
		usleep(RETRY_US);
	return gate;
}

void gate_begin_packet(int gate)
{
	TEMP_FAILURE_RETRY(lock_byte(gate, F_OFD_SETLKW, F_RDLCK, CUT_WAITING));
	lock_byte(gate, F_OFD_SETLK, F_UNLCK, CUT_WAITING);
	TEMP_FAILURE_RETRY(lock_byte(gate, F_OFD_SETLKW, F_RDLCK, PACKET_UNDER_WAY));
}

void gate_end_packet(int gate)
{
	lock_byte(gate, F_OFD_SETLK, F_UNLCK, PACKET_UNDER_WAY);
}
