"""Runs a class with ``send`` and ``receive``, which defines a node's whole round in one trial."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ...messaging.communication import Communication
from ...messaging.exchange import Exchange
from ...messaging.group_links import GroupLinks
from ...messaging.kinds import Kind
from ...support.compiler.answer import NOTHING, NUMBER
from ...support.compiler.arena import view
from ...support.compiler.compilation import UserKernel
from ...support.compiler.instances import Calls, real_array
from ...support.compiler.operations import require
from ...support.compiler.translation import Method
from ...support.errors import InputError
from ...support.kernels.allocator import Allocator
from ...support.kernels.bound import NO_KERNEL, BoundKernel, call
from ...support.kernels.compiling import allocating
from ...support.kernels.maths import total
from ...support.kernels.memory import aligned
from ...support.kernels.packs import WIDTH, filled, load, store
from ...support.kernels.transposing import to_tiles
from ...support.plugins import Plugin, parameters_of
from ..algorithms.contract import AlgorithmSettings
from ..diffusion import Estimates, Neighbours, Step
from ..signals.sampling import Samples
from .heard import (
    COLUMNS,
    IS_SENT,
    ROWS,
    Heard,
    Listener,
    gather,
    gather_plainly,
    is_plain,
    make_listener,
)
from .node_state import PROTOCOL_PREFIX, make_instances, most_neighbours
from .observations import Observations, make_observer

if TYPE_CHECKING:  # ``UserKernel`` supplies these names at run time.
    for_each = load_state = users_method = save_state = argument = cast(Any, None)

_EXTRAS = "n", "exchange", "delta", "coupling"
SEND = Method("send", ("w", "u", "d"), _EXTRAS)
RECEIVE = Method("receive", ("w", "heard"), _EXTRAS)
MEASURE = Method("measure", ("w", "u", "d"), _EXTRAS)


@dataclass(frozen=True)
class ProtocolClass:
    plugin: Plugin
    is_compiled: bool
    by_node: Mapping[str, np.ndarray] = field(default_factory=dict)  # arguments for ``__init__``

    def extras_of(self, method: Method) -> list[str]:
        """Return the optional arguments that the method asks for."""
        if not self.plugin.has_method(method.name):
            return []
        names = list(parameters_of(getattr(self.plugin.load(), method.name)))
        return [name for name in method.extras if name in names[1 + len(method.arguments) :]]

    @property
    def asked(self) -> set[str]:
        return {name for method in (SEND, RECEIVE, MEASURE) for name in self.extras_of(method)}


class NodeArrays(NamedTuple):
    """What every method is given, by lane."""

    taps: int
    awake: np.ndarray
    usable: np.ndarray  # tiles × 8
    weights: np.ndarray
    observed: Observations


class TurnArrays(NamedTuple):
    calls: Calls
    nodes: NodeArrays
    exchange: int  # counted from 0
    listener: Listener
    gather: BoundKernel
    is_plain: np.ndarray  # scratch: one flag for the turn
    answer: np.ndarray  # scratch, as wide as the weights


class MeasureArrays(NamedTuple):
    calls: Calls
    nodes: NodeArrays
    sums: np.ndarray  # ``Meter.own_sums``
    answer: np.ndarray


class UserProtocol:
    """Makes the kernels that call a protocol's class, and calls it in Python when they cannot."""

    def __init__(
        self,
        own: ProtocolClass,
        algorithm: AlgorithmSettings,
        communication: Communication,
        allocator: Allocator,
        *,
        step: Step,
        samples: Samples,
        awake: np.ndarray,
    ) -> None:
        self._own, self._communication, self._estimates = own, communication, step.estimates
        self._instances = make_instances(
            own.plugin,
            algorithm,
            communication,
            allocator,
            is_compiled=own.is_compiled,
            prefix=PROTOCOL_PREFIX,
            by_node=own.by_node,
        )
        self.observing, observed = make_observer(algorithm, step, samples, own.asked, allocator)
        self.finishing = BoundKernel(_renew_tiles, step.estimates)
        weights = step.estimates.weights
        self._nodes = NodeArrays(algorithm.taps, awake, step.filters.usable, weights, observed)

    def measuring(self, sums: np.ndarray) -> BoundKernel:
        if not sums.shape[1]:
            return NO_KERNEL
        arrays = MeasureArrays(self._instances.calls(), self._nodes, sums, np.zeros(1))
        return self._kernel(MEASURE, _measure, self._measure_in_python, arrays)

    def turn(
        self,
        kind: Kind,
        links: GroupLinks,
        exchange: Exchange,
        cluster: Neighbours,
        offered: np.ndarray,
    ) -> tuple[BoundKernel, BoundKernel]:
        """Return the kernels that call ``send`` and ``receive`` for one exchange."""
        shape = 1 + most_neighbours(self._communication), kind.length
        listener = make_listener(
            links,
            exchange,
            cluster,
            offered,
            self._estimates.sends_false,
            shape,
            kind.codec.entry.is_whole,
        )
        sending = TurnArrays(
            calls=self._instances.calls(),
            nodes=self._nodes,
            exchange=kind.number - self._communication.exchanges[0].number,
            listener=listener,
            gather=BoundKernel(gather, listener),
            is_plain=np.zeros(1, bool),
            answer=aligned(self._nodes.weights.shape[1]),
        )
        receiving = sending._replace(calls=self._instances.calls())
        return (
            self._kernel(SEND, _send, self._send_in_python, sending),
            self._kernel(RECEIVE, _receive, self._receive_in_python, receiving),
        )

    def _kernel(self, method: Method, attempt: Any, for_one: Any, arrays: Any) -> UserKernel:
        def in_python(n: int) -> None:
            for lane in self._instances.left_to_python(arrays.calls):
                for_one(arrays, lane, n)

        return UserKernel(
            _receive_in_each_lane if method is RECEIVE else _call_each_lane,
            attempt,
            arrays,
            instances=self._instances,
            method=method,
            in_python=in_python,
        )

    def _call(
        self, method: Method, exchange: int, lane: int, n: int, take: Any, *given: Any
    ) -> None:
        """Call a method with w and the ``given`` arguments, which are u and d by default."""
        observed, taps = self._nodes.observed, self._nodes.taps
        given = given or (observed.regressors[lane].copy(), observed.desired[lane].copy())
        extras = {"n": n, "exchange": exchange}
        extras |= {name: getattr(observed, name)[lane, :taps].copy() for name in _EXTRAS[2:]}
        extras = {name: extras[name] for name in self._own.extras_of(method)}
        w = self._nodes.weights[lane, :taps].copy()
        self._instances.call(method.name, lane, n, take, w, *given, extras=extras)

    def _check_finite(self, method: str, lane: int, values: np.ndarray) -> None:
        if len(places := np.flatnonzero(~np.isfinite(values))):
            place = f" at place {places[0]}" * bool(values.ndim)
            gap = ", in a round with a gap, where u and d are zeros"
            gap *= not self._nodes.usable[divmod(lane, WIDTH)]
            raise InputError(
                f"{method} gave {values.flat[places[0]]}{place}, which is not finite{gap}"
            )

    def _send_in_python(self, arrays: TurnArrays, lane: int, n: int) -> None:
        listener, sizes = arrays.listener, arrays.listener.exchange.outbox.sizes

        def take(answer: Any) -> None:
            values = real_array("send", [] if answer is None else answer, "a vector or None")
            if values.ndim > 1:
                raise InputError(f"send gave the shape {values.shape}, not a vector; use .ravel()")
            if values.size > listener.length:
                raise InputError(
                    f"send gave {values.size} values, but a message has at most {listener.length}; "
                    "raise self.message_size in __init__"
                )
            self._check_finite("send", lane, values)
            if values.size:
                listener.offered[lane, : values.size], listener.offered[lane, values.size :] = (
                    values,
                    0,
                )
            sizes[lane] = values.size

        sizes[lane] = 0
        if self._nodes.awake[lane]:
            self._call(SEND, arrays.exchange, lane, n, take)

    def _receive_in_python(self, arrays: TurnArrays, lane: int, n: int) -> None:
        w, listener = self._nodes.weights[lane, : self._nodes.taps], arrays.listener

        def take(answer: Any) -> None:
            values = real_array("receive", answer, "the new w")
            if values.shape != w.shape:
                raise InputError(
                    f"receive gave the shape {values.shape}, but it must return the new w, of "
                    f"shape {w.shape}"
                )
            self._check_finite("receive", lane, values)
            w[:] = values

        if self._nodes.awake[lane]:
            arrays.gather.for_python()(lane, n)
            rows, columns, is_sent = listener.shape
            values = listener.values[: rows * columns].reshape(rows, columns)
            parts = values, listener.places[:rows], listener.weights[:rows]
            heard = Heard(*(part.copy() for part in parts), bool(is_sent))  # type: ignore[call-arg,arg-type]
            self._call(RECEIVE, arrays.exchange, lane, n, take, heard)

    def _measure_in_python(self, arrays: MeasureArrays, lane: int, n: int) -> None:
        def take(answer: Any) -> None:
            if (value := real_array("measure", answer, "a number")).ndim:
                raise InputError(f"measure gave the shape {value.shape}, not a number")
            self._check_finite("measure", lane, value)
            arrays.sums[lane] += value, 1

        if self._nodes.usable[divmod(lane, WIDTH)]:
            self._call(MEASURE, 0, lane, n, take)


def _renew_tiles(estimates: Estimates, n: int) -> None:
    to_tiles(estimates.weights, estimates.tiled)


@allocating
def _is_finite(row: np.ndarray) -> bool:
    zeros = filled(0.0)
    for m in range(0, len(row), WIDTH):
        zeros += load(row, m) * 0.0
    return total(zeros) == 0


def _call_each_lane(a: Any, n: int) -> None:
    for_each(a, 0, len(a.calls.failed), n)


def _receive_in_each_lane(a: TurnArrays, n: int) -> None:
    a.is_plain[0] = is_plain(a.listener)
    for_each(a, 0, len(a.calls.failed), n)


def _send(a: TurnArrays, node: Any, lane: int, n: int) -> None:
    nodes, arena, offered = a.nodes, a.calls.arena, a.listener.offered[lane]
    a.listener.exchange.outbox.sizes[lane] = 0
    if nodes.awake[lane]:
        load_state(node, a.calls, lane)
        size = users_method(
            offered[: a.listener.length],
            arena,
            node,
            argument(arena, nodes.weights[lane][: nodes.taps]),
            argument(arena, nodes.observed.regressors[lane]),
            argument(arena, nodes.observed.desired[lane]),
            n,
            a.exchange,
            argument(arena, nodes.observed.delta[lane][: nodes.taps]),
            argument(arena, nodes.observed.coupling[lane][: nodes.taps]),
        )
        size = 0 if size == NOTHING else 1 if size == NUMBER else size
        for m in range(size, a.listener.length if size else 0):
            offered[m] = 0.0
        require(_is_finite(offered))
        save_state(node, a.calls, lane)
        a.listener.exchange.outbox.sizes[lane] = size


def _receive(a: TurnArrays, node: Any, lane: int, n: int) -> None:
    nodes, arena, listener = a.nodes, a.calls.arena, a.listener
    if nodes.awake[lane]:
        if a.is_plain[0]:
            gather_plainly(listener, lane)
        else:
            call(a.gather, lane, n)
        rows = listener.shape[ROWS]
        values = view(listener.values, 0, (rows, listener.shape[COLUMNS]), np.float64)
        load_state(node, a.calls, lane)
        size = users_method(
            a.answer[: nodes.taps],
            arena,
            node,
            argument(arena, nodes.weights[lane][: nodes.taps]),
            Heard(
                values, listener.places[:rows], listener.weights[:rows], listener.shape[IS_SENT] > 0
            ),
            n,
            a.exchange,
            argument(arena, nodes.observed.delta[lane][: nodes.taps]),
            argument(arena, nodes.observed.coupling[lane][: nodes.taps]),
        )
        require(size == nodes.taps and _is_finite(a.answer))
        save_state(node, a.calls, lane)
        for m in range(0, len(a.answer), WIDTH):
            store(nodes.weights, load(a.answer, m), lane, m)


def _measure(a: MeasureArrays, node: Any, lane: int, n: int) -> None:
    nodes, arena = a.nodes, a.calls.arena
    if nodes.usable[lane >> 3, lane & 7]:
        load_state(node, a.calls, lane)
        size = users_method(
            a.answer,
            arena,
            node,
            argument(arena, nodes.weights[lane][: nodes.taps]),
            argument(arena, nodes.observed.regressors[lane]),
            argument(arena, nodes.observed.desired[lane]),
            n,
            0,
            argument(arena, nodes.observed.delta[lane][: nodes.taps]),
            argument(arena, nodes.observed.coupling[lane][: nodes.taps]),
        )
        require(size == NUMBER and np.isfinite(a.answer[0]))
        save_state(node, a.calls, lane)
        a.sums[lane, 0] += a.answer[0]
        a.sums[lane, 1] += 1
