"""Gathers a round's samples, Δ and coupling for a protocol's class, with a row for each lane."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...support.kernels.allocator import SCRATCH, Allocator
from ...support.kernels.bound import BoundKernel
from ...support.kernels.memory import aligned
from ...support.kernels.packs import WIDTH, element, filled, load, padded, store, where
from ...support.kernels.transposing import from_tiles
from ..algorithms.contract import AlgorithmSettings
from ..algorithms.rows import clear_gaps, row_desired, stack_regressors
from ..diffusion import Step, add_coupling
from ..signals.sampling import Samples


class Observations(NamedTuple):
    """What each lane has observed in a round, with zeros in a gap.

    ``delta`` and ``coupling`` have no columns unless the class asks for them.
    """

    regressors: np.ndarray
    desired: np.ndarray
    delta: np.ndarray
    coupling: np.ndarray


class Observer(NamedTuple):
    step: Step
    samples: Samples
    # A factor for each lane. It is 1/μ if the algorithm gives its own step and 1 otherwise, so that
    # the class can always multiply by μ to get the step.
    scale: np.ndarray
    stacked: np.ndarray  # scratch: a tile of all rows' regressors, one after another
    flat: Observations


def make_observer(
    algorithm: AlgorithmSettings,
    step: Step,
    samples: Samples,
    asked: Collection[str],
    allocator: Allocator,
) -> tuple[BoundKernel, Observations]:
    """Return a kernel that takes the round, and the arrays that it fills for the class."""
    taps, rows, layout = algorithm.taps, algorithm.row_count, allocator.layout
    widths = rows * taps, rows, *(padded(taps) * (name in asked) for name in ("delta", "coupling"))
    flat = Observations(*(allocator.by_lane(SCRATCH, width) for width in widths))
    steps, scale = algorithm.step_size[layout.nodes], np.ones(len(layout.nodes))
    if algorithm.entry.own_step:
        scale = np.divide(1, steps, out=0 * scale, where=steps > 0)
    observer = Observer(
        step, samples, layout.each_trial(scale), aligned(1, rows * taps, WIDTH), flat
    )
    each = (len(flat.desired),) if algorithm.entry.rows.is_plain else flat.desired.shape
    shaped = flat._replace(
        regressors=flat.regressors.reshape(*each, taps), desired=flat.desired.reshape(each)
    )
    return BoundKernel(_observe, observer), shaped


def _observe(observer: Observer, n: int) -> None:
    step, filters, flat = observer.step, observer.step.filters, observer.flat
    for tile in range(len(filters.usable)):
        stack_regressors(filters, tile, n, observer.stacked)
        from_tiles(observer.stacked, flat.regressors[tile * WIDTH :])
        usable = load(filters.usable, tile) > 0.0
        for band in range(len(filters.bank)):
            for lag in range(filters.order):
                desired = row_desired(filters, observer.samples, tile, band, lag, n)
                desired = where(usable, desired, 0.0)
                for i in range(WIDTH):
                    flat.desired[tile * WIDTH + i, band * filters.order + lag] = element(desired, i)
        if flat.delta.shape[1]:
            clear_gaps(filters, tile)
    if flat.delta.shape[1]:
        from_tiles(filters.delta, flat.delta)
    if flat.coupling.shape[1] and len(step.coupling.others.rows):
        for lane in range(len(observer.scale)):
            for m in range(0, flat.coupling.shape[1], WIDTH):
                store(flat.coupling, filled(0.0), lane, m)
        add_coupling(step.estimates, step.coupling, flat.coupling, n)
    for lane, scale in enumerate(observer.scale):
        scale *= step.stepping[lane >> 3, lane & 7]
        for rows in (flat.delta, flat.coupling):
            for m in range(0, rows.shape[1] if scale != 1 else 0, WIDTH):
                store(rows, scale * load(rows, lane, m), lane, m)
