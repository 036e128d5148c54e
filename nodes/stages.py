"""The stages that make up a round."""

from typing import NamedTuple

import numpy as np

from ..support.kernels.bound import NO_KERNEL, BoundKernel

CALL, SEND, SAMPLE, ROUTE = range(4)


class RoundStage(NamedTuple):
    """One step of a round.

    Its action is to call a kernel, to send a kind of message, to take samples and find Δ, or to
    have the medium route messages.
    """

    action: int
    kind: int  # The kind of message to send.
    # The kernel takes the round. For SAMPLE, it takes a tile and the round, and computes the tile's
    # Δ.
    kernel: BoundKernel
    needs_python: np.ndarray  # The flag by which the kernel asks for a pause in Python.


def calling(*kernels: BoundKernel) -> list[RoundStage]:
    return [RoundStage(CALL, 0, k, k.needs_python) for k in kernels if k is not NO_KERNEL]


def sending(kind: int) -> RoundStage:
    return RoundStage(SEND, kind, NO_KERNEL, NO_KERNEL.needs_python)


def routing() -> RoundStage:
    return RoundStage(ROUTE, 0, NO_KERNEL, NO_KERNEL.needs_python)


def sampling(update: BoundKernel) -> RoundStage:
    return RoundStage(SAMPLE, 0, update, update.needs_python)
