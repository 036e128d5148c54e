"""Tables of the curves that a report draws, for those that no table of the run holds.

These tables are written for people who want to draw the curves themselves. adaptnet never reads a
result from them, so the summary has no digests of them.
"""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ...support.formats import write_csv
from ..report.link_groups import link_groups
from ..report.page.measures import sample_seconds, shared_measure, steady
from ..report.reference import THEORY, Reference, References, kept_references
from ..report.run import ReportedRun

REFERENCES_FILE, MEAN_WEIGHTS_FILE = "references.csv", "mean_weights.csv"
STUDY_CURVES_FILE = "learning_curves.csv"  # A run in the same folder has its own curves.csv.
_COSTS = ["air_bytes", "energy_j"]


def reference_table(run: ReportedRun, references: References) -> pd.DataFrame | None:
    """Return the references on a run's page as one table, or None if the page draws none.

    ``references`` are those that were run for the page. The run's own baselines and theory are
    added here. The column with a reference's bare name holds the error that the page draws, in dB.
    """
    if not len(run.curves):
        return None
    measure, columns = shared_measure([run]), {}
    for name, reference in (kept_references(run) | references).items():
        if not isinstance(reference, Reference):
            continue
        curves = reference.curves.set_index("sample")
        if name == THEORY:  # The theory predicts this run, so it is drawn against the run's costs.
            curves = curves.join(run.curves.set_index("sample")[_COSTS])
        errors = curves.get(f"{measure}_db", curves.get(f"{measure.removeprefix('sound_')}_db"))
        if errors is None:
            continue
        columns[name] = errors
        columns |= {f"{name}_{cost}": curves[cost] for cost in _COSTS if cost in curves}
        if figure := steady(reference.figures, measure):
            columns[f"{name}_steady_db"] = pd.Series(figure.level, curves.index)
    if figure := steady(run.summary["baselines"].get("last_value", {}), measure):
        columns["last_value"] = pd.Series(figure.level, run.curves["sample"])
    if not columns:
        return None
    table = _times(run).assign(quantity=f"{measure}_db")
    return table.join(pd.DataFrame(columns), on="sample")


def mean_weight_table(run: ReportedRun) -> pd.DataFrame | None:
    """Return the mean learned weight of each kind of link, or None if no weights were learned."""
    if run.link_weights is None or not (groups := link_groups(run, run.link_weights)):
        return None
    table = pd.concat([rows.assign(links=label) for label, rows in groups], ignore_index=True)
    return table[["round", "sample", "links", "weight"]]


def write_study_curves(folder: Path, runs: Mapping[str, ReportedRun]) -> None:
    """Write the curves of a study that keeps no results folders, with a label in each row."""
    curves = {
        label: _times(run).join(run.curves.drop(columns=["round", "sample"]))
        for label, run in runs.items()
    }
    weights = {label: mean_weight_table(run) for label, run in runs.items()}
    write_or_remove(folder / STUDY_CURVES_FILE, _stacked(curves))
    write_or_remove(folder / MEAN_WEIGHTS_FILE, _stacked(weights))


def write_or_remove(path: Path, table: pd.DataFrame | None) -> None:
    """Write the table. If there is no table, remove any file that an earlier report left."""
    if table is None:
        path.unlink(missing_ok=True)
    else:
        write_csv(path, table)


def _times(run: ReportedRun) -> pd.DataFrame:
    """Return the round and the sample of each row of the curves, and its time if that is known."""
    times, seconds = run.curves[["round", "sample"]], sample_seconds(run)
    return times.assign(time_s=times["sample"] * seconds) if seconds else times


def _stacked(tables: Mapping[str, pd.DataFrame | None]) -> pd.DataFrame | None:
    present = {label: table for label, table in tables.items() if table is not None}
    return pd.concat(present, names=["label"]).reset_index("label") if present else None
