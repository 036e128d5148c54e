"""A gateway that collects the nodes' weights.

With ``report``, the gateway only reads the weights. With ``weights``, it sends each cluster the
mean of its weights. A node adds to that mean the steps that it has taken since it sent its own
weights. If this happens in every round, with no loss or delay, it equals the fusion centre.
"""

from typing import NamedTuple

import numpy as np

from ....messaging.routing.gateway import TURNS, Format, is_any_turn, rounded_off
from ....messaging.routing.post import Post, has_turn, send_up, take_answer
from ....messaging.routing.router import Centre
from ....support.kernels.bound import BoundKernel
from ....support.kernels.memory import copy_bytes
from ....support.kernels.records import WHOLE
from ....support.kernels.transposing import to_tiles
from ...diffusion import Estimates
from ...life import Life
from ...reboot import has_joined
from ...stages import RoundStage, calling, routing
from ..contract import CentreParts, Collection, Parts, Protocol
from ..stages import find_direction, take_step

READ_OUT = "gateway.read_out"


class Offer(NamedTuple):
    post: Post
    life: Life
    sent: np.ndarray  # Each lane's weights, or the false values that a faulty node sends.
    values: np.ndarray  # scratch: a message's values, and then a count of 1


class Catching(NamedTuple):
    offer: Offer
    estimates: Estimates
    settling: int
    # The total that answers have added to each lane's w. The rest of w comes from its own steps.
    jumps: np.ndarray
    # A ring, as lanes × turns × taps, of the total of the node's own steps that each turn has sent.
    progress: np.ndarray


class Averaging(NamedTuple):
    centre: Centre
    down: Format
    rest: np.ndarray  # trials × clusters × taps: what the last answer rounded off


class ReadOut(NamedTuple):
    centre: Centre
    weights: np.ndarray  # trials × nodes × taps, as last heard


def _offer(parts: Parts, place: int) -> tuple[Offer, list[RoundStage]]:
    """Return the offer and the stages that send the kind of message at this ``place``."""
    number = parts.communication.kinds[place].number
    values = np.ones(parts.algorithm.taps + 1)
    offer = Offer(parts.post, parts.life, parts.exchanges[number].values, values)
    return offer, [*calling(parts.falsifiers[number], BoundKernel(_send, offer)), routing()]


def _send(offer: Offer, n: int) -> None:
    post, life = offer.post, offer.life
    for lane in range(len(post.subjects) if is_any_turn(post.turns, n) else 0):
        is_joining = post.down.values > 0 and n < life.silent_until[lane]
        if has_turn(post, lane, n) and life.awake[lane] and not is_joining:
            copy_bytes(offer.values, 0, offer.sent[lane], 0, 8 * post.up.values)
            send_up(post, lane, offer.values, n)


def _keep_reports(parts: CentreParts) -> Centre:
    shape = parts.network.size, parts.algorithm.taps
    arrays = ReadOut(parts.centre, parts.allocator.by_portion(READ_OUT, WHOLE, *shape))
    return parts.centre._replace(read=BoundKernel(_read, arrays))


def _read(arrays: ReadOut, trial: int, node: int, n: int) -> None:
    copy_bytes(arrays.weights[trial, node], 0, arrays.centre.values, 0, 8 * arrays.weights.shape[2])
    arrays.centre.is_done[0] = True


def _trade_weights(parts: Parts) -> list[RoundStage]:
    gateway, taps = parts.communication.gateway, parts.algorithm.taps
    assert gateway is not None
    offer, sending = _offer(parts, 1)
    turns = min(gateway.turns_kept, TURNS)
    arrays = Catching(
        offer=offer,
        estimates=parts.step.estimates,
        settling=parts.life_settings.join_settling,
        jumps=parts.allocator.by_lane("gateway.jumps", taps),
        progress=parts.allocator.by_lane("gateway.progress", turns, taps),
    )
    return [*sending, *calling(BoundKernel(_catch_up, arrays))]


def _catch_up(arrays: Catching, n: int) -> None:
    """Apply the round's step, and take in any answer from the gateway."""
    post, life, estimates = arrays.offer.post, arrays.offer.life, arrays.estimates
    weights, jumps, progress = estimates.weights, arrays.jumps, arrays.progress
    copy_bytes(weights, 0, estimates.adapted, 0, 8 * weights.size)
    turns, rest = divmod(n + 1, post.turns.every)
    ring, answer = progress.shape[1], arrays.offer.values
    for lane in range(len(post.subjects)):
        for m in range(post.down.values if rest == 0 else 0):
            sent = weights[lane, m] - rounded_off(post.up, weights[lane, m])
            progress[lane, (turns - 1) % ring, m] = sent - jumps[lane, m]
        turn = take_answer(post, lane, answer, n)
        if turn < 0:
            continue
        is_new, then = has_joined(life, lane, arrays.settling, n), max(turn, turns - ring) % ring
        for m in range(post.down.values):
            own = weights[lane, m] - jumps[lane, m]
            # The steps of a node that has just joined began at zero, so they are not progress.
            for age in range(ring if is_new else 0):
                progress[lane, age, m] = own
            weights[lane, m] = answer[m] + (own - progress[lane, then, m])
            jumps[lane, m] = weights[lane, m] - own
    to_tiles(weights, estimates.tiled)


def _average_weights(parts: CentreParts) -> Centre:
    shape = len(parts.network.cluster_names), parts.algorithm.taps
    rest = parts.allocator.by_portion("gateway.rest", WHOLE, *shape)
    arrays = Averaging(parts.centre, parts.gateway.down, rest)
    return parts.centre._replace(answer=BoundKernel(_take_mean, arrays))


def _take_mean(arrays: Averaging, trial: int, cluster: int, n: int) -> None:
    values, rest = arrays.centre.values, arrays.rest[trial, cluster]
    for m in range(len(rest)):
        values[m] = values[m] / values[-1] + rest[m]
        rest[m] = rounded_off(arrays.down, values[m])
    arrays.centre.is_done[0] = True


REPORT = Collection(
    "report", lambda parts: _offer(parts, 0)[1], _keep_reports, lambda algorithm: algorithm.taps
)
WEIGHTS = Collection(
    "weights",
    _trade_weights,
    _average_weights,
    lambda algorithm: algorithm.taps,
    Protocol("weights", (find_direction, take_step), label="mean weights at a gateway"),
    is_summed=True,
)
