"""Generating graphs from a few numbers or from positions, in time linear in the graph's size."""

import math

import networkx as nx
import numpy as np

from ..support.errors import InputError

_MAX_EDGES = 20_000_000


def _check_edges(count: float, key: str) -> None:
    if count > _MAX_EDGES:
        raise InputError(
            f"network.{key} gives about {count:,.0f} edges, and the limit is {_MAX_EDGES:,}; "
            "lower it"
        )


def ring(nodes: int) -> nx.Graph:
    return nx.cycle_graph(nodes) if nodes > 2 else nx.path_graph(nodes)


def grid(nodes: int, side: float) -> nx.Graph:
    """Return a square lattice that is ``side`` metres wide. The last row may be short."""
    columns = math.ceil(math.sqrt(nodes))
    spacing = side / max(columns - 1, 1)
    graph = nx.Graph()
    for node in range(nodes):
        graph.add_node(node, position=(node % columns * spacing, node // columns * spacing))
    graph.add_edges_from((node - 1, node) for node in range(nodes) if node % columns)
    graph.add_edges_from((node - columns, node) for node in range(columns, nodes))
    return graph


def random_geometric(nodes: int, side: float, radius: float | None, seed: int) -> nx.Graph:
    """Return a graph of nodes that are scattered on a square and linked within ``radius``.

    The default radius makes it likely that the graph is connected.
    """
    positions = np.random.default_rng(seed).uniform(0, side, (nodes, 2))
    radius = radius or side * math.sqrt(2 * math.log(nodes + 1) / (math.pi * nodes))
    graph = nx.Graph()
    graph.add_nodes_from((node, {"position": tuple(at)}) for node, at in enumerate(positions))
    graph.add_edges_from(pairs_within(positions, radius).tolist())
    return graph


def erdos_renyi(nodes: int, probability: float | None, seed: int) -> nx.Graph:
    """Return a graph in which each pair of nodes is linked with the given probability.

    The default probability is twice the threshold above which such a graph is connected.
    """
    if probability is None:
        probability = min(1.0, 2 * math.log(nodes + 1) / nodes)
    _check_edges(probability * nodes**2 / 2, "probability")
    return nx.fast_gnp_random_graph(nodes, probability, seed=seed)


def small_world(nodes: int, nearest: int | None, rewiring: float | None, seed: int) -> nx.Graph:
    """Return a Watts–Strogatz graph.

    Each node on a ring is linked to its ``nearest`` neighbours (4 by default), and the share
    ``rewiring`` of the edges (0.1 by default) is then rewired.
    """
    nearest = min(nearest or 4, nodes)
    _check_edges(nodes * nearest / 2, "nearest")
    return nx.watts_strogatz_graph(nodes, nearest, 0.1 if rewiring is None else rewiring, seed)


def pairs_within(positions: np.ndarray, radius: float) -> np.ndarray:
    """Return the pairs of row numbers whose positions are at most ``radius`` apart."""
    from scipy.spatial import KDTree

    tree = KDTree(positions)
    _check_edges(tree.count_neighbors(tree, radius) / 2, "radius")
    return tree.query_pairs(radius, output_type="ndarray")


def pairs_in_range(positions: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """Return the pairs (sender, receiver) in which the receiver is within the sender's range."""
    near = pairs_within(positions, ranges.max())
    pairs = np.concatenate([near, near[:, ::-1]])
    lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
    own = ranges[pairs[:, 0]]
    return pairs[(own == ranges.max()) | (lengths <= own)]


def nearest_pairs(positions: np.ndarray, count: int) -> np.ndarray:
    """Return the pairs that join each position to the ``count`` positions nearest to it."""
    from scipy.spatial import KDTree

    count = min(count, len(positions) - 1)
    _check_edges(len(positions) * count, "nearest")
    found = KDTree(positions).query(positions, range(1, count + 2))[1]
    others = found != np.arange(len(positions))[:, None]
    rows, columns = np.nonzero(others & (others.cumsum(axis=1) <= count))
    return np.column_stack([rows, found[rows, columns]])
