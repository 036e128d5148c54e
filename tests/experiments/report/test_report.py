"""Names in a result's files, and the axes of its plots."""

import csv
from pathlib import Path

import networkx as nx
import pytest
from helpers import simulate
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


def test_names_stay_text_in_csv_cells_and_come_back_whole():
    network = {"file": nx.path_graph(NAMES), "clusters": ["<b>", "+a"] * 4 + ["<b>"]}
    simulate(Scenario(samples=80, network=network)).save("out")
    with Path("out/nodes.csv").open(encoding="utf-8") as file:
        cells = [row["node"] for row in csv.DictReader(file)]
    assert {"-1", "007", "'=1+1", "'@sum", "''=quoted"} <= set(cells)
    assert Result.load("out").nodes["node"].tolist() == NAMES


@pytest.mark.parametrize("totals", [(2e6, 9e6), (2e6, 3.2e7), (1.5e6, 7e7), (2e3, 3e7)])
def test_an_axis_of_bytes_has_enough_ticks_to_read(totals):
    axes = Figure().subplots()
    axes.plot(totals, [0, 1])
    label_axis(axes, "bytes", totals)
    low, high = axes.get_xlim()
    assert 2 <= sum(low <= tick <= high for tick in axes.get_xticks()) <= 7
