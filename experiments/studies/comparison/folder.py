"""A comparison's folder: an index of labels, and a results folder for each."""

import contextlib
import math
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from ....support.errors import InputError, reading
from ....support.formats import read_json, write_json
from ...results.folder import save_in_study
from ...results.result import Result
from .matching import MATCHES
from .table import Matched

FORMAT_VERSION = 1
INDEX = "compare.json"
FIGURES = "figure.pdf", "figure.svg", "figure.png"
FILES = INDEX, "runs", "compare.csv", "table.tex", "report.html", *FIGURES
_RUN_NAME = re.compile(r"\d+[-a-z0-9]*")


def write_runs(
    folder: Path,
    results: Mapping[str, Result],
    match: str | None,
    matched: Mapping[str, Matched],
) -> None:
    """Write the runs and their index, and only then delete the runs of an earlier comparison."""
    earlier: set[str] = set()
    with contextlib.suppress(InputError):
        earlier = set(_read_index(folder)[0].values())
    runs = []
    for number, (label, result) in enumerate(results.items(), 1):
        name = "-".join([str(number), *re.findall("[a-z0-9]+", label.lower())])[:40]
        save_in_study(folder / "runs" / name, result)
        runs.append({"label": label, "folder": name} | (matched[label]._asdict() if match else {}))
        earlier.discard(name)
    write_json(folder / INDEX, {"format_version": FORMAT_VERSION, "match": match, "runs": runs})
    for name in earlier:
        shutil.rmtree(folder / "runs" / name, ignore_errors=True)


def read_runs(folder: Path) -> tuple[dict[str, Result], str | None, dict[str, Matched]]:
    """Return the results by label, the figure they were matched by, and how well each matched."""
    names, match, matched = _read_index(folder)
    results = {label: Result.load(folder / "runs" / name) for label, name in names.items()}
    return results, match, matched


def _read_index(folder: Path) -> tuple[dict[str, str], str | None, dict[str, Matched]]:
    if not (folder / INDEX).exists():
        raise InputError(
            f"{folder} holds no comparison; give a folder that compare wrote. To open a sweep, "
            "call sweep again with that folder as out"
        )
    index = read_json(folder / INDEX, FORMAT_VERSION)
    with reading(folder / INDEX, "the index of a comparison"):
        runs, match = index["runs"], index["match"]
        names = {str(run["label"]): run["folder"] for run in runs}
        if not 0 < len(names) == len(runs) or not all(map(_RUN_NAME.fullmatch, names.values())):
            raise ValueError("each run needs a label of its own, and the name of a folder in runs")
        if match is not None and match not in MATCHES:
            raise ValueError(f"match is {match!r}")
        matched = {
            str(run["label"]): Matched(bool(run["matched"]), _number(run["step_margin"]))
            for run in (runs if match else [])
        }
        return names, match, matched


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)
