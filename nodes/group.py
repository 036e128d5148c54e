"""A node group: the state of some nodes in some trials, and the running of their rounds."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..messaging.communication import kind_name
from ..messaging.exchange import DAMAGED, DECODE, ENCODE, TRANSPORT
from ..messaging.message import PSI, W
from ..messaging.post import Post
from ..messaging.transport.sockets import PeerLost
from ..messaging.user_codec import UserCodec
from ..support.kernels.compiling import check_compiler
from ..support.kernels.lanes import Held, Layout, set_lanes
from ..support.kernels.memory import aligned
from ..support.kernels.packs import WIDTH, padded
from ..support.kernels.structs import Struct
from .algorithms.directions import make_direction
from .algorithms.rows import make_rows
from .algorithms.scores import make_score
from .blueprint import Blueprint
from .diffusion import Estimates, Neighbours
from .life import make_life
from .meter import MEASURES, make_meter
from .round import DIRECT, GroupArrays, run_rounds
from .signals.sampling import RecordedTiles, make_samples, make_source
from .state import HeldInstances, State, StatePiece
from .user_algorithm import UserAlgorithm


class Span(NamedTuple):
    """Some rounds to run, with their recorded samples, if any, as samples × nodes."""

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

    readings: np.ndarray  # readings × MEASURES × nodes × trials
    divergence: Divergence | None


class NodeGroup:
    """A Ray actor hosts one group, and the local engine is a group of every node."""

    def __init__(
        self,
        blueprint: Blueprint,
        owners: np.ndarray,
        group: int,
        trials: range,
        bundled: bool = True,
    ) -> None:
        check_compiler()
        self.blueprint = blueprint
        network = blueprint.communication.network
        self.layout = Layout(network.senders, network.receivers, owners, group, trials)
        self.posts = {
            kind: Post(blueprint.communication, self.layout, kind, bundled) for kind in (W, PSI)
        }
        merged = (
            blueprint.communication.kinds[~blueprint.communication.network.within] == PSI
        ).any()
        self._foreign_post = self.posts[PSI if merged else W]
        self.nodes = self._make_nodes()
        self._struct: Any = Struct(self.nodes)
        self._held: dict[str, Held | HeldInstances] = {**self._arrays()}
        self._handlers: dict[int, Callable[[int], None]] = {}
        self._plug_in()

    def advance(
        self, span: Span, swaps: dict[int, Callable[[], None]] | None = None
    ) -> GroupReadings:
        """Run a span. ``swaps`` trade each kind's bundles with the other groups."""
        stride, layout = self.blueprint.meter.stride, self.layout
        readings = np.empty(
            (span.last // stride - span.first // stride + 1, MEASURES, layout.lanes)
        )
        for kind in self.run_rounds(span, readings):
            assert swaps is not None
            swaps[kind]()
        shape = len(readings), MEASURES, len(layout.nodes), len(layout.trials)
        return GroupReadings(readings.reshape(shape), self._divergence())

    def run_rounds(self, span: Span, readings: np.ndarray) -> Iterator[int]:
        """Run a span, yielding a kind of message whenever the guests' are needed."""
        step = self.blueprint.algorithm.samples_per_round
        none = np.zeros((0, len(self.layout.nodes)))
        blocks = (self.layout.by_node((none if x is None else x).T) for x in span[2:])
        recorded = RecordedTiles(span.first * step, *blocks)  # the kernel holds no reference to it
        for pause in run_rounds(self._struct, recorded, readings, span.first, span.last):
            if pause & ~3 == TRANSPORT:
                yield pause - TRANSPORT
            elif pause & ~3 == DAMAGED:
                raise PeerLost("another actor sent a damaged bundle")
            else:
                self._handlers[pause](self.round)

    @property
    def round(self) -> int:
        """The round that is being, or was last, run."""
        return int(self.nodes.clock[0])

    def state(self, names: Collection[str] | None = None) -> list[StatePiece]:
        """This group's part of the named arrays, or of all."""
        trials = self.layout.trials
        self._foreign_post.settle()  # with merged messages, the next round reads them
        return [
            StatePiece(name, held.rows[held.owned], trials, held.get(len(trials)))
            for name, held in self._held.items()
            if names is None or name in names
        ]

    def restore(self, state: State) -> None:
        for name, held in self._held.items():
            held.set(state[name], self.layout.trials)
        estimates = self.nodes.estimates
        set_lanes(estimates.tiled, estimates.weights[:, : self.blueprint.algorithm.taps])

    def _divergence(self) -> Divergence | None:
        rounds = self.nodes.meter.diverged[: self.layout.lanes]
        if not len(lanes := np.flatnonzero(rounds >= 0)):
            return None
        lane = lanes[rounds[lanes].argmin()]
        node, trial = divmod(int(lane), len(self.layout.trials))
        return Divergence(
            int(rounds[lane]), int(self.layout.nodes[node]), self.layout.trials[trial]
        )

    def _make_nodes(self) -> GroupArrays:
        blueprint, algorithm, layout = self.blueprint, self.blueprint.algorithm, self.layout
        awake, width = aligned(layout.tiles, WIDTH, fill=1), padded(algorithm.taps)
        estimates = Estimates(
            aligned(awake.size, width),
            aligned(awake.size, width),
            aligned(layout.tiles, algorithm.taps, WIDTH),
            layout.each_trial(algorithm.step_size[layout.nodes]),
        )
        return GroupArrays(
            np.zeros(1, np.int64),
            make_life(blueprint, layout, awake.ravel()),
            awake,
            make_source(blueprint, layout),
            make_samples(blueprint, layout),
            make_rows(algorithm, layout),
            make_score(algorithm, layout.tiles),
            make_direction(algorithm, layout),
            algorithm.custom is not None,
            estimates,
            self.posts[W].exchange,
            self.posts[PSI].exchange,
            self._neighbours(self._foreign_post, within=False, gain=algorithm.coupling),
            aligned(len(self._foreign_post.links) * len(layout.trials), width),
            self._neighbours(self.posts[PSI], within=True, gain=1.0),
            make_meter(blueprint, layout),
        )

    def _neighbours(self, post: Post, within: bool, gain: float) -> Neighbours:
        layout = self.layout
        wanted = self.blueprint.communication.network.within[post.links] == within
        wanted &= layout.owners[post.receivers] == layout.group
        rows = layout.lanes + np.flatnonzero(layout.each_trial(wanted))
        weights = gain * self.blueprint.link_weights[post.links[wanted]]
        return Neighbours(post.exchange.inbox, rows.astype(np.uint32), layout.each_trial(weights))

    def _arrays(self) -> dict[str, Held]:
        nodes, own, taps = self.nodes, self.layout.nodes, self.blueprint.algorithm.taps
        by_lane = {
            "weights": nodes.estimates.weights[:, :taps],
            "intermediate": nodes.estimates.intermediate[:, :taps],
            "churned": nodes.life.churned,
            "emptied": nodes.life.emptied,
            "rounds_off": nodes.life.rounds_off,
        }
        tiled = {
            "awake": nodes.awake,
            "past": nodes.source.past,
            "target": nodes.source.target,
            "input": nodes.samples.input,
            "desired": nodes.samples.desired,
            "bands": nodes.rows.bands,
            "recent": nodes.score.tracker.recent,
            "ordered": nodes.score.tracker.ordered,
            "levels": nodes.score.tracker.levels,
            "sums": nodes.meter.sums,
            "steady": nodes.meter.steady,
        }
        held = {name: Held(array, own, slice(None)) for name, array in by_lane.items()}
        held |= {name: Held(array, own, slice(None), "tiles") for name, array in tiled.items()}
        held["gaps"] = Held(nodes.differences, *self._foreign_post.link_rows())
        return held | self.posts[W].state() | self.posts[PSI].state()

    def _plug_in(self) -> None:
        """Hand the round's pauses to the user's own classes."""
        own, lanes, everyone = self.layout.nodes, self.layout.lanes, slice(None)
        if plugin := self.blueprint.algorithm.custom:
            algorithm = UserAlgorithm(plugin, self.nodes, self.layout)
            self._handlers[DIRECT] = algorithm.direct
            self._held["algorithm"] = HeldInstances(algorithm.instances, own, everyone)
        if plugin := self.blueprint.communication.custom_codec:
            estimates = self.nodes.estimates
            for kind, values in (W, estimates.weights), (PSI, estimates.intermediate):
                post, name = self.posts[kind], kind_name(kind)
                codec = UserCodec(plugin, post.exchange, values)
                self._handlers |= {ENCODE + kind: codec.encode, DECODE + kind: codec.decode}
                self._held |= {
                    f"{name}.encoders": HeldInstances(codec.encoders, own, everyone),
                    f"{name}.echoes": HeldInstances(codec.decoders[:lanes], own, everyone),
                    f"{name}.decoders": HeldInstances(codec.decoders[lanes:], *post.link_rows()),
                }


def compile_kernels(blueprint: Blueprint) -> None:
    """Fill the disk cache once, so that each actor only has to load it."""
    owners = np.arange(blueprint.communication.network.size)
    NodeGroup(blueprint, owners, 0, range(1)).advance(Span(0, 0))
