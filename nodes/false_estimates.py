"""Nodes that send a multiple of their estimates in place of the true ones, which they keep."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..messaging.message import PSI, W
from ..support.kernels.allocator import SCRATCH, Allocator
from ..support.kernels.bound import NO_KERNEL, BoundKernel
from ..support.kernels.memory import copy_bytes
from .diffusion import Estimates
from .signals.model import Fault
from .signals.sensor import FaultTable, fault_table, is_active

_KIND = "false-estimates"


class Falsifier(NamedTuple):
    estimates: Estimates
    faults: FaultTable
    samples_per_round: int
    sent: np.ndarray  # by lane: the values of the kind of message whose turn it is


def make_falsifier(
    faults: Sequence[Fault], estimates: Estimates, samples_per_round: int, allocator: Allocator
) -> tuple[BoundKernel, dict[int, np.ndarray]]:
    """The kernel that takes a kind of message and the round, and what each kind then sends."""
    if not any(fault.kind == _KIND for fault in faults):
        return NO_KERNEL, {W: estimates.weights, PSI: estimates.adapted}
    sent = allocator.by_lane(SCRATCH, estimates.weights.shape[1])
    table = fault_table(faults, [_KIND], allocator.layout)
    arrays = Falsifier(estimates, table, samples_per_round, sent)
    return BoundKernel(_falsify, arrays), {W: sent, PSI: sent}


def _falsify(arrays: Falsifier, kind: int, n: int) -> None:
    """As with ``[life]``, a round goes by its last sample."""
    estimates, faults, sent = arrays.estimates, arrays.faults, arrays.sent
    copy_bytes(sent, 0, estimates.weights if kind == W else estimates.adapted, 0, 8 * sent.size)
    for lane in faults.lanes:
        estimates.sends_false[lane] = False
    for row, lane in enumerate(faults.lanes):
        if is_active(faults, row, (n + 1) * arrays.samples_per_round - 1):
            estimates.sends_false[lane] = True
            for m in range(sent.shape[1]):
                sent[lane, m] *= faults.values[row]
