"""The fault in which a node sends a multiple of its estimate, but keeps the true one itself."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.kernels.allocator import SCRATCH, Allocator
from ..support.kernels.bound import NO_KERNEL, BoundKernel
from ..support.kernels.memory import copy_bytes
from .signals.model import Fault
from .signals.sensor import FaultTable, fault_table, is_active

_KIND = "false-estimates"


class Falsifier(NamedTuple):
    faults: FaultTable
    samples_per_round: int
    true: np.ndarray  # by lane
    sent: np.ndarray
    sends_false: np.ndarray


def make_falsifier(
    faults: Sequence[Fault],
    true: np.ndarray,
    sends_false: np.ndarray,
    samples_per_round: int,
    allocator: Allocator,
) -> tuple[BoundKernel, np.ndarray]:
    """Return a kernel that takes the round, and the array to send in place of ``true``."""
    if not any(fault.kind == _KIND for fault in faults):
        return NO_KERNEL, true
    sent = allocator.by_lane(SCRATCH, true.shape[1])
    table = fault_table(faults, [_KIND], allocator.layout)
    return BoundKernel(_falsify, Falsifier(table, samples_per_round, true, sent, sends_false)), sent


def _falsify(arrays: Falsifier, n: int) -> None:
    """Falsify a round's messages if the fault is active at its last sample, as in ``[life]``."""
    faults, sent = arrays.faults, arrays.sent
    copy_bytes(sent, 0, arrays.true, 0, 8 * sent.size)
    for lane in faults.lanes:
        arrays.sends_false[lane] = False
    for row, lane in enumerate(faults.lanes):
        if is_active(faults, row, (n + 1) * arrays.samples_per_round - 1):
            arrays.sends_false[lane] = True
            for m in range(sent.shape[1]):
                sent[lane, m] *= faults.values[row]
