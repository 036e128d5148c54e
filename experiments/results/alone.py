"""The search for the best step size of nodes that work alone, the fair rival of cooperation."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...support.units import decibels
from ..plan.plan import Plan
from ..plan.step_size import Knob, lowest_rung, rung_of, step_in_words, value_of
from ..report.front import accuracy_key
from ..report.reference import Reference
from ..report.run import ReportedRun
from ..report.settling import samples_to_reach
from ..theory.coverage import why_not_modelled
from ..theory.forecast import curve_seconds
from ..theory.modal import rough_msd
from ..theory.modes import make_modes

NEAR_DB = 1.0  # A curve has converged once it is this near to the run's steady error.
_LEAST_DESCENT_DB = 6  # If a curve falls less than this, its time to converge means nothing.
_QUICK_THEORY_SECONDS = 0.5
_CLEAR_GAIN_DB = 1.0  # If cooperation gains more than this, times to converge are not compared.


def best_alone(
    run: ReportedRun,
    knob: Knob,
    plan_with: Callable[[dict[str, Any]], Plan],
    simulate: Callable[[Plan], ReportedRun],
) -> Reference | None:
    """Return nodes alone at their best step as a reference, or None if they always diverge.

    The theory chooses the step where it applies, but the figures are always simulated. They are
    those of a run's summary, and ``step``, which gives the step in words. If nodes alone can be
    about as accurate as the run, there is also the pair ``samples_to_converge``. It holds the
    run's own count, and the count of nodes alone at their quickest step.
    """
    key = accuracy_key([run.summary])
    column, bounds = key.removeprefix("steady_"), (knob.least, knob.most)

    @functools.cache
    def plan_at(rung: int) -> Plan:
        return plan_with(knob.changes(value_of(rung)))

    @functools.cache
    def simulated(rung: int) -> ReportedRun:
        return simulate(plan_at(rung))

    @functools.cache
    def judged(rung: int) -> tuple[float, pd.DataFrame]:
        """Return the steady error and the curve at one rung of the ladder of step sizes."""
        plan = plan_at(rung)
        if why_not_modelled(plan) or curve_seconds(plan) > _QUICK_THEORY_SECONDS:
            level = simulated(rung).summary[key]
            return math.inf if level is None else level, simulated(rung).curves
        ends, msd = plan.row_ends(plan.rounds), rough_msd(make_modes(plan), plan)
        curve = pd.DataFrame({"sample": ends * plan.samples_per_round, column: decibels(msd)})
        return float(decibels(msd[ends > plan.blueprint.meter.steady_from].mean())), curve

    def errors(rungs: Sequence[int]) -> list[float]:
        return [judged(rung)[0] for rung in rungs]

    best, _ = lowest_rung(errors, rung_of(knob.start), bounds, finest=2)
    if (alone := simulated(best)).summary[key] is None:
        return None
    figures = alone.summary | {"step": step_in_words(alone.scenario)}
    own = run.summary[key]
    descends = np.nanmax([*run.curves[column].iloc[:1], own]) - own > _LEAST_DESCENT_DB
    if descends and alone.summary[key] < own + _CLEAR_GAIN_DB:

        def times(rungs: Sequence[int]) -> list[float]:
            """Return the samples that each step takes to come near the run's steady error.

            A step whose own steady error is not near gets a time beyond that of any other step.
            """
            never = 2.0 * run.summary["samples"]
            return [
                min(samples_to_reach(curve, own + NEAR_DB, column), never)
                if level < own + NEAR_DB
                else never + min(level - own, 1e4)
                for level, curve in map(judged, rungs)
            ]

        quickest, _ = lowest_rung(times, best, bounds, finest=2)
        ours, *theirs = (
            samples_to_reach(each.curves, own + NEAR_DB, column)
            for each in (run, alone, simulated(quickest))
        )
        figures["samples_to_converge"] = ours, min(theirs)
    return Reference(alone.curves, figures)
