"""Graphs written as documents: GraphML, GML and node-link JSON."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import networkx as nx

from ...support.errors import InputError
from ...support.tables.ids import check_unique, clean_ids
from ...support.tables.nesting import check_gml, check_xml, parse_json
from ...support.tables.text import extension, reading

Attributes = dict[str, Any]

_GML_START = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE)
_GRAPHML_ROOT = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'


@dataclass(frozen=True)
class Listing:
    """A graph as its file lists it, repeated edges and self loops included."""

    nodes: dict[str, Attributes]
    edges: list[tuple[str, str, Attributes]]
    directed: bool = False


def read_document(path: Path, text: str) -> Listing | None:
    """Parse ``text`` in the format that its extension or its start shows, or else return None."""
    parsers: dict[str, Callable[[Path, str], Listing]] = {
        ".graphml": _parse_graphml,
        ".gml": _parse_gml,
        ".json": _parse_node_link,
    }
    start = text[:4096].lstrip()
    if start.startswith(("<?xml", "<graphml")):
        return _parse_graphml(path, text)
    if re.match(r'\{\s*"', start):
        return _parse_node_link(path, text)
    if _GML_START.search(start):
        return _parse_gml(path, text)
    parse = parsers.get(extension(path))
    return parse(path, text) if parse else None


def _parse_graphml(path: Path, text: str) -> Listing:
    text = text.lstrip().replace("<graphml>", _GRAPHML_ROOT, 1)
    check_xml(path, text)
    with reading(path, "GraphML"):
        graph = nx.parse_graphml(text, force_multigraph=True)
    defaults = graph.graph.get("node_default", {})
    nodes = [defaults | attributes for attributes in graph.nodes.values()]
    return _listing(path, list(graph), list(graph), nodes, graph.edges.data(), graph.is_directed())


def _parse_gml(path: Path, text: str) -> Listing:
    check_gml(path, text)
    with reading(path, "GML"):  # networkx refuses a repeated edge unless it is told to expect one
        graph = nx.parse_gml(_GML_START.sub(r"\g<0> multigraph 1 ", text, count=1), label=None)
    nodes = list(graph.nodes.values())
    labels = [str(node.get("label", "")) for node in nodes]
    names = labels if all(labels) and len(set(labels)) == len(labels) else list(graph)
    return _listing(path, list(graph), names, nodes, graph.edges.data(), graph.is_directed())


def _parse_node_link(path: Path, text: str) -> Listing:
    match parse_json(path, text):
        case (
            {"nodes": list(nodes), "edges": list(edges)}
            | {"nodes": list(nodes), "links": list(edges)}
        ) as document:
            directed = str(document.get("directed")).lower() in ("true", "1")
        case _:
            raise InputError(f'{path} is not a node-link graph. Give it "nodes" and "edges" lists.')
    for number, edge in enumerate(edges, start=1):
        if not (isinstance(edge, dict) and {"source", "target"} <= edge.keys()):
            raise InputError(f'{path}: edge {number} has no "source" and "target". Add them.')
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    keys = clean_ids(node.pop("id", number) for number, node in enumerate(nodes))
    ends = clean_ids(edge[end] for edge in edges for end in ("source", "target"))
    triples = zip(ends[::2], ends[1::2], edges, strict=True)
    return _listing(path, keys, keys, nodes, triples, directed)


def _listing(
    path: Path,
    keys: list[Any],
    names: list[Any],
    nodes: list[Attributes],
    edges: Iterable[tuple[Any, Any, Attributes]],
    directed: bool,
) -> Listing:
    """List ``nodes`` under their ``names``, given ``edges`` that refer to their ``keys``."""
    ids = clean_ids(names)
    check_unique(path, ids)
    id_of = dict(zip(keys, ids, strict=True))
    try:
        named = [(id_of[source], id_of[target], attributes) for source, target, attributes in edges]
    except KeyError as error:
        raise InputError(f"{path}: an edge ends at {error}, which is no node. Add it.") from None
    return Listing(dict(zip(ids, nodes, strict=True)), named, directed)
