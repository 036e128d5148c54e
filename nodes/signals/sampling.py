"""A node's input u and desired signal d: simulated, or taken from a recording.

Recent samples live in rings whose length is a power of two, indexed by ``t & mask``. NaN marks a
sample that the node did not get, and spoils exactly the regressors that need it.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.allocator import SCRATCH, Allocator
from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.packs import WIDTH, Pack, filled, fma, load, store, where
from ...support.kernels.streams import Purpose, gaussians, stable
from .model import SignalModel

TARGET = "target"


def ring_length(samples: int) -> int:
    return 1 << (samples - 1).bit_length()


class Samples(NamedTuple):
    """What the node has measured lately."""

    per_round: int
    input: np.ndarray  # tiles × ring × 8
    desired: np.ndarray
    clean: np.ndarray  # uᵀw* of this round's samples, which only the meter may see


class RecordedTiles(NamedTuple):
    """A stretch of recording, as tiles × samples × 8. A signal with no samples is simulated."""

    start: int
    input: np.ndarray
    desired: np.ndarray


class SimulatedSource(NamedTuple):
    """What each lane's simulated signals are made from."""

    streams: np.ndarray
    ar: np.ndarray
    past: np.ndarray  # a ring of the input, which goes on while the node is off
    input_scale: np.ndarray
    noise_scale: np.ndarray
    alpha: float  # 0 for Gaussian noise
    stable_streams: np.ndarray
    impulse_probability: float
    impulse_gain: float
    has_target: bool  # if not, d is recorded and ``target`` is zero
    target: np.ndarray  # tiles × taps × 8
    flip_at: int
    walk_scale: float
    walk_streams: np.ndarray  # the same for all nodes of a cluster


def make_samples(
    per_round: int, input_history: int, desired_history: int, allocator: Allocator
) -> Samples:
    """Rings that are long enough to look so many samples back from each new one."""
    return Samples(
        per_round,
        allocator.tiled("input", ring_length(input_history + per_round - 1)),
        allocator.tiled("desired", ring_length(desired_history + per_round - 1)),
        allocator.tiled(SCRATCH, per_round),
    )


def make_source(
    model: SignalModel, clusters: np.ndarray, taps: int, seed: int, allocator: Allocator
) -> SimulatedSource:
    layout, nodes = allocator.layout, allocator.layout.nodes
    return SimulatedSource(
        layout.tiled(layout.streams(seed, Purpose.SIGNALS, nodes)),
        model.ar,
        allocator.tiled("past_input", ring_length(len(model.ar) + 1)),
        layout.tiled_by_node(np.sqrt(model.input_variance[nodes])),
        layout.tiled_by_node(np.sqrt(model.noise_variance[nodes])),
        model.alpha or 0.0,
        layout.tiled(layout.streams(seed, Purpose.STABLE_NOISE, nodes)),
        model.impulse_probability,
        float(np.sqrt(1 + model.impulse_ratio)),
        model.target is not None,
        allocator.tiled(TARGET, taps, initial=0 if model.target is None else model.target[nodes]),
        -1 if model.flip_at is None else model.flip_at,
        float(np.sqrt(model.walk_variance)),
        layout.tiled(layout.streams(seed, Purpose.WALK, clusters[nodes])),
    )


@inlined
def response(weights: np.ndarray, ring: np.ndarray, t: int) -> Pack:
    """wᵀu(t), for one tile's weights and ring."""
    mask, taps = len(ring) - 1, len(weights)
    even, odd = filled(0.0), filled(0.0)  # two sums, which the processor can overlap
    for m in range(0, taps - 1, 2):
        even = fma(load(weights, m), load(ring, (t - m) & mask), even)
        odd = fma(load(weights, m + 1), load(ring, (t - m - 1) & mask), odd)
    if taps & 1:
        even = fma(load(weights, taps - 1), load(ring, (t - taps + 1) & mask), even)
    return even + odd


@inlined
def _autoregress(ar: np.ndarray, past: np.ndarray, value: Pack, t: int) -> Pack:
    mask = len(past) - 1
    for lag in range(len(ar)):
        value = fma(ar[lag], load(past, (t - 1 - lag) & mask), value)
    store(past, value, t & mask)
    return value


@inlined
def _move_target(source: SimulatedSource, tile: int, t: int) -> None:
    target = source.target[tile]
    if t == source.flip_at:
        for m in range(len(target)):
            store(target, 0.0 - load(target, m), m)
    if source.walk_scale:
        for m in range(0, len(target), 2):
            first, second, _ = gaussians(load(source.walk_streams, tile), t * len(target) + m)
            store(target, fma(source.walk_scale, first, load(target, m)), m)
            if m + 1 < len(target):
                store(target, fma(source.walk_scale, second, load(target, m + 1)), m + 1)


@kernel
def take_samples(
    source: SimulatedSource,
    recorded: RecordedTiles,
    samples: Samples,
    awake: np.ndarray,
    tile: int,
    n: int,
) -> None:
    """Take round ``n``'s samples."""
    inputs, desireds = samples.input[tile], samples.desired[tile]
    on = load(awake, tile * WIDTH) > 0.0
    for t in range(n * samples.per_round, (n + 1) * samples.per_round):
        white, noise, chance = gaussians(load(source.streams, tile), t)
        if recorded.input.shape[1]:
            value = load(recorded.input, tile, t - recorded.start)
        else:
            white *= load(source.input_scale, tile)
            value = _autoregress(source.ar, source.past[tile], white, t)
        store(inputs, where(on, value, np.nan), t & (len(inputs) - 1))
        _move_target(source, tile, t)
        clean = response(source.target[tile], inputs, t) if source.has_target else filled(0.0)
        store(samples.clean, clean, tile, t - n * samples.per_round)
        if recorded.desired.shape[1]:
            desired = load(recorded.desired, tile, t - recorded.start)
        else:
            if source.alpha:
                noise = stable(load(source.stable_streams, tile), t, source.alpha) * 0.5**0.5
            # Background noise plus an independent impulse is one wider Gaussian.
            noise *= where(chance < source.impulse_probability, source.impulse_gain, 1.0)
            desired = fma(noise, load(source.noise_scale, tile), clean)
        store(desireds, where(on, desired, np.nan), t & (len(desireds) - 1))
