"""Tuning the exchange by what it loses against a full one."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import set_flags, simulate
from pages import Page

from adaptnet import experiments
from adaptnet.experiments import AdaptnetWarning, Scenario
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.execution.many_runs import StudyRunner
from adaptnet.experiments.report.settling import samples_to_reach
from adaptnet.experiments.studies.tune.loss.bench import LossBench
from adaptnet.experiments.studies.tune.objectives import choose_objective


@pytest.mark.slow
def test_tune_keeps_its_promise_on_another_seed(cli):
    changes = {"samples": 6000, "trials": 32}
    assert cli("tune", "paper-n7", *set_flags(changes), "--max-loss-db", 1, "--out", "out")[0] == 0
    best, original = Scenario.load("out/best.toml"), Scenario.load("paper-n7").replace(changes)
    assert best.replace({"exchange": None}) == original
    tuned, full = (simulate(s.replace({"seed": 77, "trials": 200})) for s in (best, original))
    assert tuned.summary["steady_msd_db"] < full.summary["steady_msd_db"] + 1.2
    assert samples_to_reach(tuned.curves, -20) < 1.1 * samples_to_reach(full.curves, -20)
    assert full.summary["air_bytes"] > 20 * tuned.summary["air_bytes"]
    compared = json.loads(Path("out/tune.json").read_text())["compared"]
    assert [row["setting"] for row in compared] == ["tuned", "float64", "float32", "no cooperation"]


@pytest.mark.slow
def test_tune_gives_the_practical_baseline_and_harder_conditions(cli):
    best, notes, output = tune(cli, {})
    runs = [best.replace({"seed": seed}) for seed in notes["held_out_seeds"]]
    freedoms = notes["reference_setting"]

    def means(exchange, changes):
        ours, theirs = (
            pd.DataFrame(simulate(run.replace(changes | other)).summary for run in runs)
            for other in ({}, {"exchange": exchange} | freedoms)
        )
        loss = ours["steady_msd_db"] - theirs["steady_msd_db"]
        return loss.mean(), (theirs["air_bytes"] / ours["air_bytes"]).mean()

    loss, saving = means({}, {})
    assert loss < 1.2 and saving > 20
    saving = means({"codec": "float16", "merge": True}, {})[1]
    assert notes["compared"][0]["practical_saving"] == pytest.approx(saving)
    assert re.search(
        r"in practice +The tuned setting sends [\d.]+ times fewer bytes on air than "
        r"a usual untuned setting \(float16, merged",
        output,
    )
    noisier, faster, moving = notes["harder"]
    assert noisier["changes"] == {"signals.noise_variance": [0.04, 0.2]}
    assert faster["changes"] == {"algorithm.step_size": 0.18}
    assert moving["changes"]["signals.walk_variance"] > 0
    for row in notes["harder"]:
        assert (row["loss_db"], row["saving"]) == pytest.approx(means({}, row["changes"]))
        words = f"{max(abs(row['loss_db']), 0.01):.2f} dB"
        assert words in output and words in Path("out/report.html").read_text()
    first = Page("out").text.partition("Saving")[0]
    assert all(
        f"exchange.{key} = {json.dumps(value)}" in first for key, value in notes["exchange"].items()
    )


@pytest.mark.slow
def test_tune_says_when_it_compares_runs_under_way(cli):
    _, notes, output = tune(cli, {"samples": 1000, "algorithm.step_size": 0.01})
    assert notes["compared"][1]["settled"] is False and "not settled" in output


def test_tune_sends_nothing_if_that_is_good_enough_from_python_as_by_command(cli):
    status, output, _ = cli(
        "tune", "paper-n7", "--set", "samples=1000", "--max-loss-db", 20, "--out", "out"
    )
    tuned = experiments.tune(Scenario.load("paper-n7").replace({"samples": 1000}), max_loss_db=20)
    assert status == 0 and tuned.best == Scenario.load("out/best.toml")
    assert tuned.best.exchange.every == 0 and tuned.conclusions["Saving"] in output
    assert (tuned.save() / "tune.json").read_text() == Path("out/tune.json").read_text()


def tune(cli, changes, *words):
    """Tune a short run, and return the best scenario, ``tune.json`` and the printed text."""
    flags = set_flags({"samples": 3000, "algorithm.step_size": 0.06} | changes)
    status, output, errors = cli(
        "tune", "paper-n7", *flags, "--max-loss-db", 1, *words, "--out", "out"
    )
    assert status == 0, errors
    return (
        Scenario.load("out/best.toml"),
        json.loads(Path("out/tune.json").read_text()),
        output,
    )


@pytest.mark.slow
def test_the_life_that_tune_promises_holds_on_another_seed(cli):
    mote = {"signals.sample_rate": 4, "radio.model": "nrf52840", "radio.battery": 27000}
    best, notes, output = tune(cli, mote | {"access.protocol": "csma"}, "--objective", "lifetime")
    assert best.access.listen == "turns" and best.access.spread < 0.1
    untuned = {"exchange": None, "access": {"protocol": "csma"}, "links.best": None}
    assert notes["reference_setting"]["access.listen"] == "turns"
    tuned, plain = (
        simulate(best.replace(changes | {"seed": 77, "trials": 100})).summary
        for changes in ({}, untuned | notes["reference_setting"])
    )
    saving = notes["compared"][0]["saving"]
    assert tuned["battery_life_s"] / plain["battery_life_s"] == pytest.approx(saving, rel=0.05)
    assert tuned["steady_msd_db"] < plain["steady_msd_db"] + 1.2 and saving > 2
    assert "times the battery life of the reference (float16, merged, every round" in output
    assert not {1, *(row["seed"] for row in notes["confirmed"])} & set(notes["held_out_seeds"])


@pytest.mark.slow
def test_what_the_user_has_set_stays_and_batteries_do_not_hide_the_cost(cli):
    access = {"access.protocol": "csma", "access.spread": 0.05, "links.best": 3}
    mote = {"signals.sample_rate": 4, "radio.battery": 1}
    with pytest.warns(AdaptnetWarning, match="batteries empty within this run"):
        best, notes, _ = tune(cli, access | mote, "--objective", "energy")
    assert (best.access.spread, best.links.best, best.radio.battery) == (0.05, 3, 1)
    assert notes["other_keys"] == {"access.listen": "turns"}
    assert notes["compared"][1]["energy_j"] > 7  # The seven batteries hold only 7 J.


@pytest.mark.slow
def test_with_lora_the_default_is_airtime_against_what_the_duty_cycle_allows(cli):
    field = {"signals.sample_rate": 1, "radio.model": "sx1262", "access.protocol": "aloha"}
    best, notes, _ = tune(cli, field)
    tuned, reference, *_ = notes["compared"]
    # 77 ms of airtime in rounds of 4 s is 1.9%.
    assert notes["objective"] == "airtime"
    assert notes["reference"].startswith("float16, merged, every 2 rounds")
    assert tuned["saving"] == pytest.approx(reference["airtime_s"] / tuned["airtime_s"], rel=0.05)
    assert best.access.listen is None and best.links.best is None


@pytest.mark.slow
def test_the_users_own_setting_is_shown_if_it_is_cheaper_but_loses_too_much(cli):
    best, notes, output = tune(cli, {"exchange.every": 700, "exchange.codec": "float16"})
    tuned, *_, given = notes["compared"]
    assert given["setting"] == "as given" and given["air_bytes"] < tuned["air_bytes"]
    words = f"loses {given['loss_db']:.2f} dB against the reference, and is cheaper than the tuned"
    assert words in output
    assert given["loss_db"] > 1 and best.exchange.every < 700


@pytest.mark.slow
def test_the_reference_drops_a_harmful_coupling_as_the_answer_may(cli):
    harmful = {"signals.cluster_offsets": [0, 0.5, -0.5], "algorithm.coupling": 0.05}
    best, notes, output = tune(cli, harmful)
    fresh = [best.replace({"seed": seed, "trials": 25}) for seed in range(70, 86)]
    tuned, fair, coupled = (
        np.mean([simulate(each.replace(changes)).summary["steady_msd_db"] for each in fresh])
        for changes in ({}, {"exchange": None, "algorithm.coupling": 0}, {"exchange": None})
    )
    assert coupled > fair + 3
    assert re.search(r"Loss .* the reference \(float64, every round, no coupling\)", output)
    assert notes["compared"][0]["loss_db"] == pytest.approx(tuned - fair, abs=0.4)
    least, most = map(float, re.search(r"ranges from (\S+) to (\S+) dB", output).groups())
    assert least < notes["compared"][0]["loss_db"] < most


@pytest.mark.slow
def test_it_says_when_silence_with_another_step_would_do_as_well(cli):
    best, notes, output = tune(cli, {"samples": 12_000, "algorithm.step_size": 0.1, "trials": 6})
    assert "would do as well, and sends nothing" in output and "each with 6 trials" in output
    fresh = best.replace({"seed": 77, "trials": 50})
    silent = fresh.replace({"exchange": {"every": 0}} | notes["silence"]["changes"])
    assert simulate(silent).summary["steady_msd_db"] < simulate(fresh).summary["steady_msd_db"]
    assert all(row["worst_node_db"] > row["steady_msd_db"] for row in notes["compared"])


def test_the_reference_leaves_time_for_the_spread_that_the_user_has_set():
    scenario = Scenario.load("lora-field").replace({"samples": 2000})
    with StudyRunner(EngineOptions("local")) as runner:
        bench = LossBench(scenario, 1, choose_objective(None, scenario), runner)
        summary = bench.choose_reference().summary
    assert bench.reference["every"] == 5  # The spread is 20 s, and a round takes 4 s.
    assert summary["losses_by_cause"]["replaced"] < 0.05 * summary["deliveries"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--objective", "joules"], "one of bytes, airtime, energy, lifetime"),
        (["--objective", "airtime", "--set", "radio.model=ideal"], "costs no airtime"),
    ],
)
def test_an_objective_that_cannot_be_had_is_refused(cli, words, cause):
    status, _, errors = cli("tune", "paper-n7", "--set", "samples=400", "--max-loss-db", 1, *words)
    assert status == 2 and cause in errors
