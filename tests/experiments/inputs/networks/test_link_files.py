"""Delivery tables, matrices and traces."""

import gzip
import warnings

import numpy as np
import pytest

from adaptnet.experiments.inputs.networks.links import read_links
from adaptnet.support.errors import AdaptnetWarning, InputError


def histories(links):
    """Return each link's list of (time, delivery)."""
    changes = list(zip(links.times.tolist(), links.delivery.tolist(), strict=True))
    spans = zip(links.senders, links.receivers, links.starts, links.starts[1:], strict=False)
    return {sender + receiver: changes[start:stop] for sender, receiver, start, stop in spans}


@pytest.fixture
def trace(tmp_path):
    """Write a K7 trace of 59 s from rows of (second, src, dst, channel, pdr)."""

    def write(*rows):
        lines = [
            '{"start_date": "2020-01-01T00:00:00.0", "stop_date": "2020-01-01T00:00:59.0"}',
            "datetime,src,dst,channel,mean_rssi,pdr,tx_count",
            *("2020-01-01T00:00:{:02}.0,{},{},{},-70,{},".format(*row) for row in rows),
        ]
        (tmp_path / "t.k7.gz").write_bytes(gzip.compress("\n".join(lines).encode()))
        return tmp_path / "t.k7.gz"

    return write


def test_a_table_keeps_one_way_links_and_silent_nodes(tmp_path):
    (tmp_path / "l.txt").write_text("a b 0.1234567890123456\nb a 0\nb b 0\nc a 0\nd a\n")
    with pytest.warns(AdaptnetWarning, match="skipped 1 row.*line 5"):
        links = read_links(tmp_path / "l.txt")
    assert (links.ids, links.duration) == (["a", "b", "c", "d"], None)
    assert histories(links) == {"ab": [(0, 0.1234567890123456)]}


def test_the_rows_of_a_matrix_send(tmp_path):
    matrix = np.array([[0, 0.5, 0], [0, 0, 0.25], [0, 0, 0]])
    np.savetxt(tmp_path / "l.txt", matrix)
    for source in (matrix, tmp_path / "l.txt", np.array([[0, 1, 0.5], [1, 2, 0.25]])):
        assert histories(read_links(source)) == {"01": [(0, 0.5)], "12": [(0, 0.25)]}


def test_repeated_rows_are_averaged(tmp_path):
    (tmp_path / "l.txt").write_text("a b 0.5\na b 1\n")
    with pytest.warns(AdaptnetWarning, match="1 row.*averaged"):
        assert histories(read_links(tmp_path / "l.txt")) == {"ab": [(0, 0.75)]}


def test_links_before_and_after_their_measurements(trace):
    path = trace((2, "a", "b", 11, 1), (12, "a", "b", 11, 0.5), (30, "b", "a", 11, 0.25))
    links = read_links(path)  # a scan is 10 s, so a measurement holds for 15 s
    assert links.duration == 59
    assert histories(links) == {
        "ab": [(0, 1), (12, 0.5), (27, 0)],
        "ba": [(0, 0), (30, 0.25), (45, 0)],
    }
    assert histories(read_links(path, hold=4))["ab"] == [(0, 1), (6, 0), (12, 0.5), (16, 0)]
    assert histories(read_links(path, hold=np.inf))["ab"] == [(0, 1), (12, 0.5)]


def test_channels(trace):
    path = trace((0, "a", "b", 11, 0.5), (5, "a", "b", 12, 1), (0, "b", "a", 12, 0.5))
    assert histories(read_links(path)) == {"ab": [(0, 0.75)], "ba": [(0, 0.25)]}
    assert histories(read_links(path, channel=11)) == {"ab": [(0, 0.5)]}
    with pytest.raises(InputError, match="one of 11, 12"):
        read_links(path, channel=13)


def test_empty_fields_of_a_trace(trace):
    path = trace(
        (0, "a", "b", "", 0.5), (0, "b", "a", 11, 1), (0, "b", "c", 12, 1), (0, "", "", 11, 1)
    )
    with pytest.warns(AdaptnetWarning, match="skipped 1 row.*line 6"):
        assert histories(read_links(path))["ab"] == [(0, 0.5)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a b 0.5\nb a 85\n", "line 2: '85' is not a probability"), ("src,dst,loss\na,b,0\n", "loss")],
)
def test_other_measures_are_not_taken_for_delivery(tmp_path, text, cause):
    (tmp_path / "l.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_links(tmp_path / "l.txt")


def test_expiry_is_said_with_its_share(trace):
    path = trace((0, "a", "b", 11, 1), (10, "a", "b", 11, 0.5))  # valid for 25 of 59 s
    with pytest.warns(AdaptnetWarning, match=r"after 15 s.*57.6% of the time.*links.hold = inf"):
        assert read_links(path).mean_delivery() == pytest.approx(17.5 / 59)
    with warnings.catch_warnings(action="error"):
        assert read_links(path, hold=np.inf).mean_delivery() == pytest.approx(34.5 / 59)


@pytest.mark.parametrize(
    ("column", "cell", "delivery"), [("channel", "11", 0.25), ("channels", "[11;13]", 0.5)]
)
def test_the_headers_channels_count(tmp_path, column, cell, delivery):
    header = '{"channels": [11, 12, 13, 14]}'
    (path := tmp_path / "t.k7").write_text(f"{header}\nsrc,dst,{column},pdr\na,b,{cell},1.0\n")
    assert histories(read_links(path)) == {"ab": [(0, delivery)]}
    assert histories(read_links(path, channel=11)) == {"ab": [(0, 1)]}


def test_a_traces_dates_have_their_own_key(tmp_path):
    (path := tmp_path / "t.csv").write_text("date,src,dst,pdr\n01/02/25,a,b,1\n02/02/25,a,b,0.5\n")
    with pytest.raises(InputError, match=r"links\.time_format"):
        read_links(path)
    assert read_links(path, time_format="dmy").duration == 2 * 86400
