"""A node group, which holds the state of some nodes in some trials and runs their rounds."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..messaging.exchange import DAMAGED, DECODE, ENCODE, Pause
from ..messaging.inbox import copy_from_senders, renew_last_due
from ..messaging.mac.host import hosting_group
from ..messaging.transport.connections import compile_swap
from ..messaging.transport.sockets import PeerLost
from ..support.errors import InputError
from ..support.kernels.packs import WIDTH
from ..support.kernels.structs import Struct
from .blueprint import Blueprint
from .diffusion import renew_tiles
from .group_arrays import make_parts
from .round import IN_PYTHON, SpanArrays, run_rounds
from .signals.sampling import RecordedTiles
from .state import State, StatePiece


class Span(NamedTuple):
    """A range of rounds to run, with their recorded samples, if any, as samples × nodes.

    Whole regressors have an extra last axis for the taps. If they also have an axis for the trials,
    it is the third axis, and d has it too.
    """

    first: int
    last: int
    input: np.ndarray | None = None
    desired: np.ndarray | None = None

    def of(self, nodes: np.ndarray) -> "Span":
        """Return this span with only the samples of these nodes."""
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

    A Ray actor hosts one group. Each group of the local engine holds every node. If ``bundled`` is
    false, the caller of ``run_rounds`` must put the remote nodes' messages in the buffers itself.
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
        self.arrays, self.allocator, self.links, self.exchanges, self.membership = parts
        self.layout = self.allocator.layout
        self._struct: Any = Struct(self.arrays)
        self._handlers, self._readings = self._work_in_python(), np.zeros(0)

    def advance(
        self,
        span: Span,
        swaps: dict[Pause, Callable[[], None]] | None = None,
        reuses_memory: bool = False,
    ) -> GroupReadings:
        """Run a span, and return its readings.

        ``swaps`` maps each pause to a function that trades data with the other groups.
        ``reuses_memory`` saves time, but the readings are then valid only until the next call.
        """
        meter, layout = self.blueprint.meter, self.layout
        count = span.last // meter.stride - span.first // meter.stride + 1
        if not reuses_memory or len(self._readings) < count:
            self._readings = np.empty((count + 1, meter.reading_rows, layout.lanes))
        readings = self._readings[:count]
        for pause in self.run_rounds(span, readings):
            assert swaps is not None
            swaps[pause]()
        shape = count, meter.reading_rows, len(layout.nodes), len(layout.trials)
        return GroupReadings(readings.reshape(shape), self._divergence())

    def run_rounds(self, span: Span, readings: np.ndarray) -> Iterator[Pause]:
        """Run a span, and yield each pause in which it needs other groups."""
        step = self.blueprint.algorithm.samples_per_round
        has_trials = span.input is not None and span.input.ndim == 4
        blocks = (self._tiled(signal, has_trials) for signal in (span.input, span.desired))
        recorded = RecordedTiles(span.first * step, *blocks)
        # This variable keeps the arrays alive, because kernels do not count references.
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
        """Return this group's part of all arrays, or of the named ones, skipping unknown names."""
        trials = self.layout.trials
        if names is None:  # With merged messages, the next round reads what this round decoded.
            copy_from_senders(self.exchanges[self.blueprint.communication.coupling.number].inbox)
        return [
            StatePiece(
                name, saved.portion.numbers[saved.portion.owned], trials, saved.get(len(trials))
            )
            for name, saved in self.allocator.saved.items()
            if names is None or name in names
        ]

    def restore(self, state: State, first_trial: int = 0) -> None:
        """Load ``state``, whose trials start at ``first_trial``, into a newly built group.

        An array that ``state`` lacks keeps its initial value.
        """
        trials = self.layout.trials
        places = range(trials.start - first_trial, trials.stop - first_trial)
        for name, saved in self.allocator.saved.items():
            if name in state:
                saved.set(state[name], places)
        renew_tiles(self.arrays.estimates)
        for exchange in self.exchanges.values():
            renew_last_due(exchange.inbox)

    def _tiled(self, signal: np.ndarray | None, has_trials: bool) -> np.ndarray:
        layout = self.layout
        if signal is None:
            return np.zeros((layout.tiles, 0, WIDTH))
        if not has_trials:
            signal = layout.each_trial(signal.swapaxes(0, 1))
        else:
            signal = np.moveaxis(signal[:, :, layout.trials.start : layout.trials.stop], 0, 2)
        return layout.tiled(signal.reshape(layout.lanes, signal.size // layout.lanes))

    def _handle(self, pause: Pause) -> None:
        try:
            self._handlers[pause](self.round)
        except InputError:
            # After a divergence the run has ended and this round will be undone, so the error does
            # not matter.
            if self._divergence() is None:
                raise

    def _divergence(self) -> Divergence | None:
        rounds = self.arrays.meter.diverged[: self.layout.lanes]
        if not len(lanes := np.flatnonzero(rounds >= 0)):
            return None
        lane = lanes[rounds[lanes].argmin()]
        return Divergence(int(rounds[lane]), *self.layout.node_and_trial(lane))

    def _work_in_python(self) -> dict[Pause, Callable[[int], None]]:
        """Return the handler of each pause for a user's class. A handler takes the round."""
        stages = enumerate(self.arrays.stages.items)
        kernels = {(IN_PYTHON, place): stage.kernel for place, stage in stages}
        for kind, exchange in self.exchanges.items():
            kernels |= {
                (ENCODE, kind): exchange.codec.encode,
                (DECODE, kind): exchange.codec.decode,
            }
        return {pause: kernel.in_python for pause, kernel in kernels.items() if kernel.in_python}


def lone_node(blueprint: Blueprint, trials: int, node: int | None = None) -> NodeGroup:
    """Return a group of one node.

    The default node is the one that would host the medium, because its group has every kernel.
    """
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
