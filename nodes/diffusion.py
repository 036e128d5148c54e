"""Adapt and combine.

    ψ_k = w_k + μ·Δ_k + μη·Σ γ_kl·(ŵ_l − w_k)    over neighbours in other clusters
    w_k = ψ_k + Σ α_mk·(ψ̂_m − ψ̂_k)              over those in its own, heard in this round

Hats are decoded values. With nothing lost or rounded this is the paper's (9). The weights α sum
to one whoever is heard, and each difference ŵ_l − w_k stands until the next message from l.

A late message holds its receiver back. To *catch up*, the receiver adds to it the steps ψ_k − w_k
that it has itself taken since the message was sent.
"""

from typing import NamedTuple

import numpy as np

from ..messaging.inbox import Inbox
from ..messaging.links import GroupLinks
from ..support.kernels.allocator import SCRATCH, Allocator, SavedArray
from ..support.kernels.compiling import inlined, kernel
from ..support.kernels.lanes import set_lanes
from ..support.kernels.maths import is_number
from ..support.kernels.packs import WIDTH, Pack, fma, load, padded, store, transpose, where

WEIGHTS, INTERMEDIATE = "weights", "intermediate"


class Estimates(NamedTuple):
    """w is kept twice: with a row for each lane, which messages read, and in tiles for filters."""

    weights: np.ndarray  # w, lanes × taps, both padded to whole packs
    intermediate: np.ndarray  # ψ, likewise
    tiled: np.ndarray  # w, tiles × taps × 8
    step_size: np.ndarray  # μ, by lane
    # Lanes × rounds × taps: a ring of the running sum of the steps. No rounds without catching up.
    progress: np.ndarray


class Neighbours(NamedTuple):
    """Some paths into own lanes, in the order in which they are summed."""

    inbox: Inbox
    rows: np.ndarray  # of the inbox
    weights: np.ndarray  # α, or η·γ


def make_estimates(
    step_size: np.ndarray, taps: int, catch_up_rounds: int, allocator: Allocator
) -> Estimates:
    """Messages that are up to ``catch_up_rounds`` late are caught up."""
    weights, intermediate = (allocator.by_lane(SCRATCH, padded(taps)) for _ in range(2))
    allocator.save(WEIGHTS, SavedArray(weights[:, :taps], allocator.own))  # without the padding
    allocator.save(INTERMEDIATE, SavedArray(intermediate[:, :taps], allocator.own))
    by_lane = allocator.layout.each_trial(step_size[allocator.layout.nodes])
    ring = catch_up_rounds + 1 if catch_up_rounds else 0
    progress = allocator.by_lane("progress" if ring else SCRATCH, ring, padded(taps))
    return Estimates(weights, intermediate, allocator.tiled(SCRATCH, taps), by_lane, progress)


def renew_tiles(estimates: Estimates) -> None:
    """Copy w into its tiles, as is needed once a checkpoint has set it."""
    set_lanes(estimates.tiled, estimates.weights[:, : estimates.tiled.shape[1]])


def make_neighbours(
    links: GroupLinks, inbox: Inbox, wanted: np.ndarray, weights: np.ndarray
) -> Neighbours:
    """The ``wanted`` links that end in this group. Both arrays are over all the network's links."""
    layout, chosen = links.layout, wanted[links.numbers] & links.portion.owned
    rows = layout.lanes + np.flatnonzero(layout.each_trial(chosen))
    by_path = layout.each_trial(weights[links.numbers[chosen]])
    return Neighbours(inbox, rows.astype(np.uint32), by_path)


@inlined
def _heard(estimates: Estimates, inbox: Inbox, row: int, m: int, newest: int) -> Pack:
    """A pack of a fresh row's values. ``newest`` is the round of the receiver's last step."""
    heard, ring = load(inbox.values, inbox.source_rows[row], m), estimates.progress.shape[1]
    if ring and inbox.ages[row - inbox.lanes]:
        progress, then = estimates.progress, newest - inbox.ages[row - inbox.lanes]
        lane = inbox.receivers[row]
        heard += load(progress, lane, newest % ring, m) - load(progress, lane, then % ring, m)
    return heard


@inlined
def _note_step(progress: np.ndarray, lane: int, m: int, step: Pack, n: int) -> None:
    ring = progress.shape[1]
    if ring:
        store(progress, load(progress, lane, (n - 1) % ring, m) + step, lane, n % ring, m)


@kernel
def adapt(
    estimates: Estimates,
    delta: np.ndarray,
    usable: np.ndarray,
    others: Neighbours,
    differences: np.ndarray,
    n: int,
) -> None:
    """Form ψ. A lane that has a gap, and so is not ``usable``, keeps its weights."""
    weights, intermediate, inbox = estimates.weights, estimates.intermediate, others.inbox
    _from_tiles(delta, intermediate)
    for i, row in enumerate(others.rows):
        lane = inbox.receivers[row]
        for m in range(0, weights.shape[1], WIDTH):
            difference = load(differences, row - inbox.lanes, m)
            if inbox.fresh[row]:
                heard = _heard(estimates, inbox, row, m, n - 1)
                difference = where(is_number(heard), heard - load(weights, lane, m), difference)
                store(differences, difference, row - inbox.lanes, m)
            total = fma(others.weights[i], difference, load(intermediate, lane, m))
            store(intermediate, total, lane, m)
    for lane, step_size in enumerate(estimates.step_size):
        moves = usable[lane >> 3, lane & 7]
        for m in range(0, weights.shape[1], WIDTH):
            value = load(weights, lane, m)
            if moves:
                value = fma(step_size, load(intermediate, lane, m), value)
            _note_step(estimates.progress, lane, m, value - load(weights, lane, m), n)
            store(intermediate, value, lane, m)
            store(weights, value, lane, m)


@kernel
def combine(estimates: Estimates, cluster: Neighbours, n: int) -> None:
    """Form w, by adding to the copy of ψ that ``adapt`` has left in its place."""
    weights, inbox = estimates.weights, cluster.inbox
    for i, row in enumerate(cluster.rows):
        if not inbox.fresh[row]:
            continue
        lane = inbox.receivers[row]
        for m in range(0, weights.shape[1], WIDTH):
            own, heard = load(estimates.intermediate, lane, m), _heard(estimates, inbox, row, m, n)
            if inbox.fresh[lane]:
                decoded = load(inbox.values, lane, m)
                own = where(is_number(decoded), decoded, own)
            difference = where(is_number(heard), heard - own, 0.0)
            store(weights, fma(cluster.weights[i], difference, load(weights, lane, m)), lane, m)
    _to_tiles(weights, estimates.tiled)


@inlined
def _from_tiles(tiles: np.ndarray, lanes: np.ndarray) -> None:
    taps = tiles.shape[1]
    for tile in range(len(tiles)):
        a, first = tiles[tile], tile * WIDTH
        for m in range(0, taps & -WIDTH, WIDTH):
            low = load(a, m), load(a, m + 1), load(a, m + 2), load(a, m + 3)
            high = load(a, m + 4), load(a, m + 5), load(a, m + 6), load(a, m + 7)
            for i, pack in enumerate(transpose(low + high)):
                store(lanes, pack, first + i, m)
        for m in range(taps & -WIDTH, taps):
            for i in range(WIDTH):
                lanes[first + i, m] = a[m, i]


@inlined
def _to_tiles(lanes: np.ndarray, tiles: np.ndarray) -> None:
    taps = tiles.shape[1]
    for tile in range(len(tiles)):
        a = lanes[tile * WIDTH :]
        for m in range(0, taps, WIDTH):
            low = load(a, 0, m), load(a, 1, m), load(a, 2, m), load(a, 3, m)
            high = load(a, 4, m), load(a, 5, m), load(a, 6, m), load(a, 7, m)
            for i, pack in enumerate(transpose(low + high)):
                if m + i < taps:
                    store(tiles, pack, tile, m + i)
