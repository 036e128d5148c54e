"""Arrays of numbers from NPY and MATLAB files, or straight from the caller."""

import io
import math
import struct
import zlib
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, some
from .limits import MAX_MAPPED_BYTES, MAX_UNPACKED_BYTES, MAX_VALUES, check_limit
from .text import check_file, extension, read_bytes, reading

Source = Path | np.ndarray

_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15
_MAT_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")


def describe(source: Source) -> str:
    """What to call ``source`` in a message."""
    return "the array" if isinstance(source, np.ndarray) else str(source)


def holds_array(source: Source) -> bool:
    """Whether ``source`` is for `read_array` rather than for a reader of text."""
    return isinstance(source, np.ndarray) or extension(source) in (".npy", ".mat")


def read_array(source: Source, variable: str | None = None, *, gaps: bool = False) -> np.ndarray:
    """A 2-D float64 array of finite numbers, with NaN for a gap if ``gaps`` are allowed.

    A vector becomes a column. An NPY file of float64 stays mapped, not loaded.
    """
    name, values = describe(source), load_array(source, variable)
    if not isinstance(values, np.ndarray):
        check_limit(name, math.prod(values.shape), MAX_VALUES, "values")
        values = values.toarray()
    if values.dtype != np.float64:
        check_limit(name, values.size, MAX_VALUES, "values that are not float64")
        values = values.astype(np.float64)
    check_finite(name, values, gaps=gaps)
    return values


def load_array(source: Source, variable: str | None = None, *, square: bool = False) -> Any:
    """A real 2-D array as it is stored, which in a .mat file may be sparse.

    With ``square``, a .mat file's only square matrix is taken if no ``variable`` is named.
    """
    if isinstance(source, np.ndarray):
        values = source
    elif extension(source) == ".mat":
        values = _load_mat(source, variable, square)
    else:
        values = load_npy(source)
    if values.dtype.kind not in "biuf":
        raise InputError(f"{describe(source)} holds {values.dtype}. Give real numbers.")
    if values.ndim not in (1, 2) or 0 in values.shape:
        raise InputError(f"{describe(source)} has shape {values.shape}. Give a vector or a matrix.")
    return values.reshape(-1, 1) if values.ndim == 1 else values


def check_finite(source: object, values: np.ndarray, *, gaps: bool = False) -> None:
    """Refuse infinity, and NaN unless ``gaps`` are allowed, looking at one block at a time."""
    step = max(1, (1 << 20) // values.shape[1])
    for start in range(0, len(values), step):
        block = values[start : start + step]
        wrong = np.isinf(block) if gaps else ~np.isfinite(block)
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"{source}, row {start + row + 1}, column {column + 1}: {block[row, column]} is "
                f"not a finite number. Correct it{', or mark a gap with NaN' if gaps else ''}."
            )


def load_npy(path: Path) -> np.ndarray:
    """An array of any shape and plain type, mapped."""
    check_file(path, MAX_MAPPED_BYTES)
    with reading(path, "an NPY array of numbers"):
        return np.lib.format.open_memmap(path, mode="r")  # which never unpickles


def _load_mat(path: Path, variable: str | None, square: bool) -> Any:
    from scipy.io import matlab

    with reading(path, "a MATLAB file"):
        data = read_bytes(path)
        content = io.BytesIO(data)
        version, _ = matlab.matfile_version(content)
        if version == 2:
            raise InputError(f"{path} is in MATLAB's v7.3 format. Save it with save(…, '-v7').")
        if version == 1:
            _check_unpacked_size(path, data)
        listed = [row for row in matlab.whosmat(content) if row[2].startswith(_MAT_NUMERIC)]
        shapes = {name: shape for name, shape, _ in listed}
        name = _choose_variable(path, shapes, variable, square)
        if (name, shapes[name], "sparse") not in listed and not square:
            check_limit(path, math.prod(shapes[name]), MAX_VALUES, "values")
        # From SciPy 1.15 on, leaving this out is deprecated.
        options = {"spmatrix": False} if "spmatrix" in signature(matlab.loadmat).parameters else {}
        values = matlab.loadmat(content, variable_names=[name], **options)[name]
        if hasattr(values, "check_format"):  # a damaged sparse matrix would index out of bounds
            values.check_format()
        return values


def _choose_variable(
    path: Path, shapes: dict[str, tuple[int, ...]], variable: str | None, square: bool
) -> str:
    if variable is not None and variable in shapes:
        return variable
    arrays = [name for name, shape in shapes.items() if math.prod(shape) > 1]
    squares = [name for name in arrays if square and len(set(shapes[name])) == 1]
    candidates = squares or arrays or list(shapes)
    if variable is None and len(candidates) == 1:
        return candidates[0]
    if not shapes:
        raise InputError(f"{path} has no numeric variable. Save the matrix outside any struct.")
    problem = "has several arrays" if variable is None else f"has no array named {variable!r}"
    listed = some((f"{name} ({'×'.join(map(str, shape))})" for name, shape in shapes.items()), 12)
    raise InputError(
        f"{path} {problem}. Name one of {listed} in the key `variable`, or save it alone."
    )


def _check_unpacked_size(path: Path, data: bytes) -> None:
    """Measure the compressed elements of a version 5 file, without keeping what they hold."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    position, unpacked = _MAT_HEADER_BYTES, 0
    while position + tag.size <= len(data):
        kind, size = tag.unpack_from(data, position)
        start = position + tag.size
        position = min(start + size, len(data))
        if kind == _MAT_COMPRESSED:
            stream = zlib.decompressobj()
            for offset in range(start, position, 4096):
                unpacked += len(stream.decompress(data[offset : min(offset + 4096, position)]))
                check_limit(path, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
