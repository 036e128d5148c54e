"""Where the nodes stand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....support.errors import InputError, some, warn
from ..tables.arrays import Source, describe, holds_array, read_array
from ..tables.cells import column_key, is_fraction, is_number, is_words
from ..tables.ids import NODE_COLUMNS, clean_ids, numbered_ids
from ..tables.reader import TABLE_FORMATS, read_table
from ..tables.recognition import formats_that_work
from ..tables.table import TEXT, Table, to_numbers
from ..tables.text import read_text
from ..tables.workbooks import is_workbook
from .clusters import CLUSTER_COLUMNS
from .coordinates import (
    COORDINATE_COLUMNS,
    coordinate_columns,
    read_coordinates,
    with_coordinates_in,
)
from .graph_formats import DOCUMENT_FORMATS, read_document
from .id_column import IdColumn
from .listing import Listing
from .node_attributes import read_node_positions
from .units import Units, in_metres

_ID_COLUMNS = (*NODE_COLUMNS, "number", "numero", "no", "name", "label")
_HOW = 'in network.coordinates; and for degrees, set network.units = "degrees".'
_CRS_COLUMNS = ("crs", "epsg", "srid")
_KNOWN_COLUMNS = (*_ID_COLUMNS, *COORDINATE_COLUMNS, *CLUSTER_COLUMNS)


@dataclass(frozen=True)
class Positions:
    """Nodes and their places, in the order of the file."""

    ids: list[str]
    coordinates: np.ndarray
    """Nodes × 2 or 3, in metres: east, north and perhaps up."""
    columns: dict[str, list[str]]
    """The file's other columns, by their names in lower case."""
    radius: float | None = None
    """The radio range in metres, if the file gives one."""


@formats_that_work(f"{TABLE_FORMATS}; or {DOCUMENT_FORMATS}")
def read_positions(
    source: Source,
    variable: str | None = None,
    id_column: IdColumn | None = None,
    units: Units = None,
    coordinates: Sequence[str] | None = None,
) -> Positions:
    """Read x, y and perhaps z, or latitude and longitude, for each node.

    ``coordinates`` has the names or numbers of their columns, if those are not the usual ones.
    """
    id_column = id_column or IdColumn()
    if isinstance(source, np.ndarray) or holds_array(source):
        return _from_array(describe(source), read_array(source, variable, fits=_are_points), units)
    text = None if is_workbook(source) else read_text(source)
    if text is not None and (listing := read_document(source, text)):
        return _from_document(str(source), listing, id_column, units, coordinates)
    given = map(column_key, (id_column.name or "id", *(coordinates or [])))
    table = read_table(source, (*_KNOWN_COLUMNS, *given), text=text, by_node=True)
    return _from_table(table.with_plain_header(), id_column, units, coordinates)


def _from_table(
    table: Table, id_column: IdColumn, units: Units, coordinates: Sequence[str] | None
) -> Positions:
    has_names = not (table.header is None or all(map(str.isdigit, table.without_index().keys)))
    if coordinates:
        table, has_names = with_coordinates_in(table, coordinates, units), True
    elif not has_names:
        table = _name_columns(table.without_index())
    axes = coordinate_columns(table)
    if not axes:
        raise InputError(
            f"{table.source} has the columns {some(table.header or [], 12)}. Name those of x and "
            f"y, or of latitude and longitude, {_HOW}"
        )
    rows = _rows_with_places(table, axes)
    table = table.rows(rows)
    system = table.find(_CRS_COLUMNS)
    crs = "" if system is None else table.cells[0, system]
    points = read_coordinates(table, axes, units, crs=crs, has_names=has_names)
    return _with_ids(table, points, axes, id_column, rows.tolist())


def _rows_with_places(table: Table, axes: list[int]) -> np.ndarray:
    is_blank = np.isnan(to_numbers(table.cells[:, axes[:2]])).all(axis=1)
    if not is_blank.any() or is_blank.all():
        return np.arange(len(table))
    rows = f"{table.row_name} {some(table.lines[is_blank])}"
    warn(f"{table.source}: left out {is_blank.sum()} node(s) with no coordinates: {rows}.")
    return np.flatnonzero(~is_blank)


def _are_points(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and (shape[1] in (2, 3) or shape[0] in (2, 3)) and min(shape) > 1


def _from_array(name: str, values: np.ndarray, units: Units) -> Positions:
    if not _are_points(values.shape) and values.shape[1] not in (2, 3):
        raise InputError(f"{name} has shape {values.shape}. Give one row of x, y[, z] a node.")
    points = np.array(values if values.shape[1] in (2, 3) else values.T)
    points = in_metres(name, points, units, has_names=False)
    return Positions(numbered_ids(name, len(points)), points, {})


def _from_document(
    name: str,
    listing: Listing,
    id_column: IdColumn,
    units: Units,
    coordinates: Sequence[str] | None,
) -> Positions:
    names = listing.attribute_names()
    rows = [[key, *(node.get(n) for n in names)] for key, node in listing.nodes.items()]
    cells = np.array(
        [["" if cell is None else str(cell).strip() for cell in row] for row in rows], TEXT
    )
    header = ["node" if listing.has_ids else "", *names]
    table = Table(name, cells, np.arange(1, len(rows) + 1), header, row_name="node number")
    if listing.has_ids and id_column.place_among(names) is None:
        id_column = IdColumn("node")
    is_plain_list = not (listing.has_ids or listing.crs) and coordinate_columns(table)
    if rows and (coordinates or is_plain_list):
        return _from_table(table, id_column, units, coordinates)
    points = read_node_positions(name, listing, units) if rows else None
    if points is None:
        raise InputError(
            f"{name} does not give every node x and y, or latitude and longitude. If they are "
            f"among {some(names, 12) or 'its attributes'}, name them {_HOW}"
        )
    axes = [place for place, key in enumerate(table.keys) if key in COORDINATE_COLUMNS]
    positions = _with_ids(table, points, axes, id_column, range(len(table)))
    return replace(positions, radius=listing.radius)


def _with_ids(
    table: Table, points: np.ndarray, axes: list[int], id_column: IdColumn, rows: Sequence[int]
) -> Positions:
    """Without ids, nodes are named by their ``rows``, counted with those that were left out."""
    names, numbers = table.header or [], numbered_ids(table.source, rows[-1] + 1)
    key = id_column.place_among(names)
    key = _id_column(table, axes) if key is None else key
    return Positions(
        [numbers[row] for row in rows] if key is None else table.ids(key, unique=True),
        points,
        {
            name.lower(): clean_ids(table.texts(column))
            for column, name in enumerate(names)
            if name and column not in (key, *axes)
        },
    )


def _name_columns(table: Table) -> Table:
    """Give a table without a header the one that its shape implies."""
    mend = "To say which they are, give their numbers in network.coordinates and id_column."
    if table.width not in (2, 3, 4):
        numbers = "Give the numbers of those with the coordinates"
        raise table.error(0, f"{table.width} column(s) without names. {numbers} {_HOW}")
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
    is_document = table.row_name != "line"
    if index == 0 and not is_document and table.texts(0) != numbered_ids(table.source, len(table)):
        return index
    first = int(table.has_index)
    if is_document:  # the fields of JSON come in no order
        are_names = (c for c in range(1, table.width) if all(map(is_words, table.sample(c))))
        first = next((c for c in are_names if len(set(table.texts(c))) == len(table)), table.width)
    if first == table.width:
        return index
    if first in (*axes, table.find(CLUSTER_COLUMNS)) or len(set(table.texts(first))) < len(table):
        return index
    warn(
        f"{table.source}: no column is named id, so {table.name(first)!r} is read as the node ids. "
        "For another, set network.id_column."
    )
    return first
