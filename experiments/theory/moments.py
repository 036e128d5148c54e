"""Moments of the normalised subband regressors, by seeded sampling.

With q_i = u_i/(‖u_i‖² + ε), the paper's A_i is q_i·u_iᵀ and B is their sum over the subbands.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ...nodes.algorithms.bank import cosine_bank
from ..plan.signals import autocorrelation

_CHUNK = 2000
_WORK = 2e9  # multiplications to spend on the fourth moment
_FEWEST, _MOST = 4000, 40_000


@dataclass(frozen=True)
class Moments:
    """For input whose white part has variance 1."""

    correlation: np.ndarray  # E{u_i·u_iᵀ}, bands × taps × taps
    projection: np.ndarray  # E{A_i}
    noise: np.ndarray  # E{q_i·q_iᵀ}
    spread: np.ndarray  # E{B⊗B} − E{B}⊗E{B}, taps² × taps²


def regressor_map(ar: np.ndarray, bank: np.ndarray, taps: int) -> np.ndarray:
    """Bands × taps × n: it turns n white samples into one round's stationary regressors."""
    lags = np.arange(taps + bank.shape[1] - 1)
    values, vectors = np.linalg.eigh(
        np.take(autocorrelation(ar, len(lags)), np.abs(lags - lags[:, None]))
    )
    root = vectors * np.sqrt(values.clip(0))
    return np.stack([bank @ root[m : m + bank.shape[1]] for m in range(taps)], axis=1)


@functools.lru_cache(maxsize=16)
def input_moments(
    ar: tuple[float, ...], shape: tuple[int, int], taps: int, epsilon: float
) -> Moments:
    """The moments for a cosine bank of ``shape`` and regularization ``epsilon``."""
    mapping = regressor_map(np.array(ar), cosine_bank(*shape), taps)
    bands, _, inputs = mapping.shape
    generator = np.random.default_rng(0)
    count = int(np.clip(_WORK / taps**4, _FEWEST, _MOST)) // _CHUNK * _CHUNK
    projection, noise = np.zeros((2, bands, taps, taps))
    square = np.zeros((taps**2, taps**2))
    for _ in range(count // _CHUNK):
        u = mapping @ generator.standard_normal((inputs, _CHUNK))
        q = u / ((u**2).sum(axis=1, keepdims=True) + epsilon)
        projection += q @ u.mT / count
        noise += q @ q.mT / count
        b = (q.transpose(2, 1, 0) @ u.transpose(2, 0, 1)).reshape(_CHUNK, -1)
        square += b.T @ b / count
    mean = projection.sum(axis=0).ravel()
    centred = (square - np.outer(mean, mean)).reshape((taps,) * 4)
    spread = centred.transpose(0, 2, 1, 3).reshape(taps**2, taps**2)
    return Moments(mapping @ mapping.mT, projection, noise, spread)
