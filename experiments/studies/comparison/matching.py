"""Choosing each rival's step size, so that it starts as fast or ends as low as the reference.

Both matches use the same search. Plotted against the logarithm of the step size, a run's final
error is shaped like a U: with a small step the run has not yet converged, and with a large one it
is noisy. The steady error is matched on the right side of the U. The initial rate is matched on the
left side, in a run that is cut short.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from scipy.optimize import brentq, minimize_scalar

from ....nodes.algorithms.contract import Algorithm
from ....support.errors import InputError
from ...plan.step_size import is_set_by_forgetting, step_knob
from ...report.front import accuracy_key
from ...report.settling import samples_to_reach
from ...results.result import Result
from ...scenario.scenario import Scenario

MATCHES = {"rate": "initial rate", "msd": "steady error"}
_TOLERANCE_DB = 0.25
_INITIAL_DB, _LEAST_DESCENT_DB = 10, 2
_FEWEST_SAMPLES = 40  # The last tenth of a run this short still holds a round.
_DIVERGED_DB = 200
# These four are distances in the logarithm of the step size.
_STRIDE, _PRECISION = math.log(3), 0.003
_NEARBY, _LOOSEST = 0.2, math.log(11)

Run = Callable[[Scenario], Result]


class Goal(NamedTuple):
    key: str  # This key of the summary is to be matched.
    level: float  # The key should have this value.
    margin_db: float | None  # This is the uncertainty of the level.
    samples: int | None  # The runs are cut to this many samples, or run whole if it is None.


class Match(NamedTuple):
    scenario: Scenario
    shortfall: str | None  # If the scenario is not matched, this is the reason.
    step_margin: float = math.nan  # A step that is larger by this share would match as well.


def goal_of(label: str, reference: Result, match: str, run: Run) -> Goal:
    key = accuracy_key([reference.summary])
    if (steady := reference.summary[key]) is None:
        raise InputError(
            f"{label} comes first, so the others are matched to it, but it diverges or ends in a "
            "gap of its recording; lower its step size, or put another first"
        )
    if match == "msd":
        return Goal(key, steady, reference.summary[_margin_key(key)], None)
    column = key.removeprefix("steady_")
    start = reference.curves[column].dropna().iloc[0]
    if start - steady < _LEAST_DESCENT_DB:
        raise InputError(
            f"{label} comes first, but its curve falls by less than {_LEAST_DESCENT_DB} dB, so it "
            "has no initial rate to match; raise samples or its step size"
        )
    level = start - min(_INITIAL_DB, (start - steady) / 2)
    samples = max(math.ceil(samples_to_reach(reference.curves, level, column)), _FEWEST_SAMPLES)
    samples = min(samples, reference.summary["samples"])
    short = run(_cut_short(reference.scenario, samples)).summary
    if short[key] is None:
        raise InputError(
            f"{label} comes first, but it has a gap where its initial rate is taken; put another "
            "first, or match by msd"
        )
    return Goal(key, short[key], short[_margin_key(key)], samples)


def match_to(goal: Goal, scenario: Scenario, entry: Algorithm, run: Run) -> Match:
    if goal.samples and is_set_by_forgetting(scenario):
        return Match(scenario, "its initial rate does not depend on a step size")
    if isinstance(knob := step_knob(scenario, entry), str):
        return Match(scenario, knob)

    @functools.cache
    def summary_at(value: float) -> dict[str, Any]:
        tried = scenario.replace(knob.changes(value))
        return run(_cut_short(tried, goal.samples) if goal.samples else tried).summary

    def excess(place: float) -> float:
        figure = summary_at(_rounded(math.exp(place)))[goal.key]
        return _DIVERGED_DB if figure is None else min(figure - goal.level, _DIVERGED_DB)

    bounds = math.log(knob.least), math.log(knob.most)
    place = _walk_down(excess, _within(bounds, math.log(knob.start)), bounds)
    if excess(place) <= 0:
        place = _walk_out(excess, place, -_STRIDE if goal.samples else _STRIDE, bounds)
    if (off := excess(place)) >= _DIVERGED_DB:
        return Match(scenario, "it diverges at every step size that was tried")
    found = scenario.replace(knob.changes(value := _rounded(math.exp(place))))
    if abs(off) > _TOLERANCE_DB:
        side = "above" if off > 0 else "below"
        return Match(found, f"at its nearest it is {abs(off):.2f} dB {side} the goal")
    # Both errors have a margin in dB. Dividing by the slope of the U gives the step's margin.
    own_db = summary_at(value)[_margin_key(goal.key)]
    doubt_db = math.hypot(goal.margin_db, own_db) if goal.margin_db and own_db else _TOLERANCE_DB
    slope = abs(excess(place - _NEARBY) - off) / _NEARBY
    return Match(found, None, math.expm1(doubt_db / max(slope, doubt_db / _LOOSEST)))


def _margin_key(key: str) -> str:
    return f"steady_{'sound_' * ('sound' in key)}msd_margin_db"


def _cut_short(scenario: Scenario, samples: int) -> Scenario:
    return scenario.replace({"samples": samples, "score_from": None})


def _walk_down(
    excess: Callable[[float], float], place: float, bounds: tuple[float, float]
) -> float:
    """Return a log step whose error is at or below the goal, or else the bottom of the U."""
    while excess(place) >= _DIVERGED_DB and place > bounds[0]:
        place = _within(bounds, place - _STRIDE)
    for stride in _STRIDE, -_STRIDE:
        while excess(place) > 0 and excess(beside := _within(bounds, place + stride)) < excess(
            place
        ):
            place = beside
    if not 0 < excess(place) < _DIVERGED_DB:
        return place
    around = _within(bounds, place - _STRIDE), _within(bounds, place + _STRIDE)
    found = minimize_scalar(excess, bounds=around, options={"xatol": 20 * _PRECISION}).x
    return min(place, float(found), key=excess)


def _walk_out(
    excess: Callable[[float], float], inside: float, stride: float, bounds: tuple[float, float]
) -> float:
    """Return the log step at which this side of the U crosses the goal, or the last one tried."""
    while (outside := _within(bounds, inside + stride)) != inside:
        if excess(outside) > 0:
            found = float(brentq(excess, inside, outside, xtol=_PRECISION))
            return found if excess(found) < _DIVERGED_DB else inside
        inside = outside
    return inside


def _within(bounds: tuple[float, float], place: float) -> float:
    return min(max(place, bounds[0]), bounds[1])


def _rounded(value: float) -> float:
    """Round to three digits, so that the step which a paper prints is the one that was run."""
    return float(f"{value:.3g}")
