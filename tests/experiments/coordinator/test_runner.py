"""Interruption and warnings work alike for every run, in any thread."""

import re
import signal
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import assert_identical, simulate, small
from pages import Page

from adaptnet.experiments import (
    AdaptnetError,
    AdaptnetWarning,
    Result,
    compare,
    resume,
    run,
    sweep,
)
from adaptnet.experiments.coordinator.coordinator import Coordinator
from adaptnet.experiments.engines.local import LocalEngine
from adaptnet.experiments.studies import finished_runs

OUT = Path("out")
NAMES = "md-nmsaf", "md-nlms"
LIAR = {"signals.faults": [{"node": 0, "kind": "false-estimates", "value": 10}]}
FAULTY = {"samples": 400, "signals.faults": [{"node": 1, "kind": "gain"}]}


def before_a_span(monkeypatch, is_due, action):
    """Call ``action`` once, before the first span of a plan that ``is_due``."""
    advance, actions = Coordinator.advance, [action]

    def act_and_advance(self, *arguments):
        if is_due(self.plan.scenario) and actions:
            actions.pop()()
        advance(self, *arguments)

    monkeypatch.setattr(Coordinator, "advance", act_and_advance)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_a_baseline_finds_the_run_saved_and_leaves_it_to_be_resumed(how, monkeypatch):
    expected, handler, on_disk = run(small(FAULTY), "local"), signal.getsignal(how), []

    def look_and_signal():
        on_disk.append(Result.load(OUT))
        signal.raise_signal(how)

    before_a_span(monkeypatch, lambda scenario: scenario.exchange.every == 0, look_and_signal)
    with pytest.raises(KeyboardInterrupt):
        run(small(FAULTY), "local", out=OUT)
    assert signal.getsignal(how) is handler
    for kept in on_disk[0], Result.load(OUT):
        assert kept.summary["status"] == "complete" and kept.summary["baselines"] == {}
        assert_identical(kept, expected)
    assert "as it was interrupted" in Page(OUT)["Cooperation"]
    assert resume(OUT, "local").summary["baselines"] == expected.summary["baselines"] != {}
    assert_identical(Result.load(OUT), expected)
    assert not (OUT / "checkpoint.npz").exists() and "interrupted" not in Page(OUT).text


def test_a_baseline_that_fails_costs_the_run_nothing(monkeypatch):
    def fail():
        raise AdaptnetError("an actor died")

    before_a_span(monkeypatch, lambda scenario: scenario.exchange.every == 0, fail)
    with pytest.warns(AdaptnetWarning, match="baseline no_cooperation is missing: an actor died"):
        assert_identical(run(small(FAULTY), "local"), simulate(small(FAULTY)))


def test_a_new_run_that_is_stopped_as_it_starts_can_be_resumed_or_started_again(monkeypatch):
    for folder in "resumed", "again":
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(LocalEngine, "load", lambda *_: signal.raise_signal(signal.SIGTERM))
            run(small(FAULTY), "local", out=folder)
    assert_identical(resume("resumed", "local"), run(small(FAULTY), "local", out="again"))


def test_a_stopped_sweep_keeps_a_point_that_ended_before_an_earlier_one(monkeypatch):
    monkeypatch.setattr("adaptnet.experiments.execution.many_runs.cores", lambda: 2)
    monkeypatch.setattr(
        "adaptnet.experiments.coordinator.runner.Runner.warn_of",
        lambda *_: signal.raise_signal(signal.SIGTERM),
    )
    with pytest.raises(KeyboardInterrupt):
        sweep(small(), {"samples": [4_000_000_000, 400]}, out=OUT)
    (point,) = OUT.glob("points/*")
    assert_identical(Result.load(point), simulate(small({"samples": 400})))


def test_a_stopped_comparison_goes_on_from_its_finished_runs(monkeypatch):
    monkeypatch.setattr(finished_runs, "_LEAST_SECONDS", 0)
    rivals = {name: small({"algorithm.name": name, "algorithm.step_size": 0.3}) for name in NAMES}
    expected, started = compare(rivals, match="rate"), []

    def stop():
        raise KeyboardInterrupt

    before_a_span(monkeypatch, lambda scenario: scenario.algorithm.name == NAMES[1], stop)
    with pytest.raises(KeyboardInterrupt):
        compare(rivals, match="rate", out=OUT)
    before_a_span(monkeypatch, lambda scenario: started.append(scenario.algorithm.name), None)
    assert compare(rivals, match="rate", out=OUT).table.equals(expected.table)
    assert set(started) == {NAMES[1]} and not (OUT / "finished_runs").exists()


@pytest.mark.parametrize(
    ("changes", "advice", "mend"),
    [
        ({"algorithm.step_size": 9}, "lower algorithm.step_size", {"algorithm.step_size": 0.1}),
        (LIAR, "false-estimates fault of node 0", {"signals.faults": None}),
        ({"algorithm.coupling": 300}, "lower algorithm.coupling", {"algorithm.coupling": 1}),
        (
            {"algorithm.name": "md-nlms", "signals.alpha": 0.3},
            "withstands the outliers of signals.alpha",
            {"algorithm.name": "md-sign"},
        ),
    ],
)
def test_a_run_that_diverges_warns_with_advice_that_works(changes, advice, mend):
    with pytest.warns(AdaptnetWarning, match=f"the run diverged at node .*{advice}") as said:
        run(small(changes), "local", out=OUT)
    assert said[-1].filename == __file__ and advice[1:] in Page(OUT)["Accuracy"]
    assert simulate(small(changes | mend)).summary["status"] == "complete"


def test_a_study_names_the_runs_that_diverge_but_does_not_flood_the_user():
    with pytest.warns(AdaptnetWarning) as said:
        sweep(small({"samples": 400}), {"algorithm.step_size": range(50, 70)})
    *named, last = (str(warning.message) for warning in said)
    assert len(named) == 12 and all(re.match(r"step_size=\d+: the run diverged", w) for w in named)
    assert "further warnings" in last


def test_runs_in_threads_keep_their_warnings_apart():
    quiet = small({"network": {"generator": "ring", "nodes": 300}, "samples": 40, "trials": 1})
    loud = quiet.replace({"links.delay": 1, "signals.flip_at": 1000})

    def warnings_of(scenario):
        return run(scenario, "local").summary["warnings"]

    expected = [warnings_of(loud), warnings_of(quiet)]
    assert list(map(len, expected)) == [2, 0]
    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(warnings_of, [loud, quiet] * 10)) == expected * 10
    assert warnings.filters == filters


def test_threads_that_read_the_curves_at_once_get_one_table():
    result = run(small({"samples": 400}), "local")
    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(lambda _: result.curves, range(4)))
    assert all(table is tables[0] for table in tables) and "theory_msd_db" in tables[0]
