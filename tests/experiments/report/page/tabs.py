"""A tab of an installed Chromium or Firefox, used as a reader of a report would use it."""

import os
import re
import shutil

import pytest
from helpers import ROOT
from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.actions.pointer_input import PointerInput
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

BROWSERS = "chromium", "firefox"
HEIGHT = 720
_PREFIXES = {"n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6}
# This runs before the page's own scripts, and notes whatever goes wrong.
_WATCH = """() => {
    window.faults = [];
    addEventListener("error", event => faults.push(event.message ?? "a file did not load"), true);
    addEventListener("securitypolicyviolation", event => faults.push(event.violatedDirective));
    for (const name of ["log", "warn", "error"]) console[name] = text => faults.push(`${text}`);
    window.alert = () => faults.push("alert");
}"""


def _program(*names):
    """Return the path of a program. If it is not installed, skip the test, or fail it in CI."""
    path = os.pathsep.join([os.environ["PATH"], str(ROOT / ".venv/geckodriver/bin")])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    return give_up(f"the browser tests need {' or '.join(names)} on the PATH")


def launch(name):
    """Start a headless browser. Selenium is given both programs, so it has nothing to download."""
    os.environ.update(SE_OFFLINE="true", SE_AVOID_STATS="true")
    if name == "chromium":
        start, options = webdriver.Chrome, webdriver.ChromeOptions()
        options.binary_location = _program("chromium", "chromium-browser")
        service = webdriver.ChromeService(_program("chromedriver"))
        flags = ["--headless", "--hide-scrollbars", "--disable-component-update"]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium's sandbox refuses root.
    else:
        start, options = webdriver.Firefox, webdriver.FirefoxOptions()
        options.binary_location = _program("firefox-esr", "firefox")
        service, flags = webdriver.FirefoxService(_program("geckodriver")), ["-headless"]
        options.set_preference("ui.useOverlayScrollbars", 1)  # They take no width, as on a phone.
    for flag in flags:
        options.add_argument(flag)
    options.enable_bidi = True  # Only this protocol can make a window as narrow as a phone.
    browser = start(options=options, service=service)
    browser.script.pin(_WATCH)
    return browser


def value_of(text):
    """Return the number that a page shows, in the unit without its prefix.

    For example, "−1.5 dB" is -1.5, "2 kB" is 2000, and "5%" is 0.05.
    """
    plain = text.replace("−", "-").replace(",", "").removeprefix("about ")
    amount, unit = re.fullmatch(r"(-?[\d.]+(?:e-?\d+)?) ?(.*)", plain).groups()
    return float(amount) * {"%": 0.01, "dB": 1}.get(unit, _PREFIXES.get(unit[:-1], 1))


class Tip:
    """A tip, with its title, its values by name, and its notes."""

    def __init__(self, title, pairs, notes):
        self.title, self.values, self.notes = title, dict(pairs), notes

    def __getitem__(self, name):
        return value_of(self.values[name])


class Tab:
    """A narrow tab is a phone, which is touched. A wide tab is a desktop, which has a mouse.

    The methods take CSS selectors, and act on the first element that matches.
    """

    def __init__(self, browser, width, folder):
        self.browser, self.width, self.is_phone, self._folder = browser, width, width < 600, folder
        size = {"width": width, "height": HEIGHT}
        browser.browsing_context.set_viewport(browser.current_window_handle, size)

    def open(self, name):
        self.browser.get((self._folder / name).as_uri())
        self.settle()

    def settle(self):
        """Wait for two animation frames, by which time every figure is drawn."""
        self.browser.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        )

    def wait_until(self, condition):
        return WebDriverWait(self.browser, 20, poll_frequency=0.05).until(lambda _: condition())

    def each(self, selector, function):
        """Return what a JavaScript function gives for each element that matches."""
        script = f"return [...document.querySelectorAll(arguments[0])].map({function})"
        return self.browser.execute_script(script, selector)

    def texts(self, selector):
        return self.each(selector, "element => element.textContent")

    def boxes(self, selector):
        return self.each(selector, "element => element.getBoundingClientRect().toJSON()")

    def is_in_view(self, selector):
        box = self.boxes(selector)[0]
        return 0 <= box["top"] < box["bottom"] <= HEIGHT

    def find(self, selector, text=None):
        """Return the first element that matches, or the first that also has this text."""
        place = 0 if text is None else self.texts(selector).index(text)
        return self.browser.find_elements(By.CSS_SELECTOR, selector)[place]

    def point_at(self, selector, across=0.5, text=None, clicks=False):
        """Touch the element, or move the mouse over it."""
        box = self.browser.execute_script(
            """arguments[0].scrollIntoView({ block: "center" });
            return arguments[0].getClientRects()[0].toJSON()""",
            self.find(selector, text),
        )
        self.settle()
        kind = "touch" if self.is_phone else "mouse"
        actions = ActionBuilder(self.browser, mouse=PointerInput(kind, kind), duration=0)
        x, y = round(box["x"] + across * box["width"]), round(box["y"] + box["height"] / 2)
        # A mouse that is already in place would send no event, so it comes from one side.
        actions.pointer_action.move_to_location(x - 1, y).move_to_location(x, y)
        if self.is_phone or clicks:
            actions.pointer_action.pointer_down().pointer_up()
        actions.perform()
        self.settle()

    def press(self, selector, text=None):
        """Tap or click the element."""
        self.point_at(selector, text=text, clicks=True)

    def type(self, selector, *keys):
        self.find(selector).send_keys(*keys)

    def tip(self):
        """Return the tip that is showing, or None."""
        found = self.each(
            ".tip:not([hidden])",
            """tip => [
                tip.querySelector("strong").textContent,
                [...tip.querySelectorAll("div")].map(
                    row => ["span", "b"].map(tag => row.querySelector(tag).textContent)),
                [...tip.querySelectorAll("small")].map(note => note.textContent),
            ]""",
        )
        assert len(found) <= 1
        return Tip(*found[0]) if found else None

    def tip_at(self, selector, across=0.5):
        self.point_at(selector, across)
        return self.tip()

    def tip_after(self, selector, *keys):
        self.type(selector, *keys)
        return self.tip()

    def unfold(self):
        self.each("details", "details => details.open = true")
        self.wait_until(lambda: all(self.texts(".map + .key")))

    def faults(self):
        """Return what has gone wrong on the page, and the other files that it has asked for."""
        return self.browser.execute_script(
            "return [...faults, ...performance.getEntriesByType('resource').map(each => each.name)]"
        )

    def assert_sound(self):
        """Unfold everything. The page must fit the window, and no user's text may be markup."""
        self.unfold()
        assert self.each("html", "page => page.scrollWidth")[0] <= self.width
        assert self.texts("img, body b:not(.tip b)") == []
