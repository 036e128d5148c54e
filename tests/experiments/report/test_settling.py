"""The summary's ``settled`` agrees with the theory's steady state."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import simulate, small

from adaptnet.experiments import Result, Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.theory.model import make_model
from adaptnet.experiments.theory.steady import steady_state

FULL = {"samples": 20_000, "trials": 10}


@pytest.mark.parametrize("step_size", [1e-5, 0.001, 0.002, 0.005, 0.02, 0.2])
def test_a_run_has_settled_if_it_has_reached_the_theorys_level(step_size):
    for seed in range(5):
        scenario = small(FULL | {"algorithm.step_size": step_size, "seed": seed})
        summary, theory = simulate(scenario).summary, steady_state(make_model(make_plan(scenario)))
        excess = summary["steady_msd_db"] - 10 * np.log10(theory.msd.mean())
        assert summary["settled"] is bool(excess < 1)


@pytest.mark.parametrize("trials", [1, 10])
@pytest.mark.parametrize("samples", [600, 1500])
def test_a_slow_fall_after_a_quick_one_has_not_settled(samples, trials):
    coloured = {"algorithm.name": "md-nlms", "signals.ar": [0.95], "signals.impulse_probability": 0}
    scenario = Scenario.load("paper-n7").replace(coloured | {"samples": samples, "trials": trials})
    summary, theory = simulate(scenario).summary, steady_state(make_model(make_plan(scenario)))
    assert summary["steady_msd_db"] > 10 * np.log10(theory.msd.mean()) + 10
    assert summary["settled"] is False


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"signals.flip_at": 10_000}, True),
        ({"signals.flip_at": 17_000}, False),
        ({"signals.flip_at": 19_900}, False),
        ({"signals.walk_variance": 1e-6}, True),
        ({"signals.walk_variance": 1e-4, "life.failures": [{"node": 0, "at": 16_000}]}, False),
        ({"samples": 40}, False),
        ({"algorithm.step_size": 9}, None),
    ],
    ids=str,
)
def test_what_happens_late_counts(changes, expected):
    assert simulate(small(FULL | changes)).summary["settled"] is expected


@pytest.mark.parametrize(("step_size", "expected"), [(0.0005, False), (0.05, True)])
def test_without_a_target_the_mse_decides(step_size, expected):
    u, noise = np.random.default_rng(0).standard_normal((2, 20_000, 7))
    signals = {"input_file": u, "desired_file": u + 0.01 * noise}
    scenario = small(FULL | {"signals": signals, "algorithm.step_size": step_size, "trials": 1})
    assert simulate(scenario).summary["settled"] is expected


def test_it_is_said_wherever_the_figure_is_shown(cli):
    words = "paper-n7", "--set", "samples=6000", "--engine", "local"
    for step_size, is_said in (0.002, True), (0.05, False):
        output = cli("run", *words, "--set", f"algorithm.step_size={step_size}", "--force")[1]
        page = Path("results/paper-n7/report.html").read_text()
        assert ("not settled" in output) == ("MSD (dB), not settled" in page) == is_said
        assert f"settled={not is_said}" in repr(Result.load("results/paper-n7"))

    words = "sweep", *words, "--vary", "algorithm.step_size=0.002,0.05", "--out", "out"
    for _ in "as it is run", "with points from before this key":
        assert "The curves of 1 of the points have not levelled off" in cli(*words)[1]
        assert pd.read_csv("out/sweep.csv")["settled"].tolist() == [False, True]
        assert Path("out/report.html").read_text().count(", not settled</td>") == 1
        for path in Path("out").glob("points/*/summary.json"):
            summary = json.loads(path.read_text())
            path.write_text(json.dumps({k: v for k, v in summary.items() if k != "settled"}))
