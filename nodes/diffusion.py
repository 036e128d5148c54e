"""The adapt and combine steps, which run in the order that the protocol gives.

Adapt-then-combine (ATC) is

    ψ_k = w_k + μ·Δ_k + μη·Σ γ_kl·(ŵ_l − w_k)    over neighbours in other clusters
    w_k = ψ_k + Σ α_mk·(ψ̂_m − ψ̂_k)              over those in its own, heard in this round

Combine-then-adapt (CTA) and consensus first combine w into φ, and then take the same step from φ.
CTA computes Δ at φ, and consensus computes it at w.

A hat marks a decoded value. If nothing is lost or rounded, this is the paper's (9). The weights α
sum to one whichever neighbours are heard. Each difference ŵ_l − w_k is reused until the next
message from l arrives.

A late message pulls its receiver back towards an old estimate. To *catch up*, the receiver adds to
the message the steps ψ_k − w_k that it has itself taken since the message was sent.
"""

from typing import NamedTuple

import numpy as np

from ..messaging.exchange import Exchange
from ..messaging.group_links import GroupLinks
from ..messaging.inbox import Inbox
from ..messaging.routine import Routine, has_begun
from ..support.kernels.allocator import SCRATCH, Allocator, SavedArray
from ..support.kernels.compiling import inlined, kernel
from ..support.kernels.lanes import set_lanes
from ..support.kernels.maths import is_number, total
from ..support.kernels.memory import copy_bytes
from ..support.kernels.packs import WIDTH, Pack, filled, fma, load, padded, store, where
from ..support.kernels.transposing import from_tiles, to_tiles
from .algorithms.contract import AlgorithmSettings, Filters
from .algorithms.rows import clear_gaps

WEIGHTS, INTERMEDIATE = "weights", "intermediate"


class Estimates(NamedTuple):
    """The nodes' estimates. Messages read them as a row for each lane, and filters as tiles."""

    adapts_first: bool
    weights: np.ndarray  # w, lanes × taps, both padded to whole packs
    tiled: np.ndarray  # w, tiles × taps × 8
    # The protocol decides which of the next two is w, and which is the intermediate ψ or φ.
    adapted: np.ndarray  # The result of ``adapt``, which is sent to the cluster.
    combined: np.ndarray  # The result of ``combine``.
    combined_tiles: np.ndarray  # A tiled copy of ``combined``, empty if nothing reads it.
    direction: np.ndarray  # scratch for Δ with the coupling
    gain: np.ndarray  # by lane: μ, or 1 if the algorithm gives its own step
    # A ring of the running sum of the steps, as lanes × rounds × taps. It has no rounds unless
    # messages are caught up.
    progress: np.ndarray
    # Each lane's newest step, for ``trust`` to read. It has no rows if the weights α are fixed.
    steps: np.ndarray
    # Whether each lane sends false values. If so, its own messages say nothing about its estimate.
    sends_false: np.ndarray


class Neighbours(NamedTuple):
    """A set of paths that end at this group's lanes, in the order in which they are summed."""

    inbox: Inbox
    rows: np.ndarray  # Each path's row in the inbox.
    weights: np.ndarray  # α, or μη·γ divided by the receiver's gain.
    routine: Routine
    # The remaining fields list the same paths, sorted by lane.
    starts: np.ndarray  # Where each lane's paths begin, followed by the end of the last.
    places: np.ndarray  # Each path's index in ``rows`` and ``weights``.
    senders: np.ndarray


class Coupling(NamedTuple):
    others: Neighbours  # The neighbours in other clusters.
    differences: np.ndarray  # The last ŵ_l − w_k on each path of the exchange that carries it.


class Step(NamedTuple):
    estimates: Estimates
    filters: Filters
    coupling: Coupling
    couples_in_gaps: bool  # If false, a node that has no Δ takes no step at all.
    stepping: np.ndarray  # tiles × 8: 1 for the lanes that take a step, else 0


class Mixing(NamedTuple):
    estimates: Estimates
    cluster: Neighbours
    # Whether each link has the same weight in all trials, and no node sends false values.
    is_fixed: bool


def make_estimates(
    algorithm: AlgorithmSettings,
    allocator: Allocator,
    *,
    adapts_first: bool,
    learns_at_combined: bool,
    catch_up_rounds: int,
    keeps_steps: bool,
) -> Estimates:
    """Return the arrays of the estimates, with room to catch up by ``catch_up_rounds`` rounds."""
    layout, taps = allocator.layout, algorithm.taps
    weights, intermediate = (allocator.by_lane(SCRATCH, padded(taps)) for _ in range(2))
    # Checkpoints leave out the padding.
    allocator.save(WEIGHTS, SavedArray(weights[:, :taps], allocator.own))
    allocator.save(INTERMEDIATE, SavedArray(intermediate[:, :taps], allocator.own))
    tiled = allocator.tiled(SCRATCH, taps)
    if adapts_first:
        adapted, combined, direction, combined_tiles = intermediate, weights, intermediate, tiled
    else:
        adapted, combined = weights, intermediate
        combined_tiles = allocator.tiled(SCRATCH, taps) if learns_at_combined else tiled[:0]
        direction = allocator.by_lane(SCRATCH, padded(taps))
    gain = layout.each_trial(algorithm.gain[layout.nodes])
    ring = catch_up_rounds + 1 if catch_up_rounds else 0
    progress = allocator.by_lane("progress" if ring else SCRATCH, ring, padded(taps))
    steps = allocator.by_lane("trust.steps", padded(taps)) if keeps_steps else weights[:0]
    sends_false = allocator.by_lane(SCRATCH, dtype=bool)
    return Estimates(
        adapts_first=adapts_first,
        weights=weights,
        tiled=tiled,
        adapted=adapted,
        combined=combined,
        combined_tiles=combined_tiles,
        direction=direction,
        gain=gain,
        progress=progress,
        steps=steps,
        sends_false=sends_false,
    )


def filter_weights(estimates: Estimates) -> np.ndarray:
    """Return the tiled weights at which Δ is computed."""
    return estimates.combined_tiles if len(estimates.combined_tiles) else estimates.tiled


def renew_tiles(estimates: Estimates) -> None:
    """Copy w into its tiles. This is needed after w has been restored from a checkpoint."""
    set_lanes(estimates.tiled, estimates.weights[:, : estimates.tiled.shape[1]])


def make_neighbours(
    links: GroupLinks, exchange: Exchange, wanted: np.ndarray, weights: np.ndarray
) -> Neighbours:
    """Return the paths of the ``wanted`` links that end in this group.

    ``wanted`` and ``weights`` have an entry for every link of the network.
    """
    layout, chosen = links.layout, wanted[links.numbers] & links.portion.owned
    rows = layout.lanes + np.flatnonzero(layout.each_trial(chosen))
    by_path = layout.each_trial(weights[links.numbers[chosen]])
    inbox = exchange.inbox
    places = np.argsort(inbox.receivers[rows], kind="stable")
    starts = np.searchsorted(inbox.receivers[rows[places]], np.arange(layout.lanes + 1))
    return Neighbours(
        inbox=inbox,
        rows=rows.astype(np.uint32),
        weights=by_path,
        routine=exchange.routine,
        starts=starts.astype(np.uint32),
        places=places.astype(np.uint32),
        senders=inbox.senders[rows[places]],
    )


@inlined
def heard_from(estimates: Estimates, inbox: Inbox, row: int, m: int, newest: int) -> Pack:
    """Return a pack of the values that have just arrived in an inbox row, caught up if late.

    ``newest`` is the round of the receiver's last step.
    """
    heard, ring = load(inbox.heard, inbox.source_rows[row], m), estimates.progress.shape[1]
    if ring and inbox.ages[row - inbox.lanes]:
        progress, then = estimates.progress, newest - inbox.ages[row - inbox.lanes]
        lane = inbox.receivers[row]
        heard += load(progress, lane, newest % ring, m) - load(progress, lane, then % ring, m)
    return heard


@inlined
def own_as_heard(estimates: Estimates, inbox: Inbox, lane: int, m: int) -> Pack:
    """Return a pack of a lane's estimate, rounded as in the message that it has just sent."""
    own = load(estimates.adapted, lane, m)
    if inbox.fresh[lane] > estimates.sends_false[lane]:
        decoded = load(inbox.values, lane, m)
        own = where(is_number(decoded), decoded, own)
    return own


@inlined
def _note_step(estimates: Estimates, lane: int, m: int, step: Pack, n: int) -> None:
    progress, ring = estimates.progress, estimates.progress.shape[1]
    if ring:
        store(progress, load(progress, lane, (n - 1) % ring, m) + step, lane, n % ring, m)
    if len(estimates.steps):
        store(estimates.steps, step, lane, m)


@kernel
def add_coupling(estimates: Estimates, coupling: Coupling, direction: np.ndarray, n: int) -> None:
    """Add each lane's pull towards other clusters to its row of ``direction``."""
    weights, others, differences = estimates.weights, coupling.others, coupling.differences
    inbox = others.inbox
    for i, row in enumerate(others.rows):
        lane = inbox.receivers[row]
        for m in range(0, weights.shape[1], WIDTH):
            difference = load(differences, row - inbox.lanes, m)
            if inbox.fresh[row]:
                heard = heard_from(estimates, inbox, row, m, n - 1)
                difference = where(is_number(heard), heard - load(weights, lane, m), difference)
                store(differences, difference, row - inbox.lanes, m)
            store(direction, fma(others.weights[i], difference, load(direction, lane, m)), lane, m)


def adapt(step: Step, n: int) -> None:
    """Take the step, in the lanes that are ``stepping``."""
    estimates, stepping, inbox = step.estimates, step.stepping, step.coupling.others.inbox
    weights, direction = estimates.weights, estimates.direction
    for tile in range(len(stepping) if step.couples_in_gaps else 0):
        clear_gaps(step.filters, tile)
    from_tiles(step.filters.delta, direction)
    add_coupling(estimates, step.coupling, direction, n)
    is_noted = estimates.progress.shape[1] > 0 or len(estimates.steps) > 0
    for lane in range(inbox.lanes):
        gain, moves = filled(estimates.gain[lane]), stepping[lane >> 3, lane & 7]
        for m in range(0, weights.shape[1], WIDTH):
            start = load(estimates.combined, lane, m)
            value = fma(gain, load(direction, lane, m), start) if moves else start
            if is_noted:
                _note_step(estimates, lane, m, value - start, n)
            store(estimates.adapted, value, lane, m)
    if not estimates.adapts_first:
        to_tiles(weights, estimates.tiled)


@inlined
def last_step(estimates: Estimates, n: int) -> int:
    """Return the round of a node's newest step, at the time when it combines in round ``n``."""
    return n if estimates.adapts_first else n - 1


@kernel
def _add_heard(estimates: Estimates, cluster: Neighbours, n: int) -> None:
    """Combine path by path, using whatever values have arrived on each path."""
    combined, inbox = estimates.combined, cluster.inbox
    copy_bytes(combined, 0, estimates.adapted, 0, 8 * inbox.lanes * combined.shape[1])
    for i, row in enumerate(cluster.rows):
        if not inbox.fresh[row]:
            continue
        lane, weight = inbox.receivers[row], cluster.weights[i]
        for m in range(0, combined.shape[1], WIDTH):
            own = own_as_heard(estimates, inbox, lane, m)
            heard = heard_from(estimates, inbox, row, m, last_step(estimates, n))
            difference = where(is_number(heard), heard - own, 0.0)
            store(combined, fma(weight, difference, load(combined, lane, m)), lane, m)


@kernel
def _add_all(estimates: Estimates, cluster: Neighbours) -> bool:
    """Compute the same sums as ``_add_heard`` in a third of the time, if every message arrived.

    Return False if a value turns out to be NaN, in which case the result must not be used.
    """
    inbox, everything = cluster.inbox, filled(0.0)
    for m in range(0, estimates.combined.shape[1], WIDTH):
        for lane in range(inbox.lanes):
            own = value = load(estimates.adapted, lane, m)
            if inbox.fresh[lane] > estimates.sends_false[lane]:
                own = load(inbox.values, lane, m)
            for i in range(cluster.starts[lane], cluster.starts[lane + 1]):
                heard = load(inbox.values, cluster.senders[i], m)
                value = fma(cluster.weights[cluster.places[i]], heard - own, value)
            store(estimates.combined, value, lane, m)
            everything += value
    return not np.isnan(total(everything))


@kernel
def _add_all_by_node(estimates: Estimates, cluster: Neighbours) -> bool:
    """Do what ``_add_all`` does, for all of a node's trials at once. Their rows are adjacent."""
    inbox, trials, everything = cluster.inbox, cluster.routine.trials, filled(0.0)
    size = trials * estimates.combined.shape[1]
    for lane in range(0, inbox.lanes, trials):
        start, mixed, own = estimates.adapted, estimates.combined, inbox.values
        own = own if inbox.fresh[lane] else start
        if cluster.starts[lane] == cluster.starts[lane + 1]:
            copy_bytes(mixed[lane], 0, start[lane], 0, 8 * size)
        for i in range(cluster.starts[lane], cluster.starts[lane + 1]):
            weight, sender = cluster.weights[cluster.places[i]], cluster.senders[i]
            for m in range(0, size, WIDTH):
                difference = load(inbox.values, sender, m) - load(own, lane, m)
                value = fma(weight, difference, load(start, lane, m))
                store(mixed, value, lane, m)
                everything += value
            start = mixed
    return not np.isnan(total(everything))


def combine(mixing: Mixing, n: int) -> None:
    """Combine: add the weighted differences from the neighbours to a copy of the estimate sent."""
    estimates, cluster = mixing.estimates, mixing.cluster
    if not has_begun(cluster.routine) or not (
        _add_all_by_node(estimates, cluster) if mixing.is_fixed else _add_all(estimates, cluster)
    ):
        _add_heard(estimates, cluster, n)
    to_tiles(estimates.combined, estimates.combined_tiles)
