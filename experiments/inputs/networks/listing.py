"""A graph as a document lists it, before it becomes a network."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

from ....support.errors import InputError
from ..tables.ids import check_unique, clean_ids

Attributes = dict[str, Any]
Edge = tuple[Any, Any, Attributes]

DRAWN = "adaptnet_drawn"  # This attribute holds the x and y of a node in a drawing.


@dataclass(frozen=True)
class Listing:
    """The nodes and edges that a file lists, still with any repeated edges and self loops."""

    nodes: dict[str, Attributes]
    edges: list[Edge]
    directed: bool = False
    is_mutual: bool = False
    """Whether the file gives both directions of each edge, as a symmetric matrix does."""
    crs: str = ""  # The coordinate reference system that the file names for its nodes.
    radius: float | None = None
    """The radio range in metres, if the file gives a range instead of edges."""
    has_ids: bool = True
    """Whether the file names its nodes. If not, an attribute may hold the ids."""

    @classmethod
    def of(
        cls, source: object, keys: Iterable[Any], nodes: Iterable[Attributes], edges: Iterable[Edge]
    ) -> Self:
        """Build a listing of ``nodes`` under their ``keys``, to which the ``edges`` refer."""
        keys = list(keys)
        listing = cls(dict(zip(keys, nodes, strict=True)), list(edges))
        return listing.renamed(source, keys)

    def renamed(self, source: object, names: Iterable[Any]) -> Self:
        """Return the same graph with new ids, which are given in the order of the nodes."""
        ids = clean_ids(names)
        check_unique(source, ids)
        id_of = dict(zip(self.nodes, ids, strict=True))
        for end in (end for edge in self.edges for end in edge[:2] if end not in id_of):
            raise InputError(
                f"{source}: an edge ends at {end!r}, which is not a node. Add that node."
            )
        edges = [(id_of[one], id_of[other], rest) for one, other, rest in self.edges]
        return replace(self, nodes=dict(zip(ids, self.nodes.values(), strict=True)), edges=edges)

    def named_by_labels(self, source: object) -> Self:
        """Return the graph with the labels as ids, if every node has a label and all differ."""
        labels = [str(node.get("label", "")) for node in self.nodes.values()]
        are_names = all(labels) and len(set(labels)) == len(labels)
        return self.renamed(source, labels) if are_names else self

    def attribute_names(self) -> list[str]:
        """Return the names of the attributes that hold text or a number, in order of appearance."""
        plain = str | int | float
        found = (n for node in self.nodes.values() for n, v in node.items() if isinstance(v, plain))
        return list(map(str, dict.fromkeys(found)))
