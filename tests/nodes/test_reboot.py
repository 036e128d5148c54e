"""Nodes that come back with no memory, and that listen before they send."""

import networkx as nx
import numpy as np
import pytest
from cases import PLUGINS
from helpers import signals, simulate, slow, small

from adaptnet.experiments import InputError, Scenario, Simulation
from adaptnet.experiments.plan.plan import make_plan

OFF, BACK, END = 16_000, 16_400, 24_000


def neighbours_db(changes, reboots):
    """The worst mean error of the others over 800 samples, after node 0 has come back."""
    scenario = Scenario(
        samples=END,
        trials=16,
        network={"file": nx.complete_graph(6)},
        signals={"ar": [0.9], "impulse_probability": 0.001},
        life={"failures": [{"node": 0, "at": OFF, "until": BACK}], "reboots": reboots},
    )
    result = simulate(scenario.replace(changes))
    curves = result.node_curves.query(f"node != '0' and sample > {BACK}")
    powers = (10 ** (curves["msd_db"] / 10)).groupby((curves["sample"] - BACK - 1) // 800).mean()
    return 10 * np.log10(powers.max()), result


def test_a_node_that_sends_its_zeros_drags_its_neighbours_down():
    assert neighbours_db({}, True)[0] > neighbours_db({}, False)[0] + 20


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"exchange": {"codec": "modulo", "bits": 6, "every": 7}},
        {"gateway": {"node": 1, "collects": "weights", "every": 20}},
        slow(
            {"exchange": {"codec": "modulo", "catch_up": True}, "links": {"loss": 0.3, "delay": 2}}
        ),
        slow({"exchange.codec": "differential"}),
        slow({"exchange.codec": "top-k"}),
        slow({"algorithm.strategy": "cta"}),
        slow(
            {"algorithm": {"name": "md-rls", "forgetting": 0.998}, "signals.impulse_probability": 0}
        ),
    ],
    ids=["float64", "modulo", "gateway", "late and lossy", "differential", "top-k", "cta", "rls"],
)
def test_with_join_a_reboot_costs_the_neighbours_at_most_1_db(changes):
    (kept, _), (joined, result) = (
        neighbours_db(changes | {"exchange.join": True}, reboots) for reboots in (False, True)
    )
    assert joined < kept + 1
    nodes = result.nodes
    assert nodes["steady_msd_db"][0] < nodes["steady_msd_db"][1:].mean() + 1
    assert nodes["transmissions"][0] > 0.7 * nodes["transmissions"][2]


def test_a_newcomer_that_hears_nobody_sends_once_it_has_had_the_time_to_converge():
    scenario = Scenario(
        samples=2000,
        trials=1,
        network={"file": nx.DiGraph([(0, 1)])},
        algorithm={"name": "md-nlms", "taps": 4, "step_size": 0.1},
        exchange={"join": True},
        life={"failures": [{"node": 0, "at": 100, "until": 110}], "reboots": True},
    )
    assert simulate(scenario).nodes["transmissions"][0] == 2000 - 10 - 20 * 4 / 0.1


@pytest.mark.parametrize(
    "name",
    ["md-nmsaf", "md-rls", slow(f"{PLUGINS}:Rls"), f"{PLUGINS}:Momentum"],
    ids=lambda x: x[-8:],
)
def test_nothing_from_before_a_reboot_is_left(name):
    """Other samples before the failure lead to the same weights after it."""
    u, d, target = signals(4, 400, 1)

    def weights(first, reboots):
        desired = np.where(np.arange(400)[:, None] < 100, first * d, d)
        scenario = Scenario(
            network={"nodes": 1},
            signals={"input_file": u, "desired_file": desired, "target_file": target},
            algorithm={"name": name, "taps": 4},
            life={"failures": [{"node": 0, "at": 100, "until": 160}], "reboots": reboots},
        )
        return simulate(scenario).weights

    assert np.array_equal(weights(1, True), weights(-3, True)) and weights(1, True).any()
    assert not np.array_equal(weights(1, False), weights(-3, False))


def test_a_sleep_cycle_is_no_reboot():
    life = {"sleep_period": 400, "awake_samples": 300}
    one, other = (simulate(small({"life": life | {"reboots": x}})) for x in (False, True))
    assert np.array_equal(one.weights, other.weights)


def test_only_the_trial_in_which_a_node_failed_forgets():
    life = {"mean_up": 3000, "mean_down": 8, "reboots": True}
    with Simulation(small({"life": life, "exchange.every": 0, "trials": 8}), "local") as simulation:
        simulation.step(200)
        sizes = np.linalg.norm(simulation.result().weights, axis=2)
    is_fresh = sizes < 0.8 * np.median(sizes, axis=0)
    assert is_fresh.any() and not is_fresh.all(axis=0).any()


def test_a_class_with_one_state_for_all_trials_cannot_churn_and_reboot():
    life = {"mean_up": 300, "mean_down": 8, "reboots": True}
    with pytest.raises(InputError, match="one state for all trials"):
        make_plan(small({"life": life, "algorithm.name": f"{PLUGINS}:Momentum"}))
