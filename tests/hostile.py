"""Names that would do harm if some output took them for markup, a format or a command."""
HOSTILE = ['</script><b>"x', "back\\slash&amp;", "$(true);`id`", "%s%n"]


def hostile_topology():
    return "".join(f"router {name} id 10.0.0.{i + 1}\nlink {name} {HOSTILE[i - 1]}\n"
                   for i, name in enumerate(HOSTILE))
