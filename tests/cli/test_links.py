"""Every relative link of the manual leads to a file, and to a heading if it names one."""
import collections
import re
import urllib.parse

from pages import PAGES, name_of, prose

LINK = re.compile(r'\]\(([^)\s]+)|^\[[^]]+\]: +(\S+)|(?:href|src)="([^"]+)', re.M)


def anchors(text):
    """As GitHub makes them from headings."""
    seen, found = collections.Counter(), set(re.findall(r'<a (?:id|name)="([^"]+)', text))
    for heading in re.findall(r"^#+ +(.*?) *$", prose(text), re.M):
        slug = re.sub(r"\]\([^)]*\)|[^\w\- ]", "", heading.lower()).replace(" ", "-")
        found.add(f"{slug}-{seen[slug]}" if seen[slug] else slug)
        seen[slug] += 1
    return found


def broken_links(page):
    for found in LINK.finditer(re.sub(r"`[^`\n]*`", "", prose(page.read_text()))):
        link = urllib.parse.urlsplit(found[found.lastindex])
        target = page.parent / urllib.parse.unquote(link.path) if link.path else page
        if not link.scheme and not (
                target.exists() and
                (not link.fragment or link.fragment in anchors(target.read_text()))):
            yield link.geturl()


def test_links_resolve():
    assert [f"{name_of(page)}: {link}" for page in PAGES for link in broken_links(page)] == []


def test_broken_ones_are_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# Use `members`, 0.1.0?\n```sh\n# comment\n[code](none)\n```\n"
                    "[a](#use-members-010) [b](a.md#comment) ![c](c.svg) [d](https://x.test/y)\n")
    assert list(broken_links(page)) == ["a.md#comment", "c.svg"]
