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
from ..identity import identity
from .folder import (
    FILES,
    Point,
    Setting,
    enter_points,
    is_finished,
    is_whole,
    label,
    load_points,
    point_name,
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
    **options: Any,
) -> Sweep:
    """Run every combination of the values that ``grid`` gives for each ``section.key``.

    The answer is a ``Comparison`` with a label for each point. With ``out``, each point is saved
    as it ends, points that are there already are not run again, and the answer has all that the
    folder holds. The ``"batch"`` engine runs the points on all cores of a Ray cluster. The other
    arguments are those of ``run``.
    """
    base, folder = as_scenario(scenario), None if out is None else Path(out)
    with StudyRunner(EngineOptions(engine, **options)) as runner, contextlib.ExitStack() as held:
        scenarios, settings, earlier = {}, {}, None if force else folder
        for setting, point in grid_points(base, grid):
            files = runner.files
            name = point_name(point, earlier, files) if earlier else identity(point, files)
            scenarios[name], settings[name] = point, setting
            if not (earlier and is_finished(earlier, name)):
                runner.plan(point)  # refuse a bad point before anything is touched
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
    """Each result goes to the folder as soon as it is ready. Without one, they are returned."""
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
    if not (isinstance(grid, Mapping) and grid):
        raise InputError('a grid gives values by key, such as {"exchange.every": [1, 4, 16]}')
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
    """Each value as tables show it, and as it is."""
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
