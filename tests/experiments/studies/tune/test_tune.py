"""Tuning the exchange."""

import json
from pathlib import Path

from helpers import simulate

from adaptnet.experiments import Scenario
from adaptnet.experiments.studies.judging import samples_to_reach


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
