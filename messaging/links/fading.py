"""Deciding whether a frame is lost, from a link's loss over time and from its bursts."""

import numpy as np

from ...network.quality import Bursts, LossTrace
from ...support.kernels.compiling import inlined
from ...support.kernels.streams import uniform

UNSEEN, GOOD, BAD = range(3)  # These are the states of a link's Gilbert–Elliott chain.


@inlined
def loss_at(trace: LossTrace, link: int, n: int) -> float:
    """Return a link's frame loss in round ``n``. Link −1 does not exist, and loses every frame."""
    if link < 0:
        return 1.0
    first, last = trace.starts[link], trace.starts[link + 1] - 1
    now = n % trace.period if first < last else 0.0
    while first < last:
        middle = (first + last + 1) >> 1
        first, last = (middle, last) if trace.rounds[middle] <= now else (first, middle - 1)
    return trace.loss[first]


@inlined
def is_lost(loss: float, key: np.uint64, counter: int) -> bool:
    return loss > 0 and uniform(key, counter) < loss


@inlined
def step_chain(bursts: Bursts, state: int, loss: float, chance: float) -> tuple[int, float]:
    """Return the chain's next state and the loss in that state.

    ``loss`` is the link's mean loss, and ``chance`` is a uniform random number.
    """
    bad_share = (loss - bursts.good_loss) / (bursts.bad_loss - bursts.good_loss)
    if not 0 < bad_share < 1:
        return UNSEEN, loss
    # A very lossy link cannot have bursts as short as the user asked for. Its bursts are made
    # longer, so that the link keeps its mean loss.
    leave = min(1 / bursts.length, (1 - bad_share) / bad_share)
    enter = leave * bad_share / (1 - bad_share)
    bad = chance < (bad_share if state == UNSEEN else enter if state == GOOD else 1 - leave)
    return (BAD, bursts.bad_loss) if bad else (GOOD, bursts.good_loss)


@inlined
def frame_fate(
    bursts: Bursts, state: int, loss: float, key: np.uint64, counter: int
) -> tuple[int, bool]:
    """Return the chain's state after one frame, and whether that frame is lost.

    This uses the draws at ``counter`` and ``counter + 1``.
    """
    if bursts.length:
        state, loss = step_chain(bursts, state, loss, uniform(key, counter + 1))
    return state, is_lost(loss, key, counter)


@inlined
def first_draw(fragment: int, attempt: int, attempts: int) -> int:
    """Return the counter of the first random draw for one try of one fragment.

    Each try has three draws from its message's key: for the frame, the chain and the ACK.
    """
    return 1 + 3 * (fragment * attempts + attempt)
