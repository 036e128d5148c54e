"""Dividing a graph into connected clusters of about equal size, with few links between them.

Each connected part of the graph is cut in two repeatedly. To make a cut, one side grows from a far
corner of the part, and always takes the node that adds the fewest links to the cut. The growth
stops when a connected piece of the remaining nodes has the wanted size. Any other remaining pieces
join the side that grew, so both sides are connected.

All the costs are whole numbers, and ties are broken by node order, so every machine finds the same
clusters.
"""

import heapq

import numpy as np
from scipy.sparse import csgraph, csr_array

from .graph import Network
from .partition import adjacency_of, in_order_seen, parts_of

# A connected part that is smaller than this share of the mean cluster size gets no cluster of its
# own.
_LEAST_SHARE = 0.25
_MOST_STARTS = 8  # Up to this many corners are tried, if none of them gives the wanted size.


def balanced_clusters(network: Network, count: int) -> np.ndarray:
    """Divide the network into ``count`` clusters, and return each node's cluster."""
    adjacency, parts = adjacency_of(network), parts_of(network)
    sizes = np.bincount(parts)
    members = np.split(np.argsort(parts, kind="stable"), np.cumsum(sizes)[:-1])
    shares = _shared_out(sizes, count)
    waiting = [(nodes, share) for nodes, share in zip(members, shares, strict=True) if share]
    labels = np.full(network.size, -1)
    while waiting:
        nodes, share = waiting.pop()
        if share == 1:
            labels[nodes] = nodes[0]
            continue
        is_inside = _cut(adjacency[nodes][:, nodes], len(nodes) * (share // 2) // share)
        sides = nodes[is_inside], nodes[~is_inside]
        own = round(share * len(sides[0]) / len(nodes))
        own = int(np.clip(own, max(1, share - len(sides[1])), min(share - 1, len(sides[0]))))
        waiting += [(sides[0], own), (sides[1], share - own)]
    labels[labels < 0] = _nearest_labels(network, labels)[_first_of(parts)[labels < 0]]
    return in_order_seen(labels)


def _shared_out(sizes: np.ndarray, count: int) -> list[int]:
    """Return the number of clusters that each connected part gets.

    Each part that is large enough gets one cluster, and the other clusters are shared out by size.
    """
    shares, least = [0] * len(sizes), max(2, _LEAST_SHARE * sizes.sum() / count)
    queue = [(size < least, -size, part) for part, size in enumerate(sizes.tolist())]
    heapq.heapify(queue)
    for _ in range(count):
        *_, part = heapq.heappop(queue)
        shares[part] += 1
        if shares[part] < sizes[part]:
            heapq.heappush(queue, (True, -sizes[part] / (shares[part] + 1), part))
    return shares


def _first_of(parts: np.ndarray) -> np.ndarray:
    """Return, for each node, the first node of its connected part."""
    return np.unique(parts, return_index=True)[1][parts]


def _nearest_labels(network: Network, labels: np.ndarray) -> np.ndarray:
    """Return, for each node, the label of the nearest node that has a label.

    If the network has no positions, every node gets the rarest label.
    """
    placed = np.flatnonzero(labels >= 0)
    if network.positions is None or len(placed) == network.size:
        names, counts = np.unique(labels[placed], return_counts=True)
        return np.full(network.size, names[counts.argmin()])
    from scipy.spatial import KDTree

    return labels[placed][KDTree(network.positions[placed]).query(network.positions)[1]]


def _cut(adjacency: csr_array, wanted: int) -> np.ndarray:
    """Cut a connected graph in two, and return a mask of the side with about ``wanted`` nodes."""

    def hops(node: int) -> np.ndarray:
        return csgraph.dijkstra(adjacency, indices=node, unweighted=True).astype(np.int64)

    def badness(is_inside: np.ndarray) -> tuple[int, float]:
        crossing = adjacency[np.flatnonzero(is_inside)] @ ~is_inside
        return abs(int(is_inside.sum()) - wanted), crossing.sum()

    sides, nearest, slack = list[np.ndarray](), hops(0), wanted // 50
    while len(sides) < 2 or (len(sides) < _MOST_STARTS and min(map(badness, sides))[0] > slack):
        # The next corner is the node that is farthest from the corners already tried.
        from_corner = hops(int(nearest.argmax()))
        nearest = np.minimum(nearest, from_corner) if sides else from_corner
        sides.append(_left_over(adjacency, _grown(adjacency, from_corner), wanted))
    return min(sides, key=badness)


def _grown(adjacency: csr_array, hops: np.ndarray) -> list[int]:
    """Return all nodes in the order in which a side takes them as it grows from a corner.

    ``hops`` is each node's distance from that corner.
    """
    starts, others, weights = (
        a.tolist() for a in (adjacency.indptr, adjacency.indices, adjacency.data)
    )
    costs, distances = (adjacency @ np.ones(len(hops))).tolist(), hops.tolist()
    queue, taken = [(0.0, 0, int(hops.argmin()))], dict[int, None]()
    while queue:
        *_, node = heapq.heappop(queue)
        if node in taken:
            continue
        taken[node] = None
        for link in range(starts[node], starts[node + 1]):
            if (other := others[link]) not in taken:
                costs[other] -= 2 * weights[link]
                heapq.heappush(queue, (costs[other], distances[other], other))
    return list(taken)


def _left_over(adjacency: csr_array, order: list[int], wanted: int) -> np.ndarray:
    """Return a mask of the remaining connected piece whose size is nearest to ``wanted``.

    The pieces that remain at every stage of the side's growth are considered.
    """
    from scipy.cluster.hierarchy import DisjointSet

    starts, others = adjacency.indptr.tolist(), adjacency.indices.tolist()
    pieces, misses = DisjointSet(), {}
    for place in range(len(order) - 1, 0, -1):  # This undoes the growth, node by node.
        pieces.add(node := order[place])
        for other in others[starts[node] : starts[node + 1]]:
            if other in pieces:
                pieces.merge(node, other)
        misses[place] = abs(pieces.subset_size(node) - wanted)
    left = np.array(order[min(misses, key=misses.__getitem__) :])
    parts = csgraph.connected_components(adjacency[left][:, left], directed=False)[1]
    return np.isin(np.arange(len(order)), left[parts == parts[0]])
