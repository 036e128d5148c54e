"""Gaps, rows that are not data, and tables that mix quantities."""

import warnings

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording
from adaptnet.support.errors import AdaptnetWarning, InputError


@pytest.fixture
def read(tmp_path):
    def read(text, nodes="ab", **options):
        (tmp_path / "r.csv").write_text(text)
        return read_recording(tmp_path / "r.csv", list(nodes), RecordingOptions(**options)).values

    return read


def column(*cells):
    return "\n".join(map(str, ["a", *cells]))


def test_sentinels_are_counted_gaps(read):
    text = column(1.5, -9999, "-9999.0", -999.9, 2.5)
    with pytest.warns(AdaptnetWarning, match=r"3 cell\(s\) as gaps: -9999 \(2\), -999.9 \(1\)"):
        assert_array_equal(read(text, "a")[:, 0], [1.5, nan, nan, nan, 2.5])
    assert read(text, "a", missing=False)[1, 0] == -9999


@pytest.mark.parametrize(
    "readings", [[999.9, 999.9, 999.9, 1000.2, 1001.5], [-999, 4000, -3000, -2000, 12]]
)
def test_a_sentinel_among_its_like_is_a_reading(read, readings):
    assert read(column(*readings), "a")[:, 0].tolist() == readings


def test_sentinels_in_single_precision_leave_the_file_alone(tmp_path):
    np.save(tmp_path / "r.npy", np.array([[1, -999.9], [-77.7, 2]], np.float32))
    read = read_recording(tmp_path / "r.npy", None, RecordingOptions(missing=[-77.7]))
    assert_array_equal(read.values, [[1, nan], [nan, 2]])
    assert np.isfinite(np.load(tmp_path / "r.npy")).all()


def test_other_marks_are_declared(read):
    text = column(1.5, "Err", -77, 2.5)
    with pytest.raises(InputError, match=r"line 3: 'Err'.*signals.missing"):
        read(text, "a")
    assert_array_equal(read(text, "a", missing=["err", -77])[:, 0], [1.5, nan, nan, 2.5])


def test_a_repeated_value_far_outside_is_pointed_out(read):
    kelvins = [280.5, 281.5, 279.5, 282.5]
    with pytest.warns(AdaptnetWarning, match=r"0 occurs 2 time\(s\) at a.*missing = \[0.0\]"):
        assert read(column(*kelvins, 0, 0), "a").min() == 0
    # An impulse, a switch and rain must not be mistaken for gap marks.
    with warnings.catch_warnings(action="error"):
        for cells in [*kelvins, 0], [0, 0, 1, 1], [0, 0, 0, 0, 0.2, 0.4, 3.5]:
            read(column(*cells), "a")


def test_an_empty_column_is_named(read):
    with pytest.warns(AdaptnetWarning, match="empty column that holds only gaps: b"):
        read("time,a,b\n0,1.5,-9999\n1,2.5,-9999\n")


DAY = "2025-03-14"
CLEAN = [[1.5, 2], [3.5, 4], [5.5, 6]]
ROWS = [f"{DAY} 0{n}:00,{a},{b}\n" for n, (a, b) in enumerate(CLEAN)]
TOP = 'TOA5,x,1,2,3\ntime,a,b\nTS,degC,"W m-2"\n,Avg,Smp\n'


@pytest.mark.parametrize(
    "text",
    [
        TOP + ROWS[0] + "\ufeff" + TOP.replace("x", "y") + "".join(ROWS[1:]),
        "time,a,b\n20d,14n,14n\n" + "".join(ROWS),
        "time,a,b\n" + ROWS[0] + f"b,note,time,a\n4,x,{DAY} 01:00,3.5\ntime,a,b\n" + ROWS[2],
        "time,a,b\n" + "".join(ROWS) + "Minimum,1.5,2\nEnd of data\n",
        "time,a,b\n" + "".join(ROWS) + "EOF,,\n",
        "time,a,b\n" + "".join(ROWS) + f"{DAY} 03:00,7",
        "time,a,b,event\n" + "".join(ROWS) + f"{DAY} 02:17,,,Logged\n",
        "time a b\n" + "".join(ROWS).replace(",", " "),
        "time,a,b\n" + "".join(ROWS).replace(".5,", ".5 °C,"),
        "a,b\n(m/s),%\n1.5,2\na,b\n3.5,4\n5.5,6\nEOF\n",
        "#YY MM DD hh a b\n#yr mo dy hr m m\n"
        + "".join(f"25 03 14 0{n} {a} {b}\n" for n, (a, b) in enumerate(CLEAN)),
    ],
)  # fmt: skip
def test_rows_that_are_no_data(read, text):
    assert read(text).tolist() == CLEAN


def test_readings_that_equal_the_header_stay(read):
    assert read("0,1\n1,1\n0,1\n", "01").tolist() == [[1, 1], [0, 1]]
    assert read("time,step,0,1,2\n0,0,1,2,0\n1,1,0,2,1\n", "02").tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    "broken",
    [
        f"{DAY} 01:00,3.5\n",
        "2025-03-1# 01:00,3.5,4\n",
        f"{DAY} 01:00,3#5,4#\n",
        f"{DAY} 01:00,3\0\0,4\n",
    ],
)
def test_broken_rows_are_refused_or_gaps(read, broken):
    text = f"time,a,b\n{ROWS[0]}{broken}{ROWS[2]}{DAY} 03:00,7.5,8\n"
    with pytest.raises(InputError, match=r"line 3.*signals.skip_broken_rows"):
        read(text)
    assert_array_equal(
        read(text, skip_broken_rows=True), [CLEAN[0], [nan, nan], CLEAN[2], [7.5, 8]]
    )


def mixed(name, delay=0):
    kinds = [("heat", 20.5, 0), ("damp", 60.5, delay)]
    rows = (
        f"{60 * n + late},{node},{kind},{base + n / 4}"
        for n in range(8)
        for node in "ab"
        for kind, base, late in kinds
    )
    return "\n".join([f"time,node,{name},value", *rows])


@pytest.mark.parametrize(
    ("name", "delay"), [("_field", 17), ("what", 0), ("what", 1), ("what", 30)]
)
def test_mixed_quantities_are_refused_until_one_is_chosen(read, name, delay):
    with pytest.raises(InputError, match=rf'heat, damp.*signals.where = {{ {name} = "heat" }}'):
        read(mixed(name, delay))
    values = read(mixed(name, delay), where={name: "HEAT"})
    assert values.T.tolist() == [[20.5 + n / 4 for n in range(8)]] * 2


def test_where_lists_what_there_is(read):
    with pytest.raises(InputError, match="choose from heat, damp"):
        read(mixed("what"), where={"what": "light"})
    assert read(mixed("what"), where={"what": ["heat", "damp"]})[0, 0] == 40.5


def test_copies_and_labels_are_no_quantities(read):
    rows = [f"{n},a,{gateway},{n % 3}.5" for n in range(9) for gateway in ("north", "south")]
    assert len(read("\n".join(["time,node,via,value", *rows]), "a")) == 9
    rows = [f"{n},{node},{unit},{n}.5" for n in range(9) for node, unit in ("aC", "bF")]
    assert len(read("\n".join(["time,node,unit,value", *rows]))) == 9


def test_a_column_that_holds_the_ids_makes_a_table_long(read):
    with warnings.catch_warnings(action="error"):
        assert read("time,host,x\n0,b,2\n0,a,1.5\n1,a,3.5\n1,b,4\n").tolist() == CLEAN[:2]
    with pytest.warns(AdaptnetWarning, match="read as 'host', but may be 'via'.*node_column"):
        assert read("time,host,via,x\n0,b,a,2\n0,a,b,1.5\n").tolist() == CLEAN[:1]


def test_columns_in_node_order(read):
    text = "time,field1,field2\n0,2,1.5\n1,4,3.5\n"
    with pytest.raises(InputError, match=r"list them in signals\.value_column"):
        read(text)
    assert read(text, value_column=["field2", "field1"]).tolist() == CLEAN[:2]


def test_columns_in_another_case(read):
    with pytest.warns(AdaptnetWarning, match="only in case.*A as a"):
        assert read("time,b,A\n0,2,1.5\n1,4,3.5\n").tolist() == CLEAN[:2]


def test_a_row_that_names_no_node(read):
    text = "time,node,value\n0,a,1\n1,,2\n1,a,3\n"
    with pytest.raises(InputError, match=r"line 3.*names no node.*skip_broken_rows"):
        read(text, "a")
    assert read(text, "a", skip_broken_rows=True).tolist() == [[1], [3]]


@pytest.mark.parametrize("cell", ["1,234.5", "1.234,5", "1 234,5", "1'234.5"])
def test_marks_of_thousands(read, cell):
    assert read(f"time;a\n0;{cell}\n1;7\n", "a").tolist() == [[1234.5], [7]]
