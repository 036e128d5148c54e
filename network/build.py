"""Building a ``Network`` from a networkx graph."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from ..support.errors import InputError, some, warn
from .graph import MAX_NODES, Network
from .partition import count_parts

_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")


def in_order(names: Iterable[str]) -> list[str]:
    """Sort ids: numeric ids come first, in numeric order, and the others follow as text.

    >>> in_order(["b", "10", "9", "a"])
    ['9', '10', 'a', 'b']
    """
    return sorted(names, key=lambda n: (0, float(n), n) if _NUMBER.fullmatch(n) else (1, 0.0, n))


def make_network(graph: nx.Graph, labels: Sequence[Any]) -> Network:
    """Return the network of a graph whose ids are text.

    ``labels`` gives each node's cluster, in node order.
    """
    if not 0 < len(graph) <= MAX_NODES:
        raise InputError(f"network: has {len(graph):,} nodes, but needs 1 to {MAX_NODES:,}")
    ids = in_order(graph)
    index = {name: number for number, name in enumerate(ids)}
    links = np.array([(index[a], index[b]) for a, b in graph.edges], np.int64).reshape(-1, 2)
    if not graph.is_directed():
        links = np.concatenate([links, links[:, ::-1]])
    senders, receivers = links[np.lexsort(links.T)].T.copy()
    names = in_order({str(label) for label in labels})
    numbers = {name: number for number, name in enumerate(names)}
    clusters = np.array([numbers[str(label)] for label in labels])
    return Network(
        ids=ids,
        clusters=clusters,
        cluster_names=names,
        senders=senders,
        receivers=receivers,
        positions=positions_of(graph, ids),
    )


def positions_of(graph: nx.Graph, ids: list[Any]) -> np.ndarray | None:
    """Return the ``position`` or ``pos`` attribute of these nodes as an array.

    Return None unless every node has a position of two or three finite numbers.
    """
    for attribute in "position", "pos":
        found = nx.get_node_attributes(graph, attribute)
        try:
            positions = np.array([found[name] for name in ids], float)
        except (KeyError, TypeError, ValueError):
            continue
        if positions.shape[1:] in [(2,), (3,)] and np.isfinite(positions).all():
            return positions
    return None


def warn_of_weak_spots(network: Network, preface: str = "") -> None:
    """Warn of anything in the graph that keeps nodes from cooperating. Such networks still run."""
    if network.size == 1:
        warn("the network has one node, which runs alone")
        return
    ids, names = np.array(network.ids), np.array(network.cluster_names)
    speaks, hears = np.zeros((2, network.size), bool)
    speaks[network.senders] = hears[network.receivers] = True
    spots = {
        "isolated nodes, which are unheard and hear nobody": ids[~speaks & ~hears],
        "unheard nodes, which reach nobody": ids[~speaks & hears],
        "deaf nodes, which hear nobody": ids[speaks & ~hears],
        "clusters of one node": names[np.bincount(network.clusters) == 1]
        if len(names) < network.size
        else [],
    }
    for what, found in spots.items():
        if len(found):
            warn(f"{preface}{what}: {some(found)}")
    if (parts := count_parts(network)) > 1:
        warn(f"{preface}the graph is disconnected: it has {parts} parts")
    # An isolated node is always a piece on its own, and has been reported above. It adds one to the
    # expected number of pieces, unless it is a whole cluster and so is counted already.
    strays = int((~speaks & ~hears & (np.bincount(network.clusters) > 1)[network.clusters]).sum())
    if (pieces := count_parts(network, network.within)) > max(parts, len(names) + strays):
        clusters = f"{preface}the {len(names)} clusters"
        warn(f"{clusters} fall into {pieces} pieces that cannot combine estimates")
