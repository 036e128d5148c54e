"""A fusion centre for each cluster, which gets all the cluster's samples and keeps one w.

The centre's step is the mean of the steps that its nodes would take: w ← w + (μ/N)·Σ Δ_k(w). The
centre does all the computing, so a cluster's lanes are always in one group. The samples reach it
without delay, loss or rounding, but the ledger is charged for carrying them.
"""

from typing import NamedTuple

import numpy as np

from ...messaging.ledger import DELIVERIES, TRANSMISSIONS, Ledger, book
from ...support.kernels.bound import BoundKernel
from ...support.kernels.packs import WIDTH, filled, load, store
from ...support.kernels.transposing import to_tiles
from ..stages import RoundStage, calling
from .contract import Parts, Protocol
from .stages import find_direction, take_step
from .strategies import ATC


class Fusion(NamedTuple):
    adapted: np.ndarray  # ψ, by lane
    weights: np.ndarray
    tiled: np.ndarray
    members: np.ndarray  # the lanes of each cluster in each trial, in node order
    starts: np.ndarray  # Where each cluster begins in ``members``, followed by the end.
    every: int
    rounds: int
    lane_costs: np.ndarray  # The costs of a full turn, and of the last turn, which may be shorter.
    path_costs: np.ndarray
    ledger: Ledger
    fates: np.ndarray


def _average_steps(parts: Parts) -> list[RoundStage]:
    relays, (kind,) = parts.communication.relays, parts.communication.exchanges
    assert relays is not None
    links, exchange = parts.links[kind.number], parts.exchanges[kind.number]
    layout, estimates = links.layout, parts.step.estimates
    centres = layout.lanes_of(relays.centres[layout.nodes])
    members = np.argsort(centres, kind="stable")
    starts = np.flatnonzero(np.diff(centres[members], prepend=-np.inf, append=np.inf))
    arrays = Fusion(
        adapted=estimates.adapted,
        weights=estimates.weights,
        tiled=estimates.tiled,
        members=members,
        starts=starts,
        every=relays.every,
        rounds=relays.rounds,
        lane_costs=np.array([layout.each_trial(turn[layout.nodes]) for turn in relays.node_costs]),
        path_costs=np.array([layout.each_trial(turn[links.numbers]) for turn in relays.link_costs]),
        ledger=exchange.ledger,
        fates=exchange.inbox.fates,
    )
    return calling(BoundKernel(_fuse, arrays))


def _fuse(fusion: Fusion, n: int) -> None:
    for cluster in range(len(fusion.starts) - 1):
        lanes = fusion.members[fusion.starts[cluster] : fusion.starts[cluster + 1]]
        for m in range(0, fusion.weights.shape[1], WIDTH):
            total = filled(0.0)
            for lane in lanes:
                total += load(fusion.adapted, lane, m)
            for lane in lanes:
                store(fusion.weights, total / len(lanes), lane, m)
    to_tiles(fusion.weights, fusion.tiled)
    is_whole = (n + 1) % fusion.every == 0
    if is_whole or n + 1 == fusion.rounds:
        turn = 0 if is_whole else 1
        for lane in range(fusion.lane_costs.shape[1]):
            book(fusion.ledger.nodes, lane, load(fusion.lane_costs, turn, lane))
        for path in range(fusion.path_costs.shape[1]):
            book(fusion.ledger.links, path, load(fusion.path_costs, turn, path))
            fusion.fates[path, DELIVERIES] += int(fusion.path_costs[turn, path, TRANSMISSIONS])


FUSION = Protocol(
    "fusion", (find_direction, take_step, _average_steps), label="fusion", without_centre=ATC
)
