"""Parsing the middle of a table with pandas gives the same result as reading it row by row."""

import os
import random
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from helpers import write

from adaptnet.experiments import InputError
from adaptnet.experiments.inputs.record import Record, file_role
from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording
from adaptnet.experiments.inputs.tables import bulk, reader
from adaptnet.experiments.inputs.tables.matrices import read_matrix
from adaptnet.support.errors import held_warnings

CELLS = [
    "",
    "NA",
    "n/a",
    "nan",
    "mq",
    "-9999",
    "inf",
    "1_0",
    "true",
    "1,5",
    "1.5",
    '"2"',
    "é",
    " 7 ",
    "007",
    "9" * 17,
    "#N/A",
]
IDS = [
    ["a", "b"],
    ["1", "2"],
    ["007", "7"],
    ["1.1", "1.10"],
    ["NA", "é"],
    ["1001", "12E3"],
    ["+49", "+48"],
    ["node", "total x"],
]


@pytest.fixture
def taken(monkeypatch):
    """Record, for each table that is read, whether its middle was parsed in bulk."""
    taken = []

    def spy(*arguments):
        taken.append((found := bulk.read_bulk(*arguments)) is not None)
        return found

    monkeypatch.setattr(reader, "read_bulk", spy)
    monkeypatch.setattr(bulk, "_BLOCK_CHARACTERS", 1500)
    return taken


def random_table(pick):
    separator, nodes = pick.choice([",", ";", "\t", " ", ", "]), pick.choice(IDS)
    form, start = (
        pick.choice(["%Y-%m-%dT%H:%M", "%Y%m%d,%H%M", "%s", ""]),
        datetime(2025, 3, 14, 19),
    )
    names = ["date", "time"] if "," in form else ["time"] * bool(form)
    is_long, digits = pick.random() < 0.4, pick.choice([None, 2, 17])
    mark = pick.choice(".,") if separator == ";" else "."

    def row(step, *first, count=1):
        time = (start + timedelta(minutes=step)).strftime(form).split(",")[: len(names)]
        values = (str(round(pick.gauss(0, 9), digits)).replace(".", mark) for _ in range(count))
        return [*time, *first, *values]

    rows = [row(n // 2, nodes[n % 2]) if is_long else row(n, count=2) for n in range(400)]
    header = [*names, *(["node", "value"] if is_long else nodes)]
    for _ in range(pick.choice([0, 1, 1, 2])):
        place = pick.randrange(150, 400)
        old, changed = rows[place] or header, pick.randrange(len(header))
        rows[place] = pick.choice(
            [[*old[:changed], pick.choice(CELLS), *old[changed + 1 :]]] * 12
            + [header, header[::-1], [], [""] * len(old), old[1:], [*old, "1"], [*old, ""]]
            + [[f"#{old[0]}", *old[1:]], ["Total", *old[1:]], ["EOF"]]
        )
    quote, end = pick.choice(["", "", '"']), pick.choice(["", "", separator])
    lines = (separator.join(quote + cell + quote for cell in row) + end for row in [header, *rows])
    return write("r.csv", *["Plot seven"] * pick.randrange(2), *lines), nodes


def outcome(path, nodes):
    with held_warnings():
        try:
            recording = read_recording(path, nodes, RecordingOptions())
        except InputError as error:
            return str(error).partition(":")[0]
    return recording.values.tobytes(), recording.start, recording.sample_rate


@pytest.mark.parametrize("first", range(0, int(os.environ.get("RANDOM_TABLES", 150)), 50))
def test_both_ways_give_the_same(first, taken, monkeypatch):
    for seed in range(first, first + 50):
        path, nodes = random_table(random.Random(seed))
        outcomes = []
        for least in 0, 10**9:
            monkeypatch.setattr(bulk, "_LEAST_CHARACTERS", least)
            outcomes.append(outcome(path, nodes))
        assert outcomes[0] == outcomes[1], seed
    assert sum(taken) > 20


def test_times_under_a_pattern_keep_their_spelling(taken, monkeypatch):
    monkeypatch.setattr(bulk, "_LEAST_CHARACTERS", 0)
    times = pd.date_range("2025", periods=400, freq="10min").strftime("%Y%m%d.%H%M")
    path = write("r.csv", "time,a", *(f"{time},1.5" for time in times))
    recording = read_recording(path, ["a"], RecordingOptions(time_format="%Y%m%d.%H%M"))
    assert (recording.sample_rate, len(recording.values), taken) == (1 / 600, 400, [True])


def test_a_large_table_keeps_every_bit(tmp_path, taken, monkeypatch):
    monkeypatch.setattr(bulk, "_BLOCK_CHARACTERS", 1 << 17)
    values = np.random.default_rng(0).standard_normal((9000, 2)) * [1e-9, 1e9]
    frame = pd.DataFrame(values, pd.date_range("2025", periods=9000, freq="s"), ["a", "b"])
    frame.to_csv(path := tmp_path / "r.csv")
    np.savetxt(matrix := tmp_path / "m.txt", values)
    assert np.array_equal(read_recording(path, ["a", "b"], RecordingOptions()).values, values)
    assert np.array_equal(read_matrix(matrix), values) and taken == [True, True]


@pytest.mark.parametrize(("mark", "said"), [(",", "a comma"), (".", "a point")])
def test_the_decimal_mark_of_a_large_table_is_recorded(tmp_path, mark, said):
    path, record = tmp_path / "large.csv", Record()
    path.write_text("a;b\n" + "".join(f"{row}{mark}5;2{mark}25\n" for row in range(200_000)))
    with file_role("series", record):
        table = reader.read_table(path, ["a", "b"], as_numbers=True)
    assert [column[1] for column in table.data] == [1.5, 2.25]
    assert [d.choice for d in record.decisions if d.subject == "decimal mark"][-1] == said
