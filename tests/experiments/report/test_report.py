"""The report page, and names that must stay text."""

import csv
import os
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path

import matplotlib.image
import networkx as nx
import pytest
from helpers import simulate, small
from matplotlib.figure import Figure

from adaptnet.experiments import Result, Scenario
from adaptnet.experiments.report.plots import label_axis

NAMES = [
    "-1",
    "007",
    "'=quoted",
    "<script>document.title='ran'</script>",
    "=1+1",
    "@sum",
    "NA",
    "_$\\x$",
    "北",
]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture
def page():
    network = {"file": nx.path_graph(NAMES), "clusters": ["<b>", "+a"] * 4 + ["<b>"]}
    life = {"failures": [{"node": NAMES[3], "at": 100}]}
    simulate(Scenario(samples=800, network=network, life=life)).save("out")
    return Path("out/report.html").resolve()


def test_names_stay_text_in_csv_cells_and_come_back_whole(page):
    with Path("out/nodes.csv").open(encoding="utf-8") as file:
        cells = [row["node"] for row in csv.DictReader(file)]
    assert {"-1", "007", "'=1+1", "'@sum", "''=quoted"} <= set(cells)
    assert Result.load("out").nodes["node"].tolist() == NAMES


def test_the_page_needs_nothing_from_outside(page):
    text = page.read_text()
    assert "<script" not in text and "<b>" not in text
    assert set(re.findall(r'(?:src|href)="(\w+)', text)) == {"data"}


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_page_shows_in_chromium(page, tmp_path):
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    flags += ["--disable-component-update", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    shot = ["--window-size=1280,1400", "--screenshot=page.png", "--dump-dom", page.as_uri()]
    dom = subprocess.run(
        [CHROMIUM, *flags, *shot], capture_output=True, text=True, timeout=90
    ).stdout
    assert "<title>adaptnet: out</title>" in dom
    assert set(NAMES) <= {unescape(cell) for cell in re.findall("<td>(.*?)</td>", dom)}
    pixels = matplotlib.image.imread("page.png")[..., :3]
    for shade in (0, 0x72, 0xB2), (0xD5, 0x5E, 0):  # the two clusters were drawn
        assert (abs(pixels * 255 - shade).max(axis=2) < 3).sum() > 300


def test_several_runs_are_compared(cli):
    runs = {"full": {}, "none": {"exchange.every": 0}, "wild": {"algorithm.step_size": 99}}
    for name, changes in runs.items():
        simulate(small(changes)).save(name)
    assert cli("report", *runs)[0] == 0
    text = Path("report.html").read_text()
    assert "3 runs compared" in text and "<td>wild</td><td>diverged</td>" in text
    assert cli("report", "full")[0] == cli("report", "nowhere", "--out", "other.html")[0] == 2


@pytest.mark.parametrize("totals", [(2e6, 9e6), (2e6, 3.2e7), (1.5e6, 7e7), (2e3, 3e7)])
def test_an_axis_of_bytes_has_enough_ticks_to_read(totals):
    axes = Figure().subplots()
    axes.plot(totals, [0, 1])
    label_axis(axes, "bytes", totals)
    low, high = axes.get_xlim()
    assert 2 <= sum(low <= tick <= high for tick in axes.get_xticks()) <= 7
