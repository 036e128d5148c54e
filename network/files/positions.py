"""Where the nodes stand."""

from dataclasses import dataclass, replace

import numpy as np

from ...support.errors import InputError, some, warn
from ...support.tables.arrays import Source, describe, holds_array, read_array
from ...support.tables.cells import is_fraction, is_number
from ...support.tables.ids import NODE_COLUMNS, clean_ids, numbered_ids
from ...support.tables.reader import read_table
from ...support.tables.table import Table
from .clusters import CLUSTER_COLUMNS
from .coordinates import COORDINATE_COLUMNS, coordinate_columns, read_coordinates

_ID_COLUMNS = (*NODE_COLUMNS, "number", "numero", "no", "name", "label")
_KNOWN_COLUMNS = (*_ID_COLUMNS, *COORDINATE_COLUMNS, *CLUSTER_COLUMNS)


@dataclass(frozen=True)
class Positions:
    """Nodes and their places, in the order of the file."""

    ids: list[str]
    coordinates: np.ndarray
    """Nodes × 2 or 3, in metres: east, north and perhaps up."""
    columns: dict[str, list[str]]
    """The file's other columns, by their names in lower case."""


def read_positions(source: Source) -> Positions:
    """Read x, y and perhaps z, or latitude and longitude, for each node."""
    if isinstance(source, np.ndarray) or holds_array(source):
        return _from_array(describe(source), read_array(source))
    table = read_table(source, _KNOWN_COLUMNS, by_node=True).with_plain_header()
    if table.header is None or all(map(str.isdigit, table.without_index().keys)):
        table = _name_columns(table.without_index())
    names = table.header or []
    axes = coordinate_columns(table)
    if not axes:
        raise InputError(
            f"{source} has the columns {some(names, 12)}. "
            "Name two of them x and y, or latitude and longitude."
        )
    key = _id_column(table, axes)
    return Positions(
        numbered_ids(source, len(table)) if key is None else table.ids(key, unique=True),
        read_coordinates(table, axes),
        {
            name.lower(): clean_ids(table.texts(column))
            for column, name in enumerate(names)
            if name and column not in (key, *axes)
        },
    )


def _from_array(name: str, values: np.ndarray) -> Positions:
    if values.shape[1] not in (2, 3):
        raise InputError(f"{name} has shape {values.shape}. Give one row of x, y[, z] a node.")
    return Positions(numbered_ids(name, len(values)), np.array(values), {})


def _name_columns(table: Table) -> Table:
    """Give a table without a header the one that its shape implies."""
    mend = "Add a header, such as id,x,y or x,y,z or id,latitude,longitude."
    if table.width not in (2, 3, 4):
        raise table.error(0, f"{table.width} column(s) without names. {mend}")
    first = clean_ids(table.texts(0))
    has_fractions = any(map(is_fraction, first))
    has_ids = table.width == 4 or (table.width == 3 and not has_fractions)
    if table.width == 3 and has_ids and (first != table.texts(0) or len(set(first)) < len(first)):
        if len(set(first)) < len(first) and all(map(is_number, first)):
            raise table.error(0, f"the first column repeats, so it may be x or ids. {mend}")
        warn(f"{table.source}: the columns are read as id, x, y. {mend}")
    is_geographic = any("°" in cell for cell in table.first_row)
    axes = ["latitude", "longitude", "altitude"] if is_geographic else ["x", "y", "z"]
    return replace(table, header=(["id", *axes] if has_ids else axes)[: table.width])


def _id_column(table: Table, axes: list[int]) -> int | None:
    """The column named as ids; else the first named one, or the index, if it tells rows apart."""
    if (named := table.find(_ID_COLUMNS)) is not None:
        return named
    index = 0 if table.has_index else None
    if index is not None and table.texts(0) != numbered_ids(table.source, len(table)):
        return index
    first = int(table.has_index)
    if first in (*axes, table.find(CLUSTER_COLUMNS)) or len(set(table.texts(first))) < len(table):
        return index
    warn(f"{table.source}: no column is named id, so column {first + 1} is read as the node ids.")
    return first
