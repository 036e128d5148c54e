"""How a setting of the exchange compares with sending everything."""

import math
from typing import NamedTuple

from ..report.front import accuracy_key
from ..report.settling import samples_to_reach
from ..results.result import Result

_MILESTONES = 0.5, 0.625, 0.75  # of the way down, in dB, from the start to the steady state
_LEAST_DESCENT_DB = 10  # a curve that falls less has no convergence to speak of


class Verdict(NamedTuple):
    loss_db: float  # of steady accuracy; infinite for a run that diverged
    lateness: float  # the most by which it reaches a milestone later, as a ratio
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
