"""The time step of a recording, times in several columns, and values that are held."""

from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import planned, series_of, write
from numpy import nan
from numpy.testing import assert_array_equal
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from adaptnet.experiments import AdaptnetWarning, InputError
from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording


def read(source, nodes="a", **options):
    return read_recording(source, list(nodes), RecordingOptions(**options))


@pytest.mark.parametrize("layout", ["long", "wide", "files"])
@pytest.mark.parametrize(
    ("hold", "steps"), [("5 min", 5), (150, 2), ("3 samples", 3), (np.inf, None)]
)
def test_a_hold_agrees_with_pandas(layout, hold, steps):
    generator = np.random.default_rng(0)
    wide = pd.DataFrame(generator.normal(size=(200, 2)), 60 * np.arange(200), ["a", "b"])
    wide[1:-1] = wide[1:-1].mask(generator.random((198, 2)) < 0.8)
    wide.index.name, source = "time", write("r.csv")
    if layout == "files":
        source = [write(f"{node}.csv", wide[node].dropna().to_csv(header=["x"])) for node in "ab"]
    elif layout == "wide":
        wide.dropna(how="all").to_csv(source)
    else:
        wide.melt(var_name="node", ignore_index=False).dropna().to_csv(source)
    assert_array_equal(read(source, "ab", hold=hold, time_step=60).values, wide.ffill(limit=steps))


def test_the_last_reading_of_a_step_is_held_until_a_mark():
    rows = "0,1", "14,3", "6,2", "30,unavailable", "50,4", "60,", "70,-9999", "80,5"
    values = read(write("r.csv", "time,a", *rows), hold="1 h", time_step=10).values
    assert_array_equal(values[:, 0], [1, 3, 3, nan, nan, 4, 4, nan, 5])


def test_a_hold_for_arrays_needs_a_rate_or_a_count():
    values = np.array([[1, 2], [nan, nan], [nan, 3]])
    with pytest.raises(InputError, match="10 samples"):
        read(values, "ab", hold="1 s")
    for options in {"hold": "1 s", "sample_rate": 1}, {"hold": "1 sample"}:
        assert_array_equal(read(values, "ab", **options).values, [[1, 2], [1, 2], [nan, 3]])
    plan = planned({"signals.regressor_file": values[..., None], "signals.hold": "1 sample"})
    assert_array_equal(plan.recordings.input[..., 0], [[1, 2], [1, 2], [nan, 3]])


@pytest.mark.parametrize("jitter", [0, 0.5])
@pytest.mark.parametrize("seed", range(5))
def test_a_few_rows_between_steps_and_an_outage_leave_the_step_alone(seed, jitter):
    generator = np.random.default_rng(seed)
    steps = np.append(np.arange(400), 3000 + np.arange(400))
    times = np.append(steps, generator.choice(399, 4) + generator.uniform(0.3, 0.7, 4)) * 30
    times = np.sort(times + generator.uniform(-jitter, jitter, len(times)))
    recording = read(write("r.csv", "time,a", *(f"{time},1.5" for time in times)))
    assert np.flatnonzero(recording.values == 1.5).tolist() == steps.tolist()
    assert 1 / recording.sample_rate == pytest.approx(30, rel=1e-4 * jitter)


@pytest.mark.parametrize(
    ("header", "start", "parts", "options"),
    [
        ("p,q", 1_700_000_000, 10**3, {"time_column": ["1", "2"]}),
        ("p,q", 1_700_000_000, 10**6, {"time_column": ["1", "2"]}),
        ("p,q", 1_700_000_000, 10**9, {"time_column": ["1", "2"]}),
        ("time,usec", 1_700_000_000, 10**6, {}),
        ("p,q", 7, 10**6, {"time_column": ["1", "2"], "time_format": "s+us"}),
    ],
)
def test_seconds_and_their_parts(header, start, parts, options):
    rows = (f"{start + n // 20},{n % 20 * parts // 20},{n}.5" for n in range(70))
    recording = read(write("r.csv", f"{header},a", *rows), **options)
    assert (recording.start, recording.sample_rate, len(recording.values)) == (start, 20, 70)


@pytest.mark.parametrize("pattern", ["%Y %j %H%M", "%d%m%y %H%M%S"])
def test_a_pattern_restores_the_zeros_that_a_logger_dropped(pattern):
    times = [datetime(2025, 3, 4) + n * timedelta(minutes=20) for n in range(80)]
    rows = (" ".join(str(int(word)) for word in time.strftime(pattern).split()) for time in times)
    recording = read(write("r.csv", "time,a", *(f"{row},1.5" for row in rows)), time_format=pattern)
    assert (recording.sample_rate, recording.values.tolist()) == (1 / 1200, [[1.5]] * 80)


@pytest.mark.parametrize(("name", "first", "style"), [("date", 44268, "0.00"), ("time", 0, "h:mm")])
def test_a_workbook_that_counts_from_1904(tmp_path, name, first, style):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append([name, "a"])
    for step in range(7):
        book.active.append([first + step / 4, step + 0.5])
        book.active.cell(book.active.max_row, 1).number_format = style
    book.save("r.xlsx")
    recording = read(tmp_path / "r.xlsx")
    start = first and datetime(2025, 3, 14, tzinfo=UTC).timestamp()
    assert (recording.start, recording.sample_rate, len(recording.values)) == (start, 1 / 21600, 7)


def test_two_columns_of_dates_are_both_named():
    rows = (f"2025-03-14 0{n}:07,{n}.5,2025-03-14 0{n}:00" for n in range(4))
    path = write("r.csv", "seen,a,taken", *rows)
    with pytest.warns(AdaptnetWarning, match="'seen', but may be 'taken'.*signals.time_column"):
        assert read(path).start - read(path, time_column="taken").start == 420


@pytest.mark.parametrize("mark", [-(2**31), 2**31 - 1, 2**32 - 1])
def test_the_ends_of_a_loggers_integers_are_gaps(mark):
    with pytest.warns(AdaptnetWarning, match=rf"as gaps: {mark} \(1\)"):
        assert_array_equal(
            read(write("r.csv", "a", "250", str(mark), "3")).values.T, [[250, nan, 3]]
        )


def test_files_find_their_nodes_by_an_id_in_each_row():
    for number, node in enumerate("ba"):
        write(f"export ({number}).csv", "entity,state", *[f"{node},{number}.5"] * 3)
    plan = planned({"signals.series_file": "export*"})
    assert series_of(plan)[0].tolist() == [1.5, 0.5]


def test_the_refusal_of_two_instruments_says_how_to_average_them():
    rows = (f"{n},{node},{code},{n + code}" for n in range(9) for node in "ab" for code in (1, 2))
    path = write("r.csv", "time,node,code,value", *rows)
    with pytest.raises(InputError, match=r'average.*where = \{ code = \["1", "2"\] \}'):
        read(path, "ab")
    assert read(path, "ab", where={"code": ["1", "2"]}).values[0].tolist() == [1.5, 1.5]


def test_a_header_that_is_shorter_than_its_rows_is_named():
    path = write("r.csv", "Stamp,p,q", *(f"2025-03-14 0{n}:00,1.5,2,3,4" for n in range(3)))
    with pytest.raises(InputError, match="line 1 has 3 names for 5 cells, so it is not used"):
        read(path, value_column="p")
