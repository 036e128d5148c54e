"""What holds the code's shape: imports, the public surface, and the compiled kernels."""

import ast
import doctest
import importlib
import platform
import re
import subprocess
import sys
import tomllib

import numba
import numpy as np
import pytest
from helpers import ROOT, simulate, small

import adaptnet.experiments
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.nodes import regressors, round
from adaptnet.nodes.group import NodeGroup

LAYERS = ["network", "messaging", "nodes", "experiments"]
SOURCES = [path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]


def test_imports_run_one_way():
    crossings = 0
    for path in SOURCES:
        for node in ast.walk(ast.parse((ROOT / path).read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(path.parts):
                crossings += 1
                assert LAYERS.index(node.module.split(".")[0]) < LAYERS.index(path.parts[0]), path
            elif isinstance(node, ast.Import | ast.ImportFrom):
                assert not re.match("(from|import) adaptnet", ast.unparse(node)), path
    assert crossings > 50


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join(["adaptnet", *path.parent.parts]) for path in SOURCES}


def test_the_examples_in_docstrings_run():
    names = (".".join(["adaptnet", *path.with_suffix("").parts]) for path in SOURCES)
    modules = [importlib.import_module(name.removesuffix(".__init__")) for name in names]
    failed, tried = np.sum([doctest.testmod(module)[:2] for module in modules], axis=0)
    assert failed == 0 and tried > 10


def test_the_public_surface():
    promised = "AdaptnetError AdaptnetWarning InputError Result Scenario Simulation"
    promised += " StreamingNode resume run"
    assert set(promised.split()) <= set(adaptnet.experiments.__all__)
    assert all(getattr(adaptnet.experiments, name).__doc__ for name in adaptnet.experiments.__all__)


def modules_after(code):
    done = subprocess.run(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"],
        capture_output=True,
        text=True,
        check=True,
    )
    return set(done.stdout.split())


def test_actors_and_help_import_little():
    in_actor = modules_after("import adaptnet.nodes.actor, adaptnet.nodes.group")
    assert "numba" in in_actor and not in_actor & {
        "scipy.linalg",
        "networkx",
        "pandas",
        "matplotlib",
    }
    assert not modules_after("import adaptnet.experiments.cli") & {"numpy", "pydantic", "ray"}


def test_one_compiled_round_serves_every_scenario():
    simulate(small({"algorithm.name": "md-apa", "links.loss": 1, "life.failures": []}))
    simulate(small({"signals.input_file": np.ones((1200, 7), np.int16), "radio.model": "lora"}))
    assert len(round.play.signatures) == 1


@pytest.mark.skipif(platform.machine() not in ("x86_64", "aarch64", "arm64"), reason="other ISA")
def test_the_filters_use_vector_instructions():
    nodes = NodeGroup(make_plan(small()).blueprint, np.zeros(7, int), 0, range(1)).nodes
    compiled = numba.njit(lambda *arguments: regressors.regress(*arguments))
    compiled(nodes.rows, nodes.samples, nodes.estimates.tiled, 0, 0)
    (code,) = compiled.inspect_asm().values()
    assert len(re.findall(r"vfmadd\d+pd|fmla", code)) > 8
