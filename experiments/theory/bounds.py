"""Bounds on a step size that all nodes share, with every update accepted."""

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse.linalg import LinearOperator, eigs

from .blas import one_blas_thread_if_small
from .model import Model
from .recursion import Recursion

_PRECISION = 1e-3


@one_blas_thread_if_small
def mean_bound(model: Model) -> float:
    """Bound (20)."""
    largest = np.linalg.eigvalsh(Recursion(model, model.step_size).mean_b).max()
    return float(2 / (largest + 2 * model.coupling.diagonal().max()))


@one_blas_thread_if_small
def sure_bound(model: Model) -> float:
    """Below this no update can lengthen the weights' error, so it holds for any input.

    Each subband adds a projection to B, whose eigenvalues are thus at most their number.
    """
    return float(2 / (model.background.shape[1] + 2 * model.coupling.diagonal().max()))


@one_blas_thread_if_small
def repeating_bound(model: Model) -> float:
    """The bound if one subband's regressor were the same in every round.

    The theory takes each round's regressors as independent of the last. With coloured input they
    point nearly the same way for many rounds, and from this step size on each of those overshoots
    further. So the theory cannot tell whether a larger one is stable.
    """
    return float(2 / (1 + 2 * model.coupling.diagonal().max()))


@one_blas_thread_if_small
def paper_bound(model: Model) -> float:
    """Bound (26). Its two large matrices have eigenvalues that follow from pairs of E{Z}'s."""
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
    """The step size at which the spectral radius of (30) reaches 1.

    It is approached by secants from above, where the largest eigenvalue stands clear of the many
    just below 1 that belong to slow modes.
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

    if len(guess) < 10:  # too small for Arnoldi
        return abs(np.linalg.eigvals([apply(unit) for unit in np.eye(len(guess))])).max(), guess
    operator = LinearOperator((len(guess), len(guess)), apply, dtype=float)
    values, vectors = eigs(operator, 1, which="LR", v0=guess, ncv=10, tol=_PRECISION / 10)
    return float(values[0].real), vectors[:, 0].real
