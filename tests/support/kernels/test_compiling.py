"""The compiled kernels."""

import os
import platform
import re
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest
from helpers import HARSH, LAYERS, ROOT, adaptnet, assert_identical, simulate, small

from adaptnet.experiments import Result
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.nodes import round
from adaptnet.nodes.algorithms import rows
from adaptnet.nodes.group import NodeGroup


def test_one_compiled_round_serves_every_scenario():
    simulate(small({"algorithm.name": "md-apa", "links.loss": 1, "life.failures": []}))
    simulate(small({"signals.input_file": np.ones((1200, 7), np.int16), "radio.model": "lora"}))
    assert len(round.run_rounds.signatures) == 1


@pytest.mark.skipif(platform.machine() not in ("x86_64", "aarch64", "arm64"), reason="other ISA")
def test_the_filters_use_vector_instructions():
    arrays = NodeGroup(make_plan(small()).blueprint, np.zeros(7, int), 0, range(1)).arrays
    compiled = numba.njit(lambda *arguments: rows.form_rows(*arguments))
    compiled(arrays.filters, arrays.samples, 0, 0)
    (code,) = compiled.inspect_asm().values()
    assert len(re.findall(r"vfmadd\d+pd|fmla", code)) > 8


_ON_AN_UNTESTED_NUMBA = """
import sys, numba, pytest

numba.__version__ = "9.9.9"
from adaptnet.support.kernels import shortcuts

assert not shortcuts.ARE_TAKEN
for name, value in list(vars(shortcuts).items()):
    if callable(value):
        delattr(shortcuts, name)

from helpers import HARSH, simulate, small

simulate(small(HARSH)).save("public")
sys.exit(pytest.main(["-q", "-p", "no:cacheprovider", *sys.argv[1:]]))
"""


@pytest.mark.slow
def test_numbas_public_path_meets_the_equations_and_gives_the_same_bits(tmp_path):
    equations = ROOT / "tests/nodes/algorithms/test_algorithms.py"
    done = subprocess.run(
        [sys.executable, "-c", _ON_AN_UNTESTED_NUMBA, equations, "-k", "plain_loop"],
        env=os.environ
        | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert_identical(Result.load("public"), simulate(small(HARSH)))


_COMPILES = """
import os
from adaptnet.experiments import run
from adaptnet.support.kernels import compiling

assert compiling.__file__.startswith(os.getcwd())
with compiling.noting_compilation(print):
    run("paper-n7", "local")
"""


@pytest.mark.slow
def test_editing_a_reader_recompiles_no_kernel_and_editing_the_round_does(tmp_path):
    def compiles_after_editing(*paths):
        for path in paths:
            path.write_text(path.read_text() + "# edited\n")
        done = subprocess.run([sys.executable, "-c", _COMPILES], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return "Compiling" in done.stdout

    copy = tmp_path / "adaptnet"
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, copy / layer)
    assert compiles_after_editing(copy / "messaging/exchange.py")
    readers = list(copy.glob("experiments/inputs/**/*.py"))
    assert readers and not compiles_after_editing(*readers)


@pytest.mark.slow
def test_a_switched_off_compiler_is_named_and_results_still_open():
    simulate(small()).save("earlier")
    off = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    for engine in "local", "ray":
        done = adaptnet("run", "paper-n7", "--engine", engine, env=off)
        assert done.returncode == 2 and done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")
    assert adaptnet("report", "earlier", env=off).returncode == 0
