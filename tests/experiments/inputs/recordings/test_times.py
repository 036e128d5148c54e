"""Times, however they are written."""

import random
from datetime import UTC, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording
from adaptnet.experiments.inputs.tables.times.written import split_dates
from adaptnet.support.errors import AdaptnetWarning, InputError


def at(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


@pytest.fixture
def read(tmp_path):
    """Return the start and the step of the readings 0.5, 1.5, …, which must keep their order."""

    def read(header, *times, **options):
        rows = [f"{cells};{number}.5" for number, cells in enumerate(times)]
        (tmp_path / "r.csv").write_text("\n".join([f"{header};a", *rows]))
        recording = read_recording(tmp_path / "r.csv", ["a"], RecordingOptions(**options))
        assert recording.values[:, 0].tolist() == [n + 0.5 for n in range(len(times))]
        return recording.start, pytest.approx(1 / recording.sample_rate)

    return read


def test_dates_agree_with_pandas():
    pick = random.Random(0)
    dates = [datetime(1900, 1, 1) + timedelta(seconds=pick.uniform(0, 6e9)) for _ in range(2000)]
    zones = ["", "Z", "+05:30", "-0800"]
    texts = [date.isoformat(pick.choice("T ")) + pick.choice(zones) for date in dates]
    texts += ["2023-02-29", "2024-02-29", "2024-13-01", "2024-01-01 25:00", "2024-01-01 10:61"]
    expected = [pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce") for text in texts]
    seconds = [np.nan if pd.isna(date) else date.timestamp() for date in expected]
    np.testing.assert_allclose(split_dates(texts).seconds(), seconds, atol=2e-6, rtol=0)


@pytest.mark.parametrize(
    ("header", "times", "start", "step"),
    [
        ("date", ["20250228", "20250301", "20250302"], at(2025, 2, 28), 86400),
        ("date", ["20250228.0", "20250301.0"], at(2025, 2, 28), 86400),
        ("date", ["28022025", "1032025"], at(2025, 2, 28), 86400),
        ("time", ["2025031423", "2025031500"], at(2025, 3, 14, 23), 3600),
        ("time", ["140320202300", "150320200000"], at(2020, 3, 14, 23), 3600),
        ("timestamp", ["202507", "202508", "202509"], at(2025, 7, 1), 31 * 86400),
        ("time", ["1703142100", "1703142101"], 1703142100, 1),  # This is not 14 March 2017.
        ("time_ms", ["20250320", "20250321"], pytest.approx(20250.32), 1e-3),
        ("time", ["14 März 2025 23:00", "15 mars 2025 00:00"], at(2025, 3, 14, 23), 3600),
        ("time", ["March 1st, 2025 12 AM", "March 1st, 2025 1 AM"], at(2025, 3, 1), 3600),
        (
            "time",
            ["14/Mar/2025:09:00:00 +0100", "14/Mar/2025:09:00:01 +0100"],
            at(2025, 3, 14, 8),
            1,
        ),
        ("time", ["2025-10-26 02:30 CEST", "2025-10-26 02:00 CET"], at(2025, 10, 26, 0, 30), 1800),
        (
            "time;tz_cd",
            ["2025-11-02 01:30;EDT", "2025-11-02 01:00;EST"],
            at(2025, 11, 2, 5, 30),
            1800,
        ),
        ("time", ["2025-03-14 23:00", "2025-03-14 24:00"], at(2025, 3, 14, 23), 3600),
        ("date;hour", ["2025-03-14;24", "2025-03-15;1"], at(2025, 3, 15), 3600),
        (
            "date;time",
            ["2025-03-14;2330", "2025-03-15;0", "2025-03-15;30"],
            at(2025, 3, 14, 23, 30),
            1800,
        ),
        ("date;time", ["2025-03-14;0", "2025-03-14;10"], 0, 10),  # This is a running time.
        (
            "date;time",
            ["2025-03-14;23:00", ";23:30", "2025-03-15;00:00"],
            at(2025, 3, 14, 23),
            1800,
        ),
        ("time;ms", ["2025-03-14 09:00:00;0", "2025-03-14 09:00:00;500"], at(2025, 3, 14, 9), 0.5),
        ("year;month;day;t", ["2025;Feb;28;3.5", "2025;Mar;1;1.5"], at(2025, 2, 28), 86400),
        ("time", ["23:00", "00:00", "01:00"], 23 * 3600, 3600),
        ("time", ["23:00:00", "1 day, 0:00:00"], 23 * 3600, 3600),
        ("time", ["59:59.500", "60:00.000"], 3599.5, 0.5),
        ("date", ["739690.5", "739690.75"], at(2025, 3, 14, 12), 6 * 3600),
    ],
)
def test_spellings(read, header, times, start, step):
    assert read(header, *times) == (start, step)


def test_the_whole_column_shows_the_order(read):
    days = [f"{day:02}/02/2025" for day in range(1, 15)]
    assert read("date", *days) == (at(2025, 2, 1), 86400)
    with pytest.raises(InputError, match=r"line 2.*day or the month first.*signals.time_format"):
        read("date", *days[:12])
    assert read("date", *days[:12], time_format="dmy") == (at(2025, 2, 1), 86400)


@pytest.mark.parametrize(
    ("times", "order", "start"),
    [
        (["01/02/2025 23:00", "02/02/2025 00:00"], "day, month, year", at(2025, 2, 1, 23)),
        (["01/02/2025 23:00", "01/03/2025 00:00"], "month, day, year", at(2025, 1, 2, 23)),
        (["25/03/14 23:00", "25/03/15 00:00"], "year, month, day", at(2025, 3, 14, 23)),
        (["14/03/25 22:00", "14/03/25 23:00"], "day, month, year", at(2025, 3, 14, 22)),
    ],
)
def test_an_order_that_is_assumed_is_said(read, times, order, start):
    with pytest.warns(AdaptnetWarning, match=f"read as {order}.*signals.time_format"):
        assert read("time", *times) == (start, 3600)


@pytest.mark.parametrize(
    ("header", "times", "options", "start", "step"),
    [
        (
            "time",
            ["2025-073 9", "2025-073 10"],
            {"time_format": "%Y-%j %H"},
            at(2025, 3, 14, 9),
            3600,
        ),
        (
            "date;time",
            ["01/02/25;09:00", "01/02/25;10:00"],
            {"time_format": "%m/%d/%y"},
            at(2025, 1, 2, 9),
            3600,
        ),
        ("time", ["45730.5", "45730.75"], {"time_format": "excel"}, at(2025, 3, 14, 12), 21600),
        ("date", ["20250314", "20250324"], {"time_format": "s"}, 20250314, 10),
        (
            "p;q;r;s",
            ["2025;3;14;9", "2025;3;14;10"],
            {"time_column": list("pqrs")},
            at(2025, 3, 14, 9),
            3600,
        ),
        ("up (ms)", ["500", "750"], {"time_column": "up"}, 0.5, 0.25),
    ],
)
def test_the_keys(read, header, times, options, start, step):
    assert read(header, *times, **options) == (start, step)


@pytest.mark.parametrize(
    ("times", "options", "cause"),
    [
        (["2025-03-14", "2025-03-32", "2025-03-16"], {}, "line 3: '2025-03-32'.*skip_broken_rows"),
        # These have no year, and 22 must not be taken for one.
        (["Mar 14 22:00:00", "Mar 14 23:00:00"], {}, "not a date in a known format"),
        (
            ["2025-W11-5", "2025-W11-6"],
            {},
            "not a date in a known format. Set signals.time_format to its pattern",
        ),
        (["13/01/2025", "14/01/2025"], {"time_format": "mdy"}, "not a date in the order mdy"),
        (
            ["13/01/2025", "14/01/2025"],
            {"time_format": "%Y-%m"},
            "does not fit signals.time_format",
        ),
        (["13/01/2025", "14/01/2025"], {"time_format": "%Q"}, "not a valid date pattern"),
    ],
)
def test_refusals_name_the_key(read, times, options, cause):
    with pytest.raises(InputError, match=cause):
        read("time", *times, **options)


@pytest.mark.parametrize("style", ["[h]:mm", "h:mm"])
def test_excels_durations_pass_a_day(tmp_path, style):
    book = openpyxl.Workbook()
    book.active.append(["time", "a"])
    for hours in range(22, 27):
        book.active.append([hours / 24, hours + 0.5])
        book.active.cell(book.active.max_row, 1).number_format = style
    book.create_sheet("Other").append(["date", "time", "a"])
    book["Other"].append([datetime(2025, 3, 14), time(9), 1.5])
    book.save(tmp_path / "r.xlsx")
    read = read_recording(tmp_path / "r.xlsx", ["a"], RecordingOptions())
    assert (read.start, read.sample_rate, len(read.values)) == (22 * 3600, 1 / 3600, 5)
    other = read_recording(tmp_path / "r.xlsx:other", ["a"], RecordingOptions())
    assert other.start == at(2025, 3, 14, 9)


def test_other_digits_are_not_seconds_in_silence(tmp_path):
    (path := tmp_path / "r.csv").write_text("time,a\n25031422,1\n25031423,2\n25031500,3\n")
    with pytest.warns(AdaptnetWarning, match="read as seconds.*signals.time_format"):
        read_recording(path, ["a"], RecordingOptions())
    read = read_recording(path, ["a"], RecordingOptions(time_format="%y%m%d%H"))
    assert (read.start, read.sample_rate) == (at(2025, 3, 14, 22), 1 / 3600)
