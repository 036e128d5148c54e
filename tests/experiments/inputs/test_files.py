"""A run and its references, or the points of a study, read each input file once."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from cases import PLUGINS
from helpers import EDGES, assert_identical, small
from pages import Page

from adaptnet.experiments import InputError, run, sweep
from adaptnet.experiments.engines.local import LocalEngine
from adaptnet.experiments.inputs import files
from adaptnet.experiments.inputs.files import InputFiles
from adaptnet.experiments.plan.plan import make_plan

SITE = Path("site")


@pytest.fixture
def scenario():
    """Return a scenario that names every kind of file, and has a baseline and a reference."""
    SITE.mkdir()
    generator = np.random.default_rng(0)
    np.save(SITE / "u.npy", generator.standard_normal((200, 7)))
    np.save(SITE / "w.npy", generator.random((7, 8)))
    shutil.copy(PLUGINS, SITE / "mine.py")
    tables = {
        "edges": ["source,target", *(f"{a},{b}" for a, b in EDGES)],
        "places": ["id,x,y", *(f"{node},{node},{node**2}" for node in range(7))],
        "clusters": ["node,cluster", *(f"{node},{node // 4}" for node in range(7))],
        "links": ["src,dst,pdr", *(f"{a},{b},0.9\n{b},{a},0.8" for a, b in EDGES)],
    }
    for name, rows in tables.items():
        (SITE / f"{name}.csv").write_text("\n".join(rows))
    network = {"file": "site/edges.csv", "positions": "site/places.csv"}
    signals = {"input_file": "site/u.npy", "target_file": "site/w.npy"}
    return small(
        {
            "samples": 200,
            "network": network | {"cluster_file": "site/clusters.csv"},
            "signals": signals | {"faults": [{"node": 1, "kind": "gain"}]},
            "links.file": "site/links.csv",
            "algorithm.name": "site/mine.py:Momentum",
            "exchange.every": 3,
        }
    )


def spoil_the_files_once_a_run_starts(monkeypatch):
    load = LocalEngine.load

    def spoil_and_load(engine, plan, state):
        for path in SITE.iterdir():
            # The file is overwritten in place, so that a memory map of it would see the change.
            path.write_bytes(b"\0" * path.stat().st_size)
        load(engine, plan, state)

    monkeypatch.setattr(LocalEngine, "load", spoil_and_load)


def test_baselines_and_references_use_what_the_run_read(scenario, monkeypatch):
    expected = run(scenario, "local", out="expected")
    spoil_the_files_once_a_run_starts(monkeypatch)
    assert_identical(run(scenario, "local", out="out"), expected)
    assert "no_cooperation" in expected.summary["baselines"]
    assert "fewer bytes than full exchange" in Page("out")["Cost"]
    assert Page("out")["Cost"] == Page("expected")["Cost"]
    assert "the input files have changed since the run" in Page("out").text


def test_a_sweeps_points_use_what_the_first_read(scenario, monkeypatch):
    grid = {"seed": [1, 2, 3], "exchange.every": [1, 2]}
    expected = sweep(scenario, grid)
    spoil_the_files_once_a_run_starts(monkeypatch)
    assert sweep(scenario, grid).table.equals(expected.table)


def test_each_plan_gets_the_warnings_of_a_file_that_was_read_before(scenario):
    with (SITE / "edges.csv").open("a") as file:
        file.write("\n3,3")
    shared = InputFiles()
    first, second = (make_plan(scenario, quiet=True, files=shared).warnings for _ in range(2))
    assert first == second and any("self loop" in warning for warning in first)


@pytest.mark.parametrize("is_mapped", [False, True])
def test_a_file_that_must_be_read_again_is_refused_if_it_has_changed(
    scenario, is_mapped, monkeypatch
):
    make_plan(scenario, files=(shared := InputFiles()))
    np.save(SITE / "u.npy", np.ones((300, 7)))
    if is_mapped:
        monkeypatch.setattr(files, "MAX_LOADED_BYTES", 1000)
    again = scenario if is_mapped else scenario.replace({"signals.detrend": "mean"})
    with pytest.raises(InputError, match=r"u\.npy has changed since it was first read"):
        make_plan(again, files=shared)


def test_the_oldest_readings_go_when_memory_is_short(monkeypatch):
    monkeypatch.setattr(files, "MAX_LOADED_BYTES", 10)
    monkeypatch.setattr(files, "available_bytes", lambda: 4000)
    shared, sizes = InputFiles(), []

    def reader(size):
        sizes.append(size)
        return np.zeros(size)

    for size in 100, 101, 100, 102, 101, 100:
        assert len(shared.read(reader, size)) == size
    assert sizes == [100, 101, 102, 100]
