"""Ids and labels are kept as written, and are never obeyed by a terminal or a spreadsheet."""

import csv
import json
import re
from pathlib import Path

import pytest
from helpers import assert_identical

from adaptnet.experiments import InputError, Result, Scenario, run

NASTY = ["a\r=1+1", "\r@b", "c\n-d", "\x1b[2J\x07", "e\x9b31m\u202e"]
CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]")


@pytest.fixture
def nasty():
    text = f"samples = 40\n[network]\nnodes = {json.dumps(NASTY)}\nclusters = {json.dumps(NASTY)}"
    Path("nasty.toml").write_text(text)
    return "nasty.toml"


def test_no_label_splits_a_row_or_starts_a_formula(nasty):
    result = run(nasty, "local", out="out")
    with Path("out/nodes.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert [len(row) for row in rows] == [len(header)] * len(NASTY)
    assert {row[1].removeprefix("'") for row in rows} == set(NASTY)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row[:2])
    assert_identical(Result.load("out"), result)


def test_no_control_character_reaches_the_terminal(nasty, cli):
    with pytest.warns() as caught:
        said = [
            cli("check", nasty),
            cli("run", nasty, "--engine", "local", "--out", "\x1b[2J"),
            cli("sweep", nasty, "--vary", 'signals.variable="\\u001b[2J"'),
            cli("check", nasty, "--set", "algorithm.\x1b[2J=1"),
            cli("check", "\x1b[2J.toml"),
        ]
    assert [status for status, _, _ in said] == [0, 0, 0, 2, 2]
    for text in [output + errors for _, output, errors in said] + [str(caught[0].message)]:
        assert r"\x1b[2" in text.replace("[2j", "[2J") and not CONTROL.search(text)
    with pytest.raises(InputError, match=r"\\x07"):
        Scenario.load("\x07")


def test_vary_and_set_keep_the_case_and_the_dots_of_ids(cli):
    text = '[network]\nedges = [["Roof", "Mote.B"]]\n[algorithm]\n'
    Path("two.toml").write_text(text + 'step_size = {Roof = 0.1, "Mote.B" = 0.1}')
    words = "--vary", "Algorithm.Step_Size.Roof=0.2", "--set", "algorithm.step_size.Mote.B=0.3"
    assert cli("sweep", "two.toml", *words, "--set", "samples=40", "--out", "out")[0] == 0
    (point,) = Path("out/points").iterdir()
    assert Result.load(point).scenario.algorithm.step_size == {"Roof": 0.2, "Mote.B": 0.3}
    assert Path("out/sweep.csv").read_text().startswith("algorithm.step_size.Roof,")
