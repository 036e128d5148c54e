"""Each decision of a reader is recorded with a key, and that key overrides it."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from helpers import planned, series_of, set_flags, write

from adaptnet.experiments import InputError, Scenario
from adaptnet.experiments.inputs.files import InputFiles
from adaptnet.experiments.scenario.error_messages import known_keys
from adaptnet.experiments.scenario.export import to_toml


def series(*lines, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return planned({"signals.series_file": write("r.csv", *lines)} | changes)


def links(plan):
    measured = plan.measured
    pairs = zip(measured.senders, measured.receivers, strict=True)
    return dict(zip(map("".join, pairs), measured.mean_delivery().round(9), strict=True))


@pytest.fixture
def site():
    write("log-a.csv", "Plot 7", "time;t1;note", "2025-03-14 09:00;1,5;x", "2025-03-14 10:00;2,5;y")
    write("log-b.csv", "time,t1", "2025-03-14 09:00,-9999", "2025-03-14 10:00,4.5")
    return {
        "network.file": write("g.csv", "from,to", "a,b"),
        "network.positions": write("p.csv", "id,x_km,y_km", "a,0,0", "b,3,4"),
        "network.cluster_file": write("c.csv", "a,0", "b,0"),
        "links.file": write("l.csv", "time,src,dst,pdr", "0,a,b,1", "0,b,a,1", "9,a,b,0.5"),
        "signals.series_file": "log-*.csv",
    }


def test_every_decision_has_a_key_and_comes_again_from_files_that_were_read_before(site):
    files, first, second = InputFiles(), [], []
    for decisions in first, second:
        planned(site, files=files, decisions=decisions)
    assert first == second
    assert {one.key for one in first} <= set(known_keys(Scenario))
    assert {one.subject for one in first} >= {
        *("header", "separator", "encoding", "decimal mark", "time column", "node column"),
        *("readings", "time format", "time zone", "gap marks", "unit", "direction", "edges"),
        *("node of each file", "coordinates", "delivery column", "hold", "skipped"),
    }


def test_check_prints_decisions_keys_and_first_rows(site, cli):
    write("s.toml", "[algorithm]", 'name = "md-nlms"')
    status, output, _ = cli("check", "s.toml", *set_flags(site))
    shown = " ".join(output.split())
    for line in [
        "Series separator a semicolon in log-a.csv [layout.series.separator] a comma in log-b.csv",
        "Series header line 2 in log-a.csv [layout.series.header_row] line 1 in log-b.csv",
        "log-a.csv for a, log-b.csv for b [signals.file_nodes]",
        "Series step 1 h (0.000277778 Hz) [signals.time_step]",
        "time a b 2025-03-14 09:00:00 1.5 gap 2025-03-14 10:00:00 2.5 4.5",
        "Positions unit 1000 m [network.units]",
        "b 3,000 m 4,000 m",
        "Links direction from 'src' to 'dst' [layout.links.columns]",
    ]:
        assert status == 0 and line in shown


def test_check_prints_the_decisions_that_led_to_a_refusal(cli):
    write("r.csv", "a|b", "1|2", "3|4")
    write("s.toml", "[network]", 'edges = [["a", "b"]]', "[signals]", 'series_file = "r.csv"')
    status, output, _ = cli("check", "s.toml", "--set", "algorithm.name=md-nlms")
    assert status == 2 and "spaces or tabs  [layout.series.separator]" in output
    mend = set_flags({"algorithm.name": "md-nlms", "layout.series.separator": "|"})
    assert cli("check", "s.toml", *mend)[0] == 0


@pytest.mark.parametrize(
    ("lines", "layout", "expected"),
    [
        (["1 2", "0,1", "a,b", "5,6", "7,8"], {"header_row": 3}, [[5, 6], [7, 8]]),
        (["b,a", "1,1", "5,6", "7,8"], {"header_row": [1, 2]}, [[6, 5], [8, 7]]),
        (["a,b", "5,6,0", "7,8,0"], {"header_row": 1}, [[5, 6], [7, 8]]),
        (["1,2", "0.5,6"], {"header_row": False}, [[1, 2], [0.5, 6]]),
        (["a~b", "1,5~2", "3~4"], {"separator": "~"}, [[1.5, 2], [3, 4]]),
        (["a\tb", "1,234\t2", "3\t4"], {"decimal": "."}, [[1234, 2], [3, 4]]),
        (["a\tb", "1,234\t2.000", "3\t4"], {"decimal": ","}, [[1.234, 2000], [3, 4]]),
    ],
)
def test_keys_of_a_tables_layout(lines, layout, expected):
    plan = series(*lines, layout__series=layout)
    assert series_of(plan).tolist() == expected
    assert not any("may be" in warning for warning in plan.warnings)
    write("saved.toml", to_toml(plan.scenario))
    assert Scenario.load("saved.toml") == plan.scenario


def test_the_encoding():
    Path("g.csv").write_bytes("source,target\n北,南\n".encode("shift-jis"))
    assert "set layout.network.encoding" in planned({"network.file": "g.csv"}).warnings[0]
    plan = planned({"network.file": "g.csv", "layout.network.encoding": "shift-jis"})
    assert set(plan.network.ids) == {"北", "南"} and not plan.warnings


@pytest.mark.parametrize(("zone", "hour"), [("", 1), (" CST", 1), ("Z", 9), ("+02:00", 7)])
def test_an_offset_overrules_names_of_zones_but_not_numbers(zone, hour):
    rows = (f"2025-03-14 {time}{zone},1,2" for time in ("09:00", "10:00"))
    plan = series("time,a,b", *rows, layout__series__utc_offset=8)
    start = plan.recordings.overviews["Series"].first_rows.start
    assert start == datetime(2025, 3, 14, hour, tzinfo=UTC).timestamp() and not plan.warnings


def test_the_step_and_the_roles_of_columns():
    rows = "time,a,b", "0,1,2", "20,3,4", "40,5,6"
    assert len(series_of(series(*rows))) == 3
    assert series_of(series(*rows, signals__time_step="10 s"))[::2, 0].tolist() == [1, 3, 5]
    assert series(*rows, signals__time_column=False).recordings.sample_rate is None
    wide = series("id,a,b", "7,1,2", "7,3,4", signals__node_column=False)
    assert series_of(wide).tolist() == [[1, 2], [3, 4]]


def test_which_file_is_which_node():
    for name, value in ("a.csv", 1.5), ("B.x.csv", 2.5):
        write(name, "time,t1", f"0,{value}", f"1,{value}")
    changes = {"signals.series_file": "*.csv", "signals.file_nodes.a.csv": "b"}
    with pytest.raises(InputError, match=r"file_nodes must give one node for .*B\.x\.csv"):
        planned(changes)
    plan = planned(changes | {"signals.file_nodes.B.x.csv": "a"})
    assert series_of(plan)[0].tolist() == [2.5, 1.5] and not plan.warnings


def test_the_direction_and_the_measure_of_links():
    table = {"links.file": write("l.csv", "p,q,r", "a,b,0.25", "b,a,0.5")}
    (warning,) = planned(table | {"layout.links.columns.delivery": 3}).warnings
    assert "from 'p' to 'q', but may be the reverse" in warning
    plan = planned(table | {"layout.links.columns": {"sender": "q", "receiver": 1, "loss": "r"}})
    assert links(plan) == {"ba": 0.75, "ab": 0.5} and not plan.warnings
    for matrix in np.array([[0, 0.5], [0.75, 0]]), write("m.csv", "0,0.5", "0.75,0"):
        plan = planned({"links.file": matrix, "layout.links.senders": "columns"})
        assert links(plan) == {"10": 0.5, "01": 0.75}


def test_a_list_or_a_matrix_and_one_way_edges():
    file = {"network.file": write("g.txt", "0 2", "0 0")}
    assert planned(file | {"layout.network.senders": "columns"}).network.senders.tolist() == [1]
    listed = {"network.file": write("e.txt", "a b", "b c", "c d"), "network.directed": True}
    assert planned(listed).network.senders.tolist() == [0, 1, 2]
    turned = listed | {"layout.network.columns": {"sender": 2, "receiver": 1}}
    assert planned(turned).network.senders.tolist() == [1, 2, 3]


def test_ids_that_look_like_comments():
    places = {"network.positions": write("p.csv", "id,x,y", "m1,0,0", "#2,3,4", "m3,6,8")}
    plan = planned(places | {"network.nearest": 1})
    assert plan.network.size == 2 and "set layout.positions.comments = false" in plan.warnings[0]
    plan = planned(places | {"network.nearest": 1, "layout.positions.comments": False})
    assert plan.network.size == 3 and not plan.warnings


@pytest.mark.parametrize("name", ["time", "t"])
def test_day_numbers_or_seconds_are_both_named(name):
    rows = f"{name},a,b", "45730.5,1,2", "45730.75,3,4"
    (warning,) = series(*rows).warnings
    assert "as seconds" in warning and "45730.5 is 2025-03-14T12:00" in warning
    assert warning.endswith('set signals.time_format = "excel".')
    for form, step in ("excel", 21_600), ("s", 0.25):
        plan = series(*rows, signals__time_format=form)
        assert plan.recordings.sample_rate == 1 / step and not plan.warnings


def test_day_numbers_that_are_a_usual_step_apart_are_taken_as_such():
    rows = "time,a,b", *(f"{45730 + n / 144},1,2" for n in (0, 1, 2, 5))
    plan = series(*rows)
    assert plan.recordings.sample_rate == 1 / 600
    assert 'may be seconds. If so, set signals.time_format = "s"' in plan.warnings[0]
    assert series(*rows, signals__time_format="s").recordings.sample_rate == 144


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ({"header_row": 9}, "no row on line 9"),
        ({"header_row": [2, 1]}, "should be a line"),
        ({"separator": ",,"}, "one character"),
        ({"encoding": "rot13"}, "should be an encoding"),
        ({"columns": {"time": 1}}, "no role 'time'"),
        ({"seperator": ";"}, r"did you mean layout\.series\.separator"),
    ],
)
def test_wrong_layouts(layout, cause):
    with pytest.raises(InputError, match=cause):
        series("a,b", "1,2", "3,4", layout__series=layout)


@pytest.mark.parametrize(
    ("lines", "both"),
    [
        (
            [
                "date,time,a,b",
                "14.03.2025,23.50,1,2",
                "15.03.2025,00.00,1,2",
                "15.03.2025,00.10,1,2",
            ],
            "hours and minutes",
        ),
        (["time,got,a,b", "0,2025-03-14 09:00,1,2", "9,2025-03-14 10:00,1,2"], "may be 'got'"),
        (["sample,a,b", "1700000000,1,2", "1700000001,1,2"], "may be seconds since 1970"),
        (["time,a,b", "2025-03-14 09:00 CST,1,2", "2025-03-14 10:00 CST,1,2"], "CST = UTC-6"),
    ],
)
def test_other_times_with_two_readings(lines, both):
    assert both in series(*lines).warnings[0]


def test_a_layout_for_no_file():
    (warning,) = planned({"layout.links.separator": ";"}).warnings
    assert "no effect, because there is no links.file" in warning
