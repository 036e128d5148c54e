"""The modified Huber score (10), φ(e) = e if |e| < ξ and else 0, with its threshold tracker.

The threshold is ξ = 2.576·σ, from a running median of squared errors:

    σ²(n) = γ·σ²(n−1) + C·(1−γ)·median(last N_w of e²),    C = 1.483·(1 + 5/(N_w − 1))

σ² starts from zero and is divided by 1 − γ^(n+1). The median is over the values seen so far.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.errors import InputError
from ...support.kernels.allocator import Allocator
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
from ...support.registry import Key
from .contract import AlgorithmSettings, Filters, Stage

CONFIDENCE = 2.576  # k_ξ. A Gaussian error exceeds this many σ once in a hundred samples.
LEVELS = "threshold.levels"
FORGETTING = Key(
    "forgetting",
    float,
    0.99,
    least=0,
    most=1,
    meaning="The forgetting factor: γ of the threshold, or λ of MD-RLS.",
)
_SEEN, _VARIANCE, _WEIGHT = range(3)


def correction(window: int) -> float:
    """Return C, the finite-sample correction of the median."""
    return 1.483 * (1 + 5 / (window - 1))


class Tracker(NamedTuple):
    """One tracker for each row of each lane. Arrays are tiles × rows × … × 8."""

    forgetting: float
    correction: float
    recent: np.ndarray  # The window, oldest first. Places not yet filled are infinite.
    ordered: np.ndarray  # The same values in ascending order, followed by one more infinity.
    levels: np.ndarray  # Three numbers: the count of values in the window, σ², and 1 − γ^(n+1).


def window_length(settings: AlgorithmSettings) -> int:
    """Return N_w, the length of the median's window."""
    if settings.values["window"] != "auto":
        return settings.values["window"]
    # The bank smears an impulse over L/N_D subband samples. They must be fewer than half of the
    # window, or the median would follow them.
    smear = math.ceil(settings.bank.shape[1] / len(settings.bank))
    return max(5, 2 * smear - 1)


def _init(settings: AlgorithmSettings, allocator: Allocator) -> Tracker:
    return make_tracker(settings, settings.row_count, "threshold", allocator)


def make_tracker(
    settings: AlgorithmSettings, rows: int, name: str, allocator: Allocator
) -> Tracker:
    if settings.values["forgetting"] == 1:
        raise InputError(f"algorithm.forgetting should be less than 1 for {settings.entry.name}")
    window = window_length(settings)
    return Tracker(
        settings.values["forgetting"],
        correction(window),
        allocator.tiled(f"{name}.recent", rows, window, initial=np.inf),
        allocator.tiled(f"{name}.ordered", rows, window + 1, initial=np.inf),
        allocator.tiled(f"{name}.levels", rows, 3),
    )


@inlined
def _push(recent: np.ndarray, ordered: np.ndarray, value: Pack, active: Pack) -> None:
    """Replace the oldest value in the active lanes, keeping ``ordered`` sorted without a branch."""
    last, oldest = len(recent) - 1, load(recent, 0)
    value = where(active, value, oldest)
    # Each place is loaded only once. If it were loaded again next to its store, the compiler would
    # merge the two into a masked store, which is slow on AMD's processors.
    below, here, older = filled(-np.inf), load(ordered, 0), oldest
    for i in range(last + 1):
        above = load(ordered, i + 1)
        kept = where(here < oldest, here, above)
        store(ordered, minimum(kept, maximum(below, value)), i)
        newer = load(recent, i + 1) if i < last else value
        store(recent, where(active, newer, older), i)
        below, here, older = kept, above, newer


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
    """Add a squared error to the tracker in the active lanes, and return ξ²."""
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


@inlined
def _update(tracker: Tracker, filters: Filters, tile: int, n: int) -> None:
    active = load(filters.usable, tile) > 0.0
    for band in range(len(filters.bank)):
        for lag in range(filters.order):
            error = load(filters.errors, tile, band, lag)
            square = error * error
            limit = track(tracker, tile, band * filters.order + lag, square, active)
            store(filters.errors, where(square < limit, error, 0.0), tile, band, lag)


HUBER = Stage(
    _init,
    _update,
    [
        Key(
            "window",
            int,
            "auto",
            least=2,
            most=65536,
            meaning="The number N_w of recent errors from whose median the threshold is "
            'estimated. `"auto"` is 15 with the default filter bank, and 5 without a '
            "bank.",
        ),
        FORGETTING,
    ],
)


@np.errstate(invalid="ignore")
def thresholds(levels: np.ndarray) -> np.ndarray:
    """Return ξ from saved levels, or NaN if no error has been seen yet."""
    return CONFIDENCE * np.sqrt(levels[..., _VARIANCE] / levels[..., _WEIGHT])
