"""The kernel that is tailored to one shape, against the general one."""

import numba
import numpy as np
import pytest
from helpers import CODECS, HARSH, assert_identical, is_alive, simulate, small, wait_until
from psutil import Process
from test_engines import CASES

from adaptnet.experiments import Simulation
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.nodes import tailor
from adaptnet.nodes.group import NodeGroup


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
        patch.setattr(tailor, "_tailors", {})
        numba.config.reload_config()
        yield
    numba.config.reload_config()


def tailor_of(scenario):
    plan = make_plan(scenario, quiet=True)
    group = NodeGroup(plan.blueprint, np.zeros(plan.network.size, int), 0, range(1))
    return tailor.tailor_for(group.nodes)


def compilers():
    children = filter(is_alive, Process().children())
    return [child for child in children if tailor.__name__ in child.cmdline()]


def test_a_run_changes_kernels_midway_and_later_runs_find_the_new_one(monkeypatch):
    scenarios = [small(HARSH | {"exchange.codec": codec}) for codec in CODECS]
    general = [simulate(scenario) for scenario in scenarios]
    assert not compilers()

    monkeypatch.setattr(tailor, "_WORTHWHILE_SECONDS", 0)
    with Simulation(scenarios[0], "local") as run:
        run.step(100)
        assert tailor_of(scenarios[0])._process.wait(240) == 0
        run.step(200)
        assert tailor_of(scenarios[0]).is_ready
        assert_identical(run.result(), general[0])

    tailor._tailors.clear()  # as in a new process
    monkeypatch.setattr("adaptnet.nodes.group.play", None)
    for scenario, expected in zip(scenarios, general, strict=True):
        assert_identical(simulate(scenario), expected)
    assert not compilers() and not tailor_of(small(HARSH | {"algorithm.taps": 9})).is_ready


def test_only_long_work_is_worth_compiling_for():
    ours = tailor_of(small())
    ours.note(0.01, spans_left=1e6)
    ours.note(0.5, spans_left=100)
    assert not compilers()
    ours.note(0.5, spans_left=130)
    wait_until(compilers)
    ours._process.stdin.close()  # as when this process is killed
    assert ours._process.wait(90) == 1
    ours.note(0.5, spans_left=130)
    assert not ours.is_ready and not compilers()


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        *(CASES[name] for name in ("md-lms", "md-apm", "md-apmcc", "recording", "own classes")),
        {"algorithm.taps": 21, "algorithm.subbands": 3, "exchange.codec": "modulo"},
    ],
)
def test_other_shapes_give_the_same_bits(changes):
    general = simulate(small(changes))
    tailor_of(small(changes)).compile()
    assert_identical(simulate(small(changes)), general)
