"""Journal figures of runs, with the measure and the x axis chosen by name."""

from collections.abc import Iterator, Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from ...support.errors import InputError, some, warn
from ...support.progress import progress_bar
from ..inputs.files import InputFiles
from ..plan.plan import make_plan
from ..scenario.values import split_plugin
from ..theory.coverage import why_not_modelled
from ..theory.forecast import learning_curve
from .journal import MOST_STYLES, Curve, draw, journal_axes
from .plots import are_far_apart, label_axis
from .run import (
    INPUTS_CHANGED,
    LOWER_BOUND,
    ReportedRun,
    changed_inputs,
    computing_is_guessed,
    cost_is_lower_bound,
    has_faults,
    measure_in,
    measure_label,
)

MEASURES = "msd", "emse", "mse", "sound_msd", "sound_mse"
# These columns of the curves can be the x axis. Each has a label, a unit and other names.
_X_AXES = {
    "sample": ("Input samples", "", ["samples"]),
    "round": ("Iterations", "", ["rounds", "iteration", "iterations"]),
    "air_bytes": ("Bytes on air", "B", ["bytes"]),
    "message_bytes": ("Bytes in messages", "B", []),
    "energy_j": ("Energy", "J", ["energy", "joules"]),
}
# If a run diverges, the y axis shows only this much below and above the other curves.
_MARGIN_DB, _HEADROOM_DB = 2, 10
_NOISY_SHARE = 0.007  # A curve is noisy if its rows usually differ by this share of its range.
_predicted: WeakKeyDictionary[ReportedRun, pd.DataFrame] = WeakKeyDictionary()


def measure_named(name: object, choices: Sequence[str] = MEASURES) -> str:
    if (measure := str(name).lower().removesuffix("_db")) not in choices:
        raise InputError(f"measure should be one of {', '.join(choices)}; not {name!r}")
    return measure


def measure_of(runs: Mapping[str, ReportedRun], measure: str | None) -> str:
    """Return the measure to draw, after checking that every run has it.

    The default is the MSD, or the MSE if a run has no target. If a run has faults, the default is
    that measure over the sound nodes.
    """
    has_target = not any(_lacks(run, "msd") for run in runs.values())
    sound = "sound_" * any(has_faults(run.summary) for run in runs.values())
    measure = measure_named(measure or sound + ("msd" if has_target else "mse"))
    if lacking := [label for label, run in runs.items() if _lacks(run, measure)]:
        cause = "an earlier release saved it; run it again" if has_target else "it has no target"
        if measure.startswith("sound") and (has_target or measure == "sound_mse"):
            cause = "all its nodes are faulty"
        raise InputError(f"{some(lacking)} has no {measure_label(measure)}: {cause}")
    return measure


def column_named(name: object) -> str:
    for column, (_, _, aliases) in _X_AXES.items():
        if str(name).lower() in (column, *aliases):
            return column
    raise InputError(f"x should be one of {', '.join(_X_AXES)}; not {name!r}")


def learning_curves(
    runs: Mapping[str, ReportedRun], measure: str | None, x: str, ax: Axes | None, theory: bool
) -> Figure:
    if len(runs) > MOST_STYLES:
        warn(
            f"drew the first {MOST_STYLES} of {len(runs)} curves; to choose others, "
            "plot a Comparison of just those results"
        )
        runs = dict(list(runs.items())[:MOST_STYLES])
    measure, column = measure_of(runs, measure), column_named(x)
    curves = _simulated(runs, measure, column)
    if theory:
        curves += _theory(runs, measure, column)
    figure = plot_curves(curves, column, f"{measure_label(measure)} (dB)", ax)
    diverged = [run.summary["status"] == "diverged" for run in runs.values()]
    sound = [curve.y for curve, is_wild in zip(curves, diverged, strict=False) if not is_wild]
    if any(diverged) and np.isfinite(levels := np.concatenate([[], *sound])).any():
        limits = np.nanmin(levels) - _MARGIN_DB, np.nanmax(levels) + _HEADROOM_DB
        (ax or figure.axes[0]).set_ylim(limits)
    return figure


def plot_curves(curves: Sequence[Curve], column: str, y_label: str, ax: Axes | None) -> Figure:
    axes, (label, unit, _) = journal_axes(ax), _X_AXES[column]
    ends = [curve.x[-1] for curve in curves if len(curve.x) and not curve.is_reference]
    if unit and are_far_apart(ends):
        axes.set_xscale("log")
    figure = draw(axes, curves)
    label_axis(axes, label, ends if unit else [])
    if axes.get_xscale() == "linear":
        axes.set_xlim(0, axes.dataLim.x1 if axes.dataLim.x1 > 0 else 1)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=not unit, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(unit) if unit else "{x:,.0f}")
    axes.set_ylabel(y_label)
    return figure


def _lacks(run: ReportedRun, measure: str) -> bool:
    column = run.curves.get(f"{measure_in(run, measure)}_db")
    return column is None or (
        measure.removeprefix("sound_") != "mse" and len(column) > 0 and column.isna().all()
    )


def _simulated(runs: Mapping[str, ReportedRun], measure: str, column: str) -> list[Curve]:
    """Return the runs' curves. On an axis of cost, a run that spends nothing is a level line."""
    spent = [run.curves[column].to_numpy() for run in runs.values() if run.curves[column].any()]
    curves = []
    for label, run in runs.items():
        own = measure_in(run, measure)
        x, y = run.curves[column].to_numpy(), run.curves[f"{own}_db"].to_numpy()
        notes = [run.summary["status"]] * (run.summary["status"] != "complete")
        if _X_AXES[column][1] and cost_is_lower_bound(run):
            notes.append(LOWER_BOUND)
        if column == "energy_j" and computing_is_guessed(run):
            notes.append("computing guessed")
        steady = run.summary.get(f"steady_{own}_db")
        if spent and not x.any() and steady is not None:
            x = np.unique(np.concatenate(spent))
            y, notes = np.full(len(x), steady), ["final level; spends nothing"]
        curves.append(Curve(label + f" ({'; '.join(notes)})" * bool(notes), x, y))
    return curves


def _theory(runs: Mapping[str, ReportedRun], measure: str, column: str) -> Iterator[Curve]:
    measure = measure.removeprefix("sound_")  # The theory covers no run with faults.
    found = {label: _predicted_curves(run, measure) for label, run in runs.items()}
    covered = {label: table for label, table in found.items() if not isinstance(table, str)}
    if not covered:
        label, reason = next(iter(found.items()))
        warn(f"no theory is drawn, because it models none of these runs. For {label}, {reason}")
    name = "Theory" if len(covered) == len(runs) else f"Theory of {some(covered, 3)}"
    is_noisy = any(_is_noisy(runs[label].curves[f"{measure}_db"]) for label in covered)
    for label, table in covered.items():
        x, y = runs[label].curves[column].to_numpy(), table[f"{measure}_db"].to_numpy()
        if x.any():
            yield Curve(name, x[: len(y)], y[: len(x)], is_reference=True, is_in_front=is_noisy)


def _is_noisy(levels: pd.Series) -> bool:
    """Return whether the curve is drawn as a band, which would cover a line behind it."""
    return bool(levels.diff().abs().median() > _NOISY_SHARE * (levels.max() - levels.min()))


def _predicted_curves(run: ReportedRun, measure: str) -> pd.DataFrame | str:
    """Return the theory's curves, or the reason why it has none. No user's class is executed."""
    if f"theory_{measure}_db" in run.curves:
        return pd.DataFrame({f"{measure}_db": run.curves[f"theory_{measure}_db"]})
    if run.scenario.algorithm.own_classes or split_plugin(run.scenario.exchange.codec):
        return "it does not cover a class of your own"
    if run not in _predicted:
        plan = make_plan(run.scenario, quiet=True, files=(files := InputFiles()))
        if reason := INPUTS_CHANGED if changed_inputs(run, files) else why_not_modelled(plan):
            return reason
        with progress_bar(plan.rounds, None, "rounds of theory") as bar:
            _predicted[run] = learning_curve(plan, bar)
    return _predicted[run]
