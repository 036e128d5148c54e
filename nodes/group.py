"""A node group: the state of some nodes in some trials, and the running of their rounds."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..messaging.exchange import DAMAGED, DECODE, ENCODE, Pause
from ..messaging.inbox import copy_from_senders, renew_last_due
from ..messaging.mac.host import hosting_group
from ..messaging.transport.connections import compile_swap
from ..messaging.transport.sockets import PeerLost
from ..messaging.user_codec import UserCodec
from ..support.errors import InputError
from ..support.kernels.structs import Struct
from ..support.plugins import Plugin
from .blueprint import Blueprint
from .diffusion import renew_tiles
from .group_arrays import make_parts
from .pauses import DIRECTION, DIRECTION_FLAG
from .round import SpanArrays, run_rounds
from .signals.sampling import RecordedTiles
from .state import State, StatePiece
from .user.all_trials import AllTrials


class Span(NamedTuple):
    """Some rounds to run, with their recorded samples, if any, as samples × nodes.

    Whole regressors have a third axis, of taps.
    """

    first: int
    last: int
    input: np.ndarray | None = None
    desired: np.ndarray | None = None

    def of(self, nodes: np.ndarray) -> "Span":
        """This span with the samples of these nodes only."""
        input, desired = (None if x is None else x[:, nodes] for x in (self.input, self.desired))
        return Span(self.first, self.last, input, desired)


class Divergence(NamedTuple):
    round: int
    node: int
    trial: int


class GroupReadings(NamedTuple):
    """What a span measured."""

    readings: np.ndarray  # readings × their rows × nodes × trials
    divergence: Divergence | None


class NodeGroup:
    """The nodes whose entry in ``owners`` is ``group``, in the given trials.

    A Ray actor hosts one group, and the local engine has groups of every node. Unless ``bundled``,
    the caller of ``run_rounds`` puts the remote nodes' messages in the buffers itself.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        owners: np.ndarray,
        group: int,
        trials: range,
        bundled: bool = True,
    ) -> None:
        self.blueprint = blueprint
        parts = make_parts(blueprint, owners, group, trials, bundled)
        self.arrays, self.allocator, self.links, self.exchanges, self.membership = parts[:-1]
        self.layout = self.allocator.layout
        self._struct: Any = Struct(self.arrays)
        self._handlers = parts.handlers
        self._plug_in()

    def advance(
        self, span: Span, swaps: dict[Pause, Callable[[], None]] | None = None
    ) -> GroupReadings:
        """Run a span. ``swaps`` do what each pause needs of the other groups."""
        meter, layout = self.blueprint.meter, self.layout
        count = span.last // meter.stride - span.first // meter.stride + 1
        readings = np.empty((count, meter.reading_rows, layout.lanes))
        for pause in self.run_rounds(span, readings):
            assert swaps is not None
            swaps[pause]()
        shape = count, meter.reading_rows, len(layout.nodes), len(layout.trials)
        return GroupReadings(readings.reshape(shape), self._divergence())

    def run_rounds(self, span: Span, readings: np.ndarray) -> Iterator[Pause]:
        """Run a span, and yield each pause in which it needs other groups."""
        step = self.blueprint.algorithm.samples_per_round
        none = np.zeros((0, len(self.layout.nodes)))
        by_node = ((none if x is None else x).swapaxes(0, 1) for x in span[2:])
        blocks = (
            self.layout.tiled_by_node(x.reshape(len(x), math.prod(x.shape[1:]))) for x in by_node
        )
        recorded = RecordedTiles(span.first * step, *blocks)
        # This variable keeps the arrays alive, as kernels count no references.
        arrays: Any = Struct(SpanArrays(int(span.first), int(span.last), recorded, readings))
        for pause in run_rounds(self._struct, arrays):
            if pause in self._handlers:
                self._handle(pause)
            elif pause[0] == DAMAGED:
                raise PeerLost("another actor sent a damaged bundle")
            else:
                yield pause

    @property
    def round(self) -> int:
        """The round that is being, or was last, run."""
        return int(self.arrays.clock[0])

    def state(self, names: Collection[str] | None = None) -> list[StatePiece]:
        """This group's part of all arrays, or of the named ones. Unknown names are skipped."""
        trials = self.layout.trials
        if names is None:  # with merged messages, the next round reads what this one decoded
            copy_from_senders(self.arrays.others.inbox)
        return [
            StatePiece(
                name, saved.portion.numbers[saved.portion.owned], trials, saved.get(len(trials))
            )
            for name, saved in self.allocator.saved.items()
            if names is None or name in names
        ]

    def restore(self, state: State, first_trial: int = 0) -> None:
        """Take up ``state``, whose trials start at ``first_trial``, in a new group.

        An array that it lacks keeps its initial value.
        """
        trials = self.layout.trials
        places = range(trials.start - first_trial, trials.stop - first_trial)
        for name, saved in self.allocator.saved.items():
            if name in state:
                saved.set(state[name], places)
        renew_tiles(self.arrays.estimates)
        for exchange in self.exchanges.values():
            renew_last_due(exchange.inbox)

    def _handle(self, pause: Pause) -> None:
        try:
            self._handlers[pause](self.round)
        except InputError:
            if self._divergence() is None:  # else the run has ended, and this round will be undone
                raise

    def _divergence(self) -> Divergence | None:
        rounds = self.arrays.meter.diverged[: self.layout.lanes]
        if not len(lanes := np.flatnonzero(rounds >= 0)):
            return None
        lane = lanes[rounds[lanes].argmin()]
        return Divergence(int(rounds[lane]), *self.layout.node_and_trial(lane))

    def _plug_in(self) -> None:
        """Hand the round's pauses to the user's own classes."""
        ids = self.blueprint.communication.network.ids
        entry = self.blueprint.algorithm.entry
        if entry.plugin and not entry.is_for_one_trial:
            algorithm = AllTrials(entry.plugin, self.arrays.filters, self.allocator, ids)
            self._handlers[DIRECTION] = algorithm.find_direction
            self.arrays.needs_python[DIRECTION_FLAG] = True
        codec = self.blueprint.communication.codec
        if isinstance(codec.entry, Plugin):
            for kind, links in self.links.items():
                coder = UserCodec(codec.entry, self.exchanges[kind], links, codec.taps, ids)
                self._handlers |= {(ENCODE, kind): coder.encode, (DECODE, kind): coder.decode}


def lone_node(blueprint: Blueprint, trials: int, node: int | None = None) -> NodeGroup:
    """A group of one node: by default the one that hosts any medium, and so has every kernel."""
    owners = np.arange(blueprint.communication.network.size)
    if node is None:
        node = hosting_group(blueprint.communication, owners)
    return NodeGroup(blueprint, owners, node, range(trials))


def compile_kernels(blueprint: Blueprint) -> None:
    """Compile or load all that ``blueprint`` needs, so that actors find it in the disk cache."""
    group = lone_node(blueprint, trials=1)
    group.advance(Span(0, 0))
    compile_swap()
    if group.membership.serve:
        group.membership.serve.as_words()
