"""Adaptive combination: each node learns from what it hears how far to trust each neighbour.

If a neighbour l has the same target as node k, the distance between their estimates stays about as
large as k's own steps. The rule is therefore

    trust_lk = min(1, s_k / g_lk) · min(1, 2·p_k / ‖m_k‖²)⁴        α_lk ∝ trust_lk / i_k

and the node's own weight is ∝ 1. Here g_lk is a running mean of ‖ψ̂_l − ψ̂_k‖². s_k is a running
mean of the squared sum of k's steps since it last heard any neighbour. i_k is the mean number of
turns between k's steps, which is 1 if it steps before every turn.

Distance alone can mislead, because many neighbours together can hold a node at a target that is not
its own. The node's steps then all point the same way. Their fading sum m_k grows until ‖m_k‖²
exceeds p_k, which is the value that it would have by chance. The second factor then lowers the
trust, and frees the node.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..messaging.group_links import GroupLinks
from ..support.kernels.allocator import SCRATCH
from ..support.kernels.bound import BoundKernel
from ..support.kernels.compiling import inlined
from ..support.kernels.maths import is_number, total
from ..support.kernels.packs import WIDTH, filled, fma, load, store, where
from .diffusion import Estimates, Neighbours, heard_from, last_step, own_as_heard

HISTORY = "trust.history"
# Each measure is summed over the rounds in which a link was heard.
MEASURES = "heard", "weight", "trust"
HEARD, WEIGHT, TRUST = range(len(MEASURES))

_KEPT = 0.9  # The share of a running mean that is kept at each new value.
_FADING = 0.995  # The share of m that is kept at each step.
_MOST_DRIFT = 2.0  # ‖m‖² is put down to chance up to this many times p.
_UNKNOWN = -1.0  # This marks a running mean that has had no value yet.


@dataclass(frozen=True)
class TrustSettings:
    taps: int
    rounds: int
    periods: int  # The run is cut into this many periods, each with its own mean weights.


class Trust(NamedTuple):
    estimates: Estimates
    cluster: Neighbours
    taps: int
    rounds: int
    # These arrays have an entry for each lane.
    unshared: np.ndarray  # the sum of the steps in each tap, since that tap was last heard
    own_spread: np.ndarray  # s
    interval: np.ndarray  # i
    idle_turns: np.ndarray  # The turns since the last turn that followed a step.
    drift: np.ndarray  # m
    chance_drift: np.ndarray  # p
    openness: np.ndarray  # scratch: the second factor
    totals: np.ndarray  # scratch: the sum of this round's weights, or 0 if nobody was heard
    # These arrays have an entry for each path.
    spreads: np.ndarray  # g
    history: np.ndarray  # periods × MEASURES; only the experimenter reads it


def make_trust(
    settings: TrustSettings, estimates: Estimates, cluster: Neighbours, links: GroupLinks
) -> BoundKernel:
    """Return a kernel that takes the round, and writes α for the neighbours that were heard."""
    allocator, width = links.allocator, estimates.weights.shape[1]
    arrays = Trust(
        estimates=estimates,
        cluster=cluster,
        taps=settings.taps,
        rounds=settings.rounds,
        unshared=allocator.by_lane("trust.unshared", width),
        own_spread=allocator.by_lane("trust.own_spread", initial=_UNKNOWN),
        interval=allocator.by_lane("trust.interval", initial=1),
        idle_turns=allocator.by_lane("trust.idle_turns"),
        drift=allocator.by_lane("trust.drift", width),
        chance_drift=allocator.by_lane("trust.chance_drift"),
        openness=allocator.by_lane(SCRATCH),
        totals=allocator.by_lane(SCRATCH),
        spreads=allocator.by_portion("trust.spreads", links.portion, initial=_UNKNOWN),
        history=allocator.by_portion(HISTORY, links.portion, settings.periods, len(MEASURES)),
    )
    return BoundKernel(_weigh, arrays)


def multiplications(taps: int, turns: float, heard: np.ndarray) -> np.ndarray:
    """Return the multiplications that the rule adds to an average round.

    ``turns`` is the share of rounds that have a turn, and ``heard`` is the mean number of messages
    that each node hears in a round.
    """
    return 2 * taps + 1 + turns * (2 * taps + 8) + heard * (taps + 6)


@inlined
def _square(rows: np.ndarray, lane: int) -> float:
    squares = filled(0.0)
    for m in range(0, rows.shape[1], WIDTH):
        squares = fma(load(rows, lane, m), load(rows, lane, m), squares)
    return total(squares)


@inlined
def _running_mean(before: float, value: float) -> float:
    return value if before == _UNKNOWN else _KEPT * before + (1 - _KEPT) * value


@inlined
def _take_step(trust: Trust, lane: int) -> None:
    steps = trust.estimates.steps
    square = _square(steps, lane)
    if square:
        trust.chance_drift[lane] = _FADING**2 * trust.chance_drift[lane] + square
        for m in range(0, steps.shape[1], WIDTH):
            step = load(steps, lane, m)
            store(trust.unshared, load(trust.unshared, lane, m) + step, lane, m)
            store(trust.drift, fma(_FADING, load(trust.drift, lane, m), step), lane, m)


@inlined
def _begin_turn(trust: Trust, lane: int) -> None:
    """Update the statistics of a lane's own steps, when it hears the round's first neighbour."""
    trust.idle_turns[lane] += 1
    square = _square(trust.unshared, lane)
    if square:
        trust.own_spread[lane] = _running_mean(trust.own_spread[lane], square)
        trust.interval[lane] = _running_mean(trust.interval[lane], trust.idle_turns[lane])
        trust.idle_turns[lane] = 0
    drift, most = _square(trust.drift, lane), _MOST_DRIFT * trust.chance_drift[lane]
    trust.openness[lane] = (most / drift) ** 4 if drift > most else 1.0
    trust.totals[lane] = 1.0


@inlined
def _distance(trust: Trust, row: int, n: int) -> float:
    """Return ‖ψ̂_l − ψ̂_k‖², scaled up from the taps in the message, or NaN if it had none."""
    estimates, inbox = trust.estimates, trust.cluster.inbox
    squares = missing = filled(0.0)
    for m in range(0, trust.unshared.shape[1], WIDTH):
        heard = heard_from(estimates, inbox, row, m, last_step(estimates, n))
        away = heard - own_as_heard(estimates, inbox, inbox.receivers[row], m)
        squares += where(is_number(heard), away * away, 0.0)
        missing += where(is_number(heard), 0.0, 1.0)
    return total(squares) * trust.taps / (trust.taps - total(missing))


def _weigh(trust: Trust, n: int) -> None:
    cluster, inbox, unshared = trust.cluster, trust.cluster.inbox, trust.unshared
    # A streaming node may go on beyond the scenario's rounds.
    period = min(n, trust.rounds - 1) * trust.history.shape[1] // trust.rounds
    for lane in range(inbox.lanes):
        _take_step(trust, lane)
        trust.totals[lane] = 0.0
    for i, row in enumerate(cluster.rows):
        if not inbox.fresh[row]:
            continue
        lane, path = inbox.receivers[row], row - inbox.lanes
        if trust.totals[lane] == 0:
            _begin_turn(trust, lane)
        distance = _distance(trust, row, n)
        if not np.isnan(distance):
            trust.spreads[path] = _running_mean(trust.spreads[path], distance)
        own, other = trust.own_spread[lane], trust.spreads[path]
        # A node that has never stepped has nothing to judge by, and trusts everyone.
        level = (own / other if _UNKNOWN < own < other else 1.0) * trust.openness[lane]
        cluster.weights[i] = level / trust.interval[lane]
        trust.totals[lane] += cluster.weights[i]
        trust.history[path, period, TRUST] += level
    for i, row in enumerate(cluster.rows):
        if not inbox.fresh[row]:
            continue
        lane, path = inbox.receivers[row], row - inbox.lanes
        cluster.weights[i] /= trust.totals[lane]
        trust.history[path, period, HEARD] += 1
        trust.history[path, period, WEIGHT] += cluster.weights[i]
        for m in range(0, unshared.shape[1], WIDTH):
            is_carried = is_number(load(inbox.values, inbox.source_rows[row], m))
            store(unshared, where(is_carried, 0.0, load(unshared, lane, m)), lane, m)
