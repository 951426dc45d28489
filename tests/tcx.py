"""tcx, of which Debian 12's tc and bpftool know nothing."""
import ctypes
import platform
import socket
import struct

SYS_BPF = {"x86_64": 321, "aarch64": 280}[platform.machine()]
PROG_ATTACH, PROG_DETACH, PROG_GET_FD_BY_ID, PROG_QUERY = 8, 9, 13, 16
TYPES = {"ingress": 46, "egress": 47}
BEFORE = 1 << 3

_libc = ctypes.CDLL(None, use_errno=True)


def bpf(command, layout, *fields):
    """Returns the result, and the fields as the kernel has left them."""
    attr = ctypes.create_string_buffer(struct.pack(layout, *fields), struct.calcsize(layout))
    result = _libc.syscall(SYS_BPF, command, attr, len(attr))
    if result < 0:
        raise OSError(ctypes.get_errno(), f"bpf command {command}")
    return result, struct.unpack(layout, attr.raw)


def listed(ifindex, direction):
    """The IDs, in the order in which they run. Empty before Linux 6.6."""
    ids = (ctypes.c_uint32 * 64)()
    try:
        fields = bpf(PROG_QUERY, "4IQ2I4Q", ifindex, TYPES[direction], 0, 0, ctypes.addressof(ids),
                     len(ids), 0, 0, 0, 0, 0)[1]
    except OSError:
        return []
    return ids[:fields[5]]


def programs(net, place):
    """The lists that are not empty, by device and direction."""
    with net.entered(place):
        return {(name, direction): ids for index, name in socket.if_nameindex()
                for direction in TYPES if (ids := listed(index, direction))}


def change(net, place, command, device, direction, program, flags=0):
    with open(bpf(PROG_GET_FD_BY_ID, "3I", program, 0, 0)[0], "rb") as opened, net.entered(place):
        bpf(command, "6IQ", socket.if_nametoindex(device), opened.fileno(), TYPES[direction], flags,
            0, 0, 0)


def attach(net, place, device, direction, program, first=False):
    change(net, place, PROG_ATTACH, device, direction, program, BEFORE * first)


def detach(net, place, device, direction, program):
    change(net, place, PROG_DETACH, device, direction, program)
