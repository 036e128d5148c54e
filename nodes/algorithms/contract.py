"""An algorithm's settings."""

from dataclasses import dataclass

import numpy as np

from ...support.plugins import Plugin

# An algorithm is a direction and a score.
PLAIN, PROJECTION, SUBBAND = range(3)
IDENTITY, HUBER, CORRENTROPY = range(3)


@dataclass(frozen=True)
class Algorithm:
    direction: int
    score: int
    taps: int  # M
    bank: np.ndarray  # analysis filters; a single one of one tap unless the direction is SUBBAND
    order: int  # P; 1 unless the direction is PROJECTION
    window: int  # N_w
    forgetting: float  # γ
    kernel_width: float  # σ
    coupling: float  # η
    step_size: np.ndarray  # μ, by node
    regularization: np.ndarray  # ε, by node
    custom: Plugin | None  # a user's class, which then gives Δ

    @property
    def samples_per_round(self) -> int:
        return len(self.bank)

    @property
    def rows(self) -> int:
        """How many regressors and errors one update uses."""
        return len(self.bank) * self.order

    @property
    def memory(self) -> int:
        """How many consecutive samples one update depends on."""
        return self.taps + self.bank.shape[1] + self.order - 2
