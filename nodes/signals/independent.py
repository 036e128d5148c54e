"""Simulates regressors that are independent in time, as most analyses assume.

Each regressor is a fresh stretch of the stationary AR input, so it has the same covariance as a
regressor of delays. Each tap is predicted from the taps before it, and a random innovation is
added.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.bound import NO_KERNEL, BoundKernel
from ...support.kernels.lanes import Layout
from ...support.kernels.packs import fma, load, store
from ...support.kernels.streams import Purpose, gaussians
from .model import SignalModel


class Independent(NamedTuple):
    taps: int
    # In each tile, row j is for a tap that has j taps before it, and the last row is for all later
    # taps. A row holds the scale of the innovation and then the earlier taps' coefficients, nearest
    # first.
    predictors: np.ndarray
    streams: np.ndarray
    scale: np.ndarray  # tiles × 8
    regressors: np.ndarray  # ``Samples.input``


def make_independent(
    model: SignalModel, taps: int, regressors: np.ndarray, seed: int, layout: Layout
) -> BoundKernel:
    """Return a kernel that takes a tile and a sample, and draws that sample's regressors."""
    if model.tap_predictors is None:
        return NO_KERNEL
    streams = layout.tiled(layout.streams(seed, Purpose.REGRESSORS, layout.nodes))
    scale = layout.tiled_by_node(np.sqrt(model.input_variance[layout.nodes]))
    shape = len(layout.owners), *model.tap_predictors.shape[-2:]
    predictors = layout.tiled_by_node(np.broadcast_to(model.tap_predictors, shape)[layout.nodes])
    return BoundKernel(_draw, Independent(taps, predictors, streams, scale, regressors))


def _draw(source: Independent, tile: int, t: int) -> None:
    ring, keys, scale = (
        source.regressors[tile],
        load(source.streams, tile),
        load(source.scale, tile),
    )
    mask, spare = len(ring) - 1, scale
    for m in range(source.taps):
        if m & 1:
            white = spare
        else:
            white, spare, _ = gaussians(keys, t * source.taps + m)
        earlier = min(m, source.predictors.shape[1] - 1)
        value = white * scale * load(source.predictors, tile, earlier, 0)
        for lag in range(1, earlier + 1):
            factor = load(source.predictors, tile, earlier, lag)
            value = fma(factor, load(ring, (lag - m) & mask), value)
        store(ring, value, -m & mask)
