"""Recordings: matching columns to nodes, gaps, times, resampling and detrending."""

import numpy as np
import pytest
import soundfile
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording
from adaptnet.support.errors import AdaptnetWarning, InputError


@pytest.fixture
def read(tmp_path):
    def read(text, nodes=None, **options):
        (tmp_path / "r.csv").write_text(text)
        return read_recording(tmp_path / "r.csv", nodes, RecordingOptions(**options))

    return read


@pytest.mark.parametrize("header", ["2,0,1", "2.0,0.0,1.0"])
def test_a_row_of_numeric_ids_is_a_header(read, header):
    assert read(f"{header}\n5,6,7\n", ["0", "1", "2"]).values.tolist() == [[6, 7, 5]]


def test_ids_in_a_comment_are_a_header(read):
    with pytest.warns(AdaptnetWarning, match="comment on line 1 is read as the header"):
        assert read("# 1 0\n5 6\n", ["0", "1"]).values.tolist() == [[6, 5]]


def test_a_row_of_readings_is_no_header(read):
    assert read("0,0\n0.5,1\n", ["0", "1"]).values.tolist() == [[0, 0], [0.5, 1]]
    assert_array_equal(read(",2.5\n0.5,1\n").values, [[nan, 2.5], [0.5, 1]])


def test_unmatched_nodes_and_columns_are_counted(read):
    with pytest.warns(AdaptnetWarning) as caught:
        recording = read("a,c,note\n1,2,ok\n", ["b", "a"])
    assert_array_equal(recording.values, [[nan, 1]])
    for warning, end in zip(caught, ["text: note.", "readings: b.", "node: c."], strict=True):
        assert str(warning.message).endswith(end)


def test_missing_cells_and_steps_are_gaps(read):
    with pytest.warns(AdaptnetWarning, match="1 time step"):
        recording = read("time,a,b\n10.3,5,6\n10,1,\n10.1,NA,4\n")
    assert_array_equal(recording.values, [[1, nan], [nan, 4], [nan, nan], [5, 6]])
    assert (recording.sample_rate, recording.start) == (10, 10)


def test_bare_separators_are_gaps(read):
    with pytest.warns(AdaptnetWarning, match="read as gaps"):
        assert_array_equal(read("a,b\n1,2\n,\n3,4\n").values, [[1, 2], [nan, nan], [3, 4]])


@pytest.mark.parametrize(
    "times",
    [
        ("2024-01-13T00:00Z", "2024-01-13T02:00+01:00"),
        ("13/01/2024", "13/01/2024 01:00"),
        ("1/13/2024 00:00", "1/13/2024 01:00"),
        ("13.01.2024 00:00", "13.01.2024 01:00"),
        ("1705104000", "1705107600"),
        ("45304", "45304.0416666667"),
    ],
)
def test_dates(read, times):
    recording = read("date,a\n{},1\n{},2\n".format(*times))
    assert (recording.sample_rate, recording.start) == (1 / 3600, 1705104000)


def test_jitter_does_not_make_gaps(read):
    times = 30 * np.arange(200) + np.random.default_rng(0).uniform(-2, 2, 200)
    recording = read("time,a\n" + "".join(f"{t},{n}\n" for n, t in enumerate(times)))
    assert recording.values[:, 0].tolist() == list(range(200))


def test_a_long_table(read):
    text = "epoch,mote,heat,light\n1,7,1,9\n2,7,2,9\n3,7,3,9\n3,8.0,6,9\n2,8,5,9\n"
    recording = read(text, value_column="Heat")
    assert (recording.ids, recording.sample_rate) == (["7", "8"], None)
    assert_array_equal(recording.values, [[1, nan], [2, 5], [3, 6]])
    with pytest.raises(InputError, match="value_column to one of heat, light"):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("c,d\n1,2\n", "the nodes are a, b"),
        ("1.5\n2.5\n", "1 column.*2 node"),
        ("a,b\n1,inf\n", "line 2: 'inf'"),
        ("about 1,2.5\n1,2\n", "line 1: 'about 1'"),
        ("a,b\n1,2\n1,2\n3\n", "line 4"),
        ("a,b,a\n1,2,3\n", "twice"),
        ("time,a,b\n01/02/2024,1,2\n02/02/2024,1,2\n", "day or the month"),
        ("time,a,b\n0,1,2\n1,1,2\n2,1,2\n99999999,1,2\n", "line 5.*far"),
    ],
)
def test_bad_recordings_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, ["a", "b"])


def test_one_column_may_serve_all_nodes(read):
    with pytest.warns(AdaptnetWarning, match="share"):
        assert read("0\n2\n", ["0", "1"], share_single=True).values.tolist() == [[0, 0], [2, 2]]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"sample_rate": 0.5}, [2, nan, 9]),
        ({"sample_rate": 2}, [1, 2, 3, nan, nan, nan, nan, nan, 9]),
        ({"detrend": "mean"}, np.array([1, 3, nan, nan, 9]) - 13 / 3),
        ({"detrend": "linear"}, [0, 0, nan, nan, 0]),
        ({"detrend": "difference"}, [nan, 2, nan, nan, nan]),
    ],
)
def test_processing_keeps_gaps(read, options, expected):
    values = read("time,a\n0,1\n1,3\n2,\n3,\n4,9\n", **options).values
    assert_allclose(values[:, 0], expected, atol=1e-12)


def test_a_large_clean_npy_stays_mapped(tmp_path):
    np.save(tmp_path / "r.npy", np.ones((2_200_000, 2)))
    recording = read_recording(tmp_path / "r.npy", ["a", "b"], RecordingOptions(sample_rate=3))
    assert isinstance(recording.values, np.memmap)
    assert recording.sample_rate == 3


def test_audio_is_resampled_without_aliasing(tmp_path):
    tones = np.sin(2 * np.pi * np.outer(np.arange(4000) / 16000, [500, 7000])) / 2
    soundfile.write(tmp_path / "r.wav", tones, 16000)
    values = read_recording(tmp_path / "r.wav", None, RecordingOptions(sample_rate=8000)).values
    assert_allclose(values[50:-50], (tones[::2] * [1, 0])[50:-50], atol=2e-3)


@pytest.mark.parametrize(("nodes", "order"), [(["b", "a"], [1, 0]), (["x", "y"], [0, 1])])
def test_a_file_a_node(tmp_path, nodes, order):
    paths = [tmp_path / "a.wav", tmp_path / "b.wav"]
    soundfile.write(paths[0], [0.5, 0.25], 8000)
    soundfile.write(paths[1], [-0.5], 8000)
    with pytest.warns(AdaptnetWarning, match="end in a gap: b.wav"):
        recording = read_recording(paths, nodes, RecordingOptions())
    assert_array_equal(recording.values, np.array([[0.5, -0.5], [0.25, nan]])[:, order])
