"""Sums along an inner axis of an array, added in the order that NumPy uses for the last axis.

To add in that order, NumPy would need a transposed copy of the array, and making the copy takes
several times as long as the sums.
"""

import numpy as np

from .compiling import entry_point

# NumPy splits a run of more than _BLOCK values in half. Within a block, it adds the values in turn
# to _WAYS partial sums.
_BLOCK, _WAYS = 128, 8


def pairwise_sums(values: np.ndarray, first: int = 0, count: int | None = None) -> np.ndarray:
    """Return ``values.sum(axis=1)`` for a contiguous array with three axes.

    If ``count`` is given, only that many entries of the axis are summed, starting at ``first``.
    """
    count = values.shape[1] if count is None else count
    if count > _BLOCK:
        half = count // 2 // _WAYS * _WAYS
        return pairwise_sums(values, first, half) + pairwise_sums(
            values, first + half, count - half
        )
    sums = np.empty((len(values), values.shape[2]))
    _sum_block(values, first, count, sums)
    return sums


@entry_point
def _sum_block(values: np.ndarray, first: int, count: int, sums: np.ndarray) -> None:
    whole = count & -_WAYS
    for i in range(len(values)):
        for j in range(values.shape[2]):
            column = values[i, first:, j]
            a = b = c = d = e = f = g = h = 0.0
            for k in range(0, whole, _WAYS):
                a, b, c, d = a + column[k], b + column[k + 1], c + column[k + 2], d + column[k + 3]
                e, f, g = e + column[k + 4], f + column[k + 5], g + column[k + 6]
                h += column[k + 7]
            total = ((a + b) + (c + d)) + ((e + f) + (g + h))
            for k in range(whole, count):
                total += column[k]
            sums[i, j] = total
