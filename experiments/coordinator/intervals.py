"""95% confidence intervals of means over the trials."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..plan.plan import Plan

_POOLED_SHARE = 0.2  # The share of a curve's rows whose spread is pooled.
# With fewer impulses than this in all trials together, their spread cannot be estimated.
_LEAST_IMPULSES = 25
_NEGLIGIBLE_POWER = 0.01  # The power of impulses, as a share of the background noise's.


def half_interval(values: np.ndarray) -> np.ndarray:
    """Return half of Student's interval of the mean over the last axis, or NaN for one value."""
    from scipy.special import stdtrit

    count = values.shape[-1]
    if count < 2:
        return np.full(values.shape[:-1], np.nan)
    return stdtrit(count - 1, 0.975) * values.std(axis=-1, ddof=1) / np.sqrt(count)


def widened(margins: np.ndarray, plan: Plan) -> np.ndarray:
    """Return the half intervals of a curve's rows, widened to allow for rare, large events.

    A row that no impulse happened to hit has both a low mean and a low spread, so its own interval
    misses the true mean. Each row therefore gets at least the pooled spread of the rows before it
    or after it, whichever is smaller. Taking the smaller keeps the large spread during convergence,
    or after a change of the target, from widening the intervals of the steady rows.
    """
    is_churning = plan.blueprint.life.churn[0] > 0
    if not (_has_impulses(plan) or is_churning) or not len(margins):
        return margins
    rows, width = np.arange(len(margins)), max(1, round(_POOLED_SHARE * len(margins)))
    pooled = np.sqrt(sliding_window_view(np.nan_to_num(margins) ** 2, width).mean(axis=1))
    before, after = (pooled.take(starts, mode="clip") for starts in (rows - width + 1, rows))
    return np.maximum(margins, np.minimum(before, after))


def can_be_trusted(plan: Plan, rounds: int) -> bool:
    """Return whether the intervals are true confidence intervals.

    They are not if the noise has infinite variance, or if impulses are so rare that the trials may
    contain none.
    """
    if _draws_heavy_tails(plan):
        return False
    samples = rounds * plan.samples_per_round * plan.network.size * plan.blueprint.trials
    impulses = samples * plan.blueprint.signals.impulse_probability
    return not _has_impulses(plan) or impulses >= _LEAST_IMPULSES


def _has_impulses(plan: Plan) -> bool:
    signals = plan.blueprint.signals
    power = signals.impulse_probability * signals.impulse_ratio
    return _draws_heavy_tails(plan) or (
        plan.recordings.desired is None and power > _NEGLIGIBLE_POWER
    )


def _draws_heavy_tails(plan: Plan) -> bool:
    return plan.recordings.desired is None and plan.blueprint.signals.has_heavy_tails
