"""The sentences that open the report of a run."""

import math
from collections.abc import Iterator

from ....support.errors import some
from ....support.units import (
    format_bytes,
    format_duration,
    format_joules,
    format_seconds,
)
from ...plan.gateway import collected
from ..battery import SHELF_LIFE, BatteryLife, left_out_of_life, not_counted, percent
from ..headlines import flow_in_words
from ..reference import ALWAYS_ON, FULL_EXCHANGE, Reference, References
from ..run import (
    ReportedRun,
    against_divergence,
    computing_is_guessed,
    cost_is_lower_bound,
    energy_by_state,
    has_faults,
    intervals_hold,
    measure_label,
)
from ..settling import NOT_SETTLED, is_under_way
from .cooperation import cooperation, unsettled
from .measures import (
    LEAST_DB,
    Steady,
    is_clear,
    sample_seconds,
    shared_measure,
    steady,
)
from .text import SHELF_LIFE_NOTE, Answer, counted, in_db, short, times

_LONGER = 1.05  # The median battery life is given if it is this many times the shortest.
_TIED = 1e-3  # Battery lives that differ by less than this share count as equal.


def answers(run: ReportedRun, references: References) -> list[Answer]:
    measure = shared_measure([run])
    own = steady(run.summary, measure)
    found = [_accuracy(run, measure, own, references) if own else _no_accuracy(run)]
    if own:
        found += cooperation(run, measure, own, references)
    found.append(_cost(run, measure, own, references.get(FULL_EXCHANGE)))
    if run.summary["rounds"]:
        found += [*_gateway(run), _batteries(run), *_limit(run)]
    return found


def over_trials(trials: int) -> str:
    return "in a single trial" if trials == 1 else f"as a mean of {trials:,} trials"


def spent(run: ReportedRun) -> str:
    words = (
        f"{'at least ' * cost_is_lower_bound(run)}{format_bytes(run.summary['air_bytes'])} on air"
    )
    joules = run.summary["energy_j"]
    return f"{words} and {format_joules(joules)}" if joules else words


def cost_caveats(run: ReportedRun) -> list[str]:
    bound = "This is a lower bound: samples reach the fusion centre with no loss or waiting."
    return [bound] * cost_is_lower_bound(run) + energy_caveats(run)


def energy_caveats(run: ReportedRun, is_of_life: bool = False) -> list[str]:
    left_out = not_counted(run) if run.summary["energy_j"] else []
    left_out = left_out_of_life([run]) if is_of_life else left_out
    guess = "The computing energy of your class is a guess: that of a normalised update."
    return [f"Not counted: {'; '.join(left_out)}."] * bool(left_out) + [
        guess
    ] * computing_is_guessed(run)


def _no_accuracy(run: ReportedRun) -> Answer:
    summary = run.summary
    if found := summary["divergence"]:
        advice = against_divergence(run)
        mend = f"{advice[0].upper()}{advice[1:]}."
        place = (
            f"node {short(found['node'])}, in round {found['round']:,} of trial {found['trial']}"
        )
        return Answer("Accuracy", "The run diverged", f" at {place}. {mend}")
    if summary["status"] == "interrupted":
        rest = f" after {counted(summary['samples'], 'sample')}. Use adaptnet resume to finish it."
        return Answer("Accuracy", "The run was interrupted", rest)
    return Answer("Accuracy", "There is no steady error", ": no node had a sample to be scored on.")


def _accuracy(run: ReportedRun, measure: str, own: Steady, references: References) -> Answer:
    summary, first, caveats = run.summary, run.scenario.score_from, []
    name = measure_label(measure)
    name = f"steady {name}" if first is None else f"{name} from sample {first:,}"
    rest = f" ± {max(own.margin, 0.1):.1f}" if own.margin else ""
    if own.margin and not intervals_hold(run):
        rest += " or more"
        caveats.append("The margin is not a confidence interval, as it misses rare impulses.")
    rest += f", {over_trials(summary['trials'])}."
    if has_faults(summary):
        rest += f" Faulty nodes: {some(map(short, summary['faulty_nodes']), 4)}."
    if naive := steady(summary["baselines"].get("last_value", {}), measure):
        verdict = "does better:" if naive.level < own.level else "gives"
        rest += f" Repeating the last value {verdict} {in_db(naive.level)}."
    always = references.get(ALWAYS_ON)
    if isinstance(always, Reference) and (figure := steady(always.figures, measure)):
        unsettled = f", {NOT_SETTLED}" * (always.figures.get("settled") is False)
        rest += f" With every node always on it is {in_db(figure.level)}{unsettled}."
    if is_under_way(run):
        caveats.insert(
            0, f"This run has {NOT_SETTLED}: its curve has not levelled off. Raise samples."
        )
    return Answer("Accuracy", f"The {name} is {in_db(own.level)}", rest, caveats)


def _cost(
    run: ReportedRun, measure: str, own: Steady | None, full: Reference | str | None
) -> Answer:
    summary, seconds, caveats = run.summary, sample_seconds(run), cost_caveats(run)
    length = counted(summary["samples"], "sample")
    rest = f" in {format_duration(seconds * summary['samples']) if seconds else length}"
    rest += f", for {'all ' * (summary['nodes'] > 2)}{counted(summary['nodes'], 'node')}"
    rest += "." if summary["status"] == "complete" else ", until it stopped."
    if own and isinstance(full, Reference) and (other := steady(full.figures, measure)):
        rest += f" {_against_full_exchange(run, own, full, other)}"
        caveats += [] if full.hindrances else unsettled(run, full, "Full exchange")
    return Answer("Cost", f"The run costs {spent(run)}", rest, caveats)


def _against_full_exchange(run: ReportedRun, own: Steady, full: Reference, other: Steady) -> str:
    name = "full exchange (float64 in every round)"
    ours, theirs = run.summary["air_bytes"], full.figures["air_bytes"]
    if full.hindrances:  # A saving against a hindered reference would flatter the run.
        hindered = " and ".join(full.hindrances)
        return f"{name.capitalize()} {hindered}, and ends at {in_db(other.level)}."
    if not (ours and theirs):
        return (
            f"{name.capitalize()} sends {format_bytes(theirs)}, and reaches {in_db(other.level)}."
        )
    ratio, loss = theirs / ours, own.level - other.level
    traffic = f"{times(max(ratio, 1 / ratio))} {'fewer' if ratio > 1 else 'more'} bytes than"
    if round(max(ratio, 1 / ratio), 1) == 1:
        traffic = "about as many bytes as"
    accuracy = "an error within 0.1 dB of it"
    if abs(loss) > LEAST_DB:
        accuracy = f"{in_db(abs(loss))} {'more' if loss > 0 else 'less'} error"
        # Both runs meet the same signals, so a loss within the margins may well be real.
        accuracy += " (within the margins)" * (loss < 0 and not is_clear(own, other))
    return f"That is {traffic} {name}, with {accuracy}, {over_trials(run.summary['trials'])}."


def _gateway(run: ReportedRun) -> Iterator[Answer]:
    if not (gateway := run.summary.get("gateway")):
        return
    lead = f"Node {short(gateway['node'])} collects {collected(gateway['collects'])}"
    hops = run.nodes["hops"]
    rest = f", over up to {counted(hops.max(), 'hop')}" if hops.max() > 0 else ""
    rest += f". On the way up: {flow_in_words(gateway)}."
    if gateway["answers"]:
        rest += f" On the way down: {flow_in_words(gateway['answers'])}."
    cut_off = run.nodes["node"][hops.isna() & (run.nodes["off_share"] == 0)]
    caveat = f"These nodes have no route at the end: {some(map(short, cut_off), 6)}."
    yield Answer("Gateway", lead, rest, [caveat] * bool(len(cut_off)))


def _batteries(run: ReportedRun) -> Answer:
    life, emptied, caveats = BatteryLife.of(run), _emptied(run), []
    if not run.summary["energy_j"]:
        return Answer("Batteries", "No energy is spent", " that this scenario counts.")
    if life.battery_life_s is None:
        keys = ["radio.battery"] * (run.scenario.radio.battery is None)
        keys += ["signals.sample_rate"] * (sample_seconds(run) is None)
        mend = f": set {' and '.join(keys)}." if keys else "."
        return Answer("Batteries", "Battery life is not known", mend + emptied)
    is_bound = life.battery_life_is_upper_bound
    lead = f"The first battery lasts {'at most ' * is_bound}{format_seconds(life.battery_life_s)}"
    rest = f".{emptied}" if emptied else " at this run's mean power."
    median = run.nodes["battery_life_s"].fillna(math.inf).median()
    if _LONGER * life.battery_life_s < median < math.inf and not (emptied or is_bound):
        rest += f" Half of the batteries are empty after {format_seconds(median)}."
    if is_bound:
        caveats.append("This is an upper bound, because listening is not counted.")
    if life.listening_life_s is not None:
        caveats.append(
            f"If the radio always listens, it lasts {format_seconds(life.listening_life_s)}."
        )
    caveats += energy_caveats(run, is_of_life=True)
    if life.battery_life_s > SHELF_LIFE:
        caveats.append(SHELF_LIFE_NOTE)
    return Answer("Batteries", lead, rest, caveats)


def _emptied(run: ReportedRun) -> str:
    """Return a sentence about the batteries that emptied, or an empty string if none did."""
    shares = run.nodes["emptied_share"][run.nodes["emptied_share"] > 0]
    when = "during the run" if (shares == 1).all() else "in at least one trial"
    return f" Of {len(run.nodes):,} batteries, {len(shares):,} emptied {when}." * bool(len(shares))


def _limit(run: ReportedRun) -> Iterator[Answer]:
    """Name the node whose battery empties first or, if that is unknown, that spends most."""
    nodes, states = run.nodes, energy_by_state(run)
    if states.empty:
        return
    has_life = run.summary["battery_life_s"] is not None
    drain = 1 / nodes["battery_life_s"] if has_life else nodes["energy_j"]
    worst = int(drain.argmax())
    lead = f"Node {short(nodes['node'].iloc[worst])} "
    lead += "empties first" if has_life else "spends the most energy"
    tied = int((drain > (1 - _TIED) * drain.max()).sum()) - 1
    shares = (states.iloc[worst] / states.iloc[worst].sum()).nlargest(2)
    (state, share), *others = shares[shares > 0].items()
    rest = f", tied with {counted(tied, 'other node')}" * bool(tied)
    counts = "counted " * bool(not_counted(run))
    rest += f". {str(state).capitalize()} takes {percent(share)} of its {counts}energy"
    rest += "".join(f", and {state} {percent(share)}" for state, share in others)
    yield Answer("Limit", lead, f"{rest}.")
