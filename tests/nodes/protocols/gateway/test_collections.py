"""What a gateway collects, against the fusion centre, NumPy's least squares and plain loops."""

import networkx as nx
import numpy as np
import pytest
from cases import PLUGINS
from helpers import CLUSTERS, signals, simulate, small
from scipy.linalg import toeplitz

from adaptnet.experiments import InputError, Scenario, run
from adaptnet.experiments.plan.plan import make_plan

TAPS = 5


def recorded(gateway, changes=None, samples=300):
    u, d, target = signals(TAPS, samples)
    given = {"input_file": u, "desired_file": d, "target_file": target}
    algorithm = {"name": "md-nlms", "taps": TAPS, "step_size": 0.1}
    base = {"signals": given, "algorithm": algorithm, "samples": samples, "trials": 1}
    scenario = small(base | {"gateway": {"node": 3} | gateway} | (changes or {}))
    rows = np.array([toeplitz(column, np.zeros(TAPS)) for column in u.T])
    return scenario, rows, d.T


@pytest.mark.parametrize("collects", ["weights", "samples"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"algorithm.name": "md-nlms", "algorithm.step_size": [0.01 * k for k in range(1, 8)]},
        {
            "algorithm.name": "md-apm",
            "signals.independent_regressors": True,
            "signals.reference_one_in": 2,
        },
    ],
    ids=["md-nmsaf", "steps by node", "whole regressors"],
)
def test_in_every_round_with_no_loss_it_is_the_fusion_centre(collects, changes):
    fusion = simulate(small(changes | {"algorithm.strategy": "fusion"}))
    result = simulate(small(changes | {"gateway": {"node": 5, "collects": collects, "every": 1}}))
    np.testing.assert_allclose(result.weights, fusion.weights, rtol=0, atol=1e-9)
    np.testing.assert_allclose(result.curves["msd_db"], fusion.curves["msd_db"], atol=1e-6)


def test_steps_that_are_smaller_than_the_spacing_of_float16_are_not_lost():
    changes = {"algorithm.name": "md-nlms", "algorithm.step_size": 0.004, "samples": 40_000}
    changes |= {"signals.ar": [], "signals.impulse_probability": 0}
    exact, coarse = (
        simulate(small(changes | {"gateway": {"node": 5, "collects": "weights", "codec": codec}}))
        for codec in ("float64", "float16")
    )
    assert exact.summary["steady_msd_db"] < -35
    assert coarse.summary["steady_msd_db"] == pytest.approx(exact.summary["steady_msd_db"], abs=0.2)


@pytest.mark.parametrize("memory", [None, 70])
def test_statistics_give_least_squares_over_the_cluster(memory):
    scenario, rows, d = recorded({"collects": "statistics", "every": 20, "memory": memory})
    weights = simulate(scenario).weights[0]
    turns_ago = (299 - np.arange(300)) // 20
    scale = np.exp(-turns_ago * 20 / (memory or np.inf) / 2)
    for node, cluster in enumerate(CLUSTERS):
        members = np.equal(CLUSTERS, cluster)
        equations = (rows[members] * scale[:, None]).reshape(-1, TAPS), (d[members] * scale).ravel()
        exact = np.linalg.lstsq(*equations, rcond=None)[0]
        np.testing.assert_allclose(weights[node], exact, atol=1e-6 if memory else 1e-9)


def test_a_robust_algorithm_keeps_impulses_out_of_the_statistics():
    def error_db(name, impulses):
        changes = {"signals.impulse_probability": impulses, "algorithm.name": name}
        gateway = {"node": 0, "collects": "statistics", "every": 50}
        return simulate(small(changes | {"gateway": gateway, "samples": 8000})).summary[
            "steady_msd_db"
        ]

    clean = error_db("md-nsaf", 0)
    assert error_db("md-nmsaf", 0.02) < clean + 6 and error_db("md-nsaf", 0.02) > clean + 10


def test_a_tap_that_the_others_explain_gets_no_weight():
    u = np.random.default_rng(0).standard_normal((200, 2, 2))
    u = np.dstack([u, u.sum(axis=2)])
    scenario = Scenario(
        network={"edges": [[0, 1]]},
        signals={
            "regressor_file": u,
            "desired_file": u[..., 0] + 2 * u[..., 2],
            "intercept": False,
            "standardize": False,
        },
        algorithm={"name": "md-nlms"},
        gateway={"node": 0, "collects": "statistics", "every": 50},
    )
    np.testing.assert_allclose(simulate(scenario).weights[0], [[3, 2, 0]] * 2, atol=1e-9)


def test_a_node_adds_its_own_progress_to_a_late_mean():
    """On a star, a sum takes two rounds to come up, and the answer two more to go down."""
    star = {"network": {"file": nx.star_graph(6)}, "links.delay": 2, "algorithm.regularization": 1}
    scenario, rows, d = recorded({"node": 0, "collects": "weights", "every": 10}, star, 298)
    w, own, sent = np.zeros((7, TAPS)), np.zeros((7, TAPS)), None
    for n in range(298):
        u = rows[:, n]
        step = 0.1 * u * ((d[:, n] - (u * w).sum(axis=1)) / (1 + (u * u).sum(axis=1)))[:, None]
        w, own = w + step, own + step
        if n % 10 == 9:
            sent = w.mean(axis=0) - own
        for nodes, age in ([0], 2), (slice(1, None), 4):
            if sent is not None and (n + 1) % 10 == age:
                w[nodes] = (sent + own)[nodes]
    np.testing.assert_allclose(simulate(scenario).weights[0], w, atol=1e-9)


def test_a_relay_does_not_wait_for_ever_for_a_sum_that_was_lost():
    links = {"override": [{"sender": 2, "receiver": 1, "loss": 0.9}], "delay": 1}
    changes = {"network": {"file": nx.path_graph(3)}, "links": links, "radio.retries": 0}
    result = simulate(small(changes | {"gateway": {"node": 0, "collects": "weights", "every": 7}}))
    gateway = result.summary["gateway"]
    assert gateway["delivery"] < 0.7 and gateway["latency_s"]["mean"] is None
    assert result.nodes["up_transmissions"][1] == gateway["sent"] / 2 == 42


def test_the_gateway_learns_from_the_samples_that_arrive():
    """Only node 1 has a route, so the gateway's steps are those of two nodes in a cluster of 7."""
    network = {"network": {"edges": [[0, 1]], "nodes": list(range(7))}}
    scenario, rows, d = recorded(
        {"node": 0, "collects": "samples", "every": 50}, network | {"algorithm.regularization": 1}
    )
    result, w = simulate(scenario), np.zeros(TAPS)
    batch = (116 - 4) // 16
    for n in range(300 // batch * batch):
        u = rows[:2, n]
        w = w + 0.1 / 7 * ((d[:2, n] - u @ w) / (1 + (u * u).sum(axis=1))) @ u
    np.testing.assert_allclose(result.weights[0, :2], [w, w], atol=1e-9)
    assert not result.weights[0, 2:].any()


@pytest.mark.parametrize("every", [0, 1])
@pytest.mark.parametrize("strategy", ["atc", "gradient-tracking"])
def test_reports_cost_bytes_and_change_no_estimate(strategy, every):
    scenario = small(
        {
            "algorithm.strategy": strategy,
            "exchange.every": every,
            "algorithm.compile": False,
            "samples": 120,
        }
    )
    plain, result = (
        simulate(scenario),
        simulate(scenario.replace({"gateway": {"node": 0, "every": 10}})),
    )
    assert np.array_equal(result.weights, plain.weights)
    up = result.summary["by_kind"]["up"]["air_bytes"]
    assert up > 0 and result.summary["air_bytes"] == plain.summary["air_bytes"] + up
    msd = ((result.weights - result.true_weights) ** 2).sum(axis=2).mean()
    assert result.summary["gateway"]["read_out_msd_db"] == pytest.approx(10 * np.log10(msd))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"gateway.node": 99},
            "gateway.node: there is no node 99.*must be one of the network's nodes",
        ),
        ({"gateway.node": None}, "needs node"),
        ({"gateway.every": "10 min"}, "give signals.sample_rate, or give the period as a count"),
        ({"gateway.every": "often"}, "should be a time"),
        ({"gateway.every": 0}, "a count of rounds from 1 on"),
        ({"gateway.collects": "all"}, "report, samples, statistics, weights"),
        ({"algorithm.strategy": "fusion"}, "a fusion centre is an idealised bound"),
        ({"algorithm.strategy": "actc"}, "a protocol of its own"),
        ({"gateway.collects": "statistics", "gateway.codec": "float16"}, "use float32"),
        ({"gateway.collects": "samples", "algorithm.name": f"{PLUGINS}:Rls"}, "only built-in"),
    ],
)
def test_a_gateway_that_cannot_work_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        make_plan(small({"gateway": {"node": 0, "collects": "weights"}}).replace(changes))


@pytest.mark.slow
def test_the_page_shows_the_tree_and_sets_the_run_beside_nodes_that_only_report(tmp_path):
    changes = {"signals.sample_rate": 10, "radio.battery": 1000, "links.loss": 0.5}
    run(small(changes | {"gateway": {"node": 0, "collects": "weights"}}), "local", out="run")
    page = (tmp_path / "run" / "report.html").read_text()
    for words in (
        "collects weights",
        "On the way down: ",
        "forwards most",
        '"tree":{"',
        "nodes alone",
    ):
        assert words in page
