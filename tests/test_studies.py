"""Sweeps, tuning, and the paper's figures."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from helpers import simulate, small

from adaptnet.experiments import Scenario
from adaptnet.experiments.paper import settings
from adaptnet.experiments.search.judging import samples_to_reach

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
    assert status == 2 and "more than the 7 nodes" in errors and not Path("out/points").exists()


def test_tune_keeps_its_promise_on_another_seed(cli):
    assert (
        cli("tune", "paper-n7", "--set", "samples=6000", "--max-loss-db", 1, "--out", "out")[0] == 0
    )
    best, original = (
        Scenario.load("out/best.toml"),
        Scenario.load("paper-n7").replace({"samples": 6000}),
    )
    assert best.replace({"exchange": None}) == original
    tuned, full = (simulate(s.replace({"seed": 77, "trials": 200})) for s in (best, original))
    assert tuned.summary["steady_msd_db"] < full.summary["steady_msd_db"] + 1.2
    assert samples_to_reach(tuned.curves, -20) < 1.1 * samples_to_reach(full.curves, -20)
    assert full.summary["air_bytes"] > 20 * tuned.summary["air_bytes"]
    compared = json.loads(Path("out/tune.json").read_text())["compared"]
    assert [row["setting"] for row in compared] == ["tuned", "float64", "float32", "no cooperation"]


def test_tune_sends_nothing_if_that_is_good_enough(cli):
    assert (
        cli("tune", "paper-n7", "--set", "samples=1000", "--max-loss-db", 20, "--out", "out")[0]
        == 0
    )
    assert Scenario.load("out/best.toml").exchange.every == 0


FIGURES = [*(f"fig{n}" for n in range(2, 10)), "fig8_bytes", "fig9_bytes", "table1"]


@pytest.mark.parametrize(
    ("asked", "written"),
    [
        (["fig3", "fig7", "fig8"], ["fig3", "fig7", "fig8", "fig8_bytes"]),
        pytest.param([], FIGURES, marks=pytest.mark.slow),
    ],
)
def test_reproduce_writes_figures_and_computes_verdicts(cli, monkeypatch, asked, written):
    monkeypatch.setattr(settings, "QUICK", replace(settings.QUICK, trials=2, steady_rounds=2000))
    assert cli("reproduce", *asked, "--quick", "--out", "out")[0] == 0
    for name in written:
        assert all(
            Path(f"out/{name}.{form}").stat().st_size > 300 for form in ("png", "pdf", "csv")
        )
    verdicts = pd.read_csv("out/claims.csv").set_index("claim")["verdict"]
    assert verdicts["MD-APA suffers most from impulses, white"] == "holds"
    assert verdicts["Step sizes below (26) are stable, white"] == "does not hold"
    assert cli("reproduce", "fig3", "--out", "out")[0] == cli("reproduce", "fig10")[0] == 2


def test_table_one_by_hand(cli):
    assert (
        cli(
            "cost",
            "paper-n7",
            "--set",
            "samples=40",
            "--set",
            "algorithm.step_size=1e-3",
            "--out",
            ".",
        )[0]
        == 0
    )
    table = pd.read_csv("cost.csv").set_index("algorithm")
    # Over the 7 nodes, Σ m_k = 8 and Σ n_k = 17; M = 8, P = 2 and N_D = 4.
    assert table.loc["md-lms", ["multiplications", "additions"]].tolist() == [32 * 8 + 7, 25 * 8]
    assert table.loc["md-apmcc", ["multiplications", "additions"]].tolist() == [
        81 * 8 + 7 * 24,
        82 * 8 + 56,
    ]
    assert table.loc["md-nmsaf", ["multiplications", "additions"]].tolist() == [
        67 * 8 + 14,
        74 * 8 - 28,
    ]
    assert table["message_bytes_per_sample"].tolist() == [13 * 68] * 5 + [13 * 17] * 2


@pytest.mark.parametrize(
    "input", [*(pytest.param(i, marks=pytest.mark.slow) for i in ("white", "AR(1)")), "AR(2)"]
)
def test_the_automatic_window_matches_md_apm(input):
    ours, apm = (
        simulate(settings.large_network(input, name, 30_000, 50))
        for name in (settings.AUTOMATIC, "MD-APM")
    )
    assert ours.summary["steady_msd_db"] <= apm.summary["steady_msd_db"] + 1
    if input == "AR(2)":
        assert samples_to_reach(ours.curves, -20) < samples_to_reach(apm.curves, -20) / 2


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
