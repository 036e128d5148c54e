"""Studies as Ray tasks, against the local engine."""

import os
import signal
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from cases import CASES, PLUGINS
from helpers import assert_identical, simulate, small, wait_until
from plugins import Nlms

from adaptnet.experiments import (
    AdaptnetError,
    AdaptnetWarning,
    InputError,
    Result,
    Simulation,
    compare,
    run,
    sweep,
    tune,
)
from adaptnet.experiments.coordinator import batch
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.engines.runtime import ray_runtime
from adaptnet.experiments.engines.tasks import Tasks
from adaptnet.experiments.execution.many_runs import StudyRunner
from adaptnet.experiments.plan.plan import make_plan

DYING = """
import os, pathlib


class Dying:
    def __init__(self, trials, taps, fuses):
        self.fuses = fuses

    def direction(self, weights, regressors, errors):
        for fuse in pathlib.Path(self.fuses).glob("fuse-*"):
            fuse.unlink()
            os._exit(1)
        return (errors[..., None] * regressors).sum(axis=1) / 100
"""


@pytest.fixture(scope="module")
def ray():
    with ray_runtime("local") as connection:
        yield connection


def assert_alike(study, other):
    assert study.table.equals(other.table)
    for label, result in study.results.items():
        assert result.summary["engine"]["name"] == "batch"
        assert_identical(result, other.results[label])


def in_blocks(monkeypatch):
    """Cut even a short run into three blocks."""
    monkeypatch.setattr(Tasks, "cores", 3)
    monkeypatch.setattr(batch, "_LEAST_BLOCK", 1)
    monkeypatch.setattr("adaptnet.experiments.plan.meter.CURVE_ROWS", 30)


def test_a_sweep_with_a_class_and_files_equals_the_local_one(ray, cli):
    np.save("u.npy", u := np.random.default_rng(0).standard_normal((1200, 7)))
    grid = {"algorithm.name": [Nlms, "md-nsaf"], "signals.input_file": ["u.npy", 2 * u]}
    assert_alike(sweep(small(), grid, "batch", out="out"), sweep(small(), grid))
    words = "sweep", "paper-n7", "--set", "samples=400", "--vary", "seed=1,2", "--engine", "batch"
    assert "2 run, 0 already done" in cli(*words)[1]
    assert "batch: 1 Ray task" in Path("results/paper-n7-sweep/report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("is_cut", [False, True], ids=["whole", "in blocks"])
def test_every_part_of_the_round_gives_the_same_bits(ray, is_cut, monkeypatch):
    if is_cut:
        in_blocks(monkeypatch)
    with StudyRunner(EngineOptions("batch")) as runner:
        for case, changes in CASES.items():
            result = runner.run(scenario := small(changes | {"trials": 5}))
            assert_identical(result, simulate(scenario))
            tasks = 3 if is_cut and case not in ("own classes", "own protocol and codec") else 1
            assert result.summary["engine"]["machines"] == {"127.0.0.1": tasks}, case


@pytest.mark.slow
def test_a_matched_comparison_and_a_tuning_equal_the_local_ones(ray):
    names = "md-nmsaf", "md-nlms", "md-apm"
    rivals = [small({"algorithm.name": name, "algorithm.step_size": 0.3}) for name in names]
    assert_alike(compare(rivals, "batch", match="rate"), compare(rivals, match="rate"))
    scenario = small({"algorithm.step_size": 0.2})
    for engine in "batch", "local":
        tune(scenario, 1, engine=engine, out=engine)
    for name in "best.toml", "tune.json", "tried.csv":
        assert Path("batch", name).read_text() == Path("local", name).read_text()


def test_only_a_long_run_with_cores_to_spare_is_cut_into_blocks():
    long = {"samples": 400_000, "trials": 100}
    assert batch.count_blocks(make_plan(small(long)), cores=8) == 8
    assert batch.count_blocks(make_plan(small(long)), cores=0) == 1
    assert batch.count_blocks(make_plan(small()), cores=8) == 1
    own_codec = small(long | {"exchange.codec": f"{PLUGINS}:Single"})
    assert batch.count_blocks(make_plan(own_codec), cores=8) == 1


@pytest.mark.slow
def test_a_lost_workers_task_runs_again_but_not_for_ever(ray):
    Path("dying.py").write_text(DYING)
    algorithm = {"name": "dying.py:Dying", "options": {"fuses": str(Path.cwd())}}
    rivals = {"mine": small({"samples": 100, "algorithm": algorithm})}
    expected = compare(rivals)
    Path("fuse-1").touch()
    with pytest.warns(AdaptnetWarning, match="worker was lost .* the task runs again"):
        assert_alike(survived := compare(rivals, "batch"), expected)
    assert survived.results["mine"].summary["engine"]["restarts"] == 1
    Path("fuse-1").touch(), Path("fuse-2").touch()
    with pytest.raises(AdaptnetError, match="giving up after 1 restarts"):
        compare(rivals, "batch", max_restarts=1)


@pytest.mark.slow
def test_a_stopped_sweep_keeps_its_finished_points_and_frees_the_cores(ray):
    def stop_after_a_point():
        wait_until(lambda: list(Path("out").glob("points/*/summary.json")))
        os.kill(os.getpid(), signal.SIGTERM)

    def busy_workers():
        children = psutil.Process().children(recursive=True)
        return [child for child in children if child.name().startswith("ray::_call")]

    (stopper := threading.Thread(target=stop_after_a_point)).start()
    with pytest.raises(KeyboardInterrupt):
        sweep(small(), {"samples": [400, 4_000_000_000]}, "batch", out="out")
    stopper.join()
    (point,) = Path("out").glob("points/*")
    assert_identical(Result.load(point), simulate(small({"samples": 400})))
    wait_until(lambda: not busy_workers(), seconds=30)
    assert sweep(small(), {"samples": [400, 800]}, "batch", out="out").newly_run == 1


def test_an_error_in_a_users_class_names_its_place(ray):
    with pytest.raises(InputError, match=r"plugins.py, line \d+: ZeroDivisionError.*in round 0"):
        sweep(small(), {"algorithm.name": [f"{PLUGINS}:Broken"]}, "batch")


def test_a_task_that_fits_on_no_machine_is_refused(ray, monkeypatch):
    monkeypatch.setattr("adaptnet.experiments.plan.plan.memory_needed", lambda *_: 10**15)
    monkeypatch.setattr("adaptnet.experiments.plan.plan.check_fits", lambda *_: None)
    with pytest.raises(InputError, match="no machine offers Ray more than"):
        sweep(small(), {"seed": [1]}, "batch")


def test_one_run_and_actors_are_refused():
    for attempt in run, Simulation:
        with pytest.raises(InputError, match="batch engine is for the many runs"):
            attempt(small(), "batch")
    with pytest.raises(InputError, match="batch engine has no actors"):
        sweep(small(), {"seed": [1]}, "batch", actors=2)
