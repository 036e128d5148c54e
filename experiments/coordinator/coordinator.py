"""The coordinator runs a plan span by span, keeps checkpoints, and recovers from lost actors."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ...nodes.group import Divergence
from ...nodes.meter import MEASURES
from ...nodes.state import State
from ...support.errors import AdaptnetError, warn
from ..engines.interface import ActorLost, Engine
from ..plan.plan import Plan
from .checkpoint import Checkpoint, Tally, columns_of
from .curves import Curves
from .node_curves import NodeCurves

Answer = TypeVar("Answer")

# A span is the run of rounds that the engine does in one call. The progress bar and Ctrl-C must
# wait for the end of a span, so spans are short. Starting a span also takes time, so a span is made
# to last at least ten times as long as the quickest span so far.
_SPAN_SECONDS, _LONGEST_SPAN_SECONDS = 0.5, 8.0
# This bounds the memory of a span. Its nodes × trials × readings are at most this number, and its
# nodes × trials × recorded values are at most eight times this number.
_SPAN_VALUES = 1 << 19
_FIRST_SPAN_ROUNDS = 8
_CHECKPOINT_SECONDS = 30.0


@dataclass(frozen=True)
class Snapshot:
    """The state of a run at one round, with everything that its result is made from."""

    plan: Plan
    tally: Tally
    curves: Curves
    node_curves: NodeCurves
    state: State  # Only the arrays that were asked for.
    divergence: Divergence | None
    engine: dict[str, Any]  # The engine's entry in the summary.
    hosts: dict[str, np.ndarray]  # The columns that say where each node ran.
    startup_seconds: float


class Coordinator:
    """The driver of one plan on an engine.

    Every round is deterministic, so going back to a checkpoint costs time but changes no result.
    """

    def __init__(
        self, plan: Plan, engine: Engine, max_restarts: int = 3, start: Checkpoint | None = None
    ) -> None:
        self.plan, self.engine, start = plan, engine, start or Checkpoint()
        self.curves = Curves(plan, start.curves)
        self.node_curves = NodeCurves(plan, start.node_curves)
        self.divergence: Divergence | None = None
        self.on_checkpoint: Callable[[Checkpoint], None] = lambda _: None
        self._max_restarts, self._restarts = max_restarts, 0
        self._checkpoint, self._checkpoint_time = start, time.monotonic()
        self.tally = replace(start.tally)
        self._span_rounds, self._must_load = _FIRST_SPAN_ROUNDS, True
        self._quickest_seconds = math.inf
        began = time.perf_counter()
        self._with_recovery(lambda: None)
        self.startup_seconds = time.perf_counter() - began

    @property
    def is_done(self) -> bool:
        return self.divergence is not None or self.tally.round == self.plan.rounds

    def advance(self, most: int | None = None) -> None:
        """Run one span, of at most ``most`` rounds."""
        first, every = self.tally.round, self.plan.scenario.checkpoint_every
        last = min(first + min(self._span_rounds, most or self._span_rounds), self.plan.rounds)
        last = min(last, (first // every + 1) * every) if every else last
        if divergence := self._with_recovery(lambda: self._run(last)):
            # The span ran on past the divergence. Go back and stop just before that round, so
            # that no result depends on the span's length.
            self.tally.round, self._must_load = divergence.round, True
            self._with_recovery(lambda: None)
            self.divergence = divergence
        elif not self.is_done and self._checkpoint_is_due():
            self.checkpoint()

    def finish(self) -> None:
        while not self.is_done:
            self.advance()

    def state(self, names: Collection[str] | None = None) -> State:
        return self._with_recovery(lambda: self.engine.state(names))

    def snapshot(self, names: Collection[str]) -> Snapshot:
        state = self.state(names)  # This comes first, because reading it may replace an actor.
        return Snapshot(
            plan=self.plan,
            tally=self.tally,
            curves=self.curves,
            node_curves=self.node_curves,
            state=state,
            divergence=self.divergence,
            engine=self.engine.describe(),
            hosts=self.engine.hosts(),
            startup_seconds=self.startup_seconds,
        )

    def so_far(self, names: Collection[str] | None = None) -> Checkpoint:
        """Return a copy of the records so far, with the named arrays of the state or with all."""
        state = self.state(names)
        rows = self.curves.rows.copy()
        by_node = {name: values.copy() for name, values in self.node_curves.arrays.items()}
        return Checkpoint(replace(self.tally), rows, state, columns_of(self.plan), by_node)

    def checkpoint(self) -> None:
        self._checkpoint = self.so_far()
        self.on_checkpoint(self._checkpoint)
        self._checkpoint_time = time.monotonic()

    def _checkpoint_is_due(self) -> bool:
        if every := self.plan.scenario.checkpoint_every:
            return self.tally.round % every == 0
        return time.monotonic() - self._checkpoint_time > _CHECKPOINT_SECONDS

    def _run(self, last: int) -> Divergence | None:
        first, began = self.tally.round, time.perf_counter()
        span = self.plan.span(first, last)
        readings, by_node, divergence, socket_bytes = self.engine.advance(span)
        seconds = time.perf_counter() - began
        self.curves.record(first, readings)
        self.node_curves.record(first, by_node)
        self.tally.round = last
        self.tally.socket_bytes += socket_bytes
        self.tally.seconds += seconds
        self._quickest_seconds = min(self._quickest_seconds, seconds)
        if last > first:
            self._span_rounds = self._next_span((last - first) / seconds)
        return divergence

    def _next_span(self, rounds_a_second: float) -> int:
        blueprint = self.plan.blueprint
        room = _SPAN_VALUES / (self.plan.network.size * blueprint.trials)
        seconds = min(max(_SPAN_SECONDS, 10 * self._quickest_seconds), _LONGEST_SPAN_SECONDS)
        readings = room * len(MEASURES) / blueprint.meter.reading_rows
        limits = [seconds * rounds_a_second, readings * blueprint.meter.stride]
        if self.plan.recordings.input is not None:
            values = self.plan.samples_per_round * math.prod(self.plan.recordings.input.shape[2:])
            values //= self.plan.recordings.trials or 1
            limits.append(8 * room / values)
        return max(1, int(min(limits)))

    def _with_recovery(self, action: Callable[[], Answer]) -> Answer:
        """Call ``action``. A new or broken engine is first brought to the current round."""
        goal = self.tally.round
        while True:
            try:
                if self._must_load:
                    self._replay(goal)
                return action()
            except ActorLost as loss:
                if self._restarts == self._max_restarts:
                    raise AdaptnetError(
                        f"{loss}; giving up after {self._restarts} restarts"
                    ) from None
                warn(f"{loss}; going back to round {self._checkpoint.tally.round}")
                self._restarts += 1
                self.tally.restarts += 1
                self._must_load = True

    def _replay(self, goal: int) -> None:
        saved = self._checkpoint.tally
        self.engine.load(self.plan, self._checkpoint.state)
        self.tally.round, self.tally.socket_bytes = saved.round, saved.socket_bytes
        # Run a span even if it has no rounds. It still takes a reading, and that replaces the
        # curve's unfinished last row, which may hold rounds from beyond the goal.
        while True:
            self._run(min(goal, self.tally.round + self._span_rounds))
            if self.tally.round == goal:
                break
        self._must_load = False
