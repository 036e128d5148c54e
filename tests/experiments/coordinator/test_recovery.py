"""Checkpoints, signals and crashes must not change a result."""

import json
import os
import random
import resource
import signal
import subprocess
import threading
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pytest
from cases import CASES, CROWDED, GOSSIP
from helpers import (
    CLASS_PROTOCOLS,
    HARSH,
    PROGRAM,
    adaptnet,
    assert_identical,
    has_state,
    is_alive,
    result_so_far,
    set_flags,
    simulate,
    slow,
    small,
    stop_with_ctrl_c,
    wait_until,
)

from adaptnet.experiments import AdaptnetError, AdaptnetWarning, InputError, Result, resume, run
from adaptnet.experiments.coordinator.checkpoint import load_checkpoint, save_checkpoint
from adaptnet.experiments.coordinator.coordinator import Coordinator
from adaptnet.experiments.engines.choice import make_engine
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.engines.local import LocalEngine
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.nodes import group_arrays

LONG = HARSH | CROWDED | {"access.protocol": "csma", "checkpoint_every": 500}
LONG |= {"samples": 120_000, "trials": 3}
OUT = Path("out")
COMPILING = *CLASS_PROTOCOLS, "own protocol", "own protocol and codec", "own classes"


@pytest.fixture(scope="module")
def undisturbed():
    return simulate(small(LONG))


@pytest.mark.parametrize(
    "case", [slow(case) if case in COMPILING else case for case in CASES if case != "divergence"]
)
def test_a_checkpoint_holds_the_whole_state(case):
    plan = make_plan(small(CASES[case]), quiet=True)
    first = Coordinator(plan, LocalEngine(3))
    first.on_checkpoint = lambda saved: save_checkpoint(OUT, saved, {})
    while first.tally.round < 101:
        first.advance(101 - first.tally.round)
    first.checkpoint()
    second = Coordinator(plan, LocalEngine(1), start=load_checkpoint(OUT)[0])
    second.finish()
    assert_identical(result_so_far(second), simulate(plan.scenario))


@pytest.mark.slow
def test_killed_and_hung_actors_are_replaced():
    plan = make_plan(small(LONG | {"samples": 40_000, "checkpoint_every": 1500}))
    chance, victims = random.Random(1), []
    with closing(make_engine(EngineOptions(actors=3, deadline=4))) as engine:
        coordinator = Coordinator(plan, engine, max_restarts=4)

        def strike(how, delay):
            victims.append(psutil.Process(int(chance.choice(engine.hosts()["process"]))))
            threading.Timer(delay, victims[-1].send_signal, [how]).start()

        def until_restarted(action, cause):
            restarts = coordinator.tally.restarts
            with pytest.warns(AdaptnetWarning, match=cause):
                while coordinator.tally.restarts == restarts:
                    action()

        for _ in range(2):
            strike(signal.SIGKILL, chance.uniform(0.01, 0.3))
            until_restarted(lambda: coordinator.advance(300), "died")
        strike(signal.SIGKILL, chance.uniform(0, 0.05))
        until_restarted(coordinator.checkpoint, "died")
        strike(signal.SIGSTOP, 0.02)
        until_restarted(lambda: coordinator.advance(300), r"actor \d \(node .*\) hung for 4 s")
        wait_until(lambda: not any(map(is_alive, victims)), 20)
        coordinator.finish()
        result = result_so_far(coordinator)

        strike(signal.SIGKILL, 0)
        with pytest.raises(AdaptnetError, match="giving up after 4 restarts"):
            wait_until(coordinator.checkpoint, 20)
    assert result.summary["engine"]["restarts"] == 4
    assert_identical(result, simulate(plan.scenario))


def start(*words):
    command = [PROGRAM, *map(str, words)]
    return psutil.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def stop(driver, how):
    """Signal a driver, and check that none of its processes is left."""
    children = driver.children(recursive=True)
    (os.killpg if how == signal.SIGINT else os.kill)(driver.pid, how)  # As a terminal does.
    errors = driver.communicate(timeout=60)[1]
    wait_until(lambda: not any(map(is_alive, children)), 30)
    return errors


def saved_round():
    return load_checkpoint(OUT)[0].tally.round


@pytest.mark.slow
@pytest.mark.parametrize(
    "stops",
    [
        [(signal.SIGINT, 1)],
        [(signal.SIGTERM, 1), (signal.SIGKILL, 2)] * 2,
    ],
)
def test_a_run_survives_its_driver_being_stopped_again_and_again(undisturbed, stops):
    chance = random.Random(2)
    driver = start("run", "paper-n7", "--out", OUT, "--actors", 2, *set_flags(LONG))
    wait_until(lambda: has_state(OUT))
    time.sleep(chance.uniform(0, 0.2))
    stop(driver, signal.SIGKILL)

    for how, actors in stops:
        before, driver = saved_round(), start("resume", OUT, "--actors", actors)
        wait_until(lambda before=before: saved_round() > before)
        if how == signal.SIGKILL:
            wait_until((OUT / ".checkpoint.npz.part").exists)  # Kill it in mid-write.
        errors = stop(driver, how)
        if how != signal.SIGKILL:
            kept = Result.load(OUT)
            assert driver.returncode == 130 and "adaptnet resume out" in errors
            assert kept.summary["status"] == "interrupted"
            assert kept.curves["round"].iloc[-1] == saved_round()

    assert adaptnet("resume", OUT, "--engine", "local").returncode == 0
    assert_identical(Result.load(OUT), undisturbed)
    assert not (OUT / "checkpoint.npz").exists()


@pytest.mark.slow
def test_a_users_protocol_gives_the_same_bits_after_a_kill_and_with_another_packing():
    changes = GOSSIP | {"samples": 30_000, "trials": 2, "checkpoint_every": 500}
    expected = simulate(small(changes))
    driver = start("run", "paper-n7", "--out", OUT, "--actors", 2, *set_flags(changes))
    wait_until(lambda: has_state(OUT))
    stop(driver, signal.SIGKILL)
    assert 0 < saved_round() < 30_000
    assert adaptnet("resume", OUT, "--actors", 3).returncode == 0
    assert_identical(Result.load(OUT), expected)


@pytest.fixture
def unfinished(monkeypatch):
    """A folder with a run on a recording that Ctrl-C has stopped."""
    np.save("input.npy", np.random.default_rng(0).standard_normal((4000, 7)))
    scenario, advance = (
        small({"signals.input_file": "input.npy", "samples": 4000, "checkpoint_every": 100}),
        Coordinator.advance,
    )

    def interrupted(self):
        advance(self)
        signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Coordinator, "advance", interrupted)
        run(scenario, "local", out=OUT)
    return scenario


@pytest.mark.parametrize("earlier", ["complete", "unfinished"])
def test_a_forced_rerun_that_is_stopped_at_its_start_is_the_one_that_resumes(
    unfinished, earlier, monkeypatch
):
    if earlier == "complete":
        resume(OUT, "local")
    before, rerun = {path: path.read_bytes() for path in OUT.iterdir()}, small({"seed": 5})

    def start_with(error):
        with monkeypatch.context() as patch, pytest.raises(type(error)):
            patch.setattr(LocalEngine, "load", mock.Mock(side_effect=error))
            run(rerun, "local", out=OUT, force=True)

    start_with(AdaptnetError("it did not start"))
    assert {path: path.read_bytes() for path in OUT.iterdir()} == before
    start_with(KeyboardInterrupt())
    assert_identical(resume(OUT, "local"), simulate(rerun))
    with pytest.warns(AdaptnetWarning, match="nothing to resume"):
        assert_identical(resume(OUT, "local"), simulate(rerun))


def test_changed_inputs_are_refused(unfinished):
    np.save("input.npy", np.load("input.npy") * 2)
    with pytest.raises(InputError, match=r"signals\.input_file has changed"):
        resume(OUT, "local")


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty", "incomplete"])
def test_a_damaged_checkpoint_is_named(unfinished, damage):
    content = bytearray((OUT / "checkpoint.npz").read_bytes())
    if damage == "incomplete":
        saved, inputs = load_checkpoint(OUT)
        save_checkpoint(OUT, replace(saved, state={"weights": saved.state["weights"]}), inputs)
    else:
        content[len(content) // 3] ^= 1
        (OUT / "checkpoint.npz").write_bytes(content[: {"cut": 5000, "empty": 0}.get(damage)])
    with pytest.raises(InputError, match=r"checkpoint\.npz is damaged"):
        resume(OUT, "local")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("state.trust.steps", "state.trust.step"),
        ("node_curves.history", "node_curves.past"),
        ("payload_bytes", "payload"),
    ],
)
def test_an_array_or_a_column_that_nothing_claims_is_refused(old, new, monkeypatch):
    stop_with_ctrl_c(small({"network.combination": "adaptive"}), OUT, 50, monkeypatch)
    arrays = dict(np.load(OUT / "checkpoint.npz"))
    notes = arrays["notes"].tobytes().replace(old.encode(), new.encode())
    arrays["notes"] = np.frombuffer(notes, np.uint8)
    np.savez(OUT / "checkpoint.npz", **{name.replace(old, new): a for name, a in arrays.items()})
    with pytest.raises(InputError, match=rf"this run has no use for its \w+ {new}\b"):
        resume(OUT, "local")


def test_a_full_disk_leaves_the_last_checkpoint_usable(unfinished):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = adaptnet("resume", OUT, "--engine", "local", preexec_fn=little_room)
    assert done.returncode == 1 and "cannot write out/checkpoint.npz" in done.stderr
    assert "Traceback" not in done.stderr
    assert_identical(resume(OUT, "local"), simulate(unfinished))
    assert json.loads((OUT / "summary.json").read_text())["status"] == "complete"


def test_an_array_added_after_a_checkpoint_starts_from_its_initial_value(unfinished, monkeypatch):
    make_meter, added = group_arrays.make_meter, []

    def with_one_more_array(*arguments):
        added.append(arguments[-1].by_lane("added later", 2, initial=7))
        return make_meter(*arguments)

    expected = simulate(unfinished)
    monkeypatch.setattr(group_arrays, "make_meter", with_one_more_array)
    assert_identical(resume(OUT, "local"), expected)
    assert added[-1].size and (added[-1] == 7).all()


def test_a_column_added_after_a_checkpoint_starts_from_zero(unfinished):
    saved, inputs = load_checkpoint(OUT)
    name, columns = "psi.node_ledger", list(saved.columns["psi.node_ledger"])
    forgotten = saved.state[name][:, :, columns.index("payload_bytes")].mean(axis=1)
    older = [column for column in reversed(columns) if column != "payload_bytes"]
    state = saved.state | {name: saved.state[name][:, :, [columns.index(c) for c in older]]}
    save_checkpoint(OUT, replace(saved, state=state, columns=saved.columns | {name: older}), inputs)
    resumed, whole = resume(OUT, "local").nodes, simulate(unfinished).nodes
    assert (
        forgotten.all() and (whole["payload_bytes"] - resumed["payload_bytes"] == forgotten).all()
    )
    assert resumed["air_bytes"].equals(whole["air_bytes"])
