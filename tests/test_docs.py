"""The manual's examples run, its links lead somewhere, and its site works offline.

A block whose first line is ``# file: NAME`` is saved. Other ``python`` and ``sh`` blocks are run.
``console`` blocks are not, because they need a cluster, data or minutes. Blocks that start with
``# new`` change the source, and ``test_additions`` runs them.
"""

import re
import runpy
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from helpers import LAYERS, ROOT, blocks_to_run
from markdown_it import MarkdownIt
from myst_parser.mdit_to_docutils.base import default_slugify

from adaptnet.experiments import Result

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted([*DOCS.glob("guides/*.md"), *DOCS.glob("reference/*.md")])]


def run_as_script(block):
    with tempfile.NamedTemporaryFile("w", suffix=".py", dir=".", delete=False) as file:
        file.write(block)
    runpy.run_path(file.name)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}-{page.name}")
def test_examples_run(page, cli):
    for language, block in blocks_to_run(page):
        if language == "python" and "# new " not in block:
            run_as_script(block)
        elif language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                status, _, errors = cli(*shlex.split(line)[1:])
                assert status == 0, errors
    if page.name == "extending.md":
        assert Result.load("mine").summary["steady_msd_db"] < -15


def anchors(page):
    tokens = MarkdownIt().parse(page.read_text())
    headings = (tokens[k + 1] for k, token in enumerate(tokens) if token.type == "heading_open")
    return {default_slugify("".join(part.content for part in one.children)) for one in headings}


def test_links_from_outside_the_site_lead_somewhere():
    """Sphinx checks the manual's own links, but not the README's or those in messages and code."""
    links = re.findall(r"\]\(([^)]+)\)", (ROOT / "README.md").read_text())
    for folder in *LAYERS, "benchmarks", "examples":
        for path in (ROOT / folder).rglob("*"):
            if path.suffix in (".py", ".toml", ".c", ".h", ".ipynb"):
                links += re.findall(r"docs/[\w/-]+\.(?:md|png)(?:#[\w-]+)?", path.read_text())
    assert len(links) > 20
    for target, _, anchor in (link.partition("#") for link in set(links)):
        assert (ROOT / target).exists()
        assert not anchor or anchor in anchors(ROOT / target), target


def build(source):
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "--keep-going", "-c", DOCS]
    return subprocess.run([*command, source, "site"], capture_output=True, text=True)


@pytest.mark.slow
def test_a_broken_link_fails_the_build():
    Path("pages").mkdir()
    links = "[a](#there) [b](#nowhere) [c](gone.md) [d](index.md#lost) ![e](gone.png)"
    Path("pages/index.md").write_text(f"# Title\n\n{links}\n\n## There\n")
    done = build("pages")
    assert done.returncode != 0 and "there'" not in done.stderr
    assert all(name in done.stderr for name in ("nowhere", "gone.md", "lost", "gone.png"))


@pytest.mark.slow
def test_the_site_can_be_searched_and_loads_nothing_from_the_web():
    done = build(DOCS)
    assert done.returncode == 0, done.stderr
    index = Path("site/searchindex.js").read_text()
    assert all(word in index for word in ("slotframe", "StreamingNode", "adaptnet tune"))
    files = [*Path("site").rglob("*.html"), *Path("site").rglob("*.css")]
    loads = re.compile(
        r"""(<(link|script|img)\b[^>]*(src|href)=|url\(|@import )["']?(https?:)?//"""
    )
    assert len(files) > len(PAGES) and not [one for one in files if loads.search(one.read_text())]
