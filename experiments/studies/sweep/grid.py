"""Running the points of a grid."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ....support.progress import progress_bar
from ...engines.interface import EngineOptions
from ...execution.many_runs import Runner
from ...scenario.document import is_file_key, key_path, tidy
from ...scenario.scenario import Scenario, as_scenario
from ...scenario.values import is_graph
from .folder import Point, Setting, enter_points, is_finished, load_points, point_name, save_point
from .identity import identity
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
    folder holds. The other arguments are those of ``run``.
    """
    base, folder = as_scenario(scenario), None if out is None else Path(out)
    scenarios, settings = {}, {}
    for setting, point in grid_points(base, grid):
        name = point_name(point, folder) if folder and not force else identity(point)
        scenarios[name], settings[name] = point, setting
    missing = [name for name in settings if not folder or force or not is_finished(folder, name)]
    points = {}
    with Runner(EngineOptions(engine, **options)) as runner:
        for name in missing:
            runner.plan(scenarios[name])  # refuse a bad point before anything is touched
        if folder:
            enter_points(folder, base, settings, force)
        with progress_bar(len(missing), progress, "points") as bar:
            results = runner.map(scenarios[name] for name in missing)
            for done, (name, result) in enumerate(zip(missing, results, strict=True), 1):
                if folder:
                    save_point(folder, name, result)
                else:
                    points[name] = Point(settings[name], result)
                bar(done)
    swept = Sweep(base, load_points(folder) if folder else points, len(missing))
    if folder:
        write_overview(folder, swept)
    return swept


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
    if not values or is_graph(given):
        raise InputError(f"{key} needs a list with at least one value")
    names = [value.__name__ for value in values if isinstance(value, type)]

    def shown(number: int, value: Any) -> Any:
        if isinstance(value, type):
            return value.__name__ + f" #{number}" * (names.count(value.__name__) > 1)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        is_data = is_graph(value) or (isinstance(value, np.ndarray) and is_file_key(key))
        plain = value if is_data else tidy(value, key.rpartition(".")[2])
        return plain if _is_plain(plain) else f"#{number}"

    return [(shown(number, value), value) for number, value in enumerate(values, 1)]


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | dict):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return value is None or isinstance(value, int | float | str)
