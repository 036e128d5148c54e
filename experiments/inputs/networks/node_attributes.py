"""The positions that the node attributes of a graph document give."""

from dataclasses import replace

import networkx as nx
import numpy as np

from ....support.errors import InputError, warn
from ..record import decide
from ..tables.cells import TEXT, column_key, to_number
from ..tables.table import Table
from .coordinates import COORDINATE_COLUMNS, coordinate_columns, read_coordinates
from .listing import DRAWN, Attributes, Listing
from .units import Units, project

SAVED_POSITION = "adaptnet_position"  # in a graph that adaptnet wrote; it overrules the rest
_COORDINATE_KEYS = frozenset(COORDINATE_COLUMNS)
_POINTS = ("position", "pos")
_OF_LAYOUTS = ({"r", "g", "b"}, {"vx", "vy"})  # what Gephi and d3 write beside their x and y


def find_positions(source: object, listing: Listing, units: Units = None) -> np.ndarray | None:
    """The position of each node in metres, or None unless every node has one."""
    try:
        return read_node_positions(source, listing, units)
    except InputError as error:  # the graph is still of use
        if units is not None:
            raise
        warn(f"{error} Until then, no coordinates are used.")
        return None


def read_node_positions(source: object, listing: Listing, units: Units) -> np.ndarray | None:
    """As `find_positions`, but coordinates that are wrong are refused."""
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
    return read_coordinates(table, columns, units, crs=listing.crs, is_drawing=any(are_drawn))


def set_positions(graph: nx.Graph, positions: np.ndarray | None) -> None:
    """Give each node its row as ``position``, and take away any that was not to be used."""
    for row, attributes in enumerate(graph.nodes.values()):
        for name in "position", SAVED_POSITION, DRAWN:
            attributes.pop(name, None)
        if positions is not None:
            attributes["position"] = tuple(positions[row].tolist())


def _coordinates(attributes: Attributes) -> tuple[dict[str, str], bool]:
    """A node's coordinates by column key, and whether they are those of a drawing."""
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
    """Whether every edge has a ``dist`` in kilometres that agrees with ``points``.

    TopoHub writes longitude and latitude as a bare ``pos``, and only this gives it away.
    """
    if not listing.edges or not all("dist" in edge for _, _, edge in listing.edges):
        return False
    place = dict(zip(listing.nodes, points, strict=True))
    stated = [to_number(str(edge["dist"])) for _, _, edge in listing.edges]
    metres = np.linalg.norm([place[one] - place[other] for one, other, _ in listing.edges], axis=1)
    return bool(np.allclose(metres / 1e3, stated, rtol=0.4, atol=2.0))
