"""Faults, moves and scarce readings, against signals that were changed by hand."""

from dataclasses import replace

import numpy as np
import pytest
from against_reference import BASE, check, scenario_of
from helpers import signals, simulate, small
from reference import plain_loop

from adaptnet.experiments import AdaptnetWarning, InputError, Scenario, Simulation


def readings(changes, samples=4000, trials=2):
    """The d that each of two nodes gets where the true one is 3, as samples × trials × nodes.

    With u = 1 and μ = 1, LMS makes its weight equal to the newest reading.
    """
    ones = np.ones((samples, 2))
    scenario = Scenario(
        trials=trials,
        network={"nodes": 2},
        signals={"input_file": ones, "desired_file": 3 * ones} | changes,
        algorithm={"name": "md-lms", "taps": 1, "step_size": 1.0},
    )
    with Simulation(scenario, "local") as simulation:
        return np.array([simulation.step() or simulation.weights[..., 0] for _ in range(samples)])


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        ({"kind": "gain"}, lambda d: d[101:202] / 2),
        ({"kind": "gain", "value": -3}, lambda d: d[101:202] * -3),
        ({"kind": "offset", "value": 0.7}, lambda d: d[101:202] + 0.7),
        ({"kind": "stuck"}, lambda d: d[100]),
        ({"kind": "stuck", "value": 0}, lambda d: 0),
    ],
)
@pytest.mark.parametrize("name", ["md-nsaf", "md-nlms"])
def test_a_faulty_sensor_reads_what_its_kind_says(fault, change, name):
    settings, (u, d, target) = replace(BASE, name=name), signals(BASE.taps)
    faults = [fault | {"node": 3, "at": 101, "until": 202}]
    result = simulate(scenario_of(settings, u, d, target).replace({"signals.faults": faults}))
    d[101:202, 3] = change(d[:, 3])
    history = plain_loop(settings, u, d)
    np.testing.assert_allclose(result.weights[1], history[-1], rtol=0, atol=1e-9)
    msd = np.delete(((history - target) ** 2).sum(axis=2), 3, axis=1).mean(axis=1)
    np.testing.assert_allclose(result.curves["sound_msd_db"], 10 * np.log10(msd), atol=1e-8)
    steady = 10 * np.log10(msd[-(len(msd) // 10) :].mean())
    assert result.summary["steady_sound_msd_db"] == pytest.approx(steady, abs=1e-8)
    assert result.nodes["faulty"].tolist() == [k == 3 for k in range(7)]


def test_a_noisy_sensor_adds_fresh_noise_of_its_variance():
    noise = readings({"faults": [{"node": 1, "kind": "noisy", "at": 50, "value": 4}]}, 1500) - 3
    assert not noise[:50].any() and not noise[..., 0].any()
    np.testing.assert_allclose(np.cov(noise[50:, :, 1].T), 4 * np.eye(2), atol=0.4)


@pytest.mark.parametrize("changes", [{}, {"merge": True, "every": 2}, {"strategy": "cta"}], ids=str)
def test_false_estimates_reach_the_neighbours_and_not_their_sender(changes):
    check(replace(BASE, false_estimates={1: (20, -1.0), 4: (0, 0.5)}, **changes))


def test_a_node_is_scored_against_the_true_d_of_every_sample():
    u = np.ones((4000, 2, 1))
    scenario = Scenario(
        score_from=1000,
        network={"nodes": 2},
        signals={"regressor_file": u, "desired_file": np.arange(4000.0)[:, None] * [1, 0]},
        algorithm={"name": "md-lms", "step_size": 1.0},
    )
    faults = [{"node": 1, "kind": "offset", "value": 2}]
    result = simulate(scenario.replace({"signals.reference_one_in": 8, "signals.faults": faults}))
    ramp, offset = 10 ** (result.nodes["steady_mse_db"] / 10)
    # On the ramp the error is the age of the last reading, which is geometric with a mean of 8.
    assert ramp == pytest.approx(2 * 8**2 - 8, rel=0.1) and offset == pytest.approx(4)
    repeated = result.summary["baselines"]["last_value"]
    assert repeated["steady_sound_mse_db"] == pytest.approx(10 * np.log10(ramp))
    assert result.summary["trials"] == 10 and len(np.unique(result.weights[:, 0])) > 3


@pytest.mark.parametrize("moving", [{}, {"signals.walk_variance": 1e-4, "signals.flip_at": 300}])
def test_a_node_that_moves_shares_the_target_of_its_new_cluster(moving):
    moves = [{"node": 1, "cluster": 0, "at": 1000}, {"node": 1, "cluster": 2, "at": 601}]
    still = simulate(small(moving | {"samples": 800})).true_weights
    result = simulate(small(moving | {"signals.moves": moves, "samples": 800}))
    assert np.array_equal(result.true_weights, still[:, [0, 5, 2, 3, 4, 5, 6]])
    assert result.nodes["true_cluster"].tolist() == list("0201122")
    back = simulate(small(moving | {"signals.moves": moves}))
    assert np.array_equal(back.true_weights, simulate(small(moving)).true_weights)


def test_true_clusters_shape_the_targets_and_not_the_exchange():
    walking = {"signals.walk_variance": 1e-5}
    hidden = {"network.clusters": None, "network.true_clusters": small().network.clusters}
    told, untold = (simulate(small(walking | own)) for own in ({}, hidden))
    assert np.array_equal(told.true_weights, untold.true_weights)
    assert set(untold.links["kind"]) == {"psi"} != set(told.links["kind"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"faults": [{"node": 9, "kind": "gain"}]}, "signals.faults: there is no node 9"),
        ({"faults": [{"node": 1, "kind": "drift"}]}, "'gain', 'offset', 'stuck'"),
        ({"faults": [{"node": 1, "kind": "noisy", "value": -1}]}, "variance"),
        ({"faults": [{"node": 1, "kind": "gain", "at": 5, "until": 5}]}, "after at"),
        (
            {"moves": [{"node": 1, "cluster": 7, "at": 5}]},
            "no true cluster 7; the true clusters are 0, 1, 2",
        ),
        ({"series_file": np.ones((1300, 7)), "reference_one_in": 2}, "cannot thin a series_file"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        simulate(small({"signals": changes}))


def test_what_cannot_work_is_warned_of():
    with pytest.warns(AdaptnetWarning, match="faults: no effect at node 1"):
        late = simulate(small({"signals.faults": [{"node": 1, "kind": "gain", "at": 1200}]}))
    assert late.summary["faulty_nodes"] == []
    with pytest.warns(AdaptnetWarning, match="needs 32 readings in a row"):
        simulate(small({"signals.reference_one_in": 2}))
