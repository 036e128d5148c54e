"""Reading the numeric arrays in a MATLAB file, and ignoring everything else in it.

An array inside a struct is named ``struct.field``.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple

from ....support.errors import InputError, reading, some
from ..record import decide
from .limits import MAX_NESTING, MAX_UNPACKED_BYTES, MAX_VALUES, check_limit
from .paths import split_part
from .text import read_bytes

Shape = tuple[int, ...]
Fits = Callable[[Shape], bool]

_HEADER_BYTES = 128
_COMPRESSED = 15
_OPAQUE = 17  # This is the MATLAB class of strings, dates, tables and other objects.
_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")


class Variable(NamedTuple):
    name: str
    shape: Shape
    load: Callable[[], Any]
    is_sparse: bool = False


def load_mat(path: Path, wanted: str | None, fits: Fits | None, is_limited: bool) -> Any:
    """Return the array that is named in the path or by ``wanted``.

    If no array is named, return the only array in the file, or the only one whose shape ``fits``.
    """
    from scipy.io import matlab

    path, part = split_part(path)
    wanted = part or wanted
    with reading(path, "a MATLAB file"):
        data = read_bytes(path)
        version, _ = matlab.matfile_version(io.BytesIO(data))
        if version == 2:
            variables = list(_in_hdf5(data))
        else:
            data = _without_objects(path, data) if version == 1 else data
            variables = list(_in_older_file(data, wanted))
        chosen = _choose(path, variables, wanted, fits)
        decide(path, "variable", repr(chosen.name), f"{path.name}:VARIABLE")
        if is_limited and not chosen.is_sparse:
            check_limit(path, math.prod(chosen.shape), MAX_VALUES, "values")
        values = chosen.load()
        if hasattr(values, "check_format"):  # A damaged sparse matrix could index out of bounds.
            values.check_format()
        return values


def _choose(
    path: Path, variables: list[Variable], wanted: str | None, fits: Fits | None
) -> Variable:
    if not variables:
        raise InputError(
            f"{path} has no array of numbers. adaptnet reads numeric arrays, also inside structs, "
            "but not the contents of tables, cells or objects. Export a table with writetable."
        )
    if wanted is None:
        arrays = [variable for variable in variables if math.prod(variable.shape) > 1]
        fitting = [variable for variable in arrays if fits and fits(variable.shape)]
        candidates = fitting or arrays or variables
        candidates = [one for one in candidates if "." not in one.name] or candidates
    else:
        candidates = [variable for variable in variables if variable.name == wanted]
    if len(candidates) == 1:
        return candidates[0]
    problem = "has several arrays" if wanted is None else f"has no array named {wanted!r}"
    listed = some((f"{one.name} ({'×'.join(map(str, one.shape))})" for one in variables), 12)
    example = (candidates or variables)[0].name
    raise InputError(
        f"{path} {problem}. Name one of {listed} in the key `variable`, or after the file's name: "
        f'"{path.name}:{example}".'
    )


# Files before version 7.3


def _without_objects(path: Path, data: bytes) -> bytes:
    """Remove the objects from a version 5 file, because SciPy fails on them.

    The unpacked size of the file is checked on the way.
    """
    order = "<" if data[126:128] == b"IM" else ">"
    tag, view = struct.Struct(f"{order}II"), memoryview(data)
    kept, position, unpacked = [view[:_HEADER_BYTES]], _HEADER_BYTES, 0
    while position + tag.size <= len(data):
        kind, size = tag.unpack_from(data, position)
        element = view[position : position + tag.size + size]
        position += len(element)
        start = bytes(element[:24])
        if kind == _COMPRESSED:
            stream, start = zlib.decompressobj(), b""
            for offset in range(tag.size, len(element), 4096):
                block = stream.decompress(element[offset : offset + 4096])
                start, unpacked = (start + block[:24])[:24], unpacked + len(block)
                check_limit(path, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if len(start) < 24 or struct.unpack_from(f"{order}I", start, 16)[0] & 0xFF != _OPAQUE:
            kept.append(element)
    return data if sum(map(len, kept)) == position else b"".join(kept)


def _in_older_file(data: bytes, wanted: str | None) -> Iterator[Variable]:
    from scipy.io import matlab

    # From SciPy 1.15 on, calling loadmat without this option is deprecated.
    options = {"spmatrix": False} if "spmatrix" in signature(matlab.loadmat).parameters else {}

    def load(name: str) -> Any:
        return matlab.loadmat(io.BytesIO(data), variable_names=[name], **options)[name]

    listed = matlab.whosmat(io.BytesIO(data)) if len(data) != _HEADER_BYTES else []
    is_found = any(name == wanted and kind != "struct" for name, _, kind in listed)
    for name, shape, kind in listed:
        if kind.startswith(_NUMERIC) and not name.startswith("__"):
            yield Variable(name, shape, partial(load, name), kind == "sparse")
        elif kind == "struct" and not is_found:
            yield from _in_struct(name, load(name))


def _in_struct(name: str, value: Any) -> Iterator[Variable]:
    from scipy import sparse
    from scipy.io.matlab import MatlabOpaque

    if isinstance(value, MatlabOpaque) or not hasattr(value, "dtype"):
        return
    if value.dtype.kind in "biufc":
        yield Variable(name, value.shape, lambda: value, sparse.issparse(value))
    elif value.dtype.names and value.size == 1 and name.count(".") < MAX_NESTING:
        for field in value.dtype.names:
            yield from _in_struct(f"{name}.{field}", value[field].item())


# Version 7.3 files, which are HDF5 with every array transposed


def _in_hdf5(data: bytes) -> Iterator[Variable]:
    import h5py

    file, places = h5py.File(io.BytesIO(data)), list[str]()
    file.visit(places.append)  # `visit` does not follow links to other files.
    for place in places:
        item, name = file[place], place.replace("/", ".")
        is_reached = "/" not in place or _class_of(item.parent) == "struct"
        is_filled = _class_of(item).startswith(_NUMERIC) and "MATLAB_empty" not in item.attrs
        if place.startswith("#") or not (is_reached and is_filled):
            continue
        if isinstance(item, h5py.Dataset):
            yield Variable(name, item.shape[::-1], partial(_stored, item))
        elif "MATLAB_sparse" in item.attrs and f"{place}/jc" in places:
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            parts = [file[key] for key in (f"{place}/data", f"{place}/ir") if key in places]
            yield Variable(name, shape, partial(_sparse, shape, *parts, starts=item["jc"]), True)


def _class_of(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _stored(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("its values are kept in another file")
    if dataset.nbytes > 8 * MAX_VALUES:
        raise ValueError(f"it has more than {MAX_VALUES:,} values, which is the limit")
    return dataset[()].T


def _sparse(shape: Shape, *values_and_rows: Any, starts: Any) -> Any:
    from scipy import sparse

    if not values_and_rows:  # The matrix is all zeros.
        return sparse.csc_array(shape)
    return sparse.csc_array(tuple(map(_stored, (*values_and_rows, starts))), shape)
