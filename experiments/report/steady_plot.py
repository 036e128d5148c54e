"""A journal figure of steady accuracy against the value of one key."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from .journal import Curve, draw, journal_axes
from .learning_curves import measure_of
from .plots import are_far_apart
from .run import ReportedRun, measure_in, measure_label
from .settling import NOT_SETTLED, settled
from .style import literal


def steady_plot(
    series: Mapping[str, Sequence[tuple[Any, ReportedRun]]],
    key: str,
    measure: str | None,
    ax: Axes | None,
) -> Figure:
    """Draw a curve for each series, which pairs values of the key with their runs.

    A run that diverged leaves a gap in its curve.
    """
    points = [point for pairs in series.values() for point in pairs]
    measure = measure_of({f"{key}={value}": run for value, run in points}, measure)
    values, axes = list(dict.fromkeys(value for value, _ in points)), journal_axes(ax)
    places = dict(zip(values, values, strict=True))
    if not all(type(value) in (int, float) for value in values):
        places = {value: place for place, value in enumerate(values)}
        axes.set_xticks(range(len(values)), [literal(value, 16) for value in values])
    elif are_far_apart(values):
        axes.set_xscale("log")
        axes.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())

    def located(pairs: Sequence[tuple[Any, ReportedRun]]) -> np.ndarray:
        ordered = sorted(pairs, key=lambda pair: places[pair[0]])
        steady = [run.summary.get(f"steady_{measure_in(run, measure)}_db") for _, run in ordered]
        return np.array([[places[value] for value, _ in ordered], steady], float)

    if moving := [(value, run) for value, run in points if settled(run) is False]:
        axes.plot(*located(moving), "ko", markersize=8, fillstyle="none", label=NOT_SETTLED)
    curves = []
    for label, pairs in series.items():
        lost = sum(run.summary["status"] == "diverged" for _, run in pairs)
        x, y = located(pairs)
        curves.append(Curve((label or "Simulation") + f" ({lost} diverged)" * bool(lost), x, y))
    figure = draw(axes, curves)
    axes.set(xlabel=literal(key), ylabel=f"Steady {measure_label(measure)} (dB)")
    return figure
