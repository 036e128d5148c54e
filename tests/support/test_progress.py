"""Progress where there is no terminal."""

import pytest

from adaptnet.support.progress import progress_bar


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("adaptnet.support.progress.time.monotonic", lambda: now[0])
    return now


def lines_of(total, steps, seconds_each, clock, capsys):
    with progress_bar(total, True) as bar:
        for done in range(1, steps + 1):
            clock[0] += seconds_each
            bar(done, "a note")
    return capsys.readouterr().err.splitlines()


def test_long_work_gets_a_line_for_each_quarter(clock, capsys):
    assert lines_of(1000, 1000, 9, clock, capsys) == [
        "250 of 1,000 rounds, 37.5 min: a note",
        "500 of 1,000 rounds, 75.0 min: a note",
        "750 of 1,000 rounds, 112.5 min: a note",
        "1,000 of 1,000 rounds, 2.5 h: a note",
    ]


def test_short_work_gets_one_line(clock, capsys):
    assert lines_of(1000, 1000, 0.001, clock, capsys) == ["1,000 of 1,000 rounds, 1 s: a note"]


def test_work_of_unknown_length_gets_ever_rarer_lines(clock, capsys):
    counts = [int(line.split()[0]) for line in lines_of(None, 999, 1, clock, capsys)]
    assert counts == [2**k for k in range(1, 10)]
