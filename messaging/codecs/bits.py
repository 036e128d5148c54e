"""Packs small integers, called *codes*, end to end with the lowest bit first.

In memory, codes are floats in an array padded to whole packs, because the arithmetic before and
after packing works on floats. Eight codes of b bits fill exactly b bytes, so codes of up to 8 bits
are moved one pack at a time.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.memory import aligned, read, write
from ...support.kernels.packs import (
    WIDTH,
    element,
    element_numbers,
    load,
    padded,
    store,
    to_floats,
    to_words,
)
from ...support.registry import Key
from ..group_links import GroupLinks
from .contract import CodecSettings, Streams

BITS = Key(
    "bits",
    int,
    8,
    least=1,
    most=16,
    meaning="The bits for each quantised value. `modulo` needs at least 3.",
)
_U = np.uint64


class Quantiser(NamedTuple):
    bits: int
    codes: np.ndarray  # scratch


def make_quantiser(settings: CodecSettings, links: GroupLinks, streams: Streams) -> Quantiser:
    return Quantiser(settings.values["bits"], make_codes(settings.taps))


def make_codes(count: int) -> np.ndarray:
    """Return scratch space for ``count`` codes plus one."""
    return aligned(padded(count + 1))


@inlined
def packed_bytes(count: int, bits: int) -> int:
    return (count * bits + 7) >> 3


@inlined
def _put(payload: np.ndarray, at: int, word: np.uint64, size: int) -> None:
    if size == 8:
        write(payload, at, word)
    else:
        for i in range(size):
            payload[at + i] = word >> _U(8 * i)


@inlined
def _get(payload: np.ndarray, at: int, end: int) -> np.uint64:
    """Return the 8-byte word at ``at``, with zeros in place of any bytes from ``end`` on."""
    if end < 8:
        word = _U(0)
        for i in range(end - at):
            word |= _U(payload[at + i]) << _U(8 * i)
        return word
    start = min(at, end - 8)
    return read(payload, start, np.uint64) >> _U(8 * (at - start))


@inlined
def write_codes(codes: np.ndarray, count: int, bits: int, payload: np.ndarray, at: int) -> None:
    """Write ``count`` codes of up to 32 bits from byte ``at``."""
    done = count & -WIDTH if bits <= 8 else 0
    for m in range(0, done, WIDTH):
        placed, word = to_words(load(codes, m)) << element_numbers() * bits, _U(0)
        for i in range(WIDTH):
            word |= element(placed, i)
        _put(payload, at, word, bits)
        at += bits
    pending, width = 0, 0
    for m in range(done, count):
        pending |= int(codes[m]) << width
        width += bits
        if width >= 32:
            write(payload, at, np.uint32(pending))
            pending, width, at = pending >> 32, width - 32, at + 4
    _put(payload, at, _U(pending), (width + 7) >> 3)


@inlined
def read_codes(payload: np.ndarray, at: int, count: int, bits: int, codes: np.ndarray) -> None:
    """Read what ``write_codes`` wrote, without touching any byte beyond it."""
    end, mask = at + packed_bytes(count, bits), _U((1 << bits) - 1)
    done = count & -WIDTH if bits <= 8 else 0
    for m in range(0, done, WIDTH):
        word = _get(payload, at + (m >> 3) * bits, end)
        store(codes, to_floats(word >> element_numbers() * bits & mask), m)
    for m in range(done, count):
        word = _get(payload, at + (m * bits >> 3), end)
        codes[m] = np.int64(word >> _U(m * bits & 7) & mask)
