"""Ray, with any number of actors, against the local engine."""

import numpy as np
import pytest
from cases import CASES, PLUGINS
from helpers import HARSH, assert_identical, simulate, slow, small

from adaptnet.experiments import AdaptnetWarning, InputError, Simulation, run
from adaptnet.experiments.engines.actors import count_actors
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.engines.runtime import ray_runtime
from adaptnet.experiments.execution.many_runs import StudyRunner
from adaptnet.experiments.plan.plan import make_plan


@pytest.fixture(scope="module")
def runners():
    with (
        ray_runtime("local"),
        StudyRunner(EngineOptions()) as one_each,
        StudyRunner(EngineOptions(actors=2)) as packed,
    ):
        yield {7: one_each, 2: packed}


QUICK = "own update", "csma", "learning", "divergence"


@pytest.mark.parametrize("case", [case if case in QUICK else slow(case) for case in CASES])
def test_engines_are_bit_identical(runners, case):
    scenario = small(CASES[case])
    local = simulate(scenario)
    assert local.weights.any()
    assert_identical(local, simulate(scenario))
    for actors, runner in runners.items():
        result = runner.run(scenario)
        assert_identical(local, result)
        assert result.summary["divergence"] == local.summary["divergence"]
        actors = min(actors, 3) if case == "fusion" else actors  # Fusion has an actor per cluster.
        assert result.summary["engine"]["actors"] == result.nodes["process"].nunique() == actors


def test_a_broadcast_costs_as_much_where_its_farthest_receiver_is_in_another_actor(runners):
    network = {"generator": "random-geometric", "nodes": 8}
    scenario = small({"network": network, "radio.model": "first-order"})
    assert_identical(run(scenario, actors=3), simulate(scenario))


def test_socket_bytes_equal_the_closed_form(runners):
    written = runners[7].run(small()).summary["engine"]["socket_bytes"]
    assert written == 300 * 18 * (8 + 3 * (4 + 68))


def test_stepping_on_a_users_own_ray_leaves_it_running(runners):
    import ray

    with Simulation(small(), actors=2) as remote, Simulation(small(), "local") as local:
        for _ in range(3):
            remote.step()
            local.step()
            assert np.array_equal(remote.node(4).thresholds, local.node(4).thresholds)
    assert ray.is_initialized()


def test_a_users_classes_equal_the_built_in_ones():
    own = {"algorithm.name": f"{PLUGINS}:Subband", "algorithm.options": {"epsilon": 1e-8}}
    result = simulate(small(HARSH | own | {"exchange.codec": f"{PLUGINS}:Single"}))
    built_in = simulate(small(HARSH | {"algorithm.name": "md-nsaf", "exchange.codec": "float32"}))
    np.testing.assert_allclose(result.weights, built_in.weights, atol=1e-6)
    assert result.links.equals(built_in.links)


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("algorithm.name", r"plugins.py, line \d+: ZeroDivisionError.*at node \d in round 0"),
        ("exchange.codec", r"max_bytes.*at node \d in round 0 of trial 0"),
    ],
)
def test_an_error_in_a_users_class_names_its_place(runners, key, cause):
    for attempt in runners[2].run, simulate:
        with pytest.raises(InputError, match=cause):
            attempt(small({key: f"{PLUGINS}:Broken"}))


def test_nodes_are_packed_when_actors_would_not_fit():
    plan = make_plan(small())
    assert count_actors(plan, None, 2e9, 2) == 7
    with pytest.warns(AdaptnetWarning, match="packed into 2"):
        assert count_actors(plan, None, 6e8, 2) == 2
    with pytest.raises(InputError, match="lower --actors"):
        count_actors(plan, 7, 6e8, 2)


def test_the_python_api_refuses_a_wrong_engine():
    with pytest.raises(InputError, match="'ray' or 'local'"):
        run(small(), "dask")
