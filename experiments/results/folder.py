"""Writing and reading a results folder, and checking its files against their digests."""

import contextlib
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...support.errors import InputError, reading, warn
from ...support.formats import read_csv, read_json, write_csv, write_json
from ...support.storage import replacing, write_file, writing_to
from ..coordinator.checkpoint import CHECKPOINT_FILE
from ..inputs.files import InputFiles
from ..inputs.tables.text import digest
from ..report.run import ReportedRun
from ..scenario.digests import named_files
from ..scenario.export import to_toml
from ..scenario.scenario import Scenario
from .drawn_curves import MEAN_WEIGHTS_FILE, REFERENCES_FILE, mean_weight_table, write_or_remove

FORMAT_VERSION = 1
SUMMARY_FILE, SCENARIO_FILE = "summary.json", "scenario.toml"
# This file holds a new run's scenario until the run has started and has replaced any earlier run.
NEXT_FILE = "next.toml"
# These are the tables that every result has, each with the columns that a report needs.
_TABLES = {
    "curves": "sample air_bytes energy_j msd_db msd_low_db msd_high_db "
    "mse_db mse_low_db mse_high_db",
    "nodes": "node cluster x y off_share emptied_share emptied_at_sample",
    "links": "sender receiver air_bytes",
}
_REQUIRED = *(f"{name}.csv" for name in _TABLES), "weights.npy"
# A result has these files only where they apply. A result from an earlier release may lack them.
_OPTIONAL = (
    *("true_weights.npy", "node_curves.csv", "weight_curves.csv"),
    *("node_history.csv", "link_weights.csv", "learned_clusters.csv"),
)
FILES = (
    *(SUMMARY_FILE, *_REQUIRED, *_OPTIONAL, REFERENCES_FILE, MEAN_WEIGHTS_FILE),
    *("msd.png", "report.html", SCENARIO_FILE, CHECKPOINT_FILE, NEXT_FILE),
)
_TEXT_COLUMNS = (
    *("node", "cluster", "true_cluster", "learned_cluster"),
    *("sender", "receiver", "kind", "host", "parent"),
)


@contextlib.contextmanager
def writing_run(folder: Path, scenario: Scenario, force: bool) -> Iterator[None]:
    """Lock the folder for a run. Refuse it if the run would overwrite one of its own inputs."""
    own = {folder.resolve() / name for name in FILES}
    for key, paths in named_files(scenario):
        if lost := own.intersection(paths):
            raise InputError(
                f"{key} is {lost.pop().name} of the folder that this run would overwrite; copy it "
                "elsewhere, or write to another folder"
            )
    # A run that was stopped before it started has left nothing to lose.
    with writing_to(folder, [name for name in FILES if name != NEXT_FILE], force):
        yield


@contextlib.contextmanager
def about_to_start(folder: Path, scenario: Scenario) -> Iterator[None]:
    """Record a new run's scenario in ``next.toml`` while it starts, and keep any earlier results.

    If the start fails, the file is removed. If it is interrupted, the file stays for ``resume``.
    """
    is_first_try = not (folder / NEXT_FILE).exists()
    write_file(folder / NEXT_FILE, to_toml(scenario, folder))
    try:
        yield
    except Exception:
        if is_first_try:
            (folder / NEXT_FILE).unlink(missing_ok=True)
        raise


def start_folder(folder: Path, scenario: Scenario, spared: str = "") -> None:
    """Remove an earlier run's files from a locked folder, except ``spared``, and save the scenario.

    The summary is removed first, so that a half-cleared folder is never taken for a result.
    """
    text = to_toml(scenario, folder)
    for name in FILES:
        if name not in (SCENARIO_FILE, spared):
            (folder / name).unlink(missing_ok=True)
    write_file(folder / SCENARIO_FILE, text)


def write_data(folder: Path, run: ReportedRun) -> None:
    """Write the tables and weights, and then the summary, which has their digests."""
    files = {SCENARIO_FILE: digest(folder / SCENARIO_FILE)}
    for path in (folder / name for name in (*_REQUIRED, *_OPTIONAL)):
        if (part := getattr(run, path.stem)) is not None:
            files[path.name] = _write_part(path, part)
    inputs = run.input_digests
    if inputs is not None and (folder / "inputs").exists():
        inputs = _digests_of_own_inputs(folder) | inputs
    write_json(folder / SUMMARY_FILE, run.summary | {"digests": {"files": files, "inputs": inputs}})
    write_or_remove(folder / MEAN_WEIGHTS_FILE, mean_weight_table(run))


def renew_curves(folder: Path, run: ReportedRun) -> None:
    """Write the curves and the summary again, once the baselines and the theory are in them."""
    digests = read_json(folder / SUMMARY_FILE, FORMAT_VERSION)["digests"]
    digests["files"]["curves.csv"] = _write_part(folder / "curves.csv", run.curves)
    write_json(folder / SUMMARY_FILE, run.summary | {"digests": digests})


def save_in_study(folder: Path, run: ReportedRun) -> None:
    """Write a results folder with no plot or report, because the study has its own."""
    with writing_run(folder, run.scenario, force=True):
        start_folder(folder, run.scenario)
        write_data(folder, run)


def read_folder(folder: Path) -> dict[str, Any]:
    """Return the fields of the ``Result`` that the folder holds."""
    summary, digests = checked_summary(folder)
    with reading(folder, "a results folder"):
        paths = [folder / name for name in _REQUIRED]
        paths += [folder / name for name in _OPTIONAL if (folder / name).exists()]
        parts = {path.stem: _read_part(path) for path in paths}
    for name, columns in _TABLES.items():
        if missing := [column for column in columns.split() if column not in parts[name]]:
            raise InputError(
                f"{folder / name}.csv has no column {missing[0]}; put the file back, "
                "or run the scenario again"
            )
    path, inputs = folder / SCENARIO_FILE, digests.get("inputs")
    scenario = Scenario.load(path)
    # People edit this file to run it again, so an edit counts as a changed input and not as damage.
    if (before := digests.get("files", {}).get(SCENARIO_FILE)) and not _has_digest(path, before):
        warn(f"{path} has changed since the run, and may no longer describe these results")
        inputs = (inputs or {}) | {SCENARIO_FILE: before}
    return {"scenario": scenario, "summary": summary, "input_digests": inputs, **parts}


def checked_summary(folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the summary and its digests, after checking the tables against the digests.

    A folder from an earlier release has no digests, and is not checked.
    """
    path = folder / SUMMARY_FILE
    if not (path.exists() and "status" in (summary := read_json(path, FORMAT_VERSION))):
        raise InputError(f"{folder} holds no results of a run; give a folder that run wrote")
    digests = summary.pop("digests", {})
    with reading(path, "adaptnet's JSON"):
        expected = dict(digests.get("files", {}))
    for name in (*_REQUIRED, *_OPTIONAL) if expected else ():
        if not _has_digest(folder / name, expected.get(name)):
            raise _damaged(folder, name)
    return summary, digests


def _has_digest(path: Path, expected: str | None) -> bool:
    """Return whether the file has the ``expected`` digest, or is absent if that is None.

    Changed line ends are accepted, because Git on Windows changes them.
    """
    if expected is None or not path.is_file():
        return expected is None and not path.exists()
    if digest(path) == expected:
        return True
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() == expected


def _damaged(folder: Path, name: str) -> InputError:
    problem = "is not the file that the run wrote: it was cut or edited"
    problem = problem if (folder / name).exists() else "is missing"
    if (folder / CHECKPOINT_FILE).exists():
        mend = f"The run has not ended. Wait for it or, if it was stopped: adaptnet resume {folder}"
    else:
        mend = (
            f"Put the file back, or run {folder / SCENARIO_FILE} again. To open the folder as it "
            f'is, remove "digests" from its {SUMMARY_FILE}.'
        )
    return InputError(f"{folder / name} {problem}. {mend}")


def _digests_of_own_inputs(folder: Path) -> dict[str, str]:
    """Return the digests of the files that hold the arrays, graphs and classes given in Python."""
    saved, inside = Scenario.load(folder / SCENARIO_FILE), (folder / "inputs").resolve()
    files = InputFiles()
    own = ((key, path) for key, (path, *_) in named_files(saved) if path.parent == inside)
    return {key: files.digests(path)[0] for key, path in own}


def _write_part(path: Path, part: pd.DataFrame | np.ndarray) -> str:
    """Write a table or an array, and return the file's digest."""
    if isinstance(part, pd.DataFrame):
        write_csv(path, part)
    else:
        with replacing(path) as file:
            np.save(file, part)
    return digest(path)


def _read_part(path: Path) -> Any:
    if path.suffix == ".csv":
        table = read_csv(path, _TEXT_COLUMNS)
        if "parent" in table:  # The gateway has no parent, and neither has a node with no route.
            table["parent"] = table["parent"].mask(table["parent"] == "")
        return table
    return np.load(path, allow_pickle=False)
