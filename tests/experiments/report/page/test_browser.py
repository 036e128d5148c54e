"""The pages in Chromium, on a phone and on a desk."""

import shutil

import networkx as nx
import pytest
from helpers import simulate
from pages import Page, db, write_page
from playwright.sync_api import sync_playwright

from adaptnet.experiments import Comparison, Scenario
from adaptnet.experiments.report.page.pages import sweep_page, tuning_page
from adaptnet.experiments.studies.comparison.comparison import page_of

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
HOSTILE = "</script><img src=x onerror=alert(1)>"
LABELS = [HOSTILE, "<!--<script>{{ 7 * 7 }}", "long" * 60]
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A page of each kind."""
    folder = tmp_path_factory.mktemp("pages")
    scenario = Scenario(
        samples=1600,
        trials=2,
        network={
            "file": nx.path_graph([HOSTILE, "b", "c", "北"]),
            "clusters": ["<b>", "<b>", "x", "x"],
        },
        signals={"sample_rate": 0.01},
        algorithm={"taps": 4, "step_size": 0.1},
        exchange={"codec": "float16", "every": 2},
        links={"loss": 0.1},
        radio={"battery": 10},
    )
    runs = {
        label: simulate(scenario.replace({"exchange.every": every}))
        for label, every in zip(LABELS, (2, 50, 0), strict=True)
    }
    runs[HOSTILE].summary["warnings"].append(HOSTILE)
    write_page(folder / "report.html", HOSTILE, runs[HOSTILE])
    write_page(folder / "tree.html", "tree", simulate(scenario.replace({"gateway.node": HOSTILE})))
    (folder / "comparison.html").write_text(page_of(Comparison(runs)), "utf-8")
    (folder / "sweep.html").write_text(sweep_page(runs, []), "utf-8")
    tuning = tuning_page("bytes", {"exchange.codec": HOSTILE}, {"Measured": HOSTILE}, runs)
    (folder / "tuning.html").write_text(tuning, "utf-8")
    return folder


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


class Tab:
    """On a phone it is touched, and on a desk it has a mouse."""

    def __init__(self, browser, width, folder):
        self.is_phone, self._width, self._folder, self.faults = width < 600, width, folder, []
        self.page = browser.new_page(
            viewport={"width": width, "height": 720}, has_touch=self.is_phone
        )
        self.page.set_default_timeout(20_000)
        for event in "console", "pageerror", "dialog":
            self.page.on(event, lambda fault: self.faults.append(fault))
        self.page.on("request", lambda request: self._note(request.url))

    def _note(self, url):
        if url != self._url:
            self.faults.append(url)

    def open(self, name):
        self._url = (self._folder / name).as_uri()
        self.page.goto(self._url)
        return self.page

    def tip_at(self, target, across=0.5):
        """The text of the tip that shows when the target is pointed at."""
        target.scroll_into_view_if_needed()
        box = target.bounding_box()
        point = self.page.touchscreen.tap if self.is_phone else self.page.mouse.move
        point(box["x"] + across * box["width"], box["y"] + box["height"] / 2)
        return self.page.locator(".tip:visible").inner_text()

    def assert_sound(self):
        """With everything unfolded and drawn."""
        self.page.evaluate(
            "for (const each of document.querySelectorAll('details')) each.open = true"
        )
        self.page.locator(".map + .key li").last.wait_for()
        assert self.page.evaluate("document.documentElement.scrollWidth") <= self._width
        assert self.page.locator("img, body b:not(.tip b)").count() == 0
        assert self.faults == []


@pytest.fixture(scope="module", params=[375, 1280])
def tab(request, browser, folder):
    tab = Tab(browser, request.param, folder)
    yield tab
    tab.page.close()


def test_the_answers_are_on_the_first_screen(tab):
    box = tab.open("report.html").locator(".answers").bounding_box()
    assert box["y"] + box["height"] < 720
    tab.assert_sound()


def test_the_curve_switches_its_axis_shows_values_and_hides_curves(tab, folder):
    figure = tab.open("report.html").locator("[data-kind=curves]")
    plot, curves = figure.locator(".plot"), Page(folder).curves()
    tip = tab.tip_at(plot, across=0.99)
    assert "1,600 samples" in tip and all(db(each["y"][-1]) in tip for each in curves.values())

    for axis, tick in ("Time", "40 h"), ("Bytes", " kB"), ("Joules", " mJ"), ("Samples", "1,000"):
        figure.get_by_role("button", name=axis, exact=True).click()
        assert tick in figure.locator(".frame").text_content()
        assert figure.locator(".curve").count() == 5

    figure.get_by_role("button", name="No cooperation").press("Enter")
    assert figure.locator(".curve").count() == 4
    tip = tab.tip_at(plot)
    assert "Full exchange" in tip and "No cooperation" not in tip
    assert tab.faults == []


def test_the_slider_moves_the_network_through_time(tab, folder):
    figure = tab.open("report.html").locator("[data-kind=network]")
    network, plot = Page(folder).figure("network"), figure.locator(".plot")
    node, pictures = network["names"].index(HOSTILE), set()
    for key, frame, time in ("End", -1, "44.4 h"), ("Home", 0, "min"), ("ArrowRight", 1, "min"):
        figure.get_by_role("slider").press(key)
        assert (
            f"{time} · sample {network['samples'][frame]:,}"
            in figure.locator("output").inner_text()
        )
        pictures.add(figure.locator("canvas").evaluate("canvas => canvas.toDataURL()"))
        for _ in range(node + 1):
            plot.press("ArrowRight")
        tip = figure.locator(".tip").inner_text()
        assert HOSTILE in tip and db(network["errors"][frame][node]) in tip
        assert f"{100 * network['charges'][frame][node]:g}%" in tip
    assert len(pictures) == 3
    assert "Messages delivered" in tab.tip_at(plot)  # the middle of the path is on a link
    for mode, key in ("Cluster", "<b>"), ("Lost", "100% lost"):
        figure.get_by_role("button", name=mode).click()
        assert key in figure.locator(".key").inner_text()
    assert tab.faults == []


def test_the_map_shows_the_tree_and_what_a_relay_sent(tab, folder):
    figure = tab.open("tree.html").locator("[data-kind=network]")
    network, plot = Page(folder / "tree.html").figure("network"), figure.locator(".plot")
    figure.get_by_role("button", name="Tree").click()
    assert "sent up the tree" in figure.locator(".key").inner_text()
    tips = {}
    for name in network["names"]:
        plot.press("ArrowRight")
        tips[name] = figure.locator(".tip").inner_text()
    assert "(gateway)" in tips[HOSTILE] and "Messages sent up" not in tips[HOSTILE]
    assert "Messages sent up\n400" in tips["北"].replace("\t", "\n")  # one in each round
    tab.assert_sound()


def test_a_comparison_has_a_named_curve_for_each_run(tab):
    figure = tab.open("comparison.html").locator("figure").first
    assert figure.locator(".legend button").all_inner_texts() == LABELS
    assert all(label in tab.tip_at(figure.locator(".plot")) for label in LABELS)
    tab.assert_sound()


def test_a_sweep_labels_its_front(tab):
    figure = tab.open("sweep.html").locator("figure").first
    assert HOSTILE in figure.locator(".key" if tab.is_phone else ".label").last.text_content()
    assert LABELS[1] in tab.tip_at(figure.locator(".plot circle[stroke-width]").last)
    figure.get_by_role("button", name="Joules").click()
    assert "Energy" in figure.locator(".frame").text_content()
    tab.assert_sound()


def test_a_tuning_opens_with_its_setting(tab):
    first = tab.open("tuning.html").locator("main > *").first
    assert first.locator("li").inner_text() == f'exchange.codec = "{HOSTILE}"'
    tab.assert_sound()
