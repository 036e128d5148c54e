"""Judging a setting of the exchange against a reference run that sends everything."""

import math
from typing import NamedTuple

from ..report.front import accuracy_key
from ..report.settling import samples_to_reach
from ..results.result import Result

# Convergence is timed at these shares of the way down, in dB, from the start to the steady state.
_MILESTONES = 0.5, 0.625, 0.75
_LEAST_DESCENT_DB = 10  # The convergence of a curve that falls less than this is not timed.


class Verdict(NamedTuple):
    loss_db: float  # The steady error less the reference's, or infinity if the run diverged.
    lateness: float  # The largest ratio of the run's time to the reference's, at any milestone.
    air_bytes: float


def judge(result: Result, reference: Result) -> Verdict:
    key = accuracy_key([reference.summary])
    if result.summary[key] is None:
        return Verdict(math.inf, math.inf, result.summary["air_bytes"])
    column, floor = key.removeprefix("steady_"), reference.summary[key]
    start = reference.curves[column].dropna().iloc[0]
    levels = [start + share * (floor - start) for share in _MILESTONES]
    ratios = [
        samples_to_reach(result.curves, level, column)
        / samples_to_reach(reference.curves, level, column)
        for level in (levels if start - floor > _LEAST_DESCENT_DB else [])
    ]
    lateness = max(ratios, default=1.0)
    return Verdict(result.summary[key] - floor, lateness, result.summary["air_bytes"])
