"""Reading the positions of the nodes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from ....support.errors import InputError, some, warn
from ..record import SKIPPED, decide
from ..tables.arrays import holds_array, read_array
from ..tables.cells import TEXT, column_key, is_fraction, is_number, is_words, to_number
from ..tables.ids import NODE_COLUMNS, IdColumn, clean_ids, numbered_ids
from ..tables.reader import TABLE_FORMATS, read_table
from ..tables.recognition import Source, describe, formats_that_work
from ..tables.table import Table
from .clusters import CLUSTER_COLUMNS
from .coordinates import (
    COORDINATE_COLUMNS,
    PIXELS,
    Units,
    coordinate_columns,
    in_metres,
    project,
    read_coordinates,
    with_coordinates_in,
)
from .graph_formats import DOCUMENT_FORMATS, read_document
from .listing import DRAWN, Attributes, Listing

Columns = Sequence[str] | None
_ID_COLUMNS = (*NODE_COLUMNS, "number", "numero", "no", "name", "label")
_HOW = 'in network.coordinates. If they are in degrees, also set network.units = "degrees".'
_LIKE_IDS = re.compile(r"(?i:node|mote|sensor|station|device|site|[\W_]id$)|[a-z]I[Dd]$")
_CRS_COLUMNS = ("crs", "epsg", "srid")
_KNOWN_COLUMNS = (*_ID_COLUMNS, *COORDINATE_COLUMNS, *CLUSTER_COLUMNS)
# adaptnet writes this attribute into a saved graph. It overrides all other coordinates.
SAVED_POSITION = "adaptnet_position"
_COORDINATE_KEYS = frozenset(COORDINATE_COLUMNS)
_POINTS = ("position", "pos")
# Gephi and d3 write these attributes beside the x and y of a drawing.
_OF_LAYOUTS = ({"r", "g", "b"}, {"vx", "vy"})


@dataclass(frozen=True)
class Positions:
    """The nodes and their positions, in the order of the file."""

    ids: list[str]
    coordinates: np.ndarray  # Nodes × 2 or 3, in metres: east, north and optionally up.
    columns: dict[str, list[str]]  # The file's other columns, by their names in lower case.
    radius: float | None = None  # The radio range in metres, if the file gives one.


@formats_that_work(f"{TABLE_FORMATS}; or {DOCUMENT_FORMATS}")
def read_positions(
    source: Source,
    variable: str | None = None,
    id_column: IdColumn | None = None,
    units: Units = None,
    coordinates: Columns = None,
) -> Positions:
    """Read x, y and optionally z, or latitude and longitude, for each node.

    ``coordinates`` gives the names or numbers of the columns, if they do not have the usual names.
    """
    id_column = id_column or IdColumn()
    if holds_array(source):
        return _from_array(describe(source), read_array(source, variable, fits=_are_points), units)
    text, listing = read_document(source)
    if listing:
        return _from_document(str(source), listing, id_column, units, coordinates)
    names = [*_KNOWN_COLUMNS, *map(column_key, (id_column.name or "id", *(coordinates or [])))]
    table = read_table(source, names, text=text, by_node=True, variable=variable)
    return _from_table(table.with_plain_header(), id_column, units, coordinates)


def _from_table(table: Table, id_column: IdColumn, units: Units, coordinates: Columns) -> Positions:
    has_names = not (table.header is None or all(map(str.isdigit, table.without_index().keys)))
    if coordinates:
        table, has_names = with_coordinates_in(table, coordinates, units), True
    elif not has_names:
        named = _name_columns(table.without_index())
        # The index of a DataFrame may hold the ids.
        has_ids = table.has_index and "id" not in named.keys
        table = replace(table, header=["", *named.keys]) if has_ids else named
    axes = coordinate_columns(table)
    if not axes:
        raise InputError(
            f"{table.source} has the columns {some(table.header or [], 12)}. Name the columns of x "
            f"and y, or of latitude and longitude, {_HOW}"
        )
    is_blank = np.isnan(table.raw_numbers(axes[:2])).all(axis=1)
    is_blank &= not is_blank.all()
    table, rows = table.skipping(is_blank, "node(s) with no coordinates"), np.flatnonzero(~is_blank)
    system = table.find(_CRS_COLUMNS)
    crs = "" if system is None else table.cell(0, system)
    points = read_coordinates(table, axes, units, crs, has_names)
    return _with_ids(table, points, axes, id_column, rows.tolist())


def _are_points(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and (shape[1] in (2, 3) or shape[0] in (2, 3)) and min(shape) > 1


def _from_array(name: str, values: np.ndarray, units: Units) -> Positions:
    if not _are_points(values.shape) and values.shape[1] not in (2, 3):
        raise InputError(
            f"{name} has shape {values.shape}. Give one row of x, y[, z] for each node."
        )
    points = np.array(values if values.shape[1] in (2, 3) else values.T)
    points = in_metres(name, points, units, has_names=False)
    return Positions(numbered_ids(name, len(points)), points, {})


def _from_document(
    name: str, listing: Listing, id_column: IdColumn, units: Units, coordinates: Columns
) -> Positions:
    names = listing.attribute_names()
    rows = [[key, *map(node.get, names)] for key, node in listing.nodes.items()]
    cells = np.array([["" if c is None else str(c).strip() for c in row] for row in rows], TEXT)
    header = ["node" if listing.has_ids else "", *names]
    table = replace(Table.of(name, cells.reshape(-1, len(header)), header), row_name="node number")
    if listing.has_ids and id_column.place_among(names) is None:
        id_column = IdColumn("node")
    is_plain_list = not (listing.has_ids or listing.crs) and coordinate_columns(table)
    if rows and (coordinates or is_plain_list):
        return _from_table(table, id_column, units, coordinates)
    points = _node_positions(name, listing, units) if rows else None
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
    """Find the id of each position, and merge rows that repeat a node.

    A table of readings may repeat a node's position in each of its rows. If there are no ids, nodes
    are named by their numbers in ``rows``, which also count the rows that were left out.
    """
    names, numbers = table.header or [], numbered_ids(table.source, rows[-1] + 1)
    key, rival = id_column.place_among(names), ""
    if key is None and (key := table.find(_ID_COLUMNS)) is None:
        key, rival = _unnamed_ids(table, points, axes)
    choice = "none, so the nodes are numbered from 0" if key is None else table.named([key])
    table.decide("node column", choice, "network.id_column", rival)
    if key is not None and len(set(table.ids(key))) < len(table):
        firsts = np.unique(places := table.labels(key)[1], return_index=True)[1]
        has_moved = (points != points[firsts][places]).any(axis=1)
        table.refuse(has_moved, key, "is listed twice, at different places. Keep only one.")
        table.decide(
            SKIPPED, f"{len(table) - len(firsts)} row(s) that repeat a node's position", ""
        )
        table, points = table.rows(firsts), points[firsts]
    others = (c for c, name in enumerate(names) if name and c not in (key, *axes))
    columns = {names[column].lower(): table.ids(column, gaps=True) for column in others}
    return Positions([numbers[r] for r in rows] if key is None else table.ids(key), points, columns)


def _name_columns(table: Table) -> Table:
    """Return a table that has no header with the header that its shape implies."""
    mend = "Give the numbers of the columns in network.coordinates and network.id_column."
    if table.width not in (2, 3, 4):
        numbers = "Give the numbers of the coordinate columns"
        raise table.error(0, f"the {table.width} column(s) have no names. {numbers} {_HOW}")
    first = clean_ids(table.texts(0))
    has_fractions = any(map(is_fraction, first))
    has_ids = table.width == 4 or (table.width == 3 and not has_fractions)
    if table.width == 3 and has_ids and (first != table.texts(0) or len(set(first)) < len(first)):
        if len(set(first)) < len(first) and all(map(is_number, first)):
            raise table.error(0, f"the first column repeats, so it may be x or ids. {mend}")
        table.decide("layout", "id, x, y", "network.coordinates = [1, 2, 3]", "x, y, z")
    is_geographic = any("°" in cell for cell in table.first_row)
    axes = ["latitude", "longitude", "altitude"] if is_geographic else ["x", "y", "z"]
    return replace(table, header=(["id", *axes] if has_ids else axes)[: table.width])


def _unnamed_ids(table: Table, points: np.ndarray, axes: list[int]) -> tuple[int | None, str]:
    """Guess the column of ids when no column has one of the usual names.

    The choice is the index, or else the first column if it never repeats, or else a column that has
    one value for each position. The second result describes the rival if the choice is uncertain.
    """
    index = 0 if table.has_index else None
    is_document = table.row_name == "node number"
    if index == 0 and not is_document and table.texts(0) != numbered_ids(table.source, len(table)):
        return index, ""
    others = [c for c in range(table.has_index, table.width) if c not in axes]
    first = [c for c in others if c == table.has_index]
    # The fields of a JSON object have no order, so any field of words may be the id.
    if is_document:
        first = [c for c in others if all(map(is_words, table.sample(c)))]
    for column in first:
        if column != table.find(CLUSTER_COLUMNS) and len(table.labels(column)[0]) == len(table):
            return column, "another column"
    spots = len(np.unique(points, axis=0))
    named = (c for c in others if spots < len(table) and _LIKE_IDS.search(table.name(c)))
    for column in sorted(named, key=lambda column: not table.key(column).endswith("id")):
        labels, places = table.labels(column)
        if len(labels) == spots == len(np.unique(np.column_stack([places, points]), axis=0)):
            return column, "another column"
    return index, ""


# Positions among the attributes of a graph's nodes


def find_positions(source: object, listing: Listing, units: Units = None) -> np.ndarray | None:
    """Return the position of each node in metres, or None unless every node has one."""
    try:
        return _node_positions(source, listing, units)
    except InputError as error:  # The graph is still useful without positions.
        if units is not None:
            raise
        warn(f"{error} Until then, no coordinates are used.")
        return None


def _node_positions(source: object, listing: Listing, units: Units) -> np.ndarray | None:
    """Return the positions as `find_positions` does, but raise an error for wrong coordinates."""
    nodes, are_drawn = zip(*map(_coordinates, listing.nodes.values()), strict=True)
    keys = [key for key in nodes[0] if all(key in node for node in nodes)]
    cells = np.array([[node[key] for key in keys] for node in nodes], TEXT)
    table = replace(Table.of(source, cells, keys), row_name="node number")
    columns = coordinate_columns(table)
    if not columns:
        if lacking := any(nodes) and sum(len(node) < 2 for node in nodes):
            warn(f"{source}: {lacking} node(s) have no coordinates, so none are used.")
        return None
    if units is None and keys[columns[0]] == "x" and len(columns) == 2:
        east, north = table.matrix(columns).T
        if _fits_lengths(listing, on_globe := project(north, east)):
            decide(source, "unit", "degrees, to judge by the edges' lengths", "network.units")
            return on_globe
    return read_coordinates(table, columns, units, listing.crs or PIXELS * any(are_drawn))


def set_positions(graph: nx.Graph, positions: np.ndarray | None) -> None:
    """Set each node's ``position`` to its row of ``positions``, and remove unused positions."""
    for row, attributes in enumerate(graph.nodes.values()):
        for name in "position", SAVED_POSITION, DRAWN:
            attributes.pop(name, None)
        if positions is not None:
            attributes["position"] = tuple(positions[row].tolist())


def _coordinates(attributes: Attributes) -> tuple[dict[str, str], bool]:
    """Return a node's coordinates by column key, and whether they come from a drawing."""
    if SAVED_POSITION in attributes:
        attributes = {"position": attributes[SAVED_POSITION]}
    found = {column_key(str(name)): value for name, value in attributes.items()}
    is_drawn = any(names <= found.keys() for names in _OF_LAYOUTS)
    if is_drawn and len(_COORDINATE_KEYS.intersection(found) - set("xyz")) >= 2:
        found, is_drawn = {key: found[key] for key in found.keys() - set("xyz")}, False
    if _COORDINATE_KEYS.isdisjoint(found):
        own = [found[name] for name in _POINTS if isinstance(found.get(name), list | tuple | dict)]
        point = own[0] if own else found.get("graphics", attributes.get(DRAWN))
        if isinstance(point, list | tuple) and len(point) in (2, 3):
            point = dict(zip("xyz", point, strict=False))
        if isinstance(point, dict):
            found, is_drawn = {column_key(str(k)): v for k, v in point.items()}, not own
    cells = {key: str(value).strip() for key, value in found.items() if key in _COORDINATE_KEYS}
    return cells, is_drawn


def _fits_lengths(listing: Listing, points: np.ndarray) -> bool:
    """Return whether every edge has a ``dist`` in kilometres that agrees with ``points``.

    TopoHub writes longitude and latitude as a plain ``pos``, and only the lengths of the edges
    reveal that they are degrees.
    """
    if not listing.edges or not all("dist" in edge for _, _, edge in listing.edges):
        return False
    place = dict(zip(listing.nodes, points, strict=True))
    stated = [to_number(str(edge["dist"])) for _, _, edge in listing.edges]
    metres = np.linalg.norm([place[one] - place[other] for one, other, _ in listing.edges], axis=1)
    return bool(np.allclose(metres / 1e3, stated, rtol=0.4, atol=2.0))
