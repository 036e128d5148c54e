"""The clusters that a scenario gives its nodes."""

from typing import Any

import networkx as nx

from ...network.build import in_order, make_network
from ...network.files.clusters import is_partition, labels_in_order, read_clusters
from ...network.files.id_column import IdColumn
from ...network.graph import Network
from ...network.partition import with_found_clusters
from ...support.errors import InputError, some, warn
from ...support.tables.arrays import holds_array
from ...support.tables.ids import spelled_like
from ..scenario.sections import NetworkSection

Labels = list[Any] | dict[str, str]
"""In node order, or by id."""


def read_cluster_file(section: NetworkSection, id_column: IdColumn) -> Labels | None:
    if (file := section.cluster_file) is None:
        return None
    column = section.clusters if isinstance(section.clusters, str) else None
    if holds_array(file):
        return labels_in_order(file, column)
    return read_clusters(file, column, id_column)


def clustered(section: NetworkSection, graph: nx.Graph, in_file: Labels | None) -> Network:
    if isinstance(section.clusters, int):
        if section.clusters > len(graph):
            raise InputError(f"network.clusters asks for more than the {len(graph)} nodes")
        return with_found_clusters(make_network(graph, [0] * len(graph)), section.clusters)
    return make_network(graph, _labels(section, graph, in_file))


def _labels(section: NetworkSection, graph: nx.Graph, in_file: Labels | None) -> list[Any]:
    """Each node's cluster, in node order."""
    ids = in_order(graph)
    given, key = (section.clusters, "clusters") if in_file is None else (in_file, "cluster_file")
    if isinstance(given, list):
        if len(given) != len(ids):
            raise InputError(
                f"network.{key} has {len(given)} labels, but the network has {len(ids)} nodes. "
                "A node with no edge must be listed in network.nodes."
            )
        return given
    if isinstance(given, dict):
        source = str(section.cluster_file)
        if (
            is_partition(section.cluster_file)
            and len(given) == len(ids)
            and given.keys() != set(ids)
        ):
            given = dict(zip(graph, given.values(), strict=True))
        labels = dict(zip(spelled_like(source, list(given), ids), given.values(), strict=True))
        if unused := [name for name in labels if name not in graph]:
            warn(f"{source}: {len(unused)} rows match no node: {some(unused)}")
    elif isinstance(given, str):
        source, labels = f"network.clusters = {given!r}", _attribute(graph, given)
    else:
        return [0] * len(ids)
    if missing := [name for name in ids if labels.get(name, "") == ""]:
        is_other_column = isinstance(given, dict) and len(missing) == len(ids)
        mend = "; if another column has these ids, set network.id_column" * is_other_column
        raise InputError(f"{source} gives no cluster for node {some(missing)}{mend}")
    return [labels[name] for name in ids]


def _attribute(graph: nx.Graph, wanted: str) -> dict[str, Any]:
    names = {str(name).lower(): name for _, data in graph.nodes(data=True) for name in data}
    if (name := names.get(wanted.strip().lower())) is None:
        raise InputError(
            f"network.clusters: the nodes have no column or attribute {wanted!r}; "
            f"they have {some(names, 12) or 'none'}. For a file, use network.cluster_file."
        )
    return nx.get_node_attributes(graph, name)
