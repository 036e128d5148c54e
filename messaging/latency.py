"""A histogram of latencies, with 64 bins for each doubling from 16 µs to 78 hours."""

import numpy as np

from ..support.kernels.compiling import inlined
from ..support.kernels.packs import element, filled, reinterpret

_BITS, _LEAST_POWER, LATENCY_BINS = 6, 14, 34 << 6
# These are the leading bits of the float at which the first bin starts.
_FIRST_BIN = (1023 + _LEAST_POWER) << _BITS


@inlined
def count_latency(bins: np.ndarray, total: np.ndarray, latency: int, deliveries: int) -> None:
    """Add ``deliveries`` with this latency to the histogram.

    ``total`` holds one number, which is the sum of all latencies in nanoseconds.
    """
    bits = element(reinterpret(filled(float(latency))), 0)
    place = int(np.int64(bits >> np.uint64(52 - _BITS))) - _FIRST_BIN
    bins[min(max(place, 0), LATENCY_BINS - 1)] += deliveries
    total[0] += float(latency) * deliveries


def latency_bin_edges() -> np.ndarray:
    """Return the edges of the bins, in nanoseconds.

    The first bin also counts all shorter latencies, and the last bin all longer ones.
    """
    bits = (_FIRST_BIN + np.arange(LATENCY_BINS + 1)) << (52 - _BITS)
    return np.append(0.0, bits.view(np.float64)[1:])
