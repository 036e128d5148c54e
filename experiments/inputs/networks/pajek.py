"""Pajek's networks.

networkx's reader needs a line for every vertex, knows no lists, and misreads a file that has both
arcs and edges.
"""

import re
from dataclasses import replace
from pathlib import Path

from ....network.graph import MAX_NODES
from ....support.errors import InputError
from ..record import skip
from ..tables.cells import is_number, to_number
from ..tables.limits import check_limit
from .listing import DRAWN, Attributes, Edge, Listing

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def parse_pajek(path: Path, text: str) -> Listing:
    """Nodes are named by their labels if all differ, and otherwise by their numbers from 1."""
    nodes: dict[str, Attributes] = {}
    one_way: list[Edge] = []
    two_way: list[Edge] = []
    section, row, has_arcs = "", 0, False
    for number, line in enumerate(text.split("\n"), start=1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if not words or line.lstrip().startswith("%"):
            continue
        if words[0].startswith("*"):
            if nodes and words[0].lower() not in _LINKS:
                skip(path, f"the sections from {words[0]} on line {number} on")  # of a project file
                break
            section, row = words[0].lower(), 0
            if section == "*vertices":
                count = to_number(words[1]) if len(words) > 1 else 0
                check_limit(path, count, MAX_NODES, "nodes")
                nodes = {str(key): {} for key in range(1, int(count if count > 0 else 0) + 1)}
        elif section == "*vertices":
            if words[0] not in nodes:
                raise InputError(f"{path}, line {number}: there is no vertex {words[0]!r}.")
            nodes[words[0]] = _vertex(words[1:])
        elif section == "*matrix":
            row += 1
            linked = (to for to, weight in enumerate(words, start=1) if to_number(weight) > 0)
            one_way += [(str(row), str(to), {}) for to in linked]
        elif section in _LINKS:
            ends = words[1:] if section.endswith("list") else words[1:2]
            has_arcs |= section.startswith("*arcs")
            links = one_way if section.startswith("*arcs") else two_way
            links += [(words[0], to, {}) for to in ends]

    if len({tuple(node.get(DRAWN, ())) for node in nodes.values()}) == 1:  # it was never drawn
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


def _vertex(words: list[str]) -> Attributes:
    node: Attributes = {"label": words[0]} if words else {}
    if len(words) > 2 and all(map(is_number, words[1:3])):
        node[DRAWN] = words[1:3]
    return node
