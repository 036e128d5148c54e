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
from .events import shared_events
from .measures import mean_of_powers, rounded, sample_seconds, shared_measure, steady
from .text import counted

# A curve is drawn with about _MOST_POINTS points, and a noisy curve with _SMOOTH_POINTS. A curve is
# noisy if the median step from one row to the next exceeds _NOISY_DB.
_MOST_POINTS, _SMOOTH_POINTS = 250, 70
_NOISY_DB = 0.6
_MOST_DOTS, _MOST_EVENTS = 2000, 60
_AXES = {"samples": "Samples", "seconds": "Time", "bytes": "Bytes", "joules": "Joules"}
_COSTS = {"bytes": "air_bytes", "joules": "energy_j"}
_DASHES = "", "7 3", "2 3"
_REFERENCES = {  # The label, the colour and the dashes of each reference.
    NO_COOPERATION: ("No cooperation", colour(1), ""),
    BEST_ALONE: ("Alone at the best step", colour(4), "7 3"),
    FULL_EXCHANGE: ("Full exchange", colour(2), "5 7"),
    ALWAYS_ON: ("Every node always on", colour(3), "2 3"),
    THEORY: ("Theory", "#111111", "5 4"),
}


class Chart(NamedTuple):
    title: str
    data: dict[str, Any]  # The script reads this as JSON.
    notes: list[str]


def run_chart(run: ReportedRun, references: References) -> Chart | None:
    """Return the chart of a run's learning curve and its references."""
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
            if name == THEORY:  # The theory predicts this very run, so it has the run's costs.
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
    """Learning curves that show one measure, and are all smoothed in the same way."""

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
            # The tip says how many rows of the CSV file each point is the mean of.
            "rows": np.diff(starts, append=len(curves)).tolist(),
            "diverged": status == "diverged",
            # Against a cost of which it spends nothing, a run is a level line at its steady error.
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
                "The shaded bands are confidence intervals of about 95% or more for the mean over "
                "trials."
                if all(map(intervals_hold, self._runs))
                else "The shaded bands show how the trials differ. They are not confidence "
                "intervals, because they miss the effect of rare impulses."
            )
            if any(run.scenario.life.mean_up for run in self._runs):
                own.append("Nodes fail at random in this run, so the bands may be too narrow.")
        if self._is_noisy and len(starts := self._blocks(len(longest.curves))) < len(
            longest.curves
        ):
            samples = counted(longest.summary["samples"] / len(starts), "sample")
            own.append(f"The curves are smoothed: a point is the mean power of about {samples}.")
        firsts = {run.scenario.score_from for run in self._runs}
        name, events = measure_label(self.measure), shared_events(self._runs)
        if len(events) > _MOST_EVENTS:
            own.append(f"Only the first {_MOST_EVENTS} events are marked.")
        data = {
            "axes": _axes([axis for line in self.series for axis in line["x"]]),
            "measure": name,
            "unit": "dB",
            "scoredFrom": firsts.pop() if len(firsts) == 1 else None,
            "series": self.series,
            "events": events[:_MOST_EVENTS],
        }
        meaning = "The MSD is the mean squared distance of the weights from the true weights"
        if self.measure.endswith("mse"):
            meaning = "The MSE is the mean squared error of the predictions"
        sound = ["Sound nodes are those that never have a fault."] * ("sound" in self.measure)
        own = [f"{meaning}, so lower is better.", *sound, *own]
        return Chart("Learning curve" + "s" * (len(self._runs) > 1), data, own + notes)

    def _column(self, curves: pd.DataFrame) -> str:
        """Return the column to draw. A run with no faults has no columns for sound nodes."""
        column = f"{self.measure}_db"
        return column if column in curves else column.removeprefix("sound_")

    def _blocks(self, rows: int) -> np.ndarray:
        """Return the first row of each point. A smooth curve keeps all its early, steep rows."""
        width = math.ceil(rows / (_SMOOTH_POINTS if self._is_noisy else _MOST_POINTS))
        detailed = 0 if self._is_noisy else min(rows, 8 * width)
        return np.append(np.arange(detailed), np.arange(detailed, rows, width))


def _axes(present: Sequence[str]) -> dict[str, str]:
    return {axis: name for axis, name in _AXES.items() if axis in present}


def weight_chart(run: ReportedRun) -> Chart | None:
    """Return the chart of the learned weights over the run, by kind of link."""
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
    data = {
        "axes": _axes(["samples"]),
        "measure": "Mean weight",
        "unit": "",
        "series": series,
        "events": shared_events([run])[:_MOST_EVENTS],
    }
    note = "Each curve is the mean weight that sound nodes give to one kind of neighbour."
    return Chart("Learned weights", data, [note])


def front_chart(runs: Mapping[str, ReportedRun]) -> Chart | None:
    """Return the chart of steady error against cost. Points are numbered as in the table."""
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
    notes = ["Lower and further left is better. The points are numbered as in the table below."]
    notes += [f"Besides the front, only the table's first {_MOST_DOTS:,} points are drawn."] * (
        len(runs) > _MOST_DOTS
    )
    return Chart("Accuracy against cost", data, notes)
