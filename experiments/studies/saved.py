"""The work of ``adaptnet report``: one page for saved runs, sweeps and comparisons."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...support.errors import AdaptnetError, InputError, reading, some, warn
from ...support.formats import read_csv, write_csv
from ...support.storage import reserve_folder, write_file, writing_to
from ..coordinator.runner import Runner
from ..engines.interface import EngineOptions
from ..report.page.pages import sweep_page
from ..results.drawn_curves import MEAN_WEIGHTS_FILE, REFERENCES_FILE, mean_weight_table
from ..results.folder import checked_summary
from ..results.references import write_report
from ..results.result import Result
from .comparison import folder as comparison_folder
from .comparison.comparison import Comparison, page_of
from .sweep import folder as sweep_folder
from .sweep.overview import sweep_notes


def write_report_of(folders: Sequence[Path], out: Path, force: bool) -> Path:
    """Write one page for the folders, and return its path.

    A single run gets a run's page, with its references. Sweeps alone get a sweep's page, with the
    Pareto front. Anything else gets a comparison's page.
    """
    names, out = _names(folders), _page_path(out)
    results: dict[str, Result] = {}
    point_folders: dict[str, str] = {}
    alone: Comparison | None = None  # A saved comparison knows what its steps were matched by.
    for folder, name in names.items():
        prefix = f"{name}: " * (len(names) > 1)
        if _is_sweep(folder):
            points = sweep_folder.load_points(folder)
            labels = sweep_folder.labels([point.setting for point in points.values()])
            for label, (own_name, point) in zip(labels, points.items(), strict=True):
                results[prefix + label] = point.result
                place = sweep_folder.point_folder(folder, own_name)
                point_folders[prefix + label] = os.path.relpath(place, out.parent)
        elif (folder / comparison_folder.INDEX).exists():
            comparison = Comparison.load(folder)
            results |= {prefix + key: run for key, run in comparison.results.items()}
            alone = comparison if len(names) == 1 else None
        else:
            results[name] = Result.load(folder)
    if not results:
        raise InputError(f"{some(folders)} holds no finished run")
    reserve_folder(out.parent, [out.name], force)
    if all(map(_is_sweep, names)):
        write_file(out, sweep_page(results, sweep_notes(results), point_folders))
    elif alone or len(results) > 1:
        write_file(out, page_of(alone or Comparison(results)))
    else:
        ((name, result),) = results.items()
        _write_run_report(out, name, result, next(f for f in names if not _is_sweep(f)))
    return out


def _page_path(out: Path) -> Path:
    """Add ``.html`` to a name that has no extension, because browsers tell a page by that."""
    if out.is_dir():
        return out / "report.html"
    return out if out.suffix[1:].isalpha() else out.with_name(f"{out.name}.html")


def _write_run_report(page: Path, title: str, result: Result, folder: Path) -> None:
    """Write a run's page, and make sure that a CSV file holds each curve on it."""

    def keep(name: str, table: pd.DataFrame | None) -> None:
        if table is not None and not _add_to_folder(folder / name, table, result):
            write_csv(beside := page.with_suffix(f".{name}"), table)
            warn(
                f"the page's curves are in {beside}, because {folder / name} cannot be written "
                "or holds other values"
            )

    keep(MEAN_WEIGHTS_FILE, mean_weight_table(result))
    with Runner(EngineOptions("local")) as runner, runner.deferring_signals():
        write_report(
            page, title, result, runner, None, True, lambda table: keep(REFERENCES_FILE, table)
        )


def _add_to_folder(path: Path, table: pd.DataFrame, result: Result) -> bool:
    """Add the columns that a file of the results folder lacks. Return whether it now has them all.

    A value that is already in the file is never changed.
    """
    with contextlib.suppress(AdaptnetError):  # The folder may be read-only, or in use.
        if path.exists():
            with reading(path, "a table of curves"):
                stored = read_csv(path, ["quantity", "links"])
            shared = [column for column in table if column in stored]
            if "sample" not in shared or stored[shared].to_csv() != table[shared].to_csv():
                return False
            if len(shared) == len(table.columns):
                return True
            table = stored.join(table.drop(columns=shared))
        with writing_to(path.parent, [path.name], force=True):
            # Another run may have replaced this one while its references were running.
            if is_same_run := checked_summary(path.parent)[0] == result.summary:
                write_csv(path, table)
            return is_same_run
    return False


def _is_sweep(folder: Path) -> bool:
    return (folder / sweep_folder.INDEX).exists()


def _names(folders: Sequence[Path]) -> dict[Path, str]:
    """Return each folder's name, with as many of its parents as are needed to make it unique."""
    whole = {folder.resolve(): folder for folder in folders}
    names = {}
    for path, folder in whole.items():
        depth = 1
        while sum(other.parts[-depth:] == path.parts[-depth:] for other in whole) > 1:
            depth += 1
        names[folder] = "/".join(path.parts[-depth:]).lstrip("/")
    return names
