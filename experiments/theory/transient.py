"""The learning curve, by (15) and (27) to (31)."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...support.units import decibels
from ..plan.plan import Plan
from .model import Model
from .recursion import Recursion

_GATE_ROUNDS = 16  # the threshold forgets slowly, so the gate is renewed only this often
_SETTLED = 1e-3  # the share of the MSD that may be left to come when the rest is filled in


@np.errstate(over="ignore", invalid="ignore")
def transient(
    model: Model, plan: Plan, report: Callable[[int], None] = lambda _: None
) -> pd.DataFrame:
    """Curves on the rows of the plan's simulated ones. They end early if they diverge."""
    recursion = Recursion(model, model.step_size)
    mean, covariance = model.target.ravel(), np.zeros((recursion.size, recursion.size))
    probability = 0.0
    recursion.set_gains(0 * model.background, 0 * model.background)
    ends = plan.row_ends(plan.rounds)
    rows: list[np.ndarray] = []
    for start, end in zip([0, *ends], ends, strict=False):
        totals = np.zeros(3)
        for n in range(start, end):
            own = recursion.own_moments(mean, recursion.blocks(covariance))
            if n >= model.start_up and (n - model.start_up) % _GATE_ROUNDS == 0:
                probability = recursion.set_gate(own).mean()
            covariance = recursion.step(covariance, recursion.spread(own) + recursion.noise)
            mean = recursion.step_mean(mean)
            bias = mean @ mean
            totals += covariance.trace() + bias, bias, probability * recursion.nodes
        rows.append(totals / (end - start) / recursion.nodes)
        report(int(end))
        if not rows[-1][0] < plan.blueprint.meter.limit:
            rows.pop()
            break
        if _has_settled(rows, len(ends)):
            rows += rows[-1:] * (len(ends) - len(rows))
            break
    report(plan.rounds)
    msd, bias, probability = np.reshape(rows, (-1, 3)).T
    columns = {"round": ends[: len(rows)], "sample": ends[: len(rows)] * plan.samples_per_round}
    columns |= {"msd_db": decibels(msd), "mean_error_db": decibels(bias)}
    return pd.DataFrame(columns | {"update_probability": probability})


def _has_settled(rows: list[np.ndarray], total: int) -> bool:
    """Whether even its latest pace, kept up to the end, would leave the MSD where it is."""
    if len(rows) < 40:
        return False
    pace = np.ptp([row[0] for row in rows[-20:]]) / 19
    return bool(pace * (total - len(rows)) < _SETTLED * rows[-1][0])
