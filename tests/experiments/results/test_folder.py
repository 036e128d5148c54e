"""A results folder has one writer at a time, and refuses tables that are not the run's own."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_identical, simulate, small

from adaptnet.experiments import (
    AdaptnetWarning,
    InputError,
    Result,
    compare,
    predict,
    resume,
    run,
    sweep,
    tune,
)
from adaptnet.experiments.inputs.files import InputFiles
from adaptnet.experiments.report.run import changed_inputs
from adaptnet.experiments.results.folder import save_in_study
from adaptnet.support.storage import writing_to

OUT = Path("out")
TINY = {"samples": 80}
HOLDER = """
import pathlib, sys
from adaptnet.support.storage import writing_to

with writing_to(pathlib.Path("out"), [], force=True):
    pathlib.Path("out/.curves.csv.part").write_text("half a table")
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def saved():
    changes = {"network.combination": "adaptive", "watch.nodes": [1]}
    save_in_study(OUT, result := simulate(small(TINY | changes)))
    return result


def contents():
    return {path.name: path.read_bytes() for path in OUT.iterdir()}


def test_every_writer_is_refused_while_another_lives_and_none_once_that_is_killed(saved):
    scenario, forced = small(TINY), {"out": OUT, "force": True}
    (OUT / "checkpoint.npz").touch()
    writers = [
        lambda: run(scenario, "local", **forced),
        lambda: resume(OUT, "local"),
        lambda: saved.save(OUT, force=True),
        lambda: sweep(scenario, {"seed": [1]}, **forced),
        lambda: compare([scenario], **forced),
        lambda: compare([scenario]).save(OUT, force=True),
        lambda: tune(scenario, 1, **forced),
        lambda: predict(scenario, transient=False, **forced),
    ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as holder:
        assert holder.stdout.readline() == b"held\n"
        before = contents()
        for write in writers:
            with pytest.raises(InputError, match="out is in use"):
                write()
        assert contents() == before
        holder.kill()
    assert_identical(run(scenario, "local", **forced), Result.load(OUT))
    assert not list(OUT.glob(".*"))


def test_another_thread_is_another_writer(saved):
    with writing_to(OUT, [], force=True), ThreadPoolExecutor(1) as pool:
        assert "in use" in str(pool.submit(saved.save, OUT, force=True).exception())


def test_each_table_is_refused_if_it_is_cut_lost_or_from_another_run(saved):
    tables = [path for path in OUT.iterdir() if path.suffix in (".csv", ".npy")]
    tables.remove(OUT / "mean_weights.csv")  # No result is read from this table.
    assert len(tables) == 10
    for path in tables:
        whole = path.read_bytes()
        for damaged in whole[: whole.rindex(b"\n", 0, -1) + 1], whole[:-2] + b"7\n":
            path.write_bytes(damaged + b"\n" * (damaged == whole))
            with pytest.raises(InputError, match=f"{path.name} is not the file that the run wrote"):
                Result.load(OUT)
        path.unlink()
        with pytest.raises(InputError, match=f"{path.name} is missing"):
            Result.load(OUT)
        path.write_bytes(whole)
    assert_identical(Result.load(OUT), saved)


def test_a_folder_opens_with_other_line_ends_or_without_its_digests(saved):
    for path in OUT.iterdir():
        if path.suffix != ".npy":
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert_identical(Result.load(OUT), saved)
    assert Result.load(OUT).input_digests == {}
    (OUT / "summary.json").write_text(json.dumps(saved.summary))
    (OUT / "link_weights.csv").unlink()
    assert Result.load(OUT).link_weights is None and Result.load(OUT).input_digests is None


def test_an_edited_scenario_gets_a_warning(saved):
    text = (OUT / "scenario.toml").read_text()
    (OUT / "scenario.toml").write_text(text[: text.index("[exchange]")])
    with pytest.warns(AdaptnetWarning, match="scenario.toml has changed since the run"):
        Result.load(OUT)


def test_an_array_from_python_is_watched_once_it_is_a_file():
    u = np.random.default_rng(0).standard_normal((80, 7))
    save_in_study(OUT, simulate(small(TINY | {"signals.input_file": u})))
    assert changed_inputs(Result.load(OUT), InputFiles()) == []
    np.save(next(OUT.glob("inputs/*.npy")), 2 * u)
    assert changed_inputs(Result.load(OUT), InputFiles()) == ["signals.input_file"]


def test_a_sweep_runs_a_damaged_point_again():
    first = sweep(small(TINY), {"seed": [1, 2]}, out=OUT)
    next(OUT.glob("points/*/curves.csv")).write_text("round\n")
    with pytest.warns(AdaptnetWarning, match="is damaged, so that point is run again"):
        second = sweep(small(TINY), {"seed": [1, 2]}, out=OUT)
    assert second.newly_run == 1 and second.table.equals(first.table)
