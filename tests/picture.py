"""Takes the README's picture of the audit's page: `make picture`."""
import pathlib
import tempfile

from browser import Page, start_browser
from harness import ROOT, run


def main():
    with tempfile.TemporaryDirectory() as scratch, start_browser(f"{scratch}/profile") as browser:
        page = Page(browser, pathlib.Path(scratch, "audit.html"))
        page.open(ROOT / "docs/examples/europe.topo", "--min-coverage", 100, size=(1300, 830))
        page.choose(source="frankfurt", destination="oslo", failure="link 22: frankfurt – hamburg")
        browser.execute_script("document.activeElement.blur()")
        page.next_frame()
        browser.save_screenshot(f"{scratch}/audit.png")
        run("pngquant", "--force", "--nofs", "--strip", "--speed", 1,
            "--output", ROOT / "docs/audit.png", f"{scratch}/audit.png")


if __name__ == "__main__":
    main()
