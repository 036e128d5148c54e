"""``compare``: running labelled scenarios on the same signals."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from ....support.errors import InputError, some, warn
from ...engines.interface import EngineOptions
from ...execution.many_runs import StudyRunner
from ...report.run import algorithm_label
from ...report.settling import NOT_SETTLED, is_under_way
from ...results.references import with_theory
from ...results.result import Result
from ...scenario.scenario import Scenario, as_scenario
from ..finished_runs import writing_study
from .comparison import Comparison, matched_comparison
from .folder import FILES
from .matching import MATCHES, Match, goal_of, match_to
from .table import Matched, unlike_signals

Source = Scenario | str | os.PathLike[str]
_LOOSE = 1.0  # A matched step gets a warning if its margin, as a share of the step, exceeds this.


def compare(
    scenarios: Mapping[str, Source] | Iterable[Source],
    engine: str = "local",
    *,
    match: str | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: bool | None = None,
    actors: int | None = None,
    address: str | None = None,
    ports: range | None = None,
    deadline: float = EngineOptions.deadline,
    max_restarts: int = EngineOptions.max_restarts,
) -> Comparison:
    """Run several scenarios on the same signals, and return their table and figure.

    Each scenario keeps its own settings, but all use the seed of the first, so that they meet the
    same input, noise and impulses. If their signals differ all the same, a warning says so.

    Parameters
    ----------
    scenarios : dict or iterable
        The scenarios by label. Each is a ``Scenario``, the path of a TOML file, or the name of a
        preset. If you give a list, each scenario is labelled with its algorithm.
    engine : {"local", "batch", "ray"}, default "local"
        Where the runs take place. ``"local"`` uses the cores of this machine. ``"batch"`` makes
        each run a Ray task, and so uses every core of a cluster. ``"ray"`` does one run after
        another on Ray actors. All three give the same results.
    match : {"rate", "msd"}, optional
        How to choose fair step sizes. The first scenario runs as it is. With ``"rate"``, each other
        scenario gets the step size at which its error falls as fast at the start. With ``"msd"``,
        each gets the step size at which it ends at the same steady-state error. By default every
        scenario keeps its own step size.
    out : str or path-like, optional
        The folder in which to save the comparison, as ``Comparison.save`` does. If the work is
        interrupted, the same call reuses the finished runs that took a second or more. By default
        nothing is written.
    force : bool, default False
        Whether to overwrite an earlier comparison in ``out``.
    progress : bool, optional
        Whether to show progress. By default, progress is shown only in a notebook.
    actors : int, optional
        The number of Ray actors that share the nodes, for the ``"ray"`` engine. By default each
        node has its own actor. If that many would not fit in memory, each core gets one.
    address : str, optional
        The ``"host:port"`` of a Ray cluster to join. The default is the environment variable
        ``RAY_ADDRESS``. If neither is set, adaptnet starts a private Ray on this machine. If your
        program has already called ``ray.init``, that Ray is used.
    ports : range, optional
        The TCP ports on which actors may listen for each other, such as ``range(20000, 20100)``. By
        default they use any free port.
    deadline : float, default 60.0
        The seconds that an actor may stay silent before it counts as hung and is replaced.
    max_restarts : int, default 3
        How many times lost actors or tasks are replaced before the run stops with an error.

    Returns
    -------
    Comparison
        The ``results`` by label, their ``table``, and the methods ``plot``, ``to_latex`` and
        ``save``.

    Raises
    ------
    InputError
        If a scenario or an argument is wrong, if two scenarios have the same label, or if the first
        scenario has no rate or steady error to match.

    See Also
    --------
    sweep : Run one scenario with every combination of some values.

    Examples
    --------
    >>> from adaptnet.experiments import Scenario, compare
    >>> paper = Scenario.load("paper-n7").replace({"samples": 2000})
    >>> comparison = compare({"Always": paper, "Rarely": paper.replace({"exchange.every": 10})})
    >>> air_bytes = comparison.table["air_bytes"]
    >>> round(air_bytes["Always"] / air_bytes["Rarely"])
    10
    """
    match, labelled = match_named(match), _labelled(scenarios)
    folder = None if out is None else Path(out)
    options = EngineOptions(
        engine,
        actors=actors,
        address=address,
        ports=ports,
        deadline=deadline,
        max_restarts=max_restarts,
    )
    with StudyRunner(options) as runner, writing_study(folder, FILES, force, runner):
        comparison = run_labelled(labelled, match, runner, progress)
        if folder:
            comparison.save(folder, force=True)
    return comparison


def run_labelled(
    scenarios: dict[str, Scenario], match: str | None, runner: StudyRunner, show: bool | None
) -> Comparison:
    scenarios = _with_one_seed(scenarios)
    for label, scenario in scenarios.items():
        _blaming(label, runner.plan, scenario)  # Refuse a bad scenario before any is run.
    with runner.showing(None if match else len(scenarios), show, "runs") as bar:
        done, matched = count(1), dict[str, Matched]()
        if match:
            results, matched = _matched(scenarios, match, runner, lambda: bar(next(done)))
        else:
            ordered = runner.map(scenarios.values(), on_run=lambda: bar(next(done)))
            results = dict(zip(scenarios, ordered, strict=True))
    for label, result in results.items():
        runner.warn_of(result, label)
        plan = runner.plan(result.scenario, quiet=True)
        results[label] = with_theory(result, plan, len(result.curves.columns))
    for words in unlike_signals(results):
        warn(words)
    return matched_comparison(results, match, matched)


def match_named(name: str | None) -> str | None:
    if name is not None and str(name).lower() not in MATCHES:
        raise InputError(f"match should be one of {', '.join(MATCHES)}; not {name!r}")
    return name and name.lower()


def _labelled(given: Mapping[str, Source] | Iterable[Source]) -> dict[str, Scenario]:
    if isinstance(given, Mapping):
        pairs = [(str(label), _blaming(label, as_scenario, one)) for label, one in given.items()]
    elif isinstance(given, Iterable) and not isinstance(given, Scenario | str):
        pairs = [(algorithm_label(scenario), scenario) for scenario in map(as_scenario, given)]
    else:
        pairs = []
    if not pairs:
        raise InputError('compare takes scenarios by label, such as {"theirs": a, "mine": b}')
    if twice := [label for label, n in Counter(label for label, _ in pairs).items() if n > 1]:
        raise InputError(f"two scenarios are both labelled {twice[0]}; give each its own label")
    return dict(pairs)


def _blaming(label: object, work: Callable[[Any], Any], scenario: Source) -> Any:
    try:
        return work(scenario)
    except InputError as error:
        raise InputError(f"{label}: {error}") from error.__cause__


def _with_one_seed(scenarios: dict[str, Scenario]) -> dict[str, Scenario]:
    first, seed = next((label, scenario.seed) for label, scenario in scenarios.items())
    if others := [label for label, scenario in scenarios.items() if scenario.seed != seed]:
        warn(f"{some(others)}: run with the seed of {first}, {seed}, to meet the same signals")
    return scenarios | {label: scenarios[label].replace({"seed": seed}) for label in others}


def _matched(
    scenarios: dict[str, Scenario], match: str, runner: StudyRunner, on_run: Callable[[], None]
) -> tuple[dict[str, Result], dict[str, Matched]]:
    def run(scenario: Scenario) -> Result:
        return runner.map([scenario], quiet=True, on_run=on_run)[0]

    def search(label: str) -> tuple[Match, Result]:
        entry = runner.plan(scenarios[label], quiet=True).blueprint.algorithm.entry
        found = match_to(goal, scenarios[label], entry, run)
        return found, run(found.scenario)

    first, *others = scenarios
    results, matched = {first: run(scenarios[first])}, {first: Matched(True)}
    goal = goal_of(first, results[first], match, run)
    has_target = goal.key.endswith("msd_db")
    if match == "msd" and is_under_way(results[first]):
        warn(
            f"{first} has {NOT_SETTLED}, so the others are matched to an error that is still "
            "changing; raise samples"
        )
    searched = zip(others, runner.side_by_side(search, others), strict=True)
    for label, ((_, shortfall, margin), result) in searched:
        results[label], matched[label] = result, Matched(shortfall is None, margin)
        if shortfall:
            warn(f"{label} does not match the {MATCHES[match]} of {first}: {shortfall}")
        elif margin > _LOOSE:
            warn(
                f"a step {margin:.0%} larger would match {label} about as well, so its step and "
                f"convergence are too uncertain to rank; {'raise trials, or ' * has_target}"
                "match by another figure"
            )
    return results, matched
