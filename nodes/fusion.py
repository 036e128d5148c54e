"""A fusion centre for each cluster, which gets all its samples and keeps one w.

Its step is the mean of those that its nodes would take: w ← w + (μ/N)·Σ Δ_k(w). The centre does all
the computing, so a cluster's lanes are always in one group. The samples reach it at once and whole,
and the ledger is charged for carrying them.
"""

from typing import NamedTuple

import numpy as np

from ..messaging.communication import Communication
from ..messaging.exchange import Exchange
from ..messaging.group_links import GroupLinks
from ..messaging.ledger import DELIVERIES, TRANSMISSIONS, Ledger, book
from ..support.kernels.bound import NO_KERNEL, BoundKernel
from ..support.kernels.packs import WIDTH, filled, load, store
from .diffusion import Estimates


class Fusion(NamedTuple):
    adapted: np.ndarray  # ψ, by lane
    weights: np.ndarray
    members: np.ndarray  # the lanes of each cluster in each trial, in node order
    starts: np.ndarray  # where in ``members`` each of those begins, and the end
    every: int
    lane_costs: np.ndarray
    path_costs: np.ndarray
    ledger: Ledger
    fates: np.ndarray


def make_fusion(
    communication: Communication, estimates: Estimates, links: GroupLinks, exchange: Exchange
) -> BoundKernel:
    """The kernel that takes the round, and does the centres' work. None if there are none."""
    if (relays := communication.relays) is None:
        return NO_KERNEL
    layout = links.layout
    centres = layout.lanes_of(relays.centres[layout.nodes])
    members = np.argsort(centres, kind="stable")
    starts = np.flatnonzero(np.diff(centres[members], prepend=-np.inf, append=np.inf))
    costs = relays.node_costs[layout.nodes], relays.link_costs[links.numbers]
    arrays = Fusion(
        adapted=estimates.adapted,
        weights=estimates.unmixed,
        members=members,
        starts=starts,
        every=relays.every,
        lane_costs=layout.each_trial(costs[0]),
        path_costs=layout.each_trial(costs[1]),
        ledger=exchange.ledger,
        fates=exchange.inbox.fates,
    )
    return BoundKernel(_fuse, arrays)


def _fuse(fusion: Fusion, n: int) -> None:
    for cluster in range(len(fusion.starts) - 1):
        lanes = fusion.members[fusion.starts[cluster] : fusion.starts[cluster + 1]]
        for m in range(0, fusion.weights.shape[1], WIDTH):
            total = filled(0.0)
            for lane in lanes:
                total += load(fusion.adapted, lane, m)
            for lane in lanes:
                store(fusion.weights, total / len(lanes), lane, m)
    if (n + 1) % fusion.every == 0:
        for lane in range(len(fusion.lane_costs)):
            book(fusion.ledger.nodes, lane, load(fusion.lane_costs, lane))
        for path in range(len(fusion.path_costs)):
            book(fusion.ledger.links, path, load(fusion.path_costs, path))
            fusion.fates[path, DELIVERIES] += int(fusion.path_costs[path, TRANSMISSIONS])
