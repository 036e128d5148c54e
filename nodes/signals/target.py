"""The true weights w*, which may flip, walk, or become those of another cluster."""

from typing import NamedTuple

import numpy as np

from ...support.kernels.allocator import Allocator
from ...support.kernels.bound import NO_KERNEL, BoundKernel
from ...support.kernels.compiling import inlined
from ...support.kernels.memory import aligned
from ...support.kernels.packs import WIDTH, fma, load, store
from ...support.kernels.streams import Purpose, gaussians
from .model import SignalModel

TARGET = "target"


class Target(NamedTuple):
    weights: np.ndarray  # tiles × taps × 8
    flip_at: int
    walk_scale: float
    walk_streams: np.ndarray  # the same for all nodes of a true cluster


class Moves(NamedTuple):
    """A row for each move in each trial, by lane and then by time."""

    target: Target
    starts: np.ndarray  # where each tile's rows begin, and the end
    lanes: np.ndarray
    times: np.ndarray
    first_weights: np.ndarray  # of the new cluster
    walk_streams: np.ndarray
    replay: Target  # scratch of one tile


def make_target(model: SignalModel, taps: int, seed: int, allocator: Allocator) -> Target:
    layout, nodes = allocator.layout, allocator.layout.nodes
    return Target(
        allocator.tiled(TARGET, taps, initial=0 if model.target is None else model.target[nodes]),
        -1 if model.flip_at is None else model.flip_at,
        float(np.sqrt(model.walk_variance)),
        layout.tiled(layout.streams(seed, Purpose.WALK, model.true_clusters[nodes])),
    )


def make_moves(model: SignalModel, target: Target, seed: int, allocator: Allocator) -> BoundKernel:
    """The kernel that takes a tile and a sample, and makes the moves that are due."""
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


@inlined
def flip_and_walk(target: Target, tile: int, t: int) -> None:
    weights = target.weights[tile]
    if t == target.flip_at:
        for m in range(len(weights)):
            store(weights, 0.0 - load(weights, m), m)
    if target.walk_scale:
        for m in range(0, len(weights), 2):
            first, second, _ = gaussians(load(target.walk_streams, tile), t * len(weights) + m)
            store(weights, fma(target.walk_scale, first, load(weights, m)), m)
            if m + 1 < len(weights):
                store(weights, fma(target.walk_scale, second, load(weights, m + 1)), m + 1)


def _change_clusters(moves: Moves, tile: int, t: int) -> None:
    """The new cluster may be in another group, so its target is replayed from the start."""
    target, replay = moves.target, moves.replay
    for row in range(moves.starts[tile], moves.starts[tile + 1]):
        place = moves.lanes[row] & 7
        if t >= moves.times[row]:  # in every sample, because a checkpoint holds no stream
            target.walk_streams[tile, place] = moves.walk_streams[row]
        if t == moves.times[row]:
            replay.walk_streams[0, 0] = moves.walk_streams[row]
            for m, weight in enumerate(moves.first_weights[row]):
                replay.weights[0, m, 0] = weight
            for earlier in range(t):
                flip_and_walk(replay, 0, earlier)
            for m in range(replay.weights.shape[1]):
                target.weights[tile, m, place] = replay.weights[0, m, 0]
