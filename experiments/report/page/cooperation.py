"""What a run gained by cooperation, compared with nodes alone at their best step size."""

import math
from collections.abc import Iterator

from ....support.units import format_duration
from ..reference import BEST_ALONE, DIVERGES, NO_COOPERATION, Reference, References
from ..run import ReportedRun, cooperates
from ..settling import NOT_SETTLED, is_under_way
from .measures import LEAST_DB, Steady, is_clear, sample_seconds, steady
from .text import Answer, counted, in_db

_TOPIC = "Cooperation"
_SMALL_DB = 1  # Without a margin, a smaller difference may well be chance.
_SOONER = 1.25  # Converging counts as sooner if nodes alone need this many times as long.


def cooperation(
    run: ReportedRun, measure: str, own: Steady, references: References
) -> Iterator[Answer]:
    best, same = references.get(BEST_ALONE), references.get(NO_COOPERATION)
    if not cooperates(run):
        rest = "only report to the gateway" if run.summary["transmissions"] else "sent nothing"
        yield Answer(_TOPIC, "The nodes do not cooperate", f": they {rest}.")
    elif isinstance(best, Reference) and (rival := steady(best.figures, measure)):
        answer = _against_the_best_step(run, own, best, rival)
        if isinstance(same, Reference) and (other := steady(same.figures, measure)):
            old = f" At the same step size they reach {in_db(other.level)}."
            answer = answer._replace(rest=answer.rest + old)
        yield answer
    elif isinstance(same, str) and same == DIVERGES:
        yield Answer(_TOPIC, "Without cooperation the run diverges", " at the same step size.")
    elif isinstance(same, str):
        rest = f". The run without cooperation is missing, as {same}."
        yield Answer(_TOPIC, "The gain is not known", rest)
    elif same and (other := steady(same.figures, measure)):
        answer = _against_the_same_step(run, own, same, other)
        unknown = "Nodes alone may do better at another step."
        unknown += f" Their best is not known, as {best}." * isinstance(best, str)
        yield answer._replace(caveats=[*answer.caveats, unknown])
    elif same:
        yield Answer(_TOPIC, "The gain is not known", ": nodes alone reach no steady figure.")


def _against_the_best_step(run: ReportedRun, own: Steady, best: Reference, rival: Steady) -> Answer:
    gain, step = rival.level - own.level, best.figures["step"]
    alone = f"nodes alone, at their best with {step},"
    caveats = [
        f"As this run has {NOT_SETTLED}, the comparison holds only for this length."
    ] * is_under_way(run)
    if gain > 0 and is_clear(own, rival):
        signals = run.scenario.signals
        if not (signals.records_desired or signals.drift or signals.walk_variance):
            caveats.append(
                "The target does not drift, so in a longer run nodes alone would be as accurate."
            )
        rest = f": {alone} reach {in_db(rival.level)} in this run."
        return Answer(
            _TOPIC,
            f"Cooperation buys {in_db(gain)} of accuracy",
            rest,
            caveats + _chance(own, rival),
        )
    level = f"{in_db(rival.level)}, which is "
    level += f"{in_db(-gain)} better" if is_clear(own, rival) else "no clear difference"
    ours, theirs = best.figures.get("samples_to_converge", (math.inf, math.inf))
    if _SOONER * ours < theirs < math.inf:
        rest = (
            f", and no accuracy. This run comes within 1 dB of its steady error in "
            f"{_time(run, ours)}, while nodes alone need {_time(run, theirs)} at their quickest "
            f"step. At their most accurate, with {step}, they reach {level}."
        )
        return Answer(_TOPIC, "Cooperation buys time to converge", rest, caveats)
    if gain >= _SMALL_DB:
        rest = (
            f": {alone} reach {in_db(rival.level)}. This run is {in_db(gain)} better, but that "
            "lies within the margins, so run more trials."
        )
        return Answer(_TOPIC, "The gain from cooperation is not clear", rest, caveats)
    rest = f": {alone} reach {level}."
    rest += " They can also converge about as soon, or sooner." * (theirs < math.inf)
    return Answer(_TOPIC, "Cooperation buys nothing", rest, caveats)


def _against_the_same_step(run: ReportedRun, own: Steady, same: Reference, other: Steady) -> Answer:
    gain = other.level - own.level
    against = f"nodes that work alone at the same step size ({in_db(other.level)})"
    caveats = unsettled(run, same, "The run without cooperation")
    if is_clear(own, other):
        lead = f"Cooperation {'gains' if gain > 0 else 'loses'} {in_db(abs(gain))}"
        return Answer(_TOPIC, lead, f" against {against}.", caveats + _chance(own, other))
    rest = f": it is within 0.1 dB of {against}."
    if abs(gain) > LEAST_DB:
        size = f"{in_db(abs(gain))} {'gain' if gain > 0 else 'loss'}"
        rest = f": the {size} against {against} is within the margins."
    return Answer(_TOPIC, "Cooperation makes no clear difference", rest, caveats)


def _chance(own: Steady, other: Steady) -> list[str]:
    is_doubtful = not (own.margin or other.margin) and abs(own.level - other.level) < _SMALL_DB
    return ["The difference may be chance, as neither figure has a margin."] * is_doubtful


def _time(run: ReportedRun, samples: float) -> str:
    seconds = sample_seconds(run)
    return format_duration(seconds * samples) if seconds else counted(samples, "sample")


def unsettled(run: ReportedRun, reference: Reference, subject: str) -> list[str]:
    if is_under_way(run):
        return [f"This run has {NOT_SETTLED}, so the comparison may change with more samples."]
    return [f"{subject} has {NOT_SETTLED}."] * (reference.figures.get("settled") is False)
