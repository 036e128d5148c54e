"""Tuning for a requirement, checked against independent runs."""

import itertools
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, needs_data, set_flags, simulate, slow
from pages import Page

from adaptnet.experiments import AdaptnetWarning, InputError, Scenario, tune
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.execution.many_runs import StudyRunner
from adaptnet.experiments.plan.step_size import lowest_rung
from adaptnet.experiments.scenario.export import to_toml
from adaptnet.experiments.studies.tune.designs.bench import DesignBench
from adaptnet.experiments.studies.tune.objectives import choose_objective
from adaptnet.experiments.studies.tune.weak_nodes import cut_off, worst_node
from adaptnet.support.units import decibels

SITE = Scenario(
    samples=3000,
    trials=12,
    network={"generator": "small-world", "nodes": 8, "clusters": 1},
    links={"loss": 0.2},
    signals={"sample_rate": 1, "noise_variance": 0.03},
    algorithm={"name": "md-nlms", "taps": 8},
)
DRIFT = {"signals.drift": "3% per hour"}
MOTE = {"access.protocol": "tdma", "radio.model": "nrf52840", "radio.battery": "2500 mAh at 3 V"}
NEW_SEEDS = range(50, 74)


def on_new_seeds(scenario, deadline, seeds=NEW_SEEDS):
    """Return the higher of the errors at the deadline and after it, and the mean costs."""
    results = [simulate(scenario.replace({"seed": seed})) for seed in seeds]
    samples = results[0].curves["sample"]
    power = np.mean([10 ** (result.curves["msd_db"] / 10) for result in results], axis=0)
    parts = abs(samples / deadline - 1) < 0.05, samples > deadline
    costs = pd.DataFrame(each.summary for each in results)[["air_bytes", "battery_life_s"]]
    return decibels(max(power[part].mean() for part in parts)), costs.astype(float).mean()


def test_a_long_deadline_is_met_in_silence_and_a_short_one_by_cooperating(cli):
    Path("site.toml").write_text(to_toml(SITE.replace({"trials": 4})))
    status, output, errors = cli(
        "tune", "site.toml", "--error-db", -33, "--within", "15 min", "--out", "out"
    )
    assert status == 0 and "should cooperate by diffusion. The error is then" in output
    assert errors.startswith("Tuning will take about")
    best, designs = Scenario.load("out/best.toml"), pd.read_csv("out/designs.csv")
    assert designs[["design", "meets"]].values.tolist() == [["alone", False], ["diffusion", True]]
    error, costs = on_new_seeds(best, 900)
    assert -34 < error < -33 + 0.3 and best.trials == 4 and "each with 4 trials" in output
    assert designs["air_bytes"][1] == pytest.approx(costs["air_bytes"], rel=0.01)
    assert (designs["worst_node_db"] > designs["error_db"]).all()
    assert designs["error_margin_db"].between(0.01, 1).all()
    assert "should cooperate by diffusion. The error is then" in Page("out").text
    notes = json.loads(Path("out/tune.json").read_text())
    assert notes["within_samples"] == 900 and SITE.seed not in notes["held_out_seeds"]["diffusion"]
    assert set(pd.read_csv("out/tried.csv")["judged_by"]) == {"theory"}

    patient = tune(SITE.replace({"trials": 4}), error_db=-33, within="2 h")
    assert patient.meets and patient.conclusions["Answer"].startswith("The nodes can stay silent")
    assert (
        patient.best.exchange.every == 0
        and on_new_seeds(patient.best, 7200, range(50, 54))[0] < -33
    )


@pytest.mark.parametrize(("trials", "expected"), [(None, 2), (7, 7)])
def test_a_long_run_gets_fewer_trials_unless_the_file_gives_them(trials, expected):
    site = SITE.replace({"trials": trials})
    with StudyRunner(EngineOptions("local")) as runner:
        bench = DesignBench(site, -30, "30 days", choose_objective(None, site), runner)
        assert bench.plan_of(bench.silence).blueprint.trials == expected


@pytest.mark.slow
def test_the_life_is_near_the_best_of_a_simulated_grid():
    site = SITE.replace(DRIFT | MOTE)
    answer = tune(site, error_db=-32.5, within="30 min", objective="lifetime")
    error, costs = on_new_seeds(answer.best, 1800)
    assert answer.meets and error < -32.5 + 0.3
    assert answer.designs["battery_life_s"][1] == pytest.approx(costs["battery_life_s"], rel=0.02)
    lives = []
    for step, every, best in itertools.product(
        (0.02, 0.03, 0.045), (12, 20, 33, 55, 90), (2, None)
    ):
        exchange = {"codec": "modulo", "bits": 5, "every": every, "catch_up": True}
        point = {"exchange": exchange, "algorithm.step_size": step, "links.best": best}
        level, others = on_new_seeds(answer.best.replace(point), 1800, range(50, 62))
        lives += [others["battery_life_s"]] * bool(level <= -32.5)
    assert 0 < len(lives) < 30 and costs["battery_life_s"] > 0.8 * max(lives)


@pytest.mark.parametrize(
    ("changes", "within", "cause"),
    [({"signals.drift": "20% per hour"}, 2000, "drift"), slow({}, 30, "deadline")],
)
def test_if_nothing_meets_it_gives_the_best_and_what_limits_that(changes, within, cause):
    site = SITE.replace(changes | {"trials": 4})
    answer = tune(site, error_db=-60, within=within)
    assert not answer.meets and not answer.designs["meets"].any()
    assert answer.conclusions["Answer"].startswith("No design meets")
    assert answer.conclusions["Limit"].startswith(f"The {cause} limits")
    full = answer.best.replace({"exchange": None, "links.best": None})
    steps = answer.best.algorithm.step_size * np.array([0.5, 1, 1.5])
    rivals = [
        on_new_seeds(full.replace({"algorithm.step_size": s}), within, range(8))[0] for s in steps
    ]
    assert on_new_seeds(answer.best, within, range(8))[0] < min(rivals) + 0.4


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"network.combination": "adaptive"},
        {"algorithm.name": "md-rls", "algorithm.forgetting": 0.99},
        {"algorithm.name": "mine.py:Mine"},
        MOTE | {"access.protocol": "csma"},
    ],
    ids=str,
)
def test_where_no_theory_applies_it_searches_by_simulation(changes):
    Path("mine.py").write_text(
        "class Mine:\n"
        "    def __init__(self, trials, taps):\n        pass\n\n"
        "    def direction(self, weights, regressors, errors):\n"
        "        return (errors[..., None] * regressors).sum(axis=1) / 8\n"
    )
    is_slow = "mine" in changes.get("algorithm.name", "")
    deadline, level = (100, -22) if is_slow else (1000, -32)
    site = SITE.replace(DRIFT | changes | {"samples": deadline, "network.nodes": 6})
    answer = tune(
        site,
        error_db=level,
        within=deadline,
        objective="energy" if "access.protocol" in changes else None,
    )
    work = answer.conclusions["Measured"].partition("by simulation, as the theory does not")[2]
    assert answer.meets and any(f"({key})" in work for key in changes)
    assert level - 1.5 < on_new_seeds(answer.best, deadline)[0] < level + 0.3


def recording(later_noise):
    """Return five nodes whose target walks, with the later half's noise scaled by the factor."""
    generator = np.random.default_rng(0)
    u = generator.standard_normal((3000, 5, 4))
    target = 1 + np.cumsum(0.02 * generator.standard_normal((3000, 4)), axis=0)
    noise = 0.2 * generator.standard_normal((3000, 5)) * np.repeat([1, later_noise], 1500)[:, None]
    signals = {"regressor_file": u, "desired_file": np.einsum("tkm,tm->tk", u, target) + noise}
    network = {"generator": "ring", "nodes": 5, "clusters": 1}
    return Scenario(
        network=network, signals=signals, algorithm={"name": "md-nlms"}, score_from=1500
    )


@pytest.mark.slow
def test_a_recording_is_chosen_on_its_first_part_and_reported_on_the_rest():
    usual, noisier = (tune(recording(noise), error_db=-40, within=200) for noise in (1, 3))
    assert usual.designs["step_size"].equals(noisier.designs["step_size"])
    assert usual.conclusions["Limit"].startswith("The noise limits")
    for answer, noise in (usual, 1), (noisier, 3):
        error = simulate(answer.best).summary["steady_mse_db"]
        assert error == pytest.approx(answer.designs["error_db"].min(), abs=1e-6)
        assert 0 < error - decibels((0.2 * noise) ** 2) < 3


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*far outside the other values")
def test_on_beijings_air_it_finds_the_gain_of_a_coupling(cli):
    Path("site.toml").write_text(cli("init", "beijing", "--data", DATA / "beijing")[1])
    template = Scenario.load("site.toml")  # It has the settings of benchmarks/beijing.py.
    coupled, alone = (simulate(template.replace({"exchange.every": k})).summary for k in (1, 0))
    untuned = template.replace({"algorithm.step_size": 0.1, "algorithm.coupling": 0})
    designs = tune(untuned, error_db=20).designs
    gain = alone["steady_mse_db"] - coupled["steady_mse_db"]
    assert designs["error_db"][0] - designs["error_db"][1] == pytest.approx(gain, abs=0.2)
    assert designs["air_bytes"][1] < 0.7 * coupled["air_bytes"]


@pytest.mark.slow
def test_a_node_that_nobody_hears_is_named():
    graph = nx.DiGraph(nx.complete_graph("abcde"))
    graph.add_edge("a", "listener")
    with pytest.warns(AdaptnetWarning):
        answer = tune(SITE.replace({"network": {"file": graph}}), error_db=-31, within=900)
    words = answer.conclusions["Unheard"]
    assert "No other node hears these nodes: " in words and "listener" in words


def test_the_weak_nodes_are_those_of_the_tables():
    changes = {"network": {"edges": [[0, 1], [1, 2]]}, "algorithm.step_size": [0.1, 0.1, 0.001]}
    lost = {"links.override": [{"sender": 1, "receiver": 2, "loss": 1}], "samples": 200}
    result = simulate(SITE.replace(changes | lost))
    excess = result.nodes["steady_msd_db"][2] - result.summary["steady_msd_db"]
    assert worst_node([result]) == ("2", pytest.approx(excess))
    assert cut_off(result) == {"Unheard": "These nodes hear no other node: 2."}


def test_the_search_for_a_step_comes_down_from_steps_that_diverge():
    def errors(rungs):
        return [np.inf if rung > -50 else (rung + 70) ** 2 for rung in rungs]

    assert lowest_rung(errors, 0, (1e-9, 10)) == (-70, 0)
    assert lowest_rung(errors, -60, (10 ** (-65 / 24), 10))[0] == -65


@pytest.mark.parametrize(
    ("words", "changes", "mend"),
    [
        (["--error-db", -30, "--within", "6 h"], {}, "give signals.sample_rate"),
        (["--error-db", -30, "--within", 3], {}, "shorter than one round (4 samples)"),
        (["--error-db", -30, "--within", "0.2 s"], {"signals.sample_rate": 10}, "later deadline"),
        (["--error-db", -30, "--within", "soon"], {}, 'such as "90 s"'),
        (["--error-db", -30, "--within", "nan"], {}, "--within"),
        (["--error-db", -30, "--within", "1e9 years"], {"signals.sample_rate": 1}, "earlier"),
        (["--error-db", "nan"], {}, "a number such as -38"),
        (["--within", 100], {}, "give either"),
        (["--within", 100, "--max-loss-db", 1], {}, "give either"),
        (["--error-db", -30, "--max-loss-db", 1], {}, "give either"),
    ],
)
def test_a_requirement_that_makes_no_sense_is_refused_with_its_mend(cli, words, changes, mend):
    status, _, errors = cli("tune", "paper-n7", *set_flags(changes), *words)
    assert status == 2 and mend in errors and not Path("results").exists()


def test_a_deadline_beyond_a_recording_is_refused():
    with pytest.raises(InputError, match="the recording ends at 3,000"):
        tune(recording(1), error_db=0, within=5000)
