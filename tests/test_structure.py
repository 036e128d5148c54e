"""What holds the code's shape: its imports and its public surface."""

import ast
import doctest
import importlib
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import LAYERS, ROOT

import adaptnet.experiments

SOURCES = [path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]


def import_graph(sources):
    """Who imports whom, given each file's text. Lazy imports and those for types count too."""
    modules = {path.with_suffix("").parts: text for path, text in sources.items()}
    graph = nx.DiGraph()
    for module, text in modules.items():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
                for name in node.names:
                    choices = (*base, name.name), base, (*base, "__init__")
                    graph.add_edge(module, next((c for c in choices if c in modules), base))
            elif isinstance(node, ast.Import | ast.ImportFrom):
                assert not re.match("(from|import) adaptnet", ast.unparse(node)), module
    return graph


def cycles(graph):
    """Files, or whole folders, that import each other, as sets of paths."""
    siblings = nx.DiGraph()
    for one, other in graph.edges:
        depth = 1 + [a == b for a, b in zip(one, other, strict=False)].index(False)
        siblings.add_edge("/".join(one[:depth]), "/".join(other[:depth]))
    return [group for group in nx.strongly_connected_components(siblings) if len(group) > 1]


@pytest.fixture(scope="module")
def sources():
    return {path: (ROOT / path).read_text() for path in SOURCES}


def test_each_layer_imports_only_those_before_it(sources):
    steps = [LAYERS.index(a[0]) - LAYERS.index(b[0]) for a, b in import_graph(sources).edges]
    assert min(steps) == 0 and np.count_nonzero(steps) > 50


def test_no_files_or_folders_import_each_other(sources):
    assert cycles(import_graph(sources)) == []


@pytest.mark.parametrize(
    ("path", "added", "partner"),
    [
        ("engines/interface.py", "def f():\n from .local import LocalEngine", "engines/local"),
        ("engines/interface.py", "def f():\n from . import actors", "engines/actors"),
        ("report/front.py", "if TYPE_CHECKING:\n from ..results.curves import Curves", "results"),
    ],
)
def test_a_cycle_would_be_found(sources, path, added, partner):
    path = Path("experiments", path)
    (found,) = cycles(import_graph(sources | {path: sources[path] + added}))
    assert f"experiments/{partner}" in found


def test_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    assert folders - {path.parent for path in SOURCES} == {Path()}


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join(["adaptnet", *path.parent.parts]) for path in SOURCES}


def test_the_examples_in_docstrings_run():
    names = (".".join(["adaptnet", *path.with_suffix("").parts]) for path in SOURCES)
    modules = [importlib.import_module(name.removesuffix(".__init__")) for name in names]
    failed, tried = np.sum([doctest.testmod(module)[:2] for module in modules], axis=0)
    assert failed == 0 and tried > 10


def test_structures_of_many_fields_are_built_with_keywords(sources):
    calls = (
        (str(path), ast.unparse(node.func), len(node.args))
        for path, text in sources.items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call) and re.search(r"(^|\.)_?[A-Z]\w*$", ast.unparse(node.func))
    )
    assert [call for call in calls if call[2] > 5] == []


def test_the_public_surface():
    """Each name here is a promise to users, so a new one must be added on purpose."""
    names = "AdaptnetError AdaptnetWarning InputError Result Scenario Simulation"
    names += " StreamingNode resume run Comparison compare export predict sweep tune"
    packages = (".".join(path.parent.parts) for path in SOURCES if path.name == "__init__.py")
    listed = {name: importlib.import_module(f"adaptnet.{name}").__all__ for name in packages}
    public = {package: sorted(own) for package, own in listed.items() if own}
    assert public == {"experiments": sorted(names.split()), "experiments.cli": ["main"]}
    assert all(getattr(adaptnet.experiments, name).__doc__ for name in names.split())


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
