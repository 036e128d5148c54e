"""The message: a header of four bytes, then a codec's payload.

The header is one little-endian word. From its lowest bit: the kind (2 bits), the sender's number
in node order (20 bits), and the turn (10 bits), which counts the rounds in which the schedule
lets this kind be sent. Kinds 0 and 3 are reserved for later formats. A checksum is the radio's
job, and is counted in its frame overhead.
"""

import numpy as np

from ..support.kernels.compiling import inlined

W, PSI = 1, 2  # the kinds: weights w for other clusters, and intermediate estimates ψ for one's own
HEADER_BYTES = 4
TURNS = 1 << 10

# In place of a message's length:
SILENT = 0  # the node listens, but sends nothing
OFF = -1  # its radio is off


@inlined
def header(kind: int, sender: int, turn: int) -> np.uint32:
    return np.uint32(kind | sender << 2 | turn % TURNS << 22)


@inlined
def slot_of(n: int, slots: int) -> np.uint32:
    """Where a buffer of so many slots keeps the messages of round ``n``.

    It is unsigned because Numba tests each signed index for being negative, which shows in the
    loops over paths.
    """
    return np.uint32(n % slots)


def parse_header(message: bytes) -> tuple[int, int, int]:
    """A message's kind, sender and turn."""
    word = int.from_bytes(message[:HEADER_BYTES], "little")
    return word & 3, word >> 2 & 0xFFFFF, word >> 22


def kind_name(kind: int) -> str:
    """What results and checkpoints call a kind of message."""
    return "psi" if kind == PSI else "w"
