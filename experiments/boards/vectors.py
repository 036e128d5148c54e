"""The test vectors: a few rounds of one node, as the simulator computes them in float64.

The self-test checks the C against these vectors, and the emulator counts instructions on them. The
signals are synthetic, at the scenario's levels. So an export holds none of a user's recordings, and
no sample is missing in the rounds that are counted. The periods are shortened, so that these few
rounds hold every kind of message.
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
_NOISE, _IMPULSE = 0.03, 2.0  # These are relative to the size of the desired signal.


class Arrival(NamedTuple):
    round: int
    kind: int  # Kinds are numbered as in the C. UP stands for the gateway's answer.
    message: bytes


class Vectors(NamedTuple):
    config: np.ndarray  # It holds one record.
    input: np.ndarray  # The axes are rounds × samples, and NaN marks a missing sample.
    desired: np.ndarray
    arrivals: list[Arrival]
    weights: np.ndarray  # These are the weights after each round.
    bytes_sent: int
    rounding: float  # This sums the codec's largest change of a value in each of the node's ψ.


def record(blueprint: Blueprint) -> Vectors:
    """Simulate the vectors for the busiest node."""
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
    """Return whether the weights have left the range that the scenario's signals could explain."""
    assert blueprint.arithmetic is not None
    limit = 2.0 ** (WEIGHT_BITS - blueprint.arithmetic.weight_bits)
    return not np.abs(vectors.weights).max() < limit


def _busiest(blueprint: Blueprint) -> int:
    """Return the node with most neighbours, preferring one that has some in other clusters too."""
    if (gateway := blueprint.communication.gateway) and gateway.down.values:
        return gateway.node  # This node is sure to get the gateway's answers.
    coupled, own = count_neighbours(blueprint.communication)
    return int(np.lexsort((-coupled - own, coupled * own == 0))[0])


def _with_frequent_turns(blueprint: Blueprint) -> Blueprint:
    """Return the blueprint with short periods, no lost messages and no node switched off.

    If nodes catch up with late messages, every message is made one round late.
    """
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
    # When the signals begin, the filter bank's outputs are too small to resolve in 16 bits.
    # Automatic regularisation is large enough that those outputs hardly affect the weights.
    values = {**blueprint.algorithm.values, "regularization": "auto"}
    return replace(
        blueprint,
        algorithm=replace(blueprint.algorithm, values=values),
        communication=communication,
        signals=replace(blueprint.signals, faults=(), moves=(), reference_share=1.0),
        life=replace(blueprint.life, is_ideal=True),
    )


def _signals(blueprint: Blueprint) -> tuple[np.ndarray, np.ndarray]:
    """Return white input and a noisy desired signal, each as samples × nodes.

    The desired signal has an impulse half way, and its last sample is missing.
    """
    algorithm, arithmetic = blueprint.algorithm, blueprint.arithmetic
    assert isinstance(arithmetic, Arithmetic)
    taps, levels = algorithm.taps, np.sqrt(algorithm.input_power)
    shape = ROUNDS * algorithm.samples_per_round, len(levels)

    def draws(purpose: Purpose, *shape: int) -> np.ndarray:
        """Return uniform noise with a mean of 0 and a variance of 1."""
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
