"""What is known of the signals before a run."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SignalModel:
    """d(t) = u(t)ᵀw* + v(t), of which whatever is recorded is not simulated."""

    ar: np.ndarray
    input_variance: np.ndarray  # of the white part, by node
    noise_variance: np.ndarray  # by node
    alpha: float | None  # of α-stable noise, whose scale γ is √(noise_variance/2)
    impulse_probability: float
    impulse_ratio: float
    target: np.ndarray | None  # w*, nodes × taps
    flip_at: int | None  # the first sample at which the target is negated
    walk_variance: float  # of each tap's step in each sample
    naive_gain: float  # repeating the last value predicts this times the newest input

    @property
    def has_heavy_tails(self) -> bool:
        """Whether the noise is α-stable and not Gaussian, and so has no variance."""
        return self.alpha is not None and self.alpha < 2
