"""``StreamingNode``: one node that runs in a user's own loop, on real samples and messages."""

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

# A node can catch up with a message that is late by four turns, kept within these limits in rounds.
# A message that is later still is treated as if it were late by just that much.
_LEAST_LATENESS, _MOST_LATENESS = 512, 32_767


class StreamingNode:
    """One node of a scenario, which runs on your samples and whose messages you carry.

    The node runs the same code as the simulator, so the same samples and messages give the same
    weights. Pass it samples with ``feed``, take its messages from ``outgoing``, and pass it the
    neighbours' messages with ``receive``. The node advances as far as these allow. At each exchange
    it waits for a message from every neighbour, until you call ``proceed``.

    The node does not simulate what your own system now supplies. It ignores the scenario's losses,
    delays and noise in ``[links]``, the sections ``[access]`` and ``[life]``, the sensor faults,
    and the thinning of the reference signal. With ``exchange.catch_up``, a message that arrives
    after its round is caught up and used without delay, as in a simulation.

    Parameters
    ----------
    scenario : Scenario, str or path-like
        The scenario, the path of a TOML file, or the name of a preset such as ``"paper-n7"``.
    id : str or int
        The id of the node, as the scenario's network names it.
    input_power : float, optional
        The mean square of the input that you will feed. Automatic regularisation is scaled by this
        power, which the node cannot measure in advance. The default is the power of the scenario's
        own input.

    Raises
    ------
    InputError
        If the network has no node with this id, or if the scenario's nodes do not exchange
        estimates with their neighbours, as with a fusion centre.

    Examples
    --------
    Two nodes identify the same filter, each from its own signals.

    >>> import numpy as np
    >>> from adaptnet.experiments import Scenario, StreamingNode
    >>> pair = Scenario(network={"edges": [["a", "b"]]}, algorithm={"taps": 4, "step_size": 0.2})
    >>> a, b = (StreamingNode(pair, id, input_power=1.0) for id in "ab")
    >>> generator = np.random.default_rng(0)
    >>> for node in a, b:
    ...     u = generator.standard_normal(1000)
    ...     node.feed(u, np.convolve(u, [1, 0.5, 0.3, -0.2])[:1000])
    >>> while a.waiting or b.waiting:
    ...     for sender, receiver in (a, b), (b, a):
    ...         for message in sender.outgoing():
    ...             was_for_it = receiver.receive(message)
    >>> a.weights.round(2).tolist()
    [1.0, 0.5, 0.3, -0.2]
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
        if blueprint.arithmetic:  # The simulator's codec validates messages, even for a C node.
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
        # Each row holds one sample that is not yet used: u, or a whole regressor, and then d.
        self._samples = np.zeros((0, 1 + (algorithm.taps if algorithm.has_whole_regressors else 1)))
        self._catches_up = communication.unplanned_lateness > 0
        self._outgoing: list[bytes] = []
        self._next_round = 0
        self._rounds: Iterator[int] = iter(())
        self._kind: int | None = None  # The kind of message that the node is waiting for.

    @property
    def weights(self) -> np.ndarray:
        """A copy of the node's newest estimate, as an array with one value for each tap.

        This is the combined estimate w. While the node waits for its neighbours' adapted estimates
        ψ, it is the node's own ψ.

        Examples
        --------
        >>> from adaptnet.experiments import StreamingNode
        >>> StreamingNode("paper-n7", 0).weights.shape
        (8,)
        """
        return self._group.arrays.estimates.weights[
            0, : self._group.blueprint.algorithm.taps
        ].copy()

    @property
    def waiting(self) -> tuple[int, int] | None:
        """The round and the exchange that the node waits for, or None if it needs samples.

        The exchange is 0 for the estimates w, which couple clusters, and 1 for the adapted
        estimates ψ. The further exchanges of a protocol are numbered from 2.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, StreamingNode
        >>> pair = Scenario(network={"edges": [["a", "b"]]}, algorithm={"name": "md-nlms"})
        >>> node = StreamingNode(pair, "a")
        >>> print(node.waiting)
        None
        >>> node.feed(1.0, 0.5)
        >>> node.waiting
        (0, 1)
        """
        return None if self._kind is None else (self._group.round, self._kind - 1)

    def feed(self, input: ArrayLike, desired: ArrayLike) -> None:
        """Give the node its next samples, and let it advance as far as it can.

        Parameters
        ----------
        input : array_like
            Any number of samples of the input u. NaN marks a missing sample. If the scenario has
            whole regressors, give an array of samples × features, with the raw values that the
            scenario's file would hold. The node standardises them and adds the intercept.
        desired : array_like
            The same number of samples of the desired signal d. NaN marks a missing sample.

        Raises
        ------
        InputError
            If the shapes do not agree, or if a sample is infinite.

        Examples
        --------
        A node with no neighbours never waits, so it uses all its samples at once.

        >>> from adaptnet.experiments import Scenario, StreamingNode
        >>> algorithm = {"name": "md-lms", "taps": 1, "step_size": 0.5}
        >>> node = StreamingNode(Scenario(network={"nodes": 1}, algorithm=algorithm), 0)
        >>> node.feed([1.0, 1.0], [2.0, 2.0])
        >>> node.weights.tolist()
        [1.5]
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
        """Return the messages that the node has made since the last call.

        Returns
        -------
        list of bytes
            The messages in the wire format, oldest first. Deliver each to every neighbour.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, StreamingNode
        >>> pair = Scenario(network={"edges": [["a", "b"]]}, algorithm={"name": "md-nlms"})
        >>> node = StreamingNode(pair.replace({"algorithm.taps": 4}), "a")
        >>> node.feed(1.0, 0.5)
        >>> [len(message) for message in node.outgoing()]  # A header and four float64 values.
        [36]
        >>> node.outgoing()
        []
        """
        messages, self._outgoing = self._outgoing, []
        return messages

    def receive(self, message: bytes) -> bool:
        """Give the node a message, and let it advance as far as it can.

        Parameters
        ----------
        message : bytes
            One message from ``outgoing`` of another node, or from the exported C. Messages have no
            checksum, so your transport must detect damage.

        Returns
        -------
        bool
            True if the node took the message. False if the node does not listen to this sender for
            this kind of message, in which case the message is ignored.

        Raises
        ------
        InputError
            If the message is malformed. The node's state is then unchanged.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, StreamingNode
        >>> line = Scenario(network={"edges": [[0, 1], [1, 2]]}, algorithm={"name": "md-nlms"})
        >>> first, middle, last = (StreamingNode(line, id) for id in range(3))
        >>> first.feed(1.0, 0.5)
        >>> (message,) = first.outgoing()
        >>> middle.receive(message), last.receive(message)
        (True, False)
        """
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
        """Stop waiting for the missing messages of the current exchange, and go on without them.

        Call this when the time for an exchange has passed, as a real node would, because a message
        may be lost or may never have been sent.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, StreamingNode
        >>> pair = Scenario(network={"edges": [["a", "b"]]}, algorithm={"name": "md-nlms"})
        >>> node = StreamingNode(pair, "a")
        >>> node.feed([1.0, -1.0], [0.5, -0.5])
        >>> node.proceed()
        >>> node.waiting  # The node now waits in the second round.
        (1, 1)
        """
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
        """Start all the rounds for which there are samples, and return whether there are any."""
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
        """Put each neighbour's newest due message in the buffer, and keep later ones queued."""
        exchange = self._group.exchanges[kind]
        turn = self._group.round // exchange.outbox.schedule.every
        for sender, queue in self._queues[kind].items():
            message = b""
            while queue and parse_header(queue[0]).is_due_by(turn):
                message = queue.popleft()
            self._put(kind, sender, self._group.round, message)

    def _take_late_messages(self) -> None:
        """With ``catch_up``, deliver each late message at the next exchange of its kind."""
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
        """Store a message as if it were sent in ``round``, and return its lane and its slot."""
        buffer = self._group.exchanges[kind].buffer
        (lane,) = self._group.layout.lanes_of(np.array([sender]))
        slot = round % buffer.lengths.shape[1]
        buffer.lengths[lane, slot] = len(message)
        buffer.messages[lane, slot, : len(message)] = np.frombuffer(message, np.uint8)
        return lane, slot


def _with_real_links(communication: Communication) -> Communication:
    """Return the communication without simulated loss or delay, but with room for lateness."""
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
    if RADIOS[scenario.radio.model].slots:  # A slotted radio needs [access], which is left out.
        changes["radio.model"] = None
    changes["trials"] = 1
    if input_power is not None and not scenario.signals.has_whole_regressors:
        changes |= {"signals": {"input_variance": input_power}}
    return scenario.replace(changes)
