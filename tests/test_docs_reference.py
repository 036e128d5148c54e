"""The reference has an entry for every key, option, public name and figure of the summary."""

import re
import runpy

import pytest
from helpers import ROOT, simulate, small

import adaptnet.experiments as public
from adaptnet.experiments import Scenario
from adaptnet.experiments.scenario.error_messages import known_keys
from adaptnet.experiments.scenario.layout import FILES


def page(name):
    return (ROOT / f"docs/reference/{name}.md").read_text()


def entries(text):
    """Return the text under each heading that is a name in backticks."""
    return dict(re.findall(r"^##+ `(.+?)`\n(.*?)(?=^#|\Z)", text, re.MULTILINE | re.DOTALL))


@pytest.fixture(scope="module")
def generator():
    return runpy.run_path(str(ROOT / "docs/generate.py"))


def test_the_generated_pages_are_up_to_date(generator):
    pages = generator["pages"]()
    assert len(pages) == 2
    assert [path.name for path in pages if path.read_text() != pages[path]] == [], "run make docs"


def test_every_key_has_its_entry():
    listed = set()
    for name, text in entries(page("scenario")).items():
        listed |= {name.strip("[]").replace("FILE", file) for file in FILES}
        listed |= {f"{name}.{key}" for key in re.findall(r"^- `(\w+)`:", text, re.MULTILINE)}
        listed |= set(re.findall(r"^\| `\[(.+?)\]`", text, re.MULTILINE))
    assert listed == set(known_keys(Scenario))


def test_a_key_without_a_text_stops_the_generator(generator):
    with pytest.raises(LookupError, match=r"the key layout\.series has no text"):
        list(generator["_entries"](generator["LayoutSection"], "layout.", ["series"]))


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("exchange.bits", "a whole number from 1 to 16. The default is `8`."),
        ("links.loss", "a number from 0 to 1. The default is `0`."),
        ("links.delay", "from 0 to 1,000."),
        ("radio.self_discharge", "at least 0 and below 1."),
        ("algorithm.window", 'from 2 to 65,536 or `"auto"`. The default is `"auto"`.'),
        ("algorithm.window", "It applies to `md-"),
        ("algorithm.name", '`"md-rls"`'),
        ("watch.nodes", "a list of 1 to 64 items."),
    ],
)
def test_an_entry_has_the_limits_and_the_default(key, words):
    assert words in " ".join(entries(page("scenario"))[key].split())


def test_every_command_and_option_has_its_entry(cli):
    commands = re.findall(r"^  (\w+)", cli("--help")[1].partition("Commands:")[2], re.MULTILINE)
    listed = entries(page("commands"))
    assert set(listed) == {f"adaptnet {name}" for name in commands} and len(commands) > 10
    for name in commands:
        spellings = re.findall(
            r"^  (--[\w-]+(?: / --[\w-]+)?)", cli(name, "--help")[1], re.MULTILINE
        )
        offered = " / ".join(spellings).split(" / ")
        cells = re.findall(r"^\| `(--.*?)` \| \S", listed[f"adaptnet {name}"], re.MULTILINE)
        rows = re.findall(r"--[\w-]+", " ".join(cells))
        assert set(rows) == set(offered) - {"--help"}


def test_every_public_name_has_its_entry():
    rendered = re.findall(r"^\.\. auto\w+:: (\w+)(?:\(\))?$", page("api"), re.MULTILINE)
    assert sorted(rendered) == sorted(public.__all__)


def test_every_figure_of_the_summary_has_its_entry():
    results = page("results")
    tables = re.findall(r"^\| Key in `summary.json`.*?\n\n", results, re.MULTILINE | re.DOTALL)
    cells = (row.split("|")[1] for table in tables for row in table.strip().splitlines())
    assert set(re.findall(r"`(\w+)`", " ".join(cells))) == {*simulate(small()).summary, "digests"}
