"""A sweep's points side by side."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ....support.errors import InputError
from ....support.formats import write_csv
from ....support.storage import write_file, writing_to
from ...inputs.files import InputFiles
from ...report.battery import BatteryLife
from ...report.front import on_front, summaries_of
from ...report.page.pages import sweep_page
from ...report.plots import pareto_plot
from ...report.run import with_bound
from ...report.steady_plot import steady_plot
from ...report.style import save_figure
from ...results.cautions import MOST_SILENCED
from ...results.result import Result
from ...scenario.scenario import Scenario
from ..comparison.comparison import Comparison
from ..comparison.table import figures, scored_times
from .folder import FILES, Point, enter_points, label, labels, save_point

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = [
    *("status", "steady_msd_db", "steady_msd_margin_db", "steady_mse_db", "rounds", "trials"),
    *("transmissions", "deliveries", "losses", "payload_bytes", "message_bytes", "air_bytes"),
    *("airtime_s", "energy_j", "channel_load"),
]
# Older points lack these.
_LATER_COLUMNS = "collisions", "access_failures", "duty_cycle", "settled", "silenced_share"


class Sweep(Comparison):
    """A comparison whose table also has the varied keys and the Pareto front."""

    def __init__(self, base: Scenario, points: Mapping[str, Point], newly_run: int) -> None:
        self._base, self.newly_run = base, newly_run
        named = labels([point.setting for point in points.values()])
        self._points = dict(zip(named, points.items(), strict=True))
        super().__init__({label: point.result for label, (_, point) in self._points.items()})

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each point, as in ``sweep.csv``."""
        names, points = zip(*self._points.values(), strict=True)
        summaries = summaries_of(self.results.values())
        rows = [
            _as_columns(setting)
            | {key: result.summary[key] for key in _COLUMNS if key not in setting}
            | BatteryLife.of(result)._asdict()
            | {key: summary.get(key) for key in _LATER_COLUMNS}
            for (setting, result), summary in zip(points, summaries, strict=True)
        ]
        index = pd.Index(list(self.results), name="label")
        table = pd.DataFrame(rows, index).assign(pareto=on_front(summaries), point=list(names))
        shared = pd.DataFrame(figures(self.results.values()), index)
        return table.assign(**{key: shared[key] for key in shared})

    def plot(
        self,
        measure: str | None = None,
        x: str = "sample",
        *,
        ax: "Axes | None" = None,
        theory: bool = False,
    ) -> "Figure":
        """As for a comparison. If ``x`` is a varied key, the steady figure is drawn against it."""
        points = [point for _, point in self._points.values()]
        if (key := str(x).lower()) not in map(str.lower, points[0].setting):
            return super().plot(measure, x, ax=ax, theory=theory)
        if theory:
            raise InputError(f"the theory overlays learning curves; for each {x}, call predict")
        series: dict[str, list[tuple[Any, Any]]] = {}
        for setting, result in points:
            others = {name: value for name, value in setting.items() if name.lower() != key}
            (value,) = (value for name, value in _as_columns(setting).items() if name not in others)
            series.setdefault(label(others), []).append((value, result))
        return steady_plot(series, x, measure, ax)

    def save(  # type: ignore[override]
        self, folder: str | os.PathLike[str] = "results/sweep", *, force: bool = False
    ) -> Path:
        """Write the folder that ``adaptnet sweep`` writes, and can go on with."""
        folder, points = Path(folder), dict(self._points.values())
        settings = {name: point.setting for name, point in points.items()}
        with writing_to(folder, FILES, force):
            enter_points(folder, self._base, settings, InputFiles(), force, are_run=True)
            for name, point in points.items():
                save_point(folder, name, point.result)
            write_overview(folder, self)
        return folder

    def _notes(self) -> list[str]:
        return sweep_notes(self.results)


def sweep_notes(results: Mapping[str, Result]) -> list[str]:
    """Unlike a comparison's, they leave out the signals: those differ where the labels say so."""
    shares = [result.summary.get("silenced_share") for result in results.values()]
    silent = mostly_silent(pd.DataFrame({"silenced_share": shares}))
    words = f"{silent} points are mostly silent: few bytes may just mean little cooperation."
    return [words] * bool(silent) + scored_times(results)


def mostly_silent(table: pd.DataFrame) -> int:
    """How many points' schedules kept their nodes silent in most turns."""
    return int((table["silenced_share"].astype(float) > MOST_SILENCED).sum())


def _as_columns(setting: Mapping[str, Any]) -> dict[str, Any]:
    return {
        k: str(value) if isinstance(value, list | dict) else value for k, value in setting.items()
    }


def write_overview(folder: Path, swept: Sweep) -> None:
    write_csv(folder / "sweep.csv", swept.table)
    names = [with_bound(label, result) for label, result in swept.results.items()]
    save_figure(pareto_plot(names, summaries_of(swept.results.values())), folder / "pareto.png")
    write_file(folder / "report.html", sweep_page(swept.results, sweep_notes(swept.results)))
