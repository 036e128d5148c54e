"""Shortest paths, from each node of a cluster to its centre or from all nodes to a gateway."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from ..support.errors import InputError, some
from .graph import Network

# The search for a cluster's centre computes about this many distances at most.
_MOST_DISTANCES = 4_000_000


class Tree(NamedTuple):
    centre: int
    links: np.ndarray  # These are the links that the paths use.
    # This counts, for each of those links, the cluster's nodes whose path uses it.
    loads: np.ndarray


def links_to_gateway(network: Network, costs: np.ndarray, gateway: int) -> np.ndarray:
    """Return the first link of each node's cheapest path to the gateway, or −1 if it has none.

    A link whose cost is 0 is not used. If several parents are equally good, the first in node order
    is chosen.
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
    """Return the paths with the fewest hops from a cluster's nodes to its centre.

    The paths may lead through other clusters. The centre is the node of the cluster for which the
    total length of the paths is least. In a very large network, only an evenly spaced sample of the
    cluster's nodes is tried as the centre.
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
