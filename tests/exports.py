"""Reads a file with `swerve audit`, and tells what it made of it."""
import dataclasses
import json

from harness import FIXTURES, swerve

EXPORTS = FIXTURES / "exports"


@dataclasses.dataclass
class Reading:
    audit: dict
    links: list  # "a-b:10", or "a-b:10/20" with a reverse metric
    notes: str

    @property
    def size(self):
        return self.audit["routers"], self.audit["links"]


def saved(tmp_path, source, name):
    """`source` is a file's name among the exports, or the content of one."""
    if isinstance(source, str) and (source.isprintable() and (EXPORTS / source[:99]).is_file()):
        return EXPORTS / source
    (tmp_path / name).write_bytes(source.encode() if isinstance(source, str) else source)
    return tmp_path / name


def read(tmp_path, source, *flags, name="links.csv"):
    page = tmp_path / "page.html"
    done = swerve("audit", saved(tmp_path, source, name), *flags, "--json", "--html", page)
    data = json.JSONDecoder().raw_decode(page.read_text().split("const data = ")[1])[0]
    names = [node["name"] for node in data["nodes"]]
    return Reading(json.loads(done.stdout),
                   [f"{names[a]}-{names[b]}:{there}" + f"/{back}" * (back != there)
                    for a, b, there, back in data["links"]], done.stderr)


def refusal(tmp_path, source, *flags, name="links.csv", **kwargs):
    done = swerve("audit", saved(tmp_path, source, name), *flags, code=1, **kwargs)
    assert not done.stdout
    return done.stderr
