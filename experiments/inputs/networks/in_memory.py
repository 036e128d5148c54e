"""Reading a networkx graph that is given in place of a file, and saving it as a file."""

import json
from typing import Any

import networkx as nx

from ....network.build import positions_of
from ....support.errors import InputError, warn
from ..tables.ids import clean_ids
from .coordinates import Units
from .listing import Attributes, Listing
from .positions import SAVED_POSITION, find_positions, set_positions


def with_text_ids(graph: nx.Graph) -> nx.Graph:
    """Return a copy of ``graph`` with text ids, and with no repeated edges or self loops."""
    simple = nx.DiGraph() if graph.is_directed() else nx.Graph()
    # These are the ids that the graph would have if it were saved and read back.
    ids = dict(zip(graph, clean_ids(graph), strict=True))
    simple.add_nodes_from((ids[node], data) for node, data in graph.nodes(data=True))
    if len(simple) < len(graph):
        raise InputError("network: two nodes have ids that read the same as text; rename one")
    simple.add_edges_from((ids[a], ids[b]) for a, b in graph.edges() if a != b)
    if dropped := graph.number_of_edges() - simple.number_of_edges():
        warn(f"network: dropped {dropped} repeated edges or self loops")
    return simple


def read_graph(graph: nx.Graph, units: Units = None) -> nx.Graph:
    """Return the graph that ``read_topology`` would read from ``graph_file(graph)``."""
    simple = with_text_ids(graph)
    nodes = dict(zip(simple, _saved_attributes(graph), strict=True))
    nx.set_node_attributes(simple, nodes)
    if any(nodes.values()):
        listing = Listing(nodes, [], crs=str(graph.graph.get("crs", "")))
        set_positions(simple, find_positions("network.file", listing, units))
    return simple


def graph_file(graph: nx.Graph) -> bytes:
    """Return the graph as node-link JSON."""
    nodes = zip(graph, _saved_attributes(graph), strict=True)
    document = {
        "directed": graph.is_directed(),
        "nodes": [attributes | {"id": str(node)} for node, attributes in nodes],
        "edges": [{"source": str(a), "target": str(b)} for a, b in graph.edges()],
    }
    if "crs" in graph.graph:
        document["crs"] = str(graph.graph["crs"])
    return json.dumps(document).encode()


def _saved_attributes(graph: nx.Graph) -> list[Attributes]:
    """Return each node's attributes in the form in which they are saved.

    In a Python graph, ``position`` or ``pos`` takes precedence over ``x`` and ``y``. The position
    is saved under its own attribute so that it also takes precedence in the file.
    """
    nodes = [_plain(attributes) for attributes in graph.nodes.values()]
    if (positions := positions_of(graph, list(graph))) is not None:
        for attributes, position in zip(nodes, positions.tolist(), strict=True):
            attributes[SAVED_POSITION] = position
    return nodes


def _plain(value: Any) -> Any:
    """Convert a value to the types that JSON can store."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if value is None or type(value) in (bool, int, float, str) else str(value)
