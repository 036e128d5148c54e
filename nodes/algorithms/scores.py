"""Scores φ(e): how much of an error an update believes.

identity          e
modified Huber    e if |e| < ξ, else 0    (10)
correntropy       e·exp(−e²/2σ²)
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import kernel
from ...support.kernels.maths import exp
from ...support.kernels.packs import load, store, where
from ...support.kernels.store import Store
from .contract import HUBER, IDENTITY, Algorithm
from .threshold import Tracker, make_tracker, track


class Score(NamedTuple):
    kind: int
    kernel_width: float
    tracker: Tracker


def make_score(algorithm: Algorithm, store: Store) -> Score:
    rows = algorithm.rows if algorithm.score == HUBER else 0
    tracker = make_tracker(store, rows, algorithm.window, algorithm.forgetting)
    return Score(algorithm.score, algorithm.kernel_width, tracker)


@kernel
def apply_score(score: Score, errors: np.ndarray, whole: np.ndarray, tile: int) -> None:
    """Replace each error by its score."""
    if score.kind == IDENTITY:
        return
    _, bands, order, _ = errors.shape
    active = load(whole, tile) > 0.0
    for band in range(bands):
        for lag in range(order):
            error = load(errors, tile, band, lag)
            square = error * error
            if score.kind == HUBER:
                limit = track(score.tracker, tile, band * order + lag, square, active)
                error = where(square < limit, error, 0.0)
            else:
                error *= exp(square * (-0.5 / score.kernel_width**2))
            store(errors, error, tile, band, lag)
