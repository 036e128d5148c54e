"""What the threshold of (10) does to an error, on average.

A subband error is an excess part e_a, background noise, and impulses smeared by the bank. The
score is modelled as φ(e) = g·e_a + a noise uncorrelated with e_a. The paper takes both g and the
noise's gain to be the update probability P. That misses the tails of impulses that pass under
the threshold, and the rise of the threshold after each. So all three are found here by running
the tracker on seeded noise, for a ladder of excess powers.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr, ndtri

from ...nodes.algorithms.bank import cosine_bank
from ...nodes.algorithms.huber import CONFIDENCE, correction

_LADDER = np.array([0, 0.5, 3, 20, 300, 1e5])  # excess power over background noise power
_VALUES = 120_000


@dataclass(frozen=True)
class Gate:
    """Three figures at each rung of the ladder."""

    probability: np.ndarray  # P
    gain: np.ndarray  # g
    noise: np.ndarray  # the power of the rest, over that of excess plus background

    def at(self, excess: np.ndarray, background: np.ndarray) -> tuple[np.ndarray, ...]:
        """P, g and the power of the rest."""
        rung = np.log1p(excess / np.maximum(background, 1e-100))
        tables = self.probability, self.gain, self.noise
        probability, gain, noise = (np.interp(rung, np.log1p(_LADDER), table) for table in tables)
        return probability, gain, noise * (excess + background)


@dataclass(frozen=True)
class OpenGate:
    """No threshold: every error counts, impulses and all."""

    impulse_power: float  # over the background's

    def at(self, excess: np.ndarray, background: np.ndarray) -> tuple[np.ndarray, ...]:
        return np.ones_like(excess), np.ones_like(excess), background * (1 + self.impulse_power)


@functools.lru_cache(maxsize=16)
def huber_gate(
    shape: tuple[int, int], window: int, forgetting: float, chance: float, ratio: float
) -> Gate:
    """The gate for a cosine bank of ``shape``, and impulses of this chance and variance ratio."""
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
    """Bands × rounds, in units of each band's background noise."""
    bands, length = bank.shape
    signal = np.zeros(_VALUES + length)
    # Exactly the expected number of impulses, with sizes at the normal's quantiles.
    count = round(chance * len(signal))
    places = generator.choice(len(signal), count, replace=False)
    signal[places] = np.sqrt(ratio) * ndtri((np.arange(count) + 0.5) / max(count, 1))
    filters = bank / np.linalg.norm(bank, axis=1, keepdims=True)
    return filters @ sliding_window_view(signal, length)[::bands].T


def _thresholds(squares: np.ndarray, window: int, forgetting: float) -> np.ndarray:
    """ξ in the steady state, for which each row is taken as a loop."""
    rounds = squares.shape[1]
    looped = np.pad(squares, ((0, 0), (window - 1, 0)), "wrap")
    ordered = np.sort(sliding_window_view(looped, window, axis=1))
    medians = (ordered[..., (window - 1) // 2] + ordered[..., window // 2]) / 2
    memory = forgetting ** np.arange(rounds)
    smoothed = np.fft.irfft(np.fft.rfft(medians) * np.fft.rfft(memory / memory.sum()), rounds)
    return CONFIDENCE * np.sqrt(correction(window) * smoothed.clip(0))
