"""Sweeps: their points, and what they skip."""

import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import assert_identical, simulate, small
from plugins import Nlms

from adaptnet.experiments import InputError, Result, sweep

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


def test_a_points_folder_is_named_after_its_setting_and_listed_in_the_table(cli):
    grid = "--vary", "exchange.every=1,4", "--vary", "signals.ar=[0.1,0.8]"
    assert cli(*SWEEP, *grid)[0] == 0
    table = pd.read_csv("out/sweep.csv")
    for every, point, folder in table[["exchange.every", "point", "folder"]].to_numpy():
        assert re.fullmatch(rf"points/every={every},ar=0\.1_0\.8-[0-9a-f]{{16}}", folder)
        assert folder == f"points/{point}"
        assert Result.load(Path("out", folder)).scenario.exchange.every == every
    assert "0 run, 2 already done" in cli(*SWEEP, *grid[2:], *grid[:2])[1]
    assert len(list(Path("out/points").iterdir())) == 2


def test_folder_names_are_safe_short_and_distinct_whatever_their_case():
    names = [
        "site.npy",
        "SITE.npy",
        "a b;$(c)*?.npy",
        "北.npy",
        *(f"{'x' * 200}{n}.npy" for n in "12"),
    ]
    for seed, name in enumerate(names):
        Path(f"data{seed}").mkdir()
        np.save(f"data{seed}/{name}", np.random.default_rng(seed).standard_normal((40, 7)))
    files = [f"data{seed}/{name}" for seed, name in enumerate(names)]
    swept = sweep(small({"samples": 40}), {"signals.input_file": files, "seed": [7]}, out="out")
    found = [path.name for path in Path("out/points").iterdir()]
    assert len({name.lower() for name in found}) == len(names)
    assert all(re.fullmatch(r"input_file=[\w.]{1,24},seed=7-\w{16}", n, re.ASCII) for n in found)
    assert swept.table["point"].iloc[0].startswith("input_file=site.npy,")


def test_the_name_of_a_point_with_many_keys_is_bounded():
    keys = "step_size", "coupling", "regularization", "kernel_width", "forgetting"
    grid = {f"algorithm.{key}": [0.123456789] for key in keys}
    (name,) = sweep(small({"samples": 40}), grid).table["point"]
    assert name.startswith("step_size=0.123457,coupling=") and len(name) == 97


def test_settings_that_give_one_scenario_are_one_point():
    swept = sweep(small({"samples": 40}), {"exchange.codec": ["float16", "FLOAT16"]}, out="out")
    assert swept.newly_run == len(list(Path("out/points").iterdir())) == 1
