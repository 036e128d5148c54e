"""Cutting a graph into connected clusters, and into equal groups for actors."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from .graph import Network


def adjacency_of(network: Network, links: np.ndarray | slice = slice(None)) -> csr_array:
    """A symmetric matrix, with 2 for nodes that are linked both ways and 1 for one way."""
    ends = network.senders[links].astype(np.int32), network.receivers[links].astype(np.int32)
    one_way = csr_array((np.ones(len(ends[0])), ends), shape=(network.size, network.size))
    return (one_way + one_way.T).tocsr()


def parts_of(network: Network, links: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Each node's connected part over these links, whatever their direction."""
    return in_order_seen(
        csgraph.connected_components(adjacency_of(network, links), directed=False)[1]
    )


def count_parts(network: Network, links: np.ndarray | slice = slice(None)) -> int:
    return int(parts_of(network, links).max()) + 1


def in_order_seen(labels: np.ndarray) -> np.ndarray:
    """The same groups, numbered from 0 as their first members come."""
    _, first_seen, numbers = np.unique(labels, return_index=True, return_inverse=True)
    return first_seen.argsort().argsort()[numbers]


def clusters_around_centres(network: Network, count: int) -> np.ndarray:
    """Each node's cluster, of ``count`` that are each connected wherever the graph allows.

    Centres are picked as far from each other as possible, and a node joins the nearest in hops.
    """
    adjacency = adjacency_of(network)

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
    return in_order_seen(labels)


def split(network: Network, groups: int) -> np.ndarray:
    """Give each node one of ``groups`` equal groups, keeping neighbours together.

    Groups are runs of the Cuthill–McKee order, so groups with close numbers are close too.
    """
    order = csgraph.reverse_cuthill_mckee(adjacency_of(network), symmetric_mode=True)
    owners = np.empty(network.size, np.int64)
    owners[order] = np.arange(network.size) * groups // network.size
    return owners
