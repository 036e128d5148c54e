"""Running the points of a grid, and the folder that keeps them."""

import itertools
import json
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ....support.errors import InputError
from ....support.formats import read_json, write_csv, write_json
from ....support.progress import progress_bar
from ....support.storage import reserve_folder, write_file
from ...execution.many_runs import Runner
from ...report.battery import BatteryLife
from ...report.front import on_front, summaries_of
from ...report.page import report_page
from ...report.plots import pareto_plot
from ...report.style import save_figure
from ...results.folder import start_folder
from ...results.result import Result, write_data
from ...scenario.scenario import Scenario
from .identity import identity
from .identity_v1 import identity_v1

FORMAT_VERSION = 2
INDEX = "sweep.json"
_FILES = INDEX, "sweep.csv", "pareto.png", "report.html"
_COLUMNS = [
    *("status", "steady_msd_db", "steady_msd_margin_db", "steady_mse_db", "rounds", "trials"),
    *("transmissions", "deliveries", "losses", "payload_bytes", "message_bytes", "air_bytes"),
    *("airtime_s", "energy_j", "channel_load"),
]
# Older points lack these.
_LATER_COLUMNS = "collisions", "access_failures", "duty_cycle", "settled", "silenced_share"
_MOST_POINTS = 100_000


def sweep(
    base: Scenario, grid: Mapping[str, Sequence[Any]], folder: Path, runner: Runner, force: bool
) -> tuple[pd.DataFrame, int]:
    """Run the grid's points that ``folder`` lacks. Returns the table, and how many were run.

    Each point is a results folder under ``points``, named by its scenario's ``identity``.
    """
    values = itertools.islice(itertools.product(*grid.values()), _MOST_POINTS + 1)
    settings = [dict(zip(grid, point, strict=True)) for point in values]
    if len(settings) > _MOST_POINTS:
        raise InputError(f"the grid has more than {_MOST_POINTS:,} points; vary fewer values")
    scenarios, points = {}, {}
    for setting in settings:
        scenario = base.replace(setting)
        name = identity(scenario) if force else _point_name(scenario, folder)
        scenarios[name], points[name] = scenario, setting
    missing = [name for name in points if force or not _is_finished(folder, name)]
    for name in missing:
        runner.plan(scenarios[name])  # refuse a bad point before anything is touched
    index = _open_index(folder, base, sorted(grid), force)
    # An earlier point stays, unless its setting now means something else, as after an edit.
    renewed = {json.dumps(setting, sort_keys=True) for setting in settings}
    index["points"] = points | {
        name: setting
        for name, setting in index["points"].items()
        if name not in points and json.dumps(setting, sort_keys=True) not in renewed
    }
    write_json(folder / INDEX, index)

    with progress_bar(len(missing), True, "points") as bar:
        results = runner.map(scenarios[name] for name in missing)
        for done, (name, result) in enumerate(zip(missing, results, strict=True), 1):
            start_folder(folder / "points" / name, result.scenario, force=True)
            write_data(folder / "points" / name, result)
            bar(done)
    return _write_overview(folder), len(missing)


def load_points(folder: Path) -> dict[str, tuple[dict[str, Any], Result]]:
    """The setting and the result of each finished point, by its name."""
    points = read_json(folder / INDEX, FORMAT_VERSION)["points"]
    return {
        name: (setting, Result.load(folder / "points" / name))
        for name, setting in points.items()
        if _is_finished(folder, name)
    }


def label(setting: Mapping[str, Any]) -> str:
    return ", ".join(f"{key.rpartition('.')[2]}={value}" for key, value in setting.items())


def _point_name(scenario: Scenario, folder: Path) -> str:
    """A point that was run under format 1 keeps the name that it has."""
    name = identity(scenario)
    if folder.exists() and not _is_finished(folder, name):
        earlier = identity_v1(scenario)
        return earlier if earlier and _is_finished(folder, earlier) else name
    return name


def _is_finished(folder: Path, name: str) -> bool:
    return (folder / "points" / name / "summary.json").exists()


def _open_index(folder: Path, base: Scenario, keys: list[str], force: bool) -> dict[str, Any]:
    """The folder's index in today's format, if it holds the same sweep, or else a new one."""
    new = {"format_version": FORMAT_VERSION, "base": identity(base), "keys": keys, "points": {}}
    index = read_json(folder / INDEX, FORMAT_VERSION) if (folder / INDEX).exists() else None
    if index is not None and index["format_version"] == 1 and index["base"] == identity_v1(base):
        index = new | {"keys": index["keys"], "points": index["points"]}
    is_same = index is not None and (index["base"], index["keys"]) == (new["base"], keys)
    if index is not None and not (is_same or force):
        raise InputError(
            f"{folder} holds a sweep of another scenario, other files or other keys; "
            "choose another place, or overwrite with --force"
        )
    reserve_folder(folder, _FILES, force or is_same)
    if index is not None and force:
        for point in folder.glob("points/*"):
            if point.name in index["points"]:
                shutil.rmtree(point, ignore_errors=True)
    elif index is not None:
        return index
    return new


def _write_overview(folder: Path) -> pd.DataFrame:
    points = load_points(folder)
    results = {label(setting): result for setting, result in points.values()}
    summaries = summaries_of(result for _, result in points.values())
    rows = [
        {key: str(value) if isinstance(value, list | dict) else value for key, value in s.items()}
        | {key: result.summary[key] for key in _COLUMNS if key not in s}
        | BatteryLife.of(result)._asdict()
        | {key: summary.get(key) for key in _LATER_COLUMNS}
        for (s, result), summary in zip(points.values(), summaries, strict=True)
    ]
    table = pd.DataFrame(rows).assign(pareto=on_front(summaries), point=list(points))
    write_csv(folder / "sweep.csv", table)
    labels = [label(setting) for setting, _ in points.values()]
    save_figure(pareto_plot(labels, summaries), folder / "pareto.png")
    write_file(folder / "report.html", report_page(results))
    return table
