"""What several test modules share."""

import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.signal import lfilter

from adaptnet.experiments import Scenario, Simulation, run
from adaptnet.experiments.coordinator.coordinator import Coordinator
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.results.result import result_of
from adaptnet.experiments.results.tabulate import NEEDED
from adaptnet.messaging.codecs import registry as codecs
from adaptnet.nodes.algorithms import registry as algorithms
from adaptnet.nodes.protocols.registry import PROTOCOLS

ROOT = Path(__file__).parents[1]
LAYERS = ["support", "network", "messaging", "nodes", "experiments"]
PROGRAM = str(Path(sys.executable).with_name("adaptnet"))
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.exists(), reason="the real data sets are not here")

EDGES = [[0, 1], [0, 2], [1, 2], [3, 4], [5, 6], [1, 3], [2, 5], [4, 6], [2, 3]]
_GIVE_GRAPHS = "network.file", "network.nearest", "network.nodes", "links.file"
CLUSTERS = [0, 0, 0, 1, 1, 2, 2]
# Whatever joins a registry joins the suites that go through these.
ALGORITHMS, CODECS = list(algorithms.ALGORITHMS), list(codecs.CODECS)
CLASS_PROTOCOLS = [name for name, entry in PROTOCOLS.items() if entry.kind]
HARSH = {
    "exchange.codec": "differential",
    "exchange.bits": 3,
    "exchange.refresh": 5,
    "exchange.mode": "unicast",
    "links.loss": 0.3,
    "links.burst_length": 3,
    "links.jitter": 2,
}


def slow(*values):
    """A case that ``make test`` leaves to ``make test-slow``."""
    return pytest.param(*values, marks=pytest.mark.slow)


def small(changes=None):
    """The seven-node network, briefly."""
    return Scenario.load("paper-n7").replace({"samples": 1200, "trials": 3} | (changes or {}))


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n")
    return Path(name)


def planned(changes, **options):
    """The plan of a short run of MD-NLMS, by default on the nodes a and b."""
    network = {} if any(key in changes for key in _GIVE_GRAPHS) else {"edges": [["a", "b"]]}
    scenario = Scenario(network=network, algorithm={"name": "md-nlms", "taps": 1}, trials=1)
    return make_plan(scenario.replace(changes), quiet=True, **options)


def series_of(plan):
    return np.vstack([plan.recordings.input[:1], plan.recordings.desired])


def simulate(scenario):
    """A local run with no theory and no baselines."""
    with Simulation(scenario, "local") as simulation:
        simulation.step(10**12)
        return simulation.result()


def result_so_far(coordinator):
    return result_of(coordinator.snapshot(NEEDED))


def assert_identical(one, other):
    """The same weights, tables and summary, to the bit, but for where and how long they ran.

    One may have the theory and the baselines that ``run`` adds, and the other not.
    """

    def compared(result, with_extras):
        summary = {k: v for k, v in result.summary.items() if k not in ("engine", "seconds")}
        curves = result.curves
        if not with_extras:
            own = {k: v for k, v in summary["baselines"].items() if k == "last_value"}
            summary, curves = summary | {"baselines": own}, curves.drop(columns=extras(result))
        nodes = result.nodes.drop(columns=["actor", "host", "process"], errors="ignore")
        optional = (
            "node_curves",
            "node_history",
            "weight_curves",
            "link_weights",
            "learned_clusters",
        )
        tables = (pd.DataFrame(getattr(result, name)) for name in optional)
        return summary, curves, nodes, result.links, *tables

    def extras(result):
        return list(result.curves.filter(regex="^(theory|no_cooperation|always_on)_"))

    assert np.array_equal(one.weights, other.weights)
    assert np.array_equal(one.true_weights, other.true_weights)
    with_extras = bool(extras(one) and extras(other))
    (summary, *tables), (other_summary, *other_tables) = (
        compared(r, with_extras) for r in (one, other)
    )
    assert summary == other_summary
    for left, right in zip(tables, other_tables, strict=True):
        pd.testing.assert_frame_equal(left, right, check_exact=True, check_dtype=False)


def stop_with_ctrl_c(scenario, folder, at_round, monkeypatch):
    """Leave a folder with a checkpoint of this round, but with no plot or report."""
    advance = Coordinator.advance

    def advance_and_interrupt(self):
        while self.tally.round < at_round:
            advance(self, at_round - self.tally.round)
        signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Coordinator, "advance", advance_and_interrupt)
        patch.setattr(
            "adaptnet.experiments.execution.one_run.write_plot_and_report", lambda *_, **__: None
        )
        run(scenario, "local", out=folder)


def set_flags(changes):
    return [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]


def adaptnet(*words, prefix=(), **options):
    command = [*prefix, PROGRAM, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)
    return found


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def has_state(folder):
    """Whether a run has written a checkpoint beyond its first, empty one."""
    path = folder / "checkpoint.npz"
    return path.exists() and path.stat().st_size > 10_000


def can_unshare():
    try:
        command = [
            "unshare",
            "--net",
            "--mount",
            "--pid",
            "--fork",
            "ip",
            "link",
            "set",
            "lo",
            "up",
        ]
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


needs_namespaces = pytest.mark.skipif(not can_unshare(), reason="needs root, unshare and iproute2")
ALONE = ("unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh")


def signals(taps, samples=303, nodes=7):
    """Recorded u and d with impulses, and their target."""
    generator = np.random.default_rng(5)
    u = lfilter([1], [1, -0.6], generator.standard_normal((samples, nodes)), axis=0)
    target = generator.random((nodes, taps))
    d = np.column_stack([lfilter(w, [1], x) for w, x in zip(target, u.T, strict=True)])
    d += generator.standard_normal(d.shape) * np.where(generator.random(d.shape) < 0.02, 30, 0.1)
    return u, d, target


def on_the_air(graph, access, changes=None, rounds=1000, round_seconds=0.2, length=68):
    """One cluster, whose nodes each send one message of ``length`` bytes in every round."""
    scenario = Scenario(
        samples=rounds,
        trials=1,
        network={"file": graph},
        signals={"sample_rate": 1 / round_seconds},
        algorithm={"name": "md-nlms", "taps": (length - 4) // 2},
        exchange={"codec": "float16"},
        access=access,
    )
    return scenario.replace(changes or {})


def blocks_to_run(page):
    """Yield a page's code blocks with their languages. A block that is a file is saved instead."""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.DOTALL):
        if saved := re.match(r"# file: (.+)\n", block):
            Path(saved[1]).write_text(block[saved.end() :])
        else:
            yield language, block
