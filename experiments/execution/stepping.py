"""A run that goes round by round, with each node open to inspection."""

import os
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...nodes.algorithms.huber import LEVELS, thresholds
from ...nodes.diffusion import INTERMEDIATE, WEIGHTS
from ...nodes.life import AWAKE
from ...nodes.user.node_state import PROTOCOL_PREFIX, STATE_PREFIX
from ...support.compiler.declaration import RNG
from ...support.errors import AdaptnetError, InputError
from ..coordinator.coordinator import Coordinator
from ..engines.choice import make_engine
from ..engines.interface import EngineOptions
from ..plan.names import node_numbers
from ..plan.plan import make_plan
from ..results.result import Result, result_of
from ..results.tabulate import NEEDED
from ..scenario.scenario import Scenario, as_scenario


@dataclass(frozen=True)
class NodeState:
    """One node after the last round. Each array has a row for each trial."""

    weights: np.ndarray
    """w, trials × taps."""
    intermediate: np.ndarray
    """ψ, or φ if the node combines first, trials × taps. Zeros if the protocol is a class."""
    thresholds: np.ndarray
    """ξ, trials × subbands or projection order; no columns if the algorithm has none."""
    awake: np.ndarray
    attributes: dict[str, np.ndarray]
    """The state of a class with ``update`` or ``send``, by name."""


class Simulation:
    """Takes the scenario, engine and options of ``run``.

    Use it in a ``with`` block, or ``close`` it. In a notebook it is enough to let go of it. Several
    can be open at once.

    >>> with Simulation("paper-n7", engine="local") as simulation:
    ...     simulation.step(100)
    ...     simulation.round, simulation.node(3).weights.shape
    (100, (10, 8))
    """

    def __init__(
        self, scenario: Scenario | str | os.PathLike[str], engine: str = "ray", **options: Any
    ) -> None:
        settings, plan = EngineOptions(engine, **options), make_plan(as_scenario(scenario))
        self._engine, self._is_closed = make_engine(settings), False
        try:
            self._open = Coordinator(plan, self._engine, settings.max_restarts)
        except BaseException:
            self.close()
            raise

    @property
    def _coordinator(self) -> Coordinator:
        if self._is_closed:
            raise AdaptnetError("this simulation is closed; read it inside its with block")
        return self._open

    @property
    def round(self) -> int:
        """How many rounds have run."""
        return self._open.tally.round

    @property
    def done(self) -> bool:
        """Whether the run has reached its end, or diverged."""
        return self._open.is_done

    @property
    def weights(self) -> np.ndarray:
        """Every node's w, as trials × nodes × taps."""
        return self._coordinator.state([WEIGHTS])[WEIGHTS].swapaxes(0, 1).copy()

    def step(self, rounds: int = 1) -> None:
        """Run ``rounds`` more rounds, or as many as are left."""
        if rounds < 0:
            raise InputError(f"cannot step {rounds} rounds")
        goal = self.round + rounds
        while self.round < goal and not self.done:
            self._coordinator.advance(goal - self.round)

    def node(self, id: str | int) -> NodeState:
        """The state of the node with this id."""
        (k,) = node_numbers(self._coordinator.plan.network.ids, [str(id)], "node")
        blueprint = self._coordinator.plan.blueprint
        entry = blueprint.algorithm.entry
        has_attributes = blueprint.protocol.own or (entry.plugin and entry.is_for_one_trial)
        names = None if has_attributes else [WEIGHTS, INTERMEDIATE, LEVELS, AWAKE]
        state = self._coordinator.state(names)
        no_limits = np.zeros((len(state[AWAKE][k]), 0))
        return NodeState(
            state[WEIGHTS][k],
            state[INTERMEDIATE][k],
            thresholds(state[LEVELS][k]) if LEVELS in state else no_limits,
            state[AWAKE][k] > 0,
            {
                name.partition(".")[2]: values[k]
                for name, values in state.items()
                if name.startswith((STATE_PREFIX, PROTOCOL_PREFIX)) and not name.endswith(f".{RNG}")
            },
        )

    def result(self) -> Result:
        """The result so far; its status is ``interrupted`` until the run is done."""
        return result_of(self._coordinator.snapshot(NEEDED))

    def close(self) -> None:
        """End the actors, and a Ray that adaptnet started if no other simulation is on it."""
        self._is_closed = True
        self._engine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
