"""The pages in Chromium and Firefox, on a phone and on a desktop.

The values that a page shows are compared with the CSV files of its folder.
"""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import simulate, small
from pages import Page, write_page
from selenium.webdriver import Keys
from tabs import BROWSERS, Tab, launch, value_of

from adaptnet.experiments import Comparison, Scenario, run, sweep
from adaptnet.experiments.report.page.pages import run_page, sweep_page, tuning_page
from adaptnet.experiments.studies.comparison.comparison import page_of

HOSTILE = "</script><img src=x onerror=alert(1)>"
LABELS = [HOSTILE, "<!--<script>{{ 7 * 7 }}", "long" * 60]
PLAIN, LEARNING, SWEEP = "plain/report.html", "learning/report.html", "sweep/report.html"
CURVES, MAP, FRONT = (f"[data-kind={kind}]" for kind in ("curves", "network", "front"))
SLIDER = f"{MAP} input"
ROUNDING_DB = 0.056  # A level is stored with two decimals, and shown with one.
REFERENCES = {
    "No cooperation": "no_cooperation",
    "Alone at the best step": "best_alone",
    "Full exchange": "full_exchange",
    "Theory": "theory",
}
# The preset has a fault at node 7 from sample 12,000, and node 4's target moves at 24,000.
EVENTFUL = {"trials": 2, "life.failures": [{"node": 13, "at": 30_000, "until": 34_000}]}
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A page of each kind."""
    folder = tmp_path_factory.mktemp("pages")
    scenario = Scenario(
        samples=4000,
        trials=32,  # With fewer, the curve is noisy, and no point of it is a single row.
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
    runs[HOSTILE].save(folder / "plain")
    write_page(folder / "tree.html", HOSTILE, simulate(scenario.replace({"gateway.node": HOSTILE})))
    run(Scenario.load("learning").replace(EVENTFUL), "local", out=folder / "learning")
    grid = {"exchange.every": [1, 2, 4, 8, 16, 32]}
    sweep(small({"algorithm.step_size": 0.1, "samples": 4000}), grid, out=folder / "sweep")
    field = simulate(Scenario.load("lora-field").replace({"samples": 1200, "trials": 1}))
    field.nodes.to_csv(folder / "field.csv")
    # A node that sends false estimates of this size is given a weight of next to nothing.
    lie = {"node": 1, "kind": "false-estimates", "value": 1e4}
    liar = simulate(small({"network.combination": "adaptive", "signals.faults": [lie]}))
    liar.link_weights.to_csv(folder / "liar.csv")
    pages = {
        "field": run_page("field", field, {}),
        "liar": run_page("liar", liar, {}),
        "comparison": page_of(Comparison(runs)),
        "sweep": sweep_page(runs, [], dict.fromkeys(runs, HOSTILE)),
        "tuning": tuning_page("bytes", {"exchange.codec": HOSTILE}, {"Measured": HOSTILE}, runs),
    }
    for name, page in pages.items():
        (folder / f"{name}.html").write_text(page, "utf-8")
    return folder


@pytest.fixture(scope="module", params=BROWSERS)
def browser(request):
    with launch(request.param) as browser:
        yield browser


@pytest.fixture(params=[375, 1280])
def tab(request, browser, folder):
    """A tab. The test fails if its page logs anything, or asks for any other file."""
    tab = Tab(browser, request.param, folder)
    yield tab
    assert tab.faults() == []


class Map:
    """The figure of the network on a run's page."""

    def __init__(self, tab, name):
        self.tab = tab
        tab.open(name)

    def sample(self):
        return value_of(self.tab.texts(f"{MAP} output")[0].rpartition("sample ")[2])

    def slide_to(self, position):
        self.tab.type(SLIDER, Keys.HOME, Keys.RIGHT * position)

    def go_to(self, sample):
        """Move the slider of the learning preset, which has a position every 800 samples."""
        steps = round((sample - self.sample()) / 800)
        self.tab.type(SLIDER, Keys.RIGHT * steps + Keys.LEFT * -steps)
        assert self.sample() == sample

    def tip_after(self, *keys):
        return self.tab.tip_after(f"{MAP} .plot", *keys)

    def node(self, number):
        return self.tip_after(Keys.ESCAPE, Keys.RIGHT * (number + 1))

    def key(self):
        return self.tab.texts(f"{MAP} .key li")

    def picture(self):
        return self.tab.each("canvas", "canvas => canvas.toDataURL()")[0]

    def pixels(self, function):
        """Return what a JavaScript function gives for the canvas's pixels and its width."""
        pixels = """new Uint32Array(
            canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)"""
        return self.tab.each("canvas", f"canvas => ({function})({pixels}, canvas.width)")[0]


def sweep_table(folder):
    """Return the sweep's CSV file, indexed by the labels that the page gives its points."""
    table = pd.read_csv(folder / "sweep/sweep.csv")
    return table.set_index("every=" + table["exchange.every"].astype(str))


def mean_power(levels):
    return 10 * np.log10((10 ** (levels / 10)).mean())


def rows_named_by(note, table):
    """Return the rows of a table of curves that a tip's note says that its value comes from."""
    if found := re.fullmatch(r"Mean of (\d+) CSV rows, samples (\S+) to (\S+)", note):
        count, first, last = map(value_of, found.groups())
    else:
        count, first = 1, value_of(note.removeprefix("CSV row of sample "))
        last = first
    rows = table[table["sample"].between(first, last)]
    assert len(rows) == count
    return rows


def test_the_answers_are_on_the_first_screen(tab):
    tab.open(PLAIN)
    assert tab.is_in_view(".answers")
    tab.assert_sound()


def test_a_tip_of_the_curve_gives_a_row_of_the_csv_file_or_says_that_it_is_a_mean(tab, folder):
    tab.open(PLAIN)
    curves, plot = pd.read_csv(folder / "plain/curves.csv"), f"{CURVES} .plot"
    table = curves[["sample", "msd_db"]].merge(pd.read_csv(folder / "plain/references.csv"))
    tips = [tab.tip_after(plot, Keys.RIGHT), *(tab.tip_at(plot, x) for x in (0.2, 0.6, 0.99))]
    for tip in tips:
        rows = rows_named_by(*tip.notes, table)
        assert tip.title == f"Sample {rows['sample'].max():,}"
        for label, column in (REFERENCES | {"This run": "msd_db"}).items():
            assert tip[label] == pytest.approx(mean_power(rows[column]), abs=ROUNDING_DB)
    assert tips[0].notes[0].startswith("CSV row") and tips[-1].notes[0].startswith("Mean of 4")


def test_against_bytes_each_curve_of_a_tip_names_its_own_rows(tab, folder):
    tab.open(PLAIN)
    tab.press(f"{CURVES} button", "Bytes")
    tip = tab.tip_at(f"{CURVES} .plot", 0.2)
    notes = dict(zip(tip.values, tip.notes, strict=True))
    curves, references = (pd.read_csv(folder / f"plain/{n}.csv") for n in ("curves", "references"))
    for label, table, error, cost in (
        ("This run", curves, "msd_db", "air_bytes"),
        ("Full exchange", references, "full_exchange", "full_exchange_air_bytes"),
    ):
        rows = rows_named_by(notes[label], table)
        assert tip[label] == pytest.approx(mean_power(rows[error]), abs=ROUNDING_DB)
        assert rows[cost].max() == pytest.approx(value_of(tip.title), rel=0.05)
    assert notes["No cooperation"].startswith("The steady level")


def test_the_curve_switches_its_axis_and_hides_curves(tab):
    tab.open(PLAIN)
    for axis, tick in (
        ("Time", " days"),
        ("Bytes", " kB"),
        ("Joules", "0.5 J"),
        ("Samples", "2,000"),
    ):
        tab.press(f"{CURVES} button", axis)
        assert tick in tab.texts(".frame")[0] and len(tab.texts(".curve")) == 5
    tab.find(".legend button", "No cooperation").send_keys(Keys.ENTER)
    assert len(tab.texts(".curve")) == 4
    tip = tab.tip_at(f"{CURVES} .plot")
    assert "Full exchange" in tip.values and "No cooperation" not in tip.values


def test_a_tip_stays_until_the_reader_touches_or_points_elsewhere(tab):
    tab.open(PLAIN)
    tab.each("body", "body => body.onpointerover = event => body.title = event.pointerType")
    assert tab.tip_at(f"{CURVES} .plot")
    assert tab.each("body", "body => body.title") == ["touch" if tab.is_phone else "mouse"]
    tab.point_at("figcaption")
    tab.wait_until(lambda: tab.tip() is None)


def test_faults_moves_and_outages_have_labelled_marks_on_the_curves(tab):
    events = {
        "Node 7: gain fault": 12_000,
        "Node 4: target moves to cluster 2": 24_000,
        "Node 13: outage": 30_000,
        "Node 13: outage ends": 34_000,
    }
    tab.open(LEARNING)
    for figure in CURVES, f"{MAP} + {CURVES}":  # The learning curve, and the learned weights.
        own = slice(len(events))
        assert tab.texts(f"{figure} .event-label")[own] == list(events)
        axis = tab.boxes(f"{figure} .frame .guide")[0]
        places = [line["x"] for line in tab.boxes(f"{figure} .event")[own]]
        samples = np.interp(places, [axis["left"], axis["right"]], [0, 40_000])
        assert samples == pytest.approx(list(events.values()), abs=200)
        boxes = tab.boxes(f"{figure} .event-label")[own]
        for number, box in enumerate(boxes):
            assert 0 <= box["left"] < box["right"] <= tab.width
            beside = [other for other in boxes[:number] if abs(other["y"] - box["y"]) < 10]
            assert all(other["right"] < box["left"] for other in beside)


def test_the_slider_moves_the_network_through_the_values_of_the_csv_files(tab, folder):
    network, pictures = Map(tab, PLAIN), set()
    errors, history = (
        pd.read_csv(folder / f"plain/node_{name}.csv").query("node == 'b'").set_index("sample")
        for name in ("curves", "history")
    )
    for key, first, last in (Keys.END, 3921, 4000), (Keys.HOME, 1, 80), (Keys.RIGHT, 81, 160):
        tab.type(SLIDER, key)
        pictures.add(network.picture())
        tip, spent = network.node(1), history.loc[last, "energy_j"]
        assert tip.title == "Node b" and network.sample() == last
        assert tip.notes == [
            f"The MSD is the mean of the CSV rows of samples {first:,} to {last:,}"
        ]
        expected = mean_power(errors.loc[first:last, "msd_db"])
        assert tip["MSD"] == pytest.approx(expected, abs=ROUNDING_DB)
        assert tip["Energy spent"] == pytest.approx(spent, rel=6e-3)
        assert tip["Battery left"] == pytest.approx(1 - spent / 10, abs=6e-4)
    assert len(pictures) == 3
    for mode, entry in ("Cluster", "cluster <b>"), ("Lost", "up to 100% lost, over the whole run"):
        tab.press(f"{MAP} button", mode)
        assert entry in network.key()


def test_a_touch_or_a_click_moves_the_slider_and_chooses_a_link(tab):
    network = Map(tab, PLAIN)
    end = network.picture()
    tab.press(SLIDER)
    assert 1800 < network.sample() < 2200 and network.picture() != end
    # The middle of a path of four nodes is on a link.
    assert "Messages delivered so far" in tab.tip_at(f"{MAP} .plot").values


def test_faults_and_learned_clusters_follow_the_slider(tab, folder):
    network, clusters = Map(tab, LEARNING), {}
    table = pd.read_csv(folder / "learning/link_weights.csv")
    saved = table.groupby(["sample", "sender"])["sender_cluster"].first()
    tab.press(f"{MAP} button", "Learned cluster")
    for sample, is_faulty in (40_000, True), (20_000, True), (11_200, False):
        network.go_to(sample)
        tips = {4: network.node(4), 7: network.tip_after(Keys.RIGHT * 3)}
        assert ("(faulty)" in tips[7].title) == ("faulty" in network.key()) == is_faulty
        clusters[sample] = [tip["Learned cluster"] for tip in tips.values()]
        assert clusters[sample] == [saved[sample, node] for node in tips]
    assert clusters[11_200][1] != clusters[20_000][1] and clusters[20_000][0] != clusters[40_000][0]


def test_an_outage_shows_on_the_map_while_it_lasts(tab):
    network, white = Map(tab, LEARNING), {}
    for sample, is_off in (34_400, False), (33_600, True), (30_400, True), (29_600, False):
        network.go_to(sample)
        white[sample] = network.pixels("pixels => pixels.filter(p => p === 0xffffffff).length")
        assert ("off" in network.key()) == is_off
    assert min(white[30_400], white[33_600]) > max(white[29_600], white[34_400]) + 20
    network.go_to(32_000)
    tip = network.node(13)
    assert tip.title == "Node 13 (off)" and "Outage from sample 30,000 to 34,000" in tip.notes


def test_the_slider_agrees_with_the_map_after_going_back(tab, folder):
    network = Map(tab, PLAIN)
    network.slide_to(3)
    # This keeps the page out of the back-forward cache, so that Back has to load it again.
    tab.browser.execute_script("addEventListener('unload', () => {})")
    tab.open("tree.html")
    tab.browser.back()
    tab.wait_until(lambda: tab.texts("h1") == ["plain"])
    tab.settle()
    (position,), picture = tab.each(SLIDER, "input => input.valueAsNumber"), network.picture()
    assert network.sample() == Page(folder / PLAIN).figure("network")["samples"][position]
    tab.type(SLIDER, Keys.LEFT, Keys.RIGHT)
    assert network.picture() == picture


def test_the_keyboard_reads_every_link_as_it_is_in_the_csv_file(tab, folder):
    network, tips = Map(tab, PLAIN), {}
    links = pd.read_csv(folder / "plain/links.csv")
    tab.each("body", "body => body.onkeydown = event => body.title += +event.defaultPrevented")
    for count in 2, 4, 4, 2:  # Each node of the path has so many outgoing and incoming links.
        node = network.tip_after(Keys.RIGHT).title
        own = [network.tip_after(Keys.DOWN) for _ in range(count)]
        assert all(node in tip.title for tip in own)
        tips |= {tip.title: tip for tip in own}
    assert network.tip_after(Keys.DOWN).title == "Node 北"
    assert network.tip_after(Keys.UP).title == "Node c → Node 北"
    assert len(tips) == len(links) == 6
    assert set(*tab.each("body", "body => body.title")) == {"1"}  # No key has scrolled the page.
    for link in links.itertuples():
        tip = tips[f"Node {link.sender} → Node {link.receiver}"]
        assert tip["Bytes on air so far"] == pytest.approx(link.air_bytes, rel=6e-3)
        assert tip["Messages delivered so far"] == pytest.approx(link.deliveries, abs=0.5)
        lost = link.losses / (link.losses + link.deliveries)
        assert tip["Lost in the whole run"] == pytest.approx(lost, rel=0.06)


def test_the_scale_bar_of_lora_field_gives_the_length_that_it_has_on_the_map(tab, folder):
    painted = Map(tab, "field.html").pixels(
        """(pixels, width) => {
            const columns = new Set();
            pixels.forEach((pixel, index) => pixel && columns.add(index % width));
            return (Math.max(...columns) - Math.min(...columns)) / devicePixelRatio;
        }"""
    )
    metres, pixels = value_of(*tab.texts(".ruler")), tab.boxes(".ruler i")[0]["width"]
    field = np.ptp(pd.read_csv(folder / "field.csv")["x"])
    # The painted part of the canvas is as wide as the field, plus the width of a node's mark.
    assert metres >= 100 and 0 < painted - field / metres * pixels < 42


def test_a_very_small_number_has_an_exponent(tab, folder):
    network = Map(tab, "liar.html")
    weights = pd.read_csv(folder / "liar.csv").query("sender == 1").groupby("receiver")["weight"]
    network.node(1)
    link = network.tip_after(Keys.DOWN)
    assert link.title == "Node 1 → Node 0"
    assert link["Weight"] == pytest.approx(weights.last()[0], rel=0.06, abs=0)
    network.tip_after(Keys.ESCAPE)
    curve = tab.tip_at(f"{MAP} + {CURVES} .plot", 0.99)
    assert curve["From faulty nodes"] == pytest.approx(weights.last().mean(), rel=6e-3, abs=0)
    for text in link.values["Weight"], curve.values["From faulty nodes"]:
        assert re.fullmatch(r"\d(\.\d+)?e−\d+", text)


@pytest.mark.parametrize("name", [PLAIN, "comparison.html", SWEEP])
def test_the_first_column_of_a_table_stays_while_the_others_scroll(tab, name):
    tab.open(name)
    tab.unfold()
    tables = tab.each(
        ".scroll",
        """frame => {
            frame.scrollLeft = frame.scrollWidth;
            const edge = frame.getBoundingClientRect().left;
            const cells = frame.querySelectorAll("tr > :first-child");
            const boxes = [...cells].map(cell => cell.getBoundingClientRect());
            return {
                scrolled: frame.scrollLeft,
                shift: Math.max(...boxes.map(box => Math.abs(box.left - edge))),
                share: boxes[0].width / frame.clientWidth,
            };
        }""",
    )
    scrolled = [table for table in tables if table["scrolled"]]
    assert scrolled or not tab.is_phone
    assert all(table["shift"] < 1 and table["share"] < 0.5 for table in scrolled)


def test_the_table_of_nodes_has_the_values_of_the_csv_file(tab, folder):
    tab.open(PLAIN)
    tab.press("summary", "Nodes")
    headings, *rows = tab.each("[open] tr", "row => [...row.cells].map(cell => cell.innerText)")
    shown, saved = pd.DataFrame(rows, columns=headings), pd.read_csv(folder / "plain/nodes.csv")
    assert shown["Node"].tolist() == saved["node"].tolist()
    columns = {"MSD (dB)": "steady_msd_db", "On air": "air_bytes", "Energy": "energy_j"}
    for heading, column in (columns | {"Sent": "transmissions"}).items():
        assert shown[heading].map(value_of).tolist() == pytest.approx(list(saved[column]), 6e-3)


def test_the_map_shows_the_tree_and_what_a_relay_sent(tab):
    network = Map(tab, "tree.html")
    tab.press(f"{MAP} button", "Tree")
    assert network.key()[-1].endswith("sent up the tree")
    gateway, leaf, sent = network.node(0), network.node(3), "Messages sent up in the whole run"
    assert gateway.title == f"Node {HOSTILE} (gateway)" and sent not in gateway.values
    assert leaf[sent] == 1000  # The leaf sends one message in each round.
    tab.assert_sound()


def test_a_comparison_has_a_named_curve_for_each_run(tab):
    tab.open("comparison.html")
    assert tab.texts("main > figure .legend button") == LABELS
    assert list(tab.tip_at(f"{CURVES} .plot").values) == LABELS
    tab.assert_sound()


def test_a_sweep_labels_its_front(tab):
    tab.open("sweep.html")
    assert HOSTILE in tab.texts(f"{FRONT} {'.key' if tab.is_phone else '.label'}")[-1]
    assert HOSTILE in tab.tip_at(f"{FRONT} .plot circle[stroke-width]").title
    tab.press(f"{FRONT} button", "Joules")
    assert "Energy" in tab.texts(f"{FRONT} .frame")[0]
    tab.assert_sound()


def test_a_sweep_shows_the_values_of_its_csv_file(tab, folder):
    tab.open(SWEEP)
    for row in sweep_table(folder).sort_values("air_bytes").itertuples():
        tip = tab.tip_after(f"{FRONT} .plot", Keys.RIGHT)
        assert row.Index in tip.title.split()
        assert tip["MSD"] == pytest.approx(row.steady_msd_db, abs=ROUNDING_DB)
        assert tip["Bytes on air"] == pytest.approx(row.air_bytes, rel=6e-3)


def test_a_sweep_leads_to_its_recommended_point_and_on_to_its_folder_and_back(tab, folder):
    table = sweep_table(folder)
    near = table[table["steady_msd_db"] <= table["steady_msd_db"].min() + 1]
    label = near["air_bytes"].idxmin()
    tab.open(SWEEP)
    assert f"“{label}” sends least" in tab.texts("main > .answers dd")[1]
    tab.press("main > .answers > :nth-child(2) a")
    assert tab.wait_until(lambda: tab.texts(".run[open] > summary")) == [label]
    assert tab.texts(".run[open] a") == [table.loc[label, "folder"]]
    tab.wait_until(lambda: tab.is_in_view(".run[open] a"))
    tab.type(f".run[open] {SLIDER}", Keys.HOME)
    tab.press(".run[open] a")
    tab.wait_until(lambda: "summary.json" in tab.browser.page_source)
    tab.browser.back()
    tab.wait_until(lambda: tab.texts("output"))
    tab.settle()
    positions = tab.each(SLIDER, "input => input.valueAsNumber")
    assert tab.texts("output") == [f"sample {80 * (position + 1):,}" for position in positions]


def test_a_tuning_opens_with_its_setting_and_the_command_that_runs_it(tab):
    tab.open("tuning.html")
    assert tab.texts("main > :first-child li") == [f'exchange.codec = "{HOSTILE}"']
    assert tab.texts("pre")[0] == "adaptnet run best.toml" and tab.is_in_view("pre")
    tab.assert_sound()
