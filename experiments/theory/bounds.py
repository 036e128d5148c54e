"""Bounds on a step size that all nodes share, assuming that every update is accepted."""

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse.linalg import LinearOperator, eigs

from .blas import one_blas_thread_if_small
from .model import Model
from .recursion import Recursion

_PRECISION = 1e-3


@one_blas_thread_if_small
def mean_bound(model: Model) -> float:
    """Return the paper's bound (20), for convergence in the mean."""
    largest = np.linalg.eigvalsh(Recursion(model, model.step_size).mean_b).max()
    return float(2 / (largest + 2 * model.coupling.diagonal().max()))


@one_blas_thread_if_small
def sure_bound(model: Model) -> float:
    """Return the step size below which no update can lengthen the weight error, for any input.

    Each subband adds one projection to B, so no eigenvalue of B exceeds the number of subbands.
    """
    return float(2 / (model.background.shape[1] + 2 * model.coupling.diagonal().max()))


@one_blas_thread_if_small
def repeating_bound(model: Model) -> float:
    """Return the bound that would hold if a subband's regressor were the same in every round.

    The theory assumes that each round's regressors are independent of the last round's. With
    coloured input they point nearly the same way for many rounds, and above this step size each of
    those rounds overshoots further. The theory therefore cannot tell whether a larger step is
    stable.
    """
    return float(2 / (1 + 2 * model.coupling.diagonal().max()))


@one_blas_thread_if_small
def paper_bound(model: Model) -> float:
    """Return the paper's bound (26).

    The eigenvalues of its two large matrices follow from pairs of eigenvalues of E{Z}, so the
    matrices are never built.
    """
    recursion = Recursion(model, model.step_size)
    mean_z = block_diag(*recursion.mean_b) + np.kron(model.coupling, np.eye(recursion.taps))
    values, largest = np.linalg.eigvals(mean_z).astype(complex), 0.0
    for value in values[abs(values) > 1e-9 * abs(values).max()]:
        total, product = value + values, value * values
        roots = total / 4 + np.sqrt(total**2 / 16 - product / 2)
        candidates = np.concatenate([product / total, roots])
        largest = max(largest, candidates.real[abs(candidates.imag) < 1e-9].max(initial=0))
    return 1 / largest


@one_blas_thread_if_small
def mean_square_bound(model: Model) -> float:
    """Return the step size at which the spectral radius of (30) reaches 1.

    The secant method approaches it from above. There the largest eigenvalue stands clear of the
    many eigenvalues just below 1 that belong to slow modes.
    """
    step_size, vector = mean_bound(model), np.eye(model.target.size).ravel()
    radius, vector = _spectral_radius(model, step_size, vector)
    while radius < 1 + _PRECISION:
        step_size *= 1.2
        radius, vector = _spectral_radius(model, step_size, vector)
    change = -0.01 * step_size
    while abs(change) > _PRECISION * step_size / 10 and abs(radius - 1) > 1e-5:
        before = radius
        radius, vector = _spectral_radius(model, step_size := step_size + change, vector)
        change = np.clip(change * (1 - radius) / (radius - before), -step_size / 2, step_size / 20)
    return float(step_size)


def _spectral_radius(model: Model, step_size: float, guess: np.ndarray) -> tuple[float, np.ndarray]:
    recursion = Recursion(model, np.full(len(model.target), step_size))

    def apply(vector: np.ndarray) -> np.ndarray:
        moment = vector.reshape(recursion.size, recursion.size)
        moment = (moment + moment.T) / 2
        return recursion.step(moment, recursion.spread(recursion.blocks(moment))).ravel()

    if len(guess) < 10:  # The matrix is too small for Arnoldi iteration.
        return abs(np.linalg.eigvals([apply(unit) for unit in np.eye(len(guess))])).max(), guess
    operator = LinearOperator((len(guess), len(guess)), apply, dtype=float)
    values, vectors = eigs(operator, 1, which="LR", v0=guess, ncv=10, tol=_PRECISION / 10)
    return float(values[0].real), vectors[:, 0].real
