"""IP packets as bytes, for tests that send what no socket would."""
import ipaddress
import struct

ICMP, IPIP, UDP, IPV6, FRAGMENT, ICMP6 = 1, 4, 17, 41, 44, 58
DONT_FRAGMENT, MORE_FRAGMENTS = 0x4000, 0x2000
PORT = 5357


def checksum(data):
    words = struct.unpack(f"!{(len(data) + 1) // 2}H", data + bytes(len(data) % 2))
    return struct.pack("!H", 0xffff - (sum(words) % 0xffff or 0xffff))


def packed(address):
    return ipaddress.ip_address(address).packed


def ip(source, to, protocol, body, ttl=64, tos=0, flags=DONT_FRAGMENT, options=b"", label=0):
    addresses = packed(source) + packed(to)
    if ":" in to:
        return struct.pack("!IHBB", 6 << 28 | tos << 20 | label, len(body), protocol,
                           ttl) + addresses + body
    header = struct.pack("!BBHHHBB", 0x45 + len(options) // 4, tos, 20 + len(options) + len(body),
                         0x5357, flags, ttl, protocol)
    return header + checksum(header + addresses + options) + addresses + options + body


def summed(source, to, protocol, before, after):
    """A transport header and its payload, with the checksum between those two parts."""
    pseudo = packed(source) + packed(to) + struct.pack("!HH", protocol, len(before + after) + 2)
    return before + checksum((b"" if protocol == ICMP else pseudo) + before + after) + after


def datagram(source, to, payload, port=1000):
    return summed(source, to, UDP, struct.pack("!HHH", port, PORT, 8 + len(payload)), payload)


def udp(source, to, payload, port=1000, **header):
    return ip(source, to, UDP, datagram(source, to, payload, port), **header)


def too_big(source, to, quoted):
    protocol, kind = (ICMP6, b"\2\0") if ":" in to else (ICMP, b"\3\4")
    return ip(source, to, protocol,
              summed(source, to, protocol, kind, struct.pack("!I", 1300) + quoted))


def with_options(source, to, payload):
    if ":" in to:
        return ip(source, to, 0, bytes([UDP, 0, 1, 4, 0, 0, 0, 0]) + datagram(source, to, payload))
    return udp(source, to, payload, options=bytes([7, 7, 4, 0, 0, 0, 0, 0]))  # record the route


def fragments(source, to, payload):
    """Two, each with the payload. After conntrack, the kernel can only cut them in the same place.

    Smaller ones it would join or not, by the headroom that their driver happened to leave.
    """
    whole = datagram(source, to, payload.ljust(1280 - 8) + payload.ljust(64))
    pieces = (whole[:1280], 0, True), (whole[1280:], 1280, False)
    if ":" in to:
        return [ip(source, to, FRAGMENT, struct.pack("!BxHI", UDP, offset | more, 7) + piece)
                for piece, offset, more in pieces]
    return [ip(source, to, UDP, piece, flags=offset // 8 | MORE_FRAGMENTS * more)
            for piece, offset, more in pieces]
