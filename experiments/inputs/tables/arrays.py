"""Arrays of numbers from NPY and MATLAB files, or straight from the caller."""

import math
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from ....support.errors import InputError, reading
from .limits import MAX_LOADED_BYTES, MAX_MAPPED_BYTES, MAX_VALUES, check_limit
from .matlab import Fits, load_mat
from .recognition import Source, describe, kind_of
from .text import check_file

# The NPY header of a wide DataFrame is longer than NumPy allows by default.
_MOST_HEADER_BYTES = 1 << 20


def holds_array(source: Source) -> bool:
    """Return whether ``source`` is read with `read_array` rather than with `read_table`."""
    return kind_of(source) in ("npy", "mat")


def is_mat(source: object) -> TypeGuard[Path]:
    return isinstance(source, Path) and kind_of(source) == "mat"


def is_square(shape: tuple[int, ...]) -> bool:
    return len(set(shape)) == 1


def read_array(
    source: Source, variable: str | None = None, *, gaps: bool = False, fits: Fits | None = None
) -> np.ndarray:
    """Return a 2-D float64 array of finite numbers, with NaN for a gap if ``gaps`` are allowed.

    A vector becomes a column. A large NPY file of float64 is memory-mapped and not loaded.
    """
    name, values = describe(source), load_array(source, variable, fits, True)
    if not isinstance(values, np.ndarray):
        check_limit(name, math.prod(values.shape), MAX_VALUES, "values")
        values = values.toarray()
    if values.dtype != np.float64:
        check_limit(name, values.size, MAX_VALUES, "values that are not float64")
        values = values.astype(np.float64)
    check_finite(name, values, gaps=gaps)
    return values


def load_array(
    source: Source, variable: str | None = None, fits: Fits | None = None, is_limited: bool = False
) -> Any:
    """Return what `load_numbers` returns, but always with two axes. A vector becomes a column."""
    values = load_numbers(source, variable, fits, is_limited)
    if values.ndim not in (1, 2) or 0 in values.shape:
        raise InputError(f"{describe(source)} has shape {values.shape}. Give a vector or a matrix.")
    return values.reshape(-1, 1) if values.ndim == 1 else values


def load_numbers(source: Source, variable: str | None, fits: Fits | None, is_limited: bool) -> Any:
    """Return an array of real numbers as it is stored. In a .mat file it may be sparse.

    If no ``variable`` is named, the only array in a .mat file is used, or the only array whose
    shape ``fits``. If ``is_limited`` is true, a .mat array with too many values is refused before
    it is loaded.
    """
    if is_mat(source):
        values = load_mat(source, variable, fits, is_limited)
    else:
        values = source if isinstance(source, np.ndarray) else load_npy(source)
    if values.dtype.kind not in "biuf":
        raise InputError(f"{describe(source)} holds {values.dtype}. Give real numbers.")
    return values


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
    """Return the array in an NPY file, whatever its shape. A large array is memory-mapped.

    The file is never unpickled, so an array of Python objects is refused.
    """
    check_file(path, MAX_MAPPED_BYTES)
    with reading(path, "an NPY array of numbers"):
        mapped = np.lib.format.open_memmap(path, "r", max_header_size=_MOST_HEADER_BYTES)
        return np.array(mapped) if mapped.nbytes <= MAX_LOADED_BYTES else mapped
