"""Figures that would mislead without a warning."""

import numpy as np
import pytest
from cases import PLUGINS
from helpers import signals, simulate, small

from adaptnet.experiments import AdaptnetWarning, Scenario, run
from adaptnet.experiments.report.headlines import headlines

RECORDED = dict(zip(["input_file", "desired_file", "target_file"], signals(8), strict=True))


@pytest.mark.parametrize(
    ("changes", "are_alike"),
    [
        ({}, True),
        ({"links.loss": 0.2, "exchange.every": 0}, True),
        ({"links.loss": 1.0}, True),
        ({"algorithm.name": f"{PLUGINS}:Momentum"}, True),
        ({"signals": {"input_file": RECORDED["input_file"], "noise_variance": 0}}, True),
        ({"trials": 1}, False),
        ({"links.loss": 0.2}, False),
        ({"links.jitter": 2}, False),
        ({"exchange.probability": 0.5}, False),
        ({"life": {"mean_up": 100, "mean_down": 20}}, False),
    ],
    ids=range(10),
)
def test_trials_that_are_all_alike_get_one_warning_and_no_margin(changes, are_alike):
    result = simulate(small({"signals": RECORDED, "samples": 300} | changes))
    assert sum("set trials = 1" in line for line in result.summary["warnings"]) == are_alike
    has_margin = len(np.unique(result.weights, axis=0)) > 1
    assert (result.summary["steady_msd_margin_db"] is not None) == has_margin
    assert ("±" in headlines(result)["Steady MSD"]) == has_margin


@pytest.mark.parametrize(("step_size", "is_silent"), [(0.015, False), (0.05, True)])
def test_a_schedule_that_silences_most_turns_is_named(step_size, is_silent):
    exchange = {"codec": "modulo", "bits": 5, "every": 20, "merge": True}
    scenario = Scenario.load("paper-n15").replace({"algorithm.step_size": step_size})
    every_turn, summary = (
        simulate(scenario.replace({"exchange": exchange | rule})).summary
        for rule in ({}, {"max_change": 0.006})
    )
    share = 1 - summary["transmissions"] / every_turn["transmissions"]
    assert summary["silenced_share"] == pytest.approx(share) and (share > 0.5) == is_silent
    assert any("raise exchange.max_change" in line for line in summary["warnings"]) == is_silent


def test_turns_that_chance_or_sleep_take_are_not_the_schedules_silence():
    changes = {"exchange.probability": 0.3, "life": {"sleep_period": 400, "awake_samples": 100}}
    assert simulate(small(changes | {"exchange.max_change": 9})).summary["silenced_share"] < 0.1
    with pytest.warns(AdaptnetWarning, match="silent in .* lower exchange.min_change"):
        run(small(changes | {"exchange.min_change": 0.5}), "local")
