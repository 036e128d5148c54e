"""Computes the modal theory's steady state, learning curve and bounds on the step size."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from ...nodes.algorithms.contract import Theory
from ...support.units import decibels
from ..plan.plan import Plan
from .blas import one_blas_thread_if_small
from .coverage import largest_step
from .modes import Modes
from .steady import Steady
from .transient import curves_table
from .turns import EMSE, MEAN_ERROR, MSD, PROBABILITY, Turns

_POINTS_IN_A_ROW = 32


@np.errstate(all="ignore")
@one_blas_thread_if_small
def modal_steady_state(modes: Modes, plan: Plan) -> Steady:
    """Return the steady state, averaged over the rounds between two turns.

    If links join targets that drift apart, the error grows for ever. The result is then the error
    in the middle of the rounds that the plan's run scores.
    """
    turns = Turns(modes)
    if turns.drifts_apart:
        middle = (plan.blueprint.meter.steady_from + plan.rounds) / 2 / modes.every - 0.5
        course = turns.course(middle, plan.blueprint.meter.limit)
        found = {n: np.append(turns.shares @ each.readings, each.node_msd) for n, each in course}
        if max(found, default=0) > max(middle, 0):
            values = _between(list(found), np.array(list(found.values())), np.array(middle))
            return Steady(values[4:], values[MEAN_ERROR], values[PROBABILITY], values[EMSE])
    elif period := turns.steady():
        means = turns.shares @ period.readings
        return Steady(period.node_msd, means[MEAN_ERROR], means[PROBABILITY], means[EMSE])
    return Steady(np.full(len(modes.target), math.inf), math.nan, math.nan, math.inf)


def modal_transient(
    modes: Modes, plan: Plan, report: Callable[[int], None] = lambda _: None
) -> pd.DataFrame:
    """Return curves with the same rows as a simulation. They end early if they diverge."""
    return curves_table(modal_rows(modes, plan, 1.0, report), plan)


def rough_msd(modes: Modes, plan: Plan) -> np.ndarray:
    """Return a quick, rough MSD at each of the plan's rows, with infinity where it diverges."""
    rows = modal_rows(modes, plan, 2.5, lambda _: None)
    msd = np.full(len(plan.row_ends(plan.rounds)), math.inf)
    msd[: len(rows)] = rows[:, MSD]
    return msd


@np.errstate(all="ignore")
@one_blas_thread_if_small
def modal_rows(
    modes: Modes, plan: Plan, coarseness: float, report: Callable[[int], None]
) -> np.ndarray:
    """Return an array with a row for each row of the curves, and a column for each measure.

    The measures are those of ``turns.MEASURES``.
    """
    turns, every, ends = Turns(modes, coarseness), modes.every, plan.row_ends(plan.rounds)
    numbers, readings = [], []
    for number, period in turns.course(plan.rounds / every, plan.blueprint.meter.limit):
        numbers.append(number)
        readings.append(period.readings)
        report(min(number * every, plan.rounds))
    report(plan.rounds)
    if len(numbers) < 2 or not len(ends := ends[ends <= (numbers[-1] + 1) * every]):
        return np.empty((0, 4))
    starts, count = np.append(0, ends[:-1]), min(_POINTS_IN_A_ROW, ends[0])
    shares = (np.arange(count) + 0.5) / count
    rounds = (starts[:, None] + (ends - starts)[:, None] * shares).astype(int)
    lead = modes.adapts_first - modes.start_up  # ATC takes a step before its first turn.
    if ends[0] > 2 * every:  # The rows are too long to show the error's rise between two turns.
        places = (rounds + lead - (every - 1) / 2) / every
        return _between(numbers, turns.shares @ np.array(readings), places).mean(axis=1)
    periods, which = np.unique(rounds // every, return_inverse=True)
    table = np.log(_between(numbers, np.array(readings), periods + lead / every))
    phase = np.interp(
        rounds % every + 1 - modes.adapts_first, turns.phases, range(len(turns.phases))
    )
    below, which = np.minimum(phase.astype(int), len(turns.phases) - 2), which.reshape(rounds.shape)
    share = (phase - below)[..., None]
    return np.exp((1 - share) * table[which, below] + share * table[which, below + 1]).mean(axis=1)


def _between(numbers: list[int], values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Interpolate the values between the periods at which they were computed."""
    logarithms = np.log(values.clip(1e-300, 1e300))
    return np.exp(PchipInterpolator(numbers, logarithms)(places.clip(0, numbers[-1])))


@np.errstate(all="ignore")
@one_blas_thread_if_small
def swing_db(modes: Modes) -> float:
    """Return how far the steady MSD rises above its mean between two turns.

    The network must have no linked targets that drift apart.
    """
    turns = Turns(modes)
    if (period := turns.steady()) is None:
        return math.nan
    msd = period.readings[:, MSD]
    return float(decibels(msd.max() / (turns.shares @ msd))) if modes.every > 1 else 0.0


def modal_bounds(modes: Modes, plan: Plan) -> tuple[dict[str, float], float]:
    """Return the same results as ``step_size_bounds``, from the modal theory.

    The bounds are those of a node on its own, because a node is on its own between turns.
    """
    algorithm, signals = plan.blueprint.algorithm, plan.blueprint.signals
    scale = modes.step_size / algorithm.step_size
    pull = 2 * (modes.coupling.diagonal() / algorithm.step_size).max() * modes.every
    rates = scale[:, None] * modes.rate.sum(axis=1) + pull
    # (1 − μλ)² + μ²S has an eigenvalue of 1 exactly when (λ² + S)/2λ has an eigenvalue of 1/μ.
    matrices = scale[:, None, None] ** 2 * modes.spread / (2 * rates[:, :, None])
    np.einsum("kjj->kj", matrices)[:] += rates / 2
    found = {
        "mean": 2 / rates.max(),
        "mean_square_paper": math.nan,
        "mean_square": 1 / abs(np.linalg.eigvals(matrices)).max(),
        "any_input": 2 / (len(algorithm.bank) + pull),
    }
    doubtful = 2 / (1 + pull) if signals.ar.any() else math.inf
    # LMS does not normalise its regressors, so no bound holds for every input.
    if algorithm.entry.theory is Theory.LMS:
        found["any_input"] = math.nan
        doubtful = 2 / (2 / largest_step(plan) + pull)
    return found | {"trusted": min(found["mean_square"], doubtful)}, doubtful
