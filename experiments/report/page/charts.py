"""The data of a page's charts, as ``templates/curves.js`` and ``front.js`` draw them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..front import on_front, summaries_of
from ..link_groups import link_groups
from ..reference import (
    ALWAYS_ON,
    BEST_ALONE,
    FULL_EXCHANGE,
    NO_COOPERATION,
    THEORY,
    Reference,
    References,
)
from ..run import (
    LOWER_BOUND,
    ReportedRun,
    cost_is_lower_bound,
    intervals_hold,
    measure_label,
)
from ..settling import NOT_SETTLED
from ..style import colour
from .measures import mean_of_powers, rounded, sample_seconds, shared_measure, steady
from .text import counted

_MOST_POINTS, _SMOOTH_POINTS = 250, 70  # of a curve, and of one that is noisy
_NOISY_DB = 0.6  # the usual step from one row to the next
_MOST_DOTS = 2000
_AXES = {"samples": "Samples", "seconds": "Time", "bytes": "Bytes", "joules": "Joules"}
_COSTS = {"bytes": "air_bytes", "joules": "energy_j"}
_DASHES = "", "7 3", "2 3"
_REFERENCES = {  # the label, colour and dashes of each
    NO_COOPERATION: ("No cooperation", colour(1), ""),
    BEST_ALONE: ("Alone at the best step", colour(4), "7 3"),
    FULL_EXCHANGE: ("Full exchange", colour(2), "5 7"),
    ALWAYS_ON: ("Every node always on", colour(3), "2 3"),
    THEORY: ("Theory", "#111111", "5 4"),
}


class Chart(NamedTuple):
    title: str
    data: dict[str, Any]  # for the script
    notes: list[str]


def run_chart(run: ReportedRun, references: References) -> Chart | None:
    """A run's learning curve among its references."""
    if not len(run.curves):
        return None
    lines = _Lines([run])
    label = "This run" + f" ({LOWER_BOUND})" * cost_is_lower_bound(run)
    lines.add(label, colour(0), "", run, Reference(run.curves, run.summary), has_band=True)
    missing = []
    for name, (label, shade, dashes) in _REFERENCES.items():
        reference = references.get(name)
        if isinstance(reference, str):
            missing.append(f"Not drawn: {label.lower()}, as {reference}.")
        elif reference:
            known = {"air_bytes": 0.0} if name in (NO_COOPERATION, BEST_ALONE) else {}
            if name == THEORY:  # it predicts this very run
                known = dict(run.curves[list(_COSTS.values())].items())
            curves = reference.curves.assign(**known)
            if name == FULL_EXCHANGE and reference.hindrances:
                label += f" ({reference.hindrances[0]})"
            lines.add(label, shade, dashes, run, reference._replace(curves=curves))
    if naive := steady(run.summary["baselines"].get("last_value", {}), lines.measure):
        line = {"label": "Repeating the last value (mean)", "colour": colour(9), "dashes": "2 3"}
        lines.series.append(line | {"level": round(naive.level, 2), "x": {}, "y": []})
    return lines.chart(missing)


def study_chart(runs: Mapping[str, ReportedRun], left_out: int) -> Chart | None:
    if not (drawn := {name: run for name, run in runs.items() if len(run.curves)}):
        return None
    lines = _Lines(list(drawn.values()))
    for index, (name, run) in enumerate(drawn.items()):
        dashes, own = _DASHES[index // 4 % len(_DASHES)], Reference(run.curves, run.summary)
        lines.add(name, colour(index), dashes, run, own, has_band=len(drawn) <= 4)
    more = f"The curves of {counted(left_out, 'more run')} are not drawn."
    return lines.chart([more] * bool(left_out))


class _Lines:
    """Learning curves with one measure, all smoothed alike."""

    def __init__(self, runs: Sequence[ReportedRun]) -> None:
        self._runs, self.measure = runs, shared_measure(runs)
        self.series: list[dict[str, Any]] = []
        steps = (run.curves[self._column(run.curves)].diff().abs().dropna() for run in runs)
        self._is_noisy = any(len(step) and step.median() > _NOISY_DB for step in steps)

    def add(
        self,
        label: str,
        shade: str,
        dashes: str,
        run: ReportedRun,
        source: Reference,
        has_band: bool = False,
    ) -> None:
        curves, status = source.curves, source.figures.get("status", "complete")
        if (column := self._column(curves)) not in curves:
            return
        starts = self._blocks(len(curves))
        ends = curves.iloc[np.append(starts[1:], len(curves)) - 1]
        x = {"samples": ends["sample"].tolist()}
        if seconds := sample_seconds(run):
            x["seconds"] = rounded(ends["sample"] * seconds, 5)
        x |= {axis: rounded(ends[c]) for axis, c in _COSTS.items() if c in ends and ends[c].any()}
        line = {
            "label": label + f" ({status})" * (status != "complete"),
            "colour": shade,
            "dashes": dashes,
            "x": x,
            "y": rounded(mean_of_powers(curves[column].to_numpy(), starts)),
            "diverged": status == "diverged",
            # On an axis of which it spends nothing, it is a level line at its steady figure.
            "free": [axis for axis, c in _COSTS.items() if c in ends and not ends[c].any()],
            "steady": (figure := steady(source.figures, self.measure)) and round(figure.level, 2),
        }
        low, high = (column.replace("_db", f"_{side}_db") for side in ("low", "high"))
        if has_band and (curves[high] - curves[low] > 1e-6).any():
            line["band"] = rounded(mean_of_powers(curves[[low, high]].to_numpy(), starts).T)
        self.series.append(line)

    def chart(self, notes: list[str]) -> Chart:
        own, longest = [], max(self._runs, key=lambda run: len(run.curves))
        if any("band" in line for line in self.series):
            own.append(
                "Bands are confidence intervals of the mean over trials, of about 95% or more."
                if all(map(intervals_hold, self._runs))
                else "Bands show how the trials differ, but they miss the effect of rare impulses: "
                "they are not confidence intervals."
            )
        if self._is_noisy and len(starts := self._blocks(len(longest.curves))) < len(
            longest.curves
        ):
            samples = counted(longest.summary["samples"] / len(starts), "sample")
            own.append(f"The curves are smoothed: a point is the mean power of about {samples}.")
        firsts = {run.scenario.score_from for run in self._runs}
        name = measure_label(self.measure)
        data = {
            "axes": _axes([axis for line in self.series for axis in line["x"]]),
            "measure": name,
            "unit": "dB",
            "scoredFrom": firsts.pop() if len(firsts) == 1 else None,
            "series": self.series,
        }
        meaning = "how far the weights are from the true ones"
        if self.measure.endswith("mse"):
            meaning = "the error of each prediction"
        own.insert(0, f"The {name} is {meaning}; lower is better.")
        return Chart("Learning curve" + "s" * (len(self._runs) > 1), data, own + notes)

    def _column(self, curves: pd.DataFrame) -> str:
        """Curves without the sound nodes' column have only sound nodes."""
        column = f"{self.measure}_db"
        return column if column in curves else column.removeprefix("sound_")

    def _blocks(self, rows: int) -> np.ndarray:
        """The first row of each point. A smooth curve keeps the detail of its first fall."""
        width = math.ceil(rows / (_SMOOTH_POINTS if self._is_noisy else _MOST_POINTS))
        detailed = 0 if self._is_noisy else min(rows, 8 * width)
        return np.append(np.arange(detailed), np.arange(detailed, rows, width))


def _axes(present: Sequence[str]) -> dict[str, str]:
    return {axis: name for axis, name in _AXES.items() if axis in present}


def weight_chart(run: ReportedRun) -> Chart | None:
    """The learned weights over the run, by kind of link."""
    if run.link_weights is None or not (groups := link_groups(run, run.link_weights)):
        return None
    series = [
        {
            "label": label,
            "colour": colour(index),
            "dashes": "",
            "x": {"samples": rows["sample"].tolist()},
            "y": rounded(rows["weight"], 3),
        }
        for index, (label, rows) in enumerate(groups)
    ]
    data = {"axes": _axes(["samples"]), "measure": "Mean weight", "unit": "", "series": series}
    return Chart("Learned weights", data, ["The weight that sound nodes give a neighbour."])


def front_chart(runs: Mapping[str, ReportedRun]) -> Chart | None:
    """Steady accuracy against cost. A point's number is that of its row in the page's table."""
    summaries, measure = summaries_of(runs.values()), shared_measure(runs.values())
    fronts = {axis: on_front(summaries, cost) for axis, cost in _COSTS.items()}
    points = [
        {
            "number": index + 1,
            "label": name + f" ({NOT_SETTLED})" * (summary["settled"] is False),
            "y": round(figure.level, 2),
            "x": {axis: rounded([summary[cost]])[0] for axis, cost in _COSTS.items()},
            "fronts": [axis for axis in _COSTS if fronts[axis][index]],
            "unsettled": summary["settled"] is False,
        }
        for index, (name, summary) in enumerate(zip(runs, summaries, strict=True))
        if (figure := steady(summary, measure))
        and (index < _MOST_DOTS or any(front[index] for front in fronts.values()))
    ]
    if not points:
        return None
    spent = [axis for axis, cost in _COSTS.items() if any(s[cost] for s in summaries)]
    data = {"axes": _axes(spent or ["bytes"]), "measure": measure_label(measure), "points": points}
    notes = ["Lower and further left is better. The numbers are those of the table's rows."]
    notes += [f"Off the front, only the {_MOST_DOTS:,} best are drawn."] * (len(runs) > _MOST_DOTS)
    return Chart("Accuracy against cost", data, notes)
