"""What is known of the signals before a run."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

FaultKind = Literal["gain", "offset", "stuck", "noisy", "false-estimates"]
NEVER = 2**62  # a sample that no run reaches


class Fault(NamedTuple):
    node: int
    kind: FaultKind
    first: int  # The first sample with the fault.
    end: int  # The first sample without the fault.
    value: float  # NaN for a sensor that sticks at its last reading


class Move(NamedTuple):
    """From the sample ``first`` on, a node has the target of another true cluster."""

    node: int
    first: int
    cluster: int
    target: np.ndarray  # The new cluster's target at the start of the run.


@dataclass(frozen=True)
class SignalModel:
    """The model d(t) = u(t)ᵀw* + v(t). Only the signals that are not recorded are simulated."""

    ar: np.ndarray  # The AR coefficients, with a row for each node if the nodes differ.
    input_variance: np.ndarray  # The variance of the white noise that drives each node's input.
    noise_variance: np.ndarray  # by node
    alpha: float | None  # The α of α-stable noise, whose scale γ is √(noise_variance/2).
    impulse_probability: float
    impulse_ratio: float
    target: np.ndarray | None  # w*, nodes × taps
    flip_at: int | None  # the first sample at which the target is negated
    walk_variance: float  # The variance of each tap's random step in each sample.
    naive_gain: float  # The naive prediction is this factor times the last value.
    # Each node's true cluster at the start. Each cluster's target walks independently.
    true_clusters: np.ndarray
    moves: tuple[Move, ...]  # They are sorted by time.
    faults: tuple[Fault, ...]
    reference_share: float  # the chance that a node gets a sample's d
    # This is set only for simulated regressors that are independent in time (see
    # ``independent.py``). If ``ar`` differs between nodes, the first axis is for the nodes.
    tap_predictors: np.ndarray | None

    @property
    def has_heavy_tails(self) -> bool:
        """Whether the noise is α-stable and not Gaussian, and so has no variance."""
        return self.alpha is not None and self.alpha < 2
