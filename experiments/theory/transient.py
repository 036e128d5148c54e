"""Computes the learning curve from the paper's equations (15) and (27) to (31)."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...support.units import decibels
from ..plan.plan import Plan
from .blas import one_blas_thread_if_small
from .model import Model, noise_power
from .recursion import Recursion

COLUMNS = ["round", "sample", "msd_db", "mean_error_db", "update_probability", "emse_db", "mse_db"]
_GATE_ROUNDS = 16  # The threshold changes slowly, so the gate is updated only this often.
# Once the MSD can change by less than this share, the remaining rows repeat the last one.
_SETTLED = 1e-3


@np.errstate(over="ignore", invalid="ignore")
@one_blas_thread_if_small
def transient(
    model: Model, plan: Plan, report: Callable[[int], None] = lambda _: None
) -> pd.DataFrame:
    """Return curves with the same rows as a simulation. They end early if they diverge."""
    recursion = Recursion(model, model.step_size)
    mean, covariance = model.target.ravel(), np.zeros((recursion.size, recursion.size))
    probability = 0.0
    recursion.set_gains(0 * model.background, 0 * model.background)
    ends = plan.row_ends(plan.rounds)
    rows: list[np.ndarray] = []
    for start, end in zip([0, *ends], ends, strict=False):
        totals = np.zeros(4)
        for n in range(start, end):
            own = recursion.own_moments(mean, recursion.blocks(covariance))
            if n >= model.start_up and (n - model.start_up) % _GATE_ROUNDS == 0:
                probability = recursion.set_gate(own).mean()
            covariance = recursion.step(covariance, recursion.spread(own) + recursion.noise)
            mean = recursion.step_mean(mean)
            bias = mean @ mean
            msd = (covariance.trace() + bias) / recursion.nodes
            totals += msd, bias / recursion.nodes, probability, model.excess_error(own)
        rows.append(totals / (end - start))
        report(int(end))
        if not rows[-1][0] < plan.blueprint.meter.limit:
            rows.pop()
            break
        if _has_settled(rows, len(ends)):
            rows += rows[-1:] * (len(ends) - len(rows))
            break
    report(plan.rounds)
    return curves_table(np.reshape(rows, (-1, 4)), plan)


def curves_table(rows: np.ndarray, plan: Plan) -> pd.DataFrame:
    """Return the table of curves, from rows of MSD, mean error, update probability and EMSE."""
    msd, bias, probability, excess = rows.T
    ends, errors = plan.row_ends(plan.rounds)[: len(rows)], (excess, excess + noise_power(plan))
    columns = ends, ends * plan.samples_per_round, decibels(msd), decibels(bias), probability
    return pd.DataFrame(dict(zip(COLUMNS, [*columns, *map(decibels, errors)], strict=True)))


def _has_settled(rows: list[np.ndarray], total: int) -> bool:
    """Return whether the MSD would barely change even if it kept its latest pace to the end."""
    if len(rows) < 40:
        return False
    pace = np.ptp([row[0] for row in rows[-20:]]) / 19
    return bool(pace * (total - len(rows)) < _SETTLED * rows[-1][0])
