"""Cutting a graph into connected clusters, and into equal groups for actors."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph, csr_array

from .graph import Network


def _adjacency(network: Network, links: np.ndarray | slice = slice(None)) -> csr_array:
    ends = network.senders[links].astype(np.int32), network.receivers[links].astype(np.int32)
    one_way = csr_array((np.ones(len(ends[0])), ends), shape=(network.size, network.size))
    return (one_way + one_way.T).tocsr()


def count_parts(network: Network, links: np.ndarray | slice = slice(None)) -> int:
    """How many connected parts the nodes form over these links, whatever their direction."""
    return int(csgraph.connected_components(_adjacency(network, links), directed=False)[0])


def with_found_clusters(network: Network, count: int) -> Network:
    """The network in ``count`` clusters, each connected wherever the graph allows.

    Centres are picked as far from each other as possible, and a node joins the nearest in hops.
    """
    adjacency = _adjacency(network)

    def hops(centre: int, limit: float = np.inf) -> np.ndarray:
        return csgraph.dijkstra(adjacency, indices=centre, unweighted=True, limit=limit)

    start = int(np.diff(adjacency.indptr).argmax())
    nearest = hops(int(np.nan_to_num(hops(start), posinf=-1).argmax()))
    labels = np.zeros(network.size, np.int64)
    for label in range(1, count):
        # Half a hop ranks a node that cannot be reached below all others but the centres. So a
        # stray node becomes a centre only when the main part has no other node left.
        reached = np.nan_to_num(nearest, posinf=0.5)
        centre = int(reached.argmax())
        distance = hops(centre, nearest[centre])
        labels[distance < nearest] = label
        nearest = np.minimum(nearest, distance)
    first_seen = np.unique(labels, return_index=True)[1]
    clusters = first_seen.argsort().argsort()[labels]
    return replace(network, clusters=clusters, cluster_names=[str(c) for c in range(count)])


def split(network: Network, groups: int) -> np.ndarray:
    """Give each node one of ``groups`` equal groups, keeping neighbours together.

    Groups are runs of the Cuthill–McKee order, so groups with close numbers are close too.
    """
    order = csgraph.reverse_cuthill_mckee(_adjacency(network), symmetric_mode=True)
    owners = np.empty(network.size, np.int64)
    owners[order] = np.arange(network.size) * groups // network.size
    return owners
