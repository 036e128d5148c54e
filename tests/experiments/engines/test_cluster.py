"""A real cluster of three machines. ``make cluster`` runs this alone."""

import json
import random
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    HARSH,
    PROGRAM,
    ROOT,
    adaptnet,
    assert_identical,
    has_state,
    needs_namespaces,
    simulate,
    small,
    wait_until,
)
from machines import ADDRESS, RAY, Cluster

from adaptnet.experiments import Result, sweep
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.scenario.export import to_toml
from adaptnet.nodes.group import compile_kernels

pytestmark = [
    pytest.mark.slow,
    needs_namespaces,
    pytest.mark.skipif(" " in RAY, reason="`ray start --head` fails in a path with a space"),
]


@pytest.fixture
def cluster(tmp_path_factory, request):
    compile_kernels(make_plan(small()).blueprint)  # Compile before any timeout starts.
    cluster = Cluster(
        tmp_path_factory.mktemp("head"), getattr(request, "param", None) == "new machines"
    )
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.end()


@pytest.fixture
def folder(cluster, monkeypatch):
    (path := cluster.hidden / "work").mkdir()
    monkeypatch.chdir(path)
    return path


def written(changes):
    Path("scenario.toml").write_text(to_toml(scenario := small(changes)))
    return scenario


@pytest.mark.parametrize("cluster", ["compiled before", "new machines"], indirect=True)
def test_a_cluster_with_no_shared_disk_equals_the_local_engine(cluster, folder):
    np.save("input.npy", np.random.default_rng(0).standard_normal((1500, 7)))
    shutil.copy(ROOT / "tests/plugins.py", "mine.py")
    own = {"signals.input_file": "input.npy", "algorithm.name": "mine.py:Momentum"}
    scenario = written(own | {"links.loss": 0.2, "trials": 40, "samples": 1500})
    before = [cluster.bytes_through(number) for number in (1, 2, 3)]
    words = "run", "scenario.toml", "--out", "out", "--address", ADDRESS, "--ports", "23000-23010"
    done = adaptnet(*words, prefix=cluster.machines[1].inside(folder), env=cluster.environment)
    assert done.returncode == 0, done.stderr

    result = Result.load("out")
    assert_identical(result, simulate(scenario))
    assert result.summary["engine"]["machines"] == {"10.77.0.1": 2, "10.77.0.2": 3, "10.77.0.3": 2}
    hosts, links = result.nodes.set_index("node")["host"], result.links
    links = links.assign(source=links["sender"].map(hosts), sink=links["receiver"].map(hosts))
    crossing = links.query("source != sink").groupby("source")["message_bytes"].sum() * 40
    assert len(links.query("source != sink")) <= 10  # Random placement would cut 14 of 18.
    for number, start in enumerate(before, 1):
        assert cluster.bytes_through(number) - start > crossing[f"10.77.0.{number}"] > 1e6
    if cluster.are_new:
        assert [cluster.actors_that("saved", number) for number in (2, 3)] == [1, 1]
        assert [cluster.actors_that("loaded", number) for number in (2, 3)] == [2, 1]


def test_a_job_can_be_submitted(cluster, folder):
    scenario = written({})
    job = PROGRAM, "run", folder / "scenario.toml", "--out", folder / "out", "--actors", "3"
    submit = RAY, "job", "submit", "--address", "http://127.0.0.1:8265", "--", *job
    command = [*cluster.machines[1].inside(folder), *submit]
    done = subprocess.run(
        command, env=cluster.environment, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(Result.load("out").summary["engine"]["machines"]) == 3
    assert_identical(Result.load("out"), simulate(scenario))


def test_losing_machines_changes_nothing(cluster, folder):
    scenario = written(HARSH | {"samples": 80_000, "checkpoint_every": 500})
    words = PROGRAM, "run", "scenario.toml", "--out", "out", "--actors", "3", "--deadline", "5"
    command = [*cluster.machines[1].inside(folder), *words]
    environment = cluster.environment | {"RAY_ADDRESS": ADDRESS}
    driver = subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)

    def restarts():
        assert driver.poll() is None, driver.stderr.read()
        with np.load("out/checkpoint.npz") as saved:
            return json.loads(saved["notes"].tobytes())["tally"]["restarts"]

    wait_until(lambda: has_state(Path("out")) or driver.poll())
    time.sleep(random.Random(3).uniform(0, 0.3))
    cluster.machines[3].end()
    wait_until(restarts)
    # The other machine is lost while a checkpoint is being written.
    wait_until(Path("out/.checkpoint.npz.part").exists)
    cluster.machines[2].end()
    errors = driver.communicate(timeout=200)[1]
    assert driver.returncode == 0, errors
    result = Result.load("out")
    assert "on 10.77.0.3" in errors and result.summary["engine"]["machines"] == {"10.77.0.1": 3}
    assert_identical(result, simulate(scenario))


def test_a_batch_sweep_uses_every_machine_and_survives_the_loss_of_one(cluster, folder):
    np.save("input.npy", np.random.default_rng(0).standard_normal((40_000, 7)))
    shutil.copy(ROOT / "tests/plugins.py", "mine.py")
    own = {"signals.input_file": "input.npy", "algorithm.name": "mine.py:Nlms"}
    scenario = written(own | {"links.loss": 0.2, "trials": 16, "samples": 40_000})
    grid = {"seed": range(1, 7), "exchange.every": [1, 2, 3, 4]}
    local = sweep(scenario, grid)
    flags = [f"--vary={key}={','.join(map(str, values))}" for key, values in grid.items()]
    words = PROGRAM, "sweep", "scenario.toml", *flags, "--out", "out", "--engine", "batch"
    command = [*cluster.machines[1].inside(folder), *words, "--address", ADDRESS]
    driver = subprocess.Popen(command, env=cluster.environment, stderr=subprocess.PIPE, text=True)
    cluster.machines[1].started.append(driver)

    def engines():
        paths = Path("out").glob("points/*/summary.json")
        return [json.loads(path.read_text())["engine"] for path in paths]

    def hosts():
        return {host for engine in engines() for host in engine["machines"]}

    wait_until(lambda: len(hosts()) == 3 or driver.poll() is not None, seconds=200)
    cluster.machines[3].end()
    errors = driver.communicate(timeout=300)[1]
    assert driver.returncode == 0, errors
    assert len(hosts()) == 3 and "the task runs again" in errors
    assert len(engines()) == 24 and any(engine["restarts"] for engine in engines())
    stored = sweep(scenario, grid, out="out")
    assert stored.newly_run == 0 and stored.table.equals(local.table)
    for label, result in stored.results.items():
        assert_identical(result, local.results[label])
