"""Running the points of a grid."""

import contextlib
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ....support.storage import writing_to
from ...engines.interface import EngineOptions
from ...execution.many_runs import StudyRunner
from ...results.result import Result
from ...scenario.document import is_file_key, key_path, tidy
from ...scenario.scenario import Scenario, as_scenario
from ...scenario.values import is_frame, is_graph
from .folder import (
    FILES,
    Point,
    PointNames,
    Setting,
    enter_points,
    is_finished,
    is_whole,
    label,
    load_points,
    save_point,
)
from .overview import Sweep, write_overview

_MOST_POINTS = 100_000


def sweep(
    scenario: Scenario | str | os.PathLike[str],
    grid: Mapping[str, Iterable[Any]],
    engine: str = "local",
    *,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: bool | None = None,
    actors: int | None = None,
    address: str | None = None,
    ports: range | None = None,
    deadline: float = 60.0,
    max_restarts: int = 3,
) -> Sweep:
    """Run a scenario once for every combination of the values in a grid.

    Each combination is called a point. All points share the scenario's seed, unless the grid
    varies it, so they meet the same signals and noise.

    Parameters
    ----------
    scenario : Scenario, str or path-like
        The scenario to vary, the path of its TOML file, or the name of a preset.
    grid : mapping of str to iterable
        The values to try for each key, such as ``{"exchange.every": [1, 4, 16]}``. A value can be
        anything that the key takes, including a class, a graph or an array. A grid can have up to
        100,000 points.
    engine : {"local", "batch", "ray"}, default "local"
        ``"local"`` runs the points on this machine's cores, and ``"batch"`` spreads them over the
        cores of a Ray cluster. ``"ray"`` runs one point at a time, with its nodes on Ray actors.
    out : str or path-like, optional
        The folder to write. Each point is saved as soon as it ends, and points that the folder
        already holds are not run again. By default nothing is written.
    force : bool, default False
        Whether to delete the points that ``out`` already holds, and start afresh.
    progress : bool, optional
        Whether to show a progress bar. By default it is shown only in a notebook.
    actors : int, optional
        The number of actors of the ``"ray"`` engine. By default each node gets one, as far as
        memory allows.
    address : str, optional
        The address of a Ray cluster, for the ``"batch"`` and ``"ray"`` engines.
    ports : range, optional
        The ports that the actors of the ``"ray"`` engine may use for their sockets.
    deadline : float, default 60.0
        The seconds after which a silent actor is taken to have hung.
    max_restarts : int, default 3
        The number of times that a run may be restarted after losing an actor or a task.

    Returns
    -------
    Sweep
        A ``Comparison`` whose labels are the points' settings. With ``out`` it has every point
        that the folder holds, including those of earlier calls. A point that diverges gives a
        warning, and has the status ``"diverged"``.

    Raises
    ------
    InputError
        If the grid or any of its points is not valid, which is checked before any point runs. Also
        if ``out`` holds a sweep of another scenario or of other keys, and ``force`` is false.

    Examples
    --------
    >>> from adaptnet.experiments import Scenario, sweep
    >>> scenario = Scenario.load("paper-n7").replace({"samples": 400, "trials": 2})
    >>> swept = sweep(scenario, {"exchange.every": [1, 4]})
    >>> swept.table["transmissions"].to_dict()
    {'every=1': 1300.0, 'every=4': 325.0}
    """
    options = EngineOptions(
        engine,
        actors=actors,
        address=address,
        ports=ports,
        deadline=deadline,
        max_restarts=max_restarts,
    )
    base, folder = as_scenario(scenario), None if out is None else Path(out)
    with StudyRunner(options) as runner, contextlib.ExitStack() as held:
        scenarios, settings, earlier = {}, {}, None if force else folder
        names = PointNames(earlier, runner.files)
        for setting, point in grid_points(base, grid):
            name = names.of(point, setting)
            scenarios[name], settings[name] = point, setting
            if not (earlier and is_finished(earlier, name)):
                runner.plan(point)  # This refuses a bad point before any file is touched.
        if folder:
            held.enter_context(writing_to(folder, FILES, force=True))
            enter_points(folder, base, settings, runner.files, force)
        missing = {
            name: scenarios[name] for name in settings if not (earlier and is_whole(earlier, name))
        }
        results = _run_points(missing, settings, runner, folder, progress)
        if folder is None:
            points = {name: Point(settings[name], results[name]) for name in settings}
            return Sweep(base, points, len(missing))
        write_overview(folder, swept := Sweep(base, load_points(folder), len(missing)))
        return swept


def _run_points(
    scenarios: dict[str, Scenario],
    settings: dict[str, Setting],
    runner: StudyRunner,
    folder: Path | None,
    show: bool | None,
) -> dict[str, Result]:
    """Run the points, and save each as it ends. Return the results only if there is no folder."""
    names, results, done = list(scenarios), {}, itertools.count(1)
    with runner.showing(len(names), show, "points") as progress:

        def take(place: int, result: Result) -> None:
            if folder:
                save_point(folder, names[place], result)
            else:
                results[names[place]] = result
            runner.warn_of(result, label(settings[names[place]]))
            progress(next(done))

        runner.run_all(list(scenarios.values()), take)
    return results


def grid_points(
    base: Scenario, grid: Mapping[str, Iterable[Any]]
) -> list[tuple[Setting, Scenario]]:
    """Return the setting and the scenario of every combination of the grid's values."""
    if not (isinstance(grid, Mapping) and grid):
        raise InputError(
            'the grid should give a list of values by key, such as {"exchange.every": [1, 4, 16]}'
        )
    choices = {".".join(key_path(str(key))): _choices(key, values) for key, values in grid.items()}
    if len(choices) < len(grid):
        raise InputError("a grid should name each key once")
    if math.prod(map(len, choices.values())) > _MOST_POINTS:
        raise InputError(f"the grid has more than {_MOST_POINTS:,} points; vary fewer values")
    points = []
    for point in itertools.product(*choices.values()):
        shown, values = (dict(zip(choices, part, strict=True)) for part in zip(*point, strict=True))
        points.append((shown, base.replace(values)))
    return points


def _choices(key: str, given: Iterable[Any]) -> list[tuple[Any, Any]]:
    """Return a pair for each value: the form that tables show, and the value itself."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = list(itertools.islice(given, _MOST_POINTS + 1)) if is_many else []
    if not values or is_graph(given) or is_frame(given):
        raise InputError(f"{key} needs a list with at least one value")
    names = [value.__name__ for value in values if isinstance(value, type)]

    def shown(number: int, value: Any) -> Any:
        if isinstance(value, type):
            return value.__name__ + f" #{number}" * (names.count(value.__name__) > 1)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        is_array = isinstance(value, np.ndarray) and is_file_key(key)
        is_data = is_graph(value) or is_frame(value) or is_array
        plain = value if is_data else tidy(value, key.rpartition(".")[2])
        return plain if _is_plain(plain) else f"#{number}"

    return [(shown(number, value), value) for number, value in enumerate(values, 1)]


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | dict):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return value is None or isinstance(value, int | float | str)
