"""Everything that a group needs to know of a run, as plain numbers and arrays."""

from dataclasses import dataclass

import numpy as np

from ..messaging.communication import Communication
from ..support.plugins import Plugin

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


@dataclass(frozen=True)
class SignalModel:
    """d(t) = u(t)ᵀw* + v(t), of which whatever is recorded is not simulated."""

    ar: np.ndarray
    input_variance: np.ndarray  # of the white part, by node
    noise_variance: np.ndarray  # by node
    impulse_probability: float
    impulse_ratio: float
    target: np.ndarray | None  # w*, nodes × taps
    flip_at: int | None  # the first sample at which the target is negated
    walk_variance: float  # of each tap's step in each sample
    naive_gain: float  # the prediction to beat is this times the newest input


@dataclass(frozen=True)
class LifeSettings:
    """When nodes are off. Times are in samples."""

    failures: np.ndarray  # rows of node, first sample off, first sample back
    mean_up: float  # of random churn; 0 for none
    mean_down: float
    sleep_period: int  # 0 for no sleep
    awake_samples: int
    sleep_together: bool
    battery: float  # J; infinite for none

    @property
    def is_eventful(self) -> bool:
        return bool(
            len(self.failures) or self.mean_up or self.sleep_period or self.battery < np.inf
        )


@dataclass(frozen=True)
class MeterSettings:
    stride: int  # rounds averaged into one row of the curves
    steady_from: int  # the first round of the steady state
    limit: float  # a squared deviation beyond this has diverged


@dataclass(frozen=True)
class Blueprint:
    algorithm: Algorithm
    signals: SignalModel
    communication: Communication
    link_weights: np.ndarray  # α inside a cluster, γ between clusters
    life: LifeSettings
    meter: MeterSettings
    trials: int
