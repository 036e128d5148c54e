"""A few rounds in the life of one node, as the simulator has them in float64.

The self-test checks the C against these, and the emulator counts instructions on them. The signals
are made up at the scenario's levels, so that an export holds none of a user's recordings, and has
no gap where it counts. Turns come often, so that a few rounds have every kind of message.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...messaging.routing.gateway import Turns, size_of
from ...network.quality import LinkQuality
from ...network.radio import RADIOS
from ...nodes.blueprint import Arithmetic, Blueprint
from ...nodes.firmware.constants import (
    PSI,
    SAMPLE_BITS,
    UP,
    WEIGHT_BITS,
    configs_of,
    count_neighbours,
    kinds_of,
)
from ...nodes.group import NodeGroup, Span
from ...support.kernels.streams import Purpose, fixed_uniform

ROUNDS = 32
_LONGEST_PERIOD = 4
_NOISE, _IMPULSE = 0.03, 2.0  # against the size of d


class Arrival(NamedTuple):
    round: int
    kind: int  # as the C numbers them; UP stands for the gateway's answer
    message: bytes


class Vectors(NamedTuple):
    config: np.ndarray  # one record
    input: np.ndarray  # rounds × the samples of each, with NaN for a gap
    desired: np.ndarray
    arrivals: list[Arrival]
    weights: np.ndarray  # after each round
    bytes_sent: int
    rounding: float  # the sum, over the node's own messages, of the most that the codec changed


def record(blueprint: Blueprint) -> Vectors:
    """For the node that has most to do."""
    node, brief = _busiest(blueprint), _with_frequent_turns(blueprint)
    communication, algorithm = brief.communication, brief.algorithm
    owners = np.zeros(communication.network.size, np.int64)
    group = NodeGroup(replace(brief, arithmetic=None), owners, 0, range(1))
    inputs, desireds = _signals(blueprint)
    step, estimates = algorithm.samples_per_round, group.arrays.estimates
    arrivals, weights, bytes_sent, rounding, answer = [], [], 0, 0.0, b""
    for n in range(ROUNDS):
        part = slice(n * step, (n + 1) * step)
        group.advance(Span(n, n + 1, inputs[part], desireds[part]))
        for number, kind in kinds_of(communication).items():
            buffer, inbox = (exchange := group.exchanges[kind.number]).buffer, exchange.inbox
            slots, every = buffer.lengths.shape[1], kind.schedule.every
            for row in inbox.lanes + np.flatnonzero(inbox.receivers[inbox.lanes :] == node):
                for slot in np.flatnonzero(inbox.due[row] == n):
                    sender = inbox.senders[row]
                    message = buffer.messages[sender, slot, : buffer.lengths[sender, slot]]
                    arrivals.append(Arrival(n, number, message.tobytes()))
            if every and n % every == 0 and (length := buffer.lengths[node, n % slots]) > 0:
                bytes_sent += int(length)
                change = np.abs(inbox.values[node] - estimates.adapted[node])
                rounding += np.fmax.reduce(change) * (number == PSI)
        if gateway := communication.gateway:
            bytes_sent += size_of(gateway.up) * ((n + 1) % gateway.turns.batch == 0)
            newest = group.arrays.post.mail.down.messages[node, 0]
            if newest.any() and answer != (answer := newest.tobytes()):
                arrivals.append(Arrival(n, UP, answer))
        weights.append(estimates.weights[node, : algorithm.taps].copy())
    return Vectors(
        config=configs_of(brief, np.array([node]), range(1)),
        input=inputs[:, node].reshape(ROUNDS, -1),
        desired=desireds[:, node].reshape(ROUNDS, -1),
        arrivals=arrivals,
        weights=np.array(weights),
        bytes_sent=bytes_sent,
        rounding=float(rounding),
    )


def has_diverged(blueprint: Blueprint, vectors: Vectors) -> bool:
    """Whether the weights have left the range that the scenario's signals could explain."""
    assert blueprint.arithmetic is not None
    limit = 2.0 ** (WEIGHT_BITS - blueprint.arithmetic.weight_bits)
    return not np.abs(vectors.weights).max() < limit


def _busiest(blueprint: Blueprint) -> int:
    """If it can, it has neighbours both in its cluster and in others."""
    if (gateway := blueprint.communication.gateway) and gateway.down.values:
        return gateway.node  # which is sure to get answers
    coupled, own = count_neighbours(blueprint.communication)
    return int(np.lexsort((-coupled - own, coupled * own == 0))[0])


def _with_frequent_turns(blueprint: Blueprint) -> Blueprint:
    """No message is lost and no node is off. If nodes catch up, every message is a round late."""
    communication = blueprint.communication
    quality, gateway = LinkQuality.perfect(communication.network), communication.gateway
    if communication.catches_up and not (gateway and gateway.is_summed):
        quality = replace(quality, delay=quality.delay + 1)
    if gateway:
        period = min(gateway.turns.every, _LONGEST_PERIOD)
        gateway = replace(gateway, turns=Turns(period, period), hop_time=0, transit=0)
    kinds = (
        replace(
            kind, schedule=kind.schedule._replace(every=min(kind.schedule.every, _LONGEST_PERIOD))
        )
        for kind in communication.kinds
    )
    communication = replace(
        communication,
        quality=quality,
        radio=RADIOS["ideal"],
        unicast=False,
        kinds=tuple(kinds),
        seed=0,
        noise_variance=0.0,
        access=None,
        gateway=gateway,
    )
    # As signals begin, a bank's outputs are too small for 16 bits. The usual ε hides them.
    values = {**blueprint.algorithm.values, "regularization": "auto"}
    return replace(
        blueprint,
        algorithm=replace(blueprint.algorithm, values=values),
        communication=communication,
        signals=replace(blueprint.signals, faults=(), moves=(), reference_share=1.0),
        life=replace(blueprint.life, is_ideal=True),
    )


def _signals(blueprint: Blueprint) -> tuple[np.ndarray, np.ndarray]:
    """White u and noisy d, as samples × nodes, with an impulse half way and a gap at the end."""
    algorithm, arithmetic = blueprint.algorithm, blueprint.arithmetic
    assert isinstance(arithmetic, Arithmetic)
    taps, levels = algorithm.taps, np.sqrt(algorithm.input_power)
    shape = ROUNDS * algorithm.samples_per_round, len(levels)

    def draws(purpose: Purpose, *shape: int) -> np.ndarray:
        """Of variance 1."""
        return (fixed_uniform(0, purpose, int(np.prod(shape))).reshape(shape) - 0.5) * 12**0.5

    if algorithm.has_whole_regressors:
        inputs = regressors = draws(Purpose.SIGNALS, *shape, taps) * levels[:, None]
    else:
        inputs = draws(Purpose.SIGNALS, *shape) * levels
        padded = np.pad(inputs, [(taps - 1, 0), (0, 0)])
        regressors = np.lib.stride_tricks.sliding_window_view(padded, taps, axis=0)[..., ::-1]
    most_desired = 2.0 ** (SAMPLE_BITS - arithmetic.desired_bits) / 12
    largest = most_desired[levels > 0] / (levels[levels > 0] * taps**0.5)
    size = largest.min(initial=2.0 ** (WEIGHT_BITS - arithmetic.weight_bits) / 32)
    noise = _NOISE * draws(Purpose.NOISE_VARIANCE, *shape)
    noise[len(noise) // 2] = _IMPULSE
    clean = (regressors * draws(Purpose.TARGET, taps)).sum(axis=-1)
    desireds = size * (clean + noise * levels * taps**0.5)
    desireds[-1] = np.nan
    return inputs, desireds
