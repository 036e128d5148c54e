"""Models the average effect on an error of the threshold in (10), which is called the *gate*.

A subband error is the sum of an excess part e_a, background noise, and impulses smeared by the
bank. The score is modelled as φ(e) = g·e_a + a noise that is uncorrelated with e_a. The paper takes
both g and the gain of the noise to be the update probability P. That misses the tails of impulses
that pass under the threshold, and the rise of the threshold after each impulse. This module
therefore finds all three figures by running the threshold's tracker on seeded noise, at a ladder of
excess powers.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr, ndtri

from ...nodes.algorithms.bank import cosine_bank
from ...nodes.algorithms.huber import CONFIDENCE, correction

_LADDER = np.array([0, 0.5, 3, 20, 300, 1e5])  # Ratios of excess power to background noise power.
_VALUES = 120_000


@dataclass(frozen=True)
class Gate:
    """The three figures of a threshold, at each rung of the ladder of excess powers."""

    probability: np.ndarray  # P
    gain: np.ndarray  # g
    # The power of the uncorrelated noise, divided by the excess plus background power.
    noise: np.ndarray

    def at(self, excess: np.ndarray, background: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return P, g and the power of the uncorrelated noise, at these powers."""
        rung = np.log1p(excess / np.maximum(background, 1e-100))
        tables = self.probability, self.gain, self.noise
        probability, gain, noise = (np.interp(rung, np.log1p(_LADDER), table) for table in tables)
        return probability, gain, noise * (excess + background)


@dataclass(frozen=True)
class OpenGate:
    """The gate of an algorithm with no threshold, which accepts every error, even an impulse."""

    impulse_power: float  # Relative to the power of the background noise.

    def at(self, excess: np.ndarray, background: np.ndarray) -> tuple[np.ndarray, ...]:
        return np.ones_like(excess), np.ones_like(excess), background * (1 + self.impulse_power)


@functools.lru_cache(maxsize=16)
def huber_gate(
    shape: tuple[int, int], window: int, forgetting: float, chance: float, ratio: float
) -> Gate:
    """Return the gate for a cosine bank of ``shape``.

    Impulses occur with probability ``chance``, and have ``ratio`` times the background's variance.
    """
    generator = np.random.default_rng(0)
    impulses = _smeared_impulses(cosine_bank(*shape), chance, ratio, generator)
    gaussian = generator.standard_normal(impulses.shape)
    rungs = []
    for excess in _LADDER:
        shift = impulses / np.sqrt(1 + excess)
        limit = _thresholds((gaussian + shift) ** 2, window, forgetting)
        # The Gaussian part is integrated out, which leaves little sampling error.
        low, high = -limit - shift, limit - shift
        at_low, at_high = (np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) for x in (low, high))
        passed = ndtr(high) - ndtr(low)
        gain = (passed - limit * (at_low + at_high)).mean()
        power = (1 + shift**2) * passed + (shift - limit) * at_low - (shift + limit) * at_high
        rungs.append((passed.mean(), gain, power.mean() - gain**2 * excess / (1 + excess)))
    return Gate(*np.transpose(rungs))


def _smeared_impulses(
    bank: np.ndarray, chance: float, ratio: float, generator: np.random.Generator
) -> np.ndarray:
    """Return impulses after the bank, as bands × rounds, in units of each band's background."""
    bands, length = bank.shape
    signal = np.zeros(_VALUES + length)
    # Use exactly the expected number of impulses, with sizes at the quantiles of the normal law.
    count = round(chance * len(signal))
    places = generator.choice(len(signal), count, replace=False)
    signal[places] = np.sqrt(ratio) * ndtri((np.arange(count) + 0.5) / max(count, 1))
    filters = bank / np.linalg.norm(bank, axis=1, keepdims=True)
    return filters @ sliding_window_view(signal, length)[::bands].T


def _thresholds(squares: np.ndarray, window: int, forgetting: float) -> np.ndarray:
    """Return the threshold ξ in the steady state, by treating each row as periodic."""
    rounds = squares.shape[1]
    looped = np.pad(squares, ((0, 0), (window - 1, 0)), "wrap")
    ordered = np.sort(sliding_window_view(looped, window, axis=1))
    medians = (ordered[..., (window - 1) // 2] + ordered[..., window // 2]) / 2
    memory = forgetting ** np.arange(rounds)
    smoothed = np.fft.irfft(np.fft.rfft(medians) * np.fft.rfft(memory / memory.sum()), rounds)
    return CONFIDENCE * np.sqrt(correction(window) * smoothed.clip(0))
