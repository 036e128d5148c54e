"""All that the theory says of a scenario."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...support.errors import warn
from ...support.formats import strict, write_csv, write_json
from ...support.progress import progress_bar
from ...support.units import decibels
from ..plan.plan import Plan
from ..report.settling import NOT_SETTLED
from ..report.style import colour, figure_of, panels, save_figure
from ..results.folder import start_folder
from ..theory.bounds import mean_bound, mean_square_bound, paper_bound, repeating_bound, sure_bound
from ..theory.coverage import transient_seconds
from ..theory.model import make_model
from ..theory.steady import steady_state
from ..theory.transient import transient

FORMAT_VERSION = 1
_PATIENCE_SECONDS = 60
_NEAR_DB = 0.5


@dataclass(frozen=True)
class Prediction:
    plan: Plan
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
            elif len(self.curves) and (last := self.curves["msd_db"].iloc[-1]) > steady + _NEAR_DB:
                lines["Steady MSD"] += f"; this run would end at {last:.2f} dB, {NOT_SETTLED}"
            lines["Update probability"] = f"{summary['update_probability']:.4f}"
        return lines | {
            "Largest step to trust": f"{bounds['trusted']:.4g}",
            "Bound for any input": f"{bounds['any_input']:.4g}",
            "Mean-square bound (30)": f"{bounds['mean_square']:.4g}, if rounds had independent "
            "regressors; with coloured input runs can diverge sooner",
            "Paper's bound (26)": f"{bounds['mean_square_paper']:.4g}, which is too generous",
            "Mean bound (20)": f"{bounds['mean']:.4g}, for the mean alone",
        }

    def save(self, folder: Path) -> None:
        start_folder(folder, self.plan.scenario, force=True)
        write_csv(folder / "curves.csv", self.curves)
        write_json(folder / "summary.json", self.summary)
        (axes,) = panels(1, width=6)
        for index, (column, label) in enumerate((("msd_db", "MSD"), ("mean_error_db", "‖E{w̃}‖²"))):
            axes.plot(self.curves["sample"], self.curves[column], color=colour(index), label=label)
        if (steady := self.summary["steady_msd_db"]) is not None:
            axes.axhline(steady, color="k", linestyle="--", linewidth=1, label="steady MSD")
            axes.set_ylim(bottom=steady - 15)
        axes.set(xlabel="input samples", ylabel="dB")
        axes.legend()
        save_figure(figure_of(axes), folder / "msd.png")


def predict(plan: Plan, with_transient: bool | None = None) -> Prediction:
    """By default the transient is left out where it would take more than a minute."""
    model = make_model(plan)
    bounds = {
        "mean": mean_bound(model),
        "mean_square_paper": paper_bound(model),
        "mean_square": mean_square_bound(model),
        "any_input": sure_bound(model),
    }
    repeating = repeating_bound(model) if plan.blueprint.signals.ar.any() else math.inf
    bounds["trusted"] = min(bounds["mean_square"], repeating)
    steady = steady_state(model)
    stable: bool | None = bool(steady.msd.max() < math.inf)
    if stable and model.step_size.max() >= repeating:
        stable = None  # the theory cannot tell
    if with_transient is None:
        seconds = transient_seconds(plan)
        if not (with_transient := seconds < _PATIENCE_SECONDS):
            warn(f"left out the curve, which may take {seconds:.0f} s; to have it, add --transient")
    curves = pd.DataFrame(
        columns=["round", "sample", "msd_db", "mean_error_db", "update_probability"]
    )
    if with_transient:
        with progress_bar(plan.rounds, True) as bar:
            curves = transient(model, plan, bar)
    summary = {
        "format_version": FORMAT_VERSION,
        "stable": stable,
        "steady_msd_db": decibels(steady.msd.mean()),
        "steady_mean_error_db": decibels(steady.mean_error),
        "update_probability": steady.update_probability,
        "step_size_bounds": bounds,
        "node_msd_db": dict(zip(plan.network.ids, decibels(steady.msd), strict=True)),
    }
    return Prediction(plan, strict(summary), curves)
