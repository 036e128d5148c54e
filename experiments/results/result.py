"""The result of a run, in memory and as a folder."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...support.errors import InputError, reading
from ...support.formats import read_csv, read_json, write_csv, write_json
from ...support.notebook import html_summary
from ...support.storage import replacing
from ..report.headlines import headlines
from ..report.run import ReportedRun, algorithm_label, has_faults
from ..report.settling import settled
from ..scenario.scenario import Scenario
from .folder import start_folder

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_TABLES = {  # with the columns that a report cannot do without
    "curves": "sample air_bytes energy_j msd_db msd_low_db msd_high_db "
    "mse_db mse_low_db mse_high_db",
    "nodes": "node cluster x y off_share emptied_share emptied_at_sample",
    "links": "sender receiver air_bytes",
}
_REQUIRED = *(f"{name}.csv" for name in _TABLES), "weights.npy"
# A result has these only where they apply, and not if it is older than they are.
_OPTIONAL = (
    *("true_weights.npy", "node_curves.csv", "weight_curves.csv"),
    *("node_history.csv", "link_weights.csv", "learned_clusters.csv"),
)
_TEXT_COLUMNS = (
    "node",
    "cluster",
    "true_cluster",
    "learned_cluster",
    "sender",
    "receiver",
    "kind",
    "host",
)


@dataclass(frozen=True, repr=False, eq=False)
class Result(ReportedRun):
    """What a run measured. ``docs/results.md`` lists the keys and columns."""

    weights: np.ndarray
    """At the end of the run, as trials × nodes × taps."""
    true_weights: np.ndarray | None = None
    """Likewise; None without a target."""
    node_curves: pd.DataFrame | None = None
    """Each node's MSD over the run; None without a target."""
    weight_curves: pd.DataFrame | None = None
    """The weights that ``[watch]`` names, over the run."""

    def plot(
        self,
        measure: str | None = None,
        x: str | None = None,
        *,
        ax: "Axes | None" = None,
        theory: bool = False,
    ) -> "Figure":
        """A Matplotlib figure, as from ``Comparison.plot``.

        The measure may also be ``"nodes"``, for each node's MSD, ``"weights"``, or ``"links"``, for
        the learned α. With no argument it is an overview: accuracy against samples and
        against bytes on air.
        """
        from ..report.learning_curves import MEASURES, learning_curves, measure_named
        from ..report.node_plots import link_weights_over_time, msd_by_node, weights_over_time
        from ..report.plots import accuracy_plot

        if measure is None and x is None and ax is None and not theory:
            return accuracy_plot({"simulation": self}, ["sample", "air_bytes"])
        details = {
            "nodes": (msd_by_node, self.node_curves),
            "weights": (weights_over_time, self.weight_curves),
            "links": (link_weights_over_time, self.link_weights),
        }
        measure = measure and measure_named(measure, [*MEASURES, *details])
        if measure is None or measure not in details:
            return learning_curves(
                {algorithm_label(self.scenario): self}, measure, x or "sample", ax, theory
            )
        if theory:
            raise InputError(f"the theory's curves are for msd, emse, mse, not {measure}")
        draw, table = details[measure]
        return draw(self, table, x or "sample", ax)

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the results folder. Earlier results are overwritten only if forced."""
        start_folder(Path(folder), self.scenario, force)
        finish_folder(Path(folder), self)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Result":
        """Read a results folder."""
        folder = Path(folder)
        path = folder / "summary.json"
        if not (path.exists() and "status" in (summary := read_json(path, FORMAT_VERSION))):
            raise InputError(f"{folder} holds no results of a run; give a folder that run wrote")
        with reading(folder, "a results folder"):
            paths = [folder / name for name in _REQUIRED]
            paths += [folder / name for name in _OPTIONAL if (folder / name).exists()]
            parts = {path.stem: _read_part(path) for path in paths}
        for name, columns in _TABLES.items():
            if missing := [column for column in columns.split() if column not in parts[name]]:
                raise InputError(f"{folder / name}.csv has lost its column {missing[0]}")
        return cls(Scenario.load(folder / "scenario.toml"), summary, **parts)

    def __repr__(self) -> str:
        msd = "steady_sound_msd_db" if has_faults(self.summary) else "steady_msd_db"
        keys = "status", "nodes", "rounds", "trials", msd, "settled", "air_bytes"
        summary = self.summary | {"settled": settled(self)}
        return f"Result({', '.join(f'{key}={summary[key]!r}' for key in keys)})"

    def _repr_html_(self) -> str:
        title = f"Result of {algorithm_label(self.scenario)}"
        return html_summary(title, headlines(self), notes=self.summary["warnings"])


def _read_part(path: Path) -> Any:
    if path.suffix == ".csv":
        return read_csv(path, _TEXT_COLUMNS)
    return np.load(path, allow_pickle=False)


def _write_data(folder: Path, result: Result) -> None:
    """Write the tables and weights, then the summary that vouches for them."""
    for path in (folder / name for name in (*_REQUIRED, *_OPTIONAL)):
        if isinstance(part := getattr(result, path.stem), pd.DataFrame):
            write_csv(path, part)
        elif part is not None:
            with replacing(path) as file:
                np.save(file, part)
    write_json(folder / "summary.json", result.summary)


def save_in_study(folder: Path, result: Result) -> None:
    """A results folder with no plot or report, which a study has once for all its runs."""
    start_folder(folder, result.scenario, force=True)
    _write_data(folder, result)


def finish_folder(
    folder: Path, result: Result, has_just_run: bool = False, progress: bool | None = False
) -> None:
    from ..report.style import save_figure
    from .report_file import write_report

    _write_data(folder, result)
    save_figure(result.plot(), folder / "msd.png")
    write_report(folder / "report.html", folder.resolve().name, result, has_just_run, progress)
