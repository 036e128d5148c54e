"""NetCDF as a table, with a row for each entry of its main variable.

Times, the ids of stations, and ragged arrays follow the CF conventions.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError, some
from ..record import SKIPPED, decide
from .cells import column_key
from .frames import IN_UTC, check_unpacked, table_of
from .ids import NODE_COLUMNS
from .netcdf_variables import (
    Variables,
    axes_of,
    has_zone,
    is_text,
    is_time,
    says,
    stored_bytes,
    values_of,
    variables_of,
)
from .paths import split_part
from .table import Table


def read_netcdf(path: Path, names: Collection[str], wanted: str | None, by_node: bool) -> Table:
    """Read the main variable, and the other variables with the same axes, as a table.

    The main variable is the one that is ``wanted``, or else one whose name is in ``names``. With
    ``by_node``, the table has the variables that run along the stations, such as their positions.
    """
    path, part = split_part(path)
    with variables_of(path) as variables:
        main = _main_variable(path, variables, names, part or wanted, by_node)
        decide(path, "variable", repr(main), f"{path.name}:VARIABLE")
        check_unpacked(path, stored_bytes(variables[main]))
        axes = axes_of(variables[main])
        places = _places(path, variables, axes)
        inside = {n: v for n, v in variables.items() if axes_of(v).keys() <= places.keys()}
        labels = {axis: _label(inside, axis, () if by_node else names) for axis in places}
        time = _time_variable(path, inside, names)
        if len(axes) == 2 and not time:
            return _matrix(path, inside, main, labels)
        sources = _coordinates(path, inside, main, time, labels, names)
        for name, variable in inside.items():
            is_index = name != main and says(variable, "instance_dimension")
            is_used = is_index or name in sources.values()
            if axes_of(variable) == axes and not is_used and (name == main or not (part or wanted)):
                sources[f"{name} (variable)" if name in sources else name] = name
        if unread := [name for name in variables if name not in sources.values()]:
            decide(path, SKIPPED, f"the variables {some(unread, 12)}", f"{path.name}:VARIABLE")
        table = _table(path, inside, sources, places, list(axes.values()))
    # Stations with fewer readings than others are padded with rows that have no time or station.
    is_padding = table.is_empty(0) & table.is_empty([*sources.values()].index(main)) & bool(time)
    for place in list(places.values())[len(axes) :]:
        is_padding |= place < 0
    return table.rows(~is_padding)


def _is_id(variable: Any) -> bool:
    return says(variable, "cf_role").endswith("_id")


def _is_coordinate(variable: Any) -> bool:
    """Return whether a variable only says when or where the other variables were measured."""
    is_ragged = says(variable, "instance_dimension") or says(variable, "sample_dimension")
    is_axis = variable.dimensions == (variable.name,)
    return bool(is_ragged) or is_axis or is_time(variable) or _is_id(variable)


def _main_variable(
    path: Path, variables: Variables, names: Collection[str], wanted: str | None, by_node: bool
) -> str:
    bounds = {says(variable, "bounds") for variable in variables.values()}
    usable = {n: v for n, v in variables.items() if n not in bounds and not is_text(v) and v.ndim}
    if wanted in usable:
        return str(wanted)
    if wanted or not usable:
        raise InputError(
            f"{path} has no variable {repr(wanted) if wanted else 'of numbers'}. It has "
            f"{some(usable or variables, 12) or 'none'}."
        )
    data = [name for name, variable in usable.items() if not _is_coordinate(variable)]
    named = [name for name in data if column_key(name) in names]
    if by_node and named:
        return min(named, key=lambda name: usable[name].ndim)
    return max(named or data or usable, key=lambda name: math.prod(usable[name].shape))


def _places(path: Path, variables: Variables, axes: dict[str, int]) -> dict[str, np.ndarray]:
    """Return each row's index along each axis.

    A ragged array also gets an index along the stations, which is −1 for a row with no station.
    """
    places = dict(zip(axes, np.ix_(*map(np.arange, axes.values())), strict=True))
    for variable in variables.values() if len(axes) == 1 else ():
        if (stations := says(variable, "instance_dimension")) and axes_of(variable) == axes:
            places[stations] = np.nan_to_num(values_of(path, variable), nan=-1).astype(int)
        elif (samples := says(variable, "sample_dimension")) in axes:
            ends = np.cumsum(np.nan_to_num(values_of(path, variable)))
            found = np.searchsorted(ends, places[samples], "right")
            places[variable.dimensions[0]] = np.where(found < len(ends), found, -1)
    return places


def _label(variables: Variables, axis: str, names: Collection[str]) -> str | None:
    """Return the name of the variable that labels the positions along an axis, or None.

    The order of preference is the user's choice, a variable of ids, the axis's coordinate, and any
    text variable.
    """
    along = {name: v for name, v in variables.items() if list(axes_of(v)) == [axis]}
    texts = [name for name, variable in along.items() if is_text(variable)]
    usual = [name for name in along if column_key(name) in NODE_COLUMNS and name != axis]
    chosen = [name for name in texts if column_key(name) in set(names).difference(NODE_COLUMNS)]
    ids = [name for name, variable in along.items() if _is_id(variable)]
    coordinate = [name for name, variable in along.items() if variable.name == axis]
    return next(iter(chosen + ids + usual + coordinate + texts), None)


def _time_variable(path: Path, variables: Variables, names: Collection[str]) -> str | None:
    """Return the name of the time variable, or None.

    The order of preference is the user's choice, the variable named ``time``, the one with the axis
    T, a coordinate, and the first variable with time units.
    """

    def rank(name: str) -> tuple[bool, ...]:
        is_chosen, variable = column_key(name) in names and name != "time", variables[name]
        return (
            is_chosen,
            name == "time",
            says(variable, "axis") == "T",
            variable.dimensions == (name,),
        )

    times = [name for name, variable in variables.items() if is_time(variable) and variable.ndim]
    if not times:
        return "time" if "time" in variables else None
    best = max(times, key=rank)
    rivals = some(repr(name) for name in times if name != best and not any(rank(best)))
    decide(path, "time variable", repr(best), "signals.time_column", rivals)
    return best


def _coordinates(
    path: Path,
    variables: Variables,
    main: str,
    time: str | None,
    labels: dict[str, str | None],
    names: Collection[str],
) -> dict[str, str]:
    """Return the columns of the time, the node and any further axis, such as depth.

    Each column's name maps to its variable, or to its axis if the axis has no variable.
    """
    axes = axes_of(variables[main])

    def unlike_nodes(axis: str) -> tuple[bool, ...]:
        label = variables.get(labels[axis] or "")
        has_names = label is not None and (_is_id(label) or is_text(label))
        return not has_names, column_key(axis) not in NODE_COLUMNS, axes.get(axis) == 1

    along_time = list(axes_of(variables[time]))[-1:] if time else []
    across = sorted((axis for axis in labels if axis not in along_time), key=unlike_nodes)
    others = [axis for axis in across[1:] if axes.get(axis) != 1]
    if unselected := [axis for axis in others if column_key(axis) not in names]:
        raise InputError(
            f"{path}: {main} has the dimensions {some(axes)}, but a recording has only times and "
            f"nodes. Choose one {unselected[0]} with signals.where. Or select the nodes in Python, "
            "and give a pandas DataFrame in place of the file."
        )
    sources = {}
    if time:
        column = time if column_key(time) in names else "time"
        sources[column + IN_UTC * has_zone(variables[time])] = time
    ids = [name for name, variable in variables.items() if _is_id(variable)]
    own = [labels[axis] for axis in across[:1] if axes.get(axis) != 1 or not ids]
    if node := next(filter(None, [*own, *ids, *across[: len(labels) > 1]]), None):
        decide(path, "node variable", repr(node), "signals.node_column")
        sources[node if column_key(node) in names else "node"] = node
    return sources | {axis: labels[axis] or axis for axis in others}


def _table(
    path: Path,
    variables: Variables,
    sources: dict[str, str],
    places: dict[str, np.ndarray],
    shape: list[int],
) -> Table:
    """Build the table. Each of the ``sources`` is a variable, or an axis numbered from 0."""
    rows, used = (
        math.prod(shape),
        [variables[name] for name in sources.values() if name in variables],
    )
    check_unpacked(path, size := 8 * rows * len(sources))
    check_unpacked(path, sum(map(stored_bytes, used)))
    columns, units = {}, []
    for column, source in sources.items():
        values = places.get(source, np.zeros(()))
        if (variable := variables.get(source)) is not None:
            values = values_of(path, variable)
            if is_text(variable):
                size += rows * max(map(len, values.flat), default=0)
                check_unpacked(path, size)
            values = np.asarray(values[tuple(places[axis] for axis in axes_of(variable))])
        columns[column] = np.broadcast_to(values, shape).ravel()
        units.append("" if variable is None or is_time(variable) else says(variable, "units"))
    return replace(table_of(path, columns), units=units)


def _matrix(path: Path, variables: Variables, main: str, labels: dict[str, str | None]) -> Table:
    """Return a variable with two axes and no time as a table, with any row and column ids."""
    values, down = values_of(path, variables[main]), next(iter(labels))
    side, top = (values_of(path, variables[name]) if name else None for name in labels.values())
    if top is None:
        return Table.of(path, values)
    columns = dict(zip(map(str, top.tolist()), values.T, strict=True))
    return table_of(path, columns if side is None else {down: side} | columns)
