"""Shortest paths: from each node of a cluster to its centre, or from all to a gateway."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from ..support.errors import InputError, some
from .graph import Network

_MOST_DISTANCES = 4_000_000  # to find for a cluster's centre


class Tree(NamedTuple):
    centre: int
    links: np.ndarray  # those that are used
    loads: np.ndarray  # for each, how many of the cluster's nodes have it on their path


def links_to_gateway(network: Network, costs: np.ndarray, gateway: int) -> np.ndarray:
    """Each node's first link on its cheapest path, or −1. A link whose cost is 0 is left out.

    Of parents that are equally good, the first in node order wins.
    """
    usable = np.flatnonzero(costs)
    senders, receivers = network.senders[usable], network.receivers[usable]
    ends = receivers.astype(np.int32), senders.astype(np.int32)
    backwards = csr_array((costs[usable].astype(float), ends), shape=(network.size, network.size))
    total = csgraph.dijkstra(backwards, indices=gateway)
    is_best = np.isfinite(total[senders]) & (total[senders] == total[receivers] + costs[usable])
    links = np.full(network.size, len(costs))
    np.minimum.at(links, senders[is_best], usable[is_best])
    return np.where(links < len(costs), links, -1)


def tree_to_centre(network: Network, cluster: int) -> Tree:
    """Paths of the fewest hops, which may lead through other clusters.

    The centre is the node of the cluster to which all its paths together are shortest. In a very
    large network only evenly spaced nodes are tried.
    """
    members = np.flatnonzero(network.clusters == cluster)
    ends = network.receivers.astype(np.int32), network.senders.astype(np.int32)
    backwards = csr_array((np.ones(len(ends[0])), ends), shape=(network.size, network.size))
    tried = members[:: -(-len(members) * network.size // _MOST_DISTANCES)]
    hops, onwards = csgraph.dijkstra(
        backwards, indices=tried, unweighted=True, return_predecessors=True
    )
    best = np.minimum(hops[:, members], network.size**2).sum(axis=1).argmin()
    hops, onwards, centre = hops[best], onwards[best], int(tried[best])
    if len(cut_off := members[np.isinf(hops[members])]):
        raise InputError(
            f"a fusion centre needs a path from each node of its cluster, but there is none from "
            f"{some(network.ids[k] for k in cut_off)} to {network.ids[centre]}; add links, or "
            "give those nodes a cluster of their own"
        )
    loads = (network.clusters == cluster).astype(np.int64)
    for distance in range(int(hops[members].max()), 0, -1):
        np.add.at(loads, onwards[hops == distance], loads[hops == distance])
    senders = np.flatnonzero((loads > 0) & (hops > 0))
    return Tree(centre, network.find(senders, onwards[senders].astype(np.int64)), loads[senders])
