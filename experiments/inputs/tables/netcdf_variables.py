"""The variables of a NetCDF file: opening it safely, and what their stored values mean."""

import contextlib
import io
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import AdaptnetWarning, InputError, reading, warn
from ..record import decide, full_key, given
from .frames import check_unpacked, library
from .limits import MAX_NESTING, check_limit
from .text import read_bytes

Variables = dict[str, Any]

_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_RANGES = ("valid_range", "valid_min", "valid_max")
_DECODING = ("_FillValue", "missing_value", *_RANGES, "scale_factor", "add_offset")
_ZONE = re.compile(r":\d\d(\.\d*)?\s*(?P<zone>[-+]\d[\d:]*|[A-Za-z]+)\s*$")


@contextlib.contextmanager
def variables_of(path: Path) -> Iterator[Variables]:
    """Open a NetCDF file and yield its variables by name, or by ``group.name`` inside a group."""
    netcdf = library("netCDF4", path, "NetCDF")
    with reading(path, "NetCDF"), warnings.catch_warnings(record=True, action="always") as said:
        if (content := read_bytes(path)).startswith(b"\x89HDF"):
            _check_hdf5(path, content)
        elif _last_values(netcdf, content, 0) != _last_values(netcdf, content, 255):
            raise ValueError("it is cut short")
        with _opened(netcdf, content) as dataset:
            dataset.set_auto_chartostring(False)
            yield _variables(dataset)
    for warning in said:  # The library warns about attributes that it could not apply.
        text = " ".join(str(warning.message).removeprefix("WARNING: ").split())
        if issubclass(warning.category, UserWarning) and not text.startswith("valid_"):
            warn(text if warning.category is AdaptnetWarning else f"{path}: {text}")


def _opened(netcdf: Any, content: bytes, padding: int = 0) -> Any:
    """Open a dataset from memory, so that the library cannot mistake a file name for a URL.

    The content is padded because the library reads past its end.
    """
    return netcdf.Dataset("file", memory=content + bytes([padding]) * 4096)


def _last_values(netcdf: Any, content: bytes, padding: int) -> list[str]:
    """Return the last value of each variable, which depends on ``padding`` in a truncated file."""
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


def _variables(group: Any, prefix: str = "") -> Variables:
    found = {prefix + name: variable for name, variable in group.variables.items()}
    for name, inner in group.groups.items():
        found |= _variables(inner, f"{prefix}{name}.")
    return found


def axes_of(variable: Any) -> dict[str, int]:
    """Return a variable's dimensions and lengths, without the dimension of a text's characters."""
    axes = dict(zip(variable.dimensions, variable.shape, strict=True))
    return dict(list(axes.items())[:-1]) if variable.dtype == "S1" else axes


def says(variable: Any, attribute: str) -> str:
    """Return an attribute of a variable as text, or "" if the variable does not have it."""
    return str(variable.getncattr(attribute)) if attribute in variable.ncattrs() else ""


def is_time(variable: Any) -> bool:
    return " since " in says(variable, "units")


def is_text(variable: Any) -> bool:
    return variable.dtype is str or variable.dtype == "S1"


def has_zone(variable: Any) -> bool:
    """Return whether a variable's time units name a zone that the library applies."""
    found = _ZONE.search(says(variable, "units"))
    return found is not None and (found["zone"] in ("Z", "UTC", "GMT") or found["zone"][0] in "+-")


def stored_bytes(variable: Any) -> int:
    """Estimate the bytes that a variable's values will take, without reading them."""
    return math.prod(variable.shape) * max(8, len(says(variable, "_FillValue")) * is_text(variable))


def values_of(path: Path, variable: Any) -> np.ndarray:
    """Return a variable's values as numbers with NaN for a gap, dates, durations or strings."""
    check_unpacked(path, stored_bytes(variable))
    if variable.dtype == "S1":
        letters = np.ascontiguousarray(np.ma.filled(variable[...], b""))
        joined = letters.view(f"S{letters.shape[-1]}").reshape(variable.shape[:-1])
        return np.asarray(np.char.decode(joined, errors="replace"), object)
    if is_text(variable):
        return np.asarray(variable[...], object)
    values = _within_range(variable)
    if applied := [f"{name} = {said}" for name in _DECODING if (said := says(variable, name))]:
        said = f"{', '.join(applied)}, which leaves {np.ma.count_masked(values):,} gap(s)"
        decide(path, f"values of {variable.name}", said, "")
    if values.dtype.kind in "iu" and not (np.ma.is_masked(values) or is_time(variable)):
        return np.asarray(values)
    kind = values.dtype if values.dtype.kind == "f" and not is_time(variable) else float
    numbers = np.ma.filled(values.astype(kind), np.nan)
    return _as_times(path, variable, numbers) if is_time(variable) else numbers


def _within_range(variable: Any) -> np.ma.MaskedArray:
    """Return the unpacked values, with those outside the valid range masked.

    If the range is given as floats of a type other than the stored type, it is applied to the
    unpacked values and not to the stored ones.
    """
    limits = {name: variable.getncattr(name) for name in _RANGES if says(variable, name)}
    kinds = {np.asarray(limit).dtype for limit in limits.values()} - {variable.dtype}
    if not any(kind.kind == "f" for kind in kinds):
        return np.ma.asarray(variable[...])
    variable.set_auto_maskandscale(False)
    stored = variable[...]
    marks = [variable.get_fill_value(), *np.ravel(getattr(variable, "missing_value", []))]
    values = stored * getattr(variable, "scale_factor", 1) + getattr(variable, "add_offset", 0)
    least, most = limits.get("valid_range", (limits.get("valid_min"), limits.get("valid_max")))
    is_gap = np.isin(stored, [mark for mark in marks if mark is not None]) | (
        np.clip(values, least, most) != values
    )
    return np.ma.masked_array(values, is_gap)


def _as_times(path: Path, variable: Any, numbers: np.ndarray) -> np.ndarray:
    """Convert the numbers of a time variable to dates.

    In a model calendar, such as one of 360 days, they become durations since the year 2000.
    """
    import cftime

    units, calendar = says(variable, "units"), says(variable, "calendar").lower() or "standard"
    decide(path, f"values of {variable.name}", f"{units}, in the {calendar} calendar", "")
    if (zone := _ZONE.search(units)) and not (has_zone(variable) or given("utc_offset")):
        key = full_key("utc_offset")
        warn(f"{path}: the time zone {zone['zone']} is not applied. Set {key}.")
    if units.startswith("nanosecond"):  # xarray writes nanoseconds, which cftime does not support.
        units, numbers = units.replace("nano", "micro"), numbers / 1000
    first = np.floor(np.nanmin(numbers))
    try:
        start, later = cftime.num2date([first, first + 1000], units, calendar)
    except ValueError as error:
        raise InputError(
            f"{path}: the time unit {units!r} cannot be read: {error}. Read the file in Python, "
            "and give a pandas DataFrame in its place."
        ) from None
    since_first = np.rint((numbers - first) * (later - start).total_seconds() * 1e3).astype(
        "m8[us]"
    )
    if calendar in _CALENDARS:
        return np.datetime64(start.isoformat(), "us") + since_first
    return (
        np.timedelta64(start - cftime.datetime(2000, 1, 1, calendar=start.calendar)) + since_first
    )
