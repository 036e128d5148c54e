"""The true weights w*, which may flip, walk, or become those of another cluster."""

from typing import NamedTuple

import numpy as np

from ...support.kernels.allocator import Allocator
from ...support.kernels.bound import NO_KERNEL, BoundKernel
from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.lanes import distinct
from ...support.kernels.memory import aligned
from ...support.kernels.packs import WIDTH, filled, fma, load, padded, store, with_element
from ...support.kernels.streams import Purpose, gaussians
from .model import SignalModel

TARGET = "target"


class Target(NamedTuple):
    weights: np.ndarray  # tiles × taps × 8
    flip_at: int
    walk_scale: float
    walk_streams: np.ndarray  # the same for all nodes of a true cluster
    # If many lanes share a random stream, ``draw_steps`` draws its steps only once, into these
    # fields.
    steps: np.ndarray  # a ring of samples × taps × streams; empty if each lane draws its own
    shared_streams: np.ndarray
    places: np.ndarray  # tiles × 8: the index of each lane's stream in ``shared_streams``


class Moves(NamedTuple):
    """A row for each move in each trial, sorted by lane and then by time."""

    target: Target
    starts: np.ndarray  # Where each tile's rows begin, followed by the end of the last.
    lanes: np.ndarray
    times: np.ndarray
    first_weights: np.ndarray  # The new cluster's target at the start of the run.
    walk_streams: np.ndarray
    replay: Target  # scratch of one tile


def make_target(
    model: SignalModel, taps: int, ring: int, seed: int, allocator: Allocator
) -> Target:
    """Return the target's arrays. ``ring`` is a ring length that holds a round's samples."""
    layout, nodes = allocator.layout, allocator.layout.nodes
    clusters, trials = distinct(model.true_clusters[nodes]), len(layout.trials)
    count = padded(len(clusters) * trials)
    is_shared = model.walk_variance > 0 and not model.moves and 2 * count <= layout.lanes
    shared = aligned(count, dtype=np.uint64)
    shared[: len(clusters) * trials] = layout.streams(seed, Purpose.WALK, clusters)
    places = np.searchsorted(clusters, model.true_clusters[nodes])[:, None] * trials + np.arange(
        trials
    )
    return Target(
        weights=allocator.tiled(
            TARGET, taps, initial=0 if model.target is None else model.target[nodes]
        ),
        flip_at=-1 if model.flip_at is None else model.flip_at,
        walk_scale=float(np.sqrt(model.walk_variance)),
        walk_streams=layout.tiled(layout.streams(seed, Purpose.WALK, model.true_clusters[nodes])),
        steps=aligned(ring * is_shared, taps + 1, count),
        shared_streams=shared,
        places=layout.tiled(places.ravel().astype(np.uint32)),
    )


def make_moves(model: SignalModel, target: Target, seed: int, allocator: Allocator) -> BoundKernel:
    """Return a kernel that takes a tile and a sample, and makes the moves that are due."""
    layout, taps = allocator.layout, target.weights.shape[1]
    if not model.moves:
        return NO_KERNEL
    moves = [move for move in model.moves if layout.owners[move.node] == layout.group]
    nodes, times, clusters = np.array([move[:3] for move in moves], np.int64).reshape(-1, 3).T
    lanes, weights = layout.lanes_of(nodes), np.array([move.target for move in moves], float)
    order = np.argsort(lanes, kind="stable")
    arrays = Moves(
        target=target,
        starts=np.searchsorted(lanes[order], WIDTH * np.arange(layout.tiles + 1)),
        lanes=lanes[order],
        times=layout.each_trial(times)[order],
        first_weights=layout.each_trial(weights.reshape(-1, taps))[order],
        walk_streams=layout.streams(seed, Purpose.WALK, clusters)[order],
        replay=target._replace(
            weights=aligned(1, taps, WIDTH), walk_streams=aligned(1, WIDTH, dtype=np.uint64)
        ),
    )
    return BoundKernel(_change_clusters, arrays)


@kernel
def draw_steps(target: Target, first: int, last: int) -> None:
    """Draw the shared steps of the samples from ``first`` up to ``last``."""
    steps, taps = target.steps, target.weights.shape[1]
    for t in range(first, last if len(steps) else first):
        for place in range(0, steps.shape[2], WIDTH):
            for m in range(0, taps, 2):
                even, odd, _ = gaussians(load(target.shared_streams, place), t * taps + m)
                store(steps, even, t & (len(steps) - 1), m, place)
                store(steps, odd, t & (len(steps) - 1), m + 1, place)


@kernel
def _take_shared_steps(target: Target, tile: int, t: int) -> None:
    weights, steps = target.weights[tile], target.steps[t & (len(target.steps) - 1)]
    at = target.places[tile]
    # As a tuple, the places stay in registers.
    places = at[0], at[1], at[2], at[3], at[4], at[5], at[6], at[7]
    for m in range(len(weights)):
        step, row = filled(0.0), steps[m]
        for i, place in enumerate(places):
            step = with_element(step, i, row[place])
        store(weights, fma(target.walk_scale, step, load(weights, m)), m)


@inlined
def flip_and_walk(target: Target, tile: int, t: int) -> None:
    weights = target.weights[tile]
    if t == target.flip_at:
        for m in range(len(weights)):
            store(weights, 0.0 - load(weights, m), m)
    if len(target.steps):
        _take_shared_steps(target, tile, t)
    elif target.walk_scale:
        for m in range(0, len(weights), 2):
            first, second, _ = gaussians(load(target.walk_streams, tile), t * len(weights) + m)
            store(weights, fma(target.walk_scale, first, load(weights, m)), m)
            if m + 1 < len(weights):
                store(weights, fma(target.walk_scale, second, load(weights, m + 1)), m + 1)


def _change_clusters(moves: Moves, tile: int, t: int) -> None:
    """Give each node that moves at sample ``t`` the target of its new cluster.

    The new cluster may be in another group, so its target is replayed from the start of the run.
    """
    target, replay = moves.target, moves.replay
    for row in range(moves.starts[tile], moves.starts[tile + 1]):
        place = moves.lanes[row] & 7
        # The stream is set again in every sample, because checkpoints do not store it.
        if t >= moves.times[row]:
            target.walk_streams[tile, place] = moves.walk_streams[row]
        if t == moves.times[row]:
            replay.walk_streams[0, 0] = moves.walk_streams[row]
            for m, weight in enumerate(moves.first_weights[row]):
                replay.weights[0, m, 0] = weight
            for earlier in range(t):
                flip_and_walk(replay, 0, earlier)
            for m in range(replay.weights.shape[1]):
                target.weights[tile, m, place] = replay.weights[0, m, 0]
