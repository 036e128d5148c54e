"""A sweep's folder, which holds an index and, under ``points``, a results folder for each point.

A point's folder is named after its setting and ends with the identity of its scenario, as in
``every=4,codec=uniform-e157036409a8430c``. The setting is there for people. adaptnet finds a point
by the identity alone, which is also the whole name of a point that an earlier release wrote.
"""

import json
import re
import shutil
import unicodedata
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
_POINTS = "points"
_LONGEST_WORD, _LONGEST_SETTING = 24, 80  # These count characters in the name of a point's folder.

Setting = dict[str, Any]  # It maps each varied key to its value, in a form that JSON can hold.


class Point(NamedTuple):
    setting: Setting
    result: Result


class PointNames:
    """The names of the points' folders. A point that is already in ``folder`` keeps its name."""

    def __init__(self, folder: Path | None, files: InputFiles) -> None:
        self._files = files
        paths = sorted(folder.glob(f"{_POINTS}/*")) if folder else []
        paths.sort(key=lambda path: (path / "summary.json").exists())  # A finished folder wins.
        self._stored = {path.name.rpartition("-")[2]: path.name for path in paths}
        self._new: dict[str, str] = {}

    def of(self, scenario: Scenario, setting: Setting) -> str:
        """Return a point's name. Settings that give the same scenario share one name."""
        digest = identity(scenario, self._files)
        if digest in self._stored:
            return self._stored[digest]
        if self._stored and (in_format_1 := identity_v1(scenario, self._files)) in self._stored:
            return self._stored[in_format_1]
        return self._new.setdefault(digest, f"{_in_file_name(setting)}-{digest}")


def _in_file_name(setting: Setting) -> str:
    """Return a setting in characters that are safe in a file name, a shell and a URL.

    >>> _in_file_name({"signals.ar": [0.1, 0.8], "network.file": "sites/Zürich east.csv"})
    'ar=0.1_0.8,file=Zurich_east.csv'
    """

    def plain(value: Any) -> str:
        if isinstance(value, list | dict):
            parts = map(list, value.items()) if isinstance(value, dict) else value
            return " ".join(map(plain, parts))
        return f"{value:.6g}" if isinstance(value, float) else Path(str(value)).name

    def word(value: Any) -> str:
        letters = unicodedata.normalize("NFKD", plain(value)).encode("ascii", "ignore").decode()
        return "_".join(re.findall(r"[\w.+-]+", letters))[:_LONGEST_WORD]

    pairs = (f"{word(key.rpartition('.')[2])}={word(value)}" for key, value in setting.items())
    # A leading dot would hide the folder, and a leading dash would make its name a flag.
    return ",".join(pairs).lstrip(".+-=,")[:_LONGEST_SETTING] or "point"


def point_folder(folder: Path, name: str) -> Path:
    return folder / _POINTS / name


def is_finished(folder: Path, name: str) -> bool:
    return (point_folder(folder, name) / "summary.json").exists()


def is_whole(folder: Path, name: str) -> bool:
    """Return whether a point is finished, and its tables are still those that were written."""
    if not is_finished(folder, name):
        return False
    try:
        checked_summary(point_folder(folder, name))
    except InputError:
        warn(f"{point_folder(folder, name)} is damaged, so that point is run again")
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
    """Add the points to the folder's index. With ``force``, delete the earlier points first.

    If the points ``are_run`` already, their own folders are not deleted, because their scenarios
    may read input files from there.
    """
    keys = sorted(next(iter(points.values())))
    index = _open_index(folder, base, keys, files, force, spared=points if are_run else ())
    # An earlier point stays in the index unless its setting now gives another scenario. That
    # happens when a file that the setting names has been edited.
    renewed = {json.dumps(setting, sort_keys=True) for setting in points.values()}
    index["points"] = dict(points) | {
        name: setting
        for name, setting in index["points"].items()
        if name not in points and json.dumps(setting, sort_keys=True) not in renewed
    }
    write_json(folder / INDEX, index)


def save_point(folder: Path, name: str, result: Result) -> None:
    save_in_study(point_folder(folder, name), result)


def load_points(folder: Path) -> dict[str, Point]:
    """Return each finished point, by the name of its folder."""
    points = read_json(folder / INDEX, FORMAT_VERSION)["points"]
    return {
        name: Point(setting, Result.load(point_folder(folder, name)))
        for name, setting in points.items()
        if is_finished(folder, name)
    }


def labels(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return a label for each setting. Floats keep four digits, unless two labels would match."""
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
    """Return the folder's index in the current format if it is this sweep's, or else a new one."""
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
        for point in folder.glob(f"{_POINTS}/*"):
            if point.name in index["points"] and point.name not in spared:
                shutil.rmtree(point, ignore_errors=True)
    elif index is not None:
        return index
    return new
