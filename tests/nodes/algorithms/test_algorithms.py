"""Every algorithm against the plain loop, and against padasip."""

from dataclasses import replace

import numpy as np
import padasip
import pytest
from against_reference import BASE, LINKS, check, scenario_of
from cases import PLUGINS
from helpers import ALGORITHMS, signals, simulate
from reference import plain_loop, regressor

from adaptnet.experiments import Scenario, Simulation
from adaptnet.nodes.algorithms.bank import cosine_bank


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("taps", [3, 16, 19])
def test_weights_equal_the_plain_loop(name, taps):
    check(replace(BASE, name=name, taps=taps))


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_gap_stops_a_node_until_its_regressors_are_whole(name):
    check(replace(BASE, name=name), gaps=True)


@pytest.mark.parametrize(
    "changes",
    [
        {"combination": "metropolis"},
        {"combination": "relative-degree"},
        {"window": 4},
        {"window": 15, "forgetting": 0.9},
        {"bank": cosine_bank(1)},
        {"bank": cosine_bank(7, 30)},
        {"bank": np.random.default_rng(0).standard_normal((2, 5))},
        {"coupling": 0.0},
        {"every": 0},
        {"every": 3},
        {"every": 3, "merge": True},
        {"delay": 2},
        {"delay": 2, "every": 3, "merge": True, "rounded": np.float16},
        {"delay": 1, "catch_up": True},
        {"delay": 4, "catch_up": True, "every": 3, "merge": True, "rounded": np.float16},
        {"catch_up": True},
        {"rounded": np.float32},
        {"dead_links": [(0, 1), (3, 2), (4, 3)]},
        {"links": [link for link in LINKS if link not in [(0, 1), (3, 2)]]},
    ],
    ids=lambda changes: "-".join(changes),
)
def test_settings_equal_the_plain_loop(changes):
    check(replace(BASE, **changes))


@pytest.mark.parametrize("strategy", ["cta", "consensus", "fusion"])
@pytest.mark.parametrize("name", ALGORITHMS)
def test_strategies_equal_the_plain_loop(strategy, name):
    check(replace(BASE, name=name, strategy=strategy), gaps=name in ("md-nmsaf", "md-rls"))


@pytest.mark.parametrize("strategy", ["cta", "consensus"])
@pytest.mark.parametrize(
    "changes",
    [
        {"every": 3, "rounded": np.float16, "dead_links": [(0, 1), (3, 2)]},
        {"delay": 2, "catch_up": True},
        {"delay": 4, "catch_up": True, "every": 3, "merge": True},
    ],
    ids=lambda changes: "-".join(changes),
)
def test_strategies_equal_the_plain_loop_on_imperfect_links(strategy, changes):
    check(replace(BASE, strategy=strategy, **changes))


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(
    ("name", "own", "changes"),
    [
        ("md-nlms", "Nlms", {}),
        ("md-nlms", "Nlms", {"strategy": "cta"}),
        ("md-rls", "Rls", {}),
        ("md-nsaf", "Nsaf", {}),
        ("md-apa", "Apa", {}),
        ("md-nlms", "Uniform", {"combination": "metropolis"}),
    ],
)
def test_a_users_class_equals_the_plain_loop(name, own, changes, compiled):
    settings = replace(BASE, name=name, **changes)
    u, d, target = signals(settings.taps)
    u[[0, 100], 1] = d[150:155, 2] = np.nan
    expected = plain_loop(replace(settings, combination="uniform"), u, d)[-1]
    mine = {"algorithm.name": f"{PLUGINS}:{own}", "algorithm.compile": compiled}
    result = simulate(scenario_of(settings, u, d, target).replace(mine))
    np.testing.assert_allclose(result.weights, [expected] * 2, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("md-lms", lambda: padasip.filters.FilterLMS(6, 0.02, w="zeros")),
        ("md-nlms", lambda: padasip.filters.FilterNLMS(6, 0.02, eps=1e-3, w="zeros")),
        ("md-apa", lambda: padasip.filters.FilterAP(6, 0.02, order=3, ifc=1e-3, w="zeros")),
        ("md-rls", lambda: padasip.filters.FilterRLS(6, 0.99, eps=1e-3, w="zeros")),
    ],
)
def test_one_node_equals_padasip(name, theirs):
    u, d, _ = signals(6, nodes=1)
    node = theirs()
    _, errors, _ = node.run(d[:, 0], np.array([regressor(u[:, 0], t, 6) for t in range(len(u))]))
    algorithm = {"name": name, "taps": 6, "step_size": 0.02, "order": 3, "regularization": 1e-3}
    recorded = {"input_file": u, "desired_file": d}
    result = simulate(Scenario(network={"nodes": 1}, signals=recorded, algorithm=algorithm))
    np.testing.assert_allclose(result.weights[0, 0], node.w, rtol=0, atol=1e-11)
    assert result.summary["mse_db"] == pytest.approx(10 * np.log10((errors**2).mean()))
    assert result.summary["steady_msd_db"] is None


def test_stepping_shows_each_round():
    u, d, target = signals(BASE.taps)
    expected = plain_loop(BASE, u, d)
    with Simulation(scenario_of(BASE, u, d, target), "local") as simulation:
        for n in range(10):
            simulation.step()
            np.testing.assert_allclose(simulation.weights[1], expected[n], atol=1e-12)
        pair = [simulation.node(k) for k in (3, "4")]
        assert simulation.result().summary["status"] == "interrupted"
    np.testing.assert_allclose(pair[0].weights, (pair[0].intermediate + pair[1].intermediate) / 2)
    assert pair[0].thresholds.shape == (2, 4) and (pair[0].thresholds > 0).all()


@pytest.mark.parametrize("subbands", [2, 3, 4, 8, 16])
def test_the_bank_is_power_complementary(subbands):
    power = (abs(np.fft.rfft(cosine_bank(subbands), 4096)) ** 2).sum(axis=0)
    assert abs(10 * np.log10(power)).max() < 0.025


def test_rls_survives_a_long_silence():
    u, _, target = signals(4, samples=9000, nodes=1)
    u[200:8000] = 0
    algorithm = {"name": "md-rls", "taps": 4, "forgetting": 0.9}
    recorded = {"input_file": u, "target_file": target, "noise_variance": 1e-4}
    result = simulate(Scenario(network={"nodes": 1}, signals=recorded, algorithm=algorithm))
    assert result.summary["steady_msd_db"] < -35
