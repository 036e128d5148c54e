"""The exported C as the nodes of a simulation.

Each lane has a ``node_t``. The round's stages call the functions of ``node.h`` on it, as a mote's
own program would: the simulator supplies the samples, and carries the bytes.
"""

import ctypes
from typing import NamedTuple

import numpy as np

from ...messaging.codec_loops import CodecLoops, Ends
from ...messaging.inbox import note_decoded
from ...messaging.message import SILENT, slot_of
from ...messaging.routing.gateway import is_any_turn, size_of
from ...messaging.routing.post import Post, has_turn
from ...support.kernels.allocator import SCRATCH, Allocator, SavedArray
from ...support.kernels.bound import NO_KERNEL, BoundKernel, call_c
from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.memory import read, write
from ...support.kernels.transposing import to_tiles
from ..blueprint import Blueprint
from ..diffusion import Estimates
from ..life import Life
from ..protocols.contract import Parts
from ..signals.sampling import Samples
from ..stages import RoundStage, calling, routing, sampling, sending
from .building import library, node_layout
from .constants import GAP, PSI, TAKEN, UP, W, configs_of, constants_of, kinds_of

TALLIES = "firmware_tallies"
TALLY_COLUMNS = "saturations", "inputs", "faint_inputs", "desireds", "faint_desireds"
# These are columns of the tallies. Each count of samples is followed by the count of faint ones.
_SATURATIONS, _INPUTS, _DESIREDS = 0, 1, 3
# A sample below this many steps of its scale is faint: it uses at most 5 of its 15 bits.
FAINT = 32
_MOST_COUNT = 2.0**30  # This is beyond the range of the C's samples, but fits in an int32.


class _Functions(NamedTuple):
    """The address of each function ``node_…``, or 0 if the design does not use it."""

    start: int
    push: int
    send: int
    receive: int
    combine: int
    skip: int
    take_answer: int


class _Nodes(NamedTuple):
    functions: _Functions
    states: np.ndarray  # The bytes of each lane's node_t.
    configs: np.ndarray  # The bytes of each lane's node_config_t.
    weights_at: int  # This field and the next two are offsets of members in a node_t.
    round_at: int
    saturations_at: int
    is_fixed: bool
    weight_unit: float
    sample_scales: np.ndarray  # Each lane's factors that convert u and d to fixed point.
    tallies: np.ndarray  # by lane
    awake: np.ndarray
    estimates: Estimates  # Copies of the weights, for the meter.


class _Pushing(NamedTuple):
    nodes: _Nodes
    samples: Samples
    input: np.ndarray  # Scratch for a round's samples, which take four bytes each.
    desired: np.ndarray


class _Messages(NamedTuple):
    nodes: _Nodes
    kind: int
    ends: Ends


class _Routed(NamedTuple):
    nodes: _Nodes
    post: Post


class CompiledNodes:
    """A group's nodes, which take the place of the algorithm, the protocol and the codec."""

    def __init__(
        self, blueprint: Blueprint, estimates: Estimates, life: Life, allocator: Allocator
    ) -> None:
        arithmetic, layout = blueprint.arithmetic, allocator.layout
        assert arithmetic is not None
        constants = constants_of(blueprint)
        compiled, members = library(constants), node_layout(constants)
        records = configs_of(blueprint, layout.nodes, layout.trials)
        configs = allocator.by_lane(SCRATCH, records.itemsize, dtype=np.uint8)
        configs[: layout.lanes].reshape(-1)[:] = records.view(np.uint8)
        states = allocator.by_lane(SCRATCH, members.itemsize, dtype=np.uint8)
        offsets = {name: offset for name, (_, offset, *_) in (members.fields or {}).items()}
        with allocator.as_volatile():
            # The member ``config`` is an address, so it is not saved.
            for name in (name for name in offsets if name != "config"):
                member = states.reshape(-1).view(members)[name]
                allocator.save(f"firmware.{name}", SavedArray(member, allocator.own))
        addresses = (
            ctypes.cast(getattr(compiled, f"node_{name}", 0), ctypes.c_void_p).value or 0
            for name in _Functions._fields
        )
        bits = np.column_stack([arithmetic.input_bits, arithmetic.desired_bits])
        self._kinds = kinds_of(blueprint.communication)
        self._nodes = _Nodes(
            functions=_Functions(*addresses),
            states=states,
            configs=configs,
            weights_at=offsets["weights"],
            round_at=offsets["round"],
            saturations_at=offsets["saturations"],
            is_fixed=arithmetic.is_fixed,
            weight_unit=2.0**-arithmetic.weight_bits,
            sample_scales=layout.each_trial(2.0 ** bits[layout.nodes]),
            tallies=allocator.by_portion(
                TALLIES, allocator.own, len(TALLY_COLUMNS), dtype=np.int64, columns=TALLY_COLUMNS
            ),
            awake=life.awake,
            estimates=estimates,
        )
        if layout.lanes:
            starting = BoundKernel(_start_all, self._nodes)
            starting.for_python()(0)

    def codec(self, ends: Ends) -> CodecLoops:
        """Return the C's own encoding and decoding, for one kind of message."""
        kind = W if ends.outbox.kind == self._kinds[W].number else PSI
        arrays = _Messages(self._nodes, kind, ends)
        return CodecLoops(
            BoundKernel(_send, arrays), BoundKernel(_receive, arrays), NO_KERNEL, False
        )

    def stages(self, parts: Parts) -> list[RoundStage]:
        """Return the stages of the round, in the order that ``node.h`` describes."""
        nodes, algorithm = self._nodes, parts.algorithm
        inputs = algorithm.taps if algorithm.has_whole_regressors else algorithm.samples_per_round
        scratch = (np.zeros(count, np.int32) for count in (inputs, algorithm.samples_per_round))
        send_w, send_psi = (
            [sending(kind.number)] if kind.schedule.every else []
            for kind in (self._kinds[W], self._kinds[PSI])
        )
        stages = [
            *calling(BoundKernel(_restart, nodes) if parts.life_settings.reboots else NO_KERNEL),
            *send_w,
            sampling(BoundKernel(_push, _Pushing(nodes, parts.samples, *scratch))),
            *send_psi,
            *calling(BoundKernel(_combine, nodes)),
        ]
        if parts.communication.gateway:
            routed = _Routed(nodes, parts.post)
            stages += [*calling(BoundKernel(_send_up, routed)), routing()]
            if parts.post.down.values:
                stages += calling(BoundKernel(_take_answers, routed))
        return stages


def _start_all(nodes: _Nodes, n: int) -> None:
    for lane in range(len(nodes.tallies)):
        call_c(nodes.functions.start, nodes.states[lane], nodes.configs[lane], n)


def _restart(nodes: _Nodes, n: int) -> None:
    """Start each node that has just rebooted.

    A reboot restores the initial state, so such a node is recognised by its wrong round number.
    """
    for lane in range(len(nodes.tallies)):
        if read(nodes.states[lane], nodes.round_at, np.uint32) != np.uint32(n):
            call_c(nodes.functions.start, nodes.states[lane], nodes.configs[lane], n)


@kernel
def _look_at(nodes: _Nodes, lane: int, weights: np.ndarray) -> None:
    """Copy out a lane's weights, and move its count of saturations to the tallies.

    The node's own count would be lost in a reboot.
    """
    state = nodes.states[lane]
    for m in range(nodes.estimates.tiled.shape[1]):
        if nodes.is_fixed:
            weights[lane, m] = read(state, nodes.weights_at + 4 * m, np.int32) * nodes.weight_unit
        else:
            weights[lane, m] = read(state, nodes.weights_at + 4 * m, np.float32)
    nodes.tallies[lane, _SATURATIONS] += read(state, nodes.saturations_at, np.uint32)
    write(state, nodes.saturations_at, np.uint32(0))


@inlined
def _convert(nodes: _Nodes, lane: int, tally: int, value: float, to: np.ndarray, i: int) -> None:
    """Turn a sample into a ``node_sample_t``, as a mote's converter would."""
    if not nodes.is_fixed:
        write(to, 4 * i, np.float32(value))
    elif np.isnan(value):
        to[i] = GAP
    else:
        steps = value * nodes.sample_scales[lane, int(tally == _DESIREDS)]
        to[i] = np.int32(np.rint(max(-_MOST_COUNT, min(steps, _MOST_COUNT))))
        nodes.tallies[lane, tally] += steps != 0
        nodes.tallies[lane, tally + 1] += 0 < abs(steps) < FAINT


def _push(arrays: _Pushing, tile: int, n: int) -> None:
    nodes, samples = arrays.nodes, arrays.samples
    inputs, desireds, first = samples.input[tile], samples.desired[tile], n * samples.per_round
    for lane in range(8 * tile, min(8 * tile + 8, len(nodes.tallies))):
        if nodes.awake[lane]:
            for i in range(len(arrays.input)):
                place = (-i if samples.are_whole else first + i) & (len(inputs) - 1)
                _convert(nodes, lane, _INPUTS, inputs[place, lane & 7], arrays.input, i)
            for i in range(len(arrays.desired)):
                place = (first + i) & (len(desireds) - 1)
                _convert(nodes, lane, _DESIREDS, desireds[place, lane & 7], arrays.desired, i)
            call_c(nodes.functions.push, nodes.states[lane], arrays.input, arrays.desired)
        _look_at(nodes, lane, nodes.estimates.adapted)


def _combine(nodes: _Nodes, n: int) -> None:
    for lane in range(len(nodes.tallies)):
        function = nodes.functions.combine if nodes.awake[lane] else nodes.functions.skip
        call_c(function, nodes.states[lane])
        _look_at(nodes, lane, nodes.estimates.weights)
    to_tiles(nodes.estimates.weights, nodes.estimates.tiled)


def _send(arrays: _Messages, n: int) -> None:
    """Ask each node that has a turn for its message. It may choose to stay silent."""
    nodes, buffer = arrays.nodes, arrays.ends.buffer
    slot = slot_of(n, buffer.lengths.shape[1])
    for lane in range(len(nodes.tallies)):
        if buffer.lengths[lane, slot] > SILENT:
            message = buffer.messages[lane, slot]
            length = call_c(nodes.functions.send, nodes.states[lane], arrays.kind, message)
            buffer.lengths[lane, slot] = length
            arrays.ends.outbox.counts[lane] += length > 0


def _receive(arrays: _Messages, listed: int, n: int, senders_are_done: int) -> None:
    """Deliver the messages of round ``n`` to the first ``listed`` rows of the inbox's queue."""
    nodes, inbox, buffer = arrays.nodes, arrays.ends.inbox, arrays.ends.buffer
    slot, taps = slot_of(n, buffer.lengths.shape[1]), nodes.estimates.tiled.shape[1]
    for row in inbox.queue[:listed]:
        if row >= inbox.lanes:  # The earlier rows hold each sender's own message.
            state, sender = nodes.states[inbox.receivers[row]], inbox.senders[row]
            message, length = buffer.messages[sender, slot], buffer.lengths[sender, slot]
            status = call_c(nodes.functions.receive, state, message, length)
            note_decoded(inbox, row, taps if status == TAKEN else 0, taps)


def _send_up(arrays: _Routed, n: int) -> None:
    nodes, post = arrays.nodes, arrays.post
    for lane in range(len(nodes.tallies) if is_any_turn(post.turns, n) else 0):
        if has_turn(post, lane, n) and nodes.awake[lane]:
            message = post.mail.up.messages[lane, 0]
            length = call_c(nodes.functions.send, nodes.states[lane], UP, message)
            post.mail.up.lengths[lane, 0] = length


def _take_answers(arrays: _Routed, n: int) -> None:
    nodes, down, length = arrays.nodes, arrays.post.mail.down, size_of(arrays.post.down)
    for lane in range(len(nodes.tallies)):
        if down.lengths[lane, 0] == length:
            down.lengths[lane, 0] = SILENT
            call_c(nodes.functions.take_answer, nodes.states[lane], down.messages[lane, 0], length)
            _look_at(nodes, lane, nodes.estimates.weights)
    to_tiles(nodes.estimates.weights, nodes.estimates.tiled)
