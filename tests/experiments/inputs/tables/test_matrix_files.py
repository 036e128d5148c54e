"""Plain matrices and true weights."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
import soundfile

from adaptnet.experiments.inputs.recordings.targets import read_target
from adaptnet.experiments.inputs.tables import matlab
from adaptnet.experiments.inputs.tables.matrices import read_matrix
from adaptnet.support.errors import AdaptnetWarning, InputError

VALUES = np.random.default_rng(0).normal(size=(4, 6)) * 10.0 ** np.arange(-200, 400, 100)

WRITERS = {
    "repr.csv": lambda p: p.write_text("\n".join(",".join(map(repr, r)) for r in VALUES.tolist())),
    "savetxt.txt": lambda p: np.savetxt(p, VALUES),
    "pandas.csv": lambda p: pd.DataFrame(VALUES).to_csv(p),
    "named.csv.gz": lambda p: pd.DataFrame(VALUES, columns=list("abcdef")).to_csv(p, index=False),
    "array.npy": lambda p: np.save(p, VALUES),
    "matlab.mat": lambda p: scipy.io.savemat(p, {"H": VALUES, "n": 4}, do_compression=True),
}


@pytest.mark.parametrize("name", WRITERS)
def test_floats_keep_their_bits(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert read_matrix(tmp_path / name).tobytes() == VALUES.tobytes()


@pytest.mark.parametrize("option", ["index", "header"])
def test_bare_numbering_is_skipped(tmp_path, option):
    pd.DataFrame(VALUES).to_csv(tmp_path / "m.csv", **{option: False})
    with pytest.warns(AdaptnetWarning, match="only numbers"):
        assert np.array_equal(read_matrix(tmp_path / "m.csv"), VALUES)


def test_one_column_of_decimal_commas(tmp_path):
    (tmp_path / "m.csv").write_text("1,5\n-0,25\n3\n")
    assert read_matrix(tmp_path / "m.csv").tolist() == [[1.5], [-0.25], [3]]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.array([{}], object), "NPY"),
        (np.array([1j]), "real numbers"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.array([[1, 2], [np.nan, 4]]), "row 2, column 1"),
    ],
)
def test_unfit_arrays_are_refused(tmp_path, values, cause):
    np.save(tmp_path / "m.npy", values)
    with pytest.raises(InputError, match=cause):
        read_matrix(tmp_path / "m.npy")


def test_matlab_variables_and_limit(tmp_path, monkeypatch):
    path = tmp_path / "m.mat"
    scipy.io.savemat(path, {"a": np.eye(2), "b": np.zeros((30, 30))}, do_compression=True)
    assert read_matrix(path, "a").tolist() == [[1, 0], [0, 1]]
    with pytest.raises(InputError, match=r"a \(2×2\), b \(30×30\)"):
        read_matrix(path)
    monkeypatch.setattr(matlab, "MAX_UNPACKED_BYTES", 5000)
    with pytest.raises(InputError, match="when unpacked"):
        read_matrix(path, "a")


@pytest.mark.parametrize("shape", [(3,), (1, 3), (3, 1)])
def test_one_target_serves_all_nodes(shape):
    assert read_target(np.arange(3).reshape(shape), 2, 3).tolist() == [[0, 1, 2]] * 2


def test_a_mismatched_target_names_both_shapes():
    with pytest.raises(InputError, match=r"3 × 2.*2 × 3.*Transpose"):
        read_target(np.ones((3, 2)), 2, 3)


def test_a_target_from_audio(tmp_path):
    soundfile.write(tmp_path / "h.wav", [[0.5, 0.25], [0, -0.5], [0.125, 0]], 8000)
    assert read_target(tmp_path / "h.wav", 2, 3).tolist() == [[0.5, 0, 0.125], [0.25, -0.5, 0]]


def test_a_named_response(tmp_path):
    path = tmp_path / "paths.csv"
    path.write_text("name,tap,coefficient,gain\nA,0,1,1\nB,1,4,0.5\nB,0,2,0.5\nC,0,1,1\nC,2,1,1\n")
    assert read_target(path, 2, 3, "B").tolist() == [[1, 2, 0]] * 2
    for taps, name, cause in [(1, "B", "has 2 taps"), (3, None, "A, B, C"), (3, "C", "line 6")]:
        with pytest.raises(InputError, match=cause):
            read_target(path, 2, taps, name)


@pytest.mark.parametrize("rate", [8000, 32000])
def test_a_resampled_response_keeps_its_delay_and_gain(tmp_path, rate):
    def at_500_hz(response, rate):
        return response @ np.exp(-2j * np.pi * 500 * np.arange(len(response)) / rate)

    response = np.zeros(120)
    response[[40, 57]] = 0.5, -0.25
    soundfile.write(tmp_path / "h.wav", response, 16000)
    (target,) = read_target(tmp_path / "h.wav", 1, 256, rate=rate, is_input_audio=True)
    assert at_500_hz(target, rate) == pytest.approx(at_500_hz(response, 16000), rel=5e-3)
    with pytest.warns(AdaptnetWarning, match=f"16000 Hz and the run at {rate} Hz"):
        assert read_target(tmp_path / "h.wav", 1, 120, rate=rate).tolist() == [response.tolist()]
