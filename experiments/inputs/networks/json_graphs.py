"""Graphs and positions in JSON: node-link graphs, lists of nodes, and GeoJSON points."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....support.errors import InputError, warn
from ..record import decide, skip
from ..tables.ids import check_unique, clean_ids
from ..tables.limits import parse_json
from .listing import Attributes, Edge, Listing

_ENDS = "source", "target"


def parse_json_graph(path: Path, text: str) -> Listing:
    """Parse a node-link graph, or else a collection of nodes that has no edges.

    The nodes of such a collection are numbered, unless they are keyed by id.
    """
    lines = [line.rstrip() for line in text.strip().split("\n")]
    is_a_line_each = len(lines) > 1 and all(line[:1] + line[-1:] == "{}" for line in lines)
    match document := parse_json(path, f"[{','.join(lines)}]" if is_a_line_each else text):
        case {"nodes": [*nodes], "edges": [*edges]} | {"nodes": [*nodes], "links": [*edges]}:
            directed = str(document.get("directed")).lower() in ("true", "1")
            listing = replace(_node_link(path, nodes, edges), directed=directed)
            return replace(listing, crs=_crs(document) or _crs(document.get("graph")))
        case {"type": "FeatureCollection", "features": list(features)}:
            points = [point for feature in features if (point := _point(feature))]
            if others := len(features) - len(points):
                skip(path, f"{others} feature(s) that are not points")
            return replace(_without_edges(path, points), crs=_crs(document) or "CRS84")
    return replace(_without_edges(path, _find_nodes(path, document)), crs=_crs(document))


def _crs(document: Any) -> str:
    crs = document.get("crs", "") if isinstance(document, dict) else ""
    return crs if isinstance(crs, str) else json.dumps(crs) if crs else ""


def _node_link(path: Path, nodes: list[Any], edges: list[Any]) -> Listing:
    for number, edge in enumerate(edges, start=1):
        if not (isinstance(edge, dict) and set(_ENDS) <= edge.keys()):
            raise InputError(f'{path}: edge {number} has no "source" and "target". Add them.')
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    has_ids = any("id" in node for node in nodes)
    keys = clean_ids(node.pop("id", number) for number, node in enumerate(nodes))
    check_unique(path, keys)
    written = [edge[end] for edge in edges for end in _ENDS]
    ends = _values_of("id", written)
    if not set(ends) <= set(keys) and all(type(e) is int and 0 <= e < len(nodes) for e in written):
        warn(
            f"{path}: the edges do not use the nodes' ids, so their ends are read as indices into "
            "the list of nodes, counted from 0."
        )
        ends = [keys[end] for end in written]
    # Otherwise the ends may refer to another attribute that is unique to each node. An end is then
    # either the attribute's value or an object that has the attribute.
    for name in dict.fromkeys(["name", *(nodes or [{}])[0]]):
        if set(ends) <= set(keys):
            break
        names, named = _values_of(name, nodes), _values_of(name, written)
        if set(named) <= set(names) and len(set(names)) == len(names):
            key_of = dict(zip(names, keys if has_ids and name != "name" else names, strict=True))
            keys, ends = list(key_of.values()), [key_of[end] for end in named]
            decide(path, "ends of edges", f"the nodes' {name!r}", "network.id_column")
    triples: list[Edge] = list(zip(ends[::2], ends[1::2], edges, strict=True))
    return Listing.of(path, keys, nodes, triples)


def _values_of(name: str, items: list[Any]) -> list[str]:
    return clean_ids(item.get(name, item) if isinstance(item, dict) else item for item in items)


def _point(feature: Any) -> Attributes | None:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [x, y, *_]}}:
            own = feature.get("properties")
            named = {"id": feature["id"]} if "id" in feature else {}
            return named | (own if isinstance(own, dict) else {}) | {"x": x, "y": y}
    return None


def _find_nodes(path: Path, document: Any) -> list[Attributes]:
    """Return the nodes in a list or in an object keyed by id, which may be nested in an object."""
    if isinstance(document, list) and document and all(map(_as_node, document)):
        return [_as_node(item) for item in document]
    if isinstance(document, dict):
        if len(document) > 1 and all(map(_as_node, document.values())):
            return [_as_node(item) | {"id": key} for key, item in document.items()]
        inner = [value for value in document.values() if _is_collection(value)]
        if "nodes" in document or len(inner) == 1:
            return _find_nodes(path, document.get("nodes") or (inner or [None])[0])
    raise InputError(
        f'{path} is JSON, but neither a node-link graph with "nodes" and "edges", nor a list of '
        'nodes such as [{"id": "a", "x": 0, "y": 0}].'
    )


def _is_collection(value: Any) -> bool:
    items = list(value.values()) if isinstance(value, dict) else value
    return isinstance(items, list) and bool(items) and all(map(_as_node, items))


def _as_node(item: Any) -> Attributes:
    """Return the attributes of a node given as an object or a bare point, or else an empty dict."""
    if isinstance(item, list):
        is_point = len(item) in (2, 3) and all(isinstance(axis, int | float) for axis in item)
        return {"pos": item} if is_point else {}
    if not isinstance(item, dict):
        return {}
    point = item.get("location") or item.get("coordinates") or item.get("coords")
    return {"pos": point} | item if isinstance(point, list | dict) else item


def _without_edges(path: Path, nodes: list[Attributes]) -> Listing:
    return replace(Listing.of(path, range(len(nodes)), nodes, []), has_ids=False)
