"""The six protocols of the literature: against plain loops, and what each is known for."""

from dataclasses import replace
from itertools import islice

import networkx as nx
import numpy as np
import protocol_loops as loops
import pytest
from against_reference import BASE, scenario_of
from helpers import CLASS_PROTOCOLS, signals, simulate, slow, small

from adaptnet.experiments import AdaptnetWarning, InputError, Scenario

GRAPH = nx.complete_graph(5)
GRAPH.remove_edge(0, 1)
GRAPH.add_edges_from([(5, 6), (4, 5), (3, 5), (2, 6)])
SETTINGS = replace(
    BASE,
    links=list(GRAPH.to_directed().edges),
    clusters=[0] * 5 + [1] * 2,
    combination="metropolis",
)
# Each takes the setting, and gives the keys for the product and the loop.
LOOPS = {
    "data-exchange": lambda net: ({}, loops.data_exchange(net)),
    "exact-diffusion": lambda net: ({}, loops.exact_diffusion(net)),
    "gradient-tracking": lambda net: ({}, loops.gradient_tracking(net)),
    "actc": lambda net: (
        {"algorithm.zeta": 0.7, "exchange.codec": "float16"},
        loops.actc(net, 0.7, lambda x: x.astype(np.float16).astype(float)),
    ),
    "event-triggered": lambda net: (
        {"algorithm.trigger": 0.05},
        loops.event_triggered(net, 0.05, net.states.setdefault("sent", [])),
    ),
    "trimmed-mean": lambda net: ({"algorithm.trim": 1}, loops.trimmed_mean(net, 1)),
}


@pytest.mark.parametrize(
    ("algorithm", "compiled"),
    [("md-nmsaf", False), slow("md-nmsaf", True), slow("md-lms", True), slow("md-rls", False)],
)
@pytest.mark.parametrize("name", CLASS_PROTOCOLS)
def test_each_equals_its_plain_loop(name, algorithm, compiled):
    is_refused = (name, algorithm) == ("data-exchange", "md-rls")
    settings = replace(
        SETTINGS, name=algorithm, strategy=name, epsilon=1e-3 + (algorithm == "md-rls")
    )
    u, d, target = signals(settings.taps, samples=160)
    changes, loop = LOOPS[name](net := loops.Setting(settings, u, d))
    scenario = scenario_of(settings, u, d, target).replace(
        changes | {"algorithm.compile": compiled}
    )
    if is_refused:
        with pytest.raises(InputError, match="cannot work out the direction of md-rls"):
            simulate(scenario)
        return
    result = simulate(scenario)
    expected = np.array(list(islice(loop, 160 // len(net.bank))))
    assert abs(expected[-1]).max() > 0.05
    np.testing.assert_allclose(result.weights, [expected[-1]] * 2, rtol=0, atol=1e-9)
    msd = ((expected - target) ** 2).sum(axis=2).mean(axis=1)
    np.testing.assert_allclose(result.curves["msd_db"], 10 * np.log10(msd), atol=1e-8)
    if sent := net.states.get("sent"):
        assert result.summary["by_kind"]["psi"]["transmissions"] == sum(sent) < 7 * len(sent)


def lms(strategy, changes=None):
    scenario = Scenario(
        samples=3000,
        trials=4,
        network={"generator": "ring", "nodes": 8, "combination": "metropolis"},
        signals={"noise_variance": 0.01, "input_variance": 1.0},
        algorithm={"name": "md-lms", "strategy": strategy, "taps": 4, "step_size": 0.02},
    )
    return simulate(scenario.replace(changes or {}))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exact-diffusion", "gradient-tracking"])
def test_the_bias_of_nodes_with_different_targets_is_removed(name):
    """With one tap and a constant input, each node's gradient is exact."""
    gains, targets = np.linspace(0.5, 1.5, 8), np.random.default_rng(0).standard_normal(8)
    u = np.broadcast_to(gains[:, None], (3000, 8, 1))
    changes = {"signals": {"regressor_file": u, "desired_file": u[..., 0] * targets}, "trials": 1}
    changes["algorithm.taps"], best = 1, np.average(targets, weights=gains**2)
    assert abs(lms(name, changes).weights - best).max() < 1e-10
    assert abs(lms("atc", changes).weights - best).max() > 0.01


@pytest.mark.slow
def test_the_trimmed_mean_survives_a_lying_node():
    def error_db(name, factor):
        liar = {"node": 0, "kind": "false-estimates", "value": factor}
        changes = {"network": {"file": nx.complete_graph(8)}, "signals.faults": [liar]}
        return lms(name, changes).summary["steady_sound_msd_db"]

    trimmed = error_db("trimmed-mean", -1)
    assert trimmed < error_db("atc", -1) - 20
    assert error_db("trimmed-mean", -1e6) == pytest.approx(trimmed, abs=0.1)


@pytest.mark.slow
def test_actc_with_two_bits_is_near_diffusion_with_whole_values():
    coarse = {"exchange": {"codec": "stochastic", "bits": 2}}
    actc = lms("actc", coarse | {"algorithm.step_size": 0.04}).summary  # ζ halves the step
    whole, plain = lms("atc").summary, lms("atc", coarse).summary
    assert actc["payload_bytes"] == plain["payload_bytes"] == whole["payload_bytes"] * 5 / 32
    assert actc["steady_msd_db"] < whole["steady_msd_db"] + 2 < plain["steady_msd_db"] - 8


@pytest.mark.slow
def test_an_event_trigger_saves_most_messages_for_little_error():
    sparing = lms("event-triggered", {"algorithm.trigger": 0.01}).summary
    whole, alone = lms("atc").summary, lms("atc", {"exchange.every": 0}).summary
    assert sparing["transmissions"] < 0.25 * whole["transmissions"]
    assert sparing["steady_msd_db"] < min(whole["steady_msd_db"] + 3, alone["steady_msd_db"] - 3)


@pytest.mark.slow
def test_data_exchange_in_a_full_graph_is_the_fusion_centre_at_the_cost_of_the_data():
    changes = {"network": {"file": nx.complete_graph(8)}}
    shared, central = lms("data-exchange", changes), lms("fusion", changes)
    np.testing.assert_allclose(shared.weights, central.weights, rtol=0, atol=1e-12)
    payloads = {kind: costs["payload_bytes"] for kind, costs in shared.summary["by_kind"].items()}
    assert payloads == {"psi": 3000 * 8 * 8 * 5, "psi_1": 3000 * 8 * 8 * 4, "w": 0}


@pytest.mark.parametrize("name", CLASS_PROTOCOLS)
def test_without_messages_each_is_a_node_alone(name):
    silent = small({"exchange.every": 0, "samples": 120, "algorithm.compile": False})
    result = simulate(silent.replace({"algorithm.strategy": name}))
    np.testing.assert_allclose(result.weights, simulate(silent).weights, rtol=0, atol=1e-12)
    assert result.summary["transmissions"] == 0 and not result.summary["warnings"]


@pytest.mark.parametrize(
    ("name", "changes", "doubt"),
    [
        ("exact-diffusion", {}, "needs symmetric combination weights"),
        ("gradient-tracking", {}, "needs doubly stochastic"),
        ("gradient-tracking", {"links.loss": 0.1}, "needs every message"),
        ("actc", {"links.noise_variance": 1e-3}, "adds up the noise"),
        ("actc", {"exchange.codec": "top-k"}, "top-k is made for estimates"),
        ("trimmed-mean", {"algorithm.trim": 2}, "all that node 0, 1, 2, 3, 4 can hear"),
        ("actc", {"exchange.catch_up": True}, "catch_up: no effect"),
        ("actc", {"network.combination": "adaptive"}, "combines in its own way"),
    ],
)
def test_a_broken_assumption_is_pointed_out(name, changes, doubt):
    few = {"network": {"file": nx.star_graph(4)}, "samples": 4, "algorithm.compile": False}
    with pytest.warns(AdaptnetWarning, match=doubt):
        lms(name, few | changes)
