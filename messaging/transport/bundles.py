"""Bundles, each of which has all that one group sends to another in one phase of a round.

A bundle starts with its size and the round, as a uint32 each. For each lane on the border between
the two groups, it then has an int32 length and a message of that many bytes. A lane without a
message sends SILENT or OFF as its length, which tells the neighbour not to wait for a message.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import kernel
from ...support.kernels.memory import copy_bytes, read, write
from ..message import HEADER_BYTES, OFF, SILENT, slot_of
from ..outbox import MessageBuffer

SIZE_BYTES, PREFIX_BYTES, LENGTH_BYTES = 4, 8, 4


class Bundles(NamedTuple):
    """The bundles that go to each peer, or the bundles that come from each peer."""

    lanes: np.ndarray  # The lanes of peer i are lanes[starts[i]:starts[i + 1]].
    starts: np.ndarray
    data: np.ndarray  # The bundle of peer i lies within data[offsets[i]:offsets[i + 1]].
    offsets: np.ndarray

    @classmethod
    def of(cls, lanes: list[np.ndarray], capacity: int) -> "Bundles":
        starts = np.cumsum([0, *map(len, lanes)])
        offsets = starts * (LENGTH_BYTES + capacity) + PREFIX_BYTES * np.arange(len(starts))
        every = np.concatenate([np.zeros(0, np.int64), *lanes])
        return cls(every, starts, np.zeros(offsets[-1], np.uint8), offsets)

    def buffers(self, peers: list[int]) -> dict[int, memoryview]:
        parts = np.split(self.data, self.offsets[1:])[:-1]
        return {peer: part.data for peer, part in zip(peers, parts, strict=True)}


@kernel
def write_bundles(bundles: Bundles, buffer: MessageBuffer, n: int) -> None:
    slot = slot_of(n, buffer.lengths.shape[1])
    for peer in range(len(bundles.starts) - 1):
        bundle, at = bundles.data[bundles.offsets[peer] :], PREFIX_BYTES
        for lane in bundles.lanes[bundles.starts[peer] : bundles.starts[peer + 1]]:
            length = buffer.lengths[lane, slot]
            write(bundle, at, np.int32(length))
            copy_bytes(bundle, at + LENGTH_BYTES, buffer.messages[lane, slot], 0, max(length, 0))
            at += LENGTH_BYTES + max(length, 0)
        write(bundle, 0, np.uint32(at))
        write(bundle, SIZE_BYTES, np.uint32(n))


@kernel
def read_bundles(bundles: Bundles, buffer: MessageBuffer, n: int) -> bool:
    """Copy the remote nodes' messages to the buffer, and return whether every bundle was valid."""
    slot, capacity = slot_of(n, buffer.lengths.shape[1]), buffer.messages.shape[2]
    for peer in range(len(bundles.starts) - 1):
        bundle, at = bundles.data[bundles.offsets[peer] :], PREFIX_BYTES
        for lane in bundles.lanes[bundles.starts[peer] : bundles.starts[peer + 1]]:
            length = int(read(bundle, at, np.int32))
            if not (OFF <= length <= SILENT or HEADER_BYTES <= length <= capacity):
                return False
            buffer.lengths[lane, slot] = length
            copy_bytes(buffer.messages[lane, slot], 0, bundle, at + LENGTH_BYTES, max(length, 0))
            at += LENGTH_BYTES + max(length, 0)
        if read(bundle, 0, np.uint32) != at or read(bundle, SIZE_BYTES, np.uint32) != np.uint32(n):
            return False
    return True
