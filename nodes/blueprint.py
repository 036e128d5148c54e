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
class Blueprint:
    algorithm: AlgorithmSettings
    protocol: Protocol
    signals: SignalModel
    communication: Communication
    link_weights: np.ndarray  # α inside a cluster, γ between clusters
    trust: TrustSettings | None  # if the nodes learn α instead
    life: LifeSettings
    energy: EnergySettings
    meter: MeterSettings
    trials: int

    @property
    def is_compiled(self) -> bool:
        """Whether the algorithm and the protocol are."""
        own = self.protocol.own
        return self.algorithm.entry.is_compiled and (own is None or own.is_compiled)
