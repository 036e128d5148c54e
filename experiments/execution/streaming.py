"""One node for a user's own loop: samples and bytes go in, and bytes come out."""

import os
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...messaging.codec_loops import validator
from ...messaging.communication import Communication
from ...messaging.message import HEADER_BYTES, SILENT, header, parse_header
from ...network.radio import RADIOS
from ...nodes.group import NodeGroup, Span
from ...support.errors import InputError
from ..plan.life import with_whole_messages
from ..plan.names import node_numbers
from ..plan.plan import make_plan
from ..scenario.scenario import Scenario, as_scenario

# The rounds by which a node can catch up with a message. A later one is caught up only so far.
_LEAST_LATENESS, _MOST_LATENESS = 512, 32_767


class StreamingNode:
    """The node ``id`` of a scenario, running the simulator's own round on the user's samples.

    It goes as far as its samples and messages allow. At each exchange it waits for every
    neighbour's message, until ``proceed`` gives up on the missing ones. The scenario's
    ``[links]`` losses, delays and noise, its ``[access]``, its ``[life]``, its faults and its
    thinning of references are not applied: those are now real. With ``exchange.catch_up``, a
    message that comes after its round is caught up and used at once, as in a simulation.

    Automatic regularization follows the input's power, which a stream cannot know beforehand.
    It is ``input_power`` if given, and else that of the scenario's own signals.
    """

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        id: str | int,
        *,
        input_power: float | None = None,
    ) -> None:
        scenario = as_scenario(scenario)
        plan = make_plan(_for_streaming(scenario, input_power), quiet=True)
        blueprint, network = plan.blueprint, plan.network
        (number,) = node_numbers(network.ids, [str(id)], "id")
        communication = _with_real_links(with_whole_messages(scenario, blueprint.communication))
        algorithm, self._features = blueprint.algorithm, plan.recordings.features
        if input_power is not None and algorithm.has_whole_regressors:
            algorithm = replace(algorithm, input_power=np.full(network.size, float(input_power)))
        blueprint = replace(
            blueprint,
            algorithm=algorithm,
            signals=replace(blueprint.signals, faults=(), moves=(), reference_share=1.0),
            communication=communication,
            meter=replace(blueprint.meter, stride=2**62),
        )
        place = np.arange(network.size), number, range(1)
        self._group = plain = NodeGroup(blueprint, *place, bundled=False)
        if blueprint.arithmetic:  # the simulator's own codec still says why a message is refused
            plain = NodeGroup(replace(blueprint, arithmetic=None), *place, bundled=False)
        self._queues: dict[int, dict[int, deque[bytes]]] = {
            kind: {int(sender): deque() for sender in links.senders[links.receivers == number]}
            for kind, links in self._group.links.items()
        }
        self._kinds = {kind.number: kind for kind in blueprint.communication.kinds}
        self._is_valid = {
            number: validator(kind.codec, plain.exchanges[number].codec)
            for number, kind in self._kinds.items()
        }
        # A row for each sample, with u, which may be a whole regressor, and then d.
        self._samples = np.zeros((0, 1 + (algorithm.taps if algorithm.has_whole_regressors else 1)))
        self._catches_up = communication.unplanned_lateness > 0
        self._outgoing: list[bytes] = []
        self._next_round = 0
        self._rounds: Iterator[int] = iter(())
        self._kind: int | None = None  # of the exchange that is awaited

    @property
    def weights(self) -> np.ndarray:
        """The newest estimate: w, or ψ while the neighbours' ψ is awaited."""
        return self._group.arrays.estimates.weights[
            0, : self._group.blueprint.algorithm.taps
        ].copy()

    @property
    def waiting(self) -> tuple[int, int] | None:
        """The round and exchange being awaited, or None if samples are.

        The exchange is 0 for w, 1 for ψ, and counts on through a protocol's further ones.
        """
        return None if self._kind is None else (self._group.round, self._kind - 1)

    def feed(self, input: ArrayLike, desired: ArrayLike) -> None:
        """Take the next samples of u and d, any number of them. NaN is a gap.

        With whole regressors, ``input`` has a row of features for each sample, as the scenario's
        file has them: they are standardised, and get their intercept, here.
        """
        inputs, desireds = (np.atleast_1d(np.asarray(signal, float)) for signal in (input, desired))
        if self._group.blueprint.algorithm.has_whole_regressors:
            inputs = self._whole_regressors(np.atleast_2d(inputs), desireds)
        elif inputs.shape != desireds.shape or inputs.ndim != 1:
            raise InputError(
                f"input and desired should be equally long vectors, not {inputs.shape} "
                f"and {desireds.shape}"
            )
        if np.isinf(block := np.column_stack([inputs, desireds])).any():
            raise InputError("a sample is infinite; mark a gap with NaN")
        self._samples = np.concatenate([self._samples, block])
        self._go_on()

    def outgoing(self) -> list[bytes]:
        """The messages made since the last call. Hand each to every neighbour."""
        messages, self._outgoing = self._outgoing, []
        return messages

    def receive(self, message: bytes) -> bool:
        """Take a message, and say whether it was for this node. A malformed one is refused."""
        message = bytes(message)
        kind, sender, *_, is_short = head = parse_header(message)
        communication = self._group.blueprint.communication
        if (
            len(message) < HEADER_BYTES
            or kind not in self._kinds
            or head != parse_header(header(kind, sender, head.turn, is_short).tobytes())
            or (
                is_short
                and not ((codec := self._kinds[kind].codec).counts_values or codec.whole_every)
            )
            or sender >= communication.network.size
        ):
            raise InputError("refused a message with a malformed header")
        fits = len(message) <= self._group.exchanges[kind].buffer.messages.shape[2]
        if not (fits and self._is_valid[kind](message)):
            raise InputError(
                f"refused a message of {len(message)} bytes: it does not fit the codec"
            )
        if sender not in self._queues[kind]:
            return False
        self._queues[kind][sender].append(message)
        self._take_late_messages()
        self._go_on()
        return True

    def proceed(self) -> None:
        """Give up on the messages now awaited, as a real node does when its slot has passed."""
        self._go_on(give_up=True)

    def _whole_regressors(self, inputs: np.ndarray, desireds: np.ndarray) -> np.ndarray:
        features = self._features
        count = len(features.names) if features else self._group.blueprint.algorithm.taps
        if inputs.shape != (*desireds.shape, count) or desireds.ndim != 1:
            raise InputError(
                f"input should be samples × {count} features, and desired a vector of as many "
                f"samples, not {inputs.shape} and {desireds.shape}"
            )
        return features.regressors(inputs) if features else inputs

    def _go_on(self, give_up: bool = False) -> None:
        while self._kind is None or give_up or all(self._queues[self._kind].values()):
            if self._kind is not None:
                self._take_in(self._kind)
            elif not self._start_rounds():
                return
            self._kind, give_up = next(self._rounds, None), False
            if self._kind is not None:
                buffer = self._group.exchanges[self._kind].buffer
                slot = self._group.round % buffer.lengths.shape[1]
                if (length := buffer.lengths[0, slot]) > SILENT:
                    self._outgoing.append(buffer.messages[0, slot, :length].tobytes())

    def _start_rounds(self) -> bool:
        """Start on all the rounds that there are samples for, and say whether there are any."""
        step = self._group.blueprint.algorithm.samples_per_round
        count = len(self._samples) // step
        block, self._samples = np.split(self._samples, [count * step])
        span = Span(self._next_round, self._next_round + count, block[:, None, :-1], block[:, -1:])
        pauses = self._group.run_rounds(
            span, np.empty((1, self._group.blueprint.meter.reading_rows, 1))
        )
        self._rounds = (kind for _, kind in pauses)
        self._next_round += count
        return count > 0

    def _take_in(self, kind: int) -> None:
        """Put each neighbour's newest message in the buffer, keeping those for later turns."""
        exchange = self._group.exchanges[kind]
        turn = self._group.round // exchange.outbox.schedule.every
        for sender, queue in self._queues[kind].items():
            message = b""
            while queue and parse_header(queue[0]).is_due_by(turn):
                message = queue.popleft()
            self._put(kind, sender, self._group.round, message)

    def _take_late_messages(self) -> None:
        """With ``catch_up``, a message whose turn is over is due at its kind's next stage."""
        for kind, queues in self._queues.items() if self._catches_up else ():
            exchange, now = self._group.exchanges[kind], self._next_round
            if self._kind is not None:
                now = self._group.round + (kind < self._kind)
            every, inbox = exchange.outbox.schedule.every, exchange.inbox
            for sender, queue in queues.items():
                if not queue or now == 0:
                    continue
                head, last = parse_header(queue[-1]), (now - 1) // every
                if head.is_due_by(last) and (turn := last - (last - head.turn) % head.turns) >= 0:
                    sent = max(turn * every, now + 1 - inbox.due.shape[1])
                    lane, slot = self._put(kind, sender, sent, queue.pop())
                    (row,) = np.flatnonzero((inbox.senders == lane) & (inbox.receivers == 0))
                    inbox.due[row, slot] = inbox.last_due[slot] = now

    def _put(self, kind: int, sender: int, round: int, message: bytes) -> tuple[int, int]:
        """Put a message in the buffer as sent in this ``round``. Gives its lane and slot there."""
        buffer = self._group.exchanges[kind].buffer
        (lane,) = self._group.layout.lanes_of(np.array([sender]))
        slot = round % buffer.lengths.shape[1]
        buffer.lengths[lane, slot] = len(message)
        buffer.messages[lane, slot, : len(message)] = np.frombuffer(message, np.uint8)
        return lane, slot


def _with_real_links(communication: Communication) -> Communication:
    """The simulated links lose and delay nothing. A real message may be late by many rounds."""
    periods = [kind.schedule.every for kind in communication.sent]
    lateness = min(max(_LEAST_LATENESS, 4 * max(periods, default=0)), _MOST_LATENESS)
    return replace(
        communication,
        quality=communication.quality.perfect(communication.network),
        noise_variance=0.0,
        unplanned_lateness=lateness * bool(communication.catches_up and periods),
    )


def _for_streaming(scenario: Scenario, input_power: float | None) -> Scenario:
    if scenario.algorithm.has_centres:
        raise InputError("a fusion centre's nodes keep no estimate; choose another strategy")
    if scenario.gateway.replaces_diffusion:
        raise InputError(
            'a streaming node trades estimates with its neighbours; set gateway.collects = "report"'
        )
    changes: dict[str, object] = dict.fromkeys(["life", "access", "gateway", "processor", "watch"])
    changes |= dict.fromkeys(["radio.battery", "radio.self_discharge", "score_from"])
    if RADIOS[scenario.radio.model].slots:  # which needs the access that is left out
        changes["radio.model"] = None
    changes["trials"] = 1
    if input_power is not None and not scenario.signals.has_whole_regressors:
        changes |= {"signals": {"input_variance": input_power}}
    return scenario.replace(changes)
