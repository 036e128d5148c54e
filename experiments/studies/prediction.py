"""All that the theory says of a scenario."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...support.errors import InputError, warn
from ...support.formats import strict, write_csv, write_json
from ...support.notebook import html_summary
from ...support.progress import progress_bar
from ...support.storage import reserve_folder
from ...support.units import decibels
from ..plan.plan import Plan, make_plan
from ..report.journal import Curve
from ..report.learning_curves import column_named, measure_named, plot_curves
from ..report.run import algorithm_label
from ..report.settling import NOT_SETTLED
from ..report.style import colour, figure_of, panels, save_figure
from ..results.folder import FILES, start_folder, writing_run
from ..scenario.scenario import Scenario, as_scenario
from ..theory.coverage import check_modelled, drifts_apart
from ..theory.forecast import curve_seconds, learning_curve, steady_error, step_size_bounds
from ..theory.model import noise_power
from ..theory.transient import COLUMNS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_PATIENCE_SECONDS = 60
_NEAR_DB = 0.5


@dataclass(frozen=True, repr=False, eq=False)
class Prediction:
    """What the theory says of a scenario."""

    scenario: Scenario
    summary: dict[str, Any]
    curves: pd.DataFrame

    def headlines(self) -> dict[str, str]:
        summary, bounds = self.summary, self.summary["step_size_bounds"]
        lines = {"Steady MSD": "none: the step size is beyond the bound"}
        if (steady := summary["steady_msd_db"]) is not None:
            lines["Steady MSD"] = f"{steady:.2f} dB"
            if not summary["stable"]:
                lines["Steady MSD"] += (
                    ", but runs may diverge: this step size is too large to trust"
                )
            elif summary.get("keeps_growing"):
                lines["Steady MSD"] += (
                    " at the end of this run, and growing: links join targets that drift apart"
                )
            elif len(self.curves) and (last := self.curves["msd_db"].iloc[-1]) > steady + _NEAR_DB:
                lines["Steady MSD"] += f"; this run would end at {last:.2f} dB, {NOT_SETTLED}"
            lines["Steady EMSE"] = f"{summary['steady_emse_db']:.2f} dB"
            lines["Update probability"] = f"{summary['update_probability']:.4f}"
        if bounds["mean_square_paper"] is None:
            lines["Largest step to trust"] = f"{bounds['trusted']:.4g}, for a node between turns"
            return lines
        return lines | {
            "Largest step to trust": f"{bounds['trusted']:.4g}",
            "Bound for any input": f"{bounds['any_input']:.4g}",
            "Mean-square bound (30)": f"{bounds['mean_square']:.4g}, if rounds had independent "
            "regressors; with coloured input runs can diverge sooner",
            "Paper's bound (26)": f"{bounds['mean_square_paper']:.4g}, which is too generous",
            "Mean bound (20)": f"{bounds['mean']:.4g}, for the mean alone",
        }

    def plot(
        self, measure: str = "msd", x: str = "sample", *, ax: "Axes | None" = None
    ) -> "Figure":
        """The learning curve as a thin black line, in a new figure or over those in ``ax``."""
        measure, column = measure_named(measure), column_named(x)
        if column not in self.curves:
            raise InputError("the theory counts no costs; x should be sample or round")
        if not len(self.curves):
            raise InputError("this prediction has no curve: it diverges, or needs transient=True")
        places, levels = self.curves[[column, f"{measure}_db"]].to_numpy().T
        curve = Curve(self._title(), places, levels, is_reference=True)
        return plot_curves([curve], column, f"{measure.upper()} (dB)", ax)

    def save(
        self, folder: str | os.PathLike[str] = "results/theory", *, force: bool = False
    ) -> Path:
        """Write the folder that ``adaptnet theory`` writes."""
        with writing_run(folder := Path(folder), self.scenario, force):
            start_folder(folder, self.scenario)
            write_csv(folder / "curves.csv", self.curves)
            write_json(folder / "summary.json", self.summary)
            save_figure(self._overview(), folder / "msd.png")
        return folder

    def _overview(self) -> "Figure":
        (axes,) = panels(1, width=6)
        for index, (column, label) in enumerate((("msd_db", "MSD"), ("mean_error_db", "‖E{w̃}‖²"))):
            axes.plot(self.curves["sample"], self.curves[column], color=colour(index), label=label)
        if (steady := self.summary["steady_msd_db"]) is not None:
            axes.axhline(steady, color="k", linestyle="--", linewidth=1, label="steady MSD")
            axes.set_ylim(bottom=steady - 15)
        axes.set(xlabel="input samples", ylabel="dB")
        axes.legend()
        return figure_of(axes)

    def _title(self) -> str:
        return f"Theory of {algorithm_label(self.scenario)}"

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {words}" for name, words in self.headlines().items())

    def _repr_html_(self) -> str:
        return html_summary(self._title(), self.headlines())


def predict(
    scenario: Scenario | str | os.PathLike[str],
    *,
    transient: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: bool | None = None,
) -> Prediction:
    """The theory's ``.summary`` of the steady state and the step-size bounds, and its ``.curves``.

    By default the curves, or ``transient``, are left out where they would take over a minute.
    The other arguments are those of ``run``.
    """
    check_modelled(plan := make_plan(as_scenario(scenario)))
    if out is not None:
        reserve_folder(Path(out), FILES, force)
    summary, curves = _summary(plan), pd.DataFrame(columns=COLUMNS)
    patience = math.inf if transient else _PATIENCE_SECONDS
    if transient is None:
        seconds = curve_seconds(plan)
        if not (transient := seconds < _PATIENCE_SECONDS):
            warn(
                f"left out the curve, which may take {seconds:.0f} s; to have it, add --transient "
                "(in Python, transient=True)"
            )
    if transient:
        with progress_bar(plan.rounds, progress) as bar:
            curves = learning_curve(plan, bar, patience)
    prediction = Prediction(plan.scenario, summary, curves)
    if out is not None:
        prediction.save(out, force=force)
    return prediction


def _summary(plan: Plan) -> dict[str, Any]:
    (bounds, doubtful), steady = step_size_bounds(plan), steady_error(plan)
    stable: bool | None = bool(steady.msd.max() < math.inf)
    if stable and plan.blueprint.algorithm.step_size.max() >= doubtful:
        stable = None  # the theory cannot tell
    summary = {
        "format_version": FORMAT_VERSION,
        "stable": stable,
        "keeps_growing": drifts_apart(plan),
        "steady_msd_db": decibels(steady.msd.mean()),
        "steady_emse_db": decibels(steady.emse),
        "steady_mse_db": decibels(steady.emse + noise_power(plan)),
        "steady_mean_error_db": decibels(steady.mean_error),
        "update_probability": steady.update_probability,
        "step_size_bounds": bounds,
        "node_msd_db": dict(zip(plan.network.ids, decibels(steady.msd), strict=True)),
    }
    return strict(summary)
