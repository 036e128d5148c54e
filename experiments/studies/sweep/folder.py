"""The folder that keeps a sweep: an index, and under ``points`` a results folder for each."""

import json
import shutil
from collections.abc import Container, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ....support.errors import InputError, warn
from ....support.formats import read_json, write_json
from ....support.storage import OVERWRITE, reserve_folder
from ...inputs.files import InputFiles
from ...results.folder import checked_summary, save_in_study
from ...results.result import Result
from ...scenario.scenario import Scenario
from ..identity import identity, identity_v1

FORMAT_VERSION = 2
INDEX = "sweep.json"
FILES = INDEX, "sweep.csv", "pareto.png", "report.html"

Setting = dict[str, Any]  # the values of the varied keys, as JSON can hold them


class Point(NamedTuple):
    setting: Setting
    result: Result


def point_name(scenario: Scenario, folder: Path, files: InputFiles) -> str:
    """Its scenario's ``identity``. A point that was run under format 1 keeps the name it has."""
    name = identity(scenario, files)
    if folder.exists() and not is_finished(folder, name):
        earlier = identity_v1(scenario, files)
        return earlier if earlier and is_finished(folder, earlier) else name
    return name


def is_finished(folder: Path, name: str) -> bool:
    return (folder / "points" / name / "summary.json").exists()


def is_whole(folder: Path, name: str) -> bool:
    """Whether a point is finished, and its tables are still those that were written."""
    if not is_finished(folder, name):
        return False
    try:
        checked_summary(folder / "points" / name)
    except InputError:
        warn(f"{folder / 'points' / name} is damaged, so that point is run again")
        return False
    return True


def enter_points(
    folder: Path,
    base: Scenario,
    points: Mapping[str, Setting],
    files: InputFiles,
    force: bool,
    are_run: bool = False,
) -> None:
    """Add these to the index of the same sweep. If forced, the earlier points go.

    Points that ``are_run`` already keep their folders, from which they may read their inputs.
    """
    keys = sorted(next(iter(points.values())))
    index = _open_index(folder, base, keys, files, force, spared=points if are_run else ())
    # An earlier point stays, unless its setting now means something else, as after an edit.
    renewed = {json.dumps(setting, sort_keys=True) for setting in points.values()}
    index["points"] = dict(points) | {
        name: setting
        for name, setting in index["points"].items()
        if name not in points and json.dumps(setting, sort_keys=True) not in renewed
    }
    write_json(folder / INDEX, index)


def save_point(folder: Path, name: str, result: Result) -> None:
    save_in_study(folder / "points" / name, result)


def load_points(folder: Path) -> dict[str, Point]:
    """Each finished point, by its name."""
    points = read_json(folder / INDEX, FORMAT_VERSION)["points"]
    return {
        name: Point(setting, Result.load(folder / "points" / name))
        for name, setting in points.items()
        if is_finished(folder, name)
    }


def labels(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """With four digits of each number, unless the points then look alike."""
    short = [
        label({key: float(f"{v:.4g}") if isinstance(v, float) else v for key, v in setting.items()})
        for setting in settings
    ]
    return short if len(set(short)) == len(short) else list(map(label, settings))


def label(setting: Mapping[str, Any]) -> str:
    return ", ".join(f"{key.rpartition('.')[2]}={value}" for key, value in setting.items())


def _open_index(
    folder: Path,
    base: Scenario,
    keys: list[str],
    files: InputFiles,
    force: bool,
    spared: Container[str],
) -> dict[str, Any]:
    """The folder's index in today's format, if it holds the same sweep, or else a new one."""
    name = identity(base, files)
    new = {"format_version": FORMAT_VERSION, "base": name, "keys": keys, "points": {}}
    index = read_json(folder / INDEX, FORMAT_VERSION) if (folder / INDEX).exists() else None
    if (
        index is not None
        and index["format_version"] == 1
        and index["base"] == identity_v1(base, files)
    ):
        index = new | {"keys": index["keys"], "points": index["points"]}
    is_same = index is not None and (index["base"], index["keys"]) == (new["base"], keys)
    if index is not None and not (is_same or force):
        raise InputError(
            f"{folder} holds a sweep of another scenario, other files or other keys; {OVERWRITE}"
        )
    reserve_folder(folder, FILES, force or is_same)
    if index is not None and force:
        for point in folder.glob("points/*"):
            if point.name in index["points"] and point.name not in spared:
                shutil.rmtree(point, ignore_errors=True)
    elif index is not None:
        return index
    return new
