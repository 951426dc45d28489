"""Topologies with many prefixes or a large LAN, and what a command takes to deal with them."""
import random
import re
import sys

from harness import SWERVE, run

# A child's peak counts what it had before exec, so a small process starts it, and not this one.
MEASURE = """
import os, sys, time
start = time.monotonic()
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], {}, file_actions=quiet), 0)
print(time.monotonic() - start, used.ru_maxrss / 1024)
sys.exit(status != 0)
"""


def seconds_and_megabytes(*argv):
    done = run(sys.executable, "-S", "-c", MEASURE, SWERVE, *argv)
    return tuple(map(float, done.stdout.split()))


def routers(count):
    return "".join(f"router r{i} id 10.0.{i >> 8}.{i & 255}\n" for i in range(count))


def ring(count):
    return routers(count) + "".join(f"link r{i} r{(i + 1) % count}\n" for i in range(count))


def mesh(count):
    """A ring with a chord for every other router: as sparse as an ISP's network."""
    draw = random.Random(count)
    return ring(count) + "".join("link r{} r{} metric {}\n".format(
        *draw.sample(range(count), 2), draw.randint(5, 50)) for _ in range(count // 2))


def lan_links(count, number=0, unequal=False):
    draw = random.Random(number)
    return f"lan l{number} id 10.255.0.{number}\n" + "".join(
        f"link r{i} l{number} metric {draw.randint(1, 40) if unequal else 10}\n"
        for i in range(count))


def with_prefixes(text, count, owners=1, spread=1):
    """
    Half are IPv6, and each has a metric of its own. Its owners are neighbours in the file, whose
    metrics differ by less than spread. So a large one makes nearly each prefix a set of its own.
    """
    names, draw, lines = re.findall(r"^router (\S+)", text, re.M), random.Random(count), [text]
    for i in range(count):
        prefix = f"2001:db8:{i >> 16:x}:{i & 65535:x}::/64" if i % 2 else \
            f"{20 + (i >> 16)}.{i >> 8 & 255}.{i & 255}.0/24"
        first = draw.randrange(len(names))
        lines += [f"prefix {prefix} {names[first - n]} metric {i + draw.randrange(spread)}\n"
                  for n in range(owners)]
    return "".join(lines)
