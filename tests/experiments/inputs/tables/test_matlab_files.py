"""MATLAB files with more in them than one matrix."""

import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from adaptnet.experiments.inputs.tables.arrays import is_square, load_array, read_array
from adaptnet.support.errors import InputError

VALUES = np.arange(6.0).reshape(2, 3)
OF_SCIPY = Path(scipy.io.matlab.__file__).parent / "tests" / "data"


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def string_object():
    """Return an opaque variable with no size, which is how MATLAB stores a string or a table."""
    names = b"".join(element(1, name) for name in (b"title", b"MCOS", b"string"))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))


@pytest.mark.parametrize("is_packed", [False, True])
def test_objects_are_passed_over(tmp_path, is_packed):
    path, extra = tmp_path / "m.mat", string_object()
    scipy.io.savemat(path, {"H": VALUES, "note": "text", "names": np.array(["a", 1], object)})
    if is_packed:
        extra = struct.pack("<II", 15, len(zlib.compress(extra))) + zlib.compress(extra)
    data = path.read_bytes()
    path.write_bytes(data[:128] + extra + data[128:])
    assert read_array(path).tolist() == VALUES.tolist()
    path.write_bytes(data[:128] + extra)
    with pytest.raises(InputError, match=r"no array of numbers.*tables"):
        read_array(path)


def write_version_73(path, variables):
    def store(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field in value.items():
                store(item, *field)
        elif sparse.issparse(value):
            item, kind = group.create_group(name), "double"
            item.update(data=value.data, ir=value.indices, jc=value.indptr)
            item.attrs["MATLAB_sparse"] = value.shape[0]
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=[list(map(ord, value))]), "char"
        else:
            item, kind = group.create_dataset(name, data=value.T), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(path, "w", userblock_size=512) as file:
        for variable in variables.items():
            store(file, *variable)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize("write", [scipy.io.savemat, write_version_73])
def test_variables_by_name_by_shape_and_in_structs(tmp_path, write):
    graph = sparse.csc_array(np.triu(np.ones((4, 4))))
    write(path := tmp_path / "m.mat", {"site": {"name": "lab", "xy": VALUES, "net": {"A": graph}}})
    assert read_array(path, "site.xy").tolist() == VALUES.tolist()
    assert read_array(tmp_path / "m.mat:site.xy").tolist() == VALUES.tolist()
    assert (load_array(path, fits=is_square) != graph).nnz == 0
    with pytest.raises(InputError, match=r"several arrays.*site.xy \(2×3\).*m.mat:site"):
        read_array(path)


def test_values_in_another_file_are_not_fetched(tmp_path):
    VALUES.tofile(other := tmp_path / "other.bin")
    write_version_73(path := tmp_path / "m.mat", {})
    with h5py.File(path, "a") as file:
        outside = file.create_dataset("H", (3, 2), float, external=[(str(other), 0, 48)])
        outside.attrs["MATLAB_class"] = np.bytes_("double")
    with pytest.raises(InputError, match="another file"):
        read_array(path)


@pytest.mark.skipif(not OF_SCIPY.exists(), reason="SciPy is installed without its test files")
def test_a_version_73_file_that_matlab_wrote():
    older = scipy.io.loadmat(OF_SCIPY / "testdouble_7.4_GLNX86.mat")["testdouble"]
    assert read_array(OF_SCIPY / "testhdf5_7.4_GLNX86.mat").tolist() == older.tolist()


def test_too_many_values_are_refused_before_they_are_loaded(tmp_path, monkeypatch):
    scipy.io.savemat(path := tmp_path / "m.mat", {"A": np.ones((4, 4), bool)})
    monkeypatch.setattr("adaptnet.experiments.inputs.tables.matlab.MAX_VALUES", 15)
    with pytest.raises(InputError, match="more than 15 values"):
        read_array(path, fits=is_square)
