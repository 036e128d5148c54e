"""The result of a run, in memory and as a folder."""

import os
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...support.errors import InputError
from ...support.notebook import html_summary
from ..coordinator.coordinator import Snapshot
from ..coordinator.runner import Runner
from ..engines.interface import EngineOptions
from ..plan.plan import Plan
from ..report.headlines import headlines
from ..report.run import ReportedRun, algorithm_label, has_faults
from ..report.settling import settled
from .folder import read_folder, start_folder, write_data, writing_run
from .references import write_report
from .tabulate import tabulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_drawing = threading.Lock()  # Matplotlib's fonts and parsers are shared between figures


@dataclass(frozen=True, repr=False, eq=False)
class Result(ReportedRun):
    """What a run measured. ``docs/reference/results.md`` lists the keys and columns."""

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
        with (
            Runner(EngineOptions("local")) as runner,
            writing_run(folder := Path(folder), self.scenario, force),
            runner.deferring_signals(),
        ):
            start_folder(folder, self.scenario)
            write_data(folder, self)
            write_plot_and_report(folder, self, runner, None, show=False)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Result":
        """Read a results folder. One whose tables were cut or edited is refused."""
        return cls(**read_folder(Path(folder)))

    def __repr__(self) -> str:
        msd = "steady_sound_msd_db" if has_faults(self.summary) else "steady_msd_db"
        keys = "status", "nodes", "rounds", "trials", msd, "settled", "air_bytes"
        summary = self.summary | {"settled": settled(self)}
        return f"Result({', '.join(f'{key}={summary[key]!r}' for key in keys)})"

    def _repr_html_(self) -> str:
        title = f"Result of {algorithm_label(self.scenario)}"
        return html_summary(title, headlines(self), notes=self.summary["warnings"])


def result_of(snapshot: Snapshot) -> Result:
    return Result(**vars(tabulate(snapshot)))


def write_plot_and_report(
    folder: Path, result: Result, runner: Runner, plan: Plan | None, show: bool | None
) -> None:
    """``plan`` is the run's own, if it has just ended."""
    from ..report.style import save_figure

    with _drawing:
        save_figure(result.plot(), folder / "msd.png")
    write_report(folder / "report.html", folder.resolve().name, result, runner, plan, show)
