"""The cosine-modulated analysis filter bank."""

import functools

import numpy as np

_KAISER_BETA = 7.0


def cosine_bank(subbands: int, length: int | None = None) -> np.ndarray:
    """Return the analysis filters, one in each row. With one subband there is no filtering.

    Filter i is 2·p(t)·cos((2i+1)·π/(2N)·(t − (L−1)/2) + (−1)^i·π/4) for N subbands and L taps. L is
    8·N by default. The prototype p is a Kaiser-windowed sinc whose gain is 1/√2 at π/(2N).

    >>> cosine_bank(4).shape
    (4, 32)
    """
    if subbands == 1:
        return np.ones((1, 1))
    length = length or 8 * subbands
    time = np.arange(length) - (length - 1) / 2
    band = np.arange(subbands)[:, None]
    edge = np.pi / (2 * subbands)
    carriers = np.cos((2 * band + 1) * edge * time + (-1) ** band * np.pi / 4)
    return 2 * _prototype(length, edge) * carriers


@functools.lru_cache(maxsize=16)
def _prototype(length: int, edge: float) -> np.ndarray:
    time, window = np.arange(length) - (length - 1) / 2, np.kaiser(length, _KAISER_BETA)
    low, high = 0.0, 2 * edge
    for _ in range(60):  # Find the cutoff by bisection, down to rounding error.
        cutoff = (low + high) / 2
        prototype = window * np.sinc(cutoff * time / np.pi)
        prototype /= prototype.sum()
        if (prototype * np.cos(edge * time)).sum() < np.sqrt(0.5):
            low = cutoff
        else:
            high = cutoff
    return prototype
