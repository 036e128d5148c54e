"""Regressors that are no delays of one signal: in the filters, and simulated."""

from dataclasses import replace

import numpy as np
import pytest
from against_reference import BASE, check, scenario_of, whole_signals
from cases import PLUGINS
from helpers import ALGORITHMS, simulate, small
from reference import plain_loop
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from adaptnet.experiments import InputError, Scenario, predict
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.nodes.group import Span, lone_node
from adaptnet.support.kernels.lanes import get_lanes

FULL_BAND = [name for name in ALGORITHMS if not name.endswith("saf")]


@pytest.mark.parametrize("name", FULL_BAND)
@pytest.mark.parametrize("taps", [1, 8, 11])
def test_weights_equal_the_plain_loop(name, taps):
    check(replace(BASE, name=name, taps=taps, order=min(taps, 3)), gaps=True, whole=True)


@pytest.mark.parametrize(
    "changes",
    [
        {"clusters": list(range(7)), "coupling": 5.0},
        {"strategy": "cta"},
        {"strategy": "consensus"},
        {"strategy": "fusion"},
        {"combination": "adaptive", "delay": 2, "catch_up": True},
    ],
    ids=str,
)
def test_other_settings_equal_the_plain_loop(changes):
    check(replace(BASE, name="md-apm", **changes), gaps=True, whole=True)


@pytest.mark.parametrize(("own", "built_in"), [("Apa", "md-apa"), ("Subband", "md-nlms")])
def test_a_users_class_gets_the_same_rows(own, built_in):
    scenario = scenario_of(replace(BASE, name=built_in), *whole_signals(BASE.taps))
    changes = {"algorithm.name": f"{PLUGINS}:{own}", "algorithm.bank_file": np.ones((1, 1))}
    changes["algorithm.options"] = {"epsilon": 1e-3} if own == "Subband" else None
    mine = simulate(scenario.replace(changes))
    np.testing.assert_allclose(mine.weights, simulate(scenario).weights, rtol=0, atol=1e-9)


def test_errors_are_scored_from_the_given_sample_beside_the_last_reading():
    settings, (u, d, target) = replace(BASE, name="md-nlms"), whole_signals(BASE.taps)
    summary = simulate(scenario_of(settings, u, d, target).replace({"score_from": 120})).summary
    errors = d[120:] - (u[120:] * plain_loop(settings, u, d)[119:-1]).sum(axis=2)
    last = [[d[:t, k][~np.isnan(d[:t, k])][-1] for k in range(7)] for t in range(120, len(d))]
    repeated = (d[120:] - last)[~np.isnan(errors)]
    assert summary["steady_mse_db"] == pytest.approx(10 * np.log10(np.nanmean(errors**2)))
    naive_db = summary["baselines"]["last_value"]["steady_mse_db"]
    assert naive_db == pytest.approx(10 * np.log10(np.mean(repeated**2)))
    assert summary["settled"] is None
    with pytest.raises(
        InputError, match="score_from is 1200, but the last round starts at sample 1196"
    ):
        simulate(small({"score_from": 1200}))


@pytest.mark.parametrize("ar", [[], [0.9], [0.1, 0.8], [0.5, -0.3, 0.2, 0.1, -0.1, 0.2]], ids=str)
def test_simulated_regressors_are_independent_with_the_covariance_of_delays(ar):
    signals = {"ar": ar, "input_variance": 2, "independent_regressors": True}
    algorithm = {"name": "md-lms", "taps": 5}
    scenario = Scenario(trials=20_000, network={"nodes": 1}, signals=signals, algorithm=algorithm)
    group = lone_node(make_plan(scenario).blueprint, 20_000)
    draws = []
    for t in range(2):
        group.advance(Span(t, t + 1))
        draws.append(get_lanes(group.arrays.samples.input, 20_000)[:, -np.arange(5)])
    impulse = lfilter([1], [1, *np.negative(ar)], np.eye(1, 2000)[0])
    expected = 2 * toeplitz([impulse[lag:] @ impulse[: 2000 - lag] for lag in range(5)])
    found = np.cov(np.hstack(draws).T)
    np.testing.assert_allclose(found, np.kron(np.eye(2), expected), atol=0.04 * expected[0, 0])


def test_independent_regressors_meet_the_theory_that_assumes_them():
    signals = {"ar": [0.5], "independent_regressors": True}
    algorithm = {"name": "md-nlms", "taps": 8, "step_size": 0.5}
    scenario = small({"signals": signals, "algorithm": algorithm, "samples": 4000, "trials": 24})
    expected = predict(scenario).summary["steady_msd_db"]
    assert simulate(scenario).summary["steady_msd_db"] == pytest.approx(expected, abs=0.2)


def test_simulated_d_has_the_asked_ratio_to_its_noise():
    u = np.random.default_rng(1).standard_normal((5000, 7, 8)) * np.arange(1, 9)
    algorithm = {"name": "md-nlms", "step_size": 0.05}
    changes = {"signals": {"regressor_file": u, "snr_db": 20}, "algorithm": algorithm}
    result = simulate(small(changes | {"samples": None, "exchange.every": 0}))
    clean = ((u * result.true_weights[0]).sum(axis=2) ** 2).mean()
    assert 10 * np.log10(clean) - result.summary["steady_mse_db"] == pytest.approx(20, abs=0.4)


@pytest.mark.parametrize("name", ["md-nsaf", "md-nmsaf"])
@pytest.mark.parametrize("key", ["independent_regressors", "regressor_file"])
def test_subband_algorithms_refuse_and_name_the_robust_one(name, key):
    value = True if key == "independent_regressors" else np.ones((1200, 7, 8))
    with pytest.raises(InputError, match=f"{name} splits one signal.*signals.{key}.*MD-APM"):
        simulate(small({"algorithm.name": name, f"signals.{key}": value}))


def test_a_fusion_centre_is_sent_every_feature():
    changes = {"network": {"edges": [[0, 1]]}, "signals.independent_regressors": True}
    changes |= {"algorithm.name": "md-nlms", "algorithm.strategy": "fusion"}
    assert simulate(small(changes)).summary["payload_bytes"] == 1200 * (8 + 1) * 8
