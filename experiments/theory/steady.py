"""Solves the paper's steady state (33), for only the diagonal block of each node."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from .blas import one_blas_thread_if_small
from .model import Model
from .recursion import Recursion

_MOST_DOUBLINGS, _MOST_PASSES = 50, 40


class Steady(NamedTuple):
    """The steady-state errors. They are infinite or NaN if the recursion is unstable."""

    msd: np.ndarray  # by node
    mean_error: float  # ‖E{w̃}‖² per node
    update_probability: float
    emse: float


class _Unstable(ArithmeticError):
    pass


@one_blas_thread_if_small
def steady_state(model: Model, tolerance: float = 1e-3) -> Steady:
    """Return the steady state.

    The gate depends on the error and the error depends on the gate, so the two are updated
    alternately until they agree.
    """
    recursion = Recursion(model, model.step_size)
    own = np.zeros((recursion.nodes, recursion.taps, recursion.taps))
    try:
        for _ in range(_MOST_PASSES):
            probability, before = recursion.set_gate(own), own
            mean, own = _solve(recursion, own, tolerance)
            if np.linalg.norm(own - before) <= 10 * tolerance * np.linalg.norm(own):
                msd, bias = np.einsum("kaa->k", own), mean @ mean / len(own)
                return Steady(msd, bias, probability.mean(), model.excess_error(own))
    except _Unstable:
        pass
    return Steady(np.full(len(own), math.inf), math.nan, math.nan, math.inf)


def _solve(recursion: Recursion, guess: np.ndarray, tolerance: float) -> tuple[np.ndarray, ...]:
    """Return the steady mean and the blocks W_kk, with the gate held fixed."""
    identity = np.eye(recursion.size)
    transition = recursion.combine(recursion.adapt(identity))

    def settled(added: np.ndarray) -> np.ndarray:
        return recursion.blocks(_settle(transition, recursion.step(0 * identity, added)))

    def residual(own: np.ndarray) -> np.ndarray:
        return own - settled(recursion.spread(own.reshape(guess.shape))).ravel()

    from_noise = settled(recursion.noise)
    mean = np.linalg.solve(identity - transition, recursion.drive)
    known = recursion.own_moments(mean, from_noise).ravel()
    operator = LinearOperator((guess.size, guess.size), residual, dtype=float)
    solution, failed = gmres(operator, known, guess.ravel(), rtol=tolerance, restart=60, maxiter=3)
    own = solution.reshape(guess.shape)
    # Above the stability bound the equations still have a solution, but it is not a valid second
    # moment.
    if failed or np.einsum("kaa->k", own).min() < -tolerance * np.linalg.norm(known):
        raise _Unstable
    return mean, own


def _settle(transition: np.ndarray, added: np.ndarray) -> np.ndarray:
    """Return Σ Fⁿ·added·Fⁿᵀ over all n, by doubling the number of terms in each step."""
    total, power = added, transition
    for _ in range(_MOST_DOUBLINGS):
        if (size := np.linalg.norm(power)) < 1e-6:
            return total
        if size > 1e9:
            break
        total = total + power @ total @ power.T
        power = power @ power
        # Denormal numbers would make the products a hundred times slower.
        power[abs(power) < 1e-30] = 0
    raise _Unstable
