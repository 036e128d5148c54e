"""The M-estimate threshold tracker: ξ = 2.576·σ, from a running median of squared errors.

    σ²(n) = γ·σ²(n−1) + C·(1−γ)·median(last N_w of e²),    C = 1.483·(1 + 5/(N_w − 1))

It starts from zero and is divided by 1 − γ^(n+1). The median is over the values seen so far.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.maths import largest, maximum, minimum
from ...support.kernels.packs import (
    WIDTH,
    Pack,
    element,
    filled,
    fma,
    load,
    store,
    where,
    with_element,
)
from ...support.kernels.store import Store

CONFIDENCE = 2.576  # k_ξ: a Gaussian error exceeds this many σ once in a hundred
LEVELS = "threshold.levels"
_SEEN, _VARIANCE, _WEIGHT = range(3)


def correction(window: int) -> float:
    """C, the finite-sample correction of the median."""
    return 1.483 * (1 + 5 / (window - 1))


class Tracker(NamedTuple):
    """One tracker for each row of each lane. Arrays are tiles × rows × … × 8."""

    forgetting: float
    correction: float
    recent: np.ndarray  # the window, oldest first; infinite where nothing was seen yet
    ordered: np.ndarray  # the same values in ascending order, and one infinity more
    levels: np.ndarray  # how many values it holds, σ², and 1 − γ^(n+1)


def make_tracker(store: Store, rows: int, window: int, forgetting: float) -> Tracker:
    return Tracker(
        forgetting,
        correction(window),
        store.tiled("threshold.recent", rows, window, initial=np.inf),
        store.tiled("threshold.ordered", rows, window + 1, initial=np.inf),
        store.tiled(LEVELS, rows, 3),
    )


@inlined
def _push(recent: np.ndarray, ordered: np.ndarray, value: Pack, active: Pack) -> None:
    """Replace the oldest value in the active lanes, keeping the order without a branch."""
    last, oldest = len(recent) - 1, load(recent, 0)
    value = where(active, value, oldest)
    below = filled(-np.inf)
    for i in range(last + 1):
        here = load(ordered, i)
        kept = where(here < oldest, here, load(ordered, i + 1))
        store(ordered, minimum(kept, maximum(below, value)), i)
        below = kept
        newer = load(recent, i + 1) if i < last else value
        store(recent, where(active, newer, load(recent, i)), i)


@inlined
def _median(ordered: np.ndarray, seen: Pack) -> Pack:
    window = len(ordered) - 1
    median = (load(ordered, (window - 1) >> 1) + load(ordered, window >> 1)) * 0.5
    if largest(window - seen) == 0:
        return median
    for lane in range(WIDTH):
        count = int(element(seen, lane))
        if 0 < count < window:
            middle = (ordered[(count - 1) >> 1, lane] + ordered[count >> 1, lane]) * 0.5
            median = with_element(median, lane, middle)
    return median


@inlined
def track(tracker: Tracker, tile: int, row: int, square: Pack, active: Pack) -> Pack:
    """Take in a squared error in the active lanes, and return ξ²."""
    ordered, levels = tracker.ordered[tile, row], tracker.levels[tile, row]
    _push(tracker.recent[tile, row], ordered, square, active)
    seen = minimum(load(levels, _SEEN) + where(active, 1.0, 0.0), filled(len(ordered) - 1))
    store(levels, seen, _SEEN)

    keep, variance, weight = tracker.forgetting, load(levels, _VARIANCE), load(levels, _WEIGHT)
    news = tracker.correction * (1 - keep) * _median(ordered, seen)
    variance = where(active, fma(keep, variance, news), variance)
    weight = where(active, fma(keep, weight, 1 - keep), weight)
    store(levels, variance, _VARIANCE)
    store(levels, weight, _WEIGHT)
    return CONFIDENCE**2 * variance / weight


@np.errstate(invalid="ignore")
def thresholds(levels: np.ndarray) -> np.ndarray:
    """ξ from saved levels; NaN before the first error."""
    return CONFIDENCE * np.sqrt(levels[..., _VARIANCE] / levels[..., _WEIGHT])
