"""The examples in the docs run, and the docs list every key.

A block whose first line is ``# file: NAME`` is saved. Other ``python`` and ``sh`` blocks are run,
and ``console`` blocks, which need a cluster, data or a minute, are not. Those that start ``# new``
change the source, and ``test_additions`` runs them.
"""

import re
import runpy
import shlex
import tempfile
from pathlib import Path

import pytest
from helpers import ROOT, simulate, small

from adaptnet.experiments import Result, Scenario
from adaptnet.experiments.scenario.error_messages import known_keys

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def run_as_script(block):
    with tempfile.NamedTemporaryFile("w", suffix=".py", dir=".", delete=False) as file:
        file.write(block)
    runpy.run_path(file.name)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli):
    text = page.read_text()
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if saved := re.match(r"# file: (.+)\n", block):
            Path(saved[1]).write_text(block[saved.end() :])
        elif language == "python" and "# new " not in block:
            run_as_script(block)
        elif language == "sh":
            for line in block.splitlines():
                status, _, errors = cli(*shlex.split(line)[1:])
                assert status == 0, errors
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()
    if page.name == "extending.md":
        assert Result.load("mine").summary["steady_msd_db"] < -15


def test_the_reference_has_every_key():
    scenario, results = ((ROOT / f"docs/{name}.md").read_text() for name in ("scenario", "results"))
    for key in known_keys(Scenario):
        assert re.search(rf"[`\[{{ ]{key.rpartition('.')[2]}[`\],}}]", scenario), key
    for key in simulate(small()).summary:
        assert f"`{key}`" in results, key
