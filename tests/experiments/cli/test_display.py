"""Text and tables in a narrow terminal."""

import re
import sys

import pandas as pd
import pytest

from adaptnet.experiments.cli.display import show_pairs, show_table


@pytest.mark.parametrize("width", [40, 57, 80, 200])
def test_a_wide_table_is_printed_in_parts_with_every_number_whole(capsys, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    numbers = {f"bytes on air {k}": [2_040_000.0 + k] for k in range(10)}
    show_table(pd.DataFrame({"setting": ["no cooperation"]} | numbers))
    lines = re.sub(r"\x1b\[\d*m", "", capsys.readouterr().out).splitlines()
    rows = [line.split() for line in lines if "no cooperation" in line]
    assert [cell for row in rows for cell in row[2:]] == [f"2,040,00{k}" for k in range(10)]
    assert max(map(len, lines)) <= width and (len(rows) == 1) == (width == 200)


def test_prose_is_wrapped_only_in_a_terminal_and_a_command_never_is(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    pairs = {"Answer": "word " * 11 + "end", "Apply": "adaptnet run " + "a b" * 20}
    show_pairs(pairs, is_prose=["Answer"])
    assert len(capsys.readouterr().out.splitlines()) == 2
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    show_pairs(pairs, is_prose=["Answer"])
    assert capsys.readouterr().out.splitlines() == [
        "Answer  word word word word word word",
        "        word word word word word end",
        f"Apply   {pairs['Apply']}",
    ]
