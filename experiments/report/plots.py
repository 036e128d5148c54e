"""Plots of accuracy against what it cost."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator

from .front import accuracy_key, on_front
from .labels import cut
from .run import ReportedRun, has_faults, measure_in, measure_label
from .settling import NOT_SETTLED
from .style import THEORY_LINE, colour, figure_of, legend_below, literal, panels

AXES = {"sample": "input samples", "air_bytes": "bytes on air", "energy_j": "energy (J)"}
_BASELINE_LINE = {"linewidth": 0.9, "zorder": 1.5}
_COMPANIONS: dict[str, dict[str, Any]] = {
    "theory": THEORY_LINE | {"label": "theory"},
    "no_cooperation": _BASELINE_LINE | {"label": "no cooperation", "color": "#d55e00"},
    "always_on": _BASELINE_LINE | {"label": "every node always on", "color": "#009e73"},
}
_MOST_LABELS, _LONGEST_LABEL = 8, 80


def accuracy_plot(results: Mapping[str, ReportedRun], against: Sequence[str]) -> Figure:
    """Draw the MSD and its band against each named column. Without a target, draw the MSE."""
    has_msd = all(
        result.curves["msd_db"].count() == len(result.curves) for result in results.values()
    )
    sound = "sound_" * any(has_faults(result.summary) for result in results.values())
    measure = sound + ("msd" if has_msd else "mse")
    row = panels(len(against), sharey=True)
    for axes, column in zip(row, against, strict=True):
        totals = []
        for index, (name, result) in enumerate(results.items()):
            curves = result.curves
            if column == "sample" or curves[column].any():
                draw_curve(
                    axes, curves, column, measure_in(result, measure), literal(name), colour(index)
                )
                totals.append(curves[column].max())
        if not totals:
            axes.text(0.5, 0.5, "none", transform=axes.transAxes, ha="center", color="#777")
        label_axis(axes, AXES[column], totals)
    if len(results) == 1:
        _draw_companions(row[0], next(iter(results.values())).curves, measure)
    row[0].set_ylabel(f"{measure_label(measure)} (dB)")
    if len(row[0].get_legend_handles_labels()[0]) > 1:
        row[0].legend(fontsize=8, loc="upper right")
    return figure_of(row[0])


def draw_curve(
    axes: Axes, curves: pd.DataFrame, column: str, measure: str, label: str, shade: str
) -> None:
    x = curves[column]
    axes.plot(x, curves[f"{measure}_db"], color=shade, linewidth=1.2, label=label)
    low, high = curves[f"{measure}_low_db"], curves[f"{measure}_high_db"]
    axes.fill_between(x, low, high, color=shade, alpha=0.2, linewidth=0)


def are_far_apart(totals: Sequence[float]) -> bool:
    return len(totals) > 0 and max(totals) > 10 * min(totals) > 0


def label_axis(axes: Axes, label: str, totals: Sequence[float]) -> None:
    """Name the x axis, and make it logarithmic if the curves' ``totals`` are far apart."""
    axes.set_xlabel(label)
    if are_far_apart(totals):
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        low, high = axes.get_xlim()
        if high < 100 * low:  # Such a short axis may have only one power of ten to mark.
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def ring_unsettled(axes: Axes, points: pd.DataFrame, x: str, y: str) -> None:
    """Draw a ring around the points whose "steady" figure comes from a run that has not settled."""
    if len(points):
        axes.plot(points[x], points[y], "ko", markersize=11, fillstyle="none", label=NOT_SETTLED)


def _draw_companions(axes: Axes, curves: pd.DataFrame, measure: str) -> None:
    """Draw the theory and the baselines that the run's curves hold."""
    for prefix, line in _COMPANIONS.items():
        if (column := f"{prefix}_{measure}_db") in curves:
            axes.plot(curves["sample"], curves[column], **line)


def pareto_plot(names: Sequence[str], summaries: Sequence[Mapping[str, object]]) -> Figure:
    """Draw steady accuracy against bytes on air, and join the runs that no other beats on both."""
    key, table = accuracy_key(summaries), pd.DataFrame(list(summaries)).assign(name=list(names))
    table = table.assign(best=on_front(summaries)).dropna(subset=key).sort_values("air_bytes")
    (axes,) = panels(1, width=8.4, height=4.6)
    sends, front = table["air_bytes"] > 0, table[table["best"] & (table["air_bytes"] > 0)]
    rest = table[sends & ~table["best"]]
    if len(rest):
        axes.plot(rest["air_bytes"], rest[key], "o", color="#aaa", markersize=4, label="others")
    axes.step(front["air_bytes"], front[key], "o-", where="post", color=colour(0), label="front")
    moving = table["settled"].eq(False)
    ring_unsettled(axes, table[sends & moving], "air_bytes", key)
    if not sends.all():
        silent = table.assign(moving=moving)[~sends].sort_values(key).iloc[0]
        label = "nothing sent" + f", {NOT_SETTLED}" * bool(silent["moving"])
        axes.axhline(silent[key], color=colour(1), linestyle="--", linewidth=1, label=label)
    label_axis(axes, AXES["air_bytes"], table.loc[sends, "air_bytes"].tolist())
    shown = np.unique(np.linspace(0, len(front) - 1, min(len(front), _MOST_LABELS)).astype(int))
    for number, (_, point) in enumerate(front.iloc[shown].iterrows(), 1):
        place = point["air_bytes"], point[key]
        offset = (-9, -11) if number % 2 else (4, 5)  # Neighbours take opposite sides of the front.
        axes.annotate(str(number), place, offset, textcoords="offset points", fontsize=8)
        (name,) = cut([literal(point["name"], 1000)], _LONGEST_LABEL)
        axes.plot([], [], " ", label=f"{number}: {name}")
    axes.set_ylabel(f"steady {measure_label(key)} (dB)")
    axes.margins(0.08)
    legend_below(figure_of(axes), columns=4)
    return figure_of(axes)
