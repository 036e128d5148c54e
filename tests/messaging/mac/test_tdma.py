"""The TDMA schedule, and the round in which a message is used."""

import networkx as nx
import numpy as np
import pytest
from helpers import HARSH, on_the_air, simulate, small

TDMA = {"protocol": "tdma"}


@pytest.mark.parametrize("seed", range(8))
def test_tdma_never_collides(seed):
    """Nor when the schedule is too long, links are one-way, or nodes come and go."""
    graph = nx.gnp_random_graph(14, 0.2, seed, directed=seed % 2)
    changes = {
        "exchange.mode": "unicast" if seed & 2 else "broadcast",
        "network.clusters": 3,
        "links": {"loss": 0.2, "best": 3},
        "life": {"mean_up": 60, "mean_down": 10},
    }
    scenario = on_the_air(graph, TDMA, changes, 400, 0.02 if seed & 4 else 5, length=132)
    shared = simulate(scenario).summary
    assert shared["collisions"] == shared["access_failures"] == 0 and shared["deliveries"] > 50
    assert (shared["losses_by_cause"]["replaced"] > 0) == bool(seed & 4)
    assert simulate(scenario.replace({"access": {"protocol": "aloha"}})).summary["collisions"] > 0


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"links.loss": 0.3, "exchange.merge": True, "exchange.every": 3, "algorithm.taps": 16},
        HARSH | {"exchange.catch_up": True},
        {"exchange.min_change": 0.01, "life": {"mean_up": 200, "mean_down": 50}},
    ],
    ids=range(4),
)
def test_a_schedule_that_fits_changes_nothing_but_the_resting_energy(changes):
    scenario = small(changes | {"signals.sample_rate": 1})
    plain, shared = simulate(scenario), simulate(scenario.replace({"access": TDMA}))
    assert np.array_equal(plain.weights, shared.weights)
    for column in plain.links.select_dtypes("number"):
        np.testing.assert_allclose(shared.links[column], plain.links[column], err_msg=column)
    for column in "send_energy_j", "receive_energy_j":
        np.testing.assert_allclose(shared.nodes[column], plain.nodes[column])


@pytest.mark.parametrize("catch_up", [False, True])
@pytest.mark.parametrize(("round_seconds", "late"), [(0.007, 0), (0.006, 1), (0.001, 6)])
def test_latency_decides_the_round_in_which_a_message_is_used(round_seconds, late, catch_up):
    """The frame ends after 1.6 ms of waking, 2.2 ms of guard and its own 2.72 ms."""
    changes = {"exchange.every": 10, "exchange.catch_up": catch_up}
    scenario = on_the_air(nx.DiGraph([(0, 1)]), TDMA, changes, 200, round_seconds)
    shared = simulate(scenario)
    assert shared.summary["latency_s"]["mean"] == pytest.approx(6.52e-3)
    assert shared.summary["late"] == 20 * (late > 0)
    for delay in late, late + 1:
        delayed = simulate(scenario.replace({"access": None, "links.delay": delay}))
        assert np.array_equal(shared.weights, delayed.weights) == (delay == late)
    both = simulate(scenario.replace({"links.delay": 1}))
    assert np.array_equal(both.weights, delayed.weights)


def test_w_that_comes_after_its_half_of_the_round_is_used_in_the_next():
    graph, changes = nx.DiGraph([(0, 1), (2, 3)]), {"network.clusters": ["a", "b", "c", "c"]}
    scenario = on_the_air(graph, TDMA, changes | {"exchange.every": 10}, 200, 0.012)
    shared = simulate(scenario)
    override = [{"sender": 0, "receiver": 1, "delay": 1}]
    delayed = simulate(scenario.replace({"access": None, "links.override": override}))
    assert np.array_equal(shared.weights[:, :2], delayed.weights[:, :2])
    assert shared.links["late"][0] == 20
