"""The local engine: every node in one group, in this process."""

import itertools
import math
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ...nodes.blueprint import Blueprint
from ...nodes.group import Divergence, NodeGroup, Span
from ...nodes.state import State, assemble
from ...support.kernels.compiling import noting_compilation
from ..plan.memory import COPIES
from ..plan.plan import Plan
from .interface import Engine, NetworkReadings, earliest, over_nodes

# A lane is one node in one trial. A batch has about as many lanes as fit in a core's cache, within
# these limits.
_CACHE_BYTES, _FEWEST_LANES, _MOST_LANES = 600_000, 64, 256


def split_trials(trials: range, most: int) -> list[range]:
    """Split the trials into at most ``most`` parts of about the same size."""
    count = min(len(trials), most)
    bounds = [len(trials) * part // count for part in range(count + 1)]
    return [trials[start:stop] for start, stop in itertools.pairwise(bounds)]


class LocalEngine(Engine):
    """The engine that runs in this process. Its threads share out batches of trials."""

    def __init__(self, threads: int) -> None:
        self._threads, self._lanes = threads, _MOST_LANES
        self._pool = ThreadPoolExecutor(threads)
        self._batches: list[NodeGroup] = []

    def load(self, plan: Plan, state: State | None) -> None:
        lanes = _CACHE_BYTES * plan.network.size * plan.blueprint.trials * COPIES // plan.memory
        self._lanes = min(max(lanes, _FEWEST_LANES), _MOST_LANES)
        self.load_trials(plan.blueprint, range(plan.blueprint.trials), state)

    def load_trials(self, blueprint: Blueprint, trials: range, state: State | None) -> None:
        """Set up only these trials. Both ``state`` and the engine's own state hold no others."""
        size = blueprint.communication.network.size
        each = size * len(trials) / self._threads  # This is the number of lanes for each thread.
        waves = max(math.ceil(each / _MOST_LANES), int(each / self._lanes))
        # A user's class that runs in Python gets a single batch. It then stays in this thread,
        # where debuggers find it. It may also have one instance for all of a node's trials, which
        # cannot be split between batches.
        count = waves * self._threads if blueprint.is_compiled else 1
        owners = np.zeros(size, np.int64)
        self._batches.clear()
        with noting_compilation(self.progress.stage):
            for batch in split_trials(trials, count):
                self._batches.append(NodeGroup(blueprint, owners, 0, batch))
                if state is not None:
                    self._batches[-1].restore(state, trials.start)
            self._batches[0].advance(Span(0, 0))  # An empty span loads the compiled kernels.

    def advance(self, span: Span) -> NetworkReadings:
        def advance(batch: NodeGroup) -> tuple[np.ndarray, np.ndarray, Divergence | None]:
            readings, divergence = batch.advance(span, reuses_memory=True)
            return over_nodes(readings, batch.blueprint.meter), readings, divergence

        each = self._pool.map if min(self._threads, len(self._batches)) > 1 else map
        sums, by_node, divergences = zip(*each(advance, self._batches), strict=True)
        return NetworkReadings(np.concatenate(sums, axis=-1), by_node, earliest(divergences), 0)

    def state(self, names: Collection[str] | None = None) -> State:
        return assemble(piece for batch in self._batches for piece in batch.state(names))

    def describe(self) -> dict[str, Any]:
        return {"name": "local", "actors": 0, "machines": {}}

    def hosts(self) -> dict[str, np.ndarray]:
        return {}

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._batches.clear()
