"""All that the theory says of a scenario."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...support.errors import warn
from ...support.formats import strict, write_csv, write_json
from ...support.progress import progress_bar
from ...support.units import decibels
from ..plan.plan import Plan
from ..report.style import colour, figure_of, panels, save_figure
from ..results.folder import start_folder
from ..theory.bounds import mean_bound, mean_square_bound, paper_bound
from ..theory.coverage import transient_seconds
from ..theory.model import make_model
from ..theory.steady import steady_state
from ..theory.transient import transient

FORMAT_VERSION = 1
_PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class Prediction:
    plan: Plan
    summary: dict[str, Any]
    curves: pd.DataFrame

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
    }
    steady = steady_state(model)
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
        "stable": steady.msd.max() < float("inf"),
        "steady_msd_db": decibels(steady.msd.mean()),
        "steady_mean_error_db": decibels(steady.mean_error),
        "update_probability": steady.update_probability,
        "step_size_bounds": bounds,
        "node_msd_db": dict(zip(plan.network.ids, decibels(steady.msd), strict=True)),
    }
    return Prediction(plan, strict(summary), curves)
