"""What a round is made of."""

from typing import NamedTuple

import numpy as np

from ..support.kernels.bound import NO_KERNEL, BoundKernel

CALL, SEND, SAMPLE, ROUTE = range(4)


class RoundStage(NamedTuple):
    """One of four actions: call a kernel, send a kind of message, take samples and find Δ, or
    have the medium route messages."""

    action: int
    kind: int  # to send
    kernel: BoundKernel  # takes the round; or for SAMPLE a tile and the round, and gives its Δ
    needs_python: np.ndarray  # the kernel's flag


def calling(*kernels: BoundKernel) -> list[RoundStage]:
    return [RoundStage(CALL, 0, k, k.needs_python) for k in kernels if k is not NO_KERNEL]


def sending(kind: int) -> RoundStage:
    return RoundStage(SEND, kind, NO_KERNEL, NO_KERNEL.needs_python)


def routing() -> RoundStage:
    return RoundStage(ROUTE, 0, NO_KERNEL, NO_KERNEL.needs_python)


def sampling(update: BoundKernel) -> RoundStage:
    return RoundStage(SAMPLE, 0, update, update.needs_python)
