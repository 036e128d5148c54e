"""The developers' page's algorithm, protocol and codec, added to a copy of the source."""

import os
import re
import shutil
import subprocess
import sys
import textwrap

import pytest
from helpers import LAYERS, ROOT

_TRIAL = """
import numpy as np, pytest
from helpers import assert_identical, result_so_far, signals, simulate, small
from reference import regressor

from adaptnet.experiments import InputError, Scenario
from adaptnet.experiments.engines.local import LocalEngine
from adaptnet.experiments.coordinator.coordinator import Coordinator
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.theory.coverage import why_not_modelled

u, d, _ = signals(5, nodes=1)
w, delta = np.zeros((2, 5))
for t in range(len(u)):
    x = regressor(u[:, 0], t, 5)
    delta = (d[t, 0] - x @ w) * x + 0.7 * delta
    w = w + 0.01 * delta
algorithm = {"name": "md-momentum", "momentum": 0.7, "taps": 5, "step_size": 0.01}
recorded = {"input_file": u, "desired_file": d}
alone = simulate(Scenario(network={"nodes": 1}, signals=recorded, algorithm=algorithm))
np.testing.assert_allclose(alone.weights[0, 0], w, rtol=0, atol=1e-12)

exchange = {"codec": "fixed", "resolution": 1e-4}
both = small({"algorithm": algorithm, "exchange": exchange, "signals.ar": []})
whole, plan = simulate(both), make_plan(both)
assert whole.summary["payload_bytes"] == 10 * whole.summary["transmissions"] > 0
assert 0 < abs(whole.weights - simulate(both.replace({"exchange": None})).weights).max() < 0.01
assert "not md-momentum" in why_not_modelled(plan)
assert plan.memory > make_plan(both.replace({"algorithm.name": "md-lms"})).memory
with pytest.raises(InputError, match="algorithm.momentum has 1: should be less than 1"):
    both.replace({"algorithm.momentum": 1})

lazy = both.replace({"algorithm.strategy": "lazy", "exchange": None})
eager = simulate(lazy.replace({"algorithm.share": 1})).weights
np.testing.assert_allclose(eager, simulate(both.replace({"exchange": None})).weights, atol=1e-9)
assert abs(simulate(lazy).weights - eager).max() > 1e-3

first, kept = Coordinator(plan, LocalEngine(1)), []
first.on_checkpoint = kept.append
first.advance(7)
first.checkpoint()
second = Coordinator(plan, LocalEngine(2), start=kept[0])
second.finish()
assert_identical(result_so_far(second), whole)
"""


@pytest.mark.slow
def test_an_algorithm_a_protocol_and_a_codec_each_take_one_file_and_one_line(tmp_path):
    copy = tmp_path / "copy" / "adaptnet"
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, copy / layer, ignore=shutil.ignore_patterns("__pycache__"))
    page = (ROOT / "docs/guides/developing.md").read_text()
    steps = re.findall(r"```python\n *# new (file|line): (\S+)\n(.*?) *```", page, re.DOTALL)
    assert [kind for kind, _, _ in steps] == ["file", "line"] * 3
    for kind, name, block in steps:
        text = textwrap.dedent(block)
        if kind == "line":
            assert text.count("\n") == 1
            imports, rest = (copy / name).read_text().rsplit("\n\n", 1)
            text = f"{imports}\n{text}\n{rest}"
        (copy / name).write_text(text)

    path = os.pathsep.join([str(copy.parent), str(ROOT / "tests")])
    done = subprocess.run(
        [sys.executable, "-c", _TRIAL],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
