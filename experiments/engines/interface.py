"""The options of an engine, and the interface through which the coordinator drives it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ...nodes.group import Divergence, Span
from ...nodes.meter import MEASURES, OWN_SUMS, SOUND_SUMS, MeterSettings
from ...nodes.state import State
from ...support.errors import AdaptnetError, InputError
from ...support.kernels.sums import pairwise_sums
from ...support.progress import Progress
from ..plan.plan import Plan


@dataclass(frozen=True)
class EngineOptions:
    """The engine and its options. The docstring of ``run`` describes each for users."""

    engine: str = "ray"
    actors: int | None = None  # By default each node has an actor, if memory allows.
    address: str | None = None  # This is the address of a Ray cluster to join.
    ports: range | None = None  # The sockets between actors listen on these ports.
    deadline: float = 60.0  # An actor that is silent for this many seconds counts as hung.
    max_restarts: int = 3

    def __post_init__(self) -> None:
        if self.engine not in ("ray", "local", "batch"):
            raise InputError(
                f"engine should be 'ray' or 'local', or for a study 'batch', not {self.engine!r}"
            )
        if self.engine == "batch" and (self.actors or self.ports):
            raise InputError(
                "actors and ports are for --engine ray; the batch engine has no actors"
            )
        if self.engine == "local" and (self.actors or self.address):
            raise InputError("actors and address are for the Ray engine; add --engine ray")
        if self.actors is not None and self.actors < 1:
            raise InputError(f"actors should be at least 1, not {self.actors}")
        if not 0 < self.deadline < 1e6 or self.max_restarts < 0:
            raise InputError("deadline should be above 0 s, and max_restarts at least 0")
        if self.ports is not None and not (
            self.ports and 0 < self.ports[0] <= self.ports[-1] < 2**16
        ):
            raise InputError("ports should be a range within 1 to 65535, such as 20000-20100")

    def for_one_run(self) -> Self:
        if self.engine == "batch":
            raise InputError(
                "the batch engine is for the many runs of sweep, compare and tune; for one run, "
                "choose the engine 'ray' or 'local'"
            )
        return self


class ActorLost(AdaptnetError):
    """An actor died or hung. Loading the engine again replaces it."""


def passed_on(error: Exception, place: str) -> AdaptnetError:
    """Return the error that the driver raises for an error in another process."""
    if isinstance(error, AdaptnetError):
        return error
    return AdaptnetError(f"{place} failed: {type(error).__name__}: {error}")


class NetworkReadings(NamedTuple):
    """What a span of rounds measured, over the whole network."""

    # The axes are readings × measures × trials, and the values are sums over the nodes. The
    # measures are MEASURES, which SOUND_SUMS and OWN_SUMS may follow.
    readings: np.ndarray
    by_node: Sequence[np.ndarray]  # Each batch of trials has readings × rows × nodes × trials.
    divergence: Divergence | None
    socket_bytes: int


class Engine(ABC):
    progress = Progress()  # ``load`` reports its progress here.

    @abstractmethod
    def load(self, plan: Plan, state: State | None) -> None:
        """Set up the plan's groups, from ``state`` or from the start."""

    @abstractmethod
    def advance(self, span: Span) -> NetworkReadings:
        """Run the span's rounds in every group."""

    @abstractmethod
    def state(self, names: Collection[str] | None = None) -> State:
        """Return the named arrays of the whole network, or all of them."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Return the engine's entry in a run's summary."""

    @abstractmethod
    def hosts(self) -> dict[str, np.ndarray]:
        """Return the columns of ``nodes.csv`` that say where each node runs."""

    @abstractmethod
    def close(self) -> None:
        """Release the threads or actors."""


@np.errstate(all="ignore")  # A span may hold rounds after a divergence, which overflow.
def over_nodes(readings: np.ndarray, meter: MeterSettings) -> np.ndarray:
    """Sum the measures over the nodes.

    The order of the additions depends only on the number of nodes, so all engines get the same
    bits.
    """

    def summed(values: np.ndarray) -> np.ndarray:
        count, rows, nodes, trials = values.shape
        flat = np.require(values, requirements=["C", "W"]).reshape(count * rows, nodes, trials)
        return pairwise_sums(flat).reshape(count, rows, trials)

    sums = summed(readings)
    parts = [sums[:, : len(MEASURES)]]
    if len(meter.faulty_nodes):
        parts.append(summed(np.delete(readings[:, SOUND_SUMS], meter.faulty_nodes, axis=2)))
    if meter.has_own_measure:
        parts.append(sums[:, -len(OWN_SUMS) :])
    return np.concatenate(parts, axis=1)


def earliest(divergences: Iterable[Divergence | None]) -> Divergence | None:
    return min(filter(None, divergences), default=None)
