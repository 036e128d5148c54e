"""Recognising graph documents, and parsing GraphML, GML and Pajek."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx

from ....network.graph import MAX_NODES
from ....support.errors import InputError, reading, some
from ..record import skip
from ..tables.cells import is_number, to_number
from ..tables.limits import check_gml, check_limit, check_xml
from ..tables.paths import extension
from ..tables.recognition import Source, UnreadFormat, document_format, kind_of
from ..tables.text import read_text
from .cooja import parse_cooja
from .json_graphs import parse_json_graph
from .listing import DRAWN, Attributes, Edge, Listing

DOCUMENT_FORMATS = "GraphML, GML, Pajek, JSON, Cooja's .csc"

_BY_EXTENSION = {".graphml": "GraphML", ".gml": "GML", ".json": "JSON", ".geojson": "JSON"}
_GML_START = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE)
# networkx reads a number as real only if it has a point, so it would stop at the e of 1e+03.
_GML_EXPONENT = re.compile(r'"[^"]*+"|#.*|(?<![\w.])(\d+)([eE][-+]?\d+)\b')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_PAJEK_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_GRAPHML_ROOT = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'


def read_document(path: Source) -> tuple[str | None, Listing | None]:
    """Return a file's text and the graph in it.

    The text is None unless the source is a text file, and the graph is None if the file is a table.
    """
    if not isinstance(path, Path) or kind_of(path) != "text":
        return None, None
    text = read_text(path)
    is_json = re.match(r'\s*\{\s*"', text)  # The text counts as JSON even if it is truncated.
    name = document_format(text) or ("JSON" if is_json else _BY_EXTENSION.get(extension(path)))
    if name is None:
        return text, None
    parsers = {"GraphML": _parse_graphml, "GML": _parse_gml, "JSON": parse_json_graph}
    parsers |= {"Pajek": _parse_pajek, "a Cooja simulation": parse_cooja}
    if name not in parsers:
        raise UnreadFormat(path, name)
    return text, parsers[name](path, text)


def _parse_graphml(path: Path, text: str) -> Listing:
    text = text.lstrip().replace("<graphml>", _GRAPHML_ROOT, 1)
    check_xml(path, text)
    # networkx reports yEd's drawing geometry as x and y, which would overwrite the nodes' own x and
    # y. The nodes' own attributes are therefore renamed first.
    is_drawn = "nodegraphics" in text
    if is_drawn:
        text = re.sub(r"""(attr\.name\s*=\s*["'])([xy]["'])""", r"\1pos_\2", text)
    with reading(path, "GraphML"):
        graph = nx.parse_graphml(_one_flat_graph(path, text), force_multigraph=True)
    defaults = graph.graph.get("node_default", {})
    nodes = [defaults | attributes for attributes in graph.nodes.values()]
    for node in nodes:
        if is_drawn and {"x", "y"} <= node.keys():
            node[DRAWN] = [node.pop("x"), node.pop("y")]
    return _with_settings(Listing.of(path, graph, nodes, graph.edges.data()), graph)


def _one_flat_graph(path: Path, text: str) -> str:
    """Return the GraphML with its groups of nodes flattened into the first graph.

    networkx would silently drop the contents of a group, and every graph but the first.
    """
    root = ElementTree.fromstring(text)
    if len(root.findall(".//{*}graph")) < 2:
        return text
    graph, *others = root.findall("{*}graph")
    if others:
        skip(path, f"{len(others)} more graph(s)", mend="Only the first is read.")
    nodes, edges = graph.findall(".//{*}node"), graph.findall(".//{*}edge")
    ends = {edge.get(end) for edge in edges for end in ("source", "target")}
    groups = [node for node in nodes if node.find("{*}graph") is not None]
    for group in groups:
        group[:] = group.findall("{*}data")
        group.attrib.pop("yfiles.foldertype", None)
    if frames := {group: group.get("id") for group in groups if group.get("id") not in ends}:
        skip(path, f"the group(s) {some(frames.values())}", mend="Their nodes and edges are read.")
    graph[:] = [*graph.findall("{*}data"), *(node for node in nodes if node not in frames), *edges]
    return ElementTree.tostring(root, "unicode")


def _parse_gml(path: Path, text: str) -> Listing:
    check_gml(path, text)
    text = _GML_EXPONENT.sub(lambda found: f"{found[1]}.{found[2]}" if found[1] else found[0], text)
    # networkx refuses a repeated edge unless the graph is declared to be a multigraph.
    with reading(path, "GML"):
        graph = nx.parse_gml(_GML_START.sub(r"\g<0> multigraph 1 ", text, count=1), label=None)
    listing = Listing.of(path, graph, graph.nodes.values(), graph.edges.data())
    return _with_settings(listing.named_by_labels(path), graph)


def _with_settings(listing: Listing, graph: nx.Graph) -> Listing:
    return replace(listing, directed=graph.is_directed(), crs=str(graph.graph.get("crs", "")))


def _parse_pajek(path: Path, text: str) -> Listing:
    """Parse a Pajek file. Nodes are named by their labels if all differ, or else by number from 1.

    The reader in networkx is not used because it needs a line for every vertex, does not support
    edge lists, and misreads a file that has both arcs and edges.
    """
    nodes: dict[str, Attributes] = {}
    one_way: list[Edge] = []
    two_way: list[Edge] = []
    section, row, has_arcs = "", 0, False
    for number, line in enumerate(text.split("\n"), start=1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if not words or line.lstrip().startswith("%"):
            continue
        if words[0].startswith("*"):
            if nodes and words[0].lower() not in _PAJEK_LINKS:
                # A Pajek project file has further sections after the graph.
                skip(path, f"the sections from {words[0]} on line {number} on")
                break
            section, row = words[0].lower(), 0
            if section == "*vertices":
                count = to_number(words[1]) if len(words) > 1 else 0
                check_limit(path, count, MAX_NODES, "nodes")
                nodes = {str(key): {} for key in range(1, int(count if count > 0 else 0) + 1)}
        elif section == "*vertices":
            if words[0] not in nodes:
                raise InputError(f"{path}, line {number}: there is no vertex {words[0]!r}.")
            nodes[words[0]] = {"label": words[1]} if words[1:] else {}
            if len(words) > 3 and all(map(is_number, words[2:4])):
                nodes[words[0]][DRAWN] = words[2:4]
        elif section == "*matrix":
            row += 1
            linked = (to for to, weight in enumerate(words, start=1) if to_number(weight) > 0)
            one_way += [(str(row), str(to), {}) for to in linked]
        elif section in _PAJEK_LINKS:
            ends = words[1:] if section.endswith("list") else words[1:2]
            has_arcs |= section.startswith("*arcs")
            links = one_way if section.startswith("*arcs") else two_way
            links += [(words[0], to, {}) for to in ends]

    # If all nodes have the same position, the graph was never drawn.
    if len({tuple(node.get(DRAWN, ())) for node in nodes.values()}) == 1:
        for node in nodes.values():
            node.pop(DRAWN, None)
    pairs = {(one, other) for one, other, _ in one_way}
    directed = has_arcs or any((other, one) not in pairs for one, other in pairs)
    if directed:
        one_way += [(other, one, {}) for one, other, _ in two_way]
    else:
        one_way = [edge for edge in one_way if edge[0] <= edge[1]]
    listing = replace(Listing.of(path, nodes, nodes.values(), one_way + two_way), directed=directed)
    return listing.named_by_labels(path)
