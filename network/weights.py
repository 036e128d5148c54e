"""The combination weights, which say how much a node trusts each neighbour."""

from typing import Literal

import numpy as np

from .graph import Network

Combination = Literal["uniform", "metropolis", "relative-degree", "adaptive"]


def link_weights(network: Network, rule: Combination) -> np.ndarray:
    """Return α_mk for each link inside a cluster, and γ_kl for each link between two clusters.

    Let n_k be the size of node k's neighbourhood in its cluster, including k itself. Then α_mk is
    1/n_k (uniform), 1/max(n_k, n_m) (Metropolis) or n_m/Σ n_l (relative degree). A node's weight on
    itself is one minus the sum of α over its links. The γ_kl of node k are equal for all its
    neighbours in other clusters, and sum to one.

    The nodes compute adaptive weights themselves during the run, so for that rule this function
    returns uniform weights.
    """
    within = network.within
    senders, receivers = network.senders[within], network.receivers[within]
    sizes = network.neighbourhoods()
    weights = np.empty(len(within))
    weights[~within] = 1 / network.foreign_neighbours()[network.receivers[~within]]
    if rule in ("uniform", "adaptive"):
        weights[within] = 1 / sizes[receivers]
    elif rule == "metropolis":
        weights[within] = 1 / np.maximum(sizes[senders], sizes[receivers])
    else:
        totals = sizes + np.bincount(receivers, sizes[senders], network.size)
        weights[within] = sizes[senders] / totals[receivers]
    return weights
