"""The modal theory against a plain loop, the paper's analysis, closed forms and simulation."""

import itertools

import networkx as nx
import numpy as np
import pytest
from helpers import set_flags, simulate, slow, small
from theory_cases import cases

from adaptnet.experiments import InputError, Scenario, compare, predict, run
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.theory.coverage import why_not_modelled
from adaptnet.experiments.theory.forecast import learning_curve, steady_error
from adaptnet.experiments.theory.messages import delivery
from adaptnet.experiments.theory.modal import modal_steady_state, modal_transient
from adaptnet.experiments.theory.model import make_model
from adaptnet.experiments.theory.modes import make_modes
from adaptnet.experiments.theory.steady import steady_state
from adaptnet.experiments.theory.transient import transient
from adaptnet.support.units import decibels


def steady_db(scenario):
    return decibels(steady_error(make_plan(scenario, quiet=True)).msd.mean())


def smoothed(levels, blocks=10):
    return decibels(
        np.array([part.mean() for part in np.array_split(10 ** (np.array(levels) / 10), blocks)])
    )


@pytest.mark.parametrize("strategy", ["atc", "cta"])
@pytest.mark.parametrize("every", [1, 7, 150])
def test_it_equals_a_plain_loop_over_the_rounds(strategy, every):
    """White LMS has one mode, and a known fourth moment: E{B·P·B} = (M + 2)·P at each node."""
    graph, taps, step, noise, walk, heard = nx.path_graph(4), 4, 0.004, 0.02, 1e-7, 0.6
    plan = make_plan(
        Scenario(
            samples=3000,
            network={"file": graph, "combination": "metropolis"},
            signals={"input_variance": 1, "noise_variance": noise, "walk_variance": walk},
            algorithm={"name": "md-lms", "taps": taps, "step_size": step, "strategy": strategy},
            exchange={"every": every},
            links={"loss": 1 - heard},
        )
    )
    weights = nx.to_numpy_array(graph) / 3
    mean = np.eye(4) + heard * (weights - np.diag(weights.sum(axis=1)))

    def adapted(p):
        p = p + taps * walk
        return (1 - step) ** 2 * p + step**2 * np.diag((taps + 1) * p.diagonal() + taps * noise)

    def combined(p):
        apart = p.diagonal() + p.diagonal()[:, None] - 2 * p
        return mean @ p @ mean.T + np.diag((weights**2 * heard * (1 - heard) * apart).sum(axis=1))

    p, expected = np.full((4, 4), (plan.blueprint.signals.target[0] ** 2).sum()), []
    for n in range(3000):
        turn = combined if n % every == 0 else lambda p: p
        p = turn(adapted(p)) if strategy == "atc" else adapted(turn(p))
        expected.append(p.trace() / 4)
    rows = decibels(np.reshape(expected, (1000, 3)).mean(axis=1))
    np.testing.assert_allclose(learning_curve(plan)["msd_db"], rows, atol=0.12)
    settled = decibels(np.mean(expected[-3 * 7 * 50 :]))
    assert decibels(steady_error(plan).msd.mean()) == pytest.approx(settled, abs=0.05)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"algorithm.name": "md-nlms", "algorithm.step_size": 0.4, "algorithm.coupling": 0.05},
        {"network.true_clusters": [0, 1, 0, 1, 1, 2, 2]},
        {"algorithm.step_size": [0.01, 0.02, 0.05, 0.04, 0.02, 0.03, 0.06]},
    ],
    ids=str,
)
def test_it_agrees_with_the_papers_analysis_where_both_apply(changes):
    plan = make_plan(small({"samples": 6000} | changes))
    modes, model = make_modes(plan), make_model(plan)
    ours, theirs = modal_steady_state(modes, plan), steady_state(model)
    np.testing.assert_allclose(decibels(ours.msd), decibels(theirs.msd), atol=0.1)
    assert decibels(ours.emse) == pytest.approx(decibels(theirs.emse), abs=0.1)
    assert decibels(ours.mean_error) == pytest.approx(decibels(theirs.mean_error), abs=0.2)
    curves = modal_transient(modes, plan), transient(model, plan)
    # Only the modal theory allows for the time in which the delay line fills.
    np.testing.assert_allclose(*(smoothed(each["msd_db"])[1:] for each in curves), atol=0.4)


@pytest.mark.parametrize("changes", [{}, {"exchange.every": 5}], ids=str)
def test_true_clusters_that_differ_from_the_told_ones_count(changes):
    scenario = Scenario(
        samples=2000,
        trials=40,
        network={"generator": "ring", "nodes": 6, "true_clusters": 2},
        algorithm={"name": "md-nlms", "taps": 4, "step_size": 0.1},
    ).replace(changes)
    assert steady_db(scenario) == pytest.approx(
        simulate(scenario).summary["steady_msd_db"], abs=0.2
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"exchange.every": 400, "signals.walk_variance": 1e-8, "algorithm.coupling": 0},
        {"signals.walk_variance": 1e-6, "algorithm.coupling": 0.1, "links.loss": 0.3},
        {"exchange": {"codec": "uniform", "every": 3}, "signals.noise_variance": 0.003},
        {"exchange.every": 4, "access.protocol": "tdma", "signals.sample_rate": 10},
    ],
    ids=str,
)
def test_the_learning_curve_follows_the_simulated_one(changes):
    scenario = small({"algorithm.name": "md-nsaf", "samples": 16_000, "trials": 128} | changes)
    simulated, predicted = simulate(scenario).curves, predict(scenario).curves
    for column in "msd_db", "emse_db":
        blocks = (smoothed(curves[column], 40)[1:] for curves in (predicted, simulated))
        np.testing.assert_allclose(*blocks, atol=0.8)


@pytest.mark.parametrize(("count", "near"), [(8, 7), slow(200, 190)])
def test_it_is_within_half_a_db_on_random_scenarios(count, near):
    errors = [
        decibels(steady_error(plan).msd.mean()) - simulate(plan.scenario).summary["steady_msd_db"]
        for plan in itertools.islice(cases(), count)
    ]
    assert (np.abs(errors) <= 0.5).sum() >= near


@pytest.mark.parametrize("mode", ["broadcast", "unicast"])
@pytest.mark.parametrize("burst_length", [None, 3])
def test_the_delivery_of_a_message_of_two_frames_is_the_counted_one(mode, burst_length):
    lossy = {"links.loss": 0.4, "links.burst_length": burst_length, "exchange.mode": mode}
    plan = make_plan(small(lossy | {"algorithm.taps": 16, "samples": 20_000}))
    counted = simulate(plan.scenario).links["deliveries"].mean() / plan.rounds
    assert delivery(plan.blueprint.communication).mean() == pytest.approx(counted, abs=0.03)


def test_an_error_that_grows_for_ever_is_called_so():
    moving = small({"signals.walk_variance": 1e-7})
    assert "and growing" in predict(moving).headlines()["Steady MSD"]
    assert not predict(moving.replace({"algorithm.coupling": 0})).summary["keeps_growing"]


def test_the_bound_of_a_node_between_turns_is_that_of_white_lms():
    lms = {"algorithm.name": "md-lms", "signals": {"input_variance": 1}, "algorithm.coupling": 0}
    bound = predict(small(lms)).summary["step_size_bounds"]["mean_square"]
    assert bound == pytest.approx(2 / (8 + 2), rel=0.03)
    beyond = predict(small(lms | {"algorithm.step_size": 1.3 * bound, "exchange.every": 50}))
    assert beyond.summary["stable"] is False and len(beyond.curves) < 1000


def test_runs_and_comparisons_carry_its_curve():
    scenario = small({"links.loss": 0.1, "exchange.every": 3})
    compared = compare({"ours": scenario, "late": scenario.replace({"links.delay": 2})}).results
    expected = predict(scenario).curves["msd_db"]
    assert run(scenario, "local").curves["theory_msd_db"].equals(expected)
    assert compared["ours"].curves["theory_msd_db"].equals(expected)
    assert "theory_msd_db" not in compared["late"].curves


def test_a_battery_counts_only_if_it_may_empty():
    mote = small({"access.protocol": "tdma", "signals.sample_rate": 10})
    spent = simulate(mote).nodes["energy_j"].max()
    assert "radio.battery" in why_not_modelled(make_plan(mote.replace({"radio.battery": spent})))
    assert not why_not_modelled(make_plan(mote.replace({"radio.battery": 3 * spent})))


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"algorithm.name": "md-apm"}, "algorithm.name"),
        ({"algorithm.name": "md-lms"}, "algorithm.step_size"),
        ({"algorithm.strategy": "consensus"}, "algorithm.strategy"),
        ({"algorithm.coupling": 1, "exchange.every": 100}, "algorithm.coupling"),
        ({"links.delay": 1}, "links.delay"),
        ({"exchange.probability": 0.5}, "exchange.probability"),
        ({"exchange.codec": "top-k"}, "exchange.codec"),
        ({"exchange.codec": "modulo"}, "exchange.codec"),
        ({"exchange.codec": "differential", "links.loss": 0.1}, "exchange.codec"),
        ({"exchange.codec": "uniform", "exchange.bits": 4}, "exchange.bits"),
        ({"access.protocol": "csma", "signals.sample_rate": 1}, "access.protocol"),
        ({"access.protocol": "tdma", "signals.sample_rate": 4000}, "exchange.every"),
        ({"life.failures": [{"node": 0, "at": 5}]}, "life.failures"),
        ({"network.combination": "adaptive"}, "network.combination"),
        ({"signals.flip_at": 5}, "signals.flip_at"),
        ({"signals.input_file": np.ones((1200, 7))}, "signals.input_file"),
    ],
    ids=str,
)
def test_a_refusal_names_the_key(changes, key):
    with pytest.raises(InputError, match=rf"does not model.*\({key}\)"):
        predict(small(changes))


def test_the_theory_command_gives_the_modal_theory(cli):
    changes = {"exchange.every": 10, "links.loss": 0.2, "exchange.codec": "float16"}
    status, output, _ = cli("theory", "paper-n7", *set_flags(changes))
    expected = steady_db(Scenario.load("paper-n7").replace(changes))
    assert status == 0 and f"{expected:.2f} dB" in output and "between turns" in output
