"""What a scenario schedules during a run: faults, outages, and changes of the target."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ....support.errors import InputError, some
from ...plan.names import node_numbers
from ...scenario.scenario import Scenario
from ..run import ReportedRun
from .text import short

FAULT, OUTAGE = "fault", "outage"
_LONGEST_ID = 16


class Spell(NamedTuple):
    """A stretch of a run in which one node is faulty or off."""

    node: int  # The node's row in the table of nodes.
    kind: str  # FAULT or OUTAGE.
    name: str  # For example "gain fault".
    first: int  # The first sample of the spell, counted from 0.
    end: int  # The first sample after the spell, or the length of the run.


def spells(run: ReportedRun) -> list[Spell]:
    """Return the faults and the scheduled outages that began before the run ended."""
    samples, scenario = run.summary["samples"], run.scenario
    listed: list[tuple[Any, str, str]] = [
        *((fault, FAULT, f"{fault.kind} fault") for fault in scenario.signals.faults),
        *((failure, OUTAGE, "outage") for failure in scenario.life.failures),
    ]
    rows = _rows(run, [entry.node for entry, _, _ in listed])
    # A scheduled outage has no effect with a fusion centre, or if it is shorter than a round.
    was_off = run.nodes["off_share"].to_numpy() > 0
    return [
        Spell(row, kind, name, entry.at, min(entry.until or samples, samples))
        for row, (entry, kind, name) in zip(rows, listed, strict=False)
        if entry.at < samples and (kind == FAULT or was_off[row])
    ]


def shared_events(runs: Iterable[ReportedRun]) -> list[tuple[int, str]]:
    """Return the sample and the label of each event that all the runs have, in order of time."""
    first, *others = map(_events, runs)
    return sorted(first.intersection(*others))


def _events(run: ReportedRun) -> set[tuple[int, str]]:
    """Return the run's events. Nodes to which the same happens at once share a label."""
    samples, signals, ids = run.summary["samples"], run.scenario.signals, run.nodes["node"]
    nodes: dict[tuple[int, str], list[int]] = {}
    for spell in spells(run):
        nodes.setdefault((spell.first, spell.name), []).append(spell.node)
        if spell.end < samples:
            nodes.setdefault((spell.end, f"{spell.kind} ends"), []).append(spell.node)
    rows = _rows(run, [move.node for move in signals.moves])
    for row, move in zip(rows, signals.moves, strict=False):
        what = f"target moves to cluster {short(move.cluster, _LONGEST_ID)}"
        nodes.setdefault((move.at, what), []).append(row)
    events = set()
    for (sample, what), own in nodes.items():
        names = [short(ids.iloc[row], _LONGEST_ID) for row in dict.fromkeys(own)]
        events.add((sample, f"Node{'s' * (len(names) > 1)} {some(names, 2)}: {what}"))
    if signals.flip_at is not None:
        events.add((signals.flip_at, "Target flips sign"))
    return {(sample, label) for sample, label in events if sample < samples}


def has_unscheduled_outages(scenario: Scenario) -> bool:
    """Return whether nodes go off at random or to sleep, at times that only the run can tell."""
    return bool(scenario.life.mean_up or scenario.life.sleep_period)


def _rows(run: ReportedRun, names: list[str]) -> list[int]:
    """Return the rows of the named nodes, or none if a saved scenario was edited to name others."""
    try:
        return node_numbers(run.nodes["node"].tolist(), names, "node").tolist()
    except InputError:
        return []
