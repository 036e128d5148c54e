"""Checks on what was read, which hold for arrays as they do for files."""

import numpy as np
import pytest
from helpers import planned, write


def warnings_of(changes, about):
    return [warning for warning in planned(changes).warnings if about in warning]


def readings(seed, kind):
    generator = np.random.default_rng(seed)
    return {
        "counts": generator.integers(30, 190, (200, 2)).astype(float),
        "skewed": generator.lognormal(4, 0.8, (200, 2)).round(),
        "around zero": generator.normal(1, 3, (200, 2)).round(1),
        "rain": np.maximum(generator.normal(-1, 1, (200, 2)), 0).round(1),
        "levels": generator.integers(-1, 4, (200, 2)).astype(float),
        "impulses": generator.normal(size=(200, 2))
        * np.where(generator.random((200, 2)) < 0.02, 100, 1),
    }[kind]


@pytest.mark.parametrize("kind", ["counts", "skewed", "around zero", "rain", "levels", "impulses"])
def test_plain_readings_get_no_warning(kind):
    assert not [
        w for s in range(20) for w in planned({"signals.series_file": readings(s, kind)}).warnings
    ]


@pytest.mark.parametrize(
    ("kind", "mark", "count"),
    [
        ("counts", -200, 2),
        ("skewed", -200, 3),
        ("counts", 327, 4),
        ("around zero", 85, 2),
        ("counts", 65535, 1),
        ("around zero", 1e20, 1),
    ],
)
def test_a_value_far_from_all_others(kind, mark, count):
    values = readings(0, kind)
    values[10 : 10 + count, 1] = mark
    (warning,) = warnings_of({"signals.series_file": values}, "far outside")
    assert f"occurs {count} time(s) at b" in warning and f"missing = [{float(mark)}]" in warning
    assert not warnings_of({"signals.series_file": values, "signals.missing": mark}, "far outside")


def test_two_marks_a_dead_node_and_a_load_that_is_off():
    values = readings(0, "counts")
    values[:10, 0], values[10:20, 0] = -200, -127
    assert "-200 occurs 10" in warnings_of({"signals.series_file": values}, "far outside")[0]
    assert not warnings_of({"signals.series_file": values, "signals.missing": False}, "far outside")
    values[:, 0] = -200
    assert "200 time(s) at a" in warnings_of({"signals.series_file": values}, "far outside")[0]
    load = (readings(0, "counts") + 2000) * (np.arange(200)[:, None] % 5 > 1)
    assert not warnings_of({"signals.series_file": load}, "far outside")


def test_a_record_that_is_nearly_all_gaps():
    values = readings(0, "counts")
    values[np.arange(200) % 2 > 0] = np.nan
    assert not warnings_of({"signals.series_file": values}, "are gaps")
    values[np.arange(200) % 10 > 0] = np.nan
    assert "90% of its steps" in warnings_of({"signals.series_file": values}, "signals.hold")[0]


def test_a_step_that_few_rows_fit():
    generator = np.random.default_rng(0)
    for times, count in (
        (np.cumsum(generator.exponential(60, 300)), 1),
        (60 * np.arange(300) + generator.uniform(-5, 5, 300), 0),
    ):
        file = write("r.csv", "time,a,b", *(f"{time},1,2" for time in times))
        assert len(warnings_of({"signals.series_file": file}, "fit the step")) == count


@pytest.mark.parametrize("seed", range(10))
def test_nodes_far_from_all_others_or_on_one_spot(seed):
    def about(places, what):
        return warnings_of({"network.positions": places, "network.nearest": 2}, what)

    places = np.random.default_rng(seed).uniform(0, 300, (12, 2)) + 5e5
    assert not about(places, "network.positions")
    places[[3, 7]] = 0
    assert "node 3, 7 lies" in about(places, "GPS")[0] and not about(places, "spot")
    places[8] = 0
    expected = "12 nodes have only 10 distinct position(s). For example, 3, 7, 8 are on the same"
    assert expected in about(places, "spot")[0]


def test_links_that_nearly_all_fail():
    loss = np.random.default_rng(0).uniform(0, 0.1, (12, 12)) * (1 - np.eye(12))
    assert warnings_of({"links.file": loss}, "nearly all links fail")
    assert not warnings_of({"links.file": loss + 0.8 * np.eye(12, k=1)}, "nearly all links fail")


def test_input_that_was_dropped_unread():
    swallowed = write("r.csv", "time,a,b,note", '0,1,2,"wet', "1,3,4,", '2,5,6,dry"', "3,7,8,")
    assert "lines 3 to 4" in warnings_of({"signals.series_file": swallowed}, "quotes")[0]
    project = write("g.net", "*Vertices 2", "*Edges", "1 2", "*Network two", "*Vertices 3")
    assert "from *Network on line 4" in warnings_of({"network.file": project}, "skipped")[0]
