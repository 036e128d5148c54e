"""Running labelled scenarios on the same signals."""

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
_LOOSE = 1.0  # a step's margin, beyond which it is hardly known


def compare(
    scenarios: Mapping[str, Source] | Iterable[Source],
    engine: str = "local",
    *,
    match: str | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: bool | None = None,
    **options: Any,
) -> Comparison:
    """Run scenarios by label, or a list of them, each with its own settings and the first's seed.

    With ``match``, each of the others gets the step size at which it has the first one's initial
    ``"rate"``, or its steady ``"msd"``. With ``out``, the comparison is saved there, and one that
    was stopped goes on from its finished runs. The ``"batch"`` engine uses all cores of a Ray
    cluster. The other arguments are those of ``run``.
    """
    match, labelled = match_named(match), _labelled(scenarios)
    folder = None if out is None else Path(out)
    with (
        StudyRunner(EngineOptions(engine, **options)) as runner,
        writing_study(folder, FILES, force, runner),
    ):
        comparison = run_labelled(labelled, match, runner, progress)
        if folder:
            comparison.save(folder, force=True)
    return comparison


def run_labelled(
    scenarios: dict[str, Scenario], match: str | None, runner: StudyRunner, show: bool | None
) -> Comparison:
    scenarios = _with_one_seed(scenarios)
    for label, scenario in scenarios.items():
        _blaming(label, runner.plan, scenario)  # refuse a bad one before any is run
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
        warn(f"{first} has {NOT_SETTLED}, so the others match a curve under way; raise samples")
    searched = zip(others, runner.side_by_side(search, others), strict=True)
    for label, ((_, shortfall, margin), result) in searched:
        results[label], matched[label] = result, Matched(shortfall is None, margin)
        if shortfall:
            warn(f"{label} does not match the {MATCHES[match]} of {first}: {shortfall}")
        elif margin > _LOOSE:
            warn(
                f"a step {margin:.0%} larger would match {label} about as well, so rank nothing by "
                f"it; {'raise trials, or ' * has_target}match by another figure"
            )
    return results, matched
