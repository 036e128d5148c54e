"""Whether a receiver locks on a frame, and whether that frame survives the others on the air.

Noise plays no part here, because its effect is already included in each link's own loss.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.maths import exp
from ...support.kernels.packs import element, filled
from ..access import SECOND

_LOCK_DB, _MARGIN_DB = -5, 6
_ERROR_UNIT = 2.0**-32  # Expected bit errors are counted in whole multiples of this unit.
_CERTAIN_LOSS = 1 << 40
# The table of bit error rates has _STEPS entries for each unit of SINR. From an SINR of _CLEAN_SINR
# on, there are no errors.
_STEPS, _CLEAN_SINR = 1024, 4


class Capture(NamedTuple):
    # A receiver locks on a frame only if the frame's power is at least this multiple of all the
    # other power on the air.
    threshold: float
    # If this is true, the frame must keep that ratio until it ends, and a later frame that reaches
    # the ratio takes over the receiver. Otherwise the receiver stays with its frame, and counts bit
    # errors.
    by_margin: bool
    error_rates: np.ndarray  # These are the expected errors per nanosecond, indexed by SINR.


def make_capture(by_margin: bool, bitrate: float) -> Capture:
    if by_margin or not math.isfinite(bitrate):
        return Capture(10 ** (_MARGIN_DB / 10), True, np.zeros(0))
    sinr = np.arange(_CLEAN_SINR * _STEPS + 1) / _STEPS
    rates = -np.log1p(-bit_error_rate(sinr)) * bitrate / SECOND / _ERROR_UNIT
    # Rounding to single precision removes the last bits, in which the exponential functions of two
    # machines may differ.
    return Capture(10 ** (_LOCK_DB / 10), False, rates.astype(np.float32).astype(float))


def bit_error_rate(sinr: np.ndarray) -> np.ndarray:
    """Return the bit error rate of IEEE 802.15.4's O-QPSK. ``sinr`` is a ratio, not in dB."""
    terms = [(-1) ** k * math.comb(16, k) * np.exp(20 * sinr * (1 / k - 1)) for k in range(2, 17)]
    return np.sum(terms, axis=0) / 30


@inlined
def add_errors(capture: Capture, errors: int, power: int, interference: int, time: int) -> int:
    """Return a frame's expected ``errors`` after a further ``time`` under this ``interference``."""
    if capture.by_margin:
        return _CERTAIN_LOSS if power < capture.threshold * interference else errors
    place, rates = _STEPS * power / interference, capture.error_rates
    if place >= _CLEAN_SINR * _STEPS:
        return errors
    step = int(place)
    rate = rates[step] + (place - step) * (rates[step + 1] - rates[step])
    return int(min(errors + rate * time, _CERTAIN_LOSS))


@inlined
def survival_chance(errors: int) -> float:
    return element(exp(filled(-_ERROR_UNIT * errors)), 0)
