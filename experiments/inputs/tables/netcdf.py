"""NetCDF as a table, with a row for each entry of its main variable.

The library applies fill values, valid ranges and scales. Times, station ids and ragged arrays
follow the CF conventions.
"""

import io
import math
import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError, reading, some
from ..record import SKIPPED, decide
from .cells import TEXT, as_text, column_key
from .frames import check_unpacked, library, table_of
from .ids import NODE_COLUMNS
from .limits import MAX_NESTING, check_limit
from .paths import split_part
from .table import Table
from .text import read_bytes

_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_Variables = dict[str, Any]


def read_netcdf(path: Path, names: Collection[str], wanted: str | None, by_node: bool) -> Table:
    """The variable that is ``wanted`` or among ``names``, and the others that have its axes.

    With ``by_node``, these are the variables along the stations, such as their places.
    """
    path, part = split_part(path)
    netcdf = library("netCDF4", path, "NetCDF")
    with reading(path, "NetCDF"), warnings.catch_warnings(action="ignore", category=UserWarning):
        if (content := read_bytes(path)).startswith(b"\x89HDF"):
            _check_hdf5(path, content)
        elif _last_values(netcdf, content, 0) != _last_values(netcdf, content, 255):
            raise ValueError("it is cut short")
        with _opened(netcdf, content) as dataset:
            dataset.set_auto_chartostring(False)
            variables = _variables(dataset)
            main = _main_variable(path, variables, names, part or wanted, by_node)
            decide(path, "variable", repr(main), f"{path.name}:VARIABLE")
            return _table(path, variables, main, bool(part or wanted), names)


def _opened(netcdf: Any, content: bytes, padding: int = 0) -> Any:
    """From memory, so that no name is taken for an address. The library reads past the end."""
    return netcdf.Dataset("file", memory=content + bytes([padding]) * 4096)


def _last_values(netcdf: Any, content: bytes, padding: int) -> list[str]:
    """Of each variable. They depend on the padding only if the file lacks its end."""
    with _opened(netcdf, content, padding) as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        return [str(v[(-1,) * v.ndim]) for v in dataset.variables.values() if v.size]


def _check_hdf5(path: Path, content: bytes) -> None:
    """Refuse deep groups, huge chunks and data in other files, before the library follows them."""
    import h5py

    def check(group: Any, depth: int) -> None:
        check_limit(path, depth, MAX_NESTING, "levels of nesting")
        for name in group:
            if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                raise ValueError(f"{name} is a link to another place")
            if isinstance(item := group[name], h5py.Group):
                if item.id in seen:
                    raise ValueError(f"the group {name} is in it twice")
                seen.add(item.id)
                check(item, depth + 1)
            elif isinstance(item, h5py.Dataset):
                if item.external or item.is_virtual:
                    raise ValueError(f"the values of {name} are kept in another file")
                size = math.prod(item.chunks or ()) * item.dtype.itemsize
                check_unpacked(path, size)

    seen: set[Any] = set()
    with h5py.File(io.BytesIO(content)) as file:
        check(file, 0)


def _variables(group: Any, prefix: str = "") -> _Variables:
    found = {prefix + name: variable for name, variable in group.variables.items()}
    for name, inner in group.groups.items():
        found |= _variables(inner, f"{prefix}{name}.")
    return found


def _axes(variable: Any) -> dict[str, int]:
    """Its dimensions and their lengths, without the one along the characters of a text."""
    axes = dict(zip(variable.dimensions, variable.shape, strict=True))
    return dict(list(axes.items())[:-1]) if variable.dtype == "S1" else axes


def _says(variable: Any, attribute: str) -> str:
    return str(variable.getncattr(attribute)) if attribute in variable.ncattrs() else ""


def _is_time(variable: Any) -> bool:
    return " since " in _says(variable, "units")


def _is_id(variable: Any) -> bool:
    return _says(variable, "cf_role").endswith("_id")


def _is_text(variable: Any) -> bool:
    return variable.dtype is str or variable.dtype == "S1"


def _main_variable(
    path: Path, variables: _Variables, names: Collection[str], wanted: str | None, by_node: bool
) -> str:
    bounds = {_says(variable, "bounds") for variable in variables.values()}
    usable = {n: v for n, v in variables.items() if n not in bounds and not _is_text(v) and v.ndim}
    if wanted in usable:
        return str(wanted)
    if wanted or not usable:
        raise InputError(
            f"{path} has no variable {repr(wanted) if wanted else 'of numbers'}. It has "
            f"{some(usable or variables, 12) or 'none'}."
        )
    data = [
        n for n, v in usable.items() if not (v.dimensions == (v.name,) or _is_time(v) or _is_id(v))
    ]
    named = [name for name in data if column_key(name) in names]
    if by_node and named:
        return min(named, key=lambda name: usable[name].ndim)
    return max(named or data or usable, key=lambda name: math.prod(usable[name].shape))


def _table(
    path: Path, variables: _Variables, main: str, is_alone: bool, names: Collection[str]
) -> Table:
    axes = _axes(variables[main])
    rows = math.prod(axes.values())
    check_unpacked(path, 8 * rows)
    places = _places(path, variables, axes)
    inside = {n: v for n, v in variables.items() if _axes(v).keys() <= places.keys()}
    labels = {axis: _label(inside, axis) for axis in places}
    times = [name for name, variable in inside.items() if _is_time(variable) and variable.ndim]
    times = sorted(times or {"time"} & inside.keys(), key=lambda name: name != "time")[:1]
    if len(axes) == 2 and not times:
        return _matrix(path, inside[main], inside.get(labels[list(axes)[1]] or ""))

    # The axis of the nodes, and others, such as a depth, along which rows must be selected.
    along_time = list(_axes(inside[times[0]]))[-1:] if times else []
    across = [axis for axis in places if axis not in along_time]
    across.sort(key=lambda axis: _unlike_nodes(axis, inside.get(labels[axis] or ""), axes))
    node = next((name for name, variable in inside.items() if _is_id(variable)), None)
    node = node or (labels[across[0]] if across else None)
    others = [axis for axis in across[1:] if axes.get(axis) != 1]
    if unselected := [axis for axis in others if column_key(axis) not in names]:
        raise InputError(
            f"{path}: {main} has the dimensions {some(axes)}, but a recording has only times and "
            f"nodes. Choose one {unselected[0]} with signals.where. Or select the nodes in Python, "
            "and give a pandas DataFrame in place of the file."
        )

    # For each column, its variable; or else the axis whose places it counts.
    sources: dict[str, str | None] = dict.fromkeys(["time"] * len(times), *times)
    if node or (across and len(places) > 1):
        sources[node if node and column_key(node) in names else "node"] = node
    sources |= {axis: labels[axis] for axis in others}
    for name, variable in inside.items():
        is_structure = _says(variable, "instance_dimension") or name in sources.values()
        if _axes(variable) == axes and not is_structure and (name == main or not is_alone):
            sources.setdefault(name, name)
    check_unpacked(path, 8 * rows * len(sources))
    if unread := [name for name in variables if name not in sources.values()]:
        decide(path, SKIPPED, f"the variables {some(unread, 12)}", f"{path.name}:VARIABLE")

    columns = {}
    for column, source in sources.items():
        if source is None:
            values = places[column if column in others else across[0]]
        else:
            own = tuple(places[axis] for axis in _axes(inside[source]))
            values = np.asarray(_values(path, inside[source], rows)[own])
        columns[column] = np.broadcast_to(values, list(axes.values())).ravel()
    units = [_says(inside[name], "units") if name else "" for name in sources.values()]
    units = ["s" if " since " in unit else unit for unit in units]
    table = replace(table_of(path, columns), units=units)
    # Stations with fewer readings than others are padded with rows that have no time.
    return (
        table.rows(~(table.is_empty(0) & np.isnan(columns[main])))
        if times and main in columns
        else table
    )


def _places(path: Path, variables: _Variables, axes: dict[str, int]) -> dict[str, np.ndarray]:
    """Each row's place along each axis. A ragged array also has one along the stations."""
    places = dict(zip(axes, np.ix_(*map(np.arange, axes.values())), strict=True))
    for variable in variables.values() if len(axes) == 1 else ():
        if (stations := _says(variable, "instance_dimension")) and _axes(variable) == axes:
            places[stations] = np.ma.filled(variable[:], 0)
        elif (samples := _says(variable, "sample_dimension")) in axes:
            ends = np.cumsum(np.nan_to_num(_values(path, variable, 1)))
            places[variable.dimensions[0]] = np.searchsorted(ends, places[samples], "right")
    return places


def _label(variables: _Variables, axis: str) -> str | None:
    """The variable that names the places along an axis: its ids, its coordinate, or any text."""
    along = {name: v for name, v in variables.items() if list(_axes(v)) == [axis]}
    ids = [name for name, v in along.items() if _is_id(v) or column_key(name) in NODE_COLUMNS]
    ids.sort(key=lambda name: (not _is_id(along[name]), name == axis))
    coordinate = [name for name, variable in along.items() if variable.name == axis]
    texts = [name for name, variable in along.items() if _is_text(variable)]
    return next(iter(ids + coordinate + texts), None)


def _unlike_nodes(axis: str, label: Any, axes: dict[str, int]) -> tuple[bool, ...]:
    """A key that sorts first the axis along which the nodes most likely lie."""
    has_names = label is not None and (_is_id(label) or _is_text(label))
    return not has_names, column_key(axis) not in NODE_COLUMNS, axes.get(axis) == 1


def _matrix(path: Path, variable: Any, label: Any) -> Table:
    """A variable of two axes and no times, under the ids of its columns if it has any."""
    values = _values(path, variable, 1)
    header = None if label is None else as_text(_values(path, label, 1)).tolist()
    return Table.of(path, values, header)


def _values(path: Path, variable: Any, rows: int) -> np.ndarray:
    """As numbers with NaN for a gap, as dates, or as text that is to be spread over ``rows``."""
    check_unpacked(path, 8 * math.prod(variable.shape))
    values = variable[...]
    if _is_text(variable):
        if variable.dtype == "S1":
            letters = np.ascontiguousarray(np.ma.filled(values, b""))
            joined = letters.view(f"S{letters.shape[-1]}").reshape(variable.shape[:-1])
            values = np.char.decode(joined, errors="replace")
        texts = np.asarray(values, object)
        check_unpacked(path, max(map(len, texts.flat), default=0) * rows)
        return texts.astype(TEXT) if rows == 1 else texts
    if values.dtype.kind in "iu" and not (np.ma.is_masked(values) or _is_time(variable)):
        return np.asarray(values)
    numbers = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    return _as_dates(path, variable, numbers) if _is_time(variable) else numbers


def _as_dates(path: Path, variable: Any, numbers: np.ndarray) -> np.ndarray:
    """In a model's calendar, such as one of 360 days, they are the seconds from the first."""
    import cftime

    units, calendar = _says(variable, "units"), _says(variable, "calendar").lower() or "standard"
    decide(path, "time unit", f"{units}, in the {calendar} calendar", "")
    first = np.floor(np.nanmin(numbers))
    start, later = cftime.num2date([first, first + 1000], units, calendar)
    seconds = (numbers - first) * ((later - start).total_seconds() / 1000)
    if calendar not in _CALENDARS:
        return seconds
    return np.datetime64(start.isoformat(), "us") + np.rint(seconds * 1e6).astype("m8[us]")
