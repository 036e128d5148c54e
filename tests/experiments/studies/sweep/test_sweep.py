"""Sweeps: their points, and what they skip."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import assert_identical, simulate, small
from plugins import Nlms

from adaptnet.experiments import InputError, sweep

SWEEP = "sweep", "paper-n7", "--set", "samples=1200", "--set", "trials=3", "--out", "out"


def test_a_sweep_equals_single_runs_and_skips_what_is_done(cli):
    grid = "--vary", "algorithm.step_size=0.1,50", "--vary", "signals.ar=[],[0.1,0.8]"
    assert "4 run, 0 already done" in cli(*SWEEP, *grid, "--vary", "exchange.codec=float16")[1]
    status, output, _ = cli(*SWEEP, *grid, "--vary", "exchange.codec=float16,uniform")
    assert status == 0 and "4 run, 4 already done" in output

    table = pd.read_csv("out/sweep.csv")
    assert table["status"].tolist() == ["complete"] * 4 + ["diverged"] * 4
    for row in table.head(4).to_dict("records"):
        setting = {key: row[key] for key in ("algorithm.step_size", "exchange.codec")}
        alone = simulate(small(setting | {"signals.ar": json.loads(row["signals.ar"])})).summary
        assert (row["steady_msd_db"], row["air_bytes"]) == (
            alone["steady_msd_db"],
            alone["air_bytes"],
        )
        as_good = table[
            (table["air_bytes"] <= row["air_bytes"])
            & (table["steady_msd_db"] <= row["steady_msd_db"])
        ]
        assert row["pareto"] == (len(as_good) == 1)
    assert Path("out/pareto.png").exists() and cli("report", "out", "--out", "again.html")[0] == 0

    status, _, errors = cli(*SWEEP, "--vary", "seed=1,2")
    assert status == 2 and "--force" in errors and len(pd.read_csv("out/sweep.csv")) == 8


def test_a_bad_point_is_refused_before_any_is_run(cli):
    status, _, errors = cli(*SWEEP, "--vary", "network.clusters=1,2,99")
    assert status == 2 and "more clusters than the 7 nodes" in errors
    assert not Path("out/points").exists()


def test_a_sweep_reruns_an_edited_class_and_survives_instant_divergence(cli):
    source = """class Mine:
    def __init__(self, trials, taps): pass
    def direction(self, weights, regressors, errors): return GAIN * errors * regressors[:, 0]
"""
    for gain, status in ("0.01", "complete"), ("1e30", "diverged"):
        Path("mine.py").write_text(source.replace("GAIN", gain))
        assert cli(*SWEEP, "--vary", "algorithm.name=mine.py:Mine,md-nsaf")[0] == 0
        assert pd.read_csv("out/sweep.csv")["status"].tolist() == [status, "complete"]
    assert cli(*SWEEP, "--vary", "network.clusters=99", "--force")[0] == 2
    assert "0 run" in cli(*SWEEP, "--vary", "algorithm.name=md-nsaf")[1]


def test_python_gives_the_commands_sweep_and_writes_only_if_asked(cli):
    swept = sweep(small(), {"exchange.every": np.array([1, 4])})
    assert list(swept.results) == ["every=1", "every=4"] and not list(Path().iterdir())
    assert_identical(swept.results["every=4"], simulate(small({"exchange.every": 4})))
    assert "every=4 &" in swept.to_latex()
    swept.save("out")
    saved = Path("out/sweep.csv").read_text()
    assert "0 run, 2 already done" in cli(*SWEEP, "--vary", "exchange.every=1,4")[1]
    assert Path("out/sweep.csv").read_text() == saved
    assert len(sweep(small(), {"exchange.every": [16]}, out="out").table) == 3
    with pytest.raises(InputError, match="force=True"):
        swept.save("out")


def test_classes_and_graphs_can_be_varied_and_saved():
    grid = {"algorithm.name": [Nlms], "network.file": [nx.path_graph(3), nx.cycle_graph(3)]}
    swept = sweep(small({"network": None}), grid, out="out")
    assert list(swept.results) == ["name=Nlms, file=#1", "name=Nlms, file=#2"]
    swept.save("out", force=True)
    again = sweep(small({"network": None}), grid, out="out")
    assert again.newly_run == 0
    for result in again.results.values():
        assert_identical(simulate(result.scenario), result)


@pytest.mark.parametrize(
    "grid", [{}, ["seed"], {"seed": 3}, {"seed": []}, {"exchange.codec": "ab"}]
)
def test_a_grid_needs_lists_of_values(grid):
    with pytest.raises(InputError, match=r"values by key|at least one value"):
        sweep(small(), grid)
