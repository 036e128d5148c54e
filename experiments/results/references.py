"""The references of a run's report. They are simulated in this process, and for the page alone."""

import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from ...nodes.life import EMPTIED
from ...support.capture import Captured
from ...support.errors import AdaptnetError
from ...support.formats import strict
from ...support.progress import progress_bar
from ...support.units import format_seconds
from ..engines.choice import make_engine
from ..engines.interface import Engine, EngineOptions
from ..plan.fit import findings
from ..plan.plan import Plan, make_plan
from ..report.reference import DIVERGES, FULL_EXCHANGE, NO_COOPERATION, THEORY, Reference
from ..report.run import ReportedRun
from ..report.settling import settled
from ..scenario.values import split_plugin
from ..theory.coverage import transient_seconds, why_not_modelled
from ..theory.model import make_model
from ..theory.transient import transient
from . import accuracy
from .curves import Curves
from .node_curves import NodeCurves
from .snapshot import Snapshot, Tally

MOST_SECONDS = 30.0  # for the rounds of one reference
CHEAP_THEORY_SECONDS = 5.0  # the most that the theory's curve may take
_PACE_SECONDS = 2.0  # after so long, a reference's pace shows whether it will end in time
_SPAN_SECONDS, _SPAN_READINGS = 0.25, 1 << 18  # a span's length, and its lanes × rows of the curves


class _Missing(AdaptnetError):
    """Why there is no reference."""


def wanted_references(run: ReportedRun) -> list[str]:
    """Those that would differ from the run, and that it does not hold already."""
    scenario, summary = run.scenario, run.summary
    exchange, can_exchange = scenario.exchange, scenario.algorithm.strategy != "fusion"
    is_full = (
        (exchange.codec, exchange.every, exchange.probability) == ("float64", 1, 1)
        and exchange.coupling_every in (None, 1)
        and not (exchange.merge or exchange.min_change or exchange.max_change)
    )
    wanted = {
        NO_COOPERATION: summary["transmissions"] and NO_COOPERATION not in summary["baselines"],
        FULL_EXCHANGE: summary["edges"] and can_exchange and not is_full,
        THEORY: summary["steady_msd_db"] is not None and "theory_msd_db" not in run.curves,
    }
    return [name for name in wanted if wanted[name] and summary["status"] == "complete"]


def find_references(
    run: ReportedRun, has_just_run: bool, progress: bool | None
) -> Iterator[tuple[str, Reference | str]]:
    """Each wanted reference as it is ready, or why there is none."""
    for name in wanted_references(run):
        try:
            plan = _plan(run, name, has_just_run)
            found: Reference | str = (
                _predict(plan, run) if name == THEORY else _simulate(plan, name, progress)
            )
        except _Missing as reason:
            found = str(reason)
        except Exception as error:  # whatever a reference meets, the run keeps its report
            found = f"it could not be run ({str(error) or type(error).__name__})"
        yield name, found


def _plan(run: ReportedRun, name: str, has_just_run: bool) -> Plan:
    scenario, exchange = run.scenario, run.scenario.exchange
    if name == THEORY:
        if split_plugin(scenario.algorithm.name) or split_plugin(exchange.codec):
            raise _Missing("it does not cover a class of your own")
        if scenario.signals.records_input:  # which would be read in vain
            raise _Missing("it does not cover recordings")
    else:
        # A class in a file may have come with the folder, from anyone.
        is_trusted = has_just_run or isinstance(scenario.algorithm.name, Captured)
        if split_plugin(scenario.algorithm.name) and not is_trusted:
            raise _Missing("a report does not execute the class that a saved result names")
        keys: dict[str, Any] = {"mode": exchange.mode, "catch_up": exchange.catch_up}
        scenario = scenario.replace({"exchange": keys | {"every": int(name == FULL_EXCHANGE)}})
    plan = make_plan(scenario, quiet=True)
    if (list(plan.network.ids), plan.rounds) != (run.nodes["node"].tolist(), run.summary["rounds"]):
        raise _Missing("the input files have changed since the run")
    return plan


def _predict(plan: Plan, run: ReportedRun) -> Reference:
    if reason := why_not_modelled(plan):
        raise _Missing(reason)
    if transient_seconds(plan) >= CHEAP_THEORY_SECONDS:
        raise _Missing("it would take long (adaptnet theory draws it)")
    predicted = transient(make_model(plan), plan)["msd_db"]
    return Reference(run.curves[["sample"]].assign(msd_db=predicted), {})


def _simulate(plan: Plan, name: str, progress: bool | None) -> Reference:
    curves = Curves(plan)
    with (
        closing(make_engine(EngineOptions("local"))) as engine,
        progress_bar(plan.rounds, progress, f"rounds of {name.replace('_', ' ')}") as bar,
    ):
        engine.load(plan, None)
        for done in _spans(engine, plan, curves):
            bar(done)
        state = engine.state([*accuracy.NEEDED, EMPTIED])
    snapshot = Snapshot(
        plan=plan,
        tally=Tally(plan.rounds),
        curves=curves,
        node_curves=NodeCurves(plan),
        state=state,
        divergence=None,
        engine={},
        hosts={},
        startup_seconds=0,
    )
    table = curves.table(plan.rounds)
    figures = accuracy.Accuracy(snapshot, are_trials_alike=False).summary()
    figures |= {"status": "complete", "nodes": plan.network.size}
    figures |= {"samples": table["sample"].iloc[-1], **table[["air_bytes", "energy_j"]].iloc[-1]}
    figures = strict(figures)
    figures["settled"] = settled(ReportedRun(plan.scenario, figures, table, table[:0], table[:0]))
    hindrances = []
    if any(finding.slowing > 1 for finding in findings(plan.blueprint, plan.round_seconds)):
        hindrances.append("does not fit the channel")
    if emptied := (state[EMPTIED] >= 0).any(axis=1).sum():
        which = "all" if emptied == plan.network.size else f"{emptied:,} of the"
        hindrances.append(f"empties {which} {plan.network.size:,} batteries")
    return Reference(table, figures, tuple(hindrances))


def _spans(engine: Engine, plan: Plan, curves: Curves) -> Iterator[int]:
    """Run all rounds into ``curves``, and give the number that are done after each span."""
    lanes = plan.network.size * plan.blueprint.trials
    longest = max(1, _SPAN_READINGS * plan.blueprint.meter.stride // lanes)
    done, length, began = 0, 1, time.perf_counter()
    while done < plan.rounds:
        last = min(done + length, plan.rounds)
        measured = engine.advance(plan.span(done, last))
        if measured.divergence:
            raise _Missing(DIVERGES)
        curves.record(done, measured.readings)
        done, seconds = last, time.perf_counter() - began
        needed = seconds * plan.rounds / done
        if done < plan.rounds and seconds > _PACE_SECONDS and needed > MOST_SECONDS:
            raise _Missing(
                f"it would take about {format_seconds(round(needed))}, and a report waits "
                f"{format_seconds(MOST_SECONDS)} at most (adaptnet compare can run it)"
            )
        length = max(1, min(8 * length, longest, int(_SPAN_SECONDS * done / seconds)))
        yield done
