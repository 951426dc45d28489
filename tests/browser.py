"""A headless Chromium, and the audit's page as its user sees and handles it."""
import itertools
import os

from harness import need_program, swerve_json

BOXES = """
return [...document.querySelectorAll(arguments[0])].map(element => {
  const { left, top, right, bottom } = element.getBoundingClientRect();
  return [element.textContent, left, top, right, bottom];
}).filter(([, left, top, right, bottom]) => right > left || bottom > top);
"""


def start_browser(profile):
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service

    options = webdriver.ChromeOptions()
    options.binary_location = need_program("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update",
                 f"user-data-dir={profile}"):
        options.add_argument("--" + flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    return webdriver.Chrome(service=Service(need_program("chromedriver")), options=options)


class Box:
    """Where an element is in the window."""

    def __init__(self, text, left, top, right, bottom):
        self.text, self.left, self.top, self.right, self.bottom = text, left, top, right, bottom
        self.middle = (left + right) / 2, (top + bottom) / 2
        self.size = right - left, bottom - top

    def __repr__(self):
        return f"{self.text!r} at {self.middle}"

    def overlaps(self, other):
        return self.left < other.right and other.left < self.right and \
            self.top < other.bottom and other.top < self.bottom

    def holds(self, point):
        return self.left <= point[0] <= self.right and self.top <= point[1] <= self.bottom


def overlapping(boxes):
    return [pair for pair in itertools.combinations(boxes, 2) if pair[0].overlaps(pair[1])]


class Page:
    def __init__(self, browser, path):
        self.browser, self.path, self.audit = browser, path, None

    def open(self, file, *flags, size=(1300, 820), phone=False, **kwargs):
        self.audit = swerve_json("audit", file, *flags, "--html", self.path, **kwargs)
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", dict(
            width=size[0], height=size[1], deviceScaleFactor=1, mobile=phone))
        self.browser.get(self.path.as_uri())

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def find_all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def text(self, selector):
        return self.find(selector).text

    def boxes(self, selector):
        """Of the elements that are drawn."""
        return [Box(*box) for box in self.browser.execute_script(BOXES, selector)]

    def box(self, selector):
        [box] = self.boxes(selector)
        return box

    def router(self, name):
        node = self.browser.execute_script("return nodeNamed.get(arguments[0])", name)
        return self.box(f"[data-node='{node}']")

    def link(self, number):
        return self.box(f".link[data-link='{number}']")

    def choose(self, **choices):
        from selenium.webdriver.support.select import Select

        for menu, choice in choices.items():
            Select(self.find("#" + menu)).select_by_visible_text(choice)

    def chosen(self, *menus):
        return [self.find(f"#{menu} :checked").get_property("text") for menu in menus]

    def mouse(self, kind, point, **more):
        self.browser.execute_cdp_cmd("Input.dispatchMouseEvent",
                                     dict(type="mouse" + kind, x=point[0], y=point[1], **more))

    def drag(self, start, end, key=None):
        held = dict(button="left", clickCount=1, modifiers={None: 0, "alt": 1, "shift": 8}[key])
        self.mouse("Moved", start)
        self.mouse("Pressed", start, **held)
        self.mouse("Moved", end, **held)
        self.mouse("Released", end, **held)

    def click(self, point, key=None):
        self.drag(point, point, key)

    def wheel(self, point, pixels):
        self.mouse("Wheel", point, deltaX=0, deltaY=pixels)
        self.next_frame()

    def touch(self, *steps):
        """Each step has a point for each finger."""
        kinds = ["Start"] + ["Move"] * (len(steps) - 1) + ["End"]
        for kind, points in zip(kinds, [*steps, []]):
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", dict(
                type="touch" + kind,
                touchPoints=[dict(x=x, y=y, id=i) for i, (x, y) in enumerate(points)]))
        self.next_frame()

    def next_frame(self):
        """The browser hands over turns of the wheel, and new sizes, once in a frame."""
        self.browser.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")

    def search(self, *keys):
        self.find("#search").clear()
        self.find("#search").send_keys(*keys)
        return [box.text for box in self.boxes("#matches li")]
