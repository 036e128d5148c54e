"""The curves that a run is compared with: the theory, and its scenario with one thing changed.

A *baseline* runs on the run's own engine, and becomes part of the result. A *reference* is run only
for a report, in this process and for a limited time. Both are planned and run by the same code.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from ...support.capture import Captured
from ...support.errors import AdaptnetError, warn
from ...support.later import later, with_fields
from ...support.progress import progress_bar
from ...support.storage import write_file
from ...support.units import format_seconds
from ..coordinator.runner import Runner
from ..plan.fit import findings
from ..plan.plan import Plan
from ..plan.step_size import step_knob
from ..report.front import accuracy_key
from ..report.reference import (
    ALWAYS_ON,
    BEST_ALONE,
    DIVERGES,
    FULL_EXCHANGE,
    NO_COOPERATION,
    THEORY,
    Reference,
    References,
)
from ..report.run import INPUTS_CHANGED, ReportedRun, changed_inputs, cooperates
from ..scenario.scenario import Scenario
from ..scenario.values import split_plugin
from ..theory.coverage import why_not_modelled
from ..theory.forecast import curve_seconds, learning_curve
from . import tabulate
from .alone import best_alone
from .drawn_curves import reference_table

Run = TypeVar("Run", bound=ReportedRun)

MOST_SECONDS = 30.0  # The rounds of one reference may take this long.
CHEAP_THEORY_SECONDS = 5.0  # The theory's curve may take this long.
_PACE_SECONDS = 2.0  # After this long, a reference's pace shows whether it will end in time.
_INTERRUPTED = "it was interrupted"
_COMPARED = "steady_msd_db", "steady_mse_db", "mse_db", "settled"
_COMPARED_WITH_FAULTS = *_COMPARED, "steady_sound_msd_db", "steady_sound_mse_db"


class _Missing(AdaptnetError):
    """A baseline or a reference cannot be run. The message gives the reason."""


class _Variant(NamedTuple):
    """The run's scenario with one thing changed."""

    changes: Callable[[Scenario], dict[str, Any]]
    is_baseline: Callable[[ReportedRun, Plan], bool] = lambda run, plan: False
    is_reference: Callable[[ReportedRun], bool] = lambda run: False


def _plain_exchange(scenario: Scenario, every: int) -> dict[str, Any]:
    """Return the changes that send uncompressed values once in ``every`` rounds, or never for 0.

    The keys that depend on the user's radio keep their values. The gateway collects nothing.
    """
    kept = scenario.exchange.model_dump(include={"mode", "catch_up", "join"})
    read_out = {"gateway.collects": None, "gateway.memory": None}
    return {"exchange": kept | {"every": every}} | read_out


def _cooperation_may_harm(run: ReportedRun, plan: Plan) -> bool:
    signals = plan.blueprint.signals
    return signals.target is None or bool(signals.faults) or plan.network.true_clusters is not None


def _sends_less_than_all(run: ReportedRun) -> bool:
    exchange = run.scenario.exchange
    is_full = (
        (exchange.codec, exchange.every, exchange.probability) == ("float64", 1, 1)
        and exchange.coupling_every in (None, 1)
        and not (exchange.merge or exchange.min_change or exchange.max_change)
    )
    is_central = run.scenario.algorithm.has_centres or run.scenario.gateway.replaces_diffusion
    return run.summary["edges"] > 0 and not (is_central or is_full)


_VARIANTS = {
    NO_COOPERATION: _Variant(
        partial(_plain_exchange, every=0),
        is_baseline=_cooperation_may_harm,
        is_reference=cooperates,
    ),
    FULL_EXCHANGE: _Variant(partial(_plain_exchange, every=1), is_reference=_sends_less_than_all),
    ALWAYS_ON: _Variant(
        lambda _: {"life": None, "radio.battery": None},
        is_baseline=lambda run, plan: (
            plan.blueprint.life.can_be_off and run.nodes["off_share"].any()
        ),
    ),
}


def with_baselines(run: Run, plan: Plan, runner: Runner, show: bool | None) -> Run:
    """Add the baselines and the theory's curve to a complete run. Ctrl-C skips what is left."""
    if run.summary["status"] != "complete":
        return run
    keys = _COMPARED_WITH_FAULTS if plan.blueprint.signals.faults else _COMPARED
    baselines, curves = dict(run.summary["baselines"]), run.curves
    for name in (name for name, variant in _VARIANTS.items() if variant.is_baseline(run, plan)):
        label = f"the baseline {name}"
        try:
            other = _simulate(_plan_of(name, run, runner), name, runner, show, is_baseline=True)
        except (AdaptnetError, MemoryError) as error:  # The run's own result must not be lost.
            if not runner.stop.is_set():
                warn(f"{label} is missing: {str(error) or 'out of memory'}")
            continue
        runner.warn_of(other, label)
        baselines[name] = {key: other.summary[key] for key in keys}
        errors = other.curves.filter(regex="^(sound_)?ms[de]_db")
        curves = curves.join(errors.add_prefix(f"{name}_"))
    own_columns = len(run.curves.columns)
    run = with_fields(run, summary=run.summary | {"baselines": baselines}, curves=curves)
    return run if runner.stop.is_set() else with_theory(run, plan, own_columns)


def with_theory(run: Run, plan: Plan, place: int) -> Run:
    """Add the theory's curve to a complete run that it covers, as column number ``place``."""
    if run.summary["status"] != "complete" or _why_no_theory(plan):
        return run
    return with_fields(run, curves=later(partial(_with_theory, run.curves, place, plan)))


def write_report(
    path: Path,
    title: str,
    run: ReportedRun,
    runner: Runner,
    plan: Plan | None,
    show: bool | None,
    save_table: Callable[[pd.DataFrame | None], None] = lambda table: None,
) -> None:
    """Run the references, write the run's page, and pass their table to ``save_table``.

    ``plan`` is the run's own plan if the run has just ended, and None for a saved result. After
    Ctrl-C the page and the table are still written, with the references that were ready.
    """
    # This import is slow, and a run with no folder does not need it.
    from ..report.page.pages import run_page

    references: References = dict.fromkeys(_wanted_references(run), _INTERRUPTED)
    try:
        for name in references:
            try:
                references[name] = _reference(name, run, runner, plan, show)
            except _Missing as reason:
                references[name] = str(reason)
            except Exception as error:  # No failure of a reference may cost the run its report.
                references[name] = f"it could not be run ({str(error) or type(error).__name__})"
    finally:
        write_file(path, run_page(title, run, references))
        save_table(reference_table(run, references))


def _wanted_references(run: ReportedRun) -> list[str]:
    """Return the references that would differ from the run, and that it does not hold already."""
    summary = run.summary
    if summary["status"] != "complete":
        return []
    names = [name for name, variant in _VARIANTS.items() if variant.is_reference(run)]
    lacks_theory = summary["steady_msd_db"] is not None and "theory_msd_db" not in run.curves
    has_rival = cooperates(run) and summary.get(accuracy_key([summary])) is not None
    names = [name for name in names if name not in summary["baselines"]]
    return names + [BEST_ALONE] * has_rival + [THEORY] * lacks_theory


def _reference(
    name: str, run: ReportedRun, runner: Runner, own_plan: Plan | None, show: bool | None
) -> Reference:
    scenario = run.scenario
    if name == THEORY:
        if split_plugin(scenario.algorithm.name):
            raise _Missing("it does not cover a class of your own (algorithm.name)")
        if split_plugin(scenario.algorithm.strategy):
            raise _Missing("it does not cover a class of your own (algorithm.strategy)")
        if split_plugin(scenario.exchange.codec):
            raise _Missing("it does not cover a class of your own (exchange.codec)")
        if scenario.signals.records_input:  # Planning would read the recordings for nothing.
            raise _Missing(f"it does not cover recordings (signals.{scenario.signals.input_key})")
    # A class in a file may have come with the folder from anyone, so it is not executed.
    if own_plan is None and not all(
        isinstance(x, Captured) for x in scenario.algorithm.own_classes
    ):
        raise _Missing("a report does not execute the class that a saved result names")
    variant = NO_COOPERATION if name == BEST_ALONE else name
    plan = own_plan if own_plan and name == THEORY else _plan_of(variant, run, runner)
    # If a result has no digests, a changed file shows only in its nodes or its number of rounds.
    sizes = run.nodes["node"].tolist(), run.summary["rounds"]
    if sizes != (list(plan.network.ids), plan.rounds) or changed_inputs(run, runner.files):
        raise _Missing(INPUTS_CHANGED)
    if name == THEORY:
        if reason := _why_no_theory(plan) or _INTERRUPTED * runner.stop.is_set():
            raise _Missing(reason)
        return Reference(run.curves[["sample"]].assign(msd_db=_predicted(plan)), {})
    if name == BEST_ALONE:
        return _best_alone(run, plan, runner, show)
    other = _simulate(plan, name, runner, show, is_baseline=False)
    if other.summary["divergence"]:
        raise _Missing(DIVERGES)
    return Reference(other.curves, other.summary, _hindrances(other, plan))


def _best_alone(run: ReportedRun, silent: Plan, runner: Runner, show: bool | None) -> Reference:
    """Search for the best step of nodes alone, within the time limit of one reference."""
    if isinstance(knob := step_knob(silent.scenario, silent.blueprint.algorithm.entry), str):
        raise _Missing("the algorithm has no step size to choose")
    seconds: list[float] = []

    def simulate(plan: Plan) -> ReportedRun:
        if seconds and sum(seconds) + seconds[-1] > MOST_SECONDS:
            raise _Missing(
                f"finding it takes over {format_seconds(MOST_SECONDS)} (adaptnet tune can find it)"
            )
        other = _simulate(plan, BEST_ALONE, runner, show=False, is_baseline=False)
        seconds.append(other.summary["seconds"]["rounds"])
        return other

    with progress_bar(None, show) as progress:
        progress.stage("Finding the best step of nodes alone")
        found = best_alone(
            run, knob, lambda step: runner.plan(silent.scenario.replace(step), quiet=True), simulate
        )
    if found is None:
        raise _Missing(DIVERGES)
    return found


def _plan_of(name: str, run: ReportedRun, runner: Runner) -> Plan:
    if runner.stop.is_set():
        raise _Missing(_INTERRUPTED)
    changes = {} if name == THEORY else _VARIANTS[name].changes(run.scenario)
    return runner.plan(run.scenario.replace(changes | {"checkpoint_every": None}), quiet=True)


def _simulate(
    plan: Plan, name: str, runner: Runner, show: bool | None, is_baseline: bool
) -> ReportedRun:
    words, most_seconds = name.replace("_", " "), math.inf if is_baseline else MOST_SECONDS
    with progress_bar(plan.rounds, show, f"rounds of {words}") as progress:
        if is_baseline:
            progress.stage(f"Running a baseline ({words})")
        coordinator = runner.start(plan, progress)
        began = time.perf_counter()
        for done in runner.spans(coordinator):
            progress(done)
            seconds = time.perf_counter() - began
            needed = seconds * plan.rounds / max(done, 1)
            if not coordinator.is_done and seconds > _PACE_SECONDS and needed > most_seconds:
                raise _Missing(
                    f"it would take about {format_seconds(round(needed))}, and a report waits "
                    f"{format_seconds(most_seconds)} at most (adaptnet compare can run it)"
                )
    if not coordinator.is_done:
        raise _Missing(_INTERRUPTED)
    # Warnings about the plan concern keys that the user has not chosen, so they are left out.
    other = tabulate.tabulate(coordinator.snapshot(tabulate.NEEDED))
    del other.summary["warnings"][: len(plan.warnings)]
    return other


def _hindrances(run: ReportedRun, plan: Plan) -> tuple[str, ...]:
    """Return, in words, what held a reference back and so makes it easy to beat."""
    found, size = [], plan.network.size
    if any(finding.slowing > 1 for finding in findings(plan.blueprint, plan.round_seconds)):
        found.append("does not fit the channel")
    if emptied := (run.nodes["emptied_share"] > 0).sum():
        which = "all" if emptied == size else f"{emptied:,} of the"
        found.append(f"empties {which} {size:,} batteries")
    return tuple(found)


def _why_no_theory(plan: Plan) -> str | None:
    if reason := why_not_modelled(plan):
        return reason
    is_cheap = curve_seconds(plan) < CHEAP_THEORY_SECONDS
    return None if is_cheap else "it would take too long (adaptnet theory can work it out)"


def _predicted(plan: Plan) -> pd.Series:
    return learning_curve(plan, patience=CHEAP_THEORY_SECONDS)["msd_db"]


def _with_theory(curves: pd.DataFrame, place: int, plan: Plan) -> pd.DataFrame:
    """Return the curves with the theory's column.

    The theory takes many times as long as the rounds, so this runs only when the curves are read.
    """
    curves = curves.copy()
    curves.insert(place, "theory_msd_db", _predicted(plan))
    return curves
