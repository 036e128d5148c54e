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

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]


def run_as_script(block):
    with tempfile.NamedTemporaryFile("w", suffix=".py", dir=".", delete=False) as file:
        file.write(block)
    runpy.run_path(file.name)


@pytest.mark.slow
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


def listed_keys(page):
    """The keys in the first column of each section's table. A list's own keys are in braces."""
    keys, section = set(), None
    for line in page.splitlines():
        if line.startswith("## "):
            named = re.fullmatch(r"## `\[(\w+)\]`", line)
            section = f"{named[1]}." if named else "" if line == "## Top level" else None
            keys |= {named[1]} if named else set()
        elif line.startswith("| `") and section is not None:
            names = re.findall(r"`(\w+)`", line.split("|")[1])
            keys |= {section + name for name in names}
            for inner in re.findall(r"A list of `\{(.*?)\}`", line):
                keys |= {f"{section}{names[0]}.{name}" for name in inner.split(", ")}
    files = re.findall(r"`(\w+)`", re.search(r"`FILE` is (.*?)\.", page, re.DOTALL)[1])
    own = {key for key in keys if key.startswith("layout.")}
    by_file = {key.replace(".", f".{file}.") for key in own for file in files}
    return keys - own | by_file | {f"layout.{file}" for file in files}


def test_the_reference_has_every_key():
    pages = ROOT / "docs/reference"
    scenario, results = ((pages / f"{name}.md").read_text() for name in ("scenario", "results"))
    assert listed_keys(scenario) == set(known_keys(Scenario))
    table = results[results.index("| Key in `summary.json`") :].partition("\n\n")[0]
    listed = re.findall(r"`(\w+)`", " ".join(row.split("|")[1] for row in table.splitlines()))
    assert set(listed) == {*simulate(small()).summary, "digests"}
