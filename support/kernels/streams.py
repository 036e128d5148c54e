"""Random numbers as pure functions of a key and a counter.

A stream's key is computed from the seed, the purpose, the node or link, and the trial. Draw n of
the stream is output n of SplitMix64 for that key. Drawing changes no state, so no result depends on
where a node runs, on the order of the draws, or on the size of a block. A checkpoint also has no
generator to save.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .compiling import inlined, kernel
from .maths import exp, log, minimum, sin_cos
from .packs import Pack, filled, reinterpret, sqrt, to_floats

_U = np.uint64
_GOLDEN, _MIX1, _MIX2 = _U(0x9E3779B97F4A7C15), _U(0xBF58476D1CE4E5B9), _U(0x94D049BB133111EB)


class Purpose(IntEnum):
    """What a random stream is used for.

    Results depend on these numbers, so you may add new ones but must never change an existing one.
    """

    SIGNALS = 1
    INPUT_VARIANCE = 2
    NOISE_VARIANCE = 3
    TARGET = 4
    WALK = 5
    SCHEDULE = 6
    LINK = 7
    CHURN = 8
    SLEEP = 9
    HAND_OVER = 10
    BACKOFF = 11
    BIT_ERRORS = 12
    STABLE_NOISE = 13
    REGRESSORS = 14
    REFERENCES = 15
    FAULT_NOISE = 16
    LINK_NOISE = 17
    OWN_CLASS = 18
    ENCODER = 19
    DECODER = 20
    ROUTING = 21


@inlined
def draw(key: Any, counter: Any) -> Any:
    """Return 64 random bits for each key.

    ``key`` is a word or a pack of words. In Python it may also be an array.
    """
    bits = key + _U(counter + 1) * _GOLDEN
    bits = (bits ^ (bits >> _U(30))) * _MIX1
    bits = (bits ^ (bits >> _U(27))) * _MIX2
    return bits ^ (bits >> _U(31))


@inlined
def uniform(key: Any, counter: Any) -> Any:
    """Return a uniform random number in [0, 1)."""
    return np.int64(draw(key, counter) >> _U(11)) * 2.0**-53


@inlined
def gaussians(keys: Pack, counter: int) -> tuple[Pack, Pack, Pack]:
    """Return two standard normal packs (by Box–Muller) and a uniform pack in [0, 1).

    All of the numbers are independent.
    """
    first, second = draw(keys, 2 * counter), draw(keys, 2 * counter + 1)
    radius = sqrt(-2.0 * log((to_floats(first >> _U(12)) + 0.5) * 2.0**-52))
    sine, cosine = sin_cos((to_floats(second >> _U(32)) + 0.5 - 2.0**31) * (math.pi / 2**32))
    either_side = reinterpret(reinterpret(cosine) ^ (first << _U(63)))
    return radius * sine, radius * either_side, to_floats(second & _U(2**32 - 1)) * 2.0**-32


@kernel
def stable(keys: Pack, counter: int, alpha: float) -> Pack:
    """Return symmetric α-stable numbers of scale 1, by the Chambers–Mallows–Stuck method.

    Their magnitude is kept below e^300, so that their squares are finite.
    """
    first, second = draw(keys, 2 * counter), draw(keys, 2 * counter + 1)
    exponential = 0.0 - log((to_floats(first >> _U(12)) + 0.5) * 2.0**-52)
    angle = (to_floats(second >> _U(24)) + 0.5 - 2.0**39) * (math.pi / 2**40)
    half_sine, half_cosine = sin_cos(angle * (alpha / 2))
    cosine, other_cosine = sin_cos(angle)[1], sin_cos(angle * (1 - alpha))[1]
    power = ((1 - alpha) * log(other_cosine / exponential) - log(cosine)) / alpha
    return 2.0 * half_sine * half_cosine * exp(minimum(power, filled(300.0)))


def stream_keys(seed: int, purpose: Purpose, *names: ArrayLike) -> np.ndarray:
    """Return the keys of the streams with these names, which are broadcast against each other."""
    key = np.array([seed], _U)
    for name in (purpose, *names):
        key = draw(key, np.atleast_1d(name).astype(_U))
    return key


def fixed_uniform(seed: int, purpose: Purpose, count: int) -> np.ndarray:
    """Return ``count`` random numbers in [0, 1) that are the same in all trials."""
    return (stream_keys(seed, purpose, np.arange(count)) >> _U(11)) * 2.0**-53
