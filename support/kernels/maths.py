"""Elementary functions of packs, and conversions to and from 16-bit floats.

The functions are computed as series from basic IEEE operations. Unlike the C library's functions,
they therefore give the same bits on every machine of a cluster. Each result is within a few parts
in 1e15 of the true value.
"""

import math

import numpy as np

from .compiling import inlined
from .packs import Pack, element, filled, floor, fma, reinterpret, rotate, to_floats, where

_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ATANH = tuple(1 / k for k in range(19, 0, -2))
_SIN = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(19, 0, -2))
_COS = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(20, -1, -2))
_LARGEST_HALF = 65504.0
_HALF_TO_DOUBLE = 2.0 ** (1023 - 15)  # The two formats' exponent biases are 1023 and 15.
# This part of ln 2 has few bits, so that its product with an integer is exact.
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
_FRACTION_BITS, _FRACTION, _ONE = np.uint64(52), np.uint64(2**52 - 1), np.uint64(1023 << 52)


@inlined
def minimum(a: Pack, b: Pack) -> Pack:
    return where(a < b, a, b)


@inlined
def maximum(a: Pack, b: Pack) -> Pack:
    return where(a > b, a, b)


@inlined
def magnitude(pack: Pack) -> Pack:
    return maximum(pack, 0.0 - pack)


@inlined
def largest(pack: Pack) -> float:
    """Return the largest of the eight numbers."""
    pack = maximum(pack, rotate(pack, 4))
    pack = maximum(pack, rotate(pack, 2))
    return element(maximum(pack, rotate(pack, 1)), 0)


@inlined
def total(pack: Pack) -> float:
    """Return the sum of the eight numbers."""
    pack += rotate(pack, 4)
    pack += rotate(pack, 2)
    return element(pack + rotate(pack, 1), 0)


@inlined
def is_number(pack: Pack) -> Pack:
    """Return flags that are false for the elements that are NaN, and true for the others."""
    return pack == pack


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Pack) -> Pack:
    total = filled(coefficients[0])
    for coefficient in coefficients[1:]:
        total = fma(total, x, coefficient)
    return total


@inlined
def exp(x: Pack) -> Pack:
    """Return e^x for x ≤ 700. Any x below −700 is treated as −700."""
    x = maximum(x, filled(-700.0))
    power = floor(fma(x, 1 / math.log(2), 0.5))
    rest = fma(power, -_LN2_LOW, fma(power, -_LN2_HIGH, x))
    scale = reinterpret(reinterpret(power + (2.0**52 + 1023)) << _FRACTION_BITS)
    return _polynomial(_EXP, rest) * scale


@inlined
def log(x: Pack) -> Pack:
    """Return ln x, where x is positive and is not a subnormal float."""
    bits = reinterpret(x)
    power = to_floats(bits >> _FRACTION_BITS) - 1023.0
    fraction = reinterpret((bits & _FRACTION) | _ONE)
    high = fraction > math.sqrt(2.0)
    fraction = where(high, fraction * 0.5, fraction)
    ratio = (fraction - 1.0) / (fraction + 1.0)
    series = 2.0 * ratio * _polynomial(_ATANH, ratio * ratio)
    return fma(where(high, power + 1.0, power), math.log(2), series)


@inlined
def sin_cos(x: Pack) -> tuple[Pack, Pack]:
    """Return the sine and the cosine of x, for |x| ≤ π/2."""
    square = x * x
    return x * _polynomial(_SIN, square), _polynomial(_COS, square)


@inlined
def to_half(value: float) -> np.uint16:
    """Return the bits of the nearest 16-bit float, with ties rounded to even.

    This is written by hand because Numba has no 16-bit float.
    """
    size = min(abs(value), _LARGEST_HALF)
    if size < 2.0**-14:
        bits = np.int64(np.rint(size * 2.0**24))
    else:
        wide = np.float64(size / _HALF_TO_DOUBLE).view(np.int64)
        bits = (wide + (1 << 41) - 1 + (wide >> 42 & 1)) >> 42
    return np.uint16(bits | (0x8000 if value < 0 else 0))


@inlined
def from_half(half: np.uint16) -> float:
    bits = np.int64(half) & 0x7FFF
    if bits < 0x400:
        size = bits * 2.0**-24
    else:
        size = np.int64(bits << 42).view(np.float64) * _HALF_TO_DOUBLE
    return -size if half & 0x8000 else size
