"""When a report's references are run, and what becomes of the run if they cannot be."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_identical, simulate, small
from pages import Page

from adaptnet.experiments import Result, compare, run, sweep
from adaptnet.experiments.engines.local import LocalEngine
from adaptnet.experiments.results import references
from adaptnet.experiments.studies.comparison.comparison import page_of

RARE = {"exchange.every": 4}
TELLTALE = """
import pathlib

pathlib.Path("executed").touch()


class Mine:
    def __init__(self, trials, taps):
        pass

    def direction(self, weights, regressors, errors):
        return (errors[..., None] * regressors).sum(axis=1) / 100
"""


def tiny(changes=None):
    return small({"samples": 80} | (changes or {}))


@pytest.fixture(autouse=True)
def no_plot(monkeypatch):
    """Skip msd.png, which would take most of these tests' time."""
    monkeypatch.setattr(Result, "plot", lambda _: None)
    monkeypatch.setattr("adaptnet.experiments.report.style.save_figure", lambda *_: None)


@pytest.fixture
def periods(monkeypatch):
    """Return a list that collects ``exchange.every`` of each plan that the local engine loads."""
    loaded, load = [], LocalEngine.load

    def note(engine, plan, state):
        loaded.append(plan.scenario.exchange.every)
        load(engine, plan, state)

    monkeypatch.setattr(LocalEngine, "load", note)
    return loaded


def test_they_run_only_for_a_report_and_leave_the_result_alone(periods):
    plain = run(tiny(RARE), "local")
    assert periods == [4]
    written = run(tiny(RARE), "local", out="out")
    assert periods[:4] == [4, 4, 0, 1] and set(periods[4:]) == {0}  # The rest seek the best step.
    assert_identical(written, plain)
    assert list(Result.load("out").curves) == list(plain.curves)
    assert written.summary["baselines"] == {}


def test_a_baseline_is_not_run_again_and_studies_run_none(periods, monkeypatch):
    monkeypatch.setattr(references, "best_alone", lambda *_: None)
    run(tiny({"signals.faults": [{"node": 1, "kind": "stuck"}]}), "local", out="out")
    assert periods == [1, 0] and "No cooperation" in Page("out").curves()
    periods.clear()
    sweep(tiny(), {"exchange.every": [2]}, out="sweep")
    page_of(compare({"only": tiny(RARE)}))
    assert periods == [2, 4]


def test_a_saved_result_never_has_its_class_executed(cli):
    Path("mine.py").write_text(TELLTALE)
    run(tiny({"algorithm.name": "mine.py:Mine", "samples": 40}), "local", out="out")
    assert "No cooperation" in Page("out").curves()
    Path("executed").unlink()
    Path("mine.py").write_text(TELLTALE + "# edited, so that no earlier import could serve")
    Result.load("out").save("copy")
    assert cli("report", "out")[0] == 0 and not Path("executed").exists()
    for page in Page("copy"), Page("report.html"):
        assert "does not execute the class" in page["Cooperation"]
        assert str(Path.cwd()) not in page.html


def test_with_its_input_gone_the_page_says_so(tmp_path):
    (folder := tmp_path / "site").mkdir()
    np.save(folder / "u.npy", np.random.default_rng(0).standard_normal((80, 7)))
    result = simulate(tiny({"signals.input_file": folder / "u.npy"}))
    shutil.rmtree(folder)
    result.save("out")
    page = Page("out")
    assert "could not be run" in page["Cooperation"] and "u.npy" in page["Cooperation"]
    assert list(page.curves()) == ["This run"] and str(tmp_path) not in page.html


@pytest.mark.parametrize("edited", ["u.npy", "before/scenario.toml"])
def test_a_report_says_that_an_input_has_changed_and_runs_no_reference_on_it(edited, cli):
    np.save("u.npy", u := np.random.default_rng(0).standard_normal((80, 7)))
    run(tiny({"signals.input_file": "u.npy"}), "local", out="before")
    sweep(tiny({"signals.input_file": "u.npy"}), {"exchange.every": [1, 2]}, out="swept")
    Result.load("before").save("same")
    assert Page("same")["Cooperation"] == Page("before")["Cooperation"]
    assert "have changed" not in Page("same").text

    if edited == "u.npy":
        np.save(edited, 10 * u)
        assert cli("report", "swept", "--out", "swept.html")[0] == 0
        assert "since the run, or are gone: signals.input_file" in Page("swept.html").text
    else:
        Path(edited).write_text(Path(edited).read_text().replace("seed = 1", "seed = 2"))
    Result.load("before").save("after")
    assert cli("report", "after", "--out", "again.html")[0] == 0
    for page in Page("after"), Page("again.html"):
        assert "the input files have changed since the run" in page["Cooperation"]
        assert list(page.curves()) == ["This run"]


def test_one_that_would_take_long_is_given_up(monkeypatch):
    monkeypatch.setattr(references, "MOST_SECONDS", 0)
    monkeypatch.setattr(references, "_PACE_SECONDS", 0)
    simulate(tiny()).save("out")
    assert "Not drawn: no cooperation, as it would take about" in Page("out").text


def test_without_the_best_step_the_figure_at_the_same_step_is_called_so(monkeypatch):
    monkeypatch.setattr(references, "MOST_SECONDS", 0)
    simulate(tiny({"algorithm.name": "md-apm"})).save("out")
    words = Page("out")["Cooperation"]
    assert "at the same step size" in words and "Their best is not known, as finding" in words


def test_one_that_diverges_is_not_drawn():
    changes = {"algorithm.coupling": 30, "algorithm.step_size": 0.1, "exchange.every": 0}
    simulate(small(changes)).save("out")
    assert "Not drawn: full exchange, as it diverges" in Page("out").text


def test_ctrl_c_keeps_the_data_the_page_and_the_references_that_were_ready(monkeypatch):
    load = LocalEngine.load

    def interrupt_full_exchange(engine, plan, state):
        if plan.scenario.exchange.every == 1:
            raise KeyboardInterrupt
        load(engine, plan, state)

    monkeypatch.setattr(LocalEngine, "load", interrupt_full_exchange)
    with pytest.raises(KeyboardInterrupt):
        run(tiny(RARE), "local", out="out")
    assert Result.load("out").summary["status"] == "complete"
    page = Page("out")
    assert "No cooperation" in page.curves()
    assert "Not drawn: full exchange, as it was interrupted" in page.text
