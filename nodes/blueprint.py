"""Everything that a group needs to know of a run, as plain numbers and arrays."""

from dataclasses import dataclass

import numpy as np

from ..messaging.communication import Communication
from .algorithms.contract import AlgorithmSettings
from .energy import EnergySettings
from .life import LifeSettings
from .meter import MeterSettings
from .protocols.contract import Protocol
from .signals.model import SignalModel
from .trust import TrustSettings


@dataclass(frozen=True)
class Arithmetic:
    """The arithmetic of the exported C. In fixed point, a value is stored in units of 2^−bits."""

    name: str  # "float32" or "fixed"
    weight_bits: int
    input_bits: np.ndarray  # This array and the next have an entry for each node.
    desired_bits: np.ndarray

    @property
    def is_fixed(self) -> bool:
        return self.name == "fixed"


@dataclass(frozen=True)
class Blueprint:
    algorithm: AlgorithmSettings
    protocol: Protocol
    signals: SignalModel
    communication: Communication
    link_weights: np.ndarray  # α inside a cluster, γ between clusters
    trust: TrustSettings | None  # This is set if the nodes learn α instead.
    life: LifeSettings
    energy: EnergySettings
    meter: MeterSettings
    trials: int
    arithmetic: Arithmetic | None = None  # This is set if the exported C runs the nodes.

    @property
    def couples_in_gaps(self) -> bool:
        """Whether a node that has no reading still moves towards other clusters."""
        return self.algorithm.has_whole_regressors or self.signals.reference_share < 1

    @property
    def is_compiled(self) -> bool:
        """Whether both the algorithm and the protocol are compiled."""
        own = self.protocol.own
        return self.algorithm.entry.is_compiled and (own is None or own.is_compiled)
