"""Produces a node's input u and desired signal d, by simulation or from a recording.

Recent samples are kept in ring buffers whose length is a power of two, indexed by ``t & mask``. NaN
marks a sample that the node did not get, so it invalidates exactly the regressors that need that
sample.

A regressor is read backwards through the ring of the input. A regressor of delays starts at the
place of the current sample, so it slides along the ring. A *whole* regressor has new values in all
its taps, and always starts at place 0.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.allocator import SCRATCH, Allocator
from ...support.kernels.bound import BoundKernel, call
from ...support.kernels.compiling import inlined
from ...support.kernels.packs import WIDTH, Pack, filled, fma, load, store, where
from ...support.kernels.streams import Purpose, gaussians, stable
from .independent import make_independent
from .model import SignalModel
from .target import Target, flip_and_walk, make_moves, make_target


def ring_length(samples: int) -> int:
    return 1 << (samples - 1).bit_length()


class Samples(NamedTuple):
    """What the node has measured lately."""

    per_round: int
    are_whole: bool  # Whether the regressors are whole.
    input: np.ndarray  # tiles × ring × 8
    desired: np.ndarray
    clean: np.ndarray  # uᵀw* of this round's samples, which only the meter may see
    predicted: np.ndarray  # uᵀw of the same samples, before the update


class RecordedTiles(NamedTuple):
    """A stretch of recording, as tiles × samples × 8. A signal with no samples is simulated.

    With whole regressors, each sample of the input is replaced by all its taps, one after another.
    """

    start: int
    input: np.ndarray
    desired: np.ndarray


class SimulatedSource(NamedTuple):
    """What each lane's simulated signals are made from."""

    streams: np.ndarray
    ar: np.ndarray  # tiles × order × 8
    past: np.ndarray  # A ring of the input process, which continues while the node is off.
    input_scale: np.ndarray
    draw_regressors: BoundKernel  # It draws whole regressors, which replace that input.
    noise_scale: np.ndarray
    alpha: float  # 0 for Gaussian noise
    stable_streams: np.ndarray
    impulse_probability: float
    impulse_gain: float
    has_target: bool  # If false, d is recorded and ``target`` is zero.
    target: Target
    change_clusters: BoundKernel


def make_samples(
    per_round: int, taps: int, history: int, are_whole: bool, allocator: Allocator
) -> Samples:
    """Return rings that are long enough to look ``history`` samples back from each new sample."""
    return Samples(
        per_round=per_round,
        are_whole=are_whole,
        input=allocator.tiled("input", ring_length(max(taps, history) + per_round - 1)),
        desired=allocator.tiled("desired", ring_length(history + per_round - 1)),
        clean=allocator.tiled(SCRATCH, per_round),
        predicted=allocator.tiled(SCRATCH, per_round),
    )


def make_source(
    model: SignalModel, samples: Samples, taps: int, seed: int, allocator: Allocator
) -> SimulatedSource:
    layout, nodes = allocator.layout, allocator.layout.nodes
    target = make_target(model, taps, ring_length(samples.per_round), seed, allocator)
    order = model.ar.shape[-1]
    return SimulatedSource(
        streams=layout.tiled(layout.streams(seed, Purpose.SIGNALS, nodes)),
        ar=layout.tiled_by_node(np.broadcast_to(model.ar, (len(layout.owners), order))[nodes]),
        past=allocator.tiled("past_input", ring_length(order + 1)),
        input_scale=layout.tiled_by_node(np.sqrt(model.input_variance[nodes])),
        draw_regressors=make_independent(model, taps, samples.input, seed, layout),
        noise_scale=layout.tiled_by_node(np.sqrt(model.noise_variance[nodes])),
        alpha=model.alpha or 0.0,
        stable_streams=layout.tiled(layout.streams(seed, Purpose.STABLE_NOISE, nodes)),
        impulse_probability=model.impulse_probability,
        impulse_gain=float(np.sqrt(1 + model.impulse_ratio)),
        has_target=model.target is not None,
        target=target,
        change_clusters=make_moves(model, target, seed, allocator),
    )


@inlined
def input_start(samples: Samples, t: int) -> int:
    """Return where the regressor of the newest sample, ``t``, starts in the input's ring."""
    return 0 if samples.are_whole else t


@inlined
def response(weights: np.ndarray, ring: np.ndarray, start: int) -> Pack:
    """Return wᵀu for one tile's weights and the regressor that begins at ``start`` in the ring."""
    mask, taps = len(ring) - 1, len(weights)
    even, odd = filled(0.0), filled(0.0)  # The processor can overlap two separate sums.
    for m in range(0, taps - 1, 2):
        even = fma(load(weights, m), load(ring, (start - m) & mask), even)
        odd = fma(load(weights, m + 1), load(ring, (start - m - 1) & mask), odd)
    if taps & 1:
        even = fma(load(weights, taps - 1), load(ring, (start - taps + 1) & mask), even)
    return even + odd


@inlined
def _responses(
    first: np.ndarray, second: np.ndarray, ring: np.ndarray, start: int
) -> tuple[Pack, Pack]:
    """Return the ``response`` of two sets of weights, in one pass over the ring."""
    mask, taps = len(ring) - 1, len(first)
    a = b = c = d = filled(0.0)
    for m in range(0, taps - 1, 2):
        even, odd = load(ring, (start - m) & mask), load(ring, (start - m - 1) & mask)
        a, b = fma(load(first, m), even, a), fma(load(first, m + 1), odd, b)
        c, d = fma(load(second, m), even, c), fma(load(second, m + 1), odd, d)
    if taps & 1:
        last = load(ring, (start - taps + 1) & mask)
        a, c = fma(load(first, taps - 1), last, a), fma(load(second, taps - 1), last, c)
    return a + b, c + d


@inlined
def _autoregress(ar: np.ndarray, past: np.ndarray, value: Pack, t: int) -> Pack:
    mask = len(past) - 1
    for lag in range(len(ar)):
        value = fma(load(ar, lag), load(past, (t - 1 - lag) & mask), value)
    store(past, value, t & mask)
    return value


@inlined
def take_samples(
    source: SimulatedSource,
    recorded: RecordedTiles,
    samples: Samples,
    weights: np.ndarray,
    awake: np.ndarray,
    tile: int,
    n: int,
) -> None:
    """Take round ``n``'s samples, and predict each d from the tiled ``weights``."""
    inputs, desireds = samples.input[tile], samples.desired[tile]
    on, target = load(awake, tile * WIDTH) > 0.0, source.target.weights[tile]
    for t in range(n * samples.per_round, (n + 1) * samples.per_round):
        white, noise, chance = gaussians(load(source.streams, tile), t)
        if samples.are_whole:
            call(source.draw_regressors, tile, t)
            for m in range(len(target) if recorded.input.shape[1] else 0):
                value = load(recorded.input, tile, (t - recorded.start) * len(target) + m)
                store(inputs, value, -m & (len(inputs) - 1))
        else:
            if recorded.input.shape[1]:
                value = load(recorded.input, tile, t - recorded.start)
            else:
                white *= load(source.input_scale, tile)
                value = _autoregress(source.ar[tile], source.past[tile], white, t)
            store(inputs, where(on, value, np.nan), t & (len(inputs) - 1))
        call(source.change_clusters, tile, t)
        flip_and_walk(source.target, tile, t)
        clean, predicted = _responses(target, weights[tile], inputs, input_start(samples, t))
        clean = clean if source.has_target else filled(0.0)
        store(samples.predicted, predicted, tile, t - n * samples.per_round)
        store(samples.clean, clean, tile, t - n * samples.per_round)
        if recorded.desired.shape[1]:
            desired = load(recorded.desired, tile, t - recorded.start)
        else:
            if source.alpha:
                noise = stable(load(source.stable_streams, tile), t, source.alpha) * 0.5**0.5
            # Background noise plus an independent impulse is a single Gaussian of larger variance.
            noise *= where(chance < source.impulse_probability, source.impulse_gain, 1.0)
            desired = fma(noise, load(source.noise_scale, tile), clean)
        store(desireds, where(on, desired, np.nan), t & (len(desireds) - 1))
