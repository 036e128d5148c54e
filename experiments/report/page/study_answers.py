"""The sentences that open the report of a comparison or a sweep."""

from collections.abc import Iterator, Mapping

from ....support.errors import some
from ....support.units import format_bytes
from ..battery import BatteryLife, life_and_drain
from ..front import on_front, summaries_of
from ..run import ReportedRun, cost_is_lower_bound, intervals_hold, measure_label
from ..settling import NOT_SETTLED, is_under_way
from .answers import cost_caveats, energy_caveats, over_trials, spent
from .measures import Steady, is_clear, shared_measure, steady
from .text import Answer, counted, in_db, short, times

_NEAR_DB = 1  # The page names the cheapest run within this many dB of the most accurate run.
_LONGEST_LABEL = 90
_UNMATCHED = "The order depends on the step sizes, which are not matched."


def study_answers(
    runs: Mapping[str, ReportedRun], has_front: bool, are_steps_matched: bool = False
) -> list[Answer]:
    measure = shared_measure(runs.values())
    figures = {name: steady(run.summary, measure) for name, run in runs.items()}
    scored = {name: figure for name, figure in figures.items() if figure}
    ranked = dict(sorted(scored.items(), key=lambda pair: pair[1].level))
    found = []
    if ranked:
        best = _most_accurate(runs, ranked, measure)
        algorithms = {runs[name].scenario.algorithm.name for name in ranked}
        if len(algorithms) > 1 and not are_steps_matched:
            best = best._replace(caveats=[*best.caveats, _UNMATCHED])
        found += [best, *_cheapest(runs, ranked)]
        found += _longest_life({name: runs[name] for name in ranked}, ranked)
    if has_front and ranked:
        count = sum(on_front(summaries_of(runs.values())))
        lead = f"The front has {count:,} of {counted(len(runs), 'point')}"
        rest = ". A point is on the front if it is more accurate than every cheaper point."
        found.append(Answer("Front", lead, rest))
    for status in "diverged", "interrupted":
        if names := [_label(name) for name, run in runs.items() if run.summary["status"] == status]:
            lead = f"{counted(len(names), 'run')} gave no figure"
            found.append(Answer(status.capitalize(), lead, f": {some(names, 3)}."))
    return found


def _label(name: str) -> str:
    return f"“{short(name, _LONGEST_LABEL)}”"


def _caveats(runs: Mapping[str, ReportedRun], name: str) -> list[str]:
    return [f"{_label(name)} has {NOT_SETTLED}."] * is_under_way(runs[name])


def _most_accurate(
    runs: Mapping[str, ReportedRun], ranked: Mapping[str, Steady], measure: str
) -> Answer:
    (best, figure), *others = ranked.items()
    kind = "steady " * (runs[best].scenario.score_from is None) + measure_label(measure)
    rest = f": its {kind} is {in_db(figure.level)}, {over_trials(runs[best].summary['trials'])}."
    lead, caveats = f"{_label(best)} is the most accurate", _caveats(runs, best)
    if others:
        name, second = others[0]
        if is_clear(figure, second):
            rest += f" Next is {_label(name)}, {in_db(second.level - figure.level)} behind."
        else:
            lead = f"{_label(best)} has the lowest error"
            rest += f" It is not clearly ahead of {_label(name)} ({in_db(second.level)})."
    if moving := sum(is_under_way(runs[name]) for name, _ in others):
        caveats.append(
            f"{'Another run has' if moving == 1 else f'{moving:,} others have'} {NOT_SETTLED}, "
            "so the order may change in a run with more samples."
        )
    if figure.margin and not intervals_hold(runs[best]):
        caveats.append("The margins do not allow for rare impulses.")
    return Answer("Accuracy", lead, rest, caveats, run=best)


def _cheapest(runs: Mapping[str, ReportedRun], ranked: Mapping[str, Steady]) -> Iterator[Answer]:
    best = next(iter(ranked))
    sent = {name: runs[name].summary["air_bytes"] for name in ranked}
    if len(ranked) > 1 and max(sent.values()) == min(sent.values()):
        bound = "at least " * cost_is_lower_bound(runs[best])
        yield Answer("Cost", f"Each run sends {bound}{format_bytes(sent[best])} on air")
        return
    near = [name for name in ranked if ranked[name].level <= ranked[best].level + _NEAR_DB]
    name = min(near, key=sent.__getitem__)
    if name == best:
        rest = f". No run within {_NEAR_DB} dB of it sends less." if len(ranked) > 1 else "."
        yield Answer("Cost", f"That run costs {spent(runs[name])}", rest, cost_caveats(runs[name]))
        return
    rest = f" of the most accurate run. It costs {spent(runs[name])}"
    if sent[name] and round(ratio := sent[best] / sent[name], 1) > 1:
        rest += f", which is {times(ratio)} fewer bytes"
    rest += f", for {in_db(ranked[name].level - ranked[best].level)} more error, "
    rest += f"{over_trials(runs[name].summary['trials'])}."
    lead = f"{_label(name)} sends least within {_NEAR_DB} dB"
    yield Answer("Cost", lead, rest, _caveats(runs, name) + cost_caveats(runs[name]), run=name)


def _longest_life(
    runs: Mapping[str, ReportedRun], ranked: Mapping[str, Steady]
) -> Iterator[Answer]:
    lives = {name: BatteryLife.of(run) for name, run in runs.items()}
    seconds = {name: life.battery_life_s for name, life in lives.items() if life.battery_life_s}
    if len(set(seconds.values())) > 1:
        name = max(seconds, key=seconds.__getitem__)
        rest = f", at {in_db(ranked[name].level)}. Its first battery is empty after "
        caveats = _caveats(runs, name) + energy_caveats(runs[name], is_of_life=True)
        rest += f"{life_and_drain(runs[name])}."
        yield Answer("Batteries", f"{_label(name)} lasts longest", rest, caveats, run=name)
