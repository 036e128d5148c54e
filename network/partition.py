"""Cutting a graph into connected clusters, and into equal groups for actors."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from .graph import Network


def adjacency_of(network: Network, links: np.ndarray | slice = slice(None)) -> csr_array:
    """Return a symmetric matrix with 2 for nodes linked both ways and 1 for a one-way link."""
    ends = network.senders[links].astype(np.int32), network.receivers[links].astype(np.int32)
    one_way = csr_array((np.ones(len(ends[0])), ends), shape=(network.size, network.size))
    return (one_way + one_way.T).tocsr()


def parts_of(network: Network, links: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Return the number of each node's connected part, using these links in either direction."""
    return in_order_seen(
        csgraph.connected_components(adjacency_of(network, links), directed=False)[1]
    )


def count_parts(network: Network, links: np.ndarray | slice = slice(None)) -> int:
    return int(parts_of(network, links).max()) + 1


def in_order_seen(labels: np.ndarray) -> np.ndarray:
    """Renumber the labels from 0, in the order in which each label first appears."""
    _, first_seen, numbers = np.unique(labels, return_index=True, return_inverse=True)
    return first_seen.argsort().argsort()[numbers]


def clusters_around_centres(network: Network, count: int) -> np.ndarray:
    """Divide the network into ``count`` clusters, and return each node's cluster.

    The centres are picked as far from each other as possible, and each node joins the centre that
    is fewest hops away. Each cluster is therefore connected, wherever the graph allows it.
    """
    adjacency = adjacency_of(network)

    def hops(centre: int, limit: float = np.inf) -> np.ndarray:
        return csgraph.dijkstra(adjacency, indices=centre, unweighted=True, limit=limit)

    start = int(np.diff(adjacency.indptr).argmax())
    nearest = hops(int(np.nan_to_num(hops(start), posinf=-1).argmax()))
    labels = np.zeros(network.size, np.int64)
    for label in range(1, count):
        # A node that cannot be reached counts as half a hop away, which ranks it below every other
        # node except the centres. Such a node therefore becomes a centre only when the main part of
        # the graph has no other node left.
        reached = np.nan_to_num(nearest, posinf=0.5)
        centre = int(reached.argmax())
        distance = hops(centre, nearest[centre])
        labels[distance < nearest] = label
        nearest = np.minimum(nearest, distance)
    return in_order_seen(labels)


def split(network: Network, groups: int) -> np.ndarray:
    """Split the nodes into equal groups that keep neighbours together, and return each one's group.

    A group is a run of consecutive nodes in the Cuthill–McKee order, so groups with close numbers
    are also close in the graph.
    """
    order = csgraph.reverse_cuthill_mckee(adjacency_of(network), symmetric_mode=True)
    owners = np.empty(network.size, np.int64)
    owners[order] = np.arange(network.size) * groups // network.size
    return owners
