"""Converting recorded features to the regressors that the filters receive."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....support.errors import InputError, some, warn
from ..tables.limits import MAX_VALUES, check_limit


@dataclass(frozen=True)
class Features:
    """The names of the features, and how each feature is shifted and scaled.

    All nodes use the same shift and scale, so that a weight has the same meaning at every node.
    """

    names: list[str]
    means: np.ndarray
    scales: np.ndarray
    has_intercept: bool

    @property
    def taps(self) -> int:
        return len(self.names) + self.has_intercept

    def described(self) -> list[dict[str, Any]]:
        """Return each tap's name, mean and scale. The tap multiplies (feature − mean) / scale."""
        rows = [*zip(self.names, self.means, self.scales, strict=True)]
        rows += [("intercept", 0.0, 1.0)] * self.has_intercept
        return [dict(zip(("name", "mean", "scale"), row, strict=True)) for row in rows]

    def regressors(self, values: np.ndarray) -> np.ndarray:
        """Return the regressors for ``values``, whose last axis holds the features.

        The intercept, if there is one, is the last tap.
        """
        if not (self.has_intercept or self.means.any() or (self.scales != 1).any()):
            return values
        check_limit("signals.regressor_file", values.size, MAX_VALUES, "values to process")
        regressors = np.ones((*values.shape[:-1], self.taps))
        regressors[..., : len(self.names)] = (values - self.means) / self.scales
        return regressors


# The plan refuses signals that are large enough to overflow.
@np.errstate(over="ignore", invalid="ignore")
def features_of(
    values: np.ndarray, names: list[str] | None, standardize: bool | int, has_intercept: bool
) -> Features:
    """Compute the shift and the scale of each feature.

    If ``standardize`` is a number, the statistics come only from that many first samples.
    """
    count = values.shape[-1]
    names = names or [str(tap) for tap in range(count)]
    if not standardize:
        return Features(names, np.zeros(count), np.ones(count), has_intercept)
    known = values if standardize is True else values[:standardize]
    columns = (known[..., feature] for feature in range(count))
    means, scales, is_constant = np.array([_statistics(column) for column in columns]).T
    if np.isnan(means).any():
        raise InputError(
            f"signals.standardize: the first {len(known):,} samples have no reading of "
            f"{some(np.array(names)[np.isnan(means)])}. Use more samples."
        )
    if np.isinf(scales).any():
        raise InputError("[signals] are too large to square in float64; scale them down")
    if is_constant.any():
        constant = some(np.array(names)[is_constant > 0])
        warn(f"signals.standardize: the feature {constant} is constant, and is left as it is")
    elif not has_intercept:
        warn(
            "signals.standardize centres the features. Unless d is centred too, set "
            "signals.intercept = true."
        )
    return Features(names, means, scales, has_intercept)


def _statistics(column: np.ndarray) -> tuple[float, float, bool]:
    """Return the mean, the standard deviation, and whether the column is constant."""
    if not len(readings := column[~np.isnan(column)]):
        return np.nan, np.nan, False
    if readings.min() == readings.max():
        return 0.0, 1.0, True
    return readings.mean(), readings.std(), False
