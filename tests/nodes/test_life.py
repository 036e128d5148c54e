"""Failures, sleep, churn and batteries."""

import numpy as np
import pytest
from helpers import simulate, small

from adaptnet.experiments import AdaptnetWarning, Simulation, run


def level(curves, start, stop):
    rows = curves[curves["sample"].between(start, stop)]
    return 10 * np.log10((10 ** (rows["msd_db"] / 10)).mean())


def test_the_network_regains_its_msd_after_a_failure():
    failure = {"life.failures": [{"node": 2, "at": 12_000, "until": 20_000}]}
    result = simulate(small(failure | {"samples": 40_000, "trials": 40, "signals.flip_at": 15_000}))
    assert level(result.curves, 19_000, 20_000) > -5  # it missed the flip
    assert level(result.curves, 32_000, 40_000) == pytest.approx(
        level(result.curves, 7000, 12_000), abs=0.5
    )
    assert result.nodes["off_share"].tolist() == [0, 0, 0.2, 0, 0, 0, 0]


def test_a_node_that_is_off_neither_learns_nor_spends():
    with Simulation(small({"life.failures": [{"node": 3, "at": 400}]}), "local") as simulation:
        simulation.step(100)
        weights, before = simulation.node(3).weights, simulation.result()
        simulation.step(100)
        after = simulation.result()
        assert (
            np.array_equal(simulation.node(3).weights, weights)
            and not simulation.node(3).awake.any()
        )
    assert after.nodes["energy_j"][3] == before.nodes["energy_j"][3]
    assert after.nodes["losses"].tolist() == [0, 0, 0, 300, 0, 0, 0]


@pytest.mark.parametrize(
    ("life", "share", "loses"),
    [
        ({"sleep_period": 400, "awake_samples": 100}, 0.75, False),
        ({"sleep_period": 400, "awake_samples": 100, "sleep_together": False}, 0.75, True),
        ({"mean_up": 120, "mean_down": 40}, 0.25, True),
    ],
)
def test_sleep_and_churn_keep_nodes_off_for_their_share(life, share, loses):
    result = simulate(small({"life": life, "samples": 20_000}))
    assert result.nodes["off_share"].mean() == pytest.approx(share, abs=0.015)
    assert (result.summary["losses"] > 0) == loses and result.summary["steady_msd_db"] < -15


@pytest.mark.parametrize(("up", "down"), [(100, 8), (8, 100), (8, 8), (31, 31), (100, 32)])
def test_churn_that_is_quicker_than_a_round_keeps_its_share(up, down):
    life = {"life": {"mean_up": up, "mean_down": down}, "algorithm.subbands": 32}
    result = simulate(small(life | {"samples": 32_000}))
    assert result.nodes["off_share"].mean() == pytest.approx(down / (up + down), abs=0.01)
    assert result.summary["losses"] > 0  # so nodes do not go off in step


@pytest.mark.parametrize(
    ("life", "words", "share"),
    [
        ({"sleep_period": 640, "awake_samples": 632}, "sleeps 5.0% of the time, not 1.2%", 0.05),
        ({"failures": [{"node": 2, "at": 64, "until": 90}]}, "node 2 is too short", 0),
    ],
)
def test_times_that_whole_rounds_distort_are_named(life, words, share):
    with pytest.warns(AdaptnetWarning, match=words):
        result = simulate(small({"life": life, "algorithm.subbands": 32, "samples": 6400}))
    assert result.nodes["off_share"].max() == pytest.approx(share)


def test_a_battery_lasts_as_long_as_its_energy():
    a_round = 85 * 8 * (208.8e-9 + 225.6e-9)
    scenario = small({"network": {"edges": [[0, 1]]}, "radio.battery": 100.5 * a_round})
    result = run(scenario, "local")
    assert result.nodes["emptied_at_sample"].tolist() == [404, 404]
    assert (
        result.summary["baselines"]["always_on"]["steady_msd_db"] < result.summary["steady_msd_db"]
    )
