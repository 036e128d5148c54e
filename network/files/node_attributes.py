"""The positions that the node attributes of a graph document give."""

import networkx as nx
import numpy as np

from ...support.errors import InputError, warn
from ...support.tables.cells import column_key, to_number
from ...support.tables.table import TEXT, Table
from .coordinates import COORDINATE_COLUMNS, coordinate_columns, project, read_coordinates
from .graph_formats import Attributes, Listing

SAVED_POSITION = "adaptnet_position"  # in a graph that adaptnet wrote; it overrules the rest
_COORDINATE_KEYS = frozenset(COORDINATE_COLUMNS)


def find_positions(source: object, listing: Listing) -> np.ndarray | None:
    """The position of each node in metres, or None unless every node has one."""
    nodes = [_coordinates(attributes) for attributes in listing.nodes.values()]
    keys = [key for key in nodes[0] if all(key in node for node in nodes)]
    cells = np.array([[node[key] for key in keys] for node in nodes], TEXT)
    table = Table(str(source), cells, np.arange(1, len(nodes) + 1), keys, row_name="node number")
    columns = coordinate_columns(table)
    if not columns:
        if lacking := any(nodes) and sum(len(node) < 2 for node in nodes):
            warn(f"{source}: {lacking} node(s) have no coordinates, so none are used.")
        return None
    try:
        points = read_coordinates(table, columns)
    except InputError as error:  # the graph is still of use
        warn(f"{error} Until then, no coordinates are used.")
        return None
    if points.shape[1] == 2:
        on_globe = project(latitude=points[:, 1], longitude=points[:, 0])
        if _fits_lengths(listing, on_globe):
            return on_globe
    return points


def set_positions(graph: nx.Graph, positions: np.ndarray | None) -> None:
    """Give each node its row as ``position``, and take away any that was not to be used."""
    for row, attributes in enumerate(graph.nodes.values()):
        attributes.pop("position", None)
        attributes.pop(SAVED_POSITION, None)
        if positions is not None:
            attributes["position"] = tuple(positions[row].tolist())


def _coordinates(attributes: Attributes) -> dict[str, str]:
    """A node's coordinates by column key, whether they are attributes or one ``pos``."""
    if SAVED_POSITION in attributes:
        attributes = {"position": attributes[SAVED_POSITION]}
    found = {column_key(str(name)): value for name, value in attributes.items()}
    point = found.get("position", found.get("pos", found.get("graphics")))
    if isinstance(point, list | tuple) and len(point) in (2, 3):
        point = dict(zip("xyz", point, strict=False))
    if isinstance(point, dict) and _COORDINATE_KEYS.isdisjoint(found):
        found = point
    return {key: str(value).strip() for key, value in found.items() if key in _COORDINATE_KEYS}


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
