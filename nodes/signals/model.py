"""What is known of the signals before a run."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

FaultKind = Literal["gain", "offset", "stuck", "noisy", "false-estimates"]
NEVER = 2**62  # a sample that no run reaches


class Fault(NamedTuple):
    node: int
    kind: FaultKind
    first: int  # sample
    end: int  # the first sample without it
    value: float  # NaN for a sensor that sticks at its last reading


class Move(NamedTuple):
    """From the sample ``first`` on, a node has the target of another true cluster."""

    node: int
    first: int
    cluster: int
    target: np.ndarray  # as it was at the start of the run


@dataclass(frozen=True)
class SignalModel:
    """d(t) = u(t)ᵀw* + v(t), of which whatever is recorded is not simulated."""

    ar: np.ndarray  # the factors; with a row for each node, if those differ
    input_variance: np.ndarray  # of the white part, by node
    noise_variance: np.ndarray  # by node
    alpha: float | None  # of α-stable noise, whose scale γ is √(noise_variance/2)
    impulse_probability: float
    impulse_ratio: float
    target: np.ndarray | None  # w*, nodes × taps
    flip_at: int | None  # the first sample at which the target is negated
    walk_variance: float  # of each tap's step in each sample
    naive_gain: float  # repeating the last value predicts this times that value
    true_clusters: np.ndarray  # by node, at the start; each one's target walks on its own
    moves: tuple[Move, ...]  # in the order of time
    faults: tuple[Fault, ...]
    reference_share: float  # the chance that a node gets a sample's d
    # For simulated regressors that are independent in time, else None. See ``independent.py``.
    # If the nodes' ``ar`` differ, its first axis is of nodes.
    tap_predictors: np.ndarray | None

    @property
    def has_heavy_tails(self) -> bool:
        """Whether the noise is α-stable and not Gaussian, and so has no variance."""
        return self.alpha is not None and self.alpha < 2
