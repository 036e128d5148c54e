"""Positions at which to draw the nodes of a network that has none of its own."""

import networkx as nx
import numpy as np
from scipy.sparse import coo_array, csgraph

_MOST_ON_SPRINGS = 150  # The time of a spring layout grows with the square of the node count.
_LANDMARKS = 24


def layout(size: int, pairs: np.ndarray) -> np.ndarray:
    """Return positions as nodes × 2. ``pairs`` has the indices of the two nodes of each link."""
    if size > _MOST_ON_SPRINGS and len(pairs):
        return _by_hops(size, pairs)
    graph = nx.empty_graph(size)
    graph.add_edges_from(pairs.tolist())
    found = (
        nx.spring_layout(graph, seed=1, iterations=200) if len(pairs) else nx.circular_layout(graph)
    )
    return np.array([found[node] for node in range(size)])


def _by_hops(size: int, pairs: np.ndarray) -> np.ndarray:
    """Return the two principal components of the nodes' distances in hops from a few landmarks."""
    generator = np.random.default_rng(1)
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T.astype(np.int32))), (size, size)).tocsr()
    landmarks = generator.choice(size, _LANDMARKS, replace=False)
    hops = csgraph.dijkstra(graph, directed=False, indices=landmarks, unweighted=True).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    # Without this jitter, nodes with the same distances would be drawn on top of each other.
    hops += generator.uniform(-0.5, 0.5, hops.shape)
    directions, spreads, _ = np.linalg.svd(hops - hops.mean(axis=0), full_matrices=False)
    return directions[:, :2] * spreads[:2]
