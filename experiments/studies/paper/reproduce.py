"""The paper's figures and table from one call, with a verdict on each claim."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ....support.errors import InputError
from ....support.formats import read_csv, write_csv
from ....support.storage import writing_to
from ...execution.many_runs import StudyRunner
from ...report.style import save_figure
from . import drawings, measurements
from .claims import CLAIMS
from .settings import Effort

_Measure = Callable[[StudyRunner, Effort], pd.DataFrame]
_ITEMS: dict[str, tuple[_Measure, Callable[[pd.DataFrame], Figure]]] = {
    "fig2": (measurements.fig2, drawings.networks),
    "fig3": (measurements.fig3, drawings.variances),
    "fig4": (measurements.fig4, drawings.steady),
    "fig5": (measurements.fig5, drawings.transients),
    "fig6": (measurements.fig6, drawings.transients),
    "fig7": (measurements.fig7, drawings.steady),
    "fig8": (measurements.fig8, drawings.rivals),
    "fig9": (measurements.fig9, drawings.rivals),
    "table1": (measurements.table1, drawings.costs),
}
_COLUMNS = ["item", "claim", "measured", "test", "verdict", "trials"]


def reproduce(
    wanted: Sequence[str], effort: Effort, folder: Path, runner: StudyRunner, force: bool
) -> pd.DataFrame:
    """Write each item as PNG, PDF and CSV, and return its rows of ``claims.csv``."""
    wanted = [name.lower() for name in wanted]
    if unknown := set(wanted) - {*_ITEMS, "all"}:
        raise InputError(f"there is no {min(unknown)}; choose from {', '.join(_ITEMS)} and all")
    items = [name for name in _ITEMS if name in wanted or "all" in wanted or not wanted]
    files = [f"{name}.{form}" for name in items for form in ("csv", "png", "pdf")]
    path = folder / "claims.csv"
    with writing_to(folder, files, force), runner.showing(len(items), True, "figures") as bar:
        claims = read_csv(path, _COLUMNS[:-1]).to_dict("records") if path.exists() else []
        for done, name in enumerate(items, 1):
            table = _write_item(name, effort, folder, runner)
            claims = [row for row in claims if row["item"] != name] + [
                {"item": name, **found._asdict(), "trials": effort.trials}
                | {"verdict": "holds" if found.holds else "does not hold"}
                for found in (CLAIMS[name](table) if name in CLAIMS else [])
            ]
            verdicts = pd.DataFrame(claims, columns=_COLUMNS)
            write_csv(path, verdicts.sort_values("item", kind="stable"))
            bar(done)
    return verdicts[verdicts["item"].isin(items)]


def _write_item(name: str, effort: Effort, folder: Path, runner: StudyRunner) -> pd.DataFrame:
    measure, draw = _ITEMS[name]
    table = measure(runner, effort).reset_index(drop=True)
    figures = {name: draw(table)}
    if draw is drawings.rivals:
        figures[f"{name}_bytes"] = drawings.rivals(table, "air_bytes")
    for stem, figure in figures.items():
        write_csv(folder / f"{stem}.csv", table)
        for form in "png", "pdf":
            save_figure(figure, folder / f"{stem}.{form}")
    return table
