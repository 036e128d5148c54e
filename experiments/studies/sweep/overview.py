"""The result of a sweep, with its table, its plot of the Pareto front and its page."""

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
from .folder import FILES, Point, enter_points, label, labels, point_folder, save_point

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = [
    *("status", "steady_msd_db", "steady_msd_margin_db", "steady_mse_db", "rounds", "trials"),
    *("transmissions", "deliveries", "losses", "payload_bytes", "message_bytes", "air_bytes"),
    *("airtime_s", "energy_j", "channel_load"),
]
# Points that an earlier release saved may lack these keys.
_LATER_COLUMNS = "collisions", "access_failures", "duty_cycle", "settled", "silenced_share"


class Sweep(Comparison):
    """The points of a sweep: a ``Comparison`` whose labels are the points' settings.

    ``sweep`` returns this class, so there is no need to construct it. To open a saved sweep, call
    ``sweep`` again with its folder as ``out``.

    Attributes
    ----------
    results : dict of str to Result
        Each point's result, by a label such as ``"every=4, codec=uniform"``.
    newly_run : int
        The number of points that this call ran, and did not find in its folder.

    Examples
    --------
    >>> from adaptnet.experiments import Scenario, sweep
    >>> scenario = Scenario.load("paper-n7").replace({"samples": 400, "trials": 2})
    >>> swept = sweep(scenario, {"exchange.every": [1, 4]})
    >>> list(swept.results), swept.newly_run
    (['every=1', 'every=4'], 2)
    """

    def __init__(self, base: Scenario, points: Mapping[str, Point], newly_run: int) -> None:
        self._base, self.newly_run = base, newly_run
        named = labels([point.setting for point in points.values()])
        self._points = dict(zip(named, points.items(), strict=True))
        super().__init__({label: point.result for label, (_, point) in self._points.items()})

    @cached_property
    def table(self) -> pd.DataFrame:
        """The table of ``sweep.csv``, with a row for each point and the labels as its index.

        It has a column for each varied key, and the main figures of each point's summary.
        ``pareto`` says whether a point is more accurate than every point that sends fewer bytes.
        ``folder`` is the point's results folder, as a path within the saved sweep.
        """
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
        folders = list(self._folders().values())
        return table.assign(**{key: shared[key] for key in shared}, folder=folders)

    def plot(
        self,
        measure: str | None = None,
        x: str = "sample",
        *,
        ax: "Axes | None" = None,
        theory: bool = False,
    ) -> "Figure":
        """Draw the points' learning curves, or their steady error against a varied key.

        Parameters
        ----------
        measure : {"msd", "emse", "mse", "sound_msd", "sound_mse"}, optional
            The error to draw. The last two leave out the faulty nodes. The default is the MSD, or
            the MSE if a point's target is not known, and it leaves out any faulty nodes.
        x : str, default "sample"
            ``"sample"``, ``"round"``, ``"bytes"``, ``"message_bytes"`` or ``"energy"`` draws the
            learning curves of up to 12 points. A key of the grid draws the steady error against
            that key, with a curve for each setting of the other keys.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made, one journal column wide.
        theory : bool, default False
            Whether to draw the theory's prediction with each learning curve that it covers.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. Its ``savefig`` method writes PDF, SVG or PNG.

        Raises
        ------
        InputError
            If ``measure`` or ``x`` is not one of these names, if a point lacks the measure, or if
            ``theory`` is asked for when ``x`` is a key of the grid.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, sweep
        >>> scenario = Scenario.load("paper-n7").replace({"samples": 400, "trials": 2})
        >>> swept = sweep(scenario, {"exchange.every": [1, 4]})
        >>> swept.plot(x="exchange.every").axes[0].get_ylabel()
        'Steady MSD (dB)'
        """
        points = [point for _, point in self._points.values()]
        if (key := str(x).lower()) not in map(str.lower, points[0].setting):
            return super().plot(measure, x, ax=ax, theory=theory)
        if theory:
            raise InputError(
                f"the theory is drawn only with learning curves; call predict for each value of {x}"
            )
        series: dict[str, list[tuple[Any, Any]]] = {}
        for setting, result in points:
            others = {name: value for name, value in setting.items() if name.lower() != key}
            (value,) = (value for name, value in _as_columns(setting).items() if name not in others)
            series.setdefault(label(others), []).append((value, result))
        return steady_plot(series, x, measure, ax)

    def save(  # type: ignore[override]
        self, folder: str | os.PathLike[str] = "results/sweep", *, force: bool = False
    ) -> Path:
        """Write the folder that ``adaptnet sweep`` writes. A later sweep can add points to it.

        Parameters
        ----------
        folder : str or path-like, default "results/sweep"
            The folder to write. It is created if it does not exist.
        force : bool, default False
            Whether to overwrite a sweep that the folder already holds.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        InputError
            If the folder holds a sweep and ``force`` is false, if it cannot be written, or if
            another run is writing to it.

        Examples
        --------
        >>> import tempfile
        >>> from adaptnet.experiments import Scenario, sweep
        >>> scenario = Scenario.load("paper-n7").replace({"samples": 400, "trials": 2})
        >>> swept = sweep(scenario, {"exchange.every": [1, 4]})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     (swept.save(folder) / swept.table.loc["every=4", "folder"]).is_dir()
        True
        """
        folder, points = Path(folder), dict(self._points.values())
        settings = {name: point.setting for name, point in points.items()}
        with writing_to(folder, FILES, force):
            enter_points(folder, self._base, settings, InputFiles(), force, are_run=True)
            for name, point in points.items():
                save_point(folder, name, point.result)
            write_overview(folder, self)
        return folder

    def _folders(self) -> dict[str, str]:
        """Return each point's folder by its label, as a path within the sweep's folder."""
        return {
            key: point_folder(Path(), name).as_posix() for key, (name, _) in self._points.items()
        }

    def _notes(self) -> list[str]:
        return sweep_notes(self.results)


def sweep_notes(results: Mapping[str, Result]) -> list[str]:
    """Return the notes under a sweep's table.

    Unlike a comparison's notes, they do not say that signals differ, because the labels show that.
    """
    shares = [result.summary.get("silenced_share") for result in results.values()]
    silent = mostly_silent(pd.DataFrame({"silenced_share": shares}))
    words = (
        f"{silent} points are mostly silent, so they may send few bytes only because their nodes "
        "hardly cooperate."
    )
    return [words] * bool(silent) + scored_times(results)


def mostly_silent(table: pd.DataFrame) -> int:
    """Return the number of points whose schedule kept the nodes silent in most of their turns."""
    return int((table["silenced_share"].astype(float) > MOST_SILENCED).sum())


def _as_columns(setting: Mapping[str, Any]) -> dict[str, Any]:
    return {
        k: str(value) if isinstance(value, list | dict) else value for k, value in setting.items()
    }


def write_overview(folder: Path, swept: Sweep) -> None:
    write_csv(folder / "sweep.csv", swept.table)
    names = [with_bound(label, result) for label, result in swept.results.items()]
    save_figure(pareto_plot(names, summaries_of(swept.results.values())), folder / "pareto.png")
    page = sweep_page(swept.results, sweep_notes(swept.results), swept._folders())
    write_file(folder / "report.html", page)
