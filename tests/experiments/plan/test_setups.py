"""The set-ups that papers use: values by node, a combination matrix, noisy links, and trials."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import simulate, small

from adaptnet.experiments import AdaptnetWarning, InputError, Scenario, Simulation, run
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.theory.coverage import why_not_modelled

MATRIX = np.array([[0.9, 0.2, 0], [0.1, 0.5, 0.7], [0, 0.3, 0.3]])


def three(changes=None):
    scenario = Scenario(
        samples=100,
        trials=2,
        network={"edges": [["A", "b"], ["b", "c"]]},
        algorithm={"name": "md-lms", "taps": 2, "step_size": 0.02},
    )
    return scenario.replace(changes or {})


@pytest.mark.parametrize("independent", [False, True])
def test_each_node_has_its_own_variances_and_colour(independent):
    signals = {
        "input_variance": {"c": 2, "A": 0.5, "b": 1},
        "noise_variance": {"b": 0.4, "c": 0.01, "A": 0.1},
        "ar": {"A": 0.8, "b": [], "c": [-0.5, 0.0]},
        "independent_regressors": independent,
    }
    still = {"algorithm.step_size": [0.0] * 3, "samples": 20_000, "score_from": 100}
    result = simulate(three(still | {"signals": signals}))
    w, colours = result.true_weights[0, 0], np.array([0.8, 0, -0.5])
    clean = np.array([0.5, 1, 2]) / (1 - colours**2) * (w @ w + 2 * colours * w.prod())
    errors, excess = (10 ** (result.nodes[f"steady_{x}_db"] / 10) for x in ("mse", "emse"))
    np.testing.assert_allclose(excess, clean, rtol=0.06)
    np.testing.assert_allclose(errors - excess, [0.1, 0.4, 0.01], rtol=0.15)
    result.save("saved")
    assert Scenario.load("saved/scenario.toml").signals == result.scenario.signals


def test_an_snr_follows_each_nodes_colour():
    def noise(ar):
        return make_plan(
            three({"signals": {"ar": ar, "snr_db": 10}})
        ).blueprint.signals.noise_variance

    expected = [noise(ar)[k] for k, ar in enumerate([[0.9], [], [0.1, 0.8]])]
    np.testing.assert_allclose(noise([[0.9], [], [0.1, 0.8]]), expected)


def test_the_theory_says_what_it_does_not_cover():
    assert why_not_modelled(make_plan(three({"signals.ar": [[0.5]] * 3}))) is None
    assert "signals.ar" in why_not_modelled(make_plan(three({"signals.ar": [[0.5], [], []]})))
    assert "links.noise" in why_not_modelled(make_plan(three({"links.noise_variance": 1e-4})))


def one_round(matrix, changes=None):
    """ψ and w after the first round."""
    scenario = three({"network.combination_file": matrix} | (changes or {}))
    with Simulation(scenario, "local") as simulation:
        simulation.step()
        return np.stack([simulation.node(id).intermediate for id in "Abc"], 1), simulation.weights


def test_column_k_has_the_weights_that_node_k_gives():
    np.savetxt("plain.csv", MATRIX, delimiter=",")
    labelled = pd.DataFrame(MATRIX, index=list("Abc"), columns=list("Abc"))
    labelled.loc[list("cAb"), list("bcA")].to_csv("labelled.csv")
    for source in MATRIX, "plain.csv", "labelled.csv":
        psi, w = one_round(source)
        np.testing.assert_allclose(w, MATRIX.T @ psi, rtol=0, atol=1e-15)
    labelled.rename(columns=str.upper).to_csv("unlike.csv")
    with pytest.raises(InputError, match="the same ids above its columns and beside its rows"):
        one_round("unlike.csv")
    psi, w = one_round("labelled.csv", {"network.edges": None})  # the matrix gives the links too
    np.testing.assert_allclose(w, MATRIX.T @ psi, rtol=0, atol=1e-15)


@pytest.mark.parametrize("algorithm", ["md-lms", "md-nlms"])
def test_the_theory_follows_a_matrix(algorithm):
    changes = {
        "network.combination_file": MATRIX,
        "samples": 6000,
        "trials": 40,
        "score_from": 3000,
    }
    changes |= {"signals.noise_variance": {"A": 0.3, "b": 0.01, "c": 0.01}, "algorithm.taps": 8}
    result = run(
        three(changes | {"algorithm.name": algorithm, "algorithm.step_size": 0.02}), "local"
    )
    theory = result.curves["theory_msd_db"].iloc[-1]
    assert result.summary["steady_msd_db"] == pytest.approx(theory, abs=0.5)


def test_a_weighted_matrix_as_the_graph_points_to_the_key_that_takes_it():
    np.savetxt("a.csv", MATRIX, delimiter=",")
    with pytest.warns(
        AdaptnetWarning, match=r"weights too, which are not used.*network\.combination_file"
    ):
        make_plan(three({"network": {"file": "a.csv"}}))
    assert not make_plan(
        three({"network": {"file": "a.csv", "combination_file": "a.csv"}})
    ).warnings


def test_rounded_weights_are_scaled():
    rounded = np.array([[0.5, 0.33, 0], [0.5, 0.33, 0.5], [0, 0.33, 0.5]])
    with pytest.warns(
        AdaptnetWarning, match="scaled to a sum of 1; the column of node b summed to 0.99"
    ):
        psi, w = one_round(rounded)
    np.testing.assert_allclose(w[:, 1], psi.mean(axis=1))


REGRESSORS = np.random.default_rng(0).standard_normal((3, 100, 3, 2))  # trials first


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"network.combination_file": np.eye(4)}, "is 4 × 4, but the network has 3 nodes"),
        ({"network.combination_file": np.ones((3, 2))}, "a combination matrix is square"),
        ({"network.combination_file": MATRIX * np.nan}, "row 1, column 1: nan is not a finite"),
        ({"network.combination_file": MATRIX.T}, "the rows sum to 1, so transpose the matrix"),
        ({"network.combination_file": 2 * MATRIX}, "the column of node A sums to 2, and not 1"),
        (
            {"network.combination_file": np.full((3, 3), 1 / 3)},
            "0.333333 in row 1, column 3, but no link goes from node A to node c",
        ),
        (
            {"network.combination_file": MATRIX, "network.clusters": [0, 0, 1]},
            "node b is not in the cluster of node c",
        ),
        ({"signals.noise_variance": {"A": 1, "b": 1}}, "it lacks node c"),
        ({"signals.input_variance": {"A": 1, "b": 1, "z": 1}}, "there is no node z"),
        ({"signals.input_variance": [1, 2, 3]}, "values by node a table"),
        ({"signals.ar": {"A": [1.0], "b": [], "c": []}}, "ar = [1.0] is unstable"),
        ({"signals.ar": [[0.5], []]}, "signals.ar has 2 values, but there are 3 nodes"),
        ({"signals.regressor_file": REGRESSORS, "trials": 4}, "regressor_file has 3; lower it"),
        ({"signals.regressor_file": REGRESSORS.swapaxes(1, 2)}, "read as trials × samples × nodes"),
        (
            {"signals.regressor_file": REGRESSORS, "signals.desired_file": REGRESSORS[0, ..., 0]},
            "give d as trials × samples × nodes, which is (3, 100, 3)",
        ),
    ],
)
def test_mistakes_are_named(changes, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        make_plan(three(changes))


def test_each_trial_has_its_own_regressors():
    u = REGRESSORS.copy()
    u[1, 40, 2, 0] = np.nan
    d = np.nan_to_num(u) @ [1, -2] + np.random.default_rng(1).standard_normal(u.shape[:3])
    np.save(Path("u.npy"), u)

    def weights(u, d, trials):
        signals = {"regressor_file": u, "desired_file": d, "intercept": True}
        return simulate(three({"signals": signals, "trials": trials, "algorithm.taps": 3})).weights

    together = weights("u.npy", d, None)
    assert np.array_equal(together, [weights(*pair, 1)[0] for pair in zip(u, d, strict=True)])
    assert np.array_equal(weights(u, d, 2), together[:2])


@pytest.mark.parametrize("codec", ["float64", "differential"])
def test_noise_on_the_links_has_its_variance_and_is_independent(codec):
    """Nodes that do not adapt get their neighbours' noise, each with its weight."""
    still = {"algorithm.step_size": [0.0] * 4, "trials": 400, "samples": 1, "algorithm.taps": 11}
    changes = {"network": {"file": nx.star_graph(3)}, "links.noise_variance": 0.04}
    weights = simulate(three(still | changes | {"exchange.codec": codec})).weights
    np.testing.assert_allclose(
        weights.var(axis=(0, 2)), 0.04 * np.array([3 / 16, *[1 / 4] * 3]), rtol=0.07
    )
    by_value = weights.reshape(400, -1)
    assert abs(np.corrcoef(by_value.T) - np.eye(44)).max() < 0.22


def test_noise_on_the_links_leaves_a_decoders_state_alone():
    exchange = {"codec": "differential", "bits": 12, "refresh": 1000}
    noisy = small({"links.noise_variance": 1e-4})
    np.testing.assert_allclose(
        simulate(noisy.replace({"exchange": exchange})).weights, simulate(noisy).weights, atol=1e-3
    )
