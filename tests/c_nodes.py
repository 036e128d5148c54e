"""What the tests of the exported C share."""

import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import CODECS, HARSH, ROOT, slow

from adaptnet.experiments import export
from adaptnet.experiments.boards import emulator
from adaptnet.experiments.boards.node import Host, Node
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.nodes.firmware.building import node_layout
from adaptnet.nodes.firmware.constants import configs_of, constants_of

ARITHMETICS = "float32", "fixed"
STRICT = "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"
SANITISED = (
    "-g",
    "-O1",
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
)
REBOOT = {
    "life": {"reboots": True, "failures": [{"node": 1, "at": 400, "until": 600}]},
    "exchange.join": True,
}
LATE = {"exchange.catch_up": True, "links.delay": 3}
MEAN_WEIGHTS = {"gateway": {"node": 2, "collects": "weights", "every": 3, "codec": "float32"}}
# Between them, these reach every part of the C. They are changes to ``helpers.small``.
DESIGNS = {
    **{codec: {"exchange.codec": codec} for codec in CODECS},
    "md-nsaf": {"algorithm.name": "md-nsaf"},
    "md-nlms": {"algorithm.name": "md-nlms", "algorithm.step_size": 0.3},
    "md-lms": {"algorithm.name": "md-lms", "algorithm.step_size": 0.002},
    "silent": {"exchange.every": 0},
    "only coupled": {"network.clusters": "each"},
    "late": LATE | {"exchange.every": 3, "exchange.coupling_every": 5, "links.jitter": 6},
    "merged": LATE | {"exchange.merge": True, "exchange.codec": "partial", "links.loss": 0.2},
    "schedule": {"exchange": {"probability": 0.6, "min_change": 0.01, "max_change": 0.1}},
    "harsh": HARSH,
    "join": REBOOT,
    "join by whole messages": REBOOT | LATE | {"exchange.codec": "modulo"},
    "join, sparse": REBOOT | {"exchange.codec": "top-k", "exchange.merge": True},
    "report": {"gateway": {"node": 1, "every": 5}},
    "mean weights": MEAN_WEIGHTS | REBOOT | {"links.delay": 1},
    "sleep": {"life": {"sleep_period": 200, "awake_samples": 120, "sleep_together": False}},
    "whole regressors": {
        "signals.independent_regressors": True,
        "signals.reference_one_in": 3,
        "algorithm": {"name": "md-nlms", "taps": 5, "step_size": 0.3},
    },
    "odd sizes": {"algorithm": {"taps": 33, "subbands": 3, "window": 6, "bank_length": 20}},
    "more bands than taps": {"algorithm": {"taps": 2, "subbands": 8}},
    "one band": {"algorithm.subbands": 1},
    "own bank": {"algorithm.bank_file": np.random.default_rng(0).normal(0, 0.3, (2, 7))},
    "tsch": {
        "access.protocol": "tsch",
        "signals.sample_rate": 10.0,
        "exchange": {"catch_up": True, "every": 3},
        "gateway": {"node": 1, "every": 20},
    },
}


def designs(*quick):
    """As parameters, of which ``make test`` runs only these."""
    return [name if name in quick else slow(name) for name in DESIGNS]


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def export_without_figures(scenario, arithmetic, folder="out"):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(emulator, "is_installed", lambda: False)
        return export(scenario, folder, arithmetic)


def run_here(*command, folder="out"):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def blueprint_in(scenario, arithmetic):
    return make_plan(scenario.replace({"algorithm.arithmetic": arithmetic}), quiet=True).blueprint


def c_node(blueprint, number, round=0):
    return Node(
        Host(blueprint), blueprint, configs_of(blueprint, np.array([number]), range(1)), round
    )


def member(node, blueprint, name):
    """A member of the node's state that holds weights, as floats."""
    values = np.frombuffer(node.state, node_layout(constants_of(blueprint)))[name][0]
    unit = 2.0**-blueprint.arithmetic.weight_bits if blueprint.arithmetic.is_fixed else 1.0
    return values.astype(float) * unit


def set_weights(node, blueprint, values):
    counts = np.rint(np.ldexp(values, blueprint.arithmetic.weight_bits))
    stored = np.int32(counts) if blueprint.arithmetic.is_fixed else np.float32(values)
    node.machine.write(node.address, stored.tobytes())


def load_benchmark():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "benchmarks")
        return runpy.run_path(str(ROOT / "benchmarks/firmware.py"))


def source(name):
    return Path(__file__).parent / "nodes/firmware" / name
