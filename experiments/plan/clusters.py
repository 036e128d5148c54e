"""The clusters that a scenario tells its nodes, and those that truly share a target."""

from dataclasses import replace
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ...network.balanced import balanced_clusters
from ...network.build import in_order, make_network
from ...network.graph import Network
from ...network.partition import clusters_around_centres
from ...support.errors import InputError, some, warn
from ..inputs.networks.clusters import is_partition, labels_in_order, read_clusters
from ..inputs.networks.id_column import IdColumn
from ..inputs.tables.arrays import Source, holds_array
from ..inputs.tables.ids import spelled_like
from ..scenario.sections import NetworkSection

_EACH = "each"
_CLUSTERINGS = {"farthest": clusters_around_centres, "balanced": balanced_clusters}


class GivenClusters(NamedTuple):
    """What the keys ``clusters`` and ``cluster_file`` say, or the two for the true clusters."""

    key: str
    file_key: str
    value: int | list[str] | str | None
    file: Source | None
    in_file: list[Any] | dict[str, str] | None  # labels in node order, or by id


def given_clusters(section: NetworkSection, id_column: IdColumn, prefix: str = "") -> GivenClusters:
    keys = f"{prefix}clusters", f"{prefix}cluster_file"
    value, file = (getattr(section, key) for key in keys)
    column = value if isinstance(value, str) else None
    in_file: list[Any] | dict[str, str] | None = None
    if file is not None and holds_array(file):
        in_file = labels_in_order(file, column)
    elif file is not None:
        in_file = read_clusters(file, column, id_column)
    return GivenClusters(f"network.{keys[0]}", f"network.{keys[1]}", value, file, in_file)


def clustered(
    graph: nx.Graph, told: GivenClusters, true: GivenClusters, clustering: str
) -> Network:
    network = _clustered(graph, told, clustering)
    if true.value is None and true.file is None:
        return network
    truth = _clustered(graph, true, clustering)
    return replace(network, true_clusters=truth.clusters, true_cluster_names=truth.cluster_names)


def _clustered(graph: nx.Graph, given: GivenClusters, clustering: str) -> Network:
    if not isinstance(count := given.value, int):
        return make_network(graph, _labels(graph, given))
    if count > len(graph):
        raise InputError(f"{given.key} asks for more than the {len(graph)} nodes")
    network = make_network(graph, [0] * len(graph))
    clusters: np.ndarray = _CLUSTERINGS[clustering](network, count)
    return replace(network, clusters=clusters, cluster_names=[str(c) for c in range(count)])


def _labels(graph: nx.Graph, given: GivenClusters) -> list[Any]:
    """Each node's cluster, in node order."""
    ids = in_order(graph)
    found, key = (given.value, given.key) if given.file is None else (given.in_file, given.file_key)
    if isinstance(found, list):
        if len(found) != len(ids):
            raise InputError(
                f"{key} has {len(found)} labels, but the network has {len(ids)} nodes. "
                "A node with no edge must be listed in network.nodes."
            )
        return found
    if isinstance(found, dict):
        source = str(given.file)
        if is_partition(given.file) and len(found) == len(ids) and found.keys() != set(ids):
            found = dict(zip(graph, found.values(), strict=True))
        # A results folder guards ids that look like formulas with an apostrophe.
        names = [n[1:] if n[:1] == "'" and n not in graph and n[1:] in graph else n for n in found]
        labels = dict(zip(spelled_like(source, names, ids), found.values(), strict=True))
        if unused := [name for name in labels if name not in graph]:
            warn(f"{source}: {len(unused)} rows match no node: {some(unused)}")
    elif isinstance(found, str):
        source, labels = f"{key} = {found!r}", _named(graph, found, given)
    else:
        return [0] * len(ids)
    if missing := [name for name in ids if labels.get(name, "") == ""]:
        is_other_column = isinstance(found, dict) and len(missing) == len(ids)
        mend = "; if another column has these ids, set network.id_column" * is_other_column
        raise InputError(f"{source} gives no cluster for node {some(missing)}{mend}")
    return [labels[name] for name in ids]


def _named(graph: nx.Graph, word: str, given: GivenClusters) -> dict[str, Any]:
    """The labels of the attribute with this name, or a label for each node."""
    names = {str(name).lower(): name for _, data in graph.nodes(data=True) for name in data}
    if (wanted := word.strip().lower()) in names:
        return nx.get_node_attributes(graph, names[wanted])
    if wanted == _EACH:
        return {node: node for node in graph}
    raise InputError(
        f"{given.key}: the nodes have no column or attribute {word!r}; they have "
        f"{some(names, 12) or 'none'}. For a file, use {given.file_key}, and for a cluster a node, "
        f'"{_EACH}".'
    )
