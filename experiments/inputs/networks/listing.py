"""A graph as a document lists it, before it becomes a network."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

from ....support.errors import InputError
from ..tables.ids import check_unique, clean_ids

Attributes = dict[str, Any]
Edge = tuple[Any, Any, Attributes]

DRAWN = "adaptnet_drawn"  # the attribute with the x and y of a node in a drawing


@dataclass(frozen=True)
class Listing:
    """Repeated edges and self loops are still there."""

    nodes: dict[str, Attributes]
    edges: list[Edge]
    directed: bool = False
    is_mutual: bool = False
    """Whether the file gives both directions of each edge, as a symmetric matrix does."""
    crs: str = ""  # the coordinate system that the file names for its nodes
    radius: float | None = None
    """The metres within which nodes hear each other, if the file gives that and not the edges."""
    has_ids: bool = True
    """If not, the nodes are only numbered, and one of their attributes may hold the ids."""

    @classmethod
    def of(
        cls, source: object, keys: Iterable[Any], nodes: Iterable[Attributes], edges: Iterable[Edge]
    ) -> Self:
        """The ``nodes`` under their ``keys``, to which the ``edges`` refer."""
        keys = list(keys)
        listing = cls(dict(zip(keys, nodes, strict=True)), list(edges))
        return listing.renamed(source, keys)

    def renamed(self, source: object, names: Iterable[Any]) -> Self:
        """The same graph with other ids, given in the order of the nodes."""
        ids = clean_ids(names)
        check_unique(source, ids)
        id_of = dict(zip(self.nodes, ids, strict=True))
        for end in (end for edge in self.edges for end in edge[:2] if end not in id_of):
            raise InputError(f"{source}: an edge ends at {end!r}, which is no node. Add it.")
        edges = [(id_of[one], id_of[other], rest) for one, other, rest in self.edges]
        return replace(self, nodes=dict(zip(ids, self.nodes.values(), strict=True)), edges=edges)

    def named_by_labels(self, source: object) -> Self:
        """The graph with its nodes' labels as ids, if all have one and all differ."""
        labels = [str(node.get("label", "")) for node in self.nodes.values()]
        are_names = all(labels) and len(set(labels)) == len(labels)
        return self.renamed(source, labels) if are_names else self

    def attribute_names(self) -> list[str]:
        """Of the attributes with a plain value, in the order of first mention."""
        plain = str | int | float
        found = (n for node in self.nodes.values() for n, v in node.items() if isinstance(v, plain))
        return list(map(str, dict.fromkeys(found)))
