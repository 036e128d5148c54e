"""Small integers packed end to end, lowest bit first."""

import numpy as np

from ..compiled.kernels import inlined
from ..compiled.memory import read, write


@inlined
def packed_bytes(count: int, bits: int) -> int:
    return (count * bits + 7) >> 3


@inlined
def pack(codes: np.ndarray, count: int, bits: int, payload: np.ndarray, at: int) -> int:
    """Write ``count`` codes of up to 32 bits from byte ``at``, and return where they end."""
    held, filled = 0, 0
    for i in range(count):
        held |= codes[i] << filled
        filled += bits
        if filled >= 32:
            write(payload, at, np.uint32(held))
            held, filled, at = held >> 32, filled - 32, at + 4
    while filled > 0:
        write(payload, at, np.uint8(held))
        held, filled, at = held >> 8, filled - 8, at + 1
    return at


@inlined
def unpack(payload: np.ndarray, at: int, count: int, bits: int, codes: np.ndarray) -> None:
    """Read what ``pack`` wrote, touching no byte beyond it."""
    end = at + packed_bytes(count, bits)
    held, filled = 0, 0
    for i in range(count):
        if filled < bits and at + 4 <= end:
            held |= np.int64(read(payload, at, np.uint32)) << filled
            filled, at = filled + 32, at + 4
        while filled < bits:
            held |= np.int64(read(payload, at, np.uint8)) << filled
            filled, at = filled + 8, at + 1
        codes[i] = held & ((1 << bits) - 1)
        held, filled = held >> bits, filled - bits
